"""Reads and checks a log's columns of times: the operating time, the interval and the ages.

All times are in the model's time unit. NaN marks a blank cell. Infinity marks a cell whose error
has been reported, so that it is not reported again as a blank.
"""

import re

import numpy as np

from engine.numerics.arrays import Array, Indices
from engine.state.clock import Clock
from kb.common import limits
from kb.common.findings import Warn
from kb.common.wording import counted, with_unit
from kb.reading.cells import values
from kb.reading.cells.numbers import Notation, Quantity, in_unit, plain_number
from kb.reading.cells.plant_clock import find_meter_error
from kb.reading.files.grid import Cell
from kb.reading.situations.inputs import LogInputs, option_place
from kb.reading.situations.log_table import INVALID, Parser
from kb.sheets.declaration import Column
from kb.sheets.situations import INTERVAL, OPERATING_TIME, TIME

_THREE_DECIMALS = re.compile(r"[0-9]{4,15}\.[0-9]{3}")
"""A number such as 1234.567. After four digits, the point cannot be a thousands separator.

A log of meter readings has many such numbers, so they skip the general parser.
"""


def _parse_time(
    cell: Cell, column: Column, unit: str, notation: Notation, warn: Warn, header_unit: str = ""
) -> float | None:
    """Parse a cell as a time in the model's time `unit`. Return None for a blank cell."""
    if not header_unit and (number := plain_number(cell)) is not None:
        return values.check_bounds(number, column)
    if not header_unit and isinstance(cell, str) and _THREE_DECIMALS.fullmatch(cell):
        return values.check_bounds(float(cell), column)
    value = values.parse(cell, column, notation, warn, header_unit)
    if isinstance(value, Quantity):
        return values.check_bounds(in_unit(value, "time", unit), column)
    return None if value is None else float(value)


def read_times(inputs: LogInputs, column: Column, kind: Column) -> Array:
    """Read a log's column of times, such as operating times, in the model's time unit.

    `kind` is the column definition that gives the allowed range. The result is NaN for a blank
    cell, and infinity for a cell whose error has been reported.
    """
    unit, sheet = inputs.model.settings.time_unit, inputs.sheet
    if sheet is None:
        return np.full(1, np.nan)

    def parser(header_unit: str) -> Parser:
        return lambda cell, warn: _parse_time(cell, kind, unit, sheet.notation, warn, header_unit)

    cells = sheet.read_with_units(column, parser)
    return np.array([np.inf if cell is INVALID else cell for cell in cells], float)


def override_times(
    inputs: LogInputs, times: Array, kind: Column, name: str, override: object
) -> Array:
    """Return `times` with every item replaced by `override`, or unchanged if `override` is None.

    `override` is the value of the command option `name`, such as "time". `kind` is the definition
    of the log's column for these times. Warn if a different value from the log is replaced.
    """
    if override is None:
        return times
    unit = inputs.model.settings.time_unit
    value = inputs.parse_option(
        name, override, lambda cell, warn: _parse_time(cell, kind, unit, Notation(), warn)
    )
    if value is INVALID:
        return np.full(inputs.count, np.inf)
    if (times[~np.isnan(times)] != value).any():
        inputs.findings.warn(
            option_place(name),
            "this option's value, {value:g}, replaces the sheet's {column}.",
            value=value,
            column=kind.name,
        )
        inputs.what_if_texts.append(f"{kind.name} {value:g}")
    return np.full(inputs.count, value)


def operating_time_column(inputs: LogInputs, is_clock: bool) -> Column:
    """Return the column from which to read a log's operating times, normally "operating time".

    If that is absent, a column "time" is used, unless it holds times of day or dates (`is_clock`).
    """
    sheet = inputs.sheet
    if sheet is None or is_clock or not sheet.has(TIME):
        return OPERATING_TIME
    if not sheet.has(OPERATING_TIME):
        return TIME
    message = (
        "the time column holds no clock times, and is not read. The operating time column is used "
        "instead. Remove the time column if you do not need it."
    )
    inputs.findings.warn(sheet.table.grid.place, message)
    return OPERATING_TIME


