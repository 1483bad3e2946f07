"""A report on the terminal: its summary, and the head of its tables."""

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from hazardcast.views import glossary
from hazardcast.views.cells import shown
from hazardcast.views.report import Report, Table
from hazardcast.views.text import plain_values, printable

MOST_ROWS = 15
PIPE_WIDTH = 140
STYLES = {"": "", "green": "green", "yellow": "yellow", "orange": "dark_orange", "red": "red"}


def _grid(table: Table, time_unit: str) -> Grid:
    grid = Grid(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    columns = []
    for name, column in table.frame.head(MOST_ROWS).items():
        term, numeric = glossary.term(table, str(name), time_unit), column.dtype.kind in "fi"
        grid.add_column(
            Text(printable(term.label)), justify="right" if numeric else "left", overflow="fold"
        )
        texts = [shown(value, term.format) for value in plain_values(column)]
        texts = table.with_words(str(name), texts)
        columns.append([Text(printable(text), STYLES[table.tones.get(text, "")]) for text in texts])
    for row in zip(*columns, strict=True):
        grid.add_row(*row)
    return grid


def show(report: Report) -> None:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = PIPE_WIDTH

    def say(text: str, style: str = "") -> None:
        console.print(Text(printable(text), style), soft_wrap=True)

    for index, line in enumerate(report.lines):
        if line.heading and index:
            console.print()
        say(line.text, "bold" if line.heading else STYLES[line.tone])
    for table in report.preview():
        if len(table.frame):
            console.print()
            say(table.title, "bold")
            console.print(_grid(table, report.context.time_unit))
            if (left := len(table.frame) - MOST_ROWS) > 0:
                say(f"... and {left:,} more rows. Write them all with -o FILE.xlsx.", "dim")
    if facts := report.context.facts:
        console.print()
        say("; ".join(f"{name}: {fact}" for name, fact in facts.items()), "dim")
