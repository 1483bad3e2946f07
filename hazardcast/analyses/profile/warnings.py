"""Warnings about the assumptions behind a risk profile, and behind the verdicts on its jobs."""

import math
from collections.abc import Sequence

import numpy as np

from engine.events.methods import Method
from engine.factors.situations import Situations
from engine.forecast.limitations import (
    accidents_made_certain,
    barrier_mask,
    find_saturations,
    outages_that_lower_risk,
)
from engine.numerics.arrays import Array
from engine.profile.jobs import JobAssessor, Verdict
from engine.profile.scheduling import StartTimes
from engine.profile.timeline import Job, Scenarios, Segments, is_after
from engine.state.history import History
from engine.state.rules import CLEARING_TESTS
from hazardcast.study.record import overdue_tests, planned_entry_warnings, state_warnings
from hazardcast.study.timeline import PlantTimeline
from hazardcast.study.warnings import (
    end_state_warnings,
    inexact_logic_warnings,
    timing_warnings,
    warn_of_unstated_damage,
)
from kb.common.findings import NOWHERE, Place
from kb.common.plant_names import describe_accident, describe_unit, describe_units
from kb.common.wording import counted, join_names, with_unit
from kb.reading.cells.numbers import HOURS_IN_A_YEAR
from kb.reading.schedule.reader import Schedule

GAP_RATIO = 10
"""A gap between readings gets a warning only if it is over this many times the median gap."""


def usable_method(
    timeline: PlantTimeline, history: History, change_times: Array, jobs: Sequence[Job]
) -> Method:
    """Return the name of the calculation method to use, which is normally the user's choice.

    If the method "published" caps an event's probability at 1, it misses further failures. In that
    case, warn and return "hazard". The plant's state is checked at each of `change_times`, with and
    without the jobs.
    """
    study = timeline.study
    if study.method != "published":
        return study.method
    windows = np.array([(job.earliest, job.latest) for job in jobs]).reshape(-1, 2)
    whole_windows = Scenarios.of_jobs(
        study.model, jobs, windows[:, :1], windows[:, 1:]
    ).with_unchanged_cases()
    situations = Segments.of(history, change_times, whole_windows if jobs else None).situations
    longest = situations.with_interval(situations.interval + study.model.settings.interval)
    used = {event.id for event in study.forecaster.used_events}
    saturated = [s.event for s in find_saturations(study.model, longest) if s.event in used]
    if not saturated:
        return study.method
    study.findings.warn(
        NOWHERE,
        'The forecast method "published" saturates for {events} within the time span: the '
        "probability reaches 1, so further failures would not be counted. The profile therefore "
        'uses the method "hazard", which does not saturate. No action is needed.',
        events=describe_units(study.model, dict.fromkeys(saturated)),
    )
    return "hazard"


def warn_of_jobs(
    timeline: PlantTimeline, schedule: Schedule, start_times: StartTimes, begin: float, end: float
) -> None:
    """Warn of jobs that are outside the time span or in the past, and of heuristic scheduling."""
    findings = timeline.study.findings
    for job, row, start in zip(schedule.jobs, schedule.rows, start_times.starts, strict=True):
        finish = start + job.duration
        if not (is_after(finish, begin) and is_after(end, start)):
            findings.warn(
                row.place("job"),
                "{job} lies outside the time span. The job is assessed, but the risk that it adds "
                "is not in the profile or the totals. To include it, widen --from and --to.",
                job=job.id,
            )
        elif is_after(begin, start) or is_after(finish, end):
            findings.warn(
                row.place("job"),
                "{job} lies partly outside the time span. The whole job is assessed, but only the "
                "part inside the span is in the profile and the totals. To include all of it, "
                "widen --from and --to.",
                job=job.id,
            )
        is_past = timeline.now is not None and is_after(timeline.now, start)
        if job.start is None and timeline.requested_start is None and is_past:
            findings.warn(
                row.place("earliest"),
                "the start that was chosen for {job} is in the past. If the job is still to be "
                'done, enter a later time in its "earliest" column, or start the profile later '
                "with --from.",
                job=job.id,
            )
        elif job.start is not None and is_past and job.then and timeline.is_recorded:
            findings.warn(
                row.place("start"),
                "{job} starts in the past, and is counted as done. If the job was done, record it "
                "in the journal. If it was not, give it a later start.",
                job=job.id,
            )
    scheduled_count = sum(job.start is None for job in schedule.jobs)
    if scheduled_count:
        warn_of_unstated_damage(timeline.study)
    if not start_times.exhaustive:
        findings.warn(
            Place(schedule.file),
            "the start times of {jobs} were chosen by a heuristic search. The search found no "
            "single job whose move lowers the risk, but a better schedule may exist.",
            jobs=counted(scheduled_count, "job"),
        )


