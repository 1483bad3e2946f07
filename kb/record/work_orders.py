"""Brings the journal up to date with an export of work orders.

An order is identified by its mapping and its ref. The export's rows for an order replace the
entries that earlier exports gave for it. Orders that the export does not list stay as they are.

An outage or a failure is withdrawn only if the export says that it did not happen, because that
lowers the risk. A test, a renewal or a return is withdrawn whenever the export no longer shows it.
"""

import bisect
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import cast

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


_DAY_SECONDS = 86_400
Entries = list[tuple[StoredRow, JournalRow]]


def _raises_risk(entry: JournalRow) -> bool:
    return entry.what in OUTAGES or entry.result == "fail"


def order_entries(
    orders: Iterable[WorkOrder], mapping: str, model: Model
) -> Iterator[tuple[JournalRow, Place]]:
    """Yield the journal entries that the orders give, each with the place of its date."""
    zone = model.settings.time_zone
    for order in orders:
        for unit, what, date, until, result, place in order.entries:
            start, end = date_and_instant(date, zone), date_and_instant(until, zone)
            details = order.by, order.note, order.ref, result, mapping
            kind = cast(TransitionKind, what)
            yield JournalRow(*start, None, unit, kind, *end, None, *details), place


def _journal_rows(rows: Iterable[StoredRow]) -> Entries:
    return [(stored, stored.row) for stored in rows if isinstance(stored.row, JournalRow)]


def plan_update(
    tables: RecordTables, export: OrderExport, model: Model, findings: Findings
) -> OrderUpdate:
    """Compare an export with the stored journal, and return what to withdraw and what to add."""
    journal = tables.journal()
    outdated = _changed_since(tables, _journal_rows(journal), export.source.sha256)
    orders = [order for order in export.orders if normalise_name(order.ref) not in outdated]
    if count := len(export.orders) - len(orders):
        findings.warn(export.place, _OUTDATED, rows=counted(count, "row"))
    new = list(order_entries(orders, export.mapping, model))
    entries = _journal_rows(stored for stored in journal if not stored.withdrawn)
    export = replace(export, orders=orders)
    to_withdraw = _stale_entries(entries, export, [entry for entry, _ in new], model, findings)
    in_force = _journal_rows(itertools.chain.from_iterable(rows_in_force(journal).values()))
    ended = {entry.key for _, entry in in_force if entry.until_date and entry.what in OUTAGES}
    if reopened := [place for entry, place in new if not entry.until_date and entry.key in ended]:
        findings.warn(reopened[0], _REOPENED, rows=counted(len(reopened), "row"))
    new = _end_failed_tests(in_force, to_withdraw, new, export.place)
    return OrderUpdate(to_withdraw, [PendingRow(e, export.source, place) for e, place in new])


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


def _order_states(orders: Sequence[WorkOrder], model: Model) -> dict[tuple[object, str], str]:
    """Return "read" or "cancelled" for each (ref, unit) that an export is sure about.

    A cancelled row with no ref is given by each of its dates, in Unix seconds, in place of a ref.
    """
    zone, states = model.settings.time_zone, dict[tuple[object, str], str]()
    for order in (order for order in orders if order.state != "left out"):
        instants = [date_and_instant(date, zone)[1] for date in order.dates]
        names: Sequence[object] = [normalise_name(order.ref)] if order.ref else instants
        for key in itertools.product(names, order.units):
            if states.get(key) != "read":
                states[key] = order.state
    return states


def _stale_entries(
    entries: Entries,
    export: OrderExport,
    to_add: Sequence[JournalRow],
    model: Model,
    findings: Findings,
) -> list[StoredRow]:
    """Return the stored entries of the export's orders that the export no longer supports.

    Superseded entries are included, because they would otherwise come back into force.
    """
    find_unit, states = cache(outage_index(model).find), _order_states(export.orders, model)
    listed = {normalise_name(order.ref) for order in export.orders if order.ref}
    results = {(normalise_name(e.ref), e.unit, e.result) for e in to_add if e.result}
    wanted, mapping = {entry.key for entry in to_add}, normalise_name(export.mapping)
    stale, kept = [], []
    for stored, entry in entries:
        ref, unit = normalise_name(entry.ref), find_unit(entry.unit) or ""
        state = states.get((ref or entry.instant, unit))
        is_own = normalise_name(entry.mapping) == mapping
        is_persons = ref and not entry.mapping and state == "cancelled"
        if entry.key in wanted or not (is_persons or (is_own and (state or ref in listed))):
            continue
        if entry.result == "fail" and state == "read" and (ref, unit, "fail") not in results:
            # The order may now show the retest after a repair. That needs only one warning.
            is_settled = entry.until_date and (ref, unit, "pass") in results
            kept += [] if is_settled else [stored]
        elif (is_own and state) or not _raises_risk(entry):
            stale.append(stored)
        else:
            kept.append(stored)
    in_force = rows_in_force(stored for stored, _ in entries) if kept else {}
    if ids := [str(stored.id) for stored in kept if stored in in_force[stored.row.key]]:
        findings.warn(export.place, _KEPT, ids=join_names(ids))
    return stale


