"""One pairwise matrix by itself, with labelled rows and columns."""

import itertools
from functools import partial
from typing import NamedTuple

from engine import ahp
from engine.arrays import Array
from kb import limits
from kb.building.matrices import Judgement, linking_advice, to_matrix
from kb.findings import Findings, Place, refuse
from kb.names import fold
from kb.reading.cells import values
from kb.reading.cells.numbers import CellError, Notation
from kb.reading.cells.ratios import ratio
from kb.reading.files import Input
from kb.reading.grid import Cell, Grid
from kb.reading.knowledge import holds_no_input
from kb.reading.tables import TITLE_ROWS
from kb.wording import listing

Labels = list[tuple[int, str]]
"""Each label's row or column, and its text."""


def _label(cell: Cell) -> str:
    try:
        return values.text(cell)
    except CellError:
        return ""


class _Layout(NamedTuple):
    top: int
    across: Labels
    down: Labels

    @property
    def shared(self) -> int:
        return len(set(_folded(self.across)) & set(_folded(self.down)))


def _folded(labels: Labels) -> list[str]:
    return [fold(text) for _, text in labels]


def _locate(grid: Grid) -> _Layout | None:
    """The first header row whose labels agree best with a column below it."""
    found = []
    filled = [n for n, row in enumerate(grid.rows[:1000]) if not all(map(values.is_blank, row))]
    for top in filled[:TITLE_ROWS]:
        header = [
            (at, text) for at, cell in enumerate(grid.rows[top][:200]) if (text := _label(cell))
        ]
        if not header:
            continue
        start, _ = header[0]
        for left in {max(start - 1, 0), start}:
            down = [(n, text) for n in filled if n > top and (text := _label(grid.cell(n, left)))]
            across = [(at, text) for at, text in header if at > left]
            if _folded(header) == _folded(down):
                across = [(at, text) for at, (_, text) in enumerate(header, left + 1)]  # No corner.
            found.append(_Layout(top, across, down))
    # Labels break a tie within one row.
    best = max(found, key=lambda layout: (layout.shared, -layout.top, layout), default=None)
    return best if best and best.shared else None


def read_matrix(source: Input, findings: Findings) -> tuple[list[str], Array]:
    grids = [grid for grid in source.grids(lambda _: False) if not holds_no_input(grid)]
    grid, located = next(((g, found) for g in grids if (found := _locate(g))), (None, None))
    if grid is None or located is None:
        refuse(
            Place(source.name),
            "it has no matrix. Put the same labels along the top row and down the first column.",
        )
    for other in (other for other in grids if other is not grid):
        findings.warn(
            other.place, "it is not read: the matrix comes from sheet {sheet}.", sheet=grid.sheet
        )
    top, across, down = located
    labels, place = [text for _, text in across], Place(grid.file, grid.sheet, row=top + 1)
    position = {fold(label): index for index, label in enumerate(labels)}
    if sorted(_folded(across)) != sorted(_folded(down)) or len(position) < len(labels):
        refuse(
            place,
            "the columns are {columns}, and the rows are {rows}. Give both the same labels, each "
            "once, and nothing else.",
            columns=listing(labels),
            rows=listing([t for _, t in down]),
        )
    if not 2 <= len(labels) <= limits.LEVELS:
        refuse(place, "a matrix needs from 2 to {most} labels.", most=limits.LEVELS)
    notation = Notation(grid.delimiter, [[grid.cell(r, c) for r, _ in down for c, _ in across]])
    judgements = []
    for (row, name), (column, against) in itertools.product(down, across):
        cell, at = grid.cell(row, column), grid.at(row, column)
        try:
            if not values.has_no_value(cell):
                judged = ratio(cell, notation, partial(findings.warn, at))
                judgements.append(
                    Judgement(position[fold(name)], position[fold(against)], judged, at)
                )
        except CellError as fault:
            findings.error(at, fault.template, **fault.values)
    last_column, _ = across[-1]
    for row, _ in down:
        if not all(map(values.is_blank, grid.rows[row][last_column + 1 :])):
            message = "the row has more cells than the matrix has columns. Remove what is extra."
            findings.error(grid.at(row, last_column + 1), message)
    matrix = to_matrix(labels, judgements, findings)
    findings.raise_errors()
    if pair := ahp.unlinked_pair(matrix):
        refuse(
            grid.place,
            "some labels are never compared. {advice}",
            advice=linking_advice(labels, pair),
        )
    return labels, matrix