def fill_times_from_dates(
    inputs: LogInputs, column: Column, stated: Array, from_dates: Array
) -> Array:
    """Return the `stated` operating times, with each NaN replaced by the item in `from_dates`.

    `from_dates` has the operating time calculated from each row's date, or NaN. A negative
    replacement is an error, unless the option --time overrides all the operating times.
    """
    filled = np.flatnonzero(np.isnan(stated) & ~np.isnan(from_dates))
    if inputs.sheet is None or not len(filled):
        return stated
    if inputs.overrides.time is not None:
        return np.where(np.isnan(stated), from_dates, stated)
    if len(early := filled[from_dates[filled] < 0]):
        inputs.findings.error(
            inputs.sheet.place(early[0], inputs.sheet.date_column),
            "the date is before operating time 0 in {situations}. Check the date and the setting "
            '"started", or fill in the operating time.',
            situations=counted(len(early), "situation"),
        )
    elif np.isfinite(stated).any():
        inputs.findings.warn(
            inputs.sheet.place(filled[0], column),
            "the operating time is blank in {situations}, and is worked out from the date. Fill "
            "it in if you know the true value.",
            situations=counted(len(filled), "situation"),
        )
    return np.where(np.isnan(stated), from_dates, stated)


def fill_blank_times(inputs: LogInputs, column: Column, time: Array) -> Array:
    """Return the operating times with 0 in place of each blank.

    A blank in the sheet is reported as an error if the model has equipment that ages.
    """
    blank = np.flatnonzero(np.isnan(time))
    if inputs.sheet and inputs.model.ageing_events and len(blank):
        inputs.findings.error(
            inputs.sheet.place(blank[0], column),
            "the operating time is missing in {situations}, and it is needed because the "
            "equipment ages. Fill in an operating time column, or give --time. If the time unit "
            'is a duration such as hours, you can instead give dates and the setting "started".',
            situations=counted(len(blank), "situation"),
        )
    return np.where(np.isnan(time), 0.0, time)


def check_meter(
    inputs: LogInputs, column: Column, clock: Clock, instants: Array, times: Array
) -> None:
    """Report an error if a row's operating time is impossible on its date.

    For example, the operating time cannot grow faster than the calendar time.
    """
    if inputs.sheet and (problem := find_meter_error(clock, instants, times)):
        row, message = problem
        inputs.findings.error(inputs.sheet.place(row, column), message.template, **message.values)


def check_time_rises(inputs: LogInputs, time: Array, order: Indices, instants: Array) -> None:
    """Warn about the first row in which the operating time falls although the date is later."""
    rows = order[np.isfinite(instants[order]) & np.isfinite(time[order])]
    falls = np.flatnonzero(np.diff(time[rows]) < 0)
    if inputs.sheet and len(falls):
        before, row = rows[falls[0]], rows[falls[0] + 1]
        inputs.findings.warn(
            inputs.sheet.place(row, OPERATING_TIME),
            "the operating time falls from {before:.10g} to {after:.10g}, although the date is "
            "later. Check both rows.",
            before=time[before],
            after=time[row],
        )


def check_test_count(inputs: LogInputs, interval: Array) -> None:
    """Report an error if the period to forecast (`interval`) has too many tests of one unit.

    The number is limited because each test adds a step to the calculation.
    """
    model = inputs.model
    periods = (event.partial_test_period or event.test_period for event in model.ageing_events)
    longest = min(filter(None, periods), default=np.inf) * limits.MAX_TESTS_PER_INTERVAL
    too_long = np.flatnonzero(np.isfinite(interval) & (interval > longest))
    if len(too_long):
        sheet = inputs.sheet if inputs.overrides.interval is None else None
        inputs.findings.error(
            sheet.place(too_long[0], INTERVAL) if sheet else option_place("interval"),
            "the forecast interval contains more than {most:,} partial or proof tests of one "
            "unit. Give {longest} or less.",
            most=limits.MAX_TESTS_PER_INTERVAL,
            longest=with_unit(longest, model.settings.time_unit),
        )
