"""`export`: the knowledge as a workbook, or the logic as Open-PSA."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from hazardcast.analyses.load import contents
from hazardcast.result import Result
from hazardcast.study.context import model_context
from hazardcast.views.report import Line, Report, Table
from hazardcast.views.text import json_rows
from kb.findings import Findings, HazardcastError, Place, refuse
from kb.open_psa.writer import write_open_psa
from kb.opening import ModelSource, OpenPlant, listed, open_plant
from kb.reading.files import FilePath
from kb.sheets.catalogue import SHEETS, TEMPLATES
from kb.writing.output import check_target
from kb.writing.sheets import write_sheets


def export(model: ModelSource, path: FilePath, *, revision: int | None = None) -> Result:
    """Write a workbook (.xlsx) that loads back the same, or the logic as Open-PSA (.xml)."""
    target = Path(path)
    check_target(target, [".xlsx", ".xml"], listed(model))
    opened = open_plant(model, revision)
    plant, findings = opened.plant, opened.findings()
    if target.suffix.lower() == ".xml":
        if plant.unanswered:
            raise HazardcastError(*plant.unanswered)
        if not plant.model.accidents:
            refuse(Place(opened.name), "it has no accident, so no logic to export. Write .xlsx.")
        write_open_psa(target, plant, findings)
    else:
        rows = {name: [row.values for row in plant.knowledge[name]] for name in SHEETS}
        sheets = [
            *TEMPLATES["model"],
            *(s for s in SHEETS if rows[s] and s not in TEMPLATES["model"]),
        ]
        write_sheets(target, plant.model.settings.name or "Hazardcast: model", sheets, rows)
    return Result(ExportReport(opened, target, findings, [*listed(model), target]))


class ExportReport(Report):
    def __init__(
        self, opened: OpenPlant, target: Path, findings: Findings, inputs: list[Any]
    ) -> None:
        self.opened, self.target = opened, target
        self.context = model_context("Export", opened, findings, inputs)

    @cached_property
    def main(self) -> Table:
        counts = [(name, len(rows)) for name, rows in self.opened.plant.knowledge.items() if rows]
        return Table(
            "sheets",
            "Rows",
            "What the model holds.",
            pd.DataFrame(counts, columns=["sheet", "rows"]),
        )

    def summary(self) -> list[Line]:
        return [Line(f"Wrote {self.target}, from a model of {contents(self.opened)}.")]

    def document(self) -> dict[str, Any]:
        return {"sheets": json_rows(self.main.frame)}

    def preview(self) -> list[Table]:
        return []
