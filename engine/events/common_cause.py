"""Common-cause (CCF) events, which fail every member of a group at once (the β-factor model).

A share β of a member's failures is assumed to come from a cause that fails the whole group. Each
member keeps the share 1 − β as its independent failure, and the logic treats the member as "its
independent failure OR the common-cause event". The members may differ, so at each moment the
common-cause event has β times the largest member's hazard rate or probability. Members that are out
of service count too.

When a member's hidden failure is found, the others may have failed too. The code calls this
suspicion. Until tests or repairs end it (see `engine.state.rules`), the common-cause event's
unavailability is at least the probability that the discovered failures had a common cause.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, cast

import numpy as np

from engine.events import accumulation
from engine.events.ageing import AgeingEvent
from engine.events.event import (
    ROUNDING,
    Behaviour,
    Event,
    EventState,
    ParameterDraws,
    TraceStep,
)
from engine.events.methods import Method
from engine.events.tested import TestedEvent
from engine.factors.situations import Situations, value_or_default
from engine.numerics.arrays import Array, Mask, hazard_to_probability, safe_divide

BISECTIONS = 14
"""The number of bisection steps used to find when two members' hazard rates cross.

Few are needed, because the error in the cumulative hazard is of the order of the square of the
error in that time.
"""


@dataclass(frozen=True, kw_only=True, eq=False)
class CommonCause(Event):
    """The common-cause event of a group, which fails all the group's members at once.

    `beta` is the share of a member's failures that have a common cause. This class is for members
    that are initiating events, are repaired, or fail on demand. Subclasses handle non-repairable
    and proof-tested members.

    Finding one member failed can raise the event's probability, as the cause may be common.
    """

    beta: float

    @cached_property
    def _common_parts(self) -> list[Event]:
        """Copies of the group's members, each scaled down to its common-cause share `beta`."""
        return [replace(member, independent_share=self.beta) for member in self.members]

    @property
    def model(self) -> str:
        return "common cause"

    @property
    def parameters(self) -> Mapping[str, float]:
        return {"β": self.beta}

    @property
    def behaviour(self) -> Behaviour:
        return self.members[0].behaviour

    @property
    def accepts_corrections(self) -> bool:
        return self.members[0].accepts_corrections

    @cached_property
    def factors(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys(factor for member in self.members for factor in member.factors))

    def with_draws(self, draws: ParameterDraws) -> Self:
        return replace(
            self, members=tuple(draws.earlier_events[member.id] for member in self.members)
        )

    def in_service_probability(self, situations: Situations, method: Method) -> Array:
        return np.maximum(
            self._probability_without_suspicion(situations, method),
            self._suspicion_floor(situations, method),
        )

    def in_service_state(self, situations: Situations, method: Method, after: Array) -> EventState:
        q, w = self._state_without_suspicion(situations, method, after)
        floor = self._suspicion_floor(situations, method)
        if not np.any(floor):
            return EventState(q, w)
        raised = np.maximum(q, floor)
        return EventState(raised, w * safe_divide(1 - raised, 1 - q, 1.0))

    def initial_unavailability(self, situations: Situations, method: Method) -> Array:
        if self.behaviour == "repaired":
            return np.zeros(len(situations))
        return super().initial_unavailability(situations, method)

    def _probability_without_suspicion(self, situations: Situations, method: Method) -> Array:
        """Return the probability of a common-cause failure in the forecast interval.

        Finding a group member failed makes a common cause more likely, but that is ignored here.
        """
        values = [part.in_service_probability(situations, method) for part in self._common_parts]
        return np.asarray(np.max(values, axis=0))

    def _state_without_suspicion(
        self, situations: Situations, method: Method, after: Array
    ) -> EventState:
        """Return the common-cause unavailability and frequency at the times `after` from now.

        The increase that applies after a member has been found failed is not included.
        """
        q = w = np.zeros(after.shape)
        for part in self._common_parts:
            state = part.in_service_state(situations, method, after)
            is_larger = (state.unavailability > q) | (
                (state.unavailability == q) & (state.frequency > w)
            )
            q = np.where(is_larger, state.unavailability, q)
            w = np.where(is_larger, state.frequency, w)
        return EventState(q, w)

    def _members_found_failed(self, situations: Situations) -> dict[Event, Mask]:
        """Map each group member that was found failed to a mask of the situations where it was."""
        times = situations.found_failed
        return {m: ~np.isnan(times[m.id][0]) for m in self.members if m.id in times}

    def _cleared_at(self, situations: Situations) -> Array:
        """Return when a common-cause failure was last ruled out by tests or repairs."""
        return value_or_default(situations.cleared_at, self.id, np.zeros(len(situations)))

    def _is_original(self, member: Event, situations: Situations, cleared: Array) -> Mask:
        """Return whether testing `member` could reveal a common-cause failure, in each situation.

        The answer is no if `member` was repaired or renewed after the time `cleared`, when such a
        failure was last ruled out.
        """
        return ~(situations.repaired_at.get(member.id, np.nan) > cleared)

    def failed_and_suspect_members(self, situation: Situations) -> tuple[list[str], list[str]]:
        found_failed = self._members_found_failed(situation)
        failed = [member.id for member, is_found in found_failed.items() if is_found[0]]
        if not failed:
            return [], []
        others = (member for member in self.members if member.id not in failed)
        cleared = self._cleared_at(situation)
        return failed, [m.id for m in others if self._is_original(m, situation, cleared)[0]]

    def _suspicion_floor(self, situations: Situations, method: Method) -> Array:
        """Return the probability that the failures found in the group had a common cause.

        The result is β/(β + (1 − β)·Q), or 0 if none was found. β is the common-cause share. For n
        failures, Q is the product of the n − 1 smallest probabilities of independent failure.
        """
        found_failed = self._members_found_failed(situations)
        count = (
            np.sum(list(found_failed.values()), axis=0)
            if found_failed
            else np.zeros(len(situations))
        )
        coincidence = np.ones(len(situations))
        if (count > 1).any():
            unavailabilities = [
                np.where(is_found, _unavailability_when_found(member, situations, method), 1.0)
                for member, is_found in found_failed.items()
            ]
            is_counted = np.arange(len(unavailabilities))[:, None] < count - 1
            coincidence = np.where(is_counted, np.sort(unavailabilities, axis=0), 1.0).prod(axis=0)
        return np.where(count > 0, self.beta / (self.beta + (1 - self.beta) * coincidence), 0.0)

    def in_service_steps(self, situation: Situations, method: Method) -> Iterator[TraceStep]:
        yield from self._steps_without_suspicion(situation, method)
        if failed := self.failed_and_suspect_members(situation)[0]:
            values = {"count": len(failed), "least": self._suspicion_floor(situation, method)[0]}
            yield replace(
                self._result_step("member found failed", situation, method), values=values
            )

    def _steps_without_suspicion(
        self, situation: Situations, method: Method
    ) -> Iterator[TraceStep]:
        largest = max(
            self._common_parts, key=lambda part: part.in_service_probability(situation, method)[0]
        )
        yield TraceStep("largest member", {"member": largest.id, "beta": self.beta})
        yield from largest.trace(situation.with_all_in_service(), method)


