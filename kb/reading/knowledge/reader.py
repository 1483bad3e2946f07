"""Reads all the sheets of one input into checked rows. `read_sheets` is the main function."""

from collections.abc import Sequence
from typing import NamedTuple

from kb.common.findings import Findings, Place
from kb.common.names import IdIndex
from kb.common.wording import did_you_mean, join_names
from kb.reading.cells.dates import is_date
from kb.reading.cells.numbers import CellError, Notation
from kb.reading.files.grid import Grid
from kb.reading.files.sources import Input
from kb.reading.knowledge.questionnaire import is_questionnaire, read_questionnaire
from kb.reading.knowledge.recognition import (
    absent_columns,
    holds_no_input,
    is_known_header,
    is_update,
    named_sheet,
    recognise_sheet,
    record_sheet,
)
from kb.reading.knowledge.sheet_rows import table_rows
from kb.reading.knowledge.sizes import check_raw_row_counts, check_row_count
from kb.reading.knowledge.unread_columns import report_journal_columns
from kb.reading.life_data import levels
from kb.reading.tables.date_columns import DateReader, is_day_count
from kb.reading.tables.questions import OFFER_OF_A_MAPPING
from kb.reading.tables.table import HeadedGrid, find_table, sheet_matcher
from kb.sheets.catalogue import SHEETS
from kb.sheets.declaration import Sheet
from kb.sheets.learned import LEARNED_CORRECTIONS, LEARNED_LIVES, PROPOSAL_SHEETS
from kb.sheets.life_data import FAILURES
from kb.sheets.logic import BARRIERS
from kb.sheets.record import JOURNAL
from kb.sheets.rows import Row
from kb.sheets.schedule import SCHEDULE
from kb.sheets.situations import SITUATIONS

UNUSED_SCHEDULE = (
    "a schedule is not part of the model, and is not used here. To assess the schedule, give the "
    "file to `hazardcast profile` as --schedule."
)


def read_record_sheets(grids: Sequence[Grid], findings: Findings) -> list[tuple[Sheet, list[Row]]]:
    """Return (sheet declaration, rows) for each Journal or Recorded readings sheet in `grids`."""
    sheets = []
    for grid in grids:
        if sheet := record_sheet(grid):
            table = find_table(grid, sheet_matcher(sheet))
            if table is None or absent_columns(sheet, table):
                _report_absent_columns(grid, sheet, table, findings)
                continue
            notation = Notation(grid.delimiter)
            for position, (column, _) in table.known_columns.items():
                if column.measure:
                    cells = table.cells(position)
                    notation.columns.append([cell for cell in cells if not is_date(cell)])
            rows = table_rows(sheet, table, notation, findings)
            _read_dates(table, rows, findings)
            sheets.append((sheet, rows))
    return sheets


def _read_dates(table: HeadedGrid, rows: list[Row], findings: Findings) -> None:
    """Parse the dates in a table of maintenance history or readings, and store them in `rows`.

    A time of day in the column `time` is added to `date`. The column `until` (the end of an outage)
    may hold a date or an operating time, and only a date is parsed here.
    """
    first_positions: dict[str, int] = {}
    for position, (column, _) in table.known_columns.items():
        first_positions.setdefault(column.name, position)
    positions = {
        name: first_positions[name] for name in ("date", "time", "until") if name in first_positions
    }
    readers = DateReader.of_columns(table, list(positions.values()), findings)
    for row in rows:
        cells = {
            name: table.grid.cell(row.number - 1, position) for name, position in positions.items()
        }
        for name, cell in cells.items():
            if name in row.rejected or name not in row.values:
                continue
            reader = readers[positions[name]]
            try:
                if name == "time":
                    row.values["date"] = reader.with_time_of_day(row["date"], cell)
                # If the date is a plain count of days, then such a number in `until` is a date too.
                elif (
                    name == "date"
                    or is_date(cell)
                    or all(map(is_day_count, (cell, cells.get("date", ""))))
                ):
                    row.values[name] = reader.date(cell)
            except CellError as error:
                row.reject(name, findings, error.template, **error.values)


