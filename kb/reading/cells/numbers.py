"""Parses numbers with any decimal mark, thousands separator and unit, and converts units.

The decimal mark is the point or the comma before the fraction. A number such as 1,250 is ambiguous,
because its comma could be a decimal mark or a thousands separator. The other numbers in the same
file decide which it is.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from kb.common.findings import Message
from kb.common.names import clean, normalise_name
from kb.common.wording import quoted
from kb.reading.files.grid import BrokenCell, Cell, Formatted, evaluate_arithmetic
from kb.sheets.declaration import Measure

MAX_MAGNITUDE = 1e100
HOURS_IN_A_YEAR = 8760.0
_SIGNS = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019\uff0e\uff0c", "--   '.,")
_PLAIN = re.compile(r"[+-]?(?:\d+(?:\.(?:\d{0,2}|\d{4,}))?|0\.\d+)(?:[eE][+-]?\d+)?")
_NUMBER = re.compile(
    r"'?([+-]?) ?([.,]?\d[\d.,' ]{0,400}?)(?:[eEеЕ]([+-]?\d{1,4}))? ?([^\d.,' ].*)?"
)
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d))?")
_PER = re.compile(r"^(1? ?/|per )\s*|(\^?-1|⁻¹)$", re.IGNORECASE)
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_HOURS = {
    spelling: hours
    for hours, spellings in {
        1 / 3600: "s sec second seconds с сек",
        1 / 60: "min mins minute minutes мин хв",
        1.0: "h hr hrs hour hours ч час часа часы часов год годин години",
        24.0: "d day days сут сутки суток дни дней доба діб днів",
        168.0: "week weeks",
        730.0: "month months",
        HOURS_IN_A_YEAR: "y yr year years лет років",
    }.items()
    for spelling in spellings.split()
}
"""The length in hours of each unit of time, by its English, Russian or Ukrainian spelling."""
del _HOURS["год"]  # This word means an hour in Ukrainian, but a year in Russian.


class CellError(Message, Exception):
    """The exception for a cell that cannot be read.

    Its message says what is wrong and how to correct it. The caller adds the cell's location.
    """


class Quantity(NamedTuple):
    """A number and its unit, as the user wrote them in the cell or in the column's header."""

    value: float
    unit: str = ""


@dataclass
class Notation:
    """The way in which one file writes numbers: with a decimal point or with a decimal comma.

    It is inferred from the cells of the file's numeric `columns`, and from its CSV `delimiter`. It
    decides whether an ambiguous number such as 1,250 means 1250 or 1.25.
    """

    delimiter: str = ""
    columns: list[Iterable[Cell]] = field(default_factory=list)

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The decimal marks ("." or ",") that the file's unambiguous numbers use."""
        texts = {cell for column in self.columns for cell in column if isinstance(cell, str)}
        marks = set()
        for text in texts:
            if match := _NUMBER.fullmatch(clean(text).translate(_SIGNS)):
                marks.add(_evident_mark(match[2], bool(match[3])))
        return marks - {"", "?"}

    @cached_property
    def uses_points(self) -> bool:
        """Whether no number in the file has a comma, and the CSV delimiter is not ";".

        Decimal points are then assumed. This test is much faster than `decimal_marks`.
        """
        texts = (cell for column in self.columns for cell in column if isinstance(cell, str))
        return self.delimiter != ";" and not any("," in text for text in texts)

    def decimal_mark_for(self, digits: str) -> str:
        """Return the decimal mark of an ambiguous number such as 1,250, or raise `CellError`.

        The file's other numbers usually decide. If they show no decimal mark, 1,250 is an error,
        and 1.250 means 1.25 unless the CSV delimiter is ";".
        """
        if "." in digits and self.uses_points:
            return "."
        if len(self.decimal_marks) == 1:
            (mark,) = self.decimal_marks
            # In a file with decimal commas, a point may be a typing error as well as a thousands
            # separator. Such a number stays ambiguous, unless the delimiter is a semicolon.
            if mark == "." or "," in digits or self.delimiter == ";":
                return mark
        elif "." in digits and (self.decimal_marks or self.delimiter != ";"):
            return "."
        whole = re.sub("[.,]", "", digits)
        raise CellError(
            "{text} is ambiguous: its separator could mark decimals or thousands, and no other "
            "number shows which. Write {whole} for the whole number, or {digits}0 for the decimal "
            "number.",
            text=quoted(digits),
            whole=whole,
            digits=digits,
        )


def _evident_mark(digits: str, has_exponent: bool) -> str:
    """Return the decimal mark ("." or ",") that a number's own digits and separators imply.

    Return "" if the number has no point or comma, and "?" if it is ambiguous, as 1,250 is.
    """
    marks = re.findall("[.,]", digits)
    if not marks:
        return ""
    if len(set(marks)) == 1 and len(marks) > 1:
        return "." if marks[0] == "," else ","
    return "?" if _AMBIGUOUS.fullmatch(digits) and not has_exponent else str(marks[-1])


def plain_number(cell: Cell) -> float | None:
    """Return the number in a cell if it is simple: unambiguous, with no unit or special format.

    Return None for any other cell.
    """
    if isinstance(cell, str) and _PLAIN.fullmatch(cell):
        cell = float(cell)
    return cell if isinstance(cell, float) and abs(cell) <= MAX_MAGNITUDE else None


