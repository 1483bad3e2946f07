"""From a Situations sheet, and the options given with it, to a log."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from engine.model import Model
from engine.situations import Situations
from kb.findings import Findings
from kb.log import Log, chronology
from kb.reading.cells import values
from kb.reading.files import Source, open_input
from kb.reading.situations.columns import LogTable
from kb.reading.situations.given import Given, Overrides
from kb.reading.situations.readings import read_readings
from kb.reading.situations.service import read_out_of_service, read_switches
from kb.reading.situations.times import (
    check_tests_fit,
    check_time_rises,
    read_dates,
    read_operating_time,
    read_times,
    time_is_the_clock,
)
from kb.sheets.situations import INTERVAL, LABEL, TIME
from kb.wording import listing


def read_log(source: Source | None, model: Model, overrides: Overrides, findings: Findings) -> Log:
    sheet = None if source is None else LogTable(open_input(source), model, findings)
    given = Given(model, sheet, overrides, findings)
    clock = time_is_the_clock(given)
    moments = read_dates(given, clock)
    order = chronology(moments)
    levels, measured, missing = read_readings(given, order)
    time = read_operating_time(given, clock)
    interval = read_times(given, INTERVAL, INTERVAL, "interval", overrides.interval)
    check_tests_fit(given, interval)
    out, turned = read_out_of_service(given), read_switches(given)
    columns = sheet.headers.ages.items() if sheet else ()
    ages = {unit: read_times(given, column, column) for unit, column in columns}
    findings.raise_errors()

    typical = [
        np.array([level.typical for level in factor.levels] or [np.nan])[own]
        for factor, own in zip(model.factors, levels, strict=True)
    ]
    readings = np.where(np.isnan(measured), np.reshape(typical, measured.shape), measured)
    interval[np.isnan(interval)] = model.settings.interval
    situations = Situations(model.factors, levels, readings, time, interval, turned=turned)
    for unit, where in out.items():
        situations = situations.with_service(model.ids(unit), out=True, where=where)
    # The larger group first, so that the more particular age is the one that stays.
    for unit in sorted(ages, key=lambda u: (u in model.event_index, -len(model.members[u]))):
        situations = situations.with_age(model.ids(unit), ages[unit], ~np.isnan(ages[unit]))
    check_time_rises(given, time, order, moments)
    file = sheet.table.grid.file if sheet else ""
    labels = _labels(given, moments, clock)
    return Log(file, situations, labels, moments, measured, missing, out, ages, given.what_if)


def _labels(given: Given, moments: Sequence[datetime | None], clock: bool) -> list[str]:
    if given.sheet is None:
        return ["what-if" if given.what_if else "normal"]
    names = given.column(LABEL, lambda cell, _: values.text(cell))
    given.findings.raise_errors()
    clocks = given.sheet.cells(TIME) if clock else None
    labels = []
    for row, (name, moment) in enumerate(zip(names, moments, strict=True)):
        if not name and moment:
            name = moment.isoformat(" ", "seconds").removesuffix(":00").removesuffix(" 00:00")
        if not name and clocks:
            name = values.text(clocks[row])
        labels.append(name or str(row + 1))
    if repeated := [label for label, times in Counter(labels).items() if times > 1]:
        given.findings.warn(
            given.sheet.table.grid.place,
            "several situations are called {names}. Each has its row added to its name.",
            names=listing(repeated, most=3),
        )
        numbered, twins = zip(labels, given.sheet.table.row_numbers, strict=True), set(repeated)
        labels = [f"{label} (row {n + 1})" if label in twins else label for label, n in numbered]
    return labels
