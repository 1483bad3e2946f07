"""The forecast of one accident in a batch of situations (states of the plant).

An accident is time-dependent if it has initiating events, repaired events or proof-tested events.
Its risk is then integrated over the forecast interval. Any other accident's probability needs one
evaluation of its decision diagram.

If the logic was too large to solve exactly, the diagram holds only the most probable cut sets. The
forecast then estimates or bounds the other cut sets, and gives a lower and an upper limit.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from engine.events.event import Event
from engine.events.methods import Method
from engine.factors.situations import Situations
from engine.logic.solution import QUALITIES
from engine.model.plant_model import Model
from engine.model.solved_accident import SolvedAccident
from engine.numerics.arrays import Array, Indices, Mask, safe_divide
from engine.timing.integrals import integrate
from engine.timing.quadrature import EventsOverTime

MeasureName = Literal["probability", "expected", "new_accidents", "unavailability"]
"""The name of a field of `IntervalResults`. The last two apply only to time-dependent accidents."""
ComparisonBatches = Mapping[str, "Batch"]
"""The batch that was asked for and its variations, as `comparison_batches` returns them."""


@dataclass(frozen=True)
class _CachedEventsOverTime(EventsOverTime):
    """An `EventsOverTime` that caches each event's unavailability at the start of the forecast.

    Accidents share events, so the cache, `starts`, avoids computing a value for each accident.
    """

    starts: dict[Event, Array] = field(default_factory=dict)

    def start_states(self) -> Array:
        for event in self.events:
            if event not in self.starts:
                self.starts[event] = event.initial_unavailability(self.situations, self.method)
        states = [self.starts[event] for event in self.events]
        return np.array(states).reshape(len(self.events), len(self.situations))


@dataclass(frozen=True)
class Batch:
    """A batch of situations (plant states) to forecast, with a cache of the events' values.

    Each event's probability is computed once, when an accident first needs it. If
    `known_probabilities` (events × situations) is given, those values are used instead.
    """

    model: Model
    situations: Situations
    method: Method
    known_probabilities: Array | None = None

    @cached_property
    def event_probabilities(self) -> Array:
        """The probability of every event in the model, as events × situations."""
        return self._fill_probabilities(np.arange(len(self.model.events)))

    def _fill_probabilities(self, event_indices: Indices) -> Array:
        """Compute the given events' probabilities if necessary, and return the table of all events.

        The table is events × situations. The rows of other events may not be filled in yet.
        """
        if self.known_probabilities is not None:
            return self.known_probabilities
        table, is_filled = self._table
        for index in event_indices[~is_filled[event_indices]].tolist():
            table[index] = self.model.events[index].probability(self.situations, self.method)
        is_filled[event_indices] = True
        return table

    @cached_property
    def _table(self) -> tuple[Array, Mask]:
        count = len(self.model.events)
        return np.empty((count, len(self.situations))), np.zeros(count, bool)

    def probabilities_for(self, accident: SolvedAccident, situation_indices: Indices) -> Array:
        """Return the probabilities of an accident's events, as events × the selected situations."""
        table = self._fill_probabilities(accident.event_indices)[accident.event_indices]
        return table if len(situation_indices) == table.shape[1] else table[:, situation_indices]

    def events_over_time(
        self, accident: SolvedAccident, situation_indices: Indices
    ) -> EventsOverTime:
        """Return an object that gives an accident's event states over the forecast interval."""
        situations = self._with_hidden_hazard(accident)
        if len(situation_indices) == len(self.situations):
            return _CachedEventsOverTime(
                accident.events, situations, self.method, starts=self._initial_unavailabilities
            )
        return EventsOverTime(accident.events, situations.take(situation_indices), self.method)

    def _with_hidden_hazard(self, accident: SolvedAccident) -> Situations:
        """Return the situations, with the hazard since the last proof test cached for each event.

        Only the accident's proof-tested events are added. The cache speeds up integrals over time.
        """
        for event in accident.events:
            if event.id not in self._hidden_hazards:
                hidden = event.hidden_hazard(self.situations, self.method)
                if hidden is not None:
                    self._hidden_hazards[event.id] = hidden
        return replace(self.situations, carried_hazards=dict(self._hidden_hazards))

    @cached_property
    def _hidden_hazards(self) -> dict[str, Array]:
        return dict(self.situations.carried_hazards)

    @cached_property
    def _initial_unavailabilities(self) -> dict[Event, Array]:
        return {}

    def measure(self, accident: SolvedAccident, name: MeasureName) -> Array:
        """Return one result, such as "probability", for an accident in each situation.

        With no initiating, repaired or proof-tested event, `name` is ignored and the probability is
        returned. Cut sets outside the decision diagram are left out, as estimating them would add
        noise to rankings and plans.
        """
        result = np.empty(len(self.situations))
        for configured, indices in accident.configurations(self.situations):
            diagram = configured.solution.diagram
            if configured.is_time_dependent:
                integrals = integrate(self.events_over_time(configured, indices), diagram)
                result[indices] = getattr(integrals, name)
            else:
                result[indices] = diagram.probability(self.probabilities_for(configured, indices))
        return result

    def expected_at_present_risk(self, accident: SolvedAccident) -> Array:
        """Return the expected number of accidents in the interval if today's conditions persist.

        Initiating, repaired and proof-tested events keep their present unavailability and rate.
        """
        if not accident.is_time_dependent:
            return self.measure(accident, "expected")
        result = np.empty(len(self.situations))
        for configured, indices in accident.configurations(self.situations):
            held_events = replace(self.events_over_time(configured, indices), hold_recurring=True)
            integrals = integrate(held_events, configured.solution.diagram)
            result[indices] = np.maximum(integrals.expected, integrals.probability)
        return result


