"""Drafts a mapping for an export: its columns and values, each with a guess at its meaning.

If a stored mapping has much the same header, the draft keeps what that mapping says, and guesses
only what is new.
"""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath
from typing import Any

from engine.model.plant_model import Model
from kb.common.findings import Place, refuse
from kb.common.names import IdIndex, normalise_name
from kb.common.wording import counted, join_names
from kb.reading.cells import dates, values
from kb.reading.cells.id_lookup import factor_index, outage_index, switch_index
from kb.reading.files.grid import Cell, Grid
from kb.reading.files.sources import Input
from kb.reading.knowledge.recognition import holds_no_input
from kb.reading.mapping.definition import ExportMapping, written_value
from kb.reading.mapping.export import loose_name, names_in, units_by_loose_name
from kb.reading.mapping.guessing import (
    ColumnGuess,
    guess_fields,
    guess_kind,
    possible_fields,
)
from kb.reading.mapping.header import NO_HEADER, column_names
from kb.reading.mapping.recognition import HeaderMatch, closest_mapping, export_grids
from kb.reading.mapping.value_guesses import guess_meaning
from kb.reading.situations.tidying import MAX_ROWS_OF_UNITS
from kb.reading.tables.table import HeadedGrid, possible_header_rows
from kb.sheets.mapping import (
    FIELDS,
    IGNORE,
    MAPPED_COLUMNS,
    MAPPED_VALUES,
    MAPPING_SHEETS,
    MAPPINGS,
    MISSING,
    READINGS,
    Field,
)
from kb.sheets.rows import Knowledge, Row

MAX_LISTED_VALUES, MAX_VALUE_LENGTH = 2_000, 200
MAX_EXAMPLE_LENGTH = 30


@dataclass(frozen=True)
class DraftRow:
    """One row of a draft, with its `values` by column key.

    `questions` has the keys of the cells that the user must decide. `is_guess` is false for a row
    of a stored mapping. A row of values has the `field` of its column.
    """

    values: dict[str, Any]
    questions: Sequence[str] = ()
    is_guess: bool = True
    field: Field | None = None


@dataclass(frozen=True)
class Draft:
    """A proposed mapping: its row of the Mappings sheet, and its rows of the other two sheets."""

    mapping: DraftRow
    columns: list[DraftRow] = field(default_factory=list)
    values: list[DraftRow] = field(default_factory=list)


def _is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and not re.fullmatch(r"[\W\d]*", cell) and not dates.is_date(cell)


def _find_header(grid: Grid) -> HeadedGrid:
    """Return the sheet's table. Its header is the first of the rows with most words and no data."""

    def likeness(number: int) -> tuple[bool, int]:
        cells = [cell for cell in grid.rows[number] if not values.is_blank(cell)]
        words = sum(map(_is_word, cells))
        has_data = any(
            not _is_word(c) and (not isinstance(c, str) or re.search(r"\d", c)) for c in cells
        )
        return words > 1 and not has_data, words

    return HeadedGrid(grid, max(possible_header_rows(grid), key=likeness), {})


def _without_label_rows(table: HeadedGrid) -> HeadedGrid:
    """Return the table without a second header, such as a row of units, that has no digits."""

    def has_no_digits(number: int) -> bool:
        return not any(re.search(r"\d", str(cell)) for cell in table.grid.rows[number])

    first_rows = table.row_numbers[:-1][:MAX_ROWS_OF_UNITS]
    return table.without_rows(itertools.takewhile(has_no_digits, first_rows))


def _new_name(file: str, holds: str, mappings: Sequence[ExportMapping]) -> str:
    """Return a name for a new mapping: the file's name without its numbers, such as dates."""
    stem = " ".join(re.findall(r"[^\W\d_]{2,}\d{0,2}(?!\d)", PurePath(file).stem))[:60] or holds
    taken = {normalise_name(mapping.name) for mapping in mappings}
    names = (f"{stem} {number}" if number > 1 else stem for number in itertools.count(1))
    return next(name for name in names if normalise_name(name) not in taken)


