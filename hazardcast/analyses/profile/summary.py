"""The risk profile's summary: the verdicts on the jobs, the total risk, and the worst periods.

The outage limit is the most risk that a job may add. The baseline is the risk in normal conditions,
such as normal factor levels and no outages.
"""

import numpy as np

from engine.numerics.arrays import safe_divide
from engine.profile.curve import RAISED_RISK_RATIO
from engine.profile.jobs import Verdict
from hazardcast.analyses.profile.causes import describe_causes, describe_limit, describe_reason
from hazardcast.analyses.profile.result import ProfileResult
from hazardcast.study.summary import compare_with_criterion
from hazardcast.views.phrases import scientific
from hazardcast.views.report import Line, tones_of
from kb.common.plant_names import describe_accident
from kb.common.wording import counted, display_name, format_number, join_names, with_unit

MAX_ACCIDENTS, MAX_PERIODS, MAX_JOBS = 8, 3, 12

NEGLIGIBLE = 1e-9
"""A job's risk reduction is not mentioned if it is below this share of the outage limit."""


def summary_lines(result: ProfileResult) -> list[Line]:
    """Return the risk profile's summary: the schedule's verdicts, the totals and worst periods."""
    return [*_schedule_lines(result), *_total_lines(result), *_period_lines(result)]


def describe_moment(result: ProfileResult, time: float) -> str:
    """Format an operating time as a date, or as a number with its unit if the date is unknown."""
    (date,) = result.dates([time])
    if np.isnat(date):
        return with_unit(time, result.study.model.settings.time_unit)
    return f"{date.item():%Y-%m-%d %H:%M}".removesuffix(" 00:00")


def _describe_duration(result: ProfileResult, duration: float) -> str:
    return with_unit(duration, result.study.model.settings.time_unit, 3)


def _total_lines(result: ProfileResult) -> list[Line]:
    """Return lines with the cumulative risk and worst danger level of the main accidents.

    The accidents are ordered by their cumulative risk times their damage. If any has a criterion,
    they are ordered by their worst level instead.
    """
    profile, model = result.profile, result.study.model
    grading, tones = profile.forecaster.grading, tones_of(model.settings.danger.levels)
    begin, end = describe_moment(result, result.begin), describe_moment(result, result.end)
    lines = [Line(f"The cumulative risk from {begin} to {end}", heading=True)]
    order = np.argsort(-profile.cumulative * model.accident_weights, kind="stable").tolist()
    if grading.has_criteria:
        order = grading.worst_first(profile.risk.max(axis=1))
    ratios = safe_divide(profile.cumulative, profile.baseline, 1.0)
    for index in order[:MAX_ACCIDENTS]:
        peak = int(profile.risk[index].argmax())
        risk, per_year = profile.risk[index, peak], profile.per_year[index, peak]
        level = grading.level_name_of(index, risk)
        comparison = compare_with_criterion(model, model.accidents[index], risk)
        frequency = comparison or f"{scientific(per_year)} a year"
        frequency = "" if np.isnan(per_year) else f" ({frequency})"
        text = (
            f"{display_name(result.study.forecaster.accidents[index])}: "
            f"{scientific(profile.cumulative[index])} expected accidents, "
            f"{_compare_with_baseline(ratios[index], profile.baseline[index])}. Its worst level is "
            f"{level}{frequency}, at {describe_moment(result, profile.situations.time[peak])}."
        )
        lines.append(Line(text, tones[level]))
    if omitted := order[MAX_ACCIDENTS:]:
        lines.append(Line(f"The table of totals has {counted(len(omitted), 'more accident')}."))
    return lines


def _compare_with_baseline(ratio: float, baseline: float) -> str:
    if abs(ratio - 1) < 0.005:
        return "the same as the baseline"
    if np.isinf(ratio):
        return "against a baseline of 0"
    return f"{format_number(ratio, 3)} times the baseline of {scientific(baseline)}"


def _period_lines(result: ProfileResult) -> list[Line]:
    """Return a line for each of the few worst periods of raised risk, with the causes."""
    periods, accidents = result.profile.worst_periods, result.study.forecaster.accidents
    if not periods:
        return [Line(f"The risk is never over {RAISED_RISK_RATIO:g} times the baseline.")]
    lines = [Line("The worst periods", heading=True)]
    for number, period in enumerate(periods[:MAX_PERIODS], 1):
        begin, end = describe_moment(result, period.begin), describe_moment(result, period.end)
        text = (
            f"{number}. {begin} to {end}, {display_name(accidents[period.accident])}: "
            f"{scientific(period.risk)} expected accidents, against a baseline of "
            f"{scientific(period.baseline)}. Causes at the peak: {describe_causes(result, period)}."
        )
        lines.append(Line(text))
    return lines


