"""A unit with a law of life, which is sound now and is not repaired within the interval."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, Mask, from_hazard, running_sums, to_hazard
from engine.events import methods
from engine.events.ageing import AgeingEvent
from engine.events.event import Behaviour, Pair, Step
from engine.events.methods import Method
from engine.laws import Life
from engine.situations import Situations


@dataclass(frozen=True, kw_only=True, eq=False)
class LastingEvent(AgeingEvent):
    @property
    def behaviour(self) -> Behaviour:
        return "lasting"

    @property
    def plain_form(self) -> Life | None:
        whole = self.duty == 1 and self.share == 1
        return self.life if whole and not self.effects and self.renewed_at >= 0 else None

    def in_service(self, situations: Situations, method: Method) -> Array:
        return self._own_part(situations, self._corrected(situations, method))

    def in_service_pair(self, situations: Situations, method: Method, after: Array) -> Pair:
        """q is its probability over the time so far, and w = dq/dτ."""
        reference, corrections = self._reference(situations, after), self._effect_values(situations)
        whole = methods.interval_probability(reference, corrections, method)
        if self.id in situations.carried:
            whole = from_hazard(situations.carried[self.id] + to_hazard(whole))
        q = self._own_part(situations, whole)
        times = np.where(q < 1, methods.rate_multiplier(reference, corrections, method), 0.0)
        times = times * self.share * situations.value(self.times)
        return Pair(q, times * self._reference_rate(situations, after) * (1 - q))

    def carry(self, stretches: Situations, method: Method, follows: Mask) -> dict[str, Array]:
        """All that it has gathered since the first stretch, or since its renewal."""
        before = np.roll(to_hazard(self._corrected(stretches, method)), 1)
        renewal = self._renewal(stretches)
        continues = follows & (renewal == np.roll(renewal, 1))
        return {self.id: running_sums(np.where(continues, before, 0.0), continues)}

    def ageing_is_real(self, method: Method) -> bool:
        return method != "published" or not self.effects or self.life.wears

    def steps(self, situation: Situations, method: Method) -> Iterator[Step]:
        yield self._age_step(situation)
        yield self._reference_step(situation)
        start, end = self._ends(situation)
        yield Step("reference hazard", start=start, end=end)
        yield from self._correction_steps(situation, method)

    def _own_part(self, situations: Situations, probability: Array) -> Array:
        part = self.share * situations.value(self.times)
        if np.all(part == 1):
            return probability
        return from_hazard(part * to_hazard(probability)) if self.share else 0 * probability
