"""Reads when a maintenance job runs: its duration, its start and its window.

The window is the job's earliest start and latest finish. A job with a start and a finish lasts from
the one to the other, because a planning tool's duration leaves out nights and weekends. A milestone
is a row that lasts no time. All results are in operating time.
"""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from engine.profile.timeline import is_after
from engine.state.clock import Clock, instant
from kb.common.findings import Findings, PendingWarnings, Warn
from kb.common.wording import with_unit
from kb.reading.cells import dates, values
from kb.reading.cells.numbers import CellError, Notation
from kb.reading.files.grid import Cell, Formatted
from kb.reading.schedule.durations import is_estimate, parse_duration
from kb.reading.schedule.job_effects import has_effects
from kb.reading.tables.date_columns import DateReader, OperatingTimeReader
from kb.reading.tables.table import HeadedGrid
from kb.sheets.rows import Row
from kb.sheets.schedule import DURATION, SCHEDULE

MOMENT_COLUMNS = ("start", "finish", "earliest", "latest")


@dataclass(frozen=True)
class ScheduleHorizon:
    """The clock and the default time limits that are used to read a maintenance schedule.

    `clock` converts dates to operating times. `earliest` and `latest` are the default earliest
    start and latest finish, in operating time, of a job with no fixed start. Each may be None.
    """

    clock: Clock
    earliest: float | None
    latest: float | None


class _StatedTime(NamedTuple):
    """A cell's operating `time`, and its date in Unix seconds if the cell holds a date."""

    time: float
    instant: float | None

    def is_after(self, other: "_StatedTime") -> bool:
        """Return whether this moment is later than `other`.

        Dates are compared if both have one. While the plant is shut down, different dates have the
        same operating time.
        """
        if self.instant is None or other.instant is None:
            return is_after(self.time, other.time)
        return self.instant > other.instant


class JobTiming(NamedTuple):
    """How long a job lasts, and the operating times that its row gives.

    `duration` is 0 for a milestone. `is_cut_short` is set if the row's own duration is longer than
    the time from its start to its finish.
    """

    duration: float
    start: float | None
    earliest: float | None
    latest: float | None
    is_cut_short: bool


