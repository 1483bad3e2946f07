"""The actions open to a planner in one situation, and the forecast after any set of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

import numpy as np

from engine.arrays import Array, Mask
from engine.forecast import Forecaster
from engine.model import Model
from engine.planning.changes import Changes, EventChange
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
    if not forecaster.used.isdisjoint(forecaster.model.with_causes(action.events)):
        return True
    if action.kind != "return":
        return False
    # The logic names gates too, and events that are folded out of it while they are in service.
    ids = set(forecaster.model.ids(action.id))
    return any(not ids.isdisjoint(own.accident.logic.names) for own in forecaster.accidents)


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


def _taken(
    model: Model, action: Action, situations: Situations, indices: Sequence[int], where: Mask | bool
) -> Situations:
    """With the action taken on those of its events."""
    if action.kind == "restore":
        return situations.restored(action.factor, where)
    events = [model.events[index] for index in indices]
    ids = [event.id for event in events]
    if action.kind == "return":
        return situations.with_service(ids or [action.id], out=False, where=where)
    if action.kind == "renew":
        situations = situations.with_age(ids, 0.0, where)
    if tested := [event.id for event in events if event.test_cost is not None]:
        return situations.with_test(tested, situations.time, where)
    return situations


def after(model: Model, situation: Situations, actions: Sequence[Action]) -> Situations:
    """The situation after them all."""
    # Each step copies what the situation states, so all renewals are one step, and all tests.
    alike: dict[Action, list[int]] = {}
    for action in actions:
        step = Action(action.kind, "", "", 0.0, ()) if action.kind in ("renew", "test") else action
        alike.setdefault(step, []).extend(action.events)
    for step, events in alike.items():
        situation = _taken(model, step, situation, events, where=True)
    return situation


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
    def _changes(self) -> Changes:
        model = self.forecaster.model
        changes = [
            EventChange(action.events, partial(_taken, model, action), action.kind == "return")
            for action in self.actions
        ]
        return Changes(self.forecaster, self.situation, changes)

    def probability(self, sets: Mask) -> Array:
        """Accidents × sets, from actions × sets."""
        return self._changes.together(sets)

    def gains(self) -> Array:
        """Accidents × actions: the probability that each alone removes."""
        now, left = self._changes.each_alone()
        return now - left

    def cost(self, sets: Mask) -> Array:
        # A product of matrices would first make a copy of the sets, eight times their size.
        return np.asarray(np.einsum("i,ij->j", self.costs, sets))
