"""From grids to checked rows: which sheet each grid is, and the value of each cell."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import PurePath
from typing import Any, NamedTuple

from kb.findings import Findings, Place, Remarks
from kb.names import Index, fold_header
from kb.reading.cells.dates import is_date
from kb.reading.cells.numbers import CellError, Notation
from kb.reading.cells.ratios import settled_by_mirror
from kb.reading.cells.values import is_blank, parse
from kb.reading.cut_sets import join_sets, with_set_numbers
from kb.reading.files import Input
from kb.reading.grid import BLANK, Cell, Grid, letter
from kb.reading.life_data import doubts, headers, levels
from kb.reading.life_data.dated import lives_from_dates
from kb.reading.life_data.open_ends import is_endless, settle_open_ends
from kb.reading.questionnaire import is_questionnaire, read_questionnaire
from kb.reading.sizes import count_rows, count_unread_rows
from kb.reading.tables import HeadedGrid, find_table, identify, sheet_matcher
from kb.rows import Origin, Row, key_of
from kb.sheets.catalogue import SHEETS
from kb.sheets.declaration import GUIDE, LISTS, Column, Sheet
from kb.sheets.learned import LEARNED_CORRECTIONS, LEARNED_LIVES, PROPOSAL
from kb.sheets.life_data import FAILURES, TIME, UNTIL
from kb.sheets.logic import CUT_SETS
from kb.sheets.record import JOURNAL, RECORDED_READINGS
from kb.sheets.schedule import SCHEDULE
from kb.sheets.settings import SETTINGS
from kb.sheets.situations import SITUATIONS
from kb.wording import did_you_mean, listing

_BY_NAME = {fold_header(sheet.name): sheet for sheet in (*SHEETS.values(), SITUATIONS, SCHEDULE)}
_ALL_HEADERS = headers.HEADERS | {
    name: col for sheet in (JOURNAL, *_BY_NAME.values()) for name, col in sheet.headers.items()
}

# A row that leaves this blank says nothing: a template's empty settings must not clear a plant's.
_ANSWERS = {"Settings": "value", "Judgements": "ratio", "Factor judgements": "ratio"}
UNUSED_SCHEDULE = (
    "a schedule is no part of the model, and is not used here. To judge it, give the file to "
    "`hazardcast profile` as --schedule."
)


def is_known_header(text: str) -> bool:
    return identify(text, lambda header: _ALL_HEADERS.get(fold_header(header))) is not None


def named_sheet(grid: Grid) -> Sheet | None:
    return _BY_NAME.get(fold_header(grid.sheet))


def record_sheet(grid: Grid, *, expected: bool = True) -> Sheet | None:
    """Exported readings are known by their sheet's name alone, and a journal by its header.

    Where a record is `expected`, a sheet called Journal is one even if it lacks a column.
    """
    name = fold_header(grid.sheet)
    if name.rstrip("0123456789") == fold_header(RECORDED_READINGS.name):
        return RECORDED_READINGS
    table = None if named_sheet(grid) else find_table(grid, sheet_matcher(JOURNAL))
    names = table.names if table else set()
    called = fold_header(JOURNAL.name) in (name, fold_header(PurePath(grid.file).stem))
    enough = 1 if called and expected else 2
    return JOURNAL if len(names & {"unit", "what"}) >= enough else None


def read_record_sheets(grids: Sequence[Grid], findings: Findings) -> list[tuple[Sheet, list[Row]]]:
    found = []
    for grid in grids:
        if sheet := record_sheet(grid):
            table = find_table(grid, sheet_matcher(sheet))
            if table is None or _absent(sheet, table):
                _report_absent(grid, sheet, table, findings)
                continue
            times = [table.cells(at) for at, (c, _) in table.known.items() if c.measure]
            notation = Notation(grid.delimiter, [[c for c in t if not is_date(c)] for t in times])
            found.append((sheet, table_rows(sheet, table, notation, findings)))
    return found


def holds_no_input(grid: Grid) -> bool:
    ours = fold_header(grid.sheet) in (fold_header(GUIDE), fold_header(LISTS))
    return ours or all(is_blank(cell) for row in grid.rows for cell in row)


def _absent(sheet: Sheet, table: HeadedGrid | None) -> list[str]:
    present = table.names if table else set()
    if sheet is FAILURES and table and headers.is_dated(table):
        return []
    return [c.name for c in sheet.columns if c.required and c.name not in present]


def _is_update(sheet: Sheet, table: HeadedGrid) -> bool:
    """Whether it names rows but lacks a required column. Merging holds them to be known rows."""
    named = {name.replace(" ", "_") for name in table.names} > set(sheet.key)
    return named and sheet.one_row_each and sheet.name != "Settings" and bool(_absent(sheet, table))


def _find(grid: Grid, sheet: Sheet) -> HeadedGrid | None:
    if sheet is FAILURES:
        return headers.find_records(grid)
    table = find_table(grid, sheet_matcher(sheet))
    return with_set_numbers(table) if table and sheet is CUT_SETS else table


def _is_life_data(table: HeadedGrid, beside: Sequence[Sheet]) -> bool:
    """Other systems' headers are common words: a list of spares has hours and quantities too."""
    if any(headers.is_own(table, at) for at in table.positions(TIME)):
        return True
    if FAILURES in beside:
        return False
    if "status" in table.names or headers.is_dated(table):
        return True
    is_log = any(headers.name_of(table, at) == "operatingtime" for at in table.known)
    return not beside and not (is_log and len(table.known) < table.width)


