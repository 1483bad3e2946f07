"""The entry point for forecasts: each accident's risk in each situation (state of the plant)."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.events.event import Event
from engine.events.methods import Method
from engine.factors.situations import Situations
from engine.forecast.batch import (
    Batch,
    ComparisonBatches,
    MeasureName,
    comparison_batches,
    forecast_accident,
)
from engine.forecast.end_states import sum_sequences
from engine.logic.solution import QUALITIES, Quality
from engine.model.grading import Grading
from engine.model.plant_model import Model
from engine.model.solved_accident import SolvedAccident
from engine.numerics.arrays import Array, Indices
from engine.timing.trajectory import Trajectory, trajectories_of

logger = logging.getLogger("hazardcast")
VALUES_PER_CHUNK = 1_000_000
"""Situations are forecast in chunks of about this many event probabilities, to limit memory."""


@dataclass(frozen=True)
class Forecast:
    """The results of a forecast. Each field but `grading` is an array of accidents × situations.

    - `probability` is that of at least one accident in the forecast interval. `lower` and `upper`
      are its limits, and equal it where the logic is solved exactly.
    - `expected` is the mean number of accidents in the interval.
    - `unavailability` is the mean probability that the top gate is failed.
    - `per_year` is the expected number of accidents in a year at the present risk.
    - `cut_set_sum` is the sum over the minimal cut sets, or NaN if they are not all known.
    - `other_method` is the probability by a second calculation method, for comparison.
    - `baseline` is the probability with normal factor levels and everything in service.
    - `graded` and `graded_expected` are `probability` and `expected` over the default interval.
    - `solution` says how exactly the logic was solved, as an index into `QUALITIES`.

    Fields with equal values may share one array, so never change a field in place.
    """

    probability: Array
    lower: Array
    upper: Array
    expected: Array
    unavailability: Array
    per_year: Array
    cut_set_sum: Array
    other_method: Array
    baseline: Array
    graded: Array
    graded_expected: Array
    solution: NDArray[np.uint8]
    grading: Grading

    def take(self, indices: Indices) -> "Forecast":
        """Return the forecast of only the situations at the given indices."""
        return replace(self, **{name: getattr(self, name)[:, indices] for name in _MEASURES})

    @cached_property
    def graded_risk(self) -> Array:
        """The number that decides each danger level, and that is compared with the target.

        It is `graded_expected` for an accident with a criterion, and `graded` for any other.
        """
        if not self.grading.has_criteria:
            return self.graded
        return np.where(self.grading.with_criterion[:, None], self.graded_expected, self.graded)

    @cached_property
    def levels(self) -> Indices:
        """The index of each danger level in the plant's level names, as accidents × situations."""
        return self.grading.levels(self.graded_risk)

    @property
    def level_names(self) -> NDArray[np.object_]:
        return self.grading.scales[0].level_names(self.levels)

    def worst_first(self, situation: int) -> list[int]:
        """Return the accidents' indices in one situation, with the most dangerous first."""
        return self.grading.worst_first(self.graded_risk[:, situation])

    @property
    def quality(self) -> NDArray[np.object_]:
        """How each accident was solved in each situation: "exact", "bounds" or "estimate"."""
        return np.asarray(np.array(QUALITIES, object)[self.solution])


_MEASURES = [field.name for field in fields(Forecast) if field.name != "grading"]


