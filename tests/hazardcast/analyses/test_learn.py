"""Learning, against closed forms, published fits and simulation."""

import json
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import optimize, stats

import hazardcast
from tests.support.helpers import (
    cut_sets,
    frame,
    frames,
    reference_data,
    refusal,
    run,
    run_json,
    sheet_text,
)
from tests.support.working_plant import LAWS, answer, rated, settings, sheet

Z = stats.norm.ppf(0.95)
LEVELS = [["factor", "level"], ["f", "ok"], ["f", "bad"]]
THREE_LEVELS = [*LEVELS, ["f", "worst"]]
JUDGED = ["expert", "event", "factor", "level", "against", "ratio"]


def plant(event, **sheets):
    return {
        "Settings": settings(method="hazard"),
        "Levels": LEVELS,
        "Events": sheet(event),
        "Cut sets": cut_sets(event["event"]),
        **sheets,
    }


def judged(event=None, **sheets):
    return plant(
        event or rated("A", 1e-4, behaviour="initiator"),
        Judgements=[JUDGED, ["X", "A", "f", "bad", "ok", 3]],
        **sheets,
    )


def recorded(folder, sheets, readings, entries):
    store = folder / "plant.db"
    hazardcast.load(store, frames(sheets))
    journal = frame([["operating time", "unit", "what"], *entries])
    hazardcast.record(store, frame([["operating time", "f"], *readings]), journal)
    return store


@pytest.fixture
def seven(tmp_path):
    """Seven failures in 10,000 hours at the bad level."""
    entries = [[1000 * n, "A", "failed"] for n in range(1, 8)]
    return recorded(tmp_path, judged(), [[0, "bad"], [10000, "bad"]], entries)


def ends(row):
    return [row["correction"], row["lower"], row["upper"]]


def test_the_experts_and_the_failures_combine(seven):
    (row,) = run_json("learn", seven)["corrections"]
    assert ends(row) == pytest.approx([4.596837, 2.748491, 7.688185], rel=1e-5)
    assert [row["prior"], row["failures"], row["exposure"]] == pytest.approx([3, 7, 10000])
    assert row["verdict"] == "higher"
    (alone,) = run_json("learn", seven, "--data-only")["corrections"]
    assert ends(alone) == pytest.approx(7 * np.exp(np.array([0, -Z, Z]) / 7**0.5), rel=1e-5)
    assert row["data"] == pytest.approx(7, rel=1e-5)


def test_the_proposal_loads_keeps_the_judgements_and_narrows_the_uncertainty(seven, tmp_path):
    before = run_json("learn", seven, "-o", tmp_path / "proposal.xlsx")["corrections"]
    assert "contradicts the 3 in the model" in sheet_text(tmp_path / "proposal.xlsx", "Summary")
    assert len(openpyxl.load_workbook(tmp_path / "proposal.xlsx")["Evidence"]._images) == 1
    assert hazardcast.load(seven, tmp_path / "proposal.xlsx").warnings == []
    assert run_json("learn", seven)["corrections"] == before
    (now,) = run_json("forecast", seven, "--uncertainty", "--interval", 0.01)["forecasts"]
    values = [now["probability"], now["uncertainty"]["p05"], now["uncertainty"]["p95"]]
    assert values == pytest.approx(np.array(ends(before[0])) * 1e-6, rel=1e-3)
    run("export", seven, "-o", tmp_path / "all.xlsx")
    assert "X | A | f | bad | ok | 3" in sheet_text(tmp_path / "all.xlsx", "Judgements")
    assert "the record to 10000 hours" in sheet_text(tmp_path / "all.xlsx", "Learned corrections")
    another = frame([JUDGED, ["Y", "A", "f", "bad", "ok", 9]])
    assert "learned values are in use for A" in hazardcast.load(seven, another).warnings[0]