def _repair_finder(entries: Iterable[JournalRow]) -> Callable[[JournalRow], JournalRow | None]:
    """Return a function that gives a failed test with the end of its unit's next repair, or None.

    A repair is a failure that has an end, and that began no earlier than the test. One that began
    on the test's date, with no time of day, counts too. So does a later proof test that passed.
    """
    # Each repair is (the latest test that it can follow, its end in seconds, its end as text).
    repairs: dict[str, list[tuple[float, float, str]]] = defaultdict(list)
    for entry in entries:
        began, date = entry.instant or 0.0, entry.date or ""
        if entry.what == "failed" and entry.until_date and entry.until_instant:
            latest = began + (_DAY_SECONDS - 1 if date[11:19] == "00:00:00" else 0)
            latest = min(latest, entry.until_instant - 1)
            repairs[entry.unit].append((latest, entry.until_instant, entry.until_date))
        elif entry.what == "tested" and entry.result != "fail" and date:
            repairs[entry.unit].append((began - 1, began, date))
    first_ends = {}
    for unit, unit_repairs in repairs.items():
        unit_repairs.sort()
        ends = (repair[1:] for repair in reversed(unit_repairs))
        first_ends[unit] = list(itertools.accumulate(ends, min))[::-1]

    def with_end(test: JournalRow) -> JournalRow | None:
        index = bisect.bisect_left(repairs[test.unit], (test.instant or math.inf,))
        if index == len(repairs[test.unit]):
            return None
        seconds, date = first_ends[test.unit][index]
        return test._replace(until_instant=seconds, until_date=date)

    return with_end


def _end_failed_tests(
    in_force: Entries,
    to_withdraw: Sequence[StoredRow],
    new: Sequence[tuple[JournalRow, Place]],
    export_place: Place,
) -> list[tuple[JournalRow, Place]]:
    """Return the `new` entries, with each failed test ended by its unit's next repair.

    A plant repairs the unit under another order, whose end would not close the test's outage. The
    failed tests of earlier exports are included if their end changes.
    """
    replaced, withdrawn = {entry.key for entry, _ in new}, {stored.id for stored in to_withdraw}
    staying = [e for stored, e in in_force if stored.id not in withdrawn and e.key not in replaced]
    entries = [*staying, *(entry for entry, _ in new)]
    before, after = _repair_finder(entry for _, entry in in_force), _repair_finder(entries)
    returned = {(e.unit, normalise_name(e.ref)) for e in entries if e.what == "back" and e.ref}

    def ended(test: JournalRow) -> JournalRow:
        is_back = (test.unit, normalise_name(test.ref)) in returned
        still_failed = test._replace(until_date=None, until_instant=None)
        return (None if is_back else after(test)) or still_failed

    rows = [
        (ended(entry) if entry.result == "fail" and not entry.until_date else entry, place)
        for entry, place in new
    ]
    for test in (entry for entry in staying if entry.mapping and entry.result == "fail"):
        has_own_end = test.until_date and before(test) != test
        if not has_own_end and ended(test) != test:
            rows.append((ended(test), export_place))
    return rows


_OUTDATED = (
    "this file was recorded before, and the orders in {rows} of it have been changed since. Those "
    "changes are kept. To replace them, make a new export and record it."
)
_KEPT = (
    "this export no longer shows the outage or failure in journal entry {ids}, but does not prove "
    "that it did not happen, so the entry is kept. If it is wrong, give its number to --withdraw."
)
_REOPENED = (
    "the record had an end for the outage in {rows}, starting here, but this export has none. The "
    "unit now counts as out of service. If this export is an old one, make a new one and record it."
)
