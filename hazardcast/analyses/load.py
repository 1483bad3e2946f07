"""`load`: files into a knowledge base, all or nothing."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from hazardcast.result import Result
from hazardcast.study.context import model_context
from hazardcast.views.report import Line, Report, Table
from hazardcast.views.text import json_rows
from kb import loading
from kb.findings import Findings, Place, refuse
from kb.opening import OpenPlant
from kb.reading.files import FilePath, Source
from kb.sheets.catalogue import SITUATIONS
from kb.store.database import SUFFIXES
from kb.wording import counted


def load(kb: FilePath, *files: Source, replace: bool = False) -> Result:
    """Create or update a knowledge base, as one numbered revision.

    Rows are added or updated by key. With `replace`, the knowledge becomes equal to the files.
    """
    path = Path(kb)
    if not files:
        refuse(Place(str(path)), "there is nothing to load. Name one file or more.")
    if path.suffix.lower() not in SUFFIXES and not path.is_file():
        refuse(Place(str(path)), "a knowledge base comes first, and a new one's name ends in .db.")
    opened = loading.load(path, files, replace=replace)
    findings = opened.findings()
    findings.warnings += opened.plant.unanswered
    if opened.holds_situations:
        findings.warn(Place(str(path)), "a Situations sheet is not loaded. Give it to `forecast`.")
    return Result(LoadReport(opened, findings, [kb, *files]))


def contents(opened: OpenPlant) -> str:
    model = opened.plant.model
    parts = {"event": model.events, "factor": model.factors, "accident": model.accidents}
    return ", ".join(counted(len(things), noun) for noun, things in parts.items())


class LoadReport(Report):
    def __init__(self, opened: OpenPlant, findings: Findings, inputs: list[object]) -> None:
        self.opened = opened
        self.context = model_context("Load", opened, findings, inputs)

    @cached_property
    def main(self) -> Table:
        counts = self.opened.counts.items()
        rows = [
            (Path(file).name, sheet, n)
            for (file, sheet), n in counts
            if n and sheet != SITUATIONS.name
        ]
        frame = pd.DataFrame(rows, columns=["file", "sheet", "rows"])
        return Table("sheets", "Rows read", "How many rows each sheet gave.", frame)

    def summary(self) -> list[Line]:
        opened, rows = self.opened, counted(int(self.main.frame["rows"].sum()), "row")
        text = f"Loaded {rows} into {opened.name} as revision {opened.revision}."
        return [Line(f"{text} It holds {contents(opened)}.")]

    def document(self) -> dict[str, Any]:
        return {"sheets": json_rows(self.main.frame)}
