"""The base class of the events that have a failure distribution, and so have an age."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from engine.events.corrected import CorrectedEvent
from engine.events.event import ParameterDraws, TraceStep
from engine.events.methods import Method, ReferenceHazard
from engine.factors.situations import Situations, value_or_default
from engine.numerics.arrays import Array, safe_divide
from engine.numerics.distributions import Distribution

MAX_HAZARD_RATE = 1e60
"""Hazard rates are capped at this value, so that arithmetic on them stays finite."""


@dataclass(frozen=True, kw_only=True, eq=False)
class AgeingEvent(CorrectedEvent):
    """An event whose time to failure follows a distribution, so that its unit has an age.

    `distribution` applies when every factor is at its normal level. `duty` is the share of the
    plant's operating time for which the unit runs. `renewed_at` is the operating time at which the
    unit was new, according to the Events sheet.
    """

    distribution: Distribution
    duty: float = 1.0
    renewed_at: float = 0.0

    depends_on_age = True

    @property
    def model(self) -> str:
        return self.distribution.family

    @property
    def parameters(self) -> Mapping[str, float]:
        return self.distribution.parameters

    @property
    def stated_renewal(self) -> float:
        return self.renewed_at or np.nan

    @abstractmethod
    def hazard_rate(self, situations: Situations, method: Method, after: Array) -> Array:
        """Return the hazard rate at the times `after` from now, with the risk factors applied."""

    @abstractmethod
    def cumulative_hazard(
        self, situations: Situations, method: Method, after: Array | float, duration: Array
    ) -> Array:
        """Return the integral of the hazard rate over a `duration` that starts `after` from now."""

    def age(self, situations: Situations, after: Array | float = 0.0) -> Array:
        since_renewal = self.duty * (situations.time - self._renewal_time(situations))
        return value_or_default(situations.stated_ages, self.id, since_renewal) + self.duty * after

    def time_since_new(self, situations: Situations) -> Array:
        if not self.duty:
            return situations.time - self._renewal_time(situations)
        return self.age(situations) / self.duty

    def with_draws(self, draws: ParameterDraws) -> Self:
        return replace(
            super().with_draws(draws), distribution=draws.distribution or self.distribution
        )

    def reference_hazard(self, situations: Situations) -> ReferenceHazard:
        return self._reference_over(situations, situations.interval)

    def improves_with_renewal(self, situation: Situations) -> bool:
        running_time = self.duty * situation.interval
        hazard_as_is = self.distribution.cumulative_hazard(self.age(situation), running_time)
        hazard_if_new = self.distribution.cumulative_hazard(np.zeros(1), running_time)
        return self.distribution.wears_out and bool(hazard_if_new[0] < hazard_as_is[0] * (1 - 1e-9))

    def _renewal_time(self, situations: Situations) -> Array:
        return value_or_default(situations.renewed_at, self.id, np.zeros(len(situations)))

    def _reference_over(
        self, situations: Situations, duration: Array, after: Array | float = 0.0
    ) -> ReferenceHazard:
        """Return the cumulative hazard at normal factor levels, over a period of time.

        The period starts `after` from now, and lasts for `duration`.
        """
        distribution = self.distribution.for_draws(situations.draws)
        age = np.maximum(self.age(situations, after), 0.0)
        return ReferenceHazard(
            -distribution.log_survival(age),
            distribution.cumulative_hazard(age, self.duty * duration),
        )

    def _reference_rate(self, situations: Situations, after: Array) -> Array:
        """Return the hazard rate at the times `after` from now, with every risk factor normal.

        The rate is per unit of the plant's operating time. An infinite rate at age 0 is replaced by
        the mean rate over the forecast interval.
        """
        if not self.duty:
            return np.zeros_like(after)
        age = self.age(situations, after)
        rate = self.duty * self.distribution.for_draws(situations.draws).hazard_rate(age)
        is_infinite = np.isinf(rate) & (age == 0)
        if is_infinite.any():
            mean = safe_divide(self.reference_hazard(situations).increase, situations.interval, 0.0)
            rate = np.where(is_infinite, mean, rate)
        return np.fmin(rate, MAX_HAZARD_RATE)

    def _age_step(self, situation: Situations) -> TraceStep:
        """Return a report line that shows how the unit's age was calculated."""
        time, interval = situation.time[0], situation.interval[0]
        renewal = self._renewal_time(situation)[0]
        if not np.isnan(situation.stated_ages.get(self.id, [np.nan])[0]):
            formula = "stated age"
        elif renewal:
            formula = "age since renewal"
        else:
            formula = "age since new"
        values = {"duty": self.duty, "time": time, "renewal": renewal, "interval": interval}
        start, end = self.age(situation)[0], self.age(situation, interval)[0]
        return TraceStep(formula, values, start=start, end=end)
