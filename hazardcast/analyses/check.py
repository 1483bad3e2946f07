"""`check`: what is missing, inconsistent or unused in a model."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from engine.logic.formula import TRUE, needed_by
from engine.model import Model
from hazardcast.analyses import review
from hazardcast.analyses.load import contents
from hazardcast.result import Result
from hazardcast.study.context import model_context
from hazardcast.views.report import Line, Report, Table
from hazardcast.views.text import json_rows
from kb.building.logic import conjunctions_of, gates_of
from kb.building.plant import Plant
from kb.findings import NOWHERE, Findings
from kb.opening import ModelSource, OpenPlant, listed, open_plant
from kb.wording import counted, listing


def check(model: ModelSource, *, revision: int | None = None) -> Result:
    """Review a model: what is unanswered, inconsistent or unused, and the experts' matrices."""
    opened = open_plant(model, revision)
    findings = opened.findings()
    return Result(CheckReport(opened, findings, listed(model)))


def _unused(plant: Plant) -> Iterator[str]:
    knowledge, model = plant.knowledge, plant.model
    gates, conjunctions = gates_of(knowledge), itertools.chain(*conjunctions_of(knowledge).values())
    used = set(needed_by(conjunctions, gates))
    used |= {row["event"] for sheet in ("Elements", "Links") for row in knowledge[sheet]}
    acting = {factor for event in model.events for factor in event.factors}
    data_sets = {row["data_set"]: None for s in ("Failures", "Degradation") for row in knowledge[s]}
    fitted = {fit.data_set for fit in plant.fits.values()}
    for what, names in {
        "Events in no accident's logic": [e.id for e in model.events if e.id not in used],
        "Gates in no accident's logic": [gate for gate in gates if gate not in used],
        "Factors that act on no event": [
            f.id for i, f in enumerate(model.factors) if i not in acting
        ],
        "Data sets that no event names": [name for name in data_sets if name not in fitted],
    }.items():
        if names:
            yield f"{what}: {listing(names, most=30)}."


def _doubts(model: Model) -> Iterator[str]:
    for factor in model.factors:
        ranges = sorted(bounds for level in factor.levels for bounds in level.ranges)
        for (_, end), (start, _) in itertools.pairwise(ranges):
            if start > end:
                yield f"A reading of {factor.id} between {end:g} and {start:g} would be refused."
    for accident in model.accidents:
        if abs(accident.formula.root) == TRUE and accident.formula.events:
            verdict = "always" if accident.formula.root == TRUE else "never"
            yield f"By its logic alone, {accident.id} {verdict} occurs."


class CheckReport(Report):
    def __init__(self, opened: OpenPlant, findings: Findings, inputs: list[Any]) -> None:
        self.opened, plant = opened, opened.plant
        self.unanswered = list(map(str, plant.unanswered))
        if not plant.model.accidents and not (
            plant.knowledge["Sites"] or plant.knowledge["Elements"]
        ):
            self.unanswered.append("There is no accident. Add one to the Accidents sheet.")
        self.findings = [
            *(("missing", message) for message in self.unanswered),
            *(("doubtful", message) for message in dict.fromkeys(map(str, findings.warnings))),
            *(("doubtful", message) for message in _doubts(plant.model)),
            *(("unused", message) for message in _unused(plant)),
        ]
        findings.warnings[:] = [NOWHERE.finding(message) for _, message in self.findings]
        self.context = model_context("Model review", opened, findings, inputs)

    @cached_property
    def main(self) -> Table:
        frame = pd.DataFrame(self.findings, columns=["kind", "finding"])
        return Table(
            "findings", "Findings", "A forecast is refused while anything is missing.", frame
        )

    def summary(self) -> list[Line]:
        missing, others = len(self.unanswered), len(self.findings) - len(self.unanswered)
        verdict = Line("The model is complete.", "yellow" if others else "green")
        if missing:
            verdict = Line(
                f"The model cannot be forecast yet: {counted(missing, 'thing')} missing.", "red"
            )
        doubts = f"{counted(others, 'finding')} doubtful or unused."
        return [verdict, Line(f"It holds {contents(self.opened)}. {doubts}")]

    def document(self) -> dict[str, Any]:
        tables = {table.key: json_rows(table.frame) for table in self.tables()}
        return {"complete": not self.unanswered, **tables}

    def tables(self) -> list[Table]:
        return [self.main, *review.tables(self.opened.plant)]

    def preview(self) -> list[Table]:
        matrices = review.matrices(self.opened.plant)
        columns = ["event", "factor", "experts", "cr", "disagreement"]
        return [replace(matrices, frame=matrices.frame[columns])]
