"""Learning from units with diagnostics and imperfect tests, by closed forms and by simulation."""

import math
import random

import pytest

import hazardcast
from tests.support.helpers import frame
from tests.support.small_plants import ask, close, journal, plant, said, stored, table
from tests.support.working_plant import rated, sheet

COLUMNS = {
    "test_interval": 1000,
    "diagnostic_coverage": 0.2,
    "repair_time": 1,
    "test_coverage": 0.75,
    "partial_test_interval": 250,
    "partial_test_coverage": 0.25,
}
# These are the shares of the hazard that the columns above give. The last 0.2 is never found.
DETECTED, PARTIAL, PROOF = 0.2, 0.2, 0.4
SEEN = DETECTED + PARTIAL + PROOF
RATE = 1e-4


def record_of(folder, *entries, end=10000, **columns):
    """Return a knowledge base in which the unit A has run at a severe level until `end`."""
    sheets = plant(rated("A", RATE) | COLUMNS | columns, corrected=["A"], stale_after=1e6)
    readings = table("operating time, f", [0, "severe"], [end, "severe"])
    return stored(folder, sheets, readings, journal([0, "I", "renewed"], *entries))


def failed(time):
    return [time, "A", "failed", time + 10]


def evidence(store):
    (row,) = ask("learn", store, data_only=True)["corrections"]
    return row


def test_detected_failures_over_their_exposure_give_the_whole_rate(tmp_path):
    """Each repair ends 610 hours after a proof test, and 110 after a partial test."""
    row = evidence(record_of(tmp_path, *(failed(1000 * n + 600) for n in range(7))))
    exposure = SEEN * 10000 - 7 * (DETECTED * 10 + PARTIAL * 110 + PROOF * 610)
    assert [row["failures"], row["exposure"]] == close([7, exposure], 1e-9)
    assert row["data"] * RATE == close(7 / exposure, 1e-5)


PROOF_WINDOW, PARTIAL_WINDOW = PROOF * 1000 + PARTIAL * 250, PARTIAL * 250


@pytest.mark.parametrize(
    ("entries", "window", "lost"),
    [
        ([failed(3000)], PROOF_WINDOW, SEEN * 10),
        ([failed(3040)], PROOF_WINDOW, SEEN * 50 - DETECTED * 40),
        (
            [[9000, "A", "tested", 9010, None, "fail"], [10000, "A", "tested"]],
            PROOF_WINDOW,
            SEEN * 10,
        ),
        ([failed(3500)], PARTIAL_WINDOW, SEEN * 10 + PROOF * 500),
        ([failed(3505)], PARTIAL_WINDOW, SEEN * 10 + PROOF * 505 + PARTIAL * 5),
        (
            [[9800, "A", "partially tested", 9810, None, "fail"], [10000, "A", "tested"]],
            PARTIAL * 50,
            SEEN * 10 + PROOF * 800,
        ),
    ],
)
def test_a_failure_that_a_test_found(tmp_path, entries, window, lost):
    """The likelihood is (1 − exp(−h·window))·exp(−h·survived), with both times weighted."""
    row, exposure = evidence(record_of(tmp_path, *entries)), SEEN * 10000 - lost
    assert [row["failures"], row["exposure"]] == close([1, exposure], 1e-9)
    assert row["data"] * RATE == close(-math.log1p(-window / exposure) / window, 1e-5)


def test_a_found_failure_is_shared_among_the_levels_by_their_exposure(tmp_path):
    store = record_of(tmp_path, failed(3000))
    hazardcast.record(store, table("operating time, f", [2500, "normal"]))
    assert evidence(store)["failures"] == close(PROOF * 500 / PROOF_WINDOW, 1e-9)


def test_a_proof_test_counts_before_a_partial_test_that_differs_by_rounding(tmp_path):
    period = 1000.2
    entries = (failed(period * n + 2) for n in range(1, 30))
    intervals = {"test_interval": period, "partial_test_interval": period / 7}
    row = evidence(record_of(tmp_path, *entries, end=30 * period, **intervals))
    # The first window is longer, since no repair has delayed its start by 12 hours.
    windows = [PROOF * (period - delay) + PARTIAL * period / 7 for delay in [0] + [12] * 28]
    exposure = SEEN * 30 * period - 29 * (SEEN * 12 - DETECTED * 2)
    window = sum(windows) / 29
    assert row["data"] * RATE == close(-math.log1p(-29 * window / exposure) / window, 1e-4)


def test_no_detected_failure_is_lost_to_rounding(tmp_path):
    """Each repair is at once, and the time since a repair gives its moment only to rounding."""
    times = [0.3, 1.0, 3.3]
    entries = ([time, "A", what] for time in times for what in ("failed", "back"))
    old_unit = {"model": "weibull", "rate": None, "scale": 1e6, "shape": 2, "renewed_at": -1e6}
    row = evidence(record_of(tmp_path, *entries, **old_unit, tested_at=-110))
    assert row["failures"] == close(len(times), 1e-9)


def test_with_diagnostics_a_late_entry_was_not_found_by_the_test(tmp_path):
    """The delay is 6% of the interval, and the limit is 1% over a diagnostic coverage of 0.2."""
    late, soon = (record_of(tmp_path, failed(time)) for time in (3060, 3040))
    assert evidence(late)["exposure"] == close(SEEN * 9990 - (PARTIAL + PROOF) * 60, 1e-9)
    assert evidence(late)["data"] * RATE == close(1 / evidence(late)["exposure"], 1e-5)
    assert "soon after a test" not in said(hazardcast.learn(late))
    assert "soon after a test" in said(hazardcast.learn(soon))


