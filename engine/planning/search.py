"""Searches for the best set of actions within a budget.

The effects of actions do not add up, so every candidate set is forecast. With up to
MAX_EXACT_ACTIONS actions, all the affordable sets are tried. With more, a heuristic runs first. It
chooses actions greedily by risk reduction per unit of cost, and then makes a local search.

If the heuristic's set makes every accident's probability acceptable, only sets that cost no more
can be better. If few enough sets remain, they are all tried, and the answer is exact again.
Otherwise the heuristic's set is returned, marked as not exact.

Accidents that share no action do not affect each other. So the cheapest way to reach their targets
is searched for separately, which keeps each search small.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from engine.numerics.arrays import Array, Mask
from engine.planning.actions import ActionEvaluator
from engine.planning.goal import Goal

MAX_EXACT_ACTIONS = 16
SHORTLIST_LENGTH = 100
MAX_STEPS = 60
MAX_NODE_VISITS = 2e9
"""The limit on the work of an exhaustive search over many actions: sets × diagram nodes."""
BITS_OF_A_SUM, BITS_OF_AN_INTEGRAL = 40, 24
"""How many significant bits of a sum, and of a numerical integral, are trusted in comparisons."""
COST_SLACK = 1 + 1e-12


class SortKey(NamedTuple):
    """A key that orders sets of actions, the best first.

    Sets that reach the targets come first, and their `shortfall` is 0. (`first`, `second`) is
    (cost, risk) if the goal aims at the targets, and otherwise (risk, cost).
    """

    misses_target: float
    shortfall: float
    first: float
    second: float
    action_count: float


UNRANKED = SortKey(*[math.inf] * 5)


@dataclass(frozen=True)
class Selection:
    """A set of actions (the mask `chosen`), its cost, and the accidents' probabilities after it.

    `exact` is false if a heuristic found the set, so that a better set may exist.
    """

    chosen: Mask
    cost: float
    probability: Array
    sort_key: SortKey = UNRANKED
    exact: bool = True


def _round_to_bits(values: Array, bits: int = BITS_OF_A_SUM) -> Array:
    """Round to `bits` significant bits, so that floating-point noise rarely decides a choice."""
    fraction, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.round(fraction * 2**bits) / 2**bits, exponent))


def _best_of(evaluator: ActionEvaluator, goal: Goal, sets: Mask) -> Selection:
    """Return the best of the given sets of actions. At least one must be within the budget."""
    costs = evaluator.cost(sets)
    is_affordable = costs <= goal.budget * COST_SLACK
    sets, costs = sets.compress(is_affordable, axis=1), costs[is_affordable]
    probability = evaluator.probability(sets)
    bits = BITS_OF_AN_INTEGRAL if evaluator.forecaster.is_time_dependent else BITS_OF_A_SUM
    risk, rounded_costs = _round_to_bits(goal.weights @ probability, bits), _round_to_bits(costs)
    misses_target = ~goal.is_reached(probability)
    keys: list[Any] = [
        misses_target,
        np.where(misses_target, _round_to_bits(goal.shortfall(probability), bits), 0.0),
        *((rounded_costs, risk) if goal.aims_at_targets else (risk, rounded_costs)),
        sets.sum(axis=0),
    ]
    best = np.lexsort(keys[::-1])[0]
    sort_key = SortKey(*(float(key[best]) for key in keys))
    return Selection(sets[:, best].copy(), float(costs[best]), probability[:, best], sort_key)


def _affordable_sets(costs: Array, cap: float, max_sets: float) -> Mask | None:
    """Return every set of actions that costs at most `cap`, as a mask of actions × sets.

    Return None if there are more than `max_sets` such sets, or more than 63 affordable actions.
    """
    eligible = np.flatnonzero(costs <= cap * COST_SLACK)
    if len(eligible) > 63:
        return None
    codes, totals = np.zeros(1, np.int64), np.zeros(1)
    for bit, cost in enumerate(costs[eligible]):
        fits = totals + cost <= cap * COST_SLACK
        codes, totals = np.r_[codes, codes[fits] | 1 << bit], np.r_[totals, totals[fits] + cost]
        if len(codes) > max_sets:
            return None
    sets = np.zeros((len(costs), len(codes)), bool)
    for bit, position in enumerate(eligible):
        sets[position] = codes >> bit & 1
    return sets


def best_selection(
    evaluator: ActionEvaluator, goal: Goal, now: Array, reductions: Array
) -> Selection:
    """Return the best set of actions for the goal, or a good set if there are too many to try.

    `now` has each accident's probability, and `reductions` says how much each action alone lowers
    it, as accidents × actions. They decide which actions to try first.
    """
    cap, max_sets, guess = goal.budget, 2.0**MAX_EXACT_ACTIONS, None
    if len(evaluator.actions) > MAX_EXACT_ACTIONS:
        if goal.aims_at_targets and (joined := _best_by_parts(evaluator, goal, now, reductions)):
            return joined
        # The heuristic's answer caps the cost, which often leaves few enough sets to try them all.
        guess = _heuristic_selection(evaluator, goal, now, reductions)
        cap = cap if guess.sort_key.misses_target else guess.cost
        nodes = sum(a.solution.diagram.row_count for a in evaluator.forecaster.accidents)
        max_sets = min(max_sets, MAX_NODE_VISITS / nodes)
    sets = _affordable_sets(evaluator.costs, cap, max_sets)
    if guess and sets is None:
        return replace(guess, exact=False)
    return _best_of(evaluator, goal, np.asarray(sets))


def _best_by_parts(
    evaluator: ActionEvaluator, goal: Goal, now: Array, reductions: Array
) -> Selection | None:
    """Search separately for each group of accidents that shares no action with the others.

    Return None if there is only one group, or if the groups' sets together exceed the budget.
    """
    parts = list(evaluator.independent_parts())
    if len(parts) == 1:
        return None

    def search(goal: Goal) -> Selection:
        chosen, probability, exact = np.zeros(len(evaluator.actions), bool), now.copy(), True
        for part, accidents, actions in parts:
            own_goal = replace(
                goal, weights=goal.weights[accidents], targets=goal.targets[accidents]
            )
            best = best_selection(
                part, own_goal, now[accidents], reductions[np.ix_(accidents, actions)]
            )
            chosen[actions], probability[accidents] = best.chosen, best.probability
            exact &= best.exact
        return Selection(chosen, float(evaluator.costs @ chosen), probability, exact=exact)

    joined = search(goal)
    if not (goal.has_criteria or goal.is_reached(joined.probability[:, None])[0]):
        # With no criteria, a plan that misses its target leaves the least risk in every group.
        joined = search(replace(goal, aims_at_targets=False))
    return joined if joined.cost <= goal.budget * COST_SLACK else None


def _heuristic_selection(
    evaluator: ActionEvaluator, goal: Goal, now: Array, reductions: Array
) -> Selection:
    """Return a good set of actions, without trying every set.

    Actions are first chosen by risk reduction per unit of cost. The set is then improved by adding,
    removing or swapping one action at a time.
    """
    count, costs = len(evaluator.actions), evaluator.costs
    gains = goal.gains(now, reductions)
    order = np.lexsort(-np.array([goal.weights @ reductions, gains]) / np.maximum(costs, 1e-100))
    order = order[costs[order] <= goal.budget * COST_SLACK]
    leading = np.argsort(-gains)[:10]
    shortlist = np.union1d(order[:SHORTLIST_LENGTH], leading)
    rank = np.full(count, count)
    rank[order] = np.arange(len(order))
    lengths = np.unique(np.geomspace(1, len(order) + 1, 100).round()) - 1
    moves = np.arange(count)[:, None] == shortlist
    # The starting sets are the n most efficient actions, the greedy sets, and single actions.
    most_efficient = rank[:, None] < lengths
    starting_sets = np.hstack([most_efficient, _greedy_path(evaluator, goal, moves), moves])
    best = _best_of(evaluator, goal, starting_sets)
    for _ in range(MAX_STEPS):
        taken, current = np.flatnonzero(best.chosen), best.chosen[:, None]
        least_efficient = taken[np.argsort(-rank[taken])[:20]]
        drops = current & (np.arange(count)[:, None] != least_efficient)
        # The candidates to add are chosen again in each step, because the set has changed.
        shortlist = np.union1d(order[~best.chosen[order]][:SHORTLIST_LENGTH], leading)
        moves = np.arange(count)[:, None] == shortlist
        swaps = [drop[:, None] | moves for drop in drops.T]
        neighbours = np.hstack([current, current ^ moves, drops, *swaps])
        best_neighbour = _best_of(evaluator, goal, neighbours)
        if best_neighbour.sort_key >= best.sort_key:
            break
        best = best_neighbour
    return best


def _greedy_path(evaluator: ActionEvaluator, goal: Goal, moves: Mask) -> Mask:
    """Return the sets of actions that a greedy search passes through, as a mask of actions × sets.

    Each step adds the action that gives the largest further gain per unit of cost. Each column of
    the mask `moves` marks one action that may be added.
    """
    path = [np.zeros(len(moves), bool)]
    for _ in range(min(MAX_STEPS, moves.shape[1])):
        candidates = np.column_stack([path[-1], path[-1][:, None] | moves])
        costs, probability = evaluator.cost(candidates), evaluator.probability(candidates)
        shortfall = goal.shortfall(probability)
        efficiency = (shortfall[0] - shortfall) / np.maximum(costs - costs[0], 1e-100)
        efficiency[costs > goal.budget * COST_SLACK] = 0
        if efficiency.max() <= 0 or goal.is_reached(probability)[0]:
            break
        path.append(candidates[:, efficiency.argmax()])
    return np.column_stack(path)
