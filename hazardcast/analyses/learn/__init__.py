"""`learn`: corrections and lives from the plant's own failures."""

from datetime import date

from hazardcast.analyses.learn.report import LearnReport
from hazardcast.analyses.learn.schooling import school
from hazardcast.result import Result
from hazardcast.study.options import chosen
from kb.opening import ModelSource, open_with
from kb.reading.files import Source


def learn(
    model: ModelSource,
    *files: Source,
    data_only: bool = False,
    until: date | float | str | None = None,
    method: str | None = None,
) -> Result:
    """Learn corrections and lives from the record, and from Failures sheets with factor columns.

    It changes nothing: the saved workbook is a proposal that `load` takes. The `files` are read as
    a load would read them. `data_only` uses no prior. `until` learns up to a date or an operating
    time, and tests the result on the rest. `method` is hazard or product.
    """
    chosen("method", method, ("hazard", "product"))
    opened = open_with(model, files)
    return Result(LearnReport(school(opened, files, until, method, data_only=data_only)))
