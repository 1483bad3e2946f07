"""The spells that a plant's record yields."""

from collections.abc import Mapping, Sequence

import numpy as np

from engine.arrays import Array, Indices, Mask
from engine.events.event import Event
from engine.learning.spells import SURVIVED, Spells
from engine.profile.timeline import Bookings, Timeline

SOON_AFTER = 0.01
"""A failure that is entered within this share of its interval after a test was found by it."""


def _just_before(time: float) -> Array:
    return np.array([time - 1e-6 * max(abs(time), 1.0)])


def _last_proved(timeline: Timeline, event: Event, time: float) -> float:
    """When a tested unit that was found failed at this time was last known to work."""
    for _ in range(2):
        before = _just_before(time)
        (cycle,) = event.cycles(timeline.at(before))
        time = float(before[0] - cycle.since[0])
        if cycle.since[0] > SOON_AFTER * cycle.period[0] or time <= 0:
            break
    return time


def _failures(timeline: Timeline) -> tuple[dict[str, list[float]], list[str]]:
    """Each event's times of failure, and the groups whose entries do not say which one failed."""
    model, times, vague = timeline.model, dict[str, list[float]](), []
    fail_together = {group.id for group in model.groups if group.needs_all}
    for entry in (entry for entry in timeline.journal.entries if entry.what == "failed"):
        members = model.ids(entry.unit)
        if len(members) > 1 and entry.unit not in fail_together:
            vague.append(entry.unit)
            continue
        for name in members:
            times.setdefault(name, []).append(entry.moment.time)
    return times, vague


def recorded_spells(
    timeline: Timeline,
    events: Mapping[int, list[int]],
    begin: float,
    guessed: Mask,
    cuts: Sequence[float],
) -> tuple[Spells, list[str]]:
    """With them, the unit of each failure that falls in no spell. `events` gives each one's linked
    factors, and `guessed` is factors × rounds.

    Time out of service is no spell, nor is time under a guessed reading. A tested unit's last
    stretch is none until a test has shown how it ended.
    """
    model, end = timeline.model, timeline.record_ends
    failures, lost = _failures(timeline)
    at_the_end, edges = timeline.at(np.array([end])), [timeline.edges(begin, end), np.array(cuts)]
    proved: dict[str, list[float]] = {}
    for event in (model.events[index] for index in events):
        if cycles := event.cycles(at_the_end):
            own = [_last_proved(timeline, event, time) for time in failures.get(event.id, ())]
            proved[event.id] = [*own, end - cycles[0].since[0]]
            edges.append(np.array(proved[event.id]))
    cut = np.unique(np.concatenate(edges).clip(begin, end))
    stretches = timeline.stretches(cut, Bookings.none()).situations
    starts, ends = stretches.time, stretches.time + stretches.interval
    middles = (starts + ends) / 2
    unread = guessed[:, np.maximum(np.searchsorted(timeline.rounds.time, starts, "right") - 1, 0)]
    parts = []
    for index in events:
        event, times = model.events[index], failures.get(model.events[index].id, [])
        entry_ages, end_ages = event.age(stretches), event.age(stretches, stretches.interval)
        kept = ~stretches.out_of_service.get(event.id, np.zeros(len(stretches), bool))
        kept &= ~unread[events[index]].any(axis=0) & (end_ages > entry_ages)
        failed, episode = np.zeros(len(stretches), bool), np.full(len(stretches), SURVIVED)
        if event.id in proved:
            kept &= middles < max([proved[event.id][-1], *times])
            for number, (since, time) in enumerate(zip(proved[event.id], times, strict=False)):
                within = (since < middles) & (middles < time)
                episode[within] = number
                if not kept[within].any():
                    lost.append(event.id)
        else:
            for time in times:
                before = np.flatnonzero(middles < time)[-1:]
                failed[before] = True
                if not kept[before].any():
                    lost.append(event.id)
        own_spells = Spells(
            np.full(len(stretches), index),
            entry_ages,
            end_ages,
            np.ones(len(stretches)),
            failed,
            episode,
            stretches.levels,
            _found_at(ends, episode),
        )
        parts.append(own_spells.only(kept))
    return Spells.joined(parts), lost


def _found_at(ends: Array, episode: Indices) -> Array:
    """An episode's spells all belong to the time at which its failure was found."""
    found = ends.copy()
    for number in np.unique(episode[episode >= 0]):
        found[episode == number] = ends[episode == number].max()
    return found
