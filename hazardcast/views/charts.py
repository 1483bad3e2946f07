"""Adds a table's chart to its Excel sheet, as a native Excel chart or as a PNG picture."""

import io
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from openpyxl.chart import BarChart, Reference, ScatterChart
from openpyxl.chart.axis import ChartLines
from openpyxl.chart.data_source import (
    AxDataSource,
    NumData,
    NumDataSource,
    NumRef,
    NumVal,
    StrData,
    StrRef,
    StrVal,
)
from openpyxl.chart.series import Series, SeriesLabel, XYSeries
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.drawing.image import Image
from openpyxl.drawing.line import LineProperties

from hazardcast.views import column_terms
from hazardcast.views.report import BarChartSpec, ColumnTerm, CurveChartSpec, Picture, Table
from kb.reading.files.grid import DAY, EPOCH
from kb.writing.excel import Page, escape_text

WIDTH_CM, HEIGHT_CM, ROW_CM = 24.0, 10.5, 0.5
PICTURE_PIXELS = 880
MAX_DECADES = 16
"""A logarithmic axis covers at most this many powers of ten."""
SERIES_COLOURS = ("1F3864", "2E9BD6", "7B4EA3", "1B8A73", "6B6B6B", "C2548A", "8C6D31")
BAND_COLOURS = {"green": "4CAF50", "yellow": "E0B800", "orange": "F28C28", "red": "D62728"}


def columns_of(chart: BarChartSpec | CurveChartSpec | Picture | None) -> list[str]:
    """Return the names of the table columns that a chart plots."""
    if isinstance(chart, CurveChartSpec):
        return [chart.x, *(curve.column for curve in chart.curves)]
    return [chart.label, chart.value] if isinstance(chart, BarChartSpec) else []


def rows_for_chart(table: Table) -> int:
    """Return the number of sheet rows to leave empty for the table's chart."""
    if isinstance(table.chart, Picture):
        return math.ceil(float(_image(table.chart).height) / 96 * 2.54 / ROW_CM)
    return math.ceil(_chart_height(table) / ROW_CM) if table.chart else 0


def _chart_height(table: Table) -> float:
    """Return the height of the table's Excel chart, in centimetres."""
    if isinstance(table.chart, BarChartSpec):
        return 3.5 + 0.55 * min(len(table.frame), table.chart.count)
    curves = len(table.chart.curves) if isinstance(table.chart, CurveChartSpec) else 0
    return HEIGHT_CM + 0.7 * max(curves - 6, 0)  # The legend must not squeeze the plot.


def _image(picture: Picture) -> Any:
    image: Any = Image(io.BytesIO(picture.png))
    image.width, image.height = PICTURE_PIXELS, image.height * PICTURE_PIXELS / image.width
    return image


def _faint_line() -> GraphicalProperties:
    return GraphicalProperties(ln=LineProperties(solidFill="E3E3E3"))


