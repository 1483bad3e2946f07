"""The accidents' design frequencies, required RRFs and LOPA tables."""

import math
import random

import pytest

import hazardcast
from tests.engine.logic.test_hard_logic import shrink_limits, tangled
from tests.support.helpers import cut_sets, frames, random_tree, refusal
from tests.support.safety_functions import (
    MISSION,
    YEAR,
    demand,
    downtime,
    gates,
    plant,
    valve,
    verified,
)
from tests.support.working_plant import fixed, rated


def criterion(tolerable):
    return [["accident", "tolerable per year"], ["TOP", tolerable]]


def named(*names, **cells):
    return [{"barrier": name, **cells} for name in names]


def test_a_scenario_in_one_row_that_is_exactly_at_its_criterion():
    sheets = plant(
        demand(),
        *(fixed(name, 0.1) for name in ("IGNITION", "A", "B", "RELIEF")),
        barriers=named("TRIP", "RELIEF"),
        Gates=gates(["TRIP", "and", "A, B"]),
        Accidents=criterion(1e-5),
        Cut_sets=cut_sets("IGNITION, DEMAND, TRIP, RELIEF"),
    )
    answer = verified(sheets)
    (accident,), (scenario,) = answer["accidents"], answer["lopa"]
    assert (accident["per_year"], accident["meets_criterion"]) == (pytest.approx(1e-5), True)
    assert (scenario["initiator"], scenario["initiator_per_year"]) == ("DEMAND", pytest.approx(0.1))
    layers = [(layer["id"], layer["probability"]) for layer in scenario["layers"]]
    expected = [("TRIP", 0.01), ("RELIEF", 0.1), ("IGNITION", 0.1)]
    assert layers == [(name, pytest.approx(value)) for name, value in expected]
    assert (scenario["product"], scenario["per_year"]) == pytest.approx((1e-5, 1e-5))
    assert [row["required_rrf"] for row in answer["barriers"]] == pytest.approx([100, 10])
    assert [row["verdict"] for row in answer["barriers"]] == ["no target"] * 2
    assert not answer["warnings"]


def test_a_barrier_that_meets_a_weak_target_is_not_called_good():
    sheets = plant(
        demand(),
        valve(),
        barriers=named("VALVE", target_sil=2),
        Accidents=criterion(1e-5),
        Cut_sets=cut_sets("DEMAND, VALVE"),
    )
    result = hazardcast.barriers(frames(sheets))
    assert result.table["verdict"][0] == "below required RRF"
    assert "87.1 times the criterion" in result.summary
    assert "raise the RRF of VALVE from 115 to 10,000" in result.summary
    assert "Its target is too weak to ensure the RRF of 10,000" in result.summary


def test_layers_that_share_an_event_get_the_exact_figure_and_a_note():
    sheets = plant(
        demand(),
        *(fixed(name, 0.01) for name in ("SENSOR", "A", "B")),
        barriers=named("ALARM", "TRIP"),
        Gates=gates(["ALARM", "or", "SENSOR, A"], ["TRIP", "or", "SENSOR, B"]),
        Accidents=criterion(1e-4),
        Cut_sets=cut_sets("DEMAND, ALARM, TRIP"),
    )
    (row,) = hazardcast.barriers(frames(sheets)).tables["lopa"].to_dict("records")
    assert row["product"] == pytest.approx(0.1 * 0.0199**2)
    assert row["per_year"] == pytest.approx(0.1 * (0.01 + 0.99 * 1e-4))
    assert row["note"] == "The layers share SENSOR, so the product is not the result."


def test_layers_that_are_tested_together_fail_a_third_more_often_than_their_product():
    sheets = plant(
        demand(),
        valve("A", 1e-8),
        valve("B", 1e-8),
        barriers=named("A", "B"),
        Cut_sets=cut_sets("DEMAND, A, B"),
    )
    (row,) = hazardcast.barriers(frames(sheets)).tables["lopa"].to_dict("records")
    assert row["per_year"] / row["product"] == pytest.approx(4 / 3, rel=1e-3)
    assert "tested at the same times" in row["note"]


