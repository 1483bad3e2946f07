"""The actions open to a planner in one situation, and the forecast after any set of them."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from engine.arrays import Array, Mask
from engine.forecast import VALUES_PER_CHUNK, Forecaster
from engine.model import Model
from engine.situations import Situations


@dataclass(frozen=True)
class Action:
    """`events` are those that it acts on. A gate that is returned to service has none."""

    kind: Literal["restore", "renew", "return", "test"]
    id: str
    name: str
    cost: float
    events: tuple[int, ...]
    factor: int = -1


def possible_actions(
    forecaster: Forecaster, situation: Situations, named_out: Iterable[str]
) -> list[Action]:
    """Only what a person can do, and no renewal of what a new unit would not improve on."""
    model, events, actions = forecaster.model, forecaster.model.events, []
    for index, factor in enumerate(model.factors):
        if situation.levels[index, 0] and factor.controllable:
            moved = tuple(i for i, event in enumerate(events) if index in event.factors)
            actions.append(Action("restore", factor.id, factor.name, factor.cost, moved, index))
    units = {gate: (name, 1.0) for gate, name in model.gates.items()}
    units |= {unit.id: (unit.name, unit.cost) for unit in model.units.values()}
    out = [unit for unit in situation.out_of_service if situation.is_out(unit)]
    for unit in dict.fromkeys([*named_out, *out]):
        actions.append(Action("return", unit, *units[unit], model.members.get(unit, ())))
    worn = {index for index, event in enumerate(events) if event.gains_by_renewal(situation)}
    for unit, members in model.members.items():
        if not worn.isdisjoint(members):
            aged = (index for index in members if events[index].ages)
            real = tuple(i for i in aged if events[i].ageing_is_real(forecaster.method))
            actions.append(Action("renew", unit, *units[unit], real))
    for index, event in enumerate(events):
        if event.test_cost is not None and event.cycles(situation)[0].since[0] > 0:
            actions.append(Action("test", event.id, event.name, event.test_cost, (index,)))
    return actions


def bears_on(action: Action, forecaster: Forecaster) -> bool:
    if action.kind == "return" and not action.events:
        return any(action.id in solved.accident.logic.names for solved in forecaster.accidents)
    return not forecaster.used.isdisjoint(forecaster.model.with_causes(action.events))


def may_help(action: Action, forecaster: Forecaster, situation: Situations) -> bool:
    """Alone or along with others. It is told from the model, so that no set is overlooked."""
    events = [forecaster.model.events[index] for index in action.events]
    if action.kind == "restore":
        level = situation.levels[action.factor, 0]
        effects = [e for event in events for e in event.effects if e.factor == action.factor]
        moves = any(effect.values[level] != effect.values[0] for effect in effects)
        return moves or any(event.conditions for event in events)
    if action.kind == "return" and events and not any(e.fails_out_of_service for e in events):
        # It makes them more likely, which only a NOT can turn to good.
        return not all(solved.accident.formula.coherent for solved in forecaster.accidents)
    return True


def after(model: Model, situation: Situations, actions: Sequence[Action], sets: Mask) -> Situations:
    """The situation after each set. `sets` is actions × sets."""
    trials = situation.repeat(sets.shape[1])
    for position in np.flatnonzero(sets.any(axis=1)).tolist():
        action, where = actions[position], sets[position]
        events = [model.events[index] for index in action.events]
        if action.kind == "restore":
            trials = trials.restored(action.factor, where)
        elif action.kind == "return":
            trials = trials.with_service(model.ids(action.id), out=False, where=where)
        else:
            if action.kind == "renew":
                trials = trials.with_age([event.id for event in events], 0.0, where)
            if tested := [event.id for event in events if event.test_cost is not None]:
                trials = trials.with_test(tested, trials.time, where)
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
        if all(accident.is_timed for accident in self.forecaster.accidents):
            return self.forecaster.probability(trials)
        # A set changes few events, so the others are not worked out again.
        events = np.repeat(self._events_now, sets.shape[1], axis=1)
        taken = itertools.compress(actions, sets.sum(axis=1))
        for index in model.with_causes({index for action in taken for index in action.events}):
            events[index] = model.events[index].probability(trials, method)
        return self.forecaster.probability(trials, events)
