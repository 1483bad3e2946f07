"""Reads and writes the SQL tables of the plant's record: its readings and journal entries.

Rows are only ever added. A recording is a numbered set of rows, or of withdrawals, that were stored
together from one source. So the record can be read as it was after any recording.

A row's key says which fact it states, such as one factor's reading at one moment. A later row with
the same key supersedes an earlier one, unless both are journal entries of one recording. A
withdrawal cancels a row. A row is in force if it is neither withdrawn nor superseded.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
from sqlite_utils import Database

from kb.store.record_rows import JournalRow, Provenance, Reading
from kb.store.tables import insert

_WITHDRAWN = "id IN (SELECT id FROM withdrawals WHERE recording <= :as_of)"
_NOT_WITHDRAWN = f"recording <= :as_of AND NOT {_WITHDRAWN}"
_HAS_MOMENT = {"instant": "instant IS NOT NULL", "operating_time": "instant IS NULL"}
_FACTORS = (
    "WITH RECURSIVE names(name) AS (SELECT min(factor) FROM readings UNION ALL "
    "SELECT (SELECT min(factor) FROM readings WHERE factor > name) FROM names "
    "WHERE name IS NOT NULL) SELECT name FROM names"
)
"""A query for the distinct factor names. It jumps along the index, so it reads few rows."""
_IN_ROUND = (
    f"factor IN ({_FACTORS}) AND instant IS :instant AND operating_time IS :time "
    "AND recording = :recording"
)
RowType = type[Reading] | type[JournalRow]
_TABLES: dict[RowType, str] = {Reading: "readings", JournalRow: "journal"}
SERIES_COLUMNS = ["id", "instant", "operating_time", "date", "value", "unit"]


class StoredRow(NamedTuple):
    """A reading or a journal entry, with its id in the knowledge base.

    Rows are stored in numbered batches. `recording` is the number of this row's batch, or 0 if the
    row is only now being added.
    """

    id: int
    row: Reading | JournalRow
    withdrawn: bool
    recording: int = 0


def rows_in_force(rows: Iterable[StoredRow]) -> dict[tuple[object, ...], list[StoredRow]]:
    """Return the stored rows that are neither withdrawn nor replaced, grouped by their `key`.

    `rows` must be in the order of their ids. A row replaces the earlier rows that have the same
    key, but journal entries that were stored together do not replace each other.
    """
    in_force: dict[tuple[object, ...], list[StoredRow]] = {}
    for stored in (stored for stored in rows if not stored.withdrawn):
        earlier = in_force.get(key := stored.row.key)
        if (
            earlier
            and isinstance(stored.row, JournalRow)
            and earlier[0].recording == stored.recording
        ):
            earlier.append(stored)
        else:
            in_force[key] = [stored]
    return in_force


def _columns(kind: RowType) -> str:
    return ", ".join(f"[{name}]" for name in kind._fields)


def last_recording(database: Database) -> int:
    """Return the number of the last stored batch of readings, entries or withdrawals, or 0."""
    return int(database.execute("SELECT coalesce(max(recording), 0) FROM recordings").fetchone()[0])


@dataclass(frozen=True)
class RecordTables:
    """Read access to the readings and journal entries that a knowledge base stores.

    Rows are stored in numbered batches, called recordings. A query ignores the recordings after
    number `as_of`, unless its docstring says otherwise.
    """

    database: Database
    as_of: int

    def _values(self, query: str) -> list[str]:
        return [value for (value,) in self.database.execute(query, {"as_of": self.as_of})]

    def checksums(self) -> dict[int, str]:
        """Return the SHA-256 checksum of each recording's file, by the recording's number."""
        query = "SELECT recording, sha256 FROM recordings WHERE recording <= ? ORDER BY recording"
        return dict(self.database.execute(query, [self.as_of]))

    def withdrawals(self) -> dict[int, int]:
        """Return the number of the recording that withdrew each withdrawn row, by the row's id."""
        query = "SELECT id, recording FROM withdrawals WHERE recording <= ?"
        return dict(self.database.execute(query, [self.as_of]))

    def recorded_at(self) -> dict[int, str]:
        """Return the date on which each batch of journal entries was stored, by batch number.

        Batches after number `self.as_of` are included too.
        """
        query = (
            "SELECT recording, recorded_at FROM recordings "
            "WHERE recording IN (SELECT recording FROM journal)"
        )
        return dict(self.database.execute(query))

    def first_and_last_dated(self, factor: str) -> list[tuple[float, str]]:
        """Return (Unix seconds, date text) for a factor's first and last dated readings.

        The list is empty if the factor has no dated reading. Withdrawn readings are ignored.
        """
        select = f"SELECT instant, date FROM readings WHERE factor = :factor AND {_NOT_WITHDRAWN}"
        queries = (
            f"{select} AND instant IS NOT NULL ORDER BY instant {direction} LIMIT 1"
            for direction in ("", "DESC")
        )
        values = {"as_of": self.as_of, "factor": factor}
        return [row for query in queries for row in self.database.execute(query, values)]

    def time_units(self) -> list[str]:
        """Return the time units in which the knowledge base stores operating times."""
        return self._values("SELECT DISTINCT time_unit FROM recordings WHERE recording <= :as_of")

    def factors(self) -> list[str]:
        """Return the names of the factors, and other log columns, with readings not withdrawn."""
        has_reading = f"EXISTS (SELECT 1 FROM readings WHERE factor = name AND {_NOT_WITHDRAWN})"
        return self._values(f"{_FACTORS} WHERE {has_reading}")

    def _select(self, kind: RowType, where: str, **values: object) -> Iterator[StoredRow]:
        """Yield the readings or journal entries that meet the SQL condition `where`.

        The rows are in order of id, and include withdrawn and superseded ones. `values` are the
        condition's named parameters.
        """
        query = (
            f"SELECT id, {_WITHDRAWN}, recording, {_columns(kind)} FROM {_TABLES[kind]} "
            f"WHERE {where} AND recording <= :as_of ORDER BY +id"
        )
        cursor = self.database.execute(query, {"as_of": self.as_of} | values)
        for number, withdrawn, recording, *row in cursor:
            yield StoredRow(number, kind(*row), bool(withdrawn), recording)

    def journal(self) -> list[StoredRow]:
        """Return all journal entries in order of id, including withdrawn and superseded ones."""
        return list(self._select(JournalRow, "true"))

    def rows_from_file(self, checksum: str) -> Iterator[StoredRow]:
        """Yield the readings and journal entries that were stored from the file with a checksum."""
        where = "recording IN (SELECT recording FROM recordings WHERE sha256 = :checksum)"
        for kind in _TABLES:
            yield from self._select(kind, where, checksum=checksum)

    def find(self, number: int) -> StoredRow | None:
        """Return the reading or journal entry whose id is `number`, or None if there is none."""
        matches = (row for kind in _TABLES for row in self._select(kind, "id = :id", id=number))
        return next(matches, None)

    def recent(self, count: int) -> list[tuple[list[StoredRow], str]]:
        """Return up to `count` last stored items, newest first, each with the user who stored it.

        An item is one journal entry, or the readings of one moment that were stored together.
        """
        groups = []
        for kind, table in _TABLES.items():
            group_by = "2, 3, 4" if kind is Reading else "id"
            query = (
                "SELECT max(id), recording, instant, operating_time, recorded_by "
                f"FROM (SELECT * FROM {table} ORDER BY id DESC LIMIT 100 * :count) "
                f"JOIN recordings USING (recording) GROUP BY {group_by} "
                "ORDER BY 1 DESC LIMIT :count"
            )
            where = _IN_ROUND if kind is Reading else "id = :id"
            for number, recording, instant, time, by in self.database.execute(
                query, {"count": count}
            ):
                round_key = {"recording": recording, "instant": instant, "time": time}
                if rows := list(self._select(kind, where, id=number, **round_key)):
                    groups.append((rows, by))
        return sorted(groups, key=lambda group: -group[0][-1].id)[:count]

    def readings_overlapping(self, readings: Sequence[Reading]) -> Iterator[StoredRow]:
        """Yield the stored readings of the same factors, and in the same time range, as `readings`.

        The result includes every stored reading that one of `readings` could repeat or supersede.
        """
        moments: dict[tuple[str, str], list[float | None]] = {}
        for reading in readings:
            column = "instant" if reading.date else "operating_time"
            moments.setdefault((reading.factor, column), []).append(getattr(reading, column))
        for (factor, column), column_moments in moments.items():
            where = (
                f"factor = :factor AND {_HAS_MOMENT[column]} AND {column} BETWEEN :low AND :high"
            )
            known = [moment for moment in column_moments if moment is not None]
            yield from self._select(Reading, where, factor=factor, low=min(known), high=max(known))

    def series(self, factor: str, instant: float, time: float) -> pd.DataFrame:
        """Return a factor's stored readings, starting with its last value at or before a cut-off.

        The cut-off is `instant` (Unix seconds) for dated readings, and the operating `time` for
        undated ones. Cancelled readings are left out, but readings that were replaced later are
        included.
        """
        rows = []
        for column, since in (("instant", instant), ("operating_time", time)):
            where = f"factor = :factor AND {_HAS_MOMENT[column]} AND {_NOT_WITHDRAWN}"
            values = {"as_of": self.as_of, "factor": factor, "since": since}
            last_with_value = (
                f"SELECT {column} FROM readings WHERE {where} AND value IS NOT NULL "
                f"AND {column} <= :since ORDER BY {column} DESC LIMIT 1"
            )
            first = self.database.execute(last_with_value, values).fetchone()
            values["since"] = first[0] if first else -math.inf
            columns = ", ".join(SERIES_COLUMNS)
            query = f"SELECT {columns} FROM readings WHERE {where} AND {column} >= :since"
            rows += self.database.execute(query, values).fetchall()
        frame = pd.DataFrame(rows, columns=SERIES_COLUMNS, dtype=object)
        return frame.astype({"id": int, "instant": float, "operating_time": float})

    def all_rows(self, kind: RowType) -> pd.DataFrame:
        """Return every reading, or every journal entry, with who recorded it and who withdrew it.

        Rows that were stored after batch number `self.as_of` are included too.
        """
        columns = ", ".join(f"stored.[{name}]" for name in kind._fields)
        cursor = self.database.execute(
            f"SELECT stored.id, {columns}, "
            "added.recorded_at, added.recorded_by, added.file, added.sha256, "
            "withdrawn.recorded_at AS withdrawn_at, withdrawn.recorded_by AS withdrawn_by "
            f"FROM {_TABLES[kind]} AS stored JOIN recordings AS added USING (recording) "
            "LEFT JOIN withdrawals ON withdrawals.id = stored.id "
            "LEFT JOIN recordings AS withdrawn ON withdrawn.recording = withdrawals.recording "
            "ORDER BY stored.id"
        )
        names = [column[0] for column in cursor.description]
        return pd.DataFrame(cursor.fetchall(), columns=names, dtype=object)


