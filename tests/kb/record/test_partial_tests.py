"""Partial tests in the journal and in a schedule follow the same rules as proof tests."""

import math
from datetime import datetime, timedelta

import pytest

import hazardcast
from tests.support.helpers import frame, frames, refusal, sheet_text
from tests.support.imperfect import VALVE, table
from tests.support.served import client_of, post

ENTRIES = ["operating time", "unit", "what", "result", "until"]
NOW = datetime.now().replace(minute=0, second=0, microsecond=0)


def valve_store(path, **cells):
    sheets = {
        "Settings": [["setting", "value"], ["started", NOW - timedelta(hours=5000)]],
        "Events": table(VALVE | cells, {"event": "PLAIN", "model": "fixed", "probability": 0.1}),
        "Groups": [["group", "events"], ["BOTH", "VALVE, PLAIN"]],
        "Gates": [["gate", "type", "inputs"], ["TRIP", "or", "VALVE"]],
        "Accidents": [["accident", "top gate"], ["TOP", "TRIP"]],
    }
    hazardcast.load(path, frames(sheets))
    return path


@pytest.fixture
def valve(tmp_path):
    return valve_store(tmp_path / "valve.db")


def forecast_at(store, time):
    return hazardcast.forecast(store, frame([["operating time"], [time]]), store=False)


def failed_at(store, time):
    """Return the chance that the valve is failed at `time`, or fails within the next hour."""
    situation = frame([["operating time", "interval"], [time, 1]])
    return hazardcast.forecast(store, situation, store=False).table["probability"][0]


def by_hand(time, partial_test):
    """The same before any proof test. Partial tests find 60% of the failures."""
    return pytest.approx(-math.expm1(-2e-6 * (0.4 * time + 0.6 * (time - partial_test) + 1)))


@pytest.mark.parametrize(
    ("unit", "what"),
    [("VALVE", "partially tested"), ("VALVE", "Partial stroke"), ("BOTH", "partial_test")],
)
def test_a_partial_test_clears_only_its_own_part(valve, unit, what):
    assert failed_at(valve, 1200) == by_hand(1200, 730)
    assert not hazardcast.record(valve, frame([ENTRIES, [1000, unit, what, "pass"]])).warnings
    assert failed_at(valve, 1200) == by_hand(1200, 1000)


def test_a_missed_partial_test_is_warned_of_and_not_assumed(valve):
    hazardcast.record(valve, frame([ENTRIES, [1000, "VALVE", "PST"]]))
    assert "overdue" not in str(forecast_at(valve, 1700).warnings)
    warnings = str(forecast_at(valve, 3000).warnings)
    assert "A partial test is overdue: VALVE by 1,270 hours" in warnings
    assert "proof test is overdue" not in warnings
    assert failed_at(valve, 3000) == by_hand(3000, 1000)


def test_a_failed_partial_test_is_a_failure_until_the_repair(valve):
    hazardcast.record(valve, frame([ENTRIES, [1000, "VALVE", "partial test", "fail", 1100]]))
    assert failed_at(valve, 1050) == 1
    assert failed_at(valve, 1200) == pytest.approx(-math.expm1(-2e-6 * (0.2 * 1201 + 0.8 * 101)))


def test_a_planned_partial_test_needs_confirming(valve):
    plan = [["date", "unit", "what"], [NOW + timedelta(hours=50), "VALVE", "partially tested"]]
    hazardcast.record(valve, frame(plan))
    assert "only plans" in str(forecast_at(valve, 5100).warnings)
    assert failed_at(valve, 5100) == by_hand(5100, 4380)
    later = hazardcast.forecast(valve, at=NOW + timedelta(hours=100), store=False)
    assert "only plans" in str(later.warnings)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ([1000, "TRIP", "partially tested"], "is a gate"),
        ([1000, "VALVE", "partially tested", "pass", 1100], 'can have an "until"'),
        ([1000, "VALVE", "partially tested", "n/a"], "no test was made"),
    ],
)
def test_entries_that_are_refused_for_a_proof_test_are_refused_too(valve, entry, message):
    assert message in refusal(hazardcast.record, valve, frame([ENTRIES, entry]))


def test_a_partial_test_that_the_model_lacks_is_kept_without_credit(tmp_path, valve):
    cleared = {"partial test interval": None, "partial test coverage": None}
    store = valve_store(tmp_path / "plain.db", **cleared)
    recorded = hazardcast.record(store, frame([ENTRIES, [1000, "VALVE", "partially tested"]]))
    for answer in (recorded, forecast_at(store, 1200)):
        assert 'gives no "partial test interval"' in str(answer.warnings)
    assert failed_at(store, 1200) == by_hand(1200, 0)
    hazardcast.export(store, tmp_path / "export.xlsx")
    hazardcast.record(valve, tmp_path / "export.xlsx")
    assert failed_at(valve, 1200) == by_hand(1200, 1000)


def test_a_job_may_end_with_a_partial_test(valve):
    def reduction(unit, then):
        jobs = [["job", "duration", "start", "out of service", "then"], ["J", 1, 5500, unit, then]]
        profile = hazardcast.profile(valve, schedule=frame(jobs), start=5400, end=5600)
        return profile.tables["jobs"]["buys"][0]

    assert 0 < reduction("VALVE", "partial stroke") < reduction("VALVE", "tested")
    assert '"partial test interval"' in refusal(reduction, "PLAIN", "partially tested")


def test_the_enter_page_and_the_template_offer_partial_tests(valve, store, tmp_path):
    client = client_of(valve)
    assert "Partially tested" in client.get("/enter").text
    assert "Partially tested" not in client_of(store).get("/enter").text
    post(client, "/enter/journal", {"unit": "VALVE", "what": "failed partial test"})
    entries = hazardcast.record(valve).table[["value", "result"]]
    assert entries.to_numpy().tolist() == [["partially tested", "fail"]]
    hazardcast.template("journal", tmp_path / "journal.xlsx", valve)
    assert "partially tested" in sheet_text(tmp_path / "journal.xlsx", "Guide")


def test_partial_tests_limit_the_interval(valve):
    assert "partial or proof tests" in refusal(hazardcast.forecast, valve, interval=1.5e7)
