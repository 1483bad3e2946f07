"""The journal of renewals, tests, failures and outages, and the state that it leaves."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from engine.arrays import Array, Mask
from engine.events.event import ROUNDING
from engine.model import Model
from engine.situations import Situations

What = Literal["renewed", "tested", "failed", "out", "back"]


class Moment(NamedTuple):
    """An operating time and, if it was given as a date, that date in Unix seconds."""

    time: float
    instant: float = np.nan

    def is_past(self, times: Array, instants: Array) -> Mask:
        """Dates decide where both have one, since operating time stands still in a stop."""
        dated = ~np.isnan(instants + self.instant)
        return np.where(dated, self.instant <= instants, self.time <= times + 1e-12 * np.abs(times))


@dataclass(frozen=True)
class Entry:
    id: int
    unit: str
    what: What
    moment: Moment
    until: Moment | None = None


@dataclass
class Ledger:
    """Each event's or gate's state at some moments, as the entries are taken in order."""

    model: Model
    times: Array
    instants: Array
    renewed: dict[str, Array] = field(default_factory=dict)
    tested: dict[str, Array] = field(default_factory=dict)
    tests_are_recorded: dict[str, Mask] = field(default_factory=dict)
    found_failed: dict[str, Array] = field(default_factory=dict)
    out: dict[str, Mask] = field(default_factory=dict)

    def enter(self, entry: Entry) -> None:
        past = entry.moment.is_past(self.times, self.instants)
        if not past.any():
            return
        time = np.minimum(entry.moment.time, self.times)
        if (time == time[0]).all():
            # Most entries come before the whole of a long log, and need no room for each row.
            time = np.broadcast_to(time[0], time.shape)
        for name in self.model.ids(entry.unit):
            if entry.what in ("renewed", "tested"):
                self._proved(name, entry.what, past, time)
            if entry.what in ("renewed", "back") and name in self.out:
                self.out[name] = self.out[name] & ~past
            if takes_out(self.model, entry, name):
                over = entry.until.is_past(self.times, self.instants) if entry.until else False
                self.out[name] = self.out.get(name, False) | (past & ~np.asarray(over))
                if entry.what == "failed":
                    self._note(self.found_failed, name, past, time)

    def _proved(self, name: str, what: What, past: Mask, time: Array) -> None:
        self._note(self.tested, name, past, time)
        if what == "renewed":
            self._note(self.renewed, name, past, time)
        else:
            self.tests_are_recorded[name] = self.tests_are_recorded.get(name, False) | past
        for other in self.found_failed.keys() - {name}:
            if (cause := self._cause_of(name)) is not None and cause == self._cause_of(other):
                self._note(self.found_failed, other, past, np.nan)

    def _cause_of(self, name: str) -> int | None:
        return self.model.shared_causes.get(self.model.event_index.get(name, -1))

    @staticmethod
    def _note(times: dict[str, Array], name: str, where: Mask, time: Array | float) -> None:
        if where.all():
            times[name] = np.broadcast_to(time, where.shape)
        else:
            times[name] = np.where(where, time, times.get(name, np.nan))


def takes_out(model: Model, entry: Entry, name: str) -> bool:
    """An initiator that failed has just occurred, and is over."""
    if entry.what != "failed":
        return entry.what == "out"
    return name not in model.event_index or not model.events[model.event_index[name]].is_initiator


@dataclass(frozen=True)
class Journal:
    """`entries` are in the order in which they happened."""

    model: Model
    entries: Sequence[Entry] = ()

    @property
    def edges(self) -> Array:
        moments = [m for entry in self.entries for m in (entry.moment, entry.until) if m]
        return np.array([moment.time for moment in moments])

    def ledger(self, times: Array, instants: Array | None = None) -> Ledger:
        undated = np.full(len(times), np.nan)
        ledger = Ledger(self.model, times, undated if instants is None else instants)
        for entry in self.entries:
            ledger.enter(entry)
        return ledger

    def applied(
        self, situations: Situations, ledger: Ledger, record_ends: float | None = None
    ) -> Situations:
        """With their ages, tests and outages. A test that is due is taken as made, unless one is
        overdue. Before `record_ends`, no test is taken as made that the journal should have."""
        new, overdue = self.model.as_new(), {}
        now = situations.time if record_ends is None else record_ends
        for event in self.model.ageing:
            if event.id in ledger.tests_are_recorded and (cycles := event.cycles(new)):
                late = now - ledger.tested[event.id] >= cycles[0].period[0] * (1 - ROUNDING)
                known = situations.time < now
                overdue[event.id] = ledger.tests_are_recorded[event.id] & (late | known)
        for name, out in ledger.out.items():
            situations = situations.with_service([name], out=True, where=out)
        return replace(
            situations,
            renewed_at=ledger.renewed,
            tested_at=ledger.tested,
            overdue=overdue,
            found_failed=ledger.found_failed,
        )

    def named_out(self, ledger: Ledger) -> dict[str, Mask]:
        """By the journal's own names: a group where all of it is out, and else its members."""
        named, left = {}, dict(ledger.out)
        for unit in dict.fromkeys(e.unit for e in self.entries if e.what in ("out", "failed")):
            members = self.model.ids(unit)
            if len(members) > 1 and all(name in left for name in members):
                named[unit] = np.all([left[name] for name in members], axis=0)
                left.update({name: left[name] & ~named[unit] for name in members})
        return {unit: out for unit, out in (named | left).items() if out.any()}

    def contradictions(self) -> list[Entry]:
        """Each `back` of a unit that was not out."""
        until: dict[str, float] = defaultdict(lambda: -np.inf)
        found = []
        for entry in self.entries:
            names = self.model.ids(entry.unit)
            if entry.what == "back" and all(until[name] < entry.moment.time for name in names):
                found.append(entry)
            for name in names:
                if takes_out(self.model, entry, name):
                    until[name] = max(until[name], entry.until.time if entry.until else np.inf)
                elif entry.what in ("back", "renewed"):
                    until[name] = -np.inf
        return found

    def open_outages(self, moment: Moment) -> list[Entry]:
        """Those that have no end in the journal, by that moment."""
        times, instants = np.array([moment.time]), np.array([moment.instant])
        began: dict[str, Entry] = {}
        for entry in (e for e in self.entries if e.moment.is_past(times, instants)[0]):
            for name in self.model.ids(entry.unit):
                if takes_out(self.model, entry, name) and entry.until is None:
                    began.setdefault(name, entry)
                elif entry.what in ("back", "renewed"):
                    began.pop(name, None)
        return list(dict.fromkeys(began.values()))
