"""From sources to a plant: into memory for one run, or into a knowledge base as a revision."""

import contextlib
import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from engine.model import Settings
from kb.building.lives import DataSets, build_data_sets
from kb.building.plant import Plant, build_plant
from kb.building.references import resolve
from kb.building.settings import build_settings
from kb.inputs import read_inputs
from kb.problems import Findings, HazardcastError, Place, refuse
from kb.reading.files import Input, Source, open_input
from kb.rows import Origin, Row, no_knowledge
from kb.sheets import SITUATIONS
from kb.solving import Solved
from kb.store.database import creation, is_database, transaction
from kb.store.revisions import Revision, latest, read_revision, write_revision

log = logging.getLogger("hazardcast")
ModelSource = Source | Sequence[Source]
ATTEMPTS = 20


@dataclass(frozen=True)
class Opened:
    """A plant and where it came from. `store` and `revision` are set for a knowledge base."""

    plant: Plant
    solved: Solved
    name: str
    store: Path | None = None
    revision: int | None = None
    counts: Mapping[tuple[str, str], int] = field(default_factory=dict)

    @property
    def holds_situations(self) -> bool:
        return any(sheet == SITUATIONS.name for _, sheet in self.counts)


def listed(sources: ModelSource) -> list[Source]:
    return list(sources) if isinstance(sources, list | tuple) else [sources]  # type: ignore[list-item]


def _open_inputs(sources: Sequence[Source]) -> list[Input]:
    """A file that is named twice counts once."""
    inputs = [open_input(source) for source in sources]
    return list({source.checksum: source for source in inputs}.values())


def _database(sources: Sequence[Source]) -> Path | None:
    only = sources[0] if len(sources) == 1 else None
    return Path(only) if isinstance(only, str | os.PathLike) and is_database(Path(only)) else None


def open_model(
    source: ModelSource, findings: Findings, revision: int | None = None, interval: object = None
) -> Opened:
    """An `interval` is the mission time of Open-PSA expressions that become fixed numbers."""
    sources = listed(source)
    if path := _database(sources):
        stored = read_revision(path, revision, findings)
        plant = build_plant(stored.knowledge, findings, stored.fits)
        return Opened(plant, Solved(plant.model, stored.diagrams), str(path), path, stored.number)
    inputs = _open_inputs(sources)
    name = ", ".join(source.name for source in inputs)
    if revision is not None:
        refuse(Place(name), "only a knowledge base has revisions. Name one, or drop the revision.")
    knowledge, counts = read_inputs(inputs, no_knowledge(), findings, interval)
    plant = build_plant(knowledge, findings)
    return Opened(plant, Solved(plant.model, {}), name, counts=counts)


def open_life_data(source: Source, findings: Findings) -> tuple[DataSets, Settings, str]:
    """The data sets of a file or a knowledge base, with no model round them, and its name."""
    if path := _database([source]):
        knowledge, name = read_revision(path, None, findings).knowledge, str(path)
    else:
        opened = open_input(source)
        knowledge, name = read_inputs([opened], no_knowledge(), findings)[0], opened.name
    wanted = ("Settings", "Failures", "Degradation")
    knowledge = no_knowledge() | {sheet: knowledge[sheet] for sheet in wanted}
    # With no setting, a unit that every time is given in, such as cycles, is the data's own.
    units = {getattr(row["time"], "unit", "") for sheet in wanted[1:] for row in knowledge[sheet]}
    unit = units.pop() if len(units) == 1 else ""
    if unit and not any(row["setting"] == "time unit" for row in knowledge["Settings"]):
        knowledge["Settings"].append(Row({"setting": "time unit", "value": unit}, Origin(name)))
    resolve(knowledge, findings)
    data_sets, settings = build_data_sets(knowledge, findings), build_settings(knowledge, findings)
    findings.raise_errors()
    if not data_sets:
        refuse(Place(name), "it has no life data. Fill in `hazardcast template life-data`.")
    return data_sets, settings, name


def load(path: Path, sources: Sequence[Source], findings: Findings, *, replace: bool) -> Opened:
    """Checking and solving hold no lock. If another load lands meanwhile, this one starts again."""
    inputs = _open_inputs(sources)
    for _ in range(ATTEMPTS):
        found = Findings()
        before = Revision()
        if os.path.lexists(path):
            before = read_revision(path, None, found, thorough=True)
        old = no_knowledge() if replace else before.knowledge
        knowledge, counts = read_inputs(inputs, old, found)
        plant = build_plant(knowledge, found)
        solved = Solved(plant.model, before.diagrams)
        log.info(
            "Storing %d diagrams, %d cut set rows", len(solved.packed), len(solved.cut_set_rows)
        )
        writing = transaction(path, write=True) if before.number else creation(path)
        number = None
        with contextlib.suppress(FileExistsError):
            with writing as database:
                if latest(database) == before.number:
                    number = write_revision(database, plant, solved, inputs, replaced=replace)
            if number:
                findings.warnings += found.warnings
                return Opened(plant, solved, str(path), path, number, counts)
    raise HazardcastError(f"{path}: other loads keep changing it. Nothing was loaded. Try again.")
