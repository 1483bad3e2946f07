"""What the user asks of a plan, and what makes one set of actions better than another."""

import math
from dataclasses import dataclass

import numpy as np

from engine.factors.situations import Situations
from engine.forecast.forecaster import Forecaster
from engine.numerics.arrays import Array, Mask, hazard_to_probability


@dataclass(frozen=True)
class Goal:
    """What makes a set of actions the best one.

    A set must cost at most `budget`. If `aims_at_targets`, the best is the cheapest set that brings
    each accident's probability down to its value in `targets`. Otherwise, or if there is no such
    set, the best set leaves the least `shortfall`. The risk is the sum of the probabilities times
    their `weights`. `has_criteria` is true if the targets come from the accidents' own criteria.
    """

    weights: Array
    targets: Array
    budget: float
    aims_at_targets: bool
    has_criteria: bool

    def is_reached(self, probability: Array) -> Mask:
        """Return which sets of actions keep every accident's probability within its target.

        `probability` is accidents × sets. Without `aims_at_targets`, the result is always false, so
        that a lower risk is always preferred.
        """
        return np.asarray((self.targets >= probability.T).all(axis=1) & self.aims_at_targets)

    def shortfall(self, probability: Array) -> Array:
        """Return the number that a plan must lower first. `probability` is accidents × sets.

        With criteria, it is the sum of each probability over its target. An accident within its
        target counts as 1, so lowering it further gains nothing. Otherwise it is the risk.
        """
        if self.has_criteria:
            return np.asarray(np.maximum(probability.T / self.targets, 1.0).sum(axis=1))
        return self.weights @ probability

    def gains(self, probability: Array, reductions: Array) -> Array:
        """Return how much each action alone lowers the `shortfall`.

        `reductions` says how much each lowers the present `probability`, as accidents × actions.
        """
        if self.has_criteria:
            now = probability[:, None]
            return self.shortfall(now) - self.shortfall(now - reductions)
        return self.weights @ reductions


@dataclass(frozen=True)
class PlanRequest:
    """What the user asks of a plan: an acceptable accident probability (`target`), and a budget.

    If `target` is None, each accident has its own target, from the model. Deadlines are always
    computed from the targets. Actions are chosen to reach them only if `aims_at_target` is true.
    `target_interval` is the length of time that the targets refer to. If it is None, the
    situation's forecast interval is used.
    """

    target: float | None = None
    aims_at_target: bool = True
    budget: float = math.inf
    target_interval: float | None = None

    def stated_targets(self, forecaster: Forecaster) -> Array:
        """Return each accident's target, as the user or the model gives it."""
        return (
            np.full(len(forecaster.accidents), self.target) if self.target else forecaster.targets
        )

    def targets(self, forecaster: Forecaster) -> Array:
        """Return the highest acceptable probability of each of the forecaster's accidents.

        A criterion limits the expected number E of an accident. If the accident can recur, it has
        the probability 1 − exp(−E) at that limit. The two differ only for a frequent accident.
        """
        stated = self.stated_targets(forecaster)
        is_a_number = [
            bool(
                solved.accident.tolerable_per_year and solved.is_time_dependent and not self.target
            )
            for solved in forecaster.accidents
        ]
        return np.where(is_a_number, hazard_to_probability(stated), stated)

    def over_target_interval(self, situation: Situations) -> Situations:
        """Return the situation with its forecast interval set to `target_interval`, if given."""
        return situation.with_interval(self.target_interval) if self.target_interval else situation

    def goal(self, forecaster: Forecaster, situation: Situations, weights: Array) -> Goal:
        """Return the goal of a search among the forecasts for the situation's own interval."""
        scaling = situation.interval[0] / self.over_target_interval(situation).interval[0]
        return Goal(
            weights,
            self.targets(forecaster) * scaling,
            self.budget,
            self.aims_at_target,
            forecaster.grading.has_criteria and not self.target,
        )
