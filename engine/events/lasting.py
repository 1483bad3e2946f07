"""A unit with a law of life, which is sound now and is not repaired within the interval."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.events.corrected import CorrectedEvent
from engine.events.event import Step
from engine.events.methods import Method, Reference
from engine.laws import Life
from engine.situations import Situations


@dataclass(frozen=True, kw_only=True, eq=False)
class LastingEvent(CorrectedEvent):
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
    def plain_form(self) -> Life | None:
        return self.life if not self.effects and self.duty == 1 and self.renewed_at >= 0 else None

    def age(self, situations: Situations, after: Array | float = 0.0) -> Array:
        time = situations.time
        run = np.where(time >= self.renewed_at, time - self.renewed_at, time)
        stated = situations.stated_ages.get(self.id, np.nan)
        return np.where(np.isnan(stated), self.duty * run, stated) + self.duty * after

    def reference(self, situations: Situations) -> Reference:
        life, age = self.life.drawn(situations.draws), self.age(situations)
        gain = life.hazard_over(age, self.duty * situations.interval)
        return Reference(-life.log_survival(age), gain)

    def working(self, situation: Situations, method: Method) -> Iterator[Step]:
        yield self._age_step(situation)
        yield self._reference_step(situation)
        start, end = self._ends(situation)
        yield Step("reference hazard", start=start, end=end)
        yield from self._correction_steps(situation, method)

    def _age_step(self, situation: Situations) -> Step:
        time, interval = situation.time[0], situation.interval[0]
        if not np.isnan(situation.stated_ages.get(self.id, [np.nan])[0]):
            formula = "stated age"
        elif self.renewed_at and time >= self.renewed_at:
            formula = "age since renewal"
        else:
            formula = "age since new"
        values = {"duty": self.duty, "time": time, "renewal": self.renewed_at, "interval": interval}
        start, end = self.age(situation)[0], self.age(situation, interval)[0]
        return Step(formula, values, start=start, end=end)
