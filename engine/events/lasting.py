"""Lasting events: failures that are not repaired within the forecast interval."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.events import methods
from engine.events.accumulation import hazard_carried_since, hazard_in_segments
from engine.events.ageing import AgeingEvent
from engine.events.event import Behaviour, EventState, TraceStep
from engine.events.methods import Method
from engine.factors.situations import Situations, value_or_default
from engine.numerics.arrays import Array, Mask, hazard_to_probability
from engine.numerics.distributions import Distribution


@dataclass(frozen=True, kw_only=True, eq=False)
class LastingEvent(AgeingEvent):
    """The failure of a unit that works now, and is not repaired within the forecast interval."""

    @property
    def behaviour(self) -> Behaviour:
        return "lasting"

    @property
    def plain_form(self) -> Distribution | None:
        is_unscaled = self.duty == 1 and self.independent_share == 1
        return (
            self.distribution if is_unscaled and not self.effects and self.renewed_at >= 0 else None
        )

    def in_service_probability(self, situations: Situations, method: Method) -> Array:
        return hazard_to_probability(
            self.cumulative_hazard(situations, method, 0.0, situations.interval)
        )

    def in_service_state(self, situations: Situations, method: Method, after: Array) -> EventState:
        """Return the unavailability and failure frequency at the times `after` from now.

        The unavailability is the probability of failure by then. The frequency is its derivative.
        """
        so_far = self.cumulative_hazard(situations, method, 0.0, after)
        q = hazard_to_probability(situations.carried_hazards.get(self.id, 0.0) + so_far)
        return EventState(
            q, np.where(q < 1, self.hazard_rate(situations, method, after), 0.0) * (1 - q)
        )

    def hazard_rate(self, situations: Situations, method: Method, after: Array) -> Array:
        corrections = self._effect_values(situations)
        scaling = self.independent_share * situations.parameter_values(self.uncertainty_multiplier)
        if method == "published" and self.effects:
            reference = self._reference_over(situations, after)
            scaling = scaling * methods.published_rate_multiplier(reference, corrections)
        else:
            scaling = scaling * methods.hazard_multiplier(corrections, method)
        return np.asarray(scaling * self._reference_rate(situations, after))

    def cumulative_hazard(
        self, situations: Situations, method: Method, after: Array | float, duration: Array
    ) -> Array:
        reference = self._reference_over(situations, duration, after)
        hazard = methods.interval_hazard(reference, self._effect_values(situations), method)
        if not self.independent_share:
            return np.zeros_like(hazard)
        scaling = self.independent_share * situations.parameter_values(self.uncertainty_multiplier)
        return np.asarray(scaling * hazard)

    def carried_hazard(self, segments: Situations, method: Method, follows: Mask) -> Array:
        """Return, for each period in `segments`, the cumulative hazard built up before it starts.

        The hazard counts from the first period, or from the unit's last repair if that is later.
        """
        repaired = value_or_default(segments.repaired_at, self.id, np.full(len(segments), -np.inf))
        return hazard_carried_since(self, segments, method, follows, repaired)

    def unrevealed_hazard(self, segments: Situations, method: Method, follows: Mask) -> Array:
        new_at = segments.time - self.time_since_new(segments)
        cleared = np.fmax(new_at, segments.repaired_at.get(self.id, np.nan))
        return hazard_in_segments(self, segments, method, follows, cleared)

    def ageing_is_real(self, method: Method) -> bool:
        return method != "published" or not self.effects or self.distribution.wears_out

    def in_service_steps(self, situation: Situations, method: Method) -> Iterator[TraceStep]:
        yield self._age_step(situation)
        yield self._reference_step(situation)
        start, end = self._reference_at_ends(situation)
        yield TraceStep("reference hazard", start=start, end=end)
        yield from self._correction_steps(situation, method)
