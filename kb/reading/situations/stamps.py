"""Finding a log's time stamp, under whatever header another system gave it."""

import re
from datetime import tzinfo

from kb.findings import Findings
from kb.names import clean, fold, fold_header, split_unit
from kb.reading.cells import dates, values
from kb.reading.cells.numbers import CellError, plain_number
from kb.reading.grid import Cell
from kb.reading.tables import HeadedGrid
from kb.sheets.situations import DATE, TIME
from kb.wording import quoted

SAMPLE = 200
_STAMP = re.compile(
    r"time|date|stamp|changed|updated|epoch|unix|utc|gmt|дат[аы]|врем|^(ts?|dt|when|day|час)$"
)
_PLAINLY_A_DATE = re.compile(r"stamp|^date|date$|дата")
_CLOCK = re.compile(r"(local|sample|log|utc)?(time(ofday)?|clock|время|час)(utc|local|stamp)?")
_ANOTHER_DATE = re.compile(r"\b(due|next)\b|calibrat|install|inspect|expir|renew|repair|overhaul")
_ZONE = re.compile(r"\b(?:utc|gmt)(?: ?[+-]\d\d?(?::?\d\d)?)?(?![a-z])", re.IGNORECASE)


def _sample(table: HeadedGrid, position: int) -> list[Cell]:
    cells = table.cells(position)
    return [cell for cell in cells[:: len(cells) // SAMPLE + 1] if not values.has_no_value(cell)]


def _mostly(cells: list[Cell], test: dates.Test) -> bool:
    """A slip among dates is then reported as one, and does not hide the column."""
    return 2 * sum(map(test, cells)) > len(cells)


def _is_clock(cell: Cell) -> bool:
    return dates.clock_time(cell) is not None


def _is_serial(cell: Cell) -> bool:
    """A date as a spreadsheet counts it, which has lost its format."""
    number = plain_number(cell.replace(",", ".") if isinstance(cell, str) else cell)
    return number is not None and values.RECENT_DAYS[0] <= number <= values.RECENT_DAYS[1]


def holds_stamps(table: HeadedGrid, position: int) -> bool:
    return _mostly(_sample(table, position), lambda c: dates.is_date(c) or dates.is_unix(c))


def with_stamps(table: HeadedGrid, findings: Findings, *, long: bool) -> HeadedGrid:
    """The table, with unknown columns taken as its date and its clock if it lacks those."""
    known = dict(table.known)
    unknown = {
        at: str(header)
        for at, header in enumerate(table.header)
        if at not in known and not _ANOTHER_DATE.search(fold(str(header)))
    }
    telling = [at for at, header in unknown.items() if _STAMP.search(fold_header(header))]

    def is_stamp(at: int) -> bool:
        cells = _sample(table, at)
        if at in telling:
            counts_days = _PLAINLY_A_DATE.search(fold_header(unknown[at]))
            return holds_stamps(table, at) or bool(counts_days and _mostly(cells, _is_serial))
        # Under any other header, a large number may be a meter's, and one date a fact of the plant.
        varies = long or len(cells) == 1 or len(set(cells)) > 1
        return varies and (
            holds_stamps(table, at) if long or at == 0 else _mostly(cells, dates.is_date)
        )

    dated = DATE.name in table.names or any(holds_stamps(table, at) for at in table.positions(TIME))
    found = None if dated else next(filter(is_stamp, [*telling, *unknown]), None)
    if found is not None:
        known[found] = DATE, ""
        if found not in telling and not long and clean(unknown[found]):
            findings.warn(
                table.grid.at(table.header_row, found),
                "{header} holds dates, so it is read as the date of each row. To confirm that, "
                "name it date.",
                header=quoted(unknown[found]),
            )
    if (dated or found is not None) and TIME.name not in table.names:
        for at, header in unknown.items():
            called_clock = at not in known and _CLOCK.fullmatch(fold_header(split_unit(header)[0]))
            if called_clock and _mostly(_sample(table, at), _is_clock):
                known[at] = TIME, ""
                break
    return table if known == table.known else HeadedGrid(table.grid, table.header_row, known)


def stated_zone(table: HeadedGrid) -> tzinfo | None:
    """The zone in a header such as "Time (UTC+2)" or "timestamp [Europe/Kyiv]"."""
    for at in (*table.positions(TIME), *table.positions(DATE)):
        header, unit = str(table.header[at]), table.known[at][1]
        match = _ZONE.search(header.replace("_", " "))
        if match or "/" in unit:
            try:
                return dates.zone(match[0] if match else unit)
            except CellError:
                continue  # It was a format, such as dd/mm/yyyy.
    return None
