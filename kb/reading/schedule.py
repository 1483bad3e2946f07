"""From a Schedule sheet to jobs."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cached_property, partial
from typing import Any

import numpy as np

from engine.factors import Factor
from engine.model import Model
from engine.profile.timeline import Job, is_after
from kb.calendar import Calendar, instant
from kb.findings import Findings, Place, Warn, refuse
from kb.names import Index, clean, fold
from kb.reading.cells import dates, values
from kb.reading.cells.numbers import CellError, Notation, Quantity, in_unit
from kb.reading.files import Input, Source, open_input
from kb.reading.recognition import holds_no_input, is_known_header, named_sheet
from kb.reading.sheet_rows import table_rows
from kb.reading.situations.headers import factor_index, switch_index, unit_index
from kb.reading.situations.readings import ReadingParser
from kb.reading.tables import HeadedGrid, find_table, sheet_matcher
from kb.rows import Row
from kb.sheets.schedule import SCHEDULE
from kb.sheets.situations import OPERATING_TIME, SWITCH
from kb.wording import listing, quoted

MOMENTS = ("start", "earliest", "latest")
_DURATION = SCHEDULE.headers["duration"]
# A comma parts two settings only before another name=, since it may be a decimal mark.
_BETWEEN_SETTINGS = re.compile(r"[;\r\n]|,(?=\s*[^\d\s,;=][^,;=]*=)")


@dataclass(frozen=True)
class Schedule:
    """`rows` are where the jobs stand, in their order."""

    file: str
    jobs: tuple[Job, ...]
    rows: tuple[Row, ...]


@dataclass(frozen=True)
class Horizon:
    """How a schedule's dates are read, and what closes a window that is open at one end."""

    calendar: Calendar
    zone: tzinfo | None
    earliest: float | None
    latest: float | None


def read_schedule(source: Source, model: Model, horizon: Horizon, findings: Findings) -> Schedule:
    """Raises with every fault in the sheet."""
    table = _find(open_input(source))
    columns = [table.cells(at) for at, (column, _) in table.known.items() if column.numeric]
    numbers = [[cell for cell in column if not dates.is_date(cell)] for column in columns]
    notation = Notation(table.grid.delimiter, [*numbers])
    rows = table_rows(SCHEDULE, table, notation, findings)
    reader, seen = _JobReader(model, horizon, table, notation, findings), dict[str, Row]()
    jobs = [reader.job(row) for row in rows]
    for row in rows:
        if row["job"] and (first := seen.setdefault(fold(row["job"]), row)) is not row:
            findings.error(
                row.place("job"),
                "{job} is in row {row} too. Give each job a name of its own.",
                job=quoted(row["job"]),
                row=first.number,
            )
    if not rows:
        findings.error(table.grid.place, "it has no jobs. Put one in each row under the header.")
    findings.raise_errors()
    return Schedule(table.grid.file, tuple(filter(None, jobs)), tuple(rows))


def _find(source: Input) -> HeadedGrid:
    grids = [grid for grid in source.grids(is_known_header) if not holds_no_input(grid)]
    named = [grid for grid in grids if named_sheet(grid) is SCHEDULE]
    others = [grid for grid in grids if named_sheet(grid) is None]
    tables = [t for grid in named or others if (t := find_table(grid, sheet_matcher(SCHEDULE)))]
    if not tables:
        refuse(
            Place(source.name),
            "it has no schedule. Put jobs under a header with job, duration and start, as "
            "`hazardcast template schedule` makes it.",
        )
    needed = [column.name for column in SCHEDULE.columns if column.required]
    whole = [table for table in tables if table.names >= set(needed)]
    if not whole:
        table = max(tables, key=lambda table: len(table.names))
        refuse(
            replace(table.grid.place, row=table.header_row + 1),
            "the Schedule sheet needs a column for {columns}. Add it to the header row.",
            columns=listing([name for name in needed if name not in table.names]),
        )
    if len(whole) > 1:
        refuse(
            whole[1].grid.place,
            "sheet {sheet} holds jobs too. Name the one to use Schedule.",
            sheet=whole[0].grid.sheet,
        )
    return whole[0]


