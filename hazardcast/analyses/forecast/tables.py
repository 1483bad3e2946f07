"""The forecast's tables of accidents, best actions, readings, events and risk over time.

The parameter `rows` holds the indices of the situations (plant states) to include.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from engine.forecast.forecaster import Forecast
from engine.model.conformity import conformity_of
from engine.model.plant_model import Accident
from engine.numerics.arrays import Array, Indices
from hazardcast.analyses.forecast.result import DetailedSituation, ForecastResult
from hazardcast.analyses.forecast.trace import describe_model
from hazardcast.study.context import situation_columns
from hazardcast.study.summary import describe_action
from hazardcast.views.report import Table
from hazardcast.views.risk_chart import RiskAxis, risk_table
from kb.common.level_text import describe_ranges
from kb.common.wording import with_unit


def _flag_texts(result: ForecastResult, rows: Indices) -> list[str]:
    """Return the text of the `flags` column for each plant state whose index is in `rows`.

    The column names unusual conditions, such as an outage, so that a CSV file shows them beside the
    number that they affect.
    """
    flags = [""] * len(rows)
    for text, mask in result.flags.items():
        for index in np.flatnonzero(mask[rows]).tolist():
            flags[index] = f"{flags[index]}; {text}" if flags[index] else text
    return flags


def accident_frame(result: ForecastResult, rows: Indices, fail_at: str | None) -> pd.DataFrame:
    """Return the forecast of each accident in each plant state whose index is in `rows`.

    If `fail_at` names a danger level, the column `reached` is true at that level or worse.
    """
    frame = _outcome_frame(result, rows, result.study.model.accidents, result.forecast)
    if fail_at:
        levels = result.study.model.settings.danger.levels
        frame["reached"] = result.forecast.levels[:, rows].T.ravel() >= levels.index(fail_at)
    return frame


def safe_outcome_frame(result: ForecastResult, rows: Indices, fail_at: str | None) -> pd.DataFrame:
    """Return the forecast of the event trees' safe outcomes, for the plant states at `rows`.

    A safe outcome has no danger level or risk. `fail_at` only adds a column `reached`, all false.
    """
    frame = _outcome_frame(
        result, rows, result.study.model.safe_outcomes, result.safe_outcome_forecast
    )
    ungraded = frame.assign(
        graded=np.nan, tolerable_per_year=np.nan, risk=np.nan, outcome="safe"
    ).drop(columns=["level", "score"])
    return ungraded.assign(reached=False) if fail_at else ungraded


def _outcome_frame(
    result: ForecastResult, rows: Indices, accidents: Sequence[Accident], log_forecast: Forecast
) -> pd.DataFrame:
    """Return a table row for each of the `accidents` in each plant state at the indices `rows`.

    `log_forecast` is the forecast of those accidents in all the states.
    """
    study, forecast = result.study, log_forecast.take(rows)
    settings, log = study.model.settings, study.log
    conformity = conformity_of(log.situations.take(rows), settings.conformity)
    damages = np.array([accident.damage for accident in accidents], float)
    criteria = np.array([accident.tolerable_per_year for accident in accidents], float)
    situation_count, accident_count = len(rows), len(accidents)
    situation_values = situation_columns(log, rows, accident_count)
    return pd.DataFrame(
        {
            "situation": situation_values.pop("situation"),
            "accident": [accident.id for accident in accidents] * situation_count,
            "probability": forecast.probability.T.ravel(),
            "level": forecast.level_names.T.ravel(),
            "score": forecast.grading.scores(forecast.graded_risk).T.ravel(),
            "baseline": forecast.baseline.T.ravel(),
            "other_method": forecast.other_method.T.ravel(),
            "cut_set_sum": forecast.cut_set_sum.T.ravel(),
            "risk": (forecast.probability.T * damages).ravel(),
            "date": log.date_array[rows].repeat(accident_count),
            **situation_values,
            "graded": forecast.graded.T.ravel(),
            "conformity_share": conformity.share.repeat(accident_count),
            "conformity_safety": conformity.safety.repeat(accident_count),
            "conformity_level": settings.conformity.level_names(conformity.level).repeat(
                accident_count
            ),
            "solution": forecast.quality.T.ravel(),
            "lower": forecast.lower.T.ravel(),
            "upper": forecast.upper.T.ravel(),
            "flags": np.repeat(np.array(_flag_texts(result, rows), object), accident_count),
            "expected": forecast.expected.T.ravel(),
            "unavailability": forecast.unavailability.T.ravel(),
            "per_year": forecast.per_year.T.ravel(),
            "mean_per_year": forecast.graded_expected.T.ravel() * settings.intervals_per_year,
            "tolerable_per_year": np.tile(criteria, situation_count),
        }
    )


def drivers(result: ForecastResult) -> Table:
    """Return the table of the actions that lower risk most, in the latest and worst plant state."""
    rows = [
        (detail.label, accident.id, action.id, describe_action(result.study.model, action), share)
        for detail in result.detailed
        for accident in result.study.forecaster.accidents
        for action, share in result.drivers(accident, detail).remedies.items()
    ]
    frame = pd.DataFrame(rows, columns=["situation", "accident", "driver", "remedy", "share"])
    help = (
        "The share of the risk that each remedy alone would remove. Shares overlap, so do "
        "not add them."
    )
    if result.saturations:
        help += (
            " Where the published method saturates, the shares are calculated by the hazard method."
        )
    return Table("drivers", "Main drivers of the risk", help, frame)


def readings(result: ForecastResult) -> Table:
    """Return the table of factor readings and levels, in the latest and the worst plant state."""
    log = result.study.log
    rows = [
        {
            "situation": detail.label,
            "factor": factor.id,
            "name": factor.name,
            "reading": log.measured[index, detail.row],
            "unit": factor.unit,
            "level": factor.levels[detail.situation.levels[index, 0]].name,
            "norm": describe_ranges(factor.levels[0]) or factor.levels[0].name,
            "flags": "no reading" if log.missing[index, detail.row] else "",
        }
        for detail in result.detailed
        for index, factor in enumerate(result.study.model.factors)
        if factor.levels
    ]
    help = "The level that each reading fell in, for the last and the worst situation."
    return Table("readings", "Readings", help, pd.DataFrame(rows), labels={"norm": "Normal level"})


def event_frame(result: ForecastResult, detail: DetailedSituation) -> pd.DataFrame:
    """Return a table row for each event in one plant state, with the most probable event first."""
    events, situation = result.study.model.events, detail.situation
    frame = pd.DataFrame(
        {
            "situation": detail.label,
            "event": [event.id for event in events],
            "name": [event.name for event in events],
            "probability": detail.event_probabilities,
            "baseline": detail.baseline,
            "age": [event.age(situation)[0] for event in events],
            "model": list(map(describe_model, events)),
            "flags": ["out of service" if situation.is_out(event.id) else "" for event in events],
            "behaviour": [event.behaviour for event in events],
            "failed_now": detail.failed_now,
            "rate_now": detail.rate_now,
        }
    )
    return frame.sort_values("probability", ascending=False, kind="stable", ignore_index=True)


def events(result: ForecastResult) -> Table:
    """Return the table of each event's probability, in the latest and the worst plant state."""
    frame = pd.concat(
        [event_frame(result, detail) for detail in result.detailed], ignore_index=True
    )
    help = (
        "The probability that each event occurs, or is found failed, within the interval, for the "
        "last and the worst situation."
    )
    is_time_dependent = result.study.forecaster.is_time_dependent
    hidden_columns = () if is_time_dependent else ("behaviour", "failed_now", "rate_now")
    return Table("events", "Events", help, frame, hidden_columns=hidden_columns)


