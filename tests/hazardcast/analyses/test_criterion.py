"""An accident's criterion sets its danger level, its target and its outage limit everywhere.

In this plant, a fatal accident has 5.7e-4 a year, which is 57 times its criterion. A spill has no
criterion. It is far more probable, but only "high" on the general scale.
"""

import math
import re

import numpy as np
import pytest
from scipy.stats import norm

import hazardcast
from engine.forecast.end_states import sum_sequences
from hazardcast.study import open_study
from hazardcast.study.summary import general_scale_note
from hazardcast.views.result import report_of
from hazardcast.web.common import monitor
from tests.engine.logic.test_hard_logic import shrink_limits, tangled
from tests.support.helpers import cut_sets, digits, frame, frames, refusal, run, write_book
from tests.support.served import client_of

YEAR, INTERVAL = 8760, 720
DEMAND_RATE = 0.57 / YEAR


def plant(criterion=1e-5, *, limit=None, settings=(), error_factor=None, **sheets):
    return {
        "Settings": [["setting", "value"], ["method", "hazard"], *settings],
        "Events": [
            ["event", "model", "rate", "probability", "behaviour", "error factor"],
            ["DEMAND", "exponential", DEMAND_RATE, None, "initiator", error_factor],
            ["TRIP", "fixed", None, 0.01],
            ["RELIEF", "fixed", None, 0.1],
            ["BUND", "fixed", None, 0.04],
        ],
        "Accidents": [
            ["accident", "tolerable per year", "outage limit"],
            ["SPILL"],
            ["FATAL", criterion, limit],
        ],
        "Cut sets": [
            *cut_sets("DEMAND, BUND", accident="SPILL"),
            ["FATAL", "DEMAND, TRIP, RELIEF"],
        ],
    } | {name.replace("_", " "): rows for name, rows in sheets.items()}


def levels(result):
    return dict(zip(result.table["accident"], result.table["level"], strict=True))


def lines(result):
    return [line for line in report_of(result, object).summary() if not line.heading]


def test_the_accident_over_its_criterion_is_the_headline():
    result = hazardcast.forecast(frames(plant()))
    assert levels(result) == {"SPILL": "high", "FATAL": "critical"}
    spill, fatal = result.table.to_dict("records")
    assert spill["probability"] > 30 * fatal["probability"]
    assert (fatal["mean_per_year"], fatal["tolerable_per_year"]) == (digits(5.7e-4), 1e-5)
    assert fatal["graded"] == fatal["probability"]
    # The scores run from 0.01 to 100 times the criterion.
    assert fatal["score"] == math.ceil(10 * math.log10(57 / 0.01) / 4)
    headline = lines(result)[0]
    assert headline.text.startswith("FATAL") and headline.tone == "red"
    assert "5.7e-4 a year, 57 times the criterion of 1.0e-5" in headline.text
    trace = result.tables["accident_trace"].set_index("step")["result"]
    assert trace["times the criterion"] == digits(57)
    assert "FATAL" in hazardcast.rank(frames(plant())).summary.splitlines()[0]


@pytest.mark.parametrize("interval", [None, 24, 87600])
@pytest.mark.parametrize(
    ("times", "level"),
    [
        (0.1, "minimal"),
        (0.100001, "acceptable"),
        (1, "acceptable"),
        (1.000001, "high"),
        (10, "high"),
        (10.00001, "critical"),
    ],
)
def test_a_level_includes_its_upper_limit_whatever_interval_is_asked(times, level, interval):
    result = hazardcast.forecast(frames(plant(5.7e-4 / times)), interval=interval, fail_at="high")
    assert levels(result)["FATAL"] == level
    assert result.table["reached"][1] == (times > 1)
    assert ("within the criterion" in result.summary) == (times <= 1)


def test_the_level_grades_the_expected_number_and_not_the_probability(tmp_path):
    """A hundred trips a year are 8.2 in the interval, although their probability is below 1."""
    sheets = plant(20, Cut_sets=[*cut_sets("BUND", accident="SPILL"), ["FATAL", "DEMAND"]])
    sheets["Events"][1][2], sheets["Events"][1][5] = 100 / YEAR, 1.5
    sheets["Events"][4][3] = 1e-7
    for interval in (None, 24):
        result = hazardcast.forecast(frames(sheets), interval=interval, uncertainty=True)
        assert levels(result)["FATAL"] == "high"
        assert result.table["chance_high"][1] > 0.99
    chart = result.tables["risk_over_time"].iloc[0]
    assert chart["curve_1"] == digits(5)
    assert chart["curve_1_p95"] / chart["curve_1_p5"] == digits(1.5**2, 4)
    assert chart["curve_1_p5"] < 5 < chart["curve_1_p95"] < 7.5
    hazardcast.load(base := tmp_path / "plant.db", frames(plant()))
    effects = hazardcast.load(base, frames(sheets)).tables["effects"]
    assert effects["level_after"].tolist() == ["minimal", "high"]


