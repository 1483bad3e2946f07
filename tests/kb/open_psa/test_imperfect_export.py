"""An Open-PSA export gives an imperfectly tested event exactly, and names what it leaves out."""

import math

import pytest

import hazardcast
from tests.support.helpers import frames, needs_scram
from tests.support.imperfect import safety_function
from tests.support.open_psa import ours, scram


def exported(tmp_path, top, time, **cells):
    sheets = safety_function(**cells)
    sheets["Settings"] = [["setting", "value"], ["interval", time]]
    sheets["Cut sets"][1][1] = top
    return tmp_path / "model.xml", hazardcast.export(frames(sheets), tmp_path / "model.xml")


def valve(time, since_proof_test, since_any_test):
    return -math.expm1(-2e-6 * (0.2 * time + 0.2 * since_proof_test + 0.6 * since_any_test))


def sensor(beta, beta_detected):
    """The unavailability at 80,000 hours, of the share of a sensor's failures that is given."""
    hidden = beta * 5e-7 * (0.95 * 1160 + 0.05 * 80000)
    return 1 - math.exp(-hidden) / (1 + beta_detected * 4.5e-6 * 8)


OWN, SHARED = sensor(0.9, 0.95), sensor(0.1, 0.05)
VOTE = SHARED + (1 - SHARED) * (3 * OWN**2 - 2 * OWN**3)
CASES = [
    ("VALVE", 80000, {}, valve(80000, 1160, 430)),
    ("VALVE", 8900, {"partial test interval": 1000}, valve(8900, 140, 140)),
    ("VALVE", 9500, {"partial test interval": 1000}, valve(9500, 740, 500)),
    ("VALVE", 3000, {"tested at": 2000}, valve(3000, 1000, 270)),
    ("VALVE", 80000, {"partial test coverage": 0.8}, valve(80000, 430, 430)),
    ("VALVE", 9000, {"diagnostic coverage": 1, "repair time": 8}, 1.6e-5 / (1 + 1.6e-5)),
    ("VOTE", 80000, {}, VOTE),
]


@pytest.mark.parametrize(("top", "time", "cells", "expected"), CASES)
def test_the_export_loads_back_with_the_same_unavailability(tmp_path, top, time, cells, expected):
    path, _ = exported(tmp_path, top, time, valve=cells)
    assert ours(path)["FIRE"] == pytest.approx(expected, rel=1e-9)


@needs_scram
@pytest.mark.parametrize(("top", "time", "cells", "expected"), CASES)
def test_scram_gives_the_same_unavailability(tmp_path, top, time, cells, expected):
    path, _ = exported(tmp_path, top, time, valve=cells)
    assert scram(path)["FIRE"] == pytest.approx(expected, rel=1e-5)


def test_what_the_format_cannot_hold_is_named(tmp_path):
    warnings = str(exported(tmp_path, "DEMAND, TRIP", 720)[1].warnings)
    assert '"test duration" of VALVE' in warnings
    assert "mission times of TRIP" in warnings
    assert '"outage limit" of FIRE' in warnings


def test_a_common_cause_of_members_with_unlike_partial_tests_is_simplified_with_a_warning(tmp_path):
    partial_tests = {"partial test interval": 100, "partial test coverage": 0.5}
    _, result = exported(tmp_path, "VOTE", 720, sensor=partial_tests)
    assert "simplified: SENSORS (common cause)" in str(result.warnings)


def test_the_export_says_when_the_file_does_not_follow_the_mission_time(tmp_path):
    def notices(time):
        _, result = exported(tmp_path, "VALVE", time)
        return [text for text in result.warnings if "own mission time" in text]

    [notice] = notices(720)
    assert "720 hours" in notice
    assert not notices(8760)
