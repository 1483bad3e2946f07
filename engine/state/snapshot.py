"""The plant at one moment of its history, to which hypothetical actions can be applied."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from engine.factors.situations import Situations
from engine.numerics.arrays import Mask, distinct_columns
from engine.state.batches import StateWriter
from engine.state.clock import Moment, Moments
from engine.state.history import History, with_readings
from engine.state.readings import Series
from engine.state.rules import Cluster, ClusterState, apply_transitions
from engine.state.transitions import Transition
from engine.state.units import UnitHistory

MaskedTransitions = Sequence[tuple[Transition, Mask]]
"""Hypothetical transitions, each with a mask that selects the cases in which it happens."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The plant's state at one moment (`situation`), together with the `history` that led to it.

    `instant` is the date that the user asked about, in Unix seconds, or NaN if there is none.
    """

    history: History
    situation: Situations
    instant: float = math.nan
    _states: dict[Cluster, tuple[Cluster, ClusterState]] = field(default_factory=dict, init=False)

    @cached_property
    def moment(self) -> Moment:
        """The date and the operating time of the snapshot."""
        clock = self.history.clock
        time_comes_from_date = clock.is_invented and not math.isnan(self.instant)
        time = math.nan if time_comes_from_date else float(self.situation.time[0])
        return clock.moment(instant=self.instant, time=time)

    @cached_property
    def outages(self) -> list[Transition]:
        """The present outages. A switch (house event) not in its default position counts as one.

        An outage that is not in the history, such as a what-if, begins at the snapshot's moment.
        """
        situation, now = self.situation, self.moment
        in_history = self.history.units.outages_at(situation.time[0], self.instant)
        outages = [outage for outage in in_history if situation.is_out(outage.subject)]
        listed_units = {outage.subject for outage in outages}
        stated = (
            u for u in situation.out_of_service if situation.is_out(u) and u not in listed_units
        )
        outages += [Transition("out", unit, now) for unit in stated]
        for switch in (switch for switch, turned in situation.turned_switches.items() if turned[0]):
            series, since = self.history.switches.get(switch), now
            moment = situation.time, np.array([self.instant])
            if series and series.is_turned(*moment)[0]:
                changes = series.level_changes().moments
                since = changes.one(changes.count_until(*moment)[0] - 1)
            outages.append(Transition("reading", switch, since, "log", level=1))
        return outages

    @cached_property
    def handed_over(self) -> list[Transition]:
        """The ended outages that led, without a break, into a unit's present outage.

        For example, one work permit ends just as the next begins. The unit never returned to
        service, so its allowed outage time still runs from the start of the first permit.
        """
        in_history = self.history.units.handed_over(self.situation.time[0], self.instant)
        return [outage for outage in in_history if self.situation.is_out(outage.subject)]

    @property
    def out_since(self) -> float:
        """The operating time at which the earliest of the present outages began.

        Outages of one unit that follow each other without a break count as one outage.
        """
        begins = [outage.moment.time for outage in self.outages + self.handed_over]
        return min([*begins, self.moment.time])

    def without_outages(self) -> History:
        """Return the history without the present outages, as a baseline for the risk they add.

        Earlier outages that led into the present ones without a break are removed too. The history
        stops at the snapshot's moment, and every factor then stays at its present level.
        """
        history, now, situation = self.history, self.moment, self.situation
        removed = {(out.subject, out.moment, out.ref) for out in self.outages + self.handed_over}
        transitions = [
            fact
            for fact in history.units.transitions
            if fact.moment <= now or fact.source == "model"
            if fact.what not in ("out", "failed")
            or (fact.subject, fact.moment, fact.ref) not in removed
        ]
        since = {out.subject: out.moment for out in self.outages if out.source == "log"}
        logged = {
            name: outages.before(since.get(name, now))
            for name, outages in history.units.logged_outages.items()
        }
        switches = {
            name: series.ending_with(since.get(name, now), 0, math.nan)
            for name, series in history.switches.items()
        }
        levels = [
            Transition(
                "reading",
                factor.id,
                level=situation.levels[index, 0],
                value=situation.readings[index, 0],
            )
            for index, factor in enumerate(situation.factors)
        ]
        units = UnitHistory(history.model, transitions, logged, now.time)
        shortened = replace(
            history, units=units, switches=switches, default_situation=situation.only_units()
        )
        ages = {
            name: Series(Moments.of([now]), np.zeros(1, int), age, np.zeros(1, bool))
            for name, age in situation.stated_ages.items()
        }
        return replace(shortened, ages=ages).with_transitions(levels, now.time)

    def situations_after(
        self, transitions: MaskedTransitions, count: int, start: Situations | None = None
    ) -> Situations:
        """Return `count` copies of the plant's present state, with hypothetical changes made now.

        Each of the `transitions` is a change, such as a test, and a mask of the copies that get it.
        `start`, if given, is the state to copy. For speed, `start` may omit irrelevant units.
        """
        writer = StateWriter((start or self.situation).repeat(count))
        by_cluster: dict[Cluster, list[tuple[Transition, Mask]]] = defaultdict(list)
        readings = []
        for transition, where in transitions:
            if transition.what == "reading":
                readings.append((transition, where))
            else:
                track = self.history.units.track(transition.subject)
                by_cluster[track.cluster].append((transition, where))
            if transition.what == "renewed":
                writer.forget_age(transition.subject, where)
        for recorded_cluster, changes in by_cluster.items():
            cluster, state = self._present_state(recorded_cluster)
            now = max(self.moment, state.moment)
            masks = np.array([where for _, where in changes])
            distinct_cases, state_indices = distinct_columns(masks)
            dated = [transition._replace(moment=now) for transition, _ in changes]
            states = [
                apply_transitions(cluster, state, now, list(compress(dated, is_chosen)))
                for is_chosen in masks[:, distinct_cases].T.tolist()
            ]
            writer.write(cluster, states, state_indices)
        return with_readings(self.history.model, writer.finish(), readings)

    def _present_state(self, cluster: Cluster) -> tuple[Cluster, ClusterState]:
        """Return the units `cluster` without their `logged_outages`, and their present state.

        A unit that is out of service now, for any reason, has an outage in the returned state.
        """
        if cluster not in self._states:
            track = self.history.units.track(cluster.ids[0])
            (state,), _ = track.states_at(self.situation.time, np.array([self.instant]))
            now = max(self.moment, state.moment)
            units = [
                unit._replace(outages=(Transition("out", name),))
                if self.situation.is_out(name) and not unit.outages
                else unit
                for name, unit in zip(cluster.ids, state.units, strict=True)
            ]
            state = cluster.advanced(state, now)._replace(units=tuple(units))
            self._states[cluster] = replace(cluster, logged_outages={}), state
        return self._states[cluster]