def test_a_typed_rate_with_an_error_factor_is_learned_and_proposed(tmp_path):
    entries = [[1000 * n, "A", "failed"] for n in range(1, 8)]
    sheets = judged(rated("A", 1e-4, behaviour="initiator", error_factor=3))
    store = recorded(tmp_path, sheets, [[0, "ok"], [10000, "ok"]], entries)
    document = run_json("learn", store, "-o", tmp_path / "proposal.xlsx")
    times = optimize.brentq(lambda k: 7 - k - math.log(k) * (Z / math.log(3)) ** 2, 1, 7)
    assert document["lives"][0]["rate"] == pytest.approx(1e-4 * times, rel=1e-5)
    (unseen,) = document["corrections"]
    assert [*ends(unseen), unseen["verdict"]] == [*map(pytest.approx, (3, 1.5, 6)), "never seen"]
    hazardcast.load(store, tmp_path / "proposal.xlsx")
    assert run_json("forecast", store)["forecasts"][0]["expected"] == pytest.approx(
        0.072 * times, rel=1e-5
    )
    assert run_json("learn", store)["lives"] == document["lives"]


def test_time_out_of_service_is_not_exposure_and_a_renewal_restarts_the_age(tmp_path):
    wearing = {"event": "A", "model": "weibull", "scale": 5000, "shape": 2, "duty": 0.5}
    entries = [
        [4000, "A", "failed"],
        [5000, "A", "renewed"],
        [6000, "A", "out"],
        [8000, "A", "back"],
    ]
    store = recorded(tmp_path, judged(wearing), [[0, "bad"], [9000, "bad"]], entries)
    (row,) = run_json("learn", store, "--data-only")["corrections"]
    assert row["exposure"] == 3000
    assert row["correction"] == pytest.approx(
        5000**2 / (2000**2 + 500**2 + 2000**2 - 1500**2), rel=1e-5
    )


def test_a_hidden_failure_happened_at_some_time_since_the_last_test(tmp_path):
    entries = [[1000 * n, "A", "tested"] for n in range(1, 6)]
    entries += [
        [3000, "A", "failed"],
        [3000, "A", "back"],
        [5002, "A", "failed"],
        [5002, "A", "back"],
    ]
    store = recorded(
        tmp_path, judged(rated("A", 1e-4, test_interval=1000)), [[0, "bad"], [5900, "bad"]], entries
    )
    (row,) = run_json("learn", store, "--data-only")["corrections"]
    assert row["correction"] == pytest.approx(-math.log(1 - 2 / 5) / 0.1, rel=2e-3)


def life_records(*rows, factors="f"):
    return [["time", "status", "count", *factors, "data set"], *([*row, "own"] for row in rows)]


def fitted(family="exponential", factors="f"):
    return {"event": "A", "model": family, "data_set": "own", "factors": ", ".join(factors)}


def test_levels_that_would_fall_are_pooled():
    records = life_records(
        [100, "failed", 5, "ok"], [10, "failed", 10, "bad"], [50, "failed", 6, "worst"]
    )
    result = hazardcast.learn(frames(plant(fitted(), Levels=THREE_LEVELS, Failures=records)))
    assert result.table["correction"].tolist() == pytest.approx([16 / 400 * 100] * 2, rel=1e-5)
    assert result.table["se_log"][0] == pytest.approx(math.sqrt(1 / 16 + 1 / 5), rel=1e-4)
    assert (
        "pooled with a neighbouring level: A when f is bad and A when f is worst" in result.summary
    )


