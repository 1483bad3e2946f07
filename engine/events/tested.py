"""A failure that stays hidden until the next proof test."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from engine.arrays import Array, from_hazard
from engine.events.event import Behaviour, Cycle, Event, Pair, Step
from engine.events.methods import Method
from engine.events.recurring import RecurringEvent
from engine.situations import Situations, stated_or

# A test that falls now but for rounding has been made.
ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True, eq=False)
class TestedEvent(RecurringEvent):
    """Tests take no time. A test or a renewal of one of its `fellows` reveals it too."""

    test_interval: float
    tested_at: float | None = None
    price_of_test: float = 1.0
    fellows: tuple[Event, ...] = ()

    @property
    def behaviour(self) -> Behaviour:
        return "tested"

    @property
    def test_cost(self) -> float:
        return self.price_of_test

    def as_shared(self, share: float, members: tuple[Event, ...]) -> Self:
        return replace(self, share=share, fellows=members)

    def cycles(self, situations: Situations) -> list[Cycle]:
        if self.fellows:
            return [cycle for fellow in self.fellows for cycle in fellow.cycles(situations)]
        count = len(situations)
        period = stated_or(situations.test_intervals, self.id, np.full(count, self.test_interval))
        usual = (
            self._renewal(situations) if self.tested_at is None else np.full(count, self.tested_at)
        )
        elapsed = situations.time - stated_or(situations.tested_at, self.id, usual)
        since = np.maximum(elapsed - period * np.floor(elapsed / period + ROUNDING), 0.0)
        lived = self.age(situations) / self.duty if self.duty else since
        return [Cycle(np.minimum(since, lived), period - since, period)]

    def in_service(self, situations: Situations, method: Method) -> Array:
        ahead = self._gathered(situations, method, 0.0, situations.interval)
        return from_hazard(self._hidden_now(situations, method, self.cycles(situations)) + ahead)

    def in_service_pair(self, situations: Situations, method: Method, after: Array) -> Pair:
        """q = 1 − exp(−E), E being the hazard gathered since the last test, and w = h·(1 − q)."""
        middle, last_test = after.mean(axis=0), np.zeros(len(situations))
        cycles = self.cycles(situations)
        for cycle in cycles:
            made = cycle.next + cycle.period * np.floor((middle - cycle.next) / cycle.period)
            last_test = np.maximum(last_test, np.where(middle >= cycle.next, made, 0.0))
        hidden = self._gathered(situations, method, last_test, np.maximum(after - last_test, 0.0))
        hidden = hidden + np.where(last_test > 0, 0.0, self._hidden_now(situations, method, cycles))
        return Pair(from_hazard(hidden), self._hazard(situations, method, after) * np.exp(-hidden))

    def steps(self, situation: Situations, method: Method) -> Iterator[Step]:
        yield from self._hazard_steps(situation, method)
        cycles = self.cycles(situation)
        values = {
            "since": min(cycle.since[0] for cycle in cycles),
            "next": min(cycle.next[0] for cycle in cycles),
        }
        yield Step("hidden hazard", values, start=self._hidden_now(situation, method, cycles)[0])
        yield from self._pair_steps(situation, method)

    def _hidden_now(self, situations: Situations, method: Method, cycles: list[Cycle]) -> Array:
        since = np.min([cycle.since for cycle in cycles], axis=0)
        return self._gathered(situations.past(), method, -since, since)
