"""Reads cells that hold a date or an operating time.

Files, command-line options and web forms all use this module, so they accept the same formats.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache

import numpy as np

from engine.state.clock import Clock, instant
from kb.common.findings import Findings, Warn
from kb.common.names import split_unit
from kb.common.wording import quoted
from kb.reading.cells import dates, values
from kb.reading.cells.numbers import CellError, Notation, in_unit, plain_number
from kb.reading.files.grid import Cell
from kb.reading.tables.table import HeadedGrid
from kb.reading.tables.zones import sheet_zone
from kb.sheets.situations import OPERATING_TIME

_ZONE = re.compile(r"\b(?:utc|gmt)(?: ?[+-]\d\d?(?::?\d\d)?)?(?![a-z])", re.IGNORECASE)
_ABBREVIATION = re.compile(r"[A-Z]{2,3}T|MSK|МСК")


def is_day_count(cell: Cell) -> bool:
    """Return whether a cell's plain number could be a spreadsheet date from 2000 to 2050.

    A spreadsheet stores a date as a count of days, such as 46082 for 2026-03-01.
    """
    number = plain_number(cell.replace(",", ".") if isinstance(cell, str) else cell)
    return number is not None and values.RECENT_DAYS[0] <= number <= values.RECENT_DAYS[1]


def stated_zone(table: HeadedGrid, positions: Iterable[int], findings: Findings) -> tzinfo | None:
    """Return the first time zone that a header at the given column positions states, or None.

    Examples of such headers are "Time (UTC+2)", "UtcTime" and "date [Europe/Kyiv]".
    """
    for position in positions:
        header = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", str(table.header[position]))
        unit, match = split_unit(str(table.header[position]))[1], _ZONE.search(header)
        try:
            if match or "/" in unit:
                return dates.parse_zone(match[0] if match else unit)
            if _ABBREVIATION.fullmatch(unit):
                return dates.parse_zone_suffix(unit.casefold())
        except CellError:  # The brackets may hold a date format, such as dd/mm/yyyy.
            if _ABBREVIATION.fullmatch(unit):
                findings.warn(
                    table.grid.cell_place(table.header_row, position),
                    "{zone} does not identify a single time zone, so it is not used. Write an "
                    "offset, such as UTC+2.",
                    zone=quoted(unit),
                )
    return None


@lru_cache(maxsize=2000)
def _time_of_day(cell: Cell) -> tuple[timedelta | None, tzinfo | None]:
    """Return a cell's time of day and its time zone. Each is None if the cell does not have it.

    The result is cached, because a long log repeats the same times of day.
    """
    time_of_day = dates.clock_time(cell)
    return time_of_day, None if time_of_day is None else dates.clock_zone(cell)


@dataclass(frozen=True)
class DateReader:
    """A parser for the dates of one column.

    `day_first` says whether the day comes before the month in a date such as 01/03/2026. `zone` is
    the time zone for dates that do not state their own.
    """

    day_first: bool | None = None
    zone: tzinfo | None = None

    @classmethod
    def of_cells(cls, cells: Iterable[Cell]) -> "DateReader":
        """Create a reader that infers the order of day and month from the given cells."""
        return cls(dates.day_comes_first(cells))

    @classmethod
    def of_columns(
        cls,
        table: HeadedGrid,
        positions: Sequence[int],
        findings: Findings,
        zone: tzinfo | None = None,
    ) -> "dict[int, DateReader]":
        """Create a date reader for each of the table's columns at `positions`.

        The order of day and month is inferred from all those columns together. A column whose
        header states no time zone uses the first zone that another of the headers states, or else
        the zone that the rest of the sheet states. If `zone` is given, it is used for every column.
        """
        day_first = dates.day_comes_first(
            cell for position in positions for cell in table.cells(position)
        )
        if zone:
            return dict.fromkeys(positions, cls(day_first, zone))
        zones = {position: stated_zone(table, [position], findings) for position in positions}
        default = next(filter(None, zones.values()), None) or sheet_zone(table, positions, findings)
        return {position: cls(day_first, own or default) for position, own in zones.items()}

    def date(self, cell: Cell) -> datetime | None:
        """Parse a cell as a date, or return None if the cell has no value.

        A date with no time zone of its own gets `self.zone`.
        """
        if values.has_no_value(cell):
            return None
        date = dates.parse_date(cell, self.day_first)
        return date.replace(tzinfo=self.zone) if self.zone and not date.tzinfo else date

    def with_time_of_day(self, day: datetime | None, cell: Cell) -> datetime | None:
        """Combine the date `day` with the time of day in `cell`.

        A full date in the cell replaces `day`. A blank cell leaves `day` unchanged.
        """
        time_of_day, zone = _time_of_day(cell)
        if time_of_day is None:
            return self.date(cell) or day
        if day is None:
            return None
        zone = zone or day.tzinfo or self.zone
        return datetime(day.year, day.month, day.day, tzinfo=zone) + time_of_day


@dataclass(frozen=True)
class OperatingTimeReader:
    """A parser that returns the operating time for a cell that holds a date or an operating time.

    `header_unit` is the unit of time that the column's header states. `expected_time` is an
    operating time that the value should be near. If it is given, the parser warns about a number
    that is probably a spreadsheet date without its date format.
    """

    clock: Clock
    time_unit: str
    dates: DateReader
    notation: Notation
    header_unit: str = ""
    expected_time: float | None = None

    def __call__(self, cell: Cell, warn: Warn) -> float | None:
        if values.has_no_value(cell):
            return None
        if dates.is_date(cell) and (date := self.dates.date(cell)):
            return self._time_at(date)
        try:
            written = values.written_number(
                cell, OPERATING_TIME, self.notation, self.header_unit, warn
            )
            time = in_unit(written, "time", self.time_unit)
        except CellError:
            raise CellError(
                "{text} is neither a date nor an operating time in {unit}. Write it as "
                "2026-03-01 08:00, or as a number.",
                text=quoted(values.text(cell)),
                unit=self.time_unit,
            ) from None
        if not written.unit and self.expected_time is not None:
            warn_of_day_count(time, self.expected_time, self.clock, warn)
        return values.check_bounds(time, OPERATING_TIME)

    def _time_at(self, date: datetime) -> float:
        (time,) = self.clock.time_at(np.array([instant(date, self.clock.zone)])).tolist()
        if math.isnan(time):
            raise CellError(
                "the operating time on this date is not known. Give an operating time instead. If "
                "the time unit is a unit of calendar time, such as hours, you can also fill in "
                'the setting "started", or give readings that have both a date and an operating '
                "time."
            )
        if time < 0:
            raise CellError(
                'the date is before operating time 0. Check the date and the setting "started".'
            )
        return float(time)


def warn_of_day_count(time: float, expected_time: float, clock: Clock, warn: Warn) -> None:
    """Warn if the operating time `time` is probably a spreadsheet date that lost its date format.

    A spreadsheet stores a date as a count of days. So `time` is read as a date, and `clock`
    converts that date to an operating time. Warn if the result is closer to `expected_time` than
    `time` is.
    """
    if not (clock.is_known and is_day_count(time)):
        return
    day = dates.parse_date(time, None)
    (time_if_date,) = clock.time_at(np.array([instant(day, clock.zone)]))
    if abs(time_if_date - expected_time) < abs(time - expected_time):
        warn(
            "{time:.10g} is read as an operating time, but a spreadsheet also stores the date "
            "{date:%Y-%m-%d} as this number. If you meant that date, write it as a date.",
            time=time,
            date=day,
        )
