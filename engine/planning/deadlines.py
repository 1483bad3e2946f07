"""How long the present state may last, and when each unit's repair is due."""

import math
from collections.abc import Callable

import numpy as np

from engine.arrays import Array, Mask
from engine.forecast import Forecaster
from engine.significance.events import sensitivity
from engine.situations import Situations

_SCAN = 2 ** np.arange(-40, 30, 0.5)


def _first_crossing(is_over: Callable[[Array], Mask], interval: float) -> float:
    """The span up to which all is well: 0 if it is not even now, and infinite if it stays so."""
    spans = np.r_[0.0, interval * _SCAN]
    over = is_over(spans)
    if not over.any() or over[:2].any():
        return 0.0 if over.any() else math.inf
    for _ in range(4):
        first = max(int(over.argmax()), 1) if over.any() else len(spans) - 1
        spans = np.linspace(spans[first - 1], spans[first], 256)
        over = is_over(spans)
    return float(spans[max(int(over.argmax()) - 1, 0)])


def allowed_time(forecaster: Forecaster, situation: Situations, target: float) -> float:
    """The longest interval over which every accident stays at or under the target."""

    def is_over(spans: Array) -> Mask:
        probability = forecaster.probability(situation.repeat(len(spans)).over(spans))
        return np.asarray((probability > target).any(axis=0))

    return _first_crossing(is_over, situation.interval[0])


def due_together(forecaster: Forecaster, situation: Situations, target: float) -> float:
    """When the ageing of all units at once takes an accident over the target.

    Redundant units reach it together long before any of them would alone.
    """

    def is_over(spans: Array) -> Mask:
        older = situation.repeat(len(spans)).later(forecaster.model.ageing, spans)
        return np.asarray((forecaster.probability(older) > target).any(axis=0))

    return _first_crossing(is_over, situation.interval[0])


def due_times(forecaster: Forecaster, situation: Situations, target: float) -> dict[int, float]:
    """For each ageing unit in service: when its ageing alone takes an accident over the target."""
    model, events = forecaster.model, forecaster.events(situation)
    # Q is linear in an event's probability, so each accident allows it a range.
    lowest, highest = np.zeros(len(events)), np.ones(len(events))
    for accident in forecaster.accidents:
        found, rows = sensitivity(accident, events), accident.rows
        slope = found.birnbaum[:, 0]
        with np.errstate(all="ignore"):
            limit = (target - found.if_perfect[:, 0]) / slope
        highest[rows] = np.minimum(highest[rows], np.where(slope > 0, limit, 1.0))
        lowest[rows] = np.maximum(lowest[rows], np.where(slope < 0, limit, 0.0))

    def due(index: int) -> float:
        event = model.events[index]
        own = situation.only(event.id)

        def is_over(spans: Array) -> Mask:
            older = own.repeat(len(spans)).later([event], spans)
            probability = event.probability(older, forecaster.method)
            return np.asarray((probability > highest[index]) | (probability < lowest[index]))

        bounded = highest[index] < 1 or lowest[index] > 0
        return _first_crossing(is_over, situation.interval[0]) if bounded else math.inf

    used = ((index, model.events[index]) for index in forecaster.used)
    return {i: due(i) for i, event in used if event.ages and not situation.is_out(event.id)}
