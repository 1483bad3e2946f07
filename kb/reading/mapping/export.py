"""Reads the cells of an export by its mapping, and counts the rows that are left out."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NoReturn, TypeVar

from engine.model.plant_model import Model
from kb.common.findings import Findings, Place, Warn
from kb.common.names import IdIndex, normalise_name
from kb.common.wording import counted, join_names, quoted
from kb.reading.cells import values
from kb.reading.cells.id_lookup import outage_index
from kb.reading.cells.numbers import CellError
from kb.reading.cells.values import shown_text
from kb.reading.files.grid import Cell, Grid
from kb.reading.mapping.definition import ExportMapping, MappedColumn, written_value
from kb.reading.mapping.header import column_names
from kb.reading.tables.table import HeadedGrid
from kb.sheets.mapping import KEEP, SKIP

Parsed = TypeVar("Parsed")
MAX_UNSEEN_VALUES = 20
"""The most values of one column that are each reported as missing from the mapping."""
NOT_IN_MODEL, BY_MAPPING = "for equipment that is not in the model", "with a value that means skip"
UPDATE_MAPPING = (
    "`hazardcast template mapping KB EXPORT -o mapping.xlsx` writes the mapping with what is new "
    "in this export."
)


class RowRefusedError(Exception):
    """Stops the reading of one row of an export, after its error has been noted."""


def loose_name(name: str) -> str:
    """Return a name without its punctuation and leading zeros: "PSH-001" gives "psh1"."""
    return re.sub(r"[\W_]", "", re.sub(r"(?<!\d)0+(?=\d)", "", normalise_name(name)))


def names_in(text: str, outages: IdIndex) -> list[str]:
    """Split a list of equipment into names. A known name stays whole, even if it has a comma."""
    return [text] if outages.find(text) else values.list_items(text)


def units_by_loose_name(outages: IdIndex) -> dict[str, str]:
    return {loose_name(name): unit for name, unit in outages.spellings.items() if unit}


@dataclass(frozen=True)
class TranslatedGrid(Grid):
    """An export's rows in Hazardcast's own form. Messages point to the cells of the export.

    `origins` has one item for each row: its row in the `source` grid, and the column there of each
    of its cells.
    """

    source: Grid = field(kw_only=True)
    origins: Sequence[tuple[int, Sequence[int]]] = field(kw_only=True)

    @property
    def place(self) -> Place:
        return self.source.place

    def cell_place(self, row: int, column: int) -> Place:
        source_row, source_columns = self.origins[row]
        return self.source.cell_place(source_row, source_columns[column])

    def row_place(self, row: int) -> Place:
        return self.source.row_place(self.origins[row][0])


class MappedExport:
    """An export's table, together with the mapping that fits its header.

    A row is given by its index in the grid. `skipped` counts the rows that were left out, by the
    reason. `unknown_units` counts the uses of each name of equipment that the model does not have.
    """

    def __init__(
        self, mapping: ExportMapping, table: HeadedGrid, model: Model, findings: Findings
    ) -> None:
        self.mapping, self.table, self.model, self.findings = mapping, table, model, findings
        self.grid, self.outages = table.grid, outage_index(model)
        self.name = quoted(mapping.name)
        names = column_names(table.header)
        self.positions = {normalise_name(name): index for index, name in enumerate(names)}
        self.skipped, self.unknown_units = Counter[str](), Counter[str]()
        self._meanings: dict[tuple[MappedColumn, Cell], str | None] = {}
        self._unseen: dict[MappedColumn, dict[str, list[int]]] = defaultdict(dict)

    def cell(self, row: int, column: MappedColumn) -> Cell:
        return self.grid.cell(row, self.positions[column.key])

    def place(self, row: int, column: MappedColumn) -> Place:
        return self.grid.cell_place(row, self.positions[column.key])

    def refuse(
        self, row: int, column: MappedColumn, template: str, /, **values: object
    ) -> NoReturn:
        """Report an error about a cell, and stop the reading of its row."""
        self.findings.error(self.place(row, column), template, **values)
        raise RowRefusedError

    def warner(self, row: int, column: MappedColumn) -> Warn:
        return partial(self.findings.warn, self.place(row, column))

    def text(self, row: int, column: MappedColumn) -> str:
        """Return a cell's text. Refuse a spreadsheet's error, such as #N/A."""
        try:
            return values.short_text(self.cell(row, column))
        except CellError as error:
            self.refuse(row, column, error.template, **error.values)

    def joined_text(self, row: int, field_name: str, separator: str) -> str:
        """Return the texts that a row shows in all the columns of a field, as one text."""
        texts = (shown_text(self.cell(row, c)) for c in self.mapping.columns_of(field_name))
        return separator.join(filter(None, texts))

    def listed_meaning(self, row: int, column: MappedColumn) -> str | None:
        """Return what the mapping says that a cell means, or None if it does not list the value."""
        key = column, self.cell(row, column)
        if column.meanings and key not in self._meanings:
            self._meanings[key] = column.meaning_of(shown_text(key[1]))
        return self._meanings.get(key)

    def meaning(self, row: int, column: MappedColumn) -> str:
        """Return what a cell means. Refuse a value that the mapping has not seen."""
        if means := self.listed_meaning(row, column):
            return means
        value = written_value(self.text(row, column))
        self._unseen[column].setdefault(value, []).append(row)
        raise RowRefusedError

    def meanings(self, row: int, field_name: str) -> list[str]:
        """Return what a row says in the columns of a field, or only SKIP if one of them says so.

        The other values of a skipped row need no meaning.
        """
        columns = self.mapping.columns_of(field_name)
        if any(self.listed_meaning(row, column) == SKIP for column in columns):
            return [SKIP]
        return [self.meaning(row, column) for column in columns]

    @cached_property
    def _units_by_loose_name(self) -> dict[str, str]:
        return units_by_loose_name(self.outages)

    def units(self, row: int, column: MappedColumn) -> list[str]:
        """Return the ids of the equipment that a cell names, and count the names that are unknown.

        Refuse a name that may be meant for a unit, because a skipped row would hide its outage.
        """
        if means := self.listed_meaning(row, column):
            return [] if means in (SKIP, KEEP) else values.list_items(means)
        units = []
        for name in names_in(self.text(row, column), self.outages):
            if unit := self.outages.find(name):
                units.append(unit)
            elif normalise_name(name) in self.outages.spellings:
                self.refuse(row, column, _SHARED_NAME, name=quoted(name), mapping=self.name)
            elif similar := self._units_by_loose_name.get(loose_name(name)):
                self.refuse(
                    row, column, _SIMILAR_NAME, name=quoted(name), unit=similar, mapping=self.name
                )
            elif not values.has_no_value(name):
                self.unknown_units[name] += 1
        return list(dict.fromkeys(units))

    def read_rows(self, read: Callable[[int], Parsed]) -> Iterator[tuple[int, Parsed]]:
        """Yield each row of data with the result of `read(row)`, except the refused rows."""
        for row in self.table.row_numbers:
            try:
                yield row, read(row)
            except RowRefusedError:
                continue

    def report(self) -> None:
        """Report the values that the mapping has not seen, and the rows that were skipped."""
        for column, rows_by_value in self._unseen.items():
            for value, rows in list(rows_by_value.items())[:MAX_UNSEEN_VALUES]:
                self.findings.error(
                    self.place(rows[0], column),
                    _UNSEEN,
                    value=quoted(value),
                    rows=counted(len(rows), "row"),
                    choices=join_names([quoted(m) for m in column.field.meanings], "or", 13),
                    update=UPDATE_MAPPING,
                    mapping=self.name,
                    column=quoted(column.name),
                )
        if self.skipped or self.unknown_units:
            self.findings.warn(self.grid.place, "{notice}", notice=self.notice())

    def notice(self) -> str:
        """Return the sentences that count the skipped rows, and name the unknown equipment."""
        counts = [f"{counted(count, 'row')} {reason}" for reason, count in self.skipped.items()]
        notice = f"the mapping {self.name} leaves out {join_names(counts)}."
        if not counts:
            notice = f"the mapping {self.name} finds {counted(len(self.table.row_numbers), 'row')}."
        if self.unknown_units:
            names = [quoted(name) for name, _ in self.unknown_units.most_common()]
            notice += (
                f" The model has no {join_names(names, 'or', 5)}. If such equipment belongs to a "
                'unit, list it under "tags" in the Events, Groups or Gates sheet.'
            )
        return notice


_UNSEEN = (
    "the mapping {mapping} has no meaning for {value}, which is in {rows}. In its sheet Mapped "
    "values, give this value of the column {column} the meaning {choices}, and load the mapping "
    "again. {update}"
)
_SHARED_NAME = (
    "{name} is the tag or the name of several units. In the sheet Mapped values of the mapping "
    "{mapping}, say which units it means."
)
_SIMILAR_NAME = (
    "{name} is not in the model, but differs from a name or a tag of {unit} only by punctuation or "
    "zeros. Add it to the tags of {unit}. Or, in the sheet Mapped values of the mapping {mapping}, "
    "say whether it means {unit} or skip."
)