@pytest.mark.parametrize(
    ("records", "phrase"),
    [
        (life_records([100, "failed", 5, "ok", "ok"]), "No unit ran at these levels"),
        (
            life_records([100, "failed", 5, "ok", "ok"], [100, "censored", 5, "bad", "bad"]),
            "Nothing has failed at these levels yet",
        ),
        (
            life_records([100, "censored", 5, "ok", "ok"], [100, "censored", 5, "bad", "bad"]),
            "Nothing failed",
        ),
        (
            life_records([100, "failed", 50, "ok", "ok"], [10, "failed", 50, "bad", "bad"]),
            "always changes together with another",
        ),
        (
            life_records(
                [100, "censored", 5, "ok", "ok"],
                [10, "failed", 5, "bad", "ok"],
                [10, "failed", 5, "ok", "bad"],
            ),
            "nothing failed at the normal level",
        ),
    ],
)
@pytest.mark.parametrize("method", ["hazard", "product"])
def test_what_the_data_cannot_tell_gets_no_number(records, phrase, method):
    levels = [*LEVELS, ["g", "ok"], ["g", "bad"]]
    records = [["time", "status", "count", "f", "g", "data set"], *records[1:]]
    sheets = plant(fitted(factors="fg"), Levels=levels, Failures=records)
    result = hazardcast.learn(frames(sheets), method=method)
    assert result.table["correction"].isna().all()
    assert phrase in result.summary
    assert result.tables["learned_corrections"].empty


def simulated(rng, family, shape, correction, count):
    distribution, level = LAWS[family](1000, shape), rng.integers(0, 2, count)
    entry = np.where(rng.random(count) < 0.3, distribution.ppf(0.2), 0.0)
    survival = np.where(entry > 0, distribution.sf(entry), 1.0) * rng.random(count) ** (
        1 / np.where(level, correction, 1)
    )
    times, end = np.maximum(distribution.isf(survival), 1.0), distribution.ppf(0.7)
    status = np.where(times < end, "failed", "censored")
    columns = {"time": np.minimum(times, end), "status": status, "entry": entry}
    return pd.DataFrame(columns | {"f": np.where(level, "bad", "ok"), "data set": "own"})


SHAPES = {
    "exponential": 1,
    "weibull": 2,
    "gamma": 2,
    "lognormal": 0.7,
    "normal": 250,
    "dn": 0.6,
    "dm": 0.6,
}


@pytest.mark.parametrize("family", SHAPES)
def test_every_family_recovers_the_true_values_and_the_fit_of_a_load_agrees(family, tmp_path):
    records = simulated(np.random.default_rng(1), family, SHAPES[family], 4, 1500)
    store = tmp_path / "plant.db"
    hazardcast.load(store, frames(plant(fitted(family))) | {"Failures": records})
    document = run_json("learn", store, "-o", tmp_path / "proposal.xlsx")
    (row,), (learned,) = document["corrections"], document["lives"]
    assert abs(math.log(row["correction"] / 4)) < 3 * row["se_log"] < 0.25
    scale = learned.get("scale") or 1 / learned["rate"]
    assert scale == pytest.approx(1000, rel=0.12)
    hazardcast.load(store, tmp_path / "proposal.xlsx")
    hazardcast.load(store, remove="Learned lives: A")  # So the load fits it, under the corrections.
    distribution = LAWS[family](scale, learned.get("shape", 1))
    now = hazardcast.forecast(store, time=500, interval=100).table["probability"][0]
    assert now == pytest.approx(1 - distribution.sf(600) / distribution.sf(500), rel=1e-3)


def test_the_bounds_cover_about_as_often_as_they_claim():
    rng, covered = np.random.default_rng(2), 0
    for _ in range(60):
        sheets = frames(plant(fitted("weibull"))) | {
            "Failures": simulated(rng, "weibull", 2, 3, 60)
        }
        (row,) = hazardcast.learn(sheets).table.to_dict("records")
        covered += row["lower"] < 3 < row["upper"]
    assert 48 <= covered <= 59


