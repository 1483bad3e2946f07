"""From a Situations sheet, and the options given with it, to a log."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from engine.arrays import Array, Indices
from engine.model import Model
from engine.situations import Situations
from kb.calendar import Calendar, label_of
from kb.chronology import Chronology, chronology
from kb.findings import Findings, Warn
from kb.indexes import factor_index
from kb.log import Log
from kb.reading.cells import values
from kb.reading.files import Input, Source, open_input
from kb.reading.grid import Cell
from kb.reading.situations import times
from kb.reading.situations.columns import LogTable
from kb.reading.situations.given import Given, Overrides
from kb.reading.situations.layout import refuse_empty
from kb.reading.situations.long import LongLog
from kb.reading.situations.moments import (
    Moments,
    as_shown,
    check_zones,
    instants_of,
    read_moments,
    time_is_the_clock,
)
from kb.reading.situations.opening import check_some_factor_is_read, open_log
from kb.reading.situations.readings import read_readings
from kb.reading.situations.service import read_out_of_service, read_switches
from kb.sheets.situations import INTERVAL, LABEL, OPERATING_TIME, TIME
from kb.wording import counted, listing, quoted


def read_log(
    source: Source | None,
    model: Model,
    overrides: Overrides,
    findings: Findings,
    known: Calendar | None = None,
) -> Log:
    """`known` has further pairs of date and operating time, for rows that have only a date."""
    settings = model.settings
    sheet, clock, instants = None, False, np.full(1, np.nan)
    moments: Moments = [None]
    if source is not None:
        opened = open_input(source)
        sheet, clock, moments, instants = open_dated_log(opened, model, overrides, findings)
        del opened  # The file's bytes, which may be many.
    given = Given(model, sheet, overrides, findings)
    column = times.operating_time_column(given, clock)
    stated = times.read_times(given, column, OPERATING_TIME)
    calendar = Calendar.of(
        settings,
        np.append(instants, known.instants if known else []),
        np.append(stated, known.times if known else []),
    )
    sequence = chronology(instants, stated, calendar)
    levels, measured, missing = read_readings(given, sequence.order)
    time = stated
    if model.ageing or settings.started or (known and known.is_known):
        time = times.with_times_from_dates(given, column, stated, calendar.time_at(instants))
    time = times.overridden(given, time, OPERATING_TIME, "time", overrides.time)
    time = times.with_no_blank_time(given, column, time)
    interval = times.read_times(given, INTERVAL, INTERVAL)
    interval = times.overridden(given, interval, INTERVAL, "interval", overrides.interval)
    times.check_tests_fit(given, interval)
    out, turned = read_out_of_service(given), read_switches(given)
    columns = sheet.headers.ages.items() if sheet else ()
    ages = {unit: times.read_times(given, column, column) for unit, column in columns}
    findings.raise_errors()

    readings = _with_typical(model, levels, measured)
    interval[np.isnan(interval)] = model.settings.interval
    situations = Situations(model.factors, levels, readings, time, interval, turned=turned)
    for unit, where in out.items():
        situations = situations.with_service(model.ids(unit), out=True, where=where)
    # The larger group first, so that the more particular age is the one that stays.
    for unit in sorted(ages, key=lambda u: (u in model.event_index, -len(model.members[u]))):
        situations = situations.with_age(model.ids(unit), ages[unit], ~np.isnan(ages[unit]))
    times.check_time_rises(given, stated, sequence.order, instants)
    dates = as_shown(moments, settings.time_zone)
    labels = _labels(given, dates, clock)
    if sheet:
        _report_guesses(sheet, sequence, labels)
    return Log(
        source=sheet.table.grid.file if sheet else "",
        situations=situations,
        labels=labels,
        dates=dates,
        instants=instants,
        stated_times=stated,
        calendar=calendar,
        order=sequence.order,
        measured=measured,
        missing=missing,
        out_of_service=out,
        ages=ages,
        what_if=given.what_if,
    )


def open_dated_log(
    source: Input, model: Model, overrides: Overrides, findings: Findings
) -> tuple[LogTable, bool, Moments, Array]:
    """The table, whether its time column is the clock, and each situation's moment and instant."""
    sheet, records = open_log(source, model, findings)
    clock = time_is_the_clock(sheet, model)
    moments: Moments = read_moments(sheet, clock)
    check_zones(sheet, moments, model.settings.time_zone)
    if records:
        sheet = long = LongLog(sheet, records, moments, model.settings)
        moments, instants = long.moments, long.instants
    else:
        instants = instants_of(moments, model.settings.time_zone)
    index = factor_index(model)
    overridden = {index.find(str(name)) for name in overrides.readings}
    check_some_factor_is_read(sheet, [f.id for f in model.factors if f.id not in overridden])
    if not len(sheet):
        findings.raise_errors()
        refuse_empty(sheet.table.grid.place)
    return sheet, clock, moments, instants


def _with_typical(model: Model, levels: Indices, measured: Array) -> Array:
    """Where only a level is known, its typical reading. With none to fill in, it is no copy."""
    readings = measured
    for row, factor in enumerate(model.factors):
        typical = np.array([level.typical for level in factor.levels] or [np.nan])[levels[row]]
        if (unmeasured := np.isnan(measured[row]) & ~np.isnan(typical)).any():
            readings = measured.copy() if readings is measured else readings
            readings[row, unmeasured] = typical[unmeasured]
    return readings


def _name(cell: Cell, _: Warn) -> str | None:
    return values.short_text(cell) or None


def _report_guesses(sheet: LogTable, sequence: Chronology, labels: Sequence[str]) -> None:
    grid, last = sheet.table.grid, sequence.order[-1]
    latest = quoted(labels[last])
    if len(sequence.unplaced):
        sheet.findings.warn(
            grid.at_row(sheet.rows[sequence.unplaced[0]]),
            "no date or operating time places {situations} among the others, so the order is a "
            "guess from the order of the rows, and {latest} is taken as the latest. Fill in the "
            "date or the operating time.",
            situations=counted(len(sequence.unplaced), "situation"),
            latest=latest,
        )
    elif len(sequence.rivals):
        sheet.findings.warn(
            grid.at_row(sheet.rows[last]),
            "{situations} share the latest moment, so the order is a guess from the order of the "
            "rows, and {latest} is taken as the latest. Add the time of day, or the operating "
            "time.",
            situations=counted(len(sequence.rivals), "situation"),
            latest=latest,
        )


def _labels(given: Given, moments: Sequence[datetime | None], clock: bool) -> list[str]:
    if given.sheet is None:
        return ["what-if" if given.what_if else "normal"]
    names = given.column(LABEL, _name)
    given.findings.raise_errors()
    clocks = given.sheet.cells(TIME) if clock else None
    labels = []
    for row, (name, moment) in enumerate(zip(names, moments, strict=True)):
        if not name and moment:
            name = label_of(moment)
        if not name and clocks:
            name = values.text(clocks[row])
        labels.append(name or str(row + 1))
    if repeated := [label for label, times in Counter(labels).items() if times > 1]:
        given.findings.warn(
            given.sheet.table.grid.place,
            "several situations are called {names}. Each has its row added to its name.",
            names=listing(repeated, most=3),
        )
        numbered, twins = zip(labels, given.sheet.rows, strict=True), set(repeated)
        labels = [f"{label} (row {n + 1})" if label in twins else label for label, n in numbered]
    return labels
