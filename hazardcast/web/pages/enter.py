"""The Enter page, on which an operator records readings, failures, tests and outages.

A wrong entry can be withdrawn: it stays stored, but no longer counts. In this module's names, a
"round" is all the readings of one moment, and the "journal" holds all other entries.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from flask import Blueprint, flash, redirect, render_template, request
from flask.typing import ResponseReturnValue

from engine.model.plant_model import Model
from engine.state.clock import SECONDS_IN_AN_HOUR
from hazardcast.analyses.record import record
from hazardcast.analyses.record.report import RecordReport
from hazardcast.study.record import describe_hours
from hazardcast.views.result import report_of
from hazardcast.web.common.access import author, require_role
from hazardcast.web.common.field_checks import (
    check_operating_time,
    check_reading,
    read_date,
    read_past_date,
    time_at,
)
from hazardcast.web.common.forms import (
    FormErrors,
    as_sheet,
    fields_by_cell,
    message_for_page,
    ranges_of,
    unit_choices,
)
from hazardcast.web.common.monitor import current_plant, monitor
from kb.common.findings import HazardcastError
from kb.common.plant_names import describe_unit
from kb.common.wording import display_name, format_number, join_names, with_unit
from kb.reading.files.sources import Input
from kb.record.facts import Facts
from kb.record.loaded_record import Record
from kb.record.outcome import RecordingOutcome
from kb.record.rounds import Round, round_in_force
from kb.sheets.record import JOURNAL
from kb.sheets.situations import DATE, SITUATIONS
from kb.store.record_rows import METER_COLUMN, OUTAGES_COLUMN, JournalRow, Reading, StoredTimeUnit

page = Blueprint("enter", __name__)
RECENT_SHOWN = 12
MAX_NOTICE_LENGTH = 400
FormCells = dict[str, tuple[str, str]]
"""One sheet row made from a form. It maps each column name to (form field name, typed text)."""
FAILED_TESTS = {"failed test": "tested", "failed partial test": "partially tested"}
"""The kind of journal entry that each button for a failed test records."""
JOURNAL_BUTTONS = {
    "out": "Out of service",
    "back": "Back in service",
    "failed": "Failed",
    "tested": "Tested",
    "failed test": "Failed its test",
    "renewed": "Renewed",
}
PARTIAL_TEST_BUTTONS = {
    "partially tested": "Partially tested",
    "failed partial test": "Failed its partial test",
}


@dataclass(frozen=True)
class RecentEntry:
    """One recent input: all the readings of one moment, or one entry such as a failure or a test.

    `withdrawn` describes the input's database rows that a user has cancelled. `rows` maps the id of
    each other row to its description.
    """

    when: str
    by: str
    is_round: bool
    rows: dict[int, str]
    withdrawn: list[str]


def _describe_row(row: Reading | JournalRow, model: Model) -> str:
    if isinstance(row, JournalRow):
        until = f" until {row.until_date[:16]}" if row.until_date else ""
        details = "".join(f" ({detail})" for detail in (row.result, row.ref) if detail)
        return f"{describe_unit(model, row.unit)}: {row.what}{details}{until}. {row.note}".strip()
    name = next((display_name(f) for f in model.factors if f.id == row.factor), row.factor)
    if row.value is None:
        return f"{name}: missing"
    if not isinstance(row.value, float):
        return f"{name}: {row.value or 'none'}"
    scale = StoredTimeUnit.of(model.settings).scale if row.factor == METER_COLUMN else 1.0
    return f"{name}: {format_number(row.value / scale, 10)} {row.unit}".strip()


def _recent_entries(plant_record: Record) -> Iterator[RecentEntry]:
    settings = plant_record.model.settings
    for rows, by in plant_record.recent(RECENT_SHOWN):
        first = rows[0].row
        descriptions = {stored.id: _describe_row(stored.row, plant_record.model) for stored in rows}
        time = (first.operating_time or 0.0) / StoredTimeUnit.of(settings).scale
        yield RecentEntry(
            when=first.date[:16] if first.date else with_unit(time, settings.time_unit, 10),
            by=by,
            is_round=isinstance(first, Reading),
            rows={stored.id: descriptions[stored.id] for stored in rows if not stored.withdrawn},
            withdrawn=[descriptions[stored.id] for stored in rows if stored.withdrawn],
        )


def _last_value_hint(name: str, unit: str, latest: Round | None, plant_record: Record) -> str:
    """Return a hint that gives the last value of the reading `name`, and says if it is stale."""
    if not latest or (value := latest.cells.get(name, "")) == "":
        return ""
    value_text = f"{format_number(value, 10)} {unit}".strip() if isinstance(value, float) else value
    hours = latest.ages[name]
    if latest.date:
        hours += (plant_record.clock.present - latest.instant) / SECONDS_IN_AN_HOUR
    if hours > plant_record.model.settings.stale_after:
        return f"Last: {value_text}, {describe_hours(hours)} ago, which is stale."
    return f"Last: {value_text}."


def _hints(plant_record: Record) -> dict[str, str]:
    """Return help texts for the form for readings, such as the last value of each reading."""
    model, clock = plant_record.model, plant_record.clock
    latest = (
        round_in_force(plant_record, clock, for_the_present=True)
        if plant_record.recorded_names
        else None
    )
    hints = {
        switch: _last_value_hint(switch, "", latest, plant_record) for switch in model.switches
    }
    for factor in model.factors:
        hints[factor.id] = (
            f"{_last_value_hint(factor.id, factor.unit, latest, plant_record)} {ranges_of(factor)}"
        )
    last = f" Last: {format_number(clock.times[-1], 10)}." if clock.times[-1:].any() else ""
    blank = " Leave it blank to compute it from the date." if clock.converts_every_date else ""
    return hints | {METER_COLUMN: f"The plant's total operating time so far.{last}{blank}"}


def _outages_in_log(plant_record: Record) -> str:
    """Return the ids of the units whose current outage was entered with the readings.

    The ids are joined by semicolons. Outages from the maintenance journal are not included.
    """
    if OUTAGES_COLUMN not in plant_record.recorded_names:
        return ""
    facts = Facts.of(plant_record, plant_record.clock, for_the_present=True)
    instant = plant_record.clock.last_past_instant if facts.clock.is_known else math.nan
    outages = facts.history.units.outages_at(np.finfo(float).max / 2, instant)
    return "; ".join(outage.subject for outage in outages if outage.source == "log")


def _render(errors: FormErrors | None = None) -> ResponseReturnValue:
    model, plant_record = current_plant().plant.model, current_plant().record()
    has_partial_tests = any(event.partial_test_period for event in model.events)
    page = render_template(
        "enter.html",
        model=model,
        hints=_hints(plant_record),
        outages_in_log=_outages_in_log(plant_record),
        units=unit_choices(model),
        journal_buttons=JOURNAL_BUTTONS | (PARTIAL_TEST_BUTTONS if has_partial_tests else {}),
        recent=list(_recent_entries(plant_record)),
        errors=errors or FormErrors(),
    )
    return page, 422 if errors else 200


@page.get("/enter")
def show() -> ResponseReturnValue:
    return _render()


def _moment_cells(form: str, plant_record: Record, errors: FormErrors) -> FormCells:
    """Check the date and the operating time typed in a form, and return them as sheet cells.

    `form` is the prefix of the form's field names, such as "entry" in "entry-date".
    """
    date_field, time_field = f"{form}-date", f"{form}-time"
    moment = read_past_date(date_field, plant_record.clock, errors)
    check_operating_time(time_field, moment, plant_record, errors)
    return {
        DATE.name: (date_field, moment.isoformat(" ")),
        METER_COLUMN: (time_field, request.form.get(time_field, "")),
    }


def _submit(sheet: str, cells: FormCells, errors: FormErrors) -> ResponseReturnValue:
    """Store a form's values as a row of the input sheet named `sheet`, or show their errors."""
    fields, texts = zip(*cells.values(), strict=True)
    try:
        if not errors:
            return _record_and_redirect(as_sheet(sheet, list(cells), [texts]))
    except HazardcastError as error:
        errors.add(error.findings, fields_by_cell([fields]))
    return _render(errors)


