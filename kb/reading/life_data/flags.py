"""Reads a yes-or-no column, such as `censored` or `event observed`, as the status of life records.

Tools disagree about whether 1 under `censored` is a survivor, so a warning says how it was read.
"""

from dataclasses import replace

from kb.common.findings import Findings
from kb.common.names import normalise_header
from kb.common.wording import counted
from kb.reading.cells.values import has_no_value
from kb.reading.files.grid import Cell
from kb.reading.tables.table import HeadedGrid
from kb.sheets.columns import NO, YES
from kb.sheets.life_data import COUNT, FLAG_HEADERS, STATUS, TIME

_MEANING_OF_YES = {normalise_header(header): status for header, status in FLAG_HEADERS.items()}
_OPPOSITE = {"failed": "censored", "censored": "failed"}
_ANSWERS = dict.fromkeys(YES, True) | dict.fromkeys(NO, False)


def meaning_of_yes(table: HeadedGrid, position: int) -> str | None:
    """Return the status that 1 means in a column, or None if its header is not that of a flag."""
    header = str(table.grid.cell(table.header_row, position))
    return _MEANING_OF_YES.get(normalise_header(header.removesuffix("?")))


def answer_in(cell: Cell) -> bool | None:
    """Return whether a cell says yes or no, or None if it says neither."""
    return _ANSWERS.get(normalise_header(str(cell)))


def with_status_from_flag(table: HeadedGrid) -> HeadedGrid:
    """Return the table with its one flag column rewritten as the status, if it has no status.

    Two such columns, or other numbers than 0 and 1, may be counts of units, and are left unread.
    """
    flags = {p: status for p in range(len(table.header)) if (status := meaning_of_yes(table, p))}
    if len(flags) != 1 or TIME.name not in table.names or STATUS.name in table.names:
        return table
    ((position, status),) = flags.items()
    answers = {c: answer_in(c) for c in set(table.cells(position)) if not has_no_value(c)}
    if not answers or None in answers.values():
        return table
    rows = list(table.grid.rows)
    for number, cell in zip(table.row_numbers, table.cells(position), strict=True):
        if cell in answers:
            rows[number] = list(rows[number])
            rows[number][position] = status if answers[cell] else _OPPOSITE[status]
    known = table.known_columns | {position: (STATUS, "")}
    return replace(table, grid=replace(table.grid, rows=rows), known_columns=known)


def warn_of_flag(table: HeadedGrid, findings: Findings) -> None:
    """Say how a flag column was read, and how many failures and survivors that gives."""
    for position in table.positions(STATUS):
        if status := meaning_of_yes(table, position):
            cells = table.cells(position)
            failures, survivors = (
                f"{counted(cells.count(word), 'row')} of {noun}s"
                if COUNT.name in table.names
                else counted(cells.count(word), noun)
                for word, noun in (("failed", "failure"), ("censored", "survivor"))
            )
            findings.warn(
                table.grid.cell_place(table.header_row, position),
                "1, true or yes in this column is read as a unit that {meaning}. That gives "
                "{failures} and {survivors}. If your tool means the opposite, rename the column "
                'to "{other}".',
                meaning="failed" if status == "failed" else "had not failed (a survivor)",
                failures=failures,
                survivors=survivors,
                other=_OPPOSITE[status],
            )
