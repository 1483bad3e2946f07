"""A barrier's figures as designed, against published values, closed forms and a plain grid."""

import csv
import math
import random
import re

import numpy as np
import pytest

import hazardcast
from tests.support.helpers import frames, reference_data, refusal, write_book
from tests.support.safety_functions import (
    MISSION,
    YEAR,
    downtime,
    first_barrier,
    gates,
    plant,
    valve,
    verified,
)
from tests.support.working_plant import fixed, rated, settings, sheet

PARTIAL = {"test_coverage": 0.8, "partial_test_interval": 730, "partial_test_coverage": 0.6}


def voted(architecture, beta, beta_detected, mission=MISSION, **cells):
    needed, count = map(int, architecture.split("oo"))
    names = [f"S{number}" for number in range(count)]
    group = [["group", "events", "common cause", "common cause detected"]]
    return plant(
        *(valve(name, **cells) for name in names),
        barriers=[{"barrier": "VOTE", "mission_time": mission}],
        Gates=gates(["VOTE", "atleast", ", ".join(names), count - needed + 1]),
        **{"Groups": [*group, ["sensors", ", ".join(names), beta, beta_detected]]} if beta else {},
    )


# The values of docs/barriers.md. Each was computed on a plain grid, from the formula for q.
@pytest.mark.parametrize(
    ("cells", "pfd"),
    [
        ({}, 8.709065e-3),
        ({"test_coverage": 0.8}, 2.416773e-2),
        (PARTIAL, 1.946529e-2),
        (PARTIAL | {"test_duration": 4}, 1.991302e-2),
    ],
)
def test_a_valve(cells, pfd, tmp_path):
    book = write_book(tmp_path / "valve.xlsx", plant(valve(**cells)))
    assert first_barrier(book)["pfd_avg"] == pytest.approx(pfd, rel=1e-6)


def test_a_function_of_voted_sensors_and_a_valve(tmp_path):
    sensors = {"rate": 5e-6, "diagnostic_coverage": 0.9, "repair_time": 8, "test_coverage": 0.95}
    sheets = plant(
        *(valve(name, **sensors) for name in "ABC"),
        valve(**PARTIAL, test_duration=4),
        barriers=[{"barrier": "BLIND"}, {"barrier": "TRIP", "target_sil": 2}],
        Gates=gates(["BLIND", "atleast", "A, B, C", 2], ["TRIP", "or", "BLIND, VALVE"]),
        Groups=[
            ["group", "events", "common cause", "common cause detected"],
            ["sensors", "A, B, C", 0.1, 0.05],
        ],
    )
    blind, trip = verified(write_book(tmp_path / "trip.xlsx", sheets))["barriers"]
    assert blind["pfd_avg"] == pytest.approx(3.490261e-4, rel=1e-6)
    assert (blind["fault_tolerance"], blind["sil"], blind["meets_target"]) == (1, 3, None)
    assert (trip["pfd_avg"], trip["rrf"]) == pytest.approx((2.025409e-2, 49.37275), rel=1e-6)
    assert (trip["fault_tolerance"], trip["sil"], trip["meets_target"]) == (0, 1, False)
    assert (trip["target_pfd"], trip["pfd_operated"]) == (0.01, None)


def test_the_forecast_of_an_old_valve_with_partial_tests():
    sheets = plant(
        valve(**PARTIAL, test_duration=4), Accidents=[["accident", "top gate"], ["A", "VALVE"]]
    )
    result = hazardcast.forecast(frames(sheets), time=80_000, events=True)
    assert result.table["unavailability"][0] == pytest.approx(3.264426e-2, rel=1e-6)
    trace = result.tables["trace"].set_index("step")
    assert trace["start"]["q"] == pytest.approx(3.244209e-2, rel=1e-6)
    parts = trace["start"][trace.index.str.startswith("hidden hazard:")]
    assert sorted(parts) == pytest.approx([2e-6 * t for t in (0.2 * 1160, 0.6 * 430, 0.2 * 80_000)])


