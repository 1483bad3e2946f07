"""`history`: a knowledge base's revisions and stored forecasts."""

import json
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Array
from hazardcast.result import Result
from hazardcast.study import open_study
from hazardcast.study.context import model_context
from hazardcast.views import glossary
from hazardcast.views.report import Line, Report, Table, tones_of
from hazardcast.views.risk_chart import risk_table
from hazardcast.views.text import json_rows, nest
from kb.findings import NOWHERE
from kb.opening import open_plant
from kb.reading.files import FilePath
from kb.store.history import read_history
from kb.wording import counted

LATEST_SHOWN = 10


def history(kb: FilePath, *, reproduce: bool = False) -> Result:
    """List the revisions, with what changed, and the stored forecasts.

    `reproduce` forecasts each again from its stored inputs and revision, and compares.
    """
    return Result(HistoryReport(Path(kb), reproduce=reproduce))


def _moments(texts: "pd.Series[Any]") -> Any:
    """Stored times in UTC keep their offset in the text. Excel has no place for one."""
    moments = pd.to_datetime(texts.astype(object).str[:19], errors="coerce", format="ISO8601")
    return moments.to_numpy().astype("datetime64[s]")


class HistoryReport(Report):
    def __init__(self, path: Path, *, reproduce: bool) -> None:
        self.path, self.stored = path, read_history(path)
        opened = open_plant(path)
        findings = opened.findings()
        self.settings, stored = opened.plant.model.settings, self.stored
        situations = stored.situations.assign(date=_moments(stored.situations["date"]))
        runs = stored.runs[["run", "revision", "method"]]
        self.frame = runs.merge(situations).merge(stored.forecasts)
        self.differing: int | None = None
        if reproduce:
            again = [self._again(run) for _, run in self.frame.groupby("run")]
            self.frame["reproduced"] = np.concatenate([np.empty(0), *again])
            same = np.isclose(
                self.frame["reproduced"], self.frame["probability"].astype(float), 1e-9, 0
            )
            self.differing = int((~same).sum())
            if self.differing:
                message = f"{counted(self.differing, 'stored forecast')} came out differently."
                findings.warn(NOWHERE, f"{message} Compare probability with reproduced.")
        self.context = model_context("History", opened, findings, [path])

    def _again(self, run: pd.DataFrame) -> Array:
        situations = run.drop_duplicates("id")
        sheet = pd.DataFrame([json.loads(inputs) for inputs in situations["inputs"]])
        for column in ("operating_time", "interval"):
            sheet[column] = situations[column].to_numpy()
        # The only blanks left are readings with no levels, which counted as the norm.
        study = open_study(
            self.path,
            sheet,
            revision=int(run["revision"].iloc[0]),
            method=run["method"].iloc[0],
            missing="normal",
        )
        return study.forecaster.forecast(study.log.situations).probability.T.ravel()

    @cached_property
    def revisions(self) -> Table:
        stored, rows = self.stored, []
        files = stored.files.groupby("revision")["file"].agg(", ".join)
        changes: dict[int, list[str]] = {}
        for change in stored.changes.to_dict("records"):
            counts = [
                f"{change[what]:,} {what}"
                for what in ("added", "changed", "removed")
                if change[what]
            ]
            changes.setdefault(change["revision"], []).append(
                f"{change['sheet']}: {', '.join(counts) or 'reordered'}"
            )
        times = _moments(stored.revisions["loaded_at"])
        for row, time in zip(stored.revisions.to_dict("records"), times, strict=True):
            what = "; ".join(changes.get(row["revision"], ["nothing"]))
            rows.append(
                (row["revision"], time, bool(row["replaced"]), files.get(row["revision"], ""), what)
            )
        frame = pd.DataFrame(
            rows, columns=["revision", "loaded_at", "replaced", "files", "changes"]
        )
        help = "Changes are counted in keys: an event, a factor's levels, one expert's matrix."
        return Table("revisions", "Revisions", help, frame)

    @cached_property
    def runs(self) -> Table:
        frame = self.stored.runs.assign(made_at=_moments(self.stored.runs["made_at"]))
        frame["situations"] = frame["run"].map(self.stored.situations["run"].value_counts())
        frame["highest"] = frame["run"].map(self.frame.groupby("run")["probability"].max())
        help = (
            "A situation is stored once for each revision and method, by the first run to meet it."
        )
        return Table(
            "runs", "Forecast runs", help, frame, formats={"highest": glossary.PROBABILITY}
        )

    @cached_property
    def main(self) -> Table:
        frame = self.frame.drop(columns="id")
        frame["inputs"] = frame.pop("inputs")
        tones = tones_of(self.settings.danger.levels)
        help = "Each with the revision and the inputs that it came from."
        return Table(
            "forecasts",
            "Stored forecasts",
            help,
            frame,
            tones=tones,
            formats={"reproduced": glossary.PROBABILITY},
        )

    def _chart(self) -> list[Table]:
        """Of situations with a date, if any have one. The latest forecast of each is drawn."""
        dated = self.frame.dropna(subset="date")
        frame, x = (dated, "date") if len(dated) else (self.frame, "id")
        if frame.empty:
            return []
        curves = frame.drop_duplicates([x, "accident"], keep="last").pivot(
            index=x, columns="accident", values="graded"
        )
        axis = pd.Series(curves.index, name="date" if len(dated) else "stored_situation")
        named = {str(accident): values.to_numpy(float) for accident, values in curves.items()}
        return [risk_table(axis, named, self.settings.danger, "Graded probability")]

    def tables(self) -> list[Table]:
        files = Table("files", "Files loaded", "With their SHA-256 checksums.", self.stored.files)
        return [*self._chart(), self.revisions, files, self.runs, self.main]

    def summary(self) -> list[Line]:
        stored = self.stored
        lines = [
            Line(
                f"{self.path.name} has {counted(len(stored.revisions), 'revision')}, and "
                f"{counted(len(stored.situations), 'situation')} stored by "
                f"{counted(len(stored.runs), 'run')}."
            )
        ]
        if self.differing is not None:
            text = (
                f"{len(self.frame) - self.differing:,} of {counted(len(self.frame), 'forecast')} "
                "came out the same again."
            )
            lines.append(Line(text, "red" if self.differing else "green"))
        return lines

    def document(self) -> dict[str, Any]:
        revisions = json_rows(self.revisions.frame)
        nest(revisions, "files", json_rows(self.stored.files), ["revision"])
        nest(revisions, "changes", json_rows(self.stored.changes), ["revision"])
        forecasts = [
            row | {"inputs": json.loads(row["inputs"])} for row in json_rows(self.main.frame)
        ]
        return {"revisions": revisions, "runs": json_rows(self.runs.frame), "forecasts": forecasts}

    def preview(self) -> list[Table]:
        tables = (self.revisions, self.runs)
        return [
            replace(t, frame=t.frame.tail(LATEST_SHOWN).drop(columns="replaced", errors="ignore"))
            for t in tables
        ]
