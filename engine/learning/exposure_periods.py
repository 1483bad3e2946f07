"""Defines exposure periods, from which hazard multipliers and failure distributions are learned.

An exposure period is a range of one unit's age during which the factor levels did not change. It
may end in a failure. Sometimes the exact time of a failure is unknown, for example when a proof
test finds it. The periods in which that failure may have happened then form a failure window.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from engine.fitting.records import LifeRecords
from engine.numerics.arrays import Array, Indices, Mask
from engine.numerics.distributions import Distribution

NO_WINDOW = -1
"""The value of `failure_window` for an exposure period that contains no failure of unknown time."""


@dataclass(frozen=True)
class ExposurePeriods:
    """Periods in which a unit ran at constant factor levels, as arrays with one entry per period.

    - `event` is the event's index in the model, and `count` is the number of identical units.
    - `entry` and `end` are the unit's ages at the start and the end of the period.
    - `failed` marks the periods that ended in a failure whose exact time is known.
    - `failure_window` numbers the failures whose exact time is unknown. Each such failure happened
      in one of the periods that have its number. Other periods have `NO_WINDOW`.
    - `levels` holds the factor levels, as factors × periods.
    - `time` is the plant's operating time when the period's outcome became known. It is NaN for a
      period that comes from life data.
    - `share` is the share of the hazard that the period observes. It is below 1 if diagnostics and
      tests find different parts of the failures. Each part then has periods of its own.
    """

    event: Indices
    entry: Array
    end: Array
    count: Array
    failed: Mask
    failure_window: Indices
    levels: Indices
    time: Array
    share: Array

    @classmethod
    def from_life_records(
        cls, event: int, records: LifeRecords, levels: Indices
    ) -> "ExposurePeriods":
        """Convert one event's life records to exposure periods. `levels` is factors × records.

        A failure between two ages gives two periods: one that the unit survived, and one that
        contains the failure.
        """
        intervals = np.flatnonzero(records.interval_censored)
        rows = np.r_[np.arange(len(records.time)), intervals]
        return cls(
            np.full(len(rows), event),
            np.r_[records.entry_ages, records.time[intervals]],
            np.r_[records.time, records.until[intervals]],
            records.count[rows],
            records.exact[rows],
            np.r_[np.full(len(records.time), NO_WINDOW), np.arange(len(intervals))],
            levels[:, rows],
            np.full(len(rows), np.nan),
            np.ones(len(rows)),
        )

    @classmethod
    def concatenate(cls, parts: Sequence["ExposurePeriods"]) -> "ExposurePeriods":
        """Join several sets of exposure periods into one set.

        Each failure of unknown time has a number in `failure_window`. The numbers are kept unique.
        """
        renumbered, offset = [], 0
        for part in parts:
            windows = np.where(part.failure_window < 0, NO_WINDOW, part.failure_window + offset)
            renumbered.append(replace(part, failure_window=windows))
            offset += int(part.failure_window.max(initial=NO_WINDOW)) + 1
        arrays = (
            np.concatenate([getattr(part, field.name) for part in renumbered], -1)
            for field in fields(cls)
        )
        return cls(*arrays)

    def __len__(self) -> int:
        return len(self.end)

    def select(self, mask: Mask) -> "ExposurePeriods":
        return ExposurePeriods(*(getattr(self, field.name)[..., mask] for field in fields(self)))

    @cached_property
    def exposure(self) -> Array:
        """The observed running time in each period: its length, times its units and its share."""
        return self.count * self.share * (self.end - self.entry)

    @cached_property
    def failures(self) -> Array:
        """The number of failures in each period, which may be a fraction.

        A failure whose exact time is unknown is shared among its possible periods in proportion to
        their lengths times their shares.
        """
        in_window, lengths = self.failure_window >= 0, self.share * (self.end - self.entry)
        window_lengths = np.bincount(self.failure_window[in_window], lengths[in_window])
        shares = self.failed.astype(float)
        shares[in_window] = lengths[in_window] / window_lengths[self.failure_window[in_window]]
        return np.asarray(self.count * shares)

    def cumulative_hazards(self, distribution: Distribution) -> Array:
        """Return each period's share of one unit's cumulative hazard, without the factors' effects.

        A normal distribution has some probability below age 0. A period that starts at age 0
        includes that part, as a fit to life records does.
        """
        hazards = distribution.cumulative_hazard(self.entry, self.end - self.entry)
        if distribution.family == "normal":
            is_first = (self.entry == 0) & (self.end > 0)
            hazards = np.where(is_first, -distribution.log_survival(self.end), hazards)
        return self.share * hazards
