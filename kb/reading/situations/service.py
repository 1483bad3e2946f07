"""What is out of service in each situation, and which switches are turned."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.arrays import Mask
from kb.findings import Warn
from kb.names import Index, fold_header
from kb.reading.cells import values
from kb.reading.cells.numbers import CellError, Notation
from kb.reading.grid import Cell
from kb.reading.situations.columns import FAULTY
from kb.reading.situations.given import Given
from kb.reading.situations.headers import factor_index, switch_index, unit_index
from kb.reading.tables import SLIP
from kb.sheets.situations import OUT_OF_SERVICE, SWITCH
from kb.wording import did_you_mean, quoted


def read_out_of_service(given: Given) -> dict[str, Mask]:
    index, gates = unit_index(given.model), Index(given.model.gates.items())
    out: dict[str, Mask] = {}

    def find(name: str) -> str | None:
        return index.find(name) or gates.find(name)

    def units(cell: Cell, _: Warn) -> list[str]:
        names = values.items(cell)
        if not any(map(find, names)) and fold_header(values.text(cell)) in ("no", "нет"):
            return []
        names = [name for name in names if find(name) or not values.has_no_value(name)]
        for name in names:
            if not find(name):
                remedy = did_you_mean(name, gates.ids.values(), SLIP) or index.remedy(name)
                raise CellError(
                    "{name} is not an event, a group or a gate.{remedy}",
                    name=quoted(name),
                    remedy=remedy or " Use an id from the Events, Groups or Gates sheet.",
                )
        return [str(find(name)) for name in names]

    def mark(found: Any, where: int | slice) -> None:
        if found is FAULTY:
            return
        for unit in found:
            if unit not in out:
                out[unit] = np.zeros(given.count, bool)
            out[unit][where] = True

    if sheet := given.sheet:
        for row, found in sheet.entries(OUT_OF_SERVICE, units):
            mark(found, row)
    for name in given.overrides.out_of_service:
        mark(given.option("out-of-service", name, units), slice(None))
        given.what_if.append(f"{name} out of service")
    return out


def _state(cell: Cell, warn: Warn) -> Any:
    return values.parse(cell, replace(SWITCH, name="state of a switch"), Notation(), warn)


def read_switches(given: Given) -> dict[str, Mask]:
    """Where each switch that is named is not as modelled."""
    columns = given.sheet.headers.switches if given.sheet else {}
    states = {switch: given.column(column, _state) for switch, column in columns.items()}
    factors, switches = factor_index(given.model), switch_index(given.model)
    for name, value in given.overrides.readings.items():
        if not factors.find(str(name)) and (switch := switches.find(str(name))):
            states[switch] = [given.option("set", value, _state)] * given.count
            given.what_if.append(f"{switch} = {value}")
    return {
        switch: np.array(
            [state == ("off" if given.model.switches[switch] else "on") for state in own]
        )
        for switch, own in states.items()
    }
