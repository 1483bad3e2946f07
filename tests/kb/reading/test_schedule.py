"""A schedule of jobs is read in each of its forms, and each error names its cell."""

import json
from datetime import datetime

import openpyxl
import pytest

import hazardcast
from tests.support.helpers import frame, frames, refusal, run, write_book, write_text
from tests.support.working_plant import answer, settings, tank

HEADER = ["job", "duration", "start", "earliest", "latest", "out of service", "sets", "then"]
GOOD = ["first", 8, 100, None, None, "POWER"]


def dated_tank():
    sheets = tank() | {"Settings": settings(method="hazard", started="2026-01-01")}
    sheets["Gates"][2][2] += ", BYPASS"
    sheets["Gates"].append(["BYPASS", "never"])
    return sheets


@pytest.mark.parametrize(
    ("row", "cell", "expected"),
    [
        (["A", 8, 100, None, None, "VALV"], "F3", "Did you mean VALVE"),
        (["A", 8, 100, None, None, None, "aire=low"], "G3", "not a factor or a switch"),
        (["A", 8, 100, None, None, None, "air=lo"], "G3", "not a level of air"),
        (["A", 8, 100, None, None, None, "air"], "G3", "sets nothing"),
        (["A", 8, 100, None, None, None, "air=low; air=normal"], "G3", "set twice"),
        (["A", 8, None, 200, 100, "VALVE"], "E3", "before it can start"),
        (["A", 8, None, 100, 104, "VALVE"], "E3", "does not fit"),
        (["A", 8, 150, 100, 155, "VALVE"], "E3", "does not fit"),
        (["A", 8, 50, 100, 200, "VALVE"], "C3", "before its earliest"),
        (["A", 8, None, 100, None, "VALVE"], "D3", "open at one end"),
        (["A", 8, None, None, None, "VALVE"], "C3", "neither a start nor a window"),
        (["A", -8, 100, None, None, "VALVE"], "B3", "cannot be -8"),
        (["A", "8 kg", 100, None, None, "VALVE"], "B3", "the unit here is hours"),
        (["A", None, 100, None, None, "VALVE"], "B3", "blank"),
        (["A", 8, "soon", None, None, "VALVE"], "C3", "neither a date nor"),
        (
            ["A", 8, "2026-03-01", None, None, "VALVE"],
            "C3",
            "the operating time on this date is not known",
        ),
        (["A", 0, 100, None, None, "VALVE"], "B3", "cannot be 0"),
        (["A", 8, 100, None, None, None, None, "tested"], "H3", "none can be tested"),
        (["A", 8, 100, None, None, "TRIP", None, "renewed"], "H3", "none can be renewed"),
        (
            ["A", 8, 100, None, None, "VALVE", None, "painted"],
            "H3",
            "renewed, tested or partially tested",
        ),
    ],
)
def test_an_error_is_named_once_by_its_cell(row, cell, expected, tmp_path):
    schedule = write_book(tmp_path / "jobs.xlsx", {"Schedule": [HEADER, GOOD, row]})
    (message,) = refusal(hazardcast.profile, frames(tank()), schedule=schedule).splitlines()
    assert f"jobs.xlsx, sheet Schedule, cell {cell}: " in message
    assert expected in message


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("job,duration,start\n", "no jobs"),
        ("job,start\nA,5\n", "column for duration"),
        ("a,b\n1,2\n", "no schedule"),
        ("job,duration,start,out of servise\nA,1,5,VALVE\n", "Did you mean out of service"),
    ],
)
def test_a_file_that_is_no_schedule(text, expected, tmp_path):
    schedule = write_text(tmp_path / "jobs.csv", text)
    assert expected in refusal(hazardcast.profile, frames(tank()), schedule=schedule)


def test_every_way_of_writing_a_job_agrees(tmp_path):
    sets = "air=low; BYPASS=on"
    plain = frame([HEADER, ["A", 12, 1416, None, None, "SWITCH_1", sets, "tested"]])
    row = ["A", "0.5 days", datetime(2026, 3, 1), None, None, "switch 1", sets, "Test"]
    text = (
        "Job;Duration (days);Start;Out of service;Sets;Then\n"
        "A;0,5;01.03.2026 00:00;SWITCH_1;Air = Low, bypass = yes;tested\n"
    )
    expected = answer("profile", dated_tank(), schedule=plain)["jobs"]
    assert expected[0]["added"] == pytest.approx(12 * 0.5 / 8760 * 0.1, rel=0.01)
    for schedule in (
        write_book(tmp_path / "jobs.xlsx", {"March": [["Works"], HEADER, row]}),
        write_text(tmp_path / "jobs.csv", text),
    ):
        assert answer("profile", dated_tank(), schedule=schedule)["jobs"] == expected


@pytest.mark.parametrize("name", ["Schedule", "March"])
def test_a_schedule_in_a_model_is_no_knowledge(name, tmp_path):
    book = write_book(tmp_path / "tank.xlsx", tank() | {name: [HEADER, GOOD]})
    for result in (hazardcast.load(tmp_path / "tank.db", book), hazardcast.profile(book)):
        assert any("not used here" in warning for warning in result.warnings)
    both = hazardcast.profile(book, schedule=book)
    assert not any("not used here" in warning for warning in both.warnings)
    alone = write_book(tmp_path / "jobs.xlsx", {name: [HEADER, GOOD]})
    assert "--schedule" in refusal(hazardcast.load, tmp_path / "tank.db", alone)


def test_the_template_is_filled_in_and_read(tmp_path):
    model, path = write_book(tmp_path / "tank.xlsx", dated_tank()), tmp_path / "jobs.xlsx"
    run("template", "schedule", model, "-o", path)
    book = openpyxl.load_workbook(path)
    choices = {cell for row in book["Lists"].values for cell in row}
    assert {"switches", "TRIP", "air=low", "BYPASS=on", "renewed"} <= choices
    book["Schedule"].append(["first", None, 100, 108, None, None, "POWER"])
    book.save(path)
    document = json.loads(hazardcast.profile(model, schedule=path).to_json())
    assert [row["job"] for row in document["jobs"]] == ["first"]
    assert not document["warnings"]
    run("profile", model, "--schedule", path, "-o", path, status=1)


def test_a_date_that_lost_its_format_gets_a_warning():
    def date_warnings(number, **span):
        schedule = frame([HEADER, ["A", 1, number, None, None, "POWER"]])
        document = answer("profile", dated_tank(), schedule=schedule, **span)
        return [warning for warning in document["warnings"] if "spreadsheet" in warning]

    assert "2026-03-01" in date_warnings(46082)[0]
    assert not date_warnings(46082, start=46000)
