"""Translates an export of work orders, notifications or permits into journal entries.

One row gives up to two entries for each of its units. A failure or an outage begins at the row's
start. A test, a renewal or a return to service lowers the risk, so it counts only at the row's end.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from engine.state.clock import instant
from engine.state.transitions import MAINTENANCE, TESTS
from kb.common import limits
from kb.common.findings import Place
from kb.common.wording import quoted
from kb.reading.cells import values
from kb.reading.cells.numbers import CellError, Notation, in_unit
from kb.reading.cells.values import shown_text
from kb.reading.mapping.export import BY_MAPPING, NOT_IN_MODEL, MappedExport
from kb.reading.mapping.export_dates import ExportDate, ExportDates, end_of
from kb.sheets.declaration import Bounds, Column
from kb.sheets.mapping import KEEP, SKIP, THEN

OUTAGES = ("failed", "out")
FAILED_RESULTS = ("fail", "repaired")
_WHOLE_NUMBER = re.compile(r"\d{1,40}|\d{1,3}(?:[,\s]\d{3}){1,9}")
_ROUNDED_NUMBER = re.compile(r"\d[.,]\d{0,6}E\+\d\d")
_DURATION = Column("duration", "number", "", bounds=Bounds(0, 1e6), measure="time")


class OrderEntry(NamedTuple):
    """One journal entry that a work order gives. `place` is the cell of its date."""

    unit: str
    what: str
    date: datetime
    until: datetime | None
    result: str
    place: Place


class _Happening(NamedTuple):
    """A journal entry before it is given to a unit. `when` is None if its date is missing."""

    what: str
    when: ExportDate | None
    until: ExportDate | None
    result: str = ""


@dataclass(frozen=True, slots=True)
class WorkOrder:
    """A work order, notification or permit from an export, with the journal entries it gives.

    `state` is "read" if the row says all that has happened to its `units` under its `ref`. It is
    "cancelled" if nothing happened. It is "left out" if the row is skipped or its work is not
    finished, so that it says nothing about any outage. A cancelled row has its `dates`, which
    identify its entries if it has no ref.
    """

    ref: str
    state: Literal["read", "cancelled", "left out"]
    units: tuple[str, ...] = ()
    entries: tuple[OrderEntry, ...] = ()
    by: str = ""
    note: str = ""
    dates: tuple[datetime, ...] = ()


def read_work_orders(export: MappedExport) -> list[WorkOrder]:
    """Return every row of an export as a work order, and report the rows that give no entry."""
    reader = _OrderReader(export)
    orders = [order for _, order in export.read_rows(reader.read)]
    export.report()
    return orders


class _OrderReader:
    """A reader that turns one row of an export into a `WorkOrder`."""

    def __init__(self, export: MappedExport) -> None:
        self.export, self.mapping, self.dates = export, export.mapping, ExportDates(export)
        durations = self.mapping.columns_of("duration")
        cells = [export.table.cells(export.positions[column.key]) for column in durations]
        self.notation = Notation(export.grid.delimiter, [*cells])
        self.has_ends = bool(durations or self.mapping.columns_of("until"))

    def _left_out(self, ref: str, reason: str) -> WorkOrder:
        self.export.skipped[reason] += 1
        return WorkOrder(ref, "left out")

    def read(self, row: int) -> WorkOrder:
        export = self.export
        ref = self._ref(row)
        filters = self.mapping.columns_of("filter")
        if any(export.listed_meaning(row, column) == SKIP for column in filters):
            return self._left_out(ref, BY_MAPPING)
        found = (export.units(row, column) for column in self.mapping.columns_of("unit"))
        units = tuple(next(filter(None, found), ()))
        if not units:
            is_named = export.joined_text(row, "unit", "")
            return self._left_out(ref, NOT_IN_MODEL if is_named else "with no equipment")
        export.meanings(row, "filter")  # This refuses a value that the mapping has not seen.
        status = "".join(export.meanings(row, "status"))
        if status == SKIP:
            return self._left_out(ref, BY_MAPPING)
        if status == "cancelled":
            export.skipped["for cancelled work"] += 1
            moments = () if ref else (self.dates.first(row, "reported"), *self._span(row))
            return WorkOrder(ref, "cancelled", units, dates=tuple(m.date for m in moments if m))
        meanings = export.meanings(row, "what")
        kinds = self._kinds(meanings)
        entries = () if SKIP in meanings else tuple(self._entries(row, units, kinds, status))
        if not entries:
            is_skipped = SKIP in meanings or self._result(row) == SKIP
            if kinds and not is_skipped:
                return self._left_out(ref, "for work that is not finished")
            export.skipped[BY_MAPPING if is_skipped else "for work that changes no unit"] += 1
        by, note = (
            export.joined_text(row, name, "; ")[: limits.MAX_TEXT_LENGTH] for name in ("by", "note")
        )
        return WorkOrder(ref, "read", units, entries, by, note)

    def _ref(self, row: int) -> str:
        """Return an order's number, which is the same whether or not Excel has saved the file."""
        parts = []
        for column in self.mapping.columns_of("ref"):
            text = shown_text(self.export.cell(row, column))
            if _ROUNDED_NUMBER.fullmatch(text):
                self.export.refuse(row, column, _ROUNDED, text=quoted(text))
            if _WHOLE_NUMBER.fullmatch(text):
                parts.append(re.sub(r"\D", "", text).lstrip("0") or "0")
            elif not values.has_no_value(text):
                parts.append(self.export.text(row, column))
        return "/".join(parts)

    def _kinds(self, meanings: list[str]) -> list[str]:
        """Return the kinds of journal entry that a row stands for, such as "out" and "tested"."""
        stated = [means for means in meanings if means != KEEP] or [self.mapping.what]
        kinds = (kind for means in stated for kind in means.split(THEN))
        return [kind for kind in dict.fromkeys(kinds) if kind not in ("", SKIP)]

    def _result(self, row: int, *, is_needed: bool = False) -> str:
        """Return a row's result. Unless a result `is_needed`, a blank cell gives an empty text."""
        for column in self.mapping.columns_of("result"):
            if is_needed or not values.is_blank(self.export.cell(row, column)):
                return self.export.meaning(row, column)
        return ""

    def _end_after_duration(self, row: int, start: ExportDate) -> ExportDate | None:
        """Return the end that a row's duration gives, or None if it has none."""
        for column in self.mapping.columns_of("duration"):
            cell, warn = self.export.cell(row, column), self.export.warner(row, column)
            if values.has_no_value(cell):
                continue
            try:
                written = values.written_number(cell, _DURATION, self.notation, column.unit, warn)
                hours = values.check_bounds(in_unit(written, "time", "hours"), _DURATION)
            except CellError as error:
                self.export.refuse(row, column, error.template, **error.values)
            if hours:  # Systems write a duration of 0 for an outage that has not ended.
                return ExportDate(start.date + timedelta(hours=hours), False, column)
        return None

    def _span(self, row: int) -> tuple[ExportDate | None, ExportDate | None]:
        """Return a row's start and end. Each is None if the row does not give it."""
        start, end = self.dates.first(row, "date"), self.dates.first(row, "until")
        if start and not end:
            return start, self._end_after_duration(row, start)
        if start and end and self._is_before(end, start):
            # The end may be a date alone, or be in the hour that repeats when the clocks go back.
            end = end._replace(date=end_of(end).replace(fold=1))
            if self._is_before(end, start):
                self.export.refuse(row, end.column, _ENDS_TOO_SOON)
        return start, end

    def _is_before(self, first: ExportDate, second: ExportDate) -> bool:
        zone = self.export.model.settings.time_zone
        return instant(first.date, zone) < instant(second.date, zone)

    def _happenings(self, row: int, kinds: list[str], status: str) -> Iterator[_Happening]:
        """Yield what has happened in a row that is neither cancelled nor skipped."""
        tests = [kind for kind in kinds if kind in TESTS]
        if not (tests or "failed" in kinds) and self._result(row) in FAILED_RESULTS:
            # Other work that finds the unit failed counts as a failed test.
            tests, kinds = ["tested"], [*kinds, "tested"]
        if not kinds:
            return
        start, end = self._span(row)
        is_finished = status == "done" or (not status and bool(end or not self.has_ends))
        result = self._result(row, is_needed=is_finished and bool(tests))
        if result == SKIP:
            return
        until = end if is_finished else None
        if "failed" in kinds:
            reported = self.dates.first(row, "reported")
            is_earlier = reported and not (start and self._is_before(start, reported))
            yield _Happening("failed", reported if is_earlier else start, until)
        elif "out" in kinds and status != "planned" and (start or end or status == "done"):
            yield _Happening("out", start, until)
        for kind in kinds:
            if kind in TESTS and result in FAILED_RESULTS:
                is_repaired = result == "repaired" and is_finished
                yield _Happening(
                    kind, start or end, (end or start) if is_repaired else None, "fail"
                )
            elif kind not in OUTAGES and is_finished:
                yield _Happening(kind, end or start, None, result if kind in TESTS else "")

    def _entries(
        self, row: int, units: tuple[str, ...], kinds: list[str], status: str
    ) -> Iterator[OrderEntry]:
        for what, when, until, result in self._happenings(row, kinds, status):
            if when is None:
                column = self.mapping.columns_of("date")[0]
                self.export.refuse(row, column, _NO_DATE, what=quoted(what))
            place = self.export.place(row, when.column)
            for unit in units:
                if what in MAINTENANCE and unit not in self.export.model.units:
                    column = self.mapping.columns_of("unit")[0]
                    self.export.refuse(row, column, _GATE, gate=unit, what=what)
                yield OrderEntry(
                    unit, what, when.date, until.date if until else None, result, place
                )


_ENDS_TOO_SOON = (
    "the work ends before it starts. Correct the dates in the other system, or check the mapping's "
    'fields, "date order" and "belongs to".'
)
_ROUNDED = (
    "a spreadsheet has rounded this order's number to {text}, so the order cannot be told from "
    "others. Record the export as the other system wrote it."
)
_NO_DATE = (
    "this row means {what}, but does not say when. Fill in the date in the other system. Or, in "
    'the mapping, give a second column the field "date" or "reported".'
)
_GATE = (
    "this row is for the gate {gate}, which cannot be {what}. Give the gate's tag to a group of "
    "the events that the work covers, or skip this kind of work in the mapping."
)
