"""When a job runs: its duration, its start and its window, in operating time."""

import math
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cached_property

import numpy as np

from engine.profile.timeline import is_after
from kb.calendar import Calendar, instant
from kb.findings import Findings, Warn
from kb.reading.cells import dates, values
from kb.reading.cells.numbers import CellError, Notation, Quantity, in_unit
from kb.reading.grid import Cell
from kb.reading.tables import HeadedGrid
from kb.rows import Row
from kb.sheets.schedule import SCHEDULE
from kb.sheets.situations import OPERATING_TIME
from kb.wording import quoted

MOMENTS = ("start", "earliest", "latest")
_DURATION = SCHEDULE.headers["duration"]


@dataclass(frozen=True)
class Horizon:
    """How a schedule's dates are read, and what closes a window that is open at one end."""

    calendar: Calendar
    zone: tzinfo | None
    earliest: float | None
    latest: float | None


@dataclass(frozen=True)
class TimingReader:
    time_unit: str
    horizon: Horizon
    table: HeadedGrid
    notation: Notation

    def duration(self, value: float | Quantity, _: Warn) -> float:
        written = value if isinstance(value, Quantity) else Quantity(value)
        return values.bounded(in_unit(written, "time", self.time_unit), _DURATION)

    @cached_property
    def _day_first(self) -> bool | None:
        known = self.table.known.items()
        columns = [self.table.cells(at) for at, (column, _) in known if column.name in MOMENTS]
        return dates.day_comes_first(cell for column in columns for cell in column)

    def moment(self, key: str, cell: Cell, warn: Warn) -> float | None:
        """As an operating time."""
        column = replace(OPERATING_TIME, name=key)
        if values.has_no_value(cell):
            return None
        if not dates.is_date(cell):
            unit = next(unit for own, unit in self.table.known.values() if own.name == key)
            try:
                written = values.written_number(cell, column, self.notation, unit, warn)
                time = in_unit(written, "time", self.time_unit)
            except CellError:
                raise CellError(
                    "{text} is neither a date nor an operating time in {unit}. Write it as "
                    "2026-03-01 08:00, or as a number.",
                    text=quoted(values.text(cell)),
                    unit=self.time_unit,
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

    def window(self, row: Row, findings: Findings) -> tuple[float, float] | None:
        """The earliest start and the latest finish. A job with a start has no room to move."""
        start, earliest, latest = (row[key] for key in MOMENTS)
        error, duration = findings.error, row["duration"]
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
                unit=self.time_unit,
                room=latest - opens,
            )
        else:
            return opens, latest if start is None else start + duration
        return None