def comparison_batches(asked: Batch, other_method: Method) -> ComparisonBatches:
    """Return the batch of situations `asked` and its variations, under these keys.

    - "asked" is the batch itself.
    - "other_method" applies the risk factors by the calculation method `other_method`.
    - "baseline" has every risk factor at its normal level and everything in service.
    - "graded" uses the plant's default forecast interval, for which danger levels are defined. This
      key is left out if every situation already has that interval.
    """
    situations, settings_interval = asked.situations, asked.model.settings.interval
    batches = {
        "asked": asked,
        "other_method": replace(asked, method=other_method),
        "baseline": replace(asked, situations=situations.baseline()),
    }
    if (situations.interval != settings_interval).any():
        batches["graded"] = replace(asked, situations=situations.with_interval(settings_interval))
    return batches


def forecast_accident(accident: SolvedAccident, batches: ComparisonBatches) -> dict[str, Array]:
    """Return one accident's results, keyed by the field names of `Forecast`.

    Each result is an array with a value for each situation.
    """
    asked = batches["asked"]
    measures: dict[str, Array] = {}
    for configured, indices in accident.configurations(asked.situations):
        for name, values in _measures_from_diagram(configured, asked, indices).items():
            measures.setdefault(name, np.empty(len(asked.situations)))[indices] = values
    methods = asked.method, batches["other_method"].method
    if not any(event.methods_differ(*methods) for event in accident.events):
        batches = {name: batch for name, batch in batches.items() if name != "other_method"}
    from_diagram = {
        name: measures["probability"] if batch is asked else batch.measure(accident, "probability")
        for name, batch in batches.items()
    }
    limits = {name: np.array([values] * 3) for name, values in from_diagram.items()}
    if accident.quality != "exact" or measures["solution"].any():
        _add_omitted_cut_sets(accident, batches, limits)
    measures["probability"], measures["lower"], measures["upper"] = limits["asked"]
    for name in ("other_method", "baseline", "graded"):
        measures[name] = limits.get(name, limits["asked"])[0]
    # Omitted cut sets are assumed to raise these measures by the same factor as the probability.
    scaling = scaling_between(measures["probability"], from_diagram["asked"])
    measures["unavailability"] = np.minimum(measures["unavailability"] * scaling, 1.0)
    settings = asked.model.settings
    if accident.is_time_dependent:
        measures["expected"] = np.maximum(measures["expected"] * scaling, measures["probability"])
        at_present_risk = batches.get("graded", asked).expected_at_present_risk(accident) * scaling
    else:
        measures["expected"], at_present_risk = measures["probability"], measures["graded"]
    measures["graded_expected"] = measures["expected"]
    if "graded" in batches:
        expected = batches["graded"].measure(accident, "expected")
        expected *= scaling_between(measures["graded"], from_diagram["graded"])
        measures["graded_expected"] = np.maximum(expected, measures["graded"])
    return measures | {"per_year": at_present_risk * settings.intervals_per_year}