def test_gates_are_opened_down_to_the_initiators_and_barriers():
    sheets = plant(
        demand("LEAK", 0.2),
        demand("SPILL", 2),
        *(fixed(name, 0.1) for name in ("VALVE", "SPARK", "FLAME", "DELUGE")),
        Gates=gates(
            ["RELEASE", "or", "LEAK, SPILL"],
            ["OPEN", "or", "VALVE, BYPASS"],
            ["BYPASS", "never"],
            ["IGNITION", "or", "SPARK, FLAME"],
        ),
        Sequences=[
            ["accident", "initiator", "failed", "held"],
            ["TOP", "RELEASE", "OPEN, IGNITION", "DELUGE"],
        ],
    )
    answer = verified(sheets)
    rows = [(row["initiator"], [layer["id"] for layer in row["layers"]]) for row in answer["lopa"]]
    assert rows == [(name, ["VALVE", "IGNITION", "DELUGE"]) for name in ("SPILL", "LEAK")]
    expected = pytest.approx([rate * 0.1 * 0.19 * 0.9 for rate in (2, 0.2)])
    assert [row["product"] for row in answer["lopa"]] == expected
    assert [row["per_year"] for row in answer["lopa"]] == expected
    assert answer["accidents"][0]["meets_criterion"] is None
    assert any("high-demand mode" in text for text in answer["warnings"])


def test_the_sufficient_rrf_leaves_room_for_the_other_scenarios():
    def with_other(per_year):
        return plant(
            demand(),
            demand("OTHER", per_year),
            fixed("VALVE", 0.01),
            Accidents=criterion(1e-4),
            Cut_sets=cut_sets("DEMAND, VALVE", "OTHER"),
        )

    (row,) = verified(with_other(6e-5))["required_rrf"]
    assert (row["required_rrf"], row["sufficient_rrf"]) == pytest.approx((1000.6, 2500))
    assert verified(with_other(2e-4))["required_rrf"][0]["sufficient_rrf"] is None
    assert "one barrier is not enough" in hazardcast.barriers(frames(with_other(2e-4))).summary


def test_the_mission_is_the_longest_of_the_accidents_barriers():
    barriers = [*named("VALVE", mission_time=YEAR), *named("LID", mission_time=20 * YEAR)]
    sheets = plant(
        demand(),
        valve(test_coverage=0),
        fixed("LID", 0.5),
        fixed("UNUSED", 0.5),
        barriers=[*barriers, *named("UNUSED", mission_time=30 * YEAR)],
        Cut_sets=cut_sets("DEMAND, VALVE, LID"),
    )
    mean = downtime(2e-6, 20 * YEAR) / (20 * YEAR)
    assert verified(sheets)["accidents"][0]["per_year"] == pytest.approx(0.05 * mean)


def test_a_cut_set_with_no_initiator_is_demanded_in_each_interval():
    """The pump is known to work at the start of each interval, and the valve is held."""
    sheets = plant(
        rated("PUMP", 1e-4), valve(), Accidents=criterion(1e-3), Cut_sets=cut_sets("PUMP, VALVE")
    )
    answer = verified(sheets)
    pump, mean = -math.expm1(-1e-4 * 720), downtime(2e-6, YEAR) / YEAR
    meanwhile = 2e-6 * (1 - mean) * downtime(1e-4, 720)
    expected = (pump * mean + meanwhile) * YEAR / 720
    assert answer["accidents"][0]["per_year"] == pytest.approx(expected)
    assert answer["required_rrf"][0]["per_year_if_failed"] == pytest.approx(pump * YEAR / 720)
    assert answer["lopa"][0]["initiator"] is None
    assert any("has no initiator" in text for text in answer["warnings"])


@pytest.mark.parametrize("seed", range(6))
def test_the_frequencies_are_those_of_a_forecast_over_the_mission(seed):
    """The barriers are random gates, which share events and lie inside each other."""
    rng = random.Random(seed)
    tree = random_tree(rng, coherent=True)
    rows = [
        [name, gate.type, ", ".join(gate.inputs), gate.k or None] for name, gate in tree.items()
    ]
    units = [
        valve(f"e{n}", rng.uniform(1e-6, 2e-5), test_coverage=rng.uniform(0.6, 1)) for n in range(6)
    ]
    sheets = plant(
        demand(),
        *units,
        barriers=named(*tree, "e0"),
        Gates=gates(*rows),
        Groups=[["group", "events", "common cause"], ["pair", "e0, e1", 0.1]],
        Accidents=criterion(1e-4),
        Cut_sets=cut_sets("DEMAND, top"),
    )

    def per_year(*out):
        result = hazardcast.forecast(frames(sheets), time=0, interval=MISSION, out_of_service=out)
        return pytest.approx(result.table["expected"][0] / 10, rel=1e-5)

    answer = verified(sheets)
    assert answer["accidents"][0]["per_year"] == per_year()
    for row in rng.sample(answer["required_rrf"], 2):
        assert row["required_rrf"] * 1e-4 == per_year(row["barrier"])


