"""What the kinds share that have a law of life."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from engine.arrays import Array, ratio
from engine.events.corrected import CorrectedEvent
from engine.events.event import Drawn, Step
from engine.events.methods import Reference
from engine.laws import Life
from engine.situations import Situations, stated_or

HIGHEST_RATE = 1e60


@dataclass(frozen=True, kw_only=True, eq=False)
class AgeingEvent(CorrectedEvent):
    life: Life
    duty: float = 1.0
    renewed_at: float = 0.0

    ages = True

    @property
    def model(self) -> str:
        return self.life.law

    @property
    def parameters(self) -> Mapping[str, float]:
        return self.life.parameters

    @property
    def renewals(self) -> tuple[float, ...]:
        return (self.renewed_at,)

    def age(self, situations: Situations, after: Array | float = 0.0) -> Array:
        usual = self.duty * (situations.time - self._renewal(situations))
        return stated_or(situations.stated_ages, self.id, usual) + self.duty * after

    def drawn(self, drawn: Drawn) -> Self:
        return replace(super().drawn(drawn), life=drawn.life or self.life)

    def reference(self, situations: Situations) -> Reference:
        return self._reference(situations, situations.interval)

    def gains_by_renewal(self, situation: Situations) -> bool:
        span = self.duty * situation.interval
        as_it_is = self.life.hazard_over(self.age(situation), span)
        as_new = self.life.hazard_over(np.zeros(1), span)
        return self.life.wears and bool(as_new[0] < as_it_is[0] * (1 - 1e-9))

    def _renewal(self, situations: Situations) -> Array:
        """The last one. Before the one that is stated, the unit is as old as the plant."""
        stated = np.where(situations.time >= self.renewed_at, self.renewed_at, 0.0)
        recorded = situations.renewed_at.get(self.id)
        if recorded is None:
            return stated
        # A renewal from before the plant started leaves the unit older than the plant.
        return np.where((stated == 0) & (recorded < 0), recorded, np.fmax(stated, recorded))

    def _reference(self, situations: Situations, span: Array) -> Reference:
        life, age = self.life.drawn(situations.draws), self.age(situations)
        return Reference(-life.log_survival(age), life.hazard_over(age, self.duty * span))

    def _reference_rate(self, situations: Situations, after: Array) -> Array:
        """duty·h_N. At age 0, where that may be infinite, its mean over the interval stands in."""
        if not self.duty:
            return np.zeros_like(after)
        age = self.age(situations, after)
        rate = self.duty * self.life.drawn(situations.draws).hazard_rate(age)
        if (endless := np.isinf(rate) & (age == 0)).any():
            mean = ratio(self.reference(situations).gain, situations.interval, 0.0)
            rate = np.where(endless, mean, rate)
        return np.fmin(rate, HIGHEST_RATE)

    def _age_step(self, situation: Situations) -> Step:
        time, interval = situation.time[0], situation.interval[0]
        renewal = self._renewal(situation)[0]
        if not np.isnan(situation.stated_ages.get(self.id, [np.nan])[0]):
            formula = "stated age"
        elif renewal:
            formula = "age since renewal"
        else:
            formula = "age since new"
        values = {"duty": self.duty, "time": time, "renewal": renewal, "interval": interval}
        start, end = self.age(situation)[0], self.age(situation, interval)[0]
        return Step(formula, values, start=start, end=end)
