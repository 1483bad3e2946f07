"""The operator's sheet of readings, made for one plant."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from engine.model import Factor, Model
from kb.building.factors import describe_level, describe_levels
from kb.reading.grid import letter
from kb.reading.log import DATE, INTERVAL, LABEL, OPERATING_TIME, OUT_OF_SERVICE
from kb.reading.log_table import factor_header
from kb.sheets import AGE, GUIDE, SITUATIONS
from kb.writing import excel
from kb.writing.excel import HEADER, HEADING, HINT, LAST_ROW, PLAIN, TITLE, WRAPPED, Book
from kb.writing.sheets import OPTIONAL_HEADER, Lists, number_rule

DATE_FORMAT = "yyyy-mm-dd hh:mm"


def _factor_rule(factor: Factor, lists: Lists) -> dict[str, Any]:
    if not factor.levels:
        return {}
    source = lists.source([level.name for level in factor.levels])
    return {"type": "list", "formula1": source, "showErrorMessage": not factor.quantitative}


def _factor_help(factor: Factor) -> str:
    what = "Type the reading, or choose a level" if factor.quantitative else "Choose a level"
    return f"{what}: {describe_levels(factor)}." if factor.levels else "Type the reading."


def write_situations(path: Path, model: Model, rows: Sequence[Sequence[object]] = ()) -> None:
    unit, lists = model.settings.time_unit, Lists()
    units = [thing.id for thing in model.groups] + [thing.id for thing in model.events]
    out_rule = {"type": "list", "formula1": lists.source(units)} if units else {}
    # Each is a header, its width, the hint above it, the help on its cells, and their rule.
    columns: list[tuple[str, float, str, str, dict[str, Any]]] = [
        (LABEL.name, 14, "Optional", LABEL.help, {}),
        (DATE.name, 18, DATE.help, DATE.help, {}),
        (
            f"{OPERATING_TIME.name} ({unit})",
            16,
            OPERATING_TIME.help,
            OPERATING_TIME.help,
            number_rule(OPERATING_TIME),
        ),
        *(
            (
                factor_header(factor),
                24,
                "\n".join(
                    [factor.name, *(describe_level(factor, x) for x in factor.levels)]
                ).strip(),
                _factor_help(factor),
                _factor_rule(factor, lists),
            )
            for factor in model.factors
        ),
        (
            OUT_OF_SERVICE.name,
            20,
            "Choose one, or type several with commas",
            OUT_OF_SERVICE.help,
            out_rule,
        ),
        (
            f"{INTERVAL.name} ({unit})",
            12,
            f"Blank for {model.settings.interval:g}",
            INTERVAL.help,
            number_rule(INTERVAL),
        ),
        ("note", 44, "", "", {}),
    ]
    headers, widths, hints, helps, rules = zip(*columns, strict=True)
    with excel.workbook(path) as book:
        page = book.page(SITUATIONS.name, widths, freeze="C4", grid=True)
        page.sheet.column_dimensions["A"].number_format = "@"
        page.sheet.column_dimensions["B"].number_format = DATE_FORMAT
        page.add([f"Readings: {model.settings.name or 'the plant'}"], replace(TITLE, wrap=False))
        page.add(hints, replace(HINT, size=9, boxed=True))
        needed = range(2 if model.ages else 3, 3 + len(model.factors))
        page.add(headers, [HEADER if i in needed else OPTIONAL_HEADER for i in range(len(headers))])
        for row in rows:
            page.add(row, [PLAIN, replace(PLAIN, format=DATE_FORMAT), *[PLAIN] * len(row)])
        for position, (header, prompt, rule) in enumerate(zip(headers, helps, rules, strict=True)):
            page.validate(
                f"{letter(position)}4:{letter(position)}{LAST_ROW}", header, prompt, **rule
            )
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
        "What can be out of service": [(g.id, g.name) for g in model.groups]
        + [(e.id, e.name) for e in model.events],
    }
    for heading, entries in sections.items():
        page.skip()
        page.line(heading, HEADING)
        for entry in entries:
            page.add(entry, WRAPPED)