def test_with_no_diagnostics_a_failure_between_tests_was_hidden(tmp_path):
    store = record_of(tmp_path, failed(3600), diagnostic_coverage=None, repair_time=None)
    window, exposure = 0.5 * 600 + 0.25 * 100, 0.75 * 9990
    assert evidence(store)["data"] * RATE == close(-math.log1p(-window / exposure) / window, 1e-5)


@pytest.mark.parametrize(
    ("entries", "end", "lost"),
    [
        ([], 10000, 0),
        ([], 10600, PROOF * 600 + PARTIAL * 100),
        ([[3600, "A", "renewed"]], 10600, PROOF * 600 + PARTIAL * 100),
        ([[9600, "A", "tested"], [9600, "A", "renewed"], [10000, "A", "tested"]], 10000, 0),
        ([[9600, "A", "partially tested"], [9600, "A", "renewed"]], 9600, PROOF * 600),
        ([[8000, "A", "tested"]], 10000, PROOF * 2000),
        ([[8000, "A", "partially tested"]], 10600, (PROOF + PARTIAL) * 600),
    ],
)
def test_time_that_no_test_has_covered_is_no_exposure(tmp_path, entries, end, lost):
    row = evidence(record_of(tmp_path, *entries, end=end))
    assert row["exposure"] == close(SEEN * end - lost, 1e-9)


def test_a_test_that_finds_nothing_leaves_the_diagnostics(tmp_path):
    blind = {"test_coverage": 0, "partial_test_interval": None, "partial_test_coverage": None}
    row = evidence(record_of(tmp_path, failed(3000), **blind))
    assert row["data"] * RATE == close(1 / (DETECTED * 9990), 1e-5)

    store = record_of(tmp_path, failed(3000), **blind, diagnostic_coverage=None, repair_time=None)
    answer = ask("learn", store)
    assert not answer["corrections"]
    assert "nothing is learned about them" in said(answer)
    assert "cannot be used" not in said(answer)


def test_life_data_are_not_thinned(tmp_path):
    store = record_of(tmp_path)
    rows = [["data set", "time", "status", "f"], *[["A", 500, "failed", "severe"]] * 4]
    hazardcast.load(store, {"Failures": frame(rows)})
    assert evidence(store)["data"] * RATE == close(4 / (SEEN * 10000 + 2000), 1e-5)


def test_the_summary_gives_the_share_that_is_seen(tmp_path):
    assert "a share of the failures: 80% for A" in str(hazardcast.learn(record_of(tmp_path)))


def simulated_entries(rng, name, columns, rate_at, end):
    """Return the journal of one unit, by drawing each failure and the work that would find it."""
    diagnostic, proof = columns.get("diagnostic_coverage", 0), columns.get("test_coverage", 1)
    partial = columns.get("partial_test_coverage", 0)
    entries, found_at, time, highest = [], math.inf, 0.0, max(rate_at)
    while True:
        time += rng.expovariate(highest)
        if found_at < min(time, end):
            entries.append([found_at, name, "failed", found_at + 1])
            time, found_at = found_at + 1, math.inf
        elif time >= end:
            return entries
        elif rng.random() < rate_at[int(time // LEVEL_LASTS)] / highest:
            if rng.random() < diagnostic:
                found_at = time
            elif (draw := rng.random()) < proof:
                period = columns["partial_test_interval" if draw < partial else "test_interval"]
                found_at = min(found_at, period * math.ceil(time / period))


LEVEL_LASTS, CORRECTION, END = 700, 4, 700_000
UNITS = {
    "A": COLUMNS,
    "B": {"test_interval": 1000, "test_coverage": 0.3},
    "C": {
        "test_interval": 2000,
        "test_coverage": 0.5,
        "diagnostic_coverage": 0.6,
        "repair_time": 1,
    },
    "D": {"test_interval": 500},
    "E": COLUMNS | {"diagnostic_coverage": 0, "repair_time": None, "partial_test_coverage": 0.6},
}


def simulated_record(folder, seed):
    """The units share a rate and a correction. The model has both at half of their true values."""
    rng = random.Random(seed)
    levels = rng.choices(["normal", "severe"], k=END // LEVEL_LASTS + 1)
    rates = [2 * RATE * (CORRECTION if level == "severe" else 1) for level in levels]
    events = (rated(n, RATE, error_factor=10, family="F", **cells) for n, cells in UNITS.items())
    sheets = plant(*events, corrected=["A"], stale_after=1e6)
    sheets["Groups"] = sheet({"group": "G", "events": ", ".join(UNITS)})
    sheets["Corrections"][1:] = [["G", "f", "severe", CORRECTION / 2]]
    readings = ([LEVEL_LASTS * index, level] for index, level in enumerate(levels))
    entries = (
        e for n, cells in UNITS.items() for e in simulated_entries(rng, n, cells, rates, END)
    )
    return stored(folder, sheets, table("operating time, f", *readings), journal(*entries))


def test_a_simulated_pool_with_different_coverages_gives_the_true_values(tmp_path):
    """About 1,100 failures give standard errors of 7% for the rate and 9% for the correction."""
    store = simulated_record(tmp_path, seed=1)
    answer = ask("learn", store, data_only=True)
    rate, correction = answer["lives"][-1]["rate"], answer["corrections"][0]["correction"]
    assert [rate, correction] == close([2 * RATE, CORRECTION], 0.15)
    # The mean of the two levels' rates has a standard error of only 3%.
    assert rate * (1 + correction) == close(2 * RATE * (1 + CORRECTION), 0.06)

    # A test shows two failures as one, so the expected numbers are a little high at these rates.
    backtest = ask("learn", store, until=END / 2)["backtest"][1:]
    assert [row["event"] for row in backtest] == list(UNITS)
    for row in backtest:
        assert abs(row["seen"] - row["expected"]) < 3 * math.sqrt(row["expected"])
