"""The forecast: each accident's probability in each situation of a batch."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Array, Indices
from engine.events import event_probabilities
from engine.logic.solution import Quality, Solution
from engine.model import Method, Model
from engine.situations import Situations

log = logging.getLogger("hazardcast")
VALUES_PER_CHUNK = 2_000_000


@dataclass(frozen=True)
class Forecast:
    """Accidents × situations. `lower` and `upper` equal `probability` where it is exact.

    `graded` is the probability over the settings' interval, which decides the danger level.
    """

    probability: Array
    lower: Array
    upper: Array
    cut_set_sum: Array
    other_method: Array
    baseline: Array
    graded: Array


@dataclass(frozen=True)
class Forecaster:
    """A model, the solved logic of each of its accidents, and a method."""

    model: Model
    solutions: tuple[Solution, ...]
    method: Method

    @property
    def other_method(self) -> Method:
        return "hazard" if self.method == "published" else "published"

    @property
    def quality(self) -> Quality:
        """Exact only if every accident's solution is."""
        return next((s.quality for s in self.solutions if s.quality != "exact"), "exact")

    @cached_property
    def rows(self) -> list[Indices]:
        return [self.model.rows(accident) for accident in self.model.accidents]

    @cached_property
    def used(self) -> list[int]:
        """The events that some accident depends on."""
        return sorted({index for rows in self.rows for index in rows.tolist()})

    def only(self, accidents: Sequence[int]) -> "Forecaster":
        model = replace(self.model, accidents=tuple(self.model.accidents[a] for a in accidents))
        return Forecaster(model, tuple(self.solutions[a] for a in accidents), self.method)

    def events(self, situations: Situations) -> Array:
        return event_probabilities(self.model, situations, self.method)

    def chunks(self, situations: Situations) -> Iterator[Situations]:
        size = max(256, VALUES_PER_CHUNK // max(len(self.model.events), 1))
        for start in range(0, len(situations), size):
            yield situations.take(slice(start, start + size))

    def from_diagrams(self, events: Array) -> Array:
        """Accidents × situations, from the events' probabilities.

        Rankings and plans compare these values. Where the logic has no exact solution they
        cover only its most probable cut sets, but they are free of sampling noise.
        """
        pairs = zip(self.solutions, self.rows, strict=True)
        return np.array([solution.diagram.probability(events[rows]) for solution, rows in pairs])

    def probability(self, situations: Situations) -> Array:
        parts = [self.from_diagrams(self.events(chunk)) for chunk in self.chunks(situations)]
        return np.hstack(parts) if parts else np.empty((len(self.solutions), 0))

    def certain_given(self, states: Mapping[int, bool]) -> list[str]:
        """The accidents that these events' states alone make certain."""
        events = np.full((len(self.model.events), 1), np.nan)
        events[list(states), 0] = list(states.values())
        parts = zip(self.model.accidents, self.solutions, self.rows, strict=True)
        return [a.id for a, solution, rows in parts if solution.diagram.is_certain(events[rows, 0])]

    def forecast(self, situations: Situations) -> Forecast:
        parts, done = [], 0
        for chunk in self.chunks(situations):
            log.info("Forecasting: %d of %d situations done", done, len(situations))
            parts.append(self._forecast_chunk(chunk))
            done += len(chunk)
        return Forecast(*np.concatenate(parts, axis=2))

    def _forecast_chunk(self, situations: Situations) -> Array:
        model, count = self.model, len(situations)
        events = self.events(situations)
        variants = [
            events,
            event_probabilities(model, situations, self.other_method),
            self.events(situations.baseline(model)),
        ]
        if (situations.interval != model.settings.interval).any():
            variants.append(self.events(situations.over(model.settings.interval)))
        stacked = np.hstack(variants)
        result = np.empty((7, len(self.solutions), count))
        for index, (solution, rows) in enumerate(zip(self.solutions, self.rows, strict=True)):
            values, lower, upper = solution.probability(stacked[rows]).reshape(3, -1, count)
            total = solution.cut_set_sum(events[rows])
            graded = values[3] if len(values) > 3 else values[0]
            result[:, index] = values[0], lower[0], upper[0], total, values[1], values[2], graded
        return result


def share_off_norm(model: Model, situations: Situations) -> Array:
    """Conformity's x = M/N, over the factors that have levels."""
    monitored = sum(bool(factor.levels) for factor in model.factors)
    return np.asarray((situations.levels > 0).sum(axis=0) / max(monitored, 1))
