"""The main drivers of one accident's present risk."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.accidents import SolvedAccident
from engine.events.event import Event
from engine.forecast import Forecaster
from engine.planning.actions import Action, Choices, possible_actions
from engine.significance.events import sensitivity
from engine.situations import Situations

COUNT = 3
SMALLEST_SHARE = 0.01


@dataclass(frozen=True)
class Driver:
    """The share of the risk that an action would remove, or that an event accounts for."""

    cause: Action | Event
    share: float


def drivers(
    forecaster: Forecaster,
    accident: SolvedAccident,
    situation: Situations,
    named_out: Sequence[str],
) -> list[Driver]:
    """What an operator can change comes first. The weightiest events make up the three."""
    model, found = forecaster.model, sensitivity(accident, forecaster.events(situation))
    if not found.probability[0]:
        return []
    actions = [
        action
        for action in possible_actions(model, situation, named_out)
        if action.kind == "restore" or (action.kind == "return" and action.id in named_out)
    ]
    left = Choices(forecaster.only(accident), situation, actions).one_by_one()[0]
    shares = 1 - left / found.probability[0]
    ranked = [Driver(actions[at], shares[at]) for at in np.argsort(-shares, kind="stable")]
    weights = found.fussell_vesely[:, 0]
    for local in np.argsort(-weights, kind="stable")[: 2 * COUNT]:
        event = model.events[accident.rows[local]]
        if not situation.is_out(event.id):
            ranked.append(Driver(event, weights[local]))
    return [driver for driver in ranked if driver.share >= SMALLEST_SHARE][:COUNT]
