"""A plant's Situations sheet: finding it, and reading its columns as arrays."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from engine.factors import Factor
from engine.model import Model
from kb.findings import Findings, Message, Place, Remarks, Warn, refuse
from kb.names import Index, fold, fold_header
from kb.reading.cells.numbers import CellError, Notation
from kb.reading.files import Input
from kb.reading.grid import Cell
from kb.reading.knowledge import holds_no_input, named_sheet
from kb.reading.tables import HeadedGrid, find_table, identify, sheet_matcher
from kb.sheets.declaration import Column
from kb.sheets.situations import AGE, SITUATIONS, SWITCH
from kb.wording import counted

MOST_FAULTS_IN_A_COLUMN = 100
FAULTY = object()
"""Stands for a cell that has been reported."""
Parser = Callable[[Cell, Warn], Any]


def factor_header(factor: Factor) -> str:
    return f"{factor.id} ({factor.unit})" if factor.unit else factor.id


def factor_index(model: Model) -> Index:
    return Index((factor.id, factor.name) for factor in model.factors)


def unit_index(model: Model) -> Index:
    return Index((unit.id, unit.name) for unit in model.units.values())


def switch_index(model: Model) -> Index:
    return Index((switch, model.gates[switch]) for switch in model.switches)


class Headers:
    """The sheet's own columns, one for each factor and switch, and `age ID` for any unit."""

    def __init__(self, model: Model) -> None:
        self.factors = {
            factor.id: Column(factor.id, "any" if factor.quantitative else "text", "")
            for factor in model.factors
        }
        self.ages: dict[str, Column] = {}
        self.switches: dict[str, Column] = {}
        self.units, self._switch_index = unit_index(model), switch_index(model)
        self._own = sheet_matcher(SITUATIONS)
        self._factor_index = factor_index(model)
        self._as_written = {fold_header(factor_header(f)): f.id for f in model.factors}

    def match(self, header: str) -> Column | None:
        if column := self._own(header):
            return column
        if factor := self._factor_index.find(header) or self._as_written.get(fold_header(header)):
            return self.factors[factor]
        word, _, rest = fold(header).partition(" ")
        if word == "age" and (unit := self.units.find(rest)):
            return self.ages.setdefault(unit, replace(AGE, name=f"age {unit}"))
        if switch := self._switch_index.find(header):
            return self.switches.setdefault(switch, replace(SWITCH, name=switch))
        return None


def _find(source: Input, headers: Headers, findings: Findings) -> HeadedGrid:
    grids = source.grids(lambda text: identify(text, headers.match) is not None)
    grids = [grid for grid in grids if not holds_no_input(grid)]
    named = [grid for grid in grids if named_sheet(grid) is SITUATIONS]
    others = [grid for grid in grids if named_sheet(grid) is None]
    tables = [find_table(grid, headers.match) for grid in named or others]
    found = [table for table in tables if table and table.row_numbers]
    if not found:
        refuse(
            Place(source.name),
            "it has no rows of situations. Put readings under a header that names the factors, as "
            "`hazardcast template situations` makes it.",
        )
    if len(found) > 1:
        refuse(
            found[1].grid.place,
            "sheet {sheet} holds situations too. Name the one to use Situations.",
            sheet=found[0].grid.sheet,
        )
    for grid in others:
        if grid is not found[0].grid:
            findings.warn(grid.place, "this is not the Situations sheet, so it is not read.")
    return found[0]


class LogTable:
    def __init__(self, source: Input, model: Model, findings: Findings) -> None:
        self.headers, self.findings = Headers(model), findings
        self.table = table = _find(source, self.headers, findings)
        numeric = [table.cells(at) for at, (column, _) in table.known.items() if column.numeric]
        self.notation = Notation(table.grid.delimiter, list(numeric))
        # A slip in a factor's header leaves its readings missing, and that is flagged.
        expected = [*SITUATIONS.columns, *self.headers.factors.values()]
        expected += [replace(SWITCH, name=switch) for switch in model.switches]
        harmless = ["note", "situation", "date", "time", *self.headers.factors]
        harmless += model.switches
        table.report_strays(expected, findings, harmless)
        table.report_total(findings)
        for position, header in enumerate(table.header):
            word, _, rest = fold(str(header)).partition(" ")
            if word == "age" and position not in table.known:
                remedy = self.headers.units.remedy(rest) or " Write age, then its id."
                findings.error(
                    table.grid.at(table.header_row, position),
                    "this age column names no event or group.{remedy}",
                    remedy=remedy,
                )

    def __len__(self) -> int:
        return len(self.table.row_numbers)

    def place(self, row: int, column: Column) -> Place:
        number, grid = self.table.row_numbers[row], self.table.grid
        positions = self.table.positions(column)
        return grid.at(number, positions[0]) if positions else grid.place

    def unit(self, column: Column) -> str:
        return next((unit for known, unit in self.table.known.values() if known is column), "")

    def cells(self, column: Column) -> list[Cell]:
        return [cell for at in self.table.positions(column)[:1] for cell in self.table.cells(at)]

    def column(self, column: Column, parse: Parser) -> list[Any]:
        """None for a blank or absent cell, and FAULTY for one that has been reported."""
        positions = self.table.positions(column)
        return self.read(positions[0], parse) if positions else [None] * len(self)

    def read(self, position: int, parse: Parser) -> list[Any]:
        """Each distinct cell is parsed once: a long log repeats itself."""
        cells = self.table.cells(position)
        values: dict[Cell, Any] = dict.fromkeys(cells)
        faults: dict[Cell, Message] = {}
        warnings: dict[Cell, Message] = {}
        remarks = Remarks()
        for cell in values:
            try:
                values[cell] = parse(cell, remarks.warn)
            except CellError as fault:
                # A copy, since the exception would keep its traceback alive.
                values[cell], faults[cell] = FAULTY, Message(fault.template, **fault.values)
            if remarks:
                warnings[cell] = remarks.pop()
                remarks.clear()
        self._report(position, cells, faults, self.findings.error)
        self._report(position, cells, warnings, self.findings.warn)
        return [values[cell] for cell in cells]

    def _report(
        self,
        position: int,
        cells: list[Cell],
        messages: dict[Cell, Message],
        report: Callable[..., None],
    ) -> None:
        if not messages:
            return
        grid, numbers = self.table.grid, self.table.row_numbers
        rows = [row for row, cell in enumerate(cells) if cell in messages]
        for row in rows[:MOST_FAULTS_IN_A_COLUMN]:
            message = messages[cells[row]]
            report(grid.at(numbers[row], position), message.template, **message.values)
        if rest := rows[MOST_FAULTS_IN_A_COLUMN:]:
            report(
                grid.at(numbers[rest[0]], position),
                "from here on, {more_cells} like those.",
                more_cells=counted(len(rest), "more cell"),
            )