def _recognise(grid: Grid, beside: Sequence[Sheet]) -> tuple[Sheet, HeadedGrid | None] | None:
    """The sheet of that name or, failing that, the one whose header fits best."""
    if sheet := named_sheet(grid):
        return sheet, _find(grid, sheet)
    stem = fold_header(PurePath(grid.file).stem)
    best, best_merit = None, (0, 0, False)
    for name, sheet in _BY_NAME.items():
        table = _find(grid, sheet)
        if table and sheet is FAILURES and not _is_life_data(table, beside):
            continue
        if table is None or (sheet is SITUATIONS and table.names <= {"time", "note"}):
            continue
        absent, width = len(_absent(sheet, table)), sum(not is_blank(c) for c in table.header)
        if sheet is SCHEDULE and absent:
            continue
        # One familiar word, such as time, does not make a table ours.
        familiar = len(table.known) + len(table.set_aside)
        sure = familiar * 2 >= width or (len(table.names) > 1 and not absent)
        if (sure and (not absent or len(table.names) > 1)) or name == stem:
            merit = len(table.names), -absent, name == stem
            if merit > best_merit:
                best, best_merit = (sheet, table), merit
    return best


def _input_grids(source: Input) -> list[Grid]:
    grids = source.grids(is_known_header)
    if not {grid.sheet for grid in grids} >= set(PROPOSAL):
        return grids
    return [grid for grid in grids if named_sheet(grid) in (LEARNED_CORRECTIONS, LEARNED_LIVES)]


class LifeTable(NamedTuple):
    """A Failures sheet. It may have a column for each factor, so it waits until those are known."""

    table: HeadedGrid
    notation: Notation

    def rows(self, factors: Index, findings: Findings) -> list[Row]:
        columns = levels.factor_columns(self.table, factors)
        rows = table_rows(FAILURES, levels.set_aside(self.table, columns), self.notation, findings)
        levels.add_levels(self.table, columns, rows, self.notation, findings)
        return rows


def read_sheets(
    source: Input, findings: Findings
) -> tuple[list[tuple[Sheet, list[Row]]], list[LifeTable]]:
    """The rows of every sheet but Failures. A Situations sheet is listed, with no rows."""
    found: list[tuple[Sheet, list[Row]]] = []
    count_unread_rows(source)
    tables, questionnaires, grids = [], [], _input_grids(source)
    notation = Notation(grids[0].delimiter if grids else "")
    named = [sheet for grid in grids if (sheet := named_sheet(grid)) and sheet.name != "Settings"]
    for grid in grids:
        if holds_no_input(grid):
            continue
        if is_questionnaire(grid):
            questionnaires.append(grid)
            continue
        if record_sheet(grid, expected=False):
            found += read_record_sheets([grid], findings)
            continue
        sheet, table = _recognise(grid, named) or (None, None)
        if sheet is None:
            findings.warn(
                grid.place,
                "neither its name nor its header is that of a known sheet, so it is not "
                "read.{suggestion}",
                suggestion=did_you_mean(grid.sheet, SHEETS),
            )
        elif sheet is SITUATIONS:
            if table and table.row_numbers:
                found.append((sheet, []))
        elif sheet is SCHEDULE:
            if table is None or table.row_numbers:
                findings.warn(grid.place, UNUSED_SCHEDULE)
        elif table is None or (_absent(sheet, table) and not _is_update(sheet, table)):
            _report_absent(grid, sheet, table, findings)
        else:
            count_rows(sheet, table)
            tables.append((sheet, table))
            notation.columns += [table.cells(at) for at, (c, _) in table.known.items() if c.numeric]
    if questionnaires:
        found += read_questionnaire(questionnaires, findings)
    for sheet, table in tables:
        found += (
            [] if sheet is FAILURES else [(sheet, table_rows(sheet, table, notation, findings))]
        )
    return found, [LifeTable(table, notation) for sheet, table in tables if sheet is FAILURES]


def _report_absent(grid: Grid, sheet: Sheet, table: HeadedGrid | None, findings: Findings) -> None:
    findings.error(
        Place(grid.file, grid.sheet, row=table.header_row + 1 if table else None),
        "the {sheet} sheet needs a column for {columns}. Add it to the header row.",
        sheet=sheet.name,
        columns=listing(_absent(sheet, table)),
    )
    findings.sheet_lost = True
    if table:
        table.report_strays(sheet.columns, findings)


