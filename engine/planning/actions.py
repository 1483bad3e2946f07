"""The actions open to a planner in one situation, and the forecast after any set of them."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from engine.arrays import Array, Mask
from engine.forecast import VALUES_PER_CHUNK, Forecaster
from engine.model import Model
from engine.situations import Situations


@dataclass(frozen=True)
class Action:
    """`events` are those whose probability it can change."""

    kind: Literal["restore", "renew", "return"]
    id: str
    name: str
    cost: float
    events: tuple[int, ...]
    factor: int = -1


def possible_actions(model: Model, situation: Situations, named_out: Iterable[str]) -> list[Action]:
    actions = []
    for index, factor in enumerate(model.factors):
        if situation.levels[index, 0]:
            moved = tuple(i for i, event in enumerate(model.events) if index in event.factors)
            actions.append(Action("restore", factor.id, factor.name, factor.cost, moved, index))
    units = {e.id: (e.name, e.cost) for e in model.events} | {
        g.id: (g.name, g.cost) for g in model.groups
    }
    out = [event for event in situation.out_of_service if situation.is_out(event)]
    for unit in dict.fromkeys([*named_out, *out]):
        actions.append(Action("return", unit, *units[unit], model.members[unit]))
    aged = {i for i, event in enumerate(model.events) if event.age(situation)[0] > 0}
    for unit, members in model.members.items():
        if worn := tuple(index for index in members if index in aged):
            actions.append(Action("renew", unit, *units[unit], worn))
    return actions


def after(model: Model, situation: Situations, actions: Sequence[Action], sets: Mask) -> Situations:
    """The situation after each set. `sets` is actions × sets."""
    trials = situation.repeat(sets.shape[1])
    for position in np.flatnonzero(sets.any(axis=1)).tolist():
        action, where = actions[position], sets[position]
        events = [model.events[index].id for index in action.events]
        if action.kind == "restore":
            trials = trials.with_level(action.factor, 0, where)
        elif action.kind == "renew":
            trials = trials.with_age(events, 0.0, where)
        else:
            trials = trials.with_service(events, out=False, where=where)
    return trials


@dataclass(frozen=True)
class Choices:
    """Gains do not add up, so every set of actions is judged by forecasting it."""

    forecaster: Forecaster
    situation: Situations
    actions: Sequence[Action]

    @cached_property
    def costs(self) -> Array:
        return np.array([action.cost for action in self.actions])

    @cached_property
    def _events_now(self) -> Array:
        return self.forecaster.events(self.situation)

    def probability(self, sets: Mask) -> Array:
        """Accidents × sets."""
        return np.hstack(
            [self._forecast(self.actions, sets[:, part]) for part in self._parts(sets.shape[1])]
        )

    def one_by_one(self) -> Array:
        """Accidents × actions: the probability after each alone."""
        groups = (self.actions[part] for part in self._parts(len(self.actions)))
        return np.hstack([self._forecast(some, np.eye(len(some), dtype=bool)) for some in groups])

    def _parts(self, count: int) -> Iterator[slice]:
        size = max(VALUES_PER_CHUNK // max(len(self._events_now), 1), 64)
        return (slice(start, start + size) for start in range(0, max(count, 1), size))

    def _forecast(self, actions: Sequence[Action], sets: Mask) -> Array:
        model, method = self.forecaster.model, self.forecaster.method
        trials = after(model, self.situation, actions, sets)
        events = np.repeat(self._events_now, sets.shape[1], axis=1)
        taken = itertools.compress(actions, sets.sum(axis=1))
        for index in {index for action in taken for index in action.events}:
            events[index] = model.events[index].probability(trials, method)
        return self.forecaster.from_diagrams(events)


def event_changes(choices: Choices, events: Iterable[int]) -> tuple[Mask, Mask]:
    """Which actions can lower, and which can raise, the probability of one of those events.

    An action may tell only along with others: a renewal, say, of a unit that is out of service.
    """
    model, method, wanted = choices.forecaster.model, choices.forecaster.method, set(events)
    touching: dict[int, list[int]] = {}
    for position, action in enumerate(choices.actions):
        for index in wanted.intersection(action.events):
            touching.setdefault(index, []).append(position)
    lowers, raises = np.zeros((2, len(choices.actions)), bool)
    for index, positions in touching.items():
        actions = [replace(choices.actions[position], events=(index,)) for position in positions]
        kinds, event = np.array([action.kind for action in actions]), model.events[index]
        own, situation = np.eye(len(actions), dtype=bool), choices.situation.only(event.id)
        companies = {
            "no other action": np.zeros(len(actions), bool),
            "the returns": kinds == "return",
            "all but the renewals": kinds != "renew",
            "every other action": np.ones(len(actions), bool),
        }
        for company in companies.values():
            without, with_it = (
                event.probability(after(model, situation, actions, sets), method)
                for sets in (company[:, None] & ~own, company[:, None] | own)
            )
            lowers[positions] |= with_it < without * (1 - 1e-12)
            raises[positions] |= with_it > without * (1 + 1e-12)
    return lowers, raises