def draft_mapping(
    source: Input,
    knowledge: Knowledge,
    mappings: Sequence[ExportMapping],
    model: Model,
    holds: str | None = None,
) -> Draft:
    """Return a draft of the mapping for an export. `holds` says its kind, or is None to guess."""
    grids = [grid for grid in export_grids(source, mappings, model) if not holds_no_input(grid)]
    matches = (closest_mapping(grid, mappings, model) for grid in grids)
    match = next(filter(None, matches), None)
    tables = [match.table] if match else map(_find_header, grids)
    table = max(tables, key=lambda table: len(table.row_numbers) * table.width, default=None)
    if table is None or not table.row_numbers:
        refuse(
            Place(source.name), "the file has no table. Give an export with a header and some rows."
        )
    table = _without_label_rows(table)
    names = enumerate(column_names(table.header))
    columns = [ColumnGuess(table, position, model, name) for position, name in names]
    columns = [c for c in columns if c.cells or not c.name.startswith(NO_HEADER)]
    holds = holds or (match.mapping.holds if match else guess_kind(columns))
    guess_fields(columns, holds)
    name = match.mapping.name if match and match.fits else _new_name(source.name, holds, mappings)
    stored = {
        sheet.name: [
            row
            for row in knowledge[sheet.name]
            if match and match.mapping.holds == holds and row["mapping"] == match.mapping.name
        ]
        for sheet in MAPPING_SHEETS
    }
    return _Drafter(name, holds, model, stored).draft(columns, match)


