"""The rules by which failures, tests, renewals and outages change the states of units.

The rules act on one *cluster*: a common-cause group, or a single event or gate outside any such
group. They are the same for real and hypothetical changes.

When a group member's hidden failure is found, the other members may have failed too. This suspicion
lasts until a common cause is ruled out (*cleared*), for example by a passed test.

Changes at the same moment are applied in this order, whatever order they were entered in:

1. the ends of earlier outages, by a return to service (`back`) or by reaching a stated end time;
2. failures (`failed`) and new outages (`out`);
3. tests (`partially tested`, and then `tested`);
4. renewals (`renewed`);
5. any other return to service.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from engine.events.event import ROUNDING, Event
from engine.state.clock import NEVER, Moment, Moments
from engine.state.readings import LoggedOutages
from engine.state.transitions import EVERY_REF, OPEN_ENDED, Transition

KindOfTest = Literal["proof", "partial"]
CLEARING_TESTS: dict[KindOfTest, tuple[KindOfTest, ...]] = {
    "proof": ("proof",),
    "partial": ("partial", "proof"),
}
"""For the failures that each kind of test finds, all the kinds of test that clear them."""


def period_of(event: Event | None, kind: KindOfTest) -> float | None:
    """Return the interval between an event's tests of one kind, or None if it has no such tests."""
    if event is None:
        return None
    return event.partial_test_period if kind == "partial" else event.test_period


class FoundFailure(NamedTuple):
    """A discovered failure in a common-cause group, which suggests that other members failed too.

    The failure was first found at `found_at`, and last reported at `moment`. It may have been
    hidden since `exposed_from` or, if partial tests find it, since `partially_exposed_from`.
    `renewed_at` is the failed unit's last renewal, or 0 if none.
    """

    moment: Moment
    found_at: float
    exposed_from: float
    partially_exposed_from: float
    renewed_at: float


class UnitState(NamedTuple):
    """The maintenance state of one event or gate at one moment.

    Scheduled proof tests are counted from `tested_at`. So are partial tests, unless one was made
    since then, at `partially_tested_at`. `outages` are the outages in progress. `repaired` is when
    the unit was last repaired or renewed. `returned` is when it was last renewed, or put back in
    service with no work order named.
    """

    renewed_at: float = math.nan
    tested_at: float = math.nan
    tests_are_recorded: bool = False
    repaired: Moment = NEVER
    returned: Moment = NEVER
    outages: tuple[Transition, ...] = ()
    found_failure: FoundFailure | None = None
    partially_tested_at: float = math.nan
    partial_tests_are_recorded: bool = False

    def last_test(self, kind: KindOfTest) -> float:
        """Return the time from which one kind of test is counted, or NaN if nothing states it."""
        is_partial = kind == "partial" and not math.isnan(self.partially_tested_at)
        return self.partially_tested_at if is_partial else self.tested_at

    def records(self, kind: KindOfTest) -> bool:
        """Return whether the journal has a test of this kind, so that no more are assumed."""
        return self.partial_tests_are_recorded if kind == "partial" else self.tests_are_recorded


class ClusterState(NamedTuple):
    """The state of a cluster (a common-cause group, or a single unit) at one `moment`.

    `cleared` is the last moment at which the group's common-cause event was known to be absent.
    `partially_cleared` is the same for the part of that event that partial tests find.
    """

    units: tuple[UnitState, ...]
    moment: Moment
    cleared: Moment
    partially_cleared: Moment


class Ambiguity(NamedTuple):
    """An outage or a return to service whose meaning is unclear, so the user should check it.

    The `kind` says what is unclear:

    - "not out": a unit is returned to service, but it was not out of service.
    - "other ref": a unit is returned to service, but its outages are under other work orders.
    - "several": a return to service names no work order, and matches several outages.
    - "whole day": an outage starts and ends on one date with no time, so it lasts the whole day.
    """

    kind: Literal["not out", "other ref", "several", "whole day"]
    transition: Transition