def _interval_ends(result: ForecastResult, accident: int, point_count: int) -> Array:
    """Return the 5th and 95th percentiles of one accident's graded risk, for the risk chart.

    The array is 2 × `point_count`, in time order, with NaN where nothing is shown. By default, at
    most the latest and the worst plant state have values, each for its worst accident.
    """
    ends, position = np.full((2, point_count), np.nan), np.argsort(result.study.log.order)
    by_row = result.uncertainty_intervals if result.with_uncertainty else result.detailed_intervals
    for row, intervals in by_row.items():
        is_shown = result.with_uncertainty or accident == result.forecast.worst_first(row)[0]
        if is_shown and not intervals[accident].is_a_point:
            ends[:, position[row]] = intervals[accident].graded_ends
    return ends


def risk_over_time(result: ForecastResult) -> Table:
    """Return the table and chart of each accident's graded risk by plant state, in time order.

    If `result.ageing_curves` is set, they show the future risk as the plant ages instead.
    """
    study, log, settings = result.study, result.study.log, result.study.model.settings
    order, help = log.order, ""
    graded = result.forecast.graded_risk[:, order]
    x: pd.Series[Any]
    if result.ageing_curves:
        times, graded = result.ageing_curves
        x = pd.Series(times, name="operating_time")
        help = (
            "The curves assume that the readings stay as they are, that proof tests are done "
            "when due, and that nothing is renewed. "
        )
    elif None not in log.dates and len(set(log.dates)) > len(order) / 2:
        x = pd.Series(log.date_array, name="date").iloc[order]
    elif (np.diff(log.situations.time[order]) > 0).all():
        x = pd.Series(log.situations.time[order], name="operating_time")
    else:
        x = pd.Series(np.arange(1, len(order) + 1), name="situation")
    accidents = study.forecaster.accidents
    ids = [accident.id for accident in accidents]
    axis = RiskAxis(
        study.model, f"Probability in {with_unit(settings.interval, settings.time_unit)}"
    )
    curves = {
        name if accident.quality == "exact" else f"{name} ({accident.quality})": values
        for accident, (name, values) in zip(
            accidents, axis.curves(ids, graded).items(), strict=True
        )
    }
    intervals = {
        list(curves)[index]: axis.place(ids[index], _interval_ends(result, index, len(x)))
        for index in result.leading_accidents
    }
    table = risk_table(x, curves, axis, intervals)
    return replace(table, help=help + table.help)
