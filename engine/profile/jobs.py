"""What each job of a schedule adds to the risk, alone and with those that overlap it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Array, Mask
from engine.cautions import is_certain
from engine.forecast import Forecaster
from engine.profile.cumulative import Taken, taken
from engine.profile.timeline import Bookings, Job, Timeline

LONGEST_ALLOWED = 25
"""In settings' intervals. A job that may last longer may last for any time."""
POINTS, ROUNDS = 40, 2


@dataclass(frozen=True)
class Overlap:
    """Jobs that run into one of them. `added` and `over` are by accident."""

    jobs: tuple[str, ...]
    added: Array
    over: Mask


@dataclass(frozen=True)
class Verdict:
    """By accident. `buys` is what its test or renewal removes in the interval that follows it."""

    job: Job
    start: float
    added: Array
    allowed: Array
    buys: Array
    certain: Mask
    over_alone: Mask
    overlap: Overlap | None

    @property
    def over(self) -> Mask:
        together = self.overlap.over if self.overlap else False
        return np.asarray(self.certain | self.over_alone | together)

    @property
    def worst(self) -> int:
        """The accident that it makes certain, else takes over the limit, else adds most to."""
        return int(np.lexsort((self.added, self.over, self.certain))[-1])


@dataclass(frozen=True)
class Judge:
    """`begin` is where the span starts, and lasting events begin to gather their q."""

    forecaster: Forecaster
    timeline: Timeline
    begin: float

    @property
    def limit(self) -> float:
        return self.forecaster.model.settings.own_outage_limit

    def verdicts(self, jobs: Sequence[Job], starts: Array) -> list[Verdict]:
        ends = Bookings.at(jobs, starts[:, None]).end[:, 0]
        overlaps: dict[tuple[int, ...], Overlap] = {}
        found = []
        for index, (job, start) in enumerate(zip(jobs, starts.tolist(), strict=True)):
            company = tuple(np.flatnonzero((starts < ends[index]) & (start < ends)).tolist())
            if len(company) > 1 and company not in overlaps:
                overlaps[company] = self._overlap(
                    [jobs[at] for at in company], starts[list(company)]
                )
            alone = Bookings([job], np.array([[start]]), ends[[index], None])
            added = self._added(alone, start, ends[[index]])[:, 0]
            found.append(
                Verdict(
                    job,
                    start,
                    added=added,
                    allowed=self._allowed(job, start),
                    buys=self._buys(alone),
                    certain=self._made_certain(alone),
                    over_alone=added > self.limit,
                    overlap=overlaps.get(company),
                )
            )
        return found

    def _overlap(self, jobs: list[Job], starts: Array) -> Overlap:
        together = Bookings.at(jobs, starts[:, None])
        added = self._added(together, starts.min(), together.end.max(axis=0))[:, 0]
        over = (added > self.limit) | self._made_certain(together)
        return Overlap(tuple(job.id for job in jobs), added, over)

    def _with_and_without(self, bookings: Bookings, cuts: Array) -> Taken:
        """Two trials up to the last of the cuts: the bookings' one, and one with no job."""
        begin = min(self.begin, bookings.begin.min())
        edges = np.union1d(self.timeline.edges(begin, cuts.max()), cuts)
        return taken(self.forecaster, self.timeline.stretches(edges, bookings.and_without()))

    def _added(self, bookings: Bookings, start: float, ends: Array) -> Array:
        """Accidents × ends: what the cumulative risk gains from the start, beyond its usual."""
        risk = self._with_and_without(bookings, np.r_[start, ends])
        totals = np.array([risk.total(start, end) for end in ends])
        return np.asarray((totals[..., 0] - totals[..., 1]).T)

    def _allowed(self, job: Job, start: float) -> Array:
        longest = max(LONGEST_ALLOWED * self.forecaster.model.settings.interval, 2 * job.duration)
        endless = Bookings([job], np.array([[start]]), np.array([[np.inf]]))
        scan = longest * 2.0 ** np.arange(-30, 1)
        over = self._added(endless, start, start + scan) >= self.limit
        allowed = np.where(over[:, 0], 0.0, math.inf)
        for index in np.flatnonzero(over.any(axis=1) & ~over[:, 0]):
            own = replace(self, forecaster=self.forecaster.only(self.forecaster.accidents[index]))
            spans, first = scan, int(over[index].argmax())
            for _ in range(ROUNDS):
                spans = np.linspace(spans[first - 1], spans[first], POINTS)
                (added,) = own._added(endless, start, start + spans)
                first = int(np.clip(np.argmax(np.r_[added >= self.limit, True]), 1, POINTS - 1))
            pair = slice(first - 1, first + 1)
            allowed[index] = np.interp(self.limit, added[pair], spans[pair])
        return allowed

    def _buys(self, alone: Bookings) -> Array:
        if not alone.jobs[0].then:
            return np.zeros(len(self.forecaster.accidents))
        window = alone.end[0, 0] + np.array([0.0, self.forecaster.model.settings.interval])
        with_it, without = self._with_and_without(alone, window).gains(*window).T
        return np.asarray(without - with_it)

    def _made_certain(self, bookings: Bookings) -> Mask:
        edges = self.timeline.edges(bookings.begin.min(), bookings.end.max())
        booked = self.timeline.stretches(edges, bookings).situations
        certain = np.zeros(len(self.forecaster.accidents), bool)
        for situation, _ in booked.by_service():
            usual = self.timeline.at(situation.time)
            certain |= [
                is_certain(a, situation) and not is_certain(a, usual)
                for a in self.forecaster.accidents
            ]
        return certain
