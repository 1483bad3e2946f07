"""A ranking for each view."""

from dataclasses import replace
from typing import Any

from hazardcast.analyses.rank import words
from hazardcast.analyses.rank.tables import RankTables
from hazardcast.study.context import WHERE, WHOLE_PLANT, study_context
from hazardcast.views.report import Bars, Line, Report, Table
from hazardcast.views.text import json_rows, nest


class RankReport(Report):
    def __init__(self, ranked: RankTables) -> None:
        self.ranked = ranked
        self.context = study_context("What drives the risk", ranked.study, ranked.rows)

    @property
    def main(self) -> Table:
        return self.ranked.events

    def tables(self) -> list[Table]:
        return [*self.ranked.leading, *self.ranked.details, self.ranked.accidents]

    def summary(self) -> list[Line]:
        return words.summary(self.ranked)

    def document(self) -> dict[str, Any]:
        ranked = self.ranked
        accidents, plant = json_rows(ranked.accidents.frame), []
        if ranked.ranking.has_plant:
            risks = ranked.ranking.events[0].found.expected.tolist()
            plant = [
                {"situation": label, "accident": WHOLE_PLANT, "risk": risk}
                for label, risk in zip(ranked.labels, risks, strict=True)
            ]
        for table in (ranked.events, ranked.groups, ranked.factors):
            children = table.frame.drop(columns="solution", errors="ignore")
            nest(accidents + plant, table.key, json_rows(children), WHERE)
        nest(accidents, "cut_sets", json_rows(ranked.cut_sets.frame), WHERE)
        details = {table.key: json_rows(table.frame) for table in ranked.details}
        return {"rankings": accidents, "plant": plant, **details}

    def preview(self) -> list[Table]:
        tables = []
        for table, columns in (
            (self.main, ["id", "probability", "fussell_vesely", "raw", "rrw"]),
            (self.ranked.factors, ["id", "level", "significance", "gain", "share"]),
            (self.ranked.groups, ["id", "nominal", "situational", "current"]),
        ):
            if isinstance(table.chart, Bars):
                columns[1:1] = ["name"] if table.chart.label == "name" else []
                head = table.frame.head(min(table.chart.count, 8))[columns]
                tables.append(replace(table, title=table.chart.title, frame=head))
        return tables
