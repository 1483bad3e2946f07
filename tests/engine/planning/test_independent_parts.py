"""The short cuts for plants of many independent trips, against full forecasts and brute force."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from engine.logic.diagram import Diagram
from engine.planning import changes, deadlines, search
from engine.planning.actions import ActionEvaluator, possible_actions, situation_after
from engine.planning.advice import advise
from engine.planning.goal import PlanRequest
from engine.planning.proof_tests import proof_tests
from engine.timing import blocks, variants
from hazardcast.study import open_study
from tests.support.helpers import frames
from tests.support.small_plants import proof_tested
from tests.support.working_plant import rated, sheet

pytestmark = pytest.mark.filterwarnings("ignore::hazardcast.HazardcastWarning")


def plant(count, accidents, criteria=(), **options):
    """Return the forecaster and snapshot of `count` trips, each with two sensors and a valve.

    `accidents` lists, for each accident, the trips whose failure on demand causes it.
    """
    rng, events, gates = random.Random(count), [], []
    for n in range(count):
        cells = {"tested_at": rng.randrange(8760), "test_coverage": 0.9, "cost": rng.uniform(2, 9)}
        events += [proof_tested(f"{u}{n}", rng.uniform(1e-6, 5e-6), **cells) for u in "ABV"]
        events.append(rated(f"D{n}", 1e-4 / (1 + n) ** 2, behaviour="initiator"))
        gates += [[f"both{n}", "and", f"A{n}, B{n}"], [f"trip{n}", "or", f"both{n}, V{n}"]]
        gates.append([f"case{n}", "and", f"D{n}, trip{n}"])
    gates += [[f"top{i}", "or", ", ".join(f"case{n}" for n in t)] for i, t in enumerate(accidents)]
    tops = [[f"X{i}", f"top{i}", *criteria[i : i + 1]] for i in range(len(accidents))]
    groups = [[f"G{n}", f"A{n}, B{n}", 0.2, 30] for n in range(count)]
    sheets = {
        "Events": sheet(*events),
        "Groups": [["group", "events", "common cause", "cost"], *groups],
        "Gates": [["gate", "type", "inputs"], *gates],
        "Accidents": [["accident", "top gate", "tolerable per year"], *tops],
    }
    study = open_study(frames(sheets), None, time=20_000, **options)
    return study.forecaster, study.snapshot(0)


@pytest.mark.parametrize(("max_nodes", "count"), [(0, 25), (3, 15), (8, 5), (1000, 5)])
def test_blocks_give_the_same_probability(max_nodes, count, monkeypatch):
    monkeypatch.setattr(blocks, "MAX_BLOCK_NODES", max_nodes)
    whole = plant(5, [range(5)])[0].accidents[0].solution.diagram
    split, events = blocks.split_into_blocks(whole), np.random.default_rng(0).random((25, 4))
    parts = [split.block(number) for number in range(split.outer.event_count)]
    assert len(parts) == count
    assert all((split.block_of[members] == n).all() for n, (_, members) in enumerate(parts))
    inputs = np.array([diagram.probability(events[members]) for diagram, members in parts])
    assert split.outer.probability(inputs) == pytest.approx(whole.probability(events), rel=1e-12)


@pytest.mark.parametrize(
    "nodes",
    [([], [], [], 1), ([], [], [], 3), ([2, 3], [0, 0], [1, 1], 5), ([2, 1], [0, 0], [1, 4], 5)],
)
def test_constants_and_unused_nodes_are_split_too(nodes):
    whole = Diagram(2, *(np.array(rows, int) for rows in nodes[:3]), nodes[3])
    split, events = blocks.split_into_blocks(whole), np.array([[0.2], [0.3]])
    parts = map(split.block, range(split.outer.event_count))
    inputs = np.array([diagram.probability(events[members]) for diagram, members in parts])
    assert split.outer.probability(inputs) == whole.probability(events)


@pytest.mark.parametrize("out", [[], ["V1", "trip2"]])
def test_sets_near_a_common_base_agree_with_a_full_forecast(out, monkeypatch):
    monkeypatch.setattr(blocks, "MAX_BLOCK_NODES", 8)
    monkeypatch.setattr(variants, "MIN_CASES_PER_BASE", 4)
    forecaster, snapshot = plant(4, [range(4)], out_of_service=out)
    actions = possible_actions(forecaster, snapshot.situation, out)
    rng, singles = np.random.default_rng(0), np.eye(len(actions), dtype=bool)
    base = rng.random((len(actions), 1)) < 0.3
    sets = np.hstack(
        [base ^ singles, base ^ singles ^ singles[:, 3:4], rng.random((len(actions), 3)) < 0.5]
    )
    full = [
        forecaster.probability(situation_after(snapshot, np.array(actions)[chosen].tolist()))[0, 0]
        for chosen in sets.T[::2]
    ]
    quick = ActionEvaluator(forecaster, snapshot, actions).probability(sets)[0, ::2]
    assert quick == pytest.approx(full, rel=1e-7)


@pytest.mark.parametrize("max_nodes", [0, 8])
def test_deadlines_by_blocks_agree_with_full_forecasts(max_nodes, monkeypatch):
    monkeypatch.setattr(blocks, "MAX_BLOCK_NODES", max_nodes)
    forecaster, snapshot = plant(2, [range(2)])
    targets = 1.1 * forecaster.probability(snapshot.situation)[:, 0]
    quick = deadlines.due_times(forecaster, snapshot.situation, targets)
    monkeypatch.setattr(deadlines, "MAX_CACHED_STATES", -1)
    assert sum(due < math.inf for due in quick.values()) == 6
    assert quick == pytest.approx(deadlines.due_times(forecaster, snapshot.situation, targets))


def test_a_cycle_of_tests_can_be_integrated_in_parts(monkeypatch):
    forecaster, snapshot = plant(3, [range(3)])

    def shares():
        return [t.share_if_halved for t in proof_tests(forecaster, snapshot.situation, np.ones(1))]

    whole = shares()
    monkeypatch.setattr(changes, "MAX_CACHED_STATES", 150)
    assert shares() == pytest.approx(whole, rel=1e-9)


@pytest.mark.parametrize(
    ("criteria", "request_"),
    [
        ((), PlanRequest(5e-4)),
        ((), PlanRequest(5e-5)),
        ((), PlanRequest(5e-4, budget=3)),
        ((1e-2, 1e-6, 5e-3), PlanRequest()),
    ],
)
def test_separate_searches_find_the_best_of_all_sets(criteria, request_, monkeypatch):
    """The first two accidents share a trip, and the third stands alone."""
    forecaster, snapshot = plant(2, [[0, 0], [0, 0], [1, 1]], criteria)
    actions = [a for a in possible_actions(forecaster, snapshot.situation, []) if a.id[0] != "G"]
    evaluator = ActionEvaluator(forecaster, snapshot, actions)
    assert [part[1].tolist() for part in evaluator.independent_parts()] == [[0, 1], [2]]
    goal = request_.goal(forecaster, snapshot.situation, np.ones(3))
    arguments = forecaster.probability(snapshot.situation)[:, 0], evaluator.risk_reductions()
    best = search.best_selection(evaluator, goal, *arguments)
    monkeypatch.setattr(search, "MAX_EXACT_ACTIONS", 6)
    joined = search.best_selection(replace(evaluator), goal, *arguments)
    assert best.chosen.any()
    assert joined.cost == pytest.approx(best.cost)
    assert joined.probability == pytest.approx(best.probability, rel=1e-7)


def test_each_accidents_plan_sees_all_of_its_own_units():
    forecaster, snapshot = plant(2, [[0, 0], [1, 1]], out_of_service=["A1"])
    whole, *singles = advise(forecaster, snapshot, ["A1"], PlanRequest(5e-4)).plans
    assert [p.probability_now[0] for p in singles] == pytest.approx(whole.probability_now)
    assert [p.probability_after[0] for p in singles] == pytest.approx(whole.probability_after)
    assert min(p.due_together for p in singles) == pytest.approx(whole.due_together)
