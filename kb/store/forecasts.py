"""Stored forecasts: each situation once, with its inputs, its revision and its results."""

import hashlib
import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from sqlite_utils import Database

from engine.arrays import Indices
from engine.forecast import Forecast, Forecaster
from engine.model import Model
from kb.log import Log
from kb.record.situations import Recalled
from kb.store.database import now, transaction
from kb.store.tables import file_name, insert

CACHE_KILOBYTES = 128_000
# The answer is ready and someone is waiting for it, so a forecast has less patience than a load.
WAIT_SECONDS = 5.0
NONE_MISSING = "[]"


def _inputs(model: Model, log: Log) -> Iterator[str]:
    """Each situation's cells as they were used, as a JSON object."""
    columns: list[list[str]] = []
    for index, factor in enumerate(model.factors):
        key = json.dumps(factor.id, ensure_ascii=False)
        names = [json.dumps(level.name, ensure_ascii=False) for level in factor.levels] or ["null"]
        pairs = zip(
            log.measured[index].tolist(), log.situations.levels[index].tolist(), strict=True
        )
        columns.append([f"{key}:{names[level] if math.isnan(x) else x}" for x, level in pairs])
    for unit, ages in log.ages.items():
        key = json.dumps(f"age {unit}", ensure_ascii=False)
        columns.append(["" if math.isnan(age) else f"{key}:{age}" for age in ages.tolist()])
    for switch, turned in log.situations.turned.items():
        cell = json.dumps({switch: "off" if model.switches[switch] else "on"}, ensure_ascii=False)
        columns.append([cell[1:-1] if is_turned else "" for is_turned in turned.tolist()])
    out = [""] * len(log.labels)
    for row in np.flatnonzero(np.any(list(log.out_of_service.values()), axis=0)).tolist():
        named = json.dumps("; ".join(sorted(log.named_out(row))), ensure_ascii=False)
        out[row] = f'"out of service":{named}'
    return (f"{{{','.join(filter(None, cells))}}}" for cells in zip(*columns, out, strict=True))


def _missing(model: Model, log: Log) -> list[str]:
    """Each situation's factors whose readings were guessed, as a JSON list."""
    names = np.array([json.dumps(f.id, ensure_ascii=False) for f in model.factors], object)
    lists = [NONE_MISSING] * len(log.labels)
    for row in np.flatnonzero(log.missing.any(axis=0)).tolist():
        lists[row] = f"[{','.join(names[log.missing[:, row]])}]"
    return lists


def _digest(*parts: object) -> int:
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:8], signed=True)


def _of_record(recalled: Recalled, log: Log) -> dict[str, object]:
    pairs = np.column_stack([log.instants, log.stated_times])
    whole = json.dumps(pairs[np.isfinite(pairs).all(axis=1)].tolist())
    return {"recording": recalled.record.number, "gaps": recalled.missing, "pairs": whole}


def _fresh(database: Database, digests: Sequence[int], plain: Sequence[int]) -> Indices:
    """The rows that are not stored yet. Format 1 knew each by its `plain` digest alone."""
    query = (
        "SELECT digest, missing IS NULL FROM situations "
        "WHERE digest IN (SELECT value FROM json_each(?))"
    )
    of_format_1 = dict(database.execute(query, [json.dumps(list({*digests, *plain}))]))
    pairs = zip(digests, plain, strict=True)
    return np.flatnonzero([not (own in of_format_1 or of_format_1.get(old)) for own, old in pairs])


def store_forecasts(
    path: Path,
    revision: int,
    forecaster: Forecaster,
    log: Log,
    forecast: Forecast,
    recalled: Recalled | None,
) -> None:
    """Store the situations that are new."""
    model, method = forecaster.model, forecaster.method
    dates = (date and date.isoformat(" ") for date in log.dates)
    times, intervals = log.situations.time.tolist(), log.situations.interval.tolist()
    situations = list(zip(log.labels, dates, times, intervals, _inputs(model, log), strict=True))
    plain = [_digest(revision, method, situation) for situation in situations]
    missing = _missing(model, log)
    digests = [
        digest if guessed == NONE_MISSING else _digest(digest, guessed)
        for digest, guessed in zip(plain, missing, strict=True)
    ]
    instants, of_record = [None] * len(digests), {}
    if recalled:
        # The same readings are another forecast if the record has changed their result.
        results = np.vstack([forecast.probability, forecast.graded]).T.tolist()
        digests = plain = [
            _digest(d, [f"{x:.10g}" for x in own]) for d, own in zip(digests, results, strict=True)
        ]
        instants, of_record = recalled.instants.tolist(), _of_record(recalled, log)
    with transaction(path, write=True, wait=WAIT_SECONDS) as database:
        # Digests land all over their index, which a long log would otherwise page in and out.
        database.execute(f"PRAGMA cache_size = -{CACHE_KILOBYTES}")
        fresh = _fresh(database, digests, plain)
        if not len(fresh):
            return
        source = file_name(log.source)
        record = {"revision": revision, "made_at": now(), "method": method, "source": source}
        run = database.table("runs").insert(record | of_record).last_pk
        (first,) = database.execute("SELECT coalesce(max(id), 0) + 1 FROM situations").fetchone()
        columns = [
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
        ]
        numbered = enumerate(fresh.tolist(), first)
        rows = (
            (key, run, *situations[row], missing[row], instants[row], digests[row])
            for key, row in numbered
        )
        insert(database, "situations", columns, rows)
        columns = ["situation", "accident", "probability", "graded", "level", "solution"]
        insert(database, "forecasts", columns, _results(forecaster, forecast, fresh, first))


def _results(
    forecaster: Forecaster, forecast: Forecast, fresh: Indices, first_id: int
) -> Iterator[tuple[object, ...]]:
    """Situation by situation, and within each by accident."""
    accidents, scale = forecaster.accidents, forecaster.model.settings.danger
    graded = forecast.graded[:, fresh].T.ravel()
    return zip(
        np.repeat(np.arange(len(fresh)) + first_id, len(accidents)).tolist(),
        [accident.id for accident in accidents] * len(fresh),
        forecast.probability[:, fresh].T.ravel().tolist(),
        graded.tolist(),
        scale.named(scale.level(graded)).tolist(),
        forecast.quality[:, fresh].T.ravel().tolist(),
        strict=True,
    )
