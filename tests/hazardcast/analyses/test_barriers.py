"""The report of `barriers`, as an auditor and a program read it."""

from importlib.metadata import version

import openpyxl
import pytest

import hazardcast
from tests.support.helpers import cut_sets, frame, frames, run, run_json, sheet_text, write_book
from tests.support.safety_functions import demand, gates, plant, valve
from tests.support.working_plant import fixed


@pytest.fixture
def knowledge_base(tmp_path):
    sheets = plant(
        demand(),
        valve(source="=Handbook, table 4", equipment="Valve XV-1", test_coverage=0.8),
        fixed("RELIEF", 0.001),
        fixed("UNUSED", 0.5),
        barriers=[
            {"barrier": "RELIEF", "target_sil": 2},
            {"barrier": "TRIP", "name": "=Pressure trip", "target_sil": 2},
        ],
        Gates=gates(["TRIP", "or", "VALVE"]),
        Accidents=[["accident", "tolerable per year"], ["TOP", 1e-5]],
        Cut_sets=cut_sets("DEMAND, TRIP, RELIEF"),
    )
    path = tmp_path / "plant.db"
    hazardcast.load(path, frames(sheets))
    journal = [["operating time", "unit", "what", "until"], [100, "RELIEF", "out", 124]]
    hazardcast.record(path, frame(journal))
    return path


def test_the_workbook_opens_on_the_verdicts_and_ends_with_signatures(knowledge_base, tmp_path):
    report = tmp_path / "report.xlsx"
    run("barriers", knowledge_base, "--from", 0, "--to", 1000, "-o", report)
    book = openpyxl.load_workbook(report)
    first_rows = [row[:2] for row in book.worksheets[0].iter_rows(2, 4, values_only=True)]
    assert first_rows == [
        ("Barrier", "Verdict"),
        ("TRIP (=Pressure trip)", "fails"),
        ("RELIEF", "fails as operated"),
    ]
    assert "IEC 61511" in sheet_text(report, "Summary")
    inputs = sheet_text(report, "Inputs")
    assert "VALVE | Valve XV-1 | =Handbook, table 4 | exponential, rate 2e-06" in inputs
    assert "RELIEF | not stated" in inputs
    assert "rate 2e-06 | 2000 | tested" in inputs
    assert "100 | RELIEF | out | 124 | journal" in sheet_text(report, "Evidence")
    assert "UNUSED" not in inputs
    assert "TOP | all of | DEMAND, TRIP, RELIEF" in sheet_text(report, "Logic")
    assert "perfect test" in sheet_text(report, "Assumptions")
    assert book.sheetnames[-1] == "Signatures"
    signatures = sheet_text(report, "Signatures")
    for text in ("plant.db, revision 1", version("hazardcast"), "0 to 1,000 hours", "Approved by"):
        assert text in signatures
    cells = (cell for page in book for row in page.iter_rows() for cell in row)
    assert not any(cell.data_type == "f" for cell in cells)
    assert len(book["PFD 2 TRIP"]._charts) == 1


def test_the_chart_falls_at_each_test_to_the_part_that_no_test_finds(knowledge_base):
    curve = hazardcast.barriers(knowledge_base).tables["pfd_2"]
    assert curve["time"].is_monotonic_increasing
    before, after = curve["pfd"][curve["time"].round(6) == 5 * 8760]
    hazards = 2e-6 * 8760 * (0.2 * 5 + 0.8), 2e-6 * 8760 * 0.2 * 5
    assert (before, after) == pytest.approx(hazards, rel=0.02)


def test_the_json_has_the_promised_keys(knowledge_base):
    answer = run_json("barriers", knowledge_base, "--from", 0, "--to", 1000)
    keys = "id pfd_avg rrf sil pfh fault_tolerance target_pfd meets_target pfd_operated"
    assert set(keys.split()) <= answer["barriers"][0].keys()
    assert {"accident", "per_year", "tolerable_per_year", "meets_criterion"} <= {
        *answer["accidents"][0]
    }
    assert answer["barriers"][0]["pfd_operated"] == pytest.approx(0.024 + 0.976 * 0.001)


def test_the_terminal_opens_on_the_verdicts(knowledge_base):
    lines = run("barriers", knowledge_base).stdout.splitlines()
    assert lines[0] == "Barriers"
    assert lines[3].startswith("TRIP")
    assert "fails" in lines[3]


def test_only_a_profile_with_a_schedule_is_signed(knowledge_base, tmp_path):
    jobs = frame([["job", "start", "duration", "out of service"], ["Overhaul", 200, 8, "VALVE"]])
    hazardcast.profile(knowledge_base, schedule=jobs).save(tmp_path / "jobs.xlsx")
    assert "Planned by" in sheet_text(tmp_path / "jobs.xlsx", "Signatures")
    hazardcast.profile(knowledge_base).save(tmp_path / "year.xlsx")
    assert "Signatures" not in openpyxl.load_workbook(tmp_path / "year.xlsx").sheetnames


@pytest.mark.parametrize("name", ["Barriers", "Register"])
@pytest.mark.parametrize(
    "register",
    [[["Tag", "SIL"], ["PSV-1", 2]], [["barrier", "owner"], ["Relief", "Ops"]], [["Some notes"]]],
)
def test_a_plants_own_register_of_barriers_does_not_stop_a_workbook(name, register, tmp_path):
    sheets = plant(demand(), valve(), barriers=(), Cut_sets=cut_sets("DEMAND, VALVE"))
    result = hazardcast.forecast(write_book(tmp_path / "old.xlsx", sheets | {name: register}))
    assert any(f"sheet {name}" in warning for warning in result.warnings)
