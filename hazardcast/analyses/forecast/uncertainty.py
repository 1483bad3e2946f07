"""The tables, JSON values and summary sentences about a forecast's uncertainty.

An uncertainty interval runs from the 5% point to the 95% point of the Monte Carlo draws.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from engine.uncertainty.monte_carlo import UncertaintyInterval
from hazardcast.analyses.forecast.result import DetailedSituation, ForecastResult
from hazardcast.study.uncertainty import (
    MIN_REPORTED_SHARE,
    describe_input,
    describe_interval,
    describe_left_out,
    describe_remedy,
)
from hazardcast.views import column_terms
from hazardcast.views.phrases import capitalised, percent
from hazardcast.views.report import BarChartSpec, Line, Table
from kb.common.plant_names import describe_accident, describe_units

STATISTICS = ("mean", "sd", "p05", "median", "p95")
LEVEL_PREFIX = "chance_"
MAX_INPUTS_IN_SUMMARY = 3
MIN_LISTED_SHARE = 0.01
IntervalsByRow = Mapping[int, Sequence[UncertaintyInterval]]
"""Each accident's uncertainty interval, by the index of the situation."""


def statistics_frame(result: ForecastResult, intervals: IntervalsByRow) -> pd.DataFrame:
    """Return the statistics of the Monte Carlo draws, with a row for each plant state and accident.

    The last columns give the probability of each danger level.
    """
    levels = result.study.model.settings.danger.levels
    rows = [
        [*(getattr(interval, name) for name in STATISTICS), *interval.levels]
        for by_accident in intervals.values()
        for interval in by_accident
    ]
    return pd.DataFrame(rows, columns=[*STATISTICS, *(LEVEL_PREFIX + level for level in levels)])


def level_labels(result: ForecastResult) -> dict[str, str]:
    """Return the heading of each column that holds a danger level's probability, by column key."""
    levels = result.study.model.settings.danger.levels
    return {LEVEL_PREFIX + level: f"Probability of {level}" for level in levels}


def as_json(result: ForecastResult, interval: UncertaintyInterval) -> dict[str, Any]:
    levels = zip(result.study.model.settings.danger.levels, interval.levels.tolist(), strict=True)
    return {name: float(getattr(interval, name)) for name in STATISTICS} | {"levels": dict(levels)}


def interval_table(result: ForecastResult) -> Table:
    """Return the table of each accident's uncertainty, in the latest and the worst plant state."""
    intervals, accidents = result.detailed_intervals, result.study.forecaster.accidents
    frame = statistics_frame(result, intervals)
    frame.insert(0, "probability", result.forecast.probability[:, list(intervals)].T.ravel())
    frame.insert(0, "accident", [accident.id for accident in accidents] * len(intervals))
    frame.insert(0, "situation", [result.study.log.labels[r] for r in intervals for _ in accidents])
    labels = level_labels(result)
    return Table(
        "uncertainty",
        "How uncertain the forecast is",
        "For the last and the worst situation. The 90% uncertainty interval runs from the 5% "
        "point to the 95% point, and includes only the uncertainty that the inputs state. Base "
        "decisions on the probability and the 95% point, because the median is often lower than "
        "both.",
        frame,
        labels=labels,
        formats=dict.fromkeys(labels, column_terms.SHARE),
    )


def input_frame(result: ForecastResult, intervals: IntervalsByRow) -> pd.DataFrame:
    """Return each uncertain input's share of the variance, for each plant state and accident.

    Within a state, the worst accident comes first.
    """
    log, accidents = result.study.log, result.study.forecaster.accidents
    model = result.study.model
    rows = [
        (
            log.labels[row],
            accidents[index].id,
            uncertain_input.id,
            share,
            describe_input(uncertain_input, model),
            describe_remedy(uncertain_input, model),
        )
        for row, by_accident in intervals.items()
        for index in result.forecast.worst_first(row)
        for uncertain_input, share in by_accident[index].variance_shares.items()
    ]
    return pd.DataFrame(rows, columns=["situation", "accident", "id", "share", "about", "remedy"])


def input_table(result: ForecastResult) -> Table:
    """Return the table of the uncertain inputs that each cause 1% or more of a forecast's variance.

    The table's chart shows only the first accident in the first plant state.
    """
    frame = input_frame(result, result.detailed_intervals)
    frame = frame[frame["share"] >= MIN_LISTED_SHARE].reset_index(drop=True)
    chart = None
    if len(frame):
        situation, accident = frame.iloc[0][["situation", "accident"]]
        count = int(((frame["situation"] == situation) & (frame["accident"] == accident)).sum())
        name = describe_accident(result.study.model, accident)
        title = f"What makes {name} uncertain: {situation}"
        chart = BarChartSpec("id", "share", title, min(count, 10))
    help = (
        "The share of the variance (of the probability's logarithm) that would be removed if only "
        "that input were known exactly. Shares below 1% are not listed."
    )
    labels = {"id": "Input", "share": "Share of the variance", "remedy": "To reduce it"}
    return Table("doubts", "What to find out next", help, frame, chart, labels=labels)