def scaling_between(whole: Array, from_diagram: Array) -> Array:
    """Return `whole / from_diagram`, or 1 where `from_diagram` is 0.

    The decision diagram of a very large fault tree leaves out some cut sets. This ratio scales the
    diagram's other results up to allow for them.
    """
    return np.nan_to_num(safe_divide(whole, from_diagram, 1.0), posinf=1.0)


def _measures_from_diagram(
    accident: SolvedAccident, batch: Batch, indices: Indices
) -> dict[str, Array]:
    """Return an accident's measures in the selected situations, from its decision diagram alone."""
    solution, over_time = accident.solution, batch.events_over_time(accident, indices)
    diagram, cut_sets = solution.diagram, solution.all_cut_sets
    measures = {"solution": np.full(len(indices), QUALITIES.index(solution.quality), float)}
    measures["cut_set_sum"] = np.full(len(indices), np.nan)
    if accident.is_time_dependent:
        integrals = integrate(over_time, diagram, [cut_sets] if cut_sets else [])
        if cut_sets:
            (measures["cut_set_sum"],) = integrals.cut_set_sums
        return measures | {
            "probability": integrals.probability,
            "expected": integrals.expected,
            "unavailability": integrals.unavailability,
        }
    probabilities = batch.probabilities_for(accident, indices)
    measures["probability"] = measures["unavailability"] = diagram.probability(probabilities)
    if cut_sets:
        measures["cut_set_sum"] = cut_sets.sum_of_products(probabilities)
    if not all(event.is_on_demand for event in accident.events):
        measures["unavailability"] = integrate(over_time, diagram).unavailability
    return measures


def _add_omitted_cut_sets(
    accident: SolvedAccident, batches: ComparisonBatches, limits: Mapping[str, Array]
) -> None:
    """Update `limits` in place, to include cut sets that did not fit in the decision diagram.

    `limits` has the same keys as `batches`. Each value has three rows: the probability, a lower
    bound and an upper bound. Before the call, each row must hold the diagram's probability.
    """
    inexact: dict[SolvedAccident, list[tuple[str, Indices]]] = {}
    for name, batch in batches.items():
        for configured, indices in accident.configurations(batch.situations):
            if configured.quality != "exact":
                inexact.setdefault(configured, []).append((name, indices))
    for configured, parts in inexact.items():
        # All the batches are evaluated in one call, so that an estimate draws its sample only once.
        probabilities = np.hstack(
            [batches[name].probabilities_for(configured, indices) for name, indices in parts]
        )
        boundaries = np.cumsum([len(indices) for _, indices in parts])[:-1]
        limits_by_part = np.split(
            configured.solution.probability(probabilities), boundaries, axis=1
        )
        for (name, indices), part_limits in zip(parts, limits_by_part, strict=True):
            if configured.is_time_dependent:
                part_limits = _time_dependent_limits(
                    configured, batches[name], indices, limits[name][1, indices], part_limits
                )
            limits[name][:, indices] = part_limits


def _time_dependent_limits(
    accident: SolvedAccident,
    batch: Batch,
    indices: Indices,
    from_diagram: Array,
    lasting_limits: Array,
) -> Array:
    """Return a probability and its lower and upper bounds, including omitted cut sets.

    This is for an accident that needs an integral over time. `from_diagram` is its probability
    without the cut sets that its decision diagram omits. `lasting_limits` holds the three results
    for a plant with no repairs. If the logic has no NOT, they cannot underestimate the risk.
    """
    diagram, rest = accident.solution.diagram, accident.solution.rest
    if rest:
        integrals = integrate(batch.events_over_time(accident, indices), diagram, [rest])
        (left_out,) = integrals.cut_set_sums
        upper = np.minimum(from_diagram + left_out, 1.0)
        return np.array([upper, from_diagram, upper])
    lasting_value, _, upper = lasting_limits
    lasting_from_diagram = diagram.probability(batch.probabilities_for(accident, indices))
    scaling = scaling_between(lasting_value, lasting_from_diagram)
    upper = (
        np.maximum(upper, from_diagram)
        if accident.solution.formula.coherent
        else np.ones(len(from_diagram))
    )
    return np.array([np.clip(from_diagram * scaling, from_diagram, upper), from_diagram, upper])
