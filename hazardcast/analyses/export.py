"""`export`: the knowledge as a workbook, or the logic as Open-PSA."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from hazardcast.result import Result
from hazardcast.study.context import model_context
from hazardcast.views.phrases import contents
from hazardcast.views.report import Line, Report, Table
from hazardcast.views.text import json_rows
from kb.findings import Findings, HazardcastError, Place, refuse
from kb.open_psa.writer import write_open_psa
from kb.opening import ModelSource, OpenPlant, listed, open_plant
from kb.reading.files import FilePath
from kb.record.export import exported
from kb.sheets.catalogue import SHEETS, TEMPLATES
from kb.writing.output import check_target
from kb.writing.sheets import write_sheets


@dataclass(frozen=True)
class Exported:
    """`rows` counts each sheet that has any."""

    opened: OpenPlant
    findings: Findings
    target: Path
    rows: Mapping[str, int]


def export(model: ModelSource, path: FilePath, *, revision: int | None = None) -> Result:
    """Write a workbook (.xlsx) that loads back the same, or the logic as Open-PSA (.xml).

    The workbook holds the whole record too, which `record` takes back. An earlier `revision`
    has the knowledge alone.
    """
    target = Path(path)
    check_target(target, [".xlsx", ".xml"], listed(model))
    opened = open_plant(model, revision)
    plant, findings = opened.plant, opened.findings()
    counts = {name: len(own) for name, own in plant.knowledge.items() if own}
    if target.suffix.lower() == ".xml":
        if plant.unanswered:
            raise HazardcastError(*plant.unanswered)
        if not plant.model.accidents:
            refuse(Place(opened.name), "it has no accident, so no logic to export. Write .xlsx.")
        write_open_psa(target, plant, findings)
    else:
        rows = {name: [row.values for row in plant.knowledge[name]] for name in SHEETS}
        # An earlier revision is about the knowledge as it was, and the record has no revisions.
        if revision is None and (record := opened.record()).number:
            for name, frame in exported(record).items():
                cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
                rows[name] = [dict(zip(frame.columns, row, strict=True)) for row in cells]
                counts |= {name: len(frame)} if len(frame) else {}
        extra = [name for name in rows if rows[name] and name not in TEMPLATES["model"]]
        sheets = [*TEMPLATES["model"], *extra]
        write_sheets(target, plant.model.settings.name or "Hazardcast: model", sheets, rows)
    return Result(ExportReport(Exported(opened, findings, target, counts)))


class ExportReport(Report):
    def __init__(self, exported: Exported) -> None:
        self.exported, inputs = exported, [*exported.opened.sources, exported.target]
        self.context = model_context("Export", exported.opened, exported.findings, inputs)

    @cached_property
    def main(self) -> Table:
        frame = pd.DataFrame(list(self.exported.rows.items()), columns=["sheet", "rows"])
        return Table("sheets", "Rows", "What the model holds.", frame)

    def summary(self) -> list[Line]:
        model = self.exported.opened.plant.model
        return [Line(f"Wrote {self.exported.target}, from a model of {contents(model)}.")]

    def document(self) -> dict[str, Any]:
        return {"sheets": json_rows(self.main.frame)}

    def preview(self) -> list[Table]:
        return []
