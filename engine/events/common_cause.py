"""The one event that fails every member of a group of like events."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from engine.arrays import Array, Mask, ratio
from engine.events.event import ROUNDING, Behaviour, Cycle, Drawn, Event, Pair, Step
from engine.events.methods import Method
from engine.situations import Situations


@dataclass(frozen=True, kw_only=True, eq=False)
class CommonCause(Event):
    """It takes β of its largest member's hazard or probability, in service or not.

    A member that is found failed may have failed with the others. So until another is tested, the
    chance that they stand failed unseen is at least β.
    """

    members: tuple[Event, ...]
    beta: float

    @cached_property
    def _parts(self) -> list[Event]:
        return [member.as_shared(self.beta, self.members) for member in self.members]

    @property
    def model(self) -> str:
        return "common cause"

    @property
    def parameters(self) -> Mapping[str, float]:
        return {"β": self.beta}

    @property
    def behaviour(self) -> Behaviour:
        return self.members[0].behaviour

    @property
    def takes_corrections(self) -> bool:
        return self.members[0].takes_corrections

    @cached_property
    def factors(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys(factor for member in self.members for factor in member.factors))

    def drawn(self, drawn: Drawn) -> Self:
        return replace(self, members=tuple(drawn.others[member.id] for member in self.members))

    def cycles(self, situations: Situations) -> list[Cycle]:
        return self._parts[0].cycles(situations)

    def in_service(self, situations: Situations, method: Method) -> Array:
        largest = np.max([part.in_service(situations, method) for part in self._parts], 0)
        return np.asarray(np.maximum(largest, self._least(situations, 0.0)))

    def in_service_pair(self, situations: Situations, method: Method, after: Array) -> Pair:
        q = w = np.zeros(after.shape)
        for part in self._parts:
            own = part.in_service_pair(situations, method, after)
            larger = (own.q > q) | ((own.q == q) & (own.w > w))
            q, w = np.where(larger, own.q, q), np.where(larger, own.w, w)
        least = self._least(situations, after.mean(axis=0))
        if not np.any(least):
            return Pair(q, w)
        raised = np.maximum(q, least)
        return Pair(raised, w * ratio(1 - raised, 1 - q, 1.0))

    def carry(self, stretches: Situations, method: Method, follows: Mask) -> dict[str, Array]:
        each = (part.carry(stretches, method, follows) for part in self._parts)
        return {key: values for own in each for key, values in own.items()}

    def raised_by(self, situation: Situations) -> list[str]:
        if not self._least(situation, 0.0)[0]:
            return []
        found = situation.found_failed
        return [m.id for m in self.members if m.id in found and not np.isnan(found[m.id][0])]

    def _least(self, situations: Situations, after: Array | float) -> Array:
        suspect = np.zeros(len(situations), bool)
        failed = [m for m in self.members if m.id in situations.found_failed and m.is_hidden]
        for member in failed:
            found_ago = situations.time - situations.found_failed[member.id]
            unproved = ~np.isnan(found_ago)
            for other in (other for other in self.members if other is not member):
                for cycle in other.cycles(situations):
                    untested_since = cycle.since > found_ago + ROUNDING * cycle.period
                    unproved &= untested_since & (after < cycle.next)
            suspect |= unproved
        return np.where(suspect, self.beta, 0.0)

    def at_start(self, situations: Situations, method: Method) -> Array:
        working = situations.in_service()
        largest = np.max([part.at_start(working, method) for part in self._parts], 0)
        return np.asarray(np.maximum(largest, self._least(situations, 0.0)))

    def steps(self, situation: Situations, method: Method) -> Iterator[Step]:
        largest = max(self._parts, key=lambda part: part.in_service(situation, method)[0])
        yield Step("largest member", {"member": largest.id, "beta": self.beta})
        yield from largest.working(situation.in_service(), method)
        if self._least(situation, 0.0)[0]:
            yield self._result("member found failed", situation, method)
