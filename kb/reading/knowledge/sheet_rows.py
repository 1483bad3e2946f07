"""Parses the cells of a sheet's table into checked rows."""

from collections.abc import Iterator
from functools import partial
from pathlib import PurePath
from typing import Any

from kb.common.findings import Findings, PendingWarnings
from kb.reading.cells.numbers import CellError, Notation
from kb.reading.cells.ratios import recover_from_mirror
from kb.reading.cells.values import parse
from kb.reading.files.grid import BLANK, Cell
from kb.reading.knowledge.cut_sets import join_sets
from kb.reading.knowledge.recognition import is_update
from kb.reading.knowledge.unread_columns import report_journal_columns, report_schedule_columns
from kb.reading.life_data import headers, suspect_columns
from kb.reading.life_data.dated import add_lifetimes_from_dates
from kb.reading.life_data.open_ends import (
    censor_times_with_plus,
    is_infinite,
    resolve_open_ends,
    without_plus,
)
from kb.reading.tables.questions import OFFER_OF_A_MAPPING
from kb.reading.tables.table import HeadedGrid
from kb.sheets.declaration import NOTE, Column, Sheet
from kb.sheets.events import EVENTS
from kb.sheets.life_data import FAILURES, TIME, UNTIL
from kb.sheets.logic import CUT_SETS
from kb.sheets.record import JOURNAL
from kb.sheets.rows import Origin, Row, key_of
from kb.sheets.schedule import SCHEDULE
from kb.sheets.settings import SETTINGS

# A row is dropped if this column is blank. Otherwise the empty settings in a template would clear
# the plant's stored settings.
_ANSWER_COLUMNS = {"Settings": "value", "Judgements": "ratio", "Factor judgements": "ratio"}


def table_rows(
    sheet: Sheet, table: HeadedGrid, notation: Notation, findings: Findings
) -> list[Row]:
    """Parse a table into rows, as `sheet` declares them. Report bad cells and unread columns."""
    grid = table.grid
    if sheet not in (JOURNAL, SCHEDULE):
        harmless = ("note", "equipment", "source", "tags") if sheet is EVENTS else ("note", "tags")
        table.report_unread_columns(sheet.columns, findings, harmless)
    letters = {
        column.key: grid.cell_place(table.header_row, position).column
        for position, (column, _) in reversed(table.known_columns.items())
    }
    origin = Origin(grid.file, grid.place.sheet, letters)
    rows = [Row({}, origin, number + 1) for number in table.row_numbers]
    for column in sheet.columns:
        for position in table.positions(column):
            _read_column(table, column, position, rows, notation, findings)
    if sheet is FAILURES and (time_positions := table.positions(TIME)):
        censor_times_with_plus(rows, table.cells(time_positions[0]), findings)
    if sheet is FAILURES and headers.has_lifetime_dates(table):
        add_lifetimes_from_dates(table, rows, findings)
    # A row that has only a note is a comment, and is dropped.
    rows = [row for row in rows if row.rejected or row.values.keys() - {"note"}]
    if sheet is JOURNAL:
        report_journal_columns(table, rows, findings)
    elif sheet is SCHEDULE:
        report_schedule_columns(table, rows, findings)
    for column in sheet.columns:
        needed = column.required or (column.key in sheet.key and is_update(sheet, table))
        if needed and (column.key in letters or column is TIME) and not column.may_be_blank:
            for row in rows:
                if row.is_blank(column.key):
                    row.reject(
                        column.key,
                        findings,
                        "{column} is blank. Fill it in, or delete the row.",
                        column=column.name,
                    )
    if sheet.key == ("data_set",):
        table.report_summary_rows(findings)
        suspect_columns.refuse_times_of_day(table, findings)
    rows = list(_complete_rows(sheet, rows, notation, findings))
    if sheet is FAILURES:
        suspect_columns.report_suspect_columns(table, findings)
        if until_positions := table.positions(UNTIL):
            ends = {row.number: grid.cell(row.number - 1, until_positions[0]) for row in rows}
            resolve_open_ends(rows, ends, findings)
    return join_sets(table, rows, findings) if sheet is CUT_SETS else rows