def table_rows(
    sheet: Sheet, table: HeadedGrid, notation: Notation, findings: Findings
) -> list[Row]:
    grid = table.grid
    table.report_strays(sheet.columns, findings)
    letters = {column.key: letter(at) for at, (column, _) in reversed(table.known.items())}
    origin = Origin(grid.file, grid.sheet, letters)
    rows = [Row({}, origin, number + 1) for number in table.row_numbers]
    for column in sheet.columns:
        for position in table.positions(column):
            _read_column(table, column, position, rows, notation, findings)
    if sheet is FAILURES and headers.is_dated(table):
        lives_from_dates(table, rows, findings)
    # A row with nothing but a note is a remark.
    rows = [row for row in rows if row.faulty or row.values.keys() - {"note"}]
    for column in sheet.columns:
        needed = column.required or (column.key in sheet.key and _is_update(sheet, table))
        if needed and (column.key in letters or column is TIME) and not column.may_be_blank:
            for row in rows:
                if row.blank(column.key):
                    row.reject(
                        column.key,
                        findings,
                        "{column} is blank. Fill it in, or delete the row.",
                        column=column.name,
                    )
    if sheet.key == ("data_set",):
        table.report_total(findings)
        doubts.refuse_times_of_day(table, findings)
    rows = list(_finish(sheet, rows, notation, findings))
    if sheet is FAILURES:
        doubts.ask_about_columns(table, findings)
        for position in table.positions(UNTIL)[:1]:
            ends = {row.number: grid.cell(row.number - 1, position) for row in rows}
            settle_open_ends(rows, ends, findings)
    return join_sets(table, rows, findings) if sheet is CUT_SETS else rows


def _read_column(
    table: HeadedGrid,
    column: Column,
    position: int,
    rows: list[Row],
    notation: Notation,
    findings: Findings,
) -> None:
    _, unit = table.known.get(position, (column, ""))
    key = column.key
    known: dict[Cell, tuple[Any, Remarks]] = {}
    cells = table.cells(position)
    if column is UNTIL:
        cells = [BLANK if is_endless(cell) else cell for cell in cells]
    elif column.kind == "ratio":
        cells = _settled_by_mirrors(table, cells, rows, position, notation, findings)
    for row, cell in zip(rows, cells, strict=True):
        try:
            if cell not in known:
                remarks = Remarks()
                known[cell] = parse(cell, column, notation, remarks.warn, unit), remarks
        except CellError as fault:
            findings.error(table.grid.at(row.number - 1, position), fault.template, **fault.values)
            row.faulty |= {key}
            continue
        value, remarks = known[cell]
        for remark in remarks:
            findings.warn(table.grid.at(row.number - 1, position), remark.template, **remark.values)
        if value is not None:
            row.values[key] = row.get(key, []) + value if column.kind == "list" else value


def _settled_by_mirrors(
    table: HeadedGrid,
    cells: list[Cell],
    rows: list[Row],
    position: int,
    notation: Notation,
    findings: Findings,
) -> list[Cell]:
    """A judgement that became a date may be settled by the row that gives the pair in reverse."""

    def pair(row: Row) -> tuple[Any, ...]:
        item = "level" if row["level"] else "factor"
        return key_of(row, ("expert", "event", "factor" if row["level"] else "", item, "against"))

    by_pair, settled = dict(zip(map(pair, rows), cells, strict=True)), []
    for row, cell in zip(rows, cells, strict=True):
        *matrix, item, against = pair(row)
        warn = partial(findings.warn, table.grid.at(row.number - 1, position))
        mirror = by_pair.get((*matrix, against, item), BLANK)
        settled.append(settled_by_mirror(cell, mirror, notation, warn))
    return settled


def _finish(sheet: Sheet, rows: list[Row], notation: Notation, findings: Findings) -> Iterator[Row]:
    """Give a setting its own type, and a row the key that it may leave out."""
    for row in rows:
        if sheet.name == "Settings" and row["setting"] and not row.blank("value"):
            warn = partial(findings.warn, row.place("value"))
            try:
                value = parse(row.values.pop("value"), SETTINGS[row["setting"]], notation, warn)
                if value is not None:
                    row.values["value"] = value
            except CellError as fault:
                row.reject("value", findings, fault.template, **fault.values)
        elif sheet.key == ("data_set",) and row.blank("data_set"):
            row.values["data_set"] = PurePath(row.origin.file).stem
        elif sheet.name == "Links" and row.blank("link"):
            resource = f" ({row['resource']})" if row["resource"] else ""
            row.values["link"] = f"{row['from']} -> {row['to']}{resource}"
        if not (sheet.name in _ANSWERS and row.blank(_ANSWERS[sheet.name])):
            yield row
