"""A failure that stays hidden until the next proof test."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from engine.arrays import Array, Indices, Mask, from_hazard, running_sums
from engine.events.event import ROUNDING, Behaviour, Cycle, Event, Pair, Step
from engine.events.methods import Method
from engine.events.recurring import RecurringEvent
from engine.factors import NO_LEVEL
from engine.record.levels import RecordedLevels
from engine.situations import Situations, stated_or

STRETCHES_AT_ONCE = 20_000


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
        overdue = situations.overdue.get(self.id, False)
        upcoming = np.where(overdue, np.inf, period - since)
        since = np.where(overdue, elapsed, since)
        lived = self.age(situations) / self.duty if self.duty else since
        return [Cycle(np.minimum(since, lived), upcoming, period)]

    def in_service(self, situations: Situations, method: Method) -> Array:
        ahead = self._gathered(situations, method, 0.0, situations.interval)
        return from_hazard(self._hidden_now(situations, method, self.cycles(situations)) + ahead)

    def in_service_pair(self, situations: Situations, method: Method, after: Array) -> Pair:
        """q = 1 − exp(−E), E being the hazard gathered since the last test, and w = h·(1 − q)."""
        middle, last_test = after.mean(axis=0), np.zeros(len(situations))
        cycles = self.cycles(situations)
        for cycle in cycles:
            tests = np.floor(np.maximum(middle - cycle.next, 0.0) / cycle.period)
            made = np.where(middle >= cycle.next, cycle.next + cycle.period * tests, 0.0)
            last_test = np.maximum(last_test, made)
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
        hidden = self._hidden_now(situation, method, cycles)[0]
        if values["next"] < np.inf:
            yield Step("hidden hazard", values, start=hidden)
        else:
            yield Step("overdue hidden hazard", values, start=hidden)
        yield from self._pair_steps(situation, method)

    def carry(self, stretches: Situations, method: Method, follows: Mask) -> dict[str, Array]:
        """E at the start of each stretch, from the levels of those before it."""
        cycles = self.cycles(stretches)
        since = _since(cycles)
        before = replace(stretches, levels=np.roll(stretches.levels, 1, axis=1))
        length = np.roll(stretches.interval, 1)
        span = np.minimum(since, length)
        gathered = self._gathered(before, method, -span, span)
        first = np.flatnonzero(~follows)
        own = stretches.take(first)
        gathered[first] = self._hidden_now(own, method, self.cycles(own))
        untested = since > length + ROUNDING * self.test_interval
        return {self._key: running_sums(gathered, follows & untested)}

    @property
    def _key(self) -> str:
        """As part of a common cause it has other tests and another E, under a key that is no id."""
        return f"{self.id}\n" if self.fellows else self.id

    def _hidden_now(self, situations: Situations, method: Method, cycles: list[Cycle]) -> Array:
        if self._key in situations.carried:
            return situations.carried[self._key]
        since = _since(cycles)
        if situations.past_until is None or not self.effects:
            return self._gathered(situations, method, -since, since)
        lately = np.minimum(situations.time - situations.past_until, since)
        hidden = self._gathered(situations, method, -lately, lately)
        if (lately < since).any():
            hidden = hidden + self._gathered_in_the_past(situations, method, -since, -lately)
        return hidden

    def _gathered_in_the_past(
        self, situations: Situations, method: Method, begin: Array, end: Array
    ) -> Array:
        """Between two moments before now: at the recorded levels, and else at the past ones."""
        own, recorded = situations.only(self.id), situations.recorded or RecordedLevels({})
        edges, first, last = recorded.edges(self.factors), own.time + begin, own.time + end
        edges = edges[(edges > first.min(initial=np.inf)) & (edges < last.max(initial=-np.inf))]
        if not len(edges):
            return self._gathered(
                self._at_recorded(own, recorded, first), method, begin, end - begin
            )
        if own.draws is None and len(edges) * len(own) > STRETCHES_AT_ONCE:
            return self._along_the_past(own, recorded, method, edges, first, last)
        cuts, result = np.r_[-np.inf, edges, np.inf][:, None], np.zeros(len(own))
        step = max(STRETCHES_AT_ONCE // len(own), 1)
        for at in range(0, len(edges) + 1, step):
            ends = cuts[at : at + step + 1].clip(first, last)
            tiled, start = own.take(np.tile(np.arange(len(own)), len(ends) - 1)), ends[:-1].ravel()
            then, spans = self._at_recorded(tiled, recorded, start), np.diff(ends, axis=0)
            gathered = self._gathered(then, method, start - tiled.time, spans.ravel())
            result += gathered.reshape(spans.shape).sum(axis=0)
        return result

    def _along_the_past(
        self,
        own: Situations,
        recorded: RecordedLevels,
        method: Method,
        edges: Array,
        first: Array,
        last: Array,
    ) -> Array:
        """Situations that agree in all but their moment share one running sum over the changes."""
        birth = own.time - self.age(own) / (self.duty or 1.0)
        # The past levels count only until every factor has a reading.
        unread = [recorded.at(factor, first) == NO_LEVEL for factor in self.factors]
        kind, result = _kinds(birth.round(6)), np.empty(len(own))
        for levels in own.levels_before[list(self.factors)] * unread:
            if levels.any():
                kind = _kinds(kind * (levels.max() + 1) + levels)
        for number in range(kind.max() + 1):
            alike = np.flatnonzero(kind == number)
            inside = edges[(edges > first[alike].min()) & (edges < last[alike].max())]
            cuts = np.unique(np.r_[inside, first[alike], last[alike]])
            one = own.one(alike[first[alike].argmin()]).repeat(len(cuts) - 1)
            between = self._at_recorded(one, recorded, cuts[:-1])
            gathered = self._gathered(between, method, cuts[:-1] - one.time, np.diff(cuts))
            total = np.r_[0.0, np.cumsum(gathered)]
            since, until = np.searchsorted(cuts, [first[alike], last[alike]])
            result[alike] = total[until] - total[since]
        return result

    def _at_recorded(
        self, situations: Situations, recorded: RecordedLevels, times: Array
    ) -> Situations:
        levels = situations.levels_before.copy()
        for factor in self.factors:
            found = recorded.at(factor, times)
            levels[factor] = np.where(found == NO_LEVEL, levels[factor], found)
        return replace(situations, levels=levels)


def _kinds(values: Array | Indices) -> Indices:
    """Numbers the distinct values. Most often there is one, and then nothing is sorted."""
    if (values == values[0]).all():
        return np.zeros(len(values), int)
    return np.unique(values, return_inverse=True)[1]


def _since(cycles: list[Cycle]) -> Array:
    return np.asarray(np.min([cycle.since for cycle in cycles], axis=0))
