"""The actions that a planner can take in one situation, and the forecast after any set of them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np

from engine.factors.situations import Situations
from engine.forecast.forecaster import Forecaster
from engine.model.plant_model import Model
from engine.numerics.arrays import Array, Indices, Mask
from engine.planning.changes import ChangeEvaluator, EventChange
from engine.state.snapshot import Snapshot
from engine.state.transitions import EVERY_REF, Transition
from engine.timing.quadrature import unit_ids


@dataclass(frozen=True)
class Action:
    """Something that a person can do to lower the risk.

    An action restores a factor to its normal level, renews a unit, returns a unit to service, or
    tests a unit. `events` are the indices of the events that it affects, and are empty when a gate
    is returned to service. `factor` is the index of the factor that is restored.
    """

    kind: Literal["restore", "renew", "return", "test"]
    id: str
    name: str
    cost: float
    events: tuple[int, ...]
    factor: int = -1


def possible_actions(
    forecaster: Forecaster, situation: Situations, named_out: Iterable[str]
) -> list[Action]:
    """List the actions that a person can take in the situation.

    A renewal is listed only if a new unit would be less likely to fail, and a test only if it can
    find a failure. `named_out` holds the ids given as out of service. A group among them can be
    returned to service by one action.
    """
    model, events, actions = forecaster.model, forecaster.model.events, []
    for index, factor in enumerate(model.factors):
        if situation.levels[index, 0] and factor.controllable:
            affected = tuple(i for i, event in enumerate(events) if index in event.factors)
            actions.append(Action("restore", factor.id, factor.name, factor.cost, affected, index))
    units = {gate: (name, 1.0) for gate, name in model.gates.items()}
    units |= {unit.id: (unit.name, unit.cost) for unit in model.units.values()}
    out = [unit for unit in situation.out_of_service if situation.is_out(unit)]
    for unit in dict.fromkeys([*named_out, *out]):
        actions.append(Action("return", unit, *units[unit], model.unit_events.get(unit, ())))
    # The common-cause failures that no test finds are cleared only by renewing every member.
    untested = (model.ccf_members[i] for i in model.ccf_members if events[i].coverage.never_found)
    worn = {
        index for members in untested for index in members if events[index].age(situation)[0] > 0
    }
    worn |= {index for index, event in enumerate(events) if event.improves_with_renewal(situation)}
    for unit, members in model.unit_events.items():
        if not worn.isdisjoint(members):
            actions.append(Action("renew", unit, *units[unit], members))
    ccf_events = (events[ccf_event] for ccf_event in model.ccf_members)
    suspects = {
        unit
        for ccf_event in ccf_events
        for unit in ccf_event.failed_and_suspect_members(situation)[1]
    }
    for index, event in enumerate(events):
        is_untested = event.test_period and event.test_cycles(situation)[0].since_cleared[0] > 0
        finds_failures = event.coverage.proof > 0 and event.coverage.diagnostic < 1
        if (is_untested or event.id in suspects) and finds_failures:
            cost = 1.0 if event.test_cost is None else event.test_cost
            actions.append(Action("test", event.id, event.name, cost, (index,)))
    return actions


def _returns_by_renewal(action: Action, model: Model, situation: Situations) -> bool:
    """Return whether the action renews a unit that is out of service, and so ends its outage."""
    return action.kind == "renew" and any(map(situation.is_out, model.event_ids(action.id)))


def affects_accidents(action: Action, forecaster: Forecaster) -> bool:
    """Return whether the action concerns an event or a gate that is part of some accident."""
    if not forecaster.used_event_indices.isdisjoint(
        forecaster.model.with_ccf_events(action.events)
    ):
        return True
    if action.kind != "return":
        return False
    # The logic's names also include gates, and events that are replaced by constants while they are
    # in service.
    ids = set(forecaster.model.event_ids(action.id))
    return any(not ids.isdisjoint(solved.accident.logic.names) for solved in forecaster.accidents)


def may_help(action: Action, forecaster: Forecaster, situation: Situations) -> bool:
    """Return whether the action could lower the risk, either alone or together with other actions.

    The answer comes from the model's structure and not from a forecast, so an action that helps
    only in combination is not missed.
    """
    events = [forecaster.model.events[index] for index in action.events]
    if action.kind == "restore":
        level = situation.levels[action.factor, 0]
        effects = [e for event in events for e in event.effects if e.factor == action.factor]
        has_effect = any(effect.values[level] != effect.values[0] for effect in effects)
        return has_effect or any(event.conditions for event in events)
    if action.kind == "return" and events and not any(e.fails_out_of_service for e in events):
        # Returning these units makes their events more likely, which can lower the risk only if the
        # logic has a NOT.
        return not all(solved.accident.formula.coherent for solved in forecaster.accidents)
    return True


def transitions_of(model: Model, action: Action, indices: Sequence[int]) -> list[Transition]:
    """Return the changes that an action makes to the plant's state.

    A renewal, a test or a return to service of events is applied only to those at `indices`.
    """
    if action.kind == "restore":
        return [
            Transition("reading", action.id, value=model.factors[action.factor].typical_reading(0))
        ]
    ids = [model.events[index].id for index in indices]
    if action.kind == "return":
        return [Transition("back", unit, ref=EVERY_REF) for unit in ids or [action.id]]
    return [Transition("renewed" if action.kind == "renew" else "tested", unit) for unit in ids]


def situation_after(snapshot: Snapshot, actions: Sequence[Action]) -> Situations:
    """Return the plant's situation after all the given actions have been taken."""
    model, always = snapshot.history.model, np.ones(1, bool)
    transitions = (
        change for action in actions for change in transitions_of(model, action, action.events)
    )
    return snapshot.situations_after([(transition, always) for transition in transitions], 1)


