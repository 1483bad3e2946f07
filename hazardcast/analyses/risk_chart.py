"""The risk over time, on a log axis with the danger bands."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Array
from engine.danger import Scale
from engine.forecast import Forecast
from hazardcast import glossary
from hazardcast.report import Curve, Curves, Table, tones_of
from hazardcast.study import Study
from hazardcast.words import amount, called, scientific

MOST_POINTS = 1000
MOST_CURVES = 6
STEPS_AHEAD = 12


def risk_table(
    x: "pd.Series[Any]", curves: Mapping[str, Array], scale: Scale, y_title: str
) -> Table:
    """`x` is in rising order. A long series is thinned to its peaks, so that none is hidden."""
    top = sorted(curves, key=lambda name: -np.nanmax(curves[name]))[:MOST_CURVES]
    labels = {f"curve_{number}": name for number, name in enumerate(top, 1)}
    frame = pd.DataFrame({key: curves[name] for key, name in labels.items()})
    frame.insert(0, str(x.name), x.to_numpy())
    note = f" Only the {MOST_CURVES} most probable accidents are drawn." * (len(curves) > len(top))
    if len(frame) > MOST_POINTS:
        frame = frame.groupby(np.arange(len(frame)) * MOST_POINTS // len(frame)).max()
        note += " Each point is the highest of a stretch of situations."
    frame[list(labels)] = frame[list(labels)].where(frame[list(labels)] > 0)
    drawn = [Curve(key, points=len(frame) <= 60) for key in labels]
    tones = tones_of(scale.levels)
    for number, (level, start) in enumerate(
        zip(scale.levels[1:], scale.thresholds, strict=True), 1
    ):
        frame[f"band_{number}"] = start
        labels[f"band_{number}"] = f"{level} from {scientific(start)}"
        drawn.append(Curve(f"band_{number}", tones[level]))
    return Table(
        "risk_over_time",
        "Risk over time",
        "Each step up the axis is ten times more probable. A dashed line starts a danger "
        f"level.{note}",
        frame,
        Curves(str(x.name), drawn, "Risk over time", y_title, log_y=True),
        labels=labels,
        formats=dict.fromkeys(labels, glossary.PROBABILITY),
    )


def over_log(study: Study, forecast: Forecast) -> Table:
    """Across the log or, for a single situation, onwards as the plant ages."""
    log, model = study.log, study.model
    interval, order, help = model.settings.interval, log.order, ""
    graded = forecast.graded[:, order]
    x: pd.Series[Any]
    if len(order) == 1 and model.ages and study.forecaster.quality == "exact":
        steps = interval * np.arange(STEPS_AHEAD + 1, dtype=np.float64)
        ahead = log.situations.repeat(len(steps)).over(interval).later(model, steps)
        x, graded = (
            pd.Series(ahead.time, name="operating_time"),
            study.forecaster.probability(ahead),
        )
        help = "If the readings stay as they are, and nothing is renewed. "
    elif None not in log.dates and len(set(log.dates)) > len(order) / 2:
        x = pd.Series(log.stamps, name="date").iloc[order]
    elif (np.diff(log.situations.time[order]) > 0).all():
        x = pd.Series(log.situations.time[order], name="operating_time")
    else:
        x = pd.Series(np.arange(1, len(order) + 1), name="situation")
    names = [called(accident) for accident in model.accidents]
    names = names if len(set(names)) == len(names) else [a.id for a in model.accidents]
    marks = ["" if s.quality == "exact" else f" ({s.quality})" for s in study.forecaster.solutions]
    curves = {name + mark: values for name, mark, values in zip(names, marks, graded, strict=True)}
    y_title = f"Probability in {amount(interval)} {model.settings.time_unit}"
    table = risk_table(x, curves, model.settings.danger, y_title)
    return replace(table, help=help + table.help)
