"""Advice on a barrier's proof-test intervals: the longest that meet its target, and the best.

If the barrier's units have different intervals, they are all multiplied by one factor. The search
works with the longest interval. Partial tests stay as they are.

More frequent tests lower PFDavg, until the time that the tests take outweighs the gain. So the
search first tries a wide range of intervals, and then narrows the range around each answer. The
best interval divides the mission evenly, because a short last interval would flatter it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.barriers.design import Design
from engine.barriers.figures import DesignFigures, meets_target, target_pfd
from engine.events.event import Event
from engine.numerics.arrays import Array

FEW_TESTS, MANY_TESTS = 100, 3000
"""The search tries up to FEW_TESTS in a mission, and up to MANY_TESTS only if more tests help."""
POINTS_PER_PASS, REFINING_PASSES = 9, 4


@dataclass(frozen=True)
class IntervalAdvice:
    """Advice on the proof tests of one barrier, as two factors that multiply all its intervals.

    `for_target` is the largest factor that meets the target. It is NaN if there is no target, or if
    no factor meets it. `is_capped` is true if only the mission time limits it. `best` is the factor
    with the lowest PFDavg, and is NaN if tests take no time. `lowest_pfd` is the lowest PFDavg that
    was found.
    """

    for_target: float
    is_capped: bool
    best: float
    lowest_pfd: float


class _Search:
    """Computes a barrier's PFDavg at other test intervals, and keeps every result in `pfds`."""

    def __init__(self, design: Design, figures: DesignFigures, periods: dict[Event, float]) -> None:
        self._design, self._solved, self._periods = design, figures.solved, periods
        self._barrier, self._mission_time = figures.barrier, figures.barrier.mission_time
        self.present = max(periods.values())
        self.pfds = {self.present: figures.pfd_avg}

    def _try(self, intervals: Array) -> None:
        new = np.setdiff1d(intervals, list(self.pfds))
        if not len(new):
            return
        factors = new / self.present
        situations = replace(
            self._design.situations(np.zeros(len(new)), self._mission_time),
            test_intervals={unit.id: period * factors for unit, period in self._periods.items()},
            tested_at={unit.id: unit.stated_test * factors for unit in self._periods},
        )
        results = self._design.mean_unavailability(self._solved, situations)
        self.pfds.update(zip(new.tolist(), results.tolist(), strict=True))

    def _try_even_divisions(self, shortest: float, longest: float) -> None:
        counts = self._mission_time / np.geomspace(shortest, longest, POINTS_PER_PASS)
        self._try(self._mission_time / np.maximum(counts.round(), 1))

    def scan(self, test_count: int) -> None:
        """Try a wide range of intervals, down to one that gives a unit this many tests."""
        spread = self.present / min(self._periods.values())
        self._try_even_divisions(spread * self._mission_time / test_count, self._mission_time)

    @property
    def lowest(self) -> float:
        """The interval with the lowest PFDavg so far."""
        return min(self.pfds, key=self.pfds.__getitem__)

    @property
    def longest_meeting(self) -> float:
        """The longest interval so far that meets the target, or NaN."""
        meeting = (t for t, pfd in self.pfds.items() if meets_target(self._barrier, pfd))
        return max(meeting, default=math.nan)

    def _neighbours(self, interval: float) -> tuple[float, float]:
        """Return the nearest shorter and longer intervals that were tried, or else `interval`."""
        shorter = max((tried for tried in self.pfds if tried < interval), default=interval)
        return shorter, min((tried for tried in self.pfds if tried > interval), default=interval)

    def refine_lowest(self) -> float:
        for _ in range(REFINING_PASSES):
            self._try_even_divisions(*self._neighbours(self.lowest))
        return self.lowest

    def refine_longest_meeting(self) -> float:
        for _ in range(0 if math.isnan(self.longest_meeting) else REFINING_PASSES):
            meeting = self.longest_meeting
            self._try(np.linspace(meeting, self._neighbours(meeting)[1], POINTS_PER_PASS))
        return self.longest_meeting


def advise_on_interval(design: Design, figures: DesignFigures) -> IntervalAdvice | None:
    """Return advice on a barrier's test interval, or None if there is nothing to advise on."""
    periods = figures.test_periods
    takes_time = any(unit.time_under_test for unit in periods)
    if not periods or not (takes_time or target_pfd(figures.barrier)):
        return None
    search = _Search(design, figures, periods)
    search.scan(FEW_TESTS)
    is_unanswered = takes_time or math.isnan(search.longest_meeting)
    if is_unanswered and search.lowest == min(search.pfds):
        search.scan(MANY_TESTS)
    best = search.refine_lowest() if takes_time else math.nan
    lowest_pfd = search.pfds[search.lowest]
    longest = search.refine_longest_meeting()
    is_capped = longest == max(search.pfds)
    return IntervalAdvice(longest / search.present, is_capped, best / search.present, lowest_pfd)
