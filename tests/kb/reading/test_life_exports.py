"""Life data as maintenance systems export it. A constant rate is failures per time observed."""

import json
from datetime import date, time

import pytest
from scipy import stats

import hazardcast
from tests.support.helpers import (
    cut_sets,
    frame,
    frames,
    reference_data,
    refusal,
    run,
    run_json,
    write_book,
    write_text,
)


@pytest.fixture
def fit(tmp_path):
    def fitted(text, family="exponential"):
        path = write_text(tmp_path / "seals.csv", text.replace(" / ", "\n"))
        return hazardcast.fit(path, laws=family)

    return fitted


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("hours,status / 40,1 / 60,0", 1 / 100),
        ("time / 400 / 600+ / 1e+3", 2 / 2000),
        ("time / 40 h / 2 days + / 12", 2 / 100),
        ("time;status / 39,5;F / 60,5+; / 100+;S", 1 / 200),
        ("Operating_Hours / 40 / 60", 2 / 100),
        ("Life / time / 40 / 60", 2 / 100),
        ("Наработка, ч;Статус;Кол-во / 40;отказ;2 / 60;S;7", 2 / 500),
        *(
            (f"time,status,{n} / 40,F,2 / 60,S,7", 2 / 500)
            for n in ("Qty", "freq", "n", "quantity")
        ),
        ("n,time / 1,10 / 2,20 / 3,30 / 4,40", 4 / 100),
        ("entry,time / 1,10 / 2,20 / 3,30 / 4,40", 4 / 100),
        ("time,hours,count,qty / 40,7,2,9 / 60,8,1,9", 3 / 140),
        ("date,time,hours,status / 2025-01-02,07:15,40,F / 2025-03-02,16:00,60,S", 1 / 100),
        (
            "time,status,serial,volts,shift / 40,F,8812,80,1 / 60,F,311,80,2 / 100,F,97,95,1",
            3 / 200,
        ),
        ("time,frequency (Hz) / 40,50 / 60,50", 2 / 100),
        ("time,status,entry / 40,F,10 / 60,S, / 90,F,80", 2 / 100),
        ("time (hours) / 08:30 / 11:30", 2 / 20),
        ("time / 08:30 / 41:30", 2 / 50),
        ("time,installed,failed on / 40,2020-01-01,2021-01-01", 1 / 40),
        ("installed,failed on,as of / 01.03.2024,11.03.2024,31.03.2024 / 01.03.2024,,", 1 / 960),
        ("install date,failure date / 01/03/2024,21/03/2024", 1 / 480),
        ("installed,end date,status / 2024-03-01,2024-03-03,F / 2024-03-01,2024-03-09,S", 1 / 240),
        ("installed,failed,entry / 2020-01-01,2024-03-11,2024-03-01", 1 / 240),
    ],
)
def test_an_export_is_read_as_meant(fit, text, rate):
    assert fit(text).table["rate"][0] == pytest.approx(rate)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,status,pieces / 40,F,2 / 60,S,7", "cell C1: does this column say how many"),
        ("time,status,k / 40,F,1 / 50,F,1 / 60,S,35", "cell C1: does this column say how many"),
        ("time,status / 40,F / 600+,F", "cell A3: the + says"),
        ("time,status / 40, / 50,S / 600+,", "cell B2: status is blank"),
        ("time,until / 40,50 / 600+,700", "cell B3: a censored unit"),
        ("unit,time,value,limit / a,0,0,9 / a,5,2,9 / a,9+,3,9", "cell B4"),
        ("time,n / 40,1 / 50,2 / 60,3", "cell B1: does this column say how many"),
        ("time,start age / 40,10 / 60,25", "cell B1: does this column give each unit's age"),
        ("time,x / 40,0 / 60,25 / 90,70", "cell B1: does this column give each unit's age"),
        (
            "time,entry / 40,50",
            'cell B2: the unit\'s age when observation began ("entry") is 50, which is more',
        ),
        ("time,entry / 40,40", "cell B2: the unit failed at its entry age"),
        ("time,status / 07:15,F / 16:40,F", "cell A1: this column holds times of day"),
        ("time,until,count / 0,50,2 / 20,,1 / 50,,9", 'cell B4: "until" is blank'),
        ("time,until / 0,50 / 20,NULL", 'cell B3: "until" is blank'),
        ("time,until,status / 0,50,F / 50,inf,F", "cell B3: an interval with no end"),
        ("installed,failed on / 2024-03-01,2024-04-01 / 2024-03-01,", "cell B3: there is no date"),
        ("installed,failed on / 2024-03-01,2023-04-01", "cell B2: this date is before"),
        ("installed,failed on / 2024-03-01,soon", 'cell B2: "soon" is not a date'),
        ("installed,removed / 2024-03-01,2024-04-01", "cell B2: had the unit failed"),
    ],
)
def test_what_is_unclear_is_asked(fit, text, message):
    assert message in refusal(fit, text)


