"""Fitting failure distributions to life data and degradation data, and using the fits."""

import json
import math

import numpy as np
import openpyxl
import pytest
from scipy import stats

import hazardcast
from engine.numerics.distributions import FAMILIES
from tests.support.helpers import (
    cut_sets,
    frame,
    frames,
    reference_data,
    refusal,
    run,
    run_json,
    write_book,
)

HEADER = ["time", "status", "count", "until"]
TIMES = [130, 270, 400, 520, 660, 790, 940, 1200]


def fits(rows, **options):
    return hazardcast.fit(frame(rows), **options).table.set_index("model")


def complete(times):
    return [["time"], *([time] for time in times)]


@pytest.mark.parametrize("index", range(14))
def test_published_life_data(index, tmp_path):
    case = json.loads(reference_data("life.json").read_text(encoding="utf-8"))[index]
    document = run_json(
        "fit", write_book(tmp_path / "life.xlsx", {"Failures": [HEADER, *case["rows"]]})
    )
    by_family = {fit["model"]: fit for fit in document["fits"]}
    for family, expected in case["fits"].items():
        assert {key: by_family[family][key] for key in expected} == pytest.approx(
            expected, rel=1e-3, abs=0
        )
        assert by_family[family]["loglik"] == pytest.approx(expected["loglik"], abs=1e-4)
    for family in case["no_fit"]:
        assert family not in by_family
        assert any(family in warning and "no fit" in warning for warning in document["warnings"])
    scores = [fit["aicc"] or math.inf for fit in document["fits"]]
    assert scores == sorted(scores)


@pytest.mark.parametrize("method", ["mle", "moments", "quantiles"])
def test_the_time_unit_changes_only_the_scale(method):
    hours, tiny = (fits(complete([t * unit for t in TIMES]), method=method) for unit in (1, 1e-7))
    assert list(hours.index) == list(tiny.index)
    assert set(hours.index) == set(FAMILIES)
    tiny.loc["normal", ["shape", "shape_lower"]] *= 1e7
    for column, factor in {"scale": 1e7, "scale_upper": 1e7, "shape": 1, "shape_lower": 1}.items():
        assert np.allclose(tiny[column] * factor, hours[column], rtol=1e-4, equal_nan=True)


def test_moments_are_matched():
    table = fits(complete(TIMES), method="moments")
    peers = {
        "weibull": stats.weibull_min,
        "lognormal": stats.lognorm,
        "gamma": stats.gamma,
        "dm": stats.fatiguelife,
    }
    for family, peer in peers.items():
        fitted = peer(table["shape"][family], scale=table["scale"][family])
        assert (fitted.mean(), fitted.std()) == pytest.approx(
            (np.mean(TIMES), np.std(TIMES, ddof=1))
        )
    result = hazardcast.fit(frame([HEADER, [5, "F"], [7, "F"], [9, "S"]]), method="moments")
    assert result.table.empty
    assert "cannot use censored" in result.warnings[0]


def test_quantiles_use_ranks_adjusted_for_censoring():
    rows = [
        HEADER,
        [10, "S"],
        [30, "F"],
        [45, "S"],
        [49, "F"],
        [82, "F"],
        [90, "F"],
        [96, "F"],
        [100, "S"],
    ]
    ranks = np.array([1.125, 2.4375, 3.75, 5.0625, 6.375])  # Each adds (9 − last)/(1 + those left).
    paper = np.log(-np.log(1 - (ranks - 0.3) / 8.4))
    slope, intercept = np.polyfit(paper, np.log([30, 49, 82, 90, 96]), 1)
    got = fits(rows, method="quantiles").loc["weibull"]
    assert (got["scale"], got["shape"]) == pytest.approx((math.exp(intercept), 1 / slope), rel=1e-6)


def test_the_largest_gap_is_kolmogorovs_distance():
    got = fits(complete(TIMES)).loc["weibull"]
    peer = stats.kstest(TIMES, stats.weibull_min(got["shape"], scale=got["scale"]).cdf)
    assert got["largest_gap"] == pytest.approx(peer.statistic)
    assert got["aicc"] == pytest.approx(4 - 2 * got["loglik"] + 12 / 5)


def wear(values, limit):
    rows = [
        [unit, 100 * step, v, limit, "wear"]
        for unit, measurements in values.items()
        for step, v in enumerate(measurements)
    ]
    return [["unit", "time", "value", "limit", "data set"], *rows]


