"""Identifies the columns of a table of life records.

A standard header is one that the Failures sheet declares, such as `time`. An alternative header is
another system's name for the same column, such as `hours`.
"""

import itertools
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace

from kb.common.findings import Message
from kb.common.names import normalise_header, split_unit
from kb.reading.cells import dates
from kb.reading.cells.numbers import CellError, Notation, hours_in, parse_quantity
from kb.reading.cells.values import has_no_value, is_blank
from kb.reading.files.grid import Cell, Formatted, Grid
from kb.reading.life_data.flags import with_status_from_flag
from kb.reading.life_data.open_ends import without_plus
from kb.reading.tables.hints import numbers_in
from kb.reading.tables.table import HeadedGrid, find_table, sheet_matcher, table_at_row
from kb.sheets.declaration import Column
from kb.sheets.life_data import (
    ALTERNATIVE_HEADERS,
    COUNT,
    DATES,
    ENTRY,
    FAILED_ON,
    FAILURES,
    INSTALLED,
    REMOVED,
    STATUS,
    TIME,
    UNTIL,
    WATCHED_FROM,
    WATCHED_UNTIL,
)

HEADERS = {
    normalise_header(header): column
    for column, headers in ALTERNATIVE_HEADERS
    for header in (column.name, *headers.split(", "))
} | dict(FAILURES.headers)
_PIECES = ("", "pcs", "pieces", "units", "items", "шт")
_ROW_NUMBERS = Message("this column seems to number the rows, and is not read.")
_DATES_UNUSED = Message(
    "these dates are not read, because every row already has an operating time."
)
_CLOCK = Message("this column holds times of day, and is not read.")


def _match(header: str) -> Column | None:
    return HEADERS.get(normalise_header(header))


def _find_header(grid: Grid) -> HeadedGrid | None:
    """Find the header row of a table of life records.

    A row with the standard header `time` is preferred. Without this rule, a title such as "Life"
    above a single column of times could be mistaken for the header.
    """
    standard_table = find_table(grid, sheet_matcher(FAILURES))
    if standard_table is None or TIME.name not in standard_table.names:
        return find_table(grid, _match)
    return table_at_row(grid, standard_table.header_row, _match)


def find_life_table(grid: Grid) -> HeadedGrid | None:
    """Find the table of life records in a grid and identify its columns, or return None.

    Hazardcast's standard headers have priority. Another system's header is accepted only if the
    standard header is absent and the cells fit that column.
    """
    table = _find_header(grid)
    if table is None:
        return None
    ignored = _columns_to_ignore(table)
    candidates = _without(table.known_columns, ignored)
    standard_names = {
        column.name
        for position, (column, _) in candidates.items()
        if is_standard_header(table, position)
    }
    known = {}
    for position, (column, unit) in candidates.items():
        if is_standard_header(table, position) or (
            column.name not in standard_names
            and _cells_fit_column(column, unit, table.cells(position))
        ):
            known[position] = column, unit
    table = with_status_from_flag(replace(table, known_columns=known, ignored_columns=ignored))
    return _with_units(_with_dates(table))


def _columns_to_ignore(table: HeadedGrid) -> dict[int, Message]:
    """Return a warning for each recognised column that should not be read, by column index.

    Such a column holds row numbers, or holds times of day while other columns give the lifetimes.
    """
    ignored = {
        position: _ROW_NUMBERS
        for position in table.known_columns
        if _is_row_number_column(table, position)
    }
    time_positions = table.positions(TIME)
    if len(time_positions) > 1 or has_lifetime_dates(table):
        for position in time_positions:
            if is_standard_header(table, position) and holds_times_of_day(table.cells(position)):
                ignored[position] = _CLOCK
    return ignored


def _without(
    columns: Mapping[int, tuple[Column, str]], positions: Container[int]
) -> dict[int, tuple[Column, str]]:
    return {position: entry for position, entry in columns.items() if position not in positions}


def _with_dates(table: HeadedGrid) -> HeadedGrid:
    """Return the table of life records. Ignore its date columns if every row has a lifetime.

    The column `entry` normally holds a unit's age when observation began. If lifetimes come from
    dates and `entry` holds dates, it is read as the date on which observation began.
    """
    time_positions, has_dates = table.positions(TIME), has_lifetime_dates(table)
    known = dict(table.known_columns)
    if not time_positions or (has_dates and any(map(has_no_value, table.cells(time_positions[0])))):
        for position in table.positions(ENTRY):
            if has_dates and _holds_dates(table.cells(position)):
                known[position] = WATCHED_FROM, ""
        return replace(table, known_columns=known)
    date_positions = [position for position, (column, _) in known.items() if column in DATES]
    ignored = dict(table.ignored_columns)
    if has_dates:
        ignored |= dict.fromkeys(date_positions, _DATES_UNUSED)
    return replace(table, known_columns=_without(known, date_positions), ignored_columns=ignored)


