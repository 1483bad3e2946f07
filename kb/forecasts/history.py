"""Reads the list of model revisions, and the stored forecasts, from a knowledge base."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from kb.sheets.rows import time_unit
from kb.store.database import transaction
from kb.store.revisions import sheets_at

_QUERIES = {
    "revisions": "SELECT revision, loaded_at, replaced, loaded_by FROM revisions ORDER BY revision",
    "files": "SELECT revision, name AS file, sha256 FROM revision_files ORDER BY rowid",
    "changes": (
        "SELECT revision, sheet, added, changed, removed FROM revision_sheets ORDER BY rowid"
    ),
    "runs": "SELECT run, made_at, revision, method, source FROM runs ORDER BY run",
    "situations": (
        "SELECT id, run, situation, date, operating_time, interval, inputs, missing FROM situations"
    ),
    "run_records": "SELECT run, recording, gaps, pairs, present, past FROM runs",
    "instants": "SELECT id, instant FROM situations WHERE instant IS NOT NULL",
    "forecasts": "SELECT situation AS id, accident, probability, graded, level, solution, "
    "mean_per_year FROM forecasts ORDER BY rowid",
}


@dataclass(frozen=True)
class StoredHistory:
    """The model revisions and the stored forecasts of a knowledge base, as tables.

    `files` and `changes` list the files and the changed sheets of each revision. `runs` has one row
    for each forecast command that stored results, and `run_records` has the data needed to repeat
    each command. `instants` has the date, in Unix seconds, of each dated row of `situations`.
    """

    revisions: pd.DataFrame
    files: pd.DataFrame
    changes: pd.DataFrame
    runs: pd.DataFrame
    situations: pd.DataFrame
    run_records: pd.DataFrame
    instants: pd.DataFrame
    forecasts: pd.DataFrame
    time_units: dict[int, str]
    """The time unit of each revision that has stored forecasts. Their times stay in that unit."""


def read_revisions(path: Path) -> list[tuple[int, str, str | None, str | None]]:
    """Return each model revision's number, load date, author and file names, the newest first."""
    files = "SELECT group_concat(name, ', ') FROM revision_files WHERE revision = loaded.revision"
    query = f"SELECT revision, loaded_at, loaded_by, ({files}) FROM revisions AS loaded"
    with transaction(path, check=False) as database:
        return list(database.execute(f"{query} ORDER BY revision DESC"))


def read_change_markers(path: Path) -> tuple[object, object]:
    """Return two values that show whether a knowledge base has changed since they were last read.

    The first changes with each new revision of the model. The second changes with each addition to
    the plant's record (readings and journal entries).
    """
    queries = (
        f"SELECT * FROM {t} ORDER BY rowid DESC LIMIT 1" for t in ("revisions", "recordings")
    )
    with transaction(path, check=False) as database:
        revision, recording = (database.execute(query).fetchone() for query in queries)
    return revision, recording


def read_history(path: Path) -> StoredHistory:
    """Read all model revisions and stored forecasts, after checking the whole file for damage."""
    with transaction(path, thorough=True) as database:
        cursors = {name: database.execute(query) for name, query in _QUERIES.items()}
        frames = {
            name: pd.DataFrame(cursor.fetchall(), columns=[c[0] for c in cursor.description])
            for name, cursor in cursors.items()
        }
        used = frames["runs"]["revision"].unique().tolist()
        units = {number: time_unit(sheets_at(database, number, "Settings")) for number in used}
    return StoredHistory(**frames, time_units=units)
