"""Life records, and what they say with no law assumed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Array, Indices, Mask

MOST_PLOTTED_FAILURES = 100_000


class NoFitError(Exception):
    """No estimate exists. The message says why, and what can be done."""


@dataclass(frozen=True)
class Records:
    """Each life lies from `time` to `until`: equal if exact, infinite if the unit still works."""

    time: Array
    until: Array
    count: Array

    @cached_property
    def exact(self) -> Mask:
        return np.asarray(self.time == self.until)

    @cached_property
    def censored(self) -> Mask:
        return np.isinf(self.until)

    @cached_property
    def between(self) -> Mask:
        return ~(self.exact | self.censored)

    @cached_property
    def units(self) -> float:
        return float(self.count.sum())

    @cached_property
    def failures(self) -> float:
        return float(self.count.sum(where=~self.censored))

    def scaled(self, unit: float) -> "Records":
        return Records(self.time / unit, self.until / unit, self.count)

    def merged(self) -> "Records":
        """Equal records as one, in order of time, with failures before survivals."""
        order = np.lexsort((self.until, self.time))
        time, until = self.time[order], self.until[order]
        new = np.flatnonzero(np.r_[True, (time[1:] != time[:-1]) | (until[1:] != until[:-1])])
        return Records(time[new], until[new], np.add.reduceat(self.count[order], new))


def _at_risk(count: Array) -> Array:
    return np.cumsum(count[::-1])[::-1]


def _turnbull(records: Records) -> tuple[Array, Array]:
    """The non-parametric distribution at the intervals' ends, by self-consistent iteration."""
    ends = np.unique(records.until)
    last: Indices = np.searchsorted(ends, records.until, side="right")
    first = np.where(records.exact, last - 1, np.searchsorted(ends, records.time, side="right"))
    mass = np.full(len(ends), 1 / len(ends))
    for _ in range(2000):
        total = np.r_[0, np.cumsum(mass)]
        weight = records.count / (total[last] - total[first]) / records.units
        steps = np.bincount(first, weight, len(ends) + 1) - np.bincount(last, weight, len(ends) + 1)
        mass, before = mass * np.maximum(np.cumsum(steps)[:-1], 0), mass
        if np.abs(mass - before).sum() < 1e-7:
            break
    finite = np.isfinite(ends)
    return ends[finite], np.cumsum(mass)[finite]


def plotting_positions(records: Records) -> tuple[Array, Array]:
    """Failure times and shares failed: Johnson's adjusted ranks, in Benard's formula."""
    data = records.merged()
    if data.between.any():
        times, shares = _turnbull(data)
        inside = (shares > 1e-9) & (shares < 1 - 1e-9)
        return times[inside], shares[inside]
    one_by_one = data.exact & (data.failures <= MOST_PLOTTED_FAILURES)
    pieces = np.where(one_by_one, data.count, 1).astype(int)
    time, failed, count = (
        np.repeat(v, pieces) for v in (data.time, data.exact, data.count / pieces)
    )
    left = np.cumprod(np.where(failed, 1 - count / (_at_risk(count) + 1), 1))
    ranks = (data.units + 1) * (1 - left)
    return time[failed], ((ranks - 0.3) / (data.units + 0.4))[failed]


def observed_steps(records: Records) -> tuple[Array, Array]:
    """Points of the observed distribution: both sides of each Kaplan-Meier step, or Turnbull's."""
    data = records.merged()
    if data.between.any():
        return _turnbull(data)
    after = 1 - np.cumprod(1 - (data.count / _at_risk(data.count))[data.exact])
    return np.tile(data.time[data.exact], 2), np.r_[0, after[:-1], after]
