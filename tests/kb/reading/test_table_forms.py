"""Headers, names and rows as people write them."""

import json

import numpy as np
import pandas as pd
import pytest

import hazardcast
from tests.support.gauges import GAUGES, RIGHT, probability, reading
from tests.support.helpers import cut_sets, frame, frames, refusal, worked, write_book


def test_decimal_commas_that_split_a_row_are_refused(read):
    assert "cell D2: the row has more cells than the header" in refusal(read, "x,y,wet\n5,2,1,1")


def test_a_row_of_totals_is_not_a_situation(read):
    assert "cell A4: this seems to be a row of totals" in refusal(
        read, "situation,x\na,1\nb,2\nTotal,3"
    )


def test_names_in_any_spelling(tmp_path):
    sheets = {f" {name.upper().replace(' ', '_')}": rows for name, rows in worked().items()}
    sheets[" CUT_SETS"] = [
        ["Accident ", "EVENTS"],
        ["fire", "pump a,Pump_B"],
        ["Fire in the pump house", "PUMP_A;valve"],
        ["FIRE", " valve , operator "],
    ]
    sheets["Лист1"] = sheets.pop(" INFLUENCES")
    log = [
        ["Operating_Time (h)", "Vibration (mm/s)", " TEMPERATURE [°C]", "Workload"],
        [8000, "RAISED", 75, " High "],
    ]
    assert probability(write_book(tmp_path / "m.xlsx", sheets), frame(log)) == RIGHT


def test_a_factors_name_works_as_its_id_and_a_near_miss_gets_a_suggestion(read):
    assert reading(read("тиск у баку;y\n3;1"))["reading"] == 3
    warnings = read("time,vibraton,temperature\n1,2,3", model=worked()).warnings
    assert 'If "vibraton" means vibration' in warnings[0]
    assert "vibration has no column" in warnings[1]
    assert "Did you mean out of service?" in refusal(read, "x,out of servise\n1,E")
    assert 'the unit here is mm/s, not "in/s"' in refusal(read, "x (in/s),y\n1,1")
    assert read("operating time (days),x\n2,1").table["operating_time"][0] == 48


def test_ids_stay_text(tmp_path):
    events = [
        ["event", "model", "probability"],
        [101, "fixed", 0.5],
        ["007", "fixed", 0.1],
        [7, "fixed", 0.9],
        ["NA", "fixed", 0.2],
    ]
    model = write_book(
        tmp_path / "m.xlsx", {"Events": events, "Cut sets": cut_sets("101.0; 007; NA")}
    )
    got = json.loads(hazardcast.forecast(model, events=True).to_json())["forecasts"][0]
    assert (list(got["events"]), got["probability"]) == (
        ["101", "007", "7", "NA"],
        pytest.approx(0.01),
    )


def test_dataframes_as_pandas_makes_them():
    values = {
        "x": np.array([7.1, np.nan], np.float32),
        "y": pd.array([1, None], "Int64"),
        "wet": pd.Categorical(["NA", None]),
    }
    log = pd.DataFrame(values, index=pd.date_range("2026-03-01", periods=2, tz="Europe/Kyiv"))
    log["interval"] = pd.to_timedelta(["36h", None])
    result = hazardcast.forecast(frames(GAUGES), log)
    assert result.table["situation"].tolist() == ["2026-03-01", "2026-03-02"]
    assert (result.table["interval"].tolist(), len(result.warnings)) == ([36, 720], 3)
    assert reading(hazardcast.forecast(frames(GAUGES), log[:1]))["reading"] == 7.1
