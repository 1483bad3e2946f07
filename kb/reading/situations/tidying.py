"""Removes the rows and the columns of a log that hold no readings.

Data loggers often write units of measurement, or words such as "Avg", in rows under the header. A
sheet may also have stray cells beside the table or far below it, or a column for the maximum of a
reading beside the reading itself.
"""

import itertools
import re
from dataclasses import replace

from kb.common.findings import Findings
from kb.common.names import clean, normalise_header, normalise_name
from kb.reading.cells import values
from kb.reading.cells.numbers import CellError, Quantity, hours_in, in_unit
from kb.reading.files.grid import Cell
from kb.reading.situations.headers import LogHeaders
from kb.reading.situations.quality import is_infinite, is_status
from kb.reading.tables.table import HeadedGrid

MAX_ROWS_OF_UNITS = 5
STRAY_GAP_ROWS = 10
"""A single cell counts as stray if at least this many blank rows separate it from the table."""
_STATISTIC = re.compile(
    r"smp|samples?|sampled|avg|average|mean|median|(max|min)(imum)?|std(dev)?|tot(al)?|sum|rms"
    r"|inst(ant(aneous)?)?|last|raw|actual|interpolated|snapshot|value|pv|wvc"
    r"|средн\w+|середн\w+|макс\w*|мгн\w*|значени[ея]|значення"
)
_UNIT = re.compile(
    r"\S{0,12}[/°º%²³µ]\s?\S{0,12}|deg ?\w+|[kmg]?(pa|w|v|a|hz|n|g|m|l)|m?bar[ag]?|psi[ag]?|rpm"
    r"|[cfkt]|pp[mb]|dba?|ips|mils?|um|celsius|fahrenheit|kelvin|[км]?(па|вт|в|а|гц|м|г)|бар|атм"
)
_OF_A_SERIES = re.compile(
    r"((max|min)(imum)?|avg|average|mean|median|std?\.? ?(dev\w*)?|standard deviation|variance|sd)"
    r"\b(?!/)"
)
_UNITS_LABEL = re.compile(r"(eng(ineering)?\.?)?units?|uom|ед\.?изм\.?|од\.?вим\.?|единицы|одиниці")


def _unit_text(cell: Cell) -> str:
    """Return the unit of measurement that a cell states, without any brackets around it."""
    return "" if values.has_no_value(cell) else re.sub(r"^[(\[]|[)\]]$", "", clean(str(cell)))


def _holds_data(table: HeadedGrid, number: int, headers: LogHeaders) -> bool:
    """Return whether row `number` of the sheet holds data in any recognised column.

    Data means a number, a date, a level name, or a status word such as "No Data".
    """
    for position, (column, _) in table.known_columns.items():
        cell, factor = table.grid.cell(number, position), headers.factor_of(column)
        if not isinstance(cell, str) or re.match(r"\s*(?!1/[^\W\d])[-+−.,=']*[\d#]", cell):
            return True
        if factor and (
            is_status(cell)
            or is_infinite(cell)
            or normalise_name(cell) in {normalise_name(x.name) for x in factor.levels}
        ):
            return True
    return False


def _holds_units(table: HeadedGrid, number: int, headers: LogHeaders) -> bool:
    if any(_UNITS_LABEL.fullmatch(normalise_header(str(c))) for c in table.grid.rows[number][:1]):
        return True
    for position, (column, _) in table.known_columns.items():
        text = normalise_name(_unit_text(table.grid.cell(number, position)))
        factor = headers.factor_of(column)
        if text and factor and factor.is_quantitative:
            if text == normalise_name(factor.unit) or _UNIT.fullmatch(text):
                return True
        elif column.measure == "time" and hours_in(text):
            return True
    return False


def _holds_statistics(table: HeadedGrid, number: int) -> bool:
    """Return whether row `number` names a statistic, such as "Avg", in a numeric column."""
    numeric = (position for position, (column, _) in table.known_columns.items() if column.numeric)
    cells = (table.grid.cell(number, position) for position in numeric)
    return any(_STATISTIC.fullmatch(normalise_header(str(cell))) for cell in cells)


