"""An accident's frequency as designed, and its frequency with each barrier failed or perfect.

The frequency is the expected number of accidents in the mission, per year. But if a cut set has no
initiator, that would count its demand only once in the whole mission. The frequency is then the
mission's mean of the forecast's `per_year`, which counts one demand in each forecast interval.

To vary all the barriers in one evaluation, each barrier B becomes "(B AND M) OR F". M has the
probability 1 and F has 0, so nothing changes. The frequency is linear in each event's probability.
So its slope for F is what a failed barrier adds, and its slope for M is what a perfect one removes.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.barriers.design import Design, forced_failure_id, may_fail_id
from engine.events.event import ROUNDING, Event
from engine.factors.situations import Situations
from engine.logic.formula import Conjunction, Gate, Logic
from engine.model.plant_model import DEFAULT_MISSION_YEARS, Accident, Barrier, Model
from engine.model.solved_accident import SolvedAccident
from engine.numerics.arrays import Array
from engine.numerics.dual_numbers import rate_of
from engine.timing.quadrature import EventsOverTime, distinct_cycles, flatten_states, times_of_tests

MIN_PIECES, NODES_PER_PIECE = 20, 5
"""The mean of `per_year` is a Gauss-Legendre sum, over pieces of the mission between its tests."""


@dataclass(frozen=True)
class BarrierRole:
    """An accident's yearly frequency if one barrier is always failed, and if it never fails."""

    barrier: Barrier
    if_failed: float
    if_perfect: float


@dataclass(frozen=True)
class DesignFrequency:
    """One accident's frequency per year over `mission_time`, as designed.

    `lacks_initiator` is true if a cut set has no initiator. If `is_exact` is false, the logic was
    too large to solve whole. `per_year` is then a lower bound, and `roles` is empty.
    """

    accident: Accident
    mission_time: float
    per_year: float
    lacks_initiator: bool
    is_exact: bool
    roles: Sequence[BarrierRole]

    @property
    def meets_criterion(self) -> bool | None:
        """Whether the criterion is met. A lower bound cannot show that, so it gives False."""
        if (criterion := self.accident.tolerable_per_year) is None:
            return None
        return self.is_exact and self.per_year <= criterion * (1 + ROUNDING)

    def required_rrf(self, role: BarrierRole) -> float:
        """Return the frequency with a barrier failed, divided by the criterion, if there is one."""
        return role.if_failed / (self.accident.tolerable_per_year or np.nan)

    def sufficient_rrf(self, role: BarrierRole, present_rrf: float) -> float:
        """Return the RRF at which one barrier alone brings the accident to its criterion.

        The barrier's PFD is scaled by one factor at all times. Unlike `required_rrf`, this allows
        for dependence between the layers, and for the scenarios that the barrier does not stop. The
        result is infinite if those alone are above the criterion.
        """
        room = (self.accident.tolerable_per_year or np.nan) - role.if_perfect
        if room <= 0:
            return np.inf
        return present_rrf * max(self.per_year - role.if_perfect, 0.0) / room


def _barriers_of(model: Model, accident: Accident) -> list[Barrier]:
    return [model.barrier_by_id[n] for n in accident.logic.names if n in model.barrier_by_id]


def mission_of(model: Model, accident: Accident) -> float:
    """Return the longest mission time of an accident's barriers, or else the default one."""
    missions = (barrier.mission_time for barrier in _barriers_of(model, accident))
    return max(missions, default=DEFAULT_MISSION_YEARS * model.settings.year)


def design_frequency(design: Design, accident: SolvedAccident) -> DesignFrequency:
    logic, model = accident.accident.logic, design.model
    barriers = _barriers_of(model, accident.accident)
    mission_time = mission_of(model, accident.accident)
    solved = accident.with_model(model)
    if barriers and accident.quality == "exact":
        varied = design.solved(_with_variable_barriers(logic, barriers))
        solved = varied if varied.quality == "exact" else solved
    per_year, slopes = frequency_with_slopes(design, solved, mission_time)
    slope = {event.id: value for event, value in zip(solved.events, slopes.tolist(), strict=True)}
    roles = [
        BarrierRole(
            barrier,
            if_failed=max(per_year + slope[forced_failure_id(barrier.id)], 0.0),
            if_perfect=max(per_year - slope[may_fail_id(barrier.id)], 0.0),
        )
        for barrier in barriers
        if forced_failure_id(barrier.id) in slope
    ]
    is_exact = solved.quality == "exact"
    return DesignFrequency(
        accident.accident, mission_time, per_year, solved.lacks_initiator, is_exact, roles
    )


def _with_variable_barriers(logic: Logic, barriers: Sequence[Barrier]) -> Logic:
    """Return the logic with each barrier B replaced by "(B AND M) OR F"."""
    replacement = {barrier.id: f"{barrier.id}\nvaried" for barrier in barriers}

    def replaced(names: Iterable[str]) -> tuple[str, ...]:
        return tuple(replacement.get(name, name) for name in names)

    gates = {
        name: gate._replace(inputs=replaced(gate.inputs))
        for name in logic.names
        if (gate := logic.gates.get(name))
    }
    for name, varied in replacement.items():
        gates[f"{name}\nfails"] = Gate("and", (name, may_fail_id(name)))
        gates[varied] = Gate("or", (f"{name}\nfails", forced_failure_id(name)))
    conjunctions = [Conjunction(*map(replaced, conjunction)) for conjunction in logic.conjunctions]
    return replace(logic, gates=gates, conjunctions=conjunctions)


def _is_steady(event: Event) -> bool:
    """Return whether an event is the same in every forecast, whenever the forecast is made."""
    return not any(
        unit.test_period or (unit.depends_on_age and unit.model != "exponential")
        for unit in event.units
    )


def _forecasts_through(
    design: Design, events: Sequence[Event], mission_time: float
) -> tuple[Situations, Array]:
    """Return situations through the mission, and the weights that give a mean over it."""
    interval, mission = design.model.settings.interval, design.mission(mission_time)
    if all(map(_is_steady, events)):
        return design.mission(interval), np.ones(1)
    tests = times_of_tests(distinct_cycles(events, mission), mission.interval)
    edges = np.union1d(tests, np.linspace(0, mission_time, MIN_PIECES + 1))
    nodes, weights = np.polynomial.legendre.leggauss(NODES_PER_PIECE)
    times = edges[:-1] + np.outer((1 + nodes) / 2, np.diff(edges))
    shares = np.outer(weights / 2, np.diff(edges) / mission_time)
    return design.situations(times.ravel(), interval), shares.ravel()


def frequency_with_slopes(
    design: Design, solved: SolvedAccident, mission_time: float
) -> tuple[float, Array]:
    """Return the yearly frequency of some logic, and its slope for each event on demand."""
    diagram, holds_states = solved.solution.diagram, solved.lacks_initiator
    situations, weights = design.mission(mission_time), np.ones(1)
    if holds_states:
        situations, weights = _forecasts_through(design, solved.events, mission_time)
    weights = weights * design.model.settings.year / situations.interval
    events = EventsOverTime(solved.events, situations, design.method, holds_states)
    frequency, slopes = (values @ weights for values in diagram.birnbaum(events.start_states()))
    for evaluated in events.evaluate_intervals(diagram):
        panel_weights = (evaluated.panels.weights * weights[evaluated.panels.owner]).ravel()
        top, importances = diagram.birnbaum(flatten_states(evaluated.states))
        frequency += rate_of(top) @ panel_weights
        slopes += rate_of(importances) @ panel_weights
    return max(float(frequency), 0.0), slopes
