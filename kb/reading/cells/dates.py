"""Parses dates, times of day and time zones in the many forms that people write."""

import re
import zoneinfo
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

from kb.common.names import clean
from kb.common.wording import did_you_mean, quoted
from kb.reading.cells.numbers import CellError
from kb.reading.files.grid import BrokenCell, Cell, Formatted

_MONTHS = {
    start: number
    for number, starts in enumerate(
        (
            *(
                "jan янв січ",
                "feb фев лют",
                "mar mär mrz мар бер",
                "apr апр кві",
                "may mai май мая тра",
            ),
            *("jun июн чер", "jul июл лип", "aug авг сер", "sep сен вер", "oct okt окт жов"),
            *("nov ноя лис", "dec dez дек гру"),
        ),
        1,
    )
    for start in starts.split()
}
"""Month numbers by the first three letters of the English, German, Russian or Ukrainian name."""
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-]?)(\d\d?)(?::?([0-5]\d))?")
_ZONE = (
    r"(?:utc|gmt)? ?[+-]\d\d?(?::?\d\d)?(?: [a-z]{3,5}|\[[\w/+-]+\])?"
    r"|[a-z]+/[\w/+-]+|[a-z]{1,4}|мск"
)
_CLOCK = rf"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?(?: ?({_ZONE}))?"
_ENDS_IN_CLOCK = re.compile(rf"(.*?)(?:^|[ t,]+){_CLOCK}")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)?")
# These are hours from UTC. CST, IST and BST are left out, because each names several zones.
_ABBREVIATIONS = {
    name: hours
    for hours, names in {
        0: "z utc gmt wet",
        1: "cet west",
        2: "cest eet",
        3: "eest msk мск",
        -4: "edt",
        -5: "est",
        -6: "mdt",
        -7: "mst pdt",
        -8: "pst",
    }.items()
    for name in names.split()
}

_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]{0,8}|пн|вт|ср|чт|пт|сб|вс|нд)\.?,? "
_YEAR_FIRST = re.compile(rf"(?:{_WEEKDAY})?(\d{{4}})([-/.]?)(\d\d?)\2(\d\d?)")
_YEAR_LAST = re.compile(rf"(?:{_WEEKDAY})?(\d\d?)([-/.])(\d\d?)\2(\d{{4}}|\d\d)", re.IGNORECASE)
_COMPACT = re.compile(r"((?:19|20)\d{6})T?(\d{4}(?:\d\d)?(?:Z|[+-]\d{4})?)")
_EXCEL_DAYS = (20_000, 80_000)
"""The range of spreadsheet day numbers that are plausible as dates: the years 1954 to 2119."""
_UNIX_SECONDS = (946_684_800, 4_102_444_800)
"""The range of Unix times that are accepted as dates: the years 2000 to 2099."""
CellPredicate = Callable[[Cell], bool]


def _normalise_text(text: str) -> str:
    return " ".join(clean(text[:200]).casefold().split())


@lru_cache(maxsize=256)
def parse_zone(text: str) -> tzinfo:
    """Parse a time zone from an IANA name such as Europe/Kyiv, or an offset such as UTC+2."""
    plain = _normalise_text(text).replace("\u2212", "-")
    if plain in ("z", "utc", "gmt"):
        return UTC
    if (match := _OFFSET.fullmatch(plain)) and int(match[2]) <= 14:
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    names = {name.casefold(): name for name in sorted(zoneinfo.available_timezones())}
    if plain != "localtime" and (name := names.get(plain.replace(" ", "_"))):
        return zoneinfo.ZoneInfo(name)
    raise CellError(
        "{text} is not a known time zone. Write a name such as Europe/Kyiv, or an offset such as "
        "UTC+2.{suggestion}",
        text=quoted(text),
        suggestion=did_you_mean(text, names.values()) if "/" in text else "",
    )