class RecordWriter:
    """A writer that stores and withdraws readings and journal entries, in an open transaction.

    `time_unit` is the unit of the operating times that are stored.
    """

    def __init__(self, database: Database, time_unit: str) -> None:
        self._database, self._time_unit = database, time_unit
        self._recordings: dict[Provenance, int] = {}

    def next_id(self) -> int:
        """Return the next unused row id. Readings and journal entries share one sequence of ids."""
        query = "SELECT coalesce(max(id), 0) FROM {}"
        tables = _TABLES.values()
        return 1 + max(int(self._database.execute(query.format(t)).fetchone()[0]) for t in tables)

    def _recording_number(self, source: Provenance) -> int:
        """Return the number of the recording (the set of rows stored together) for `source`.

        The first call for each source adds a row to the table `recordings`.
        """
        if source not in self._recordings:
            self._recordings[source] = number = last_recording(self._database) + 1
            columns = ["recording", *Provenance._fields, "time_unit"]
            insert(self._database, "recordings", columns, [(number, *source, self._time_unit)])
        return self._recordings[source]

    def add(self, rows: Sequence[tuple[StoredRow, Provenance]]) -> None:
        """Insert readings and journal entries. Each is given with a note of where it came from."""
        numbers = [self._recording_number(source) for _, source in rows]
        for kind, table in _TABLES.items():
            values = (
                (stored.id, number, *stored.row)
                for (stored, _), number in zip(rows, numbers, strict=True)
                if isinstance(stored.row, kind)
            )
            insert(self._database, table, ["id", "recording", *kind._fields], values)

    def withdraw(self, rows: Iterable[tuple[int, Provenance]]) -> None:
        """Mark stored readings or journal entries as withdrawn (cancelled).

        Each item of `rows` is a row's id, with a note of who withdrew the row and when.
        """
        numbered = [(number, self._recording_number(source)) for number, source in rows]
        insert(self._database, "withdrawals", ["id", "recording"], numbered)
