"""Enter: a round of readings, a journal entry, and the withdrawal of a mistake."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

from flask import Blueprint, flash, redirect, render_template, request
from flask.typing import ResponseReturnValue

from engine.factors import Factor
from engine.model import Model
from hazardcast.analyses.record import record
from hazardcast.analyses.record.report import RecordReport
from hazardcast.result import report_of
from hazardcast.study.words import unit_called
from hazardcast.views.phrases import amount, called
from hazardcast.web.access import author, require
from hazardcast.web.forms import Faults, as_sheet, cells_of, said, units_of
from hazardcast.web.monitor import monitor, opened
from kb.building.factors import describe_level
from kb.findings import HazardcastError
from kb.reading.files import Input
from kb.record.recall import Record
from kb.record.rounds import Rounds, rounds_of
from kb.record.rows import METER, OUTAGES, JournalRow, Meter, Reading
from kb.sheets.record import JOURNAL
from kb.sheets.situations import DATE, SITUATIONS

page = Blueprint("enter", __name__)
RECENT_SHOWN = 12
CLOCK_SLACK = timedelta(minutes=10)
DEEDS = {
    "out": "Out of service",
    "back": "Back in service",
    "failed": "Failed",
    "tested": "Tested",
    "renewed": "Renewed",
}


@dataclass(frozen=True)
class Recent:
    """A round or an entry. `rows` are those that stand, by their ids."""

    when: str
    by: str
    is_round: bool
    rows: dict[int, str]
    withdrawn: list[str]


def _in_words(row: Reading | JournalRow, model: Model) -> str:
    if isinstance(row, JournalRow):
        until = f" until {row.until_date[:16]}" if row.until_date else ""
        return f"{unit_called(model, row.unit)}: {row.what}{until}. {row.note}".strip()
    name = next((called(f) for f in model.factors if f.id == row.factor), row.factor)
    if not isinstance(row.value, float):
        return f"{name}: {'missing' if row.value is None else row.value or 'none'}"
    scale = Meter.of(model.settings).scale if row.factor == METER else 1.0
    return f"{name}: {amount(row.value / scale, 10)} {row.unit}".strip()


def _recent(kept: Record) -> Iterator[Recent]:
    settings = kept.model.settings
    for rows, by in kept.recent(RECENT_SHOWN):
        first, words = rows[0].row, {own.id: _in_words(own.row, kept.model) for own in rows}
        time = (first.operating_time or 0.0) / Meter.of(settings).scale
        yield Recent(
            when=first.date[:16] if first.date else f"{amount(time, 10)} {settings.time_unit}",
            by=by,
            is_round=isinstance(first, Reading),
            rows={own.id: words[own.id] for own in rows if not own.withdrawn},
            withdrawn=[words[own.id] for own in rows if own.withdrawn],
        )


def _latest(kept: Record) -> Rounds | None:
    return rounds_of(kept, math.inf) if kept.names else None


def _hint(factor: Factor, latest: Rounds | None) -> str:
    levels = "; ".join(describe_level(factor, level) for level in factor.levels)
    last = latest.cells[factor.id][-1] if latest else ""
    shown = f"{amount(last, 10)} {factor.unit}".strip() if isinstance(last, float) else last
    parts = [
        f"Last: {shown}." if shown else "",
        f"{levels}." if factor.quantitative and levels else "",
    ]
    return " ".join(filter(None, parts))


def _show(faults: Faults | None = None) -> ResponseReturnValue:
    model, kept = opened().plant.model, opened().record()
    latest = _latest(kept)
    page = render_template(
        "enter.html",
        model=model,
        hints=[_hint(factor, latest) for factor in model.factors],
        logged_out=latest.cells.get(OUTAGES, [""])[-1] if latest else "",
        units=units_of(model),
        deeds=DEEDS,
        recent=list(_recent(kept)),
        faults=faults or Faults(),
    )
    return page, 422 if faults else 200


@page.get("/enter")
def show() -> ResponseReturnValue:
    return _show()


def _zone(kept: Record) -> tzinfo | None:
    """The plant's, or else that of its latest readings. With none, it is this computer's clock."""
    latest = _latest(kept)
    date = latest.dates[-1] if latest else ""
    return kept.model.settings.time_zone or (datetime.fromisoformat(date).tzinfo if date else None)


def _date(field: str, zone: tzinfo | None, faults: Faults, *, is_past: bool = True) -> str:
    """A blank is now, for something that has happened."""
    typed, now = request.form.get(field, "").strip(), datetime.now(zone)
    if not typed:
        return now.isoformat(" ", "seconds") if is_past else ""
    try:
        moment = datetime.fromisoformat(typed).replace(tzinfo=zone)
    except ValueError:
        faults.beside[field] = "This is no date. Write it as 2026-03-01 08:00."
        return ""
    if is_past and moment > now + CLOCK_SLACK:
        faults.beside[field] = (
            f"This is still to come: the plant's clock says {now:%Y-%m-%d %H:%M}."
        )
    return moment.isoformat(" ", "seconds")


def _moment(form: str, kept: Record, faults: Faults) -> dict[str, tuple[str, str]]:
    """For the date and the operating time, the field and its text."""
    date, time = f"{form}-date", f"{form}-time"
    typed = request.form.get(time, "").strip()
    is_told = kept.calendar.is_known and not math.isnan(kept.calendar.pace)
    if not typed and kept.model.ageing and not is_told:
        faults.beside[time] = "The date does not tell this plant's operating time. Give it."
    return {DATE.name: (date, _date(date, _zone(kept), faults)), METER: (time, typed)}


def _record(sheet: str, cells: dict[str, tuple[str, str]], faults: Faults) -> ResponseReturnValue:
    fields, texts = zip(*cells.values(), strict=True)
    try:
        if not faults:
            return _done(as_sheet(sheet, list(cells), [texts]))
    except HazardcastError as fault:
        faults.add(fault.findings, cells_of([fields]))
    return _show(faults)


def _done(*sheets: Input, withdraw: list[str] | None = None) -> ResponseReturnValue:
    result = record(monitor().path, *sheets, withdraw=withdraw, by=author())
    report = report_of(result, RecordReport)
    flash(result.summary.replace(str(monitor().path), "the record"), "done")
    for warning in report.context.warnings[:5]:
        flash(said(warning)[:400], "warning")
    return redirect("/enter", 303)


@page.post("/enter/round")
def round_of_readings() -> ResponseReturnValue:
    require("enter")
    kept, faults = opened().record(), Faults()
    cells = _moment("round", kept, faults)
    # A column that the model has lost since the form was drawn is refused, and not dropped.
    for field, text in request.form.items():
        if field.startswith("read:") and text.strip():
            cells[field.removeprefix("read:")] = field, text.strip()
    if OUTAGES in request.form:
        cells[OUTAGES] = OUTAGES, request.form[OUTAGES].strip() or "no"
    if len(cells) == 2 and not cells[METER][1]:
        faults.others.append("The round is empty. Enter at least one reading.")
    return _record(SITUATIONS.name, cells, faults)


@page.post("/enter/journal")
def journal_entry() -> ResponseReturnValue:
    require("enter")
    kept, faults = opened().record(), Faults()
    cells = _moment("entry", kept, faults)
    cells |= {name: (name, request.form.get(name, "").strip()) for name in ("unit", "what", "note")}
    cells["until"] = "until", _date("until", _zone(kept), faults, is_past=False)
    cells["by"] = "by", author()
    if not cells["unit"][1]:
        faults.beside["unit"] = "Choose a unit first."
    return _record(JOURNAL.name, cells, faults)


@page.post("/enter/withdraw")
def withdrawal() -> ResponseReturnValue:
    require("enter")
    try:
        return _done(withdraw=request.form["rows"].split(" "))
    except HazardcastError as fault:
        return _show(Faults(others=list(fault.problems)))