def left_out_table(result: ForecastResult) -> Table:
    """Return the table of the events that state no uncertainty, and so are treated as exact."""
    model = result.study.model
    events = [model.units[name] for name in result.study.sampler.uncertainty.certain_events]
    frame = pd.DataFrame([(event.id, event.name) for event in events], columns=["event", "name"])
    help = (
        "These events have no error factor, so the uncertainty interval treats their values "
        "as exact."
    )
    return Table(
        "left_out", "What the uncertainty interval leaves out", help, frame, is_appendix=True
    )


def describe_uncertainty(result: ForecastResult, accident: int, row: int) -> str:
    """Return sentences about the uncertainty of one accident's probability in one plant state.

    The text is empty if `result.detailed_intervals` lacks the interval, or if its width is 0.
    """
    if row not in result.detailed_intervals:
        return ""
    interval = result.detailed_intervals[row][accident]
    if interval.is_a_point:
        return ""
    model, forecast = result.study.model, result.forecast
    text = describe_interval(interval, model.settings.danger, int(forecast.levels[accident, row]))
    detail = next(detail for detail in result.detailed if detail.row == row)
    if interval.is_narrow and (exact_events := _events_taken_as_exact(result, accident, detail)):
        text += (
            " The uncertainty interval may be too narrow, because no error factor is stated for "
            f"{describe_units(model, exact_events, limit=3)}."
        )
    elif not interval.p05 <= forecast.probability[accident, row] <= interval.p95:
        text += (
            " The forecast lies outside its uncertainty interval. That can happen with very large "
            "error factors, or with a distribution that was not fitted by maximum likelihood."
        )
    return text


def _events_taken_as_exact(
    result: ForecastResult, index: int, detail: DetailedSituation
) -> list[str]:
    """Return the ids of an accident's events that state no uncertainty, the most probable first."""
    study = result.study
    exact_ids = set(study.sampler.uncertainty.certain_events)
    event_indices = sorted(
        study.forecaster.accidents[index].event_indices,
        key=lambda event: -detail.event_probabilities[event],
    )
    ids = (study.model.events[event].id for event in event_indices)
    return [event_id for event_id in ids if event_id in exact_ids]


def summary_lines(result: ForecastResult) -> Iterator[Line]:
    """Yield the summary's section on how to reduce the forecast's uncertainty.

    The section covers the worst accident of the latest and of the worst plant state.
    """
    yield Line("Uncertainty", heading=True)
    if result.study.sampler.uncertainty.inputs and not result.detailed_intervals:
        yield Line(
            "The model is large, so its uncertainty takes some time to calculate. Ask for it "
            "with --uncertainty."
        )
        return
    for index, detail in result.leading_accidents.items():
        yield from map(Line, _advice(result, index, detail))


def _advice(result: ForecastResult, index: int, detail: DetailedSituation) -> Iterator[str]:
    """Yield sentences that say how to make the forecast of one accident less uncertain."""
    model = result.study.model
    name = describe_accident(model, result.study.forecaster.accidents[index].id)
    exact_events = _events_taken_as_exact(result, index, detail)
    exact_names = describe_units(model, exact_events, limit=3)
    interval = result.detailed_intervals[detail.row][index] if result.detailed_intervals else None
    if interval is None or interval.is_a_point:
        text = f"{name} has no uncertainty interval, because no uncertain input affects it now."
        if exact_events:
            text += f" That does not make the result certain: give {exact_names} an error factor."
        yield text
        return
    if interval.is_narrow and exact_events:
        yield (
            f"To see the full uncertainty of {name}, first give {exact_names} an error factor. "
            "Then, to reduce the uncertainty:"
        )
    else:
        yield f"To reduce the uncertainty of {name}:"
    largest_shares = list(interval.variance_shares.items())[:MAX_INPUTS_IN_SUMMARY]
    for number, (uncertain_input, share) in enumerate(largest_shares, 1):
        if number == 1 or share >= MIN_REPORTED_SHARE:
            subject = capitalised(describe_input(uncertain_input, model))
            remedy = capitalised(describe_remedy(uncertain_input, model))
            yield f"{number}. {subject}: {percent(share)} of the variance. {remedy}."
    yield describe_left_out(exact_events, model)
