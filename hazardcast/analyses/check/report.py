"""The report of the `check` analysis, for the terminal, JSON and workbooks."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from hazardcast.analyses.check import tables
from hazardcast.analyses.check.review import ModelReview
from hazardcast.study.context import model_context
from hazardcast.study.summary import describe_unused_columns, general_scale_note
from hazardcast.views.phrases import describe_contents
from hazardcast.views.report import Line, Report, Table
from hazardcast.views.text import json_rows
from kb.common.findings import Findings
from kb.common.wording import counted, join_names


class CheckReport(Report):
    """The report of a model review. Every finding of the review is also listed as a warning."""

    def __init__(self, review: ModelReview) -> None:
        self.review, opened = review, review.opened
        findings = Findings(warnings=[*review.missing, *review.warnings, *review.unused])
        self.context = model_context("Model review", opened, findings, opened.sources)

    @cached_property
    def main(self) -> Table:
        return tables.findings(self.review)

    def tables(self) -> list[Table]:
        review = self.review
        return [
            self.main,
            tables.matrices(review),
            tables.corrections(review),
            tables.experts(review),
            tables.disagreements(review),
            tables.distributions(review),
            tables.blanks(review),
        ]

    def summary(self) -> list[Line]:
        return summary_lines(self.review)

    def json_document(self) -> dict[str, Any]:
        rows = {table.key: json_rows(table.frame) for table in self.tables()}
        return {"complete": not self.review.missing, **rows}

    def preview(self) -> list[Table]:
        matrices = tables.matrices(self.review)
        columns = ["event", "factor", "experts", "cr", "disagreement"]
        return [replace(matrices, frame=matrices.frame[columns])]


def summary_lines(review: ModelReview) -> list[Line]:
    """Return the summary of a model review: what the model contains, lacks and leaves blank."""
    model, warning_count = review.opened.plant.model, len(review.warnings) + len(review.unused)
    if review.missing:
        lacking = counted(len(review.missing), "thing is", "things are")
        verdict = Line(f"The model cannot be forecast yet: {lacking} missing.", "red")
    else:
        verdict = Line("The model is complete.", "yellow" if warning_count else "green")
    barriers = f", {counted(len(model.barriers), 'barrier')}" if model.barriers else ""
    contents = (
        f"It holds {describe_contents(model)}{barriers}. The review has "
        f"{counted(warning_count, 'warning')} about questionable or unused parts."
    )
    blanks = [
        f'{meaning} (blank "{column}"): {join_names(names, limit=5)}.'
        for column, meaning, names in review.blanks
    ]
    notes = [contents, *describe_unused_columns(model), *blanks, general_scale_note(model)]
    return [verdict, *map(Line, filter(None, notes))]
