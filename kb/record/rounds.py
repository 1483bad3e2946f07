"""Recorded readings as a Situations sheet, with each reading holding until the next."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Array, Indices, Mask
from engine.factors import NO_LEVEL, Factor
from engine.record.levels import RecordedLevels
from kb.calendar import SECONDS_IN_AN_HOUR, clock_in
from kb.chronology import chronology
from kb.findings import Findings, Place, Remarks
from kb.reading.cells.numbers import CellError, Notation
from kb.reading.files import Input
from kb.reading.grid import BLANK, Cell, Grid
from kb.reading.situations.readings import ReadingParser
from kb.record.recall import Record
from kb.record.rows import METER
from kb.sheets.situations import DATE
from kb.wording import counted

MOMENT = ["instant", "operating_time"]


class _RecordGrid(Grid):
    """It is in no file, so its cells are known by their moments."""

    def at(self, row: int, column: int) -> Place:
        moment = self.rows[row][0] or f"operating time {self.rows[row][1]}"
        return Place(self.file, spot=f"the readings of {moment}" if row else "the record")


@dataclass(frozen=True)
class Rounds:
    """One row for each moment at which anything was read, the earliest first.

    For each column: the `cells` that hold, the `ages` in hours of their values, and where a later
    reading was missing (`gaps`).
    """

    name: str
    dates: list[str]
    times: Array
    cells: Mapping[str, list[Cell]]
    ages: Mapping[str, Array]
    gaps: Mapping[str, Mask]

    def take(self, rows: slice) -> "Rounds":
        own = {
            name: {key: values[rows] for key, values in getattr(self, name).items()}
            for name in ("cells", "ages", "gaps")
        }
        return replace(self, dates=self.dates[rows], times=self.times[rows], **own)  # type: ignore[arg-type]

    def as_input(self, blank: Mapping[str, Mask]) -> Input:
        columns: list[list[Cell]] = [
            list(self.dates),
            [BLANK if math.isnan(time) else time for time in self.times.tolist()],
        ]
        for name, cells in self.cells.items():
            pairs = zip(cells, blank[name].tolist(), strict=True) if name in blank else None
            columns.append([BLANK if is_blank else c for c, is_blank in pairs] if pairs else cells)
        rows = [[DATE.name, METER, *self.cells], *map(list, zip(*columns, strict=True))]
        return Input(self.name, "frames", frames=(_RecordGrid(self.name, "", rows),))


def _cells(frame: pd.DataFrame, unit: str) -> list[Any]:
    """A number that was recorded in another unit carries it, to be converted or refused."""
    pairs = zip(frame["value"].tolist(), frame["unit"].tolist(), strict=True)
    return [
        f"{value!r} {own}" if isinstance(value, float) and own and unit and own != unit else value
        for value, own in pairs
    ]


def _times(record: Record, frame: pd.DataFrame) -> Array:
    told = record.calendar.time_at(frame["instant"].to_numpy())
    return np.where(frame["date"].isna(), frame["operating_time"].to_numpy(), told)


def rounds_of(record: Record, since: float) -> Rounds:
    """From the last moment at or before that operating time."""
    model, zone = record.model, record.model.settings.time_zone
    series = record.series(record.names, since)
    moments = pd.concat(series.values()).sort_values("id").drop_duplicates(MOMENT, keep="last")
    instants, times = moments["instant"].to_numpy(), _times(record, moments)
    order = chronology(instants, times, record.calendar).order
    moments, instants, times = moments.iloc[order], instants[order], times[order]
    position = pd.MultiIndex.from_frame(moments[MOMENT].fillna(math.inf))
    pace = record.calendar.pace
    units = {factor.id: factor.unit for factor in model.factors}
    cells, ages, gaps = {}, {}, {}
    for name in [*units, *(name for name in series if name not in (*units, METER))]:
        own = series.get(name, moments[:0])
        at = position.get_indexer(pd.MultiIndex.from_frame(own[MOMENT].fillna(math.inf)))
        values = np.full(len(moments) + 1, BLANK, object)
        values[at] = _cells(own, units.get(name, ""))
        read, given = (_last(rows, len(moments)) for rows in (at[own["value"].notna()], at))
        seconds = instants - instants[read]
        seconds = np.where(np.isnan(seconds), (times - times[read]) * pace, seconds)
        cells[name], gaps[name] = values[read].tolist(), given > read
        ages[name] = np.where(read < 0, np.nan, seconds / SECONDS_IN_AN_HOUR)
    dates = [
        clock_in(at, zone).isoformat(" ") if date and zone else date or BLANK
        for date, at in zip(moments["date"].tolist(), instants.tolist(), strict=True)
    ]
    first = np.flatnonzero(times <= since)[-1:] if since < math.inf else [len(times) - 1]
    return Rounds(record.name, dates, times, cells, ages, gaps).take(
        slice(max(first, default=0), None)
    )


@lru_cache(maxsize=4)
def latest_round(record: Record) -> Rounds:
    """A record never changes, and each what-if on it begins here."""
    return rounds_of(record, math.inf)


def _last(rows: Indices, count: int) -> Indices:
    """For each row, the last of these at or before it, or -1."""
    marks = np.full(count, -1)
    marks[rows] = rows
    return np.maximum.accumulate(marks)


@lru_cache(maxsize=1)
def _series_since(
    record: Record, factors: tuple[str, ...], since: float
) -> dict[str, pd.DataFrame]:
    return record.series(factors, since)


def recorded_levels(
    record: Record, factors: list[int], span: tuple[float, float], rule: str, findings: Findings
) -> RecordedLevels:
    """A missing reading counts as the rule says, and as critical where the rule is to refuse."""
    wanted = {record.model.factors[index].id: index for index in factors}
    readings = {}
    for name, frame in _series_since(record, tuple(wanted), span[0]).items():
        factor, times = record.model.factors[wanted[name]], _times(record, frame)
        order = np.lexsort((frame["instant"].to_numpy(), times))
        cells = _cells(frame.iloc[order], factor.unit)
        known = {cell: _level(record, factor, cell, findings) for cell in set(cells)}
        levels = np.array([known[cell] for cell in cells], int)
        kept = ~np.isnan(times[order]) & ((levels != NO_LEVEL) | (rule != "last"))
        if gaps := int((kept & (levels == NO_LEVEL) & (times[order] < span[1])).sum()):
            findings.warn(
                Place(record.name),
                "{factor} is missing in {readings} since a test. For the hidden failures that have "
                "gathered, it counts as {level} there.",
                factor=factor.id,
                readings=counted(gaps, "past reading"),
                level=factor.levels[0 if rule == "normal" else factor.critical].name,
            )
        levels[levels == NO_LEVEL] = 0 if rule == "normal" else factor.critical
        readings[wanted[name]] = times[order][kept], levels[kept]
    return RecordedLevels.of(readings)


def _level(record: Record, factor: Factor, cell: Cell | None, findings: Findings) -> int:
    try:
        read = None if cell is None else ReadingParser(factor, Notation())(cell, Remarks().warn)
    except CellError:
        findings.warn(
            Place(record.name),
            "some past readings of {factor} fit none of its levels now, and count as missing. "
            "Record them again as they would be given today.",
            factor=factor.id,
        )
        return NO_LEVEL
    return read[0] if isinstance(read, tuple) else NO_LEVEL
