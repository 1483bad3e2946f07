import ast
import subprocess
import sys

import pytest

import hazardcast
from tests.helpers import ROOT


def imports(package):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.split(".")[0]


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [
        (
            "engine",
            {"kb", "hazardcast", "sqlite3", "sqlite_utils", "openpyxl", "pandas", "rich", "click"},
        ),
        ("kb", {"hazardcast", "rich", "click"}),
        ("hazardcast", {"sqlite3", "sqlite_utils", "fcntl", "resource", "pwd"}),
    ],
)
def test_imports_go_one_way(package, forbidden):
    found = set(imports(package))
    assert "numpy" in found
    assert not found & forbidden


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "hazardcast", "forecast", "--help"]
    timings = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip() for line in timings.splitlines()}
    assert "click" in imported
    assert not imported & {"pandas", "numpy", "openpyxl", "sqlite_utils"}


def test_every_public_name_is_documented():
    assert all(getattr(hazardcast, name).__doc__ for name in hazardcast.__all__)
