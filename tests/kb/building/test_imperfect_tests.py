"""How the columns for imperfect tests, barriers and criteria are read, and what is refused."""

import pytest

import hazardcast
from engine.events.coverage import Coverage
from kb.loading.opening import open_plant
from tests.support.helpers import frames, refusal, write_book
from tests.support.imperfect import safety_function

CYCLES = {"Settings": [["setting", "value"], ["time unit", "cycles"], ["interval", 100]]}
DAYS = {"Settings": [["setting", "value"], ["time unit", "days"], ["interval", 30]]}


def opened(sheets):
    return open_plant(frames(sheets))


def warnings_of(**cells):
    return [str(warning) for warning in opened(safety_function(**cells)).findings().warnings]


def test_the_whole_function_loads_without_a_warning():
    assert warnings_of() == []


@pytest.mark.parametrize(
    ("part", "cells", "place", "words"),
    [
        ("valve", {"test coverage": 80}, "Events, cell F2", "write 80%"),
        ("valve", {"test coverage": -0.1}, "Events, cell F2", "from 0 to 1"),
        ("valve", {"partial test coverage": 0.81}, "Events, cell H2", "which is 0.8"),
        ("valve", {"partial test coverage": None}, "Events, cell G2", '"partial test coverage"'),
        ("valve", {"partial test interval": None}, "Events, cell H2", '"partial test interval"'),
        ("valve", {"partial test interval": "1 year"}, "Events, cell G2", "must be shorter"),
        ("valve", {"partial test interval": 0.03}, "Events, cell G2", "over 20,000 times"),
        ("valve", {"test duration": 8760}, "Events, cell I2", "must be shorter"),
        ("valve", {"test interval": None}, "Events, cell F2", 'behaviour is "lasting"'),
        ("sensor", {"repair time": None}, "Events, cell K3", 'needs a "repair time"'),
        ("sensor", {"test interval": None}, "Events, cell K3", 'behaviour is "repaired"'),
        ("group", {"common cause": None}, "Groups, cell D2", 'needs a "common cause"'),
        ("group", {"common cause": 0}, "Groups, cell D2", 'needs a "common cause"'),
        ("barrier", {"target SIL": 2}, "Barriers, cell D2", "from 0.001 to 0.01"),
        ("barrier", {"target PFD": 0.009}, "Barriers, cell D2", "from 0.01 to 0.1"),
        ("barrier", {"target SIL": "SIL 5"}, "Barriers, cell D2", "not a number"),
        ("barrier", {"barrier": "DEMAND"}, "Barriers, cell A2", "the initiator DEMAND"),
        ("barrier", {"barrier": "TRAP"}, "Barriers, cell A2", "TRIP"),
        ("accident", {"outcome": "safe"}, "Accidents, cell B2", "has the outcome safe"),
        ("accident", {"outcome": "safe", "tolerable per year": None}, "cell C2", "outage limit"),
        ("accident", {"tolerable per year": "10000 years"}, "Accidents, cell B2", "a frequency"),
        ("accident", {"tolerable per year": "1 in 10000"}, "Accidents, cell B2", "1/year"),
        ("accident", {"tolerable per year": "10^-5"}, "Accidents, cell B2", "1/year"),
    ],
)
def test_values_that_cannot_go_together_are_refused_by_cell(tmp_path, part, cells, place, words):
    book = write_book(tmp_path / "model.xlsx", safety_function(**{part: cells}))
    (message,) = refusal(hazardcast.check, book).splitlines()
    assert place in message
    assert words in message


def test_an_initiator_is_found_deep_in_a_barrier():
    sheets = safety_function()
    sheets["Gates"][1][3] += ", DEMAND"
    assert "TRIP contains the initiator DEMAND" in refusal(opened, sheets)


def test_a_time_unit_without_hours_has_no_years():
    message = refusal(opened, safety_function(barrier={"mission time": None}) | CYCLES)
    assert "Give the mission time of TRIP in cycles" in message
    assert "a criterion per year cannot be applied" in message
    assert opened(safety_function(accident={"tolerable per year": None}) | CYCLES).plant
    in_fit = safety_function(valve={"rate": "500 FIT"}) | CYCLES
    assert 'the unit here is 1/cycles, not "FIT"' in refusal(opened, in_fit)


@pytest.mark.parametrize(
    "cells",
    [
        {"valve": {"partial test coverage": 0.8}},
        {"valve": {"partial test coverage": 0, "partial test interval": None}},
        {"valve": {"diagnostic coverage": 0}},
        {"barrier": {"target PFD": 0.1}},
        {"barrier": {"target PFD": 0.001, "target SIL": "sil2"}},
    ],
)
def test_values_at_the_limits_are_accepted(cells):
    assert warnings_of(**cells) == []


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"valve": {"repair time": 8}}, '"repair time" is ignored'),
        ({"sensor": {"test coverage": 0.7}}, "gets the lowest, 0.7,"),
        ({"sensor": {"test coverage": None}}, "gets the lowest, 0.95,"),
        (
            {"sensor": {"partial test interval": 100, "partial test coverage": 0.5}},
            '"partial test coverage". Their common-cause event gets the lowest, 0,',
        ),
        ({"valve": {"MTTR (h)": 8}}, "nearest known name is repair time"),
        ({"valve": {"DC": 0.9}}, "nearest known name is diagnostic coverage"),
        ({"valve": {"PTC": 0.9}}, "nearest known name is test coverage"),
        ({"group": {"Beta": 0.1}}, "nearest known name is common cause."),
    ],
)
def test_a_cell_that_does_not_count_as_typed_is_warned_of(cells, words):
    (warning,) = warnings_of(**cells)
    assert words in warning


def test_coverages_of_events_without_diagnostics_or_tests_are_warned_of():
    events = [["event", "model", "probability", "test coverage", "equipment id"]]
    events += [["A", "fixed", 0.1, 0.9, "P-1"], ["B", "fixed", 0.1]]
    groups = [["group", "events", "common cause", "common cause detected"], ["G", "A, B", 0.1, 0.1]]
    warnings = str(hazardcast.check(frames({"Events": events, "Groups": groups})).warnings)
    assert '"test coverage" is ignored' in warnings
    assert "applies to all their failures" in warnings
    assert '"equipment id" is not a known column' in warnings


def test_percentages_are_read_as_shares(tmp_path):
    sheets = safety_function(valve={"test coverage": "90%", "partial test coverage": 0.6})
    book = write_book(tmp_path / "model.xlsx", sheets, {"Events!H2": "0%"})
    assert open_plant(book).plant.model.events[0].coverage == Coverage(0.0, 0.9, 0.6)


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("tolerable per year", "1e-5/yr", 1e-5),
        ("tolerable per year", "1E-5 Per Year", 1e-5),
        ("tolerable per year", "1e-9 /h", 8.76e-6),
        ("tolerable per year (1/yr)", 1e-5, 1e-5),
    ],
)
def test_a_criterion_is_per_year_in_any_time_unit(header, cell, expected):
    sheets = safety_function() | DAYS | {"Accidents": [["accident", header], ["FIRE", cell]]}
    assert opened(sheets).plant.model.accidents[0].tolerable_per_year == expected


@pytest.mark.parametrize(("header", "cell"), [("rate", "500 FIT"), ("Rate (fit)", 500)])
def test_a_rate_may_be_in_fit(header, cell):
    events = {"Events": [["event", "model", header], ["A", "exponential", cell]]}
    assert opened(events).plant.knowledge["Events"][0]["rate"] == 5e-7
    assert opened(events | DAYS).plant.knowledge["Events"][0]["rate"] == 1.2e-5
