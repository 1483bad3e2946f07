"""The Schedule page, which shows planned maintenance jobs and the risk that they add.

The jobs are not stored on the server. They are kept in the query string of the page's URL.
Parameters that start with "was " hold the jobs as they were before the user's last change.
"""

import contextlib
import math
import tempfile
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
from flask import Blueprint, abort, current_app, flash, redirect, render_template, request
from flask.typing import ResponseReturnValue

from engine.profile.jobs import Verdict
from engine.profile.timeline import Job
from hazardcast.analyses.profile import profile
from hazardcast.analyses.profile.causes import describe_reason
from hazardcast.analyses.profile.report import ProfileReport
from hazardcast.analyses.profile.result import ProfileResult
from hazardcast.views.phrases import scientific
from hazardcast.views.result import Result, report_of
from hazardcast.web.common.current_forecast import CurrentForecast, forecast_now
from hazardcast.web.common.forms import FormErrors, as_sheet, fields_by_cell
from hazardcast.web.common.monitor import ask, current_plant
from hazardcast.web.common.plots import Plot, plot_of
from hazardcast.web.pages.downloads import send_download
from hazardcast.web.pages.enter import MAX_NOTICE_LENGTH
from hazardcast.web.pages.uploads import uploaded_files
from kb.common.findings import HazardcastError, distinct_messages
from kb.common.wording import counted, display_name, with_unit
from kb.loading.opening import OpenPlant
from kb.reading.files.sources import Input
from kb.sheets.schedule import JOB_COLUMNS, SCHEDULE
from kb.writing.schedule import write_schedule

page = Blueprint("schedule", __name__)
COLUMNS = [column.name for column in JOB_COLUMNS]
START = COLUMNS.index("start")
MAX_NOTICES = 5
"""The most warnings about an uploaded file that are shown. They must fit in a cookie."""
JobRows = tuple[tuple[str, ...], ...]
"""The jobs of a schedule as text: one row for each job, with a cell for each of `COLUMNS`."""


@dataclass(frozen=True)
class AssessedSchedule:
    """A schedule of jobs with its risk assessment, as the Schedule page shows it.

    `rows` maps each job's index in the form to three texts: its start, a verdict, and an
    explanation. The verdict is "over" if the job exceeds a risk limit, and otherwise "within".
    """

    report: ProfileReport
    plot: Plot
    rows: dict[int, tuple[str, str, str]]
    warnings: list[str]

    @property
    def totals(self) -> list[tuple[str, float]]:
        """Each accident's name, with its expected number of occurrences in the assessed
        time span.
        """
        profile_result = self.report.result
        names = map(display_name, profile_result.study.forecaster.accidents)
        return list(zip(names, profile_result.profile.cumulative.tolist(), strict=True))


def _moment_text(profile_result: ProfileResult, time: float | None) -> str:
    """Return an operating time as a date if possible, or else as a number. None or inf gives ""."""
    if time is None or not math.isfinite(time):
        return ""
    (date,) = profile_result.dates([time])
    return f"{time:.10g}" if np.isnat(date) else date.item().isoformat(" ").removesuffix(":00")


def _job_cells(profile_result: ProfileResult, job: Job) -> tuple[str, ...]:
    """Return a job as the texts of its row in the schedule form, in the order of `COLUMNS`."""
    factors, sets = profile_result.study.model.factors, []
    for index, (level, reading) in job.levels.items():
        factor = factors[index]
        is_level = factor.levels and (
            math.isnan(reading) or reading == factor.typical_reading(level)
        )
        value = factor.levels[level].name if is_level else f"{reading:.10g}"
        sets.append(f"{factor.id}={value}")
    sets += [f"{switch}={'on' if on else 'off'}" for switch, on in job.switches.items()]
    times = (job.start, None, None) if job.start is not None else (None, job.earliest, job.latest)
    moments = (_moment_text(profile_result, time) for time in times)
    out = "; ".join(job.out_of_service)
    return job.id, f"{job.duration:.10g}", *moments, out, "; ".join(sets), job.then


def _read_jobs(plant: OpenPlant, source: Input) -> tuple[JobRows, list[str]]:
    """Return the jobs in a schedule file as rows of text for the form, and the file's warnings."""
    result = report_of(profile(plant, schedule=source, at="now"), ProfileReport).result
    if not result.schedule:
        return (), []
    jobs = tuple(_job_cells(result, job) for job in result.schedule.jobs)
    return jobs, distinct_messages(result.schedule.warnings, "warnings")


