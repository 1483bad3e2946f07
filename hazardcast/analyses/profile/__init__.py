"""The `profile` analysis: the risk over a time span, and what a schedule of jobs adds to it.

A job is a piece of planned work, such as an outage for a repair. Its verdict says whether the risk
that it adds, alone or with overlapping jobs, is within each accident's outage limit.

Read `result` first, which computes the profile with help from `time_span` and `warnings`.
`summary`, `causes` and `tables` turn the result into sentences and tables, and `report` chooses
among them for each output format.
"""

from datetime import date
from typing import Unpack

from hazardcast.analyses.profile.report import ProfileReport
from hazardcast.analyses.profile.result import compute_profile
from hazardcast.study.options import Options
from hazardcast.study.timeline import open_timeline
from hazardcast.views.result import Result
from kb.common.findings import refuse
from kb.loading.opening import ModelSource
from kb.reading.files.sources import Source
from kb.reading.situations.inputs import option_place


def profile(
    model: ModelSource,
    situations: Source | None = None,
    *,
    start: date | float | str | None = None,
    end: date | float | str | None = None,
    schedule: Source | None = None,
    **options: Unpack[Options],
) -> Result:
    """Calculate the risk at each moment of a time span, and the cumulative risk over the span.

    - `start` and `end` are dates or operating times. By default the span runs from the first
      reading until now. "Now" is the option `at`, or else the latest reading or journal entry.
    - `schedule` is a file of planned jobs. The risk that each job adds is compared with each
      accident's outage limit. A job with no fixed start is scheduled within its window, to keep the
      total risk low. The default span then covers every time at which a job may run, and starts no
      later than now.
    """
    if schedule is not None and options.get("independent"):
        refuse(
            option_place("independent"),
            "jobs can be assessed only if the rows of readings form one history in time. Leave "
            "out --independent, or leave out the schedule.",
        )
    timeline = open_timeline(
        model, situations, start, end, whole_record=schedule is not None, **options
    )
    return Result(ProfileReport(compute_profile(timeline, schedule)))
