"""The tables of fitted lives."""

from typing import Any

import pandas as pd

from hazardcast.analyses.fit.estimates import Candidate, Estimates, FittedDataSet
from hazardcast.views import glossary
from hazardcast.views.report import Curve, Curves, Table

PARAMETERS = ("rate", "scale", "shape")
BOUNDS = [f"{name}_{end}" for name in PARAMETERS for end in ("lower", "upper")]
FIGURES = [*PARAMETERS, "loglik", "aicc", "largest_gap", *BOUNDS]


def _row(data_set: str, candidate: Candidate) -> dict[str, Any]:
    row = {
        "data_set": data_set,
        "model": candidate.life.law,
        "loglik": candidate.loglik,
        "aicc": candidate.aicc,
        "largest_gap": candidate.largest_gap,
    }
    for name, value in candidate.life.parameters.items():
        row[name] = value
        row[f"{name}_lower"], row[f"{name}_upper"] = candidate.bounds_of(name)
    return row


def fits(estimates: Estimates) -> Table:
    rows = [_row(own.name, each) for own in estimates.data_sets for each in own.candidates]
    frame = pd.DataFrame(rows, columns=["data_set", "model", *FIGURES])
    help = f"The best law of each data set first, with {estimates.confidence * 100:g}% bounds."
    return Table("fits", "Fitted lives", help, frame.astype(dict.fromkeys(FIGURES, float)))


def plot(fitted: FittedDataSet, number: int) -> Table:
    paper = fitted.paper
    columns, curves = {"time": paper.times}, []
    help = "The life that the drift implies."
    if paper.observed is not None:
        columns["observed"] = paper.observed
        curves.append(Curve("observed", line=False, points=True))
        help = "The dots are the records. A good law's line runs through them."
    if paper.since:
        help += f" The shares are of the units that reach age {paper.since:g}, when watching began."
    curves += map(Curve, paper.by_law)
    return Table(
        f"plot_{number}",
        f"Probability plot: {fitted.name}",
        f"{help} Below 0.2, the vertical axis is close to the share that has failed.",
        pd.DataFrame({**columns, **paper.by_law}),
        Curves("time", curves, fitted.name, "−ln(1 − share failed)", log_y=True, log_x=True),
        formats={"time": glossary.ANY_SIZE} | {c.column: glossary.PROBABILITY for c in curves},
    )
