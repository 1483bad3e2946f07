"""A batch of situations, and the changes that what-ifs, rankings and plans make to one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol, Self

import numpy as np

from engine.arrays import Array, Indices, Mask, Parameter
from engine.factors import Factor


class Unit(Protocol):
    """What a situation needs to know of an event, in order to move on in time."""

    @property
    def id(self) -> str: ...

    def age(self, situations: "Situations", after: Array | float = 0.0) -> Array: ...


@dataclass(frozen=True)
class Situations:
    """`levels` and `readings` are factors × situations. The mappings are keyed by event id.

    A stated age is NaN where the situation gives none. `draws` says which value each situation
    takes of a parameter that has several.
    """

    factors: tuple[Factor, ...]
    levels: Indices
    readings: Array
    time: Array
    interval: Array
    stated_ages: Mapping[str, Array] = field(default_factory=dict)
    out_of_service: Mapping[str, Mask] = field(default_factory=dict)
    draws: Indices | None = None

    @classmethod
    def normal(cls, factors: tuple[Factor, ...], time: Array, interval: Array) -> Self:
        typical = np.array([factor.typical(0) for factor in factors])
        shape = (len(factors), len(time))
        readings = np.broadcast_to(typical[:, None], shape)
        return cls(factors, np.zeros(shape, int), readings, time, interval)

    def __len__(self) -> int:
        return len(self.time)

    def value(self, parameter: Parameter) -> Parameter:
        """The parameter in each situation."""
        return parameter[self.draws] if isinstance(parameter, np.ndarray) else parameter

    def take(self, which: Indices | slice) -> "Situations":
        return Situations(
            self.factors,
            self.levels[:, which],
            self.readings[:, which],
            self.time[which],
            self.interval[which],
            {event: ages[which] for event, ages in self.stated_ages.items()},
            {event: out[which] for event, out in self.out_of_service.items()},
            None if self.draws is None else self.draws[which],
        )

    def repeat(self, count: int) -> "Situations":
        """Copies of the first situation, to be changed one by one."""
        return self.take(np.zeros(count, int))

    def only(self, event: str) -> "Situations":
        """With the age and service of one event alone, which makes it cheap to copy."""
        ages, out = self.stated_ages, self.out_of_service
        return replace(
            self,
            stated_ages={event: ages[event]} if event in ages else {},
            out_of_service={event: out[event]} if event in out else {},
        )

    def is_out(self, event: str) -> bool:
        """In the first situation."""
        return event in self.out_of_service and bool(self.out_of_service[event][0])

    def baseline(self) -> "Situations":
        """The same times and ages, with every factor at its norm and everything in service."""
        normal = Situations.normal(self.factors, self.time, self.interval)
        return replace(self, levels=normal.levels, readings=normal.readings, out_of_service={})

    def over(self, interval: Array | float) -> "Situations":
        return replace(self, interval=np.broadcast_to(interval, len(self)))

    def later(self, units: Iterable[Unit], span: Array) -> "Situations":
        """The same readings after more running, with none of these units renewed meanwhile."""
        ages = {unit.id: unit.age(self, after=span) for unit in units}
        return replace(self, time=self.time + span, stated_ages={**self.stated_ages, **ages})

    def with_level(self, factor: int, level: int, where: Mask | bool = True) -> "Situations":
        """Move a factor to a level. A reading that is at that level already is kept."""
        levels, readings = self.levels.copy(), self.readings.copy()
        moved = (levels[factor] != level) & where
        levels[factor, moved] = level
        readings[factor, moved] = self.factors[factor].typical(level)
        return replace(self, levels=levels, readings=readings)

    def with_age(
        self, events: Iterable[str], age: Array | float, where: Mask | bool = True
    ) -> "Situations":
        ages = dict(self.stated_ages)
        for event in events:
            ages[event] = np.where(where, age, ages.get(event, np.full(len(self), np.nan)))
        return replace(self, stated_ages=ages)

    def with_service(
        self, events: Iterable[str], *, out: bool, where: Mask | bool = True
    ) -> "Situations":
        states = dict(self.out_of_service)
        for event in events:
            states[event] = np.where(where, out, states.get(event, np.zeros(len(self), bool)))
        return replace(self, out_of_service=states)
