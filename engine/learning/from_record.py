"""Turns the plant's history (readings and journal entries) into exposure periods for learning.

An exposure period is a range of one unit's age during which the factor levels did not change. The
history is cut at every change. Each time segment gives at most one period for each visible part of
an event's failures (see `visible_parts`).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.factors.situations import Situations
from engine.learning.exposure_periods import NO_WINDOW, ExposurePeriods
from engine.learning.visible_parts import RecordedPast, VisiblePart, visible_parts
from engine.numerics.arrays import Array, Indices, Mask
from engine.profile.timeline import Segments
from engine.state.history import History
from engine.state.transitions import Transition


@dataclass
class RecordedPeriods:
    """The periods of operation in the plant's history, and the failures to warn the user about.

    `unusable` has an event or group id for each failure that cannot be used for learning.
    `backdated` has an event id for each failure that counts as found by a test, but was
    entered noticeably later than that test.
    """

    periods: list[ExposurePeriods] = field(default_factory=list)
    unusable: list[str] = field(default_factory=list)
    backdated: list[str] = field(default_factory=list)


def _failure_times(
    history: History, entries: Sequence[Transition]
) -> tuple[dict[str, set[float]], list[str]]:
    """Return the failure times by event id, and the ids of groups whose failed unit is unknown.

    `entries` are the recorded failures, each of one unit or of a group. A group's failure counts
    for all its units if they must all fail for the group to fail. Otherwise the unit is unknown.
    """
    model, times, ambiguous_groups = history.model, dict[str, set[float]](), []
    fail_together = {group.id for group in model.groups if group.needs_all}
    for entry in entries:
        members = model.event_ids(entry.subject)
        if len(members) > 1 and entry.subject not in fail_together:
            ambiguous_groups.append(entry.subject)
            continue
        for name in members:
            times.setdefault(name, set()).add(entry.moment.time)
    return times, ambiguous_groups


def _is_guessed(history: History, factors: Sequence[int], segments: Situations) -> Mask:
    """Return a mask of the `segments` (time ranges) in which any of `factors` lacks a reading."""
    guessed = np.zeros(len(segments), bool)
    for factor in factors:
        series = history.readings.get(factor)
        if series is None:
            return np.ones(len(segments), bool)
        guessed |= series.guessed[series.indices_in_force(segments.time)]
    return guessed


def periods_from_record(
    history: History,
    failed_entries: Sequence[Transition],
    events: Mapping[int, list[int]],
    span: tuple[float, float],
    cuts: Sequence[float],
) -> RecordedPeriods:
    """Return, for each event, the periods in which its unit ran at constant factor levels.

    `span` is the start and end of the history to use. `events` maps each event's index to the
    indices of its factors. `failed_entries` are the recorded failures. `cuts` are extra times at
    which a period must end.

    Time is left out if the unit is out of service, or if one of its factors lacks a reading. For a
    proof-tested unit, the time since its state was last known is left out too, because a failure in
    that time would still be hidden.
    """
    model, (begin, end) = history.model, span
    failure_times, ambiguous_groups = _failure_times(history, failed_entries)
    result = RecordedPeriods(unusable=ambiguous_groups)
    past, parts_of = RecordedPast(history, end), {}
    edges = [history.change_times(begin, end), np.array(cuts)]
    for index in events:
        event = model.events[index]
        entered = np.array(sorted(failure_times.get(event.id, ())))
        parts_of[index], late_entries = visible_parts(past, event, entered)
        edges += [part.edges for part in parts_of[index]]
        result.backdated += [event.id] * late_entries
    segments = Segments.of(history, np.unique(np.concatenate(edges).clip(begin, end))).situations

    for index, factors in events.items():
        event, parts, count = model.events[index], parts_of[index], len(segments)
        entry_ages, end_ages = event.age(segments), event.age(segments, segments.interval)
        usable = ~segments.out_of_service.get(event.id, np.zeros(count, bool))
        usable &= ~_is_guessed(history, factors, segments) & (end_ages > entry_ages)
        # These arrays are parts × segments.
        is_used = np.tile(usable, (len(parts), 1))
        failed, windows = np.zeros_like(is_used), np.full(is_used.shape, NO_WINDOW)
        used_failures = set[int]()
        for row, part in enumerate(parts):
            used_failures |= _mark_part(part, segments, is_used[row], failed[row], windows[row])
        unusable_count = len(failure_times.get(event.id, ())) - len(used_failures)
        result.unusable += [event.id] * unusable_count
        rows, columns = np.nonzero(is_used)
        ends = np.tile(segments.time + segments.interval, (len(parts), 1))
        periods = ExposurePeriods(
            event=np.full(len(rows), index),
            entry=entry_ages[columns],
            end=end_ages[columns],
            count=np.ones(len(rows)),
            failed=failed[is_used],
            failure_window=windows[is_used],
            levels=segments.levels[:, columns],
            time=_outcome_times(ends, windows)[is_used],
            share=np.array([part.share for part in parts])[rows],
        )
        result.periods.append(periods)
    return result


def _mark_part(
    part: VisiblePart, segments: Situations, is_used: Mask, failed: Mask, windows: Indices
) -> set[int]:
    """Fill in the last three arrays for one part, and return the numbers of its usable failures.

    Each array has an entry for each of the `segments`. `is_used` loses the unobserved ones.
    """
    middles, usable_failures = segments.time + segments.interval / 2, set()
    for start, stop in part.unobserved:
        is_used &= ~((start < middles) & (middles < stop))
    for number, (start, stop) in part.windows.items():
        in_window = (start < middles) & (middles < stop)
        windows[in_window] = number
        if is_used[in_window].any():
            usable_failures.add(number)
    # Two edges that differ only by rounding make a segment with no exposure.
    has_length = segments.interval > 1e-12 * np.abs(segments.time)
    for number, time in part.exact.items():
        last_segment = np.flatnonzero((middles < time) & has_length)[-1:]
        failed[last_segment] = True
        if is_used[last_segment].any():
            usable_failures.add(number)
    return usable_failures


def _outcome_times(ends: Array, windows: Indices) -> Array:
    """Return, for each period of operation, when it became known whether the unit failed in it.

    That is normally the period's end, from `ends`. If a hidden failure may lie in any of several
    periods, they all get their latest end. `windows` gives such periods the same number, 0 or more.
    """
    times = ends.copy()
    for window in np.unique(windows[windows >= 0]):
        times[windows == window] = ends[windows == window].max()
    return times
