"""Stores forecasts in a knowledge base, with their inputs and the model revision that they used.

The forecast for a log's row is stored only once, so a growing log adds only its new rows. A row is
recognised by a 64-bit hash (digest) of its inputs, the revision and the calculation method. If the
plant's past can change the result, the result is hashed too.
"""

import hashlib
import itertools
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from sqlite_utils import Database

from engine.forecast.forecaster import Forecast, Forecaster
from engine.model.plant_model import Model
from engine.numerics.arrays import Indices
from kb.forecasts.stored_past import pack_past
from kb.reading.situations.log import Log
from kb.record.situations import LoadedHistory
from kb.store.database import transaction, utc_now
from kb.store.tables import file_name, insert

CACHE_KILOBYTES = 48_000
SITUATIONS_PER_PART = 10_000
# A forecast waits for a lock for a shorter time than a load does. Its result is already calculated,
# and the user is waiting for it.
WAIT_SECONDS = 5.0
NONE_MISSING = "[]"
SITUATION_COLUMNS = (
    "id",
    "run",
    "situation",
    "date",
    "operating_time",
    "interval",
    "inputs",
    "missing",
    "instant",
    "digest",
)
FORECAST_COLUMNS = (
    "situation",
    "accident",
    "probability",
    "graded",
    "level",
    "solution",
    "mean_per_year",
)


def _parts(count: int) -> Iterator[Indices]:
    for start in range(0, count, SITUATIONS_PER_PART):
        yield np.arange(start, min(start + SITUATIONS_PER_PART, count))


def _inputs_json(model: Model, log: Log, rows: Indices) -> Iterator[str]:
    """Return a JSON object for each of the log's `rows`, with the inputs that its forecast used.

    The inputs are the readings, the stated ages, the switches that were changed, and the outages.
    """
    columns: list[list[str]] = []
    for index, factor in enumerate(model.factors):
        key = json.dumps(factor.id, ensure_ascii=False)
        names = [json.dumps(level.name, ensure_ascii=False) for level in factor.levels] or ["null"]
        measured, levels = log.measured[index, rows], log.situations.levels[index, rows]
        # Each distinct reading is formatted only once, because a large log repeats its values.
        bits, value_indices = np.unique(measured.view(np.int64), return_inverse=True)
        cells = [f"{key}:{cell}" for cell in (*names, *bits.view(float).tolist())]
        chosen = np.where(np.isnan(measured), levels, value_indices + len(names))
        columns.append(np.array(cells, object)[chosen].tolist())
    for unit, ages in log.ages.items():
        key = json.dumps(f"age {unit}", ensure_ascii=False)
        columns.append(["" if math.isnan(age) else f"{key}:{age}" for age in ages[rows].tolist()])
    for switch, turned in log.situations.turned_switches.items():
        cell = json.dumps({switch: "off" if model.switches[switch] else "on"}, ensure_ascii=False)
        columns.append([cell[1:-1] if is_turned else "" for is_turned in turned[rows].tolist()])
    units = sorted(log.out_of_service)
    masks = [log.out_of_service[unit][rows].tolist() for unit in units]
    patterns = list(zip(*masks, strict=True)) or [()] * len(rows)
    outages = {
        pattern: _outages_json(itertools.compress(units, pattern)) for pattern in set(patterns)
    }
    outage_cells = [outages[pattern] for pattern in patterns]
    return (
        f"{{{','.join(filter(None, cells))}}}" for cells in zip(*columns, outage_cells, strict=True)
    )


def _outages_json(units: Iterable[str]) -> str:
    """Return the JSON key and value that list the units out of service, or "" if there are none."""
    names = "; ".join(units)
    return f'"out of service":{json.dumps(names, ensure_ascii=False)}' if names else ""


def _missing_json(model: Model, log: Log, rows: Indices) -> list[str]:
    """Return, for each of the log's `rows`, a JSON list of the factors whose reading is missing."""
    names = np.array([json.dumps(f.id, ensure_ascii=False) for f in model.factors], object)
    missing, lists = log.missing[:, rows], [NONE_MISSING] * len(rows)
    for index in np.flatnonzero(missing.any(axis=0)).tolist():
        lists[index] = f"[{','.join(names[missing[:, index]])}]"
    return lists


def _digest(*parts: object) -> int:
    """Return a signed 64-bit hash of the arguments, which fits in a SQLite integer."""
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:8], signed=True)


def _history_columns(loaded: LoadedHistory, log: Log) -> dict[str, object]:
    """Return the data needed to repeat a forecast, by column name of the SQL table `runs`."""
    facts = loaded.facts
    file = facts.readings.file or log
    pairs = np.column_stack([file.instants, file.stated_times])
    return {
        "recording": facts.record.number or None,
        "gaps": facts.readings.missing,
        "present": facts.clock.last_past_instant,
        "past": pack_past(loaded.history, pairs[np.isfinite(pairs).all(axis=1)]),
    }


