"""The risk that is taken over stretches of time, with all of them as one interval."""

from dataclasses import dataclass, replace

import numpy as np

from engine.accidents import SolvedAccident
from engine.arrays import Array, Mask
from engine.batch import Batch
from engine.events.methods import Method
from engine.forecast import Forecaster
from engine.profile.timeline import Stretches
from engine.situations import Situations
from engine.timing.figures import integrate
from engine.timing.quadrature import Passage


@dataclass(frozen=True)
class Taken:
    """Accidents × stretches, in expected accidents.

    `gained` is ∫W, and the rise in Q if something is taken out as the stretch begins. `standing`
    is Q₀ at the stretch's readings.
    """

    stretches: Stretches
    gained: Array
    standing: Array

    def gains(self, begin: float, end: float) -> Array:
        """Accidents × trials, of the stretches between those times."""
        return self._by_trial(np.add, self.gained, begin, end)

    def total(self, begin: float = -np.inf, end: float = np.inf) -> Array:
        """The same, and Q₀ at their worst readings."""
        return self.gains(begin, end) + self._by_trial(np.maximum, self.standing, begin, end)

    def _by_trial(self, operation: np.ufunc, values: Array, begin: float, end: float) -> Array:
        time, firsts = self.stretches.situations.time, np.flatnonzero(~self.stretches.follows)
        return np.asarray(operation.reduceat(values * ((begin <= time) & (time < end)), firsts, 1))


def taken(forecaster: Forecaster, stretches: Stretches) -> Taken:
    model, method = forecaster.model, forecaster.method
    situations = model.carrying(stretches.situations, method, stretches.follows, lasting=True)
    first = np.flatnonzero(~stretches.follows)[stretches.trial]
    before = _before_the_outages(situations, stretches)
    as_it_began = replace(
        before.take(first), levels=situations.levels, readings=situations.readings
    )
    changed = np.flatnonzero(_differ(situations, before))
    is_configured = bool(situations.out_of_service or situations.turned)
    gained, standing = np.zeros((2, len(forecaster.accidents), len(situations)))
    for index, accident in enumerate(forecaster.accidents):
        for own, columns in accident.configurations(situations):
            passage = Passage(own.events, situations.take(columns), method)
            gained[index, columns] = integrate(passage, own.solution.diagram).begun
        if accident.can_stand or not accident.is_timed or is_configured:
            standing[index] = _chance(accident, as_it_began, method, known_working=True)
            after, just_before = (
                _chance(accident, s.take(changed), method) for s in (situations, before)
            )
            gained[index, changed] += np.maximum(after - just_before, 0.0)
    return Taken(stretches, gained, standing)


def _before_the_outages(situations: Situations, stretches: Stretches) -> Situations:
    """Each stretch, less what is taken out or switched as it begins.

    That holds for the first too, or an outage would cost less at the very start of a span.
    """

    def earlier(now: Mask, at_the_opening: Mask | bool) -> Mask:
        return np.where(stretches.follows, np.roll(now, 1), at_the_opening)

    opening = stretches.opening
    out = {
        unit: now & earlier(now, opening.out_of_service.get(unit, False))
        for unit, now in situations.out_of_service.items()
    }
    turned = {
        switch: earlier(now, opening.turned.get(switch, False))
        for switch, now in situations.turned.items()
    }
    return replace(situations, out_of_service=out, turned=turned)


def _differ(one: Situations, other: Situations) -> Mask:
    pairs = [(mask, other.out_of_service[unit]) for unit, mask in one.out_of_service.items()]
    pairs += [(mask, other.turned[switch]) for switch, mask in one.turned.items()]
    return np.asarray(np.any([a != b for a, b in pairs], axis=0))


def _chance(
    accident: SolvedAccident, situations: Situations, method: Method, *, known_working: bool = False
) -> Array:
    """Q as each situation begins."""
    result = np.zeros(len(situations))
    if not len(situations):
        return result
    for own, columns in accident.configurations(situations):
        some = situations.take(columns)
        states = [
            e.at_start(some, method) if known_working else e.now(some, method).q for e in own.events
        ]
        result[columns] = own.solution.diagram.probability(
            np.reshape(states, (len(states), len(some)))
        )
    return result


def present_risk(forecaster: Forecaster, stretches: Stretches) -> Array:
    """Accidents × stretches: the expected number over the settings' interval, at the risk of the
    moment at which each stretch begins."""
    model, method = forecaster.model, forecaster.method
    situations = model.carrying(stretches.situations, method, stretches.follows, lasting=False)
    batch = Batch(model, situations.over(model.settings.interval), method)
    return np.array([batch.held(accident) for accident in forecaster.accidents])
