"""Finds the unread columns of a log that could change the answer.

These hold quality flags, machines, other dates or times of day. A column is judged by its header
and by its cells. In a long log, only the rows of known tags count. A large log may have many unread
columns, so a column is searched only until it has shown `SAMPLE_SIZE` different values.
"""

import contextlib
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from engine.numerics.arrays import Indices
from kb.common.findings import Message
from kb.reading.cells import dates, values
from kb.reading.cells.numbers import CellError, plain_number
from kb.reading.files.grid import BLANK, Cell
from kb.reading.situations import quality
from kb.reading.situations.headers import LogHeaders
from kb.reading.situations.layout import LongColumns
from kb.reading.situations.timestamps import ANOTHER_DATE, holds_timestamps
from kb.reading.tables import questions
from kb.reading.tables.hints import header_words
from kb.reading.tables.questions import SAMPLE_SIZE, listed, mostly, words_in
from kb.reading.tables.table import HeadedGrid, identify_header
from kb.sheets.declaration import NOTE
from kb.sheets.situations import DATE, LABEL, OPERATING_TIME, TIME

_ROWS_AT_ONCE = 2000
_NEARBY = timedelta(days=2)
"""The most by which one moment's dates on two clocks can differ, even if one has no time of day."""
_TIME_OF_A_TAG = re.compile(r"(.*?)[ ._:/-]*(?:date ?time|time ?stamp|time|date)[ ._]?\d*", re.I)
_NOT_THE_READINGS_DATE = re.compile(
    r"servic|maint|test|enter|record|creat|export|modif|insert|\b(max|min|tm[xn])"
)
_FRACTION = re.compile(r"\d[.,]\d*[1-9]")


