"""Files into a knowledge base, as one revision."""

import contextlib
import logging
import os
from collections.abc import Sequence
from pathlib import Path

from kb.building.plant import build_plant
from kb.findings import Findings, HazardcastError, Place
from kb.opening import OpenPlant, open_inputs
from kb.reading.files import Source
from kb.reading.merging import read_inputs
from kb.rows import no_knowledge
from kb.solving import Solver
from kb.store.database import creation, transaction
from kb.store.revisions import Revision, latest, read_revision, write_revision

logger = logging.getLogger("hazardcast")
ATTEMPTS = 20


def load(path: Path, sources: Sequence[Source], *, replace: bool) -> OpenPlant:
    """Checking and solving hold no lock. If another load lands meanwhile, this one starts again."""
    inputs = open_inputs(sources)
    for _ in range(ATTEMPTS):
        found = Findings()
        before = Revision()
        if os.path.lexists(path):
            before = read_revision(path, None, found, thorough=True)
        old = no_knowledge() if replace else before.knowledge
        knowledge, counts = read_inputs(inputs, old, found)
        plant = build_plant(knowledge, found)
        solver = Solver(plant.model, before.diagrams)
        logger.info(
            "Storing %d diagrams, %d cut set rows", len(solver.packed), len(solver.cut_set_rows)
        )
        writing = transaction(path, write=True) if before.number else creation(path)
        number = None
        with contextlib.suppress(FileExistsError):
            with writing as database:
                if latest(database) == before.number:
                    number = write_revision(database, plant, solver, inputs, replaced=replace)
            if number:
                warnings = tuple(found.warnings)
                return OpenPlant(
                    plant, solver, str(path), [path], warnings, path, number, counts=counts
                )
    raise HazardcastError(
        Place(str(path)).finding("other loads keep changing it. Nothing was loaded. Try again.")
    )
