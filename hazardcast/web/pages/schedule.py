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
from flask import Blueprint, abort, current_app, redirect, render_template, request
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
from hazardcast.web.pages.uploads import uploaded_files
from kb.common.findings import HazardcastError
from kb.common.wording import display_name, with_unit
from kb.loading.opening import OpenPlant
from kb.reading.files.sources import Input
from kb.sheets.schedule import JOB_COLUMNS, SCHEDULE
from kb.writing.schedule import write_schedule

page = Blueprint("schedule", __name__)
COLUMNS = [column.name for column in JOB_COLUMNS]
START = COLUMNS.index("start")
JobRows = tuple[tuple[str, ...], ...]
"""The jobs of a schedule as text: one row for each job, with a cell for each of `COLUMNS`."""


@dataclass(frozen=True)
class AssessedSchedule:
    """A schedule of jobs with its risk assessment, as the Schedule page shows it.

    `rows` maps each job's id to three texts: its start, a verdict, and an explanation. The verdict
    is "over" if the job exceeds a risk limit, and otherwise "within".
    """

    report: ProfileReport
    plot: Plot
    rows: dict[str, tuple[str, str, str]]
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


def _read_jobs(plant: OpenPlant, source: Input) -> JobRows:
    """Read the jobs in a schedule file, and return them as rows of text for the form."""
    profile_result = report_of(profile(plant, schedule=source, at="now"), ProfileReport).result
    if not profile_result.schedule:
        return ()
    return tuple(_job_cells(profile_result, job) for job in profile_result.schedule.jobs)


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
    verdicts = report_of(result, ProfileReport).result.verdicts
    past = {v.job.id for v in verdicts if v.start + v.job.duration <= now}
    coming = tuple(row for row in jobs if row[0] not in past)
    if len(coming) == len(jobs):
        return result
    return _profile(plant, coming, now, end) if coming else None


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
    rows = {
        verdict.job.id: _verdict_cells(report.result, verdict) for verdict in report.result.verdicts
    }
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


def _jobs_from_query(prefix: str = "") -> JobRows:
    """Return the jobs in the URL's query parameters whose names start with `prefix`."""
    columns = [map(str.strip, request.args.getlist(prefix + name)) for name in COLUMNS]
    return tuple(row for row in zip(*columns, strict=False) if any(row))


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


def _move_job(jobs: JobRows, name: str, direction: str, scheduled_start: str) -> JobRows:
    """Return the jobs after the user clicks "earlier", "later" or "drop" on the job `name`.

    If the job's start is blank, the move begins at `scheduled_start`, which the scheduler chose.
    """
    if direction == "drop":
        return tuple(row for row in jobs if row[0] != name)
    steps = 1 if direction == "later" else -1
    rows = [list(row) for row in jobs]
    for row in rows:
        if row[0] == name:
            row[START] = _shift_start(row[START] or scheduled_start, steps)
    return tuple(map(tuple, rows))


@page.get("/schedule")
def show() -> ResponseReturnValue:
    jobs, before = _jobs_from_query(), _jobs_from_query("was ")
    initial_file = current_app.extensions["jobs"]
    if move := request.args.get("move"):
        if move.count("|") < 2:
            abort(400)
        direction, scheduled_start, name = move.split("|", 2)
        address = _schedule_url(_move_job(jobs, name, direction, scheduled_start), before)
        return redirect(f"{address}&{urlencode({'moved': f'{direction} {name}'})}", 303)
    now, assessed, risk_before, errors = forecast_now(), None, None, FormErrors()
    try:
        if initial_file and not request.args:
            jobs = ask("first jobs", lambda plant: _read_jobs(plant, initial_file)) or ()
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
        step=move_step(current_plant())[1],
    )


@page.post("/schedule")
def upload() -> ResponseReturnValue:
    """Read an uploaded schedule file, and redirect to the Schedule page with its jobs."""
    return redirect(_schedule_url(_read_jobs(current_plant(), uploaded_files()[0])), 303)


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