def _read_column(
    table: HeadedGrid,
    column: Column,
    position: int,
    rows: list[Row],
    notation: Notation,
    findings: Findings,
) -> None:
    """Parse the cells of the table's column at `position`, and store the values in `rows`.

    A list or a note is appended to any that an earlier column gave.
    """
    _, unit = table.known_columns.get(position, (column, ""))
    key = column.key
    parsed: dict[Cell, tuple[Any, PendingWarnings]] = {}
    cells = table.cells(position)
    if column is UNTIL:
        cells = [BLANK if is_infinite(cell) else cell for cell in cells]
    elif column is TIME:
        cells = list(map(without_plus, cells))
    elif column.kind == "ratio":
        cells = _recover_from_mirrors(table, cells, rows, position, notation, findings)
    for row, cell in zip(rows, cells, strict=True):
        try:
            if cell not in parsed:
                warnings = PendingWarnings()
                parsed[cell] = parse(cell, column, notation, warnings.warn, unit), warnings
        except CellError as error:
            place = table.grid.cell_place(row.number - 1, position)
            # Another system has its own words for what happened, and a mapping translates them.
            if column is JOURNAL.headers["what"]:
                findings.error(place, "{why} {offer}", why=str(error), offer=OFFER_OF_A_MAPPING)
            else:
                findings.error(place, error.template, **error.values)
            row.rejected |= {key}
            continue
        value, warnings = parsed[cell]
        for warning in warnings:
            findings.warn(
                table.grid.cell_place(row.number - 1, position), warning.template, **warning.values
            )
        if value is not None and column is NOTE and row[key]:
            row.values[key] += f"; {value}"
        elif value is not None:
            row.values[key] = row.get(key, []) + value if column.kind == "list" else value


def _recover_from_mirrors(
    table: HeadedGrid,
    cells: list[Cell],
    rows: list[Row],
    position: int,
    notation: Notation,
    findings: Findings,
) -> list[Cell]:
    """Return a column of experts' pairwise ratios, restoring those that Excel turned into dates.

    The ratio of A against B is restored with the help of the row for B against A.
    """

    def pair_key(row: Row) -> tuple[Any, ...]:
        if row["level"]:
            return key_of(row, ("expert", "event", "factor", "level", "against"))
        return key_of(row, ("expert", "event", "factor", "against"))

    by_pair = dict(zip(map(pair_key, rows), cells, strict=True))
    recovered = []
    for row, cell in zip(rows, cells, strict=True):
        *matrix_key, item, against = pair_key(row)
        warn = partial(findings.warn, table.grid.cell_place(row.number - 1, position))
        mirror = by_pair.get((*matrix_key, against, item), BLANK)
        recovered.append(recover_from_mirror(cell, mirror, notation, warn))
    return recovered


def _complete_rows(
    sheet: Sheet, rows: list[Row], notation: Notation, findings: Findings
) -> Iterator[Row]:
    """Yield the rows, after filling in default ids and parsing the values of the Settings sheet.

    A data set's default id is the file's name. In the Links sheet it is like "A -> B". A row of
    settings or of experts' judgements is skipped if its value is blank.
    """
    for row in rows:
        if sheet.name == "Settings" and row["setting"] and not row.is_blank("value"):
            warn = partial(findings.warn, row.place("value"))
            try:
                value = parse(row.values.pop("value"), SETTINGS[row["setting"]], notation, warn)
                if value is not None:
                    row.values["value"] = value
            except CellError as error:
                row.reject("value", findings, error.template, **error.values)
        elif sheet.key == ("data_set",) and row.is_blank("data_set"):
            row.values["data_set"] = PurePath(row.origin.file).stem
        elif sheet.name == "Links" and row.is_blank("link"):
            resource = f" ({row['resource']})" if row["resource"] else ""
            row.values["link"] = f"{row['from']} -> {row['to']}{resource}"
        if not (sheet.name in _ANSWER_COLUMNS and row.is_blank(_ANSWER_COLUMNS[sheet.name])):
            yield row
