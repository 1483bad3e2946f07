"""Loads the plant's record from a knowledge base, and matches its names to the current model.

The record is the stored readings and journal entries. The journal is read at once. The readings can
be very many, so they are read only when they are needed.
"""

import contextlib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, tzinfo

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine.model.plant_model import Model
from engine.numerics.arrays import Array
from engine.state.clock import Clock, instant
from kb.common.findings import Findings, Place, refuse
from kb.common.wording import join_names, quoted
from kb.reading.cells import plant_clock
from kb.reading.cells.id_lookup import factor_index, outage_index, switch_index
from kb.store.database import in_memory
from kb.store.record import SERIES_COLUMNS, RecordTables, StoredRow, last_recording, rows_in_force
from kb.store.record_rows import METER_COLUMN, OUTAGES_COLUMN, JournalRow, StoredTimeUnit

Connect = Callable[[], contextlib.AbstractContextManager[Database]]
NAIVE_DATE_LENGTH = len("2026-01-01 00:00:00")
"""The length of a stored date that has no UTC offset."""


@dataclass(frozen=True, eq=False)
class Record:
    """The plant's stored readings and journal entries, matched to the ids in the current model.

    - `name` is the name of the knowledge base or workbook, for messages.
    - `clock` converts between dates and operating times.
    - `number` is the last included batch (rows are stored in numbered batches), or 0 for none.
    - `entries` are the journal entries that are not cancelled or replaced, by id.
    - `recorded_at` gives the date on which each of those entries was stored.
    - `recorded_names` maps an id, such as a factor's, to the names its readings are stored under.
    - `unknown_factors` are the stored names that the model no longer has.
    - `first_instant` is the date of the first dated reading, in Unix seconds.
    - `connect` opens the database again, to fetch readings.
    """

    name: str
    model: Model
    clock: Clock
    number: int = 0
    entries: Mapping[int, JournalRow] = field(default_factory=dict)
    recorded_at: Mapping[int, str] = field(default_factory=dict)
    recorded_names: Mapping[str, Sequence[str]] = field(default_factory=dict)
    unknown_factors: Sequence[str] = ()
    first_instant: float = math.nan
    connect: Connect = in_memory
    _series: dict[str, tuple[float, pd.DataFrame]] = field(default_factory=dict, init=False)

    @classmethod
    def empty(cls, name: str, model: Model) -> "Record":
        return cls(name, model, replace(Clock.of(model.settings), now=plant_clock.computer_time()))

    def place_of(self, entry: int) -> Place:
        """Return the location to show in a message about the journal entry whose id is `entry`."""
        return Place(self.name, description=f"journal entry {entry}")

    def series(self, columns: Iterable[str], since: float) -> dict[str, pd.DataFrame]:
        """Return a table of stored readings for each name in `columns` that has any, by name.

        A name is, for example, a factor's id. Each table starts with the last value at or before
        the operating time `since`. Withdrawn and replaced readings are left out. The most recent
        result for each name is cached.
        """
        wanted = [column for column in columns if column in self.recorded_names]
        frames = {}
        for column in wanted:
            cached_since, frame = self._series.get(column, (None, None))
            if frame is not None and cached_since == since:
                frames[column] = frame
        if unread := [column for column in wanted if column not in frames]:
            since_instant = since
            if math.isfinite(since):
                # While the plant is stopped, many dates have one operating time. The first of those
                # dates is needed.
                before = np.array([since - 1e-9 * max(abs(since), 1.0)])
                since_instant = np.nan_to_num(self.clock.instant_at(before)[0], nan=-math.inf)
            with self.connect() as database:
                tables = RecordTables(database, self.number)
                for column in unread:
                    names = self.recorded_names[column]
                    frames[column] = _readings_in_force(
                        tables, self.model, names, since_instant, since
                    )
            self._series.update({column: (since, frames[column]) for column in unread})
        return frames

    def utc_offsets(self) -> tuple[Array, Array]:
        """Return the recorded readings' dates in Unix seconds, and their UTC offsets in seconds."""
        frame = pd.concat(self.series(self.recorded_names, -math.inf).values())
        frame = frame.dropna(subset="date").drop_duplicates("instant").sort_values("instant")
        instants = frame["instant"].to_numpy(float)
        shown = frame["date"].str[:NAIVE_DATE_LENGTH].to_numpy("datetime64[s]").astype(float)
        return instants, shown - instants

    def recent(self, count: int) -> list[tuple[list[StoredRow], str]]:
        """Return up to `count` last stored items, newest first, each with the user who stored it.

        An item is one journal entry, or the readings of one moment that were stored together.
        """
        with self.connect() as database:
            return RecordTables(database, self.number).recent(count)

    def warn_of_unknown_names(self, findings: Findings) -> None:
        """Warn if stored readings or journal entries name factors or units that the model lacks."""
        index = outage_index(self.model)
        units = dict.fromkeys(r.unit for r in self.entries.values() if not index.find(r.unit))
        if units:
            findings.warn(
                Place(self.name),
                "the journal has entries for {units}, which the model no longer has. They are "
                "kept, and not applied. If you changed a unit's id, list the old id under its "
                "tags, or withdraw the entries and record them under the new id.",
                units=join_names([quoted(unit) for unit in units]),
            )
        if self.unknown_factors:
            findings.warn(
                Place(self.name),
                "the plant's record has readings of {factors}, which the model no longer has. "
                "They are kept, and not used. If you changed a factor's id, list the old id under "
                "tags in the Factors sheet.",
                factors=join_names([quoted(factor) for factor in self.unknown_factors]),
            )


