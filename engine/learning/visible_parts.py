"""Splits a unit's recorded failures by how they were found, and bounds the time of each.

Most units' failures are all seen at once. A proof-tested unit has up to three visible parts, each
with a share of its hazard: the failures that diagnostics detect at once, those that a partial test
finds, and those that only a proof test finds. The failures that no test finds are never seen.

A failure that a test finds happened at some time after its part was last cleared. A hidden part is
not observed between its last test and a repair, a renewal or the end of the record, because a
failure in that time is never entered.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.events.coverage import Coverage, HiddenPart
from engine.events.event import Event
from engine.factors.situations import Situations
from engine.numerics.arrays import Array, Mask
from engine.state.history import History
from engine.state.transitions import TransitionKind

MAX_DETECTION_DELAY = 0.1
"""The longest delay between a test and a failure's journal entry for which the failure counts as
found by that test.

The delay is a share of the test's interval.
"""
NEGLIGIBLE_DELAY = 0.01
"""The longest delay between a test and a failure's journal entry that needs no warning.

The delay is a share of the test's interval.
"""
_ENTRY_OF_TEST: dict[str, TransitionKind] = {
    "proof test": "tested",
    "partial test": "partially tested",
}

Span = tuple[float, float]


class VisiblePart(NamedTuple):
    """A `share` of a unit's hazard whose failures are all found in the same way.

    `exact` has the times of the failures that were seen at once. `windows` has the span in which
    each other failure may have happened. Both are keyed by the failure's number among the unit's
    failures. In the spans `unobserved`, a failure of this part would not have been entered.
    """

    share: float
    exact: Mapping[int, float] = {}
    windows: Mapping[int, Span] = {}
    unobserved: Sequence[Span] = ()

    @property
    def edges(self) -> Array:
        """The times at which an exposure period must end."""
        return np.ravel([*self.windows.values(), *self.unobserved])


def _just_before(times: Array) -> Array:
    return times - 1e-6 * np.maximum(np.abs(times), 1.0)


class RecordedPast:
    """Answers questions about the plant's `history` up to the operating time `end`."""

    def __init__(self, history: History, end: float) -> None:
        self.final_situation = history.situations(np.array([end]))
        self._times = defaultdict[tuple[str, str], list[float]](list)
        for transition in history.units.transitions:
            self._times[transition.subject, transition.what].append(transition.moment.time)
        # A state covers the whole plant and is slow to work out, so the latest ones are kept.
        self._situations = lru_cache(8)(lambda times: history.situations(np.array(times)))

    def times_of(self, event: Event, what: TransitionKind) -> Array:
        return np.array(self._times[event.id, what])

    def just_before(self, times: Array) -> Situations:
        return self._situations(tuple(_just_before(times)))


class _Tests(NamedTuple):
    """The tests of one kind on one unit. `kind` is "proof test" or "partial test"."""

    past: RecordedPast
    event: Event
    kind: str

    def part_in(self, situations: Situations) -> HiddenPart:
        """Return the part of the unit's failures for which this is the least test that finds it."""
        parts = self.event.hidden_parts(situations)
        return next(part for part in parts if part.cleared_by == self.kind)

    def cleared_before(self, times: Array) -> Array:
        """Return when that part was last cleared before each of the `times`."""
        before = self.past.just_before(times)
        return before.time - self.part_in(before).since_cleared

    def are_made_at(self, times: Array) -> Mask:
        """Return whether a test is recorded or assumed at each of the `times`."""
        before = self.past.just_before(times)
        is_due = self.part_in(before).cycles[0].until_next <= 2 * (times - before.time)
        recorded = self.past.times_of(self.event, _ENTRY_OF_TEST[self.kind])
        return is_due | np.isin(times, recorded)

    def found(self, entered: Array) -> tuple[Array, Array]:
        """Return when a test found each failure that was `entered`, and the delay of its entry.

        The time is -inf if no such test found it. The delay is a share of the test's interval.
        """
        before = self.past.just_before(entered)
        cycle = self.part_in(before).cycles[0]
        delay = cycle.since_test / cycle.period
        # Diagnostics find failures soon after a test too. The second limit keeps the ones that are
        # mistaken for a test's to about 1% of all failures.
        is_soon = delay <= MAX_DETECTION_DELAY
        is_soon &= delay * self.event.coverage.diagnostic <= NEGLIGIBLE_DELAY
        # The unit must not have been repaired between the test and the entry. A renewal restarts
        # the test schedule, but does not count as a test.
        is_soon &= cycle.since_cleared == cycle.since_test
        is_soon &= cycle.since_cleared < self.event.time_since_new(before) * (1 - 1e-9)
        at_entry = np.where(self.are_made_at(entered), entered, -np.inf)
        found_at = np.where(is_soon, before.time - cycle.since_test, at_entry)
        return found_at, np.where(is_soon, (entered - found_at) / cycle.period, 0.0)


