"""The levels that were recorded, each holding until the next."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, Indices
from engine.factors import NO_LEVEL


@dataclass(frozen=True)
class RecordedLevels:
    """For each factor that has any: the operating times at which its level changed, and to what."""

    changes: Mapping[int, tuple[Array, Indices]]

    @classmethod
    def of(cls, readings: Mapping[int, tuple[Array, Indices]]) -> "RecordedLevels":
        """From every reading's time and level, in order."""
        changes = {}
        for factor, (times, levels) in readings.items():
            if len(times):
                changed = np.r_[True, levels[1:] != levels[:-1]]
                changes[factor] = times[changed], levels[changed]
        return cls(changes)

    def then(self, times: Array, levels: Indices) -> "RecordedLevels":
        """Up to the first of those rounds, and theirs from there on. `levels` is factors × rounds.

        Before anything was read, the first reading is taken to have held.
        """
        joined = {}
        for factor, own in enumerate(levels):
            changed, earlier = self.changes.get(factor, (np.empty(0), np.empty(0, int)))
            kept = changed < times[0]
            joined[factor] = np.r_[changed[kept], times], np.r_[earlier[kept], own]
            joined[factor][0][0] = -np.inf
        return self.of(joined)

    def edges(self, factors: Iterable[int]) -> Array:
        own = [self.changes[factor][0] for factor in factors if factor in self.changes]
        return np.unique(np.concatenate([np.empty(0), *own]))

    def at(self, factor: int, times: Array) -> Indices:
        """NO_LEVEL before its first reading."""
        changed, levels = self.changes.get(factor, (np.empty(0), np.empty(0, int)))
        return np.asarray(np.r_[NO_LEVEL, levels][np.searchsorted(changed, times, side="right")])
