"""What every kind of event answers to."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from engine.arrays import Array, Mask
from engine.events.methods import Method
from engine.laws import Life
from engine.possibility.margins import Condition
from engine.situations import Situations


@dataclass(frozen=True)
class Effect:
    """How one factor acts on one event: a correction, or an influence, for each level.

    `values` is levels × draws where they are uncertain.
    """

    factor: int
    values: Array
    source: str = ""

    def at(self, situations: Situations) -> Array:
        levels = situations.levels[self.factor]
        if self.values.ndim == 1:
            return np.asarray(self.values[levels])
        return np.asarray(self.values[levels, situations.draws])


@dataclass(frozen=True)
class Step:
    """A line of an event's working in one situation: a named formula, and what went into it."""

    formula: str
    values: Mapping[str, object] = field(default_factory=dict)
    correction: float = np.nan
    start: float = np.nan
    end: float = np.nan
    result: float = np.nan


@dataclass(frozen=True, kw_only=True, eq=False)
class Event(ABC):
    """A kind says what its `model` is, its probability `in_service`, and its `working`.

    The other members have defaults, for kinds to which they do not apply.
    """

    id: str
    name: str = ""
    effects: tuple[Effect, ...] = ()
    fails_out_of_service: bool = True
    stated_possibility: float | None = None
    cost: float = 1.0
    source: str = ""

    ages: ClassVar[bool] = False
    """Whether its probability depends on its age."""
    is_equipment: ClassVar[bool] = False
    """Whether it is a unit that can be kept in service or left to fail."""
    takes_corrections: ClassVar[bool] = False

    @property
    @abstractmethod
    def model(self) -> str:
        """As the Events sheet names it."""

    @abstractmethod
    def in_service(self, situations: Situations, method: Method) -> Array:
        """Its probability over each situation's interval, were it in service."""

    @abstractmethod
    def working(self, situation: Situations, method: Method) -> Iterator[Step]:
        """How `in_service` arises, ending in that result."""

    @property
    def parameters(self) -> Mapping[str, float]:
        """Those of its model, under the names that users type."""
        return {}

    @property
    def plain_form(self) -> Life | float | None:
        """Its law or its probability, if that alone says everything about it."""
        return None

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """The loads that must all do harm for it to occur."""
        return ()

    @cached_property
    def factors(self) -> tuple[int, ...]:
        """Every factor that can move its probability."""
        linked = [effect.factor for effect in self.effects]
        fed = [load.factor for condition in self.conditions for load in condition.loads]
        return tuple(factor for factor in dict.fromkeys(linked + fed) if factor is not None)

    def age(self, situations: Situations, after: Array | float = 0.0) -> Array:
        """Its own running time, now or `after` more of the plant's."""
        return np.full(len(situations), np.nan)

    def saturation(self, situations: Situations) -> dict[int, Mask]:
        """Each factor under which the published form saturates, and in which situations."""
        return {}

    def probability(self, situations: Situations, method: Method) -> Array:
        return self._unless_out(situations, self.in_service(situations, method))

    def possibility(self, situations: Situations, method: Method, *, joint: bool) -> Array:
        """Its stated possibility, or else its probability."""
        if self.stated_possibility is None:
            return self.probability(situations, method)
        return self._unless_out(situations, np.full(len(situations), self.stated_possibility))

    def under(self, factor: int) -> Self:
        """With the effect of that factor alone."""
        return replace(self, effects=tuple(e for e in self.effects if e.factor == factor))

    def _effect_values(self, situations: Situations) -> Array:
        """Linked factors × situations."""
        values = [effect.at(situations) for effect in self.effects]
        return np.array(values).reshape(len(self.effects), len(situations))

    def _effect_steps(self, formula: str, situation: Situations) -> Iterator[tuple[Step, float]]:
        for effect in self.effects:
            factor = situation.factors[effect.factor]
            level = factor.levels[situation.levels[effect.factor, 0]]
            values = {"factor": factor.id, "level": level.name, "source": effect.source}
            yield Step(formula, values), effect.at(situation)[0]

    def _result(self, formula: str, situation: Situations, method: Method) -> Step:
        return Step(formula, result=self.in_service(situation, method)[0])

    def _unless_out(self, situations: Situations, values: Array) -> Array:
        if self.id not in situations.out_of_service:
            return values
        out = situations.out_of_service[self.id]
        return np.where(out, float(self.fails_out_of_service), values)
