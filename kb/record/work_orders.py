"""Brings the journal up to date with an export of work orders.

An order is identified by its mapping and its ref. The export's rows for an order replace the
entries that earlier exports gave for it. Orders that the export does not list stay as they are.

An outage or a failure is withdrawn only if the export says that it did not happen, because that
lowers the risk. A test, a renewal or a return is withdrawn whenever the export no longer shows it.
"""

import bisect
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache

from engine.model.plant_model import Model
from engine.state.transitions import TransitionKind
from kb.common.findings import Findings, Place
from kb.common.names import normalise_name
from kb.common.wording import counted, join_names
from kb.reading.cells.id_lookup import outage_index
from kb.reading.mapping.work_orders import OUTAGES, WorkOrder
from kb.store.record import RecordTables, StoredRow, rows_in_force
from kb.store.record_rows import JournalRow, PendingRow, Provenance, date_and_instant


@dataclass(frozen=True)
class OrderExport:
    """The work orders of one export, which was read from `place` through the `mapping`."""

    mapping: str
    orders: Sequence[WorkOrder]
    source: Provenance
    place: Place


@dataclass(frozen=True)
class OrderUpdate:
    """The changes that bring the journal into line with an export."""

    to_withdraw: list[StoredRow]
    to_add: list[PendingRow]


Entries = list[tuple[StoredRow, JournalRow]]


def _raises_risk(entry: JournalRow) -> bool:
    return entry.what in OUTAGES or entry.result == "fail"


def _pending_rows(order: WorkOrder, export: OrderExport, model: Model) -> list[PendingRow]:
    zone, rows = model.settings.time_zone, []
    for unit, what, date, until, result, place in order.entries:
        kind: TransitionKind = what  # type: ignore[assignment]
        start, end = date_and_instant(date, zone), date_and_instant(until, zone)
        details = order.by, order.note, order.ref, result, export.mapping
        entry = JournalRow(*start, None, unit, kind, *end, None, *details)
        rows.append(PendingRow(entry, export.source, place))
    return rows


def plan_update(
    tables: RecordTables, export: OrderExport, model: Model, findings: Findings
) -> OrderUpdate:
    """Compare an export with the stored journal, and return what to withdraw and what to add."""
    journal = [
        (stored, stored.row) for stored in tables.journal() if isinstance(stored.row, JournalRow)
    ]
    outdated = _changed_since(tables, journal, export.source.sha256)
    entries = [(stored, entry) for stored, entry in journal if not stored.withdrawn]
    orders = [order for order in export.orders if normalise_name(order.ref) not in outdated]
    if len(orders) < len(export.orders):
        findings.warn(
            export.place, _OUTDATED, rows=counted(len(export.orders) - len(orders), "row")
        )
    to_add = [row for order in orders for row in _pending_rows(order, export, model)]
    to_withdraw = _stale_entries(entries, replace(export, orders=orders), to_add, model, findings)
    in_force = [
        (stored, stored.row)
        for rows in rows_in_force(stored for stored, _ in entries).values()
        for stored in rows
        if isinstance(stored.row, JournalRow)
    ]
    _warn_of_reopened(in_force, to_add, findings)
    to_add = _end_failed_tests(in_force, to_withdraw, to_add, export)
    return OrderUpdate(to_withdraw, to_add)


def _changed_since(tables: RecordTables, journal: Entries, checksum: str) -> set[str]:
    """Return the refs that a newer file, or a person, has changed since a file was first recorded.

    The file is given by its checksum. The result is empty for a file that is new.
    """
    checksums, withdrawals = tables.checksums(), tables.withdrawals()
    first_recordings = {sha256: number for number, sha256 in reversed(checksums.items())}
    if checksum not in first_recordings:
        return set()
    newer = {
        number
        for number, sha256 in checksums.items()
        if (first_recordings[sha256] if sha256 else number) > first_recordings[checksum]
    }
    return {
        normalise_name(entry.ref)
        for stored, entry in journal
        if entry.ref and (stored.recording in newer or withdrawals.get(stored.id) in newer)
    }


