"""The operator's sheet of readings, made for one plant."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from engine.factors import Factor
from engine.model import Model
from kb.building.factors import describe_level, describe_levels
from kb.reading.grid import letter
from kb.reading.situations.headers import factor_header
from kb.sheets.declaration import GUIDE
from kb.sheets.situations import (
    AGE,
    DATE,
    INTERVAL,
    LABEL,
    OPERATING_TIME,
    OUT_OF_SERVICE,
    SITUATIONS,
    SWITCH,
)
from kb.writing import excel
from kb.writing.excel import HEADER, HEADING, HINT, LAST_ROW, TITLE, WRAPPED, Book, Style
from kb.writing.sheets import OPTIONAL_HEADER, Lists, number_rule

DATE_FORMAT = "yyyy-mm-dd hh:mm"
FACTOR_WIDTH, SWITCH_WIDTH = 20, 14
COLUMN_HINT = replace(HINT, size=9, boxed=True)
# In points. These rows are frozen, and a laptop shows about 350 points of a sheet.
TALLEST_HINT, TALLEST_HEADER = 90, 48


def _factor_rule(factor: Factor, lists: Lists) -> dict[str, Any]:
    if not factor.levels:
        return {}
    source = lists.source([level.name for level in factor.levels])
    return {"type": "list", "formula1": source, "showErrorMessage": not factor.quantitative}


def _factor_help(factor: Factor) -> str:
    what = "Type the reading, or choose a level" if factor.quantitative else "Choose a level"
    return f"{what}: {describe_levels(factor)}." if factor.levels else "Type the reading."


def _shortened(text: str, most: int) -> str:
    return textwrap.shorten(text, most, placeholder="…")


def _factor_hint(factor: Factor) -> str:
    """Every level if there is room. The drop-down and the guide always have them all."""
    levels, name = [describe_level(factor, x) for x in factor.levels], _shortened(factor.name, 36)
    for lines in ([factor.name, *levels], [name, *levels]):
        hint = "\n".join(lines).strip()
        if excel.text_height(hint, COLUMN_HINT, FACTOR_WIDTH) <= TALLEST_HINT:
            return hint
    return f"{name}\n{len(levels)} levels: see the drop-down, or the {GUIDE} sheet".strip()


@dataclass(frozen=True)
class Field:
    """A column: the hint above its header, and the help and the rule on its cells."""

    header: str
    width: float
    hint: str = ""
    help: str = ""
    rule: Mapping[str, Any] = field(default_factory=dict)
    needed: bool = False
    format: str = "General"


def can_be_out(model: Model) -> dict[str, str]:
    """The groups, events and gates, with their names."""
    units = {group.id: group.name for group in model.groups}
    units |= {unit.id: unit.name for unit in model.units.values()}
    return units | {gate: name for gate, name in model.gates.items() if gate not in units}


def _entries(model: Model, lists: Lists) -> Iterator[Field]:
    unit, time = model.settings.time_unit, OPERATING_TIME
    yield Field(LABEL.name, 13, "Optional", LABEL.help, format="@")
    yield Field(DATE.name, 17, DATE.help, DATE.help, format=DATE_FORMAT)
    yield Field(
        f"{time.name} ({unit})", 16, time.help, time.help, number_rule(time), bool(model.ageing)
    )
    for factor in model.factors:
        hint, rule = _factor_hint(factor), _factor_rule(factor, lists)
        yield Field(factor_header(factor), FACTOR_WIDTH, hint, _factor_help(factor), rule, True)
    for switch, state in model.switches.items():
        hint = (
            f"{_shortened(model.gates[switch], 48)}\nBlank for {'on' if state else 'off'}".strip()
        )
        turns = {"type": "list", "formula1": lists.source(SWITCH.choices), "showErrorMessage": True}
        yield Field(switch, SWITCH_WIDTH, hint, SWITCH.help, turns)
    units = list(can_be_out(model))
    rule = {"type": "list", "formula1": lists.source(units)} if units else {}
    hint = "Choose one, or type several with commas"
    yield Field(OUT_OF_SERVICE.name, 18, hint, OUT_OF_SERVICE.help, rule, format="@")
    hint = f"Blank for {model.settings.interval:g}"
    yield Field(f"{INTERVAL.name} ({unit})", 11, hint, INTERVAL.help, number_rule(INTERVAL))
    yield Field("note", 46)


def write_fields(
    book: Book, name: str, title: str, fields: Sequence[Field], rows: Sequence[Sequence[object]]
) -> None:
    """A sheet to fill in: a title, a hint above each header, and any rows."""
    page = book.page(name, [own.width for own in fields], freeze="C4", grid=True)
    for position, own in enumerate(fields):
        column = letter(position)
        page.sheet.column_dimensions[column].number_format = own.format
        page.validate(f"{column}4:{column}{LAST_ROW}", own.header, own.help, **own.rule)
    page.add([title], replace(TITLE, wrap=False))
    page.add([own.hint for own in fields], COLUMN_HINT, TALLEST_HINT)
    page.add(
        [own.header for own in fields],
        [HEADER if own.needed else OPTIONAL_HEADER for own in fields],
        TALLEST_HEADER,
    )
    for row in rows:
        dated = zip(fields, row, strict=False)
        formats = [DATE_FORMAT if isinstance(x, datetime) else own.format for own, x in dated]
        page.add(row, [Style(own, align="center") for own in formats])


def write_situations(path: Path, model: Model, rows: Sequence[Sequence[object]] = ()) -> None:
    lists, title = Lists(), f"Readings: {model.settings.name or 'the plant'}"
    with excel.workbook(path) as book:
        write_fields(book, SITUATIONS.name, title, list(_entries(model, lists)), rows)
        _write_guide(book, model)
        lists.write(book)


def _write_guide(book: Book, model: Model) -> None:
    page = book.page(GUIDE, [28, 84])
    page.line("How to fill in the readings", TITLE)
    blank = {"refuse": "is refused", "last": "counts as the last one, and is flagged"}.get(
        model.settings.missing, f"counts as {model.settings.missing}, and is flagged"
    )
    page.line(
        f"Add one row for each round of readings. A blank reading {blank}. A reading on the bound "
        "between two levels belongs to the worse. Then run: hazardcast forecast plant.db THIS-FILE "
        "-o report.xlsx"
    )
    sections = {
        "Columns": [
            (c.name, c.help) for c in (LABEL, DATE, OPERATING_TIME, INTERVAL, OUT_OF_SERVICE)
        ]
        + [(AGE.name, f"{AGE.help} Add such a column if you need it.")],
        "Factors": [(f.id, f"{f.name or f.id}. {_factor_help(f)}") for f in model.factors],
        "What can be out of service": list(can_be_out(model).items()),
    }
    for heading, entries in sections.items():
        page.skip()
        page.line(heading, HEADING)
        for entry in entries:
            page.add(entry, WRAPPED)
