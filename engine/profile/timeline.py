"""Turns maintenance jobs into hypothetical changes, and cuts a time span into segments.

In a *segment*, the outages, risk factors and house events do not change. A *case* is one
alternative schedule, such as one choice of start times. Many cases are evaluated together.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from engine.factors.situations import Situations
from engine.model.plant_model import Model
from engine.numerics.arrays import Array, Indices, Mask
from engine.state.history import History
from engine.state.transitions import PlannedTransition, Transition
from engine.timing.quadrature import panels_between

SAME_MOMENT = 1e-11
"""The relative difference below which two operating times count as equal."""


def is_after(time: float, other: float) -> bool:
    """Return whether `time` is later than `other` by more than a rounding error."""
    return time > other + SAME_MOMENT * abs(other)


def just_before(time: float) -> float:
    """Return a time that is slightly earlier than `time`, by just more than a rounding error."""
    return time - SAME_MOMENT * max(abs(time), 1.0)


@dataclass(frozen=True)
class Job:
    """A planned piece of maintenance work, which may take units out of service or change factors.

    The job begins at `start`. If that is None, the whole job must fit between `earliest` and
    `latest`. `levels` maps a factor's index to its level and measured value during the job.
    `switches` maps a switch (house event) to its position during the job. `then` says whether the
    job's units are renewed, tested or partially tested at its end.
    """

    id: str
    duration: float
    start: float | None = None
    earliest: float = -np.inf
    latest: float = np.inf
    out_of_service: tuple[str, ...] = ()
    levels: Mapping[int, tuple[int, float]] = field(default_factory=dict)
    switches: Mapping[str, bool] = field(default_factory=dict)
    then: Literal["", "renewed", "tested", "partially tested"] = ""

    def planned_transitions(
        self, model: Model, begin: Array, end: Array
    ) -> list[PlannedTransition]:
        """Return the job's effects on the plant, such as its outages and a test at its end.

        `begin` and `end` have the job's times in each of several alternative schedules.
        """
        # The job's outages have a unique reference, so that no other work closes them.
        ref = f"job\n{self.id}"
        units = dict.fromkeys(
            name for unit in self.out_of_service for name in model.event_ids(unit)
        )
        during = [Transition("out", unit, ref=ref) for unit in units]
        for factor, (level, value) in self.levels.items():
            during.append(Transition("reading", model.factors[factor].id, level=level, value=value))
        for switch, is_on in self.switches.items():
            during.append(Transition("reading", switch, level=int(is_on != model.switches[switch])))
        events = (unit for unit in units if unit in model.event_index)
        then = [
            PlannedTransition(Transition(self.then, unit, ref=ref), end)
            for unit in events
            if self.then
        ]
        return [*(PlannedTransition(transition, begin, end) for transition in during), *then]


def job_ends(jobs: Sequence[Job], starts: Array) -> Array:
    """Return the jobs' end times, from their start times. Both arrays are jobs × schedules.

    An end that differs from another job's start only by rounding is set equal to that start, so
    that the two jobs do not overlap.
    """
    ends = starts + np.array([job.duration for job in jobs])[:, None]
    for begin in starts:
        ends = np.where(np.abs(ends - begin) <= SAME_MOMENT * np.abs(begin), begin, ends)
    return np.asarray(ends)


@dataclass(frozen=True)
class Scenarios:
    """A set of `count` alternative schedules (cases) for the same hypothetical changes.

    Each change in `planned`, such as an outage, has a time in each schedule, or NaN if left out.
    """

    planned: Sequence[PlannedTransition] = ()
    count: int = 1

    @classmethod
    def of_jobs(
        cls, model: Model, jobs: Sequence[Job], starts: Array, ends: Array | None = None
    ) -> "Scenarios":
        """Return the alternative schedules in which the jobs run at the given times.

        `starts` and `ends` are jobs × schedules. A NaN start leaves the job out of that schedule.
        """
        times = zip(jobs, starts, job_ends(jobs, starts) if ends is None else ends, strict=True)
        return cls(
            [
                planned
                for job, *job_times in times
                for planned in job.planned_transitions(model, *job_times)
            ],
            starts.shape[1],
        )

    def with_unchanged_cases(self) -> "Scenarios":
        """Return these schedules of changes, followed by equally many in which nothing changes."""
        absent = np.full(self.count, np.nan)
        planned = [
            PlannedTransition(
                transition, np.r_[begin, absent], None if end is None else np.r_[end, absent]
            )
            for transition, begin, end in self.planned
        ]
        return Scenarios(planned, 2 * self.count)

    @property
    def times(self) -> Array:
        """The times at which the hypothetical changes begin or end, as times × scenarios."""
        times = [row for _, *rows in self.planned for row in rows if row is not None]
        return np.array(list({id(row): row for row in times}.values())).reshape(-1, self.count)


@dataclass(frozen=True)
class Segments:
    """A time span, cut into segments in which outages, risk factors and house events are constant.

    `situations` has the plant's state in each segment, and `situations.interval` has the lengths.
    The span is repeated for each alternative schedule. Segments are sorted by schedule
    (`case_indices`), and then by time. `situation_before` is the real state just before the span.
    """

    situations: Situations
    case_indices: Indices
    situation_before: Situations
    are_independent: bool = False

    @classmethod
    def of(
        cls,
        history: History,
        edges: Array,
        scenarios: Scenarios | None = None,
        cuts: Array | None = None,
    ) -> "Segments":
        """Cut the time from `edges[0]` to `edges[-1]` into periods, once for each scenario.

        The cuts fall at all `edges`, and where a scenario's hypothetical changes begin or end.
        `cuts[:, i]`, if given, has more cuts for scenario i, and the latest becomes its end time.
        """
        scenarios = scenarios or Scenarios()
        case_indices = np.arange(scenarios.count)
        ends = edges[-1] if cuts is None else cuts.max(axis=0)
        case_times = scenarios.times if cuts is None else np.vstack([scenarios.times, cuts])
        times = np.vstack([np.repeat(edges[:, None], len(case_indices), axis=1), case_times])
        times = np.nan_to_num(times, nan=edges[0]).clip(edges[0], ends)
        panels = panels_between(np.tile(case_indices, len(times)), times.ravel())
        situations = history.situations(
            panels.begin, planned=scenarios.planned, case_indices=panels.owner
        )
        situations = replace(
            situations.with_interval(panels.end - panels.begin),
            mission_time=history.model.settings.interval,
        )
        situation_before = history.situations(np.array([just_before(edges[0])]))
        return cls(situations, panels.owner, situation_before, history.are_independent)

    @cached_property
    def follows(self) -> Mask:
        """A mask of the periods that follow an earlier period under the same job schedule."""
        return np.asarray(np.r_[False, self.case_indices[1:] == self.case_indices[:-1]])
