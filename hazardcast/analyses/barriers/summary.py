"""The sentences that follow the verdicts: the reasons for each, and what to do."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from engine.barriers.figures import target_pfd
from engine.barriers.frequencies import DesignFrequency
from engine.barriers.operation import OperatedFigures
from hazardcast.analyses.barriers.result import Verification, VerifiedBarrier
from hazardcast.analyses.barriers.tables import (
    WORST_FIRST,
    barrier_label,
    barrier_verdict,
    describe_target,
    units_by_period,
)
from hazardcast.analyses.profile.time_span import dates_at
from hazardcast.study.summary import compare_with_criterion, describe_unused_columns
from hazardcast.views.phrases import percent, scientific
from hazardcast.views.report import Line
from kb.common.plant_names import describe_accident, describe_unit, describe_units
from kb.common.wording import counted, format_number, join_names, with_unit

MAX_EXPLAINED = 8
"""The summary explains at most this many barriers, and as many accidents."""
MIN_CAUSE = 0.05
"""A cause is named if it changes PFDavg by at least this share of the design's or the real one."""
_CAUSES = {
    "outages": "bypasses, outages and failures",
    "late_tests": "late or extra tests",
    "conditions": "the conditions",
    "ageing": "the units' ages and places in their test cycles",
    "test_time": "the test duration, which only the design counts",
}
SIL_NOTE = (
    "A SIL here is only the band of the PFDavg. IEC 61511 also asks for hardware fault tolerance, "
    "systematic capability and a managed life cycle, which this report does not judge."
)


def describe_span(result: Verification) -> str:
    """Return the operated span as dates if they are known, or else as operating times."""
    if not result.operation:
        return "none, because there is no record"
    (_, begin, end), unit = result.operation, result.study.model.settings.time_unit
    times = f"{format_number(begin)} to {with_unit(end, unit)}"
    dates = pd.DatetimeIndex(dates_at(result.timeline, np.array([begin, end])))
    return times if dates.hasnans else f"{dates[0]:%Y-%m-%d} to {dates[1]:%Y-%m-%d} ({times})"


def summary_lines(result: Verification) -> list[Line]:
    lines: list[Line] = []
    failing = [frequency for frequency in result.frequencies if frequency.meets_criterion is False]
    for frequency in failing[:MAX_EXPLAINED]:
        lines.append(
            Line(describe_accident(result.study.model, frequency.accident.id), heading=True)
        )
        lines += map(Line, _accident_sentences(result, frequency))
    barriers = sorted(result.barriers, key=lambda b: WORST_FIRST.index(barrier_verdict(b)))
    for verified in barriers[:MAX_EXPLAINED]:
        lines.append(Line(barrier_label(result.study.model, verified.barrier), heading=True))
        lines += map(Line, _barrier_sentences(result, verified))
    return [*lines, Line("Notes", heading=True), *map(Line, _notes(result, len(failing)))]


def _rounded(value: float, direction: Callable[[float], int]) -> float:
    """Round a positive value up or down to three digits, so that advice stays on its safe side."""
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return direction(round(value / step, 6)) * step


def _barrier_sentences(result: Verification, verified: VerifiedBarrier) -> Iterator[str]:
    designed, barrier, model = verified.designed, verified.barrier, result.study.model
    mission = with_unit(barrier.mission_time, model.settings.time_unit)
    figures = f"As designed for {mission}, its PFDavg is {scientific(designed.pfd_avg, 3)}"
    if verified.meets_as_designed is None:
        yield f"{figures}. It has no target."
    else:
        verb = "meets" if verified.meets_as_designed else "fails"
        yield f"{figures}, which {verb} its target of {describe_target(barrier)}."
    required = f"the RRF of {format_number(verified.required_rrf or 0.0, 4)}"
    if not verified.gives_required_rrf(designed.pfd_avg):
        yield f"It does not give {required} that an accident's criterion requires."
    if not verified.gives_required_rrf(target_pfd(barrier) or 0.0):
        yield f"Its target is too weak to ensure {required}. Set a stricter one."
    if len(designed.shares) > 1 and any(designed.shares.values()):
        event, share = next(iter(designed.shares.items()))
        name = describe_unit(model, event.id) if not event.members else event.name
        yield f"The main contributor is {name}, with {percent(share)}."
    yield from _interval_sentences(verified, model.settings.time_unit)
    if verified.operated:
        yield _operated_sentence(verified, verified.operated, model.settings.time_unit)


