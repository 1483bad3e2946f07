"""Writes the workbook in which operators enter a plant's failures, tests, renewals and outages."""

from collections.abc import Sequence
from pathlib import Path

from engine.model.plant_model import Model
from kb.sheets.record import JOURNAL, RESULT
from kb.writing import excel
from kb.writing.entry_sheets import (
    DATE_FORMAT,
    EntryColumn,
    drop_down,
    outage_units,
    write_entry_sheet,
    write_guide,
)
from kb.writing.excel import Book
from kb.writing.sheets import DropDownLists, number_rule

ENTRY_MEANINGS = {
    "renewed": (
        "From then on, the unit is as new: it has age 0, counts as tested, and is in service."
    ),
    "tested": (
        'The unit had its proof test. If it failed the test, enter "fail" in the result column.'
    ),
    "partially tested": (
        "The unit had a partial test, such as a partial stroke. If it failed the test, enter "
        '"fail" in the result column.'
    ),
    "failed": (
        'The unit is out of service until a "back" or "renewed" entry. For an initiator, the '
        "entry only says that it occurred."
    ),
    "out": "The unit is out of service. For a gate, this means a bypass.",
    "back": (
        "The outage with the same ref is over. You can also end an outage by filling in its "
        '"until" column.'
    ),
}


def write_journal(path: Path, model: Model, rows: Sequence[Sequence[object]] = ()) -> None:
    """Write a journal workbook for a plant, with a guide sheet and any `rows` already filled in."""
    lists, unit = DropDownLists(), model.settings.time_unit
    date, time, subject, what, until, by, ref = JOURNAL.declared_columns[:7]
    units = drop_down(list(outage_units(model)), lists)
    entry_kinds = drop_down(what.choices, lists, strict=True)
    columns = [
        EntryColumn(date.name, 18, "When it happened", date.help, format=DATE_FORMAT),
        EntryColumn(
            f"{time.name} ({unit})", 16, "If there is no date", time.help, number_rule(time)
        ),
        EntryColumn(
            subject.name,
            22,
            "An event, a group or a gate",
            subject.help,
            units,
            required=True,
            format="@",
        ),
        EntryColumn(what.name, 16, "Choose one", what.help, entry_kinds, required=True),
        EntryColumn(until.name, 18, "For out or failed: when it is back", until.help),
        EntryColumn(by.name, 18, "Optional", by.help, format="@"),
        EntryColumn("note", 52),
        EntryColumn(ref.name, 16, "A permit or work order", ref.help, format="@"),
        EntryColumn(
            RESULT.name,
            12,
            "For a test",
            RESULT.help,
            drop_down(RESULT.choices, lists, strict=True),
        ),
    ]
    with excel.workbook(path) as book:
        title = f"Journal: {model.settings.name or 'the plant'}"
        write_entry_sheet(book, JOURNAL.name, title, columns, rows)
        _write_guide(book, model)
        lists.write(book)


def _write_guide(book: Book, model: Model) -> None:
    advice = (
        "Add one row for each thing that happened, with its date or its operating time. You can "
        "keep the old rows, because a row that is already recorded is not added again. Then run: "
        "hazardcast record plant.db THIS-FILE"
    )
    write_guide(
        book,
        "journal",
        advice,
        {"What": ENTRY_MEANINGS.items(), "Units": outage_units(model).items()},
    )
