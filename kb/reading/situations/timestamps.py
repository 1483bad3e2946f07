"""Finds the columns that hold a log's dates and times of day, whatever their headers are.

Other systems use headers such as "t_stamp" or "last_changed", so both the header and a sample of
the cells are examined.
"""

import contextlib
import itertools
import re

from kb.common.findings import Findings
from kb.common.names import clean, normalise_header, normalise_name, split_unit
from kb.common.wording import quoted
from kb.reading.cells import dates, values
from kb.reading.cells.numbers import CellError, plain_number
from kb.reading.files.grid import Cell
from kb.reading.tables.date_columns import is_day_count
from kb.reading.tables.questions import SAMPLE_SIZE, mostly
from kb.reading.tables.table import HeadedGrid
from kb.sheets.situations import DATE, OPERATING_TIME, TIME

_STAMP = re.compile(
    r"time|date|stamp|changed|updated|epoch|unix|utc|gmt|дат[аы]|врем|^(ts?|dt|when|day|час)$"
)
_PLAINLY_A_DATE = re.compile(r"stamp|^date|date$|дата")
_CLOCK = re.compile(r"(local|sample|log|utc)?(time(ofday)?|clock|время|час)(utc|local|stamp)?")
ANOTHER_DATE = re.compile(r"\b(due|next)\b|calibrat|install|inspect|expir|renew|repair|overhaul")


def _sample(table: HeadedGrid, position: int) -> list[Cell]:
    """Return up to SAMPLE_SIZE evenly spaced cells of a column, omitting any with no value."""
    cells = table.cells(position)
    return [
        cell for cell in cells[:: len(cells) // SAMPLE_SIZE + 1] if not values.has_no_value(cell)
    ]


def _is_clock(cell: Cell) -> bool:
    return dates.clock_time(cell) is not None


def holds_timestamps(table: HeadedGrid, position: int) -> bool:
    """Return whether most cells in a sample of the column are dates or Unix times."""
    return mostly(_sample(table, position), lambda c: dates.is_date(c) or dates.is_unix_time(c))


def with_timestamp_columns(table: HeadedGrid, findings: Findings, *, long: bool) -> HeadedGrid:
    """Return the table, with unrecognised columns marked as the date or time of day if they fit.

    A date column is looked for only if the table has none. A column of times of day is looked for
    only if there are dates but no "time" column. `long` says that the log has one reading per row.
    """
    known = dict(table.known_columns)
    unknown = {
        position: str(header)
        for position, header in enumerate(table.header)
        if position not in known and not ANOTHER_DATE.search(normalise_name(str(header)))
    }
    # The headers of these columns suggest a date, so they are tried first.
    likely = [index for index, header in unknown.items() if _STAMP.search(normalise_header(header))]

    def is_date_column(position: int) -> bool:
        cells = _sample(table, position)
        if position in likely:
            may_count_days = _PLAINLY_A_DATE.search(normalise_header(unknown[position]))
            if holds_timestamps(table, position):
                return True
            return bool(may_count_days and mostly(cells, is_day_count))
        if long:
            return holds_timestamps(table, position)
        # Under any other header, a date that never changes may be a fixed fact about the plant.
        varies = len(cells) == 1 or len(set(cells)) > 1
        # A large number may be a meter reading, so only the first column can hold Unix times.
        has_dates = holds_timestamps(table, 0) if position == 0 else mostly(cells, dates.is_date)
        return varies and has_dates and not _runs_against_the_meter(table, position)

    is_dated = DATE.name in table.names or any(
        holds_timestamps(table, position) for position in table.positions(TIME)
    )
    date_position = None if is_dated else next(filter(is_date_column, [*likely, *unknown]), None)
    if date_position is not None:
        known[date_position] = DATE, ""
        if date_position not in likely and not long and clean(unknown[date_position]):
            findings.warn(
                table.grid.cell_place(table.header_row, date_position),
                "{header} holds dates, so it is read as the date of each row. To confirm that, "
                "name the column date. If it holds other dates, name the column note.",
                header=quoted(unknown[date_position]),
            )
    if (is_dated or date_position is not None) and TIME.name not in table.names:
        for position, header in unknown.items():
            is_called_clock = _CLOCK.fullmatch(normalise_header(split_unit(header)[0]))
            if position in known or not is_called_clock:
                continue
            if mostly(_sample(table, position), _is_clock):
                known[position] = TIME, ""
                break
    if known == table.known_columns:
        return table
    return HeadedGrid(table.grid, table.header_row, known)


def _runs_against_the_meter(table: HeadedGrid, position: int) -> bool:
    """Return whether the operating time ever falls while the dates in a column advance.

    If it does, the column cannot hold the dates of the readings.
    """
    cells = table.cells(position)
    day_first = dates.day_comes_first(cells)
    meters = [*table.positions(OPERATING_TIME), *table.positions(TIME)]
    if not meters:
        return False
    pairs = []
    for cell, time in zip(cells, map(plain_number, table.cells(meters[0])), strict=True):
        with contextlib.suppress(CellError):
            if time is not None:
                pairs.append((dates.parse_date(cell, day_first).replace(tzinfo=None), time))
    times = [time for _, time in sorted(pairs)]
    return any(earlier > later for earlier, later in itertools.pairwise(times))
