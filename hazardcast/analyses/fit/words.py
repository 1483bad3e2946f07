"""Fitted lives in words."""

from hazardcast.analyses.fit.estimates import Estimates, FittedDataSet
from hazardcast.views.phrases import describe_life
from hazardcast.views.report import Line
from kb.building.lives import Wear, describe_records
from kb.wording import counted, listing


def summary(estimates: Estimates) -> list[Line]:
    return [_answer(fitted) for fitted in estimates.data_sets]


def _answer(fitted: FittedDataSet) -> Line:
    if isinstance(fitted.data, Wear):
        size = f"{counted(len(fitted.data.paths), 'unit')} drifting"
    else:
        size = describe_records(fitted.data)
    if not fitted.candidates:
        return Line(f"{fitted.name} ({size}): no law can be fitted. See the warnings.", "orange")
    best, *others = fitted.candidates
    text = f"{fitted.name} ({size}): {describe_life(best.life)}."
    if close := [other.life.law for other in others if other.rivals(best)]:
        text += f" These fit about as well: {listing(close)}."
    return Line(text, "green")
