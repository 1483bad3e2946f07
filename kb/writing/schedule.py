"""Writes the workbook in which a planner lists the maintenance jobs for one plant."""

from collections.abc import Sequence
from pathlib import Path

from engine.model.plant_model import Model
from kb.sheets.schedule import FINISH, SCHEDULE
from kb.sheets.situations import SWITCH
from kb.writing import excel
from kb.writing.entry_sheets import (
    EntryColumn,
    drop_down,
    outage_units,
    write_entry_sheet,
    write_guide,
)
from kb.writing.excel import Book
from kb.writing.sheets import DropDownLists


def _setting_choices(model: Model) -> list[str]:
    """Return the operating conditions that a maintenance job can set, such as "workload=high"."""
    levels = [f"{factor.id}={level.name}" for factor in model.factors for level in factor.levels]
    return levels + [f"{switch}={state}" for switch in model.switches for state in SWITCH.choices]


def write_schedule(path: Path, model: Model, rows: Sequence[Sequence[object]] = ()) -> None:
    """Write a plant's schedule workbook, with a guide sheet and any `rows` already filled in.

    Each row has its cells in the order of `JOB_COLUMNS`, so its finish is left blank.
    """
    lists, unit = DropDownLists(), model.settings.time_unit
    job, duration, start, finish, earliest, latest, out, sets, then = SCHEDULE.declared_columns
    units = drop_down(list(outage_units(model)), lists)
    settings = drop_down(_setting_choices(model), lists)
    job_effects = drop_down(then.choices, lists, strict=True)
    columns = [
        EntryColumn(job.name, 30, "A name or a number", job.help, required=True, format="@"),
        EntryColumn(
            f"{duration.name} ({unit})", 14, "How long it takes, if it has no finish", duration.help
        ),
        EntryColumn(
            start.name, 18, "A date or an operating time. Blank to have it scheduled", start.help
        ),
        EntryColumn(
            finish.name, 18, "With a start: the end. A date alone includes that day", finish.help
        ),
        EntryColumn(earliest.name, 18, "With no start: the earliest start", earliest.help),
        EntryColumn(latest.name, 18, "With no start: the latest finish", latest.help),
        EntryColumn(
            out.name, 24, "Choose one, or type several with commas", out.help, units, format="@"
        ),
        EntryColumn(
            sets.name, 28, "Choose one, or type several with ;", sets.help, settings, format="@"
        ),
        EntryColumn(then.name, 16, "What the job does to its units", then.help, job_effects),
        EntryColumn("note", 36),
    ]
    gap = SCHEDULE.declared_columns.index(FINISH)
    rows = [(*row[:gap], None, *row[gap:]) for row in rows]
    with excel.workbook(path) as book:
        title = f"Schedule: {model.settings.name or 'the plant'}"
        write_entry_sheet(book, SCHEDULE.name, title, columns, rows)
        _write_guide(book, model)
        lists.write(book)


def _write_guide(book: Book, model: Model) -> None:
    advice = (
        "Add one row for each job. Give the job a start, and a duration or a finish. Or give its "
        "duration, earliest start and latest finish, and Hazardcast schedules it where the risk "
        "is least. Then run: hazardcast profile plant.db --schedule THIS-FILE -o report.xlsx"
    )
    sections = {
        "Columns": [(column.name, column.help) for column in SCHEDULE.declared_columns],
        "What can be out of service": list(outage_units(model).items()),
    }
    write_guide(book, "schedule", advice, sections)
