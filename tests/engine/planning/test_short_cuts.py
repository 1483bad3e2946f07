"""A plan's short cuts, against a full forecast of each action, set, age and schedule."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from engine.forecast.forecaster import Forecaster
from engine.logic.formula import Gate
from engine.model.solved_accident import solve_accident
from engine.planning import changes, deadlines
from engine.planning.actions import ActionEvaluator, possible_actions, transitions_of
from engine.planning.advice import advise
from engine.planning.crossing import SCAN_INTERVALS, first_crossing
from engine.planning.goal import PlanRequest
from engine.planning.maintenance_advice import _each_taken_out
from engine.planning.proof_tests import proof_tests
from engine.planning.schedule_comparison import _whole_cycle
from engine.significance.cut_sets import rank_cut_sets
from engine.state.transitions import EVERY_REF, PlannedTransition, Transition
from hazardcast.study import open_study
from tests.support.helpers import cut_sets, frames, random_tree, tree_sheets
from tests.support.working_plant import Unit, fixed, rated, sheet, sheets_of

pytestmark = pytest.mark.filterwarnings("ignore::hazardcast.HazardcastWarning")
SEEDS = range(8)


def plant(seed):
    """Return a random plant's forecaster, snapshot and outages. Odd seeds are time-dependent.

    The events e0 and e1 have a common cause, and e2 and e3 are a group.
    """
    rng = random.Random(seed)
    kinds = ["lasting"] * 5 + ["fixed"]
    if seed % 2:
        kinds = ["tested", "tested", "repaired", "tested", "initiator", "lasting"]
    units = [Unit.random(rng, f"e{i}", kind) for i, kind in enumerate(kinds)]
    for unit in units:
        unit.family, unit.scale, unit.shape = "weibull", rng.uniform(2e4, 5e4), rng.uniform(1.2, 3)
    rows = [unit.row() for unit in units]
    tree = random_tree(rng, coherent=seed % 4 < 2)
    tree["other"] = Gate("and", ("e4", "either"))
    tree["either"] = Gate("or", ("g0", "e0", "pair"))
    tree["pair"] = Gate("and", ("e2", "e3", "e5"))
    sheets = sheets_of(units) | tree_sheets(tree) | {"Events": sheet(*rows)}
    sheets["Accidents"].append(["OTHER", "other"])
    sheets["Groups"] = [
        ["group", "events", "common cause"],
        ["twins", "e0, e1", 0.1],
        ["set", "e2, e3"],
    ]
    out = [[], ["e2"], ["g0", "e1"]][seed % 3]
    study = open_study(frames(sheets), None, time=5000, readings={"f": "bad"}, out_of_service=out)
    return study.forecaster, study.snapshot(0), out


def after_each(snapshot, actions, sets):
    """Each set of actions goes into a copy of the history, as entries of the journal would."""
    model, time = snapshot.history.model, snapshot.situation.time
    history = replace(snapshot.history, default_situation=snapshot.situation.only_units())
    history = history.with_transitions(snapshot.outages, time[0])
    planned = [
        PlannedTransition(transition, np.where(where, time, np.nan), np.full(len(where), np.inf))
        for action, where in zip(actions, sets, strict=True)
        for transition in transitions_of(model, action, action.events)
    ]
    cases = np.arange(sets.shape[1])
    return history.situations(time.repeat(len(cases)), planned=planned, case_indices=cases)


def near(expected, forecaster):
    return pytest.approx(expected, rel=1e-6 if forecaster.is_time_dependent else 1e-10, abs=0)


def check_actions(seed):
    forecaster, snapshot, out = plant(seed)
    situation = snapshot.situation
    actions = possible_actions(forecaster, situation, out)
    assert {"restore", "renew"} <= {action.kind for action in actions}
    choices, count = ActionEvaluator(forecaster, snapshot, actions), len(actions)
    sets = np.hstack(
        [np.eye(count, dtype=bool), np.random.default_rng(seed).random((count, 20)) < 0.4]
    )
    full = forecaster.probability(after_each(snapshot, actions, sets))
    assert choices.probability(sets) == near(full, forecaster)
    now = forecaster.probability(situation)
    assert (
        abs(now - choices.risk_reductions() - full[:, :count])
        <= 1e-7 * now + 1e-7 * full[:, :count]
    ).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_actions_and_sets_agree_with_a_full_forecast(seed):
    check_actions(seed)


@pytest.mark.parametrize("seed", [2, 5])
def test_actions_and_sets_agree_with_a_full_forecast_with_no_cache(seed, monkeypatch):
    monkeypatch.setattr(changes, "MAX_CACHED_STATES", -1)
    check_actions(seed)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_outage_agrees_with_a_full_forecast(seed):
    forecaster, snapshot, _ = plant(seed)
    situation = snapshot.situation
    one_accident = forecaster.with_accidents(forecaster.accidents[0])
    events = [event for event in one_accident.accidents[0].events if event.is_equipment]
    cases = situation.repeat(len(events))
    for event, where in zip(events, np.eye(len(events), dtype=bool), strict=True):
        cases = cases.with_service([event.id], out=True, where=where)
    probabilities = list(_each_taken_out(one_accident, snapshot, events).values())
    assert probabilities == near(one_accident.probability(cases)[0], one_accident)


@pytest.mark.parametrize(("seed", "room"), [(0, 1e6), (1, 1e6), (4, 1e6), (3, 1e6), (0, -1)])
def test_a_unit_is_due_when_a_full_forecast_reaches_the_target(seed, room, monkeypatch):
    monkeypatch.setattr(deadlines, "MAX_CACHED_STATES", room)
    forecaster, snapshot, _ = plant(seed)
    situation = snapshot.situation
    one_accident = forecaster.with_accidents(forecaster.accidents[1])
    target = 1.05 * one_accident.probability(situation)[0, 0]
    due = {
        i: t
        for i, t in deadlines.due_times(one_accident, situation, np.array([target])).items()
        if t < math.inf
    }
    assert due
    for index, span in due.items():
        event = one_accident.model.events[index]
        older = situation.with_age([event.id], event.age(situation, span))
        assert one_accident.probability(older)[0, 0] == pytest.approx(target, rel=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_allowed_time_ends_when_a_full_forecast_reaches_the_target(seed):
    forecaster, snapshot, _ = plant(seed)
    situation = snapshot.situation
    one_accident = forecaster.with_accidents(forecaster.accidents[1])
    working = situation.with_all_in_service()
    target = one_accident.probability(working.with_interval(7000.0))[0, 0]
    span = deadlines.allowed_time(one_accident, working, target)
    assert 0 < span < 7000.1
    assert one_accident.probability(working.with_interval(span))[0, 0] == pytest.approx(
        target, rel=1e-7
    )


@pytest.mark.parametrize("seed", [1, 3, 5])
def test_halving_a_test_interval_agrees_with_the_mean_of_daily_forecasts(seed):
    forecaster, snapshot, _ = plant(seed)
    situation = snapshot.situation
    tests = proof_tests(forecaster, situation, np.ones(2))
    periods = np.array([test.period for test in tests])
    window, longest = _whole_cycle(periods), tests[periods.argmax()]
    starts = longest.due + longest.period + window * (np.arange(1500) + 0.5) / 1500
    days = (
        situation.baseline()
        .repeat(len(starts))
        .after_running(forecaster.model.ageing_events, starts)
    )
    now, always = forecaster.expected(days).sum(), np.ones(len(starts), bool)
    for test in (test for test in tests if len(test.events) == 1):
        left = forecaster.expected(days.with_test_interval(test.id, test.period / 2, always)).sum()
        assert test.share_if_halved == pytest.approx(1 - left / now, rel=0.05, abs=1e-3)


@pytest.mark.parametrize("behaviour", ["lasting", "initiator"])
def test_an_action_that_removes_nearly_all_leaves_its_digits(behaviour):
    events = sheet(rated("A", 1e-3, behaviour=behaviour), rated("B", 1e-18))
    sheets = {"Events": events, "Cut sets": cut_sets("A, B")}
    study = open_study(frames(sheets), None, time=0, out_of_service=["B"])
    forecaster, situation = study.forecaster, study.log.situation(0)
    back = changes.EventChange((1,), lambda _: [Transition("back", "B", ref=EVERY_REF)])
    _, left = changes.ChangeEvaluator(
        forecaster, situation, [back], study.snapshot(0).situations_after
    ).evaluate_each()
    assert left == near(forecaster.probability(situation.with_all_in_service()), forecaster)


@pytest.mark.parametrize("at_a_time", [None, 4])
@pytest.mark.parametrize(
    "excess",
    [
        lambda spans: spans**3 - 77.0**3,
        lambda spans: np.where(spans > 77, 1.0, -1.0),
        lambda spans: np.maximum(spans - 77, 0.0),
        lambda spans: np.maximum(1.5 - abs(spans - 78.5), spans - 88),
    ],
)
def test_the_first_crossing_is_found_from_below(excess, at_a_time):
    assert 77 * (1 - 2e-9) < first_crossing(excess, SCAN_INTERVALS, at_a_time) <= 77


def test_a_return_affects_an_accident_whose_logic_only_names_the_unit():
    sheets = {"Events": sheet(fixed("A", 0.1), fixed("B", 0)), "Cut sets": cut_sets("A, B")}
    study = open_study(frames(sheets), None, time=0, out_of_service=["B"])
    (accident,) = study.model.accidents
    folded = replace(accident, logic=replace(accident.logic, flags={"B": False}))
    model = replace(study.model, accidents=(folded,))
    one_accident = solve_accident(model, folded, study.forecaster.accidents[0].solve)
    assert len(one_accident.event_indices) == 1
    advice = advise(
        Forecaster(model, (one_accident,), "hazard"), study.snapshot(0), ["B"], PlanRequest(1e-3)
    )
    (plan,) = advice.plans
    assert [(action.id, plan.risk_reductions[action]) for action in plan.chosen] == [("B", 0.1)]
    assert plan.risk_after == 0


def test_the_leading_cut_sets_are_found_among_many_initiators():
    rng = random.Random(0)
    rates = [rng.uniform(1e-6, 1e-4) for _ in range(120)]
    probabilities = [rng.uniform(0.01, 0.1) for _ in rates]
    events = [rated(f"d{i}", rate, behaviour="initiator") for i, rate in enumerate(rates)]
    events += [fixed(f"b{i}", probability) for i, probability in enumerate(probabilities)]
    sets = [f"d{i}, b{i}" for i in range(120)] + [f"d{i}, d{i + 1}" for i in range(0, 120, 2)]
    sheets = {"Events": sheet(*events), "Cut sets": cut_sets(*sets)}
    study = open_study(frames(sheets), None, time=0)
    situation = study.log.situation(0)
    (trajectories,) = study.forecaster.trajectories(situation, situation)
    leading = np.sort(720 * np.array(rates) * probabilities)[::-1][:10]
    assert rank_cut_sets(*trajectories, 10).probability == pytest.approx(leading)
