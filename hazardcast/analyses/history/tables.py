"""Builds the tables of the `history` analysis: revisions, files, runs and stored forecasts."""

import json
from collections import defaultdict
from dataclasses import replace
from typing import Any

import pandas as pd

from hazardcast.analyses.history.audit import Audit
from hazardcast.analyses.history.moments import latest_of_each_moment
from hazardcast.views import column_terms
from hazardcast.views.report import Table, tones_of
from hazardcast.views.risk_chart import RiskAxis, risk_table
from hazardcast.views.text import JsonRow, json_rows
from kb.forecasts.history import StoredHistory
from kb.reading.cells.numbers import hours_in


def _parse_dates(texts: "pd.Series[Any]") -> Any:
    """Convert stored date texts to NumPy dates. A UTC offset is dropped, because Excel has none."""
    moments = pd.to_datetime(texts.astype(object).str[:19], errors="coerce", format="ISO8601")
    return moments.to_numpy().astype("datetime64[s]")


def _describe_change(change: JsonRow) -> str:
    """Return one sheet's changes in a revision as text, such as "Events: 2 added, 1 removed"."""
    counts = [f"{change[how]:,} {how}" for how in ("added", "changed", "removed") if change[how]]
    return f"{change['sheet']}: {', '.join(counts) or 'reordered'}"


def revisions(audit: Audit) -> Table:
    """Return the table of the model's revisions, with the files and the changes of each."""
    stored, changes = audit.stored, defaultdict(list)
    for change in json_rows(stored.changes):
        changes[change["revision"]].append(_describe_change(change))
    files = stored.files.groupby("revision")["file"].agg(", ".join)
    numbers = stored.revisions["revision"]
    frame = stored.revisions.assign(
        loaded_at=_parse_dates(stored.revisions["loaded_at"]),
        replaced=stored.revisions["replaced"].astype(bool),
        files=[files.get(number, "") for number in numbers],
        changes=["; ".join(changes[number]) or "nothing" for number in numbers],
    )
    help = (
        "Rows that share a key count as one change. Examples are one event, all the levels of "
        "one factor, or one expert's matrix."
    )
    return Table("revisions", "Revisions", help, frame)


def files(audit: Audit) -> Table:
    help = "These files were loaded. Each is listed with its SHA-256 checksum."
    return Table("files", "Files loaded", help, audit.stored.files)


def runs(audit: Audit) -> Table:
    """Return the table of stored forecast runs, each with its highest accident probability."""
    stored = audit.stored
    frame = stored.runs.assign(made_at=_parse_dates(stored.runs["made_at"]))
    frame["situations"] = frame["run"].map(stored.situations["run"].value_counts())
    frame["highest"] = frame["run"].map(audit.forecasts.groupby("run")["probability"].max())
    help = (
        "Each situation is stored only once for each revision and method, by the first run "
        "that forecasts it."
    )
    return Table(
        "runs", "Forecast runs", help, frame, formats={"highest": column_terms.PROBABILITY}
    )


def forecasts(audit: Audit) -> Table:
    """Return the table of stored forecasts, with a row for each plant state and accident."""
    frame = audit.forecasts.assign(date=_parse_dates(audit.forecasts["date"])).drop(columns="id")
    if audit.reproduction:
        frame["reproduced"] = audit.reproduction.probability
    parsed_by_text = {text: tuple(json.loads(text)) for text in frame["missing"].dropna().unique()}
    missing = [parsed_by_text.get(text) for text in frame.pop("missing")]
    frame["inputs"] = frame.pop("inputs")
    frame["missing"] = pd.Series(missing, frame.index, object)
    frame["time_unit"] = frame["revision"].map(audit.stored.time_units)
    # If the revisions use different units of time, a column heading cannot name one unit.
    settings = audit.opened.plant.model.settings
    other_units = set(audit.stored.time_units.values()) - {settings.time_unit}
    return Table(
        "forecasts",
        "Stored forecasts",
        "Each forecast is listed with the revision and the inputs that it came from.",
        frame,
        tones=tones_of(settings.danger.levels),
        labels={"operating_time": "Operating time", "interval": "Interval"} if other_units else {},
        formats={"reproduced": column_terms.PROBABILITY},
        hidden_columns=() if other_units else ["time_unit"],
        replacement_texts={
            "missing": ["(not recorded)" if factor_ids is None else "" for factor_ids in missing]
        },
    )


def _situations_in_hours(stored: StoredHistory) -> pd.DataFrame:
    """Return the plant states of the stored forecasts, with their operating times in hours.

    Times can then be compared between revisions. A unit such as cycles is not converted.
    """
    hours = {revision: hours_in(unit) or 1.0 for revision, unit in stored.time_units.items()}
    hours_by_run = stored.runs.set_index("run")["revision"].map(hours)
    times = stored.situations["operating_time"] * stored.situations["run"].map(hours_by_run)
    return stored.situations.assign(operating_time=times.round(6))


def _graded_risks(audit: Audit) -> "pd.Series[float]":
    """Return, for each stored forecast, the value that decides its danger level in today's model.

    It is the expected number of accidents if the accident has a criterion, or else the probability.
    Formats 1 and 2 did not store the expected number, so their forecasts give the probability.
    """
    model, forecasts = audit.opened.plant.model, audit.forecasts
    with_criterion = [accident.id for accident in model.accidents if accident.tolerable_per_year]
    expected = forecasts["mean_per_year"].astype(float) / model.settings.intervals_per_year
    return expected.where(forecasts["accident"].isin(with_criterion)).fillna(forecasts["graded"])


def risk_over_time(audit: Audit) -> Table:
    """Return the table and chart of risk over time, from the stored forecasts.

    Each point in time uses its newest forecast. Undated forecasts are used only if none has a date.
    """
    situations = _situations_in_hours(audit.stored)
    dated = situations.dropna(subset="date")
    latest = latest_of_each_moment(situations if dated.empty else dated)
    help = "The chart shows the latest stored forecast of each moment, with today's danger levels. "
    if dated.empty:
        x = pd.Series(range(1, len(latest) + 1), name="stored_situation")
    else:
        x = pd.Series(_parse_dates(latest["date"]), name="date")
        if x.duplicated().any():
            help += "Shifts that share a date are drawn one above another. "
        if len(dated) < len(situations):
            help += "Situations with no date are left out. "
    risks = audit.forecasts.assign(risk=_graded_risks(audit))
    graded = risks.pivot(index="id", columns="accident", values="risk")
    graded = graded.reindex(latest["id"]).dropna(axis="columns", how="all")
    axis = RiskAxis(audit.opened.plant.model, "Graded probability")
    table = risk_table(x, axis.curves(list(graded.columns), graded.to_numpy(float).T), axis)
    frame = table.frame
    if len(frame) == len(latest):  # No rows were merged, so each point is one situation.
        frame = frame.assign(situation=latest["situation"].to_numpy())
    return replace(table, help=help + table.help, frame=frame)
