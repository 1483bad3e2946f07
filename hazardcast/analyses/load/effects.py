"""Computes each accident's probability before and after `load` changes the model.

The old and the new model are both forecast in the same two situations. The first is the plant's
state in the latest stored forecast, or a normal state if there is none. The second is that state
with every factor at its worst level, so that a change to a factor's effect is visible.
"""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from engine.factors.factor import NO_LEVEL, Factor
from engine.factors.situations import Situations
from engine.forecast.forecaster import Forecaster
from engine.model.plant_model import Model
from kb.building.plant import Plant, build_plant
from kb.building.solver import Solver
from kb.common.findings import Findings, HazardcastError
from kb.common.names import IdIndex, normalise_name
from kb.common.wording import display_name
from kb.forecasts.latest import StoredSituation, latest_situation
from kb.loading.loader import KnowledgeUpdate
from kb.reading.knowledge.unit_conversion import convert, is_same_unit
from kb.record.recording import open_record


@dataclass(frozen=True)
class GradedProbability:
    """An accident's probability and danger level, forecast with the model's own settings.

    If there is no forecast, `probability` is NaN and `level` is None.
    """

    probability: float = math.nan
    level: str | None = None


@dataclass(frozen=True)
class AccidentEffect:
    """One accident's forecast before and after `load` changes the model, in one plant state.

    `at_worst` is true for the state with every factor at its worst level. The probability in
    `before` or `after` is NaN if that model lacks the accident or cannot be forecast.
    """

    accident: str
    name: str
    at_worst: bool
    before: GradedProbability
    after: GradedProbability

    @property
    def differs(self) -> bool:
        """Whether the danger level or the probability changed. Rounding errors are ignored."""
        same = np.isclose(
            self.before.probability, self.after.probability, rtol=1e-6, atol=0, equal_nan=True
        )
        return not same or self.before.level != self.after.level


@dataclass(frozen=True)
class LoadEffects:
    """The accidents' forecasts before and after the `load` command changes the model.

    `situation` is the plant state used: the latest stored one, or else a normal one with no label.
    """

    situation: StoredSituation
    effects: Sequence[AccidentEffect]


def compare_accidents(path: Path, load: KnowledgeUpdate) -> LoadEffects:
    """Forecast each accident before and after the `load` command changes the model."""
    new_plant, old_plant, old_solver, stored = load.opened.plant, None, None, None
    if load.before.number:
        # The load may already be stored. An error in the old model must not make the load seem to
        # have failed, so it is ignored.
        with contextlib.suppress(HazardcastError):
            old_plant = build_plant(load.before.knowledge, Findings(), load.before.fits)
            old_solver = Solver(old_plant.model, load.before.diagrams)
            stored = latest_situation(path)
    plants = [old_plant, new_plant] if old_plant and old_solver else [new_plant]
    situation = stored or _default_situation(plants)
    before = {}
    if old_plant and old_solver:
        before = _forecast_accidents(path, old_plant, old_solver, situation)
    after = _forecast_accidents(path, new_plant, load.opened.solver, situation)
    names = {
        accident.id: display_name(accident)
        for plant in plants
        for accident in plant.model.accidents
    }
    effects, absent = [], GradedProbability()
    for accident, at_worst in sorted(after | before, key=lambda key: key[1]):
        old, new = before.get((accident, at_worst), absent), after.get((accident, at_worst), absent)
        effects.append(AccidentEffect(accident, names[accident], at_worst, old, new))
    return LoadEffects(situation, effects)


def _default_situation(plants: Sequence[Plant]) -> StoredSituation:
    """Return a plant state with normal factor levels, for comparing the old and new models.

    Its time is the latest `renewed at` time in either model, plus the setting `interval`. A change
    to a unit's age then has a visible effect.
    """
    settings, renewals = plants[-1].model.settings, [0.0]
    unit = settings.time_unit
    for plant in plants:
        last = max((row.get("renewed_at", 0.0) for row in plant.knowledge["Events"]), default=0.0)
        renewals.append(convert(last, "time", plant.model.settings.time_unit, unit) or 0.0)
    return StoredSituation("", max(renewals) + settings.interval, unit)


