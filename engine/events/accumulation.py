"""The cumulative hazard E that an event has built up since it was last known to be working.

The event's unavailability is 1 − exp(−E). A proof test, a repair or a renewal resets E to 0, which
the code calls clearing. The common-cause event of a proof-tested group has such an E too.

While E builds up, risk factors may change their levels, and members of the group may be renewed.
The past is therefore cut into pieces at those changes, and the hazards of the pieces are added up.

An argument named `segments` describes periods of time, each by the plant's state at its start. The
mask `follows` is true where a period continues the previous one.
"""

from dataclasses import replace
from itertools import pairwise
from typing import Protocol

import numpy as np

from engine.events.event import ROUNDING, Event
from engine.events.methods import Method
from engine.factors.known_past import KnownPast, TimeRange
from engine.factors.situations import Situations
from engine.numerics.arrays import (
    Array,
    Indices,
    Mask,
    distinct_columns,
    running_sums,
)

MAX_PIECES_AT_ONCE = 20_000
"""About this many pieces of the past are evaluated in one array, to limit memory."""
MAX_EXACT_PIECES = 50
"""In a Monte Carlo run, a history with more changes than this is approximated by `_pool_pieces`."""
POOLING_BLOCKS = 12
"""The number of equal blocks of time into which `_pool_pieces` cuts a long history."""
CERTAIN_HAZARD = 50.0
"""The cumulative hazard at which failure is certain, to the precision of a float.

A running sum caps each term at this value, because it would otherwise lose its small terms.
"""


class AccumulatingEvent(Protocol):
    """The interface of an event that has a hazard rate, which can be integrated over time.

    `members` is empty unless the event is the common-cause event of a group.
    """

    @property
    def id(self) -> str: ...
    @property
    def factors(self) -> tuple[int, ...]: ...
    @property
    def members(self) -> tuple[Event, ...]: ...
    @property
    def units(self) -> tuple[Event, ...]: ...
    def time_since_new(self, situations: Situations) -> Array: ...
    def hazard_rate(self, situations: Situations, method: Method, after: Array) -> Array: ...
    def cumulative_hazard(
        self, situations: Situations, method: Method, after: Array | float, duration: Array
    ) -> Array: ...


def hazard_over_last(
    event: AccumulatingEvent, situations: Situations, method: Method, duration: Array
) -> Array:
    """Return an event's cumulative hazard over the `duration` that ends at each situation's time.

    The factor levels that applied during that time are used, as far as they are known.
    """
    if situations.as_of is None or not (event.factors or event.members):
        return event.cumulative_hazard(situations, method, -duration, duration)
    since_known = np.minimum(situations.time - situations.as_of, duration)
    if since_known.any():
        hidden = event.cumulative_hazard(situations, method, -since_known, since_known)
    else:
        hidden = 0 * duration
    if (since_known < duration).any():
        reduced = situations.only_units(event.id, *(member.id for member in event.members))
        hidden = hidden + _past_hazard(
            event, reduced, method, reduced.time - duration, reduced.time - since_known
        )
    return hidden


def _past_hazard(
    event: AccumulatingEvent, situations: Situations, method: Method, start: Array, end: Array
) -> Array:
    """Return an event's cumulative hazard between the past operating times `start` and `end`.

    The period is split wherever a risk factor changed level or a group member was renewed. In a
    Monte Carlo run, a period with many such changes is approximated.
    """
    members, time_range = [member.id for member in event.members], (start.min(), end.max())
    if situations.draws is None:
        change_count = situations.past.count_changes(event.factors, members, time_range)
        if change_count * len(situations) > MAX_PIECES_AT_ONCE:
            return _past_hazard_by_running_sums(event, situations, method, start, end)
    changes = situations.past.change_times(event.factors, members, time_range)
    if not len(changes):
        earlier = with_past_state(event, situations, start)
        return event.cumulative_hazard(earlier, method, start - situations.time, end - start)
    if situations.draws is None or len(changes) <= MAX_EXACT_PIECES:
        cuts = np.r_[-np.inf, changes, np.inf][:, None].clip(start, end)
        return _sum_of_pieces(
            event, situations, method, cuts[:-1], cuts[:-1], np.diff(cuts, axis=0)
        )
    result = np.zeros(len(situations))
    examples, group_of = distinct_columns(np.array([start, end]))
    for group, example in enumerate(examples):
        if start[example] < end[example]:
            indices = np.flatnonzero(group_of == group)
            pools = _pool_pieces(event, situations.past, (start[example], end[example]))
            pieces = (np.repeat(values[:, None], len(indices), axis=1) for values in pools)
            result[indices] = _sum_of_pieces(event, situations.take(indices), method, *pieces)
    return result


