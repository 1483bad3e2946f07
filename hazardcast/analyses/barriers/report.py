"""The barriers' report: which sentences and tables go into each output format."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from hazardcast.analyses.barriers import basis, operation, summary, tables
from hazardcast.analyses.barriers.result import Verification
from hazardcast.study.context import study_context
from hazardcast.views.report import Line, Report, Table
from hazardcast.views.text import json_rows


class BarriersReport(Report):
    """The report of `barriers`, for the terminal, a workbook, a CSV file or JSON."""

    signatories = ("Prepared by", "Checked by", "Approved by")

    def __init__(self, result: Verification) -> None:
        self.result, timeline = result, result.timeline
        context = study_context("Verification of barriers", result.study)
        facts = {"model": context.facts["model"], "method": context.facts["method"]}
        if timeline.facts.readings.file:
            facts["readings"] = context.facts["readings"]
        if number := timeline.facts.record.number:
            facts["record"] = f"as of recording {number}"
        facts["operated span"] = summary.describe_span(result)
        _, begin, end = result.operation or (None, None, None)
        barrier_names = {barrier.id: barrier.name for barrier in result.study.model.barriers}
        self.context = replace(
            context,
            facts=facts,
            json_fields={**context.json_fields, "from": begin, "to": end},
            names={**context.names, "barrier": barrier_names},
        )

    @cached_property
    def main(self) -> Table:
        return (tables.barriers if self.result.barriers else tables.accidents)(self.result)

    def opening_tables(self) -> list[Table]:
        return list(tables.verdicts(self.result))

    def summary(self) -> list[Line]:
        return summary.summary_lines(self.result)

    @cached_property
    def _figures(self) -> list[Table]:
        makers = (tables.barriers, tables.subsystems, tables.contributors, tables.test_intervals)
        others = (tables.as_operated, tables.accidents, tables.required_rrf)
        return [make(self.result) for make in (*makers, *others)]

    def json_document(self) -> dict[str, Any]:
        document = {table.key: json_rows(table.frame) for table in self._figures}
        document["lopa"] = []
        for accident, listed in self.result.lopa.items():
            rows = [
                {
                    "accident": accident,
                    "initiator": scenario.initiator or None,
                    "initiator_per_year": scenario.frequency,
                    "layers": [layer._asdict() for layer in scenario.layers],
                    "product": scenario.product,
                    "per_year": scenario.per_year,
                    "shared_events": list(scenario.shared_events),
                }
                for scenario in listed.scenarios
            ]
            document["lopa"] += json_rows(pd.DataFrame(rows))
        return document

    def tables(self) -> list[Table]:
        result = self.result
        return [
            *self._figures,
            tables.lopa(result),
            operation.evidence(result),
            basis.inputs(result),
            basis.factor_effects(result),
            basis.logic(result),
            basis.assumptions(),
            *tables.pfd_charts(result),
        ]

    def preview(self) -> list[Table]:
        return []