def _verdicts_by_row(result: ProfileResult) -> dict[int, Verdict]:
    """Return the verdicts on the form's jobs, by the index of each job's row in the form."""
    if not result.schedule:
        return {}
    pairs = zip(result.schedule.jobs, result.schedule.rows, strict=True)
    indices = {job.id: row.number - 2 for job, row in pairs}  # The first job is in row 2.
    return {indices[verdict.job.id]: verdict for verdict in result.verdicts}


def _profile(
    plant: OpenPlant, jobs: JobRows, now: float, end: float | None = None
) -> Result | None:
    """Compute the risk over time with the scheduled jobs, from the operating time `now` onwards.

    Jobs that have already ended are left out, because a plan does not show what was really done.
    Return None if all the jobs have ended.
    """
    result = profile(
        plant, schedule=as_sheet(SCHEDULE.name, COLUMNS, jobs), start=now, end=end, at="now"
    )
    verdicts = _verdicts_by_row(report_of(result, ProfileReport).result)
    past = {index for index, v in verdicts.items() if v.start + v.job.duration <= now}
    if not past:
        return result
    # A past job's row is emptied, so that the other jobs keep their row numbers.
    coming = tuple(() if index in past else row for index, row in enumerate(jobs))
    return _profile(plant, coming, now, end) if len(past) < len(verdicts) else None


def move_step(plant: OpenPlant) -> tuple[float, str]:
    """Return how far the "earlier" and "later" buttons move a job, as operating time and as text.

    The step is one day. If time is measured in cycles, it is a tenth of the forecast interval.
    """
    settings = plant.plant.model.settings
    if math.isnan(settings.year):
        return settings.interval / 10, with_unit(settings.interval / 10, settings.time_unit)
    return settings.year / 365, "a day"


def _verdict_cells(result: ProfileResult, verdict: Verdict) -> tuple[str, str, str]:
    """Return a job's start, its verdict ("over" or "within" the risk limit) and the reason."""
    worst = verdict.worst_accident
    reason = describe_reason(verdict, worst) or f"adds {scientific(verdict.added[worst])}"
    return _moment_text(result, verdict.start), "over" if verdict.over[worst] else "within", reason


def _assess(plant: OpenPlant, jobs: JobRows, now: float) -> AssessedSchedule | None:
    if not (result := _profile(plant, jobs, now)):
        return None
    report = report_of(result, ProfileReport)
    verdicts = _verdicts_by_row(report.result)
    rows = {index: _verdict_cells(report.result, verdict) for index, verdict in verdicts.items()}
    return AssessedSchedule(report, plot_of(report.result, now), rows, result.warnings)


def _risk_before_change(
    now: CurrentForecast, jobs: JobRows, assessed: AssessedSchedule
) -> list[float] | None:
    """Return how many times each accident is expected to occur with the previous schedule, `jobs`.

    The time span is that of the new schedule, `assessed`, so that the two can be compared. Return
    None if the result is not ready or `jobs` is invalid, and [] if all the jobs have ended.
    """
    span = assessed.report.result.begin, assessed.report.result.end

    def work(plant: OpenPlant) -> list[float]:
        result = _profile(plant, jobs, *span)
        return report_of(result, ProfileReport).result.profile.cumulative.tolist() if result else []

    try:
        return ask(("before", now.state_key, jobs, span), work)
    except HazardcastError:
        return None


def _rows_from_query(prefix: str = "") -> JobRows:
    """Return the form's rows in the URL's query parameters whose names start with `prefix`."""
    columns = [map(str.strip, request.args.getlist(prefix + name)) for name in COLUMNS]
    return tuple(zip(*columns, strict=False))


def _jobs_from_query(prefix: str = "") -> JobRows:
    return tuple(filter(any, _rows_from_query(prefix)))


def _schedule_url(jobs: JobRows, before: JobRows = ()) -> str:
    """Return the Schedule page's URL for `jobs`. `before` is the schedule before the last edit."""
    pairs = [
        (prefix + name, text)
        for prefix, rows in (("", jobs), ("was ", before))
        for row in rows
        for name, text in zip(COLUMNS, row, strict=True)
    ]
    return f"/schedule?{urlencode(pairs or {'job': ''})}"


