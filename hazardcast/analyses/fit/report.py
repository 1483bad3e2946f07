"""Fitted lives for each view."""

from dataclasses import replace
from functools import cached_property
from pathlib import PurePath
from typing import Any

from hazardcast.analyses.fit import tables, words
from hazardcast.analyses.fit.estimates import Estimates
from hazardcast.views.report import Context, Line, Report, Table
from hazardcast.views.text import json_rows
from kb.building.lives import METHOD_NAMES

MOST_PLOTS = 20


class FitReport(Report):
    def __init__(self, estimates: Estimates) -> None:
        self.estimates = estimates
        self.context = Context(
            "Reference lives",
            estimates.warnings,
            facts={
                "life data": PurePath(estimates.file_name).name,
                "method": METHOD_NAMES[estimates.method],
                "bounds": f"{estimates.confidence * 100:g}%, two-sided",
            },
            keys={"method": estimates.method, "confidence": estimates.confidence},
            time_unit=estimates.time_unit,
            inputs=[estimates.file],
        )

    @cached_property
    def main(self) -> Table:
        return tables.fits(self.estimates)

    def tables(self) -> list[Table]:
        fitted = [own for own in self.estimates.data_sets if own.candidates][:MOST_PLOTS]
        return [self.main, *(tables.plot(own, number) for number, own in enumerate(fitted, 1))]

    def summary(self) -> list[Line]:
        return words.summary(self.estimates)

    def document(self) -> dict[str, Any]:
        """A fit has the keys of its own law's parameters alone."""
        fits = json_rows(self.main.frame)
        lives = [each.life for own in self.estimates.data_sets for each in own.candidates]
        for row, life in zip(fits, lives, strict=True):
            for name in set(tables.PARAMETERS) - set(life.parameters):
                del row[name], row[f"{name}_lower"], row[f"{name}_upper"]
        return {"fits": fits}

    def preview(self) -> list[Table]:
        columns = ["data_set", "model", *tables.PARAMETERS, "aicc", "largest_gap"]
        frame = self.main.frame
        bounds = frame[["data_set", "model", *tables.BOUNDS]].dropna(axis="columns", how="all")
        title = f"{self.estimates.confidence * 100:g}% bounds"
        return [
            replace(self.main, frame=frame[columns]),
            replace(self.main, title=title, frame=bounds),
        ]
