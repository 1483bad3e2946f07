"""Files saved in each released format must open whole in every later version.

Never change or regenerate a folder under tests/fixtures: add one for a new format.
"""

import json
import shutil

import pytest

import hazardcast
from kb.store.database import FORMAT
from tests.helpers import ROOT, run, run_json


@pytest.fixture(params=range(1, FORMAT + 1))
def expected(request, tmp_path, monkeypatch):
    """What the format's own release gave, with a copy of its files as the working directory."""
    folder = shutil.copytree(
        ROOT / "tests" / "fixtures" / f"format-{request.param}", tmp_path / "files"
    )
    monkeypatch.chdir(folder)
    return json.loads((folder / "expected.json").read_text(encoding="utf-8"))


def assert_whole(model, expected):
    got = hazardcast.forecast(model, "readings.xlsx", store=False)
    assert got.table["probability"].tolist() == pytest.approx(expected["probabilities"], rel=1e-6)
    assert got.warnings == []
    rows = hazardcast.export(model, "out.xlsx").table.set_index("sheet")["rows"].to_dict()
    assert rows == expected["rows"]


def test_the_knowledge_base(expected):
    assert_whole("plant.db", expected)
    history = run_json("history", "plant.db", "--reproduce")
    assert (len(history["revisions"]), len(history["forecasts"]), history["warnings"]) == (
        2,
        90,
        [],
    )
    run("export", "plant.db", "--revision", 1, "-o", "first.xlsx")
    assert run_json("load", "plant.db", "expert-C.xlsx")["revision"] == 3
    assert_whole("plant.db", expected)


def test_the_workbooks(expected):
    names = ("model", "life-data", "surroundings", "expert-A", "expert-B", "expert-C")
    assert_whole([f"{name}.xlsx" for name in names], expected)
