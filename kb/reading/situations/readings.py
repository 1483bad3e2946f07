"""Reads the factors' columns of a log, and fills in missing readings.

A cell holds a number or the name of a level. The rule for missing readings comes from the setting
`missing` or the option --missing:

- "critical" uses the factor's critical (worst) level.
- "normal" uses its normal level.
- "last" uses the previous reading, or the critical level if there is none.
- "refuse" reports an error.
"""

import copy
import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from engine.factors.factor import NO_LEVEL, Factor
from engine.numerics.arrays import Array, Indices, Mask
from engine.state.transitions import Transition
from kb.common.findings import Findings, Message, Warn
from kb.common.level_text import describe_levels
from kb.common.names import normalise_name
from kb.common.wording import counted, display_name, join_names, quoted, with_id
from kb.reading.cells import values
from kb.reading.cells.id_lookup import factor_index, switch_index, unknown_factor_error
from kb.reading.cells.numbers import CellError, Notation, in_unit, plain_number
from kb.reading.files.grid import Cell
from kb.reading.situations.inputs import LogInputs, option_place
from kb.reading.situations.log_table import INVALID, LogTable, NoReading
from kb.reading.situations.quality import is_infinite, is_sentinel, is_status
from kb.sheets.declaration import Column

MAX_CELLS_NAMED = 6
_READING = Column("reading", "number", "", measure="reading")


@dataclass(frozen=True)
class ReadingParser:
    """A parser for the cells that hold one factor's readings, as numbers or as level names.

    `header_unit` is the unit of measurement that the column's header states, if any.
    """

    factor: Factor
    notation: Notation
    header_unit: str = ""

    @cached_property
    def _level_by_name(self) -> dict[str, int]:
        return {normalise_name(level.name): index for index, level in enumerate(self.factor.levels)}

    def __call__(self, cell: Cell, warn: Warn) -> tuple[int, float] | NoReading | None:
        """Parse one cell, and return the factor's level index and the numeric reading.

        The reading is NaN if the cell names a level. Return None for a blank cell. Return a
        `NoReading` for a status word, a fault code, or a number outside the factor's valid range.
        Raise `CellError` for any other cell that fits no level.
        """
        factor = self.factor
        number = plain_number(cell) if factor.is_quantitative else None
        if number is None or self.header_unit:
            word = values.text(cell)
            if number is None and normalise_name(word) in self._level_by_name:
                return self._level_by_name[normalise_name(word)], math.nan
            if values.has_no_value(cell):
                return None
            if is_status(word) or is_infinite(word):
                return NoReading("{word} is a status, not a reading.", word=quoted(word))
            if not factor.is_quantitative and is_sentinel(plain_number(cell) or 0.0, factor):
                return _fault_code(float(word))
            if not factor.is_quantitative or not any(map(str.isdigit, word)):
                choices = [level.name for level in factor.levels]
                if factor.is_quantitative:
                    choices.insert(0, "a number")
                raise CellError(
                    "{word} is not a level of {factor}. Use {choices}.",
                    word=quoted(word),
                    factor=display_name(factor),
                    choices=join_names(choices, "or", 31),
                )
            unit = self.header_unit if factor.unit else ""
            written = values.written_number(cell, _READING, self.notation, unit, warn)
            number = in_unit(written, "reading", factor.unit)
        if not factor.valid[0] <= number <= factor.valid[1]:
            return NoReading("{reading:.10g} is outside its valid range.", reading=number)
        if is_sentinel(number, factor):
            return _fault_code(number)
        if (level := factor.level_of(number)) != NO_LEVEL:
            return level, number
        raise CellError(
            "{reading:.10g} is in no range of {factor}: {levels}. Check the reading, or widen a "
            "range.",
            reading=number,
            factor=display_name(factor),
            levels=describe_levels(factor),
        )