@dataclass(frozen=True, eq=False)
class Cluster:
    """Units whose states depend on each other: a common-cause group, or a single event or gate.

    `events[i]` is the event with the id `ids[i]`, or None for a gate. `ccf_event` is the group's
    common-cause event. The history is complete up to the operating time `known_until`.
    """

    ids: tuple[str, ...]
    events: tuple[Event | None, ...]
    ccf_event: Event | None = None
    logged_outages: Mapping[str, LoggedOutages] = field(default_factory=dict)
    known_until: float = math.inf

    def first_state(self, first_time: float) -> ClusterState:
        """Return the state of these units before any failure, test, renewal or outage."""
        start = Moment(-math.inf, min(first_time, 0.0))
        units = (UnitState(tested_at=e.stated_test if e else math.nan) for e in self.events)
        return ClusterState(tuple(units), start, start, start)

    @property
    def has_partial_tests(self) -> bool:
        """Whether partial tests find a part of the group's common-cause event."""
        return self.ccf_event is not None and self.ccf_event.coverage.partial > 0

    def test_schedule(
        self, member: int, unit: UnitState, kind: KindOfTest
    ) -> tuple[float, float] | None:
        """Return (t, period), where the unit's tests of a kind are due at t + k·period for whole k.

        Return None if the unit has no such tests, or if they are recorded and one that was due by
        `self.known_until` is missing.
        """
        if not (period := period_of(self.events[member], kind)):
            return None
        anchor = 0.0 if math.isnan(last_test := unit.last_test(kind)) else last_test
        # Once a unit whose tests are recorded has missed a test, no further tests are assumed.
        if unit.records(kind) and self.known_until - anchor >= period * (1 - ROUNDING):
            return None
        return anchor, period

    def advanced(self, state: ClusterState, moment: Moment) -> ClusterState:
        """Return the state at a later `moment`, after the tests that are assumed before it."""
        cleared = partially_cleared = self.cleared_before(state, moment.time, "proof")
        if self.has_partial_tests:
            partially_cleared = self.cleared_before(state, moment.time, "partial")
        return ClusterState(state.units, moment, cleared, partially_cleared)

    def cleared_before(self, state: ClusterState, time: float, kind: KindOfTest) -> Moment:
        """Return the last moment before `time` when a common-cause failure was known to be absent.

        The result is for the failures that one `kind` of test finds. Tests that are scheduled after
        `state.moment` are assumed to pass, unless a failure was found.
        """
        cleared = state.partially_cleared if kind == "partial" else state.cleared
        # After a discovered failure no test is assumed, because other members may share its cause.
        if (
            self.ccf_event is None
            or not self.ccf_event.is_hidden
            or any(u.found_failure for u in state.units)
        ):
            return cleared
        tests = [
            (self._last_assumed_test(member, state, time, clearing), unit)
            for member, unit in enumerate(state.units)
            for clearing in CLEARING_TESTS[kind]
        ]
        if any(test > -math.inf and unit.repaired <= cleared for test, unit in tests):
            return max(cleared, Moment(state.moment.instant, max(test for test, _ in tests)))
        return cleared

    def _last_assumed_test(
        self, member: int, state: ClusterState, time: float, kind: KindOfTest
    ) -> float:
        """Return when a unit's last scheduled test between `state.moment` and `time` was due.

        Tests during an outage of the unit do not count. Return -inf if there is no test.
        """
        unit, logged = state.units[member], self.logged_outages.get(self.ids[member])
        if unit.outages or not (schedule := self.test_schedule(member, unit, kind)):
            return -math.inf
        earliest = state.moment.time - ROUNDING * schedule[1]
        while (time := test_before(*schedule, time)) >= earliest:
            if logged is None:
                return time
            (outage,) = logged.open_indices(np.array([time]), None, Moments.of([unit.returned]))
            if outage < 0:
                return time
            time = min(time, logged.begins.times[outage])
        return -math.inf


def test_before(anchor: float, period: float, time: float) -> float:
    """Return when the last test before `time` was, if tests repeat every `period` from `anchor`."""
    return anchor + period * (math.ceil((time - anchor) / period - ROUNDING) - 1)