def parse_zone_suffix(text: str) -> tzinfo:
    """Parse the lower-case time zone that follows a time of day, such as "cet" or "+02:00".

    An abbreviation means a fixed offset. For example, CET after a time always means winter time,
    although the IANA zone CET also has summer time.
    """
    if text in _ABBREVIATIONS:
        return timezone(timedelta(hours=_ABBREVIATIONS[text]))
    return parse_zone(re.sub(r"(?<=\d)(?: [a-z]+|\[.*\])$", "", text))


def _split_clock(text: str) -> tuple[str, timedelta | None, str]:
    """Split a text into the part before the time of day, the time of day, and the zone after it.

    If the text has no valid time of day, the result is (text, None, "").
    """
    if match := _ENDS_IN_CLOCK.fullmatch(text):
        hour, minute = int(match[2]), int(match[3])
        second = float((match[4] or "0").replace(",", "."))
        if match[5]:
            hour = hour % 12 + 12 * (match[5] == "pm")
        clock = timedelta(hours=hour, minutes=minute, seconds=second)
        if clock <= timedelta(days=1) and max(minute, second) < 60:
            return match[1], clock, match[6] or ""
    return text, None, ""


def clock_time(cell: Cell) -> timedelta | None:
    """Return the time of day in a cell, or None unless the cell holds a time without a date."""
    if isinstance(cell, Formatted) and cell.look != "percent" and 0 <= cell.number < 1:
        return timedelta(seconds=round(cell.number * 86400))
    if isinstance(cell, str) and not _ISO.fullmatch(cell):
        rest, clock, _ = _split_clock(_normalise_text(cell))
        return None if rest else clock
    return None


def is_whole_day(cell: Cell) -> bool:
    """Return whether a cell that holds a date gives no time of day.

    A spreadsheet stores midnight in the same way as a date alone, so that counts as none.
    """
    text = str(cell.number if isinstance(cell, Formatted) else cell).strip()
    return not (
        re.search(r":|^\d{5}[.,]0*[1-9]", text) or _COMPACT.fullmatch(text) or is_unix_time(text)
    )


def clock_zone(cell: Cell) -> tzinfo | None:
    """Return the time zone that is written after the time of day in a cell, or None."""
    zone_text = _split_clock(_normalise_text(cell))[2] if isinstance(cell, str) else ""
    return parse_zone_suffix(zone_text) if zone_text else None


def named_month(text: str) -> tuple[int, list[int]] | None:
    """Return the number of the month that a text names, and all the numbers in the text.

    For example, "5 Feb 2026" gives (2, [5, 2026]). A text without a month's name gives None.
    """
    words = re.findall(r"[^\W\d]{3,}", _normalise_text(text))
    months = [_MONTHS[word[:3]] for word in words if word[:3] in _MONTHS]
    numbers = [int(number) for number in re.findall(r"\d+", text[:200])]
    return (months[-1], numbers) if months else None


def day_comes_first(cells: Iterable[Cell]) -> bool | None:
    """Return whether dates such as 01/03/2026 in these cells have the day before the month.

    A date with a day above 12 shows the order. The result is None if no date shows the order, or if
    the dates disagree.
    """
    orders_seen = set()
    for cell in cells:
        if isinstance(cell, str) and (match := _YEAR_LAST.match(cell.strip())):
            if int(match[1]) > 12:
                orders_seen.add(True)
            if int(match[3]) > 12:
                orders_seen.add(False)
    return orders_seen.pop() if len(orders_seen) == 1 else None


def _full_year(year: int) -> int:
    return year + 2000 if year < 100 else year


def _parse_day(text: str, day_first: bool | None) -> datetime:
    """Parse a date that has no time of day.

    `day_first` says whether 01/03/2026 is 1 March. The form 01.03.2026 is always 1 March.
    """
    if match := _YEAR_FIRST.fullmatch(text):
        return datetime(int(match[1]), int(match[3]), int(match[4]))
    if match := _YEAR_LAST.fullmatch(text):
        day, month = int(match[1]), int(match[3])
        if day_first is None and match[2] != "." and day != month:
            raise CellError(
                "{text} is ambiguous: it is not clear whether the day or the month comes first. "
                "Write dates as 2026-03-01 or 01.03.2026.",
                text=quoted(text),
            )
        if day_first is False and match[2] != ".":
            day, month = month, day
        return datetime(_full_year(int(match[4])), month, day)
    month, numbers = named_month(text) or (0, [])
    day, year = numbers
    return datetime(day, month, year) if day > 31 else datetime(_full_year(year), month, day)


