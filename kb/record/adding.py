"""Adds readings and journal entries to a knowledge base, and withdraws (cancels) stored ones.

Each new row is compared with the stored rows that have the same key, such as the same moment and
factor. All changes are made in the caller's transaction, by these rules:

- A row that equals the current stored row is skipped, so a growing log can be recorded every day.
- A row with different content replaces the stored row. A missing reading replaces nothing.
- A planned test, renewal or end of an outage counts as done if it is recorded again after its date.
- A replaced or withdrawn row is not added again from an export, or from a file recorded before.
- A row from an export keeps its original author, date and withdrawal, if its key is new.
- A file that a mapping has read follows `rereading.py` and `work_orders.py` first.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from math import inf

from sqlite_utils import Database

from engine.model.plant_model import Model
from kb.common.findings import Findings, Place
from kb.common.wording import counted
from kb.record.journal import was_recorded_ahead
from kb.record.loaded_record import read_record
from kb.record.outcome import RecordingOutcome, check_journal, check_readings
from kb.record.rereading import misread_rows
from kb.record.work_orders import OrderExport, order_entries, plan_update
from kb.store.record import RecordTables, RecordWriter, StoredRow, last_recording, rows_in_force
from kb.store.record_rows import JournalRow, PendingRow, Provenance, Reading, StoredTimeUnit

Key = tuple[object, ...]


@dataclass(frozen=True)
class Withdrawal:
    """A request to withdraw (cancel) stored readings or journal entries, given by their ids.

    `source` says who made the request, and when.
    """

    ids: Sequence[int]
    source: Provenance


def add_to_record(
    database: Database,
    name: str,
    model: Model,
    pending_rows: Sequence[PendingRow],
    findings: Findings,
    withdrawal: Withdrawal | None = None,
    exports: Sequence[OrderExport] = (),
    mapped_files: Sequence[Provenance] = (),
) -> RecordingOutcome:
    """Add readings and journal entries to a knowledge base, after cancelling any in `withdrawal`.

    `mapped_files` are the files that a mapping has read, which replace any rows that they gave
    before. The `exports` of work orders are applied last, in order. The changes are then checked.
    On an error, `HazardcastError` is raised, and the caller must roll back its transaction. `name`
    is the knowledge base's name for messages.
    """
    writer = RecordWriter(database, StoredTimeUnit.of(model.settings).unit)
    outcome = RecordingOutcome()

    def connect() -> nullcontext[Database]:
        return nullcontext(database)

    def current_tables() -> RecordTables:
        return RecordTables(database, last_recording(database))

    before = read_record(connect, name, model)
    if withdrawal:
        outcome.withdrawn = _rows_to_withdraw(current_tables(), withdrawal, findings)
        writer.withdraw((stored.id, withdrawal.source) for stored in outcome.withdrawn)
    for source in mapped_files:
        rows = _rows_of_file(source, pending_rows, exports, model)
        misread = misread_rows(current_tables(), source.sha256, rows)
        writer.withdraw((stored.id, source) for stored in misread)
        outcome.withdrawn += misread
    _apply_exported_withdrawals(current_tables(), writer, pending_rows, outcome)
    _add_rows(current_tables(), writer, pending_rows, outcome, findings, model)
    for export in exports:
        update = plan_update(current_tables(), export, model, findings)
        writer.withdraw((stored.id, export.source) for stored in update.to_withdraw)
        outcome.withdrawn += update.to_withdraw
        _add_rows(current_tables(), writer, update.to_add, outcome, findings, model)
    withdraws_readings = any(isinstance(stored.row, Reading) for stored in outcome.withdrawn)
    changed = (*outcome.added, *outcome.withdrawn)
    changes_journal = any(isinstance(stored.row, JournalRow) for stored in changed)
    after = read_record(connect, name, model) if withdraws_readings or changes_journal else before
    check_readings(after if withdraws_readings else before, outcome, findings)
    if changes_journal and not findings.errors:
        check_journal(before, after, outcome, findings)
    findings.raise_errors()
    return outcome


def _rows_of_file(
    source: Provenance,
    pending_rows: Sequence[PendingRow],
    exports: Sequence[OrderExport],
    model: Model,
) -> Iterator[Reading | JournalRow]:
    yield from (pending.row for pending in pending_rows if pending.source == source)
    for export in (export for export in exports if export.source == source):
        yield from (entry for entry, _ in order_entries(export.orders, export.mapping, model))


def _rows_to_withdraw(
    tables: RecordTables, withdrawal: Withdrawal, findings: Findings
) -> list[StoredRow]:
    """Return the stored rows that the user asked to withdraw.

    Refuse an unknown id. Warn about a row that is already withdrawn, and leave it out.
    """
    rows, place = [], Place("option withdraw")
    for number in dict.fromkeys(withdrawal.ids):
        if (stored := tables.find(number)) is None:
            findings.error(
                place,
                "the record has no row {id}. `hazardcast record KB -o record.xlsx` lists the rows "
                "with their ids.",
                id=number,
            )
        elif stored.withdrawn:
            findings.warn(place, "row {id} was withdrawn already. No action is needed.", id=number)
        else:
            rows.append(stored)
    findings.raise_errors()
    return rows


def _stored_rows_by_key(
    tables: RecordTables, pending_rows: Sequence[PendingRow]
) -> dict[Key, list[StoredRow]]:
    """Return the stored readings and journal entries that `pending_rows` might repeat or replace.

    The result is grouped by each row's key, such as a reading's moment and factor.
    """
    by_key: dict[Key, list[StoredRow]] = defaultdict(list)
    readings = [pending.row for pending in pending_rows if isinstance(pending.row, Reading)]
    for stored in (*tables.readings_overlapping(readings), *tables.journal()):
        by_key[stored.row.key].append(stored)
    return by_key


def _apply_exported_withdrawals(
    tables: RecordTables,
    writer: RecordWriter,
    pending_rows: Sequence[PendingRow],
    outcome: RecordingOutcome,
) -> None:
    """Cancel each stored row whose copy in `pending_rows` is marked as withdrawn (cancelled).

    This happens if a row was imported from another knowledge base, which later withdrew that row.
    """
    withdrawals = [
        (pending, pending.export.withdrawal)
        for pending in pending_rows
        if pending.export and pending.export.withdrawal
    ]
    if not withdrawals:
        return
    stored_by_key = _stored_rows_by_key(tables, [pending for pending, _ in withdrawals])
    for pending, source in withdrawals:
        same_key = stored_by_key.get(pending.row.key, ())
        equal = [stored for stored in same_key if stored.row.content == pending.row.content]
        if equal and not any(stored.withdrawn or stored in outcome.withdrawn for stored in equal):
            writer.withdraw([(equal[-1].id, source)])
            outcome.withdrawn.append(equal[-1])


def _add_rows(
    tables: RecordTables,
    writer: RecordWriter,
    pending_rows: Sequence[PendingRow],
    outcome: RecordingOutcome,
    findings: Findings,
    model: Model,
) -> None:
    """Store the readings and journal entries in `pending_rows`, except those already stored.

    `outcome` is updated with the rows that were added, replaced and skipped. A warning is given if
    a row replaces another in a way that the user may not intend.
    """
    # Exported rows keep the order of their old ids, so that they supersede each other as before.
    pending_rows = sorted(pending_rows, key=lambda row: row.export.id if row.export else inf)
    stored_by_key = _stored_rows_by_key(tables, pending_rows)
    in_force = rows_in_force(itertools.chain.from_iterable(stored_by_key.values()))
    last_of_key = {pending.row.key: pending for pending in pending_rows}
    file_of = tables.checksums()
    checksums, withdrawals = set(file_of.values()), tables.withdrawals()
    first_id, recorded_at = writer.next_id(), tables.recorded_at()
    to_write: list[tuple[StoredRow, Provenance]] = []
    to_withdraw: list[tuple[int, Provenance]] = []
    rows_by_warning: dict[str, list[PendingRow]] = defaultdict(list)

    def confirms(pending: PendingRow, stored: StoredRow) -> bool:
        """Return whether the new row `pending` confirms that the plan in `stored` was done."""
        if pending.export or not isinstance(stored.row, JournalRow) or stored.id >= first_id:
            return False
        zone = model.settings.time_zone
        was_plan = was_recorded_ahead(stored.row, recorded_at[stored.recording], zone)
        is_plan = was_recorded_ahead(stored.row, pending.source.recorded_at, zone)
        return was_plan and not is_plan

    def was_corrected(stored: StoredRow, pending: PendingRow, current: list[StoredRow]) -> bool:
        """Return whether a correction, which `pending` would undo, took `stored` out of force.

        It is no correction if a file withdrew its own row, or if an export updated a work order.
        """
        is_order = _is_work_order(pending.row) and not pending.export
        if not stored.withdrawn:
            return not (is_order and all(_is_work_order(other.row) for other in current))
        withdrawn_by = file_of[withdrawals[stored.id]]
        return not withdrawn_by or not (is_order or withdrawn_by == pending.source.sha256)

    def queue(batch: list[PendingRow], *, is_restored: bool) -> list[StoredRow]:
        """Give ids to the rows in `batch`, and add them to the list of rows to write.

        With `is_restored`, the rows come from an exported file: they keep their original author,
        and cancelled rows stay cancelled. Return the rows that are not cancelled.
        """
        added = []
        for pending in batch:
            export = pending.export if is_restored else None
            withdrawal = export.withdrawal if export else None
            stored = StoredRow(first_id + len(to_write), pending.row, bool(withdrawal))
            to_write.append((stored, export.source if export else pending.source))
            outcome.pending_rows[stored.id] = pending
            if withdrawal:
                to_withdraw.append((stored.id, withdrawal))
            else:
                added.append(stored)
        return added

    for batch in _batches(pending_rows):
        first, key = batch[0], batch[0].row.key
        current, earlier = in_force.get(key, []), stored_by_key.get(key, ())
        # An exported row keeps its provenance only if its key is new to the record. Otherwise it
        # is treated like any other new row.
        is_restored = bool(first.export) and not earlier
        distinct = list({pending.row.content: pending for pending in batch}.values())
        current_contents = {stored.row.content for stored in current if not confirms(first, stored)}
        former_contents = {
            stored.row.content
            for stored in earlier
            if stored not in current and was_corrected(stored, first, current)
        }
        changed = [pending for pending in distinct if pending.row.content not in current_contents]
        revived = [pending for pending in changed if pending.row.content in former_contents]
        # A row that is already in force adds nothing, and a missing reading replaces no row.
        if current and not is_restored and (not changed or _is_missing_reading(first.row)):
            outcome.repeated += len(batch)
            continue
        # A superseded or withdrawn row comes back only from a new file that is not an export, and
        # only if no later pending row has its key.
        is_last = last_of_key[key] is batch[-1]
        only_revives = bool(changed) and len(revived) == len(changed)
        if only_revives and (first.export or first.source.sha256 in checksums or not is_last):
            outcome.repeated += len(batch)
            rows_by_warning[_OUTDATED] += changed if is_last and not first.export else []
            continue
        to_add = batch if is_restored else distinct
        outcome.repeated += len(batch) - len(to_add)
        rows_by_warning[_REVIVED] += revived
        added = queue(to_add, is_restored=is_restored)
        if added:
            in_force[key] = added
            for new, old in zip(added, current, strict=False):
                outcome.supersedes[new.id] = old.id
        if added and current and not (is_restored or _is_work_order(first.row)):
            if _shortens_outage(added, current):
                rows_by_warning[_SHORTENS].append(first)
            elif current[0].id >= first_id:
                rows_by_warning[_SAME_MOMENT].append(first)
    writer.add(to_write)
    writer.withdraw(to_withdraw)
    outcome.added += [stored for stored, _ in to_write]
    for template, rows in rows_by_warning.items():
        if rows:
            findings.warn(rows[0].place, template, rows=counted(len(rows), "row"))


def _batches(pending_rows: Sequence[PendingRow]) -> Iterator[list[PendingRow]]:
    """Split new readings and journal entries into the groups that are stored together.

    Each reading is a group by itself. Journal entries are grouped if they come from one file and
    describe the same action on the same equipment at the same moment (they have the same `key`).
    """
    entries = defaultdict(list)
    for pending in pending_rows:
        if isinstance(pending.row, JournalRow):
            source = pending.export.source if pending.export else pending.source
            entries[pending.row.key, source].append(pending)
    batch_of_first_row = {id(batch[0]): batch for batch in entries.values()}
    for pending in pending_rows:
        if isinstance(pending.row, Reading):
            yield [pending]
        elif id(pending) in batch_of_first_row:
            yield batch_of_first_row[id(pending)]


def _shortens_outage(new: Sequence[StoredRow], old: Sequence[StoredRow]) -> bool:
    """Return whether the `new` journal entries end an outage sooner than the `old` ones did.

    The result is False if the old outage had no stated end.
    """

    def end(rows: Sequence[StoredRow]) -> float:
        entries = (stored.row for stored in rows if isinstance(stored.row, JournalRow))
        return max((row.until_instant or row.until_time or inf for row in entries), default=inf)

    return end(new) < end(old) < inf


_OUTDATED = (
    "this file was recorded before, and {rows} of it, starting here, had since been superseded or "
    "withdrawn. Those corrections are kept. To bring a row back, record it from another file."
)
_REVIVED = "{rows}, starting here, had been superseded or withdrawn, and came back into force."
_SHORTENS = (
    "{rows}, starting here, replaced an outage with a shorter one that has the same start. If "
    "they are two separate outages, give each a ref, and record both."
)
_SAME_MOMENT = (
    "{rows}, starting here, had a different row at the same moment. The later row is used."
)


def _is_work_order(row: Reading | JournalRow) -> bool:
    """Return whether a row is a mapped order, whose changes `plan_update` has already judged."""
    return isinstance(row, JournalRow) and bool(row.mapping and row.ref)


def _is_missing_reading(row: Reading | JournalRow) -> bool:
    return isinstance(row, Reading) and row.value is None
