"""The advice for one situation: the best actions, deadlines, and units to keep in service."""

import itertools
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.factors.situations import Situations
from engine.forecast.forecaster import Forecaster
from engine.forecast.limitations import outages_that_lower_risk, published_form_saturates
from engine.model.solved_accident import SolvedAccident
from engine.numerics.arrays import Array, Mask
from engine.planning import deadlines
from engine.planning.actions import (
    Action,
    ActionEvaluator,
    affects_accidents,
    may_help,
    narrowed,
    possible_actions,
    situation_after,
)
from engine.planning.drivers import shares_of_switches
from engine.planning.goal import PlanRequest
from engine.planning.maintenance_advice import (
    RepairAdvice,
    UnitToKeep,
    advise_repairs,
    find_units_to_keep,
)
from engine.planning.proof_tests import ProofTestAdvice, proof_tests
from engine.planning.search import best_selection
from engine.profile.outage_time import OutageTime, allowed_outage_time
from engine.state.snapshot import Snapshot
from engine.uncertainty.monte_carlo import Sampler

logger = logging.getLogger("hazardcast")


class TargetProbability(NamedTuple):
    """How sure it is that a plan meets its risk targets, given the uncertainty of the inputs.

    `value` is the share of Monte Carlo draws that meet them, or NaN if no draws were made.
    `is_exact` is true if no uncertain input affects the plan's result, so that `value` is 0 or 1.
    """

    value: float
    is_exact: bool


@dataclass(frozen=True)
class Plan:
    """The best set of actions for one accident, or for all accidents weighted by damage.

    - `risk_reductions` has every relevant action, the most effective first.
    - `chosen` has the actions to take. `exact` is false if a better set may exist.
    - `target_probabilities` is (before, after) the plan, to compare with the `targets`.
    - `allowed_time` is the longest interval with acceptable accident probabilities, with no action.
    - `due_together` is how long probabilities stay acceptable after the plan, as all units age.
    """

    forecaster: Forecaster
    situation: Situations
    weights: Array
    targets: Array
    probability_now: Array
    probability_after: Array
    risk_reductions: dict[Action, float]
    chosen: list[Action]
    exact: bool
    allowed_time: float
    situation_after: Situations
    due_together: float
    target_probabilities: tuple[Array, Array]

    @property
    def accident(self) -> SolvedAccident | None:
        """The accident that the plan is for, or None if the plan is for the whole plant."""
        accidents = self.forecaster.accidents
        return accidents[0] if len(accidents) == 1 else None

    @property
    def has_one_target(self) -> bool:
        return not np.ptp(self.targets)

    @property
    def is_over_target(self) -> tuple[Mask, Mask]:
        """Which accidents are over their targets, before and after the plan."""
        before, after = self.target_probabilities
        return before > self.targets, after > self.targets

    @property
    def cost(self) -> float:
        return math.fsum(action.cost for action in self.chosen)

    @property
    def risk(self) -> float:
        """The weighted sum of the accidents' probabilities before the plan."""
        return float(self.weights @ self.probability_now)

    @property
    def risk_after(self) -> float:
        """The weighted sum of the accidents' probabilities after the plan."""
        return float(self.weights @ self.probability_after)

    @cached_property
    def by_other_method(self) -> tuple[Array, Array]:
        """The accident probabilities before and after the plan, by a second calculation method."""
        other = self.forecaster.with_method(self.forecaster.other_method)
        before, after = other.probability(self.situation), other.probability(self.situation_after)
        return before[:, 0], after[:, 0]

    def probability_of_target(self, request: PlanRequest, sampler: Sampler) -> TargetProbability:
        """Return the probability that the plan meets its targets, by Monte Carlo sampling."""
        draws = sampler.probabilities(
            request.over_target_interval(self.situation_after), self.forecaster
        )
        is_exact = (np.ptp(draws, axis=1) <= 1e-9 * draws.max(axis=1)).all()
        return TargetProbability(
            float((draws <= self.targets[:, None]).all(0).mean()), bool(is_exact)
        )

    def share(self, action: Action) -> float:
        """Return the share of the present risk that the given action alone removes."""
        return self.risk_reductions[action] / (self.risk or 1)