def apply_transitions(
    cluster: Cluster,
    state: ClusterState,
    moment: Moment,
    transitions: Sequence[Transition],
    ambiguities: list[Ambiguity] | None = None,
    is_back_next: Callable[[str], bool] = lambda _: False,
) -> ClusterState:
    """Apply one moment's failures, tests, renewals and outages to `state`, and return the result.

    Unclear changes are appended to `ambiguities`. A return to service that names no work order and
    matches several outages is skipped if `is_back_next(unit)`: the unit's next journal entry is
    another such return.
    """
    units, _, cleared, partially_cleared = cluster.advanced(state, moment)
    ambiguities = [] if ambiguities is None else ambiguities
    update = _StateUpdate(
        cluster, moment, list(units), cleared, partially_cleared, ambiguities, is_back_next
    )
    update.apply(transitions)
    return ClusterState(tuple(update.units), moment, update.cleared, update.partially_cleared)


@dataclass(slots=True)
class _StateUpdate:
    """A mutable copy of some units' states, used while the changes of one moment are applied."""

    cluster: Cluster
    moment: Moment
    units: list[UnitState]
    cleared: Moment
    partially_cleared: Moment
    ambiguities: list[Ambiguity]
    is_back_next: Callable[[str], bool]
    new_outages: list[Transition] = field(default_factory=list)

    def apply(self, transitions: Sequence[Transition]) -> None:
        """Apply one moment's changes, in this order: outage ends, new outages, tests, renewals.

        A return to service that matches no earlier outage is applied last.
        """
        member_of, remaining = self.cluster.ids.index, []
        for transition in transitions:
            member = member_of(transition.subject)
            if transition.what == "back" and self._closed_by(member, transition):
                self._return_to_service(member, transition)
            else:
                remaining.append(transition)
        self._close_expired()
        if len(remaining) > 1:
            remaining.sort(key=lambda transition: _ORDER[transition.what])
        for transition in remaining:
            _HANDLERS[transition.what](self, member_of(transition.subject), transition)
        if self.new_outages:
            self._close_expired()

    def _closed_by(self, member: int, back: Transition) -> list[Transition]:
        """Return the outages of unit number `member` that a return to service would end."""
        outages = self.units[member].outages
        if back.ref == OPEN_ENDED:
            return [outage for outage in outages if not outage.until]
        return [outage for outage in outages if back.ref in (outage.ref, EVERY_REF)]

    def _return_to_service(self, member: int, back: Transition) -> None:
        """Return a unit to service. If the entry `back` is unclear, note it and maybe skip it."""
        outages = self._closed_by(member, back)
        if len(outages) > 1 and not back.ref:
            self.ambiguities.append(Ambiguity("several", back))
            if self.is_back_next(back.subject):
                return
        elif not outages and self.units[member].outages:
            self.ambiguities.append(Ambiguity("other ref", back))
        elif not outages and self.units[member].returned != self.moment:
            self.ambiguities.append(Ambiguity("not out", back))
        self._close(member, outages)
        if back.ref in ("", EVERY_REF, OPEN_ENDED):
            self.units[member] = self.units[member]._replace(returned=self.moment)

    def _take_out(self, member: int, outage: Transition) -> None:
        unit, event = self.units[member], self.cluster.events[member]
        if outage.what == "failed" and event and event.is_initiator:
            return  # An initiator occurs and is over at once, so it causes no outage.
        if outage.what == "failed" and self.cluster.ccf_event and event and event.is_hidden:
            unit = unit._replace(found_failure=self._found_failure(member))
        self.new_outages.append(outage)
        self.units[member] = unit._replace(outages=(*unit.outages, outage))

    def _found_failure(self, member: int) -> FoundFailure:
        """Return when a unit's failure was found, and since when it may have been hidden."""
        unit = self.units[member]
        if unit.found_failure and _is_failed(unit):
            return unit.found_failure._replace(moment=self.moment)

        def last_test(kind: KindOfTest) -> float:
            schedule = self.cluster.test_schedule(member, unit, kind)
            return test_before(*schedule, self.moment.time) if schedule else unit.last_test(kind)

        renewed = 0.0 if math.isnan(unit.renewed_at) else unit.renewed_at
        exposed_from = max(renewed, unit.repaired.time, last_test("proof"))
        partially = max(exposed_from, last_test("partial"))
        return FoundFailure(self.moment, self.moment.time, exposed_from, partially, renewed)

    def _test_partially(self, member: int, test: Transition) -> None:
        unit = self.units[member]
        is_recorded = unit.partial_tests_are_recorded or test.source == "journal"
        self.units[member] = unit._replace(
            partially_tested_at=self.moment.time, partial_tests_are_recorded=is_recorded
        )
        if _rules_out_common_cause(unit, self.partially_cleared):
            self.partially_cleared = self.moment

    def _test(self, member: int, test: Transition) -> None:
        """Apply a proof test. It includes a partial test, so both are then counted from now."""
        unit = self.units[member]
        is_recorded = unit.tests_are_recorded or test.source == "journal"
        self.units[member] = unit._replace(
            tested_at=self.moment.time, tests_are_recorded=is_recorded, partially_tested_at=math.nan
        )
        if _rules_out_common_cause(unit, self.partially_cleared):
            self.partially_cleared = self.moment
        if _rules_out_common_cause(unit, self.cleared):
            self._clear(self.moment)

    def _renew(self, member: int, renewal: Transition) -> None:
        """Make unit number `member` as good as new, which may also end its outages."""
        now, unit = self.moment, self.units[member]
        self.units[member] = unit._replace(
            renewed_at=now.time,
            tested_at=now.time,
            partially_tested_at=math.nan,
            repaired=now,
            returned=now,
        )
        closed = [
            outage
            for outage in unit.outages
            if outage.what == "failed" or outage.ref in ("", renewal.ref)
            if not (outage.until and outage in self.new_outages)
        ]
        self._close(member, closed)

    def _close_expired(self) -> None:
        for member, unit in enumerate(self.units):
            if unit.outages:
                expired = [out for out in unit.outages if out.until and out.until <= self.moment]
                if expired:
                    self._close(member, expired)

    def _close(self, member: int, closed: list[Transition]) -> None:
        """End the `closed` outages of unit number `member`. A failed unit then counts as repaired.

        But an outage that has just begun, on a date with no time of day, lasts until midnight. Once
        every unit of a group is repaired or renewed, an earlier common cause is ruled out.
        """
        unit = self.units[member]
        outages = [outage for outage in unit.outages if outage not in closed]
        repaired = unit.repaired
        for outage in closed:
            if outage.day_end and outage in self.new_outages:
                self.ambiguities.append(Ambiguity("whole day", outage))
                outages.append(outage._replace(until=outage.day_end, day_end=None))
            elif outage.what == "failed":
                repaired = self.moment
        if closed:
            self.units[member] = unit._replace(outages=tuple(outages), repaired=repaired)
        if repaired == self.moment:
            earliest = min([member_state.repaired for member_state in self.units])
            if earliest > self.cleared:
                self._clear(earliest)

    def _clear(self, moment: Moment) -> None:
        """Note that the group had no common-cause failure at `moment`.

        Failures found up to then are forgotten, so they no longer raise the other members' risk.
        """
        self.cleared, self.partially_cleared = moment, max(moment, self.partially_cleared)
        for member, unit in enumerate(self.units):
            if unit.found_failure and unit.found_failure.moment <= moment:
                self.units[member] = unit._replace(found_failure=None)


_HANDLERS = {
    "failed": _StateUpdate._take_out,
    "out": _StateUpdate._take_out,
    "partially tested": _StateUpdate._test_partially,
    "tested": _StateUpdate._test,
    "renewed": _StateUpdate._renew,
    "back": _StateUpdate._return_to_service,
}
"""The method for each kind of transition. Transitions of one moment are applied in this order."""
_ORDER = {what: position for position, what in enumerate(_HANDLERS)}


def _rules_out_common_cause(unit: UnitState, cleared: Moment) -> bool:
    """Return whether a test of the unit shows that no common cause has struck since `cleared`.

    If the unit was repaired or renewed after that moment, its test says nothing about the others.
    """
    return not _is_failed(unit) and unit.repaired <= cleared


def _is_failed(unit: UnitState) -> bool:
    return any(outage.what == "failed" for outage in unit.outages)