def _schedule_lines(result: ProfileResult) -> list[Line]:
    """Return the overall verdict on any schedule, and up to `MAX_JOBS` jobs, unsafe ones first."""
    verdicts = result.verdicts
    if not verdicts:
        return []
    limit = describe_limit(result)
    over = [verdict.job.id for verdict in verdicts if verdict.over.any()]
    answer = Line(f"Every job is within {limit}.", "green")
    if over:
        share = f"{len(over)} of {counted(len(verdicts), 'job')}"
        answer = Line(f"Over {limit}: {join_names(over)} ({share}).", "red")
    if result.over_target:
        answer = Line(f"{_describe_over_target(result)} {answer.text}", "red")
    lines = [Line("The schedule", heading=True), answer, *_overlap_lines(result)]
    worst_first = sorted(verdicts, key=lambda verdict: not verdict.over.any())
    lines += [_job_line(result, verdict) for verdict in worst_first[:MAX_JOBS]]
    if omitted := worst_first[MAX_JOBS:]:
        lines.append(Line(f"The table of jobs has {counted(len(omitted), 'more job')}."))
    return lines


def _accident_name(result: ProfileResult, index: int) -> str:
    return describe_accident(result.study.model, result.study.forecaster.accidents[index].id)


def _describe_over_target(result: ProfileResult) -> str:
    """Say which accidents are over their target even without the jobs, the worst first."""
    model, clauses = result.study.model, []
    risks = np.array([result.over_target.get(index, 0.0) for index in range(len(model.accidents))])
    for index in result.study.forecaster.grading.worst_first(risks):
        if risk := result.over_target.get(index):
            accident = model.accidents[index]
            target = scientific(model.target_of(accident), 3)
            comparison = compare_with_criterion(model, accident, risk)
            comparison = comparison or f"{scientific(risk)}, against a target of {target}"
            clauses.append(f"{_accident_name(result, index)} is at {comparison}")
    more = f"; and {len(clauses) - 3:,} more" if clauses[3:] else ""
    return f"The plant is over its target before any job: {'; '.join(clauses[:3])}{more}."


def _overlap_lines(result: ProfileResult) -> list[Line]:
    """Return advice to separate jobs that add too much risk only because they overlap in time."""
    over_alone = {v.job.id: v.over_alone | v.makes_certain for v in result.verdicts}
    added_alone = {v.job.id: v.added for v in result.verdicts}
    lines, limits = [], result.study.forecaster.outage_limits
    for overlap in result.overlaps:
        only_together = overlap.over & ~np.any([over_alone[job] for job in overlap.jobs], axis=0)
        if only_together.any():
            index = int(np.where(only_together, overlap.added / limits, -np.inf).argmax())
            apart = sum(added_alone[job][index] for job in overlap.jobs)
            name = _accident_name(result, index)
            text = (
                f"Keep {join_names(overlap.jobs)} apart. Together they add "
                f"{scientific(overlap.added[index])} to the risk of {name}. Done separately, they "
                f"add {scientific(apart)}."
            )
            lines.append(Line(text, "orange"))
    return lines[:MAX_PERIODS]


def _job_line(result: ProfileResult, verdict: Verdict) -> Line:
    """Return the summary line of one job: the risk that it adds, and whether that is allowed.

    The added risk is given only for the accident that the job affects most.
    """
    job, index = verdict.job, verdict.worst_accident
    settings = result.study.model.settings
    start = describe_moment(result, verdict.start)
    when = f"scheduled at {start}" if job.start is None else f"from {start}"
    added = "no risk"
    if verdict.added[index]:
        added = f"{scientific(verdict.added[index])} to the risk of {_accident_name(result, index)}"
    text = f"{job.id}, {when} for {_describe_duration(result, job.duration)}, adds {added}."
    limit = f" of {scientific(verdict.limits[index], 3)}" if np.ptp(verdict.limits) else ""
    if verdict.over[index]:
        text += f" Over the limit{limit}: {describe_reason(verdict, index)}."
    else:
        text += f" Within the limit{limit}."
    allowed = verdict.allowed.min()
    if 0 < allowed < np.inf:
        text += f" Alone it may last {_describe_duration(result, allowed)}."
    elif not allowed and not verdict.makes_certain.any():
        text += (
            " If the crew can first check that the other equipment works, assess the job on the "
            "day as a what-if."
        )
    best = int((verdict.risk_reduction / verdict.limits).argmax())
    if verdict.risk_reduction[best] > NEGLIGIBLE * verdict.limits[best]:
        work = "renewal" if job.then == "renewed" else "test"
        is_named_already = best == index and verdict.added[index]
        risk = "the risk" if is_named_already else f"the risk of {_accident_name(result, best)}"
        text += (
            f" Its {work} lowers {risk} by {scientific(verdict.risk_reduction[best])} over the "
            f"next {_describe_duration(result, settings.interval)}."
        )
    return Line(text)
