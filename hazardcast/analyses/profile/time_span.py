"""Chooses the time span that a risk profile covers, and converts its times to dates."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.numerics.arrays import Array
from engine.profile.timeline import Job, is_after
from engine.timing.quadrature import distinct_cycles
from hazardcast.study.timeline import PlantTimeline
from kb.common import limits
from kb.common.findings import Place, refuse
from kb.reading.situations.inputs import option_place

DATE_RANGE = (-2e9, 9e9)
"""The Unix times of the years 1906 and 2255. Both Excel and pandas can hold the dates between."""


def _default_time_span(timeline: PlantTimeline, jobs: Sequence[Job]) -> tuple[float, float]:
    """Return the default start and end of the risk profile, as operating times.

    With jobs, the span covers every time at which a job may run, and starts no later than now.
    Without jobs, it runs from the first reading (or journal entry, if there is no reading) until
    now, and may have length 0. "Now" is the time from --at, or the latest reading or entry.
    """
    log, now = timeline.study.log, timeline.now
    if jobs:
        earliest, latest = min(job.earliest for job in jobs), max(job.latest for job in jobs)
        return earliest if now is None else min(now, earliest), latest
    if now is None:
        time = float(log.situations.time[log.latest_row])
        return time, time
    if timeline.first_fact_time is None:
        return now, now
    return min(timeline.first_fact_time, now), now


def time_span_of(timeline: PlantTimeline, jobs: Sequence[Job]) -> tuple[float, float]:
    """Return the operating times at which the risk profile starts and ends.

    The user's --from and --to replace the defaults. If the default end is not after the start, the
    span is as long as a forecast looks ahead. A --to that is not after the start is refused.
    """
    log, begin, end = timeline.study.log, timeline.requested_start, timeline.requested_end
    default_begin, default_end = _default_time_span(timeline, jobs)
    if begin is None:
        begin = default_begin
    if end is None:
        one_interval_later = begin + float(log.situations.interval[log.latest_row])
        end = default_end if is_after(default_end, begin) else one_interval_later
    check_span(timeline, begin, end)
    return begin, end


def check_span(timeline: PlantTimeline, begin: float, end: float) -> None:
    """Refuse a time span whose end is not after its start."""
    if not is_after(end, begin):
        refuse(
            option_place("to" if timeline.requested_end is not None else "from"),
            "the time span ends at operating time {end:.10g}, which is not after its start at "
            "{begin:.10g}. Give a later --to, or an earlier --from.",
            begin=begin,
            end=end,
        )


def clip_window(job: Job, begin: float, end: float) -> Job:
    """Return the job with its window of possible times limited to the span from `begin` to `end`.

    The scheduler would otherwise move the job outside the span, where risk is not counted. A job is
    unchanged if it has a fixed start, or if it would no longer fit in its window.
    """
    earliest, latest = max(job.earliest, begin), min(job.latest, end)
    if job.start is not None or is_after(earliest + job.duration, latest):
        return job
    return replace(job, earliest=earliest, latest=latest)


def check_tests_fit(timeline: PlantTimeline, begin: float, end: float, place: Place) -> None:
    """Refuse a time span with more than `MAX_TESTS_PER_INTERVAL` tests of one kind on one unit."""
    model = timeline.study.model
    cycles = distinct_cycles(model.ageing_events, model.new_plant_situation())
    longest = (
        min((cycle.period[0] for cycle in cycles), default=np.inf) * limits.MAX_TESTS_PER_INTERVAL
    )
    if end - begin > longest:
        refuse(
            place,
            "the time span from {begin:.10g} to {end:.10g} contains over {most:,} tests of "
            "one unit. Check its start and end, and keep it within {longest:.10g} {unit}.",
            begin=begin,
            end=end,
            most=limits.MAX_TESTS_PER_INTERVAL,
            longest=longest,
            unit=model.settings.time_unit,
        )


def dates_at(timeline: PlantTimeline, times: Array) -> NDArray[np.datetime64]:
    """Convert operating times to dates on the plant's clock, with NaT where a date is unknown."""
    instants, zone = timeline.clock.instant_at(times), timeline.study.model.settings.time_zone
    is_in_range = (DATE_RANGE[0] < instants) & (instants < DATE_RANGE[1])
    instants = np.where(is_in_range, instants, 0.0).round()
    if zone is None:
        offset_starts, offsets = timeline.utc_offsets
        instants += offsets[np.maximum(np.searchsorted(offset_starts, instants, "right") - 1, 0)]
    zoned = pd.to_datetime(instants.astype(int), unit="s", utc=True).tz_convert(zone or UTC)
    stamps = zoned.tz_localize(None).to_numpy().astype("datetime64[s]")
    return np.where(is_in_range, stamps, np.datetime64("NaT", "s"))