def _unix_seconds(cell: Cell) -> float | None:
    """Return the cell's Unix time in seconds, or None unless it is one from the years 2000 to 2099.

    The cell may count seconds, milliseconds, microseconds or nanoseconds. The size of the number
    shows which unit it uses.
    """
    number = cell
    if isinstance(cell, str):
        match = re.fullmatch(r"\d{9,19}([.,]\d+)?|\d[.,]\d{9,}[eE]\+?\d\d?", cell.strip())
        number = float(match[0].replace(",", ".")) if match else ""
    if not isinstance(number, float):
        return None
    scaled = (number / 1000**power for power in range(4))
    return next(
        (seconds for seconds in scaled if _UNIX_SECONDS[0] <= seconds < _UNIX_SECONDS[1]), None
    )


def is_unix_time(cell: Cell) -> bool:
    return _unix_seconds(cell) is not None


def is_date(cell: Cell) -> bool:
    """Return whether a cell is written as a date, or is formatted as a date from 1954 to 2119."""
    if isinstance(cell, Formatted):
        return cell.look == "date" and _EXCEL_DAYS[0] < cell.number < _EXCEL_DAYS[1]
    if not isinstance(cell, str) or re.fullmatch(r"\s*\d*[.,]?\d*\s*", cell[:200]):
        return False
    day = _split_clock(_normalise_text(cell))[0]
    if _YEAR_FIRST.fullmatch(day) or _YEAR_LAST.fullmatch(day) or _COMPACT.fullmatch(cell):
        return True
    try:
        return bool(_parse_day(day, True))
    except (ValueError, OverflowError):
        return False


def _in_range(moment: datetime) -> datetime:
    """Return the datetime, or raise `OverflowError` if it has a zone and is in year 1 or 9999.

    In those years, converting to another time zone could give an invalid date.
    """
    if moment.tzinfo and not 1 < moment.year < 9999:
        raise OverflowError
    return moment


def parse_date(cell: Cell, day_first: bool | None) -> datetime:
    """Parse a cell as a date with an optional time of day, or raise `CellError`.

    The result has a time zone only if the cell states one or holds a Unix time. `day_first` says
    whether the day comes before the month in a date such as 01/03/2026. If `day_first` is None, a
    date in that form is an error, unless its day equals its month.
    """
    if isinstance(cell, BrokenCell):
        raise CellError(cell.template, **cell.values)
    if isinstance(cell, Formatted) and cell.number > 366 and cell.as_datetime:
        return cell.as_datetime.replace(tzinfo=cell.zone) if cell.zone else cell.as_datetime
    text = cell if isinstance(cell, str) else f"{getattr(cell, 'number', cell):.15g}"
    try:
        if _ISO.fullmatch(text) and text[11:13] != "24":
            return _in_range(datetime.fromisoformat(text))
        if seconds := _unix_seconds(cell):
            return datetime.fromtimestamp(seconds, UTC)
        if compact := _COMPACT.fullmatch(text):
            return datetime.fromisoformat(f"{compact[1]}T{compact[2]}")
        if re.fullmatch(r"\d{5}([.,]\d+)?", text):
            days = Formatted(float(text.replace(",", ".")), "date")
            if _EXCEL_DAYS[0] < days.number < _EXCEL_DAYS[1] and days.as_datetime:
                return days.as_datetime
        day, clock, zone_text = _split_clock(_normalise_text(text))
        result = _parse_day(day, day_first) + (clock or timedelta())
        if zone_text:
            return _in_range(result.replace(tzinfo=parse_zone_suffix(zone_text)))
        return result
    except (ValueError, OverflowError):
        raise CellError(
            "{text} is not a date. Write it as 2026-03-01.", text=quoted(text)
        ) from None
