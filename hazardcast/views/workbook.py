"""Writes a report as an Excel workbook: a summary, the warnings, and each non-empty table."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from importlib.metadata import version
from itertools import zip_longest
from pathlib import Path
from typing import Any

import pandas as pd

from hazardcast.views import charts, column_terms
from hazardcast.views.report import Report, ReportContext, Table
from hazardcast.views.text import plain_values
from kb.common.findings import Place, refuse
from kb.common.wording import counted
from kb.reading.files.grid import column_letter
from kb.writing import excel
from kb.writing.excel import HEADER, HEADING, HINT, TITLE, WRAPPED, Book, Page, Style

logger = logging.getLogger("hazardcast")
FILLS = {
    "": "",
    "green": excel.GREEN,
    "yellow": excel.YELLOW,
    "orange": excel.ORANGE,
    "red": excel.RED,
}
WARNINGS_IN_SUMMARY = 3
PAGE_WIDTH = 132
OPENING_COLUMN_WIDTH = 40
SIGNATURE_HEIGHT = 42
DISCLAIMER = (
    "These results support an engineer's judgement. They are only as good as the model, and "
    "Hazardcast is not a certified safety tool."
)


def write_report(path: Path, report: Report, warnings: Sequence[str]) -> None:
    """Write a report as an Excel workbook. Refuse a table that is too large for a sheet."""
    non_empty = (_without_hidden_rows(table) for table in report.tables() if len(table.frame))
    tables = [_without_hidden_columns(_with_names(table, report.context)) for table in non_empty]
    for table in tables:
        rows, columns = table.frame.shape
        if rows > excel.LAST_ROW - 100 or columns > excel.LAST_COLUMN:
            refuse(
                Place(str(path)),
                "{rows:,} rows of {columns:,} columns do not fit an Excel sheet. Write a .csv.",
                rows=rows,
                columns=columns,
            )
    with excel.workbook(path) as book:
        _write_summary(book, report, tables, warnings)
        for table in tables:
            if not table.is_appendix:
                _write_table(book, table, report.context.time_unit)
        page = book.page("Warnings", [6, 104])
        page.line("Warnings", TITLE)
        page.line("Read these before you act on the numbers." if warnings else "None.", HINT)
        for number, warning in enumerate(warnings, 1):
            page.add([number, warning], [Style(align="center"), WRAPPED])
        for table in tables:
            if table.is_appendix:
                _write_table(book, table, report.context.time_unit)
        if report.signatories:
            _write_signatures(book, report, warnings)


def _without_hidden_rows(table: Table) -> Table:
    if not any(table.hidden_rows):
        return table
    is_shown = [not is_hidden for is_hidden in table.hidden_rows]
    return replace(table, frame=table.frame[is_shown])


def _with_names(table: Table, context: ReportContext) -> Table:
    """Return the table with a column of names after each id column that `context` has names for.

    A table is unchanged if it has a `name` column already, or if it is input for `hazardcast load`.
    """
    if table.is_input or "name" in table.frame:
        return table
    frame = table.frame.copy(deep=False)
    for column, names in context.names.items():
        if column in frame and any(names.values()):
            position = list(frame.columns).index(column) + 1
            frame.insert(position, f"{column}_name", frame[column].map(names).fillna(""))
    return replace(table, frame=frame)


def _without_hidden_columns(table: Table) -> Table:
    """Return the table without its hidden and empty columns, except any that its chart plots."""
    frame = table.frame
    empty = [name for name, column in frame.items() if all(v == "" for v in column.dropna())]
    charted = charts.columns_of(table.chart)
    dropped = [name for name in (*table.hidden_columns, *empty) if name not in charted]
    return replace(table, frame=frame.drop(columns=dropped))


def _write_summary(
    book: Book, report: Report, tables: Sequence[Table], warnings: Sequence[str]
) -> None:
    opening = [
        _Layout(replace(table, max_column_width=OPENING_COLUMN_WIDTH), report.context.time_unit)
        for table in report.opening_tables()
    ]
    widths = [max(column) for column in zip_longest(*(o.widths for o in opening), fillvalue=0.0)]
    page = book.page("Summary", _with_margin(widths, 104) if opening else [22, 82])
    page.line(report.context.title, TITLE, pad=6)
    for layout in opening:
        layout.write_rows(page)
        page.skip()
    for line in report.lines:
        if line.heading:
            page.skip()
            page.line(line.text, HEADING)
        elif line.tone:
            page.line(
                line.text, replace(WRAPPED, fill=FILLS[line.tone], size=12, bold=True), pad=10
            )
        else:
            page.line(line.text, pad=2)
    if warnings:
        page.skip()
        page.line(f"{counted(len(warnings), 'warning')} (all on the Warnings sheet)", HEADING)
        for warning in warnings[:WARNINGS_IN_SUMMARY]:
            page.line(warning, replace(WRAPPED, colour="9C2F00"), pad=2)
    page.skip()
    page.line("About this report", HEADING)
    _write_facts(page, report, sheets=", ".join(table.sheet for table in tables))
    page.skip()
    page.line(DISCLAIMER, HINT)


def _write_facts(page: Page, report: Report, **more_facts: str) -> None:
    made = f"{datetime.now():%Y-%m-%d %H:%M}, by Hazardcast {version('hazardcast')}"
    for name, fact in {**report.context.facts, "made": made, **more_facts}.items():
        page.line(fact, HINT, name.capitalize())


def _write_signatures(book: Book, report: Report, warnings: Sequence[str]) -> None:
    """Write the last sheet, which says exactly which report is signed, and has room to sign."""
    page = book.page("Signatures", [18, 34, 34, 18], portrait=True)
    page.line("Signatures", TITLE)
    page.line(report.context.title, HEADING)
    _write_facts(page, report, warnings=f"{len(warnings)}, on the Warnings sheet")
    page.skip()
    page.add(["Role", "Name", "Signature", "Date"], replace(HEADER, boxed=True))
    for role in report.signatories:
        page.add([role, None, None, None], Style(boxed=True), min_height=SIGNATURE_HEIGHT)


def _cell_values(table: Table) -> dict[str, list[Any]]:

    def cell_value(value: Any) -> Any:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return ", ".join(value) if isinstance(value, tuple) else value

    columns = {
        str(name): list(map(cell_value, plain_values(column)))
        for name, column in table.frame.items()
    }
    return {name: table.with_replacements(name, values) for name, values in columns.items()}


def _column_width(label: str, values: Sequence[Any], number_format: str) -> float:
    """Return the width, in characters, that a column needs for its values and heading."""

    def length(value: Any) -> int:
        if isinstance(value, float):
            digits = len(f"{value:,.0f}") if "#" in number_format else 0
            min_length = 9 if number_format == "General" else len(number_format.split(";")[-1])
            return max(min_length, digits + 3)
        return 16 if isinstance(value, datetime) else len(str(value or ""))

    longest = max(map(length, values[:2000]))
    longest_word = max(map(len, label.split()), default=0)
    return max(longest * 1.08 + 4, longest_word + 4, len(label) / 3 + 4)


def _alignment(column: "pd.Series[Any]") -> str:
    return "right" if column.dtype.kind in "fiM" else "left"


def _with_margin(widths: list[float], page_width: float) -> list[float]:
    """Add an empty last column if necessary, so that a line of text can fill the page's width."""
    return [*widths, page_width - sum(widths)] if sum(widths) < page_width - 1 else widths