def _unavailability_when_found(member: Event, situations: Situations, method: Method) -> Array:
    """Return the probability that `member` had failed independently when it was found failed.

    For a member without proof tests, the probability over one forecast interval is used.
    """
    found_at, tested_at, partially_tested_at, renewed_at = np.nan_to_num(
        situations.found_failed[member.id]
    )
    earlier = accumulation.with_past_state(member, situations.only_units(), found_at)
    earlier = replace(
        earlier, time=found_at, renewed_at={member.id: renewed_at}, past_levels=earlier.levels
    )
    if not isinstance(member, TestedEvent):
        return member.in_service_probability(earlier, method)
    earlier = replace(
        earlier, as_of=None if earlier.as_of is None else np.minimum(earlier.as_of, found_at)
    )
    cleared = {"partial test": partially_tested_at, "proof test": tested_at, "renewal": renewed_at}
    hazards = [
        part.share
        * accumulation.hazard_over_last(
            member, earlier, method, found_at - cleared[part.cleared_by]
        )
        for part in member.hidden_parts(earlier)
    ]
    return hazard_to_probability(np.sum(hazards, axis=0))


@dataclass(frozen=True, kw_only=True, eq=False)
class LastingCommonCause(CommonCause):
    """The common-cause event of a group whose members are not repaired within the interval.

    At each moment its hazard rate is `beta` times the highest hazard rate among the members.
    """

    @property
    def _ageing_parts(self) -> list[AgeingEvent]:
        return cast(list[AgeingEvent], self._common_parts)

    def hazard_rate(self, situations: Situations, method: Method, after: Array) -> Array:
        return np.asarray(self._member_rates(situations, method, after).max(axis=0))

    def _member_rates(self, situations: Situations, method: Method, after: Array) -> Array:
        """Return the common-cause share of each member's hazard rate, with members as axis 0."""
        return np.array(
            [part.hazard_rate(situations, method, after) for part in self._ageing_parts]
        )

    def _largest_cumulative_hazard(
        self, situations: Situations, method: Method, after: Array | float, duration: Array
    ) -> Array:
        hazards = [
            part.cumulative_hazard(situations, method, after, duration)
            for part in self._ageing_parts
        ]
        return np.asarray(np.max(hazards, axis=0))

    @cached_property
    def _is_constant(self) -> bool:
        return all(part.distribution.family == "exponential" for part in self._ageing_parts)

    def cumulative_hazard(
        self, situations: Situations, method: Method, after: Array | float, duration: Array
    ) -> Array:
        """Integrate the common-cause hazard rate over a `duration` that starts `after` from now.

        That rate follows whichever member has the highest rate. If one member overtakes another,
        the period is split at that moment.
        """
        result = self._largest_cumulative_hazard(situations, method, after, duration)
        # Constant hazard rates never cross.
        if self._is_constant and (method != "published" or self.is_recurring):
            return result
        begin = np.broadcast_to(after, result.shape)
        end = begin + duration
        # A new unit's rate may be infinite, so the rates are compared just after the beginning.
        leader = self._member_rates(situations, method, begin + 1e-6 * duration).argmax(axis=0)
        crossed = np.nonzero(_is_overtaken(leader, self._member_rates(situations, method, end)))
        if len(crossed[0]):
            reduced = situations.only_units(*(member.id for member in self.members))
            result[crossed] = self._split_at_crossing(
                reduced.take(crossed[-1]), method, begin[crossed], end[crossed], leader[crossed]
            )
        return result

    def _split_at_crossing(
        self, situations: Situations, method: Method, begin: Array, end: Array, leader: Array
    ) -> Array:
        """Integrate the highest of the members' hazard rates from `begin` to `end`.

        `leader` is the index of the member with the highest rate at `begin`. Bisection finds when
        another member's rate becomes higher, and the integral is split at that moment.
        """
        low, high = begin, end
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            is_overtaken = _is_overtaken(leader, self._member_rates(situations, method, middle))
            low, high = np.where(is_overtaken, low, middle), np.where(is_overtaken, middle, high)
        before_crossing = self._largest_cumulative_hazard(situations, method, begin, high - begin)
        return before_crossing + self.cumulative_hazard(situations, method, high, end - high)

    def _probability_without_suspicion(self, situations: Situations, method: Method) -> Array:
        return hazard_to_probability(
            self.cumulative_hazard(situations, method, 0.0, situations.interval)
        )

    def _state_without_suspicion(
        self, situations: Situations, method: Method, after: Array
    ) -> EventState:
        so_far = self.cumulative_hazard(situations, method, 0.0, after)
        q = hazard_to_probability(situations.carried_hazards.get(self.id, 0.0) + so_far)
        return EventState(
            q, np.where(q < 1, self.hazard_rate(situations, method, after), 0.0) * (1 - q)
        )

    def carried_hazard(self, segments: Situations, method: Method, follows: Mask) -> Array:
        cleared = segments.cleared_at[self.id]
        return accumulation.hazard_carried_since(self, segments, method, follows, cleared)

    def unrevealed_hazard(self, segments: Situations, method: Method, follows: Mask) -> Array:
        if self.is_hidden:
            return self.carried_hazard(segments, method, follows)
        cleared = segments.cleared_at[self.id]
        return accumulation.hazard_in_segments(self, segments, method, follows, cleared)

    def _steps_without_suspicion(
        self, situation: Situations, method: Method
    ) -> Iterator[TraceStep]:
        ends = np.array([[0.0], situation.interval])
        rates = self._member_rates(situation, method, ends)[..., 0]
        values = {"member": self.members[rates[:, -1].argmax()].id, "beta": self.beta}
        start, end = rates.max(axis=0)
        formula = "largest undetected hazard" if self._has_diagnostics else "largest hazard"
        yield TraceStep(formula, values, start=start, end=end)
        yield from self._hidden_steps(situation, method)
        yield TraceStep(
            "shared probability", result=self._probability_without_suspicion(situation, method)[0]
        )

    @property
    def _has_diagnostics(self) -> bool:
        return any(member.coverage.diagnostic for member in self.members)

    def _hidden_steps(self, situation: Situations, method: Method) -> Iterator[TraceStep]:
        return iter(())


def _is_overtaken(leader: Array, rates: Array) -> Mask:
    """Return a mask of where another group member has a higher hazard rate than member `leader`.

    The first axis of `rates` is the members, and `leader` holds indices into that axis.
    """
    leader_rate = np.take_along_axis(rates, np.asarray(leader, int)[None], axis=0)[0]
    return np.asarray(rates.max(axis=0) > leader_rate * (1 + ROUNDING))
