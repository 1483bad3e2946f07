"""The risk profile: the risk at each moment of a time span, its total, and its worst periods."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.factors.situations import Situations
from engine.forecast.forecaster import Forecaster
from engine.numerics.arrays import Array
from engine.profile.cumulative import CumulativeRisk, cumulative_risk, present_risk
from engine.profile.timeline import Scenarios, Segments
from engine.state.history import History
from engine.timing.quadrature import count_tests, distinct_cycles, upcoming_tests

MIN_POINTS = 200
RAISED_RISK_RATIO = 1.5
MAX_PERIODS = 10


@dataclass(frozen=True)
class RaisedPeriod:
    """A period in which one accident's risk is well above its risk under normal conditions.

    `accident` is the accident's index, and `peak` is the index of the period's highest point on the
    risk curve. `risk` is the expected number of accidents, and `baseline` is its normal value.
    """

    accident: int
    begin: float
    end: float
    peak: int
    risk: float
    baseline: float


@dataclass(frozen=True)
class Profile:
    """The risk of each accident over a time span, as a curve.

    `situations` has the plant's state at each point of the curve. `risk` is accidents × points: the
    expected number of accidents in the default forecast interval, with that state held constant.
    """

    forecaster: Forecaster
    situations: Situations
    risk: Array
    actual_risk: CumulativeRisk
    baseline_risk: CumulativeRisk

    @property
    def per_year(self) -> Array:
        """The risk at each moment, in accidents per year, as accidents × situations."""
        return self.risk * self.forecaster.model.settings.intervals_per_year

    @property
    def cumulative(self) -> Array:
        """The expected number of each accident over the whole time span."""
        return np.maximum(self.actual_risk.total()[:, 0], 0.0)

    @property
    def baseline(self) -> Array:
        """The expected number of each accident over the time span, under normal conditions.

        Every factor is then at its normal level, and everything is in service.
        """
        return np.maximum(self.baseline_risk.total()[:, 0], 0.0)

    @cached_property
    def worst_periods(self) -> list[RaisedPeriod]:
        """Up to MAX_PERIODS periods that added most risk, by `limit_weights`, the worst first."""
        time, length, periods = self.situations.time, self.situations.interval, []
        for index, risk in enumerate(self.risk):
            # A fixed probability on demand does not accumulate over time, so a rise in it counts
            # only once.
            increments = self.actual_risk.increments[index]
            normal_increments = self.baseline_risk.increments[index]
            at_start = self.actual_risk.at_start[index]
            normal_at_start = self.baseline_risk.at_start[index]
            is_raised = (increments > RAISED_RISK_RATIO * normal_increments) | (
                at_start > RAISED_RISK_RATIO * normal_at_start
            )
            edges = np.flatnonzero(np.diff(np.r_[0, is_raised, 0])).reshape(-1, 2)
            for first, stop in edges.tolist():
                run = slice(first, stop)
                periods.append(
                    RaisedPeriod(
                        index,
                        begin=time[first],
                        end=time[stop - 1] + length[stop - 1],
                        peak=first + int(risk[run].argmax()),
                        risk=increments[run].sum() + at_start[run].max(),
                        baseline=normal_increments[run].sum() + normal_at_start[run].max(),
                    )
                )
        weights = self.forecaster.model.limit_weights
        periods.sort(key=lambda period: weights[period.accident] * (period.baseline - period.risk))
        return periods[:MAX_PERIODS]


def _test_times(history: History, segments: Situations) -> Array:
    """Return the operating times of the proof tests within the given periods (`segments`)."""
    times = [np.empty(0)]
    for cycle in distinct_cycles(history.model.ageing_events, segments):
        counts = count_tests(cycle, segments.interval)
        owner, after = upcoming_tests(cycle, np.arange(len(segments)), counts)
        times.append(segments.time[owner] + after)
    return np.concatenate(times)


def profile_of(
    forecaster: Forecaster, history: History, begin: float, end: float, jobs: Scenarios
) -> Profile:
    """Compute the risk profile from `begin` to `end`, with the given maintenance jobs.

    The profile has a point at each change and each proof test, and enough others to draw a curve.
    """
    edges = history.change_times(begin, end)
    tests = _test_times(history, Segments.of(history, edges, jobs).situations)
    edges = np.union1d(edges, tests[tests < end])
    if len(edges) < MIN_POINTS:
        edges = np.union1d(edges, np.linspace(begin, end, MIN_POINTS + 1))
    points = Segments.of(history, np.r_[edges, np.nextafter(end, np.inf)], jobs)
    situations = points.situations.take(slice(-1))
    segments = replace(points, situations=situations, case_indices=points.case_indices[:-1])
    normal = replace(
        segments,
        situations=situations.baseline(),
        situation_before=points.situation_before.baseline(),
    )
    risk = present_risk(forecaster, points)
    return Profile(
        forecaster,
        points.situations,
        risk,
        cumulative_risk(forecaster, segments),
        cumulative_risk(forecaster, normal),
    )
