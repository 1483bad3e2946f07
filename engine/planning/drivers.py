"""The main drivers of one accident's present risk."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.accidents import SolvedAccident
from engine.batch import Batch
from engine.cautions import form_saturates
from engine.events.event import Event
from engine.events.methods import Method
from engine.forecast import Forecaster
from engine.planning.actions import Action, Choices, bears_on, possible_actions
from engine.significance.events import sensitivity
from engine.situations import Situations

COUNT = 3
EVENTS_TRIED = 20
SMALLEST_SHARE = 0.01


@dataclass(frozen=True)
class Drivers:
    """`remedies` are the best few actions, each with the share of the risk that it alone removes.

    `largest` is the event with the largest share. `method` is the one that they were worked out by.
    """

    remedies: Mapping[Action, float]
    largest: tuple[Event, float] | None
    method: Method
    probability: float


def drivers(
    forecaster: Forecaster,
    accident: SolvedAccident,
    situation: Situations,
    named_out: Sequence[str],
) -> Drivers:
    model, own = forecaster.model, forecaster.only(accident)
    if form_saturates(own, situation):
        own = own.by("hazard")
    batch = Batch(model, situation, own.method)
    now = batch.figure(accident, "probability")[0]
    if not now:
        return Drivers({}, None, own.method, now)
    weights = sensitivity(accident, batch).fussell_vesely[:, 0]
    order = np.argsort(-weights, kind="stable")
    weighty = set(accident.rows[order[:EVENTS_TRIED]].tolist())

    def is_worth_trying(action: Action) -> bool:
        if action.kind in ("renew", "test"):
            single = action.id in model.event_index
            return single and not weighty.isdisjoint(model.with_causes(action.events))
        return bears_on(action, own) and (action.kind == "restore" or action.id in named_out)

    actions = list(filter(is_worth_trying, possible_actions(own, situation, named_out)))
    shares = 1 - Choices(own, situation, actions).one_by_one()[0] / now
    best: dict[str, tuple[Action, float]] = {}
    # What has gone wrong comes first. A renewal is also a test, so each unit gets one line.
    upkeep = [action.kind in ("renew", "test") for action in actions]
    for at in np.lexsort((-shares, upkeep)):
        if shares[at] >= SMALLEST_SHARE:
            best.setdefault(actions[at].id, (actions[at], float(shares[at])))
    remedies = sorted(list(best.values())[:COUNT], key=lambda remedy: -remedy[1])
    largest = (accident.events[order[0]], weights[order[0]]) if (weights > 0).any() else None
    return Drivers(dict(remedies), largest, own.method, now)
