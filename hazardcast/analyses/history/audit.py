"""What a knowledge base has stored, and whether its forecasts come out the same again."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from engine.arrays import Array
from hazardcast.study import prepare
from kb.findings import NOWHERE, Findings
from kb.opening import OpenPlant, open_plant
from kb.reading.situations.reader import read_log
from kb.record.situations import as_it_was
from kb.store.history import History, read_history
from kb.wording import counted

TOLERANCE = 1e-9


@dataclass(frozen=True)
class Reproduction:
    """Each stored forecast's probability as it comes out now, and how many of them differ."""

    probability: Array
    differing: int


@dataclass(frozen=True)
class Audit:
    """`forecasts` joins each stored forecast to its situation and its run."""

    path: Path
    opened: OpenPlant
    findings: Findings
    stored: History
    forecasts: pd.DataFrame
    reproduction: Reproduction | None


def audit_store(path: Path, *, reproduce: bool) -> Audit:
    stored, opened = read_history(path), open_plant(path)
    findings, runs = opened.findings(), stored.runs[["run", "revision", "method"]]
    forecasts = runs.merge(stored.situations).merge(stored.forecasts)
    reproduction = _reproduce(path, stored, forecasts) if reproduce else None
    if reproduction and reproduction.differing:
        findings.warn(
            NOWHERE,
            "{forecasts} came out differently. Compare probability with reproduced.",
            forecasts=counted(reproduction.differing, "stored forecast"),
        )
    return Audit(path, opened, findings, stored, forecasts, reproduction)


def _reproduce(path: Path, stored: History, forecasts: pd.DataFrame) -> Reproduction:
    by_run = [_forecast_again(path, stored, run) for _, run in forecasts.groupby("run")]
    again = np.concatenate(by_run) if by_run else np.empty(0)
    same = np.isclose(again, forecasts["probability"].astype(float), rtol=TOLERANCE, atol=0)
    return Reproduction(again, int((~same).sum()))


def _forecast_again(path: Path, stored: History, run: pd.DataFrame) -> Array:
    situations = run.drop_duplicates("id")
    sheet = pd.DataFrame([json.loads(inputs) for inputs in situations["inputs"]])
    for column in ("operating_time", "interval"):
        sheet[column] = situations[column].to_numpy()
    revision, method = int(run["revision"].iloc[0]), run["method"].iloc[0]
    # The only blanks left are readings with no levels, which counted as the norm.
    asked = prepare(
        path, sheet, None, {"revision": revision, "method": method, "missing": "normal"}
    )
    log = read_log(sheet, asked.opened.plant.model, asked.overrides, asked.findings)
    batch, records = log.situations, stored.run_records
    for own in records[records["run"] == run["run"].iloc[0]].to_dict("records"):
        instants = situations[["id"]].merge(stored.instants, how="left")["instant"].to_numpy(float)
        record, pairs = asked.opened.record(own["recording"]), np.array(json.loads(own["pairs"]))
        batch, _ = as_it_was(record, pairs, instants, own["gaps"]).applied(batch, asked.findings)
    return asked.study(log, None).forecaster.forecast(batch).probability.T.ravel()