def warn_of_state(
    timeline: PlantTimeline, history: History, time_span: tuple[float, float], known_until: float
) -> None:
    """Warn of problems such as overdue tests, outages with no end, and unconfirmed planned work.

    The maintenance journal is assumed to list all work done up to the operating time `known_until`.
    """
    findings, model, (begin, end) = timeline.study.findings, timeline.study.model, time_span
    # Check the state at `known_until`, or at a later reading or entry within the time span.
    time = max(known_until, min(timeline.latest_fact_time or known_until, end))
    situation = history.situations(np.array([time]))
    findings.warnings += state_warnings(timeline.facts, history, situation, math.nan, begin)
    findings.warnings += planned_entry_warnings(timeline.facts, end)
    if not timeline.clock.is_known and end > known_until:
        at_the_end = history.known_until(math.inf).situations(np.array([end]))
        assumed = {
            unit
            for kind in CLEARING_TESTS
            for unit in overdue_tests(model, at_the_end, kind)
            if unit not in overdue_tests(model, situation, kind)
        }
        if assumed:
            findings.warn(
                NOWHERE,
                "The readings and the journal have no dates, so operating time {time:,.10g} is "
                "taken as the present. The tests of {units} that fall due after that time are "
                "assumed to be done. If the plant has run since then, record its operating time.",
                time=known_until,
                units=describe_units(model, sorted(assumed)),
            )


def warn_of_verdicts(
    timeline: PlantTimeline, schedule: Schedule, assessor: JobAssessor, verdicts: Sequence[Verdict]
) -> None:
    """Warn of four things that make the risk assessment of maintenance jobs unreliable.

    - An outage has no recorded end.
    - A safety barrier's hidden failures are not modelled.
    - A job's unit is already out of service.
    - The scheduler put a job at the same time as others, and together they add too much risk.
    """
    findings, model = timeline.study.findings, timeline.study.model
    if assessor.open_outages:
        names = (describe_unit(model, outage.subject) for outage in assessor.open_outages)
        findings.warn(
            NOWHERE,
            "No end is recorded for the outage or the changed on/off setting of {units}. Each job "
            "is assessed both as if that state continued and as if it had ended, and the larger "
            "risk counts. If the state has ended, record that in the journal.",
            units=join_names(list(dict.fromkeys(names))),
        )
    lasting_barriers = (
        event.id
        for accident in assessor.forecaster.accidents
        if accident.initiators.any() and any(e.behaviour == "lasting" for e in accident.events)
        for event, is_barrier in zip(accident.events, barrier_mask(accident).T, strict=True)
        if is_barrier.any() and event.behaviour == "lasting"
    )
    if lasting := list(dict.fromkeys(lasting_barriers)):
        findings.warn(
            NOWHERE,
            "The verdicts assume that these barriers are working at operating time {begin:,.10g}: "
            '{events}. They have the behaviour "lasting", which models no hidden failures. A real '
            "barrier may have failed unnoticed before then, so the verdicts understate the risk "
            "of the jobs. Give each barrier a test interval.",
            events=describe_units(model, lasting, limit=4),
            begin=assessor.begin,
        )
    for row, verdict in zip(schedule.rows, verdicts, strict=True):
        if units := assessor.out_already(verdict.job, verdict.start):
            findings.warn(
                row.place("job"),
                "the plant's record already has {units} out of service during {job}, so "
                "the job adds no risk for that outage. If the recorded outage belongs to this "
                "job, the job's risk is understated. Assess a job before you record its outage.",
                units=describe_units(model, units),
                job=verdict.job.id,
            )
        # While a barrier is already down, one more outage in it adds little risk, so the scheduler
        # tends to put a job there.
        if verdict.job.start is None and verdict.overlap and verdict.overlap.over.any():
            findings.warn(
                row.place("job"),
                "{job} is scheduled to overlap {others}, because that gives the lowest risk over "
                'the time span. But together the jobs add more risk than the setting "outage '
                'limit" allows. Give this job a fixed start, or move the others, and run the '
                "profile again.",
                job=verdict.job.id,
                others=join_names([job for job in verdict.overlap.jobs if job != verdict.job.id]),
            )


