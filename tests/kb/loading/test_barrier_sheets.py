"""The columns for imperfect tests, barriers and criteria survive every way of keeping a model."""

import json
import shutil

import pytest

import hazardcast
from kb.loading.opening import open_plant
from tests.support.helpers import ROOT, frame, frames, refusal, write_text
from tests.support.imperfect import safety_function, table

OLD_PLANT = frame([["operating time"], [80000]])


@pytest.fixture
def trip(tmp_path):
    hazardcast.load(tmp_path / "trip.db", frames(safety_function()))
    return tmp_path / "trip.db"


def rows_of(model, revision=None):
    knowledge = open_plant(model, revision).plant.knowledge
    return {name: [row.values for row in knowledge[name]] for name in safety_function()}


def risk(model, situation=OLD_PLANT):
    return hazardcast.forecast(model, situation, store=False).table["expected"][0]


def test_a_store_an_export_and_an_earlier_revision_have_every_cell(trip, tmp_path):
    typed = rows_of(frames(safety_function()))
    hazardcast.export(trip, tmp_path / "export.xlsx")
    assert rows_of(trip) == rows_of(tmp_path / "export.xlsx") == typed
    hazardcast.load(trip, remove=["Barriers: trip"])
    assert rows_of(trip)["Barriers"] == []
    assert rows_of(trip, 1) == typed


def test_a_change_of_time_unit_converts_only_the_times(trip):
    in_hours = risk(trip)
    hazardcast.load(trip, frames({"Settings": [["setting", "value"], ["time unit", "years"]]}))
    rows = rows_of(trip)
    assert rows["Events"][0]["partial_test_interval"] == pytest.approx(1 / 12)
    assert rows["Events"][0]["test_duration"] == pytest.approx(4 / 8760)
    assert rows["Barriers"][0]["mission_time"] == 10
    assert rows["Accidents"] == rows_of(trip, 1)["Accidents"]
    assert risk(trip, frame([["operating time"], [80000 / 8760]])) == pytest.approx(in_hours)


@pytest.mark.parametrize(
    ("text", "sheet", "cells"),
    [
        ("barrier,target PFD\nTRIP,0.02", "Barriers", {"target_pfd": 0.02}),
        ("event,source\nVALVE,Handbook", "Events", {"source": "Handbook"}),
        ("event,test coverage\nVALVE,70%", "Events", {"test_coverage": 0.7}),
        ("accident,tolerable per year\nFIRE,1e-6", "Accidents", {"tolerable_per_year": 1e-6}),
        ("group,common cause detected\nSENSORS,0", "Groups", {"common_cause_detected": 0}),
    ],
)
def test_a_small_file_is_recognised_and_changes_only_its_cell(trip, tmp_path, text, sheet, cells):
    expected = rows_of(trip)
    expected[sheet][0] |= cells
    result = hazardcast.load(trip, write_text(tmp_path / "update.csv", text))
    assert rows_of(trip) == expected
    (change,) = json.loads(result.to_json())["changes"]
    assert change["column"] == text.split("\n")[0].split(",")[1]


def test_a_cleared_target_is_warned_of_by_its_cell(trip, tmp_path):
    update = write_text(tmp_path / "update.csv", "barrier,target PFD\nTRIP,")
    assert "cell B2: this load clears target PFD" in str(hazardcast.load(trip, update).warnings)


def test_an_update_is_checked_against_the_stored_cells(trip):
    shorter = frames({"Events": [["event", "test interval"], ["VALVE", 720]]})
    assert "must be shorter" in refusal(hazardcast.load, trip, shorter)


def test_what_a_barrier_or_a_cut_set_names_cannot_be_removed(trip):
    message = refusal(hazardcast.load, trip, remove=["Gates: TRIP"])
    assert '"Cut sets: FIRE, DEMAND, TRIP, IGNITION" and "Barriers: TRIP"' in message
    scenario = "Cut sets: FIRE, DEMAND, TRIP, IGNITION"
    hazardcast.load(trip, remove=["Gates: TRIP", "Barriers: TRIP", scenario])
    assert [row["gate"] for row in rows_of(trip)["Gates"]] == ["VOTE"]


def test_an_open_psa_event_replaces_the_test_columns_too(trip, xml):
    event = '<define-basic-event name="VALVE"><float value="0.01"/></define-basic-event>'
    hazardcast.load(trip, xml(f"<model-data>{event}</model-data>"))
    kept = {"event", "equipment", "model", "probability", "source"}
    assert rows_of(trip)["Events"][0].keys() == kept


@pytest.mark.parametrize("old", sorted((ROOT / "tests" / "fixtures").glob("*/*.db")))
def test_an_earlier_format_takes_the_new_columns_and_partial_tests(old, tmp_path):
    store = shutil.copy(old, tmp_path / "old.db")
    hazardcast.load(store, frames(safety_function()), replace=True)
    assert rows_of(store) == rows_of(frames(safety_function()))
    hazardcast.record(store, frame([["operating time", "unit", "what"], [1, "VALVE", "PST"]]))
    assert "partially tested" in hazardcast.record(store).table["value"].tolist()


@pytest.mark.parametrize(
    "scenario",
    [
        [["accident", "events"], ["FIRE", "DEMAND*TRIP*IGNITION"]],
        [["accident", "event 1", "event 2", "event 3"], ["FIRE", "DEMAND", "trip", "IGNITION"]],
        table(
            *({"accident": "FIRE", "MCS": 1, "event": e} for e in ("DEMAND", "TRIP", "IGNITION"))
        ),
        [
            ["accident", "events"],
            ["FIRE", "DEMAND, TRIP, IGNITION, S1"],
            ["FIRE", "DEMAND, TRIP, IGNITION"],
            ["FIRE", "DEMAND, VALVE, IGNITION"],
        ],
    ],
)
def test_a_cut_set_that_names_a_gate_equals_the_same_fault_tree(scenario):
    tree = safety_function(accident={"top gate": "ALL"})
    tree["Gates"].append(["ALL", "and", None, "DEMAND, TRIP, IGNITION"])
    del tree["Cut sets"]
    listed = safety_function() | {"Cut sets": scenario}
    assert risk(frames(listed)) == pytest.approx(risk(frames(tree)), rel=1e-9)


def test_the_picture_expands_a_gate_in_a_cut_set(trip, tmp_path):
    hazardcast.export(trip, tmp_path / "tree.svg")
    picture = (tmp_path / "tree.svg").read_text()
    assert all(name in picture for name in ("TRIP", "VOTE", "S3", "IGNITION"))