def test_the_level_grades_the_mean_and_not_the_present_moment():
    """A valve that was just tested has a frequency of 0 now, and λT/2 of the demands on average."""
    events = [
        ["event", "model", "rate", "behaviour", "test interval"],
        ["DEMAND", "exponential", DEMAND_RATE, "initiator"],
        ["VALVE", "exponential", 1e-7, "tested", 8760],
    ]
    sheets = plant(Events=events, Cut_sets=[*cut_sets("DEMAND", accident="SPILL")])
    sheets["Cut sets"].append(["FATAL", "DEMAND, VALVE"])
    fatal = hazardcast.forecast(frames(sheets), interval=24).table.iloc[1]
    assert (fatal["per_year"], fatal["level"]) == (0, "high")
    assert fatal["mean_per_year"] == pytest.approx(0.57 * 1e-7 * INTERVAL / 2, rel=1e-4)


def bands(*names):
    tops = [10.0**power for power in range(1 - len(names), 0)]
    return [["level", "up to"], *zip(names, [*tops, None], strict=True)]


@pytest.mark.parametrize(
    ("options", "level"),
    [
        ({"settings": [["criterion multiples", "1; 60; 100"]]}, "acceptable"),
        ({"Danger_bands": bands("go", "stop")}, "stop"),
        ({"Danger_bands": bands("go", "stop"), "criterion": 5.7e-4}, "go"),
        ({"Danger_bands": bands("go", "stop"), "settings": [["criterion multiples", 60]]}, "go"),
        ({"Danger_bands": bands(*"ABC"), "criterion": 5.7e-4}, "B"),
        ({"Danger_bands": bands(*"ABCDE")}, "D"),
    ],
)
def test_the_plant_chooses_the_names_and_the_multiples(options, level):
    assert levels(hazardcast.forecast(frames(plant(**options))))["FATAL"] == level


@pytest.mark.parametrize("multiples", ["1; 10", "1; 0.1; 10", "1; 1; 10"])
def test_wrong_multiples_are_refused(multiples):
    sheets = frames(plant(settings=[["criterion multiples", multiples]]))
    message = refusal(hazardcast.forecast, sheets)
    assert "needs 3 numbers, in increasing order" in message and "0.1; 1; 10" in message


def test_the_note_on_the_general_scale():
    def note(**options):
        return general_scale_note(open_study(frames(plant(**options)), None).model)

    # Harrington's second level ends at 1e-6 × (1e6)^0.37 = 1.66e-4 in 720 hours.
    assert '"acceptable" reaches 2.0e-3 accidents a year' in note(criterion=None)
    assert "levels of SPILL come" in note()
    assert hazardcast.forecast(frames(plant())).summary.count("general published scale") == 1
    assert not note(Danger_bands=bands("go", "stop"))
    assert not note(Accidents=[["accident", "tolerable per year"], ["SPILL", 1], ["FATAL", 1]])


def test_the_probability_of_each_level_follows_the_lognormal():
    result = hazardcast.forecast(frames(plant(5.7e-4, error_factor=10)), uncertainty=True)
    sigma = math.log(10) / norm.ppf(0.95)
    below = norm.cdf(np.log([0.1, 1, 10]) / sigma + sigma / 2)  # The stated rate is the mean.
    chances = result.table.filter(like="chance_").iloc[1].to_numpy()
    assert chances == pytest.approx(np.diff([0, *below, 1]), abs=1e-3)


def test_the_chart_puts_each_accident_in_its_own_level():
    log = frame([["situation", "operating time"], ["a", 0], ["b", 10]])
    point = hazardcast.forecast(frames(plant()), log).tables["risk_over_time"].iloc[0]
    assert point[["band_1", "band_2", "band_3"]].tolist() == [0.1, 1, 10]
    assert point["curve_1"] == digits(57)
    position = math.log10(-math.expm1(-DEMAND_RATE * 0.04 * INTERVAL) / 1e-6) / 6
    assert point["curve_2"] == digits(10 ** ((position - 0.37) / (0.63 - 0.37)), 4)


