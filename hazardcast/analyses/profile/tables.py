"""The risk profile's tables and charts: the risk over time, its totals, and the jobs.

The baseline is the risk in normal conditions, such as normal factor levels and no outages.
"""

from typing import Any

import numpy as np
import pandas as pd

from engine.numerics.arrays import Array, safe_divide
from hazardcast.analyses.profile.causes import describe_causes, describe_limit, describe_reason
from hazardcast.analyses.profile.result import ProfileResult
from hazardcast.views import column_terms
from hazardcast.views.report import Picture, Table, Tone, tones_of
from hazardcast.views.risk_chart import MAX_POINTS, RiskAxis, risk_table
from kb.common.wording import with_unit

VERDICT_TONES: dict[str, Tone] = {"within": "green", "over": "red"}
_PERIOD_LABELS = {
    "date": "From",
    "end_date": "To",
    "operating_time": "From ({unit})",
    "end_time": "To ({unit})",
}
_PERIOD_FORMATS = {"end_date": column_terms.DATE}


def _accident_ids(result: ProfileResult) -> list[str]:
    return [accident.id for accident in result.study.forecaster.accidents]


def _period_columns(result: ProfileResult, begin: Array, end: Array) -> dict[str, Any]:
    """Return the table columns for the start and end of periods, as dates and operating times."""
    return {
        "date": result.dates(begin),
        "end_date": result.dates(end),
        "operating_time": begin,
        "end_time": end,
    }


def points(result: ProfileResult) -> Table:
    """Return the table of each accident's risk at every time that the risk profile evaluates."""
    profile, ids, scale = result.profile, _accident_ids(result), result.study.model.settings.danger
    time, risk = profile.situations.time, profile.risk.T.ravel()
    frame = pd.DataFrame(
        {
            "date": result.dates(time).repeat(len(ids)),
            "operating_time": time.repeat(len(ids)),
            "accident": ids * len(time),
            "per_year": profile.per_year.T.ravel(),
            "level": profile.forecaster.grading.level_names(profile.risk).T.ravel(),
            "expected": risk,
        }
    )
    help = (
        "The risk at each change, at each test, and at points between them. The expected number "
        "is for the interval in the settings, if the risk of that moment lasted throughout it. "
        "The level grades that number."
    )
    return Table("profile", "Profile", help, frame, tones=tones_of(scale.levels), is_appendix=True)


def totals(result: ProfileResult) -> Table:
    """Return the table of each accident's cumulative risk and peak risk over the time span."""
    profile, scale = result.profile, result.study.model.settings.danger
    peak = profile.risk.argmax(axis=1)
    frame = pd.DataFrame(
        {
            "accident": _accident_ids(result),
            "cumulative": profile.cumulative,
            "baseline": profile.baseline,
            "times": safe_divide(profile.cumulative, profile.baseline, 1.0),
            "peak_per_year": profile.per_year.max(axis=1),
            "peak_level": profile.forecaster.grading.level_names(profile.risk.max(axis=1)),
            "peak_date": result.dates(profile.situations.time[peak]),
            "peak_time": profile.situations.time[peak],
        }
    )
    return Table(
        "totals",
        "The cumulative risk",
        "The expected number of accidents over the whole time span. The baseline is the same "
        "number with every factor at its normal level and everything in service.",
        frame,
        tones=tones_of(scale.levels),
        labels={
            "baseline": "Baseline",
            "times": "Times the baseline",
            "peak_time": "Peak at ({unit})",
        },
        formats={
            "times": column_terms.TIMES,
            "peak_per_year": column_terms.PROBABILITY,
            "peak_date": column_terms.DATE,
        },
    )


def worst_periods(result: ProfileResult) -> Table:
    """Return the table of the worst periods in which the risk was above normal, with causes."""
    profile, ids, scale = result.profile, _accident_ids(result), result.study.model.settings.danger
    periods, grading = profile.worst_periods, profile.forecaster.grading
    frame = pd.DataFrame(
        {
            "accident": [ids[period.accident] for period in periods],
            **_period_columns(
                result, np.array([p.begin for p in periods]), np.array([p.end for p in periods])
            ),
            "cumulative": [period.risk for period in periods],
            "baseline": [period.baseline for period in periods],
            "peak_per_year": [profile.per_year[p.accident, p.peak] for p in periods],
            "peak_level": [
                grading.level_name_of(p.accident, profile.risk[p.accident, p.peak]) for p in periods
            ],
            "causes": [describe_causes(result, period) for period in periods],
        }
    )
    return Table(
        "worst_periods",
        "The worst periods",
        "Periods in which the risk was well above the baseline, ordered by the added risk, which "
        "is weighted by the outage limit and the damage. The causes are those at the period's "
        "peak.",
        frame,
        tones=tones_of(scale.levels),
        labels=_PERIOD_LABELS | {"baseline": "Baseline", "cumulative": "Cumulative risk"},
        formats=_PERIOD_FORMATS | {"peak_per_year": column_terms.PROBABILITY},
    )


