"""Plans for units with diagnostics, partial tests and imperfect tests, against closed forms."""

import numpy as np
import pytest

import hazardcast
from tests.support.helpers import frames
from tests.support.small_plants import (
    DEMANDS,
    ask,
    close,
    journal,
    plant,
    proof_tested,
    stored,
    table,
)

RATE, PERIOD = 2e-6, 8760
STROKES = {"test_coverage": 0.8, "partial_test_interval": 730, "partial_test_coverage": 0.6}


def offered(model, **options):
    actions = ask("plan", model, **options)["plans"][0]["actions"]
    return {(action["kind"], action["id"]): action for action in actions}


def pair(first=0.5, second=0.5, **setting_values):
    """Two redundant units with a common cause, and the given test coverages."""
    units = (
        proof_tested(n, RATE, test_coverage=c, cost=5) for n, c in (("A", first), ("B", second))
    )
    return plant(*units, group=("A, B", 0.5), **setting_values)


def mean_over(begin, length, unavailability):
    return unavailability(begin + length * (np.arange(876_000) + 0.5) / 876_000).mean()


@pytest.mark.parametrize(
    ("cells", "kinds"),
    [
        ({}, {"test"}),
        ({"test_coverage": 0.5}, {"test", "renew"}),
        ({"test_coverage": 0}, {"renew"}),
        ({"diagnostic_coverage": 1, "repair_time": 8, "test_coverage": 0.5}, set()),
    ],
)
def test_only_work_that_can_clear_a_failure_is_offered(cells, kinds):
    model = frames(plant(proof_tested("A", RATE, **cells)))
    assert {kind for kind, _ in offered(model, time=20_000)} == kinds


def test_a_test_leaves_the_part_that_only_a_renewal_clears():
    actions = offered(frames(plant(proof_tested("A", RATE, test_coverage=0.8))), time=20_000)

    def risk(hidden):
        return DEMANDS * 720 * mean_over(0, 720, lambda t: -np.expm1(-hidden - RATE * t))

    untested = 0.2 * RATE * 20_000
    now = risk(untested + 0.8 * RATE * (20_000 - 2 * PERIOD))
    assert actions["test", "A"]["gain"] == close(now - risk(untested), 2e-3)
    assert actions["renew", "A"]["gain"] == close(now - risk(0), 2e-3)


def test_a_common_cause_that_no_test_finds_needs_every_member_renewed():
    """B's own tests are perfect, but the group's common cause has the lowest coverage."""
    result = ask("plan", frames(pair(second=1)), time=5 * PERIOD, target=1e-4)["plans"][0]
    chosen = {(a["kind"], a["id"]) for a in result["actions"] if a["chosen"]}
    assert chosen == {("renew", "A"), ("renew", "B")}
    assert result["probability_after"] == close(DEMANDS * 0.5 * RATE * 720**2 / 2, 2e-3)


def test_the_forecast_names_the_renewal_of_the_whole_group():
    summary = hazardcast.forecast(frames(pair()), time=5 * PERIOD).summary
    assert "enew G" in summary


@pytest.mark.parametrize("multiplier", [1, 9])
def test_a_renewal_is_due_when_the_untested_part_reaches_the_target(tmp_path, multiplier):
    """The conditions were normal until now. The untested part grows at today's readings."""
    sheets = plant(proof_tested("A", RATE, test_coverage=0.8), corrected=["A"])
    level = "severe" if multiplier > 1 else "normal"
    store = stored(tmp_path, sheets, table("operating time, f", [0, "normal"], [PERIOD, level]))
    (repair,) = (r for r in ask("plan", store, target=2e-3)["repairs"] if r["id"] == "A")
    rate = multiplier * RATE
    hidden = 0.2 * (RATE * PERIOD + rate * repair["due"])
    expected = DEMANDS * 720 * mean_over(0, 720, lambda t: -np.expm1(-hidden - rate * t))
    assert -np.expm1(-expected) == close(2e-3, 1e-5)


def test_a_members_deadline_counts_the_untested_common_cause():
    (repair, _) = (
        r
        for r in ask("plan", frames(pair()), time=PERIOD, target=1e-3)["repairs"]
        if r["id"] != "I"
    )

    def unavailability(t):
        older, same = (
            -np.expm1(-0.5 * RATE * (0.5 * age + t)) for age in (PERIOD + repair["due"], PERIOD)
        )
        return older + (1 - older) * older * same

    assert -np.expm1(-DEMANDS * 720 * mean_over(0, 720, unavailability)) == close(1e-3, 1e-5)


@pytest.mark.parametrize(
    ("period", "cells"),
    [
        (PERIOD, STROKES),
        (PERIOD, STROKES | {"test_duration": 4}),
        (PERIOD, STROKES | {"partial_test_interval": 2}),
        (PERIOD, {"diagnostic_coverage": 0.9, "repair_time": 8, "test_coverage": 0.95}),
        (720, {"test_duration": 4}),
    ],
)
def test_the_share_that_halving_removes(period, cells):
    model = frames(plant(proof_tested("A", RATE, period, **cells)))
    (test,) = ask("plan", model, time=3.5 * period)["tests"]
    detected, found = cells.get("diagnostic_coverage", 0), cells.get("test_coverage", 1)
    partly, stroke = cells.get("partial_test_coverage", 0), cells.get("partial_test_interval", 1)

    def mean(interval):
        def unavailability(t):
            times = partly * (t % stroke) + (found - partly) * (t % interval) + (1 - found) * t
            working = np.exp(-(1 - detected) * RATE * times) / (1 + detected * RATE * 8)
            return 1 - working * (1 - cells.get("test_duration", 0) / interval)

        return mean_over(5 * period, period, unavailability)

    assert test["halved"] == close(1 - mean(period / 2) / mean(period), 1e-5)


def test_the_summary_warns_against_tests_that_would_raise_the_risk():
    summary = hazardcast.plan(
        frames(plant(proof_tested("A", RATE, 720, test_duration=4))), time=100
    ).summary
    assert "Do not test A twice as often. That would raise the long-run risk by 83%" in summary
    assert "would remove" not in summary


def test_the_next_partial_test_is_shown_and_a_late_one_does_not_change_the_long_run(tmp_path):
    sheets = plant(proof_tested("A", RATE, **STROKES), target=0.01)
    (on_time,) = ask("plan", frames(sheets), time=2000)["tests"]
    assert on_time["partial_test_due"] == close(190)
    assert "Partial test due in 190 hours: A." in hazardcast.plan(frames(sheets), time=2000).summary
    store = stored(tmp_path, sheets, journal([500, "A", "partially tested"]))
    (late,) = ask("plan", store, time=2000)["tests"]
    assert late["partial_test_due"] == close(-770)
    assert late["halved"] == close(on_time["halved"], 1e-9)
    assert "Do the overdue partial test of A." in hazardcast.plan(store, time=2000).summary