@pytest.mark.parametrize("case", range(6))
def test_the_field_data(case):
    known = json.loads(reference_data("conditions/answers.json").read_text(encoding="utf-8"))[case]
    file = reference_data(f"conditions/{known['file']}")
    levels = [[factor, level] for factor, names in known["levels"].items() for level in names]
    event = fitted("weibull", known["levels"]) | {"data_set": file.stem}
    sheets = {"Events": sheet(event), "Levels": [["factor", "level"], *levels]}
    document = answer("learn", sheets, file, method=known["method"])
    distribution, methods = (
        document["lives"][0],
        {row["method"]: row["loglik"] for row in document["methods"]},
    )
    assert [distribution["scale"], distribution["shape"]] == pytest.approx(
        [known["scale"], known["shape"]], rel=1e-3
    )
    assert methods[known["method"]] == pytest.approx(known["loglik"], abs=1e-4)
    learned = {
        f"{row['factor']}={row['level']}": {key: row[key] for key in ("correction", "se_log")}
        for row in document["corrections"]
    }
    assert learned == {
        key: pytest.approx(expected, rel=1e-3) for key, expected in known["corrections"].items()
    }


def test_a_back_test_counts_what_came_after_and_scores_each_expert(tmp_path):
    sheets = judged() | {
        "Judgements": [JUDGED, ["X", "A", "f", "bad", "ok", 2], ["Y", "A", "f", "bad", "ok", 8]]
    }
    entries = [
        [time, "A", "failed"] for time in (*range(10500, 20000, 1250), *range(30500, 40000, 1600))
    ]
    readings = [[0, "ok"], [10000, "bad"], [20000, "ok"], [30000, "bad"], [40000, "bad"]]
    store = recorded(tmp_path, sheets, readings, entries)
    document = run_json("learn", store, "--until", 20000, "--data-only")
    (test,) = document["backtest"]
    assert [test["expected"], test["seen"]] == pytest.approx([9, 6], rel=1e-5)
    assert [test["lower"], test["upper"]] == list(stats.poisson.interval(0.9, 9))
    assert test["log_score"] == pytest.approx(6 * math.log(8e-4) - 9, rel=1e-5)
    assert test["log_score"] > test["log_score_by_age"]
    assert [row["expected"] for row in document["backtest_levels"]] == pytest.approx(
        [1, 8], rel=1e-5
    )
    scores = {row["expert"]: row["log_score"] for row in document["experts"]}
    assert scores == pytest.approx({"X": 6 * math.log(2) - 1, "Y": 6 * math.log(8) - 7})
    assert "Give a time between" in refusal(hazardcast.learn, store, until=50000)


def test_readings_beside_records_fall_in_levels_and_a_blank_is_left_out():
    levels = [["factor", "level", "from", "to"], ["f", "ok", 0, 5], ["f", "bad", 5]]
    records = life_records(
        [100, "failed", 5, 1.5], [25, "failed", 5, "7,5"], [1, "failed", 9, None]
    )
    result = hazardcast.learn(frames(plant(fitted(), Levels=levels, Failures=records)))
    assert result.table["correction"][0] == pytest.approx(4, rel=1e-5)
    assert "the level of f is unknown in 1 record" in result.warnings[0]


def test_a_file_that_is_loaded_already_does_not_count_twice(tmp_path):
    records = frame(life_records([100, "failed", 5, "ok"], [25, "failed", 5, "bad"]))
    hazardcast.load(tmp_path / "plant.db", frames(plant(fitted())), records)
    assert hazardcast.learn(tmp_path / "plant.db", records).table["failures"].tolist() == [5]


def test_readings_with_no_journal_teach_nothing(store, today):
    hazardcast.record(store, today)
    assert "nothing to learn from" in hazardcast.learn(store).summary