def visible_parts(
    past: RecordedPast, event: Event, entered: Array
) -> tuple[list[VisiblePart], int]:
    """Return the visible parts of a unit's failures, and the number that were entered late.

    `entered` holds the sorted times of the failures in the journal. An entry is late if it came
    over `NEGLIGIBLE_DELAY` after the test that found the failure.
    """
    hidden_parts = event.hidden_parts(past.final_situation)
    if not hidden_parts:
        return [VisiblePart(1.0, dict(enumerate(entered)))], 0
    coverage = event.coverage
    # The proof test comes first, and also finds the part after it. A test that finds nothing is
    # left out.
    tested_parts = [part for part in hidden_parts if part.cycles and coverage.proof]
    all_tests = [_Tests(past, event, part.cleared_by) for part in tested_parts]

    # Each failure belongs to the latest test that can have found it.
    found_at, delays = np.full(len(entered), -np.inf), np.zeros(len(entered))
    finder = np.zeros(len(entered), int)
    for position, tests in enumerate(all_tests):
        times, test_delays = tests.found(entered)
        is_later = _just_before(times) > found_at
        found_at[is_later], delays[is_later] = times[is_later], test_delays[is_later]
        finder[is_later] = position
    # With no diagnostics, a failure that no test found was hidden until something else showed it.
    is_hidden = np.isfinite(found_at) | (coverage.diagnostic == 0)
    found_at = np.where(np.isfinite(found_at), found_at, entered)

    detected = {number: time for number, time in enumerate(entered) if not is_hidden[number]}
    parts = [VisiblePart(coverage.diagnostic, detected)]
    for position, part in enumerate(tested_parts):
        finders = all_tests[: position + 1]
        numbers = np.flatnonzero(is_hidden & (finder <= position))
        found = found_at[numbers]
        spans = zip(finders[-1].cleared_before(found), found, strict=True)
        windows = dict(zip(numbers.tolist(), spans, strict=True))
        unobserved = list(_unobserved(finders, entered, found))
        parts.append(VisiblePart(part.share, windows=windows, unobserved=unobserved))
    return [part for part in parts if part.share > 0], int((delays > NEGLIGIBLE_DELAY).sum())


def _unobserved(finders: Sequence[_Tests], entered: Array, found: Array) -> Iterator[Span]:
    """Yield the spans before each failure's entry, each renewal and the end that no test covers.

    `finders` are the tests that find one hidden part, with the least of them last. `found` holds
    the times at which a failure that may belong to this part was found.
    """
    past, event, _ = tests = finders[-1]
    stops = [(entered, tests.cleared_before(entered))]
    # A unit with a perfect test and no diagnostics is taken to have worked when it was renewed.
    if event.coverage != Coverage():
        renewals = past.times_of(event, "renewed")
        is_tested = np.any([finder.are_made_at(renewals) for finder in finders], axis=0)
        stops.append((renewals[~is_tested], tests.cleared_before(renewals)[~is_tested]))
    end = past.final_situation.time
    stops.append((end, end - tests.part_in(past.final_situation).since_cleared))
    for stop, last_cleared in np.concatenate(stops, axis=1).T:
        yield found[found <= stop].max(initial=last_cleared), stop
