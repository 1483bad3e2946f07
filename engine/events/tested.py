"""Tested events: failures that stay hidden until the next proof test."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from engine.events import hidden_failures
from engine.events.coverage import Coverage, ProofTestCycle
from engine.events.event import ROUNDING, Behaviour, EventState, TraceStep
from engine.events.methods import Method
from engine.events.recurring import RecurringEvent
from engine.events.repaired import RepairedEvent
from engine.factors.situations import Situations, value_or_default
from engine.numerics.arrays import Array, Mask, hazard_to_probability


class Recurrence(NamedTuple):
    """When one kind of test is made on a unit, with a value for each situation.

    One test is at the time `known_test`. The others follow at each `period`, unless `overdue`.
    """

    known_test: Array
    period: Array
    overdue: Mask | bool


@dataclass(frozen=True, kw_only=True, eq=False)
class TestedEvent(hidden_failures.HiddenFailures, RecurringEvent):
    """A failure that stays hidden until a proof test, which is made every `test_interval`.

    `stated_coverage` says which failures diagnostics and tests find (see `hidden_failures`). A
    repair clears what a proof test would, and a renewal clears everything. `tested_at` is the
    operating time of one test, according to the Events sheet. `independent_detected_share` is the
    share of the detected failures that have no common cause.
    """

    test_interval: float
    tested_at: float | None = None
    price_of_test: float = 1.0
    stated_coverage: Coverage = field(default_factory=Coverage)
    partial_test_interval: float | None = None
    repair_time: float = 0.0
    test_duration: float = 0.0
    independent_detected_share: float = 1.0

    @property
    def behaviour(self) -> Behaviour:
        return "tested"

    @property
    def test_cost(self) -> float:
        return self.price_of_test

    @property
    def test_period(self) -> float:
        return self.test_interval

    @property
    def partial_test_period(self) -> float | None:
        return self.partial_test_interval

    @property
    def time_under_test(self) -> float:
        return self.test_duration

    @property
    def coverage(self) -> Coverage:
        return self.stated_coverage

    @property
    def stated_test(self) -> float:
        return np.nan if self.tested_at is None else self.tested_at

    def with_stated_test(self, time: float) -> Self:
        return replace(self, tested_at=time)

    def detected_failures(self, share: float) -> list[RepairedEvent]:
        """Return a `share` of the detected failures as one repaired event, if there are any."""
        if not self.coverage.diagnostic:
            return []
        arguments = {item.name: getattr(self, item.name) for item in fields(RepairedEvent)}
        arguments["independent_share"] = share * self.coverage.diagnostic
        return [RepairedEvent(**arguments)]

    @cached_property
    def detected_parts(self) -> list[RepairedEvent]:
        return self.detected_failures(self.independent_detected_share)

    def proof_tests(self, situations: Situations) -> Recurrence:
        count = len(situations)
        return Recurrence(
            value_or_default(situations.tested_at, self.id, np.full(count, self.tested_at or 0.0)),
            value_or_default(
                situations.test_intervals, self.id, np.full(count, self.test_interval)
            ),
            situations.overdue.get(self.id, False),
        )

    def partial_tests(self, situations: Situations) -> Recurrence:
        """Return when the partial tests are made. The event must have a partial test interval."""
        proof_test = self.proof_tests(situations).known_test
        return Recurrence(
            value_or_default(situations.partially_tested_at, self.id, proof_test),
            np.full(len(situations), self.partial_test_interval),
            situations.partial_test_overdue.get(self.id, False),
        )

    def _cycle(self, tests: Recurrence, situations: Situations) -> ProofTestCycle:
        known_test, period, overdue = tests
        elapsed = situations.time - known_test
        since_test = np.maximum(elapsed - period * np.floor(elapsed / period + ROUNDING), 0.0)
        until_next = np.where(overdue, np.inf, period - since_test)
        since_test = np.where(overdue, elapsed, since_test)
        since_cleared = np.minimum(since_test, self.time_since_new(situations))
        if self.id in situations.repaired_at:
            since_cleared = np.fmin(
                since_cleared, situations.time - situations.repaired_at[self.id]
            )
        return ProofTestCycle(since_cleared, until_next, period, since_test)

    def test_cycles(self, situations: Situations) -> list[ProofTestCycle]:
        return [self._cycle(self.proof_tests(situations), situations)]

    def partial_test_cycles(self, situations: Situations) -> list[ProofTestCycle]:
        """Return the schedule of the partial tests, and then that of the proof tests."""
        partial = self._cycle(self.partial_tests(situations), situations)
        (proof,) = self.test_cycles(situations)
        since_either = np.minimum(partial.since_cleared, proof.since_cleared)
        return [partial._replace(since_cleared=since_either), proof]

    def in_service_probability(self, situations: Situations, method: Method) -> Array:
        return hidden_failures.probability_in_interval(self, situations, method)

    def in_service_state(self, situations: Situations, method: Method, after: Array) -> EventState:
        q, w = state = hidden_failures.state_after(self, situations, method, after)
        if not (self.test_duration and situations.counts_test_duration):
            return state
        under_test = self._share_under_test(situations)
        return EventState(q + (1 - q) * under_test, w * (1 - under_test))

    def initial_unavailability(self, situations: Situations, method: Method) -> Array:
        """Return the probability of a hidden failure. A detected one would be known already."""
        q = hazard_to_probability(self.hidden_hazard(situations, method).sum(axis=0))
        if self.test_duration and situations.counts_test_duration:
            q = q + (1 - q) * self._share_under_test(situations)
        return self._apply_outage(situations, q)

    def _share_under_test(self, situations: Situations) -> Array:
        return np.minimum(self.test_duration / self.proof_tests(situations).period, 1.0)

    def improves_with_renewal(self, situation: Situations) -> bool:
        may_hide_a_failure = self.coverage.never_found > 0 and self.age(situation)[0] > 0
        return bool(may_hide_a_failure) or super().improves_with_renewal(situation)

    def in_service_steps(self, situation: Situations, method: Method) -> Iterator[TraceStep]:
        yield from self._hazard_steps(situation, method)
        yield from hidden_failures.trace_steps(self, situation, method)
        kind = "diagnosed" if self.detected_parts else "tested"
        yield from self._state_steps(
            situation, method, kind, undetected=1 - self.coverage.diagnostic
        )