def by_scipy(**data):
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(**data), floc=0)
    return pytest.approx([scale, shape], rel=1e-3)


@pytest.mark.parametrize("end", ["NULL", "", "inf", "∞"])
def test_an_open_last_interval_holds_survivors(fit, end):
    table = fit(f"time,until,count / 10,50,1 / 50,80,3 / 80,{end},5", "weibull").table
    truth = by_scipy(interval=[[10, 50], *[[50, 80]] * 3], right=[80] * 5)
    assert [table["scale"][0], table["shape"][0]] == truth


def test_exact_failures_among_intervals_stay_failures(fit):
    table = fit("time,until / 10,50 / 33, / 50,80 / 97,", "weibull").table
    truth = by_scipy(interval=[[10, 50], [50, 80]], uncensored=[33, 97])
    assert [table["scale"][0], table["shape"][0]] == truth


def test_excel_times_of_day_are_not_lifetimes(tmp_path):
    rows = [["Pump", "Date", "Time", "Status"], ["a", date(2024, 5, 6), time(9, 5), "F"]]
    assert "times of day" in refusal(hazardcast.fit, write_book(tmp_path / "x.xlsx", {"S": rows}))


@pytest.mark.parametrize(
    "rows",
    [
        [["hours", "entry", "data set"], [720, 480, "seals"]],
        [
            ["installed", "watched from", "failed on", "data set"],
            [date(2024, 1, 1), date(2024, 1, 21), date(2024, 1, 31), "seals"],
        ],
    ],
)
def test_records_are_stored_in_the_models_unit(tmp_path, rows):
    model = {
        "Settings": [["setting", "value"], ["time unit", "days"]],
        "Events": [["event", "model", "data set"], ["SEAL", "exponential", "seals"]],
        "Cut sets": cut_sets("SEAL"),
        "Failures": rows,
    }
    loaded = run("load", tmp_path / "p.db", write_book(tmp_path / "m.xlsx", model))
    assert ("calendar time" in loaded.output) == (rows[0][0] == "installed")
    assert hazardcast.fit(tmp_path / "p.db", laws="exponential").table["rate"][0] == pytest.approx(
        0.1
    )


def test_a_list_of_spares_is_not_life_data():
    sheets = {"Failures": [["time"], [40]], "Spares": [["hours", "qty"], [900, 12]]}
    assert hazardcast.fit(frames(sheets), laws="exponential").table["rate"][0] == pytest.approx(
        0.025
    )


def test_the_terminal_shows_the_bounds(tmp_path):
    path = write_text(tmp_path / "a.csv", "time,entry\n31,5\n47,0\n52,20\n78,30\n90,10")
    (fitted,) = run_json("fit", path, "--law", "weibull")["fits"]
    shown = run("fit", path, "--law", "weibull", "-o", tmp_path / "a.xlsx").output
    shown += run("fit", path, "--law", "weibull").output
    assert f"shape {fitted['shape_lower']:.4g} to {fitted['shape_upper']:.4g}" in shown
    assert "Scale from" in shown


def test_the_plot_starts_where_observation_began():
    rows = [["time", "entry"], [120, 100], [150, 100], [190, 100]]
    result = hazardcast.fit(frame(rows), laws="exponential")
    plot = result.tables["plot_1"]
    assert plot["exponential"].tolist() == pytest.approx([3 * t / 160 for t in (20, 50, 90)])


def test_disks_that_entered_late():
    answers = json.loads(reference_data("conditions/answers.json").read_text())
    (truth,) = (
        answer for answer in answers if answer["file"] == "disks.csv" and not answer["levels"]
    )
    result = hazardcast.fit(reference_data("conditions/disks.csv"), laws="weibull")
    for key in ("scale", "shape", "loglik"):
        assert result.table[key][0] == pytest.approx(truth[key], rel=1e-5)
    assert any('"start_day" is not a known column' in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "text",
    [
        "hours,why / 40,leak / 60,still running",
        "hours,failure mode / 40,leak / 60,",
        "hours,status,# / 40,F,1 / 60,S,9",
    ],
)
def test_survivors_under_any_header_are_asked_about(fit, text):
    assert "name it" in refusal(fit, text).lower()


@pytest.mark.parametrize(
    "text",
    [
        "time (days),until,entry / 10,50,5 / 40,90,0 / 70,,20",
        "time,until,entry / 10 days,50,5 / 40 days,90,0 / 70 days,,20",
    ],
)
def test_a_model_and_fit_read_bare_ages_in_the_unit_of_the_lifetimes(fit, tmp_path, text):
    in_hours = fit("time,until,entry / 240,1200,120 / 960,2160,0 / 1680,,480").table["rate"][0]
    assert fit(text).table["rate"][0] == pytest.approx(24 * in_hours)
    events = write_text(tmp_path / "events.csv", "event,model,data set\nA,exponential,seals")
    in_model = hazardcast.check([events, tmp_path / "seals.csv"]).tables["lives"]["rate"][0]
    assert in_model == pytest.approx(in_hours)