def test_learned_uncertainty_keeps_the_correlation_of_distribution_and_correction(tmp_path):
    store, proposal = tmp_path / "plant.db", tmp_path / "proposal.xlsx"
    records = life_records([1e7, "failed", 2, "ok"], [1e6, "failed", 400, "bad"])
    hazardcast.load(store, frames(plant(fitted(), Failures=records)))
    hazardcast.learn(store).save(proposal)
    hazardcast.load(store, frames({"Settings": settings(time_unit="days")}))
    hazardcast.load(store, proposal)
    (now,) = run_json("forecast", store, "--uncertainty", "--set", "f=bad")["forecasts"]
    expected = 7.2e-4 * np.exp(np.array([-Z, Z]) / 20)
    assert [now["uncertainty"][key] for key in ("p05", "p95")] == pytest.approx(expected, rel=0.01)
    moved = frame([["factor", "level", "from", "to"], ["f", "ok", 0, 5], ["f", "bad", 5]])
    assert "learned values are in use for A" in hazardcast.load(store, moved).warnings[0]


def test_corrections_learned_by_another_method_give_a_warning(tmp_path):
    rows = [[100, "failed", 5, *levels] for levels in (("ok", "ok"), ("bad", "ok"), ("ok", "bad"))]
    sheets = plant(
        fitted(factors="fg"),
        Levels=[*LEVELS, ["g", "ok"], ["g", "bad"]],
        Failures=life_records(*rows, factors="fg"),
    )
    hazardcast.learn(frames(sheets), method="product").save(tmp_path / "proposal.xlsx")
    loaded = hazardcast.load(tmp_path / "plant.db", frames(sheets), tmp_path / "proposal.xlsx")
    assert "learned by the product method" in loaded.warnings[0]


def test_a_groups_data_are_not_used_for_members_that_differ(tmp_path):
    events = sheet(rated("A", 1e-4), rated("B", 1e-3))
    sheets = judged() | {"Events": events, "Groups": [["group", "events"], ["own", "A, B"]]}
    unlike = hazardcast.learn(
        frames(sheets | {"Failures": life_records([100, "failed", 5, "bad"])})
    )
    assert "A and B differ" in unlike.warnings[0]
    result = hazardcast.learn(recorded(tmp_path, sheets, [[0, "bad"]], [[20, "own", "failed"]]))
    assert "1 failure of own cannot be used" in result.warnings[0]
    assert result.table["failures"].tolist() == [0]


@pytest.mark.parametrize(
    ("error_factor", "statistic", "origin"),
    [
        (3, "mean", "with the prior"),
        (None, "median", "with no prior"),
        (3, "median", "with no prior"),
    ],
)
def test_a_learned_rate_is_the_mean_of_its_draws_only_if_it_had_a_prior(
    error_factor, statistic, origin
):
    header = ["event", "model", "scale", "shape", "error factor", "learned from"]
    learned = {"Learned lives": [header, ["A", "exponential", 1e7, 1, 3, origin]]}
    sheets = plant(rated("A", 1e-4, behaviour="initiator", error_factor=error_factor), **learned)
    result = hazardcast.forecast(frames(sheets), readings={"f": "ok"}, uncertainty=True)
    (forecast,) = json.loads(result.to_json())["forecasts"]
    assert forecast["uncertainty"][statistic] == pytest.approx(720 / 1e7, rel=0.02)


def test_events_of_one_family_learn_one_rate_together(tmp_path):
    """Only A has failed, and B ran as long, so together they have twice A's exposure."""
    cells = {"behaviour": "initiator", "error_factor": 3, "family": "pumps"}
    sheets = plant(rated("A", 1e-4, **cells))
    sheets["Events"] = sheet(rated("A", 1e-4, **cells), rated("B", 1e-4, **cells))
    sheets["Cut sets"] = cut_sets("A", "B")
    entries = [[1000 * n, "A", "failed"] for n in range(1, 8)]
    store = recorded(tmp_path, sheets, [[0, "ok"], [10000, "ok"]], entries)
    times = optimize.brentq(lambda k: 7 - 2 * k - math.log(k) * (Z / math.log(3)) ** 2, 1, 7)
    rates = [row["rate"] for row in run_json("learn", store)["lives"]]
    assert rates == pytest.approx([1e-4 * times] * 2, rel=1e-5)
