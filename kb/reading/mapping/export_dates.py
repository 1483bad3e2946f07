"""Reads the dates of an export, with the order, zone and time of day that its mapping gives."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

from kb.common.wording import quoted
from kb.reading.cells import dates, values
from kb.reading.cells.numbers import CellError
from kb.reading.files.grid import Cell, Formatted
from kb.reading.mapping.definition import MappedColumn
from kb.reading.mapping.export import MappedExport
from kb.reading.tables.date_columns import DateReader

MAX_CACHED_DATES = 100_000
_NO_DATE = re.compile(r"[0./: -]*|.*\b9999\b.*")
"""SAP writes an empty date as 00.00.0000, and "never" as 31.12.9999."""
_NUMERIC_DATE = re.compile(r"(?<![\d:.-])(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d?)(?![\d:])")
_DOTTED_CLOCK = re.compile(r"(?<=\d )(\d\d?)\.([0-5]\d)\.([0-5]\d)(?=\.\d|$| ?[AP]M)")
"""Oracle writes a time of day after a date as 02.15.00."""


class ExportDate(NamedTuple):
    """A date in an export. `column` holds it, and `is_whole_day` means it has no time of day."""

    date: datetime
    is_whole_day: bool
    column: MappedColumn


def plain_date_cell(cell: Cell, order: str = "") -> Cell:
    """Rewrite a date as another system writes it, so that the common parser can read it.

    The result is blank if the cell means that there is no date. `order` is the mapping's date
    order, or "" if it states none.
    """
    if not isinstance(cell, str):
        return cell
    # Primavera marks an actual date with " A", and a constrained date with "*".
    text = cell.strip().removesuffix(" A").rstrip("*")
    if values.has_no_value(text) or _NO_DATE.fullmatch(text[:10]):
        return ""
    if order:
        form = r"20\1-\3-\4" if order == "year first" else r"\1/\3/\4"
        text = _NUMERIC_DATE.sub(form, text, count=1)
    return _DOTTED_CLOCK.sub(r"\1:\2:\3", text)


def plain_clock_cell(cell: Cell) -> Cell:
    """Rewrite a time of day that is a fraction of a day, or has six digits, such as 021500."""
    if isinstance(cell, float) and 0 <= cell < 1:
        return Formatted(cell, "time")
    digits = f"{cell:g}" if isinstance(cell, float) else str(cell).strip()
    match = re.fullmatch(r"(\d\d?)(\d\d)(\d\d)", digits)
    return ":".join(match.groups()) if match else cell


class ExportDates:
    """A reader for all the columns of dates in one export."""

    def __init__(self, export: MappedExport) -> None:
        self.export, mapping = export, export.mapping
        self.columns = [column for column in mapping.columns if column.field.kind == "date"]
        positions = [export.positions[column.key] for column in self.columns]
        stated_zone = next((column.zone for column in self.columns if column.zone), None)
        readers = DateReader.of_columns(export.table, positions, export.findings, zone=stated_zone)
        orders = [column.date_order for column in self.columns if column.date_order]
        self.orders = {column: column.date_order or "".join(orders[:1]) for column in self.columns}
        self.readers = {}
        for column, position in zip(self.columns, positions, strict=True):
            reader = replace(readers[position], zone=column.zone or readers[position].zone)
            if order := self.orders[column]:
                reader = replace(reader, day_first=order == "day first")
            self.readers[column] = reader
        self.clocks = {clock.belongs_to: clock for clock in mapping.columns_of("time of day")}
        self._days: dict[tuple[MappedColumn, Cell], ExportDate | None] = {}

    def first(self, row: int, field_name: str) -> ExportDate | None:
        """Return the first date that a row has in the columns of a field, or None."""
        found = (self.read(row, column) for column in self.export.mapping.columns_of(field_name))
        return next(filter(None, found), None)

    def read(self, row: int, column: MappedColumn) -> ExportDate | None:
        """Return a row's date in one column, joined to its time of day, or None if it is blank."""
        key = column, self.export.cell(row, column)
        if key not in self._days:
            if len(self._days) > MAX_CACHED_DATES:
                self._days.clear()
            self._days[key] = self._parse(row, column)
        day, clock = self._days[key], self.clocks.get(column.key)
        if day is None or clock is None:
            return day
        cell = plain_clock_cell(self.export.cell(row, clock))
        if values.has_no_value(cell):
            return day
        try:
            date = self.readers[column].with_time_of_day(day.date, _clock_part(cell))
        except CellError:
            self.export.refuse(
                row,
                clock,
                "{text} is not a time of day. Write it as 08:30, or correct this column's field in "
                "the mapping.",
                text=quoted(self.export.text(row, clock)),
            )
        return ExportDate(date or day.date, False, column)

    def _parse(self, row: int, column: MappedColumn) -> ExportDate | None:
        cell = plain_date_cell(self.export.cell(row, column), self.orders[column])
        try:
            date = self.readers[column].date(cell)
        except CellError as error:
            if not dates.is_date(cell):
                self.export.refuse(row, column, error.template, **error.values)
            text, name = quoted(self.export.text(row, column)), self.export.name
            if order := self.orders[column]:
                self.export.refuse(row, column, _WRONG_ORDER, text=text, order=order, mapping=name)
            self.export.refuse(row, column, _NO_ORDER, text=text, mapping=name)
        return ExportDate(date, dates.is_whole_day(cell), column) if date else None


def _clock_part(cell: Cell) -> Cell:
    """Return a spreadsheet's time of 24:00 as text, because its number also means a date."""
    is_day_end = isinstance(cell, Formatted) and cell.number == 1
    return "24:00" if is_day_end else cell


def end_of(finish: ExportDate) -> datetime:
    """Return the moment at which something ends if it includes the day of `finish`."""
    return finish.date + timedelta(days=finish.is_whole_day)


_NO_ORDER = (
    "{text} is not a valid date, or does not show whether the day or the month comes first. Check "
    'it, and give this column a "date order" in the mapping {mapping}.'
)
_WRONG_ORDER = (
    '{text} is not a date with the {order}. Check it, and the "date order" in the mapping '
    "{mapping}."
)
