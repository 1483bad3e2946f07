"""What is out of service in each situation, and which switches are turned."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from engine.arrays import Mask
from kb.findings import Warn
from kb.indexes import factor_index, outage_index, switch_index, unit_or_gate
from kb.names import Index, fold_header
from kb.reading.cells import values
from kb.reading.cells.numbers import Notation
from kb.reading.grid import Cell
from kb.reading.situations.columns import FAULTY
from kb.reading.situations.given import Given
from kb.sheets.situations import OUT_OF_SERVICE, SWITCH


def units_named(names: Iterable[str], outages: Index) -> list[str]:
    """A word for nothing, such as n/a, is passed over unless something is called so."""
    meant = (name for name in names if outages.find(name) or not values.has_no_value(name))
    return list(dict.fromkeys(unit_or_gate(name, outages) for name in meant))


def read_out_of_service(given: Given) -> dict[str, Mask]:
    outages = outage_index(given.model)
    out: dict[str, Mask] = {}

    def units(cell: Cell, _: Warn) -> list[str]:
        names = values.items(cell)
        if not any(map(outages.find, names)) and fold_header(values.text(cell)) in ("no", "нет"):
            return []
        return units_named(names, outages)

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


def switch_state(cell: Cell, warn: Warn) -> Any:
    return values.parse(cell, replace(SWITCH, name="state of a switch"), Notation(), warn)


def read_switches(given: Given) -> dict[str, Mask]:
    """Where each switch that is named is not as modelled."""
    columns = given.sheet.headers.switches if given.sheet else {}
    states = {switch: given.column(column, switch_state) for switch, column in columns.items()}
    factors, switches = factor_index(given.model), switch_index(given.model)
    for name, value in given.overrides.readings.items():
        if not factors.find(str(name)) and (switch := switches.find(str(name))):
            states[switch] = [given.option("set", value, switch_state)] * given.count
            given.what_if.append(f"{switch} = {value}")
    return {
        switch: np.array(
            [state == ("off" if given.model.switches[switch] else "on") for state in own]
        )
        for switch, own in states.items()
    }
