"""The base class of initiators, repaired events and tested events with a failure distribution."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from engine.events import methods
from engine.events.ageing import AgeingEvent
from engine.events.event import TraceStep
from engine.events.methods import Method
from engine.factors.situations import Situations
from engine.numerics.arrays import Array, Mask, hazard_to_probability

MAX_CUMULATIVE_HAZARD = 1e100
"""Cumulative hazards are capped at this value, so that arithmetic on them stays finite."""


@dataclass(frozen=True, kw_only=True, eq=False)
class RecurringEvent(AgeingEvent):
    """An event that can end and occur again, and has a failure distribution.

    Risk factors always multiply its hazard rate. So the calculation methods named "published" and
    "hazard" give the same result.
    """

    def in_service_probability(self, situations: Situations, method: Method) -> Array:
        return hazard_to_probability(
            self.cumulative_hazard(situations, method, 0.0, situations.interval)
        )

    def saturation(self, situations: Situations) -> dict[int, Mask]:
        return {}

    def _multiplier(self, situations: Situations, method: Method) -> Array:
        """Return the number that multiplies the distribution's hazard rate in each situation.

        It is the product of the risk factors' combined multiplier, the fraction of failures that
        are independent (not common-cause), and any random multiplier of a Monte Carlo run.
        """
        scaling = self.independent_share * situations.parameter_values(self.uncertainty_multiplier)
        return scaling * methods.hazard_multiplier(self._effect_values(situations), method)

    def hazard_rate(self, situations: Situations, method: Method, after: Array) -> Array:
        return self._multiplier(situations, method) * self._reference_rate(situations, after)

    def cumulative_hazard(
        self, situations: Situations, method: Method, after: Array | float, duration: Array
    ) -> Array:
        age = np.maximum(self.age(situations, after), 0.0)
        distribution = self.distribution.for_draws(situations.draws)
        reference = distribution.cumulative_hazard(age, self.duty * duration)
        return self._multiplier(situations, method) * np.minimum(reference, MAX_CUMULATIVE_HAZARD)

    def _hazard_steps(self, situation: Situations, method: Method) -> Iterator[TraceStep]:
        """Yield the calculation steps that lead from the age and factors to the hazard rate."""
        ends = np.array([[0.0], situation.interval])
        yield self._age_step(situation)
        start, end = self._reference_rate(situation, ends)[:, 0]
        yield TraceStep("reference rate", self._source_values, start=start, end=end)
        for step, correction in self._effect_steps("correction", situation):
            yield replace(step, correction=correction)
        multiplier = methods.hazard_multiplier(self._effect_values(situation), method)[0]
        if self.effects:
            formula = "product multiplier" if method == "product" else "hazard multiplier"
            yield TraceStep(formula, correction=multiplier)
        start, end = self.hazard_rate(situation, method, ends)[:, 0]
        formula = "hazard rate" if self.independent_share == 1 else "own hazard rate"
        yield TraceStep(
            formula, {"times": multiplier, "share": self.independent_share}, start=start, end=end
        )

    def _state_steps(
        self, situation: Situations, method: Method, kind: str = "", **values: object
    ) -> Iterator[TraceStep]:
        """Yield report lines that show the event's unavailability, frequency and probability.

        `kind` selects the formulas that the lines show. It defaults to the event's behaviour.
        """
        kind = kind or self.behaviour
        # The state is taken just before the end, since a proof test at the end would reset it.
        near_end = situation.interval[None] * (1 - 1e-12)
        initial = self.state_now(situation, method)
        final = self.state_after(situation, method, near_end)
        yield TraceStep(
            f"{kind} q",
            values,
            start=initial.unavailability[0],
            end=final.unavailability[0, 0],
        )
        yield TraceStep(f"{kind} w", values, start=initial.frequency[0], end=final.frequency[0, 0])
        yield replace(self._result_step(f"{kind} probability", situation, method), values=values)
