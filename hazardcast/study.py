"""What the analyses share: a model and its situations, opened with the user's options."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePath
from typing import TypedDict, Unpack

import numpy as np

from engine.arrays import Array
from engine.events import saturations
from engine.forecast import Forecaster
from engine.model import Method, Model
from hazardcast.report import Context
from hazardcast.words import amount
from kb.building.plant import Plant
from kb.declaration import Bounds, Column
from kb.loading import ModelSource, Opened, listed, open_model
from kb.log import Log
from kb.problems import NOWHERE, Findings, HazardcastError, Place, counted, listing, quoted, refuse
from kb.reading.files import Source, to_cell
from kb.reading.log import Overrides, option, read_log
from kb.reading.numbers import CellError, Notation, in_unit, quantity
from kb.reading.values import bounded
from kb.settings import METHODS, MISSING_RULES

WHOLE_PLANT = "(whole plant)"


class Options(TypedDict, total=False):
    """The options of every analysis that takes situations."""

    method: str | None
    time: float | str | None
    interval: float | str | None
    missing: str | None
    readings: Mapping[str, float | str] | None
    out_of_service: Sequence[str] | str | None
    revision: int | None


def names(given: Sequence[str] | str | None) -> list[str]:
    return [given] if isinstance(given, str) else [str(name) for name in given or ()]


def chosen(name: str, value: str | None, choices: Sequence[str]) -> str | None:
    if value is not None and value not in choices:
        refuse(option(name), f"{quoted(value)} is not known. Use {listing(choices, 'or')}.")
    return value


def number_option(name: str, value: object, bounds: Bounds) -> float | None:
    """A number given beside the files, read as a cell would be."""
    if value is None:
        return None
    try:
        column = Column(name, "number", "", bounds=bounds)
        return bounded(in_unit(quantity(to_cell(value), Notation()), "", ""), column)
    except CellError as fault:
        refuse(option(name), str(fault))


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


def _span(values: Array, unit: str) -> str:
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
            "operating time": _span(used.time, unit),
            "interval": _span(used.interval, unit),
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

    def in_situations(self, rows: Sequence[int] | Array) -> str:
        labels = [self.log.labels[int(row)] for row in rows[:3]]
        more = f" and {len(rows) - 3:,} more" if len(rows) > 3 else ""
        return f"in situation{'s' * (len(rows) > 1)} {', '.join(labels)}{more}"

    def warn_of_saturation(self, rows: Sequence[int] | None = None) -> dict[str, list[int]]:
        """Returns the rows in which each event saturates."""
        if self.method != "published":
            return {}
        index = np.arange(len(self.log.labels)) if rows is None else np.array(rows)
        asked = self.log.situations.take(index)
        # The level is graded over the settings' interval, which may be the longer.
        longest = asked.over(np.maximum(asked.interval, self.model.settings.interval))
        saturated: dict[str, list[int]] = {}
        for event, factor, where in saturations(self.model, longest):
            name = self.model.events[event].id
            saturated.setdefault(name, []).extend(index[where].tolist())
            self.findings.warn(
                NOWHERE,
                f"{name} saturates under {self.model.factors[factor].id} "
                f"{self.in_situations(index[where].tolist())}: within "
                f"{_span(longest.interval[where], self.model.settings.time_unit)} the correction "
                "times the reference reaches 1, so the published method takes its probability as "
                "1. The hazard method does not saturate: try --method hazard.",
            )
        return saturated

    def warn_of_certainty(self, rows: Sequence[int] | None = None) -> None:
        """Where being out of service is enough, whatever the other events do."""
        situations, model = self.log.situations, self.model
        if not situations.out_of_service:
            return
        index = np.arange(len(situations)) if rows is None else np.array(rows)
        events = list(situations.out_of_service)
        states = np.array([situations.out_of_service[event][index] for event in events])
        patterns, pattern_of = np.unique(states, axis=1, return_inverse=True)
        for number, pattern in enumerate(patterns.T):
            fixed = {
                event: model.events[event].fails_out_of_service
                for event, out in zip(events, pattern, strict=True)
                if out
            }
            for accident in self.forecaster.certain_given(fixed) if fixed else ():
                where = index[pattern_of.ravel() == number].tolist()
                self.findings.warn(
                    NOWHERE,
                    f"{accident} is certain {self.in_situations(where)}, only because "
                    f"{listing(self.log.named_out(where[0]))} is out of service and counts as "
                    "failed. If it cannot occur while isolated, say so under `when out "
                    "of service`.",
                )

    def plant_weights(self) -> Array:
        """What each accident counts for in the whole plant. None is quietly worth nothing."""
        stated = damages(self.model)
        unknown = [a.id for a in self.model.accidents if a.damage is None]
        if 0 < len(unknown) < len(stated):
            message = f"No damage is stated for {listing(unknown)}. In the whole plant"
            self.findings.warn(NOWHERE, f"{message} it counts as the largest that is stated.")
        return np.nan_to_num(stated, nan=np.nanmax(stated) if len(unknown) < len(stated) else 1.0)

    def select(self, situation: Sequence[str] | str | None) -> list[int]:
        """The rows that a ranking or a plan is about, with the warnings that they deserve."""
        rows = self.log.select(names(situation))
        self.warn_about(rows)
        return rows

    def warn_about(self, rows: Sequence[int] | None = None) -> None:
        """For an analysis that works from the diagrams alone."""
        self.warn_of_saturation(rows)
        self.warn_of_certainty(rows)
        self.warn_of_inexact_logic(
            "These figures are not exact: they come from its most probable cut sets alone, and "
            "may understate the risk."
        )

    def warn_of_inexact_logic(self, consequence: str) -> None:
        for accident, solution in zip(self.model.accidents, self.forecaster.solutions, strict=True):
            if solution.quality != "exact":
                self.findings.warn(
                    NOWHERE,
                    f"The logic of {accident.id} is too large to solve exactly. {consequence}",
                )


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
