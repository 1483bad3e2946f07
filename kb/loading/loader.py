"""Loads files into a knowledge base as one new revision, completely or not at all."""

import contextlib
import dataclasses
import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from kb.building.plant import build_plant
from kb.building.solver import Solver
from kb.common.findings import Findings, HazardcastError, Place
from kb.loading.changes import (
    Change,
    compare_knowledge,
    warn_of_calendar_change,
    warn_of_changed_mappings,
    warn_of_learned_values,
    warn_of_losses,
)
from kb.loading.merging import read_inputs
from kb.loading.opening import OpenPlant, open_inputs
from kb.reading.files.sources import Input, Source
from kb.record.adding import add_to_record
from kb.record.recording import open_record, pending_from_workbooks
from kb.sheets.rows import copy_knowledge, empty_knowledge
from kb.store.database import create_database, transaction
from kb.store.revisions import Revision, latest_revision, read_revision, write_revision

logger = logging.getLogger("hazardcast")
MAX_ATTEMPTS = 20
"""The number of times that a load is tried if other loads keep changing the knowledge base."""


@dataclass(frozen=True)
class KnowledgeUpdate:
    """The result of loading files: the new plant, the previous revision, and the changed rows.

    `recorded_rows` counts the readings and journal entries that were stored from the same files.
    """

    opened: OpenPlant
    before: Revision
    changes: Sequence[Change]
    recorded_rows: int = 0


def load(
    path: Path,
    sources: Sequence[Source],
    *,
    by: str,
    replace: bool,
    remove: Sequence[str] = (),
    dry_run: bool = False,
) -> KnowledgeUpdate:
    """Load files into the knowledge base at `path` as a new revision. Create the file if needed.

    `by` names the user. `replace` discards the stored model first, `remove` names stored rows to
    delete, and `dry_run` stores nothing. The database is not locked while the new model is checked
    and solved. If another load is stored during that time, this load starts again.
    """
    inputs = open_inputs(sources)
    for _ in range(MAX_ATTEMPTS):
        planned = _prepare_update(path, inputs, remove, replace=replace)
        if dry_run:
            return planned
        if stored := _store_update(path, planned, inputs, by, replace=replace):
            return stored
    raise HazardcastError(
        Place(str(path)).finding(
            "other loads keep changing the knowledge base. Nothing was loaded. Try again."
        )
    )


def _prepare_update(
    path: Path, inputs: Sequence[Input], remove: Sequence[str], *, replace: bool
) -> KnowledgeUpdate:
    """Merge the files with the latest revision, and check the new model. Nothing is stored yet."""
    findings, before = Findings(), Revision()
    if os.path.lexists(path):
        before = read_revision(path, None, findings, thorough=True)
    old = empty_knowledge() if replace else copy_knowledge(before.knowledge)
    knowledge, counts, record = read_inputs(inputs, old, findings, removals=remove)
    plant = build_plant(knowledge, findings)
    pending_rows = pending_from_workbooks(record, plant.model, findings)
    if before.number:
        open_record(str(path), path, plant.model, ()).warn_of_unknown_names(findings)
    changes = compare_knowledge(before.knowledge, plant.knowledge)
    losses = Findings()  # These warnings come first, because they may explain the others.
    warn_of_losses(changes, before.knowledge, plant.knowledge, str(path), losses)
    warn_of_calendar_change(changes, str(path), losses)
    warn_of_changed_mappings(changes, str(path), losses)
    warn_of_learned_values(changes, plant.knowledge, str(path), losses)
    solver = Solver(plant.model, before.diagrams, retry_timeouts=True)
    warnings = (*losses.warnings, *findings.warnings)
    opened = OpenPlant(
        plant, solver, str(path), [path], warnings, counts=counts, pending_rows=pending_rows
    )
    return KnowledgeUpdate(opened, before, changes)


def _store_update(
    path: Path, planned: KnowledgeUpdate, inputs: Sequence[Input], by: str, *, replace: bool
) -> KnowledgeUpdate | None:
    """Store a prepared load in one transaction, with any readings and journal entries in its files.

    Return None, and store nothing, if another load has changed the knowledge base since this one
    was prepared.
    """
    plant, solver = planned.opened.plant, planned.opened.solver
    base_revision = planned.before.number
    logger.info(
        "Storing %d diagrams, %d cut set rows", len(solver.packed), len(solver.cut_set_rows)
    )
    writing = transaction(path, write=True) if base_revision else create_database(path)
    with contextlib.suppress(FileExistsError), writing as database:
        if latest_revision(database) != base_revision:
            return None
        number = write_revision(database, plant, solver, inputs, replaced=replace, by=by)
        findings, recorded_rows = planned.opened.findings(), 0
        pending_rows = [
            dataclasses.replace(row, source=row.source._replace(recorded_by=by))
            for row in planned.opened.pending_rows
        ]
        if pending_rows:
            outcome = add_to_record(database, str(path), plant.model, pending_rows, findings)
            recorded_rows = len(outcome.added)
        opened = dataclasses.replace(
            planned.opened, store=path, revision=number, warnings=findings.warnings, pending_rows=()
        )
        return dataclasses.replace(planned, opened=opened, recorded_rows=recorded_rows)
    return None
