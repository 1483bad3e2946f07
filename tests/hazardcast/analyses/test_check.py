"""`check` names the blanks that an auditor would ask about, without calling them faults."""

import json

import hazardcast
from tests.support.helpers import cut_sets, fixed_events, frames, run, write_book
from tests.support.imperfect import safety_function


def blanks(sheets):
    rows = json.loads(hazardcast.check(frames(sheets)).to_json())["blanks"]
    return {row["column"]: (row["count"], row["names"]) for row in rows}


def test_perfect_tests_missing_sources_and_missing_criteria_are_named(tmp_path):
    assert blanks(safety_function()) == {"source": (5, "S1, S2, S3, DEMAND and IGNITION")}
    assert "test coverage" not in blanks(safety_function(valve={"test coverage": 1}))
    sheets = safety_function(valve={"test coverage": None}, accident={"tolerable per year": None})
    assert blanks(sheets)["test coverage"] == (1, "VALVE")
    assert blanks(sheets)["tolerable per year"] == (1, "FIRE")
    assert not hazardcast.check(frames(sheets)).warnings
    printed = " ".join(run("check", write_book(tmp_path / "model.xlsx", sheets)).output.split())
    assert 'perfect test (blank "test coverage"): VALVE.' in printed
    assert "1 barrier" in printed
    assert printed.count("general published scale") == 1


def test_a_safe_outcome_needs_no_criterion():
    sheets = {"Events": fixed_events(A=0.1), "Cut sets": [*cut_sets("A"), ["OK", "A"]]}
    sheets["Accidents"] = [["accident", "outcome"], ["TOP"], ["OK", "safe"]]
    assert blanks(sheets)["tolerable per year"] == (1, "TOP")


def test_many_events_are_named_briefly():
    count, names = blanks({"Events": fixed_events(**{f"E{n}": 0.1 for n in range(2000)})})["source"]
    assert count == 2000
    assert len(names) < 300


def test_logic_that_only_a_barrier_uses_is_not_unused():
    sheets = safety_function()
    del sheets["Accidents"], sheets["Cut sets"]
    (warning,) = hazardcast.check(frames(sheets)).warnings
    assert "logic: DEMAND and IGNITION." in warning
