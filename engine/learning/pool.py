"""Defines a pool (a set of events that are learned together), and the likelihood of its data.

Events are in one pool if they share a failure distribution or a factor's hazard multipliers. The
data are periods in which a unit ran at constant factor levels, from age `entry` to age `end`.

Let h and H be the hazard rate and the cumulative hazard with every factor at its normal level. Let
m be the hazard multiplier at a period's levels, times the share of the hazard that the period
observes. `failed` is 1 if the period ended in a failure, and otherwise 0. Each period adds this
term to the log-likelihood:

  failed·ln(m·h(end)) − m·(H(end) − H(entry))

A failure whose exact time is unknown adds ln(1 − exp(−E)) in place of the terms of its possible
periods. E is the sum of m·(H(end) − H(entry)) over those periods.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from engine.events.methods import Method, hazard_multiplier
from engine.learning.exposure_periods import ExposurePeriods
from engine.numerics.arrays import Array, Indices
from engine.numerics.distributions import Distribution


@dataclass(frozen=True, eq=False)
class FactorLink:
    """The corrections (hazard multipliers) by which one factor affects one or more events.

    `factor` is the factor's index, and `values` holds a multiplier for each of its levels. `sigmas`
    holds the prior's standard deviation of the logarithm of each value. A sigma is 0 for a known
    value, and infinite if there is no prior.

    `subject` names the event, group or data set that the values belong to. Two events share their
    multipliers only if they hold the same `FactorLink` object: equal values are not enough.
    """

    subject: str
    factor: int
    values: Array
    sigmas: Array

    @property
    def has_prior(self) -> bool:
        return bool(np.isfinite(self.sigmas[1:]).all())


@dataclass(frozen=True)
class DistributionPrior:
    """The prior knowledge about an event's failure distribution, before learning from failures.

    `sigma` is the prior's standard deviation of the log hazard. It is 0 for a known distribution,
    and infinite if only the failure data count. With `shape_is_free`, the shape is estimated too.
    Uncertain distributions with the same `key` are updated together.
    """

    distribution: Distribution
    key: str = ""
    sigma: float = 0.0
    shape_is_free: bool = False


@dataclass(frozen=True)
class Pool:
    """A set of similar events that are learned together, with their priors and failure data.

    `priors` maps each event's index in the model to the prior of its failure distribution.
    `links_of` maps that index to the hazard multipliers of each factor that affects the event.
    """

    priors: Mapping[int, DistributionPrior]
    links_of: Mapping[int, tuple[FactorLink, ...]]
    periods: ExposurePeriods

    @cached_property
    def links(self) -> tuple[FactorLink, ...]:
        return tuple(dict.fromkeys(link for links in self.links_of.values() for link in links))

    def events_of(self, link: FactorLink) -> list[int]:
        return [event for event, links in self.links_of.items() if link in links]

    def sum_by_level(self, link: FactorLink, values: Array) -> Array:
        """Return the sum of `values`, one per period of operation, at each level of one factor.

        `link` holds that factor's hazard multipliers. Only the events that share them are counted.
        """
        is_linked = np.isin(self.periods.event, self.events_of(link))
        levels = self.periods.levels[link.factor, is_linked]
        return np.asarray(np.bincount(levels, values[is_linked], len(link.values)), float)

    def with_links(self, replacements: Mapping[FactorLink, FactorLink | None]) -> "Pool":
        """Return a copy with some `FactorLink`s (one factor's hazard multipliers each) replaced.

        `replacements` maps each old object to its new one, or to None to remove it.
        """
        links_of = {}
        for event, links in self.links_of.items():
            replaced = (replacements.get(link, link) for link in links)
            links_of[event] = tuple(link for link in replaced if link is not None)
        return replace(self, links_of=links_of)


@dataclass(frozen=True)
class _ReferenceTerms:
    """The parts of one event's log-likelihood that do not depend on the hazard multipliers.

    `hazard_by_pattern` is the total cumulative hazard at each combination of factor levels. It
    leaves out the periods that may contain a failure of unknown time, whose hazards are in
    `window_hazards`. `log_rates` is the sum of the log hazard rates at the exact failure times.
    """

    hazard_by_pattern: Array
    log_rates: float
    window_hazards: Array


@dataclass(frozen=True)
class _EventLikelihood:
    """The log-likelihood of the observed failures and running time of one event.

    For speed, the cumulative hazard at each combination of factor levels is summed only once for
    each failure distribution. The sums are reused when the hazard multipliers change.
    """

    periods: ExposurePeriods
    links: tuple[FactorLink, ...]
    _cache: dict[tuple[float, float], _ReferenceTerms] = field(default_factory=dict)

    @cached_property
    def _patterns(self) -> tuple[Indices, Indices]:
        """The distinct combinations of factor levels, and the index of each period's combination.

        The first array is factors × combinations. It has only the factors that affect the event.
        """
        levels = self.periods.levels[[link.factor for link in self.links]]
        # The extra row of zeros gives an event with no linked factor one pattern.
        rows = np.vstack([np.zeros(len(self.periods), int), levels])
        patterns, pattern_indices = np.unique(rows, axis=1, return_inverse=True)
        return patterns[1:], pattern_indices.ravel()

    @cached_property
    def _failures_by_pattern(self) -> Array:
        return np.asarray(
            np.bincount(self._patterns[1], self.periods.count * self.periods.failed), float
        )

    def multipliers_by_pattern(
        self, corrections: Mapping[FactorLink, Array], method: Method
    ) -> Array:
        """Return the total hazard multiplier for each distinct combination of factor levels.

        `corrections` has each factor's multipliers. `method` says how they are combined.
        """
        patterns = self._patterns[0]
        values = [corrections[link][row] for link, row in zip(self.links, patterns, strict=True)]
        return hazard_multiplier(np.reshape(values, patterns.shape), method)

    def multipliers_by_period(
        self, corrections: Mapping[FactorLink, Array], method: Method
    ) -> Array:
        return np.asarray(self.multipliers_by_pattern(corrections, method)[self._patterns[1]])

    def _reference_terms(self, distribution: Distribution) -> _ReferenceTerms:
        if (key := (distribution.scale, distribution.shape)) not in self._cache:
            periods, hazards = self.periods, self.periods.cumulative_hazards(distribution)
            outside_windows = np.where(periods.failure_window < 0, periods.count * hazards, 0.0)
            rates = distribution.hazard_rate(periods.end[periods.failed])
            self._cache[key] = _ReferenceTerms(
                np.asarray(np.bincount(self._patterns[1], outside_windows), float),
                float(
                    periods.count[periods.failed] @ np.log(periods.share[periods.failed] * rates)
                ),
                hazards[periods.failure_window >= 0],
            )
        return self._cache[key]

    def loglik(
        self, distribution: Distribution, corrections: Mapping[FactorLink, Array], method: Method
    ) -> float:
        terms = self._reference_terms(distribution)
        multipliers = self.multipliers_by_pattern(corrections, method)
        total = (
            terms.log_rates
            + self._failures_by_pattern @ np.log(multipliers)
            - multipliers @ terms.hazard_by_pattern
        )
        if len(terms.window_hazards):
            in_window = self.periods.failure_window >= 0
            _, first_periods, windows = np.unique(
                self.periods.failure_window[in_window], return_index=True, return_inverse=True
            )
            hazards = multipliers[self._patterns[1][in_window]] * terms.window_hazards
            window_probabilities = -np.expm1(-np.bincount(windows, hazards))
            total += self.periods.count[in_window][first_periods] @ np.log(window_probabilities)
        return float(total)


@dataclass(frozen=True)
class PoolLikelihood:
    """The log-likelihood of the failures and survivals of the similar events in `pool`.

    It is a function of the events' failure distributions and of the factors' hazard multipliers.
    `method` says whether the effects of several factors are added or multiplied.
    """

    pool: Pool
    method: Method

    @cached_property
    def _by_event(self) -> dict[int, _EventLikelihood]:
        periods = self.pool.periods
        return {
            event: _EventLikelihood(
                periods.select(periods.event == event), self.pool.links_of[event]
            )
            for event in np.unique(periods.event).tolist()
        }

    def loglik(
        self, distributions: Mapping[int, Distribution], corrections: Mapping[FactorLink, Array]
    ) -> float:
        with np.errstate(all="ignore"):
            parts = self._by_event.items()
            total = sum(
                part.loglik(distributions[event], corrections, self.method) for event, part in parts
            )
        return total if np.isfinite(total) else -1e100

    def expected(
        self, distributions: Mapping[int, Distribution], corrections: Mapping[FactorLink, Array]
    ) -> Array:
        """Return each period's expected failures, given the hazard multipliers `corrections`."""
        result = np.zeros(len(self.pool.periods))
        for event, part in self._by_event.items():
            hazards = part.periods.count * part.periods.cumulative_hazards(distributions[event])
            multipliers = part.multipliers_by_period(corrections, self.method)
            result[self.pool.periods.event == event] = hazards * multipliers
        return result