def _forecast_accidents(
    path: Path, plant: Plant, solver: Solver, stored: StoredSituation
) -> dict[tuple[str, bool], GradedProbability]:
    """Forecast a model's accidents in the plant state `stored`, and with every factor at its worst.

    A key is (accident id, False) for `stored`, and (accident id, True) for the worst levels. If the
    model cannot be forecast, there are only False keys, with NaN probabilities.
    """
    model, settings = plant.model, plant.model.settings
    time_factor = convert(1.0, "time", stored.time_unit, settings.time_unit)
    if plant.unanswered or time_factor is None or not model.accidents:
        return {(accident.id, False): GradedProbability() for accident in model.accidents}
    situations = _comparison_situations(model, stored, time_factor)
    record = open_record(str(path), path if stored.label else None, model, ())
    instants = np.full(len(situations), stored.instant)
    situations = stored.run.rebuild_situations(record, situations, instants, time_factor)
    forecaster = Forecaster(model, solver.accidents, settings.method)
    if model.end_states or forecaster.quality != "exact":
        # The decision diagrams alone would understate the risk, so a full forecast is needed.
        forecast = forecaster.forecast(situations)
        probability, risk = forecast.probability, forecast.graded_risk
    else:
        probability = forecaster.probability(situations)
        risk = (
            forecaster.graded_risk(situations) if forecaster.grading.has_criteria else probability
        )
    levels = forecaster.grading.level_names(risk)
    return {
        (model.accidents[index].id, bool(situation)): GradedProbability(
            float(value), str(levels[index, situation])
        )
        for (index, situation), value in np.ndenumerate(probability)
    }


def _comparison_situations(model: Model, stored: StoredSituation, time_factor: float) -> Situations:
    """Return two plant states for `model`: `stored`, and `stored` with every factor at its worst.

    The second is left out if no factor has levels. Factors and units that the model lacks are
    ignored. `time_factor` converts the stored times to the model's time unit.
    """
    count = 2 if any(factor.levels for factor in model.factors) else 1
    time = np.full(count, stored.time * time_factor)
    interval = np.full(count, model.settings.interval)
    levels = np.zeros((len(model.factors), count), int)
    readings = np.empty(levels.shape)
    for index, factor in enumerate(model.factors):
        as_stored = _stored_level_and_reading(factor, stored)
        worst = _level_and_reading(factor, factor.critical_level) if factor.levels else as_stored
        for situation_index, state in enumerate([as_stored, worst][:count]):
            levels[index, situation_index], readings[index, situation_index] = state
    cells = {normalise_name(name): value for name, value in stored.inputs.items()}
    turned = {
        switch: np.full(count, True)
        for switch, on in model.switches.items()
        if cells.get(normalise_name(switch)) == ("off" if on else "on")
    }
    situations = replace(
        Situations.at_normal_levels(model.factors, time, interval),
        levels=levels,
        readings=readings,
        turned_switches=turned,
    )
    known = IdIndex((name, None) for name in (*model.unit_events, *model.gates))
    for unit in filter(None, map(known.find, cells.get("out of service", "").split("; "))):
        situations = situations.with_service(model.event_ids(unit), out=True)
    # Larger groups come first and single events last, so that the most specific age is kept.
    for unit in sorted(
        model.unit_events,
        key=lambda name: (name in model.event_index, -len(model.event_ids(name))),
    ):
        if (age := cells.get(normalise_name(f"age {unit}"))) is not None:
            situations = situations.with_age(model.event_ids(unit), age * time_factor)
    return situations


def _stored_level_and_reading(factor: Factor, stored: StoredSituation) -> tuple[int, float]:
    """Return a factor's level index and reading in the plant state `stored`.

    With no stored reading, the level is normal. If the reading no longer fits the factor's unit or
    ranges, its old level is looked up by name. If that name is gone, the worst level is used.
    """
    key = normalise_name(factor.id)
    old = next((old for name, old in stored.factors.items() if normalise_name(name) == key), None)
    if old is None or (value := stored.inputs.get(old.id)) is None:
        return _level_and_reading(factor, 0)
    if isinstance(value, str):
        level_name = value
    else:
        same_unit = not (old.unit and factor.unit) or is_same_unit(old.unit, factor.unit)
        if same_unit and (level := factor.level_of(value)) != NO_LEVEL:
            return level, value
        level_name = old.levels[old.level_of(value)].name if old.levels else ""
    names = [normalise_name(level.name) for level in factor.levels]
    if normalise_name(level_name) in names:
        return _level_and_reading(factor, names.index(normalise_name(level_name)))
    return _level_and_reading(factor, factor.critical_level)


def _level_and_reading(factor: Factor, level: int) -> tuple[int, float]:
    """Return `level` unchanged, with an example of a reading at that level of the factor.

    The example is the typical reading if one is stated, else a limit of the level's range, else
    NaN.
    """
    reading = factor.typical_reading(level)
    if math.isnan(reading) and factor.levels:
        bounds = (bound for bounds in factor.levels[level].ranges for bound in bounds)
        reading = next(filter(math.isfinite, bounds), math.nan)
    return level, reading
