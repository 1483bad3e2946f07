"""What a caller gives beside the files, checked as a cell would be."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypedDict

from kb.findings import refuse
from kb.reading.cells.numbers import CellError, Notation, in_unit, quantity
from kb.reading.cells.values import bounded
from kb.reading.files import to_cell
from kb.reading.situations.given import option
from kb.sheets.declaration import Bounds, Column
from kb.wording import listing, quoted


class Options(TypedDict, total=False):
    """The options of every analysis that takes situations."""

    method: str | None
    time: float | str | None
    interval: float | str | None
    missing: str | None
    readings: Mapping[str, float | str] | None
    out_of_service: Sequence[str] | str | None
    revision: int | None


def names(given: Sequence[str] | str | None) -> list[str]:
    if given is None:
        return []
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return list(map(str, given)) if several else [str(given)]


def chosen(name: str, value: str | None, choices: Sequence[str]) -> str | None:
    if value is not None and value not in choices:
        refuse(
            option(name),
            "{value} is not known. Use {choices}.",
            value=quoted(value),
            choices=listing(choices, "or"),
        )
    return value


def number_option(name: str, value: object, bounds: Bounds) -> float | None:
    if value is None:
        return None
    try:
        column = Column(name, "number", "", bounds=bounds)
        return bounded(in_unit(quantity(to_cell(value), Notation()), "", ""), column)
    except CellError as fault:
        refuse(option(name), fault.template, **fault.values)