def _interval_sentences(verified: VerifiedBarrier, unit: str) -> Iterator[str]:
    if not (advice := verified.advice):
        return

    def schedule(factor: float, direction: Callable[[float], int]) -> str:
        """Describe the proof tests of all the barrier's units, with their intervals multiplied."""
        by_period = units_by_period(verified.designed)
        return join_names(
            [
                f"{f'of {join_names(units, limit=3)} ' if len(by_period) > 1 else ''}every "
                f"{with_unit(_rounded(period * factor, direction), unit)} "
                f"(now {format_number(period)})"
                for period, units in by_period.items()
            ]
        )

    if math.isfinite(advice.for_target):
        meets = "still meets" if advice.is_capped else "just meets"
        yield f"It {meets} its target with proof tests {schedule(advice.for_target, math.floor)}."
    elif target_pfd(verified.barrier):
        yield (
            "No test interval meets the target, because the PFDavg stays above "
            f"{scientific(advice.lowest_pfd, 2)}. Improve the tests' coverage, renew the units "
            "sooner, or add redundancy."
        )
    if math.isfinite(advice.best):
        best = schedule(advice.best, round)
        yield f"Its tests take time, so its PFDavg is lowest with proof tests {best}."


def _operated_sentence(verified: VerifiedBarrier, operated: OperatedFigures, unit: str) -> str:
    text = f"As operated, its PFDavg was {scientific(operated.pfd_avg, 3)}"
    text += ", which fails the target." if verified.meets_as_operated is False else "."
    if verified.lost_required_rrf:
        text += " So it did not give the RRF that an accident's criterion requires."
    threshold = MIN_CAUSE * max(operated.pfd_avg, verified.designed.pfd_avg)
    by_size = sorted(operated.causes._asdict().items(), key=lambda item: -abs(item[1]))
    causes = [
        f"{_CAUSES[cause]} ({'+' if change > 0 else '−'}{scientific(abs(change))})"
        for cause, change in by_size
        if abs(change) > threshold
    ]
    if causes:
        text += f" The difference comes from {join_names(causes)}."
    if operated.time_lost:
        text += f" It could not work at all for {with_unit(operated.time_lost, unit, 4)}."
    return text


def _accident_sentences(result: Verification, frequency: DesignFrequency) -> Iterator[str]:
    model = result.study.model
    per_interval = frequency.per_year / model.settings.intervals_per_year
    comparison = compare_with_criterion(model, frequency.accident, per_interval)
    yield f"As designed, its frequency is {comparison}."
    for scenario in result.lopa[frequency.accident.id].scenarios[:1]:
        names = [scenario.initiator, *(layer.id for layer in scenario.layers if not layer.holds)]
        yield (
            f"Its main scenario is {describe_units(model, filter(None, names))}, at "
            f"{scientific(scenario.per_year, 3)} a year."
        )
    remedies = [
        f"{role.barrier.name or role.barrier.id} from {format_number(present, 3)} to "
        f"{format_number(_rounded(needed, math.ceil))}"
        for role in frequency.roles
        if (present := result.rrf[role.barrier.id])
        if (needed := frequency.sufficient_rrf(role, present)) < math.inf
    ]
    if remedies:
        yield f"To meet the criterion, raise the RRF of {join_names(remedies, 'or', limit=3)}."
    elif frequency.roles:
        yield "Improving one barrier is not enough, because the other scenarios are too frequent."


def _notes(result: Verification, failing_count: int) -> Iterator[str]:
    if max(len(result.barriers), failing_count) > MAX_EXPLAINED:
        yield (
            f"These sentences cover at most {MAX_EXPLAINED} barriers and as many accidents. "
            "The workbook's tables cover them all."
        )
    if not result.barriers:
        yield "The model has no barrier. To verify a safety function, add it to the Barriers sheet."
    else:
        yield SIL_NOTE
    units = (unit for verified in result.barriers for unit in verified.designed.test_periods)
    if perfect := {unit.id: None for unit in units if not unit.coverage.never_found}:
        names = describe_units(result.study.model, perfect, limit=3)
        yield f"The proof tests of {names} are taken to find every failure."
    yield from describe_unused_columns(result.study.model)
    if result.operation and result.frequencies:
        yield "The accidents' figures are as designed. For a past span, run `hazardcast profile`."
    if result.barriers and not result.operation:
        yield "There are no figures as operated, because there is no record of the plant's past."
    if count := sum(frequency.meets_criterion is None for frequency in result.frequencies):
        yield (
            f"There is no criterion for {counted(count, 'accident')}. Give each its "
            '"tolerable per year" in the Accidents sheet.'
        )
