"""From a Situations sheet, and the options given with it, to a log."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np

from engine.arrays import Array, Indices, Mask
from engine.factors import NO_LEVEL
from engine.model import Model
from engine.situations import Situations
from kb.findings import NOWHERE, Findings, Message, Place, Warn
from kb.log import Log, chronology
from kb.names import Index, fold_header
from kb.reading.cells import dates, values
from kb.reading.cells.numbers import CellError, Notation, Quantity, in_unit, plain_number
from kb.reading.files import Source, open_input, to_cell
from kb.reading.grid import Cell, Formatted
from kb.reading.situations.columns import FAULTY, LogTable, unit_index
from kb.reading.situations.readings import ReadingParser, fill_missing
from kb.sheets.declaration import Column
from kb.sheets.situations import DATE, INTERVAL, LABEL, OPERATING_TIME, OUT_OF_SERVICE, TIME
from kb.wording import counted, listing, quoted

MOST_CELLS_NAMED = 6


@dataclass(frozen=True)
class Overrides:
    """What the user gave beside the sheet. It holds for every situation."""

    time: object = None
    interval: object = None
    missing: str | None = None
    readings: Mapping[str, object] = field(default_factory=dict)
    out_of_service: Sequence[str] = ()


def option(name: str) -> Place:
    return Place(f"option {name}")


def time_value(
    cell: Cell, column: Column, unit: str, notation: Notation, warn: Warn, header_unit: str = ""
) -> float | None:
    if not header_unit and (number := plain_number(cell)) is not None:
        return values.bounded(number, column)
    value = values.parse(cell, column, notation, warn, header_unit)
    if isinstance(value, Quantity):
        return values.bounded(in_unit(value, "time", unit), column)
    return None if value is None else float(value)


def read_log(source: Source | None, model: Model, overrides: Overrides, findings: Findings) -> Log:
    sheet = None if source is None else LogTable(open_input(source), model, findings)
    return _LogReader(model, sheet, overrides, findings).read()


@dataclass
class _LogReader:
    model: Model
    sheet: LogTable | None
    overrides: Overrides
    findings: Findings
    what_if: list[str] = field(default_factory=list)

    @property
    def count(self) -> int:
        return len(self.sheet) if self.sheet else 1

    def read(self) -> Log:
        model, sheet = self.model, self.sheet
        clock = self._time_is_the_clock()
        moments = self._dates(clock)
        order = chronology(moments)
        levels, measured, missing = self._readings(order)
        time = self._operating_time(clock)
        interval = self._times(INTERVAL, INTERVAL, "interval", self.overrides.interval)
        out = self._out_of_service()
        columns = sheet.headers.ages.items() if sheet else ()
        ages = {unit: self._times(column, column) for unit, column in columns}
        self.findings.raise_errors()

        typical = [
            np.array([level.typical for level in factor.levels] or [np.nan])[own]
            for factor, own in zip(model.factors, levels, strict=True)
        ]
        readings = np.where(np.isnan(measured), np.reshape(typical, measured.shape), measured)
        interval[np.isnan(interval)] = model.settings.interval
        situations = Situations(model.factors, levels, readings, time, interval)
        for unit, where in out.items():
            situations = situations.with_service(model.ids(unit), out=True, where=where)
        # The larger group first, so that the more particular age is the one that stays.
        for unit in sorted(ages, key=lambda u: (u in model.event_index, -len(model.members[u]))):
            situations = situations.with_age(model.ids(unit), ages[unit], ~np.isnan(ages[unit]))
        self._check_time_rises(time, order, moments)
        source, labels = sheet.table.grid.file if sheet else "", self._labels(moments, clock)
        return Log(source, situations, labels, moments, measured, missing, out, ages, self.what_if)

    def _column(self, column: Column, parse: Callable[[Cell, Warn], Any]) -> list[Any]:
        """None for a blank or absent cell, and FAULTY for one that has been reported."""
        positions = self.sheet.table.positions(column) if self.sheet else []
        return (
            self.sheet.read(positions[0], parse)
            if self.sheet and positions
            else [None] * self.count
        )

    def _option(self, name: str, value: object, parse: Callable[[Cell, Warn], Any]) -> Any:
        try:
            result = parse(to_cell(value), partial(self.findings.warn, option(name)))
            if result is None:
                raise CellError("it is blank. Give a value, or leave the option out.")
        except CellError as fault:
            self.findings.error(option(name), fault.template, **fault.values)
            return FAULTY
        return result

    def _time_is_the_clock(self) -> bool:
        def shows_a_clock(cell: Cell) -> bool:
            if isinstance(cell, Formatted):
                stamp = cell.number > values.RECENT_DAYS[0] and "date" in cell.look
                return stamp or cell.look == "duration" or dates.clock_time(cell) is not None
            return isinstance(cell, str) and ":" in cell

        return self.sheet is not None and any(map(shows_a_clock, self.sheet.cells(TIME)))

    def _dates(self, clock: bool) -> list[datetime | None]:
        texts = [*self.sheet.cells(DATE), *self.sheet.cells(TIME)] if self.sheet else []
        day_first = dates.day_comes_first(texts)

        def moment(cell: Cell, _: Warn) -> datetime | None:
            return None if values.has_no_value(cell) else dates.moment(cell, day_first)

        def clock_or_moment(cell: Cell, warn: Warn) -> Any:
            try:
                time_of_day = dates.clock_time(cell)
                return moment(cell, warn) if time_of_day is None else time_of_day
            except CellError as fault:
                raise CellError(
                    "{reason} If this is the plant's running total, name the column operating "
                    "time.",
                    reason=Message(fault.template, **fault.values),
                ) from None

        days = [None if day is FAULTY else day for day in self._column(DATE, moment)]
        if clock:
            for row, time in enumerate(self._column(TIME, clock_or_moment)):
                if isinstance(time, datetime):
                    days[row] = time
                elif (day := days[row]) and time not in (None, FAULTY):
                    days[row] = day.replace(hour=0, minute=0, second=0) + time
        return days

    def _times(self, found: Column, kind: Column, name: str = "", override: object = None) -> Array:
        """A column of times: NaN where it is blank, and infinite where it is at fault."""
        unit, sheet = self.model.settings.time_unit, self.sheet
        notation, stated = (sheet.notation, sheet.unit(found)) if sheet else (Notation(), "")
        cells = self._column(found, lambda c, w: time_value(c, kind, unit, notation, w, stated))
        if override is not None:
            value = self._option(
                name, override, lambda c, w: time_value(c, kind, unit, Notation(), w)
            )
            if value is not FAULTY and any(cell not in (None, value) for cell in cells):
                self.findings.warn(
                    option(name),
                    "{value:g} replaces the sheet's {column}.",
                    value=value,
                    column=kind.name,
                )
                self.what_if.append(f"{kind.name} {value:g}")
            cells = [value] * self.count
        return np.array([np.inf if cell is FAULTY else cell for cell in cells], float)

    def _operating_time(self, clock: bool) -> Array:
        sheet = self.sheet
        plain = sheet is not None and not clock and TIME.name in sheet.table.names
        column = OPERATING_TIME
        if sheet and plain and OPERATING_TIME.name in sheet.table.names:
            message = "the time column holds no clock times, and is not read: operating time is."
            self.findings.warn(sheet.table.grid.place, message)
        elif plain:
            column = TIME
        time = self._times(column, OPERATING_TIME, "time", self.overrides.time)
        blank = np.flatnonzero(np.isnan(time))
        if self.model.ageing and len(blank):
            if sheet is None:
                self.findings.warn(
                    NOWHERE,
                    "No operating time is given, so it is 0: all equipment counts as new. Give it "
                    "with --time.",
                )
            else:
                self.findings.error(
                    sheet.place(blank[0], column),
                    "the operating time is missing in {situations}, and the equipment ages. Fill "
                    "in an operating time column, or give --time.",
                    situations=counted(len(blank), "situation"),
                )
        time[blank] = 0.0
        return time

    def _check_time_rises(self, time: Array, order: Indices, moments: Sequence[object]) -> None:
        falls = np.flatnonzero(np.diff(time[order]) < 0)
        for before, row in zip(order[falls], order[falls + 1], strict=True):
            if self.sheet and None not in moments and moments[before] != moments[row]:
                self.findings.warn(
                    self.sheet.place(row, OPERATING_TIME),
                    "the operating time falls from {before:.10g} to {after:.10g} as the date goes "
                    "on. Check both rows.",
                    before=time[before],
                    after=time[row],
                )
                return

    def _set_readings(self) -> dict[str, Any]:
        factors = {factor.id: factor for factor in self.model.factors}
        index, readings = Index((f.id, f.name) for f in self.model.factors), {}
        for name, value in self.overrides.readings.items():
            factor = index.find(str(name))
            if factor is None:
                remedy = index.remedy(str(name)) or " Use an id from the Factors sheet."
                self.findings.error(
                    option("set"),
                    "{name} is not a factor.{remedy}",
                    name=quoted(name),
                    remedy=remedy,
                )
                continue
            readings[factor] = self._option(
                "set", value, ReadingParser(factors[factor], Notation())
            )
            self.what_if.append(f"{factor} = {value}")
        return readings

    def _readings(self, order: Indices) -> tuple[Indices, Array, Mask]:
        shape, sheet = (len(self.model.factors), self.count), self.sheet
        levels, measured, missing = (
            np.zeros(shape, int),
            np.full(shape, np.nan),
            np.zeros(shape, bool),
        )
        given = self._set_readings()
        for row, factor in enumerate(self.model.factors):
            if factor.id in given:
                cells = [given[factor.id]]
            elif sheet:
                column = sheet.headers.factors[factor.id]
                cells = self._column(
                    column, ReadingParser(factor, sheet.notation, sheet.unit(column))
                )
            else:
                continue
            stand_ins = {None: (NO_LEVEL, np.nan), FAULTY: (0, np.nan)}
            levels[row], measured[row] = np.array([stand_ins.get(c, c) for c in cells]).T
            if sheet and (levels[row] == NO_LEVEL).any():
                missing[row] = self._fill(sheet, row, order, levels[row], measured[row])
        return levels, measured, missing

    def _fill(
        self, sheet: LogTable, index: int, order: Indices, levels: Indices, measured: Array
    ) -> Mask:
        factor, rule = (
            self.model.factors[index],
            self.overrides.missing or self.model.settings.missing,
        )
        missing, counts_as = fill_missing(factor, rule, order, levels, measured)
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
        needed = not factor.levels and any(index in event.factors for event in self.model.events)
        refused = rule == "refuse" or (needed and rule != "normal" and np.isnan(measured).any())
        report = self.findings.error if refused else self.findings.warn
        report(
            sheet.place(rows[0], column),
            template,
            factor=factor.id,
            more_cells=counted(len(rows) - 1, "more cell"),
            cells=", ".join(sheet.place(row, column).cell for row in rows[1:][:MOST_CELLS_NAMED]),
            outcome=Message("Enter the readings.") if refused else counts_as,
        )
        return missing

    def _out_of_service(self) -> dict[str, Mask]:
        index, out = unit_index(self.model), dict[str, Mask]()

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
            for unit in () if found is FAULTY else found:
                if unit not in out:
                    out[unit] = np.zeros(self.count, bool)
                out[unit][where] = True

        for position in self.sheet.table.positions(OUT_OF_SERVICE) if self.sheet else ():
            for row, found in enumerate(self.sheet.read(position, units) if self.sheet else ()):
                mark(found, row)
        for name in self.overrides.out_of_service:
            mark(self._option("out-of-service", name, units), slice(None))
            self.what_if.append(f"{name} out of service")
        return out

    def _labels(self, moments: Sequence[datetime | None], clock: bool) -> list[str]:
        if self.sheet is None:
            return ["what-if" if self.what_if else "normal"]
        names = self._column(LABEL, lambda cell, _: values.text(cell))
        self.findings.raise_errors()
        clocks = self.sheet.cells(TIME) if clock else None
        labels = []
        for row, (name, moment) in enumerate(zip(names, moments, strict=True)):
            if not name and moment:
                name = moment.isoformat(" ", "seconds").removesuffix(":00").removesuffix(" 00:00")
            labels.append(name or (clocks and values.text(clocks[row])) or str(row + 1))
        if repeated := [label for label, times in Counter(labels).items() if times > 1]:
            self.findings.warn(
                self.sheet.table.grid.place,
                "several situations are called {names}. Each has its row added to its name.",
                names=listing(repeated, most=3),
            )
            numbered, twins = zip(labels, self.sheet.table.row_numbers, strict=True), set(repeated)
            labels = [
                f"{label} (row {n + 1})" if label in twins else label for label, n in numbered
            ]
        return labels
