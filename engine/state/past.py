"""What hidden failures need to know of the time before a situation."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Array, Indices, Mask


@dataclass(frozen=True, eq=False)
class KnownPast:
    """The earlier levels and renewals, by operating time.

    `levels` has, for each factor with readings, the times at which its level changed and the new
    levels. `renewals` has the times at which each member of a common-cause group was renewed.
    """

    levels: Mapping[int, tuple[Array, Indices]] = field(default_factory=dict)
    renewals: Mapping[str, Array] = field(default_factory=dict)

    def edges(
        self, factors: Iterable[int], units: Iterable[str], span: tuple[float, float]
    ) -> Array:
        """List the times inside the span at which one of those factors or units changed."""
        series = [self.levels[factor][0] for factor in factors if factor in self.levels]
        series += [self.renewals[unit] for unit in units if unit in self.renewals]
        inside = (
            times[np.searchsorted(times, span[0], "right") : np.searchsorted(times, span[1])]
            for times in series
        )
        return np.unique(np.concatenate([np.empty(0), *inside]))

    def is_unread(self, factor: int, times: Array) -> Mask:
        """Tell at which of the times the factor had not been read yet."""
        return times < (self.levels[factor][0][0] if factor in self.levels else np.inf)

    def level_at(self, factor: int, times: Array) -> Indices:
        """Give a factor's level. Before its first reading, that reading's level is assumed."""
        changed, levels = self.levels[factor]
        return levels[np.maximum(np.searchsorted(changed, times, "right") - 1, 0)]

    def renewal_before(self, unit: str, times: Array) -> Array:
        """Give the unit's last renewal by each time, or 0 if it has had none."""
        renewals = self.renewals.get(unit, np.empty(0))
        return np.asarray(np.r_[0.0, renewals][np.searchsorted(renewals, times, "right")])
