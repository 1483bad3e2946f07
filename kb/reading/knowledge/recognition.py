"""Decides which declared sheet a grid of cells is, from its name or else from its header."""

from collections.abc import Sequence
from pathlib import PurePath

from kb.common.names import normalise_header
from kb.reading.cells.values import is_blank
from kb.reading.files.grid import Grid
from kb.reading.knowledge.cut_sets import with_set_numbers
from kb.reading.life_data import headers
from kb.reading.tables.table import HeadedGrid, find_table, identify_header, sheet_matcher
from kb.sheets.catalogue import SHEETS
from kb.sheets.declaration import GUIDE, LISTS, Column, Sheet
from kb.sheets.life_data import FAILURES, TIME
from kb.sheets.logic import BARRIERS, CUT_SETS
from kb.sheets.mapping import MAPPING_SHEETS
from kb.sheets.record import JOURNAL, RECORDED_READINGS
from kb.sheets.schedule import SCHEDULE
from kb.sheets.situations import SITUATIONS

_BY_NAME = {
    normalise_header(sheet.name): sheet for sheet in (*SHEETS.values(), SITUATIONS, SCHEDULE)
}
_ALL_HEADERS = headers.HEADERS | {
    name: column
    for sheet in (JOURNAL, *_BY_NAME.values())
    for name, column in sheet.headers.items()
}


def _match_any_header(header: str) -> Column | None:
    return _ALL_HEADERS.get(normalise_header(header))


def is_known_header(text: str) -> bool:
    """Return whether a text is the header of a column in any input sheet."""
    return identify_header(text, _match_any_header) is not None


def named_sheet(grid: Grid) -> Sheet | None:
    """Return the declaration of the sheet that is named `grid.sheet`, or None.

    The Journal and Recorded readings sheets also give None.
    """
    return _BY_NAME.get(normalise_header(grid.sheet))


def record_sheet(grid: Grid, *, expected: bool = True) -> Sheet | None:
    """Return `JOURNAL` or `RECORDED_READINGS` if the grid is one of those sheets, or else None.

    Recorded readings is recognised by its sheet name, and a journal by its columns `unit` and
    `what`. If `expected` is set, one of the two is enough in a sheet or file named Journal.
    """
    name = normalise_header(grid.sheet)
    if name.rstrip("0123456789") == normalise_header(RECORDED_READINGS.name):
        return RECORDED_READINGS
    table = None if named_sheet(grid) else find_table(grid, sheet_matcher(JOURNAL))
    names = table.names if table else set()
    file_name = normalise_header(PurePath(grid.file).stem)
    is_named_journal = normalise_header(JOURNAL.name) in (name, file_name)
    needed = 1 if is_named_journal and expected else 2
    return JOURNAL if len(names & {"unit", "what"}) >= needed else None


def holds_no_input(grid: Grid) -> bool:
    """Return whether a grid is empty, or is named Guide or Lists like a template's help sheets."""
    is_guide_or_lists = normalise_header(grid.sheet) in map(normalise_header, (GUIDE, LISTS))
    return is_guide_or_lists or all(is_blank(cell) for row in grid.rows for cell in row)


def absent_columns(sheet: Sheet, table: HeadedGrid | None) -> list[str]:
    """Return the names of the sheet's required columns that the table does not have.

    A Failures table needs no `time` column if the lifetimes can be calculated from its dates. A
    Schedule needs one of `duration` and `finish`.
    """
    present = table.names if table else set()
    if sheet is FAILURES and table and headers.has_lifetime_dates(table):
        return []
    absent = [c.name for c in sheet.columns if c.required and c.name not in present]
    if sheet is SCHEDULE and present.isdisjoint({"duration", "finish"}):
        absent.append("duration or finish")
    return absent