@dataclass(frozen=True)
class _JobReader:
    model: Model
    horizon: Horizon
    table: HeadedGrid
    notation: Notation
    findings: Findings

    def job(self, row: Row) -> Job | None:
        """None if a cell is at fault."""
        readers: dict[str, Callable[[Row, str, Warn], Any]] = dict.fromkeys(MOMENTS, self._moment)
        readers |= {"duration": self._duration, "out_of_service": self._units, "sets": self._sets}
        for key, read in readers.items():
            if key in row.values:
                try:
                    row.values[key] = read(row, key, partial(self.findings.warn, row.place(key)))
                except CellError as fault:
                    row.reject(key, self.findings, fault.template, **fault.values)
        self._check_deeds(row)
        window = self._window(row) if row.faulty.isdisjoint({"duration", *MOMENTS}) else None
        if row.faulty or window is None:
            return None
        levels, switches = row.get("sets", ({}, {}))
        return Job(
            row["job"],
            row["duration"],
            row["start"],
            *window,
            out_of_service=row.get("out_of_service", ()),
            levels=levels,
            switches=switches,
            then=row.get("then", ""),
        )

    def _duration(self, row: Row, key: str, _: Warn) -> float:
        written = row[key] if isinstance(row[key], Quantity) else Quantity(row[key])
        return values.bounded(in_unit(written, "time", self.model.settings.time_unit), _DURATION)

    @cached_property
    def _day_first(self) -> bool | None:
        known = self.table.known.items()
        columns = [self.table.cells(at) for at, (column, _) in known if column.name in MOMENTS]
        return dates.day_comes_first(cell for column in columns for cell in column)

    def _moment(self, row: Row, key: str, warn: Warn) -> float | None:
        """As an operating time."""
        cell, column = row[key], replace(OPERATING_TIME, name=key)
        if values.has_no_value(cell):
            return None
        if not dates.is_date(cell):
            unit = next(unit for own, unit in self.table.known.values() if own.name == key)
            try:
                written = values.written_number(cell, column, self.notation, unit, warn)
                time = in_unit(written, "time", self.model.settings.time_unit)
            except CellError:
                raise CellError(
                    "{text} is neither a date nor an operating time in {unit}. Write it as "
                    "2026-03-01 08:00, or as a number.",
                    text=quoted(values.text(cell)),
                    unit=self.model.settings.time_unit,
                ) from None
            if not written.unit:
                self._doubt_day_count(time, warn)
            return values.bounded(time, column)
        at = instant(dates.moment(cell, self._day_first), self.horizon.zone)
        time = float(self.horizon.calendar.time_at(np.array([at]))[0])
        if math.isnan(time):
            raise CellError(
                "nothing tells the operating time on this date. Give an operating time instead. "
                "If the time unit is one of the clock, the setting started will do, or readings "
                "with both a date and an operating time."
            )
        if time < 0:
            raise CellError(
                "the date is before operating time 0. Check it and the setting started."
            )
        if key == "start" and self.horizon.calendar.instant_at(np.array([time]))[0] - at > 60:
            warn("the plant was not running then, so the job is judged from when it ran again.")
        return time

    def _doubt_day_count(self, time: float, warn: Warn) -> None:
        """A date that has lost its format is a plain number, which would pass for a time."""
        calendar, (low, high) = self.horizon.calendar, values.RECENT_DAYS
        if not (calendar.is_known and low <= time <= high):
            return
        day, now = dates.moment(time, None), self.horizon.earliest or calendar.times[-1]
        as_date = calendar.time_at(np.array([instant(day, self.horizon.zone)]))[0]
        if abs(as_date - now) < abs(time - now):
            warn(
                "{time:.10g} is read as an operating time, but it is also how a spreadsheet counts "
                "{date:%Y-%m-%d}. If that date was meant, write it so.",
                time=time,
                date=day,
            )

    @cached_property
    def _indexes(self) -> tuple[Index, Index]:
        return unit_index(self.model), Index(self.model.gates.items())

    def _units(self, row: Row, key: str, _: Warn) -> tuple[str, ...]:
        (units, gates), found = self._indexes, []
        for name in row[key]:
            if unit := units.find(name) or gates.find(name):
                found.append(unit)
            elif not values.has_no_value(name):
                known = Index((each, None) for each in (*self.model.units, *self.model.gates))
                raise CellError(
                    "{name} is not an event, a group or a gate.{remedy}",
                    name=quoted(name),
                    remedy=known.remedy(name)
                    or " Use an id from the Events, Groups or Gates sheet.",
                )
        return tuple(dict.fromkeys(found))

    def _sets(self, row: Row, key: str, warn: Warn) -> tuple[dict[int, Any], dict[str, bool]]:
        model, levels, switches = self.model, dict[int, Any](), dict[str, bool]()
        positions = {factor.id: index for index, factor in enumerate(model.factors)}
        for part in _BETWEEN_SETTINGS.split(row[key]):
            if values.has_no_value(part):
                continue
            name, _, value = map(clean, part.partition("="))
            factor, switch = factor_index(model).find(name), switch_index(model).find(name)
            if not name or values.has_no_value(value):
                raise CellError(
                    "{text} sets nothing. Write factor=level, factor=reading or switch=on.",
                    text=quoted(clean(part)),
                )
            if positions.get(factor or "") in levels or switch in switches:
                raise CellError("{name} is set twice. Keep one of them.", name=name)
            if factor:
                levels[positions[factor]] = self._level(
                    model.factors[positions[factor]], value, warn
                )
            elif switch:
                state = values.parse(
                    value, replace(SWITCH, name="state of a switch"), self.notation, warn
                )
                switches[switch] = state == "on"
            else:
                known = Index((each, None) for each in (*positions, *model.switches))
                raise CellError(
                    "{name} is not a factor or a switch.{remedy}",
                    name=quoted(name),
                    remedy=known.remedy(name) or " Use an id from the Factors sheet.",
                )
        return levels, switches

    def _level(self, factor: Factor, value: str, warn: Warn) -> tuple[int, float]:
        found = ReadingParser(factor, self.notation)(value, warn)
        if not isinstance(found, tuple):
            raise CellError("{why} Give a reading or a level.", why=found)
        level, reading = found
        return level, factor.typical(level) if math.isnan(reading) else reading

    def _check_deeds(self, row: Row) -> None:
        if not row.faulty.isdisjoint({"out_of_service", "sets", "then"}):
            return
        units = row.get("out_of_service", ())
        if row["then"] and not any(unit in self.model.units for unit in units):
            row.reject(
                "then",
                self.findings,
                "no event or group is out of service in this job, so none can be {then}. Name it "
                "under out of service, or clear this cell.",
                then=row["then"],
            )
        elif not units and not any(row.get("sets", ())):
            self.findings.warn(
                row.place("job"),
                "this job takes nothing out of service and sets nothing, so it adds no risk.",
            )

    def _window(self, row: Row) -> tuple[float, float] | None:
        """The earliest start and the latest finish. A job with a start has no room to move."""
        start, earliest, latest = (row[key] for key in MOMENTS)
        error, duration = self.findings.error, row["duration"]
        if start is None and earliest is None and latest is None:
            error(
                row.place("start" if "start" in self.table.names else "job"),
                "the job has neither a start nor a window. Fill in start, or earliest and latest.",
            )
            return None
        opens = next((t for t in (start, earliest, self.horizon.earliest) if t is not None), None)
        if latest is None:
            latest = self.horizon.latest if start is None else start + duration
        place = row.place("earliest" if row["latest"] is None else "latest")
        if opens is None or latest is None:
            error(place, "the window is open at one end. Fill in both earliest and latest.")
        elif earliest is not None and is_after(earliest, opens):
            error(row.place("start"), "the job starts before its earliest. Change either.")
        elif latest < opens:
            error(
                place,
                "the job must end by operating time {end:.10g}, before it can start at "
                "{start:.10g}. Check its start, earliest and latest.",
                end=latest,
                start=opens,
            )
        elif is_after(opens + duration, latest):
            error(
                place,
                "the job takes {duration:.6g} {unit}, and does not fit the {room:.6g} that it has "
                "before its latest finish. Widen the window, or shorten the job.",
                duration=duration,
                unit=self.model.settings.time_unit,
                room=latest - opens,
            )
        else:
            return opens, latest if start is None else start + duration
        return None
