"""A barrier's PFDavg as operated, and its causes, against closed forms."""

from datetime import datetime, timedelta

import pytest

import hazardcast
from tests.support.helpers import cut_sets, frame, frames, refusal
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
from tests.support.working_plant import rated, settings, sheet

RATE = 2e-6
DESIGN = downtime(RATE, YEAR) / YEAR
CAUSES = ("from_outages", "from_conditions", "from_late_tests", "from_ageing", "from_test_time")


def trip(*others, unit=None, **sheets):
    return plant(
        unit or valve(),
        *others,
        barriers=[{"barrier": "TRIP", "target_sil": 2}],
        Gates=gates(["TRIP", "or", "VALVE, BYPASS"], ["BYPASS", "never"]),
        Levels=[["factor", "level"], ["air", "normal"], ["air", "low"]],
        Corrections=[["event", "factor", "level", "correction"], ["VALVE", "air", "low", 4]],
        **sheets,
    )


def entry(time, what, unit="VALVE", **cells):
    return {"operating_time": time, "unit": unit, "what": what, **cells}


def reading(time, air="normal", **cells):
    return {"operating_time": time, "air": air, **cells}


@pytest.fixture
def recorded(tmp_path):
    def record(sheets, *tables):
        path = tmp_path / "plant.db"
        hazardcast.load(path, frames(sheets))
        hazardcast.record(path, *(frame(sheet(*rows)) for rows in tables))
        return path

    return record


def causes_of(answer):
    """Return the causes that are not 0, after checking that they add up."""
    (row,) = answer["as_operated"]
    assert row["pfd_avg"] + sum(row[c] for c in CAUSES) == pytest.approx(row["pfd_operated"])
    assert row["pfd_operated"] == answer["barriers"][0]["pfd_operated"]
    return {cause: row[cause] for cause in CAUSES if row[cause]}


def test_a_year_as_designed_has_no_difference(recorded):
    tests = [entry(year * YEAR, "tested") for year in (1, 2, 3)]
    answer = verified(recorded(trip(), [reading(0)], tests))
    assert (answer["from"], answer["to"]) == (2 * YEAR, 3 * YEAR)
    assert answer["barriers"][0]["pfd_operated"] == pytest.approx(DESIGN)
    assert (causes_of(answer), answer["barriers"][0]["verdict"]) == ({}, "meets")


@pytest.mark.parametrize("route", ["gate", "event", "switch", "log"])
def test_a_bypass_counts_by_every_route(route, recorded):
    readings, journal = [reading(0), reading(YEAR)], [entry(0, "tested")]
    if route in ("gate", "event"):
        journal.append(entry(1000, "out", "TRIP" if route == "gate" else "VALVE", until=1100))
    elif route == "switch":
        readings += [reading(1000, BYPASS="on"), reading(1100, BYPASS="off")]
    else:
        readings += [reading(1000, out_of_service="TRIP"), reading(1100)]
    answer = verified(recorded(trip(), readings, journal))
    added = (100 - downtime(RATE, 1100) + downtime(RATE, 1000)) / YEAR
    assert causes_of(answer) == pytest.approx({"from_outages": added})
    assert answer["as_operated"][0]["time_lost"] == pytest.approx(100)
    (row,) = answer["barriers"]
    assert (row["meets_target"], row["meets_target_operated"]) == (True, False)
    assert (row["verdict"], row["sil"], row["sil_operated"]) == ("fails as operated", 2, 1)


@pytest.mark.parametrize("also_in_the_events_sheet", [None, YEAR + 6000])
def test_a_late_test(recorded, also_in_the_events_sheet):
    sheets = trip(unit=valve(tested_at=also_in_the_events_sheet))
    path = recorded(sheets, [reading(0)], [entry(0, "tested"), entry(YEAR + 6000, "tested")])
    late = downtime(RATE, YEAR + 6000) - downtime(RATE, YEAR) + downtime(RATE, YEAR - 6000)
    answer = verified(path, start=YEAR, end=2 * YEAR)
    assert causes_of(answer) == pytest.approx({"from_late_tests": late / YEAR - DESIGN})


