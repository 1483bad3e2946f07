"""The record as of one recording, in the terms of today's model."""

import contextlib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine.arrays import Array
from engine.model import Model
from engine.record.journal import Entry, Journal, Moment
from kb.calendar import SECONDS_IN_AN_HOUR, Calendar, instant
from kb.findings import Findings, Place, refuse
from kb.indexes import factor_index, outage_index, switch_index
from kb.record.rows import METER, OUTAGES, JournalRow, Meter
from kb.store.database import in_memory
from kb.store.record import SERIES, RecordTables, Stored, last_recording
from kb.wording import listing, quoted

Connect = Callable[[], contextlib.AbstractContextManager[Database]]
WITHOUT_OFFSET = len("2026-01-01 00:00:00")


@dataclass(frozen=True, eq=False)
class Record:
    """`number` is the last recording, or 0. `entries` are those in force, by id.

    `names` gives, for each of the model's factors and switches, those that it was recorded under.
    `calendar` has the pairs of date and operating time that the readings give.
    """

    name: str
    model: Model
    number: int
    entries: Mapping[int, JournalRow]
    names: Mapping[str, Sequence[str]]
    strangers: Sequence[str]
    calendar: Calendar
    connect: Connect = in_memory

    @classmethod
    def empty(cls, name: str, model: Model) -> "Record":
        calendar = Calendar.of(model.settings, np.empty(0), np.empty(0))
        return cls(name, model, 0, {}, {}, (), calendar)

    def place_of(self, entry: Entry) -> Place:
        return Place(self.name, spot=f"journal entry {entry.id}")

    def journal(self, calendar: Calendar | None = None) -> Journal:
        """With no pair to go by but its own, or none, the dates still keep their spacing."""
        calendar = calendar or self.calendar
        if not calendar.is_known:
            rows = self.entries.values()
            pairs = np.array([(row.instant, row.operating_time) for row in rows], float).reshape(
                -1, 2
            )
            times = pairs[:, 1] / Meter.of(self.model.settings).scale
            calendar = Calendar.of(self.model.settings, pairs[:, 0], times)
        if not calendar.is_known:
            instants = [row.instant for row in self.entries.values() if row.instant is not None]
            calendar = from_nothing(calendar, min(instants, default=0.0))
        index, entries = outage_index(self.model), []
        for number, row in self.entries.items():
            if unit := index.find(row.unit):
                moment = self._moment(row.date, row.operating_time, calendar)
                until = self._moment(row.until_date, row.until_time, calendar)
                if moment:
                    entries.append(Entry(number, unit, row.what, moment, until))
        entries.sort(key=lambda entry: (entry.moment.time, _tie_break(entry.moment, calendar)))
        return Journal(self.model, entries)

    def _moment(self, date: str | None, time: float | None, calendar: Calendar) -> Moment | None:
        settings = self.model.settings
        at = instant(datetime.fromisoformat(date), settings.time_zone) if date else math.nan
        if time is not None:
            return Moment(time / Meter.of(settings).scale, at)
        if not date:
            return None
        # Beyond the pairs, cycles have no pace. The nearest pair keeps the order, with the date.
        nearest = np.clip(at, *calendar.instants[[0, -1]]) if math.isnan(calendar.pace) else at
        return Moment(float(calendar.time_at(np.array([nearest]))[0]), at)

    def series(self, columns: Iterable[str], since: float) -> dict[str, pd.DataFrame]:
        """Each column's readings in force, from the one that held at that operating time."""
        wanted = [column for column in columns if column in self.names]
        if not wanted:
            return {}
        at = since
        if math.isfinite(since):
            at = np.nan_to_num(self.calendar.instant_at(np.array([since]))[0], nan=-math.inf)
        with self.connect() as database:
            tables = RecordTables(database, self.number)
            return {c: _in_force(tables, self.model, self.names[c], at, since) for c in wanted}

    def recent(self, count: int) -> list[tuple[list[Stored], str]]:
        with self.connect() as database:
            return RecordTables(database, self.number).recent(count)

    def warn_of_strangers(self, findings: Findings) -> None:
        index = outage_index(self.model)
        units = dict.fromkeys(r.unit for r in self.entries.values() if not index.find(r.unit))
        if units:
            findings.warn(
                Place(self.name),
                "the journal has entries for {units}, which the model no longer has. They are "
                "kept, and not applied. After a change of id, put the old id in the unit's name, "
                "or withdraw them and record them under the new one.",
                units=listing([quoted(unit) for unit in units]),
            )
        if self.strangers:
            findings.warn(
                Place(self.name),
                "the record has readings of {factors}, which the model no longer has. They are "
                "kept, and not used. After a change of id, put the old id in the factor's tags.",
                factors=listing([quoted(factor) for factor in self.strangers]),
            )