def test_a_model_with_no_barrier_still_has_its_accidents_judged():
    sheets = plant(
        demand(),
        valve(),
        barriers=(),
        Accidents=criterion(1e-3),
        Cut_sets=cut_sets("DEMAND, VALVE"),
    )
    result = hazardcast.barriers(frames(sheets))
    assert result.table["per_year"][0] == pytest.approx(0.1 * downtime(2e-6, YEAR) / YEAR)
    assert "add it to the Barriers sheet" in result.summary
    assert "Add a Barriers sheet" in refusal(
        hazardcast.barriers, frames(plant(valve(), barriers=()))
    )


def test_a_barrier_must_give_the_largest_rrf_that_any_accident_requires():
    sheets = plant(
        demand(),
        valve(),
        Accidents=[["accident", "tolerable per year"], ["FATAL", 1e-5], ["MINOR", 1e-2]],
        Cut_sets=[["accident", "events"], ["FATAL", "DEMAND, VALVE"], ["MINOR", "DEMAND, VALVE"]],
    )
    assert verified(sheets)["barriers"][0]["required_rrf"] == pytest.approx(1e4)


def test_a_shortened_table_keeps_the_largest_scenarios_and_says_so(monkeypatch):
    monkeypatch.setattr("engine.barriers.lopa.MAX_SCENARIOS", 1)
    sets = cut_sets("RARE, VALVE", "DEMAND, VALVE")
    answer = verified(plant(demand("RARE", 0.01), demand(), fixed("VALVE", 0.1), Cut_sets=sets))
    assert [row["initiator"] for row in answer["lopa"]] == ["DEMAND"]
    assert answer["accidents"][0]["per_year"] == pytest.approx(0.011)
    assert any("does not list every scenario" in text for text in answer["warnings"])


def test_logic_that_is_not_solved_exactly_meets_no_target(monkeypatch):
    sheets = tangled("list")
    sets = [[f"set {n}", "and", events] for n, (_, events) in enumerate(sheets["Cut sets"][1:])]
    sheets["Gates"] = gates(*sets, ["TRIP", "or", ", ".join(name for name, *_ in sets)])
    sheets["Cut sets"], sheets["Accidents"] = cut_sets("TRIP"), criterion(100)
    sheets["Barriers"] = [["barrier", "target PFD"], ["TRIP", 0.999]]
    answer = verified(sheets)
    assert answer["barriers"][0]["meets_target"] and answer["accidents"][0]["meets_criterion"]
    shrink_limits(monkeypatch)
    answer = verified(sheets)
    assert answer["barriers"][0]["meets_target"] is False
    assert answer["accidents"][0]["meets_criterion"] is False
    assert sum("too large to solve exactly" in text for text in answer["warnings"]) == 2


def test_likely_mistakes_in_a_scenario_get_a_warning():
    sheets = plant(
        fixed("DEMAND", 0.02, behaviour="initiator"),
        valve(),
        fixed("LID", 0.1),
        barriers=[*named("VALVE", mission_time=YEAR), *named("LID")],
        Accidents=criterion(1e5),
        Cut_sets=cut_sets("DEMAND, VALVE, LID"),
    )
    warnings = " ".join(verified(sheets)["warnings"])
    assert "once in 100000 years, write 1e-05" in warnings
    assert "initiator DEMAND is taken to be for 720 hours" in warnings
    assert "The mission time of VALVE is shorter" in warnings


@pytest.mark.parametrize("shape", [1, 2])
def test_a_lasting_event_alone_has_its_mean_hazard_rate(shape):
    """The mean of the hazard over the next 720 hours is that of the middle of those hours."""
    pipe = {"event": "PIPE", "model": "weibull", "scale": 1e8, "shape": shape}
    pipe = rated("PIPE", 1e-8) if shape == 1 else pipe
    answer = verified(plant(pipe, barriers=(), Cut_sets=cut_sets("PIPE")))
    rate = 1e-8 if shape == 1 else 2 * (MISSION / 2 + 360) / 1e16
    assert answer["accidents"][0]["per_year"] == pytest.approx(rate * YEAR, rel=1e-5)
