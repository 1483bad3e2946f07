"""Array types. Wherever situations are an axis, they are the last one."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


def ratio(numerator: Array, denominator: Array, zero_by_zero: float) -> Array:
    """A quotient that may be infinite but is never NaN."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        quotient = np.divide(numerator, denominator)
    return np.where((numerator == 0) & (denominator == 0), zero_by_zero, quotient)
