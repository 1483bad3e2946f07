"""The risk profile over a time span, and the risk that scheduled jobs add."""

import math
from datetime import datetime

import numpy as np
import openpyxl
import pytest

import hazardcast
from tests.support.helpers import (
    cut_sets,
    frame,
    frames,
    refusal,
    run,
    run_json,
    sheet_text,
    worked,
    write_book,
    write_text,
)
from tests.support.working_plant import answer, fixed, rated, settings, sheet, tank

MONTH = {"start": 16000, "end": 16720}


def close(value, rel=1e-5):
    return pytest.approx(value, rel=rel, abs=0)


def job(name, duration, **cells):
    return {"job": name, "duration": duration, **cells}


def judged(sheets, *jobs, **options):
    return answer("profile", sheets, schedule=frame(sheet(*jobs)), **options)


def guarded(**options):
    """Demands at 1e-3 an hour, or 3 times that when busy, on a guard tested every 1,000 hours."""
    return {
        "Settings": settings(method="hazard", **options),
        "Levels": [["factor", "level"], ["work", "calm"], ["work", "busy"]],
        "Events": sheet(
            rated("DEMAND", 1e-3, behaviour="initiator"), rated("GUARD", 1e-5, test_interval=1000)
        ),
        "Cut sets": cut_sets("DEMAND, GUARD"),
        "Corrections": [["event", "factor", "level", "correction"], ["DEMAND", "work", "busy", 3]],
    }


def unguarded(begin, end):
    """Return the integral of the guard's unavailability, 1 − exp(−λt), for t since its test."""
    return end - begin + (math.exp(-1e-5 * end) - math.exp(-1e-5 * begin)) / 1e-5


def readings(*rows):
    return frame([["operating time", "work"], *rows])


def test_the_tanks_two_harmless_jobs_are_unsafe_together(tmp_path):
    model, report = write_book(tmp_path / "tank.xlsx", tank()), tmp_path / "report.xlsx"
    text = "job,duration,start,out of service\nA,24,16100,SWITCH_1\nB,1 day,16112,switch 2\n"
    span = ("profile", model, "--from", 16000, "--to", 16720)
    assert run_json(*span)["totals"][0]["cumulative"] == close(1.756485e-5)
    scheduled = (*span, "--schedule", write_text(tmp_path / "jobs.csv", text))
    document = run_json(*scheduled)
    assert [row["added"] for row in document["jobs"]] == [close(1.866644e-6), close(1.869607e-6)]
    assert [row["verdict"] for row in document["jobs"]] == ["over", "over"]
    assert [(o["jobs"], o["added"]) for o in document["overlaps"]] == [
        (["A", "B"], close(7.008357e-5))
    ]
    assert document["totals"][0]["baseline"] == close(1.756485e-5)
    assert document["totals"][0]["cumulative"] == close(1.756485e-5 + 7.008357e-5)
    run(*scheduled, "-o", report)
    book = openpyxl.load_workbook(report)
    assert book.sheetnames[:2] == ["Summary", "Jobs"]
    assert book["Jobs"]._images
    assert "Keep A and B apart" in sheet_text(report, "Summary")
    assert "SWITCH_1 and SWITCH_2 out of service" in sheet_text(report, "Worst periods")


def test_the_cumulative_risk_has_a_closed_form():
    log = readings([200, "calm"], [600, "busy"], [1300, "calm"], [2500, "busy"])
    document = answer("profile", guarded(), log)
    busy = unguarded(600, 1000) + unguarded(0, 300)
    whole = unguarded(200, 1000) + unguarded(0, 1000) + unguarded(0, 500)
    assert document["totals"][0]["baseline"] == close(1e-3 * whole)
    assert document["totals"][0]["cumulative"] == close(1e-3 * (whole + 2 * busy))
    (period,) = document["worst_periods"]
    assert (period["operating_time"], period["end_time"]) == (600, 1300)
    assert period["causes"] == "work: busy"
    points = {row["operating_time"]: row["per_year"] for row in document["profile"]}
    for row in answer("forecast", guarded(), log)["forecasts"]:
        assert points[row["operating_time"]] == close(row["per_year"])


def test_lasting_failures_over_a_span_are_one_forecast():
    sheets = worked(Settings=settings(method="hazard"))
    document = answer("profile", sheets, start=5000, end=8000)
    (forecast,) = answer("forecast", sheets, time=5000, interval=3000)["forecasts"]
    assert document["totals"][0]["cumulative"] == close(forecast["probability"])
    assert any("risk is overstated" in warning for warning in document["warnings"])


def test_a_saturated_published_form_gives_way_to_hazard():
    options = {"start": 20000, "end": 20720, "readings": {"vibration": "severe"}}
    document = answer("profile", worked(), **options)
    assert document["method"] == "hazard"
    assert any("saturates" in warning for warning in document["warnings"])
    assert document["totals"] == answer("profile", worked(), method="hazard", **options)["totals"]
    assert answer("profile", worked(), start=20000)["method"] == "published"


@pytest.mark.parametrize("unit", ["SWITCH_1", "VALVE", "TRIP"])
def test_a_job_of_the_allowed_length_adds_the_limit(unit):
    sheets = tank() | {"Settings": settings(method="hazard", outage_limit=4e-5)}

    def lasting(hours):
        return judged(sheets, job("A", hours, start=16100, out_of_service=unit), **MONTH)["jobs"][0]

    allowed = lasting(1)["allowed"]
    assert lasting(allowed)["added"] == close(4e-5, 1e-4)
    assert [lasting(allowed * k)["verdict"] for k in (0.99, 1.01)] == ["within", "over"]


