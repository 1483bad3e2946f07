"""An event's probability over the interval, in each situation."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, Mask
from engine.loads import margin
from engine.model import Method, Model
from engine.situations import Situations


@dataclass(frozen=True)
class Reference:
    """The reference life over the interval: H at its start, and what H gains by its end."""

    start: Array
    gain: Array

    @property
    def end(self) -> Array:
        return self.start + self.gain


def from_hazard(hazard: Array) -> Array:
    """1 − exp(−H), with all its digits."""
    return -np.expm1(-hazard)


def to_hazard(probability: Array) -> Array:
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(probability, 1.0))


def reference(model: Model, index: int, situations: Situations) -> Reference:
    event = model.events[index]
    if event.life is None:
        on_demand = to_hazard(np.full(len(situations), event.probability))
        return Reference(np.zeros(len(situations)), on_demand)
    age = situations.age(model, index)
    gain = event.life.hazard_over(age, event.duty * situations.interval)
    return Reference(-event.life.log_survival(age), gain)


def effect_values(model: Model, index: int, situations: Situations) -> Array:
    """The correction or influence of each linked factor: factors × situations."""
    effects = model.events[index].effects
    values = [np.array(effect.values)[situations.levels[effect.factor]] for effect in effects]
    return np.array(values).reshape(len(effects), len(situations))


def saturated(life: Reference, corrections: Array) -> Mask:
    """Where the published η·F_N reaches 1 by the interval's end."""
    return (corrections > 1) & (corrections * from_hazard(life.end) >= 1)


def mono_influence(hazard: Array, corrections: Array, method: Method) -> Array:
    """F_j: η·F_N as published, or 1 − (1 − F_N)^η."""
    if method == "published":
        return np.minimum(corrections * from_hazard(hazard), 1.0)
    return from_hazard(corrections * hazard)


def combined(hazard: Array, corrections: Array, method: Method) -> Array:
    """F, all factors together, at one moment."""
    since_new = Reference(np.zeros_like(hazard), hazard)
    return interval_probability(since_new, corrections, method)


def interval_probability(life: Reference, corrections: Array, method: Method) -> Array:
    """(F(t+Δt) − F(t))/(1 − F(t)), as a sum of hazards so that neither end cancels."""
    if method == "hazard" or not len(corrections):
        return from_hazard(life.gain * (1 + (corrections - 1).sum(axis=0)))
    full = saturated(life, corrections)
    newly_failed = np.exp(-life.start) * from_hazard(life.gain)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = corrections * newly_failed / (1 - corrections * from_hazard(life.start))
        hazards = np.where(corrections > 1, to_hazard(np.where(full, 1.0, share)), life.gain)
    return from_hazard(hazards.sum(axis=0))


def in_service_probability(
    model: Model, index: int, situations: Situations, method: Method
) -> Array:
    event = model.events[index]
    if event.kind == "fixed" and not event.effects:
        return np.full(len(situations), event.probability)
    if event.kind == "load":
        margins = [margin(condition, situations.readings) for condition in event.conditions]
        return np.asarray(np.prod([m.probability(model.settings.k_e) for m in margins], axis=0))
    values = effect_values(model, index, situations)
    if event.kind == "influence":
        return from_hazard(to_hazard(values).sum(axis=0))
    return interval_probability(reference(model, index, situations), values, method)


def event_probability(model: Model, index: int, situations: Situations, method: Method) -> Array:
    probability = in_service_probability(model, index, situations, method)
    if index not in situations.out_of_service:
        return probability
    out = situations.out_of_service[index]
    return np.where(out, float(model.events[index].fails_out_of_service), probability)


def event_probabilities(model: Model, situations: Situations, method: Method) -> Array:
    """Events × situations."""
    result = np.empty((len(model.events), len(situations)))
    for index in range(len(model.events)):
        result[index] = event_probability(model, index, situations, method)
    return result


def saturations(model: Model, situations: Situations) -> list[tuple[int, int, Mask]]:
    """Each event and factor whose published mono-influence saturates, and in which situations."""
    found = []
    for index, event in enumerate(model.events):
        if event.effects and event.kind != "influence":
            life = reference(model, index, situations)
            full = saturated(life, effect_values(model, index, situations))
            full &= ~situations.out_of_service.get(index, np.False_)
            found += [
                (index, effect.factor, where)
                for effect, where in zip(event.effects, full, strict=True)
                if where.any()
            ]
    return found
