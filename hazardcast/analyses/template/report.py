"""Reports the guesses in a new mapping, and how many cells the user must still decide."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from hazardcast.study.context import model_context
from hazardcast.views.report import Line, Report, Table
from hazardcast.views.text import json_rows
from kb.common.findings import Findings
from kb.common.wording import counted, quoted
from kb.loading.opening import OpenPlant
from kb.reading.mapping.draft import Draft, DraftRow
from kb.sheets.mapping import IGNORE


def _frame(rows: Sequence[DraftRow], keys: Sequence[str]) -> pd.DataFrame:
    cells = ([*(row.values.get(key, "") for key in keys), bool(row.questions)] for row in rows)
    return pd.DataFrame(cells, columns=[*keys, "needs_decision"])


class MappingReport(Report):
    """The report on the `draft` of a mapping, which has been written to the workbook `target`."""

    def __init__(self, draft: Draft, opened: OpenPlant, target: Path) -> None:
        self.draft, self.opened, self.target = draft, opened, target
        self.context = model_context("Mapping", opened, Findings(), [*opened.sources, target])

    @cached_property
    def main(self) -> Table:
        keys = ("column", "field", "belongs_to", "unit", "date_order", "time_zone")
        frame = _frame(self.draft.columns, keys)
        return Table("columns", "The columns", "Each column has a field.", frame)

    @cached_property
    def values(self) -> Table:
        frame = _frame(self.draft.values, ("column", "value", "means"))
        return Table("values", "The values", "A value may have a meaning.", frame)

    def tables(self) -> list[Table]:
        return [self.main, self.values]

    def preview(self) -> list[Table]:
        frame = self.main.frame[self.main.frame["field"] != IGNORE]
        shown = frame[[name for name in frame.columns if frame[name].any()]]
        return (
            [replace(self.main, title="The columns that are read", frame=shown)]
            if len(frame)
            else []
        )

    def summary(self) -> list[Line]:
        draft, cells = self.draft, self.draft.mapping.values
        count = sum(len(row.questions) for row in (draft.mapping, *draft.columns, *draft.values))
        decisions = f" Decide the {counted(count, 'yellow cell')}." if count else ""
        return [
            Line(
                f"Wrote {self.target}, with the mapping {quoted(cells['mapping'])} for a "
                f"{cells['holds']}. Check its blue cells, which are guesses.{decisions}"
            ),
            Line(f"Then run: hazardcast load {self.opened.store or 'plant.db'} {self.target}"),
        ]

    def json_document(self) -> dict[str, Any]:
        cells = self.draft.mapping.values
        tables = {table.key: json_rows(table.frame) for table in self.tables()}
        return {"mapping": cells["mapping"], "holds": cells["holds"], **tables}