def test_the_worst_situation_is_judged_by_the_criterion():
    accidents = [
        ["accident", "tolerable per year", "damage"],
        ["SPILL", 1, 1e9],
        ["FATAL", 1e-5, 1],
    ]
    log = [["situation", "out of service"], ["no trip", "TRIP"], ["no bund", "BUND"], ["last"]]
    result = hazardcast.forecast(frames(plant(Accidents=accidents)), frame(log), time=0)
    assert "Worst situation in the log: no trip" in result.summary


def test_an_end_state_adds_its_sequences_over_the_interval_in_the_settings():
    study = open_study(frames(plant()), None, interval=24)
    forecast = study.forecaster.forecast(study.log.situations)
    arrays = {name: values for name, values in vars(forecast).items() if name != "grading"}
    parts = [
        (accident, {name: values[index] for name, values in arrays.items()})
        for index, accident in enumerate(study.forecaster.accidents)
    ]
    total = sum_sequences(parts[0][1], parts)["graded_expected"]
    assert total[0] == digits(DEMAND_RATE * INTERVAL * (0.04 + 1e-3))


def test_the_level_counts_the_cut_sets_that_an_inexact_solution_omits(monkeypatch):
    sheets = tangled("list")
    sheets["Events"][0] += ["rate", "behaviour"]
    sheets["Events"].append(["DEMAND", "exponential", None, 0.02, "initiator"])
    sheets["Cut sets"] = cut_sets(*(f"DEMAND, {events}" for _, events in sheets["Cut sets"][1:]))
    sheets["Accidents"] = [["accident", "tolerable per year"], ["TOP", 1]]
    exact = hazardcast.forecast(frames(sheets)).table["mean_per_year"][0]
    sheets["Accidents"][1][1] = 0.999 * exact
    shrink_limits(monkeypatch)
    usual, short = (
        hazardcast.forecast(frames(sheets), interval=i).table.iloc[0] for i in (None, 24)
    )
    assert (usual["solution"], usual["level"]) == ("bounds", "high")
    assert exact <= usual["mean_per_year"] <= 1.15 * exact
    assert short["mean_per_year"] == digits(usual["mean_per_year"])


def test_possibility_keeps_the_level_of_the_forecast():
    assert levels(hazardcast.possibility(frames(plant(5.7e-4))))["FATAL"] == "acceptable"
    headline = lines(hazardcast.possibility(frames(plant(1e-7))))[0]
    assert headline.text.startswith("FATAL") and headline.tone == "red"


def test_a_criterion_is_loaded_stored_and_drawn(tmp_path):
    base = tmp_path / "plant.db"
    hazardcast.load(base, write_book(tmp_path / "first.xlsx", plant(None)))
    log = frame([["situation", "operating time"], ["a", 100]])
    assert levels(hazardcast.forecast(base, log))["FATAL"] == "acceptable"
    run("forecast", base, "--fail-at", "critical")
    loaded = hazardcast.load(base, write_book(tmp_path / "second.xlsx", plant()))
    assert "from 4.68e-5 (acceptable) to 4.68e-5 (critical)" in loaded.summary
    run("forecast", base, "--fail-at", "critical", status=3)
    hazardcast.forecast(base, log)
    # The chart must not depend on the interval with which a forecast was stored.
    hazardcast.load(base, write_book(tmp_path / "third.xlsx", plant(settings=[["interval", 24]])))
    history = hazardcast.history(base, reproduce=True)
    stored = history.table.query("accident == 'FATAL' and situation == 'a'")
    assert stored["level"].tolist() == ["acceptable", "critical"]
    assert not history.warnings
    assert history.tables["risk_over_time"]["curve_1"].iloc[-1] == digits(57)


def schedule(*jobs):
    return frame([["job", "duration", "start", "out of service"], *jobs])


def test_the_profile_grades_each_accident_on_its_own_scale():
    result = hazardcast.profile(frames(plant()), schedule=schedule(["j", 1, 10, "TRIP"]), end=100)
    assert set(result.table.query("accident == 'FATAL'")["level"]) == {"critical"}
    assert result.tables["totals"]["peak_level"].tolist() == ["high", "critical"]
    assert result.tables["worst_periods"]["peak_level"].tolist() == ["critical"]
    assert "before any job: FATAL is at 5.7e-4 a year, 57 times" in result.summary
    assert next(line for line in lines(result) if "worst level" in line.text).text[:5] == "FATAL"
    at_criterion = plant(5.7e-4, settings=[["target", 0.5]])
    result = hazardcast.profile(frames(at_criterion), schedule=schedule(["j", 1, 10, "TRIP"]))
    assert "before any job" not in result.summary


