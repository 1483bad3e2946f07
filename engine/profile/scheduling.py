"""Chooses start times for the jobs that have only a time window, so that the total risk is lowest.

The total is the expected number of accidents in the profile's time span, weighted by outage limit
and damage (`Model.limit_weights`). It usually varies smoothly with a job's start, except where the
job's start or end passes a *turning point*: an end of its window, a change in the plant's state, a
test, or the start or end of another job. So the candidate starts put a job directly before or after
a turning point.

With a few jobs, every combination of their candidate starts is tried. The best combination is then
improved by coordinate descent: each job in turn moves to its best start while the others stay
fixed. Evenly spaced starts are tried in that step too. With more jobs or too many combinations,
only coordinate descent is used, in several job orders, and it may miss the best schedule.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.forecast.forecaster import Forecaster
from engine.numerics.arrays import Array
from engine.profile.cumulative import cumulative_risk
from engine.profile.timeline import Job, Scenarios, Segments
from engine.state.history import History
from engine.timing.quadrature import distinct_cycles

MAX_EXHAUSTIVE_JOBS = 3
MAX_COMBINATIONS = 6000
STEPS_IN_A_WINDOW = 24
MAX_TESTS_IN_A_WINDOW = 40
MAX_SWEEPS = 6
SEGMENTS_PER_BATCH = 40_000


@dataclass(frozen=True)
class StartTimes:
    """The chosen start time of each job.

    `exhaustive` is true if every combination of the jobs' candidate start times was tried.
    """

    starts: Array
    exhaustive: bool


@dataclass(frozen=True)
class Scheduler:
    """A search for the jobs' start times that give the lowest total risk.

    `change_times` holds both ends of the time span, and each time when the plant's state changes.
    """

    forecaster: Forecaster
    history: History
    jobs: Sequence[Job]
    change_times: Array

    def choose_start_times(self) -> StartTimes:
        """Choose a start time for each job that has only a window. Fixed start times are kept."""
        starts = np.array([np.nan if job.start is None else job.start for job in self.jobs])
        free = np.flatnonzero(np.isnan(starts)).tolist()
        if not free:
            return StartTimes(starts, True)
        options = self._candidate_starts(free, starts) if len(free) <= MAX_EXHAUSTIVE_JOBS else []
        exhaustive = bool(options) and math.prod(map(len, options)) <= MAX_COMBINATIONS
        if exhaustive:
            cases = np.repeat(starts[:, None], math.prod(map(len, options)), axis=1)
            cases[free] = np.array(list(itertools.product(*options))).T
            return StartTimes(self._improve(self._best_case(cases), free), True)
        # The job with the least slack goes first. Then each job in turn moves to its best start.
        free.sort(key=self._slack)
        orders = (
            itertools.permutations(free) if len(free) <= MAX_EXHAUSTIVE_JOBS else [free, free[::-1]]
        )
        schedules = [self._improve(starts, list(order)) for order in orders]
        return StartTimes(self._best_case(np.column_stack(schedules)), len(free) == 1)

    def _slack(self, index: int) -> float:
        """Return how much longer a job's window is than the job itself."""
        job = self.jobs[index]
        return job.latest - job.duration - job.earliest

    def _risk(self, cases: Array) -> Array:
        """Return each schedule's weighted risk. `cases` is start times, as jobs × cases."""
        size = max(SEGMENTS_PER_BATCH // (len(self.change_times) + 2 * len(self.jobs)), 1)
        parts = []
        for first in range(0, cases.shape[1], size):
            scenarios = Scenarios.of_jobs(
                self.history.model, self.jobs, cases[:, first : first + size]
            )
            risk = cumulative_risk(
                self.forecaster, Segments.of(self.history, self.change_times, scenarios)
            )
            parts.append(self.forecaster.model.limit_weights @ risk.total())
        return np.concatenate(parts)

    def _best_case(self, cases: Array) -> Array:
        """Return the schedule with the lowest risk. `cases` holds start times, as jobs × cases.

        If several are equal within the integration error, the first is returned.
        """
        risk = self._risk(cases)
        return np.asarray(cases[:, int(np.argmax(risk <= risk.min() * (1 + 1e-8)))])

    def _turning_points(self, index: int, starts: Array) -> Array:
        """Return the times in a job's window at which the risk may change suddenly.

        They are the window's ends, changes in the plant's state, the other jobs' starts and ends,
        and up to MAX_TESTS_IN_A_WINDOW proof tests of each unit.
        """
        job, model = self.jobs[index], self.forecaster.model
        cycles = distinct_cycles(
            model.ageing_events, self.history.situations(np.array([job.earliest]))
        )
        counts = np.arange(MAX_TESTS_IN_A_WINDOW)
        tests = [job.earliest + cycle.until_next[0] + cycle.period[0] * counts for cycle in cycles]
        others = np.delete(
            np.array([starts, starts + [j.duration for j in self.jobs]]), index, axis=1
        )
        points = np.concatenate(
            [self.history.change_times(job.earliest, job.latest), others.ravel(), *tests]
        )
        return np.asarray(points[(job.earliest <= points) & (points <= job.latest)])

    def _clip_to_window(self, index: int, starts: Array) -> Array:
        """Move candidate start times so that the job fits in its window, and remove duplicates."""
        job = self.jobs[index]
        return np.unique(
            np.clip(starts, job.earliest, max(job.latest - job.duration, job.earliest))
        )

    def _candidate_starts(self, free: list[int], starts: Array) -> list[Array]:
        """Return the start times to try for each job that has no fixed start.

        A job may start or end at a time when the risk changes suddenly. It may also be part of a
        chain of consecutive jobs that starts or ends at such a time.
        """
        points = np.concatenate([self._turning_points(index, starts) for index in free])
        options = []
        for index in free:
            others = [self.jobs[other].duration for other in free if other != index]
            chain_lengths = [
                sum(chain)
                for size in range(len(free))
                for chain in itertools.combinations(others, size)
            ]
            shifts = np.r_[chain_lengths, -np.array(chain_lengths) - self.jobs[index].duration]
            options.append(self._clip_to_window(index, (points[:, None] + shifts).ravel()))
        return options

    def _improve(self, starts: Array, order: list[int]) -> Array:
        """Move each job in turn to its best start time, and repeat until no job moves.

        There are at most MAX_SWEEPS passes. A job with a NaN start is left out until its turn.
        """
        for _ in range(MAX_SWEEPS):
            before = starts
            for index in order:
                job, points = self.jobs[index], self._turning_points(index, starts)
                steps = job.earliest + np.linspace(0, self._slack(index), STEPS_IN_A_WINDOW + 1)
                options = self._clip_to_window(index, np.r_[points, points - job.duration, steps])
                if not np.isnan(starts[index]):
                    options = np.r_[starts[index], options]
                cases = np.repeat(starts[:, None], len(options), axis=1)
                cases[index] = options
                starts = self._best_case(cases)
            if np.array_equal(before, starts):
                break
        return starts
