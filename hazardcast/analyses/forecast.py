"""`forecast`: how likely each accident is over the coming interval."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from engine.danger import safety
from engine.forecast import share_off_norm
from hazardcast import glossary
from hazardcast.analyses import drivers, forecast_summary, risk_chart, trace
from hazardcast.cautions import warn_of_certainty, warn_of_inexact_logic, warn_of_saturation
from hazardcast.options import Options, chosen
from hazardcast.report import Line, Report, Table, tones_of
from hazardcast.result import Result
from hazardcast.study import Study, damages, open_study
from hazardcast.views.text import records
from kb.loading import ModelSource
from kb.names import Index
from kb.problems import NOWHERE, HazardcastError
from kb.reading.files import Source
from kb.store.forecasts import store_forecasts

EVENT_PREFIX = "event "


def forecast(
    model: ModelSource,
    situations: Source | None = None,
    *,
    events: bool = False,
    store: bool = True,
    fail_at: str | None = None,
    **options: Unpack[Options],
) -> Result:
    """Forecast each accident's probability and degree of danger in each situation.

    `events` adds each event's probability. A forecast on a knowledge base is stored in it, unless
    it is a what-if or `store` is false. `fail_at` names a danger level, and adds a `reached`
    column that is true from that level up.
    """
    study = open_study(model, situations, **options)
    levels = study.model.settings.danger.levels
    if fail_at is not None:
        found = Index((level, None) for level in levels).find(fail_at)
        fail_at = chosen("fail-at", found or fail_at, levels)
    report = ForecastReport(study, with_events=events, fail_at=fail_at)
    opened = study.opened
    current = options.get("revision") is None
    if store and current and opened.store and opened.revision and not study.log.what_if:
        try:
            store_forecasts(
                opened.store, opened.revision, study.method, study.model, study.log, report.frame
            )
        except HazardcastError as fault:
            study.findings.warn(NOWHERE, f"The forecast is not stored. {fault}")
    return Result(report)


class ForecastReport(Report):
    def __init__(self, study: Study, *, with_events: bool, fail_at: str | None) -> None:
        self.study, self.with_events, self.fail_at = study, with_events, fail_at
        self.forecast = study.forecaster.forecast(study.log.situations)
        self.saturated = warn_of_saturation(study)
        warn_of_certainty(study)
        warn_of_inexact_logic(
            study,
            "Its figures are not exact: see solution, lower and upper. With bounds the probability "
            "is the upper one; an estimate is within its limits with 99% confidence.",
        )
        for accident, solution in zip(
            study.model.accidents, study.forecaster.solutions, strict=True
        ):
            if solution.cut_sets is None:
                message = f"The cut sets of {accident.id} are too many to derive, so have no sum."
                study.findings.warn(NOWHERE, f"{message} Its probability is exact all the same.")
        self.context = study.context("Accident forecast")

    def _flags(self) -> list[str]:
        """Whatever stands behind a row's number, so that it travels with the row into a CSV."""
        log, model = self.study.log, self.study.model
        marks = [
            *(
                (f"no reading of {f.id}", np.flatnonzero(m))
                for f, m in zip(model.factors, log.missing, strict=True)
            ),
            *(
                (f"{unit} out of service", np.flatnonzero(m))
                for unit, m in log.out_of_service.items()
            ),
            *((f"{event} saturated", np.unique(rows)) for event, rows in self.saturated.items()),
        ]
        flags = [""] * len(log.labels)
        for text, rows in marks:
            for row in rows.tolist():
                flags[row] = f"{flags[row]}; {text}" if flags[row] else text
        return flags

    @cached_property
    def frame(self) -> pd.DataFrame:
        """One row for each situation and accident."""
        study, result = self.study, self.forecast
        model, log = study.model, study.log
        scale, conformity = model.settings.danger, model.settings.conformity
        count, each = len(log.labels), len(model.accidents)
        graded = result.graded.T.ravel()
        share = np.repeat(share_off_norm(model, log.situations), each)
        where = study.situation_columns(range(count), each)
        frame = pd.DataFrame(
            {
                "situation": where.pop("situation"),
                "accident": [accident.id for accident in model.accidents] * count,
                "probability": result.probability.T.ravel(),
                "level": np.array(scale.levels, object)[scale.level(graded)],
                "score": scale.score(graded),
                "baseline": result.baseline.T.ravel(),
                "other_method": result.other_method.T.ravel(),
                "cut_set_sum": result.cut_set_sum.T.ravel(),
                "risk": (result.probability.T * damages(model)).ravel(),
                "date": log.stamps.repeat(each),
                **where,
                "graded": graded,
                "conformity_share": share,
                "conformity_safety": safety(share),
                "conformity_level": np.array(conformity.levels, object)[conformity.cut(share)],
                "solution": [solution.quality for solution in study.forecaster.solutions] * count,
                "lower": result.lower.T.ravel(),
                "upper": result.upper.T.ravel(),
                "flags": np.repeat(np.array(self._flags(), object), each),
            }
        )
        if self.fail_at:
            frame["reached"] = scale.level(graded) >= scale.levels.index(self.fail_at)
        return frame

    @cached_property
    def _events(self) -> pd.DataFrame:
        study = self.study
        values = study.forecaster.events(study.log.situations).T
        columns = [event.id for event in study.model.events]
        return pd.DataFrame(np.repeat(values, len(study.model.accidents), axis=0), columns=columns)

    @cached_property
    def main(self) -> Table:
        frame, settings = self.frame, self.study.model.settings
        if self.with_events:
            frame = pd.concat([frame, self._events.add_prefix(EVENT_PREFIX)], axis=1)
        added = [column for column in frame.columns if column.startswith(EVENT_PREFIX)]
        return Table(
            "forecasts",
            "Forecasts",
            "The probability of each accident within the interval that follows each situation.",
            frame,
            tones=tones_of(settings.conformity.levels) | tones_of(settings.danger.levels),
            labels={column: column.removeprefix(EVENT_PREFIX) for column in added},
            formats=dict.fromkeys(added, glossary.PROBABILITY),
            idle=self._idle_columns(),
        )

    def _idle_columns(self) -> tuple[str, ...]:
        frame = self.frame
        exact = ("solution", "lower", "upper") if (frame["solution"] == "exact").all() else ()
        graded = ("graded",) if frame["graded"].equals(frame["probability"]) else ()
        log = self.study.log
        named_by_date = bool(log.dates[0]) and log.labels[0].startswith(f"{log.dates[0]:%Y-%m-%d}")
        return exact + graded + (("date",) if named_by_date else ())

    @cached_property
    def traced(self) -> list[int]:
        """The last situation and the worst: by level, and then by risk or probability."""
        log, model, graded = self.study.log, self.study.model, self.forecast.graded
        weights = damages(model)
        burden = graded.max(axis=0) if np.isnan(weights).any() else weights @ graded
        level = model.settings.danger.level(graded.max(axis=0))
        worst = int(log.order[np.lexsort((burden[log.order], level[log.order]))[-1]])
        return list(dict.fromkeys([log.last, worst]))

    def _rows_of(self, situations: list[int]) -> pd.DataFrame:
        return self.frame[
            self.frame["situation"].isin([self.study.log.labels[s] for s in situations])
        ]

    def summary(self) -> list[Line]:
        return forecast_summary.summary(self.study, self.forecast, self.traced)

    def document(self) -> dict[str, Any]:
        forecasts = records(self.frame)
        for record in forecasts:
            keys = ("share", "safety", "level")
            record["conformity"] = {key: record.pop(f"conformity_{key}") for key in keys}
        if self.with_events:
            for record, events in zip(forecasts, records(self._events), strict=True):
                record["events"] = events
        return {"forecasts": forecasts}

    def tables(self) -> list[Table]:
        study = self.study
        return [
            risk_chart.over_log(study, self.forecast),
            self.main,
            drivers.table(study, self.traced),
            trace.readings(study, self.traced),
            trace.events(study, self.traced),
            trace.of_events(study, self.traced),
            trace.of_accidents(study, self.forecast, self.traced),
        ]

    def preview(self) -> list[Table]:
        few = len(self.frame) <= 12
        frame = self.frame if few else self._rows_of(self.traced)
        columns = ["situation", "accident", "probability", "level", "score", "other_method"]
        columns += (
            ["cut_set_sum"] if "solution" in self.main.idle else ["solution", "lower", "upper"]
        )
        title = "Forecasts" if few else "The worst and the last situation (-o FILE.xlsx has all)"
        tables = [replace(self.main, title=title, frame=frame[columns])]
        if self.with_events:
            events = trace.events(self.study, [self.study.log.last])
            tables.append(
                replace(events, frame=events.frame[["situation", "event", "probability"]])
            )
        return tables
