"""What the analyses share: a plant and its situations, opened with the user's options."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Unpack, cast

from engine.events.methods import Method
from engine.forecast import Forecaster
from engine.model import Model
from hazardcast.study.options import Options, chosen, names
from kb.building.plant import Plant
from kb.findings import Findings, HazardcastError, Place, refuse
from kb.log import Log
from kb.opening import ModelSource, OpenPlant, open_plant
from kb.reading.files import Source
from kb.reading.situations.given import Overrides
from kb.reading.situations.reader import read_log
from kb.sheets.settings import METHODS, MISSING_RULES


@dataclass(frozen=True)
class Study:
    """One question to a plant. Its `findings` are its own, so the plant can serve others."""

    opened: OpenPlant
    log: Log
    method: Method
    findings: Findings
    inputs: Sequence[object]

    @property
    def model(self) -> Model:
        return self.opened.plant.model

    @cached_property
    def forecaster(self) -> Forecaster:
        if not self.model.accidents:
            refuse(
                Place(self.opened.name),
                "it has no accident. Add one to the Accidents sheet, with its logic. With no "
                "logic at all, `possibility` gives the conformity of the readings.",
            )
        return Forecaster(self.model, self.opened.solver.accidents, self.method)


def open_study(
    model: ModelSource,
    situations: Source | None,
    narrow: Callable[[Plant], Plant] | None = None,
    /,
    **options: Unpack[Options],
) -> Study:
    """`narrow` may drop what the analysis does not need, before anything is demanded of it."""
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"Unknown option: {', '.join(sorted(unknown))}.")
    method = chosen("method", options.get("method"), METHODS)
    opened = open_plant(model, options.get("revision"), options.get("interval"))
    plant, findings = narrow(opened.plant) if narrow else opened.plant, opened.findings()
    opened = replace(opened, plant=plant)
    if plant.unanswered:
        raise HazardcastError(*plant.unanswered)
    if situations is None and opened.holds_situations:
        findings.warn(
            Place(opened.name),
            "its Situations sheet is not used. To use it, name the file again as SITUATIONS.",
        )
    overrides = Overrides(
        options.get("time"),
        options.get("interval"),
        chosen("missing", options.get("missing"), MISSING_RULES),
        options.get("readings") or {},
        names(options.get("out_of_service")),
    )
    log = read_log(situations, plant.model, overrides, findings)
    method = method or plant.model.settings.method
    return Study(opened, log, cast(Method, method), findings, [*opened.sources, situations])
