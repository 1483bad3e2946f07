"""Finds the log of readings in a file, and decides whether the log is wide or long.

A wide log has one row per moment, and one column per factor. A long log has one row per reading,
with a tag that names the factor, a value, and usually a date.
"""

import itertools
import re
from dataclasses import dataclass, field
from functools import cache
from typing import NoReturn

from kb.common.findings import Findings, Place, refuse
from kb.common.names import normalise_header, split_unit
from kb.reading.cells import dates, values
from kb.reading.cells.numbers import plain_number
from kb.reading.files.grid import Cell, Grid
from kb.reading.files.sources import Input
from kb.reading.knowledge.recognition import holds_no_input, named_sheet
from kb.reading.situations.headers import LogHeaders
from kb.reading.situations.quality import flag_word
from kb.reading.situations.timestamps import holds_timestamps
from kb.reading.tables.questions import OFFER_OF_A_MAPPING
from kb.reading.tables.table import (
    MAX_TITLE_ROWS,
    HeadedGrid,
    find_table,
    identify_header,
    table_at_row,
)
from kb.sheets.declaration import Column
from kb.sheets.situations import OPERATING_TIME, SITUATIONS

_TAG = re.compile(
    r"(tag|point|item|var(iable)?|series|entity|sensor|signal|channel|metric|node|parameter|factor)"
    r"(name|id|path)?|name|field|тег|параметр|сигнал|датчик"
)
_VALUE = re.compile(
    r"(var|tag|v|float|int|string|numeric|double|real|raw|measured)?val(ue)?|reading|pv"
    r"|значение|значення|показание"
)
_UNIT = re.compile(r"(eng(ineering)?)?units?(ofmeasure(ment)?)?|uom|ед\.?изм\.?|од\.?вим\.?")


@dataclass(frozen=True)
class LongColumns:
    """The positions of the columns in a long log (a log with one tag and one value per row).

    `values` is a list, because some systems write each type of value in a separate column. `flags`
    are the columns whose headers suggest quality flags.
    """

    tag: int
    values: list[int]
    unit: int | None = None
    flags: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class LogLayout:
    """A sheet's table of readings. `long_columns` is None unless each row is a single reading."""

    table: HeadedGrid
    long_columns: LongColumns | None = None


def is_log_header(text: str, headers: LogHeaders) -> bool:
    """Return whether the text could be a column header in a log of readings."""
    return bool(identify_header(text, headers.match) or _TAG.fullmatch(_header_word(text)))


def holds_a_log(grid: Grid, headers: LogHeaders) -> bool:
    """Return whether a sheet holds a log: rows of the plant's readings or operating times."""
    layout = _find_layout(grid, headers) if named_sheet(grid) in (SITUATIONS, None) else None
    if not (layout and layout.table.row_numbers):
        return False
    return bool(layout.long_columns or layout.table.names & {*headers.factors, OPERATING_TIME.name})


def find_log(source: Input, headers: LogHeaders, findings: Findings) -> LogLayout:
    """Find the one table of readings in a file. Refuse a file that has none, or more than one.

    If a sheet is named Situations, no other is searched. Sheets such as Events are never searched.
    """
    grids = source.grids(lambda text: is_log_header(text, headers))
    grids = [grid for grid in grids if not holds_no_input(grid)]
    named = [grid for grid in grids if named_sheet(grid) is SITUATIONS]
    others = [grid for grid in grids if named_sheet(grid) is None]
    layouts = [_find_layout(grid, headers) for grid in named or others]
    logs = [layout for layout in layouts if layout and layout.table.row_numbers]
    # A list of tags and their limits looks like a long log with no dates. So an undated long log
    # is used only if the file has no other log.
    logs = [log for log in logs if not log.long_columns or _is_dated(log.table)] or logs
    if others and not named and not any(layouts):
        refuse(
            Place(source.name),
            "the file is not recognised: no row in it is the header of a log of readings or of a "
            "journal. {offer} You can also copy the rows to the file that `hazardcast template "
            "situations` or `hazardcast template journal` writes.",
            offer=OFFER_OF_A_MAPPING,
        )
    if not logs:
        refuse_empty(Place(source.name))
    if len(logs) > 1:
        refuse(
            logs[1].table.grid.place,
            "sheet {sheet} holds readings too. Choose the sheet to use, and rename it to "
            "Situations.",
            sheet=logs[0].table.grid.sheet,
        )
    for grid in others:
        if grid is not logs[0].table.grid:
            findings.warn(
                grid.place,
                "this is not the Situations sheet, so it is not read. Move any readings to that "
                "sheet.",
            )
    return logs[0]


