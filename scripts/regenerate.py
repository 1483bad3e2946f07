"""Write every generated file again: python -m scripts.regenerate"""

import tempfile
from pathlib import Path

import hazardcast
from kb.loading.opening import open_plant
from kb.reading.files.sources import open_input
from kb.reading.mapping.draft import draft_mapping
from kb.sheets.catalogue import TEMPLATES
from kb.writing.journal import write_journal
from kb.writing.mapping import write_mapping
from kb.writing.questionnaire import write_questionnaire
from kb.writing.schedule import write_schedule
from kb.writing.sheets import write_sheets
from kb.writing.situations import write_situations
from scripts import reference_pages
from scripts.example import REMARK, evidence, exports
from scripts.example import record as example_record
from scripts.example.model import MODEL
from scripts.example.sites_and_network import SITES_AND_NETWORK

ROOT = Path(__file__).parent.parent


def write_templates(folder):
    for kind in TEMPLATES:
        (folder / f"{kind}.xlsx").unlink(missing_ok=True)
        hazardcast.template(kind, folder / f"{kind}.xlsx")


def write_example(folder):
    title = "Example LPG station (invented)"
    folder.mkdir(exist_ok=True)
    books = {
        "model.xlsx": MODEL,
        "life-data.xlsx": evidence.life_data(),
        "surroundings.xlsx": SITES_AND_NETWORK,
    }
    for name, sheets in books.items():
        write_sheets(folder / name, title, list(sheets), sheets, REMARK)
    answers = {
        "Judgements": [row for e in "ABC" for row in evidence.judgements(e)],
        "Factor judgements": [row for e in "ABC" for row in evidence.factor_judgements(e)],
    }
    with tempfile.TemporaryDirectory() as scratch:
        write_sheets(long_form := Path(scratch, "answers.xlsx"), title, list(answers), answers)
        plant = open_plant([*(folder / name for name in books), long_form]).plant
    for expert in "ABC":
        write_questionnaire(folder / f"expert-{expert}.xlsx", plant, expert)
    write_situations(folder / "readings.xlsx", plant.model, example_record.readings())
    (record := folder / "record").mkdir(exist_ok=True)
    write_situations(record / "history.xlsx", plant.model, example_record.earlier_readings())
    write_journal(record / "journal.xlsx", plant.model, example_record.journal())
    write_schedule(record / "schedule.xlsx", plant.model, example_record.schedule())
    write_exports(folder / "exports", plant)


def write_exports(folder, plant):
    """Write the example's exports, and the mapping of its work orders as a user corrects it."""
    folder.mkdir(exist_ok=True)
    for name, text in exports.FILES.items():
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
    draft = draft_mapping(open_input(folder / "work-orders.csv"), plant.knowledge, (), plant.model)
    for row in draft.values:
        if row.questions:
            row.values["means"] = exports.MEANINGS[row.values["value"]]
    write_mapping(folder / "corrected-mapping.xlsx", draft, plant.model)


if __name__ == "__main__":
    write_templates(ROOT / "templates")
    write_example(ROOT / "templates" / "example")
    for name, text in reference_pages.pages().items():
        (ROOT / "docs" / name).write_text(text, encoding="utf-8", newline="\n")
