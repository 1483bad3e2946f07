"""Schedule: jobs under their risk curve. They live in the page's address, and are not stored."""

import math
import tempfile
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
from flask import Blueprint, current_app, redirect, render_template, request
from flask.typing import ResponseReturnValue

from engine.profile.timeline import Job
from hazardcast.analyses.profile import profile
from hazardcast.analyses.profile.report import ProfileReport
from hazardcast.analyses.profile.survey import Survey
from hazardcast.result import Result, report_of
from hazardcast.views.phrases import called
from hazardcast.web.forms import Faults, as_sheet, cells_of
from hazardcast.web.monitor import ask, opened
from hazardcast.web.pages.downloads import sent
from hazardcast.web.pages.uploads import uploaded
from hazardcast.web.plots import Plot, plot_of
from hazardcast.web.present import Present, present
from kb.findings import HazardcastError
from kb.opening import OpenPlant
from kb.reading.files import Input
from kb.sheets.schedule import SCHEDULE
from kb.writing.schedule import write_schedule

page = Blueprint("schedule", __name__)
COLUMNS = [column.name for column in SCHEDULE.own_columns]
START = COLUMNS.index("start")
Jobs = tuple[tuple[str, ...], ...]
"""The text of each job's cells."""


@dataclass(frozen=True)
class Judged:
    """`moves` has, for each job, its start, and that a step earlier and later."""

    report: ProfileReport
    plot: Plot
    moves: dict[str, list[str]]
    verdicts: dict[str, tuple[str, float]]
    warnings: list[str]

    @property
    def totals(self) -> list[tuple[str, float]]:
        survey = self.report.survey
        names = map(called, survey.study.forecaster.accidents)
        return list(zip(names, survey.profile.cumulative.tolist(), strict=True))


def _moment(survey: Survey, time: float | None) -> str:
    """As it would be typed."""
    if time is None or not math.isfinite(time):
        return ""
    (date,) = survey.dates([time])
    return f"{time:.10g}" if np.isnat(date) else date.item().isoformat(" ").removesuffix(":00")


def _cells(survey: Survey, job: Job) -> tuple[str, ...]:
    factors, sets = survey.study.model.factors, []
    for index, (level, reading) in job.levels.items():
        factor = factors[index]
        is_level = factor.levels and (math.isnan(reading) or reading == factor.typical(level))
        sets.append(f"{factor.id}={factor.levels[level].name if is_level else f'{reading:.10g}'}")
    sets += [f"{switch}={'on' if on else 'off'}" for switch, on in job.switches.items()]
    times = (job.start, None, None) if job.start is not None else (None, job.earliest, job.latest)
    moments = (_moment(survey, time) for time in times)
    out = "; ".join(job.out_of_service)
    return job.id, f"{job.duration:.10g}", *moments, out, "; ".join(sets), job.then


def _jobs_in(plant: OpenPlant, source: Input) -> Jobs:
    survey = report_of(profile(plant, schedule=source), ProfileReport).survey
    return tuple(_cells(survey, job) for job in survey.schedule.jobs) if survey.schedule else ()


def _profile(plant: OpenPlant, jobs: Jobs, span: tuple[float, float] | None = None) -> Result:
    start, end = span or (None, None)
    return profile(plant, schedule=as_sheet(SCHEDULE.name, COLUMNS, jobs), start=start, end=end)


def step_of(plant: OpenPlant) -> tuple[float, str]:
    """How far a button moves a job."""
    settings = plant.plant.model.settings
    if math.isnan(settings.year):
        return settings.interval / 10, f"{settings.interval / 10:g} {settings.time_unit}"
    return settings.year / 365, "a day"


def _judge(plant: OpenPlant, jobs: Jobs, now: float) -> Judged:
    result = _profile(plant, jobs)
    report = report_of(result, ProfileReport)
    survey, (step, _) = report.survey, step_of(plant)
    return Judged(
        report=report,
        plot=plot_of(survey, now),
        moves={
            v.job.id: [_moment(survey, max(v.start + by, 0.0)) for by in (0, -step, step)]
            for v in survey.verdicts
        },
        verdicts={
            v.job.id: ("over" if v.over.any() else "within", float(v.added.max()))
            for v in survey.verdicts
        },
        warnings=result.warnings,
    )


def _before(now: Present, jobs: Jobs, judged: Judged) -> list[float] | None:
    """The risk with the jobs as they were, over the same span, so that the two compare."""
    span = judged.report.survey.begin, judged.report.survey.end

    def work(plant: OpenPlant) -> list[float]:
        survey = report_of(_profile(plant, jobs, span), ProfileReport).survey
        return list(survey.profile.cumulative.tolist())

    try:
        return ask(("before", now.moment, jobs, span), work)
    except HazardcastError:
        return None


def _jobs(prefix: str = "") -> Jobs:
    columns = [map(str.strip, request.args.getlist(prefix + name)) for name in COLUMNS]
    return tuple(row for row in zip(*columns, strict=False) if any(row))


def _address(jobs: Jobs, before: Jobs = ()) -> str:
    pairs = [
        (prefix + name, text)
        for prefix, rows in (("", jobs), ("was ", before))
        for row in rows
        for name, text in zip(COLUMNS, row, strict=True)
    ]
    return f"/schedule?{urlencode(pairs or {'job': ''})}"


def _moved(jobs: Jobs, move: str) -> Jobs:
    """`move` is a job's new start and its name. A start takes the place of a window."""
    start, _, name = move.partition("|")
    return tuple(
        (*row[:START], start, "", "", *row[START + 3 :]) if row[0] == name else row for row in jobs
    )


@page.get("/schedule")
def show() -> ResponseReturnValue:
    jobs, before, first = _jobs(), _jobs("was "), current_app.extensions["jobs"]
    if move := request.args.get("move"):
        return redirect(_address(_moved(jobs, move), before), 303)
    now, judged, was, faults = present(), None, None, Faults()
    try:
        if first and not request.args:
            jobs = ask("first jobs", lambda plant: _jobs_in(plant, first)) or ()
        if now and jobs:
            time = now.time
            judged = ask(("jobs", now.moment, jobs), lambda plant: _judge(plant, jobs, time))
        if now and judged and before and before != jobs:
            was = _before(now, before, judged)
    except HazardcastError as fault:
        fields = ([f"{row}-{name}" for name in COLUMNS] for row in range(len(jobs)))
        faults.add(fault.findings, cells_of(fields))
    return render_template(
        "schedule.html",
        now=now,
        jobs=jobs,
        columns=SCHEDULE.own_columns,
        judged=judged,
        was=was,
        faults=faults,
        step=step_of(opened())[1],
        query=_address(jobs).partition("?")[2],
    )


@page.post("/schedule")
def upload() -> ResponseReturnValue:
    return redirect(_address(_jobs_in(opened(), uploaded()[0])), 303)


@page.get("/schedule/<any(schedule, verdict):kind>.xlsx")
def download(kind: str) -> ResponseReturnValue:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{kind}.xlsx")
        if kind == "schedule":
            write_schedule(path, opened().plant.model, _jobs())
        else:
            _profile(opened(), _jobs()).save(path)
        return sent(path)
