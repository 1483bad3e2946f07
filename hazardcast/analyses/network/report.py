"""A network's risk for each view."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from engine.network.risk import KINDS, MEASURES
from hazardcast.analyses.network import tables, words
from hazardcast.analyses.network.vulnerability import Vulnerability
from hazardcast.study.context import study_context
from hazardcast.views.dot import Shading, to_dot
from hazardcast.views.report import Line, Picture, Report, Table
from hazardcast.views.text import json_rows


class NetworkReport(Report):
    def __init__(self, found: Vulnerability) -> None:
        self.found = found
        self.context = study_context("Network risk", found.study, [found.row])

    @cached_property
    def main(self) -> Table:
        return tables.components(self.found.risks)

    @property
    def _shading(self) -> Shading:
        """The higher of each element's two risks or, with no probabilities, of its damages."""
        structural = self.found.risks.by("structural", "element")
        functional = self.found.risks.by("functional", "element")
        if structural.has_risk:
            return Shading("risk", np.fmax(structural.risk, functional.risk))
        return Shading("damage", np.fmax(structural.damage, functional.damage))

    def tables(self) -> list[Table]:
        from hazardcast.views.network_picture import draw_network

        risks, picture = self.found.risks, Picture(draw_network(self.found.network, self._shading))
        return [
            replace(tables.totals(risks), chart=picture),
            *(tables.ranked(risks, self.main, kind, by) for kind in KINDS for by in MEASURES),
            tables.spread(self.found),
            self.main,
        ]

    def dot_graph(self) -> str:
        return to_dot(self.found.network, self._shading)

    def summary(self) -> list[Line]:
        return words.summary(self.found)

    def document(self) -> dict[str, Any]:
        found, log = self.found, self.found.study.log
        return {
            "situation": log.labels[found.row],
            "operating_time": log.situations.time[found.row],
            "interval": log.situations.interval[found.row],
            "elements": json_rows(tables.of_kind(self.main, "element")),
            "links": json_rows(tables.of_kind(self.main, "link")),
            "totals": json_rows(tables.totals(found.risks).frame),
            "loops": [found.network.ids(loop) for loop in found.network.loops],
            "spread": json_rows(tables.spread(found).frame),
        }

    def preview(self) -> list[Table]:
        order = self.found.risks.by("structural", "element").worst_first
        columns = ["id", *(f"{by}_{figure}" for by in MEASURES for figure in ("damage", "risk"))]
        frame = tables.of_kind(self.main, "element").iloc[order][columns]
        return [Table("elements", "Elements", "", frame, labels={"id": "Element"})]
