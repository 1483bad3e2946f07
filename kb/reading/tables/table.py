"""Finds the table in a grid of cells, and reports the columns that will not be read.

A position is the index of a column in the grid, counted from 0. A known column is one whose header
matches a declared `Column`.
"""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from kb.common.findings import Findings, Message
from kb.common.names import clean, normalise_header, split_unit
from kb.common.wording import closest_name, quoted
from kb.reading.cells.values import is_blank
from kb.reading.files.grid import BLANK, Cell, Grid
from kb.reading.tables.totals import find_summary_rows
from kb.sheets.declaration import Column, Sheet

MAX_TITLE_ROWS = 100
"""The number of non-blank rows at the top of a sheet that are searched for the header."""
SUGGESTION_SIMILARITY = 0.5
"""The similarity (0 to 1) to an unknown header at which a column's name is suggested."""
TYPO_SIMILARITY = 0.8
"""The similarity (0 to 1) at which an unknown header counts as a misspelling of a column's name."""

Matcher = Callable[[str], Column | None]
"""A function that returns the declared column for a header's text, or None if it is unknown."""


def sheet_matcher(sheet: Sheet) -> Matcher:
    """Return a function that finds the sheet's declared column for a header's text.

    A list may be spread over numbered columns, so "event 1" and "event 2" both match `events`.
    """

    def match(header: str) -> Column | None:
        name = normalise_header(header)
        if name in sheet.headers:
            return sheet.headers[name]
        numbered = sheet.headers.get(re.sub(r"#?\.?\d+$", "", name))
        return numbered if numbered and numbered.kind == "list" else None

    return match


def identify_header(header: Cell, match: Matcher) -> tuple[Column, str] | None:
    """Return the `Column` and the unit for a header such as "time (hours)", or None if unknown."""
    if not isinstance(header, str):
        header = f"{header:.15g}" if isinstance(header, float) else BLANK
    if not header or len(header) > 500:
        return None
    if column := match(header):
        return column, ""
    name, unit = split_unit(header)
    # In "event, model" the text after the comma is another column's name, and not a unit.
    if not unit or (header.rstrip()[-1] not in ")]" and match(unit)):
        return None
    column = match(name)
    return (column, unit) if column else None