@pytest.mark.parametrize("sign", [1, -1])
def test_degradation_up_or_down(sign):
    table = fits(
        wear({"a": [0, sign * 1, sign * 4], "b": [sign * 2, sign * 4, sign * 6]}, sign * 11)
    )
    # D = 10, a = 8/400, and σ² = (1 + 1 + 0 + 0)/100/4.
    expected = [500, math.sqrt(0.005 / 0.2)]
    assert table.loc[["dn", "dm"], ["scale", "shape"]].to_numpy() == pytest.approx(
        np.array([expected] * 2)
    )
    away = hazardcast.fit(frame(wear({"a": [0, sign * 1, sign * 4]}, -sign)))
    assert "does not drift towards its limit" in away.warnings[0]


def model_with(family, records, shape=None):
    return {
        "Events": [["event", "model", "data set", "shape"], ["E", family, "pumps", shape]],
        "Cut sets": cut_sets("E"),
        "Failures": [["data set", "time", "status"], *(["pumps", *record] for record in records)],
    }


def test_an_event_takes_its_distribution_from_data_and_new_data_refits_it(tmp_path):
    store = tmp_path / "plant.db"
    hazardcast.load(store, frames(model_with("exponential", [(1000, "F"), (3000, "S")])))
    assert hazardcast.forecast(store, time=0).table["probability"][0] == pytest.approx(
        -math.expm1(-720 / 4000)
    )
    hazardcast.load(
        store, frames({"Failures": model_with(None, [(1000, "F"), (500, "F")])["Failures"]})
    )
    now, before = (hazardcast.forecast(store, time=0, revision=n) for n in (None, 1))
    assert now.table["probability"][0] == pytest.approx(-math.expm1(-720 / 750))
    assert before.table["probability"][0] == pytest.approx(-math.expm1(-720 / 4000))
    assert any("rests on only 2 failures" in warning for warning in now.warnings)


def test_with_no_family_named_the_best_is_taken():
    distributions = hazardcast.check(frames(model_with(None, [(t, "F") for t in TIMES]))).tables[
        "lives"
    ]
    assert distributions["model"][0] == fits(complete(TIMES)).index[0]
    assert "the best of 7 distributions by AICc" in distributions["source"][0]


def test_with_no_failures_only_a_cautious_bound_is_given():
    survivals = [(1000, "S"), (2000, "S")]

    def distribution(family, shape=None):
        return (
            hazardcast.check(frames(model_with(family, survivals, shape))).tables["lives"].iloc[0]
        )

    assert distribution("exponential")["rate"] == pytest.approx(math.log(10) / 3000)
    assert distribution("weibull", 2)["scale"] == pytest.approx(math.sqrt(5e6 / math.log(10)))
    assert (
        "cell C2: no weibull distribution can be fitted to the data set pumps for E: "
        "there are no failures"
    ) in refusal(distribution, "weibull")


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ([0, "F"], "cell A3: a failure at time 0 cannot be fitted. If the unit failed before"),
        ([-5, "F"], "cell A3: time cannot be -5"),
        ([5, "F", 1, 4], "cell D3: 4 is before 5"),
        ([5, "S", 1, 9], "cell D3: a censored unit has not failed"),
        ([5, "F", 1.5], "cell C3: count cannot be 1.5"),
        ([5, None], "cell B3: status is blank"),
    ],
)
def test_bad_records_are_named(row, expected):
    assert expected in refusal(fits, [HEADER, [10, "F"], row])


def test_a_column_that_may_mark_censoring_is_not_ignored():
    assert 'Name it "status"' in refusal(fits, [["time", "cens"], [5, 0], [7, 1], [9, 0]])


def test_the_workbook_has_a_native_probability_plot(tmp_path):
    data = write_book(tmp_path / "life.xlsx", {"Failures": complete(TIMES)})
    run("fit", data, "-o", tmp_path / "fits.xlsx")
    (chart,) = openpyxl.load_workbook(tmp_path / "fits.xlsx")["Plot 1"]._charts
    assert (len(chart.series), chart.x_axis.scaling.logBase) == (4, 10)


def test_loading_fewer_records_than_are_stored_is_flagged(tmp_path):
    hazardcast.load(
        store := tmp_path / "plant.db", frames(model_with("exponential", [(t, "F") for t in TIMES]))
    )
    result = hazardcast.load(store, frames(model_with("exponential", [(99, "F")])))
    assert "pumps had 8 records, and has only 1 after this load" in result.warnings[0]
