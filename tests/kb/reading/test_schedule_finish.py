"""A job's finish decides how long it lasts, milestones are skipped, and names may repeat."""

import json
from datetime import datetime

import pytest

import hazardcast
from tests.support.helpers import frame, frames, refusal, write_book, write_text
from tests.support.working_plant import answer, settings, tank

HEADER = ["job", "duration", "start", "finish", "out of service", "latest"]
GOOD = ["first", 8, 100, None, "POWER"]


def plant():
    stated = {"time zone": "Europe/Berlin"}
    return tank() | {"Settings": settings(method="hazard", started="2026-01-01", **stated)}


def assess(*rows, header=HEADER):
    """Return each job's duration by its id, and all the warnings as one text."""
    document = answer("profile", plant(), schedule=frame([header, *rows]))
    return {job["job"]: job["duration"] for job in document["jobs"]}, "\n".join(
        document["warnings"]
    )


@pytest.mark.parametrize(
    ("duration", "start", "finish", "hours"),
    [
        ("24 hrs", "2026-04-10 08:00", "2026-04-14 17:00", 4 * 24 + 9),
        (5, "2026-04-13", "2026-04-17", 5 * 24),
        (None, "2026-04-13", "2026-04-13", 24),
        ("a week or so", "2026-04-13 08:00", "2026-04-13", 16),
        (None, "2026-04-13 08:00", "2026-04-14 00:00", 16),
        (0, "2026-04-13", "2026-04-14", 48),
        (0, "2026-04-13 08:00", "2026-04-13 09:00", 1),
        (None, 100, 130, 30),
        ("8 h", "2026-04-13 08:00", "2026-04-13 16:00", 8),
        # Summer time begins on 29 March, and ends on 25 October.
        (None, "2026-03-29", "2026-03-29", 23),
        (None, datetime(2026, 10, 25), datetime(2026, 10, 25), 25),
        ("2 wks", 100, None, 2 * 7 * 24),
        ("3 edays", 100, "-", 3 * 24),
        ("5ehrs", 100, None, 5),
        ("30 emins", 100, None, 0.5),
    ],
)
def test_how_long_a_job_lasts(duration, start, finish, hours):
    jobs, warnings = assess(["A", duration, start, finish, "POWER"])
    assert jobs == {"A": pytest.approx(hours)}
    assert "cell" not in warnings


def test_a_sheet_needs_no_duration_and_its_header_may_give_a_zone():
    header = ["job", "Start date (UTC+2)", "End date (UTC)", "out of service"]
    assert assess(["A", "2026-04-13", "2026-04-13", "POWER"], header=header)[0] == {"A": 26}


@pytest.mark.parametrize(
    ("row", "hours", "expected"),
    [
        (["A", "1 day?", "2026-04-13 08:00", "2026-04-13 17:00"], 9, "B2: the duration is longer"),
        (["A", "2 days?", 100, None], 48, "B2: the job is taken to last 48 hours with no break"),
        (["A", None, datetime(2026, 4, 13, 16), datetime(2026, 4, 14)], 32, "D2: the job is taken"),
    ],
)
def test_a_doubtful_length_gets_a_warning(row, hours, expected, tmp_path):
    book = write_book(tmp_path / "jobs.xlsx", {"Schedule": [HEADER, [*row, "POWER"]]})
    document = answer("profile", plant(), schedule=book)
    assert document["jobs"][0]["duration"] == hours
    assert any(expected in warning for warning in document["warnings"])


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (["A", 8, 100, 90], "D3: the job finishes before it starts"),
        (["A", 0, "2026-04-13", "2026-04-12"], "D3: the job finishes before it starts"),
        (["A", 8, None, 200], "D3: the job has a finish, but no start"),
        (["A", None, 100, "soon"], 'D3: "soon" is neither a date'),
        (["A", None, "soon", 100], 'C3: "soon" is neither a date'),
        (["A", None, 100, "31.12.9999"], "D3: "),
        (["A", 1, 100, 120, "POWER", 110], "F3: the job takes 20 hours, and does not fit"),
        (["A", "n/a", 100, None], "B3: duration is blank"),
        (["A", 0, 100, None, "POWER"], "B3: duration cannot be 0"),
    ],
)
def test_an_error_is_named_once_by_its_cell(row, expected):
    schedule = frame([HEADER, GOOD, row])
    (message,) = refusal(hazardcast.profile, frames(plant()), schedule=schedule).splitlines()
    assert expected in message