def _fault_code(number: float) -> NoReading:
    return NoReading(
        '{reading:.10g} is taken as a fault code. If it is a real reading, fill in "valid from" '
        'and "valid to" in the Factors sheet.',
        reading=number,
    )


class FactorReadings(NamedTuple):
    """The readings of every factor in a log. Each array has the shape factors × rows.

    `levels` are level indices, and `measured` are numeric readings, or NaN where only the level is
    known. `missing` marks the levels that were guessed. `has_cell` marks the readings that have a
    cell in the file. A blank or unusable cell counts too, unless --set gives that factor's value.
    """

    levels: Indices
    measured: Array
    missing: Mask
    has_cell: Mask


def read_readings(inputs: LogInputs, order: Indices) -> FactorReadings:
    """Read the column of every factor in a log, and fill in and report the missing readings.

    `order` lists the rows, the earliest first. A value from the option --set is added to
    `inputs.what_ifs`, to apply later. In the result, it replaces only missing or invalid readings,
    because the valid ones are still needed as the plant's history.
    """
    factors, sheet = inputs.model.factors, inputs.sheet
    shape = len(factors), inputs.count
    # A large log has millions of levels, so a small integer type saves much memory.
    max_levels = max((len(factor.levels) for factor in factors), default=0)
    dtype = np.int16 if max_levels < np.iinfo(np.int16).max else np.int64
    result = FactorReadings(
        np.zeros(shape, dtype), np.full(shape, np.nan), np.zeros(shape, bool), np.zeros(shape, bool)
    )
    overridden = _read_set_option(inputs)
    for index, factor in enumerate(factors):
        is_overridden = factor.id in overridden
        cells: list[Any] = [None]
        if sheet:
            column, table = sheet.headers.factors[factor.id], sheet
            if is_overridden:  # The option replaces these cells, so their errors are discarded.
                table = copy.copy(sheet)
                table.findings = Findings()
            cells = table.read_with_units(column, partial(ReadingParser, factor, sheet.notation))
            result.has_cell[index] = sheet.has_cell(column)
        elif not is_overridden:
            continue
        # Each of these is the level and the reading for a cell that gives no reading.
        if_missing, if_invalid = (NO_LEVEL, np.nan), (0, np.nan)
        if is_overridden:
            result.has_cell[index] &= np.array([isinstance(cell, tuple) for cell in cells])
            option = overridden[factor.id]
            level, reading = if_invalid if option is INVALID else option
            if_missing = if_invalid = level, reading
            value = factor.typical_reading(level) if math.isnan(reading) else reading
            inputs.what_ifs.append(Transition("reading", factor.id, level=level, value=value))
            inputs.set_readings[index] = reading
        pairs = [
            cell if isinstance(cell, tuple) else (if_invalid if cell is INVALID else if_missing)
            for cell in cells
        ]
        levels, measured = result.levels[index], result.measured[index]
        levels[:], measured[:] = np.array(pairs).T
        if sheet and (levels == NO_LEVEL).any():
            why = next((cell for cell in cells if isinstance(cell, NoReading)), None)
            result.missing[index] = _fill_and_report_missing(
                inputs, sheet, index, order, levels, measured, why
            )
    return result


def _read_set_option(inputs: LogInputs) -> dict[str, Any]:
    """Parse the factor values given with --set, and return them by factor id.

    Each value is a level index and a reading, or INVALID if its error has been reported. Switches
    (house events) are skipped, because `read_what_ifs` reads them.
    """
    factors = {factor.id: factor for factor in inputs.model.factors}
    index, readings = factor_index(inputs.model), {}
    switches = switch_index(inputs.model)
    for name, value in inputs.overrides.readings.items():
        factor = index.find(str(name))
        if factor is None and switches.find(str(name)):
            continue
        if factor is None:
            error = unknown_factor_error(str(name), inputs.model)
            inputs.findings.error(option_place("set"), error.template, **error.values)
            continue
        readings[factor] = inputs.parse_option(
            "set", value, ReadingParser(factors[factor], Notation())
        )
        if isinstance(why := readings[factor], NoReading):
            inputs.findings.error(option_place("set"), "{why} Give a reading or a level.", why=why)
            readings[factor] = INVALID
        inputs.what_if_texts.append(f"{factor} = {value}")
    return readings


