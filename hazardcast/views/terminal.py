"""Prints a report on the terminal: its summary, and the first rows of its tables."""

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from hazardcast.views import column_terms
from hazardcast.views.report import Report, Table
from hazardcast.views.text import format_cell, plain_values, printable

MAX_ROWS = 15
PIPE_WIDTH = 140
"""The line width that is used when the output goes to a file or a pipe."""
STYLES = {"": "", "green": "green", "yellow": "yellow", "orange": "dark_orange", "red": "red"}


def _rich_table(table: Table, time_unit: str) -> Grid:
    """Return the first rows of a report's table, formatted for printing by the Rich library."""
    grid = Grid(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    columns = []
    for name, column in table.frame.head(MAX_ROWS).items():
        term = column_terms.column_term(table, str(name), time_unit)
        numeric = column.dtype.kind in "fi"
        grid.add_column(
            Text(printable(term.label)), justify="right" if numeric else "left", overflow="fold"
        )
        texts = [format_cell(value, term.format) for value in plain_values(column)]
        texts = table.with_replacements(str(name), texts)
        columns.append([Text(printable(text), STYLES[table.tones.get(text, "")]) for text in texts])
    for row in zip(*columns, strict=True):
        grid.add_row(*row)
    return grid


def show(report: Report) -> None:
    """Print a report's summary, the first rows of its preview tables, and details of the run."""
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = PIPE_WIDTH

    def print_text(text: str, style: str = "") -> None:
        console.print(Text(printable(text), style), soft_wrap=True)

    def print_table(table: Table) -> None:
        print_text(table.title, "bold")
        console.print(_rich_table(table, report.context.time_unit))
        if (omitted := len(table.frame) - MAX_ROWS) > 0:
            print_text(f"... and {omitted:,} more rows. Write them all with -o FILE.xlsx.", "dim")

    for table in report.opening_tables():
        print_table(table)
        console.print()
    for index, line in enumerate(report.lines):
        if line.heading and index:
            console.print()
        print_text(line.text, "bold" if line.heading else STYLES[line.tone])
    for table in report.preview():
        if len(table.frame):
            console.print()
            print_table(table)
    if facts := report.context.facts:
        console.print()
        print_text("; ".join(f"{name}: {fact}" for name, fact in facts.items()), "dim")
