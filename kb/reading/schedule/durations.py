"""Reads the `duration` cell of a job, including the spellings that planning tools export."""

import re
from dataclasses import replace

from kb.common.findings import Warn
from kb.reading.cells import values
from kb.reading.cells.numbers import Notation, Quantity, in_unit
from kb.reading.files.grid import Cell
from kb.sheets.declaration import Bounds
from kb.sheets.schedule import DURATION

_A_NUMBER = replace(DURATION, kind="number", bounds=Bounds())
# MS Project puts "e" before a unit of elapsed time, and "?" after an estimate.
_UNITS = {"min": "minutes", "hr": "hours", "day": "days", "wk": "weeks"}
_PLANNER_UNIT = re.compile(rf"(?<=[\d\s])e?({'|'.join(_UNITS)})s?$", re.IGNORECASE)


def is_estimate(cell: Cell) -> bool:
    """Return whether a duration ends in the question mark of MS Project, as in "2 days?"."""
    return isinstance(cell, str) and bool(re.search(r"\d.*\?\s*$", cell))


def parse_duration(
    cell: Cell, header_unit: str, time_unit: str, notation: Notation, warn: Warn
) -> float | None:
    """Return a duration in the model's `time_unit`, or raise `CellError`. It may be 0 or less."""
    if isinstance(cell, str):
        cell = cell.strip().removesuffix("?").strip() if is_estimate(cell) else cell.strip()
        cell = _PLANNER_UNIT.sub(lambda match: _UNITS[match[1].casefold()], cell)
    value = values.parse(cell, _A_NUMBER, notation, warn, header_unit)
    return in_unit(value, "time", time_unit) if isinstance(value, Quantity) else value
