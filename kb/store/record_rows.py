"""Defines readings and journal entries, both as they are stored and while they wait to be stored.

A row's `date` is ISO 8601 text, and its `instant` is the same date in Unix seconds. Do not rename
the fields of `Reading`, `JournalRow` and `Provenance`, because they are the names of SQL columns.
"""

import getpass
from dataclasses import dataclass
from datetime import datetime, time, tzinfo
from typing import NamedTuple

from engine.model.plant_model import Settings
from engine.state.clock import instant
from engine.state.transitions import TransitionKind
from kb.common.findings import Place
from kb.common.names import normalise_name
from kb.reading.cells.numbers import hours_in
from kb.sheets.situations import OPERATING_TIME, OUT_OF_SERVICE

METER_COLUMN, OUTAGES_COLUMN = OPERATING_TIME.name, OUT_OF_SERVICE.name
"""The names of two columns of a log that are recorded as if they were factors."""
StoredMoment = tuple[str | None, float | None, float | None]
"""A date as text, the same date in Unix seconds, and an operating time. Any may be None."""
ENDS_TOO_SOON = (
    "the entry ends before it starts. Under until, give the date or operating time at which the "
    "unit returns, not a duration. A date with no time of day means 00:00."
)


class Reading(NamedTuple):
    """One stored value from a log, such as a factor's reading or the list of outages.

    A reading has either a date or an operating time. `factor` names the log's column. `value` is a
    number or text, or None if the reading was missing. `unit` is the unit of measurement.
    """

    date: str | None
    instant: float | None
    operating_time: float | None
    factor: str
    value: float | str | None
    unit: str = ""

    @property
    def key(self) -> tuple[object, ...]:
        """The reading's moment and factor. A later reading with the same key replaces this one."""
        return self.instant, self.operating_time, self.factor

    @property
    def content(self) -> tuple[object, ...]:
        """The value and its unit. Readings with the same `key` and `content` are duplicates."""
        return self.value, self.unit


class JournalRow(NamedTuple):
    """One entry in the plant's journal: a unit was renewed, tested, failed, taken out or put back.

    `unit` is the id of an event, a group or a gate. The three "until" fields give the end of an
    outage or a failure. `ref` is a permit or work order. `result` is "pass", "fail" or empty.
    `mapping` names the mapping through which the entry was read from another system's export.
    """

    date: str | None
    instant: float | None
    operating_time: float | None
    unit: str
    what: TransitionKind
    until_date: str | None
    until_instant: float | None
    until_time: float | None
    by: str
    note: str
    ref: str = ""
    result: str = ""
    mapping: str = ""

    @property
    def key(self) -> tuple[object, ...]:
        """The entry's identity. An entry that is stored later with this key replaces it."""
        return (
            self.instant,
            None if self.date else self.operating_time,
            self.unit,
            self.what,
            self.ref and normalise_name(self.ref),
            self.result == "fail",  # A passed retest on the same date must not replace the failure.
        )

    @property
    def content(self) -> tuple[object, ...]:
        """The entry's details, such as its note. They tell a changed entry from a repeated one."""
        return (
            self.operating_time,
            self.until_instant,
            self.until_time,
            self.by,
            self.note,
            self.result,
            self.mapping,
        )


class Provenance(NamedTuple):
    """The origin of recorded rows: when they were recorded, by whom, and from which file."""

    recorded_at: str
    recorded_by: str
    file: str = ""
    sha256: str = ""


class ExportInfo(NamedTuple):
    """The origin of a reading or a journal entry that was exported from a knowledge base.

    It holds the row's old id, who first recorded the row and when, and its withdrawal, if any.
    """

    id: int
    source: Provenance
    withdrawal: Provenance | None


@dataclass(slots=True)
class PendingRow:
    """A reading or a journal entry that has been read from a file, but is not stored yet.

    `place` is the row's cell, and `until_place` is the cell with an outage's end. Messages point to
    them. `export` is set if the row was exported from a knowledge base.
    """

    row: Reading | JournalRow
    source: Provenance
    place: Place
    export: ExportInfo | None = None
    until_place: Place | None = None


def user_name() -> str:
    """Return the login name of the current user, or "unknown"."""
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "unknown"


def date_and_instant(
    moment: datetime | None, zone: tzinfo | None
) -> tuple[str | None, float | None]:
    """Return a date in the two forms that the knowledge base stores: ISO 8601 text, Unix seconds.

    The text is converted to the plant's time `zone`, if that is known. A date with no time of day
    is not converted, because it means that whole day.
    """
    if moment is None:
        return None, None
    moment = moment.replace(microsecond=0, tzinfo=moment.tzinfo or zone)
    if zone and moment.tzinfo is not zone and moment.time() != time():
        moment = moment.astimezone(zone)
    return moment.isoformat(" "), instant(moment, zone)


@dataclass(frozen=True)
class StoredTimeUnit:
    """The unit in which a knowledge base stores the operating times of readings and entries.

    A duration is stored in hours, so the model's time unit can change, say from days to years. A
    count, such as cycles, is stored unchanged. `scale` is the number of stored units in one time
    unit of the model.
    """

    unit: str
    scale: float

    @classmethod
    def of(cls, settings: Settings) -> "StoredTimeUnit":
        hours = hours_in(settings.time_unit)
        return cls("hours", hours) if hours else cls(settings.time_unit, 1.0)

    def to_stored(self, time: float) -> float:
        """Convert an operating time from the model's time unit to the knowledge base's unit.

        A converted time is rounded, so that it stays the same when exported and recorded again.
        """
        return time if self.scale == 1 else float(f"{time * self.scale:.13g}")
