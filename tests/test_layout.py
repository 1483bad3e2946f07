"""The source keeps the layout that docs/architecture.md describes."""

import ast
import graphlib
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import PurePosixPath

import pytest

import hazardcast
from hazardcast.analyses.forecast.trace import FORMULAS
from tests.support.helpers import ROOT

PACKAGES = ("engine", "kb", "hazardcast")
ARCHITECTURE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
LAYERS = re.findall(r"^\| `((?:engine|kb|hazardcast)/[\w/]+)` \|", ARCHITECTURE, re.MULTILINE)
ENTRY_POINTS = {"hazardcast/__init__.py", "hazardcast/__main__.py"}


def nodes(*packages):
    """Each node of their syntax, with its file."""
    for package in packages:
        for path in (ROOT / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                yield path.relative_to(ROOT).as_posix(), node


def imported_by(node):
    """Whole dotted names: `from a import b` gives a.b."""
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        assert not node.level, "A relative import would escape these checks."
        return [f"{node.module}.{alias.name}" for alias in node.names]
    return []


def folder_imports():
    """Each import of our own code, as the importing file, its folder and the imported folder."""
    for file, node in nodes(*PACKAGES):
        for name in imported_by(node):
            path = PurePosixPath(*name.split("."))
            if path.parts[0] in PACKAGES and file not in ENTRY_POINTS:
                folder = next(each for each in (path, *path.parents) if (ROOT / each).is_dir())
                yield file, str(PurePosixPath(file).parent), str(folder)


def layer_of(folder):
    """The folder's position on the architecture page. All the analyses share one position."""
    if folder.startswith("hazardcast/analyses/"):
        folder = "hazardcast/analyses"
    if folder == "hazardcast":  # The public functions, which are the analyses.
        return LAYERS.index("hazardcast/analyses") + 0.5
    assert folder in LAYERS, f"Add a row for {folder} to docs/architecture.md."
    return LAYERS.index(folder)


def test_a_folder_imports_only_from_those_above_it():
    imports = list(folder_imports())
    assert {layer_of(folder) for _, folder, _ in imports} == set(range(len(LAYERS)))
    upwards = [
        f"{file} imports {imported}"
        for file, folder, imported in imports
        if layer_of(imported) > layer_of(folder)
    ]
    assert upwards == []


def test_no_folders_import_each_other():
    graph = defaultdict(set)
    for _, folder, imported in folder_imports():
        graph[folder] |= {imported} - {folder}
    order = list(graphlib.TopologicalSorter(graph).static_order())  # It raises on a cycle.
    assert order.index("hazardcast/analyses/rank") < order.index("hazardcast/analyses/plan")


def test_no_module_is_outside_the_folders():
    loose = {
        f"{package}/{path.name}" for package in PACKAGES for path in (ROOT / package).glob("*.py")
    }
    assert loose == {"engine/__init__.py", "kb/__init__.py", *ENTRY_POINTS}


def test_the_folders_of_tests_mirror_the_source():
    folders = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/**/test_*.py")}
    assert len(folders) > len(PACKAGES)
    assert [folder for folder in folders if not (ROOT / folder).is_dir()] == []


def test_the_paths_on_the_architecture_page_exist():
    paths = re.findall(r"`((?:engine|kb|hazardcast|tests|scripts)/[\w/.]*)`", ARCHITECTURE)
    assert len(paths) > len(LAYERS)
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_every_module_and_public_class_has_a_docstring():
    missing = [
        f"{file} {getattr(node, 'name', '')}"
        for file, node in nodes(*PACKAGES)
        if isinstance(node, ast.Module | ast.ClassDef) and not ast.get_docstring(node)
        if not getattr(node, "name", "").startswith("_")
    ]
    assert missing == []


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
    found = {name.split(".")[0] for _, node in nodes(package) for name in imported_by(node)}
    assert "numpy" in found
    assert not found & forbidden


def test_no_class_name_has_two_meanings():
    homes = defaultdict(list)
    for file, node in nodes(*PACKAGES):
        if isinstance(node, ast.ClassDef):
            homes[node.name].append(file)
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}


def test_only_the_builder_knows_the_kinds_of_event():
    common = {"coverage", "event", "methods"}
    knowing = set()
    for file, node in nodes(*PACKAGES):
        for name in imported_by(node):
            if name.startswith("engine.events.") and name.split(".")[2] not in common:
                knowing.add(file)
    outside = {file for file in knowing if not file.startswith("engine/events/")}
    assert outside == {"kb/building/event_builder.py"}


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "hazardcast", "forecast", "--help"]
    timings = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip() for line in timings.splitlines()}
    assert "click" in imported
    assert not imported & {"pandas", "numpy", "openpyxl", "sqlite_utils"}


def test_every_public_name_is_documented():
    assert all(getattr(hazardcast, name).__doc__ for name in hazardcast.__all__)


def test_every_step_of_every_kind_has_its_words():
    named = set()
    for path in (ROOT / "engine" / "events").glob("*.py"):
        named.update(
            re.findall(
                r'(?:Step|_result|_effect_steps)\(\s*"([^"]+)"', path.read_text(encoding="utf-8")
            )
        )
    assert len(named) > 8
    assert named <= FORMULAS.keys()
