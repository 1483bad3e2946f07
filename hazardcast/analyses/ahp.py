"""`ahp`: one pairwise matrix by itself."""

from functools import cached_property
from pathlib import PurePath
from typing import Any

import pandas as pd

from engine.ahp import RANDOM_INDEX_SOURCE, pairs, solve
from engine.model import Settings
from hazardcast.result import Result
from hazardcast.views import glossary
from hazardcast.views.report import Bars, Context, Line, Report, Table
from kb.building.matrices import amendment_advice, as_ratio
from kb.findings import Findings, Place
from kb.reading.files import Source, open_input
from kb.reading.matrix import read_matrix


def ahp(file: Source) -> Result:
    """Solve a matrix with labelled rows and columns: its weights, λmax and consistency ratio."""
    return Result(AhpReport(file))


class AhpReport(Report):
    def __init__(self, file: Source) -> None:
        findings, source = Findings(), open_input(file)
        self.labels, matrix = read_matrix(source, findings)
        self.priorities = priorities = solve(matrix)
        self.completed: list[dict[str, Any]] = [
            {
                "label": self.labels[i],
                "against": self.labels[j],
                "ratio": priorities.completed[i, j],
            }
            for i, j in pairs(matrix, blank=True)
        ]
        limit, place = Settings().consistency_limit, Place(source.name)
        self.consistent = priorities.cr <= limit
        if not self.consistent:
            advice = amendment_advice(self.labels, matrix, rising=False)
            findings.warn(
                place, f"it is inconsistent: CR {priorities.cr:.3f} is above {limit:g}. {advice}"
            )
        if self.completed:
            filled = (
                f"{p['label']} against {p['against']} {as_ratio(p['ratio'])}"
                for p in self.completed
            )
            findings.warn(
                place, f"blank pairs are completed so that λmax is least: {'; '.join(filled)}."
            )
        facts = {"matrix": PurePath(source.name).name, "random index": RANDOM_INDEX_SOURCE}
        self.context = Context("Pairwise comparison", findings.warnings, facts, inputs=[file])

    @cached_property
    def main(self) -> Table:
        frame = pd.DataFrame({"label": self.labels, "weight": self.priorities.weights})
        help = "The principal eigenvector, scaled to add up to 1."
        return Table("weights", "Weights", help, frame, Bars("label", "weight", "Weights", 30))

    def summary(self) -> list[Line]:
        priorities = self.priorities
        text = (
            f"{self.labels[priorities.weights.argmax()]} weighs most, at "
            f"{priorities.weights.max():.3f}. The judgements are "
            f"{'consistent' if self.consistent else 'inconsistent'}: CR {priorities.cr:.3f}, λmax "
            f"{priorities.lambda_max:.4f}."
        )
        return [Line(text, "green" if self.consistent else "orange")]

    def document(self) -> dict[str, Any]:
        return {
            "weights": dict(zip(self.labels, self.priorities.weights.tolist(), strict=True)),
            "lambda_max": self.priorities.lambda_max,
            "cr": self.priorities.cr,
            "completed": self.completed,
        }

    def tables(self) -> list[Table]:
        labels = {f"column_{number}": label for number, label in enumerate(self.labels, 1)}
        frame = pd.DataFrame(self.priorities.completed, columns=list(labels))
        frame.insert(0, "label", self.labels)
        help = "As it was read, with any blank pair completed."
        formats = dict.fromkeys(labels, glossary.DECIMAL)
        return [
            self.main,
            Table("matrix", "The matrix", help, frame, labels=labels, formats=formats),
        ]
