"""The frozen model of a plant. It is checked before it is built: the engine meets no bad input."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from engine.arrays import Indices
from engine.danger import Scale, named_scale
from engine.laws import Life
from engine.loads import Condition
from engine.logic.formula import Formula

Method = Literal["published", "hazard"]
NO_LEVEL = -1


@dataclass(frozen=True)
class Level:
    name: str
    ranges: tuple[tuple[float, float], ...] = ()
    typical: float = np.nan


@dataclass(frozen=True)
class Factor:
    """A causal factor. Its levels run from the norm to the critical one."""

    id: str
    levels: tuple[Level, ...]
    name: str = ""
    unit: str = ""
    limit: float | None = None
    harms_below: bool = False
    category: str = ""
    cost: float = 1.0

    @property
    def quantitative(self) -> bool:
        return not self.levels or bool(self.levels[0].ranges)

    @property
    def critical(self) -> int:
        return max(len(self.levels) - 1, 0)

    def typical(self, level: int) -> float:
        return self.levels[level].typical if self.levels else np.nan

    def level_of(self, reading: float) -> int:
        """The reading's level, or NO_LEVEL. A shared bound goes to the more dangerous level."""
        for index in reversed(range(len(self.levels))):
            for low, high in self.levels[index].ranges:
                if low <= reading <= high:
                    return index
        return NO_LEVEL if self.levels else 0


@dataclass(frozen=True)
class Effect:
    """How one factor acts on one event: a correction, or an influence, for each level."""

    factor: int
    values: tuple[float, ...]
    source: str = ""


@dataclass(frozen=True)
class Event:
    id: str
    kind: Literal["life", "fixed", "influence", "load"]
    name: str = ""
    life: Life | None = None
    probability: float = 0.0
    effects: tuple[Effect, ...] = ()
    conditions: tuple[Condition, ...] = ()
    duty: float = 1.0
    renewed_at: float = 0.0
    fails_out_of_service: bool = True
    possibility: float | None = None
    cost: float = 1.0
    source: str = ""

    @cached_property
    def factors(self) -> tuple[int, ...]:
        """Every factor that can move this event's probability."""
        fed = (load.factor for condition in self.conditions for load in condition.loads)
        linked = [effect.factor for effect in self.effects]
        return tuple(dict.fromkeys([*linked, *(factor for factor in fed if factor is not None)]))


@dataclass(frozen=True)
class Group:
    id: str
    events: tuple[int, ...]
    name: str = ""
    needs_all: bool = False
    cost: float = 1.0


@dataclass(frozen=True)
class Accident:
    id: str
    formula: Formula
    name: str = ""
    damage: float | None = None
    frequency: float = 1.0
    protection: float = 1.0


@dataclass(frozen=True)
class Settings:
    name: str = ""
    time_unit: str = "hours"
    method: Method = "published"
    interval: float = 720.0
    missing: str = "critical"
    consistency_limit: float = 0.1
    confidence: float = 0.9
    danger: Scale = field(default_factory=lambda: named_scale("harrington"))
    conformity: Scale = field(default_factory=lambda: named_scale("equal"))
    target: float | None = None
    negligible_fussell_vesely: float = 0.005
    negligible_achievement_worth: float = 2.0
    possibility_form: str = "gaussian"
    k_e: float = 4.5
    impulse_threshold: float = 0.0


@dataclass(frozen=True)
class Model:
    settings: Settings = field(default_factory=Settings)
    factors: tuple[Factor, ...] = ()
    events: tuple[Event, ...] = ()
    groups: tuple[Group, ...] = ()
    accidents: tuple[Accident, ...] = ()

    @cached_property
    def event_index(self) -> Mapping[str, int]:
        return {event.id: index for index, event in enumerate(self.events)}

    @cached_property
    def members(self) -> Mapping[str, tuple[int, ...]]:
        """The events that an event's or a group's id stands for."""
        alone = {name: (index,) for name, index in self.event_index.items()}
        return alone | {group.id: group.events for group in self.groups}

    @cached_property
    def ages(self) -> bool:
        """Whether a forecast depends on the operating time."""
        return any(event.life for event in self.events)

    def rows(self, accident: Accident) -> Indices:
        """Where the events of an accident's formula stand among the model's."""
        return np.array([self.event_index[name] for name in accident.formula.events], dtype=int)
