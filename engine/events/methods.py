"""How corrections change a reference distribution, by each method."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.arrays import Array, Mask, from_hazard, to_hazard

Method = Literal["published", "hazard"]


@dataclass(frozen=True)
class Reference:
    """The reference life over the interval: H at its start, and what H gains by its end."""

    start: Array
    gain: Array

    @property
    def end(self) -> Array:
        return self.start + self.gain


def saturated(reference: Reference, corrections: Array) -> Mask:
    """Where the published η·F_N reaches 1 by the interval's end."""
    return (corrections > 1) & (corrections * from_hazard(reference.end) >= 1)


def mono_influence(hazard: Array, corrections: Array, method: Method) -> Array:
    """F_j: η·F_N as published, or 1 − (1 − F_N)^η."""
    if method == "published":
        return np.minimum(corrections * from_hazard(hazard), 1.0)
    return from_hazard(corrections * hazard)


def combined(hazard: Array, corrections: Array, method: Method) -> Array:
    """F, all factors together, at one moment."""
    since_new = Reference(np.zeros_like(hazard), hazard)
    return interval_probability(since_new, corrections, method)


def interval_probability(reference: Reference, corrections: Array, method: Method) -> Array:
    """(F(t+Δt) − F(t))/(1 − F(t)), as a sum of hazards so that neither end cancels."""
    start, gain = reference.start, reference.gain
    if method == "hazard" or not len(corrections):
        return from_hazard(gain * (1 + (corrections - 1).sum(axis=0)))
    full = saturated(reference, corrections)
    newly_failed = np.exp(-start) * from_hazard(gain)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = corrections * newly_failed / (1 - corrections * from_hazard(start))
        hazards = np.where(corrections > 1, to_hazard(np.where(full, 1.0, share)), gain)
    return from_hazard(hazards.sum(axis=0))
