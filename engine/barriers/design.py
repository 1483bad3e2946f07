"""The plant as designed: new at time 0, with every factor normal and every test on time.

The Events sheet may state when a unit was tested. The design uses that only to stagger tests. Among
the units of a barrier that have the same test interval, the first is tested one whole interval
after the start, and the others keep their distance from it.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from engine.events.event import ROUNDING, Event, TraceStep
from engine.events.methods import Method
from engine.factors.situations import Situations
from engine.logic.formula import Logic
from engine.model.plant_model import Accident, Barrier, Model
from engine.model.solved_accident import Solve, SolvedAccident, solve_accident
from engine.numerics.arrays import Array
from engine.numerics.components import components_of
from engine.timing.integrals import integrate
from engine.timing.quadrature import EventsOverTime


@dataclass(frozen=True, kw_only=True, eq=False)
class _ConstantEvent(Event):
    """An event whose probability is always `value`."""

    value: float

    @property
    def model(self) -> str:
        return "fixed"

    def in_service_probability(self, situations: Situations, method: Method) -> Array:
        return np.full(len(situations), self.value)

    def in_service_steps(self, situation: Situations, method: Method) -> Iterator[TraceStep]:
        yield self._result_step("on demand", situation, method)


def forced_failure_id(barrier: str) -> str:
    """Return the id of an extra event of probability 0, which is joined to a barrier by an OR.

    The event's Birnbaum importance is the risk that would be added if the barrier always failed.
    """
    return f"{barrier}\nis failed"


def may_fail_id(barrier: str) -> str:
    """Return the id of an extra event of probability 1, which is joined to a barrier by an AND.

    The event's Birnbaum importance is the risk that would go if the barrier never failed.
    """
    return f"{barrier}\nmay fail"


def design_model(model: Model) -> Model:
    """Return the model with its tests as designed, and with two extra events for each barrier.

    The model's own events keep their indices.
    """
    offsets, events = _test_offsets(model), dict[str, Event]()
    for event in model.events:
        if event.members:
            events[event.id] = replace(event, members=tuple(events[m.id] for m in event.members))
        else:
            events[event.id] = event.with_stated_test(offsets.get(event.id, 0.0))
    for barrier in model.barriers:
        for name, value in ((forced_failure_id(barrier.id), 0.0), (may_fail_id(barrier.id), 1.0)):
            events[name] = _ConstantEvent(id=name, value=value)
    return replace(model, events=tuple(events.values()))


def _test_offsets(model: Model) -> dict[str, float]:
    """Return the time of one proof test of each tested event in the design, by the event's id."""

    def units_of(barrier: Barrier) -> list[str]:
        events = (model.events[model.event_index[name]] for name in barrier.logic.formula().events)
        return [unit.id for event in events for unit in event.units]

    # Barriers that share a unit count as one, which is named by its first unit.
    linked = components_of(map(units_of, model.barriers))
    barrier_of = {unit: units[0] for unit, units in linked.items()}
    phases = defaultdict[tuple[str | None, float], dict[str, float]](dict)
    for event in model.events:
        if period := event.test_period:
            # A test just before a whole period differs from it only by rounding.
            phase = (np.nan_to_num(event.stated_test) + ROUNDING * period) % period
            phases[barrier_of.get(event.id), period][event.id] = float(phase)
    offsets: dict[str, float] = {}
    for by_event in phases.values():
        first = min(by_event.values())
        offsets |= {name: phase - first for name, phase in by_event.items()}
    return offsets


@dataclass(frozen=True)
class Design:
    """The plant as designed. `model` comes from `design_model`, and `solve` solves its logic."""

    model: Model
    method: Method
    solve: Solve

    def solved(self, logic: Logic) -> SolvedAccident:
        """Solve any logic of the model, such as a barrier's, as if it were an accident."""
        return solve_accident(self.model, Accident("", logic), self.solve)

    def situations(self, times: Array, interval: float) -> Situations:
        """Return the plant's state at the given times since it was new."""
        situations = Situations.at_normal_levels(
            self.model.factors, times, np.full(len(times), interval)
        )
        return replace(
            situations, mission_time=self.model.settings.interval, counts_test_duration=True
        )

    def mission(self, duration: float) -> Situations:
        """Return one situation, whose interval is a whole mission of the given duration."""
        return self.situations(np.zeros(1), duration)

    def mean_unavailability(self, solved: SolvedAccident, situations: Situations) -> Array:
        events = EventsOverTime(solved.events, situations, self.method)
        return integrate(events, solved.solution.diagram).unavailability