def refuse_empty(place: Place) -> NoReturn:
    refuse(
        place,
        "there are no rows of situations. Put the readings under a header row that names the "
        "factors, as in the file that `hazardcast template situations` writes. You can also use "
        "the three headers tag, date, value.",
    )


def _header_word(header: Cell) -> str:
    """Return a column header in normalised form, without the unit of measurement that it states."""
    return normalise_header(split_unit(str(header)[:200])[0])


def _is_number_or_date(cell: Cell) -> bool:
    return plain_number(cell) is not None or dates.is_date(cell)


def _is_dated(table: HeadedGrid) -> bool:
    return any(holds_timestamps(table, position) for position in range(len(table.header)))


def _find_layout(grid: Grid, headers: LogHeaders) -> LogLayout | None:
    """Return the table of readings in a sheet, or None if no header row is found."""
    table = find_table(grid, headers.match)
    if table and any(headers.factor_of(column) for column, _ in table.known_columns.values()):
        # The first data row of a long log also names a factor, but beside a date or a number.
        known = table.known_columns
        other_cells = (cell for index, cell in enumerate(table.header) if index not in known)
        if len(table.names) > 1 or not any(map(_is_number_or_date, other_cells)):
            return LogLayout(table)
    for number in _header_candidates(grid):
        if layout := _long_layout(grid, number, headers):
            return layout
    return LogLayout(table) if table else None


def _header_candidates(grid: Grid) -> list[int]:
    """Return the indices of up to four rows that may be the header of a table of tags and values.

    Only rows of text near the top are considered. Those with a word such as "value" come first.
    """
    rows = grid.rows
    filled = (n for n, row in enumerate(rows) if sum(not values.is_blank(c) for c in row) > 1)
    text_rows = [n for n in itertools.islice(filled, MAX_TITLE_ROWS) if _has_only_words(rows[n])]
    with_value = [n for n in text_rows if any(_VALUE.fullmatch(_header_word(c)) for c in rows[n])]
    above_data = [n for n in text_rows if n + 1 not in text_rows and n not in with_value]
    return with_value[:2] + above_data[:2]


def _has_only_words(row: list[Cell]) -> bool:
    return all(isinstance(cell, str) and not _is_number_or_date(cell) for cell in row)


def _long_layout(grid: Grid, header_row: int, headers: LogHeaders) -> LogLayout | None:
    """Try to read the sheet as a long log (one tag and one value per row) under `header_row`.

    Return None if that row names a factor, or if no tag column or no value column is found.
    """

    @cache
    def names_a_factor(cell: Cell) -> bool:
        match = identify_header(cell, headers.match)
        return bool(match and headers.factor_of(match[0]))

    header = grid.rows[header_row]
    if any(map(names_a_factor, header)):
        return None
    table = table_at_row(grid, header_row, headers.match)
    known = dict(table.known_columns)
    words = {index: _header_word(cell) for index, cell in enumerate(header) if index not in known}
    value_columns = [index for index, word in words.items() if _VALUE.fullmatch(word)]
    if not value_columns:
        value_columns = [index for index, word in words.items() if word == "state"]
    unit = next((index for index, word in words.items() if _UNIT.fullmatch(word)), None)
    flags = [index for index in words if flag_word(header[index]) and index not in value_columns]
    used = (*value_columns, unit, *flags)
    unused = [index for index in words if index not in used and not holds_timestamps(table, index)]
    # The tag column is the one that names the most factors. A header such as "tag" breaks a tie.
    called_tag = [index for index in unused if _TAG.fullmatch(words[index])]
    factor_counts = {index: sum(map(names_a_factor, set(table.cells(index)))) for index in unused}
    tag = max([*called_tag, *unused], key=factor_counts.__getitem__, default=None)
    if tag is None or not (factor_counts[tag] or (value_columns and called_tag)):
        return None
    if not value_columns:
        value_columns = [
            index
            for index in unused
            if index != tag and any(map(_is_number_or_date, table.cells(index)[:100]))
        ]
        if len(value_columns) != 1 or not _is_dated(table):
            return None
    known[tag] = Column(f"column {tag}", "text", ""), ""
    for index in value_columns:
        known[index] = Column(f"column {index}", "any", ""), split_unit(str(header[index]))[1]
    if unit is not None:
        known[unit] = Column(f"column {unit}", "text", ""), ""
    long_columns = LongColumns(tag, value_columns, unit, flags)
    return LogLayout(HeadedGrid(grid, header_row, known), long_columns)