def _from_text(text: str, notation: Notation) -> Quantity:
    """Parse a number with an optional unit, a duration such as 36:00, or a formula such as =1/3."""
    if (number := plain_number(text)) is not None:
        return Quantity(number)
    text = clean(text).translate(_SIGNS)
    if clock := _CLOCK.fullmatch(text):
        return Quantity(int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600, "hours")
    if (result := evaluate_arithmetic(text)) is not None:
        return Quantity(result)
    if match := _NUMBER.fullmatch(text):
        sign, digits, exponent, unit = match.groups("")
        mark = _evident_mark(digits, bool(exponent))
        mark = notation.decimal_mark_for(digits) if mark == "?" else mark
        whole, _, fraction = digits.partition(mark or ".")
        grouping = r"\d*|\d{1,3}([.,' ])\d{3}(?:\1\d{3})*"
        if re.fullmatch(grouping, whole) and re.fullmatch(r"\d*", fraction):
            whole = re.sub(r"\D", "", whole)
            return Quantity(float(f"{sign}0{whole}.{fraction}0e{exponent or 0}"), unit.strip())
    raise CellError("{text} is not a number. Type one, such as 4.5 or 1e-5.", text=quoted(text))


def parse_quantity(cell: Cell, notation: Notation, measure: Measure = "") -> Quantity:
    """Parse a cell as a number with an optional unit, or raise `CellError`.

    If `measure` is "time", a cell formatted as a duration or a time of day is read in hours.
    """
    if isinstance(cell, BrokenCell):
        raise CellError(cell.template, **cell.values)
    if isinstance(cell, str):
        result = _from_text(cell, notation)
    elif isinstance(cell, Formatted):
        result = _from_format(cell, measure)
    else:
        result = Quantity(cell)
    if not abs(result.value) <= MAX_MAGNITUDE:
        raise CellError("the number is too large. Check its exponent.")
    return result


def _from_format(cell: Formatted, measure: Measure) -> Quantity:
    """Return the number and the unit of a cell formatted as a percentage, a date or a time."""
    if cell.look == "percent":
        return Quantity(float(f"{cell.number * 100:.15g}"), "%")
    if measure == "time" and (cell.look == "duration" or (cell.look == "time" and cell.number < 1)):
        return Quantity(round(cell.number * 24, 8), "hours")
    moment = cell.as_datetime
    if cell.look == "partial date" and moment and cell.number > 10_000 and cell.number % 1 == 0:
        raise CellError(
            "Excel seems to have turned what was typed into the date {date:%Y-%m-%d}. Set the "
            "cell's format to General, and type the number again.",
            date=moment,
        )
    return Quantity(cell.number)


def _unit_key(unit: str) -> str:
    """Return the form of a unit that is used for comparisons, so that "deg C" equals "°C"."""
    plain = re.sub(r"[\s.°º]|^deg(rees?)?", "", normalise_name(unit.replace("º", "°")))
    plain = plain.replace("с", "c")  # The Cyrillic letter looks the same as the Latin one.
    return re.sub(r"(?<=/)(s)ec(?:ond)?$|(?<=/)(h)(?:ou)?r$", r"\1\2", plain)


def hours_in(unit: str) -> float | None:
    """Return how many hours a unit of time lasts, or None for another unit, such as cycles."""
    return _HOURS.get(normalise_name(unit).rstrip(".").removeprefix("operating "))


def in_frequency(written: Quantity, per: str) -> float:
    """Return the `written` frequency as a number per the time unit `per`, or raise `CellError`.

    A plain time, such as "10,000 years", is refused, because it may be the time between events.
    """
    if hours_in(written.unit):
        raise CellError(
            "this is a time in {given_unit}, but the column needs a frequency. Give the number "
            "per {per}, such as 1e-5.",
            given_unit=quoted(written.unit),
            per=per,
        )
    return in_unit(written, "rate", per)


def in_unit(written: Quantity, measure: Measure, unit: str) -> float:
    """Return the `written` quantity as a number in `unit`, or raise `CellError`.

    `measure` is the kind of value, such as "time" or "rate". Only units of time are converted, as
    in days or "per day". A rate may also be in FIT, which is failures in 1e9 hours. A number
    without a unit is unchanged. With `measure=""`, 5% becomes 0.05.
    """
    value, written_unit = written
    if not written_unit:
        return value
    if measure == "reading" and unit:
        if _unit_key(written_unit) == _unit_key(unit) or (written_unit == "%" and "%" in unit):
            return value
    elif written_unit == "%" and measure != "time":
        return float(f"{value / 100:.15g}")
    elif measure == "rate" and _unit_key(written_unit) in ("fit", "fits") and hours_in(unit):
        value, written_unit = float(f"{value * 1e-9:.15g}"), "hours"
    elif measure == "rate":
        written_unit = _PER.sub("", written_unit)
    if measure and unit:
        is_same_unit = _unit_key(written_unit).rstrip("s") == _unit_key(unit).rstrip("s")
        if measure != "reading" and is_same_unit:
            return value
        new_hours, old_hours = hours_in(unit), hours_in(written_unit)
        if new_hours and old_hours:
            scale = new_hours / old_hours if measure == "rate" else old_hours / new_hours
            return float(f"{value * scale:.15g}")
        raise CellError(
            "the unit here is {unit}, not {given_unit}. Give the number in {unit}.",
            unit=f"1/{unit}" if measure == "rate" else unit,
            given_unit=quoted(written_unit),
        )
    raise CellError(
        "the number has {given_unit} after it. Type the number alone.",
        given_unit=quoted(written_unit),
    )