def is_update(sheet: Sheet, table: HeadedGrid) -> bool:
    """Return whether a table lacks a required column, but can still update stored rows.

    Such a table has the columns that identify one row, and at least one more. The Settings sheet
    never qualifies. A later step checks that the rows already exist.
    """
    has_key_and_more = {name.replace(" ", "_") for name in table.names} > set(sheet.key)
    return (
        has_key_and_more
        and sheet.has_one_row_per_key
        and sheet.name != "Settings"
        and bool(absent_columns(sheet, table))
    )


def _find_sheet_table(grid: Grid, sheet: Sheet) -> HeadedGrid | None:
    if sheet is FAILURES:
        return headers.find_life_table(grid)
    table = find_table(grid, sheet_matcher(sheet))
    return with_set_numbers(table) if table and sheet is CUT_SETS else table


def _is_life_data(table: HeadedGrid, named_sheets: Sequence[Sheet]) -> bool:
    """Return whether a table whose sheet is not named Failures seems to hold failure times.

    A `time` column is enough. An "hours" column is not, because a list of spare parts may have one.
    The answer then also depends on `named_sheets`, the file's sheets with standard names.
    """
    if any(headers.is_standard_header(table, position) for position in table.positions(TIME)):
        return True
    if FAILURES in named_sheets:
        return False
    if "status" in table.names or headers.has_lifetime_dates(table):
        return True
    is_log = any(
        headers.header_name(table, position) == "operatingtime" for position in table.known_columns
    )
    return not named_sheets and not (is_log and len(table.known_columns) < table.width)


def _is_users_own(sheet: Sheet, table: HeadedGrid | None) -> bool:
    """Return whether a table only resembles a `sheet` that is new in format 3.

    A workbook of format 1 or 2 may hold a plant's own register of barriers, or its own mappings,
    and must still open. So a table of barriers that has other columns counts only if it also has a
    target or a mission time, and a mapping's table needs its first two columns.
    """
    if sheet is not BARRIERS and sheet not in MAPPING_SHEETS:
        return False
    if table is None:
        return True
    if sheet is not BARRIERS:
        return not {column.name for column in sheet.columns[:2]} <= table.names
    width = sum(not is_blank(cell) for cell in table.header)
    is_only_ours = "barrier" in table.names and len(table.known_columns) == width
    return table.names <= {"barrier", "name", "note"} and not is_only_ours


def recognise_sheet(
    grid: Grid, named_sheets: Sequence[Sheet]
) -> tuple[Sheet, HeadedGrid | None] | None:
    """Decide which input sheet a grid of cells is. Return (sheet declaration, table), or None.

    A standard sheet name, such as Events, decides. The table is then None if there is no header
    row. Other grids are recognised mainly by their headers. `named_sheets` are the file's sheets
    with standard names, and help to recognise failure data.
    """
    if sheet := named_sheet(grid):
        table = _find_sheet_table(grid, sheet)
        if not _is_users_own(sheet, table):
            return sheet, table
    file_name = normalise_header(PurePath(grid.file).stem)
    best, best_score = None, (0, 0, False)
    for name, sheet in _BY_NAME.items():
        table = _find_sheet_table(grid, sheet)
        if table and sheet is FAILURES and not _is_life_data(table, named_sheets):
            continue
        if _is_users_own(sheet, table):
            continue
        if table is None or (sheet is SITUATIONS and table.names <= {"time", "note"}):
            continue
        absent_count = len(absent_columns(sheet, table))
        width = sum(not is_blank(cell) for cell in table.header)
        # Life data may also have a job number, a start date and an end date.
        has_only_dates = table.names <= {"job", "start", "finish", "note"}
        if sheet is SCHEDULE and (absent_count or (best and has_only_dates)):
            continue
        # One known header, such as "time", is not enough to recognise a table.
        recognised = len(table.known_columns) + len(table.ignored_columns)
        is_likely = recognised * 2 >= width or (len(table.names) > 1 and not absent_count)
        if (is_likely and (not absent_count or len(table.names) > 1)) or name == file_name:
            score = len(table.names), -absent_count, name == file_name
            if score > best_score:
                best, best_score = (sheet, table), score
    return best