def _new_rows(database: Database, digests: Sequence[int], old_digests: Sequence[int]) -> Indices:
    """Return the indices of the `digests` (hashes of forecast inputs) that are not stored yet.

    Version 1 of the database schema hashed the inputs without the list of missing readings.
    `old_digests` has the same inputs hashed in that way, to recognise rows from that version.
    """
    query = (
        "SELECT digest, missing IS NULL FROM situations "
        "WHERE digest IN (SELECT value FROM json_each(?))"
    )
    # This maps each digest that is already stored to whether format 1 stored it.
    stored = dict(database.execute(query, [json.dumps(list({*digests, *old_digests}))]))
    pairs = zip(digests, old_digests, strict=True)
    return np.flatnonzero([digest not in stored and not stored.get(old) for digest, old in pairs])


def _situation_rows(
    revision: int,
    forecaster: Forecaster,
    log: Log,
    forecast: Forecast,
    loaded: LoadedHistory,
    rows: Indices,
) -> tuple[list[tuple[object, ...]], list[int], list[int]]:
    """Prepare the log's `rows` for the SQL table `situations`. Return three lists, in row order:

    - the SQL values, without `id`, `run` and `digest`;
    - a hash of each row, which shows whether the row is already stored;
    - a second hash of each row, to find rows that version 1 of the database schema stored.
    """
    model, method, numbers = forecaster.model, forecaster.method, rows.tolist()
    labels = (log.labels[row] for row in numbers)
    dates = (date and date.isoformat(" ") for date in map(log.dates.__getitem__, numbers))
    times, intervals = log.situations.time[rows].tolist(), log.situations.interval[rows].tolist()
    situations = list(
        zip(labels, dates, times, intervals, _inputs_json(model, log, rows), strict=True)
    )
    old_digests = [_digest(revision, method, situation) for situation in situations]
    missing = _missing_json(model, log, rows)
    digests = [
        digest if guessed == NONE_MISSING else _digest(digest, guessed)
        for digest, guessed in zip(old_digests, missing, strict=True)
    ]
    if loaded.facts.record.number or model.ccf_event_of or forecaster.is_time_dependent:
        # The same readings count as a new forecast if the plant's past has changed their result.
        results = np.vstack([forecast.probability[:, rows], forecast.graded[:, rows]]).T.tolist()
        digests = old_digests = [
            _digest(digest, [f"{value:.10g}" for value in values])
            for digest, values in zip(digests, results, strict=True)
        ]
    instants = loaded.instants[rows].tolist()
    cells = zip(situations, missing, instants, strict=True)
    return (
        [(*situation, guessed, instant) for situation, guessed, instant in cells],
        digests,
        old_digests,
    )


def store_forecasts(
    path: Path,
    revision: int,
    forecaster: Forecaster,
    log: Log,
    forecast: Forecast,
    loaded: LoadedHistory,
) -> None:
    """Store the forecast for each row of the log, unless the knowledge base already has it.

    The rows are written in parts to save memory, but in one transaction, so all are stored or none.
    """
    with transaction(path, write=True, wait=WAIT_SECONDS) as database:
        # Digests are spread over their whole index. With a small cache, a large log would make
        # SQLite read and write the same index pages many times.
        database.execute(f"PRAGMA cache_size = -{CACHE_KILOBYTES}")
        (next_id,) = database.execute("SELECT coalesce(max(id), 0) + 1 FROM situations").fetchone()
        run = None
        for rows in _parts(len(log.labels)):
            cells, digests, old_digests = _situation_rows(
                revision, forecaster, log, forecast, loaded, rows
            )
            new = _new_rows(database, digests, old_digests)
            if not len(new):
                continue
            run = run or _insert_run(database, revision, forecaster.method, log, loaded)
            numbered = enumerate(new.tolist(), next_id)
            situations = (
                (row_id, run, *cells[index], digests[index]) for row_id, index in numbered
            )
            insert(database, "situations", SITUATION_COLUMNS, situations)
            results = _forecast_rows(forecaster, forecast.take(rows[new]), next_id)
            insert(database, "forecasts", FORECAST_COLUMNS, results)
            next_id += len(new)


def _insert_run(
    database: Database, revision: int, method: str, log: Log, loaded: LoadedHistory
) -> object:
    source = file_name(log.source)
    record = {"revision": revision, "made_at": utc_now(), "method": method, "source": source}
    return database.table("runs").insert(record | _history_columns(loaded, log)).last_pk


def _forecast_rows(
    forecaster: Forecaster, forecast: Forecast, first_id: int
) -> Iterator[tuple[object, ...]]:
    """Return the rows for the SQL table `forecasts`: one for each plant state and accident.

    The plant states get consecutive ids, starting at `first_id`.
    """
    accidents, count = forecaster.accidents, forecast.graded.shape[1]
    mean_per_year = forecast.graded_expected * forecaster.model.settings.intervals_per_year
    return zip(
        np.repeat(np.arange(count) + first_id, len(accidents)).tolist(),
        [accident.id for accident in accidents] * count,
        forecast.probability.T.ravel().tolist(),
        forecast.graded.T.ravel().tolist(),
        forecast.level_names.T.ravel().tolist(),
        forecast.quality.T.ravel().tolist(),
        mean_per_year.T.ravel().tolist(),
        strict=True,
    )
