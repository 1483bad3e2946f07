"""Diagnostics, test coverage and partial tests in rankings, uncertainty, profiles and history."""

import math

import pytest
from scipy.integrate import quad
from scipy.stats import norm

import hazardcast
from hazardcast.web.common import monitor
from tests.support.helpers import cut_sets, digits, frame, frames, refusal
from tests.support.served import client_of
from tests.support.working_plant import fixed, rated, settings, sheet

RATE, DEMAND_RATE, NOW = 2e-6, 1e-5, 20_000
IMPERFECT = {
    "test_interval": 8760,
    "diagnostic_coverage": 0.5,
    "repair_time": 200,
    "test_coverage": 0.8,
    "partial_test_interval": 730,
    "partial_test_coverage": 0.6,
}


def plant(*events, sets=("DEMAND, A",), **sheets):
    return frames(
        {
            "Settings": settings(method="hazard"),
            "Events": sheet(rated("DEMAND", DEMAND_RATE, behaviour="initiator"), *events),
            "Cut sets": cut_sets(*sets),
            "Accidents": [["accident"], ["TOP"]],
        }
        | sheets
    )


def pair(first, second, **group):
    """Return a plant whose accident needs both members of a common-cause group to fail."""
    groups = sheet({"group": "pair", "events": "A, B", "common_cause": 0.1, **group})
    return plant(first, second, sets=["DEMAND, A, B"], Groups=groups)


def unavailability(time, undetected_rate, detected_rate):
    hidden = undetected_rate * (0.6 * (time % 730) + 0.2 * (time % 8760) + 0.2 * time)
    return 1 - math.exp(-hidden) / (1 + detected_rate * 200)


def expected(barrier):
    """Return the expected number of demands in 720 hours that find `barrier(time)` failed."""
    return DEMAND_RATE * quad(barrier, NOW, NOW + 720, points=[730 * 28], epsabs=0)[0]


def test_a_ranking_has_one_row_for_all_the_parts():
    events = rated("A", RATE, **IMPERFECT), fixed("OTHER", 0.01)
    tables = hazardcast.rank(plant(*events, sets=["DEMAND, A", "DEMAND, OTHER"]), time=NOW).tables
    rows = tables["events"].set_index("id")
    assert sorted(rows.index) == ["A", "DEMAND", "OTHER"]
    whole = expected(lambda t: 1 - 0.99 * (1 - unavailability(t, RATE / 2, RATE / 2)))
    assert tables["accidents"]["expected"][0] == digits(whole, 6)
    assert rows["fussell_vesely"]["A"] == digits(1 - expected(lambda _: 0.01) / whole, 5)


def test_a_possibility_counts_every_part():
    model = plant(rated("A", RATE, **IMPERFECT), sets=["A"])
    hidden_now = RATE / 2 * (0.6 * (NOW % 730) + 0.2 * (NOW % 8760) + 0.2 * NOW)
    (row,) = hazardcast.possibility(model, time=NOW).table.to_dict("records")
    assert row["possibility"] == digits(-math.expm1(-hidden_now - RATE * 720))


def test_an_error_factor_scales_every_part_and_the_common_cause_event():
    uncertain = rated("A", RATE, error_factor=3, **IMPERFECT)
    model = pair(uncertain, rated("B", RATE / 100, **IMPERFECT), common_cause_detected=0.05)
    row = hazardcast.forecast(model, time=NOW, uncertainty=True).table.iloc[0]
    sigma = math.log(3) / norm.ppf(0.95)
    for point, score in (("p05", -1), ("p95", 1)):
        rate = RATE * 3**score * math.exp(-(sigma**2) / 2)

        def both_failed(time, rate=rate):
            a, b = (unavailability(time, 0.45 * r, 0.475 * r) for r in (rate, RATE / 100))
            return 1 - (1 - a * b) * (1 - unavailability(time, 0.05 * rate, 0.025 * rate))

        assert row[point] == pytest.approx(expected(both_failed), rel=1e-3)


