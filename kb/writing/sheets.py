"""Writes the model's input sheets to a workbook: blank for a template, or filled for an export."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from kb.reading.files.grid import column_letter
from kb.sheets.catalogue import SHEETS, STARTER_SHEETS, TEMPLATES
from kb.sheets.declaration import GUIDE, LISTS, Column, Sheet
from kb.sheets.record import RECORD_SHEETS
from kb.sheets.settings import SETTINGS, TEMPLATE_SETTINGS
from kb.writing import excel
from kb.writing.excel import HEADER, HEADING, HINT, LAST_ROW, PLAIN, TITLE, WRAPPED, Book, Page

SheetContents = Mapping[str, Sequence[Mapping[str, Any]]]
"""The rows to write, by sheet name. Each row maps column keys to values."""
_ALL_SHEETS = SHEETS | RECORD_SHEETS
OPTIONAL_HEADER = replace(HEADER, bold=False, colour="000000", fill="D9E1F2")
MAX_ITEMS_PER_CELL = 200
FIRST_TAB_COLOUR, LATER_TAB_COLOUR = "2F75B5", "D9D9D9"
LATER_HEADING = "Leave the grey tabs until you need them"
HOW_TO_FILL = (
    "Columns with dark headers are required, and those with pale headers are optional. Sheets "
    "that you do not need may stay empty. Select a cell to see its column's help. Separate a list "
    "with commas or semicolons. Then run: hazardcast load plant.db THIS-FILE"
)


def options_text(column: Column) -> str:
    """Return a sentence that lists a column's choices, or "" if it has none or more than 12."""
    if column.choices and len(column.choices) <= 12:
        return f" One of: {', '.join(column.choices)}."
    return ""


class DropDownLists:
    """The hidden sheet that holds the choices of a workbook's drop-down lists.

    Each list is a range of cells, because a range can hold any text. A list that is typed into the
    validation rule cannot.
    """

    def __init__(self) -> None:
        self.columns: dict[tuple[str, ...], str] = {}

    def range_of(self, choices: Sequence[str]) -> str:
        """Register a list of choices, and return the Excel range that will hold it."""
        column = self.columns.setdefault(tuple(choices), column_letter(len(self.columns)))
        return f"{LISTS}!${column}$1:${column}${len(choices)}"

    def write(self, book: Book) -> None:
        """Add a hidden sheet with all the drop-down choices. Call it after the last `range_of`."""
        page = book.page(LISTS, [24] * len(self.columns))
        page.sheet.sheet_state = "hidden"
        for row in range(max(map(len, self.columns), default=0)):
            page.add([choices[row] if row < len(choices) else None for choices in self.columns])


def number_rule(column: Column) -> dict[str, Any]:
    """Return the Excel validation rule for a column's bounds, or no rule if it has no minimum."""
    bounds = column.bounds
    if bounds.low == -math.inf:
        return {}
    operator = "greaterThan" if bounds.exclusive else "greaterThanOrEqual"
    has_maximum = bounds.high < math.inf
    # Excel only asks before it accepts a text that the reader understands, such as "500 FIT".
    accepts_text = column.measure or column.per or column.synonyms
    return {
        "type": "whole" if column.kind == "count" else "decimal",
        "operator": "between" if has_maximum else operator,
        "formula1": f"{bounds.low:.15g}",
        "formula2": f"{bounds.high:.16g}" if has_maximum else None,
        "showErrorMessage": True,
        "errorStyle": "warning" if accepts_text else None,
        "error": f"Give a number {bounds}." + (" It may have a unit." if column.measure else ""),
    }


def _validation_rule(column: Column, sheets: Sequence[str], lists: DropDownLists) -> dict[str, Any]:
    """Return the Excel validation rule for a column: choices, ids from another sheet, or bounds.

    `sheets` names the sheets in the workbook.
    """
    if column.choices:
        return {
            "type": "list",
            "formula1": lists.range_of(column.choices),
            "showErrorMessage": True,
        }
    if column.kind == "id" and column.refers_to and column.refers_to[-1] in sheets:
        # This list is only a suggestion, because the id may be defined in another sheet or file.
        source = next(
            (name for name in ("Gates", "Events") if name in column.refers_to), column.refers_to[-1]
        )
        key = "level" if source == "Levels" else SHEETS[source].key[0]
        letter = column_letter([other.key for other in SHEETS[source].columns].index(key))
        return {"type": "list", "formula1": f"'{source}'!${letter}$2:${letter}$2000"}
    return number_rule(column)


def _is_a_whole_model(sheets: Sequence[str]) -> bool:
    return set(sheets) >= set(TEMPLATES["model"])


