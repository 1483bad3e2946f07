"""Computes how long accident probabilities stay acceptable, and when each repair is due."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.events.event import Event
from engine.events.methods import Method
from engine.factors.situations import Situations
from engine.forecast.batch import Batch
from engine.forecast.forecaster import Forecaster
from engine.model.solved_accident import SolvedAccident
from engine.numerics.arrays import Array
from engine.planning.changes import MAX_CACHED_STATES, ChangeEvaluator
from engine.planning.crossing import POINTS_PER_PASS, SCAN_INTERVALS, first_crossing
from engine.planning.goal import PlanRequest
from engine.significance.events import sensitivity
from engine.timing.quadrature import EventsOverTime, distinct_cycles
from engine.timing.running_probability import RunningProbability
from engine.timing.variants import CaseEvaluator, EventVariants

MAX_TESTS_AHEAD = 1000
COSTLY_BLOCK_SIZE = 2
"""How many long durations a search tries at first, when longer durations cost more to evaluate."""


def _excess(forecaster: Forecaster, situations: Situations, targets: Array | float) -> Array:
    """Return the most by which an accident exceeds its target, in each situation."""
    return np.asarray((forecaster.probability(situations).T - targets).max(axis=1))


def _copy_unchanged(_: object, count: int, start: Situations) -> Situations:
    return start.repeat(count)


def shortest_allowed_time(forecaster: Forecaster, situation: Situations) -> float:
    """Return the longest interval found over which no accident exceeds its target in the model."""
    shortest = math.inf
    for accident, target in zip(
        forecaster.accidents, PlanRequest().targets(forecaster), strict=True
    ):
        # There is no need to search beyond the shortest time found so far.
        duration = allowed_time(forecaster.with_accidents(accident), situation, target, shortest)
        shortest = min(shortest, duration)
    return shortest


def allowed_time(
    forecaster: Forecaster, situation: Situations, target: float, horizon: float = math.inf
) -> float:
    """Return the longest interval over which an accident's probability is at most `target`.

    `forecaster` must have one accident. The search stops at `horizon`, or after about
    MAX_TESTS_AHEAD proof tests of one unit. If `target` is not exceeded by then, the result is that
    limit for an accident with initiating events, repairs or proof tests, and otherwise infinity.
    """
    (accident,), interval = forecaster.accidents, situation.interval[0]
    periods = [cycle.period[0] for cycle in distinct_cycles(accident.events, situation)]
    furthest = max(MAX_TESTS_AHEAD * min(periods, default=math.inf), interval)
    furthest = min(furthest, horizon)
    durations = np.unique(np.minimum(interval * SCAN_INTERVALS, furthest))
    if accident.is_time_dependent:
        events = EventsOverTime(accident.events, situation, forecaster.method)
        running = RunningProbability(events, accident.configured_for(situation).solution.diagram)
        crossing = first_crossing(
            lambda lengths: running.probability(lengths) - target, durations, COSTLY_BLOCK_SIZE
        )
        return min(crossing, furthest)

    def excess(durations: Array) -> Array:
        return _excess(
            forecaster, situation.repeat(len(durations)).with_interval(durations), target
        )

    return first_crossing(excess, durations, None)


def due_together(forecaster: Forecaster, situation: Situations, targets: Array) -> float:
    """Return the time until an accident exceeds its target, if all units age together.

    Proof tests are assumed to be done on schedule. With redundant units, this time can be much
    shorter than if only one unit aged.
    """
    model, interval = forecaster.model, situation.interval[0]
    # A common-cause event ages with all its members, even those that are not in the logic.
    ageing = [
        model.events[i]
        for i in model.with_ccf_members(forecaster.used_event_indices)
        if model.events[i].depends_on_age
    ]
    # The risk is highest in an interval that ends at a proof test, so those times are tried too.
    peaks = [
        cycle.until_next[0] - interval + cycle.period[0] * np.arange(MAX_TESTS_AHEAD // 10)
        for cycle in distinct_cycles(forecaster.used_events, situation)
        if cycle.until_next[0] < math.inf
    ]
    durations = np.unique(np.maximum(np.concatenate([interval * SCAN_INTERVALS, *peaks]), 0.0))
    unchanging = {e.id: e.age(situation) for e in ageing if not e.ageing_is_real(forecaster.method)}

    def excess(durations: Array) -> Array:
        older = situation.repeat(len(durations)).after_running(ageing, durations)
        fixed_ages = {event: age.repeat(len(durations)) for event, age in unchanging.items()}
        return _excess(
            forecaster, replace(older, stated_ages={**older.stated_ages, **fixed_ages}), targets
        )

    return first_crossing(
        excess, durations, POINTS_PER_PASS // 2 if forecaster.is_time_dependent else None
    )


def due_times(forecaster: Forecaster, situation: Situations, targets: Array) -> dict[int, float]:
    """Return the time until one unit's ageing alone takes an accident over its target.

    The result is keyed by event index. It covers the accidents' ageing units that are in service.
    """
    model, method = forecaster.model, forecaster.method
    lowest, highest = _allowed_probabilities(forecaster, situation, targets)
    target_of = dict(zip(forecaster.accidents, targets.tolist(), strict=True))
    durations = situation.interval[0] * SCAN_INTERVALS
    unchanged = ChangeEvaluator(forecaster, situation, [], _copy_unchanged)
    # A limit on a unit's probability is not enough if the accident is time-dependent, or if a
    # common-cause event ages with the unit. Those accidents are evaluated at each age.
    evaluators = defaultdict[int, list[tuple[CaseEvaluator, dict[int, int], float]]](list)
    too_large, room = defaultdict[int, list[SolvedAccident]](list), MAX_CACHED_STATES
    for accident in forecaster.accidents:
        rows = {index: row for row, index in enumerate(accident.event_indices.tolist())}
        indices = [i for i in rows if accident.is_time_dependent or i in model.ccf_event_of]
        if not indices:
            continue
        evaluator = unchanged.case_evaluator(accident)
        if 3 * evaluator.size <= room:  # The evaluator also caches the base case and its slopes.
            room -= 3 * evaluator.size
            for index in indices:
                evaluators[index].append((evaluator, rows, target_of[accident]))
        else:
            for index in indices:
                too_large[index].append(accident)

    def due(index: int) -> float:
        event, affected = model.events[index], model.with_ccf_events([index])
        costly = index in evaluators or index in too_large
        if not costly and highest[index] >= 1 and lowest[index] <= 0:
            return math.inf
        base = situation if index in too_large else unchanged.situation_for_event(affected[-1])

        def excess(durations: Array) -> Array:
            ages = event.age(base, durations if event.ageing_is_real(method) else 0.0)
            older = base.repeat(len(durations)).with_age([event.id], ages)
            older = _with_untested_hazards(
                [model.events[i] for i in affected], base, older, durations, method
            )
            variants = {i: EventVariants(model.events[i], older, method) for i in affected}
            probability = variants[index].probability
            excesses = [probability - highest[index], lowest[index] - probability]
            for evaluator, rows, target in evaluators.get(index, ()):
                replacements = {rows[i]: variants[i] for i in affected if i in rows}
                excesses.append(evaluator.evaluate_replacements(replacements) - target)
            if index in too_large:
                uncached = forecaster.with_accidents(*too_large[index])
                excesses.append(
                    _excess(uncached, older, np.array([target_of[a] for a in uncached.accidents]))
                )
            return np.asarray(np.max(excesses, axis=0))

        return first_crossing(excess, durations, POINTS_PER_PASS if costly else None)

    used = ((index, model.events[index]) for index in sorted(forecaster.used_event_indices))
    return {
        i: due(i) for i, event in used if event.depends_on_age and not situation.is_out(event.id)
    }


def _with_untested_hazards(
    events: Sequence[Event], now: Situations, older: Situations, durations: Array, method: Method
) -> Situations:
    """Return `older`, with the hazard that no test finds as it will be after each of `durations`.

    That hazard grows from `now` at the present readings. A greater age alone would take it from the
    past, when the conditions may have been better.
    """
    carried = {}
    for event in (event for event in events if event.coverage.never_found):
        later = now.repeat(len(durations)).after_running(event.units, durations)
        hazards = np.array(event.hidden_hazard(older, method))
        hazards[-1] = np.array(event.hidden_hazard(later, method))[-1]
        carried[event.id] = hazards
    return replace(older, carried_hazards=carried)


def _allowed_probabilities(
    forecaster: Forecaster, situation: Situations, targets: Array
) -> tuple[Array, Array]:
    """Return each event's probability range in which no accident exceeds its target.

    Accidents with initiating, repaired or tested events are ignored. Any other accident's
    probability is linear in each event's probability, so the limits can be solved for directly.
    """
    batch = Batch(forecaster.model, situation, forecaster.method)
    count = len(forecaster.model.events)
    lowest, highest = np.full(count, -np.inf), np.full(count, np.inf)
    for accident, target in zip(forecaster.accidents, targets, strict=True):
        if accident.is_time_dependent:
            continue
        measures, indices = sensitivity(accident, batch), accident.event_indices
        slope = measures.birnbaum[:, 0]
        with np.errstate(all="ignore"):
            limit = (target - measures.if_perfect[:, 0]) / slope
        highest[indices] = np.minimum(highest[indices], np.where(slope > 0, limit, np.inf))
        lowest[indices] = np.maximum(lowest[indices], np.where(slope < 0, limit, -np.inf))
    return lowest, highest