def warn_of_time_span(
    timeline: PlantTimeline, situations: Situations, begin: float, end: float
) -> None:
    """Warn of missing readings and modelling assumptions that can distort a risk profile.

    `situations` are the plant's states between the operating times `begin` and `end`.
    """
    model, findings = timeline.study.model, timeline.study.findings
    forecaster = timeline.study.forecaster
    _warn_of_readings(timeline, begin)
    _warn_of_gap_in_readings(timeline, begin, end)
    lasting = [event.id for event in forecaster.used_events if event.behaviour == "lasting"]
    if lasting:
        findings.warn(
            NOWHERE,
            'The model never repairs these events, because their behaviour is "lasting": '
            "{events}. Their probability accumulates from the start of the time span, so the "
            "cumulative risk is overstated, especially over a long span. Give each such event a "
            "repair time or a test interval.",
            events=describe_units(model, lasting, limit=4),
        )
    for outage in accidents_made_certain(forecaster, situations):
        findings.warn(
            NOWHERE,
            "{accident} is certain from operating time {time:.10g}, only because units that are "
            "out of service count as failed. If an event cannot occur while its unit is isolated, "
            'set "when out of service" to "cannot occur" in the Events sheet.',
            accident=describe_accident(model, outage.accident),
            time=situations.time[outage.situation_indices[0]],
        )
    over_one_interval = situations.with_interval(model.settings.interval)
    for outage in outages_that_lower_risk(forecaster, over_one_interval):
        findings.warn(
            NOWHERE,
            "An outage from operating time {time:.10g} lowers the probability of {accident}, "
            "which understates the risk. The model counts a whole outage as only one demand on "
            "the other equipment, but counts a new demand for each failure in service. Model the "
            "demands as an initiator (an initiating event with a rate).",
            accident=describe_accident(model, outage.accident),
            time=situations.time[outage.situation_indices[0]],
        )
    accidents = [
        configured
        for accident in forecaster.accidents
        for configured, _ in accident.configurations(situations)
    ]
    over_time_span = situations.with_interval(end - begin)
    findings.warnings += timing_warnings(forecaster, accidents, over_time_span)
    findings.warnings += inexact_logic_warnings(accidents)
    first = situations.single(0).with_interval(model.settings.interval)
    findings.warnings += end_state_warnings(forecaster, first)


def _warn_of_gap_in_readings(timeline: PlantTimeline, begin: float, end: float) -> None:
    """Warn of the longest gap between two readings, if it is unusually long.

    The check for outdated readings looks only at times that have a reading, so it misses such gaps.
    """
    settings, times = timeline.study.model.settings, np.unique(timeline.rounds.times)
    if len(times) < 3:
        return
    stale_after = np.nan_to_num(settings.stale_after * settings.year / HOURS_IN_A_YEAR)
    gaps = np.diff(times.clip(begin, end))
    longest = int(gaps.argmax())
    if gaps[longest] > max(stale_after, GAP_RATIO * np.median(np.diff(times))):
        timeline.study.findings.warn(
            NOWHERE,
            "There is no reading for {length} from operating time {time:.10g}. The last readings "
            "are used during that gap, so any rise in the risk during the gap is missed.",
            length=with_unit(times[longest + 1] - times[longest], settings.time_unit, 3),
            time=times[longest],
        )


def _warn_of_readings(timeline: PlantTimeline, begin: float) -> None:
    """Warn if the time span starts before the first reading, or if all readings share one time."""
    log, times = timeline.study.log, timeline.rounds.times
    if len(times) and is_after(times[0], begin):
        timeline.study.findings.warn(
            NOWHERE,
            "The time span begins at operating time {begin:.10g}, before the first reading at "
            "{first:.10g}. The levels of the first readings are assumed for the earlier time too.",
            begin=begin,
            first=times[0],
        )
    if len(log.labels) > 1 and len(np.unique(times)) < 2:
        timeline.study.findings.warn(
            Place(log.source),
            "all the readings are at one operating time, so only the last row counts. Give each "
            "row its own date or operating time.",
        )
