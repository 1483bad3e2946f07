"""A cut set's significance in an accident, with the cut sets taken as independent."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, to_hazard
from engine.logic import cut_sets
from engine.logic.diagram import Diagram
from engine.significance.groups import of_others, share_of_any

LISTED_EXACTLY = 100
MOST_TERMS = 80


@dataclass(frozen=True)
class RankedCutSets:
    """The most probable first. Each array is Fussell-Vesely at one of the three points."""

    members: list[tuple[int, ...]]
    probability: Array
    nominal: Array
    situational: Array
    current: Array


def _of_the_others(family: Diagram, events: Array, products: Array) -> Array:
    """For each listed set, −ln Π(1 − P(S')) over all other sets, listed or not."""
    # For those too many to list, it is the series Σ_k (1/k)·Σ P(S')^k.
    unlisted = 0.0
    terms = MOST_TERMS if len(products) >= LISTED_EXACTLY else 0
    for k in range(1, terms):
        term = max(family.sum_of_products(events[:, None] ** k)[0] - (products**k).sum(), 0.0) / k
        unlisted += term
        if term <= 1e-12 * (unlisted + products.sum()) or unlisted > 800:
            break
    return of_others(to_hazard(products), np.add) + unlisted


def rank_cut_sets(family: Diagram, current: Array, nominal: Array, limit: int) -> RankedCutSets:
    """P(S)·Π_others(1 − P(S'))/(1 − Π_all(1 − P(S'))).

    Situational: the set at its nominal probability, and every other set at its current one.
    """
    listed = cut_sets.most_probable(family, current, max(limit, LISTED_EXACTLY))
    now, norm = (np.array([p[list(each)].prod() for each in listed]) for p in (current, nominal))
    beside_now = _of_the_others(family, current, now)
    return RankedCutSets(
        members=listed[:limit],
        probability=now[:limit],
        nominal=share_of_any(norm, _of_the_others(family, nominal, norm))[:limit],
        situational=share_of_any(norm, beside_now)[:limit],
        current=share_of_any(now, beside_now)[:limit],
    )