@dataclass(frozen=True)
class _Drafter:
    """A maker of the rows of one draft. `stored` has the rows of a similar mapping, by sheet."""

    name: str
    holds: str
    model: Model
    stored: dict[str, list[Row]]

    def _kept(self, row: Row, of_field: Field | None = None) -> DraftRow:
        return DraftRow(row.values | {"mapping": self.name}, is_guess=False, field=of_field)

    def _stored_rows(self, sheet: str, column: ColumnGuess) -> list[Row]:
        key = normalise_name(column.name)
        return [row for row in self.stored[sheet] if normalise_name(row["column"]) == key]

    def draft(self, columns: Sequence[ColumnGuess], match: HeaderMatch | None) -> Draft:
        draft = Draft(self._mapping_row(columns))
        present = {normalise_name(column.name) for column in columns}
        stored_columns = self.stored[MAPPED_COLUMNS.name]
        taken = {r["field"] for r in stored_columns if normalise_name(r["column"]) in present}
        orders = [order for column in columns if (order := column.date_order)]
        for column in columns:
            rows = [self._kept(row) for row in self._stored_rows(MAPPED_COLUMNS.name, column)]
            if not rows and column.field in taken:
                column.field, column.belongs_to, column.is_settled = IGNORE, "", False
            rows = rows or [self._column_row(column, orders)]
            fields = [
                FIELDS[self.holds].get(row.values["field"] or IGNORE, READINGS) for row in rows
            ]
            draft.columns.extend(rows)
            main = max(fields, key=lambda field: bool(field.meanings))
            draft.values.extend(self._value_rows(column, main, match))
        # The values that must have a meaning come first, and those of ignored columns come last.
        ranks = {"word": 0, "name": 1}
        draft.values.sort(key=lambda row: ranks.get(row.field.kind if row.field else "", 2))
        return draft

    def _mapping_row(self, columns: Sequence[ColumnGuess]) -> DraftRow:
        if rows := self.stored[MAPPINGS.name]:
            return self._kept(rows[0])
        cells, fields = {"mapping": self.name, "holds": self.holds}, {c.field for c in columns}
        if self.holds != "journal" or "what" in fields:
            return DraftRow(cells)
        return DraftRow(cells | ({"what": "tested"} if "result" in fields else {}), ["what"])

    def _column_row(self, column: ColumnGuess, orders: Sequence[str]) -> DraftRow:
        """Return a column's row. `orders` are the date orders that the export's columns show."""
        examples = [text[:MAX_EXAMPLE_LENGTH] for text in column.counts if text][:3]
        note = f"For example: {'; '.join(examples)}" if examples else "The column is empty."
        order = column.date_order if column.field != IGNORE else ""
        others = []
        if column.field == IGNORE and not column.is_settled:
            others = possible_fields(column, self.holds)
        if others:
            note = f"It could be the field {join_names(others, 'or')}. {note}"
        # A column that may cancel a row, or fail a test, is not ignored until the user says so.
        is_undecided = any(FIELDS[self.holds][name].kind == "word" for name in others)
        cells = {
            "mapping": self.name,
            "column": column.name,
            "field": "" if is_undecided else column.field,
            "belongs_to": column.belongs_to,
            "unit": column.unit,
            "date_order": "".join(orders[:1]) if order is None else order,
            "note": note,
        }
        has_plain_numbers = any(re.fullmatch(r"[\d.,]+", text) for text in column.counts)
        asks = {
            "field": bool(others),
            "unit": column.field == "duration" and not column.unit and has_plain_numbers,
            "date_order": order is None and not orders,
        }
        return DraftRow(cells, [key for key, is_asked in asks.items() if is_asked])

    def _value_rows(
        self, column: ColumnGuess, of_field: Field, match: HeaderMatch | None
    ) -> Iterator[DraftRow]:
        """Yield the stored meanings of a column's values, and then a row for each new value."""
        stored = self._stored_rows(MAPPED_VALUES.name, column)
        yield from (self._kept(row, of_field) for row in stored)
        listed = {normalise_name(row["value"]) for row in stored}
        key = normalise_name(column.name)
        known = [c for c in match.mapping.columns if c.key == key] if match and stored else []
        for text, count in self._values_to_list(column, of_field):
            value = written_value(text)
            if normalise_name(value) in listed or any(c.meaning_of(text) for c in known):
                continue
            means, remark = self._guess(column, of_field, text)
            cells = {"mapping": self.name, "column": column.name, "value": value, "means": means}
            cells["note"] = f"In {counted(count, 'row')}. {remark}".strip()
            is_asked = of_field.kind == "word" and not means
            yield DraftRow(cells, ["means"] * is_asked, field=of_field)

    def _values_to_list(self, column: ColumnGuess, of_field: Field) -> list[tuple[str, int]]:
        """Return those values of a column that could get a meaning, each with its count of rows."""
        texts = [text for text, _ in column.counts.most_common() if len(text) < MAX_VALUE_LENGTH]
        texts = [text for text in texts if not values.ERROR_CODE.fullmatch(text)]
        if MISSING in of_field.meanings:  # The numbers among readings need no meaning.
            texts = [text for text in texts if text and not re.match(r"\W*\d", text)]
        elif of_field.kind == "name":
            texts = sorted(
                filter(None, texts), key=lambda t: not self._guess(column, of_field, t)[0]
            )
        elif not of_field.meanings:
            # The user may yet give this column a field, if it holds a few words or codes.
            has_fractions = any(re.fullmatch(r"-?\d*[.,]\d+", text) for text in texts)
            has_words = column.cells and column.holds("words") and not has_fractions
            texts = texts if has_words and of_field.name in (IGNORE, "name") else []
        return [(text, column.counts[text]) for text in texts[:MAX_LISTED_VALUES]]

    def _guess(self, column: ColumnGuess, of_field: Field, text: str) -> tuple[str, str]:
        """Return the guessed meaning of a value, and a remark for the user. Either may be ""."""
        if of_field.name in ("unit", "out of service"):
            return self._guess_unit(text)
        if of_field.name == "tag name":
            found = self._tags.find(text)
            return "", f"The model knows it as {found}." if found else "The model does not know it."
        is_only_value = len(column.counts) == 1
        return guess_meaning(of_field.name, column.words, text, is_only_value=is_only_value), ""

    def _guess_unit(self, text: str) -> tuple[str, str]:
        """Return a guess and a remark for a name of equipment.

        A name that the model knows gets no meaning, so that it follows later changes of the tags.
        """
        names = names_in(text, self._outages)
        if known := [unit for name in names if (unit := self._outages.find(name))]:
            return "", f"The model knows it as {join_names(known)}."
        if similar := self._similar_units.get(loose_name(text)):
            return similar, "The model has a similar name."
        return "", "It is not in the model. Choose a unit to use its rows."

    @cached_property
    def _outages(self) -> IdIndex:
        return outage_index(self.model)

    @cached_property
    def _similar_units(self) -> dict[str, str]:
        return units_by_loose_name(self._outages)

    @cached_property
    def _tags(self) -> IdIndex:
        spellings = {**switch_index(self.model).spellings, **factor_index(self.model).spellings}
        return IdIndex((found, name) for name, found in spellings.items() if found)
