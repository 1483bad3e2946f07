"""Writes the draft of a mapping as a workbook, for the user to correct and load."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from engine.model.plant_model import Model
from kb.reading.files.grid import column_letter
from kb.reading.mapping.draft import Draft, DraftRow
from kb.sheets.declaration import Sheet
from kb.sheets.mapping import (
    FIELDS,
    MAPPED_COLUMNS,
    MAPPED_VALUES,
    MAPPING_SHEETS,
    MAPPINGS,
    MISSING,
    Field,
    documented_fields,
)
from kb.writing import excel
from kb.writing.entry_sheets import drop_down, outage_units, write_guide
from kb.writing.excel import HEADER, HINT, LAST_ROW, YELLOW, Book, Page, Style
from kb.writing.sheets import OPTIONAL_HEADER, DropDownLists

_TEXT = Style("@", wrap=True)
_GUESS, _QUESTION = (
    replace(_TEXT, fill="DDEBF7", boxed=True),
    replace(_TEXT, fill=YELLOW, boxed=True),
)
_GUESSED_KEYS = ("holds", "what", "field", "belongs_to", "unit", "date_order", "means")
_WIDTHS = {"column": 28, "value": 28, "means": 24, "belongs_to": 24, "note": 60, "unit": 10}
ADVICE = (
    "This workbook says what one kind of export means. Blue cells are guesses: check each one. "
    "Yellow cells need your decision. First give each column its field in Mapped columns. Then "
    "give the values their meanings in Mapped values. A value that needs a meaning and has none "
    "is refused when an export uses it. Then run: hazardcast load plant.db THIS-FILE"
)


def write_mapping(path: Path, draft: Draft, model: Model) -> None:
    """Write a workbook with a guide and the three sheets of one mapping."""
    lists, holds = DropDownLists(), draft.mapping.values["holds"]
    fields = documented_fields(holds)
    subjects = [*model.factor_index, *model.switches] if holds == "log" else []
    with excel.workbook(path) as book:
        sections = {f"The fields of a {holds}": [(f.name, _field_help(f)) for f in fields]}
        for sheet in MAPPING_SHEETS:
            sections[sheet.name] = [(column.name, column.help) for column in sheet.declared_columns]
        write_guide(book, "mapping", ADVICE, sections)
        _write_sheet(book, MAPPINGS, [draft.mapping], {}, lists)
        choices = {
            "field": [*subjects, *FIELDS[holds]],
            "belongs_to": list(dict.fromkeys(row.values["column"] for row in draft.columns)),
        }
        _write_sheet(book, MAPPED_COLUMNS, draft.columns, choices, lists)
        page = _write_sheet(book, MAPPED_VALUES, draft.values, {"means": None}, lists)
        _add_meaning_lists(page, draft.values, fields, model, lists)
        lists.write(book)


def _field_help(field: Field) -> str:
    meanings = "; ".join(field.meanings) if field.kind == "word" else ""
    return f"{field.help} Its values can mean: {meanings}." if meanings else field.help


def _write_sheet(
    book: Book,
    sheet: Sheet,
    rows: Sequence[DraftRow],
    choices: Mapping[str, Sequence[str] | None],
    lists: DropDownLists,
) -> Page:
    """Add one sheet. `choices` has drop-down lists by column key, or None to add no rule there."""
    widths = [_WIDTHS.get(column.key, 17) for column in sheet.columns]
    page = book.page(sheet.name, widths, freeze="A2", grid=True)
    for position, column in enumerate(sheet.columns):
        letter = column_letter(position)
        page.sheet.column_dimensions[letter].number_format = "@"
        if (options := choices.get(column.key, column.choices)) is not None:
            rule = drop_down(options, lists, strict=bool(column.choices))
            page.validate(f"{letter}2:{letter}{LAST_ROW}", column.name, column.help, **rule)
    headers = [HEADER if column.required else OPTIONAL_HEADER for column in sheet.columns]
    page.add([column.name for column in sheet.columns], headers)
    for row in rows:
        keys = [column.key for column in sheet.columns]
        page.add([row.values.get(key) or None for key in keys], [_style(row, key) for key in keys])
    return page


def _style(row: DraftRow, key: str) -> Style:
    if key in row.questions:
        return _QUESTION
    if key == "note":
        return replace(HINT, format="@")
    return _GUESS if row.is_guess and key in _GUESSED_KEYS and row.values.get(key) else _TEXT


def _choices(field: Field, model: Model) -> list[str]:
    """Return what the values of a column that has the `field` can mean."""
    if field.name in ("unit", "out of service"):
        return [*field.meanings, *outage_units(model)]
    if field.name == "tag name":
        return [*field.meanings, *model.factor_index, *model.switches]
    if MISSING in field.meanings:
        levels = (level.name for factor in model.factors for level in factor.levels)
        return [MISSING, *dict.fromkeys(levels), "on", "off"]
    return list(field.meanings)


def _add_meaning_lists(
    page: Page,
    rows: Sequence[DraftRow],
    fields: Sequence[Field],
    model: Model,
    lists: DropDownLists,
) -> None:
    """Give each value a drop-down list of meanings, which suits its column's field.

    The user may change a column's field, so other text is accepted too. The values of an ignored
    column, and the empty rows below, get the meanings of all the fields.
    """
    in_order = sorted(fields, key=lambda field: field.kind != "word")
    everything = list(dict.fromkeys(word for field in in_order for word in _choices(field, model)))
    letter = column_letter([column.key for column in MAPPED_VALUES.columns].index("means"))
    blocks = [
        (field, len(list(group))) for field, group in itertools.groupby(rows, lambda row: row.field)
    ]
    first = 2
    for field, count in (*blocks, (None, LAST_ROW - 1 - len(rows))):
        choices = (_choices(field, model) if field else []) or everything
        prompt = field.help if field and field.meanings else "First give this column a field."
        cells = f"{letter}{first}:{letter}{first + count - 1}"
        page.validate(cells, "means", prompt, **drop_down(choices, lists))
        first += count
