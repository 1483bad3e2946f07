"""Stores readings and journal entries from files, and opens those that are already stored.

A file is first converted to rows, and `adding.py` then decides which of them to store. If the model
comes straight from a workbook, there is no knowledge base. The workbook's Journal and Recorded
readings sheets are then stored in a temporary one, in memory.
"""

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from sqlite_utils import Database

from engine.model.plant_model import Model
from kb.common.findings import Findings, Place, refuse
from kb.reading.files.sources import Input
from kb.reading.knowledge.recognition import (
    holds_no_input,
    is_known_header,
    named_sheet,
    record_sheet,
)
from kb.reading.mapping.definition import ExportMapping
from kb.reading.mapping.log import translate_log
from kb.reading.mapping.recognition import find_exports
from kb.reading.mapping.work_orders import WorkOrder, read_work_orders
from kb.reading.situations.headers import LogHeaders
from kb.reading.situations.layout import holds_a_log, is_log_header
from kb.record.adding import Withdrawal, add_to_record
from kb.record.loaded_record import Record, read_record
from kb.record.outcome import RecordingOutcome
from kb.record.pending_readings import pending_from_log
from kb.record.pending_rows import pending_from_sheets, provenance_of
from kb.record.work_orders import OrderExport
from kb.store.database import has_record, in_memory, transaction
from kb.store.record_rows import PendingRow, Provenance, user_name

if TYPE_CHECKING:
    from kb.reading.knowledge.reader import RecordSheets


class ExportSummary(NamedTuple):
    """The numbers of rows that a mapping found in one export, and that it left out."""

    file: str
    mapping: str
    rows: int
    skipped: int


@dataclass(frozen=True)
class FileContents:
    """What some files add to the record: plain rows, and work orders that a mapping has read."""

    pending_rows: list[PendingRow] = field(default_factory=list)
    orders: list[OrderExport] = field(default_factory=list)
    mapped_files: list[Provenance] = field(default_factory=list)
    exports: list[ExportSummary] = field(default_factory=list)


def read_files(
    sources: Sequence[Input],
    by: str,
    model: Model,
    mappings: Sequence[ExportMapping],
    findings: Findings,
) -> FileContents:
    """Read the files that the user `by` wants to record, each through its mapping if one fits."""
    contents = FileContents()
    for source in sources:
        exports, rest = find_exports(source, mappings, model, findings, ["journal", "log"])
        provenance = provenance_of(source, by)
        contents.mapped_files.extend([provenance] if exports else [])
        orders: dict[str, list[WorkOrder]] = defaultdict(list)
        for export in exports:
            name = export.mapping.name
            if export.mapping.holds == "journal":
                orders[name] += read_work_orders(export)
            else:
                log = replace(rest, frames=(translate_log(export),))
                contents.pending_rows.extend(pending_from_log(log, provenance, model, findings))
            counts = len(export.table.row_numbers), export.skipped.total()
            contents.exports.append(ExportSummary(provenance.file, name, *counts))
        for name, rows in orders.items():
            contents.orders.append(OrderExport(name, rows, provenance, Place(source.name)))
        contents.pending_rows.extend(
            _pending_from_file(rest, provenance, model, findings, may_be_empty=bool(exports))
        )
    findings.raise_errors()
    return contents


def _pending_from_file(
    source: Input, provenance: Provenance, model: Model, findings: Findings, *, may_be_empty: bool
) -> list[PendingRow]:
    """Return the readings and journal entries in a file, as rows that are ready to be stored.

    The file may hold a Journal sheet, a Recorded readings sheet and a log of readings. Sheets that
    describe the model are ignored. `may_be_empty` is set if a mapping has read its other sheets.
    """
    from kb.reading.knowledge.reader import read_record_sheets

    headers = LogHeaders(model)
    grids = source.grids(lambda text: is_known_header(text) or is_log_header(text, headers))
    grids = [grid for grid in grids if not holds_no_input(grid)]
    for grid in grids:
        if any(
            {"subject", "state"} <= set(row) or "Factor or unit" in row for row in grid.rows[:9]
        ):
            refuse(
                grid.place,
                "this file is a report for people to read, and cannot be recorded. To copy "
                "readings and journal entries to another knowledge base, use `hazardcast export`.",
            )
    record_grids = [grid for grid in grids if record_sheet(grid)]
    others = tuple(grid for grid in grids if not record_sheet(grid))
    earlier_errors = len(findings.errors)
    pending_rows = list(
        pending_from_sheets(read_record_sheets(record_grids, findings), provenance, model, findings)
    )
    if not (record_grids or may_be_empty) or any(holds_a_log(grid, headers) for grid in others):
        log = replace(source, format="frames", frames=others)
        return pending_rows + pending_from_log(log, provenance, model, findings)
    for grid in others:
        if not named_sheet(grid):
            findings.warn(
                grid.place,
                "this sheet holds no readings and no journal, so it is not read. If you need this "
                "sheet, check its headers.",
            )
    if not (pending_rows or may_be_empty) and len(findings.errors) == earlier_errors:
        findings.error(
            Place(source.name), "the file has no rows to record. Fill in its Journal sheet."
        )
    return pending_rows


def pending_from_workbooks(
    sheets: "RecordSheets", model: Model, findings: Findings
) -> list[PendingRow]:
    """Return the journal entries and readings in a model's workbooks, ready to be stored.

    The rows come from the workbooks' Journal and Recorded readings sheets.
    """
    pending_rows: list[PendingRow] = []
    for source, sheet, rows in sheets:
        provenance = provenance_of(source, user_name())
        pending_rows += pending_from_sheets([(sheet, rows)], provenance, model, findings)
    findings.raise_errors()
    return pending_rows


def record_into(
    path: Path,
    model: Model,
    contents: FileContents,
    withdrawal: Withdrawal,
    findings: Findings,
    *,
    dry_run: bool,
) -> RecordingOutcome:
    """Add and withdraw readings and journal entries in a knowledge base, in one transaction.

    With `dry_run`, the changes are checked and returned, but not saved.
    """
    with transaction(path, write=True) as database:
        outcome = add_to_record(
            database,
            str(path),
            model,
            contents.pending_rows,
            findings,
            withdrawal,
            contents.orders,
            contents.mapped_files,
        )
        if dry_run:
            database.conn.rollback()
        return outcome


@contextlib.contextmanager
def _temporary_record(
    name: str, model: Model, pending_rows: Sequence[PendingRow]
) -> Iterator[Database]:
    """Yield an in-memory knowledge base that holds only the given readings and journal entries."""
    with in_memory() as database:
        add_to_record(database, name, model, pending_rows, Findings())
        yield database


def open_record(
    name: str,
    store: Path | None,
    model: Model,
    pending_rows: Sequence[PendingRow],
    as_of: int | None = None,
) -> Record:
    """Open the plant's record (readings and journal entries) in the knowledge base `store`.

    If `store` is None, a temporary record is made from `pending_rows`. `as_of` is the number of the
    last recording (addition) to include, and the default is the latest.
    """
    if not (pending_rows or (store and has_record(store))):
        return Record.empty(name, model)
    connect = (
        partial(transaction, store, check=False)
        if store
        else partial(_temporary_record, name, model, pending_rows)
    )
    return read_record(connect, name, model, as_of)