def without_statistics(table: HeadedGrid, headers: LogHeaders) -> HeadedGrid:
    """Return the table, with a column such as "heat, Max" unread if heat has its own column."""
    known, readings = table.known_columns, headers.reading_positions(table)
    statistics = {
        position
        for position in readings
        if known[position][1]
        and any(
            _OF_A_SERIES.match(normalise_name(part))
            for part in re.split(r"[,(\[]", str(table.header[position]))[1:]
        )
    }
    with_own_column = {known[position][0].name for position in set(readings) - statistics}
    skipped = {position for position in statistics if known[position][0].name in with_own_column}
    if not skipped:
        return table
    return replace(table, known_columns={p: known[p] for p in known if p not in skipped})


def without_unit_rows(table: HeadedGrid, headers: LogHeaders, findings: Findings) -> HeadedGrid:
    """Return the table without extra header rows, which hold text such as "°C" or "Avg".

    If such a row gives units of measurement, they are used for columns whose header has no unit.
    """
    top = table.row_numbers[:MAX_ROWS_OF_UNITS]
    text_rows = list(itertools.takewhile(lambda n: not _holds_data(table, n, headers), top))
    unit_rows = [number for number in text_rows if _holds_units(table, number, headers)]
    recognised = unit_rows + [number for number in text_rows if _holds_statistics(table, number)]
    if not recognised:
        return table
    if unit_rows:
        table = _with_units_from_row(table, unit_rows[0], headers, findings)
    return table.without_rows(number for number in text_rows if number <= max(recognised))


def _with_units_from_row(
    table: HeadedGrid, number: int, headers: LogHeaders, findings: Findings
) -> HeadedGrid:
    """Return the table with units of measurement from row `number`, where a header gives none."""
    known = dict(table.known_columns)
    for position, (column, header_unit) in table.known_columns.items():
        unit, factor = _unit_text(table.grid.cell(number, position)), headers.factor_of(column)
        if _UNITS_LABEL.fullmatch(normalise_header(unit)):
            continue
        if factor is None:
            if column.measure or hours_in(unit):
                known[position] = column, header_unit or unit
            continue
        try:
            if factor.unit and in_unit(Quantity(1, unit), "reading", factor.unit) != 1:
                known[position] = column, header_unit or unit
        except CellError as error:
            findings.error(table.grid.cell_place(number, position), error.template, **error.values)
    return replace(table, known_columns=known)


def without_stray_rows(table: HeadedGrid, findings: Findings) -> HeadedGrid:
    """Return the table without its stray rows, and report each of them.

    A row is stray if all its cells are in columns with no header, or if it has only one cell and is
    far below the other rows.
    """
    grid, strays = table.grid, []
    with_header = [
        position for position, header in enumerate(table.header) if not values.is_blank(header)
    ]
    with_header = sorted({*with_header, *table.known_columns})
    previous_row = table.header_row
    for number in table.row_numbers:
        row = grid.rows[number]
        is_far_below = (
            number - previous_row > STRAY_GAP_ROWS
            and previous_row > table.header_row
            and len(with_header) > 1
        )
        if not is_far_below and not values.is_blank(grid.cell(number, with_header[0])):
            previous_row = number
            continue
        filled = [position for position, cell in enumerate(row) if not values.is_blank(cell)]
        is_under_header = any(position in with_header for position in filled)
        if is_under_header and not (is_far_below and len(filled) == 1):
            previous_row = number
            continue
        strays.append(number)
        place = grid.cell_place(number, filled[0])
        column, _ = table.known_columns.get(filled[0], (None, ""))
        if column is None or column.name in ("situation", "note"):
            findings.warn(place, "this cell is outside the table, and is not read.")
        else:
            findings.error(
                place, "this cell is alone, far below the table. Clear it, or fill in its row."
            )
    return table.without_rows(strays) if strays else table
