"""A factor's significance in an accident, and in an event."""

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from engine.arrays import Array
from engine.events import in_service_probability
from engine.forecast import Forecaster
from engine.model import Method, Model
from engine.situations import Situations


def in_accidents(forecaster: Forecaster, situation: Situations) -> tuple[Array, Array]:
    """Accidents × factors: Q(critical) − Q(normal), and the gain Q − Q(normal)."""
    model = forecaster.model
    count = len(model.factors)
    trials, column = situation.repeat(2 * count + 1), np.arange(2 * count + 1)
    for index, factor in enumerate(model.factors):
        trials = trials.with_level(model, index, 0, column == index)
        trials = trials.with_level(model, index, factor.critical, column == count + index)
    normal, critical, now = np.split(forecaster.probability(trials), [count, 2 * count], axis=1)
    return critical - normal, now - normal


def by_influence(
    model: Model, index: int, factor: int, situation: Situations, method: Method
) -> float:
    """The factor's own influence on the event at the critical level, less that at the norm."""
    event, ends = model.events[index], np.array([True, False])
    alone = replace(event, effects=tuple(e for e in event.effects if e.factor == factor))
    trials = situation.only(index).repeat(2).with_age([0], situation.age(model, index)[0])
    trials = trials.with_level(model, factor, 0, ends)
    trials = trials.with_level(model, factor, model.factors[factor].critical, ~ends)
    only = Model(model.settings, model.factors, (alone,))
    normal, critical = in_service_probability(only, 0, trials, method)
    return float(critical - normal)


def statistical(
    normal: tuple[int, int], critical: tuple[int, int], confidence: float
) -> tuple[float, float, float]:
    """The difference of two frequencies (occurrences, trials), and Newcombe's score interval."""
    z = NormalDist().inv_cdf((1 + confidence) / 2)

    def wilson(occurrences: int, trials: int) -> tuple[float, float, float]:
        share, centre = occurrences / trials, (occurrences + z * z / 2) / (trials + z * z)
        reach = z * math.sqrt(occurrences * (1 - share) + z * z / 4) / (trials + z * z)
        return share, share - (centre - reach), centre + reach - share

    (low, low_down, low_up), (high, high_down, high_up) = wilson(*normal), wilson(*critical)
    gap = high - low
    return gap, gap - math.hypot(high_down, low_up), gap + math.hypot(high_up, low_down)
