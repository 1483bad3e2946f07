"""Everything that drives the risk in a batch of situations, each part worked out on demand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.accidents import SolvedAccident
from engine.arrays import Array, Indices
from engine.forecast import Forecaster
from engine.significance import factors, groups
from engine.significance.cut_sets import RankedCutSets, rank_cut_sets
from engine.significance.events import Sensitivity, sensitivity, structural
from engine.situations import Situations


@dataclass(frozen=True)
class EventRanks:
    """How one accident's risk answers to its events or, with no accident, the whole plant's."""

    accident: SolvedAccident | None
    rows: Indices
    found: Sensitivity
    structural: Array

    @property
    def order(self) -> Indices:
        """Situations × ranks. Events that are in every cut set lead, and then the largest share."""
        found = self.found
        keys = -found.birnbaum, -found.fussell_vesely, ~np.isinf(found.reduction_worth)
        return np.asarray(np.lexsort(keys, axis=0).T)


@dataclass(frozen=True)
class Ranking:
    """With several accidents, the whole plant comes first in each result that has them all."""

    forecaster: Forecaster
    situations: Situations

    @property
    def has_plant(self) -> bool:
        return len(self.forecaster.accidents) > 1

    @cached_property
    def current(self) -> Array:
        return self.forecaster.events(self.situations)

    @cached_property
    def nominal(self) -> Array:
        return self.forecaster.events(self.situations.baseline())

    def situation(self, column: int) -> Situations:
        return self.situations.take(np.array([column]))

    @cached_property
    def events(self) -> list[EventRanks]:
        each = [
            EventRanks(a, a.rows, sensitivity(a, self.current), structural(a.solution.diagram))
            for a in self.forecaster.accidents
        ]
        return [self._plant(each), *each] if self.has_plant else each

    def cut_sets(self, accident: SolvedAccident, column: int, limit: int) -> RankedCutSets | None:
        family, rows = accident.solution.cut_sets, accident.rows
        if family is None:
            return None
        return rank_cut_sets(family, self.current[rows, column], self.nominal[rows, column], limit)

    def groups(self, column: int) -> Array:
        """Fussell-Vesely: accidents × groups × (nominal, situational, current)."""
        current, nominal = self.current[:, column], self.nominal[:, column]
        found = groups.in_accidents(self.forecaster, current, nominal)
        whole, without = self._with_plant(found.whole), self._with_plant(found.without)
        return groups.WithAndWithout(whole, without).fussell_vesely

    def factors(self, column: int) -> tuple[Array, Array]:
        """Accidents × factors: the significance, and the gain from restoring it now."""
        swings, gains = factors.in_accidents(self.forecaster, self.situation(column))
        return self._with_plant(swings), self._with_plant(gains)

    def _with_plant(self, by_accident: Array) -> Array:
        if not self.has_plant:
            return by_accident
        plant = np.tensordot(self.forecaster.model.weights[None], by_accident, 1)
        return np.concatenate([plant, by_accident])

    def _plant(self, accidents: list[EventRanks]) -> EventRanks:
        weights = self.forecaster.model.weights
        slopes, ends = np.zeros_like(self.current), np.zeros((2, *self.current.shape))
        total, in_logic = np.zeros(len(self.situations)), np.zeros(len(slopes))
        for weight, own in zip(weights, accidents, strict=True):
            own_ends = np.broadcast_to(own.found.probability, ends.shape).copy()
            own_ends[:, own.rows] = own.found.if_failed, own.found.if_perfect
            ends += weight * own_ends
            total += weight * own.found.probability
            slopes[own.rows] += weight * own.found.birnbaum
            in_logic[own.rows] += weight / (weights.sum() or 1.0) * own.structural
        used = np.array(self.forecaster.used, int)
        if_failed, if_perfect = ends[:, used]
        found = Sensitivity(total, self.current[used], slopes[used], if_failed, if_perfect)
        return EventRanks(None, used, found, in_logic[used])