def test_a_test_that_is_never_made(recorded):
    path = recorded(trip(), [reading(0), reading(3 * YEAR)], [entry(YEAR, "tested")])
    missed = (downtime(RATE, 2 * YEAR) - downtime(RATE, YEAR)) / YEAR
    answer = verified(path)
    assert causes_of(answer) == pytest.approx({"from_late_tests": missed - DESIGN})
    assert any("overdue" in text for text in answer["warnings"])


def test_missed_partial_tests(recorded):
    unit = valve(partial_test_interval=730, partial_test_coverage=1)
    path = recorded(trip(unit=unit), [reading(0), reading(YEAR)], [entry(730, "partially tested")])
    missed = (downtime(RATE, 730) + downtime(RATE, YEAR - 730)) / YEAR
    expected = {"from_late_tests": missed - downtime(RATE, 730) / 730}
    assert causes_of(verified(path)) == pytest.approx(expected)


def test_bad_conditions(recorded):
    answer = verified(recorded(trip(), [reading(0, "low"), reading(YEAR, "low")]))
    expected = {"from_conditions": downtime(4 * RATE, YEAR) / YEAR - DESIGN}
    assert causes_of(answer) == pytest.approx(expected)


def test_bad_conditions_years_ago_remain_in_the_part_that_no_test_finds(recorded):
    readings = [reading(0), reading(YEAR, "low"), reading(2 * YEAR), reading(10 * YEAR)]
    answer = verified(recorded(trip(unit=valve(test_coverage=0)), readings))
    aged = (downtime(RATE, MISSION) - downtime(RATE, 9 * YEAR)) / YEAR
    worse = (downtime(RATE, 13 * YEAR) - downtime(RATE, 12 * YEAR)) / YEAR
    design = downtime(RATE, MISSION) / MISSION
    expected = {"from_conditions": worse - aged, "from_ageing": aged - design}
    assert causes_of(answer) == pytest.approx(expected)


def test_a_renewal_clears_a_lasting_event_which_is_hidden_since_then(recorded):
    sheets = trip(unit=rated("VALVE", RATE))
    path = recorded(sheets, [reading(0), reading(5 * YEAR)], [entry(2 * YEAR, "renewed")])
    expected = (downtime(RATE, 3 * YEAR) - downtime(RATE, 2 * YEAR)) / YEAR
    assert verified(path)["barriers"][0]["pfd_operated"] == pytest.approx(expected)


def test_the_time_that_the_design_allows_for_tests_is_not_counted_again(recorded):
    answer = verified(recorded(trip(unit=valve(test_duration=8)), [reading(0), reading(YEAR)]))
    assert causes_of(answer) == pytest.approx({"from_test_time": -(1 - DESIGN) * 8 / YEAR})


def test_the_test_of_a_twin_outside_the_barrier_clears_the_common_cause(recorded):
    """With β = 1, the barrier is just the common-cause event."""
    group = [["group", "events", "common cause"], ["pair", "VALVE, TWIN", 1]]
    sheets = trip(valve("TWIN"), Groups=group)
    path = recorded(sheets, [reading(0), reading(YEAR)], [entry(YEAR / 2, "tested", "TWIN")])
    expected = 2 * downtime(RATE, YEAR / 2) / YEAR
    assert verified(path)["barriers"][0]["pfd_operated"] == pytest.approx(expected)


def test_a_span_in_dates_and_a_log_that_is_not_recorded():
    started = datetime(2020, 1, 1)
    log = frame([["date", "air"], [started, "low"], [started + timedelta(days=800), "low"]])
    model = frames(trip(Settings=settings(started=started)))
    result = hazardcast.barriers(
        model, log, start="2020-01-01", end=started + timedelta(hours=2000)
    )
    assert result.table["pfd_operated"][0] == pytest.approx(downtime(4 * RATE, 2000) / 2000)


def test_a_span_that_the_record_does_not_cover_gets_a_warning(recorded):
    path = recorded(trip(), [reading(20_000), reading(21_000)])
    assert any("7,760 hours at the start" in text for text in verified(path)["warnings"])
    later = verified(path, start=20_000, end=23_000)["warnings"]
    assert any("2,000 hours at the end" in text for text in later)
    assert not any(
        "Nothing is recorded" in text for text in verified(path, start=20_000)["warnings"]
    )
    assert any("no journal entries" in text for text in verified(trip(), end=YEAR)["warnings"])
    assert "--to" in refusal(hazardcast.barriers, path, start=5000, end=4000)


