"""A barrier's PFDavg as operated, over a past time span, and why it differs from the design.

The causes are found by changing the design into the real history, one step at a time. Each cause is
the change that its step makes, so the causes add up to the whole difference. The steps are:

1. `test_time`: the time that the design allows for tests is taken out. Real tests are outages.
2. `ageing`: the mission becomes the span, with the units' real ages and places in their test cycle.
3. `late_tests`: the tests are made when the journal says, and not when they were due.
4. `conditions`: the factors have their real levels.
5. `outages`: the bypasses, outages, failures and turned switches are added.

A lasting event is never tested. As in the design, its failure counts as hidden since it was new.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.barriers.design import Design
from engine.barriers.figures import DesignFigures
from engine.events.methods import Method
from engine.model.plant_model import Model
from engine.model.solved_accident import SolvedAccident, solve_accident
from engine.profile.timeline import Segments
from engine.state.history import History
from engine.state.transitions import MAINTENANCE, Transition
from engine.state.units import UnitHistory
from engine.timing.integrals import integrate
from engine.timing.quadrature import EventsOverTime


class Causes(NamedTuple):
    """The parts of the difference between PFDavg as operated and as designed."""

    outages: float
    conditions: float
    late_tests: float
    ageing: float
    test_time: float


@dataclass(frozen=True)
class OperatedFigures:
    """A barrier's PFDavg over a past span. `time_lost` is how long it was certainly failed."""

    pfd_avg: float
    causes: Causes
    time_lost: float


def operated_figures(
    design: Design, figures: DesignFigures, history: History, begin: float, end: float
) -> OperatedFigures:
    """Return a barrier's PFDavg from the operating time `begin` to `end`, with its causes."""
    real = _history_of(history, figures.solved)
    solved = solve_accident(real.model, figures.solved.accident, design.solve)
    work = [t for t in real.units.transitions if t.what in MAINTENANCE]
    # The tests before the span only fix the schedule. Later tests are then assumed on time.
    planned_work = [
        transition._replace(source="model")
        for transition in work
        if transition.what == "renewed" or transition.moment.time <= begin
    ]

    def with_only(transitions: list[Transition]) -> History:
        units = replace(real.units, transitions=transitions, logged_outages={})
        return replace(real, units=units, switches={})

    def at_normal_levels(changed: History) -> History:
        return replace(changed, readings={}, default_situation=None)

    def mean(changed: History) -> float:
        return _mean_over_span(solved, changed, design.method, begin, end)[0]

    pfd_avg, time_lost = _mean_over_span(solved, real, design.method, begin, end)
    steps = [
        figures.pfd_avg,
        _without_test_time(design, figures),
        mean(at_normal_levels(with_only(planned_work))),
        mean(at_normal_levels(with_only(work))),
        mean(with_only(work)),
        pfd_avg,
    ]
    changes = np.diff(steps)
    # Cutting the span at other moments changes the integral by rounding, which is no cause.
    changes[np.abs(changes) < 1e-7 * np.maximum(steps[1:], steps[:-1])] = 0.0
    return OperatedFigures(pfd_avg, Causes(*changes[::-1].tolist()), time_lost)


def _without_test_time(design: Design, figures: DesignFigures) -> float:
    """Return a barrier's PFDavg as designed, but with tests that take no time."""
    if not any(unit.time_under_test for unit in figures.units):
        return figures.pfd_avg
    mission = replace(design.mission(figures.barrier.mission_time), counts_test_duration=False)
    return float(design.mean_unavailability(figures.solved, mission)[0])


def _model_of(model: Model, solved: SolvedAccident) -> Model:
    """Return the model with only a barrier's events, and the other members of their groups."""
    indices = solved.event_indices.tolist()
    members = (member for index in indices for member in model.ccf_members.get(index, ()))
    position = {index: place for place, index in enumerate(sorted({*indices, *members}))}
    groups = (
        replace(group, events=tuple(map(position.__getitem__, group.events)), ccf_event=place)
        for group in model.groups
        if group.ccf_event is not None and (place := position.get(group.ccf_event)) is not None
    )
    return replace(model, events=tuple(model.events[i] for i in position), groups=tuple(groups))


def _history_of(history: History, solved: SolvedAccident) -> History:
    """Return the part of the plant's history that concerns one barrier, which is far shorter."""
    model, units = _model_of(history.model, solved), history.units
    names = dict.fromkeys([*model.event_index, *solved.accident.logic.names])
    factors = {factor for event in model.events for factor in event.factors}
    # A load depends on each reading. Anything else depends only on the level.
    has_loads = any(event.conditions for event in model.events)
    return replace(
        history,
        units=UnitHistory(
            model,
            [transition for name in names for transition in units.by_subject.get(name, ())],
            {name: units.logged_outages[name] for name in names if name in units.logged_outages},
            units.known_until,
        ),
        switches={name: history.switches[name] for name in names if name in history.switches},
        readings={
            factor: series if has_loads else series.level_changes()
            for factor, series in history.readings.items()
            if factor in factors
        },
        ages={name: history.ages[name] for name in names if name in history.ages},
        round_times=np.empty(0),
    )


def _mean_over_span(
    solved: SolvedAccident, history: History, method: Method, begin: float, end: float
) -> tuple[float, float]:
    """Return a barrier's mean unavailability in the span, and the time for which it was 1."""
    segments = Segments.of(history, history.change_times(begin, end))
    carried = {
        event.id: hazard
        for event in solved.events
        if (hazard := event.unrevealed_hazard(segments.situations, method, segments.follows))
        is not None
    }
    situations = replace(segments.situations, carried_hazards=carried)
    means = np.empty(len(situations))
    for configured, indices in solved.configurations(situations):
        events = EventsOverTime(configured.events, situations.take(indices), method)
        means[indices] = integrate(events, configured.solution.diagram).unavailability
    lengths = situations.interval
    return float(np.average(means, weights=lengths)), float(lengths[means > 1 - 1e-9].sum())
