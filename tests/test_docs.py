import re
import shlex
import sqlite3
from contextlib import closing

import openpyxl
import pytest

from hazardcast.cli import main
from kb.sheets.catalogue import SHEETS
from kb.sheets.record import JOURNAL
from kb.sheets.settings import SETTINGS
from kb.sheets.situations import SITUATIONS
from scripts import reference_pages, regenerate
from tests.support import tutorial
from tests.support.helpers import ROOT, run, write_text

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def commands(page):
    return re.findall(r"^hazardcast (.*)", "".join(blocks(page, "sh")), re.MULTILINE)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if commands(p) and p.stem != "tutorial"], ids=lambda p: p.name
)
def test_the_commands_on_a_page_run_in_order(page, example):
    for command in commands(page):
        assert run(*shlex.split(command)).stdout


def test_the_tutorial_says_what_its_commands_do(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert tutorial.follow() == 7
    assert (tmp_path / "may-approved.xlsx").exists()


@pytest.mark.parametrize("name", sorted(main.commands.keys() - {"serve", "account"}))
def test_each_helps_example_runs(name, example):
    write_text(example / "matrix.csv", ",a,b\na,1,3\nb,,1")
    (command,) = re.findall(r"Example: hazardcast (.*)", main.commands[name].help)
    assert run(*shlex.split(command)).stdout


def test_the_python_and_the_sql_run(example):
    (script,) = blocks(ROOT / "docs" / "python.md", "python")
    exec(script, {})
    assert (example / "hazard-report.xlsx").exists()
    (queries,) = blocks(ROOT / "docs" / "knowledge-base.md", "sql")
    with closing(sqlite3.connect("example.db")) as database:
        assert all(database.execute(query).fetchall() for query in queries.split(";")[:-1])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        assert (
            not anchor
            or f"# {anchor.replace('-', ' ')}\n" in target.read_text(encoding="utf-8").lower()
        )


def test_the_reference_pages_are_current():
    for name, text in reference_pages.pages().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, name


def contents(folder):
    return {
        (path.relative_to(folder), sheet.title): (
            [[v if not isinstance(v, float) else f"{v:.9g}" for v in row] for row in sheet.values],
            [
                (str(rule.sqref), rule.prompt, rule.formula1)
                for rule in sheet.data_validations.dataValidation
            ],
        )
        for path in folder.rglob("*.xlsx")
        for sheet in openpyxl.load_workbook(path)
    }


def test_the_committed_workbooks_are_current(tmp_path):
    regenerate.write_templates(tmp_path)
    regenerate.write_example(tmp_path / "example")
    assert contents(ROOT / "templates") == contents(tmp_path)
    for path in tmp_path.rglob("*.csv"):
        assert (ROOT / "templates" / path.relative_to(tmp_path)).read_bytes() == path.read_bytes()


def test_the_glossary_names_only_columns_and_keys_that_exist():
    glossary = (ROOT / "docs" / "glossary.md").read_text(encoding="utf-8")
    sheets = {sheet.name: sheet for sheet in (*SHEETS.values(), SITUATIONS, JOURNAL)}
    inputs = re.findall(r"\*\*([\w ]+)\*\*: ((?:`[\w ]+`(?:, )?)+)", glossary)
    results = re.findall(r"`(\w+)`: ((?:`\w+`(?:, )?)+)", glossary)
    assert len(inputs) > 20 and len(results) > 20
    for sheet, names in inputs:
        known = SETTINGS if sheet == "Settings" else [c.name for c in sheets[sheet].columns]
        assert set(re.findall("`(.*?)`", names)) <= set(known), sheet
    sections = (ROOT / "docs" / "json.md").read_text(encoding="utf-8").split("\n## ")
    keys = {section.split()[0]: set(re.findall(r"\w+", section)) for section in sections}
    for command, names in results:
        assert set(re.findall("`(.*?)`", names)) <= keys[command], command
