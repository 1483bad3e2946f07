"""`check`: what is missing, inconsistent or unused in a model."""

from hazardcast.analyses.check.report import CheckReport
from hazardcast.analyses.check.review import review_plant
from hazardcast.result import Result
from kb.opening import ModelSource, open_plant


def check(model: ModelSource, *, revision: int | None = None) -> Result:
    """Review a model: what is unanswered, inconsistent or unused, and the experts' matrices."""
    return Result(CheckReport(review_plant(open_plant(model, revision))))