def _input_grids(source: Input) -> list[Grid]:
    """Return an input's sheets, each as a grid of cells.

    If the input is a report of the `learn` command, return only its two sheets of new estimates.
    """
    grids = source.grids(is_known_header)
    if not {grid.sheet for grid in grids} >= set(PROPOSAL_SHEETS):
        return grids
    return [grid for grid in grids if named_sheet(grid) in (LEARNED_CORRECTIONS, LEARNED_LIVES)]


class LifeTable(NamedTuple):
    """A Failures sheet whose header has been found, but whose rows have not been read yet.

    A column may be named after a monitored condition, so the rows are read only once the model's
    conditions (factors) are known.
    """

    table: HeadedGrid
    notation: Notation

    def rows(self, factors: IdIndex, findings: Findings) -> list[Row]:
        """Parse the table's rows, including any columns of conditions such as vibration."""
        columns = levels.factor_columns(self.table, factors)
        rows = table_rows(
            FAILURES, levels.with_factor_columns(self.table, columns), self.notation, findings
        )
        levels.add_levels(self.table, columns, rows, self.notation, findings)
        return rows


def read_sheets(
    source: Input, findings: Findings
) -> tuple[list[tuple[Sheet, list[Row]]], list[LifeTable]]:
    """Read an input. Return its sheets as (declaration, rows), and its tables of life records.

    The life records are parsed later, when the model's monitored conditions are known. A table of
    sensor readings to forecast from is returned with no rows, because it is not part of the model.
    """
    sheets: list[tuple[Sheet, list[Row]]] = []
    check_raw_row_counts(source)
    tables, questionnaires, grids = [], [], _input_grids(source)
    notation = Notation(grids[0].delimiter if grids else "")
    named_sheets = [
        sheet for grid in grids if (sheet := named_sheet(grid)) and sheet.name != "Settings"
    ]
    for grid in grids:
        if holds_no_input(grid):
            continue
        if is_questionnaire(grid):
            questionnaires.append(grid)
            continue
        if record_sheet(grid, expected=False):
            sheets += read_record_sheets([grid], findings)
            continue
        sheet, table = recognise_sheet(grid, named_sheets) or (None, None)
        if sheet is None and named_sheet(grid) is BARRIERS:
            findings.warn(
                grid.place,
                "this sheet is not read, because it seems to be a register of your own. To verify "
                'its barriers, give it the columns "barrier" and "target SIL" or "target PFD".',
            )
        elif sheet is None:
            findings.warn(
                grid.place,
                "this sheet is not read, because neither its name nor its header matches a known "
                "sheet.{suggestion}",
                suggestion=did_you_mean(grid.sheet, SHEETS),
            )
        elif sheet is SITUATIONS:
            if table and table.row_numbers:
                sheets.append((sheet, []))
        elif sheet is SCHEDULE:
            if table is None or table.row_numbers:
                findings.warn(grid.place, UNUSED_SCHEDULE)
        elif table is None or (absent_columns(sheet, table) and not is_update(sheet, table)):
            _report_absent_columns(grid, sheet, table, findings)
        else:
            check_row_count(sheet, table)
            tables.append((sheet, table))
            notation.columns += [
                table.cells(position)
                for position, (column, _) in table.known_columns.items()
                if column.numeric
            ]
    if questionnaires:
        sheets += read_questionnaire(questionnaires, findings)
    for sheet, table in tables:
        if sheet is not FAILURES:
            sheets.append((sheet, table_rows(sheet, table, notation, findings)))
    return sheets, [LifeTable(table, notation) for sheet, table in tables if sheet is FAILURES]


def _report_absent_columns(
    grid: Grid, sheet: Sheet, table: HeadedGrid | None, findings: Findings
) -> None:
    findings.error(
        Place(grid.file, grid.sheet, row=table.header_row + 1 if table else None),
        "the {sheet} sheet needs a column for {columns}. Add it to the header row.{offer}",
        offer=f" {OFFER_OF_A_MAPPING}" if sheet is JOURNAL else "",
        sheet=sheet.name,
        columns=join_names(absent_columns(sheet, table)),
    )
    findings.has_unreadable_sheet = True
    if table and sheet is JOURNAL:
        report_journal_columns(table, [], findings)
    elif table:
        table.report_unread_columns(sheet.columns, findings)


RecordSheets = list[tuple[Input, Sheet, list[Row]]]
"""The journals and exported readings among the inputs, each as (input, sheet, rows)."""
