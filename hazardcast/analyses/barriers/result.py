"""Computes the figures of the barriers and the accidents."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from engine.barriers.design import Design, design_model
from engine.barriers.figures import DesignFigures, design_figures, meets_target
from engine.barriers.frequencies import DesignFrequency, design_frequency, mission_of
from engine.barriers.lopa import ScenarioList, scenarios_of
from engine.barriers.operation import OperatedFigures, operated_figures
from engine.barriers.test_intervals import IntervalAdvice, advise_on_interval
from engine.events.event import ROUNDING
from engine.model.plant_model import Barrier
from engine.profile.timeline import is_after
from engine.state.history import History
from hazardcast.analyses.profile.time_span import check_span, check_tests_fit
from hazardcast.study import Study
from hazardcast.study.timeline import PlantTimeline
from kb.building.solver import Solver
from kb.common import limits
from kb.common.findings import Place, refuse
from kb.common.wording import with_unit
from kb.reading.situations.inputs import option_place

logger = logging.getLogger("hazardcast")


@dataclass(frozen=True)
class VerifiedBarrier:
    """One barrier's figures.

    `operated` is None if there is no record to compute it from. `required_rrf` is the largest RRF
    that any accident's criterion requires of the barrier, or None if none does.
    """

    designed: DesignFigures
    operated: OperatedFigures | None
    advice: IntervalAdvice | None
    required_rrf: float | None

    @property
    def barrier(self) -> Barrier:
        return self.designed.barrier

    def _meets(self, pfd: float) -> bool | None:
        # If the logic is not solved exactly, the PFDavg is too low, and so it proves nothing.
        return meets_target(self.barrier, pfd) and self.designed.solved.quality == "exact"

    @property
    def meets_as_designed(self) -> bool | None:
        return self._meets(self.designed.pfd_avg)

    @property
    def meets_as_operated(self) -> bool | None:
        return self._meets(self.operated.pfd_avg) if self.operated else None

    def gives_required_rrf(self, pfd: float) -> bool:
        return pfd * (self.required_rrf or 0.0) <= 1 + ROUNDING

    @property
    def lost_required_rrf(self) -> bool:
        """Whether the design gives the required RRF, but the barrier as operated did not."""
        gave = self.gives_required_rrf(self.operated.pfd_avg if self.operated else 0.0)
        return self.gives_required_rrf(self.designed.pfd_avg) and not gave


class Operation(NamedTuple):
    """The plant's history, and the operating times between which the barriers are judged on it."""

    history: History
    begin: float
    end: float


@dataclass(frozen=True)
class Verification:
    """The figures of all the barriers and accidents, in the order of their sheets.

    `operation` is None if there are no figures as operated. `lopa` has the scenarios of each
    accident that has a criterion or a barrier, by the accident's id.
    """

    timeline: PlantTimeline
    design: Design
    operation: Operation | None
    barriers: Sequence[VerifiedBarrier]
    frequencies: Sequence[DesignFrequency]
    lopa: dict[str, ScenarioList]

    @property
    def study(self) -> Study:
        return self.timeline.study

    @cached_property
    def rrf(self) -> dict[str, float]:
        """Each barrier's RRF as designed, by its id."""
        return {verified.barrier.id: verified.designed.rrf for verified in self.barriers}


def verify(timeline: PlantTimeline) -> Verification:
    study, model = timeline.study, timeline.study.model
    has_years = not math.isnan(model.settings.year)
    if not model.barriers and not (model.accidents and has_years):
        refuse(
            Place(study.opened.name),
            'the model has no barrier. Add a Barriers sheet with the columns "barrier" and '
            '"target SIL", and a row for the gate or event of each safety function.',
        )
    _check_missions(study)
    designed_model = design_model(model)
    design = Design(designed_model, study.method, Solver(designed_model, {}).solve)
    operation = _operation(timeline) if model.barriers else None
    accidents = study.opened.solver.accidents if has_years else ()
    frequencies = [design_frequency(design, accident) for accident in accidents]
    required_rrf, barriers = _largest_required_rrf(frequencies), []
    for barrier in model.barriers:
        logger.info("Verifying %s", barrier.id)
        designed = design_figures(design, barrier)
        operated = operated_figures(design, designed, *operation) if operation else None
        advice = advise_on_interval(design, designed)
        barriers.append(VerifiedBarrier(designed, operated, advice, required_rrf.get(barrier.id)))
    lopa = {
        frequency.accident.id: scenarios_of(design, frequency)
        for frequency in frequencies
        if frequency.roles or frequency.accident.tolerable_per_year
    }
    return Verification(timeline, design, operation, barriers, frequencies, lopa)


def _check_missions(study: Study) -> None:
    """Refuse a unit that would be tested too often in the mission of a barrier or an accident."""
    model = study.model
    missions = [(barrier.logic, barrier.mission_time) for barrier in model.barriers]
    missions += [(a.logic, mission_of(model, a)) for a in model.accidents]
    rows = {row["event"]: row for row in study.opened.plant.knowledge["Events"]}
    for logic, mission_time in missions:
        for event in (model.events[model.event_index[n]] for n in logic.names if n in rows):
            key = "partial_test_interval" if event.partial_test_period else "test_interval"
            period = event.partial_test_period or event.test_period or math.inf
            if mission_time > period * limits.MAX_TESTS_PER_INTERVAL:
                refuse(
                    rows[event.id].place(key),
                    "{event} would be tested over {most:,} times in a mission of {mission}. Model "
                    'such frequent tests as a "diagnostic coverage", or give its barrier a shorter '
                    '"mission time".',
                    event=event.id,
                    most=limits.MAX_TESTS_PER_INTERVAL,
                    mission=with_unit(mission_time, model.settings.time_unit),
                )


def _largest_required_rrf(frequencies: Sequence[DesignFrequency]) -> dict[str, float]:
    required: dict[str, float] = {}
    for frequency in frequencies:
        for role in frequency.roles if frequency.accident.tolerable_per_year else ():
            name = role.barrier.id
            required[name] = max(required.get(name, 0.0), frequency.required_rrf(role))
    return required


def _operation(timeline: PlantTimeline) -> Operation | None:
    """Return the history and the span for the figures as operated, or None if there is no span.

    By default the span is the last year of the record. A time unit such as cycles has no years, and
    then the span starts at 0.
    """
    begin, end = timeline.requested_start, timeline.requested_end
    is_requested = begin is not None or end is not None
    if not is_requested and timeline.first_fact_time is None:
        return None
    end = (timeline.now or 0.0) if end is None else end
    year = timeline.study.model.settings.year
    if begin is None:
        begin = end - year if end > year else 0.0
    if not is_requested and not is_after(end, begin):
        return None
    check_span(timeline, begin, end)
    check_tests_fit(timeline, begin, end, option_place("to"))
    return Operation(timeline.history.known_until(timeline.complete_until(begin, end)), begin, end)