def test_a_test_before_the_span_sets_the_schedule_and_is_not_late(recorded):
    path = recorded(trip(), [reading(0)], [entry(1000, "tested"), entry(1000 + YEAR, "tested")])
    expected = (downtime(RATE, 5000) - downtime(RATE, 1000)) / 4000 - DESIGN
    assert causes_of(verified(path, start=2000, end=6000)) == pytest.approx(
        {"from_ageing": expected}
    )


def test_a_common_cause_of_lasting_events_is_hidden_since_they_were_new(recorded):
    group = [["group", "events", "common cause"], ["pair", "VALVE, TWIN", 1]]
    sheets = trip(rated("TWIN", RATE), unit=rated("VALVE", RATE), Groups=group)
    expected = (downtime(RATE, 5 * YEAR) - downtime(RATE, 4 * YEAR)) / YEAR
    path = recorded(sheets, [reading(0), reading(5 * YEAR)])
    assert verified(path)["barriers"][0]["pfd_operated"] == pytest.approx(expected)


def test_a_load_follows_each_reading_within_one_level(recorded):
    sheets = plant(
        {"event": "VALVE", "model": "load"},
        Levels=[
            ["factor", "level", "from", "to"],
            ["heat", "normal", 0, 100],
            ["heat", "hot", 100, 200],
        ],
        Loads=sheet(
            {"event": "VALVE", "parameter": "heat", "factor": "heat", "susceptibility": 80}
        ),
    )
    log = [
        {"operating_time": time, "heat": heat} for time, heat in ((0, 10), (750, 90), (1000, 90))
    ]
    assert verified(recorded(sheets, log))["barriers"][0]["pfd_operated"] == pytest.approx(0.25)


def test_what_the_record_cannot_show_gets_a_warning(recorded):
    unit = valve(test_interval=2 * YEAR, test_coverage=0.9)
    journal = [
        entry(YEAR, "failed", until=YEAR + 1),
        entry(12 * YEAR, "failed", until=12 * YEAR + 1),
    ]
    path = recorded(trip(unit=unit), [reading(0), reading(13 * YEAR)], journal)
    expected = ("has a failure of", "no proof test of", "shorter than the test", "are older than")

    def warned(**span):
        return [text in " ".join(verified(path, **span)["warnings"]) for text in expected]

    assert warned() == [True] * 4
    assert warned(start=2 * YEAR, end=4 * YEAR) == [False, True, False, False]


def test_the_evidence_has_every_route_and_the_outages_open_at_the_start(recorded):
    readings = [reading(0), reading(50, BYPASS="on"), reading(60, BYPASS="off")]
    readings += [reading(90, BYPASS="on"), reading(200, BYPASS="off")]
    readings += [reading(300, out_of_service="TRIP"), reading(400)]
    journal = [entry(10, "tested"), entry(80, "out", until=150, ref="P-7"), entry(250, "tested")]
    path = recorded(trip(valve("OTHER")), readings, [*journal, entry(260, "tested", "OTHER")])
    rows = hazardcast.barriers(path, start=100).tables["evidence"]
    assert rows[["operating_time", "unit", "what", "ref"]].to_numpy().tolist() == [
        [80, "VALVE", "out", "P-7"],
        [90, "BYPASS", "switch turned", ""],
        [250, "VALVE", "tested", ""],
        [300, "TRIP", "out", ""],
    ]


def test_a_bypass_can_lose_the_required_rrf_within_the_target(recorded):
    sheets = plant(
        valve(),
        demand(),
        barriers=[{"barrier": "VALVE", "target_sil": 1}],
        Accidents=[["accident", "tolerable per year"], ["TOP", 1e-3]],
        Cut_sets=cut_sets("DEMAND, VALVE"),
    )
    path = recorded(sheets, [entry(1000, "out", until=1072), entry(YEAR, "tested")])
    (row,) = verified(path)["barriers"]
    assert (row["meets_target_operated"], row["verdict"]) == (True, "fails as operated")
    assert verified(path, end=900)["barriers"][0]["verdict"] == "meets"