@dataclass(frozen=True)
class ChartDrawer:
    """An object that draws the chart of one table on an Excel sheet.

    `cells` holds the table's values by column, and `header_row` is the sheet row of its headings.
    A native Excel chart also stores a copy of the values that it plots, because Protected View
    draws the chart from that copy.
    """

    page: Page
    table: Table
    cells: Mapping[str, Sequence[Any]]
    header_row: int
    time_unit: str

    def draw(self, anchor: str) -> None:
        """Add the table's chart, if it has one, with its top left corner at the cell `anchor`."""
        spec = self.table.chart
        if isinstance(spec, Picture):
            self.page.sheet.add_image(_image(spec), anchor)
        elif spec:
            chart = (
                self._bar_chart(spec) if isinstance(spec, BarChartSpec) else self._curve_chart(spec)
            )
            chart.title, chart.roundedCorners = escape_text(spec.title), False
            chart.width, chart.height = WIDTH_CM, _chart_height(self.table)
            for axis in (chart.x_axis, chart.y_axis):
                axis.delete = False  # Excel hides the axis unless this is set.
                if axis.majorGridlines:
                    axis.majorGridlines.spPr = _faint_line()
            for title in filter(None, (chart.title, chart.x_axis.title, chart.y_axis.title)):
                title.overlay = False
            self.page.sheet.add_chart(chart, anchor)

    def _cell_range(self, column: str, count: int) -> str:
        """Return the Excel reference to the first `count` values of a table column."""
        position, top = list(self.cells).index(column) + 1, self.header_row
        return str(Reference(self.page.sheet, position, top + 1, position, top + count))

    def _text_reference(self, column: str, count: int) -> StrRef:
        values = self.cells[column][:count]
        points = [StrVal(i, escape_text(str(v))) for i, v in enumerate(values) if v is not None]
        return StrRef(self._cell_range(column, len(values)), StrData(len(values), points))

    def _number_reference(self, column: str, count: int | None = None) -> NumRef:
        values = [
            (v - EPOCH) / DAY if isinstance(v, datetime) else v for v in self.cells[column][:count]
        ]
        points = [
            NumVal(i, v=value)
            for i, value in enumerate(values)
            if isinstance(value, int | float) and math.isfinite(value)
        ]
        cache = NumData(self._term(column).format, len(values), points)
        return NumRef(self._cell_range(column, len(values)), cache)

    def _term(self, column: str) -> ColumnTerm:
        return column_terms.column_term(self.table, column, self.time_unit)

    def _bar_chart(self, spec: BarChartSpec) -> Any:
        chart: Any = BarChart(barDir="bar", gapWidth=45, varyColors=False)
        term = self._term(spec.value)
        series: Any = Series(
            tx=SeriesLabel(v=escape_text(term.label)),
            cat=AxDataSource(strRef=self._text_reference(spec.label, spec.count)),
            val=NumDataSource(self._number_reference(spec.value, spec.count)),
        )
        series.graphicalProperties.solidFill, series.invertIfNegative = SERIES_COLOURS[0], False
        chart.series.append(series)
        chart.legend, chart.x_axis.scaling.orientation = None, "maxMin"
        chart.x_axis.tickLblPos, chart.x_axis.tickLblSkip = "low", 1
        chart.y_axis.title, chart.y_axis.crosses = escape_text(term.label), "max"
        chart.y_axis.number_format = term.format
        if not (self.table.frame[spec.value] < 0).any():
            chart.y_axis.scaling.min = 0
        return chart

    def _curve_chart(self, spec: CurveChartSpec) -> Any:
        chart: Any = ScatterChart(scatterStyle="lineMarker", varyColors=False)
        colours, frame = itertools.cycle(SERIES_COLOURS), self.table.frame
        colour_by_column: dict[str, str] = {}
        x_values = AxDataSource(self._number_reference(spec.x))
        for curve in spec.curves:
            series: Any = XYSeries(
                tx=SeriesLabel(v=escape_text(self._term(curve.column).label)),
                xVal=x_values,
                yVal=NumDataSource(self._number_reference(curve.column)),
            )
            colour = (
                BAND_COLOURS.get(curve.tone)
                or colour_by_column.get(curve.bound_of)
                or next(colours)
            )
            colour_by_column[curve.column] = colour
            line = LineProperties(solidFill=colour, w=19050 if curve.tone else 25400)
            line.dashStyle = "dash" if curve.tone else None
            series.graphicalProperties.line = line if curve.line else LineProperties(noFill=True)
            series.smooth, series.marker.symbol = False, "circle" if curve.points else "none"
            series.marker.size = 5
            if curve.bound_of:
                line.w, line.dashStyle = 12700, "sysDot"
                series.marker.symbol, series.marker.size = "dash" if curve.points else "none", 12
            series.marker.graphicalProperties = GraphicalProperties(solidFill=colour)
            if not curve.line:
                series.graphicalProperties.solidFill = colour
            chart.series.append(series)
        chart.legend.position, chart.legend.overlay = "b", False
        chart.x_axis.title = escape_text(self._term(spec.x).label)
        chart.y_axis.title = escape_text(spec.y_title)
        chart.x_axis.crosses = chart.y_axis.crosses = "min"
        x = frame[spec.x]
        if spec.log_x:
            _set_log_scale(chart.x_axis, x.to_numpy(float))
            chart.x_axis.minorGridlines = ChartLines(_faint_line())
            chart.x_axis.number_format = "General"
        else:
            is_dated = x.dtype.kind == "M"
            low, high = (
                float((end - EPOCH) / DAY if is_dated else end) for end in (x.min(), x.max())
            )
            chart.x_axis.scaling.min = low
            chart.x_axis.scaling.max = high if high > low else low + 1
            day_format = "yyyy-mm-dd" if high - low > 3 else column_terms.DATE
            chart.x_axis.number_format = day_format if is_dated else "General"
        if spec.log_y:
            _set_log_scale(
                chart.y_axis, frame[[curve.column for curve in spec.curves]].to_numpy(float)
            )
            chart.y_axis.number_format = "0E+00"
        return chart


def _set_log_scale(axis: Any, values: Any) -> None:
    """Make a chart axis logarithmic, with limits at powers of ten, at most `MAX_DECADES` apart."""
    axis.scaling.logBase = 10
    exponents = np.log10(values[np.isfinite(values) & (values > 0)])
    if len(exponents):
        top = math.ceil(exponents.max())
        bottom = max(min(math.floor(exponents.min()), top - 1), top - MAX_DECADES)
        axis.scaling.min, axis.scaling.max = 10.0**bottom, 10.0**top
