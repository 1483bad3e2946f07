"""A barrier's figures as designed: PFDavg, RRF, SIL, PFH and fault tolerance.

- The risk reduction factor (RRF) is 1/PFDavg.
- The safety integrity level (SIL) is n if PFDavg is from 10^−(n+1) up to, but not including, 10^−n.
- PFH is the mean frequency of failure. It is Σ B·w over the events, where B is an event's Birnbaum
  importance and w is the frequency of its undetected failures, as in IEC 61508-6.
- The fault tolerance is the number of units that may always fail without failing the barrier.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.barriers.design import Design
from engine.events.event import ROUNDING, Event
from engine.logic.cut_sets import most_probable
from engine.logic.formula import Conjunction
from engine.model.plant_model import Barrier
from engine.model.solved_accident import SolvedAccident
from engine.numerics.arrays import Array
from engine.numerics.dual_numbers import rate_of, value_of
from engine.timing.quadrature import EventsOverTime, flatten_states

MAX_SIL = 4


def sil_of(pfd: float) -> int:
    """Return the SIL band of a PFDavg, from 0 (none) to 4. A bound belongs to the lower SIL."""
    return sum(pfd * (1 + ROUNDING) < 10.0**-sil for sil in range(1, MAX_SIL + 1))


def target_pfd(barrier: Barrier) -> float | None:
    """Return the limit on a barrier's PFDavg, or None. Of two targets, the stricter counts."""
    from_sil = 10.0**-barrier.target_sil if barrier.target_sil else None
    return min(filter(None, (barrier.target_pfd, from_sil)), default=None)


def meets_target(barrier: Barrier, pfd: float) -> bool | None:
    """Return whether a PFDavg meets the barrier's target, or None if it has no target."""
    if (limit := target_pfd(barrier)) is None:
        return None
    return pfd <= limit * (1 + ROUNDING) and sil_of(pfd) >= (barrier.target_sil or 0)


@dataclass(frozen=True)
class DesignFigures:
    """One barrier's figures over its mission time, as designed.

    Both frequencies are per unit of time. `undetected_frequency` is the PFH, and `frequency` also
    counts the detected failures. `shares` has the share of PFDavg that would go if an event could
    not occur (its Fussell-Vesely importance). `curve` has two rows: times, and the PFD at each.
    """

    barrier: Barrier
    solved: SolvedAccident
    pfd_avg: float
    undetected_frequency: float
    frequency: float
    shares: dict[Event, float]
    curve: Array

    @property
    def rrf(self) -> float:
        return 1 / self.pfd_avg if self.pfd_avg else math.inf

    @property
    def units(self) -> list[Event]:
        """The barrier's events, with every member of a group in place of its common cause."""
        return list(dict.fromkeys(u for event in self.solved.events for u in event.units))

    @property
    def test_periods(self) -> dict[Event, float]:
        return {unit: unit.test_period for unit in self.units if unit.test_period}

    @property
    def fault_tolerance(self) -> int | None:
        """The size of the smallest cut set less one, without common-cause events.

        It is None if the barrier cannot fail, or has too many cut sets to list.
        """
        if not (cut_sets := self.solved.solution.all_cut_sets):
            return None
        # With these probabilities, the most probable set is the smallest with no common cause.
        probabilities = np.array([0.0 if event.members else 0.5 for event in self.solved.events])
        smallest = most_probable(cut_sets, probabilities, 1)
        return max(len(smallest[0]) - 1, 0) if smallest else None


def pfd_over_whole_cycles(design: Design, figures: DesignFigures) -> float:
    """Return a barrier's PFDavg without any part of a test cycle at the end of its mission.

    A short last cycle has a low PFD, and so lowers the mean over the mission.
    """
    mission_time = figures.barrier.mission_time
    longest = max(figures.test_periods.values(), default=mission_time)
    duration = longest * max(math.floor(mission_time / longest + ROUNDING), 1)
    if math.isclose(duration, mission_time):
        return figures.pfd_avg
    return float(design.mean_unavailability(figures.solved, design.mission(duration))[0])


def subsystem_figures(design: Design, barrier: Barrier) -> list[DesignFigures]:
    """Return the figures of each input of a barrier that is an OR gate, such as its sensors."""
    gate = barrier.logic.gates.get(barrier.id)
    inputs = gate.inputs if gate and gate.type == "or" else ()
    logics = {name: replace(barrier.logic, conjunctions=[Conjunction((name,))]) for name in inputs}
    return [
        design_figures(design, Barrier(name, logic, barrier.mission_time))
        for name, logic in logics.items()
        if name not in design.model.switches
    ]


def design_figures(design: Design, barrier: Barrier) -> DesignFigures:
    solved, mission = design.solved(barrier.logic), design.mission(barrier.mission_time)
    events, diagram = solved.events, solved.solution.diagram
    downtime = undetected = failures = 0.0
    contributions, points = np.zeros(len(events)), []
    for evaluated in EventsOverTime(events, mission, design.method).evaluate_intervals(diagram):
        panels, states = evaluated.panels, flatten_states(evaluated.states)
        weights, situations = panels.weights.ravel(), mission.take(panels.owner)
        importances = diagram.birnbaum(value_of(states))[1] * weights
        downtime += float(value_of(evaluated.top).ravel() @ weights)
        contributions += (importances * value_of(states)).sum(axis=1)
        for event, started in zip(events, importances * rate_of(states), strict=True):
            share = event.undetected_share(situations, design.method, panels.moments)
            undetected += (started.reshape(panels.moments.shape) * share).sum()
            failures += started.sum()
        # The curve uses the first, middle and last node of each panel.
        begins = np.broadcast_to(panels.begin, panels.moments.shape)
        points.append(np.array([begins, panels.moments, value_of(evaluated.top)])[:, ::3])
    begins, times, values = np.concatenate(points, axis=2).reshape(3, -1)
    order = np.lexsort((times, begins))
    shares = dict(zip(events, (contributions / (downtime or 1)).tolist(), strict=True))
    return DesignFigures(
        barrier,
        solved,
        pfd_avg=float(min(downtime / barrier.mission_time, 1.0)),
        undetected_frequency=float(undetected / barrier.mission_time),
        frequency=float(failures / barrier.mission_time),
        shares=dict(sorted(shares.items(), key=lambda item: -item[1])),
        curve=np.array([times[order], values[order]]),
    )
