"""Plans for accidents that have their own criteria, against closed forms."""

import math

import hazardcast
from tests.support.helpers import frames
from tests.support.small_plants import ask, close, proof_tested, said
from tests.support.working_plant import fixed, rated, settings, sheet

PER_INTERVAL = 720 / 8760
NOW = 8000


def plant(fatal=1e-4, spill=0.1, **setting_values):
    """A rare FATAL accident and a frequent SPILL, each a demand that passes one tested barrier.

    At 8,000 hours they occur 7.0e-4 and 7.0e-2 times a year. A test cuts each to 4.5% of that.
    """
    return frames(
        {
            "Settings": settings(**setting_values, method="hazard"),
            "Events": sheet(
                rated("RARE", 1e-6, behaviour="initiator"),
                rated("COMMON", 1e-4, behaviour="initiator"),
                proof_tested("A", 1e-5, test_cost=3),
                proof_tested("B", 1e-5, test_cost=3),
            ),
            "Cut sets": [["accident", "events"], ["FATAL", "RARE, A"], ["SPILL", "COMMON, B"]],
            "Accidents": [["accident", "tolerable per year"], ["FATAL", fatal], ["SPILL", spill]],
        }
    )


def chosen(result):
    return [action["id"] for action in result["plant"][0]["actions"] if action["chosen"]]


def test_each_accident_is_planned_for_its_own_target():
    result = ask("plan", plant(), time=NOW)
    assert chosen(result) == ["A"]
    assert [row["target"] for row in result["plans"]] == close(
        [1e-4 * PER_INTERVAL, 0.1 * PER_INTERVAL], 1e-12
    )
    assert result["plant"][0]["target"] is None
    assert result["plant"][0]["reaches_target"]
    kept = {row["id"]: row["target"] for row in result["keep_in_service"]}
    assert kept == close({"A": 1e-4 * PER_INTERVAL, "B": 0.1 * PER_INTERVAL}, 1e-12)
    summary = hazardcast.plan(plant(), time=NOW).summary
    assert "The plant then meets the target of each accident." in summary
    assert summary.index("FATAL: 5.8e-5 now (over its target of 8.22e-6") < summary.index(
        "SPILL: 5.8e-3 now (under its"
    )


def test_an_accident_with_no_criterion_has_the_plants_target():
    result = ask("plan", plant(spill=None, target=1e-3), time=NOW)
    assert sorted(chosen(result)) == ["A", "B"]
    assert result["plans"][1]["target"] == 1e-3


def test_the_allowed_time_ends_when_the_expected_number_reaches_the_criterion():
    allowed = ask("plan", plant(fatal=2e-4), time=0)["plans"][0]["allowed_time"]
    expected = 1e-6 * (allowed + math.expm1(-1e-5 * allowed) / 1e-5)
    assert expected == close(2e-4 * PER_INTERVAL, 1e-5)


def test_a_plan_that_misses_works_on_the_accident_over_its_target():
    assert chosen(ask("plan", plant(fatal=1e-6), time=NOW)) == ["A"]
    summary = hazardcast.plan(plant(fatal=1e-6), time=NOW).summary
    assert "leaves FATAL at a probability of 2.6e-6, which is 31 times its target" in summary


def test_a_budget_goes_first_to_the_accident_over_its_target_and_then_to_the_rest():
    assert chosen(ask("plan", plant(), time=NOW, budget=3)) == ["A"]
    assert chosen(ask("plan", plant(), time=NOW, budget=3, interval=24)) == ["A"]
    assert sorted(chosen(ask("plan", plant(), time=NOW, budget=6))) == ["A", "B"]
    assert chosen(ask("plan", plant(None, None), time=NOW, budget=3)) == ["B"]


def test_a_given_target_is_for_all_accidents_and_a_lax_one_is_named():
    result = ask("plan", plant(), time=NOW, target=1e-3)
    assert chosen(result) == ["B"]
    assert [row["target"] for row in result["plans"] + result["plant"]] == [1e-3] * 3
    assert 'criterion ("tolerable per year") of FATAL.' in said(result)
    assert "criterion" not in said(ask("plan", plant(), time=NOW, target=8.22e-6))
    assert "criterion" in said(ask("plan", plant(), time=NOW, target=8.22e-6, interval=24))
    assert chosen(ask("plan", plant(), time=NOW, target=1e-9, budget=3)) == ["B"]


def test_a_lax_target_does_not_hide_the_danger_level():
    summary = hazardcast.plan(plant(fatal=1e-3, spill=1), time=NOW).summary
    assert "No action is needed now" in summary
    summary = hazardcast.plan(plant(), time=NOW, target=0.1).summary
    assert "But the forecast for FATAL is 5.8e-5" in summary
    assert "is worse than that of its criterion." in summary


def test_a_frequent_accident_is_judged_by_its_expected_number():
    """Twenty a year is 1.64 in an interval, and no probability can exceed that."""
    for rate, meets in ((19, True), (21, False)):
        sheets = {
            "Events": sheet(rated("I", f"{2 * rate}/yr", behaviour="initiator"), fixed("P", 0.5)),
            "Cut sets": [["accident", "events"], ["TRIP", "I, P"]],
            "Accidents": [["accident", "tolerable per year"], ["TRIP", 20]],
        }
        assert ask("plan", frames(sheets), time=0)["plans"][0]["reaches_target"] == meets


def test_the_outage_limit_is_that_of_the_strictest_accident():
    summary = hazardcast.plan(plant(), time=0, out_of_service="B").summary
    assert "the outage limit of 1.00e-2 for SPILL" in summary


def test_a_unit_may_run_to_failure_only_within_its_accidents_target():
    def verdict(tolerable):
        sheets = {
            "Settings": settings(target=0.5),
            "Events": sheet(fixed("P", 1e-3), fixed("Q", 5e-4), rated("U", 1e-6), fixed("R", 0.1)),
            "Cut sets": [["accident", "events"], ["Y", "R"], ["X", "P"], ["X", "Q, U"]],
            "Accidents": [
                ["accident", "tolerable per year"],
                ["Y", None],
                ["X", tolerable / PER_INTERVAL],
            ],
        }
        (repair,) = (r for r in ask("plan", frames(sheets), time=0)["repairs"] if r["id"] == "U")
        return repair["run_to_failure"]

    assert (verdict(1.6e-3), verdict(1.4e-3)) == ("yes", "candidate only")


def test_no_probability_of_the_target_is_stated_if_no_uncertain_input_matters():
    sheets = {
        "Events": sheet(fixed("P", 1e-6)),
        "Cut sets": [["accident", "events"], ["X", "P"]],
        "Levels": [["factor", "level"], ["f", "normal"], ["f", "severe"]],
        "Corrections": [["event", "factor", "level", "correction"], ["P", "f", "severe", 9]],
    }
    for level, is_stated in (("normal", False), ("severe", True)):
        summary = hazardcast.plan(frames(sheets), readings={"f": level}).summary
        assert ("the probability that the target is met" in summary) == is_stated
        assert "too large" not in summary


def test_each_units_deadline_is_for_its_own_accidents_target():
    """A barrier of age t that no test helps passes nearly 1 − exp(−rate·(t + 360)) of demands."""
    model = plant(fatal=1e-4, spill=0.02)
    model["Events"]["test coverage"] = [None, None, 0, 0]
    due = {row["id"]: row["due"] for row in ask("plan", model, time=0)["repairs"]}
    for unit, share in (("A", 1e-4 / 8.76e-3), ("B", 0.02 / 0.876)):
        assert due[unit] == close(-math.log1p(-share) / 1e-5 - 360)