@dataclass(frozen=True)
class UnreadColumns:
    """The rules that decide which of a log's unread columns are asked about.

    `long_columns` is None for a wide log. `has_flags` says that another column gives quality flags
    that are understood.
    """

    table: HeadedGrid
    headers: LogHeaders
    long_columns: LongColumns | None
    has_flags: bool

    def question(self, position: int) -> Message | None:
        """Return the question about the unread column at `position`, or None if it is harmless."""
        if self.table.names <= {DATE.name, TIME.name, LABEL.name, NOTE.name}:
            return None  # Nothing is read from such a table, and it may not be a log at all.
        cells = self._distinct(position)
        if all(map(values.has_no_value, cells)):
            return None
        return (
            self._about_quality(position, cells)
            or self._about_times(position, cells)
            or self._about_machines(position, cells)
        )

    @cached_property
    def _rows(self) -> list[list[Cell]]:
        """The rows that are read: all of a wide log, or those of the known tags in a long log."""
        rows = [self.table.grid.rows[number] for number in self.table.row_numbers]
        if self.long_columns is None:
            return rows
        tags = self.table.cells(self.long_columns.tag)
        known = {tag for tag in set(tags) if identify_header(tag, self.headers.match)}
        return [row for row, tag in zip(rows, tags, strict=True) if tag in known]

    @cached_property
    def _sample(self) -> list[list[Cell]]:
        return self._rows[:: len(self._rows) // SAMPLE_SIZE + 1]

    def _distinct(self, position: int) -> list[Cell]:
        """Return a column's different cells. The search stops once it has more than SAMPLE_SIZE."""
        seen: dict[Cell, None] = {}
        for start in range(0, len(self._rows), _ROWS_AT_ONCE):
            seen |= dict.fromkeys(_cells(self._rows[start : start + _ROWS_AT_ONCE], position))
            if len(seen) > SAMPLE_SIZE:
                break
        return list(seen)

    def _about_quality(self, position: int, cells: list[Cell]) -> Message | None:
        if len(cells) > SAMPLE_SIZE:
            return None
        table, is_long = self.table, self.long_columns is not None
        header = header_words(table, position)
        is_called_flag = bool(
            questions.QUALITY_HEADER.search(header) or questions.STATUS_HEADER.search(header)
        )
        if not is_long and (flag := quality.wide_flag(table, self.headers, position)):
            if not flag.readings and quality.is_of_an_unread_column(table, position):
                return None
            is_called_flag = bool(flag.readings) or bool(quality.flag_word(table.header[position]))
        doubtful = quality.plainly_bad(cells, is_flag=is_called_flag or is_long)
        if not doubtful and is_called_flag and not mostly(cells, dates.is_date):
            doubtful = quality.unknown_flags(cells)
            # One code cannot tell readings apart, and flags that are understood already do so.
            is_numeric = all(plain_number(word) is not None for word in doubtful)
            if is_numeric and (len(doubtful) == 1 or self.has_flags):
                return None
        return quality.flag_question(doubtful) if doubtful else None

    @cached_property
    def _time_positions(self) -> list[int]:
        return [*self.table.positions(DATE), *self.table.positions(TIME)]

    @cached_property
    def _date_position(self) -> int | None:
        """The position of the column that gives the rows their dates, or None if there is none."""
        stamps = (p for p in self.table.positions(TIME) if holds_timestamps(self.table, p))
        return next(iter(self.table.positions(DATE) or stamps), None)

    def _about_times(self, position: int, cells: list[Cell]) -> Message | None:
        if self._date_position is None:
            return None
        header = header_words(self.table, position)
        if ANOTHER_DATE.search(header) or _NOT_THE_READINGS_DATE.search(header):
            return None
        if self._has_other_times(position, cells):
            return Message(
                "seems to hold other dates or times than those of the rows, but is not read. "
                "Readings that belong to these times would get the wrong ones. A log can have one "
                "time for each row, or one tag to a row under the headers tag, date, value."
            )
        whole_days = [row for row in self._sample if self._is_whole_day(row)]
        return questions.time_of_day_question(header, list(_cells(whole_days, position)))

    def _is_whole_day(self, row: list[Cell]) -> bool:
        cells = [cell for position in self._time_positions for cell in _cells([row], position)]
        has_clock = any(dates.clock_time(cell) is not None for cell in cells)
        return not has_clock and all(map(dates.is_whole_day, cells))

    def _has_other_times(self, position: int, cells: list[Cell]) -> bool:
        """Return whether a column gives times that differ from those of the rows.

        Any difference counts in a factor's own column of times. Elsewhere, a date that never
        changes is a fact about the plant, and a steady small difference is the same moment on
        another clock.
        """
        holds_dates = mostly(cells, dates.is_date)
        if self._is_time_of_a_factor(position):
            is_time = holds_dates or mostly(
                cells, lambda c: dates.is_unix_time(c) or dates.clock_time(c) is not None
            )
            return is_time and all(self._differ(position, other) for other in self._time_positions)
        if not holds_dates or len(words_in(cells)) == 1:
            return False
        gaps = list(self._gaps(position))
        # Summer time moves a clock by an hour. A date alone is up to a day from its moment.
        rows_own = _cells(self._sample, self._date_position or 0)
        has_whole_days = all(map(dates.is_whole_day, cells)) or all(
            map(dates.is_whole_day, rows_own)
        )
        slack = timedelta(hours=26 if has_whole_days else 2)
        return bool(gaps) and (max(gaps) - min(gaps) > slack or max(map(abs, gaps)) > _NEARBY)

    def _differ(self, position: int, other: int) -> bool:
        pairs = zip(_cells(self._rows, position), _cells(self._rows, other), strict=True)
        return any(cell != own and not values.has_no_value(cell) for cell, own in pairs)

    def _is_time_of_a_factor(self, position: int) -> bool:
        """Return whether a wide log's header, or its layout, gives a column of times to a factor.

        The layout does so if the column stands between two readings, with no name of its own.
        """
        table = self.table
        header = "time" if table.is_unnamed(position) else str(table.header[position]).strip()
        match = _TIME_OF_A_TAG.fullmatch(header)
        if match and match[1]:
            named = identify_header(match[1], self.headers.match)
            return bool(named and self.headers.factor_of(named[0]))
        readings = self.headers.reading_positions(table)
        return bool(match) and position + 1 in readings and position - 1 not in self._time_positions

    def _gaps(self, position: int) -> Iterator[timedelta]:
        """Yield the time from a row's own date to its date in this column, for a sample of rows."""
        columns = [list(_cells(self._sample, p or 0)) for p in (position, self._date_position)]
        day_first = dates.day_comes_first([*columns[0], *columns[1]]) is not False

        def date(cell: Cell) -> datetime:
            return dates.parse_date(cell, day_first).replace(tzinfo=None)

        for cell, own in zip(*columns, strict=True):
            with contextlib.suppress(CellError):
                yield date(cell) - date(own)

    def _about_machines(self, position: int, cells: list[Cell]) -> Message | None:
        names = self.table.names
        has_times = OPERATING_TIME.name in names or TIME.name in names
        is_history = self._date_position is not None or (has_times and LABEL.name not in names)
        words = words_in(cells[:SAMPLE_SIZE])
        if not is_history or len(words) < 2 or mostly(cells, _is_a_measurement):
            return None
        header = header_words(self.table, position)
        if questions.MACHINE_HEADER.search(header) and not all(map(quality.is_state, words)):
            is_mixed = self.long_columns is None or self._varies_within_a_tag(position)
        else:
            is_mixed = len(cells) <= SAMPLE_SIZE and self._tells_moments_apart(position, len(words))
        if not is_mixed:
            return None
        return Message(
            "seems to name several machines ({words}), but is not read. Their readings would be "
            "mixed, as if they came from one machine.",
            words=listed(words),
        )

    def _hashes(self, rows: Sequence[list[Cell]], positions: Sequence[int]) -> Indices:
        """Return a number for each row, which is equal for rows with equal cells at `positions`."""
        keys = zip(*(_cells(rows, position) for position in positions), strict=True)
        return np.fromiter(map(hash, keys), np.int64, len(rows))

    def _distinct_rows(self, rows: Sequence[list[Cell]], positions: Sequence[int]) -> int:
        """Return the number of distinct rows, comparing only the columns at `positions`."""
        return len(np.unique(self._hashes(rows, positions)))

    @property
    def _tag_positions(self) -> list[int]:
        return [self.long_columns.tag] if self.long_columns else []

    def _varies_within_a_tag(self, position: int) -> bool:
        tag = self._tag_positions
        filled = [row for row in self._rows if position < len(row) and row[position] != BLANK]
        return self._distinct_rows(filled, [*tag, position]) > self._distinct_rows(filled, tag)

    @cached_property
    def _moment_positions(self) -> list[int]:
        """The positions of the columns that are read, and that tell one row from another."""
        others = [*self.table.positions(OPERATING_TIME), *self.table.positions(LABEL)]
        return [*self._time_positions, *others, *self._tag_positions]

    @cached_property
    def _ties(self) -> tuple[list[list[Cell]], int]:
        """The rows that share their moment with another row, and the most rows at one moment."""
        hashes = self._hashes(self._rows, self._moment_positions)
        moments, counts = np.unique(hashes, return_counts=True)
        is_tied = np.isin(hashes, moments[counts > 1])
        return [self._rows[row] for row in np.flatnonzero(is_tied)], int(counts.max())

    def _tells_moments_apart(self, position: int, value_count: int) -> bool:
        """Return whether a column with `value_count` values tells apart the rows of one moment.

        A counter or a measurement does so too, but has many more values than one moment has rows.
        """
        rows, most = self._ties
        if not rows or value_count > 2 * most:
            return False
        moment = self._moment_positions
        extra_rows = self._distinct_rows(rows, range(self.table.width)) - self._distinct_rows(
            rows, moment
        )
        return (
            2 * (self._distinct_rows(rows, [*moment, position]) - self._distinct_rows(rows, moment))
            > extra_rows
        )


def _cells(rows: Iterable[list[Cell]], position: int) -> Iterator[Cell]:
    return (row[position] if position < len(row) else BLANK for row in rows)


def _is_a_measurement(cell: Cell) -> bool:
    """Return whether a cell holds a date, a time or a number with a fraction, and so is no name."""
    if not isinstance(cell, str):
        return not (isinstance(cell, float) and cell.is_integer())
    is_fraction = plain_number(cell.replace(",", ".")) is not None and _FRACTION.search(cell)
    return bool(is_fraction) or dates.is_date(cell) or dates.clock_time(cell) is not None