def test_a_job_that_misses_a_shared_partial_test_does_harm_until_the_next_one():
    """A misses its partial test at 730, so nothing clears the shared part from 365 to 1,095."""
    cells = {k: v for k, v in IMPERFECT.items() if k not in ("diagnostic_coverage", "repair_time")}
    model = pair(rated("A", 1e-8, **cells), rated("B", 1e-8, tested_at=365, **cells))
    job = frame([["job", "duration", "start", "out of service"], ["j", 0.01, 729.995, "A"]])
    added = hazardcast.profile(model, schedule=job, start=400).tables["jobs"]["added"][0]
    assert added == pytest.approx(DEMAND_RATE * 0.1 * 1e-8 * 0.6 * 365 * 365, rel=2e-3)


def test_harm_that_no_test_finds_counts_until_the_next_proof_test():
    model = plant(
        rated("A", 1e-9, **IMPERFECT),
        Levels=[["factor", "level"], ["air", "dry"], ["air", "wet"]],
        Corrections=[["event", "factor", "level", "correction"], ["A", "air", "wet", 11]],
    )
    job = frame([["job", "duration", "start", "sets"], ["j", 10, 100, "air=wet"]])
    added = hazardcast.profile(model, schedule=job).tables["jobs"]["added"][0]
    hours_hidden = 0.5 * (0.6 * (730 - 105) + 0.4 * (8760 - 105)) + 0.5 * 200
    assert added == pytest.approx(DEMAND_RATE * 10 * 1e-9 * 10 * hours_hidden, rel=1e-4)


def test_a_time_span_with_too_many_partial_tests_is_refused():
    model = plant(rated("A", RATE, **IMPERFECT | {"partial_test_interval": 1}))
    assert "within 20000 hours" in refusal(hazardcast.profile, model, start=0, end=30_000)


def test_the_profile_and_the_page_name_an_overdue_partial_test(tmp_path, monkeypatch):
    monkeypatch.setattr(monitor, "QUICK_WAIT_SECONDS", 60)
    hazardcast.load(base := tmp_path / "plant.db", plant(rated("A", RATE, **IMPERFECT)))
    journal = [["operating time", "unit", "what"], [730, "A", "partially tested"]]
    hazardcast.record(base, frame(journal))
    warnings = hazardcast.profile(base, start=0, end=3010).warnings
    assert any("The tests of A that fall due after" in warning for warning in warnings)
    hazardcast.record(base, frame([journal[0], [3000, "A", "out"]]))
    causes = hazardcast.profile(base, start=0, end=3010).tables["worst_periods"]["causes"]
    assert causes[0] == "A out of service; the partial test of A overdue"
    hazardcast.record(base, frame([journal[0], [3020, "A", "back"]]))
    assert "A, partial test: by 1,560 hours" in client_of(base).get("/").text


def test_a_stored_forecast_keeps_the_past_that_no_test_clears(tmp_path):
    model = plant(
        rated("A", RATE, test_interval=8760, test_coverage=0.8),
        Levels=[["factor", "level"], ["air", "dry"], ["air", "wet"]],
        Corrections=[["event", "factor", "level", "correction"], ["A", "air", "wet", 11]],
    )
    hazardcast.load(base := tmp_path / "plant.db", model)
    log = [["operating time", "air"], [0, "dry"], [1000, "wet"], [3000, "dry"], [NOW, "dry"]]
    hazardcast.forecast(base, frame(log[:-1]))
    hazardcast.forecast(base, frame(log))  # Only the last row is new, so this run stores only it.
    last = hazardcast.history(base, reproduce=True).table.iloc[-1]
    count = expected(lambda t: -math.expm1(-RATE * (0.8 * (t % 8760) + 0.2 * (t + 10 * 2000))))
    assert last["probability"] == digits(-math.expm1(-count), 6)
    assert last["reproduced"] == digits(last["probability"], 10)
