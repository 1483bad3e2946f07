"""`load`: files into a knowledge base, all or nothing."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from hazardcast.result import Result
from hazardcast.study.context import model_context
from hazardcast.views.phrases import contents
from hazardcast.views.report import Line, Report, Table
from hazardcast.views.text import json_rows
from kb import loading
from kb.findings import Findings, Place, refuse
from kb.opening import OpenPlant
from kb.reading.files import FilePath, Source
from kb.sheets.situations import SITUATIONS
from kb.store.database import SUFFIXES
from kb.wording import counted


@dataclass(frozen=True)
class SheetRead:
    file: str
    sheet: str
    rows: int


@dataclass(frozen=True)
class Loaded:
    """`opened` is the new revision."""

    opened: OpenPlant
    findings: Findings
    files: Sequence[Source]
    sheets: Sequence[SheetRead]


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
    sheets = [
        SheetRead(Path(file).name, sheet, rows)
        for (file, sheet), rows in opened.counts.items()
        if rows and sheet != SITUATIONS.name
    ]
    return Result(LoadReport(Loaded(opened, findings, files, sheets)))


class LoadReport(Report):
    def __init__(self, loaded: Loaded) -> None:
        self.loaded, inputs = loaded, [*loaded.opened.sources, *loaded.files]
        self.context = model_context("Load", loaded.opened, loaded.findings, inputs)

    @cached_property
    def main(self) -> Table:
        rows = [astuple(sheet) for sheet in self.loaded.sheets]
        frame = pd.DataFrame(rows, columns=["file", "sheet", "rows"])
        return Table("sheets", "Rows read", "How many rows each sheet gave.", frame)

    def summary(self) -> list[Line]:
        opened, rows = self.loaded.opened, sum(sheet.rows for sheet in self.loaded.sheets)
        text = (
            f"Loaded {counted(rows, 'row')} into {opened.name} as revision {opened.revision}. "
            f"It holds {contents(opened.plant.model)}."
        )
        return [Line(text)]

    def document(self) -> dict[str, Any]:
        return {"sheets": json_rows(self.main.frame)}
