"""The `barriers` analysis, which verifies the safety functions and the accidents' frequencies.

Read `result` first, which computes the figures. `summary` and `tables` turn them into sentences and
tables. `warnings` checks the design, and `operation` checks and lists the record. `basis` lists the
inputs and assumptions for an auditor. `report` chooses among all these for each output format.
"""

from datetime import date

from hazardcast.analyses.barriers.operation import warn_of_operation
from hazardcast.analyses.barriers.report import BarriersReport
from hazardcast.analyses.barriers.result import verify
from hazardcast.analyses.barriers.warnings import warn_of_accidents, warn_of_barriers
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
    result = verify(timeline)
    warn_of_barriers(result)
    warn_of_accidents(result)
    if result.operation:
        warn_of_operation(result, result.operation)
    return Result(BarriersReport(result))
