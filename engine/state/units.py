"""The history of all the plant's events and gates: their failures, tests, renewals and outages."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from engine.model.plant_model import Model
from engine.numerics.arrays import Array
from engine.state.clock import Moment, Moments
from engine.state.readings import LoggedOutages
from engine.state.rules import Ambiguity, Cluster, UnitState
from engine.state.tracks import Track, steps_of
from engine.state.transitions import Transition


@dataclass(frozen=True, eq=False)
class UnitHistory:
    """The failures, tests, renewals and outages of all the plant's events and gates.

    `transitions` lists these changes in any order. Each concerns one event or gate, never a group.

    A proof test counts as missed if it was due by the operating time `known_until` and is not
    listed. This applies only to units that have an earlier test in the maintenance journal.
    """

    model: Model
    transitions: Sequence[Transition] = ()
    logged_outages: Mapping[str, LoggedOutages] = field(default_factory=dict)
    known_until: float = math.inf
    _tracks: dict[str, Track] = field(default_factory=dict, init=False)

    @cached_property
    def by_subject(self) -> dict[str, list[Transition]]:
        by_subject = defaultdict(list)
        for transition in self.transitions:
            by_subject[transition.subject].append(transition)
        return dict(by_subject)

    def track(self, name: str) -> Track:
        """Return the states through time of an event or a gate, and of its common-cause group."""
        if name not in self._tracks:
            cluster = self._cluster(name)
            transitions = (t for member in cluster.ids for t in self.by_subject.get(member, ()))
            self._tracks.update(
                dict.fromkeys(cluster.ids, Track.of(cluster, steps_of(transitions)))
            )
        return self._tracks[name]

    def _cluster(self, name: str) -> Cluster:
        model, index = self.model, self.model.event_index.get(name)
        if index is None:
            return Cluster((name,), (None,), None, self.logged_outages, self.known_until)
        ccf_index = model.ccf_event_of.get(index)
        indices = (index,) if ccf_index is None else model.ccf_members[ccf_index]
        events = tuple(model.events[member] for member in indices)
        ccf_event = None if ccf_index is None else model.events[ccf_index]
        return Cluster(
            tuple(e.id for e in events), events, ccf_event, self.logged_outages, self.known_until
        )

    def tracks(self, *others: str) -> list[Track]:
        """Return the states through time of each common-cause group, and of single units.

        A single unit is included if it has any history, or if its id is in `others`.
        """
        members = (self.model.events[indices[0]].id for indices in self.model.ccf_members.values())
        names = dict.fromkeys([*self.by_subject, *self.logged_outages, *members, *others])
        return list({id(track): track for track in map(self.track, names)}.values())

    @cached_property
    def ambiguities(self) -> list[Ambiguity]:
        """The journal entries whose meaning is unclear, so that the user should check them."""
        return [
            unclear
            for track in self.tracks()
            for unclear in track.ambiguities
            if unclear.transition.source == "journal" and not self._closes_a_logged_outage(unclear)
        ]

    def _closes_a_logged_outage(self, ambiguity: Ambiguity) -> bool:
        """Return whether an unclear return to service ends an outage from a log of readings.

        Such a return only seems unclear, because the maintenance journal does not have that outage.
        """
        back = ambiguity.transition
        logged = self.logged_outages.get(back.subject)
        if ambiguity.kind not in ("not out", "other ref") or back.ref or logged is None:
            return False
        begun = bisect_right(range(len(logged.begins)), back.moment, key=logged.begins.one)
        return begun > len(logged.ends) or (begun > 0 and logged.ends.one(begun - 1) >= back.moment)

    @cached_property
    def outages_with_ends(self) -> list[Transition]:
        """The outages with an end (`until`): a stated one, or midnight for a one-day outage."""
        whole_days = (
            unclear.transition for unclear in self.ambiguities if unclear.kind == "whole day"
        )
        extended = [outage._replace(until=outage.day_end) for outage in whole_days]
        return [*(outage for outage in self.transitions if outage.until), *extended]

    def lasts_to_its_end(self, outage: Transition) -> bool:
        """Return whether an outage lasts to its planned end (`until`), and is not ended sooner."""
        track = self.track(outage.subject)
        end = outage.until or outage.moment
        state = track.states[bisect_left(track.steps, end, key=lambda step: step[0])]
        return any(
            still_open.entry == outage.entry for unit in state.units for still_open in unit.outages
        )

    @cached_property
    def change_times(self) -> Array:
        """The operating times of the units' changes, including the ends of outages."""
        moments = [transition.moment for transition in self.transitions]
        moments += [outage.until for outage in self.outages_with_ends if outage.until]
        logged = (
            part.times
            for outages in self.logged_outages.values()
            for part in (outages.begins, outages.ends)
        )
        return np.concatenate([Moments.of(moments).times, *logged])

    def outages_at(self, time: float, instant: float = math.nan) -> Iterator[Transition]:
        """Yield the outages that are open at the given time, including those that a log reports."""
        times, instants = np.array([time]), np.array([instant])
        for track in self.tracks():
            (state,), _ = track.states_at(times, instants)
            for name, unit in zip(track.cluster.ids, state.units, strict=True):
                yield from unit.outages
                yield from self._logged_outage(name, unit, times, instants)

    def handed_over(self, time: float, instant: float = math.nan) -> Iterator[Transition]:
        """Yield the ended outages that led, without a break, into an outage still open at `time`.

        For example, one work permit ends as the next begins. Each yielded outage has its real end
        time in the field `until`. Outages from a log of readings are ignored.
        """
        for track in self.tracks():
            (last,) = track.moments.count_until(np.array([time]), np.array([instant])).tolist()
            for member in range(len(track.cluster.ids)):
                step = last
                while later := track.states[step].units[member].outages:
                    earlier = track.states[step - 1].units[member].outages
                    ended = (outage for outage in earlier if outage not in later)
                    yield from (
                        outage._replace(until=track.states[step].moment) for outage in ended
                    )
                    step -= 1

    def _logged_outage(
        self, name: str, unit: UnitState, times: Array, instants: Array
    ) -> Iterator[Transition]:
        if logged := self.logged_outages.get(name):
            (index,) = logged.open_indices(times, instants, Moments.of([unit.returned])).tolist()
            if index >= 0:
                until: Moment | None = logged.ends.one(index) if index < len(logged.ends) else None
                yield Transition("out", name, logged.begins.one(index), "log", until)