def _record_and_redirect(*sheets: Input, withdraw: list[str] | None = None) -> ResponseReturnValue:
    """Store `sheets`, or cancel the row ids in `withdraw`. Then redirect to the Enter page."""
    result = record(monitor().path, *sheets, withdraw=withdraw, by=author())
    report, model = report_of(result, RecordReport), current_plant().plant.model
    outcome = report.result.outcome or RecordingOutcome()
    rows = join_names(
        [_describe_row(stored.row, model) for stored in (*outcome.added, *outcome.withdrawn)]
    )
    verb = "Withdrawn" if withdraw else "Recorded"
    notice = f"{verb}: {rows}"[:MAX_NOTICE_LENGTH] if rows else "That was in the record already."
    # The category is the route's last word. On "round", the page's script clears its saved draft.
    flash(notice, request.path.rpartition("/")[2])
    for warning in report.context.warnings[:3]:
        flash(message_for_page(warning)[:MAX_NOTICE_LENGTH], "warning")
    return redirect("/enter", 303)


@page.post("/enter/round")
def round_of_readings() -> ResponseReturnValue:
    """Check and record the readings that were submitted on the Enter page."""
    require_role("enter")
    plant_record, errors = current_plant().record(), FormErrors()
    cells, clock = _moment_cells("round", plant_record, errors), plant_record.clock
    for factor in plant_record.model.factors:
        check_reading(factor, f"read:{factor.id}", errors)
    # Every submitted reading is passed on. If its factor was removed from the model after the form
    # was shown, the user then gets a warning, and the reading is not silently dropped.
    for field, text in request.form.items():
        if field.startswith("read:") and text.strip():
            cells[field.removeprefix("read:")] = field, text.strip()
    if OUTAGES_COLUMN in request.form:
        cells[OUTAGES_COLUMN] = OUTAGES_COLUMN, request.form[OUTAGES_COLUMN].strip() or "no"
    is_empty = len(cells) == 2 and not cells[METER_COLUMN][1].strip()
    if is_empty and (plant_record.model.factors or not clock.converts_every_date):
        errors.general.append("The round is empty. Enter at least one reading.")
    elif is_empty:  # If the model has no factors, a round records only the operating time.
        time = time_at(read_past_date("round-date", clock, errors), clock)
        cells[METER_COLUMN] = "round-time", f"{time:.10g}"
    return _submit(SITUATIONS.name, cells, errors)


@page.post("/enter/journal")
def journal_entry() -> ResponseReturnValue:
    """Check and record a submitted journal entry, such as a failure, a test or an outage."""
    require_role("enter")
    plant_record, errors = current_plant().record(), FormErrors()
    cells = _moment_cells("entry", plant_record, errors)
    until = read_date("until", plant_record.clock, errors)
    for name in ("unit", "what", "note", "ref"):
        cells[name] = name, request.form.get(name, "").strip()
    if test := FAILED_TESTS.get(cells["what"][1]):
        cells |= {"what": ("what", test), "result": ("what", "fail")}
    cells |= {"until": ("until", until.isoformat(" ") if until else ""), "by": ("by", author())}
    if not cells["unit"][1]:
        errors.by_field["unit"] = "Choose a unit first."
    return _submit(JOURNAL.name, cells, errors)


@page.post("/enter/withdraw")
def withdrawal() -> ResponseReturnValue:
    """Mark the stored rows that the user selected as cancelled, so that they no longer count."""
    require_role("enter")
    try:
        return _record_and_redirect(withdraw=request.form["rows"].split(" "))
    except HazardcastError as error:
        return _render(FormErrors(general=list(error.problems)))
