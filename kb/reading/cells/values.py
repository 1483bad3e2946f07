"""Parses a cell into the type of value that its column declares. `parse` is the main function."""

import re
from dataclasses import dataclass, replace
from typing import Any

from kb.common import limits
from kb.common.findings import Warn
from kb.common.names import clean, normalise_header
from kb.common.wording import did_you_mean, join_names, quoted
from kb.reading.cells import dates
from kb.reading.cells.numbers import (
    CellError,
    Notation,
    Quantity,
    in_frequency,
    in_unit,
    parse_quantity,
)
from kb.reading.cells.ratios import parse_ratio
from kb.reading.files.grid import ERROR_IN_CELL, BrokenCell, Cell, Formatted
from kb.sheets.declaration import ZERO_TO_ONE, Column

NO_VALUE = frozenset(["", "-", "--", "–", "—", "n/a", "na", "n.a.", "nan", "null", "none", "н/д"])
ERROR_CODE = re.compile(r"#(?:[A-ZА-Я/0]{3,9}[!?]|N/A|Н/Д|#+)|Err:\d{3}")
SEPARATORS = re.compile(r"[,;\r\n]")
_LIST_ITEM = re.compile(
    r"\s*(?:svr=\d+;\s*)?nsu?=[^;\s]+;\s*[isgb]=(?:[^,;\r\n]|,(?!\s|nsu?=|$))*|[^,;\r\n]+"
)
"""One item of a list. An OPC UA node id, such as ns=2;s=DB1,REAL4, keeps its own separators."""
RECENT_DAYS = (36_526, 55_000)
"""The range of spreadsheet day numbers for the years 2000 to 2050."""


@dataclass(frozen=True)
class DateCell:
    """A cell that holds a date in place of an operating time.

    The date is converted later, when the plant's start date and time unit are known.
    """

    cell: Cell


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not clean(cell)


def has_no_value(cell: Cell) -> bool:
    """Return whether a cell is blank, or holds a placeholder such as "-" or "n/a"."""
    return isinstance(cell, str) and clean(cell).casefold() in NO_VALUE


def text(cell: Cell) -> str:
    """Return a cell's content as trimmed text, or raise `CellError` for a spreadsheet error."""
    if isinstance(cell, BrokenCell):
        raise CellError(cell.template, **cell.values)
    if isinstance(cell, str):
        if cell[:1] in "#E" and ERROR_CODE.fullmatch(cell.strip()):
            raise CellError(ERROR_IN_CELL, code=cell.strip())
        return clean(cell)
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if cell.look == "percent":
        return f"{cell.number * 100:.15g}%"
    if cell.as_datetime and "date" in cell.look and cell.number > 10_000:
        return f"{cell.as_datetime:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    if cell.as_datetime and cell.number < 1:
        return f"{cell.as_datetime:%H:%M}"
    return f"{cell.number:.15g}"


def shown_text(cell: Cell) -> str:
    """Return the text that a cell shows. A spreadsheet's error, such as #N/A, gives its code."""
    try:
        return text(cell)
    except CellError:
        return str(cell)


def _check_length(cell: Cell) -> None:
    if isinstance(cell, str) and len(cell) > limits.MAX_TEXT_LENGTH:
        raise CellError(
            "the text is over the limit of {most:,} characters. Shorten it.",
            most=limits.MAX_TEXT_LENGTH,
        )


def short_text(cell: Cell) -> str:
    """Return a cell's content as text, or raise `CellError` if it is over the length limit."""
    _check_length(cell)
    return text(cell)


def list_items(cell: Cell) -> list[str]:
    """Split a cell at commas, semicolons and line breaks. Ignore {} or [] around the list."""
    cell_text = text(cell)
    if cell_text[:1] + cell_text[-1:] in ("{}", "[]"):
        cell_text = cell_text[1:-1]
    found = _LIST_ITEM.findall(cell_text)
    items = (clean(re.sub(r";\s+", ";", item) if ";" in item else item) for item in found)
    return [item for item in items if item.strip("-–—")]


def check_bounds(value: float, column: Column) -> float:
    """Return the value if it is within the column's bounds, and otherwise raise `CellError`.

    A column of counts also requires a whole number, which is returned as an int.
    """
    if not column.bounds.contains(value):
        template = "{column} cannot be {value:g}. Give a number {bounds}."
        if column.bounds == ZERO_TO_ONE and 1 < value <= 100:
            template = (
                "{column} cannot be {value:g}. Give a number {bounds}. If this is a percentage, "
                "write {value:g}%."
            )
        raise CellError(template, column=column.name, value=value, bounds=column.bounds)
    if column.kind != "count":
        return value + 0.0  # Adding 0.0 turns a negative zero into 0.
    if value % 1 or value > 1e15:
        raise CellError(
            "{column} cannot be {value:g}. Give a whole number.", column=column.name, value=value
        )
    return int(value)