@dataclass(frozen=True)
class Advice:
    """All the planning advice for one situation. Most parts are computed when first needed.

    `plans` has a plan for each accident. With several accidents, it starts with an extra plan for
    the whole plant. The user should follow `plans[0]`.
    """

    forecaster: Forecaster
    snapshot: Snapshot
    request: PlanRequest
    plans: tuple[Plan, ...]

    @property
    def situation(self) -> Situations:
        return self.snapshot.situation

    @cached_property
    def _target_snapshot(self) -> Snapshot:
        return replace(self.snapshot, situation=self.request.over_target_interval(self.situation))

    @cached_property
    def outage_time(self) -> OutageTime | None:
        """The allowed outage time (AOT) of the present outages, or None if there is no outage."""
        return allowed_outage_time(self.forecaster, self.snapshot)

    @cached_property
    def repairs(self) -> list[RepairAdvice]:
        plan = self.plans[0]
        after_plan = (
            self.request.over_target_interval(plan.situation_after) if plan.chosen else None
        )
        return advise_repairs(self.forecaster, self._target_snapshot, after_plan, plan.targets)

    @cached_property
    def units_to_keep(self) -> list[UnitToKeep]:
        return find_units_to_keep(self.forecaster, self._target_snapshot, self.plans[0].targets)

    @cached_property
    def tests(self) -> list[ProofTestAdvice]:
        return proof_tests(self.forecaster, self.situation, self.plans[0].weights)

    @cached_property
    def switch_shares(self) -> dict[str, float]:
        """The share of the risk removed by resetting each changed house event. Omits tiny ones."""
        return shares_of_switches(self.forecaster, self.snapshot, self.plans[0].weights)

    @cached_property
    def optional_actions(self) -> list[Action]:
        """The chosen actions that affect only accidents whose probability is already acceptable.

        The list is empty unless the plan tries and fails to make every probability acceptable.
        """
        plan = self.plans[0]
        before, after = plan.is_over_target
        if not (self.request.aims_at_target and after.any()):
            return []
        over_target = self.forecaster.with_accidents(
            *itertools.compress(self.forecaster.accidents, before)
        )
        return [action for action in plan.chosen if not affects_accidents(action, over_target)]

    @cached_property
    def is_understated(self) -> bool:
        """Whether the risk after the plan is underestimated: an outage seems to reduce it."""
        return bool(outages_that_lower_risk(self.forecaster, self.plans[0].situation_after))

    @cached_property
    def graded_worse(self) -> tuple[SolvedAccident, float] | None:
        """The worst accident whose danger level is too high, with its graded risk, or else None.

        Too high means above the level of a risk just under the accident's criterion or, if it has
        none, just under its target.
        """
        # The plan's own probabilities could hide the danger level, because they may cover a
        # different interval, or only the leading cut sets.
        forecast, grading = self.forecaster.forecast(self.situation), self.forecaster.grading
        targets = zip(grading.scales, self.plans[0].targets, strict=True)
        allowed = grading.levels(np.array([s.criterion or t for s, t in targets]) * (1 - 1e-9))
        for index in forecast.worst_first(0):
            if forecast.levels[index, 0] > allowed[index]:
                return self.forecaster.accidents[index], float(forecast.graded_risk[index, 0])
        return None


def advise(
    forecaster: Forecaster, snapshot: Snapshot, named_out: Sequence[str], request: PlanRequest
) -> Advice:
    """Make a plan for each accident and, if there are several accidents, for the whole plant.

    The forecast method named "published" caps an event's probability at 1, which can hide the
    effect of actions. If an event reaches that cap, the method named "hazard" is used instead.
    """
    situation = snapshot.situation
    if published_form_saturates(forecaster, situation):
        forecaster = forecaster.with_method("hazard")
    possible = possible_actions(forecaster, situation, named_out)
    actions = [action for action in possible if affects_accidents(action, forecaster)]
    all_reductions = ActionEvaluator(forecaster, snapshot, actions).risk_reductions()

    def plan(
        scope: Forecaster, state: Snapshot, weights: Array, reductions: Array, allowed: float
    ) -> Plan:
        relevant = [i for i, action in enumerate(actions) if affects_accidents(action, scope)]
        own = [actions[i] for i in relevant]
        return _make_plan(scope, state, own, reductions[:, relevant], weights, request, allowed)

    plans, has_several = [], len(forecaster.accidents) > 1
    for accident, reductions in zip(forecaster.accidents, all_reductions, strict=True):
        scope = forecaster.with_accidents(accident)
        state = narrowed(snapshot, scope) if has_several else snapshot
        allowed_time = deadlines.allowed_time(scope, state.situation, request.targets(scope)[0])
        plans.append(plan(scope, state, np.ones(1), reductions[None], allowed_time))
    if has_several:
        weights = forecaster.model.accident_weights
        shortest = min(single.allowed_time for single in plans)
        plans.insert(0, plan(forecaster, snapshot, weights, all_reductions, shortest))
    return Advice(forecaster, snapshot, request, tuple(plans))


def _make_plan(
    forecaster: Forecaster,
    snapshot: Snapshot,
    actions: Sequence[Action],
    reductions: Array,
    weights: Array,
    request: PlanRequest,
    allowed_time: float,
) -> Plan:
    """Choose the set of actions that best lowers the risk of `forecaster.accidents`.

    `reductions` says how much each of the `actions` alone lowers each accident's probability.
    """
    logger.info("Planning for %s", ", ".join(a.id for a in forecaster.accidents[:3]))
    situation = snapshot.situation
    now = forecaster.probability(situation)
    gains = zip(actions, (weights @ reductions).tolist(), strict=True)
    ranked = dict(sorted(gains, key=lambda entry: -entry[1]))
    is_useful = [may_help(action, forecaster, situation) for action in actions]
    useful = list(itertools.compress(actions, is_useful))
    targets, goal = request.targets(forecaster), request.goal(forecaster, situation, weights)
    best = best_selection(
        ActionEvaluator(forecaster, snapshot, useful), goal, now[:, 0], reductions[:, is_useful]
    )
    taken = set(itertools.compress(useful, best.chosen))
    chosen = [action for action in ranked if action in taken]
    after_plan = situation_after(snapshot, chosen)
    probability_after = best.probability if chosen else now[:, 0]
    target_probabilities = now[:, 0], probability_after
    if request.target_interval:
        before, later = (
            forecaster.probability(request.over_target_interval(state))
            for state in (situation, after_plan)
        )
        target_probabilities = before[:, 0], later[:, 0]
    return Plan(
        forecaster=forecaster,
        situation=situation,
        weights=weights,
        targets=targets,
        probability_now=now[:, 0],
        probability_after=probability_after,
        risk_reductions=ranked,
        chosen=chosen,
        exact=best.exact,
        allowed_time=allowed_time,
        situation_after=after_plan,
        due_together=deadlines.due_together(
            forecaster, request.over_target_interval(after_plan), targets
        ),
        target_probabilities=target_probabilities,
    )
