"""A batch of situations, and the changes that what-ifs, rankings and plans make to one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from engine.arrays import Array, Indices, Mask
from engine.model import Model


@dataclass(frozen=True)
class Situations:
    """`levels` and `readings` are factors × situations. The mappings are keyed by event.

    A stated age is NaN where the situation gives none.
    """

    levels: Indices
    readings: Array
    time: Array
    interval: Array
    stated_ages: Mapping[int, Array] = field(default_factory=dict)
    out_of_service: Mapping[int, Mask] = field(default_factory=dict)

    @classmethod
    def normal(cls, model: Model, time: Array, interval: Array) -> Self:
        typical = np.array([factor.typical(0) for factor in model.factors])
        shape = (len(model.factors), len(time))
        return cls(np.zeros(shape, int), np.broadcast_to(typical[:, None], shape), time, interval)

    @classmethod
    def as_new(cls, model: Model) -> Self:
        """One situation: new plant at the norm, over the settings' interval."""
        return cls.normal(model, np.zeros(1), np.array([model.settings.interval]))

    def __len__(self) -> int:
        return len(self.time)

    def take(self, which: Indices | slice) -> "Situations":
        return Situations(
            self.levels[:, which],
            self.readings[:, which],
            self.time[which],
            self.interval[which],
            {event: ages[which] for event, ages in self.stated_ages.items()},
            {event: out[which] for event, out in self.out_of_service.items()},
        )

    def repeat(self, count: int) -> "Situations":
        """Copies of the first situation, to be changed one by one."""
        return self.take(np.zeros(count, int))

    def only(self, index: int) -> "Situations":
        """With the age and service of one event alone, which makes it cheap to copy."""
        ages, out = self.stated_ages, self.out_of_service
        return replace(
            self,
            stated_ages={index: ages[index]} if index in ages else {},
            out_of_service={index: out[index]} if index in out else {},
        )

    def is_out(self, index: int) -> bool:
        """In the first situation."""
        return index in self.out_of_service and bool(self.out_of_service[index][0])

    def age(self, model: Model, index: int) -> Array:
        event = model.events[index]
        run = np.where(self.time >= event.renewed_at, self.time - event.renewed_at, self.time)
        stated = self.stated_ages.get(index, np.nan)
        return np.where(np.isnan(stated), event.duty * run, stated)

    def baseline(self, model: Model) -> "Situations":
        """The same times and ages, with every factor at its norm and everything in service."""
        normal = Situations.normal(model, self.time, self.interval)
        return replace(normal, stated_ages=self.stated_ages)

    def over(self, interval: Array | float) -> "Situations":
        return replace(self, interval=np.broadcast_to(interval, len(self)))

    def later(self, model: Model, span: Array) -> "Situations":
        """The same readings after more running, with nothing renewed meanwhile."""
        ages = {
            index: self.age(model, index) + event.duty * span
            for index, event in enumerate(model.events)
            if event.life
        }
        return replace(self, time=self.time + span, stated_ages=ages)

    def with_level(
        self, model: Model, factor: int, level: int, where: Mask | bool = True
    ) -> "Situations":
        """Move a factor to a level. A reading that is at that level already is kept."""
        levels, readings = self.levels.copy(), self.readings.copy()
        moved = (levels[factor] != level) & where
        levels[factor, moved] = level
        readings[factor, moved] = model.factors[factor].typical(level)
        return replace(self, levels=levels, readings=readings)

    def with_age(
        self, events: Iterable[int], age: Array | float, where: Mask | bool = True
    ) -> "Situations":
        ages = dict(self.stated_ages)
        for event in events:
            ages[event] = np.where(where, age, ages.get(event, np.full(len(self), np.nan)))
        return replace(self, stated_ages=ages)

    def with_service(
        self, events: Iterable[int], *, out: bool, where: Mask | bool = True
    ) -> "Situations":
        states = dict(self.out_of_service)
        for event in events:
            states[event] = np.where(where, out, states.get(event, np.zeros(len(self), bool)))
        return replace(self, out_of_service=states)