def _write_guide(book: Book, title: str, instructions: str, sheets: Sequence[str]) -> None:
    """Add the Guide sheet, which explains each sheet and column.

    The guide opens with `instructions`, or with a standard text if that is empty.
    """
    page = book.page(GUIDE, [28, 84])
    page.line(title, TITLE)
    page.line(instructions or HOW_TO_FILL, pad=6)
    if _is_a_whole_model(sheets):
        others = [name for name in sheets if name not in STARTER_SHEETS]
        for heading, names in (
            ("Start with the five blue tabs", STARTER_SHEETS),
            (LATER_HEADING, others),
        ):
            page.skip()
            page.line(heading, HEADING)
            for name in names:
                page.add([name, _ALL_SHEETS[name].purpose], [replace(WRAPPED, bold=True), WRAPPED])
        page.skip()
        page.line("Every column", TITLE)
    for name in sheets:
        page.skip()
        page.line(name, HEADING)
        page.line(_ALL_SHEETS[name].purpose, HINT)
        columns = SETTINGS.values() if name == "Settings" else _ALL_SHEETS[name].declared_columns
        for column in columns:
            styles = [replace(WRAPPED, bold=column.required), WRAPPED]
            page.add([column.name, column.help + options_text(column)], styles)


def _layout(sheet: Sheet, rows: Sequence[Mapping[str, Any]]) -> list[tuple[Column, int]]:
    """Return the worksheet's columns, each as a pair (column declaration, part number from 0).

    A column is split into several parts if it holds a list of over `MAX_ITEMS_PER_CELL` items.
    """
    layout = []
    for column in sheet.columns:
        parts = 1
        if column.kind == "list":
            longest = max((len(row.get(column.key) or ()) for row in rows), default=0)
            parts = max(math.ceil(longest / MAX_ITEMS_PER_CELL), 1)
        layout += [(column, part) for part in range(parts)]
    return layout


def _cell_value(row: Mapping[str, Any], column: Column, part: int) -> Any:
    """Return the value for one cell. A long list fills several cells, and `part` selects one."""
    value = row.get(column.key)
    if column.kind == "list" and value:
        return "; ".join(value[part * MAX_ITEMS_PER_CELL :][:MAX_ITEMS_PER_CELL]) or None
    return value


def _write_sheet(
    book: Book, title: str, sheet: Sheet, rows: Sequence[Mapping[str, Any]], tab_colour: str | None
) -> Page:
    layout = _layout(sheet, rows)
    headers = [f"{column.name} {part + 1}" if part else column.name for column, part in layout]
    widths = []
    for (column, part), header in zip(layout, headers, strict=True):
        texts = (_cell_value(row, column, part) for row in rows[:500])
        longest = max((len(text) for text in texts if isinstance(text, str)), default=0)
        min_width = 26 if column.kind == "list" or column.key in ("name", "note", "value") else 13
        widths.append(min(max(min_width, len(header) + 3, longest + 3), 60))
    page = book.page(title, widths, freeze="A2", grid=True)
    page.sheet.sheet_properties.tabColor = tab_colour
    # With the text format, an id such as 007 keeps its zeros, and a ratio such as 1/3 does not
    # become a date.
    textual = [column.kind in ("id", "list", "text") for column, _ in layout]
    for position, (column, _) in enumerate(layout):
        if textual[position] or column.kind == "ratio":
            page.sheet.column_dimensions[column_letter(position)].number_format = "@"
    page.add(headers, [HEADER if column.required else OPTIONAL_HEADER for column, _ in layout])
    styles = [replace(WRAPPED, format="@") if is_text else PLAIN for is_text in textual]
    for row in rows:
        page.add([_cell_value(row, *part) for part in layout], styles)
    return page


def _blank_setting(name: str) -> dict[str, Any]:
    """Return a template's row for the setting `name`. Its value is blank unless it is preset."""
    value, note = TEMPLATE_SETTINGS.get(name, (None, SETTINGS[name].help))
    return {"setting": name, "value": value, "note": note}


def write_sheets(
    path: Path, title: str, sheets: Sequence[str], records: SheetContents, instructions: str = ""
) -> None:
    """Write a workbook with a Guide sheet and the named input `sheets`, filled with `records`.

    Pass empty `records` for a blank template. `instructions` replaces the Guide's opening text.
    Rows that exceed Excel's limit continue on another sheet.
    """
    lists = DropDownLists()
    with excel.workbook(path) as book:
        _write_guide(book, title, instructions, sheets)
        for name in sheets:
            rows, tab_colour = records.get(name, []), None
            if _is_a_whole_model(sheets):
                tab_colour = FIRST_TAB_COLOUR if name in STARTER_SHEETS else LATER_TAB_COLOUR
            if name == "Settings" and not records:
                rows = list(map(_blank_setting, SETTINGS))
            for start in range(0, max(len(rows), 1), LAST_ROW - 1):
                part = rows[start : start + LAST_ROW - 1]
                page = _write_sheet(
                    book, f"{name} 2" if start else name, _ALL_SHEETS[name], part, tab_colour
                )
                for position, (column, _) in enumerate(_layout(_ALL_SHEETS[name], part)):
                    cells = f"{column_letter(position)}1:{column_letter(position)}{LAST_ROW}"
                    page.validate(
                        cells, column.name, column.help, **_validation_rule(column, sheets, lists)
                    )
        lists.write(book)