def test_milestones_are_counted_and_skipped():
    jobs, warnings = assess(
        ["equal", None, "2026-04-13 08:00", "2026-04-13 08:00"],
        ["zero", "0 days", "2026-04-13", None],
        GOOD,
        ["same day", "0 days?", "2026-04-13 08:00", "2026-04-13"],
        ["only a finish", 0, None, "2026-04-13"],
        ["with a unit", 0, "2026-04-13", "2026-04-13", "VALVE"],
    )
    assert jobs == {"first": 8}
    assert "Skipped 5 milestones: row 2, row 3, row 5, row 6 and row 7." in warnings
    assert (
        warnings.count(", cell ") == 2 and 'A7: "with a unit" lasts no operating time' in warnings
    )


def test_a_schedule_of_milestones_is_refused():
    schedule = frame([HEADER, ["A", 0, 100]])
    assert "no jobs" in refusal(hazardcast.profile, frames(plant()), schedule=schedule)


def test_repeated_names_get_distinct_ids():
    names = ["Inspect", "Inspect (row 4)", "inspect", "Paint"]
    jobs, _ = assess(*([name, n, 100 * n, None, "POWER"] for n, name in enumerate(names, 1)))
    assert jobs == {
        "Inspect (row 2)": 1,
        "Inspect (row 4)": 2,
        "inspect (row 4) (row 4)": 3,
        "Paint": 4,
    }


def test_a_schedule_with_a_finish_is_told_from_life_data(tmp_path):
    jobs = write_text(tmp_path / "a.csv", "job,start,finish\nA,2026-04-13,2026-04-14\n")
    assert "--schedule" in refusal(hazardcast.load, tmp_path / "plant.db", jobs)
    rows = [[n, "2025-01-01", f"2025-0{n + 1}-01", 90 * n] for n in (1, 2, 4)]
    lives = frame([["job", "start date", "end date", "time"], *rows])
    assert len(hazardcast.fit(lives, laws="exponential").table) == 1


@pytest.mark.parametrize("header", [["Task", "Begins"], ["Name", "Duration", "Start"]])
def test_an_unknown_export_is_offered_a_mapping(header):
    schedule = frame([header, ["A", 8, 100][: len(header)]])
    assert "template mapping" in refusal(hazardcast.profile, frames(plant()), schedule=schedule)


def test_a_finish_counts_only_the_time_that_the_plant_ran(tmp_path):
    hazardcast.load(store := tmp_path / "tank.db", frames(plant()))
    meter = [["2026-01-11", 240, "normal"], ["2026-01-21", 240, "normal"]]
    hazardcast.record(store, frame([["date", "operating time", "air"], *meter]))

    def profile(*rows):
        return hazardcast.profile(store, schedule=frame([HEADER, *rows]))

    across = ["across", None, "2026-01-10", "2026-01-21", "POWER"]
    result = profile(across, ["inside", None, "2026-01-12", "2026-01-13", "VALVE"])
    assert {job["duration"] for job in json.loads(result.to_json())["jobs"]} == {48}
    assert any('"inside" lasts no operating time' in warning for warning in result.warnings)
    assert "before it starts" in refusal(profile, ["A", None, "2026-01-15", "2026-01-12"])


@pytest.mark.parametrize(("column", "cell"), [("sets", "air=low"), ("then", "tested")])
def test_a_milestone_with_any_effect_gets_its_own_warning(column, cell):
    header = ["job", "start", "finish", column]
    _, warnings = assess(["A", 100, 108], ["B", 100, 100, cell], header=header)
    assert '"B" lasts no operating time' in warnings
