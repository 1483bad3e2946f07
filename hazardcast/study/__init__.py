"""What the analyses share: loading a plant's model, its readings and the user's options.

A situation is the plant's state at one moment: its readings, operating time and outages. A log is a
table with one situation in each row. A study is a plant together with the log to analyse. Most
analyses start with `open_study`, so read this module first.

- `options` checks the options, and `timeline` loads a plant's history over a time span.
- `record` and `warnings` make the warnings that several analyses give.
- `context`, `summary` and `uncertainty` make the text that several reports share.
- `fault_tree` prepares an accident's fault tree for drawing.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Unpack, cast

from engine.events.methods import Method
from engine.forecast.forecaster import Forecaster
from engine.model.plant_model import Model
from engine.state.snapshot import Snapshot
from hazardcast.study.options import Options, choice_option, names_option, present_option
from hazardcast.study.record import record_warnings
from kb.building.plant import Plant
from kb.common.findings import Findings, HazardcastError, Place, refuse
from kb.loading.opening import ModelSource, OpenPlant, open_plant
from kb.reading.files.sources import Source
from kb.reading.mapping.log import translate_log
from kb.reading.mapping.recognition import through_mapping
from kb.reading.situations.inputs import Overrides
from kb.reading.situations.log import Log
from kb.record.situations import LoadedHistory, load_history
from kb.sheets.settings import METHODS, MISSING_RULES

if TYPE_CHECKING:
    from engine.uncertainty.monte_carlo import Sampler


@dataclass(frozen=True)
class Study:
    """The inputs of one run of an analysis: a plant's model, and the plant states to analyse.

    `opened` holds the model, which several runs may share. `findings` collects only this run's
    warnings. `log` has one plant state in each row. `loaded_history` holds the readings and journal
    behind `log`, or is None. `inputs` are the input files, which a report must never overwrite.
    """

    opened: OpenPlant
    log: Log
    method: Method
    findings: Findings
    inputs: Sequence[object]
    loaded_history: LoadedHistory | None = None

    @property
    def model(self) -> Model:
        return self.opened.plant.model

    def snapshot(self, row: int, *, since_outages: bool = False) -> Snapshot:
        """Return the plant's state in one row of `self.log`, with the history that led to it.

        With `since_outages`, the history has every reading since that state's outages began.
        """
        return cast(LoadedHistory, self.loaded_history).snapshot(
            self.log, row, since_outages=since_outages
        )

    @cached_property
    def forecaster(self) -> Forecaster:
        """The forecaster for all the model's accidents. A model with no accident is refused."""
        if not self.model.accidents:
            refuse(
                Place(self.opened.name),
                "the model has no accident. Add one to the Accidents sheet, with its logic. "
                "Without any logic, you can still run `hazardcast possibility` to see how far the "
                "readings are from normal.",
            )
        return Forecaster(self.model, self.opened.solver.accidents, self.method)

    @cached_property
    def sampler(self) -> "Sampler":
        from engine.uncertainty.monte_carlo import Sampler
        from kb.building.uncertainty import build_uncertainty

        return Sampler(self.forecaster, build_uncertainty(self.opened.plant))


@dataclass(frozen=True)
class StudyRequest:
    """A plant's model and the user's checked options, before the readings have been loaded."""

    opened: OpenPlant
    overrides: Overrides
    method: Method
    findings: Findings
    inputs: Sequence[object]

    def translated(self, situations: Source | None) -> Source | None:
        """Return a file of readings in Hazardcast's own form, if one of the mappings fits it."""
        if situations is None:
            return None
        plant = self.opened.plant
        return through_mapping(
            situations, "log", translate_log, plant.mappings, plant.model, self.findings
        )

    def with_log(self, log: Log, loaded_history: LoadedHistory | None) -> Study:
        """Return a `Study` of this request's model and options, for the plant states in `log`."""
        return Study(self.opened, log, self.method, self.findings, self.inputs, loaded_history)


def prepare_study(
    model: ModelSource,
    situations: Source | None,
    narrow: Callable[[Plant], Plant] | None,
    options: Options,
) -> StudyRequest:
    """Load a plant's model and check the options. The readings in `situations` are loaded later.

    The function `narrow` may remove the parts of the model that the analysis does not need. Raise
    HazardcastError if the remaining parts lack an input, such as an expert's judgement.
    """
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"Unknown option: {', '.join(sorted(unknown))}.")
    method = choice_option("method", options.get("method"), METHODS)
    opened = open_plant(model, options.get("revision"), options.get("interval"))
    plant = narrow(opened.plant) if narrow else opened.plant
    findings = opened.findings()
    opened = replace(opened, plant=plant)
    if plant.unanswered:
        raise HazardcastError(*plant.unanswered)
    if situations is None and opened.holds_situations:
        findings.warn(
            Place(opened.name),
            "the Situations sheet in this file is not used. To use it, give the same file again "
            "as the second argument (SITUATIONS).",
        )
    overrides = Overrides(
        options.get("time"),
        options.get("interval"),
        choice_option("missing", options.get("missing"), MISSING_RULES),
        options.get("readings") or {},
        names_option(options.get("out_of_service")),
        present_option(options.get("at")),
        False if options.get("independent") else None,
    )
    method = method or plant.model.settings.method
    return StudyRequest(
        opened, overrides, cast(Method, method), findings, [*opened.sources, situations]
    )


def open_study(
    model: ModelSource,
    situations: Source | None,
    narrow: Callable[[Plant], Plant] | None = None,
    /,
    **options: Unpack[Options],
) -> Study:
    """Load a plant's model, and work out the plant's state for each row of a file of readings.

    `situations` is that file. If it is None, the latest stored readings are used. The function
    `narrow` may remove the parts of the model that the analysis does not need.
    """
    request = prepare_study(model, situations, narrow, options)
    record = request.opened.record()
    readings = request.translated(situations)
    log, loaded_history = load_history(record, readings, request.overrides, request.findings)
    # Warnings about the record come first, because a report's first page shows only a few warnings.
    request.findings.warnings[:0] = record_warnings(loaded_history, log)
    return request.with_log(log, loaded_history)
