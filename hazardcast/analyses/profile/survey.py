"""A span's profile and its jobs' verdicts, made with their warnings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Array
from engine.profile.curve import Profile, profile_of
from engine.profile.jobs import Judge, Overlap, Verdict
from engine.profile.placing import Placer
from engine.profile.timeline import Bookings
from hazardcast.analyses.profile import cautions
from hazardcast.analyses.profile.span import check_tests_fit, dates_at, span_of, within
from hazardcast.study import Study
from hazardcast.study.past import Past, clock_of
from kb.findings import Place
from kb.reading.files import Source
from kb.reading.knowledge import UNUSED_SCHEDULE
from kb.reading.schedule import Horizon, Schedule, read_schedule
from kb.reading.situations.given import option


@dataclass(frozen=True)
class Survey:
    """`verdicts` are in the order of their starts."""

    past: Past
    begin: float
    end: float
    profile: Profile
    schedule: Schedule | None
    verdicts: Sequence[Verdict]

    @property
    def study(self) -> Study:
        return self.past.study

    @cached_property
    def overlaps(self) -> list[Overlap]:
        return list({v.overlap.jobs: v.overlap for v in self.verdicts if v.overlap}.values())

    def dates(self, times: Array | Sequence[float]) -> NDArray[np.datetime64]:
        return dates_at(self.past, np.asarray(times, float))


def survey(past: Past, source: Source | None) -> Survey:
    now = past.timeline.record_ends if past.first is not None else None
    schedule = None if source is None else _read(past, source, now)
    begin, end = span_of(past, schedule.jobs if schedule else (), now)
    jobs = [within(job, begin, end) for job in schedule.jobs] if schedule else []
    check_tests_fit(
        past, begin, end, Place(schedule.file) if schedule and past.end is None else option("to")
    )
    # A job outside the span is still placed and judged.
    first, last = min([begin, *(j.earliest for j in jobs)]), max([end, *(j.latest for j in jobs)])
    if schedule:
        check_tests_fit(past, first, last, Place(schedule.file))
    timeline = past.timeline
    edges = timeline.edges(first, last)
    method = cautions.usable_method(past, edges, jobs)
    study = replace(past.study, method=method, inputs=[*past.study.inputs, source])
    past, forecaster = replace(past, study=study), study.forecaster
    bookings, verdicts = Bookings.none(), []
    if schedule:
        placement = Placer(forecaster, timeline, jobs, edges).place()
        bookings = Bookings.at(jobs, placement.starts[:, None])
        verdicts = Judge(forecaster, timeline, begin).verdicts(jobs, placement.starts)
        cautions.warn_of_jobs(past, schedule, placement, begin, end)
        cautions.warn_of_company(past, schedule, verdicts)
    profile = profile_of(forecaster, timeline, begin, end, bookings)
    cautions.warn_of_span(past, profile.situations, begin, end)
    return Survey(past, begin, end, profile, schedule, sorted(verdicts, key=lambda v: v.start))


def _read(past: Past, source: Source, now: float | None) -> Schedule:
    findings = past.study.findings
    earliest = now if past.start is None else past.start
    horizon = Horizon(past.calendar, clock_of(past.study.log, past.study.model), earliest, past.end)
    schedule = read_schedule(source, past.study.model, horizon, findings)
    # One workbook may hold the model and the schedule.
    unused = schedule.rows[0].origin
    said = Place(unused.file, unused.sheet).finding(UNUSED_SCHEDULE)
    findings.warnings = [warning for warning in findings.warnings if warning != said]
    return schedule
