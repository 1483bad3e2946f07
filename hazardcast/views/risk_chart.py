"""The risk over time, on a log axis with the danger bands."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Array
from engine.danger import Scale
from hazardcast.views import glossary
from hazardcast.views.phrases import scientific
from hazardcast.views.report import Curve, Curves, Table, tones_of

MOST_POINTS = 1000
MOST_CURVES = 6


def risk_table(
    x: "pd.Series[Any]", curves: Mapping[str, Array], scale: Scale, y_title: str
) -> Table:
    """`x` is in rising order. A long series is thinned to its peaks, so that none is hidden."""
    top = sorted(curves, key=lambda name: -np.nanmax(curves[name]))[:MOST_CURVES]
    labels = {f"curve_{number}": name for number, name in enumerate(top, 1)}
    frame = pd.DataFrame({key: curves[name] for key, name in labels.items()})
    frame.insert(0, str(x.name), x.to_numpy())
    note = ""
    if len(curves) > len(top):
        note += f" Only the {MOST_CURVES} most probable accidents are drawn."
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
