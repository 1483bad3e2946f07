"""Writes Excel workbooks row by row, in Hazardcast's common style.

Text is always written as text, so a name that starts with "=" never becomes a formula. Formulas are
written only through `CellFormula`. Open a workbook with `workbook(path)`, add sheets with
`Book.page`, and add rows with `Page.add`.
"""

import contextlib
import math
import re
import textwrap
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Protection, Side
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.writer.excel import ExcelWriter

from kb.common.output import atomic_write
from kb.reading.files.grid import column_letter
from kb.writing.formula_results import store_results

LAST_ROW, LAST_COLUMN = 1_048_576, 16_384
MAX_TEXT_LENGTH, MAX_ROW_HEIGHT = 32_000, 409
NAVY, GREY = "1F3864", "595959"
GREEN, YELLOW, ORANGE, RED = "C6EFCE", "FFF2B3", "FFCC99", "FF9B9B"
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


@dataclass(frozen=True)
class Style:
    """The appearance of a cell.

    `format` is an Excel number format. `colour` (of the text) and `fill` are hexadecimal RGB
    values. `boxed` draws a border. `locked` matters only on a protected sheet.
    """

    format: str = "General"
    bold: bool = False
    size: int = 11
    colour: str = "000000"
    fill: str = ""
    wrap: bool = False
    align: Any = None
    boxed: bool = False
    locked: bool = True


PLAIN = Style()
WRAPPED = Style(wrap=True)
TITLE = Style(bold=True, size=16, colour=NAVY, wrap=True)
HEADING = Style(bold=True, size=12, colour=NAVY, wrap=True)
HINT = Style(colour=GREY, size=10, wrap=True)
HEADER = Style(bold=True, colour="FFFFFF", fill=NAVY, wrap=True)


@dataclass(frozen=True)
class CellFormula:
    """An Excel formula, with its result at the time of writing.

    `text` has no leading "=", and must not contain any text from the user. `result` is "" if the
    formula gives an empty cell.
    """

    text: str
    result: float | str


def escape_text(text: str) -> str:
    """Replace the characters that XML forbids with Excel's escape notation, such as "_x0001_"."""
    return _NOT_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def solid_fill(colour: str) -> PatternFill:
    return PatternFill("solid", start_color=colour, end_color=colour)


class Page:
    """One worksheet, which is written from top to bottom.

    `widths` holds the column widths in characters. `rows` counts the rows written so far. `results`
    holds the result of each formula, by cell address.
    """

    def __init__(self, book: "Book", sheet: Any, widths: Sequence[float]) -> None:
        self.book, self.sheet, self.widths = book, sheet, list(widths)
        self.rows = 0
        self.results: dict[str, float | str] = {}

    def add(
        self,
        values: Sequence[object] = (),
        style: Style | Sequence[Style] = PLAIN,
        max_height: float = MAX_ROW_HEIGHT,
        min_height: float = 0,
    ) -> int:
        """Append a row, and return its number. The row's height fits its text, up to `max_height`.

        `style` is one style for all the cells, or a style for each cell.
        """
        styles = [style] * len(values) if isinstance(style, Style) else style
        cells = zip(values, styles, self.widths, strict=False)
        heights = [
            text_height(value, cell_style, width)
            for value, cell_style, width in cells
            if cell_style.wrap and isinstance(value, str)
        ]
        return self._append(values, styles, min(max([min_height, *heights]), max_height))

    def line(self, text: object, style: Style = WRAPPED, label: str = "", pad: int = 0) -> int:
        """Append a row of text that is merged across all the columns, and return the row's number.

        A `label` goes in the first column, and the text then fills the others. `pad` adds height,
        in points.
        """
        first = 1 if label else 0
        height = text_height(str(text), style, sum(self.widths[first:]))
        values, styles = [text], [style]
        if label:
            values, styles = [label, text], [replace(style, bold=True, locked=True), style]
            height = max(height, text_height(label, styles[0], self.widths[0]))
        row = self._append(values, styles, height + pad)
        if len(self.widths) > first + 1:
            self.sheet.merged_cells.add(
                f"{column_letter(first)}{row}:{column_letter(len(self.widths) - 1)}{row}"
            )
        return row

    def skip(self, rows: int = 1) -> None:
        for _ in range(rows):
            self.add()

    def validate(self, cells: str, title: str = "", prompt: str = "", **rule: Any) -> None:
        """Add an Excel validation rule, such as a drop-down list, to a range of cells.

        `title` and `prompt` are shown when one of the cells is selected. They are cut to Excel's
        limits of 32 and 255 characters.
        """
        validation = DataValidation(allow_blank=True, showInputMessage=bool(prompt), **rule)
        validation.promptTitle = escape_text(title)[:32]
        validation.prompt = escape_text(prompt)[:255]
        validation.sqref = cells
        self.sheet.data_validations.append(validation)

    def _append(self, values: Sequence[object], styles: Sequence[Style], height: float) -> int:
        self.rows += 1
        if height > 16:
            self.sheet.row_dimensions[self.rows].height = min(height, MAX_ROW_HEIGHT)
        for column, value in enumerate(values):
            if isinstance(value, CellFormula):
                self.results[f"{column_letter(column)}{self.rows}"] = value.result
        self.sheet.append([self._cell(*pair) for pair in zip(values, styles, strict=False)])
        return self.rows

    def _cell(self, value: Any, style: Style) -> Any:
        """Build the openpyxl cell for a value. An empty cell with no fill or border gives None.

        NaN becomes an empty cell. Infinities and dates before 1900 become text, because Excel
        cannot hold them.
        """
        if isinstance(value, float) and math.isnan(value):
            value = None
        elif isinstance(value, float) and math.isinf(value):
            value = "infinite" if value > 0 else "minus infinite"
        if isinstance(value, datetime) and value.year < 1900:
            value = value.isoformat(" ")
        if value is None and not (style.fill or style.boxed):
            return None
        cell: Any = WriteOnlyCell(self.sheet)
        if isinstance(value, str):
            cell._value, cell.data_type = escape_text(value)[:MAX_TEXT_LENGTH], "s"
        elif isinstance(value, float):
            # openpyxl would keep only 16 digits, but an export must load back as the same number.
            cell._value, cell.data_type = repr(float(value)).removesuffix(".0"), "n"
        else:
            cell.value = f"={value.text}" if isinstance(value, CellFormula) else value
        # Without the quote prefix, Excel would turn such text into a formula when it is edited.
        quote_prefix = isinstance(value, str) and value.startswith(("=", "+", "-", "@"))
        cell._style = self.book.shared_style(self.sheet, style, quote_prefix)
        return cell