def narrowed(snapshot: Snapshot, forecaster: Forecaster) -> Snapshot:
    """Return the snapshot without the ages and tests of units that the accidents do not use.

    The work for one accident then does not grow with the size of the plant.
    """
    situation = snapshot.situation
    needed = (
        *unit_ids(forecaster.used_events),
        *situation.out_of_service,
        *situation.turned_switches,
    )
    return replace(snapshot, situation=situation.only_units(*needed))


@dataclass(frozen=True)
class ActionEvaluator:
    """A calculator of the accidents' probabilities after any set of the `actions`.

    The risk reductions of separate actions do not add up, so each set needs its own forecast.
    """

    forecaster: Forecaster
    snapshot: Snapshot
    actions: Sequence[Action]

    @cached_property
    def costs(self) -> Array:
        return np.array([action.cost for action in self.actions])

    @cached_property
    def _changes(self) -> ChangeEvaluator:
        model, situation = self.forecaster.model, self.snapshot.situation
        changes = [
            EventChange(
                action.events,
                partial(transitions_of, model, action),
                action.kind == "return" or _returns_by_renewal(action, model, situation),
            )
            for action in self.actions
        ]
        return ChangeEvaluator(self.forecaster, situation, changes, self.snapshot.situations_after)

    def independent_parts(self) -> Iterator[tuple["ActionEvaluator", Indices, Indices]]:
        """Split the accidents into the smallest groups that have no action in common.

        For each group, yield its evaluator and the indices of its accidents and of its actions.
        """
        accidents, links = self.forecaster.accidents, []
        for accident in accidents:
            scope = self.forecaster.with_accidents(accident)
            links.append([affects_accidents(action, scope) for action in self.actions])
        is_affected, is_left = np.array(links), np.ones(len(accidents), bool)
        while is_left.any():
            members = np.flatnonzero(is_left)[:1]
            while is_left[members].any():
                is_left[members] = False
                actions = np.flatnonzero(is_affected[members].any(axis=0))
                members = np.union1d(members, np.flatnonzero(is_affected[:, actions].any(axis=1)))
            scope = self.forecaster.with_accidents(*(accidents[i] for i in members))
            own_actions = [self.actions[i] for i in actions.tolist()]
            part = ActionEvaluator(scope, narrowed(self.snapshot, scope), own_actions)
            yield part, members, actions

    def probability(self, sets: Mask) -> Array:
        """Return each accident's probability after each set of actions, as accidents × sets.

        `sets` is a mask of actions × sets.
        """
        return self._changes.evaluate_sets(sets)

    def risk_reductions(self) -> Array:
        """Return how much each action alone lowers the probabilities, as accidents × actions."""
        now, after = self._changes.evaluate_each()
        return now - after

    def cost(self, sets: Mask) -> Array:
        """Return the total cost of each set of actions. `sets` is a mask of actions × sets."""
        # A matrix product would first copy the mask as floats, in eight times the memory.
        return np.asarray(np.einsum("i,ij->j", self.costs, sets))