def _stale_entries(
    entries: Entries,
    export: OrderExport,
    to_add: Sequence[PendingRow],
    model: Model,
    findings: Findings,
) -> list[StoredRow]:
    """Return the stored entries of the export's orders that the export no longer supports.

    Superseded entries are included, because they would otherwise come back into force.
    """
    zone, find_unit = model.settings.time_zone, cache(outage_index(model).find)
    listed = {normalise_name(order.ref) for order in export.orders if order.ref}
    states: dict[tuple[object, ...], str] = {}
    for order in export.orders:
        # A cancelled order with no ref is recognised by its dates.
        names = (
            [normalise_name(order.ref)]
            if order.ref
            else [date_and_instant(d, zone)[1] for d in order.dates]
        )
        for key in ((name, unit) for name in names for unit in order.units):
            if order.state != "left out" and states.get(key) != "read":
                states[key] = order.state
    wanted, mapping = {pending.row.key for pending in to_add}, normalise_name(export.mapping)
    stale, kept = [], []
    for stored, entry in entries:
        ref = normalise_name(entry.ref)
        state = states.get((ref or entry.instant, find_unit(entry.unit)))
        is_own = normalise_name(entry.mapping) == mapping
        is_concerned = (state or ref in listed) if is_own else (ref and state == "cancelled")
        if is_concerned and entry.key not in wanted:
            if (is_own and state) or not _raises_risk(entry):
                stale.append(stored)
            else:
                kept.append(stored)
    if kept:
        ids = [str(rows[-1].id) for rows in rows_in_force(kept).values()]
        findings.warn(export.place, _KEPT, ids=join_names(ids))
    return stale


def _warn_of_reopened(in_force: Entries, to_add: Sequence[PendingRow], findings: Findings) -> None:
    """Warn if an export takes the end away from outages, because it may be an older export."""
    ended = {entry.key for _, entry in in_force if entry.until_date and entry.what in OUTAGES}
    reopened = [
        p
        for p in to_add
        if isinstance(p.row, JournalRow) and not p.row.until_date and p.row.key in ended
    ]
    if reopened:
        findings.warn(reopened[0].place, _REOPENED, rows=counted(len(reopened), "row"))


def _repair_finder(entries: Iterable[JournalRow]) -> Callable[[JournalRow], JournalRow | None]:
    """Return a function that gives a failed test with the end of its unit's next repair, or None.

    A repair is a failure that has an end. A passed proof test also shows that the unit works.
    """
    ends: dict[str, list[tuple[float, str]]] = defaultdict(list)
    for entry in entries:
        if entry.what == "failed" and entry.until_date and entry.until_instant:
            ends[entry.unit].append((entry.until_instant, entry.until_date))
        elif entry.what == "tested" and entry.result != "fail" and entry.date and entry.instant:
            ends[entry.unit].append((entry.instant, entry.date))
    for unit_ends in ends.values():
        unit_ends.sort()

    def with_end(test: JournalRow) -> JournalRow | None:
        unit_ends = ends[test.unit]
        index = bisect.bisect_right(unit_ends, test.instant or math.inf, key=lambda end: end[0])
        if index == len(unit_ends):
            return None
        return test._replace(until_instant=unit_ends[index][0], until_date=unit_ends[index][1])

    return with_end


def _end_failed_tests(
    in_force: Entries,
    to_withdraw: Sequence[StoredRow],
    to_add: list[PendingRow],
    export: OrderExport,
) -> list[PendingRow]:
    """Return `to_add`, with each failed test ended by its unit's next repair.

    A plant repairs the unit under another order, whose end would not close the test's outage. The
    failed tests of earlier exports are updated too, also if their repair has been withdrawn.
    """
    replaced, withdrawn = {pending.row.key for pending in to_add}, {s.id for s in to_withdraw}
    staying = [e for stored, e in in_force if stored.id not in withdrawn and e.key not in replaced]
    entries = [*staying, *(p.row for p in to_add if isinstance(p.row, JournalRow))]
    before, after = _repair_finder(entry for _, entry in in_force), _repair_finder(entries)
    returned = {
        (entry.unit, normalise_name(entry.ref)) for entry in entries if entry.what == "back"
    }

    def ended(test: JournalRow) -> JournalRow:
        is_back = (test.unit, normalise_name(test.ref)) in returned
        still_failed = test._replace(until_date=None, until_instant=None)
        return (None if is_back and test.ref else after(test)) or still_failed

    rows = [
        replace(pending, row=ended(pending.row))
        if isinstance(pending.row, JournalRow)
        and pending.row.result == "fail"
        and not pending.row.until_date
        else pending
        for pending in to_add
    ]
    for test in (entry for entry in staying if entry.mapping and entry.result == "fail"):
        has_own_end = test.until_date and before(test) != test
        if not has_own_end and ended(test) != test:
            rows.append(PendingRow(ended(test), export.source, export.place))
    return rows


_OUTDATED = (
    "this file was recorded before, and the orders in {rows} of it have been changed since. Those "
    "changes are kept."
)
_KEPT = (
    "this export no longer shows the outage or failure in journal entry {ids}, but does not prove "
    "that it did not happen, so the entry is kept. If it is wrong, give its number to --withdraw."
)
_REOPENED = (
    "the record had an end for the outage in {rows}, starting here, but this export has none. The "
    "unit now counts as out of service. If this export is an old one, record the newest again."
)
