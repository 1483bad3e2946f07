"""Computes the risk over a time span, and whether each scheduled job adds too much risk.

The jobs that have no fixed start are given one first. Then each job's added risk is compared with
each accident's outage limit, and the risk over time is computed with all the jobs included.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from engine.model.danger import exceeds
from engine.numerics.arrays import Array
from engine.profile.curve import Profile, profile_of
from engine.profile.jobs import JobAssessor, Overlap, Verdict
from engine.profile.scheduling import Scheduler
from engine.profile.timeline import Scenarios
from engine.state.history import History
from hazardcast.analyses.profile import warnings
from hazardcast.analyses.profile.time_span import (
    check_tests_fit,
    clip_window,
    dates_at,
    time_span_of,
)
from hazardcast.study import Study
from hazardcast.study.timeline import PlantTimeline
from kb.common.findings import Place
from kb.reading.files.sources import Source
from kb.reading.knowledge.reader import UNUSED_SCHEDULE
from kb.reading.schedule.reader import Schedule, ScheduleHorizon, read_schedule
from kb.reading.situations.inputs import option_place


@dataclass(frozen=True)
class ProfileResult:
    """The risk profile from operating time `begin` to `end`, with the verdicts on any jobs.

    `verdicts` are in the order of the jobs' start times. With a schedule, `over_target` maps
    accident index to graded risk, for those over their target even without the jobs.
    """

    timeline: PlantTimeline
    begin: float
    end: float
    profile: Profile
    schedule: Schedule | None = None
    verdicts: Sequence[Verdict] = ()
    over_target: dict[int, float] = field(default_factory=dict)

    @property
    def study(self) -> Study:
        return self.timeline.study

    @cached_property
    def overlaps(self) -> list[Overlap]:
        """The distinct sets of jobs that overlap in time, with the risk that each set adds."""
        return list({v.overlap.jobs: v.overlap for v in self.verdicts if v.overlap}.values())

    def dates(self, times: Array | Sequence[float]) -> NDArray[np.datetime64]:
        """Convert operating times to dates on the plant's clock. An unknown date is NaT."""
        return dates_at(self.timeline, np.asarray(times, float))


def compute_profile(timeline: PlantTimeline, schedule_source: Source | None) -> ProfileResult:
    """Compute the plant's risk profile, with the jobs of the schedule file if one is given."""
    if schedule_source is not None:
        return _compute_with_schedule(
            timeline, _read_schedule(timeline, schedule_source), schedule_source
        )
    begin, end = time_span_of(timeline, ())
    check_tests_fit(timeline, begin, end, option_place("to"))
    known_until = timeline.complete_until(begin, end)
    history = timeline.history_with_what_ifs(begin, known_until)
    method = warnings.usable_method(timeline, history, history.change_times(begin, end), ())
    timeline = replace(timeline, study=replace(timeline.study, method=method))
    warnings.warn_of_state(timeline, history, (begin, end), known_until)
    return ProfileResult(
        timeline, begin, end, _profile_with_warnings(timeline, history, begin, end, Scenarios())
    )


def _profile_with_warnings(
    timeline: PlantTimeline, history: History, begin: float, end: float, jobs: Scenarios
) -> Profile:
    profile = profile_of(timeline.study.forecaster, history, begin, end, jobs)
    warnings.warn_of_time_span(timeline, profile.situations, begin, end)
    return profile


def _compute_with_schedule(
    timeline: PlantTimeline, schedule: Schedule, source: Source
) -> ProfileResult:
    """Schedule the jobs that have no fixed start, assess each job, and compute the risk profile."""
    begin, end = time_span_of(timeline, schedule.jobs)
    jobs = [clip_window(job, begin, end) for job in schedule.jobs]
    end_place = Place(schedule.file) if timeline.requested_end is None else option_place("to")
    check_tests_fit(timeline, begin, end, end_place)
    # Jobs are assessed over the default time span, whatever --from and --to say.
    default_timeline = replace(timeline, requested_start=None, requested_end=None)
    verdict_begin, verdict_end = time_span_of(default_timeline, schedule.jobs)
    first, last = min(begin, verdict_begin), max(end, verdict_end)
    check_tests_fit(timeline, first, last, Place(schedule.file))
    earliest = min(job.earliest for job in schedule.jobs)
    known_until = earliest if timeline.present is None else min(timeline.present, earliest)
    history = timeline.history_with_what_ifs(begin, known_until)
    verdict_history = timeline.history_with_what_ifs(verdict_begin, known_until)

    verdict_times = verdict_history.change_times(verdict_begin, verdict_end)
    verdict_method = warnings.usable_method(timeline, verdict_history, verdict_times, schedule.jobs)
    method = warnings.usable_method(timeline, history, history.change_times(first, last), jobs)
    study = replace(timeline.study, method=method, inputs=[*timeline.study.inputs, source])
    timeline, forecaster = replace(timeline, study=study), study.forecaster
    warnings.warn_of_state(timeline, verdict_history, (verdict_begin, earliest), known_until)

    # A job outside the time span is still scheduled and assessed.
    search_begin = min(begin, *(job.earliest for job in jobs))
    search_end = max(end, *(job.latest for job in jobs))
    scheduler = Scheduler(forecaster, history, jobs, history.change_times(search_begin, search_end))
    start_times = scheduler.choose_start_times()
    assessor = JobAssessor(forecaster.with_method(verdict_method), verdict_history, verdict_begin)
    verdicts = assessor.verdicts(jobs, start_times.starts)
    warnings.warn_of_jobs(timeline, schedule, start_times, begin, end)
    warnings.warn_of_verdicts(timeline, schedule, assessor, verdicts)
    scenario = Scenarios.of_jobs(study.model, jobs, start_times.starts[:, None])
    profile = _profile_with_warnings(timeline, history, begin, end, scenario)

    now = max(known_until, timeline.latest_fact_time or known_until)
    over_target = _accidents_over_target(study, verdict_history, now)
    verdicts.sort(key=lambda verdict: verdict.start)
    return ProfileResult(timeline, begin, end, profile, schedule, verdicts, over_target)


def _accidents_over_target(study: Study, history: History, time: float) -> dict[int, float]:
    """Return {index: graded risk} of the accidents that are over their target at `time`."""
    situation = history.situations(np.array([time])).with_interval(study.model.settings.interval)
    risk = study.forecaster.forecast(situation).graded_risk[:, 0]
    over = np.flatnonzero(exceeds(risk, study.forecaster.targets)).tolist()
    return {index: float(risk[index]) for index in over}


def _read_schedule(timeline: PlantTimeline, source: Source) -> Schedule:
    findings, plant = timeline.study.findings, timeline.study.opened.plant
    horizon = ScheduleHorizon(
        timeline.clock,
        timeline.now if timeline.requested_start is None else timeline.requested_start,
        timeline.requested_end,
    )
    schedule = read_schedule(source, plant.model, horizon, findings, plant.mappings)
    # If the model came from the same workbook, reading the model warned that this sheet is unused.
    origin = schedule.rows[0].origin
    unused_sheet_warning = Place(origin.file, origin.sheet).finding(UNUSED_SCHEDULE)
    findings.warnings = [
        warning for warning in findings.warnings if warning != unused_sheet_warning
    ]
    return schedule