def text_height(text: str, style: Style, width: float) -> float:
    """Estimate the height, in points, of text wrapped in a column `width` characters wide."""
    characters = max(int((width - 2) * 11 / style.size * (0.98 if style.bold else 1.05)), 1)
    if len(text) <= characters and "\n" not in text:
        return style.size * 1.4
    lines = sum(len(textwrap.wrap(part, characters)) or 1 for part in text[:5000].split("\n"))
    return lines * style.size * 1.36 + 2


class Book:
    """An Excel workbook that is being written. Create it with `workbook(path)`."""

    def __init__(self) -> None:
        self.workbook: Any = Workbook(write_only=True)
        self.workbook.properties.creator = "Hazardcast"
        self.pages: list[Page] = []
        self._styles: dict[tuple[Style, bool], Any] = {}

    def page(
        self,
        name: str,
        widths: Sequence[float],
        *,
        freeze: str = "",
        grid: bool = False,
        portrait: bool = False,
    ) -> Page:
        """Add a worksheet with the given column widths, set up to print on A4 paper.

        `freeze` is the address of the first cell that scrolls. `grid` shows the grid lines. A wide
        sheet is printed in landscape, unless `portrait` is set.
        """
        sheet = self.workbook.create_sheet(name)
        for column, width in enumerate(widths):
            sheet.column_dimensions[column_letter(column)].width = width
        sheet.freeze_panes = freeze or None
        sheet.sheet_view.showGridLines = grid
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        sheet.page_setup.fitToHeight, sheet.page_setup.paperSize = 0, 9  # A4
        sheet.page_setup.orientation = (
            "landscape" if sum(widths) > 112 and not portrait else "portrait"
        )
        margins = sheet.page_margins
        margins.left = margins.right = margins.top = 0.5
        margins.bottom, margins.footer = 0.7, 0.3
        sheet.oddFooter.center.text = "&A, page &P of &N"
        self.pages.append(Page(self, sheet, widths))
        return self.pages[-1]

    def shared_style(self, sheet: Any, style: Style, quote_prefix: bool) -> Any:
        """Return openpyxl's internal form of a style. It is cached, because building it is slow.

        `quote_prefix` makes Excel keep the cell as text when the user edits it.
        """
        if (style, quote_prefix) not in self._styles:
            cell: Any = WriteOnlyCell(sheet)
            indent = 1 if style.align in ("left", "right") else 0
            cell.font = Font(name="Calibri", size=style.size, bold=style.bold, color=style.colour)
            cell.alignment = Alignment(style.align, "center", wrap_text=style.wrap, indent=indent)
            cell.number_format, cell.quotePrefix = style.format, quote_prefix
            cell.protection = Protection(locked=style.locked)
            if style.fill:
                cell.fill = solid_fill(style.fill)
            if style.boxed:
                side = Side("thin", color="BFBFBF")
                cell.border = Border(left=side, right=side, top=side, bottom=side)
            self._styles[style, quote_prefix] = cell._style
        return self._styles[style, quote_prefix]


@contextlib.contextmanager
def workbook(path: Path) -> Iterator[Book]:
    """Provide a new workbook, and save it to `path` when the block ends.

    If the block raises an error, the file at `path` is not changed.
    """
    with atomic_write(path) as draft:
        book = Book()
        try:
            yield book
            for page in book.pages:
                if page.results:
                    store_results(page.sheet, page.results)
            with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
                ExcelWriter(book.workbook, archive).save()
        finally:
            # A sheet that is not closed would report an error when it is garbage-collected.
            for sheet in book.workbook.worksheets:
                with contextlib.suppress(Exception):
                    sheet.close()
