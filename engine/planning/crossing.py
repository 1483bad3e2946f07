"""Finds how long it takes for a value, such as a probability, to first exceed its limit.

The function to search is cheap to call with many durations at once, but it may jump or fall, for
example at a proof test. So a geometric scan first brackets the earliest crossing. Each later pass
evaluates one batch of points inside the bracket: some evenly spaced, and some close to an
interpolated guess. A smooth function then needs only a few passes.
"""

import math
from collections.abc import Callable

import numpy as np

from engine.numerics.arrays import Array

SCAN_INTERVALS = np.r_[
    0.0, 2.0 ** np.array([-40, -24, -12, -8, -6, -4, -3, -2]), 2 ** np.arange(-1, 30, 0.5)
]
"""The durations that a search tries first, as multiples of the forecast interval."""
PRECISION = 1e-9
POINTS_PER_PASS = 16
_NEAR_GUESS_FACTORS = 1 + np.outer([-1, 1], 0.4 * PRECISION * 30.0 ** np.arange(6)).ravel()


def first_crossing(
    excess: Callable[[Array], Array], durations: Array, block_size: int | None
) -> float:
    """Return the duration after which `excess(duration)` first rises above 0.

    The rising `durations` are tried first. They should start with 0 and a negligible duration,
    because the result is 0 if the excess is positive at either. If the excess is positive at none
    of the `durations`, the result is infinity.

    If `excess` is costly, give a `block_size`. Long durations are then tried in growing blocks.
    """
    # The first durations of a scan are no longer than two intervals, and so are cheap.
    cheap, blocks = np.count_nonzero(SCAN_INTERVALS <= 2), [durations]
    if block_size:
        cuts = cheap + (2 ** np.arange(1, 20) - 1) * block_size
        blocks = np.split(durations, cuts[cuts < len(durations)])
    values = np.zeros(0)
    for block in blocks:
        values = np.concatenate([values, excess(block)])
        if (values > 0).any():
            break
    else:
        return math.inf
    if (first := int((values > 0).argmax())) < 2:
        return 0.0
    # Evenly spaced points can find an earlier crossing. They also narrow down a jump, where an
    # interpolated guess is useless.
    steps = POINTS_PER_PASS
    while durations[first] - durations[first - 1] > PRECISION * durations[first]:
        low, high = durations[first - 1 : first + 1]
        guided = _guess_crossing(durations, values, first) * _NEAR_GUESS_FACTORS
        even = low + (high - low) * np.arange(1, steps) / steps
        inner = np.unique(np.concatenate([even, guided[(low < guided) & (guided < high)]]))
        durations = np.concatenate([[low], inner, [high]])
        values = np.concatenate(
            [values[first - 1 : first], excess(inner), values[first : first + 1]]
        )
        first, steps = int((values > 0).argmax()), POINTS_PER_PASS // 2
    return float(durations[first - 1])


def _guess_crossing(durations: Array, values: Array, first: int) -> float:
    """Estimate the duration at which the values cross 0, by inverse polynomial interpolation.

    `first` is the index of the first positive value. Only the points next to it are used.
    """
    near = slice(max(first - 2, 0), min(first + 2, len(values)))
    if not (values[near][1:] > values[near][:-1]).all():
        near = slice(first - 1, first + 1)
    points = list(zip(durations[near].tolist(), values[near].tolist(), strict=True))
    return sum(
        duration * math.prod(other / (other - value) for _, other in points if other != value)
        for duration, value in points
    )
