"""Grading scales, which give a probability a named danger level and a score.

The method is S. N. Sereda's. A probability first gets a position x from 0 to 1, on a logarithmic
axis. Bounds on x then divide the axis into levels. Harrington's scale has fixed bounds. The other
built-in scales choose bounds that cut the area under (1 − x)/(1 + x) in given proportions.

An accident with a criterion has a scale of its own, whose levels end at multiples of the criterion.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from engine.numerics.arrays import Array, Indices, Mask

HARRINGTON_BOUNDS = (0.2, 0.37, 0.63)
HARRINGTON_LEVELS = ("minimal", "acceptable", "high", "critical")
AREA_LEVELS = ("good", "satisfactory", "poor", "critical")
GOLDEN = (math.sqrt(5) - 1) / 2
# Values are rounded to this many digits, so that a floating-point error cannot move a value that
# lies on a bound to the milder level.
ROUNDING_DIGITS = 12
CRITERION_TOLERANCE = 1e-9
"""A risk still meets a limit that it exceeds by this share, which allows for rounding errors."""


def exceeds(risk: Array | float, limit: Array | float) -> Mask:
    """Return where a risk is above its limit by more than a rounding error."""
    return np.asarray(risk > limit * (1 + CRITERION_TOLERANCE))


def safety(x: Array) -> Array:
    """Return a safety score, from 1 down to 0, for a measure of danger `x` from 0 to 1.

    The function is its own inverse.
    """
    return (1 - x) / (1 + x)


def area_bounds(shares: Sequence[float]) -> tuple[float, ...]:
    """Return the x values that cut the area under (1 − x)/(1 + x) in the proportions `shares`.

    x runs from 0 to 1. The area from 0 to x is 2·ln(1 + x) − x.
    """
    areas = np.cumsum(shares)[:-1] / sum(shares) * (2 * math.log(2) - 1)
    x = np.zeros(len(areas))
    # The area is a concave function of x, so Newton's method rises from 0 to the root.
    for _ in range(60):
        x += (areas - (2 * np.log1p(x) - x)) / safety(x)
    return tuple(x.tolist())


@dataclass(frozen=True)
class GradingScale:
    """A scale that gives a probability a named level, such as "acceptable", and a score.

    Probabilities from `low` to `high` get a position from 0 to 1 on a logarithmic axis, and
    `bounds` are the positions at which the level changes. A plant may set `bands` instead, which
    are the probabilities at which the level changes. `points` is the highest score.

    A scale with a `criterion` grades an expected number of accidents instead of a probability.
    `criterion` is the tolerable number, and each level includes its upper limit.
    """

    name: str
    levels: tuple[str, ...]
    bounds: tuple[float, ...] = ()
    bands: tuple[float, ...] = ()
    low: float = 1e-6
    high: float = 1.0
    points: int = 10
    criterion: float | None = None

    def for_criterion(self, criterion: float, multiples: Sequence[float] = ()) -> "GradingScale":
        """Return a scale with the same level names, whose levels end at multiples of `criterion`.

        The default multiples are 0.1, 1, 10 and so on, or just 1 if there are two levels. The
        scores cover a factor of ten beyond the first multiple and the last.
        """
        count = len(self.levels) - 1
        default = [10.0**power for power in range(-1, count - 1)] if count > 1 else [1.0]
        bands = tuple(criterion * multiple for multiple in multiples or default)
        low, high = bands[0] / 10, bands[-1] * 10
        return replace(
            self, name="its criterion", bands=bands, low=low, high=high, criterion=criterion
        )

    def position(self, probability: Array) -> Array:
        """Return each probability's position on a log axis: 0 at `self.low`, 1 at `self.high`."""
        clipped = np.clip(probability, self.low, self.high)
        return np.log(clipped / self.low) / math.log(self.high / self.low)

    def level_at_position(self, x: Array) -> Indices:
        """Return the index of the level at each position `x`, from 0 to 1, along the scale.

        A position that is exactly on a bound gets the worse level.
        """
        return np.searchsorted(
            np.round(self.bounds, ROUNDING_DIGITS), np.round(x, ROUNDING_DIGITS), side="right"
        )

    def level(self, probability: Array) -> Indices:
        """Return the index of each probability's level, with 0 as the safest level."""
        if self.criterion:
            return np.searchsorted(self.bands, probability / (1 + CRITERION_TOLERANCE))
        if self.bands:
            return np.searchsorted(
                self.bands, probability * (1 + 10.0**-ROUNDING_DIGITS), side="right"
            )
        return self.level_at_position(self.position(probability))

    def level_names(self, levels: Indices) -> NDArray[np.object_]:
        return np.array(self.levels, object)[levels]

    def level_name_of(self, probability: float) -> str:
        return self.levels[int(self.level(np.asarray(probability)))]

    def score(self, probability: Array) -> Indices:
        """Return each probability's score, a whole number from 1 (the safest) to `points`."""
        points = np.ceil(np.round(self.points * self.position(probability), ROUNDING_DIGITS))
        return np.maximum(points, 1).astype(int)

    def severity(self, risk: Array) -> Array:
        """Return the index of each risk's level, plus how far into that level the risk lies.

        For example, 2.5 is halfway through the third level, on a logarithmic axis. Beyond the ends
        of the scale, the result changes by 1 for each factor of ten.
        """
        edges, decades = self._edges, np.log10(np.maximum(risk, 1e-300))
        beyond = decades - np.clip(decades, edges[0], edges[-1])
        return np.asarray(np.interp(decades, edges, np.arange(len(edges))) + beyond)

    def risk_at(self, severity: Array) -> Array:
        """Return the risk that has the given `severity` on this scale."""
        edges = self._edges
        beyond = severity - np.clip(severity, 0, len(edges) - 1)
        return np.asarray(10 ** (np.interp(severity, np.arange(len(edges)), edges) + beyond))

    @property
    def _edges(self) -> Array:
        """The logarithms of the risks at which the levels begin, and at which the last one ends."""
        inner = self.thresholds
        return np.log10([min(self.low, inner[0] / 10), *inner, max(self.high, inner[-1] * 10)])

    @property
    def thresholds(self) -> tuple[float, ...]:
        """The probabilities at which each danger level after the first begins."""
        return self.bands or tuple(self.low * (self.high / self.low) ** x for x in self.bounds)

    @property
    def acceptable_limit(self) -> float:
        """The default risk target: the probability at which the third danger level begins.

        A scale with only two levels uses the probability at which the second begins.
        """
        return self.thresholds[:2][-1]


def scale_from_bounds(name: str, bounds: Sequence[float]) -> GradingScale:
    """Build a grading scale from the positions, between 0 and 1, at which its level changes.

    A scale of four levels gets the standard level names. Other scales get numbered levels.
    """
    numbered = tuple(f"level {number}" for number in range(1, len(bounds) + 2))
    return GradingScale(name, AREA_LEVELS if len(bounds) == 3 else numbered, tuple(bounds))


def named_scale(name: str, progression: float = 3.0) -> GradingScale:
    """Return a built-in grading scale: "harrington", "equal", "golden" or "progressive".

    Only the progressive scale uses `progression`. A larger value widens its most dangerous level.
    """
    if name == "harrington":
        return GradingScale(name, HARRINGTON_LEVELS, HARRINGTON_BOUNDS)
    shares = {
        "equal": [1.0] * 4,
        "golden": [GOLDEN**power for power in (4, 3, 3, 2)],
        # Each level gets `progression` times the area of the level before (see `area_bounds`).
        "progressive": [progression**power for power in range(4)],
    }
    return scale_from_bounds(name, area_bounds(shares[name]))
