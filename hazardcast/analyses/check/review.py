"""What a model lacks, what is doubtful in it, and what it does not use."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from engine.logic.formula import FALSE, TRUE, needed_by
from engine.model import Model
from hazardcast.analyses.check.experts import PanelReview, review_panels
from kb.building.logic import conjunctions_of, gates_of
from kb.building.plant import Plant
from kb.findings import NOWHERE, Finding
from kb.opening import OpenPlant
from kb.wording import listing

MOST_UNUSED = 30


@dataclass(frozen=True)
class Review:
    opened: OpenPlant
    missing: Sequence[Finding]
    doubtful: Sequence[Finding]
    unused: Sequence[Finding]

    @cached_property
    def panels(self) -> list[PanelReview]:
        return review_panels(self.opened.plant)


def review_plant(opened: OpenPlant) -> Review:
    plant = opened.plant
    distinct_warnings = {str(warning): warning for warning in opened.warnings}.values()
    return Review(
        opened,
        missing=tuple(_missing(plant)),
        doubtful=(*distinct_warnings, *_doubtful(plant.model)),
        unused=tuple(_unused(plant)),
    )


def _missing(plant: Plant) -> Iterator[Finding]:
    yield from plant.unanswered
    if not (plant.model.accidents or plant.knowledge["Sites"] or plant.knowledge["Elements"]):
        yield NOWHERE.finding("There is no accident. Add one to the Accidents sheet.")


def _doubtful(model: Model) -> Iterator[Finding]:
    for factor in model.factors:
        ranges = sorted(bounds for level in factor.levels for bounds in level.ranges)
        for (_, end), (start, _) in itertools.pairwise(ranges):
            if start > end:
                yield NOWHERE.finding(
                    "A reading of {factor} between {end:g} and {start:g} would be refused.",
                    factor=factor.id,
                    end=end,
                    start=start,
                )
    for accident in model.accidents:
        formula, name = accident.formula, accident.id
        if formula.events and formula.root == TRUE:
            yield NOWHERE.finding("By its logic alone, {accident} always occurs.", accident=name)
        elif formula.events and formula.root == FALSE:
            yield NOWHERE.finding("By its logic alone, {accident} never occurs.", accident=name)


def _unused(plant: Plant) -> Iterator[Finding]:
    knowledge, model = plant.knowledge, plant.model
    gates, conjunctions = gates_of(knowledge), itertools.chain(*conjunctions_of(knowledge).values())
    used = set(needed_by(conjunctions, gates))
    used |= {row["event"] for row in (*knowledge["Elements"], *knowledge["Links"])}
    acting = {model.factors[factor].id for event in model.events for factor in event.factors}
    data_sets = [row["data_set"] for row in (*knowledge["Failures"], *knowledge["Degradation"])]
    fitted = {fit.data_set for fit in plant.fits.values()}
    if events := _absent([event.id for event in model.events], used):
        yield NOWHERE.finding("Events in no accident's logic: {names}.", names=events)
    if idle_gates := _absent(gates, used):
        yield NOWHERE.finding("Gates in no accident's logic: {names}.", names=idle_gates)
    if factors := _absent([factor.id for factor in model.factors], acting):
        yield NOWHERE.finding("Factors that act on no event: {names}.", names=factors)
    if unnamed := _absent(dict.fromkeys(data_sets), fitted):
        yield NOWHERE.finding("Data sets that no event names: {names}.", names=unnamed)


def _absent(declared: Iterable[str], in_use: set[str]) -> str:
    return listing([name for name in declared if name not in in_use], most=MOST_UNUSED)
