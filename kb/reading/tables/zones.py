"""Finds the time zone that a sheet states for its dates, above the header or in a column."""

import re
from collections.abc import Iterator, Sequence
from datetime import tzinfo

from kb.common.findings import Findings, Place
from kb.common.names import clean
from kb.common.wording import quoted
from kb.reading.cells import dates, values
from kb.reading.cells.numbers import CellError
from kb.reading.files.grid import Cell
from kb.reading.tables.hints import header_words
from kb.reading.tables.questions import OFFER_OF_A_MAPPING, ZONE_HEADER, listed, shown
from kb.reading.tables.table import HeadedGrid

_STATEMENT = re.compile(
    r"\b(?:time[ _]?zone\b|часовой пояс|(?:tz|utc offset)(?= ?[:=;]))[ :=;]*(?:is )?([^;,|]*)"
    r"|\b(?:times|dates|time ?stamps?) (?:are |is )?(?:\w+ )?(?:in )?"
    r"((?:utc|gmt)\b[^;,|]*|(?<=in )(?:\w+/[\w/+-]+|(?-i:[A-Z]{2,3}T)\b))",
    re.IGNORECASE,
)
"""A line that states a zone, such as "Time zone: UTC" or "All times are in UTC+2"."""
_PLANT_CLOCK = re.compile(r"(local|plant|site)( ?time)?", re.IGNORECASE)


def sheet_zone(table: HeadedGrid, positions: Sequence[int], findings: Findings) -> tzinfo | None:
    """Return the zone that a line above the header, or a column of zones, states. Else return None.

    `positions` are the columns of dates and times. A zone that is not understood, or that differs
    from another, is an error if any date needs it.
    """
    zone, first_text = None, ""
    for place, text in _statements(table):
        if not first_text and not _needs_a_zone(table, positions):
            return None
        try:
            stated = _parse(text)
        except CellError:
            findings.error(
                place,
                "the time zone {zone} is not understood, so the dates could be wrong by hours. "
                'Write a name such as Europe/Kyiv, an offset such as UTC+2, or "local" for the '
                "plant's clock. {offer}",
                zone=quoted(text),
                offer=OFFER_OF_A_MAPPING,
            )
            return None
        if first_text and stated != zone:
            findings.error(
                place,
                "the sheet states several time zones ({zones}), and only one can be read. Write "
                "each zone after its time, in the same cell. {offer}",
                zones=listed([first_text, text]),
                offer=OFFER_OF_A_MAPPING,
            )
            return None
        zone, first_text = stated, text
    return zone


def _statements(table: HeadedGrid) -> Iterator[tuple[Place, str]]:
    """Yield the place and the text of each time zone above the header, or in a column of zones."""
    grid = table.grid
    for number, row in enumerate(grid.rows[: table.header_row]):
        match = _STATEMENT.search(";".join(shown(cell) for cell in row))
        if match and (text := _without_final_marks(match[1] or match[2] or "")):
            yield grid.row_place(number), text
    for position in table.unknown_positions:
        if ZONE_HEADER.search(header_words(table, position)):
            for cell in dict.fromkeys(table.cells(position)):
                if not values.has_no_value(cell):
                    yield grid.cell_place(table.header_row, position), shown(cell)


def _without_final_marks(text: str) -> str:
    """Remove a full stop, or the end of a bracket that began earlier, from the end of a zone."""
    return clean(text).rstrip(". " if "(" in text else ". )")


def _parse(text: str) -> tzinfo | None:
    """Parse a time zone, or raise `CellError`. A word for the plant's own clock gives None."""
    if _PLANT_CLOCK.fullmatch(text):
        return None
    if re.fullmatch(r"[+-]?\d{3}", text):
        raise CellError("120 may be a number of minutes, or 1:20.")
    try:
        return dates.parse_zone(text)
    except CellError:
        return dates.parse_zone_suffix(text.casefold())


def _needs_a_zone(table: HeadedGrid, positions: Sequence[int]) -> bool:
    """Return whether the columns hold a date or a time that does not carry its own time zone."""

    def has_zone(cell: Cell) -> bool:
        try:
            return bool(dates.clock_zone(cell) or dates.parse_date(cell, True).tzinfo)
        except CellError:
            return False

    cells = (cell for position in positions for cell in table.cells(position))
    return any(not values.has_no_value(cell) and not has_zone(cell) for cell in cells)