def _with_units(table: HeadedGrid) -> HeadedGrid:
    """Return the table of life records, copying the lifetimes' unit to age columns that have none.

    These columns are `entry` (the age when observation began) and `until` (a failure interval's
    end). The lifetimes' unit is in their header, or else in all their cells.
    """
    if not table.positions(TIME):
        return table
    time_position = table.positions(TIME)[0]
    known = dict(table.known_columns)
    time_unit = known[time_position][1] or _unit_in_header(table, time_position)
    if not time_unit and (table.positions(ENTRY) or table.positions(UNTIL)):
        time_unit = _unit_in_cells(table.cells(time_position))
    for position, (column, unit) in table.known_columns.items():
        if column in (TIME, ENTRY, UNTIL):
            known[position] = column, unit or time_unit
    return replace(table, known_columns=known)


def header_name(table: HeadedGrid, position: int) -> str:
    """Return the normalised header of the column at `position`, without its unit."""
    return normalise_header(split_unit(str(table.header[position]))[0])


def is_standard_header(table: HeadedGrid, position: int) -> bool:
    """Return whether a column's header is one that Hazardcast declares for the Failures sheet.

    For example, `time` is standard, but `hours` is another system's name for the same column.
    """
    return header_name(table, position) in FAILURES.headers


def has_lifetime_dates(table: HeadedGrid) -> bool:
    """Return whether the table has the date columns that are needed to calculate lifetimes."""
    ends = {FAILED_ON.name, REMOVED.name, WATCHED_UNTIL.name}
    return INSTALLED.name in table.names and bool(ends & table.names)


def holds_times_of_day(cells: Sequence[Cell]) -> bool:
    """Return whether the cells hold times of day, such as 08:30, and nothing else except blanks.

    One value such as 36:00 shows that the cells are durations, so the result is then false.
    """

    def is_clock(cell: Cell) -> bool:
        looks_like_time = cell.look == "time" if isinstance(cell, Formatted) else ":" in str(cell)
        return looks_like_time and dates.clock_time(cell) is not None

    filled = (cell for cell in cells if not has_no_value(cell))
    first = next(filled, None)
    return first is not None and is_clock(first) and all(map(is_clock, filled))


def are_row_numbers(numbers: Sequence[float]) -> bool:
    """Return whether the numbers look like row numbers, and not like data.

    They must be four or more consecutive integers in any order, or repeated runs of 1, 2, 3, ...
    """
    if len(numbers) < 4 or any(number % 1 for number in numbers):
        return False
    if len(set(numbers)) == len(numbers) == max(numbers) - min(numbers) + 1:
        return True
    starts = [index for index, number in enumerate(numbers) if number == 1]
    runs = [numbers[start:end] for start, end in itertools.pairwise([*starts, len(numbers)])]
    in_order = all(len(run) > 2 and list(run) == [*range(1, len(run) + 1)] for run in runs)
    return starts[:1] == [0] and in_order


def _is_row_number_column(table: HeadedGrid, position: int) -> bool:
    if header_name(table, position) not in ("n", "entry"):
        return False
    return are_row_numbers(numbers_in(table.cells(position)))


def _holds_dates(cells: Sequence[Cell]) -> bool:
    """Return whether a column probably holds dates, because some of its values are not numbers."""
    return not all(map(has_no_value, cells)) and not numbers_in(cells)


def _unit_in_header(table: HeadedGrid, position: int) -> str:
    """Return the unit of time that is a word of the header, as in "days in service", or ""."""
    words = str(table.header[position]).casefold().replace("_", " ").split()
    unit = next((word for word in words if hours_in(word) or word == "cycles"), "")
    return "hours" if hours_in(unit) == 1 else unit


def _unit_in_cells(cells: Sequence[Cell]) -> str:
    """Return the unit that every filled cell of a column of lifetimes has, or ""."""
    notation, filled = Notation(columns=[cells]), itertools.filterfalse(has_no_value, set(cells))
    try:
        units = {parse_quantity(without_plus(cell), notation, "time").unit for cell in filled}
    except CellError:  # The cell is reported when the column is read.
        return ""
    return units.pop() if len(units) == 1 else ""


def _cells_fit_column(column: Column, unit: str, cells: Sequence[Cell]) -> bool:
    """Return whether a column's cells fit the meaning that its non-standard header suggests.

    For example, a "state" column is read as `status` only if it holds words such as "failed".
    """
    if column is COUNT:
        return unit.casefold().rstrip(".") in _PIECES and bool(numbers_in(cells))
    if column is STATUS:
        # Under a header such as "state", 1 could mean running as well as failed.
        words = {normalise_header(str(cell)) for cell in set(cells) if not is_blank(cell)}
        return bool(words) and words <= STATUS.spellings.keys() - {"0", "1", "true", "false"}
    if column in DATES:
        texts = {normalise_header(str(cell)) for cell in set(cells)} - {""}
        return not texts or not texts <= {*STATUS.spellings, "yes", "no"}
    return True