def _readings_in_force(
    tables: RecordTables,
    model: Model,
    names: Sequence[str],
    since_instant: float,
    since_time: float,
) -> pd.DataFrame:
    """Return one table of the readings stored under `names`, without cancelled or replaced ones.

    Each name's readings start at its last value at or before `since_instant` (Unix seconds), or
    `since_time` (operating time) if undated. The `operating_time` column is in the model's unit.
    """
    scale = StoredTimeUnit.of(model.settings).scale
    frame = pd.concat(
        [tables.series(name, since_instant, since_time * scale) for name in names],
        ignore_index=True,
    )
    frame["operating_time"] /= scale
    frame["instant"] = _instants_in_zone(frame, model.settings.time_zone)
    frame = frame.sort_values("id").drop_duplicates(["instant", "operating_time"], keep="last")
    return frame[SERIES_COLUMNS]


def _instants_in_zone(frame: pd.DataFrame, zone: tzinfo | None) -> Array:
    """Return the dates of a table of readings in Unix seconds.

    A date that was recorded with no UTC offset is read again in the plant's `zone`, which may have
    been set since then.
    """
    instants: Array = frame["instant"].to_numpy(copy=True)
    if zone:
        dates = frame["date"].tolist()
        for row, date in enumerate(dates):
            if date and len(date) == NAIVE_DATE_LENGTH:
                instants[row] = instant(datetime.fromisoformat(date), zone)
    return instants


def read_record(connect: Connect, name: str, model: Model, as_of: int | None = None) -> Record:
    """Load the plant's stored journal and operating times. Other readings are fetched on demand.

    `connect` opens the database. Rows are stored in numbered batches, and `as_of` is the last batch
    to include. The default is all batches.
    """
    with connect() as database:
        return replace(_read_record(database, name, model, as_of), connect=connect)


def _read_record(database: Database, name: str, model: Model, as_of: int | None) -> Record:
    """Read the stored journal and operating times, and list the factors that have readings.

    Refuse the data if their time unit cannot be converted to the model's time unit.
    """
    number = last_recording(database) if as_of is None else as_of
    empty, tables = Record.empty(name, model), RecordTables(database, number)
    stored_unit = StoredTimeUnit.of(model.settings)
    if not number:
        return empty
    if other_units := set(tables.time_units()) - {stored_unit.unit}:
        refuse(
            Place(name),
            "the recorded operating times are in {old}, which cannot be converted to {new}. "
            'Change the setting "time unit" back, or start a new knowledge base.',
            old=join_names(sorted(other_units)),
            new=model.settings.time_unit,
        )
    in_force = [stored for rows in rows_in_force(tables.journal()).values() for stored in rows]
    entries = {s.id: s.row for s in in_force if isinstance(s.row, JournalRow)}
    recorded_at = tables.recorded_at()
    dated: list[tuple[float, str]] = []
    names: dict[str, list[str]] = {}
    factors, switches, unknown = factor_index(model), switch_index(model), list[str]()
    for recorded_name in tables.factors():
        if recorded_name in (METER_COLUMN, OUTAGES_COLUMN):
            names.setdefault(recorded_name, []).append(recorded_name)
        elif model_id := factors.find(recorded_name) or switches.find(recorded_name):
            names.setdefault(model_id, []).append(recorded_name)
        else:
            unknown.append(recorded_name)
        dated += tables.first_and_last_dated(recorded_name)
    pairs = _readings_in_force(tables, model, [METER_COLUMN], -math.inf, -math.inf)
    times = pairs["value"].to_numpy(float) / stored_unit.scale
    clock = empty.clock.with_pairs(pairs["instant"].to_numpy(), times)
    # If no time zone is set, dates are typed and shown with the UTC offset of the latest recorded
    # date.
    last = max(
        dated or [(r.instant or 0.0, r.date) for r in entries.values() if r.date], default=None
    )
    zone = clock.zone or (datetime.fromisoformat(last[1]).tzinfo if last else None)
    return replace(
        empty,
        clock=replace(clock, zone=zone),
        number=number,
        entries=entries,
        recorded_at={stored.id: recorded_at[stored.recording] for stored in in_force},
        recorded_names=names,
        unknown_factors=unknown,
        first_instant=min(dated, default=[math.nan])[0],
    )
