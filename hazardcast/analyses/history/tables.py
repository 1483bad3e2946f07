"""A history's tables."""

import json
from collections import defaultdict
from typing import Any

import pandas as pd

from hazardcast.analyses.history.audit import Audit
from hazardcast.views import glossary
from hazardcast.views.report import Table, tones_of
from hazardcast.views.risk_chart import risk_table
from hazardcast.views.text import JsonRow, json_rows


def _moments(texts: "pd.Series[Any]") -> Any:
    """Stored times in UTC keep their offset in the text. Excel has no place for one."""
    moments = pd.to_datetime(texts.astype(object).str[:19], errors="coerce", format="ISO8601")
    return moments.to_numpy().astype("datetime64[s]")


def _describe(change: JsonRow) -> str:
    counts = [f"{change[how]:,} {how}" for how in ("added", "changed", "removed") if change[how]]
    return f"{change['sheet']}: {', '.join(counts) or 'reordered'}"


def revisions(audit: Audit) -> Table:
    stored, changes = audit.stored, defaultdict(list)
    for change in json_rows(stored.changes):
        changes[change["revision"]].append(_describe(change))
    files = stored.files.groupby("revision")["file"].agg(", ".join)
    numbers = stored.revisions["revision"]
    frame = stored.revisions.assign(
        loaded_at=_moments(stored.revisions["loaded_at"]),
        replaced=stored.revisions["replaced"].astype(bool),
        files=[files.get(number, "") for number in numbers],
        changes=["; ".join(changes[number]) or "nothing" for number in numbers],
    )
    help = "Changes are counted in keys: an event, a factor's levels, one expert's matrix."
    return Table("revisions", "Revisions", help, frame)


def files(audit: Audit) -> Table:
    return Table("files", "Files loaded", "With their SHA-256 checksums.", audit.stored.files)


def runs(audit: Audit) -> Table:
    stored = audit.stored
    frame = stored.runs.assign(made_at=_moments(stored.runs["made_at"]))
    frame["situations"] = frame["run"].map(stored.situations["run"].value_counts())
    frame["highest"] = frame["run"].map(audit.forecasts.groupby("run")["probability"].max())
    help = "A situation is stored once for each revision and method, by the first run to meet it."
    return Table("runs", "Forecast runs", help, frame, formats={"highest": glossary.PROBABILITY})


def _dated(audit: Audit) -> pd.DataFrame:
    return audit.forecasts.assign(date=_moments(audit.forecasts["date"]))


def forecasts(audit: Audit) -> Table:
    frame = _dated(audit).drop(columns="id")
    if audit.reproduction:
        frame["reproduced"] = audit.reproduction.probability
    lists = {text: tuple(json.loads(text)) for text in frame["missing"].dropna().unique()}
    frame["missing"] = pd.Series([lists.get(x) for x in frame.pop("missing")], frame.index, object)
    frame["time_unit"] = frame["revision"].map(audit.stored.time_units)
    # A load may have changed the unit since, and then the heading cannot name it.
    mixed = {*audit.stored.time_units.values()} - {audit.opened.plant.model.settings.time_unit}
    frame["inputs"] = frame.pop("inputs")  # The widest column goes last.
    return Table(
        "forecasts",
        "Stored forecasts",
        "Each with the revision and the inputs that it came from.",
        frame,
        tones=tones_of(audit.opened.plant.model.settings.danger.levels),
        labels={"operating_time": "Operating time", "interval": "Interval"} if mixed else {},
        formats={"reproduced": glossary.PROBABILITY},
        idle=() if mixed else ["time_unit"],
    )


def risk_over_time(audit: Audit) -> Table:
    """Of situations with a date, if any have one. The latest forecast of each is drawn."""
    frame = _dated(audit)
    if frame["date"].notna().any():
        frame, x = frame.dropna(subset="date"), "date"
    else:
        frame, x = frame.rename(columns={"id": "stored_situation"}), "stored_situation"
    latest = frame.drop_duplicates([x, "accident"], keep="last")
    graded = latest.pivot(index=x, columns="accident", values="graded")
    curves = {str(accident): values.to_numpy(float) for accident, values in graded.items()}
    scale = audit.opened.plant.model.settings.danger
    return risk_table(pd.Series(graded.index, name=x), curves, scale, "Graded probability")
