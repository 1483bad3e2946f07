"""The common-cause (CCF) event of a group of proof-tested units."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from engine.events import hidden_failures
from engine.events.common_cause import LastingCommonCause
from engine.events.coverage import Coverage, ProofTestCycle
from engine.events.event import ROUNDING, Event, EventState, TraceStep
from engine.events.methods import Method
from engine.events.repaired import RepairedEvent
from engine.events.tested import Recurrence, TestedEvent
from engine.factors.situations import Situations, value_or_default
from engine.numerics.arrays import Array, hazard_to_probability


@dataclass(frozen=True, kw_only=True, eq=False)
class TestedCommonCause(hidden_failures.HiddenFailures, LastingCommonCause):
    """The common-cause event of a group of proof-tested members.

    The failure stays hidden until a test of a member reveals it or rules it out. The event's
    `hazard_rate` is `beta` times the largest undetected hazard rate among the members. It also has
    `beta_detected` times their largest detected hazard rate.
    """

    beta_detected: float

    @property
    def _tested_members(self) -> tuple[TestedEvent, ...]:
        return cast(tuple[TestedEvent, ...], self.members)

    @cached_property
    def _common_parts(self) -> list[Event]:
        return [
            replace(member, independent_share=self.beta * (1 - member.coverage.diagnostic))
            for member in self.members
        ]

    @cached_property
    def detected_parts(self) -> list[RepairedEvent]:
        members = self._tested_members
        return [part for member in members for part in member.detected_failures(self.beta_detected)]

    @cached_property
    def coverage(self) -> Coverage:
        """The members' lowest test coverages, which err high if the members differ."""
        coverages = [member.coverage for member in self.members]
        return Coverage(0.0, min(c.proof for c in coverages), min(c.partial for c in coverages))

    def time_since_new(self, situations: Situations) -> Array:
        """Return the time since the oldest member was new."""
        return np.asarray(np.max([m.time_since_new(situations) for m in self.members], axis=0))

    def test_cycles(self, situations: Situations) -> list[ProofTestCycle]:
        tests = [(member, member.proof_tests(situations)) for member in self._tested_members]
        return self._clearing_cycles(situations, tests, self._cleared_at(situations))

    def partial_test_cycles(self, situations: Situations) -> list[ProofTestCycle]:
        """Return the schedules of both kinds of test, which both find what a partial test finds."""
        tests = [
            (member, recurrence)
            for member in self._tested_members
            for recurrence in (member.partial_tests(situations), member.proof_tests(situations))
        ]
        cleared = value_or_default(
            situations.partially_cleared_at, self.id, self._cleared_at(situations)
        )
        return self._clearing_cycles(situations, tests, cleared)

    def _clearing_cycles(
        self, situations: Situations, tests: Sequence[tuple[Event, Recurrence]], cleared: Array
    ) -> list[ProofTestCycle]:
        """Return the schedules of the members' `tests` that can rule out a common-cause failure.

        The history last ruled it out at the time `cleared`. Testing a repaired or renewed member
        says nothing about the others. So its tests count only after an unrepaired member has been
        tested. No tests are expected for a member that is overdue or out of service, or for any
        member once one has been found failed.
        """
        now = situations.time
        as_of = np.zeros(len(now)) if situations.as_of is None else situations.as_of
        is_suspect = np.any(list(self._members_found_failed(situations).values()), axis=0)
        first_clearing = np.full(len(now), np.inf)
        last_made = np.full(len(now), -np.inf)
        schedules = []
        for member, (known_test, period, overdue) in tests:
            is_made = ~(overdue | is_suspect | situations.out_of_service.get(member.id, False))
            first_assumed = known_test + period * np.ceil((as_of - known_test) / period - ROUNDING)
            latest = known_test + period * np.floor((now - known_test) / period + ROUNDING)
            can_clear = is_made & self._is_original(member, situations, cleared)
            first_clearing = np.minimum(first_clearing, np.where(can_clear, first_assumed, np.inf))
            last_made = np.maximum(last_made, np.where(is_made, latest, -np.inf))
            schedules.append((np.where(is_made, latest, np.inf), period))
        cleared = np.where(first_clearing <= last_made, np.maximum(last_made, cleared), cleared)
        since = np.minimum(np.maximum(now - cleared, 0.0), self.time_since_new(situations))
        cycles = []
        for latest, period in schedules:
            periods_to_wait = np.ceil(
                (first_clearing - np.minimum(latest, now)) / period - ROUNDING
            )
            until_next = latest + period * np.maximum(periods_to_wait, 1) - now
            cycles.append(ProofTestCycle(since, until_next, period, since))
        return cycles

    def _probability_without_suspicion(self, situations: Situations, method: Method) -> Array:
        return hidden_failures.probability_in_interval(self, situations, method)

    def _state_without_suspicion(
        self, situations: Situations, method: Method, after: Array
    ) -> EventState:
        return hidden_failures.state_after(self, situations, method, after)

    def initial_unavailability(self, situations: Situations, method: Method) -> Array:
        """Return the probability of a hidden failure. A detected one would be known already."""
        q = hazard_to_probability(self.hidden_hazard(situations, method).sum(axis=0))
        return np.maximum(q, self._suspicion_floor(situations, method))

    def _hidden_steps(self, situation: Situations, method: Method) -> Iterator[TraceStep]:
        return hidden_failures.trace_steps(self, situation, method)
