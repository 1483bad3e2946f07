"""When each situation was: its date, its operating time, and other columns of times."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from engine.arrays import Array, Indices
from kb import limits
from kb.findings import NOWHERE, Message, Warn
from kb.reading.cells import dates, values
from kb.reading.cells.numbers import CellError, Notation, Quantity, in_unit, plain_number
from kb.reading.grid import Cell, Formatted
from kb.reading.situations.columns import FAULTY
from kb.reading.situations.given import Given, option
from kb.sheets.declaration import Column
from kb.sheets.situations import DATE, INTERVAL, OPERATING_TIME, TIME
from kb.wording import counted


def _time_value(
    cell: Cell, column: Column, unit: str, notation: Notation, warn: Warn, header_unit: str = ""
) -> float | None:
    if not header_unit and (number := plain_number(cell)) is not None:
        return values.bounded(number, column)
    value = values.parse(cell, column, notation, warn, header_unit)
    if isinstance(value, Quantity):
        return values.bounded(in_unit(value, "time", unit), column)
    return None if value is None else float(value)


def time_is_the_clock(given: Given) -> bool:
    def shows_a_clock(cell: Cell) -> bool:
        if isinstance(cell, Formatted):
            stamp = cell.number > values.RECENT_DAYS[0] and "date" in cell.look
            return stamp or cell.look == "duration" or dates.clock_time(cell) is not None
        return isinstance(cell, str) and ":" in cell

    return given.sheet is not None and any(map(shows_a_clock, given.sheet.cells(TIME)))


def read_dates(given: Given, clock: bool) -> list[datetime | None]:
    texts = [*given.sheet.cells(DATE), *given.sheet.cells(TIME)] if given.sheet else []
    day_first = dates.day_comes_first(texts)

    def moment(cell: Cell, _: Warn) -> datetime | None:
        return None if values.has_no_value(cell) else dates.moment(cell, day_first)

    def clock_or_moment(cell: Cell, warn: Warn) -> Any:
        try:
            time_of_day = dates.clock_time(cell)
            return moment(cell, warn) if time_of_day is None else time_of_day
        except CellError as fault:
            raise CellError(
                "{reason} If this is the plant's running total, name the column operating time.",
                reason=Message(fault.template, **fault.values),
            ) from None

    days = [None if day is FAULTY else day for day in given.column(DATE, moment)]
    if clock:
        for row, time in enumerate(given.column(TIME, clock_or_moment)):
            if isinstance(time, datetime):
                days[row] = time
            elif (day := days[row]) and time not in (None, FAULTY):
                days[row] = day.replace(hour=0, minute=0, second=0) + time
    return days


def read_times(
    given: Given, found: Column, kind: Column, name: str = "", override: object = None
) -> Array:
    """A column of times: NaN where it is blank, and infinite where it is at fault."""
    unit, sheet = given.model.settings.time_unit, given.sheet
    notation, stated = (sheet.notation, sheet.unit(found)) if sheet else (Notation(), "")
    cells = given.column(found, lambda c, w: _time_value(c, kind, unit, notation, w, stated))
    if override is not None:
        value = given.option(name, override, lambda c, w: _time_value(c, kind, unit, Notation(), w))
        if value is not FAULTY and any(cell not in (None, value) for cell in cells):
            given.findings.warn(
                option(name),
                "{value:g} replaces the sheet's {column}.",
                value=value,
                column=kind.name,
            )
            given.what_if.append(f"{kind.name} {value:g}")
        cells = [value] * given.count
    return np.array([np.inf if cell is FAULTY else cell for cell in cells], float)


def read_operating_time(given: Given, clock: bool) -> Array:
    sheet = given.sheet
    plain = sheet is not None and not clock and TIME.name in sheet.table.names
    column = OPERATING_TIME
    if sheet and plain and OPERATING_TIME.name in sheet.table.names:
        message = "the time column holds no clock times, and is not read: operating time is."
        given.findings.warn(sheet.table.grid.place, message)
    elif plain:
        column = TIME
    time = read_times(given, column, OPERATING_TIME, "time", given.overrides.time)
    blank = np.flatnonzero(np.isnan(time))
    if given.model.ageing and len(blank):
        if sheet is None:
            given.findings.warn(
                NOWHERE,
                "No operating time is given, so it is 0: all equipment counts as new. Give it "
                "with --time.",
            )
        else:
            given.findings.error(
                sheet.place(blank[0], column),
                "the operating time is missing in {situations}, and the equipment ages. Fill "
                "in an operating time column, or give --time.",
                situations=counted(len(blank), "situation"),
            )
    time[blank] = 0.0
    return time


def check_time_rises(given: Given, time: Array, order: Indices, moments: Sequence[object]) -> None:
    falls = np.flatnonzero(np.diff(time[order]) < 0)
    for before, row in zip(order[falls], order[falls + 1], strict=True):
        if given.sheet and None not in moments and moments[before] != moments[row]:
            given.findings.warn(
                given.sheet.place(row, OPERATING_TIME),
                "the operating time falls from {before:.10g} to {after:.10g} as the date goes "
                "on. Check both rows.",
                before=time[before],
                after=time[row],
            )
            return


def check_tests_fit(given: Given, interval: Array) -> None:
    """Each test within the interval is a step of the forecast."""
    new = given.model.as_new()
    periods = [cycle.period[0] for event in given.model.ageing for cycle in event.cycles(new)]
    longest = min(periods, default=np.inf) * limits.TESTS_IN_AN_INTERVAL
    for row in np.flatnonzero(np.isfinite(interval) & (interval > longest))[:1]:
        sheet = given.sheet if given.overrides.interval is None else None
        given.findings.error(
            sheet.place(row, INTERVAL) if sheet else option("interval"),
            "the interval holds over {most:,} proof tests of one unit. Give {longest:g} or less.",
            most=limits.TESTS_IN_AN_INTERVAL,
            longest=longest,
        )