def _fill_and_report_missing(
    inputs: LogInputs,
    sheet: LogTable,
    index: int,
    order: Indices,
    levels: Indices,
    measured: Array,
    why: Message | None,
) -> Mask:
    """Fill in and report one factor's missing readings. Return a mask of the rows filled in.

    `index` identifies the factor. Its level indices (`levels`) and numeric readings (`measured`)
    are changed in place. `why` is an optional reason to add to the report.
    """
    factor = inputs.model.factors[index]
    rule = inputs.overrides.missing or inputs.model.settings.missing
    missing, counts_as = _fill_missing(factor, rule, order, levels, measured)
    column, rows = sheet.headers.factors[factor.id], np.flatnonzero(missing)
    if not sheet.has(column):
        template = "{factor} has no column, so its readings are missing. {outcome}"
    elif len(rows) == 1:
        template = "{factor} is missing. {outcome}"
    elif len(rows) <= 1 + MAX_CELLS_NAMED:
        template = "{factor} is missing here and in {more_cells} ({cells}). {outcome}"
    else:
        template = "{factor} is missing here and in {more_cells} ({cells}, ...). {outcome}"
    # A factor with no levels has no critical level to use in place of a missing reading. That is an
    # error if an event uses the reading as a load.
    is_needed = not factor.levels and any(index in event.factors for event in inputs.model.events)
    is_refused = rule == "refuse" or (is_needed and rule != "normal" and np.isnan(measured).any())
    report = inputs.findings.error if is_refused else inputs.findings.warn
    outcome = Message("Enter the missing readings.") if is_refused else counts_as
    places = (sheet.place(row, column) for row in rows[1:][:MAX_CELLS_NAMED])
    # In a long log, one cell may give the value for many situations.
    cells = dict.fromkeys(place.cell or place.description for place in places)
    report(
        sheet.place(rows[0], column),
        template,
        factor=with_id(factor),
        more_cells=counted(len(rows) - 1, "more cell"),
        cells=", ".join(cells),
        outcome=Message("{why} {outcome}", why=why, outcome=outcome) if why else outcome,
    )
    return missing


def _fill_missing(
    factor: Factor, rule: str, order: Indices, levels: Indices, measured: Array
) -> tuple[Mask, Message]:
    """Fill in a factor's missing readings, changing `levels` and `measured` in place.

    `rule` says what to use, such as the "last" reading or the "normal" level. Return a mask of the
    readings that were missing, and a sentence that says what replaced them.
    """
    missing = levels == NO_LEVEL
    if rule == "last":
        positions = np.where(missing[order], 0, np.arange(len(order)))
        earlier = order[np.maximum.accumulate(positions)]
        levels[order], measured[order] = levels[earlier], measured[earlier]
    unfilled = levels == NO_LEVEL
    fallback = 0 if rule == "normal" else factor.critical_level
    levels[unfilled] = fallback
    if rule == "last" and not unfilled.any():
        return missing, Message("A missing reading counts as the last reading.")
    return missing, _describe_fallback(factor, rule, fallback)


def _describe_fallback(factor: Factor, rule: str, fallback: int) -> Message:
    if not factor.levels:
        if rule == "last":
            return Message("The last reading is used. If there is none yet, the value is unknown.")
        return Message("The factor has no levels, so its missing value counts as unknown.")
    if rule == "last":
        template = "The last reading is used, or the critical level ({level}) if there is none yet."
    elif rule == "normal":
        template = "A missing reading counts as normal ({level})."
    else:
        template = "A missing reading counts as critical ({level})."
    return Message(template, level=factor.levels[fallback].name)
