"""Dates and clock times as people write them."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta

from kb.names import clean
from kb.reading.cells.numbers import CellError
from kb.reading.grid import Broken, Cell, Formatted
from kb.wording import quoted

_MONTHS = {
    start: number
    for number, starts in enumerate(
        (
            *("jan янв січ", "feb фев лют", "mar мар бер", "apr апр кві", "may май мая тра"),
            *("jun июн чер", "jul июл лип", "aug авг сер", "sep сен вер", "oct окт жов"),
            *("nov ноя лис", "dec дек гру"),
        ),
        1,
    )
    for start in starts.split()
}
_CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)?(?: ?(?:z|utc|[+-]\d\d:?\d\d))?"
_ENDS_IN_CLOCK = re.compile(rf"(.*?)(?:^|[ t,]+){_CLOCK}")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_EXCEL_DAYS = (20_000, 80_000)


def _plain(text: str) -> str:
    return " ".join(clean(text[:200]).casefold().split())


def _split_clock(text: str) -> tuple[str, timedelta | None]:
    if match := _ENDS_IN_CLOCK.fullmatch(text):
        hour, minute, second = (int(part or 0) for part in match.group(2, 3, 4))
        if match[5]:
            hour = hour % 12 + 12 * (match[5] == "pm")
        clock = timedelta(hours=hour, minutes=minute, seconds=second)
        if clock <= timedelta(days=1) and max(minute, second) < 60:
            return match[1], clock
    return text, None


def clock_time(cell: Cell) -> timedelta | None:
    """The time of day, if the cell holds that alone."""
    if isinstance(cell, Formatted) and cell.look != "percent" and 0 <= cell.number < 1:
        return timedelta(seconds=round(cell.number * 86400))
    if isinstance(cell, str):
        rest, clock = _split_clock(_plain(cell))
        return None if rest else clock
    return None


def named_month(text: str) -> tuple[int, list[int]] | None:
    """The month that the text names, and the numbers around it."""
    words = re.findall(r"[^\W\d]{3,}", _plain(text))
    months = [_MONTHS[word[:3]] for word in words if word[:3] in _MONTHS]
    numbers = [int(number) for number in re.findall(r"\d+", text[:200])]
    return (months[-1], numbers) if months else None


def day_comes_first(cells: Iterable[Cell]) -> bool | None:
    """How a column writes 01/03/2026, if its other dates show that."""
    day_first = set()
    for cell in cells:
        if isinstance(cell, str) and (match := _YEAR_LAST.match(cell.strip())):
            if int(match[1]) > 12:
                day_first.add(True)
            if int(match[3]) > 12:
                day_first.add(False)
    return day_first.pop() if len(day_first) == 1 else None


def _year(year: int) -> int:
    return year + 2000 if year < 100 else year


def _day(text: str, day_first: bool | None) -> datetime:
    if match := _YEAR_FIRST.fullmatch(text):
        return datetime(int(match[1]), int(match[3]), int(match[4]))
    if match := _YEAR_LAST.fullmatch(text):
        day, month = int(match[1]), int(match[3])
        if day_first is None and match[2] != "." and day != month:
            raise CellError(
                "{text} is ambiguous: the column does not show whether the day or the month comes "
                "first. Write dates as 2026-03-01 or 01.03.2026.",
                text=quoted(text),
            )
        if day_first is False and match[2] != ".":
            day, month = month, day
        return datetime(_year(int(match[4])), month, day)
    month, numbers = named_month(text) or (0, [])
    day, year = numbers
    return datetime(day, month, year) if day > 31 else datetime(_year(year), month, day)


def moment(cell: Cell, day_first: bool | None) -> datetime:
    if isinstance(cell, Broken):
        raise CellError(cell.template, **cell.values)
    if isinstance(cell, Formatted) and cell.number > 366 and cell.moment:
        return cell.moment
    text = f"{getattr(cell, 'number', cell):.15g}" if not isinstance(cell, str) else cell
    try:
        if len(text) in (10, 16, 19) and text[4] == "-" == text[7]:
            return datetime.fromisoformat(text).replace(tzinfo=None)
        if re.fullmatch(r"\d{5}([.,]\d+)?", text):
            days = Formatted(float(text.replace(",", ".")), "date")
            if _EXCEL_DAYS[0] < days.number < _EXCEL_DAYS[1] and days.moment:
                return days.moment
        day, clock = _split_clock(_plain(text))
        return _day(day, day_first) + (clock or timedelta())
    except (ValueError, OverflowError):
        raise CellError(
            "{text} is not a date. Write it as 2026-03-01.", text=quoted(text)
        ) from None