def written_number(
    cell: Cell, column: Column, notation: Notation, unit: str, warn: Warn
) -> Quantity:
    """Parse a cell as a number with a unit. A cell without a unit gets `unit`.

    A cell formatted as a date gives its count of days, with a warning for the years 2000 to 2050.
    """
    if isinstance(cell, str) and cell[:1] in "#E":
        text(cell)  # This raises if the text is an error code, such as #DIV/0!.
    result = parse_quantity(cell, notation, column.measure)
    shows_date = isinstance(cell, Formatted) and cell.look == "date"
    if shows_date and RECENT_DAYS[0] <= result.value <= RECENT_DAYS[1]:
        warn(
            "the cell shows the date {date}, and is read as the number {value:g}. If that number "
            "is wrong, type the right one.",
            date=text(cell),
            value=result.value,
        )
    return result if result.unit or not unit else Quantity(result.value, unit)


def _parse_choice(cell: Cell, column: Column) -> str:
    word = text(cell)
    if choice := column.spellings.get(normalise_header(word)):
        return choice
    remedy = ""
    if len(column.choices) <= 12:
        remedy += f" Use {join_names(column.choices, 'or', 12)}."
    if len(column.choices) > 4:
        remedy += did_you_mean(word, column.choices)
    raise CellError(
        '{word} is not a valid value of "{column}".{remedy}',
        word=quoted(word),
        column=column.name,
        remedy=remedy or " See the Guide sheet of the template.",
    )


def _parse_number_list(cell: Cell, column: Column) -> str:
    """Parse and check a cell that lists numbers. Return them as text, separated by semicolons."""
    cell_text = text(cell)
    if re.search(r"[;\n]", cell_text):
        separator = r"[;\n]"
    elif " " in cell_text:
        separator = r",?\s+"
    else:
        separator = ","
    parts = [part.strip() for part in re.split(separator, cell_text) if part.strip()]
    notation = Notation(columns=[parts])
    values = [
        check_bounds(in_unit(parse_quantity(part, notation), "", ""), column) for part in parts
    ]
    return "; ".join(f"{value:.15g}" for value in values)


def parse(cell: Cell, column: Column, notation: Notation, warn: Warn, unit: str = "") -> Any:
    """Parse a cell into the type of value that its column declares, or raise `CellError`.

    A blank cell gives None. `unit` is the unit that the column's header states. A time, a rate or a
    reading that has a unit is returned as a `Quantity`. It is converted later, when the model's
    units are known.
    """
    is_textual = column.kind in ("id", "text", "list", "any")
    is_empty = is_blank(cell) if is_textual else has_no_value(cell)
    if is_empty:
        return None
    if is_textual and column.kind != "list":
        _check_length(cell)
    if column.accepts_dates and dates.is_date(cell):
        return DateCell(cell)
    match column.kind:
        case "id":
            name = text(cell)
            return None if not column.required and not name.strip("-–—") else name
        case "text":
            return text(cell)
        case "list":
            return list_items(cell) or None
        case "choice":
            return _parse_choice(cell, column)
        case "ratio":
            return parse_ratio(cell, notation, warn)
        case "numbers":
            return _parse_number_list(cell, column)
        case "date":
            date = dates.parse_date(cell, dates.day_comes_first([cell]))
            return date.isoformat(" ").removesuffix(" 00:00:00")
        case "zone":
            return str(dates.parse_zone(text(cell)))
        case "hours":
            duration = written_number(cell, replace(column, measure="time"), notation, unit, warn)
            return check_bounds(in_unit(duration, "time", "hours"), column)
        case "any":
            return cell
    if column.per:
        frequency = written_number(cell, column, notation, unit, warn)
        return check_bounds(in_frequency(frequency, column.per), column)
    if column.synonyms and isinstance(cell, str):
        cell = column.spellings.get(normalise_header(cell), cell)
    # If the column declares no measure, a unit in the header is ignored, except for a percent sign.
    unit = unit if column.measure or unit == "%" else ""
    if unit == "%" and not column.measure and column.bounds.high > 1:
        raise CellError(
            "the % in this column's header is ambiguous. Remove it, and give plain numbers."
        )
    written = written_number(cell, column, notation, unit, warn)
    if column.measure and written.unit:
        return written
    return check_bounds(in_unit(written, "", ""), column)
