"""Translates a historian's export into a log with Hazardcast's own headers.

The result is a wide log, with a column for each factor. It is a long log, with one reading per row,
if the export is one, or if each of its columns of readings has its own dates.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from typing import NamedTuple

from engine.state.clock import date_in
from kb.reading.cells import values
from kb.reading.cells.values import shown_text
from kb.reading.files.grid import BLANK, Cell
from kb.reading.mapping.definition import MappedColumn
from kb.reading.mapping.export import BY_MAPPING, MappedExport, TranslatedGrid
from kb.reading.mapping.export_dates import ExportDates
from kb.reading.situations.headers import LogHeaders
from kb.reading.situations.moments import has_clock_changes, instants_of
from kb.reading.situations.quality import is_status
from kb.reading.situations.tidying import MAX_ROWS_OF_UNITS
from kb.reading.tables.table import identify_header
from kb.sheets.mapping import KEEP, MISSING, SKIP
from kb.sheets.situations import DATE, OPERATING_TIME, OUT_OF_SERVICE, SITUATIONS

BAD_READING = "Bad quality"
"""The status that replaces a reading whose flag is bad. Every log reads it as a missing value."""


class _Line(NamedTuple):
    """One row of the translated log, without its date's cell.

    `series` names the sequence of dates that the row belongs to. `row` and `positions` give the
    place of its cells in the export, with that of the date first.
    """

    date: datetime | None
    series: Cell
    cells: list[Cell]
    row: int
    positions: Sequence[int]


def translate_log(export: MappedExport) -> TranslatedGrid:
    """Return the readings of an export as a Situations sheet."""
    reader = _LogReader(export)
    header = reader.header()
    lines = [line for _, row_lines in export.read_rows(reader.read) for line in row_lines]
    export.report()
    for column, row in reader.unknown_signals.items():
        export.findings.warn(export.place(row, column), _UNKNOWN_SIGNAL)
    if not lines and not export.findings.errors:
        export.findings.error(export.grid.place, _NO_READINGS, notice=export.notice())
    export.findings.raise_errors()
    rows: list[list[Cell]] = [[DATE.name, *header]]
    rows += ([date, *line.cells] for date, line in zip(_date_cells(lines), lines, strict=True))
    origins = [(export.table.header_row, lines[0].positions)]
    origins += ((line.row, line.positions) for line in lines)
    grid = export.grid
    return TranslatedGrid(
        grid.file, SITUATIONS.name, rows, grid.delimiter, source=grid, origins=origins
    )


def _date_cells(lines: Sequence[_Line]) -> list[str]:
    """Return each line's date as ISO text.

    A time zone becomes an offset from UTC. In the hour that is repeated when the clocks go back,
    the order of the dates in each series shows which offset applies.
    """
    dates = [line.date for line in lines]
    indices_by_series = defaultdict(list)
    for index, line in enumerate(lines):
        if line.date and line.date.tzinfo and has_clock_changes(line.date.tzinfo):
            indices_by_series[line.series, line.date.tzinfo].append((index, line.date))
    for (_, zone), dated in indices_by_series.items():
        instants = instants_of([date.replace(tzinfo=None) for _, date in dated], zone)
        for (index, _), instant in zip(dated, instants.tolist(), strict=True):
            dates[index] = date_in(instant, zone)
    return [date.isoformat(" ") if date else BLANK for date in dates]


def _with_unit(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def _is_unreadable(cell: Cell) -> bool:
    return values.has_no_value(cell) or is_status(shown_text(cell))


class _LogReader:
    """A reader that turns one row of an export into rows of a log."""

    def __init__(self, export: MappedExport) -> None:
        self.export, self.mapping, self.dates = export, export.mapping, ExportDates(export)
        mapping, headers = self.mapping, LogHeaders(export.model)
        self.is_known_tag = cache(lambda tag: bool(identify_header(tag, headers.match)))
        self.unknown_signals: dict[MappedColumn, int] = {}
        self.tags = mapping.columns_of("tag name")
        self.readings = [column for column in mapping.columns if column.is_signal]
        if self.tags:
            self.readings[:0] = [*mapping.columns_of("tag value"), *mapping.columns_of("tag unit")]
        self.own_dates = {c.belongs_to: c for c in self.dates.columns if c.belongs_to}
        self.common_dates = [column for column in self.dates.columns if not column.belongs_to]
        first = (*self.common_dates, *self.readings)[0]
        self.positions = [export.positions[c.key] for c in (first, *self.tags, *self.readings)]

    def header(self) -> list[str]:
        if self.own_dates:
            return ["tag", "value"]
        names = {"tag value": "value", "tag unit": "unit"}
        header = ["tag"] if self.tags else []
        for column in self.readings:
            name = column.subject or names.get(column.field.name, column.field.name)
            header.append(_with_unit(name, column.unit))
        return header

    def _holds_labels(self, row: int) -> bool:
        """Return whether a row under the header holds units or statistics' names, and no data."""
        export = self.export
        if not self.dates.columns or row > export.table.header_row + MAX_ROWS_OF_UNITS:
            return False
        dates = "".join(str(export.cell(row, column)) for column in self.dates.columns)
        has_number = any(re.match(r"\W*\d", shown_text(cell)) for cell in export.grid.rows[row])
        return not (has_number or re.search(r"\d", dates))

    def read(self, row: int) -> list[_Line]:
        export = self.export
        if self._holds_labels(row):
            if self.tags or self.own_dates:
                return []
            # The reader of logs checks the units in such a row.
            labels = [export.cell(row, column) for column in self.readings]
            return [_Line(None, BLANK, labels, row, self.positions)]
        tags = [export.listed_meaning(row, c) or export.cell(row, c) for c in self.tags]
        if SKIP in tags or export.meanings(row, "filter")[:1] == [SKIP]:
            export.skipped[BY_MAPPING] += 1
            return []
        if self.own_dates:
            return [line for column in self.readings for line in self._own_line(row, column)]
        if not all(map(self.is_known_tag, tags)):
            # The reader of logs counts the unknown tags. Their flags need no meaning.
            return [_Line(None, BLANK, [*tags, *[BLANK] * len(self.readings)], row, self.positions)]
        dates = (self.dates.read(row, column) for column in self.common_dates)
        found = next(filter(None, dates), None)
        cells = [*tags, *(self._value(row, column) for column in self.readings)]
        series = tags[0] if tags else BLANK
        return [_Line(found.date if found else None, series, cells, row, self.positions)]

    def _own_line(self, row: int, column: MappedColumn) -> list[_Line]:
        """Return one reading of an export whose columns have their own dates, if the row has it."""
        date_column = self.own_dates.get(column.key) or self.common_dates[0]
        found = self.dates.read(row, date_column)
        if not found and values.is_blank(self.export.cell(row, column)):
            return []
        tag = _with_unit(column.subject or column.field.name, column.unit)
        positions = [self.export.positions[c.key] for c in (date_column, column, column)]
        date = found.date if found else None
        return [_Line(date, tag, [tag, self._value(row, column)], row, positions)]

    def _value(self, row: int, column: MappedColumn) -> Cell:
        """Return a cell of readings, after applying its quality flags and its translation."""
        export, name = self.export, column.field.name
        flags = self.mapping.columns_of("quality flag") if name != "tag unit" else []
        if any(export.meaning(row, f) == "bad" for f in flags if f.belongs_to in ("", column.key)):
            return self._unknown_value(row, column)
        cell, means = export.cell(row, column), export.listed_meaning(row, column)
        is_bypass_signal = name == OUT_OF_SERVICE.name and KEEP in column.meanings.values()
        if means == MISSING or (is_bypass_signal and not means and _is_unreadable(cell)):
            return self._unknown_value(row, column)
        return "none" if means == KEEP else means or cell

    def _unknown_value(self, row: int, column: MappedColumn) -> Cell:
        """Return the cell for a value that is not known. It must never end an outage."""
        if column.field.name == OPERATING_TIME.name:
            return BLANK
        outage_columns = self.mapping.columns_of(OUT_OF_SERVICE.name)
        units = [means for means in column.meanings.values() if means != KEEP]
        if column in outage_columns and len(outage_columns) > 1 and units:
            # The other columns make the row's list of outages readable, so no earlier state holds.
            self.unknown_signals.setdefault(column, row)
            return "; ".join(units)
        return BAD_READING


_UNKNOWN_SIGNAL = (
    "this signal is not known here, and perhaps in later rows. In such rows, its unit counts as "
    "out of service. Correct the export if it was in service."
)
_NO_READINGS = "no row of this export is read: {notice}"
