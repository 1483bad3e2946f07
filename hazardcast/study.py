"""What the analyses share: a model and its situations, opened with the user's options."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePath
from typing import Unpack

import numpy as np

from engine.arrays import Array
from engine.forecast import Forecaster
from engine.model import Method, Model
from hazardcast.options import Options, chosen, names
from hazardcast.report import Context
from hazardcast.words import amount
from kb.building.plant import Plant
from kb.loading import ModelSource, Opened, listed, open_model
from kb.log import Log
from kb.problems import NOWHERE, Findings, HazardcastError, Place, counted, listing, refuse
from kb.reading.files import Source
from kb.reading.log import Overrides, read_log
from kb.settings import METHODS, MISSING_RULES

WHOLE_PLANT = "(whole plant)"


def model_context(
    title: str, opened: Opened, findings: Findings, inputs: Sequence[object]
) -> Context:
    settings, file = opened.plant.model.settings, PurePath(opened.name).name
    source = f"{file}, revision {opened.revision}" if opened.revision else f"{file} (not stored)"
    return Context(
        f"{title}: {settings.name}" if settings.name else title,
        findings.warnings,
        {"model": source},
        {"revision": opened.revision},
        settings.time_unit,
        inputs,
    )


def span(values: Array, unit: str) -> str:
    ends = dict.fromkeys([amount(values.min()), amount(values.max())])
    return f"{' to '.join(ends)} {unit}"


@dataclass(frozen=True)
class Study:
    opened: Opened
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
            message = (
                "it has no accident. Add one to the Accidents sheet, with its logic. With no "
                "logic at all, `possibility` gives the conformity of the readings."
            )
            refuse(Place(self.opened.name), message)
        return Forecaster(self.model, self.opened.solved.solutions, self.method)

    def context(self, title: str, rows: Sequence[int] | None = None) -> Context:
        """`rows` are the situations that were used, if not all."""
        base = model_context(title, self.opened, self.findings, self.inputs)
        log, unit = self.log, base.time_unit
        used = log.situations if rows is None else log.situations.take(np.array(rows))
        read = f"{PurePath(log.source).name}, {counted(len(log.labels), 'situation')} read"
        facts = {
            **base.facts,
            "readings": read if log.source else "none; factors are at their norm",
            **({"what if": "; ".join(log.what_if)} if log.what_if else {}),
            "method": self.method,
            "operating time": span(used.time, unit),
            "interval": span(used.interval, unit),
        }
        keys = {**base.keys, "method": self.method, "time_unit": unit}
        return Context(base.title, base.warnings, facts, keys, unit, self.inputs)

    def situation_columns(self, rows: Sequence[int] | Array, each: int = 1) -> dict[str, object]:
        """The columns that say which situation a row is about, each repeated `each` times."""
        index = np.repeat(np.asarray(rows, int), each)
        return {
            "situation": np.array(self.log.labels, object)[index],
            "operating_time": self.log.situations.time[index],
            "interval": self.log.situations.interval[index],
        }

    def plant_weights(self) -> Array:
        """What each accident counts for in the whole plant. None is quietly worth nothing."""
        stated = damages(self.model)
        unknown = [a.id for a in self.model.accidents if a.damage is None]
        if 0 < len(unknown) < len(stated):
            message = f"No damage is stated for {listing(unknown)}. In the whole plant"
            self.findings.warn(NOWHERE, f"{message} it counts as the largest that is stated.")
        return np.nan_to_num(stated, nan=np.nanmax(stated) if len(unknown) < len(stated) else 1.0)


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
    findings = Findings()
    opened = open_model(model, findings, options.get("revision"), options.get("interval"))
    plant = narrow(opened.plant) if narrow else opened.plant
    opened = replace(opened, plant=plant)
    if plant.unanswered:
        raise HazardcastError(*plant.unanswered)
    if situations is None and opened.holds_situations:
        message = "its Situations sheet is not used. To use it, name the file again as SITUATIONS."
        findings.warn(Place(opened.name), message)
    overrides = Overrides(
        options.get("time"),
        options.get("interval"),
        chosen("missing", options.get("missing"), MISSING_RULES),
        options.get("readings") or {},
        names(options.get("out_of_service")),
    )
    log = read_log(situations, plant.model, overrides, findings)
    method = method or plant.model.settings.method
    inputs = [*listed(model), situations]
    return Study(opened, log, "hazard" if method == "hazard" else "published", findings, inputs)


def damages(model: Model) -> Array:
    """NaN for an accident with no stated damage."""
    return np.array([math.nan if a.damage is None else a.damage for a in model.accidents])