class _Layout:
    """The headings, values and column widths of one table, ready to be written on a sheet."""

    def __init__(self, table: Table, time_unit: str) -> None:
        self.table, self.cells = table, _cell_values(table)
        self.terms = [column_terms.column_term(table, name, time_unit) for name in self.cells]
        self.widths = [
            min(_column_width(term.label, values, term.format), table.max_column_width)
            for term, values in zip(self.terms, self.cells.values(), strict=True)
        ]

    def write_rows(self, page: Page) -> None:
        """Write the row of headings, and then the table's rows."""
        table = self.table
        page.add([term.label for term in self.terms], replace(HEADER, align="center", boxed=True))
        styles = [
            Style(
                term.format,
                boxed=True,
                wrap=width == table.max_column_width,
                align=_alignment(column),
            )
            for term, width, (_, column) in zip(
                self.terms, self.widths, table.frame.items(), strict=True
            )
        ]
        style_by_word = {
            word: Style(boxed=True, align="left", fill=FILLS[tone])
            for word, tone in table.tones.items()
        }
        coloured_columns = [
            i
            for i, name in enumerate(table.frame.columns)
            if name.endswith(("level", "grade", "class", "degree", "verdict"))
        ]
        for row in zip(*self.cells.values(), strict=True):
            row_styles = styles.copy()
            for position in coloured_columns:
                row_styles[position] = style_by_word.get(row[position], row_styles[position])
            page.add(row, row_styles)


def _write_table(book: Book, table: Table, time_unit: str) -> None:
    """Write one table as a sheet: its title, explanations and chart, and then its rows."""
    logger.info("Writing the %s sheet", table.sheet)
    layout = _Layout(table, time_unit)
    meanings = [f"{term.label}: {term.meaning}" for term in layout.terms if term.meaning]
    # On a sheet with a chart, each explanation gets its own row. Any other sheet freezes the rows
    # down to the header, so the columns' meanings share one row to save space.
    explanations = [table.help, *meanings] if table.chart else [table.help, "  ".join(meanings)]
    explanations = [text for text in explanations if text]
    header_row = 2 + len(explanations) + charts.rows_for_chart(table)
    page = book.page(
        table.sheet,
        _with_margin(layout.widths, PAGE_WIDTH),
        freeze="" if table.chart else f"A{header_row + 1}",
        portrait=sum(layout.widths) < 145,
    )
    page.line(table.title, TITLE)
    for text in explanations:
        page.line(text, HINT)
    charts.ChartDrawer(page, table, layout.cells, header_row, time_unit).draw(f"A{page.rows + 1}")
    page.skip(header_row - 1 - page.rows)
    layout.write_rows(page)
    page.sheet.print_title_rows = f"{header_row}:{header_row}"
    if table.chart and table.is_appendix:  # The rows only feed the chart, so they are not printed.
        page.sheet.print_area = f"A1:{column_letter(len(page.widths) - 1)}{header_row - 1}"
    if not table.chart:
        last_column = column_letter(len(layout.terms) - 1)
        page.sheet.auto_filter.ref = f"A{header_row}:{last_column}{page.rows}"