@pytest.mark.parametrize(
    ("options", "limit"),
    [({}, 1e-6), ({"limit": 3e-6}, 3e-6), ({"criterion": None, "limit": 3e-6}, 3e-6)],
)
def test_each_accident_has_its_own_outage_limit(options, limit):
    sheets = frames(plant(**options, settings=[["outage limit", 1e-3]]))
    jobs = schedule(["trip", 1, 10, "TRIP"], ["bund", 1, 10, "BUND"])
    result = hazardcast.profile(sheets, schedule=jobs)
    rows = result.tables["jobs"].set_index(["job", "accident"])
    assert rows["outage_limit"].tolist() == [1e-3, digits(limit)] * 2
    assert rows["verdict"].tolist() == ["within", "over"] * 2
    assert rows["allowed"]["trip", "FATAL"] == digits(limit / (DEMAND_RATE * 0.1 * 0.99), 5)
    assert rows["allowed"]["bund", "SPILL"] == digits(1e-3 / (DEMAND_RATE * 0.96), 5)
    assert result.tables["overlaps"]["verdict"].tolist() == ["within", "over"]
    assert result.tables["worst_periods"]["accident"].tolist() == ["FATAL", "SPILL"]


def test_a_job_is_reported_for_the_accident_that_is_nearest_to_its_limit():
    sheets = frames(plant(limit=1e-5, settings=[["outage limit", 1e-3]]))
    result = hazardcast.profile(sheets, schedule=schedule(["j", 1, 10, "TRIP; BUND"]))
    assert "adds 6.4e-6 to the risk of FATAL. Within the limit of 1.00e-5." in result.summary


@pytest.mark.parametrize(("criterion", "start"), [(None, 0), (1e-5, 10)])
def test_scheduling_prefers_the_accident_with_the_strictest_limit(criterion, start):
    """The job must overlap an outage that raises either the spill or the fatal accident."""
    sets = [*cut_sets("DEMAND, TRIP, BUND", accident="SPILL"), ["FATAL", "DEMAND, TRIP, RELIEF"]]
    jobs = [
        ["job", "duration", "start", "earliest", "latest", "out of service"],
        ["relief", 10, 0, None, None, "RELIEF"],
        ["bund", 10, 10, None, None, "BUND"],
        ["trip", 10, None, 0, 20, "TRIP"],
    ]
    sheets = plant(criterion, Cut_sets=sets)
    sheets["Accidents"][0].append("damage")
    sheets["Accidents"][1] += [None, None, 1e6]  # Money must not outweigh a criterion.
    result = hazardcast.profile(frames(sheets), schedule=frame(jobs))
    assert result.tables["jobs"].query("job == 'trip'")["operating_time"].iloc[0] == start


def test_the_pages_show_the_accident_over_its_criterion_first_and_in_red(tmp_path, monkeypatch):
    for wait in ("QUICK_WAIT_SECONDS", "SLOW_WAIT_SECONDS"):
        monkeypatch.setattr(monitor, wait, 60)
    hazardcast.load(base := tmp_path / "plant.db", frames(plant()))
    client = client_of(base)
    page = client.get("/").text
    cards = re.findall(r'class="card (\w+)" data-accident="(\w+)"', page)
    assert cards == [("red", "FATAL"), ("orange", "SPILL")]
    red_starts = float(re.search(r'class="zone red" x="([\d.]+)%"', page)[1])
    assert float(re.search(r'<circle cx="([\d.]+)%"', page)[1]) > red_starts
    assert "57 times the criterion" in page
    page = client.get("/what-if?out=RELIEF").text
    assert "570 times the criterion" in page and "each accident with no criterion" in page


@pytest.mark.parametrize("analysis", [hazardcast.forecast, hazardcast.rank, hazardcast.plan])
def test_a_criterion_for_a_cut_set_with_no_initiator_gets_a_warning(analysis):
    def warnings_for(criterion, events):
        book = plant(criterion, Cut_sets=[*cut_sets("BUND", accident="SPILL"), ["FATAL", events]])
        return [text for text in analysis(frames(book)).warnings if "has no initiator" in text]

    [warning] = warnings_for(1e-5, "TRIP, RELIEF")
    assert "FATAL" in warning and "SPILL" not in warning and "720 hours" in warning
    assert not warnings_for(1e-5, "DEMAND, TRIP, RELIEF")
    assert not warnings_for(None, "TRIP, RELIEF")
