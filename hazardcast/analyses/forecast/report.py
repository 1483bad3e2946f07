"""A forecast for each view."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Mask
from hazardcast.analyses.forecast import sureness, tables, trace, words
from hazardcast.analyses.forecast.outlook import Outlook
from hazardcast.study.context import study_context
from hazardcast.views import glossary
from hazardcast.views.report import Line, Report, Table, tones_of
from hazardcast.views.text import json_rows

EVENT_PREFIX = "event "
FEW_ROWS = 12


class ForecastReport(Report):
    def __init__(self, outlook: Outlook, *, with_events: bool, fail_at: str | None) -> None:
        self.outlook, self.with_events, self.fail_at = outlook, with_events, fail_at
        self.context = study_context("Accident forecast", outlook.study)

    @cached_property
    def frame(self) -> pd.DataFrame:
        frame = tables.forecasts(self.outlook, self.fail_at)
        if not self.outlook.study.model.safe_outcomes:
            return frame
        safe = tables.safe_outcomes(self.outlook, self.fail_at)
        both = pd.concat([frame.assign(outcome="accident"), safe])
        order = np.argsort(np.r_[np.flatnonzero(self._is_graded), np.flatnonzero(~self._is_graded)])
        return both.iloc[order].reset_index(drop=True).astype({"score": "Int64"})

    @cached_property
    def _is_graded(self) -> Mask:
        """For each row. A situation's safe outcomes follow its accidents."""
        study = self.outlook.study
        each = np.repeat(
            [True, False], [len(study.model.accidents), len(study.model.safe_outcomes)]
        )
        return np.tile(each, len(study.log.labels))

    @cached_property
    def _events(self) -> pd.DataFrame:
        model = self.outlook.study.model
        values = np.repeat(
            self.outlook.events.T, len(model.accidents + model.safe_outcomes), axis=0
        )
        return pd.DataFrame(values, columns=[event.id for event in model.events])

    @cached_property
    def main(self) -> Table:
        frame, settings = self.frame, self.outlook.study.model.settings
        chances = sureness.level_labels(self.outlook)
        if self.outlook.with_bands:
            figures = sureness.figures(self.outlook, self.outlook.bands)
            frame = frame.join(figures.set_index(frame.index[self._is_graded]))
        if self.with_events:
            frame = pd.concat([frame, self._events.add_prefix(EVENT_PREFIX)], axis=1)
        added = [column for column in frame.columns if column.startswith(EVENT_PREFIX)]
        return Table(
            "forecasts",
            "Forecasts",
            "The probability of each accident within the interval that follows each situation.",
            frame,
            tones=tones_of(settings.conformity.levels) | tones_of(settings.danger.levels),
            labels={column: column.removeprefix(EVENT_PREFIX) for column in added} | chances,
            formats=dict.fromkeys(added, glossary.PROBABILITY)
            | dict.fromkeys(chances, glossary.SHARE),
            idle=self._idle_columns(),
        )

    def _idle_columns(self) -> list[str]:
        log, idle = self.outlook.study.log, []
        if not self.outlook.forecast.solution.any():
            idle += ["solution", "lower", "upper"]
        if np.array_equal(self.outlook.forecast.graded, self.outlook.forecast.probability):
            idle.append("graded")
        if log.named_by_date:
            idle.append("date")
        return idle

    def summary(self) -> list[Line]:
        return words.summary(self.outlook)

    def document(self) -> dict[str, Any]:
        forecasts = json_rows(self.frame)
        for row in forecasts:
            keys = ("share", "safety", "level")
            row["conformity"] = {key: row.pop(f"conformity_{key}") for key in keys}
        if self.with_events:
            for row, events in zip(forecasts, json_rows(self._events), strict=True):
                row["events"] = events
        if not (outlook := self.outlook).with_bands:
            return {"forecasts": forecasts}
        bands = (band for own in outlook.bands.values() for band in own)
        for row, is_graded in zip(forecasts, self._is_graded, strict=True):
            row["uncertainty"] = sureness.as_json(outlook, next(bands)) if is_graded else None
        return {
            "forecasts": forecasts,
            "doubts": json_rows(sureness.doubts(outlook, outlook.bands)),
            "left_out": list(outlook.study.sampler.uncertainty.certain),
        }

    def tables(self) -> list[Table]:
        outlook = self.outlook
        return [
            tables.risk_over_time(outlook),
            self.main,
            tables.drivers(outlook),
            sureness.bands_table(outlook),
            sureness.doubts_table(outlook),
            tables.readings(outlook),
            tables.events(outlook),
            *([sureness.left_out_table(outlook)] if outlook.traced_bands else []),
            trace.of_events(outlook),
            trace.of_accidents(outlook),
        ]

    def preview(self) -> list[Table]:
        frame, title, traced = self.main.frame, "Forecasts", self.outlook.traced
        if len(frame) > FEW_ROWS:
            frame = frame[frame["situation"].isin([each.label for each in traced])]
            title = "The worst and the last situation (-o FILE.xlsx has all)"
        columns = ["situation", "accident", "probability", "level", "score", "per_year"]
        if self.outlook.study.model.safe_outcomes:
            columns.insert(2, "outcome")
        if self.outlook.with_bands:
            columns += ["p05", "median", "p95"]
        elif self.outlook.forecast.solution.any():
            columns += ["solution", "lower", "upper"]
        elif self.outlook.study.forecaster.is_timed:
            columns += ["expected", "unavailability", "other_method"]
        else:
            columns += ["other_method", "cut_set_sum"]
        shown = [replace(self.main, title=title, frame=frame[columns])]
        if self.with_events:
            events = tables.events_in(self.outlook, traced[0])
            columns = ["situation", "event", "probability"]
            if self.outlook.study.forecaster.is_timed:
                columns += ["behaviour", "failed_now", "rate_now"]
            shown.append(Table("events", "Events", "", events[columns]))
        return shown