@dataclass(frozen=True)
class Forecaster:
    """A calculator of accident risks: a model, its solved accidents and a calculation method."""

    model: Model
    accidents: tuple[SolvedAccident, ...]
    method: Method

    @property
    def other_method(self) -> Method:
        """A second way to apply the risk factors, whose result is shown for comparison."""
        return "hazard" if self.method == "published" else "published"

    @property
    def quality(self) -> Quality:
        """How exactly the accidents' logic was solved: "exact", "bounds" or "estimate".

        The result is that of the first inexact accident, or "exact" if there is none.
        """
        return next((a.quality for a in self.accidents if a.quality != "exact"), "exact")

    @property
    def is_time_dependent(self) -> bool:
        return any(accident.is_time_dependent for accident in self.accidents)

    @cached_property
    def used_event_indices(self) -> frozenset[int]:
        """The model's indices of the events that appear in at least one of the accidents."""
        return frozenset(
            index for accident in self.accidents for index in accident.event_indices.tolist()
        )

    @cached_property
    def used_events(self) -> list[Event]:
        return [self.model.events[index] for index in sorted(self.used_event_indices)]

    @cached_property
    def grading(self) -> Grading:
        return self.model.grading_of(solved.accident for solved in self.accidents)

    @property
    def targets(self) -> Array:
        """Each accident's highest acceptable graded risk."""
        return np.array([self.model.target_of(solved.accident) for solved in self.accidents])

    @property
    def outage_limits(self) -> Array:
        """The expected number of each accident that one outage or job may add."""
        return np.array([self.model.outage_limit_of(solved.accident) for solved in self.accidents])

    def with_accidents(self, *accidents: SolvedAccident) -> "Forecaster":
        return replace(self, accidents=accidents)

    def with_method(self, method: Method) -> "Forecaster":
        return replace(self, method=method)

    def event_probabilities(self, situations: Situations) -> Array:
        return self.model.probabilities(situations, self.method)

    def chunks(self, situations: Situations) -> Iterator[Situations]:
        """Split a batch of situations into smaller batches, to limit the memory in use."""
        size = max(256, VALUES_PER_CHUNK // max(len(self.model.events), 1))
        for start in range(0, len(situations), size):
            yield situations.take(slice(start, start + size))

    def probability(self, situations: Situations, events: Array | None = None) -> Array:
        """Return each accident's probability from its decision diagram, as accidents × situations.

        If the events' probabilities are already known, pass them as `events` (events × situations).
        """
        return self.measure("probability", situations, events)

    def expected(self, situations: Situations) -> Array:
        """Return each accident's expected count in the forecast interval, in each situation."""
        return self.measure("expected", situations)

    def graded_risk(self, situations: Situations) -> Array:
        """Return what `Forecast.graded_risk` holds, but from the decision diagrams alone."""
        parts = []
        for chunk in self.chunks(situations.with_interval(self.model.settings.interval)):
            batch = Batch(self.model, chunk, self.method)
            parts.append(
                [
                    batch.measure(a, "expected" if a.accident.tolerable_per_year else "probability")
                    for a in self.accidents
                ]
            )
        return np.hstack(parts)

    def trajectories(self, *situations: Situations) -> list[list[Trajectory]]:
        """Return how the states of each accident's events change over the forecast interval.

        Pass each plant state as a `Situations` of length 1. The result is [accident][situation].
        """
        probabilities = [self.event_probabilities(situation)[:, 0] for situation in situations]
        return [
            trajectories_of(accident, situations, probabilities, self.method)
            for accident in self.accidents
        ]

    def forecast(self, situations: Situations) -> Forecast:
        """Return the full forecast of every accident in every situation."""
        shape = len(self.accidents), len(situations)
        probability, start = np.empty(shape), 0
        # Many measures equal the probability everywhere. To save memory, each measure shares the
        # probability's array until one of its values differs.
        result: dict[str, NDArray[Any]] = dict.fromkeys(_MEASURES, probability)
        result["solution"] = np.empty(shape, np.uint8)
        for chunk in self.chunks(situations):
            logger.info("Forecasting: %d of %d situations done", start, len(situations))
            batches = comparison_batches(Batch(self.model, chunk, self.method), self.other_method)
            for index, measures in enumerate(self._measures_by_accident(batches)):
                cells = np.s_[index, start : start + len(chunk)]
                probability[cells] = measures.pop("probability")
                for name, values in measures.items():
                    if result[name] is probability:
                        if values.tobytes() == probability[cells].tobytes():
                            continue
                        result[name] = probability.copy()
                    result[name][cells] = values
            start += len(chunk)
        return Forecast(**result, grading=self.grading)

    def _measures_by_accident(self, batches: ComparisonBatches) -> list[dict[str, Array]]:
        """Return a dictionary of results, such as "probability", for each accident.

        An event tree's end state gets the sum of its sequences, if all of them are being forecast.
        """
        by_id = {a.id: (a, forecast_accident(a, batches)) for a in self.accidents}
        results = []
        for accident, measures in by_id.values():
            parts = accident.accident.parts
            if parts and all(part in by_id for part in parts):
                results.append(sum_sequences(measures, [by_id[part] for part in parts]))
            else:
                results.append(dict(measures))
        return results

    def measure(
        self, name: MeasureName, situations: Situations, events: Array | None = None
    ) -> Array:
        """Return one measure, such as "probability", as an array of accidents × situations.

        Only the decision diagrams are used, so cut sets that an inexact diagram omits are not
        counted. `events` may give the events' probabilities, if they are already known.
        """
        chunks = self.chunks(situations) if events is None else [situations]
        parts = [np.empty((len(self.accidents), 0))]
        for chunk in chunks:
            batch = Batch(self.model, chunk, self.method, events)
            parts.append(np.array([batch.measure(accident, name) for accident in self.accidents]))
        return np.hstack(parts)