def jobs(result: ProfileResult) -> Table:
    """Return the table of the risk that each job adds to each accident, with the job's verdict."""
    ids = _accident_ids(result)
    rows = [(verdict, index) for verdict in result.verdicts for index in range(len(ids))]
    starts = np.array([verdict.start for verdict, _ in rows])
    durations = np.array([verdict.job.duration for verdict, _ in rows])
    frame = pd.DataFrame(
        {
            "job": [verdict.job.id for verdict, _ in rows],
            "accident": [ids[index] for _, index in rows],
            "date": result.dates(starts),
            "operating_time": starts,
            "duration": durations,
            "placed": [verdict.job.start is None for verdict, _ in rows],
            "added": [verdict.added[index] for verdict, index in rows],
            "allowed": [verdict.allowed[index] for verdict, index in rows],
            "buys": [verdict.risk_reduction[index] for verdict, index in rows],
            "verdict": ["over" if verdict.over[index] else "within" for verdict, index in rows],
            "reason": [describe_reason(verdict, index) for verdict, index in rows],
            "outage_limit": [verdict.limits[index] for verdict, index in rows],
        }
    )
    return Table(
        "jobs",
        "Jobs",
        f"The risk that each job adds is compared with {describe_limit(result)}, both alone and "
        "together with the jobs that overlap it.",
        frame,
        tones=VERDICT_TONES,
        labels={
            "date": "Start",
            "operating_time": "Start ({unit})",
            "duration": "Duration ({unit})",
            "placed": "Start chosen automatically",
        },
        hidden_columns=[column for column in ("placed", "buys") if not frame[column].any()],
        replacement_texts={
            "allowed": ["no limit" if np.isinf(value) else "" for value in frame["allowed"]]
        },
    )


def overlaps(result: ProfileResult) -> Table:
    """Return the table of the risk that overlapping jobs add together, and would add separately."""
    added = {verdict.job.id: verdict.added for verdict in result.verdicts}
    limits = result.study.forecaster.outage_limits
    rows = [
        (
            overlap.jobs,
            accident,
            overlap.added[index],
            sum(added[job][index] for job in overlap.jobs),
            "over" if overlap.over[index] else "within",
            limits[index],
        )
        for overlap in result.overlaps
        for index, accident in enumerate(_accident_ids(result))
    ]
    return Table(
        "overlaps",
        "Jobs that overlap",
        "The risk that overlapping jobs add together, beside the sum of what each job adds alone.",
        pd.DataFrame(
            rows, columns=["jobs", "accident", "added", "apart", "verdict", "outage_limit"]
        ),
        tones=VERDICT_TONES,
        labels={"added": "Added together", "apart": "Added apart"},
        formats={"apart": column_terms.PROBABILITY},
    )


def risk_curves(result: ProfileResult) -> tuple[dict[str, Array], RiskAxis]:
    """Return each accident's risk curve by name, and the axis on which the curves are drawn.

    Without criteria, the curves are in accidents per year. If operating time is counted in a unit
    such as cycles, they are in accidents per `settings.interval`.
    """
    model, settings = result.study.model, result.study.model.settings
    axis = RiskAxis(model, "Accidents per year", settings.intervals_per_year)
    if np.isnan(settings.year):
        axis = RiskAxis(model, f"Accidents in {with_unit(settings.interval, settings.time_unit)}")
    return axis.curves(_accident_ids(result), result.profile.risk), axis


def _time_axis(result: ProfileResult, times: Array) -> "pd.Series[Any]":
    """Return operating times as a chart's x values: as dates, if the whole time span has dates."""
    if np.isnat(result.dates([result.begin, result.end])).any():
        return pd.Series(times, name="operating_time")
    return pd.Series(result.dates(times), name="date")


def risk_over_time(result: ProfileResult) -> Table:
    """Return the table and chart of each accident's risk over the time span."""
    (curves, axis), time = risk_curves(result), result.profile.situations.time
    if 2 * len(time) <= MAX_POINTS:  # A change is a step, and must not be drawn as a slope.
        time = time.repeat(2)[1:]
        curves = {name: values.repeat(2)[:-1] for name, values in curves.items()}
    return risk_table(_time_axis(result, time), curves, axis)


def job_picture(result: ProfileResult) -> Picture:
    """Draw the schedule: the risk curves, and a bar for each job that shows its verdict."""
    from hazardcast.views.schedule_picture import JobBar, draw_schedule

    bars = []
    for verdict in result.verdicts:
        job = verdict.job
        times = np.array([verdict.start, verdict.start + job.duration, job.earliest, job.latest])
        begin, end, earliest, latest = _time_axis(
            result, times.clip(result.begin, result.end)
        ).to_numpy()
        window = (earliest, latest) if job.start is None else None
        bars.append(JobBar(job.id, (begin, end), window, bool(verdict.over.any())))
    x = _time_axis(result, result.profile.situations.time)
    unit = result.study.model.settings.time_unit
    x_title = "" if x.name == "date" else f"Operating time ({unit})"
    curves, axis = risk_curves(result)
    return Picture(draw_schedule(x.to_numpy(), x_title, curves, axis.scale, axis.title, bars))
