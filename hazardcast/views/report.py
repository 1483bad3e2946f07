"""Defines the report that an analysis produces: summary lines, tables and charts.

A report says what to show. Each output format, such as Excel or JSON, decides how that looks. A
`Tone` names a colour, such as the colour of a danger level. The tone "" means no colour.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import pandas as pd

from kb.common.findings import Finding

Tone = Literal["", "green", "yellow", "orange", "red"]


def tones_of(levels: Sequence[str]) -> dict[str, Tone]:
    """Return a colour for each level, from green for the first (mildest) to red for the last."""
    palette: tuple[Tone, ...] = ("green", "yellow", "orange", "red")
    steps = max(len(levels) - 1, 1)
    return {level: palette[round(3 * index / steps)] for index, level in enumerate(levels)}


@dataclass(frozen=True)
class Line:
    """One line of a report's summary. `tone` is its colour, if it has one."""

    text: str
    tone: Tone = ""
    heading: bool = False


@dataclass(frozen=True)
class ColumnTerm:
    """The heading, the Excel number format and the explanation of one result column.

    "{unit}" in the `label` is replaced by the plant's unit of time.
    """

    label: str
    format: str = "General"
    meaning: str = ""


@dataclass(frozen=True)
class BarChartSpec:
    """The description of a bar chart of the first `count` rows of a table.

    `label` is the column that names the bars, and `value` is the column that gives their lengths.
    """

    label: str
    value: str
    title: str
    count: int = 15


@dataclass(frozen=True)
class Curve:
    """One table column that is plotted in a chart, as a line, as points, or as both.

    `tone` is the colour of a line that marks where a danger level starts. For an uncertainty bound,
    `bound_of` names the main curve's column. The bound is drawn in that curve's colour.
    """

    column: str
    tone: Tone = ""
    line: bool = True
    points: bool = False
    bound_of: str = ""


@dataclass(frozen=True)
class CurveChartSpec:
    """The description of a chart that plots some columns of a table against its column `x`."""

    x: str
    curves: Sequence[Curve]
    title: str
    y_title: str
    log_y: bool = False
    log_x: bool = False


@dataclass(frozen=True)
class Picture:
    """A PNG image that a workbook shows above a table, in place of an Excel chart."""

    png: bytes


@dataclass(frozen=True)
class Table:
    """One table of a report: a DataFrame, with instructions on how to show it.

    - `key` is the table's name in `Result.tables`, and gives the name of its sheet.
    - `tones` maps a word, such as a danger level, to the colour of a cell that holds the word.
    - `terms` describes the columns that only one analysis has. The others are in `column_terms`.
    - `labels` and `formats` override the headings and number formats of both.
    - `hidden_columns` and `hidden_rows` (a flag for each row) mark what only programs need.
      Workbooks leave these out, except for a column that the chart plots.
    - `is_appendix` puts the table's sheet after the Warnings sheet.
    - `replacement_texts[column][row]` is a text to show to people in place of that cell's value.
      `row` is the DataFrame's index label, so sorting or removing rows does no harm.
    - `is_input` marks a table that `hazardcast load` can read back from the workbook.
    - `sheet_name` replaces the name that comes from `key`.
    - `max_column_width` is the width, in characters, at which a workbook wraps a column's text.
    """

    key: str
    title: str
    help: str
    frame: pd.DataFrame
    chart: BarChartSpec | CurveChartSpec | Picture | None = None
    tones: Mapping[str, Tone] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    formats: Mapping[str, str] = field(default_factory=dict)
    hidden_columns: Sequence[str] = ()
    is_appendix: bool = False
    replacement_texts: Mapping[str, Sequence[str]] = field(default_factory=dict)
    hidden_rows: Sequence[bool] = ()
    is_input: bool = False
    sheet_name: str = ""
    max_column_width: int = 62
    terms: Mapping[str, ColumnTerm] = field(default_factory=dict)

    def with_replacements(self, column: str, values: Sequence[Any]) -> list[Any]:
        """Return a column's `values`, each replaced by its text in `replacement_texts`, if any.

        `values` must start at the table's first row. An empty text replaces nothing.
        """
        if not (texts := self.replacement_texts.get(column)):
            return list(values)
        return [texts[row] or value for row, value in zip(self.frame.index, values, strict=False)]

    @property
    def sheet(self) -> str:
        """The name of the table's sheet in a workbook."""
        return self.sheet_name or self.key.replace("_", " ").capitalize()


@dataclass(frozen=True)
class ReportContext:
    """The information that accompanies a report's tables, such as its title and warnings.

    - `facts` are details for people to read, such as the model's revision.
    - `json_fields` are details of the same kind for the JSON output.
    - `inputs` are the files that were read. Saving the report must never overwrite them.
    - `names` maps ids to names, by column. A workbook shows the names beside the ids.
    """

    title: str
    warnings: Sequence[Finding]
    facts: Mapping[str, str] = field(default_factory=dict)
    json_fields: Mapping[str, Any] = field(default_factory=dict)
    time_unit: str = "hours"
    inputs: Sequence[object] = ()
    names: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


class Report(ABC):
    """The base class for the output of an analysis, which every view reads.

    Each part is built only when a view asks for it. For example, JSON output draws no pictures.
    """

    context: ReportContext
    signatories: Sequence[str] = ()
    """The roles of the people who sign the workbook, on its last sheet."""

    @property
    @abstractmethod
    def main(self) -> Table:
        """The report's main table, which is the table that a CSV file holds."""

    def opening_tables(self) -> list[Table]:
        """Return any short tables that give the answer at a glance, before the summary."""
        return []

    @abstractmethod
    def summary(self) -> list[Line]:
        """Return the lines of text that summarise the result."""

    @cached_property
    def lines(self) -> list[Line]:
        """The lines of the summary, computed once for all output formats."""
        return self.summary()

    @abstractmethod
    def json_document(self) -> dict[str, Any]:
        """Return the part of the JSON output that is specific to this analysis."""

    def tables(self) -> list[Table]:
        """Return all the tables. A workbook keeps this order, but puts the appendices last."""
        return [self.main]

    def preview(self) -> list[Table]:
        """Return the tables to print on a terminal. A subclass may leave out rows and columns."""
        return [self.main]

    def dot_graph(self) -> str | None:
        """Return the result as Graphviz DOT text, or None if the result is not a graph."""
        return None