def test_the_risk_that_a_job_adds_and_the_risk_reduction_of_its_test():
    document = judged(
        guarded(),
        job("rush", 50, start=100, sets="work=busy"),
        job("test", 10, start=190, out_of_service="GUARD", then="tested"),
        job("idle", 5, start=400, sets="work=calm"),
    )
    rush, test, idle = document["jobs"]
    assert rush["added"] == close(2e-3 * unguarded(100, 150))
    assert test["added"] == close(1e-3 * (10 - unguarded(190, 200)))
    assert test["buys"] == close(1e-3 * (unguarded(200, 920) - unguarded(0, 720)))
    assert (idle["added"], idle["allowed"], idle["verdict"]) == (0, None, "within")


def test_a_job_that_makes_the_accident_certain_is_over():
    sheets = {"Events": sheet(fixed("A", 0.01), fixed("B", 0.01)), "Cut sets": cut_sets("A, B")}
    document = judged(sheets, job("both", 1, start=10, out_of_service="A, B"), start=0, end=100)
    assert document["jobs"][0]["reason"] == "the job makes the accident certain"
    assert document["totals"][0]["cumulative"] == close(1)


def test_jobs_that_meet_but_for_rounding_do_not_overlap():
    assert 0.1 + 0.2 > 0.3
    first = job("A", 0.2, start=0.1, out_of_service="SWITCH_1")
    assert not judged(tank(), first, job("B", 1, start=0.3, out_of_service="SWITCH_2"))["overlaps"]


def test_the_default_spans():
    def span(*log, **options):
        document = answer("profile", guarded(), *log, **options)
        return document["profile"][0]["operating_time"], document["profile"][-1]["operating_time"]

    two = readings([100, "calm"], [300, "busy"])
    jobs = frame(sheet(job("A", 10, earliest=400, latest=500, out_of_service="GUARD")))
    assert span() == (0, 720)
    assert span(readings([100, "calm"])) == (100, 820)
    assert span(two) == (100, 300)
    assert span(two, start=200) == (200, 300)
    assert span(two, start=300) == (300, 1020)
    assert span(two, schedule=jobs) == (300, 500)
    assert span(schedule=jobs) == (400, 500)


def test_what_lies_outside_the_time_span_gives_a_warning():
    document = judged(
        guarded(),
        job("late", 10, start=900, out_of_service="GUARD"),
        job("astride", 10, start=495, out_of_service="GUARD"),
        start=100,
        end=500,
    )
    said = " ".join(document["warnings"])
    assert "late lies outside" in said
    assert "astride lies partly outside" in said
    assert document["jobs"][1]["added"] == close(1e-3 * (10 - unguarded(900, 910)))
    assert document["totals"][0]["cumulative"] == close(1e-3 * (5 + unguarded(100, 495)))
    early = answer("profile", guarded(), readings([300, "busy"]), start=100)
    assert any("before the first reading" in warning for warning in early["warnings"])


def test_bad_spans_are_refused():
    model = frames(guarded())
    assert "not after its start" in refusal(hazardcast.profile, model, start=500, end=100)
    assert "tests of one unit" in refusal(hazardcast.profile, model, start=0, end=1e12)


def test_dates_follow_the_plants_clock():
    sheets = guarded(started="2026-03-28", time_zone="Europe/Kyiv")
    document = judged(sheets, job("A", 2, start=datetime(2026, 3, 30), out_of_service="GUARD"))
    (row,) = document["jobs"]
    assert (row["operating_time"], row["date"]) == (47, "2026-03-30T00:00:00")  # The clocks change.
    log = frame(
        [["date", "work"], ["2026-01-01T08:00+02:00", "calm"], ["2026-01-02T08:00+02:00", "calm"]]
    )
    log["operating time"] = [0, 24]
    assert answer("profile", guarded(), log)["profile"][0]["date"] == "2026-01-01T08:00:00"


def test_cycles_have_no_year_and_still_a_chart(tmp_path):
    jobs = frame(sheet(job("A", 10, start=400, out_of_service="GUARD")))
    result = hazardcast.profile(frames(guarded(time_unit="cycles")), schedule=jobs)
    assert result.table["per_year"].isna().all()
    assert np.isfinite(result.tables["risk_over_time"]["curve_1"]).all()
    result.save(tmp_path / "report.xlsx")


def test_the_record_gives_the_past_and_its_causes(tmp_path):
    store = tmp_path / "plant.db"
    hazardcast.load(store, frames(guarded()))
    journal = [[100, "GUARD", "tested"], [200, "GUARD", "out", 210]]
    hazardcast.record(store, frame([["operating time", "unit", "what", "until"], *journal]))
    hazardcast.record(store, readings([100, "calm"], [1400, "busy"], [1500, "calm"]))
    document = run_json("profile", store)
    hidden = unguarded(0, 100) + 10 + unguarded(110, 1300) + 3 * unguarded(1300, 1400)
    assert document["totals"][0]["cumulative"] == close(1e-3 * hidden)
    causes = [period["causes"] for period in document["worst_periods"]]
    assert causes == ["GUARD out of service", "work: busy; the test of GUARD overdue"]
