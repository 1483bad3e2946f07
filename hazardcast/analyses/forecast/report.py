"""The forecast's report: which sentences and tables go into each output format."""

import itertools
import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.numerics.arrays import Indices, Mask
from hazardcast.analyses.forecast import summary, tables, trace, uncertainty
from hazardcast.analyses.forecast.result import ForecastResult
from hazardcast.study.context import study_context
from hazardcast.views import column_terms
from hazardcast.views.delimited import LongReport
from hazardcast.views.report import Line, Table, tones_of
from hazardcast.views.text import json_rows

EVENT_PREFIX = "event "
MAX_PREVIEW_ROWS = 12
CRITERION_COLUMNS = ("mean_per_year", "tolerable_per_year")


class ForecastReport(LongReport):
    """The report of a forecast, for the terminal, a workbook, a CSV file or JSON.

    The main table has one row for each situation (plant state) and outcome (an accident or a safe
    outcome). In the private methods, `rows` holds the indices of the situations to include.
    """

    def __init__(self, result: ForecastResult, *, with_events: bool, fail_at: str | None) -> None:
        self.result, self.with_events, self.fail_at = result, with_events, fail_at
        self.context = study_context("Accident forecast", result.study)
        model = result.study.model
        self._outcome_count = len(model.accidents + model.safe_outcomes)
        self._situation_count = len(result.study.log.labels)

    def _forecast_frame(self, rows: Indices) -> pd.DataFrame:
        """Return the main table's data, without the optional uncertainty and event columns.

        `rows` selects the plant states. Each state lists its accidents, then its safe outcomes.
        """
        frame = tables.accident_frame(self.result, rows, self.fail_at)
        if not self.result.study.model.safe_outcomes:
            return frame
        safe = tables.safe_outcome_frame(self.result, rows, self.fail_at)
        both = pd.concat([frame.assign(outcome="accident"), safe])
        is_accident = self._is_accident_row(rows)
        order = np.argsort(np.r_[np.flatnonzero(is_accident), np.flatnonzero(~is_accident)])
        return both.iloc[order].reset_index(drop=True).astype({"score": "Int64"})

    def _is_accident_row(self, rows: Indices) -> Mask:
        """Mark which rows of the main table are accidents, and not safe outcomes.

        `rows` selects the plant states that the table covers.
        """
        in_one_situation = np.arange(self._outcome_count) < len(self.result.study.model.accidents)
        return np.tile(in_one_situation, len(rows))

    def _event_frame(self, rows: Indices) -> pd.DataFrame:
        """Return a column of probabilities for each event, aligned with the main table's rows."""
        values = np.repeat(self.result.event_probabilities[:, rows].T, self._outcome_count, axis=0)
        return pd.DataFrame(values, columns=[event.id for event in self.result.study.model.events])

    def _main_frame(self, rows: Indices) -> pd.DataFrame:
        """Return the main table's data, with the uncertainty and event columns if requested."""
        frame, result = self._forecast_frame(rows), self.result
        if result.with_uncertainty:
            statistics = uncertainty.statistics_frame(
                result, {row: result.uncertainty_intervals[row] for row in rows.tolist()}
            )
            frame = frame.join(statistics.set_index(frame.index[self._is_accident_row(rows)]))
        if self.with_events:
            frame = pd.concat([frame, self._event_frame(rows).add_prefix(EVENT_PREFIX)], axis=1)
        return frame

    def main_rows(self, start: int, stop: int) -> pd.DataFrame:
        first, skipped = divmod(start, self._outcome_count)
        rows = np.arange(first, min(math.ceil(stop / self._outcome_count), self._situation_count))
        return self._main_frame(rows).iloc[skipped : skipped + stop - start]

    @cached_property
    def main(self) -> Table:
        return self._main_table(np.arange(self._situation_count))

    def _main_table(self, rows: Indices) -> Table:
        frame, settings = self._main_frame(rows), self.result.study.model.settings
        level_labels = uncertainty.level_labels(self.result)
        event_columns = [column for column in frame.columns if column.startswith(EVENT_PREFIX)]
        return Table(
            "forecasts",
            "Forecasts",
            "The probability of each accident within the interval that follows each situation.",
            frame,
            tones=tones_of(settings.conformity.levels) | tones_of(settings.danger.levels),
            labels={column: column.removeprefix(EVENT_PREFIX) for column in event_columns}
            | level_labels,
            formats=dict.fromkeys(event_columns, column_terms.PROBABILITY)
            | dict.fromkeys(level_labels, column_terms.SHARE),
            hidden_columns=self._uninformative_columns(),
        )

    def _uninformative_columns(self) -> list[str]:
        """Return the main table's columns that add nothing to this forecast, and can be hidden."""
        log, hidden_columns = self.result.study.log, []
        if not self.result.forecast.solution.any():
            hidden_columns += ["solution", "lower", "upper"]
        if np.array_equal(self.result.forecast.graded, self.result.forecast.probability):
            hidden_columns.append("graded")
        if not self.result.forecast.grading.has_criteria:
            hidden_columns += CRITERION_COLUMNS
        if log.named_by_date:
            hidden_columns.append("date")
        return hidden_columns

    def summary(self) -> list[Line]:
        return summary.summary_lines(self.result)

    def json_document(self) -> dict[str, Any]:
        rows = np.arange(self._situation_count)
        forecasts = json_rows(self._forecast_frame(rows))
        for row in forecasts:
            keys = ("share", "safety", "level")
            row["conformity"] = {key: row.pop(f"conformity_{key}") for key in keys}
        if self.with_events:
            for row, events in zip(forecasts, json_rows(self._event_frame(rows)), strict=True):
                row["events"] = events
        result = self.result
        if not result.with_uncertainty:
            return {"forecasts": forecasts}
        intervals = itertools.chain.from_iterable(result.uncertainty_intervals.values())
        for row, is_accident in zip(forecasts, self._is_accident_row(rows), strict=True):
            row["uncertainty"] = (
                uncertainty.as_json(result, next(intervals)) if is_accident else None
            )
        return {
            "forecasts": forecasts,
            "doubts": json_rows(uncertainty.input_frame(result, result.uncertainty_intervals)),
            "left_out": list(result.study.sampler.uncertainty.certain_events),
        }

    def tables(self) -> list[Table]:
        result = self.result
        return [
            tables.risk_over_time(result),
            self.main,
            tables.drivers(result),
            uncertainty.interval_table(result),
            uncertainty.input_table(result),
            tables.readings(result),
            tables.events(result),
            *([uncertainty.left_out_table(result)] if result.detailed_intervals else []),
            trace.event_trace(result),
            trace.accident_trace(result),
        ]

    def preview(self) -> list[Table]:
        rows, title, detailed = np.arange(self._situation_count), "Forecasts", self.result.detailed
        if self._situation_count * self._outcome_count > MAX_PREVIEW_ROWS:
            rows = np.sort([detail.row for detail in detailed])
            title = "The worst and the last situation (-o FILE.xlsx writes them all)"
        columns = ["situation", "accident", "probability", "level", "score"]
        columns += CRITERION_COLUMNS if self.result.forecast.grading.has_criteria else ["per_year"]
        if self.result.study.model.safe_outcomes:
            columns.insert(2, "outcome")
        if self.result.with_uncertainty:
            columns += ["p05", "median", "p95"]
        elif self.result.forecast.solution.any():
            columns += ["solution", "lower", "upper"]
        elif self.result.study.forecaster.is_time_dependent:
            columns += ["expected", "unavailability", "other_method"]
        else:
            columns += ["other_method", "cut_set_sum"]
        table = self._main_table(rows)
        shown = [replace(table, title=title, frame=table.frame[columns])]
        if self.with_events:
            events = tables.event_frame(self.result, detailed[0])
            columns = ["situation", "event", "probability"]
            if self.result.study.forecaster.is_time_dependent:
                columns += ["behaviour", "failed_now", "rate_now"]
            shown.append(Table("events", "Events", "", events[columns]))
        return shown
