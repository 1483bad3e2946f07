"""`profile`: the risk over a span of time, and what a schedule of jobs adds to it."""

from datetime import date
from typing import Unpack

from hazardcast.analyses.profile.report import ProfileReport
from hazardcast.analyses.profile.survey import survey
from hazardcast.result import Result
from hazardcast.study.options import Options
from hazardcast.study.past import open_past
from kb.opening import ModelSource
from kb.reading.files import Source


def profile(
    model: ModelSource,
    situations: Source | None = None,
    *,
    start: date | float | str | None = None,
    end: date | float | str | None = None,
    schedule: Source | None = None,
    **options: Unpack[Options],
) -> Result:
    """Give the risk at each moment of a span, and the risk taken over it.

    `start` and `end` are dates or operating times. By default the span is from the first reading
    to the last or, with a `schedule`, from the last reading to the end of its last job. Jobs that
    have only a window are placed, and each is judged against the outage limit.
    """
    past = open_past(model, situations, start, end, **options)
    return Result(ProfileReport(survey(past, schedule)))
