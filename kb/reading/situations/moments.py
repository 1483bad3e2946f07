"""Reads the date and the time of day of each row in a log, and handles time zones.

In this module, a moment is a `datetime` as it is written in the log, and an instant is the same
date in Unix seconds. A column called "time" can hold either clock times (times of day or
timestamps) or operating times. The flag `is_clock` says that it holds clock times.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo
from typing import Any

import numpy as np

from engine.model.plant_model import Model
from engine.numerics.arrays import Array
from engine.state.clock import instant
from kb.common.findings import Message, Warn
from kb.reading.cells import dates, values
from kb.reading.cells.numbers import CellError, hours_in, plain_number
from kb.reading.files.grid import Cell, Formatted
from kb.reading.situations.chronology import runs_backwards
from kb.reading.situations.log_table import INVALID, LogTable
from kb.reading.situations.timestamps import holds_timestamps
from kb.reading.tables.date_columns import DateReader
from kb.sheets.situations import DATE, OPERATING_TIME, TIME

Dates = Sequence[datetime | None]


def time_column_is_clock(sheet: LogTable, model: Model) -> bool:
    """Return whether a log's "time" column holds times of day or dates, not operating times."""

    def shows_a_clock(cell: Cell) -> bool:
        if isinstance(cell, Formatted):
            is_date = cell.number > values.RECENT_DAYS[0] and "date" in cell.look
            return is_date or cell.look == "duration" or dates.clock_time(cell) is not None
        return isinstance(cell, str) and ":" in cell

    cells = sheet.cells(TIME)
    if any(map(shows_a_clock, cells)):
        return True
    if not (cells and holds_timestamps(sheet.table, sheet.table.positions(TIME)[0])):
        return False
    # A running total of cycles, or of seconds, can be as large as a time in Unix seconds.
    unit_is_small = (hours_in(model.settings.time_unit) or 0) <= 1 / 3600
    has_other_source = sheet.has(OPERATING_TIME) or model.settings.started
    if not model.ageing_events or not unit_is_small or has_other_source:
        return True
    return not all((plain_number(cell) or np.inf) < 1e11 for cell in cells)


def read_moments(sheet: LogTable, is_clock: bool) -> list[datetime | None]:
    """Return each log row's date and time, with any UTC offset, or None if blank or invalid.

    `is_clock` says that the "time" column holds times of day or timestamps, and so is read too.
    """
    table = sheet.table
    date_positions, time_positions = table.positions(DATE)[:1], table.positions(TIME)[:1]
    readers = DateReader.of_columns(table, [*time_positions, *date_positions], sheet.findings)
    days: list[Any] = [None] * len(sheet)
    if date_positions:
        date_reader = readers[date_positions[0]]
        parsed = sheet.read_column(DATE, lambda cell, _: date_reader.date(cell))
        days = [None if day is INVALID else day for day in parsed]
    if not is_clock:
        return days
    reader = readers[time_positions[0]]

    def check_time_of_day(cell: Cell, _: Warn) -> Cell:
        try:
            reader.with_time_of_day(datetime(2000, 1, 1), cell)
        except CellError as error:
            raise CellError(
                "{reason} If this column holds the plant's total running time, name the column "
                "operating time.",
                reason=Message(error.template, **error.values),
            ) from None
        return cell

    pairs = zip(days, sheet.read_column(TIME, check_time_of_day), strict=True)
    return [day if cell is INVALID else reader.with_time_of_day(day, cell) for day, cell in pairs]


def check_zones(sheet: LogTable, moments: Dates, zone: tzinfo | None) -> None:
    """Warn about dates in a log whose time zone is unclear.

    One warning is for a mix of dates with and without a UTC offset, when the plant has no `zone`.
    The other is for a time that does not exist in `zone`, because the clocks went forward.
    """
    naive = [row for row, moment in enumerate(moments) if moment and not moment.tzinfo]
    if zone is None and naive and any(moment and moment.tzinfo for moment in moments):
        sheet.findings.warn(
            sheet.place(naive[0], sheet.date_column),
            "this date has no UTC offset, but other dates have one. It is taken as UTC, so the "
            'order is a guess. Give the setting "time zone".',
        )
    if zone and has_clock_changes(zone):
        skipped = (row for row in naive if _clock_change_seconds(moments[row], zone) < 0)
        first_skipped = next(skipped, None)
        if first_skipped is not None:
            sheet.findings.warn(
                sheet.place(first_skipped, sheet.date_column),
                "the clocks skipped this time in the plant's time zone, so the log may use "
                "another zone. State the log's zone in the header, for example date (UTC+1).",
            )


def has_clock_changes(zone: tzinfo) -> bool:
    """Return whether a time zone's offset from UTC can vary, as it does with summer time."""
    return zone.utcoffset(None) is None


def instants_of(moments: Dates, zone: tzinfo | None) -> Array:
    """Convert a log's dates to Unix seconds, with NaN for a row that has no date.

    A date with no UTC offset is read in `zone`, or in UTC if `zone` is None.
    """
    instants = np.array([instant(m, zone) if m else np.nan for m in moments])
    if zone and has_clock_changes(zone):
        _resolve_repeated_hours(moments, instants, zone)
    return instants


def _resolve_repeated_hours(moments: Dates, instants: Array, zone: tzinfo) -> None:
    """Correct `instants` in place for the hour that occurs twice when summer time ends.

    The second occurrence is taken to begin at the row where the log's time repeats or goes back.
    """
    rows = np.flatnonzero(np.isfinite(instants))
    rows = rows[::-1] if runs_backwards(instants) else rows
    for step in np.flatnonzero(np.diff(instants[rows]) <= 0):
        if not _seconds_until_repeat(moments[rows[step]], zone):
            continue
        for row in rows[step + 1 :]:
            shift = _seconds_until_repeat(moments[row], zone)
            if not shift or abs(instants[row] - instants[rows[step]]) > shift:
                break
            instants[row] = instant(moments[row] or datetime.min, zone) + shift


def _seconds_until_repeat(moment: datetime | None, zone: tzinfo) -> float:
    """Return the seconds until a local time repeats because summer time ends, or else 0."""
    return max(_clock_change_seconds(moment, zone), 0.0)


def _clock_change_seconds(moment: datetime | None, zone: tzinfo) -> float:
    """Return the size, in seconds, of the summer-time change that affects a local time.

    The result is positive if the time occurs twice in `zone`, and negative if the clocks skip it.
    It is 0 for any other time.
    """
    if moment is None or moment.tzinfo:
        return 0.0
    first, second = (zone.utcoffset(moment.replace(fold=fold)) or timedelta() for fold in (0, 1))
    return (first - second).total_seconds()


def display_dates(moments: Dates, zone: tzinfo | None) -> list[datetime | None]:
    """Return the dates as they are shown to the user: in whole seconds, and with no UTC offset.

    A date with an offset is first converted to the plant's `zone`, if that is known.
    """

    def shown(moment: datetime) -> datetime:
        if moment.tzinfo and zone:
            moment = moment.astimezone(zone)
        return moment.replace(tzinfo=None, microsecond=0)

    return [shown(m) if m and (m.tzinfo or m.microsecond) else m for m in moments]
