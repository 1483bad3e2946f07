"""Lists an accident's scenarios, as a layer of protection analysis (LOPA) does.

A scenario is an initiator together with the layers that must all fail. A layer is a barrier or
another condition, such as ignition. The scenarios are the minimal cut sets of the accident's logic
when each layer counts as one event. So a gate is opened only if it holds an initiator or a barrier.

LOPA multiplies the initiator's frequency by each layer's mean probability. That is too low if two
layers share an event, or are tested at the same times. So each scenario also has its exact
frequency.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from engine.barriers.design import Design
from engine.barriers.frequencies import DesignFrequency, frequency_with_slopes
from engine.logic.cut_sets import most_probable
from engine.logic.formula import Conjunction, Logic
from engine.logic.solution import solve_exactly

MAX_SCENARIOS = 500
"""An accident's list holds at most this many scenarios, which have the largest products."""


class Layer(NamedTuple):
    """A barrier or another condition of a scenario, with the mean probability that it is met.

    With `holds`, the condition is that the gate or event does not occur.
    """

    id: str
    probability: float
    holds: bool = False


@dataclass(frozen=True)
class Scenario:
    """One row of a LOPA table. The frequencies are per year.

    `initiator` is "" if the scenario has none, and then `frequency` and `product` are NaN.
    `shared_events` has the ids of the events that are in more than one layer.
    """

    initiator: str
    frequency: float
    layers: Sequence[Layer]
    per_year: float
    shared_events: Sequence[str]

    @property
    def product(self) -> float:
        return self.frequency * math.prod(layer.probability for layer in self.layers)


class ScenarioList(NamedTuple):
    """The rows of one accident's LOPA table, with the most frequent scenario first.

    `is_complete` is false if some scenarios were left out because there are too many.
    """

    scenarios: list[Scenario]
    is_complete: bool


@dataclass(frozen=True)
class _Lister:
    """Finds the scenarios of one accident, and computes each layer's figure only once."""

    design: Design
    logic: Logic
    mission_time: float
    _figures: dict[str, float] = field(default_factory=dict)

    def is_initiator(self, name: str) -> bool:
        model = self.design.model
        return name in model.event_index and model.events[model.event_index[name]].is_initiator

    def logic_of(self, conjunction: Conjunction) -> Logic:
        return replace(self.logic, conjunctions=[conjunction])

    def figure(self, name: str) -> float:
        """Return an initiator's frequency per year, or a layer's mean unavailability."""
        if name not in self._figures:
            design, solved = self.design, self.design.solved(self.logic_of(Conjunction((name,))))
            if self.is_initiator(name):
                self._figures[name] = frequency_with_slopes(design, solved, self.mission_time)[0]
            else:
                mission = design.mission(self.mission_time)
                self._figures[name] = design.mean_unavailability(solved, mission)[0]
        return float(self._figures[name])

    def opened_logic(self) -> Logic:
        """Return the logic without the gates that are layers, so that those count as events."""
        barriers, gates, opened = self.design.model.barrier_by_id, self.logic.gates, {}
        for name in self.logic.names:
            inputs = gates[name].inputs if name in gates and name not in barriers else ()
            if any(i in opened or i in barriers or self.is_initiator(i) for i in inputs):
                opened[name] = gates[name]
        return Logic(opened, [])

    def scenario(self, conjunction: Conjunction) -> Scenario:
        initiator = next(filter(self.is_initiator, conjunction.failed), "")
        barriers = self.design.model.barrier_by_id
        failed = (name for name in conjunction.failed if name != initiator)

        def unavailability(name: str) -> float:
            return 0.0 if self.is_initiator(name) else self.figure(name)

        barriers_first = sorted(failed, key=lambda name: name not in barriers)
        layers = [Layer(name, unavailability(name)) for name in barriers_first]
        layers += [Layer(name, 1 - unavailability(name), True) for name in conjunction.not_failed]
        uses = Counter(
            event
            for layer in layers
            for event in self.logic_of(Conjunction((layer.id,))).formula().events
        )
        solved = self.design.solved(self.logic_of(conjunction))
        return Scenario(
            initiator,
            self.figure(initiator) if initiator else math.nan,
            layers,
            frequency_with_slopes(self.design, solved, self.mission_time)[0],
            [event for event, count in uses.items() if count > 1],
        )


def scenarios_of(design: Design, frequency: DesignFrequency) -> ScenarioList:
    """Return the scenarios of an accident. Those that cannot occur as designed are left out."""
    logic = frequency.accident.logic
    lister = _Lister(design, logic, frequency.mission_time)
    opened, found, is_complete = lister.opened_logic(), {}, True
    for failed, not_failed in logic.conjunctions:
        formula = replace(opened, conjunctions=[Conjunction(failed)]).formula()
        solution = solve_exactly(formula, 0.0, {})
        if not (solution and solution.cut_sets):
            is_complete = False
            continue
        figures = np.array([lister.figure(name) for name in formula.events])
        # The search for the most probable sets needs values of at most 1.
        for indices in most_probable(solution.cut_sets, figures.clip(max=1.0), MAX_SCENARIOS + 1):
            names = tuple(formula.events[index] for index in sorted(indices))
            key = frozenset(names), frozenset(not_failed)
            found[key] = figures[list(indices)].prod(), Conjunction(names, not_failed)
    ranked = sorted(found.values(), key=lambda entry: -entry[0])
    possible = [conjunction for product, conjunction in ranked if product > 0]
    scenarios = [lister.scenario(conjunction) for conjunction in possible[:MAX_SCENARIOS]]
    return ScenarioList(
        sorted((s for s in scenarios if s.per_year > 0), key=lambda s: -s.per_year),
        is_complete and len(possible) <= MAX_SCENARIOS,
    )
