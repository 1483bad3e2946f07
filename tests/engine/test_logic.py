import itertools
import math
import random

import numpy as np
import pytest

from engine.logic import cut_sets
from engine.logic.formula import Conjunction, Gate, build_formula
from engine.logic.solution import solve
from tests.helpers import enumerated, failing_states, minimal, random_tree


def solved(gates, chains=None):
    formula = build_formula(gates, chains or [Conjunction(("top",))])
    return solve(formula, np.full(len(formula.events), 0.01), math.inf)


@pytest.mark.parametrize("coherent", [True, False])
@pytest.mark.parametrize("seed", range(80))
def test_random_trees_agree_with_enumeration(seed, coherent):
    rng = random.Random(seed)
    tree = random_tree(rng, coherent=coherent, events=rng.randint(4, 9), gates=rng.randint(1, 8))
    solution = solved(tree)
    names = solution.formula.events
    states = failing_states(tree, names)
    chances = [{n: rng.choice([0, 1, 1e-15, 1e-7, rng.random()]) for n in names} for _ in range(3)]
    chances.append({name: rng.random() for name in names})
    events = np.array([list(column.values()) for column in chances], float).T

    expected = [enumerated(states, column) for column in chances]
    assert solution.probability(events)[0] == pytest.approx(expected, rel=1e-11, abs=0)

    slopes = [
        [enumerated(states, c | {n: 1}) - enumerated(states, c | {n: 0}) for c in chances]
        for n in names
    ]
    assert solution.diagram.birnbaum(events)[1] == pytest.approx(np.array(slopes), abs=1e-13)

    listed = cut_sets.most_probable(solution.cut_sets, events[:, -1], 1000)
    assert {frozenset(names[i] for i in found) for found in listed} == minimal(states)
    assert solution.cut_set_count == len(listed)
    products = [events[list(found), -1].prod() for found in listed]
    assert products == pytest.approx(sorted(products, reverse=True))
    assert solution.cut_set_sum(events)[-1] == pytest.approx(sum(products))


@pytest.mark.parametrize("seed", range(5))
def test_a_long_list_of_cut_sets_agrees_with_enumeration(seed):
    rng = random.Random(seed)
    names = [f"e{i}" for i in range(11)]
    sets = [tuple(rng.sample(names, rng.randint(3, 6))) for _ in range(120)]
    tree = {f"c{i}": Gate("and", events) for i, events in enumerate(sets)}
    tree["top"] = Gate("or", tuple(tree))
    solution = solved({}, [Conjunction(events) for events in sets])
    chances = {name: rng.random() / 2 for name in solution.formula.events}
    states = failing_states(tree, names)
    got = solution.probability(np.array([list(chances.values())]).T)[0, 0]
    assert got == pytest.approx(enumerated(states, chances), rel=1e-12)
    assert {frozenset(sets[i]) for i in cut_sets.minimal_among(sets)} == minimal(states)


def test_a_double_negation_keeps_a_tiny_probability():
    gates = {"na": Gate("not", ("a",)), "nb": Gate("not", ("b",)), "safe": Gate("or", ("na", "nb"))}
    solution = solved(gates | {"top": Gate("not", ("safe",))})
    assert solution.probability(np.full((2, 1), 1e-15))[0, 0] == pytest.approx(1e-30, abs=0)


@pytest.mark.parametrize("kinds", [("or",), ("or", "and"), ("xor",)])
def test_a_chain_of_ten_thousand_gates(kinds):
    gates, expected, below, p = {}, 0.3, "start", 0.3
    for index, kind in zip(range(10_000), itertools.cycle(kinds)):
        gates[f"g{index}"], below = Gate(kind, (below, f"e{index}")), f"g{index}"
        either = expected + p - expected * p
        expected = {"or": either, "and": expected * p, "xor": either - expected * p}[kind]
    solution = solved(gates, [Conjunction((below,))])
    assert solution.probability(np.full((10_001, 1), p))[0, 0] == pytest.approx(expected)