@dataclass(frozen=True)
class TimingReader:
    """A reader for the cells of a Schedule sheet that say when each job runs.

    `date_readers` has a reader for each column that can hold dates, by the column's position.
    """

    time_unit: str
    horizon: ScheduleHorizon
    table: HeadedGrid
    notation: Notation
    date_readers: Mapping[int, DateReader]

    def read(self, row: Row, findings: Findings) -> JobTiming | None:
        """Read when the job in a row runs, or report the errors and return None."""
        times = {}
        for key in MOMENT_COLUMNS:
            if key in row.values and not values.has_no_value(row[key]):
                warn = partial(findings.warn, row.place(key))
                try:
                    times[key] = self._time(key, row[key], warn, end_of_day=key == "finish")
                except CellError as error:
                    row.reject(key, findings, error.template, **error.values)
        stated = None
        if "finish" in times or "finish" in row.rejected:
            with contextlib.suppress(CellError):
                stated = self._duration(row, PendingWarnings().warn)
            is_valid = row.rejected.isdisjoint({"start", "finish"})
            duration = self._time_to_finish(row, times, stated, findings) if is_valid else None
        else:
            duration = self._needed_duration(row, findings)
        if duration is None or not row.rejected.isdisjoint(MOMENT_COLUMNS):
            return None
        start, earliest, latest = (
            times[key].time if key in times else None for key in ("start", "earliest", "latest")
        )
        return JobTiming(duration, start, earliest, latest, is_after(stated or 0, duration + 1e-9))

    def _column(self, key: str) -> tuple[int, str]:
        """Return the position of the column named `key`, and the unit that its header states."""
        position = self.table.positions(SCHEDULE.headers[key])[0]
        return position, self.table.known_columns[position][1]

    def _time(self, key: str, cell: Cell, warn: Warn, *, end_of_day: bool = False) -> _StatedTime:
        """Parse a date or an operating time in the column `key`.

        A date alone means 00:00, or 24:00 if `end_of_day` is set.
        """
        position, header_unit = self._column(key)
        clock, reader = self.horizon.clock, self.date_readers[position]
        date = reader.date(cell) if dates.is_date(cell) else None
        if date and end_of_day and dates.is_whole_day(cell):
            cell, reader = f"{date:%Y-%m-%d} 24:00", replace(reader, zone=date.tzinfo)
            date = reader.date(cell)
        near = self.horizon.earliest or clock.times.max(initial=0.0)
        parse = OperatingTimeReader(clock, self.time_unit, reader, self.notation, header_unit, near)
        time, seconds = parse(cell, warn) or 0.0, instant(date, clock.zone) if date else None
        if key == "start" and seconds and clock.instant_at(np.array([time]))[0] - seconds > 60:
            warn(
                "the plant was not running on this date, so the job is assessed from when the "
                "plant ran again. Check the date if you did not expect this."
            )
        return _StatedTime(time, seconds)

    def _duration(self, row: Row, warn: Warn) -> float | None:
        if row["duration"] is None:
            return None
        _, header_unit = self._column("duration")
        return parse_duration(row["duration"], header_unit, self.time_unit, self.notation, warn)

    def _needed_duration(self, row: Row, findings: Findings) -> float | None:
        """Return the duration of a row that has no finish, or report an error and return None."""
        key = "duration" if "duration" in self.table.names else "finish"
        warn = partial(findings.warn, row.place(key))
        try:
            duration = self._duration(row, warn)
            if duration is None:
                raise CellError(
                    "{column} is blank. Give the job a duration, or a start and a finish.",
                    column=key,
                )
            # A 0 in a row that changes the plant is more likely a mistake than a milestone.
            if duration or has_effects(row):
                values.check_bounds(duration, DURATION)
        except CellError as error:
            if key not in row.rejected:
                row.reject(key, findings, error.template, **error.values)
            return None
        if duration and is_estimate(row["duration"]):
            warn(
                "the job is taken to last {duration} with no break. If your planning tool counts "
                "only working time, the job lasts longer. Give its start and finish.",
                duration=with_unit(duration, self.time_unit),
            )
        return duration

    def _time_to_finish(
        self, row: Row, times: Mapping[str, _StatedTime], stated: float | None, findings: Findings
    ) -> float | None:
        """Return the time from a row's start to its finish, or report an error and return None.

        `stated` is the row's own duration, if that can be read.
        """
        start, finish, cell = times.get("start"), times["finish"], row["finish"]
        if start is None:
            if stated == 0:  # Primavera exports a milestone with only a finish.
                return 0.0
            row.reject(
                "finish",
                findings,
                "the job has a finish, but no start. Fill in start. If this is the end of a window "
                'in which Hazardcast may schedule the job, put it under "latest" instead.',
            )
            return None
        is_whole_day = finish.instant is not None and dates.is_whole_day(cell)
        # A finish on the day before the start ends at 24:00, which may be the very start.
        if start.is_after(finish) or (is_whole_day and not finish.is_after(start)):
            row.reject(
                "finish", findings, "the job finishes before it starts. Check start and finish."
            )
            return None
        if is_whole_day and stated == 0:
            day_begins = self._time("finish", cell, PendingWarnings().warn)
            if not day_begins.is_after(start):
                return 0.0
        has_clock = start.instant is not None and not dates.is_whole_day(row["start"])
        if is_whole_day and has_clock and isinstance(cell, Formatted):
            findings.warn(
                row.place("finish"),
                "the job is taken to last until the end of this day, because a spreadsheet stores "
                "00:00 in the same way as a date alone. If it ends at 00:00, give the day before.",
            )
        return round(finish.time - start.time, 10) if is_after(finish.time, start.time) else 0.0

    def window(self, row: Row, timing: JobTiming, findings: Findings) -> tuple[float, float] | None:
        """Return a job's earliest start and latest finish, or report an error and return None.

        If the job has a fixed start, the result is that start and the time at which the job ends.
        """
        duration, start, earliest, latest, _ = timing
        error = findings.error
        if start is None and earliest is None and latest is None:
            error(
                row.place("start" if "start" in self.table.names else "job"),
                "the job has neither a start nor a window. Fill in start, or earliest and latest.",
            )
            return None
        first_start = next(
            (t for t in (start, earliest, self.horizon.earliest) if t is not None), None
        )
        if latest is None:
            latest = self.horizon.latest if start is None else start + duration
        place = row.place("earliest" if timing.latest is None else "latest")
        if first_start is None or latest is None:
            error(place, "the window is open at one end. Fill in both earliest and latest.")
        elif earliest is not None and is_after(earliest, first_start):
            error(
                row.place("start"),
                "the job starts before its earliest allowed start. Change either start or "
                "earliest.",
            )
        elif latest < first_start:
            error(
                place,
                "the job must end by operating time {end:.10g}, before it can start at "
                "{start:.10g}. Check its start, earliest and latest.",
                end=latest,
                start=first_start,
            )
        elif is_after(first_start + duration, latest):
            error(
                place,
                "the job takes {duration}, and does not fit in the {room} before its latest "
                "finish. Widen the window, or shorten the job.",
                duration=with_unit(duration, self.time_unit),
                room=with_unit(latest - first_start, self.time_unit),
            )
        else:
            return first_start, latest if start is None else start + duration
        return None
