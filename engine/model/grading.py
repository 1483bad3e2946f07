"""Gives each accident its danger level, on the accident's own scale.

An accident's *graded risk* is the number that its scale grades. It always covers the interval in
the settings. For an accident with a criterion (a tolerable frequency), it is the expected number of
accidents. For any other accident, it is the probability.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.model.danger import GradingScale
from engine.numerics.arrays import Array, Indices, Mask


@dataclass(frozen=True)
class Grading:
    """Converts several accidents' risks to danger levels, with one scale for each accident.

    The scales may differ in their limits, but all have the same level names.

    Where `risk` is an array, it holds graded risks, and its first axis runs over the accidents.
    """

    scales: tuple[GradingScale, ...]

    @property
    def with_criterion(self) -> Mask:
        """For each accident, whether it has a criterion (a tolerable frequency)."""
        return np.array([bool(scale.criterion) for scale in self.scales], bool)

    @property
    def has_criteria(self) -> bool:
        return any(scale.criterion for scale in self.scales)

    def _by_accident(
        self, grade: Callable[[GradingScale, Array], NDArray[Any]], risk: Array
    ) -> NDArray[Any]:
        return np.array([grade(*pair) for pair in zip(self.scales, risk, strict=True)])

    def levels(self, risk: Array) -> Indices:
        """Return the index of each risk's danger level, with 0 as the safest level."""
        return self._by_accident(GradingScale.level, risk)

    def level_names(self, risk: Array) -> NDArray[np.object_]:
        return self.scales[0].level_names(self.levels(risk))

    def level_name_of(self, accident: int, risk: float) -> str:
        """Return the name of the level of one graded risk, for the accident with that index."""
        return self.scales[accident].level_name_of(risk)

    def scores(self, risk: Array) -> Indices:
        return self._by_accident(GradingScale.score, risk)

    def severity(self, risk: Array) -> Array:
        """Return each risk's `GradingScale.severity`, which can be compared between accidents."""
        return self._by_accident(GradingScale.severity, risk)

    def worst_first(self, risk: Array) -> list[int]:
        """Return the accidents' indices, by danger level and then by how far into it they are.

        `risk` has one value for each accident.
        """
        return [int(index) for index in np.lexsort((-self.severity(risk), -self.levels(risk)))]