def from_nothing(calendar: Calendar, first: float) -> Calendar:
    """For plant whose operating time is not known: it counts from the first instant."""
    pace = SECONDS_IN_AN_HOUR if math.isnan(calendar.pace) else calendar.pace
    return Calendar(np.array([first]), np.zeros(1), pace)


def _tie_break(moment: Moment, calendar: Calendar) -> float:
    """In a stop, the dates order the entries. An undated one is at the end of the stop."""
    if math.isnan(moment.instant):
        return float(np.nan_to_num(calendar.instant_at(np.array([moment.time]))[0], nan=math.inf))
    return moment.instant


def _in_force(
    tables: RecordTables, model: Model, names: Sequence[str], at: float, time: float
) -> pd.DataFrame:
    scale = Meter.of(model.settings).scale
    frame = pd.concat([tables.series(name, at, time * scale) for name in names], ignore_index=True)
    frame["operating_time"] /= scale
    frame["instant"] = _in_zone(frame, model.settings.time_zone)
    frame = frame.sort_values("id").drop_duplicates(["instant", "operating_time"], keep="last")
    return frame[SERIES]


def _in_zone(frame: pd.DataFrame, zone: tzinfo | None) -> Array:
    """A date that was recorded before the zone was set is on that zone's clock."""
    instants: Array = frame["instant"].to_numpy(copy=True)
    if zone:
        dates = frame["date"].tolist()
        for row, date in enumerate(dates):
            if date and len(date) == WITHOUT_OFFSET:
                instants[row] = instant(datetime.fromisoformat(date), zone)
    return instants


def read_record(database: Database, name: str, model: Model, as_of: int | None = None) -> Record:
    number = last_recording(database) if as_of is None else as_of
    empty, tables = Record.empty(name, model), RecordTables(database, number)
    meter = Meter.of(model.settings)
    if not number:
        return empty
    if others := set(tables.time_units()) - {meter.unit}:
        refuse(
            Place(name),
            "its record is kept in {old}, which cannot be converted to {new}. Keep the time unit, "
            "or start a new knowledge base.",
            old=listing(sorted(others)),
            new=model.settings.time_unit,
        )
    # A correction keeps the place of the entry that it supersedes, among those of one moment.
    in_force = {s.row.key: s for s in tables.journal() if not s.withdrawn}
    entries = {s.id: s.row for s in in_force.values() if isinstance(s.row, JournalRow)}
    names: dict[str, list[str]] = {}
    factors, switches, strangers = factor_index(model), switch_index(model), list[str]()
    for stored in tables.factors():
        own = (
            stored if stored in (METER, OUTAGES) else factors.find(stored) or switches.find(stored)
        )
        (names.setdefault(own, []) if own else strangers).append(stored)
    pairs = _in_force(tables, model, [METER], -math.inf, -math.inf)
    times = pairs["value"].to_numpy(float) / meter.scale
    calendar = Calendar.of(model.settings, pairs["instant"].to_numpy(), times)
    return replace(
        empty, number=number, entries=entries, names=names, strangers=strangers, calendar=calendar
    )
