"""Compares schedules of proof tests by their mean risk over a whole cycle of tests.

A forecast depends on where today falls between two tests. So schedules are compared by the mean of
the forecasts made on every day of a cycle. One forecast is Q₀ + ∫W, where Q₀ is the accident's
unavailability at the start of the interval, and W is its frequency. The mean forecast is therefore
the mean of Q₀, plus the interval times the mean of W. One integral over the cycle gives each of the
two means.

Failures that no test finds keep growing, so the result is for the units' ages in that cycle.

Non-repairable units work at the start of every forecast, so their states are held constant over the
cycle. W is computed with their states from early and from late in a forecast, and then averaged.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.events.event import Event, EventState, TraceStep
from engine.events.methods import Method
from engine.factors.situations import Situations
from engine.forecast.forecaster import Forecaster
from engine.numerics.arrays import Array, Mask
from engine.planning.changes import ChangeEvaluator, EventChange
from engine.timing.quadrature import distinct_cycles
from engine.timing.variants import CaseMeasure

MAX_TESTS_COMPARED = 2000
MAX_CYCLES = 5
GAUSS_NODES = (0.5 - 12**-0.5, 0.5 + 12**-0.5)
"""The nodes of the two-point Gauss-Legendre rule, as fractions of the interval."""

Rescheduling = Callable[[Situations, Mask], Situations]
"""A function that changes a unit's test schedule in the situations that a mask selects."""


@dataclass(frozen=True, kw_only=True, eq=False)
class _FrozenEvent(Event):
    """A wrapper that keeps the unavailability and failure frequency of `event` constant.

    `after` is a time, measured from the start of a forecast, at which both values are taken. If
    `after` is None, the unavailability is taken at the start, and the frequency is 0.
    """

    event: Event
    after: float | None

    @property
    def model(self) -> str:
        return self.event.model

    def in_service_probability(self, situations: Situations, method: Method) -> Array:
        return self.state_now(situations, method).unavailability

    def in_service_state(self, situations: Situations, method: Method, after: Array) -> EventState:
        if self.after is None:
            return EventState(
                self.event.initial_unavailability(situations, method), np.zeros(len(situations))
            )
        return self.event.state_after(situations, method, np.full((1, len(situations)), self.after))

    def in_service_steps(self, situation: Situations, method: Method) -> Iterator[TraceStep]:
        return self.event.in_service_steps(situation, method)


def _freeze_events(forecaster: Forecaster, after: float | None) -> Forecaster:
    """Return a forecaster in which non-repairable units have a constant unavailability and rate.

    The values are taken at the time `after` from the forecast's start. If `after` is None, these
    units and those with revealed failures keep their starting unavailability, with a rate of 0.
    """
    restarting = ("lasting", "repaired") if after is None else ("lasting",)
    events = tuple(
        _FrozenEvent(id=e.id, event=e, after=after) if e.behaviour in restarting else e
        for e in forecaster.model.events
    )
    model = replace(forecaster.model, events=events)
    return Forecaster(
        model, tuple(a.with_model(model) for a in forecaster.accidents), forecaster.method
    )


def _whole_cycle(periods: Array) -> float:
    """Return a limited duration after which tests at the intervals `periods` roughly repeat."""
    durations = periods.max() * np.arange(1, MAX_CYCLES + 1)
    counts = durations[:, None] / periods
    misfit = (np.abs(counts - counts.round()) / counts).max(axis=1)
    return float(
        min(durations[np.maximum(misfit, 0.02).argmin()], MAX_TESTS_COMPARED * periods.min())
    )


def _apply_reschedulings(
    changes: Sequence[tuple[Rescheduling, Mask]], count: int, start: Situations
) -> Situations:
    """Return `count` copies of `start`, applying each test-schedule change where its mask says."""
    cases = start.repeat(count)
    for change, where in changes:
        cases = change(cases, where)
    return cases