def test_the_voted_channels_of_iec_61508(tmp_path):
    with reference_data("pfd_diagnostics.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 13
    for row in rows:
        columns = ("rate", "diagnostic coverage", "test interval", "repair time", "test coverage")
        cells = {name.replace(" ", "_"): float(row[name]) for name in columns}
        numbers = (float(row[name]) for name in ("beta", "beta detected", "mission time"))
        book = write_book(tmp_path / "vote.xlsx", voted(row["architecture"], *numbers, **cells))
        value = first_barrier(book)[{"PFDavg": "pfd_avg", "PFH": "pfh"}[row["measure"]]]
        assert value == pytest.approx(float(row["exact"]), rel=1e-5), row
        assert value == pytest.approx(float(row["printed"]), rel=0.07), row


@pytest.mark.parametrize("seed", range(6))
def test_a_random_pair_agrees_with_a_plain_grid(seed):
    """The test intervals do not divide each other or the mission."""
    rng = random.Random(seed)
    rate, beta, beta_detected = rng.uniform(1e-6, 3e-5), rng.uniform(0.01, 0.2), rng.uniform(0, 0.2)
    dc, proof, repair, duration = rng.random(), rng.uniform(0.5, 1), 50, rng.randint(0, 40)
    partial, interval, between = (
        rng.uniform(0, proof),
        rng.randint(3000, 9000),
        rng.randint(300, 999),
    )
    time = np.arange(40_000) + 0.5
    exposure = partial * np.minimum(time % between, time % interval)
    exposure += (proof - partial) * (time % interval) + (1 - proof) * time

    def working(share, detected_share):
        undetected = np.exp(-share * (1 - dc) * rate * exposure)
        return undetected / (1 + detected_share * dc * rate * repair)

    own = working(1 - beta, 1 - beta_detected) * (1 - duration / interval)
    shared = working(beta, beta_detected)
    pfh = (
        (1 - dc) * rate * shared * (2 * (1 - beta) * own * (1 - own) + beta * (1 - (1 - own) ** 2))
    )
    cells = {"rate": rate, "diagnostic_coverage": dc, "repair_time": repair, "test_coverage": proof}
    cells |= {"test_interval": interval, "test_duration": duration}
    cells |= {"partial_test_interval": between, "partial_test_coverage": partial}
    row = first_barrier(voted("1oo2", beta, beta_detected, mission=40_000, **cells))
    assert row["pfd_avg"] == pytest.approx((1 - shared * (1 - (1 - own) ** 2)).mean(), rel=1e-5)
    assert row["pfh"] == pytest.approx(pfh.mean(), rel=1e-5)


@pytest.mark.parametrize(
    ("pfd", "sil"), [(0.5, 0), (0.1, 0), (0.099, 1), (0.01, 1), (1e-3, 2), (9e-4, 3), (1e-7, 4)]
)
def test_a_bound_belongs_to_the_lower_sil(pfd, sil):
    barriers = [{"barrier": "VALVE", "target_sil": 2}, {"barrier": "TWIN", "target_pfd": 0.01}]
    answer = verified(plant(fixed("VALVE", pfd), fixed("TWIN", pfd), barriers=barriers))
    by_sil, by_pfd = answer["barriers"]
    assert (by_sil["sil"], by_sil["meets_target"]) == (sil, sil >= 2)
    assert by_pfd["meets_target"] == (pfd <= 0.01)


def test_the_design_is_a_new_plant_at_normal_levels():
    sheets = plant(
        valve(tested_at=20_000, renewed_at=15_000),
        Levels=[["factor", "level"], ["air", "normal"], ["air", "low"]],
        Corrections=[["event", "factor", "level", "correction"], ["VALVE", "air", "low", 4]],
    )
    assert first_barrier(sheets)["pfd_avg"] == pytest.approx(downtime(2e-6, YEAR) / YEAR)


def test_the_design_keeps_tests_staggered_only_within_a_barrier():
    def pair(first, second):
        return plant(
            valve("A", 1e-7, tested_at=first),
            valve("B", 1e-7, tested_at=second),
            valve("OTHER", tested_at=100),
            barriers=[{"barrier": "PAIR"}, {"barrier": "OTHER"}],
            Gates=gates(["PAIR", "and", "A, B"]),
        )

    time = np.arange(MISSION) + 0.5
    staggered = 1e-14 * (time % YEAR) * np.minimum(time, (time - YEAR / 2) % YEAR)
    pfd = first_barrier(pair(20_000, 20_000 + YEAR / 2))["pfd_avg"]
    assert pfd == pytest.approx(staggered.mean(), rel=1e-3)
    together = first_barrier(pair(20_000, 20_000 + YEAR))["pfd_avg"]
    assert together == pytest.approx((1e-7 * YEAR) ** 2 / 3, rel=1e-3)


def test_a_repaired_unit_adds_no_pfh_and_a_lasting_one_is_never_cleared():
    barriers = [{"barrier": "POWER"}, {"barrier": "PIPE"}]
    answer = verified(
        plant(rated("POWER", 1e-4, repair_time=10), rated("PIPE", 1e-6), barriers=barriers)
    )
    power, pipe = answer["barriers"]
    assert (power["pfd_avg"], power["pfh"]) == (pytest.approx(1e-3 / 1.001), 0)
    assert power["failures_per_hour"] == pytest.approx(1e-4 / 1.001)
    assert pipe["pfd_avg"] == pytest.approx(downtime(1e-6, MISSION) / MISSION)
    assert any(
        "hidden until the unit is renewed" in text and "PIPE" in text for text in answer["warnings"]
    )


def test_another_time_unit_gives_the_same_figures():
    in_days = valve(rate=48e-6, test_interval=365, test_coverage=0.8, test_duration=0.25)
    days = first_barrier(plant(in_days, Settings=settings(time_unit="days", interval=30)))
    hours = first_barrier(plant(valve(test_coverage=0.8, test_duration=6)))
    assert (days["pfd_avg"], days["pfh"]) == pytest.approx((hours["pfd_avg"], hours["pfh"]))
    assert days["mission_time"] == 3650


def test_cycles_give_a_pfd_but_no_figure_per_hour_or_year():
    sheets = plant(
        valve(),
        barriers=[{"barrier": "VALVE", "mission_time": YEAR}],
        Settings=settings(time_unit="cycles"),
        Accidents=[["accident", "top gate"], ["A", "VALVE"]],
    )
    answer = verified(sheets)
    assert answer["barriers"][0]["pfd_avg"] == pytest.approx(downtime(2e-6, YEAR) / YEAR)
    assert (answer["barriers"][0]["pfh"], answer["accidents"]) == (None, [])


def test_the_contributors_are_the_shares_that_each_event_would_remove():
    sheets = plant(
        fixed("A", 0.1),
        fixed("B", 0.2),
        fixed("C", 0.05),
        barriers=[{"barrier": "TOP"}],
        Gates=gates(["TOP", "or", "PAIR, C"], ["PAIR", "and", "A, B"]),
    )
    whole = 1 - 0.98 * 0.95
    rows = verified(sheets)["contributors"]
    assert rows[0]["event"] == "C"
    expected = {"C": 1 - 0.02 / whole, "A": 1 - 0.05 / whole, "B": 1 - 0.05 / whole}
    assert {row["event"]: row["share"] for row in rows} == pytest.approx(expected)


def test_a_barrier_that_cannot_fail_gets_a_warning():
    answer = verified(plant(valve(rate=0)))
    assert (answer["barriers"][0]["pfd_avg"], answer["barriers"][0]["rrf"]) == (0, None)
    assert any("rare for a real safety function" in text for text in answer["warnings"])


@pytest.mark.parametrize(
    ("interval", "pfd"), [(720, 5.913470e-3), (2920, 2.826445e-3), (8760, 4.821865e-3)]
)
def test_tests_that_take_time(interval, pfd):
    unit = valve(rate=1e-6, test_interval=interval, test_duration=4)
    sheets = plant(unit, barriers=[{"barrier": "VALVE", "mission_time": interval}])
    assert first_barrier(sheets)["pfd_avg"] == pytest.approx(pfd, rel=1e-6)


@pytest.mark.parametrize(("rate", "duration"), [(1e-6, 4), (1e-4, 1)])
def test_the_best_interval_is_the_square_root_of_twice_the_duration_over_the_rate(rate, duration):
    (row,) = verified(plant(valve(rate=rate, test_duration=duration)))["test_intervals"]
    assert row["best_interval"] == pytest.approx(math.sqrt(2 * duration / rate), rel=0.01)
    assert row["lowest_pfd"] == pytest.approx(math.sqrt(2 * duration * rate), rel=0.01)


@pytest.mark.parametrize("target", [1e-4, 5e-3, 3e-2])
def test_the_advised_interval_just_meets_the_target(target):
    """Both units' intervals, and the time between their tests, change in proportion."""

    def with_interval(interval):
        return plant(
            valve("A", 1e-5, test_interval=interval),
            valve("B", 1e-5, test_interval=interval, tested_at=interval / 2),
            valve("C", 1e-6, test_interval=interval / 2),
            barriers=[{"barrier": "TOP", "target_pfd": target}],
            Gates=gates(["TOP", "or", "PAIR, C"], ["PAIR", "and", "A, B"]),
        )

    shorter, row = verified(with_interval(YEAR))["test_intervals"]
    assert (row["units"], row["test_interval"], row["best_interval"]) == (["A", "B"], YEAR, None)
    assert shorter["interval_for_target"] == pytest.approx(row["interval_for_target"] / 2)
    summary = hazardcast.barriers(frames(with_interval(YEAR))).summary
    assert re.search(r"of C every .* \(now 4,380\) and of A and B every .* \(now 8,760\)", summary)
    assert first_barrier(with_interval(row["interval_for_target"]))["meets_target"]
    assert not first_barrier(with_interval(row["interval_for_target"] * 1.002))["meets_target"]


def test_no_interval_is_advised_if_the_part_that_no_test_finds_is_too_large():
    sheets = plant(valve(test_coverage=0.8), barriers=[{"barrier": "VALVE", "target_sil": 2}])
    assert verified(sheets)["test_intervals"][0]["interval_for_target"] is None
    summary = hazardcast.barriers(frames(sheets)).summary
    assert "No test interval meets the target, because the PFDavg stays above 1.7e-2" in summary


def test_hourly_tests_for_ten_years_are_refused_at_their_cell():
    sheets = plant(valve(partial_test_interval=1, partial_test_coverage=0.5))
    message = refusal(hazardcast.barriers, frames(sheets))
    assert "cell E2: VALVE would be tested over 20,000 times" in message


def test_barriers_that_share_units_keep_one_schedule():
    """TWIN is in no barrier, but its test clears the common cause. B links two barriers."""
    sheets = plant(
        *(valve(name, tested_at=5000) for name in ("A", "B", "C", "TWIN")),
        valve("OTHER", tested_at=100),
        barriers=[{"barrier": "FIRST"}, {"barrier": "SECOND"}, {"barrier": "C"}],
        Gates=gates(["FIRST", "and", "A, B"], ["SECOND", "or", "B"]),
        Groups=[["group", "events", "common cause"], ["pair", "C, TWIN", 1]],
    )
    assert verified(sheets)["barriers"][2]["pfd_avg"] == pytest.approx(downtime(2e-6, YEAR) / YEAR)
    sheets["Events"] = sheet(valve("A"), valve("B", tested_at=YEAR / 2), valve("C"), valve("TWIN"))
    alone = sheets | {"Barriers": sheets["Barriers"][:2]}
    assert first_barrier(sheets)["pfd_avg"] == first_barrier(alone)["pfd_avg"]


def test_the_stricter_of_two_targets_counts():
    barriers = [{"barrier": "VALVE", "target_sil": 2, "target_pfd": 5e-3}]
    row = first_barrier(plant(valve(), barriers=barriers))
    assert (row["sil"], row["target_pfd"], row["meets_target"]) == (2, 5e-3, False)


def test_the_advised_interval_is_rounded_down():
    target = downtime(2e-6, MISSION / 16) / (MISSION / 16)
    sheets = plant(valve(), barriers=[{"barrier": "VALVE", "target_pfd": target}])
    assert (
        "just meets its target with proof tests every 5,470 hours"
        in hazardcast.barriers(frames(sheets)).summary
    )


def warnings_of(sheets):
    return " ".join(verified(sheets)["warnings"])


def test_likely_mistakes_get_a_warning_and_a_sound_design_gets_none():
    def with_mission(time, **cells):
        return plant(valve(**cells), barriers=[{"barrier": "VALVE", "mission_time": time}])

    assert warnings_of(with_mission("15 years")) == ""
    assert "cell B2: the mission of VALVE is only 15 hours" in warnings_of(with_mission(15))
    assert "rare for a real" in warnings_of(with_mission(MISSION, rate=0.013))
    assert "rare for a real" in warnings_of(with_mission(MISSION, test_interval=24))
    # Over one whole cycle, PFDavg is about 3.8e-7 × 61,320 / 2.
    seven_years = with_mission(MISSION, rate=3.8e-7, test_interval="7 years")
    assert "Over whole cycles, the PFDavg is 1.16e-2 for VALVE" in warnings_of(seven_years)


def test_each_input_of_an_or_gate_is_a_subsystem():
    sheets = plant(
        *(fixed(name, 0.1) for name in "ABC"),
        barriers=[{"barrier": "TOP"}, {"barrier": "PAIR"}],
        Gates=gates(["TOP", "or", "PAIR, C, BYPASS"], ["PAIR", "and", "A, B"], ["BYPASS", "never"]),
    )
    rows = [tuple(row.values()) for row in verified(sheets)["subsystems"]]
    assert rows == [("TOP", "PAIR", pytest.approx(0.01), 1), ("TOP", "C", pytest.approx(0.1), 0)]