def _shift_start(start: str, steps: int) -> str:
    """Return a job's start (a date or an operating time) after `steps` clicks on "later".

    A negative `steps` moves it earlier. Invalid text is returned unchanged, for the page to report.
    """
    with contextlib.suppress(ValueError):
        return f"{float(start) + steps * move_step(current_plant())[0]:.10g}"
    with contextlib.suppress(ValueError, OverflowError):
        return (datetime.fromisoformat(start) + timedelta(days=steps)).isoformat(" ", "minutes")
    return start


def _move_job(rows: JobRows, move: str) -> tuple[JobRows, str]:
    """Return the jobs after a click on one job's button, and the id of the button to focus.

    `move` is like "later-2|start|name": "earlier", "later" or "drop", the index of the job's row,
    the start that the scheduler chose, and the job's name. Without the index, the name decides.
    """
    if move.count("|") < 2:
        abort(400)
    button, scheduled_start, name = move.split("|", 2)
    direction, _, clicked = button.partition("-")
    jobs: list[tuple[str, ...]] = []
    focus = ""
    for index, row in enumerate(rows):
        if not any(row):
            continue
        if not (str(index) == clicked if clicked else row[0] == name):
            jobs.append(row)
        elif direction != "drop":
            start = _shift_start(row[START] or scheduled_start, 1 if direction == "later" else -1)
            focus = f"{direction}-{len(jobs)}"
            jobs.append((*row[:START], start, *row[START + 1 :]))
    return tuple(jobs), focus


@page.get("/schedule")
def show() -> ResponseReturnValue:
    jobs, before = _jobs_from_query(), _jobs_from_query("was ")
    initial_file = current_app.extensions["jobs"]
    file_warnings: list[str] = []
    if move := request.args.get("move"):
        jobs, focus = _move_job(_rows_from_query(), move)
        return redirect(f"{_schedule_url(jobs, before)}&{urlencode({'moved': focus})}", 303)
    now, assessed, risk_before, errors = forecast_now(), None, None, FormErrors()
    try:
        if initial_file and not request.args:
            first = ask("first jobs", lambda plant: _read_jobs(plant, initial_file))
            jobs, file_warnings = first or ((), [])
        if now and jobs:
            time = now.time
            assessed = ask(("jobs", now.state_key, jobs), lambda plant: _assess(plant, jobs, time))
        if now and assessed and before and before != jobs:
            risk_before = _risk_before_change(now, before, assessed)
    except HazardcastError as error:
        fields = ([f"{row}-{name}" for name in COLUMNS] for row in range(len(jobs)))
        errors.add(error.findings, fields_by_cell(fields))
    return render_template(
        "schedule.html",
        now=now,
        jobs=jobs,
        columns=JOB_COLUMNS,
        assessed=assessed,
        risk_before=risk_before,
        errors=errors,
        file_warnings=file_warnings,
        step=move_step(current_plant())[1],
    )


@page.post("/schedule")
def upload() -> ResponseReturnValue:
    """Read an uploaded schedule file, and redirect to the Schedule page with its jobs."""
    jobs, warnings = _read_jobs(current_plant(), uploaded_files()[0])
    for warning in warnings[:MAX_NOTICES]:
        flash(warning[:MAX_NOTICE_LENGTH], "warning")
    if rest := warnings[MAX_NOTICES:]:
        flash(
            f"The file has {counted(len(rest), 'more warning')}. To see them all, run "
            "hazardcast profile with --schedule.",
            "warning",
        )
    return redirect(_schedule_url(jobs), 303)


@page.get("/schedule/<any(schedule, verdict):kind>.xlsx")
def download(kind: str) -> ResponseReturnValue:
    """Send a workbook for the request's jobs: their list ("schedule") or their risk ("verdict")."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{kind}.xlsx")
        if kind == "schedule":
            write_schedule(path, current_plant().plant.model, _jobs_from_query())
        else:
            now = forecast_now()
            result = _profile(current_plant(), _jobs_from_query(), now.time) if now else None
            if not result:
                abort(422, "The schedule has no future job to assess.")
            result.save(path)
        return send_download(path)
