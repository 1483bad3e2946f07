"""The `barriers` analysis, which verifies the safety functions and the accidents' frequencies.

Read `result` first, which computes the figures with help from `warnings`. `summary` and `tables`
turn them into sentences and tables. `basis` lists the inputs and assumptions for an auditor.
`report` chooses among all these for each output format.
"""

from datetime import date

from hazardcast.analyses.barriers.report import BarriersReport
from hazardcast.analyses.barriers.result import verify
from hazardcast.study.timeline import open_timeline
from hazardcast.views.result import Result
from kb.loading.opening import ModelSource
from kb.reading.files.sources import Source


def barriers(
    model: ModelSource,
    situations: Source | None = None,
    *,
    start: date | float | str | None = None,
    end: date | float | str | None = None,
    at: date | str | None = None,
    method: str | None = None,
    missing: str | None = None,
    revision: int | None = None,
) -> Result:
    """Verify each barrier as designed and as operated, and each accident against its criterion.

    `start` and `end` are the dates or operating times between which the barriers were operated. By
    default the span is the last year of the record.
    """
    timeline = open_timeline(
        model,
        situations,
        start,
        end,
        whole_record=True,
        at=at,
        method=method,
        missing=missing,
        revision=revision,
    )
    return Result(BarriersReport(verify(timeline)))
