"""Numbers, dates and statuses as people write them: the right value, or an error at the cell."""

from datetime import date, datetime, time

import pytest

import hazardcast
from tests.support.gauges import GAUGES, RIGHT, probability, reading
from tests.support.helpers import TODAY, fixed_events, frame, frames, refusal, worked, write_book


@pytest.mark.parametrize(
    ("written", "value"),
    [
        *[
            ("0,33", 0.33),
            ("1 250,5", 1250.5),
            ("1,5E-05", 1.5e-5),
            ("1\u00a0250", 1250),
            ("\u22123,5", -3.5),
        ],
        *[
            (" 5.2 ", 5.2),
            ("5.2 mm/s", 5.2),
            ("5,2MM/S", 5.2),
            ("1,250.5", 1250.5),
            ("1.250,5", 1250.5),
            ("0,250", 0.25),
        ],
        *[("1,250,000", 1250000), ("'7", 7), ("+.5", 0.5), ("=1/4", 0.25), ("1'250.5", 1250.5)],
    ],
)
def test_numbers_as_people_write_them(read, written, value):
    assert reading(read([["x"], [written]]))["reading"] == value
    assert reading(hazardcast.forecast(frames(GAUGES), readings={"x": written}))["reading"] == value
    assert (
        reading(hazardcast.forecast(frames(GAUGES), frame([["x"], [written]])))["reading"] == value
    )


@pytest.mark.parametrize(
    "written",
    ["5.2 in/s", "1,25,0", "1 2", "5²", "4-5", "<5", "1e999", "1_0", "5%", "1.2.3", "TRUE"],
)
def test_what_is_not_a_number_is_refused(read, written):
    assert "cell A2" in refusal(read, [["x"], [written]])


@pytest.mark.parametrize(
    ("log", "value"),
    [
        ("x;y\n1,250;0,5", 1.25),
        ('x,y\n"1,250",0.5', 1250),
        ("x;y\n1.250;0,5", 1250),
        ("x,y\n1.250,5", 1.25),
        ("x;y\n1,250;5", None),
        ("x;y\n1.250;5", None),
        ("x;y;wet\n1,250;0,5;0.5", None),
    ],
)
def test_a_separator_follows_the_other_numbers(read, log, value):
    if value:
        assert reading(read(log))["reading"] == value
    else:
        assert "cell A2" in (message := refusal(read, log))
        assert "ambiguous" in message


def test_life_data_keeps_its_own_unit_only_if_every_time_has_it():
    assert (
        hazardcast.fit(frame([["time (cycles)"], [10], [30]]), laws="exponential").table["rate"][0]
        == 0.05
    )
    assert 'not "x5"' in refusal(hazardcast.fit, frame([["time"], ["10x5"], [30]]))


def test_percentages(read):
    for log, formats in (
        ([["wet"], ["20%"]], None),
        ([["wet"], [0.2]], {"S!A2": "0%"}),
        ([["Wet (%)"], [20]], None),
    ):
        assert reading(read(log, formats), "wet")["reading"] == 20
    assert probability(frames(GAUGES | {"Events": fixed_events(E="5%")})) == 0.05
    levels = [*GAUGES["Levels"][:5], ["wet", "dry", "0%", "80 %"], ["wet", "damp", "80%"]]
    assert (
        reading(read([["wet"], [50]], model=GAUGES | {"Levels": levels}), "wet")["level"] == "dry"
    )


def test_a_time_column_that_is_the_clock(read):
    for log in (
        "date,time,x\n2026-03-01,08:00,1",
        [["date", "time", "x"], [date(2026, 3, 1), time(8), 1]],
        [["time", "x"], [datetime(2026, 3, 1, 8), 1]],
    ):
        row = read(log).table.iloc[0]
        assert (row["situation"], row["operating_time"]) == ("2026-03-01 08:00", 0)
    assert "operating time is missing" in refusal(
        read, "date,time,vibration\n2026-03-01,08:00,1", model=worked()
    )
    assert read("time,x\n8000,1").table["operating_time"][0] == 8000


@pytest.mark.parametrize(
    ("cell", "missing"), [("None", False), ("NA", False), ("n/a", True), ("-", True), ("", True)]
)
def test_a_levels_own_name_is_never_missing(read, cell, missing):
    assert read(f"x,y,wet\n{cell},1,1").table["flags"][0] == "no reading of x" * missing


def test_numbers_formatted_as_dates_or_times(read, tmp_path):
    formats = {"Events!C3": "yyyy-mm-dd", "Events!D2": "dd.mm.yyyy", "Events!F4": "h:mm"}
    assert probability(write_book(tmp_path / "m.xlsx", worked(), formats), frame(TODAY)) == RIGHT
    for cell, number_format in (("36:00", "@"), (1.5, "[h]:mm"), (36, "yyyy-mm-dd"), (36, "h:mm")):
        assert (
            read([["interval", "x"], [cell, 1]], {"S!A2": number_format}).table["interval"][0] == 36
        )
    assert "turned what was typed into the date" in refusal(
        read, [["x"], [46058]], {"S!A2": "d-mmm"}
    )


@pytest.mark.parametrize(
    "column",
    [
        *(
            [written]
            for written in (
                "2026-03-01",
                "01.03.2026",
                "1.3.26",
                "1 Mar 2026",
                "March 1, 2026",
                "1 марта 2026 г.",
                "2026/03/01",
            )
        ),
        *(
            [written]
            for written in (date(2026, 3, 1), 46082, "2026-03-01T00:00:00Z", "01-Mar-26 12:00 AM")
        ),
        ["01/03/2026", "13/03/2026"],
        ["03/01/2026", "03/13/2026"],
    ],
)
def test_dates(read, column):
    assert read([["date", "x"], *([cell, 1] for cell in column)]).table["date"][0] == datetime(
        2026, 3, 1
    )


@pytest.mark.parametrize(
    ("cell", "expected"), [("01/03/2026", "ambiguous"), ("31.02.2026", "not a date")]
)
def test_dates_that_are_refused(read, cell, expected):
    assert expected in refusal(read, f"date,x\n{cell},1")


@pytest.mark.parametrize(
    "statuses", [("F", "S"), ("failure", "Suspended"), (1, 0), ("failed", "censored")]
)
def test_statuses(statuses):
    rows = [["time", "status"], [100, statuses[0]], [300, statuses[1]]]
    assert hazardcast.fit(frame(rows), laws="exponential").table["rate"][0] == pytest.approx(
        1 / 400
    )
