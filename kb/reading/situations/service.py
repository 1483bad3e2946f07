"""Which events and groups are out of service in each situation."""

from typing import Any

import numpy as np

from engine.arrays import Mask
from kb.findings import Warn
from kb.names import fold_header
from kb.reading.cells import values
from kb.reading.cells.numbers import CellError
from kb.reading.grid import Cell
from kb.reading.situations.columns import FAULTY, unit_index
from kb.reading.situations.given import Given
from kb.sheets.situations import OUT_OF_SERVICE
from kb.wording import quoted


def read_out_of_service(given: Given) -> dict[str, Mask]:
    index, out = unit_index(given.model), dict[str, Mask]()

    def units(cell: Cell, _: Warn) -> list[str]:
        names = values.items(cell)
        if not any(map(index.find, names)) and fold_header(values.text(cell)) in ("no", "нет"):
            return []
        names = [name for name in names if index.find(name) or not values.has_no_value(name)]
        for name in names:
            if not index.find(name):
                remedy = index.remedy(name) or " Use an id from the Events or Groups sheet."
                raise CellError(
                    "{name} is not an event or a group.{remedy}",
                    name=quoted(name),
                    remedy=remedy,
                )
        return [str(index.find(name)) for name in names]

    def mark(found: Any, where: int | slice) -> None:
        if found is FAULTY:
            return
        for unit in found:
            if unit not in out:
                out[unit] = np.zeros(given.count, bool)
            out[unit][where] = True

    if sheet := given.sheet:
        for position in sheet.table.positions(OUT_OF_SERVICE):
            for row, found in enumerate(sheet.read(position, units)):
                mark(found, row)
    for name in given.overrides.out_of_service:
        mark(given.option("out-of-service", name, units), slice(None))
        given.what_if.append(f"{name} out of service")
    return out
