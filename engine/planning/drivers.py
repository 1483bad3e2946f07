"""Finds what contributes most to one accident's present risk, and which actions would help most."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.events.event import Event
from engine.events.methods import Method
from engine.forecast.batch import Batch
from engine.forecast.forecaster import Forecaster
from engine.forecast.limitations import published_form_saturates
from engine.model.solved_accident import SolvedAccident
from engine.numerics.arrays import Array
from engine.planning.actions import Action, ActionEvaluator, affects_accidents, possible_actions
from engine.significance.events import sensitivity
from engine.state.snapshot import Snapshot
from engine.state.transitions import Transition

MAX_REMEDIES = 3
MAX_EVENTS_TRIED = 20
MIN_SHARE, MIN_PRIORITY_SHARE, RENEWAL_DISCOUNT = 0.01, 0.1, 0.8


@dataclass(frozen=True)
class Drivers:
    """The main causes of one accident's present risk, and the best remedies.

    `remedies` maps each of the best few actions to the share of the risk that it alone removes.
    `main_event` is the event with the highest Fussell-Vesely importance, with that value. `method`
    is the calculation method that was used.
    """

    remedies: Mapping[Action, float]
    main_event: tuple[Event, float] | None
    method: Method
    probability: float
    switch_shares: Mapping[str, float]


def find_drivers(
    forecaster: Forecaster,
    accident: SolvedAccident,
    snapshot: Snapshot,
    named_out: Sequence[str],
) -> Drivers:
    """Return the main causes of an accident's present risk, and the few actions that help most.

    For speed, renewals and tests are tried only for the most important events. A whole group is
    renewed only if tests miss a part of its common-cause failures, which nothing less can clear. A
    return to service is tried only for the ids in `named_out`.
    """
    model = forecaster.model
    one_accident = forecaster.with_accidents(accident)
    situation = snapshot.situation
    if published_form_saturates(one_accident, situation):
        one_accident = one_accident.with_method("hazard")
    batch = Batch(model, situation, one_accident.method)
    now = batch.measure(accident, "probability")[0]
    if not now:
        return Drivers({}, None, one_accident.method, now, {})
    importance = sensitivity(accident, batch).fussell_vesely[:, 0]
    order = np.argsort(-importance, kind="stable")
    important = set(accident.event_indices[order[:MAX_EVENTS_TRIED]].tolist())

    needing_renewal = {
        group.id
        for group in model.groups
        if group.ccf_event is not None and model.events[group.ccf_event].coverage.never_found
    }

    def is_worth_trying(action: Action) -> bool:
        if action.kind in ("renew", "test"):
            affected = model.with_ccf_events(action.events)
            is_tried = action.id in model.event_index or action.id in needing_renewal
            return is_tried and not important.isdisjoint(affected)
        return affects_accidents(action, one_accident) and (
            action.kind == "restore" or action.id in named_out
        )

    actions = list(filter(is_worth_trying, possible_actions(one_accident, situation, named_out)))
    shares = ActionEvaluator(one_accident, snapshot, actions).risk_reductions()[0] / now
    remedies = _best_remedies(dict(zip(actions, shares.tolist(), strict=True)))
    main_event = (
        (accident.events[order[0]], importance[order[0]]) if (importance > 0).any() else None
    )
    return Drivers(
        remedies,
        main_event,
        one_accident.method,
        now,
        shares_of_switches(one_accident, snapshot, np.ones(1)),
    )


def _best_remedies(shares: dict[Action, float]) -> dict[Action, float]:
    """Select the few actions to recommend, given the share of the risk that each removes.

    Restoring a factor or returning a unit to service has priority if it removes a large share. Each
    unit gets at most one action. When actions compete, a renewal's share is multiplied by
    RENEWAL_DISCOUNT, which favours a proof test. The result has the largest share first.
    """

    def priority(action: Action) -> tuple[bool, float]:
        has_priority = action.kind in ("restore", "return") and shares[action] >= MIN_PRIORITY_SHARE
        return has_priority, shares[action] * (RENEWAL_DISCOUNT if action.kind == "renew" else 1)

    best: dict[str, Action] = {}
    for action in sorted(shares, key=priority, reverse=True):
        if shares[action] >= MIN_SHARE:
            best.setdefault(action.id, action)
    chosen = sorted(list(best.values())[:MAX_REMEDIES], key=shares.__getitem__, reverse=True)
    return {action: shares[action] for action in chosen}


def shares_of_switches(
    forecaster: Forecaster, snapshot: Snapshot, weights: Array
) -> dict[str, float]:
    """Return the share of the risk removed by resetting a changed house event to its default.

    Shares below MIN_SHARE are left out. A plan never includes such a reset, because a house event
    may represent something that nobody can change, such as the season.
    """
    switches = [
        switch for switch, turned in snapshot.situation.turned_switches.items() if turned[0]
    ]
    if not switches:
        return {}
    cases = np.arange(len(switches) + 1)
    back = [
        (Transition("reading", switch), cases == case) for case, switch in enumerate(switches, 1)
    ]
    now, *risks_after = weights @ forecaster.probability(
        snapshot.situations_after(back, len(cases))
    )
    shares = {
        switch: 1 - risk / (now or 1) for switch, risk in zip(switches, risks_after, strict=True)
    }
    return {switch: share for switch, share in shares.items() if now and share >= MIN_SHARE}