@dataclass(frozen=True)
class HeadedGrid:
    """A table: a grid of cells whose header row has been found.

    `known_columns` maps the position of each recognised header to its declared column and the unit
    in that header. `ignored_columns` maps the position of a recognised column that is not read to
    the warning that explains why.
    """

    grid: Grid
    header_row: int
    known_columns: dict[int, tuple[Column, str]]
    ignored_columns: Mapping[int, Message] = field(default_factory=dict, kw_only=True)

    @property
    def header(self) -> list[Cell]:
        return self.grid.rows[self.header_row]

    @cached_property
    def names(self) -> set[str]:
        """The standard names of the columns that were recognised in the header row."""
        return {column.name for column, _ in self.known_columns.values()}

    @cached_property
    def row_numbers(self) -> Sequence[int]:
        """The grid indices of the data rows, counted from 0.

        These are the rows below the header, except blank rows and repetitions of the header.
        """
        rows, header = self.grid.rows, self.header
        below = range(self.header_row + 1, len(rows))
        filled = [row for row in below if not all(map(is_blank, rows[row])) and rows[row] != header]
        # A range uses almost no memory, and a long table seldom has a gap.
        is_unbroken = filled and filled[-1] - filled[0] + 1 == len(filled)
        return range(filled[0], filled[-1] + 1) if is_unbroken else filled

    @cached_property
    def _body(self) -> list[list[Cell]]:
        return [self.grid.rows[number] for number in self.row_numbers]

    @cached_property
    def width(self) -> int:
        return max(map(len, [self.header, *self._body]))

    def cells(self, position: int) -> list[Cell]:
        """Return the cells of the column at `position`, one for each data row."""
        return [row[position] if position < len(row) else BLANK for row in self._body]

    def without_rows(self, numbers: Iterable[int]) -> "HeadedGrid":
        """Return the table with the given rows made blank, so the other rows keep their numbers."""
        rows = list(self.grid.rows)
        for number in numbers:
            rows[number] = []
        return replace(self, grid=replace(self.grid, rows=rows))

    def positions(self, column: Column) -> list[int]:
        """Return the indices of the grid's columns whose headers were recognised as `column`.

        For a `column` of lists, also include the headerless columns that follow its last header.
        """
        positions = [
            position for position, (declared, _) in self.known_columns.items() if declared is column
        ]
        if positions and column.kind == "list":
            after = range(positions[-1] + 1, self.width)
            positions += itertools.takewhile(self.is_unnamed, after)
        return positions

    def is_unnamed(self, position: int) -> bool:
        """Return whether a column has no header. pandas writes "Unnamed: 3" for a blank header."""
        header = self.grid.cell(self.header_row, position)
        return is_blank(header) or str(header).startswith("Unnamed: ")

    def first_filled(self, position: int) -> int | None:
        """Return the grid index of the first data row with a cell in this column, or None."""
        pairs = zip(self.row_numbers, self.cells(position), strict=True)
        return next((number for number, cell in pairs if not is_blank(cell)), None)

    @property
    def unknown_positions(self) -> list[int]:
        """The positions of the columns that were not recognised."""
        known = {
            position
            for column, _ in self.known_columns.values()
            for position in self.positions(column)
        }
        return sorted(set(range(self.width)) - known - set(self.ignored_columns))

    def report_repeated_columns(
        self, findings: Findings, may_repeat: Column | None = None, offer: str = ""
    ) -> None:
        """Report each known column that the table has twice, except lists and `may_repeat`.

        `offer` is added to the end of the message.
        """
        for column in {column.name: column for column, _ in self.known_columns.values()}.values():
            positions = self.positions(column)
            if column.kind != "list" and column is not may_repeat and len(positions) > 1:
                place = self.grid.cell_place(self.header_row, positions[1])
                findings.error(
                    place,
                    "this is a second {column} column. Keep one of them.{offer}",
                    column=column.name,
                    offer=offer,
                )

    def report_unread_columns(
        self, expected: Sequence[Column], findings: Findings, harmless: Iterable[str] = ("note",)
    ) -> None:
        """Report duplicated, ignored and unknown columns, and filled columns that have no header.

        An unknown header gives a warning. It gives an error instead if it resembles the name of an
        `expected` column that is missing, unless that name is in `harmless`.
        """
        self.report_repeated_columns(findings)
        for position, reason in self.ignored_columns.items():
            findings.warn(
                self.grid.cell_place(self.header_row, position), reason.template, **reason.values
            )
        for position in self.unknown_positions:
            if not self.is_unnamed(position):
                if not self.report_misspelling(position, expected, harmless, findings):
                    self._warn_of_unknown(position, expected, findings)
            elif not self.report_overflow(position, findings) and (
                row := self.first_filled(position)
            ):
                place = self.grid.cell_place(row, position)
                findings.warn(place, "this column has no header, and is not read.")

    def report_misspelling(
        self, position: int, expected: Sequence[Column], harmless: Iterable[str], findings: Findings
    ) -> bool:
        """Report an error if a header resembles an `expected` column that the table does not have.

        The columns named in `harmless` give no error. Return whether an error was reported.
        """
        header = clean(str(self.header[position]))
        absent = [column.name for column in expected if column.name not in self.names]
        intended = closest_name(split_unit(header)[0], absent, TYPO_SIMILARITY)
        if not intended or intended in harmless:
            return False
        findings.error(
            self.grid.cell_place(self.header_row, position),
            "{header} is not a known column. Did you mean {suggestion}?",
            header=quoted(header),
            suggestion=intended,
        )
        return True

    def _warn_of_unknown(
        self, position: int, expected: Sequence[Column], findings: Findings
    ) -> None:
        header = clean(str(self.header[position]))
        name, place = split_unit(header)[0], self.grid.cell_place(self.header_row, position)
        absent = [column.name for column in expected if column.name not in self.names]
        candidates = absent or [column.name for column in expected]
        in_full = {
            normalise_header(short): column.name
            for column in expected
            for short in column.abbreviations
        }
        nearest = in_full.get(normalise_header(name)) or closest_name(
            name, candidates, SUGGESTION_SIMILARITY
        )
        if nearest:
            findings.warn(
                place,
                "{header} is not a known column, and is not read. The nearest known name is "
                "{nearest}.",
                header=quoted(header),
                nearest=nearest,
            )
        else:
            findings.warn(
                place, "{header} is not a known column, and is not read.", header=quoted(header)
            )

    def report_summary_rows(self, findings: Findings) -> None:
        """Report rows of totals or means, which would otherwise be read as ordinary data rows."""
        # Most text columns are not searched for labels, because a factor's level or a status may
        # really be called "average".
        text_positions = {
            position
            for position, (column, _) in self.known_columns.items()
            if column.kind in ("text", "any", "choice", "list")
            and column.name not in ("note", "date", "time")
        }
        positions = range(self.width)
        label_columns = {
            position: self.cells(position)
            for position in positions
            if position not in text_positions
        }

        def all_columns() -> list[list[Cell]]:
            return [self.cells(position) for position in positions]

        for summary in find_summary_rows(label_columns, all_columns, self.grid.delimiter):
            place = self.grid.cell_place(self.row_numbers[summary.row], summary.position)
            if summary.is_certain:
                findings.error(
                    place,
                    "this seems to be a row of totals or means. Delete it, or change this "
                    "label if the row is real data.",
                )
            else:
                findings.warn(
                    place,
                    "{name} is read as an ordinary row of data, because its numbers do not "
                    "summarise the other rows. If it is a row of totals or means, delete it.",
                    name=quoted(label_columns[summary.position][summary.row]),
                )

    def report_overflow(self, position: int, findings: Findings) -> bool:
        """Report an error if a text file has cells in a headerless column after its known ones.

        Return whether an error was reported.
        """
        is_beyond = self.grid.delimiter and position > max(self.known_columns)
        row = self.first_filled(position) if is_beyond else None
        if row is not None:
            findings.error(
                self.grid.cell_place(row, position),
                "the row has more cells than the header. Put quotation marks around any value "
                "that contains {delimiter}, or give the column a header.",
                delimiter=quoted(self.grid.delimiter),
            )
        return row is not None


def table_at_row(grid: Grid, row: int, match: Matcher) -> HeadedGrid:
    known_columns = {}
    for position, cell in enumerate(grid.rows[row]):
        if column_and_unit := identify_header(cell, match):
            known_columns[position] = column_and_unit
    return HeadedGrid(grid, row, known_columns)


def possible_header_rows(grid: Grid) -> Iterator[int]:
    """Return the indices of the rows that may hold the header: the top rows that are not blank."""
    filled = (number for number, row in enumerate(grid.rows) if not all(map(is_blank, row)))
    return itertools.islice(filled, MAX_TITLE_ROWS)


def find_table(grid: Grid, match: Matcher) -> HeadedGrid | None:
    """Find the header row in a grid and return the table under it, or None if there is no header.

    In each row near the top, count the column names that `match` recognises. The header is the
    first row with at least half the highest count, and with two or more names if any row has two.
    """
    candidates = [table_at_row(grid, row, match) for row in possible_header_rows(grid)]
    most_known = max((len(table.names) for table in candidates), default=0)
    needed = max(most_known / 2, min(most_known, 2), 1)
    return next((table for table in candidates if len(table.names) >= needed), None)