def _schedule_changes(
    forecaster: Forecaster, situation: Situations, members: tuple[Event, ...]
) -> tuple[EventChange, EventChange]:
    """Return two changes for the units `members`: test twice as often, and stagger the tests."""
    model, (cycle,) = forecaster.model, members[0].test_cycles(situation)
    period, first = cycle.period[0], situation.time[0] + cycle.until_next[0]
    positions = {model.event_index[event.id]: position for position, event in enumerate(members)}

    def halve(index: int) -> Rescheduling:
        return lambda cases, where: cases.with_test_interval(
            model.events[index].id, period / 2, where
        )

    def stagger(index: int) -> Rescheduling:
        time = first + period * positions[index] / len(members)
        return lambda cases, where: cases.with_tests_from(model.events[index].id, time, where)

    several = tuple(positions) if len(members) > 1 else ()
    return (
        EventChange(tuple(positions), lambda indices: list(map(halve, indices))),
        EventChange(several, lambda indices: list(map(stagger, indices))),
    )


def shares_removed(
    forecaster: Forecaster,
    situation: Situations,
    weights: Array,
    unit_sets: list[tuple[Event, ...]],
) -> Array:
    """Return the share of the mean risk that a better proof-test schedule would remove.

    The result has a row for each of the `unit_sets`, and two columns: for testing twice as often,
    and for staggering the tests. The mean is taken under normal conditions, over a future period
    that begins when every unit has already been tested on the new schedule. Tests take time,
    so a share can be negative. Partial tests keep their interval, and follow the proof tests.
    """
    on_schedule = replace(situation, overdue={}, partial_test_overdue={}, partially_tested_at={})
    situation = replace(on_schedule.baseline(), counts_test_duration=True)
    units, interval = [event for unit_set in unit_sets for event in unit_set], situation.interval[0]
    proof_cycles = [cycle for event in units for cycle in event.test_cycles(situation)]
    # Frequent partial tests must not cut the period down to a part of a proof test's cycle.
    window = max(
        _whole_cycle(np.unique([cycle.period[0] for cycle in cycles]))
        for cycles in (proof_cycles, distinct_cycles(units, situation))
    )
    longest = max(proof_cycles, key=lambda cycle: cycle.period[0])
    settled = situation.after_running(
        forecaster.model.ageing_events, longest.until_next + longest.period
    )
    cycle = replace(settled.with_interval(window), mission_time=interval)
    changes = [
        change
        for members in unit_sets
        for change in _schedule_changes(forecaster, situation, members)
    ]
    is_tested = np.array(
        [any(e.behaviour == "tested" for e in a.events) for a in forecaster.accidents]
    )

    def term(chosen: Mask, after: float | None, measure: CaseMeasure) -> Array:
        """Return the weighted sum of `measure` over the `chosen` accidents, for each test schedule.

        The present schedule comes first. Non-repairable units are held constant, in the state that
        they reach at the time `after` in a forecast (at its start, if None).
        """
        if not chosen.any():
            return np.zeros(1 + len(changes))
        selected = forecaster.with_accidents(
            *(a for a, on in zip(forecaster.accidents, chosen, strict=True) if on)
        )
        results = ChangeEvaluator(
            _freeze_events(selected, after), cycle, changes, _apply_reschedulings, measure
        ).evaluate_each()
        return np.asarray(weights[chosen] @ np.hstack(results))

    has_lasting = any(event.behaviour == "lasting" for event in forecaster.used_events)
    nodes = GAUSS_NODES if has_lasting else (0.5,)
    new_accidents = np.mean(
        [term(is_tested, node * interval, "new_accidents") for node in nodes], axis=0
    )
    can_persist = np.array([accident.can_persist for accident in forecaster.accidents])
    risks = (
        term(is_tested & can_persist, None, "unavailability") + new_accidents * interval / window
    )
    if not is_tested.all():
        risks += (weights * ~is_tested) @ forecaster.expected(settled)[:, 0]
    return np.asarray(1 - risks[1:] / risks[0] if risks[0] else 0 * risks[1:]).reshape(-1, 2)
