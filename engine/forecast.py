"""The forecast: each accident's probability in each situation of a batch."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from engine.accidents import SolvedAccident
from engine.arrays import Array
from engine.events.methods import Method
from engine.logic.solution import Quality
from engine.model import Model
from engine.situations import Situations

logger = logging.getLogger("hazardcast")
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

    @classmethod
    def joined(cls, parts: Sequence["Forecast"], axis: int) -> "Forecast":
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(p, name) for p in parts], axis) for name in names))


@dataclass(frozen=True)
class Forecaster:
    """A model, its solved accidents, and a method."""

    model: Model
    accidents: tuple[SolvedAccident, ...]
    method: Method

    @property
    def other_method(self) -> Method:
        return "hazard" if self.method == "published" else "published"

    @property
    def quality(self) -> Quality:
        """Exact only if every accident's solution is."""
        return next((a.quality for a in self.accidents if a.quality != "exact"), "exact")

    @cached_property
    def used(self) -> list[int]:
        """The events that some accident depends on."""
        return sorted({index for accident in self.accidents for index in accident.rows.tolist()})

    def only(self, accident: SolvedAccident) -> "Forecaster":
        return replace(self, accidents=(accident,))

    def events(self, situations: Situations) -> Array:
        return self.model.probabilities(situations, self.method)

    def chunks(self, situations: Situations) -> Iterator[Situations]:
        size = max(256, VALUES_PER_CHUNK // max(len(self.model.events), 1))
        for start in range(0, len(situations), size):
            yield situations.take(slice(start, start + size))

    def from_diagrams(self, events: Array) -> Array:
        """Accidents × situations, from the events' probabilities."""
        return np.array([accident.probability(events) for accident in self.accidents])

    def probability(self, situations: Situations) -> Array:
        parts = [self.from_diagrams(self.events(chunk)) for chunk in self.chunks(situations)]
        return np.hstack(parts) if parts else np.empty((len(self.accidents), 0))

    def certain_given(self, states: Mapping[int, bool]) -> list[str]:
        """The accidents that these events' states alone make certain."""
        events = np.full(len(self.model.events), np.nan)
        events[list(states)] = list(states.values())
        return [a.id for a in self.accidents if a.solution.diagram.is_certain(events[a.rows])]

    def forecast(self, situations: Situations) -> Forecast:
        parts, done = [], 0
        for chunk in self.chunks(situations):
            logger.info("Forecasting: %d of %d situations done", done, len(situations))
            parts.append(self._forecast_chunk(chunk))
            done += len(chunk)
        return Forecast.joined(parts, axis=1)

    def _forecast_chunk(self, situations: Situations) -> Forecast:
        usual = self.model.settings.interval
        variants = {
            "asked": self.events(situations),
            "other method": self.model.probabilities(situations, self.other_method),
            "baseline": self.events(situations.baseline()),
        }
        if (situations.interval != usual).any():
            variants["graded"] = self.events(situations.over(usual))
        return Forecast.joined([_of_accident(a, variants) for a in self.accidents], axis=0)


def _of_accident(accident: SolvedAccident, variants: Mapping[str, Array]) -> Forecast:
    """The variants are evaluated as one batch, so that an estimate draws its sample once."""
    batch = np.hstack([events[accident.rows] for events in variants.values()])
    values, lower, upper = (
        dict(zip(variants, figures.reshape(len(variants), 1, -1), strict=True))
        for figures in accident.solution.probability(batch)
    )
    return Forecast(
        probability=values["asked"],
        lower=lower["asked"],
        upper=upper["asked"],
        cut_set_sum=accident.solution.cut_set_sum(variants["asked"][accident.rows])[None],
        other_method=values["other method"],
        baseline=values["baseline"],
        graded=values.get("graded", values["asked"]),
    )
