"""A long log is processed in parts, and must give the same results as in one piece."""

import io
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import hazardcast
from benchmarks.long_logs import write_log
from engine.forecast import limitations
from engine.forecast.batch import Batch, comparison_batches, forecast_accident
from hazardcast.study import open_study
from hazardcast.views import delimited
from kb.forecasts import storing
from tests.support.helpers import ROOT, fixed_events, frames

pytestmark = pytest.mark.filterwarnings("ignore::hazardcast.HazardcastWarning")


def as_pandas_writes(table):
    return table.to_csv(index=False).encode("utf-8-sig")


@pytest.fixture
def log(tmp_path):
    """Return a log whose gaps, outages and other intervals begin late, so that its parts differ."""
    table = pd.read_csv(write_log(tmp_path / "log.csv", 300))
    table.loc[200::7, "vibration"] = None
    table.loc[280:, "interval"] = 100
    return table


def test_csv_is_what_pandas_writes(tmp_path):
    rng, count = np.random.default_rng(1), 25_000
    edges = [0.0, -0.0, np.nan, np.inf, -np.inf, 1e16, 1e15, 1e-4, 1e-5, 5e-324]
    table = pd.DataFrame(
        {
            "any": rng.integers(2**63, size=count).view(float),
            "edge": rng.choice(edges, count),
            'a, "b"': rng.choice(["", "a,b", 'a "b"', "a\nb", " я ", None], count),
            "mixed": rng.choice(np.array([2, 2.5, "x", None, np.nan], object), count),
            "whole": rng.integers(-5, 5, count),
            "score": pd.array(rng.choice([1, None], count), "Int64"),
            "flag": rng.random(count) < 0.5,
            "date": rng.choice(np.array(["2026-01-02", "2026-01-02T03:04", "NaT"], "M8[s]"), count),
            "day": rng.choice(np.array(["2026-01-02", "NaT"], "M8[s]"), count),
        }
    )
    for variant in (table, table[:0], table[["edge"]], table[["mixed"]]):
        delimited.to_csv(variant, path := tmp_path / "out.csv")
        assert path.read_bytes() == as_pandas_writes(variant)


def test_parts_of_a_forecast_make_up_its_table(example, log, monkeypatch):
    monkeypatch.setattr(delimited, "CELLS_PER_PART", 9_000)
    result = hazardcast.forecast("example.db", log, store=False, events=True, fail_at="high")
    result.save("out.csv")
    assert (example / "out.csv").read_bytes() == as_pandas_writes(result.table)


def test_parts_may_split_a_situation_with_safe_outcomes_and_uncertainty(tmp_path, monkeypatch):
    model = {
        "Events": fixed_events(A=0.1, B=0.2),
        "Gates": [["gate", "type", "inputs"], ["either", "or", "A, B"], ["none", "not", "either"]],
        "Accidents": [["accident", "top gate", "outcome"], ["OK", "none", "safe"], ["X", "either"]],
    }
    log = pd.DataFrame({"situation": list("abcde"), "out of service": ["", "A", "", "B", ""]})
    result = hazardcast.forecast(frames(model), log, uncertainty=True)
    monkeypatch.setattr(delimited, "CELLS_PER_PART", 3 * result.table.shape[1])
    result.save(path := tmp_path / "out.csv")
    assert path.read_bytes() == as_pandas_writes(result.table)


def stored(path):
    queries = ("* FROM situations", "* FROM forecasts", "past FROM runs")
    with closing(sqlite3.connect(path)) as database:
        return [database.execute(f"SELECT {query}").fetchall() for query in queries]


def test_storing_in_parts_stores_the_same(example, log, monkeypatch):
    shutil.copy("example.db", "parts.db")
    before = len(stored("example.db")[0])
    for path, size in (("example.db", 1000), ("parts.db", 32)):
        monkeypatch.setattr(storing, "SITUATIONS_PER_PART", size)
        for rows in (log[:70], log, log):
            hazardcast.forecast(path, rows)
    situations, _, runs = stored("parts.db")
    assert stored("parts.db") == stored("example.db")
    assert len(situations) == before + len(log)
    pairs = np.load(io.BytesIO(runs[-1][0]))["pairs"]
    assert pairs[:, 1].tolist() == log["operating time"].tolist()


def test_a_measure_keeps_its_values_when_it_first_differs_late(example, log, monkeypatch):
    monkeypatch.setattr("engine.forecast.forecaster.VALUES_PER_CHUNK", 1)
    study = open_study("example.db", log)
    forecaster, situations = study.forecaster, study.log.situations
    forecast = forecaster.forecast(situations)
    assert forecast.lower is forecast.probability
    assert (forecast.graded != forecast.probability).any()
    batches = [Batch(study.model, chunk, study.method) for chunk in forecaster.chunks(situations)]
    assert len(batches) == 2
    for index, accident in enumerate(forecaster.accidents):
        parts = [
            forecast_accident(accident, comparison_batches(b, forecaster.other_method))
            for b in batches
        ]
        for name, values in vars(forecast).items():
            if name == "grading":
                continue
            np.testing.assert_array_equal(values[index], np.hstack([part[name] for part in parts]))


def test_barriers_are_the_same_by_either_pass(example, monkeypatch):
    accidents = [
        a for a in open_study("example.db", None).forecaster.accidents if a.is_time_dependent
    ]
    forward = [limitations.barrier_mask(a).tolist() for a in accidents]
    monkeypatch.setattr(limitations, "MAX_DUAL_VALUES", 0)
    assert forward == [limitations.barrier_mask(a).tolist() for a in accidents]
    assert any(np.any(mask) for mask in forward)


def test_a_forecast_imports_only_what_it_needs(example):
    script = """
import sys, hazardcast
hazardcast.forecast("example.db", "readings.xlsx").to_json()
assert not {"scipy.optimize", "scipy.sparse", "kb.loading.merging"} & sys.modules.keys()
"""
    command = [sys.executable, "-c", f"import sys; sys.path.insert(0, {str(ROOT)!r})\n{script}"]
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    assert not finished.returncode, finished.stderr
