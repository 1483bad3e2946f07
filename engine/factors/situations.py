"""Batches of situations. A situation is the plant's state at one moment.

That state consists of the factors' levels, the operating time, the units' ages and tests, and the
outages. `engine.state` works out situations from the plant's history. Most methods here select
from a batch or vary it, to measure how a result depends on a level, an age or a test interval.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self

import numpy as np

from engine.factors.factor import Factor
from engine.factors.known_past import KnownPast
from engine.numerics.arrays import Array, Indices, Mask, Parameter


class AgeingUnit(Protocol):
    """The interface of an event that can report the age of its equipment."""

    @property
    def id(self) -> str: ...

    def age(self, situations: "Situations", after: Array | float = 0.0) -> Array: ...


@dataclass(frozen=True)
class Situations:
    """A batch of situations. Each situation is the plant's state at one moment.

    Each array has the situations as its last axis. Times are operating times, and a time or an age
    is NaN where a situation has none. The mappings are keyed by the id of an event or a gate.

    - `levels` and `readings` are factors × situations.
    - `interval` is how far the forecast looks ahead of `time`.
    - `as_of` is when the known history ends. After that time, the factors are at `levels`. Before
      it, their levels come from `past`, or from `past_levels` for a factor with no readings.
    - `stated_ages` replace the ages that would be worked out from `renewed_at`.
    - `tested_at` is the time of one proof test. More tests are assumed at each test interval after
      it, unless the unit is `overdue`.
    - `cleared_at` is when a common-cause event was last known to be absent.
    - `partially_tested_at`, `partial_test_overdue` and `partially_cleared_at` are the same three
      values for partial tests. With no `partially_tested_at`, they are counted from `tested_at`.
    - `found_failed` has four rows for each member of a common-cause group that was found failed:
      when the failure was found, when the unit was last tested or repaired, the same with partial
      tests included, and when the unit was new.
    - `carried_hazards` is the hazard that an event has accumulated so far, if already known.
    - `turned_switches` is true where a house event has the opposite of its value in the model.
    - `draws` says which Monte Carlo draw of the uncertain parameters each situation uses.
    - `mission_time` is the mission time of imported Open-PSA expressions, if it is not `interval`.
    - With `counts_test_duration`, a unit is unavailable for the share of time that its proof tests
      take. This suits a mean over many tests. In a forecast, a real test is an outage.
    """

    factors: tuple[Factor, ...]
    levels: Indices
    readings: Array
    time: Array
    interval: Array
    as_of: Array | None = None
    past: KnownPast = field(default_factory=KnownPast)
    past_levels: Indices | None = None
    stated_ages: Mapping[str, Array] = field(default_factory=dict)
    renewed_at: Mapping[str, Array] = field(default_factory=dict)
    repaired_at: Mapping[str, Array] = field(default_factory=dict)
    tested_at: Mapping[str, Array] = field(default_factory=dict)
    test_intervals: Mapping[str, Array] = field(default_factory=dict)
    overdue: Mapping[str, Mask] = field(default_factory=dict)
    cleared_at: Mapping[str, Array] = field(default_factory=dict)
    partially_tested_at: Mapping[str, Array] = field(default_factory=dict)
    partial_test_overdue: Mapping[str, Mask] = field(default_factory=dict)
    partially_cleared_at: Mapping[str, Array] = field(default_factory=dict)
    found_failed: Mapping[str, Array] = field(default_factory=dict)
    carried_hazards: Mapping[str, Array] = field(default_factory=dict)
    out_of_service: Mapping[str, Mask] = field(default_factory=dict)
    turned_switches: Mapping[str, Mask] = field(default_factory=dict)
    draws: Indices | None = None
    mission_time: float | None = None
    counts_test_duration: bool = False

    @classmethod
    def at_normal_levels(cls, factors: tuple[Factor, ...], time: Array, interval: Array) -> Self:
        """Build situations with every factor at its normal level, and nothing out of service."""
        typical = np.array([factor.typical_reading(0) for factor in factors])
        shape = (len(factors), len(time))
        readings = np.broadcast_to(typical[:, None], shape)
        return cls(factors, np.zeros(shape, int), readings, time, interval)

    def __len__(self) -> int:
        return len(self.time)

    def parameter_values(self, parameter: Parameter) -> Parameter:
        """Return a parameter's value in each situation (state of the plant).

        A number is returned as it is. An array of Monte Carlo samples is indexed by `self.draws`.
        """
        return parameter[self.draws] if isinstance(parameter, np.ndarray) else parameter

    def take(self, indices: Indices | slice) -> "Situations":
        """Return a new batch that holds the situations at the given indices."""
        selected: dict[str, Any] = {}
        for name, values in vars(self).items():
            if isinstance(values, np.ndarray):
                selected[name] = values[..., indices]
            elif values and isinstance(values, Mapping):
                selected[name] = {key: array[..., indices] for key, array in values.items()}
        return replace(self, **selected)

    def single(self, index: int) -> "Situations":
        """Return a batch that holds only the situation at the given index."""
        return self.take(np.array([index]))

    def repeat(self, count: int) -> "Situations":
        """Return a batch of `count` copies of the first situation."""
        return self.take(np.zeros(count, int))

    def only_units(self, *units: str) -> "Situations":
        """Return a copy that keeps ages, tests, outages and the like only for the ids in `units`.

        Later copies of the result are then quicker to make.
        """
        mappings: dict[str, Any] = {
            name: {unit: values[unit] for unit in units if unit in values} if values else values
            for name, values in vars(self).items()
            if isinstance(values, Mapping)
        }
        return replace(self, **mappings)

    def is_out(self, unit: str) -> bool:
        """Return whether a unit is out of service in the first situation of the batch."""
        return unit in self.out_of_service and bool(self.out_of_service[unit][0])

    def group_by_outages(self) -> Iterator[tuple["Situations", Indices]]:
        """Group the situations that have the same outages and the same values of house events.

        For each group, yield one example situation and the indices of all the group's situations.
        """
        states = [
            *self.out_of_service.values(),
            *self.turned_switches.values(),
            np.zeros(len(self), bool),
        ]
        _, firsts, pattern_of = np.unique(states, axis=1, return_index=True, return_inverse=True)
        for number, first_index in enumerate(firsts.tolist()):
            yield self.single(first_index), np.flatnonzero(pattern_of.ravel() == number)

    def with_all_in_service(self) -> "Situations":
        return replace(self, out_of_service={})

    def baseline(self) -> "Situations":
        """Return the same situations under normal conditions, for comparison.

        Every factor is at its normal level, both now and in the past. Everything is in service,
        nothing has been found failed, and each house event has its default value. The times, ages
        and proof tests do not change.
        """
        normal = Situations.at_normal_levels(self.factors, self.time, self.interval)
        return replace(
            self.with_all_in_service().without_past(),
            levels=normal.levels,
            readings=normal.readings,
            found_failed={},
            turned_switches={},
        )

    def without_past(self) -> "Situations":
        """Return the situations as if each factor had always been at its present level."""
        return replace(self, past_levels=None, past=replace(self.past, levels={}))

    def with_interval(self, interval: Array | float) -> "Situations":
        return replace(self, interval=np.broadcast_to(interval, len(self)))

    def after_running(self, units: Iterable[AgeingUnit], duration: Array) -> "Situations":
        """Return the situations after the plant has run for a further `duration`.

        The readings stay the same. The equipment in `units` grows older, and is not renewed.
        """
        ages = {unit.id: unit.age(self, after=duration) for unit in units}
        return replace(self, time=self.time + duration, stated_ages={**self.stated_ages, **ages})

    def with_level(self, factor: int, level: int, where: Mask | bool = True) -> "Situations":
        """Return a copy with one risk factor set to `level`, in the situations `where` selects.

        If the level changes, the factor's reading becomes the new level's typical reading.
        """
        levels, readings = self.levels.copy(), self.readings.copy()
        is_changed = (levels[factor] != level) & where
        levels[factor, is_changed] = level
        readings[factor, is_changed] = self.factors[factor].typical_reading(level)
        return replace(self, levels=levels, readings=readings)

    def with_age(
        self, events: Iterable[str], age: Array | float, where: Mask | bool = True
    ) -> "Situations":
        """Return the batch with the events' ages set, in the situations selected by `where`."""
        return replace(self, stated_ages=self._with_values(self.stated_ages, events, age, where))

    def with_tests_from(self, event: str, time: float, where: Mask) -> "Situations":
        """Return the batch with an event's proof tests shifted, so that one test falls at `time`.

        Only the situations selected by `where` change.
        """
        return replace(self, tested_at=self._with_values(self.tested_at, [event], time, where))

    def with_test_interval(self, event: str, interval: float, where: Mask) -> "Situations":
        intervals = self._with_values(self.test_intervals, [event], interval, where)
        return replace(self, test_intervals=intervals)

    def with_service(
        self, units: Iterable[str], *, out: bool, where: Mask | bool = True
    ) -> "Situations":
        """Return a copy with events or gates out of service, or back in service if `out` is false.

        Only the situations selected by `where` change.
        """
        states = dict(self.out_of_service)
        for unit in units:
            states[unit] = np.where(where, out, states.get(unit, np.zeros(len(self), bool)))
        return replace(self, out_of_service=states)

    def _with_values(
        self,
        values_by_event: Mapping[str, Array],
        events: Iterable[str],
        value: Array | float,
        where: Mask | bool,
    ) -> dict[str, Array]:
        """Copy `values_by_event`, setting each of `events` to `value` in the masked situations."""
        result, blank = dict(values_by_event), np.full(len(self), np.nan)
        for event in events:
            result[event] = np.where(where, value, result.get(event, blank))
        return result


def value_or_default(values_by_event: Mapping[str, Array], event: str, default: Array) -> Array:
    """Return `values_by_event[event]`, using `default` where it is missing or NaN."""
    if event not in values_by_event:
        return default
    return np.where(np.isnan(values_by_event[event]), default, values_by_event[event])
