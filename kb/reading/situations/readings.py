"""A factor's readings: a number or a level's name in each cell, and the rule for a blank."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.arrays import Array, Indices, Mask
from engine.factors import NO_LEVEL, Factor
from kb.building.factors import describe_levels
from kb.findings import Message, Warn
from kb.names import Index, fold
from kb.reading.cells import values
from kb.reading.cells.numbers import CellError, Notation, in_unit, plain_number
from kb.reading.grid import Cell
from kb.reading.situations.columns import FAULTY, LogTable, factor_index, switch_index
from kb.reading.situations.given import Given, option
from kb.sheets.declaration import Column
from kb.wording import counted, listing, quoted

MOST_CELLS_NAMED = 6
_READING = Column("reading", "number", "", measure="reading")


@dataclass(frozen=True)
class ReadingParser:
    factor: Factor
    notation: Notation
    header_unit: str = ""

    @cached_property
    def _names(self) -> dict[str, int]:
        return {fold(level.name): index for index, level in enumerate(self.factor.levels)}

    def __call__(self, cell: Cell, warn: Warn) -> tuple[int, float] | None:
        """The level and the reading, which is NaN where a level is named. None for a blank."""
        factor = self.factor
        number = plain_number(cell) if factor.quantitative else None
        if number is None or self.header_unit:
            word = values.text(cell)
            if number is None and fold(word) in self._names:
                return self._names[fold(word)], math.nan
            if values.has_no_value(cell):
                return None
            if not factor.quantitative or not any(map(str.isdigit, word)):
                choices = [level.name for level in factor.levels]
                if factor.quantitative:
                    choices.insert(0, "a number")
                raise CellError(
                    "{word} is not a level of {factor}. Use {choices}.",
                    word=quoted(word),
                    factor=factor.id,
                    choices=listing(choices, "or", 31),
                )
            unit = self.header_unit if factor.unit else ""
            written = values.written_number(cell, _READING, self.notation, unit, warn)
            number = in_unit(written, "reading", factor.unit)
        if (level := factor.level_of(number)) != NO_LEVEL:
            return level, number
        raise CellError(
            "{reading:.10g} is in no range of {factor}: {levels}. Check the reading, or widen a "
            "range.",
            reading=number,
            factor=factor.id,
            levels=describe_levels(factor),
        )


def read_readings(given: Given, order: Indices) -> tuple[Indices, Array, Mask]:
    """The levels, the measured readings and where they were missing: factors × situations."""
    shape, sheet = (len(given.model.factors), given.count), given.sheet
    levels = np.zeros(shape, int)
    measured = np.full(shape, np.nan)
    missing = np.zeros(shape, bool)
    overridden = _set_readings(given)
    for row, factor in enumerate(given.model.factors):
        if factor.id in overridden:
            cells = [overridden[factor.id]]
        elif sheet:
            column = sheet.headers.factors[factor.id]
            cells = given.column(column, ReadingParser(factor, sheet.notation, sheet.unit(column)))
        else:
            continue
        stand_ins = {None: (NO_LEVEL, np.nan), FAULTY: (0, np.nan)}
        levels[row], measured[row] = np.array([stand_ins.get(c, c) for c in cells]).T
        if sheet and (levels[row] == NO_LEVEL).any():
            missing[row] = _fill(given, sheet, row, order, levels[row], measured[row])
    return levels, measured, missing


def _set_readings(given: Given) -> dict[str, Any]:
    factors = {factor.id: factor for factor in given.model.factors}
    index, readings = factor_index(given.model), {}
    switches = switch_index(given.model)
    for name, value in given.overrides.readings.items():
        factor = index.find(str(name))
        if factor is None and switches.find(str(name)):
            continue
        if factor is None:
            known = Index((each, None) for each in (*factors, *given.model.switches))
            remedy = known.remedy(str(name)) or " Use an id from the Factors sheet."
            given.findings.error(
                option("set"),
                "{name} is not a factor or a switch.{remedy}",
                name=quoted(name),
                remedy=remedy,
            )
            continue
        readings[factor] = given.option("set", value, ReadingParser(factors[factor], Notation()))
        given.what_if.append(f"{factor} = {value}")
    return readings


def _fill(
    given: Given, sheet: LogTable, index: int, order: Indices, levels: Indices, measured: Array
) -> Mask:
    factor = given.model.factors[index]
    rule = given.overrides.missing or given.model.settings.missing
    missing, counts_as = _fill_missing(factor, rule, order, levels, measured)
    column, rows = sheet.headers.factors[factor.id], np.flatnonzero(missing)
    if column.name not in sheet.table.names:
        template = "{factor} has no column, so its readings are missing. {outcome}"
    elif len(rows) == 1:
        template = "{factor} is missing. {outcome}"
    elif len(rows) <= 1 + MOST_CELLS_NAMED:
        template = "{factor} is missing here and in {more_cells} ({cells}). {outcome}"
    else:
        template = "{factor} is missing here and in {more_cells} ({cells}, ...). {outcome}"
    # With no levels there is no critical one to stand in for a reading that a load needs.
    needed = not factor.levels and any(index in event.factors for event in given.model.events)
    refused = rule == "refuse" or (needed and rule != "normal" and np.isnan(measured).any())
    report = given.findings.error if refused else given.findings.warn
    report(
        sheet.place(rows[0], column),
        template,
        factor=factor.id,
        more_cells=counted(len(rows) - 1, "more cell"),
        cells=", ".join(sheet.place(row, column).cell for row in rows[1:][:MOST_CELLS_NAMED]),
        outcome=Message("Enter the readings.") if refused else counts_as,
    )
    return missing


def _fill_missing(
    factor: Factor, rule: str, order: Indices, levels: Indices, measured: Array
) -> tuple[Mask, Message]:
    """Fills the blanks in place. Returns where they were, and what they count as."""
    missing = levels == NO_LEVEL
    if rule == "last":
        positions = np.where(missing[order], 0, np.arange(len(order)))
        earlier = order[np.maximum.accumulate(positions)]
        levels[order], measured[order] = levels[earlier], measured[earlier]
    unfilled = levels == NO_LEVEL
    fallback = 0 if rule == "normal" else factor.critical
    levels[unfilled] = fallback
    if rule == "last" and not unfilled.any():
        return missing, Message("It counts as the last reading.")
    return missing, _counts_as(factor, rule, fallback)


def _counts_as(factor: Factor, rule: str, fallback: int) -> Message:
    if not factor.levels:
        if rule == "last":
            return Message("It counts as the last reading, or before the first as critical.")
        return Message("It counts as unknown.")
    if rule == "last":
        template = "It counts as the last reading, or before the first as critical ({level})."
    elif rule == "normal":
        template = "It counts as normal ({level})."
    else:
        template = "It counts as critical ({level})."
    return Message(template, level=factor.levels[fallback].name)
