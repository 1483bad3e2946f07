"""A group's significance in an accident, and an event's within its group or cut set."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, from_hazard, ratio, to_hazard
from engine.forecast import Forecaster
from engine.model import Group

GROUPS_PER_CHUNK = 64


@dataclass(frozen=True)
class WithAndWithout:
    """Q, and Q with the members perfect: accidents × groups × (nominal, situational, current)."""

    whole: Array
    without: Array

    @property
    def fussell_vesely(self) -> Array:
        return ratio(self.whole - self.without, self.whole, 0.0)


def in_accidents(forecaster: Forecaster, current: Array, nominal: Array) -> WithAndWithout:
    """Situational, the published meaning: the members nominal, the rest as in the situation."""
    groups, parts = forecaster.model.groups, [np.empty((len(forecaster.accidents), 0, 2, 3))]
    for start in range(0, len(groups), GROUPS_PER_CHUNK):
        columns = []
        for members in (list(group.events) for group in groups[start : start + GROUPS_PER_CHUNK]):
            points = np.column_stack([nominal, current, current] * 2)
            points[members, 1], points[members, 3:] = nominal[members], 0.0
            columns.append(points)
        values = forecaster.from_diagrams(np.hstack(columns))
        parts.append(values.reshape(len(values), -1, 2, 3))
    values = np.concatenate(parts, axis=1)
    return WithAndWithout(values[:, :, 0], values[:, :, 1])


def of_others(values: Array, operation: np.ufunc) -> Array:
    """Each value's fellows combined, with no division or subtraction to go wrong at 0 or 1."""
    before = operation.accumulate(np.r_[operation.identity, values[:-1]])
    after = operation.accumulate(np.r_[operation.identity, values[:0:-1]])[::-1]
    return np.asarray(operation(before, after), float)[: len(values)]


def within_all(members: Array) -> Array:
    """Birnbaum's measure where every member must fail: the product of the others."""
    return of_others(members, np.multiply)


def share_of_any(own: Array, hazard_of_others: Array) -> Array:
    """The chance that this alone occurred, given that one of several independent things did."""
    either = from_hazard(hazard_of_others + to_hazard(own))
    return ratio(own * np.exp(-hazard_of_others), either, 0.0)


def within_any(own: Array, members: Array) -> tuple[Array, Array]:
    """Birnbaum, and Fussell-Vesely 1 − P(group without it)/P(group), where any failure is enough.

    Each member is taken at its `own` probability, and its fellows at theirs in `members`.
    """
    others = of_others(to_hazard(members), np.add)
    return np.exp(-others), share_of_any(own, others)


@dataclass(frozen=True)
class Members:
    """Each member's significance within its group.

    The three points give Birnbaum's measure where all must fail, and otherwise Fussell-Vesely.
    """

    birnbaum: Array
    fussell_vesely: Array
    nominal: Array
    situational: Array
    current: Array


def within(group: Group, current: Array, nominal: Array) -> Members:
    now, norm = current[list(group.events)], nominal[list(group.events)]
    if group.needs_all:
        birnbaum = within_all(now)
        return Members(birnbaum, np.ones(len(now)), within_all(norm), birnbaum, birnbaum)
    birnbaum, share = within_any(now, now)
    return Members(birnbaum, share, within_any(norm, norm)[1], within_any(norm, now)[1], share)