def _sum_of_pieces(
    event: AccumulatingEvent, situations: Situations, method: Method, *pieces: Array
) -> Array:
    """Return an event's cumulative hazard, summed over several past periods, in each situation.

    `pieces` are three arrays, each periods × situations: the times at which to look up the risk
    factors' levels, the periods' start times, and the periods' durations.
    """
    result, step = np.zeros(len(situations)), max(MAX_PIECES_AT_ONCE // len(situations), 1)
    for first in range(0, len(pieces[0]), step):
        level_times, starts, durations = (values[first : first + step].ravel() for values in pieces)
        tiled = situations.take(np.arange(len(durations)) % len(situations))
        earlier = with_past_state(event, tiled, level_times)
        hazards = event.cumulative_hazard(earlier, method, starts - tiled.time, durations)
        result += hazards.reshape(-1, len(situations)).sum(axis=0)
    return result


def _pool_pieces(
    event: AccumulatingEvent, past: KnownPast, time_range: TimeRange
) -> tuple[Array, Array, Array]:
    """Approximate a long history by a few periods with constant factor levels, for speed.

    `time_range` is cut into equal blocks, and at renewals. In each block, all the periods with the
    same levels are merged into one. Three arrays describe the merged periods: the times at which to
    look up their levels, their start times, and their durations.
    """
    renewals = past.change_times((), [member.id for member in event.members], time_range)
    blocks = np.union1d(np.linspace(*time_range, POOLING_BLOCKS + 1), renewals)
    cuts = np.union1d(blocks, past.change_times(event.factors, (), time_range))
    starts, durations = cuts[:-1], np.diff(cuts)
    pool = np.searchsorted(blocks, starts, "right")
    for levels in (past.level_at(f, starts) for f in event.factors if f in past.levels):
        pool = np.unique(pool * (levels.max() + 1) + levels, return_inverse=True)[1]
    _, firsts, pool = np.unique(pool, return_index=True, return_inverse=True)
    lengths = np.bincount(pool, durations).astype(float)
    # Centring each period on its mean time keeps the result exact for a linear hazard rate.
    centres = np.bincount(pool, durations * (starts + durations / 2)) / lengths
    return starts[firsts], np.maximum(centres - lengths / 2, starts[firsts]), lengths


def _past_hazard_by_running_sums(
    event: AccumulatingEvent, situations: Situations, method: Method, start: Array, end: Array
) -> Array:
    """Return each situation's cumulative hazard between the operating times `start` and `end`.

    For speed, situations with the same history of renewals and factor levels share one running sum.
    """
    renewals = [
        (situations.time - unit.time_since_new(situations)).round(6) for unit in event.units
    ]
    levels = [
        np.where(_has_no_reading_yet(situations, f), _default_past_levels(situations)[f], -1)
        for f in event.factors
    ]
    traits = np.array([*renewals, *levels])
    examples, group_of = distinct_columns(traits)
    result = np.empty(len(situations))
    for group, example in enumerate(examples.tolist()):
        indices = np.flatnonzero(group_of == group)
        times, positions = np.unique(np.r_[start[indices], end[indices]], return_inverse=True)
        earliest = situations.single(indices[start[indices].argmin()])
        cache_key = (event, method, *traits[:, example].tolist())
        cache = situations.past.hazard_cache.setdefault(cache_key, {})
        to_start, to_end = np.split(
            _running_sum(event, earliest, method, times, cache)[positions], 2
        )
        result[indices] = to_end - to_start
    return result


def _running_sum(
    event: AccumulatingEvent,
    situation: Situations,
    method: Method,
    times: Array,
    cache: dict[TimeRange, float],
) -> Array:
    """Return an event's cumulative hazard from `times[0]` to each of the sorted operating `times`.

    `situation` is one state of the plant, with its history. `cache` maps time ranges to their
    cumulative hazards, for reuse by later calls.
    """
    members, time_range = [member.id for member in event.members], (times[0], times[-1])
    block_edges = situation.past.change_times(
        event.factors, members, time_range, every=MAX_PIECES_AT_ONCE
    )
    totals, so_far = np.zeros(len(times)), 0.0
    for block in pairwise(np.union1d(block_edges, time_range).tolist()):
        inside = (block[0] < times) & (times < block[1])
        if inside.any() or block not in cache:
            changes = situation.past.change_times(event.factors, members, block)
            cuts = np.unique(np.r_[block, changes, times[inside]])
            earlier = with_past_state(event, situation.repeat(len(cuts) - 1), cuts[:-1])
            pieces = event.cumulative_hazard(
                earlier, method, cuts[:-1] - earlier.time, np.diff(cuts)
            )
            running = np.cumsum(np.minimum(pieces, CERTAIN_HAZARD))
            totals[inside] = so_far + running[np.searchsorted(cuts[1:], times[inside])]
            cache[block] = running[-1]
        so_far += cache[block]
        totals[times == block[1]] = so_far
    return totals


def _default_past_levels(situations: Situations) -> Indices:
    """Return each risk factor's assumed past level, for use when the factor has no readings."""
    return situations.levels if situations.past_levels is None else situations.past_levels


def _has_no_reading_yet(situations: Situations, factor: int) -> Mask:
    """Return a mask of the situations whose known history has no reading of the risk factor."""
    as_of = situations.time if situations.as_of is None else situations.as_of
    return situations.past.is_before_first_reading(factor, as_of)


def with_past_state(
    event: AccumulatingEvent | Event, situations: Situations, times: Array
) -> Situations:
    """Return the situations with an event's risk factors at the levels that they had at `times`.

    For a common-cause event, each group member also gets the last renewal that it had by `times`.
    """
    past, levels = situations.past, _default_past_levels(situations).copy()
    for factor in (factor for factor in event.factors if factor in past.levels):
        recorded = past.level_at(factor, times)
        levels[factor] = np.where(_has_no_reading_yet(situations, factor), levels[factor], recorded)
    result = replace(situations, levels=levels)
    for member in event.members:
        new_at = situations.time - member.time_since_new(situations)
        is_earlier_unit = times < new_at - ROUNDING * np.abs(new_at)
        if is_earlier_unit.any():
            earlier_renewal = past.last_renewal(member.id, times)
            renewed = np.where(
                is_earlier_unit, earlier_renewal, result.renewed_at.get(member.id, np.nan)
            )
            result = result.with_age([member.id], np.nan, is_earlier_unit)
            result = replace(result, renewed_at={**result.renewed_at, member.id: renewed})
    return result


def hazard_in_segments(
    event: AccumulatingEvent, segments: Situations, method: Method, follows: Mask, cleared: Array
) -> Array:
    """Return an event's cumulative hazard from the time `cleared` to the start of each period.

    Unlike in `hazard_carried_since`, the hazard from before the first period is counted too.
    """
    hidden = hazard_carried_since(event, segments, method, follows, cleared)
    first_of_case = np.flatnonzero(~follows)[np.cumsum(~follows) - 1]
    cleared_earlier = np.flatnonzero(cleared < segments.time[first_of_case])
    if len(cleared_earlier):
        durations = segments.time[first_of_case[cleared_earlier]] - cleared[cleared_earlier]
        examples, group_of = distinct_columns(
            np.array([first_of_case[cleared_earlier], durations.astype(np.float32)])
        )
        first_segments = segments.take(first_of_case[cleared_earlier[examples]])
        hidden[cleared_earlier] += hazard_over_last(
            event, first_segments, method, durations[examples]
        )[group_of]
    return hidden


def hazard_carried_since(
    event: AccumulatingEvent, segments: Situations, method: Method, follows: Mask, cleared: Array
) -> Array:
    """Return an event's cumulative hazard from the time `cleared` to the start of each period.

    `segments` holds the periods. `follows` is false for each period that starts a new series of
    consecutive periods. Hazard from before the start of the series is not counted.
    """
    time, case = segments.time, np.cumsum(~follows) - 1
    ends, indices = time + segments.interval, np.arange(len(time))
    per_segment = np.minimum(
        event.cumulative_hazard(segments, method, 0.0, ends - time), CERTAIN_HAZARD
    )
    before = running_sums(np.where(follows, np.roll(per_segment, 1), 0.0), follows)
    since = np.clip(cleared, time[np.flatnonzero(~follows)][case], time)
    # numpy sorts complex numbers by their real part first, so this finds the segment in which the
    # event was cleared within the same case.
    cleared_in = np.searchsorted(case + 1j * time, case + 1j * since, "right") - 1
    reduced = segments.only_units(event.id, *(member.id for member in event.members))
    clearing, remaining = reduced.take(cleared_in), np.maximum(ends[cleared_in] - since, 0.0)
    after_clearing = event.cumulative_hazard(clearing, method, since - clearing.time, remaining)
    between = before - before[np.minimum(cleared_in + 1, indices)]
    return np.where(cleared_in < indices, after_clearing + between, 0.0)
