"""What may stand behind a high number: the published form saturating, or an outage alone."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Indices
from engine.forecast import Forecaster
from engine.model import Model
from engine.situations import Situations


@dataclass(frozen=True)
class Saturation:
    event: str
    factor: str
    columns: Indices


@dataclass(frozen=True)
class Certainty:
    accident: str
    columns: Indices


def saturations(model: Model, situations: Situations) -> list[Saturation]:
    """Each event and factor whose published mono-influence reaches 1, and where."""
    return [
        Saturation(event.id, model.factors[factor].id, np.flatnonzero(where))
        for event in model.events
        for factor, where in event.saturation(situations).items()
    ]


def certainties(forecaster: Forecaster, situations: Situations) -> list[Certainty]:
    """Where being out of service is enough, whatever the other events do."""
    if not situations.out_of_service:
        return []
    model, found = forecaster.model, []
    events = np.array([model.event_index[event] for event in situations.out_of_service])
    states = np.array(list(situations.out_of_service.values()))
    patterns, pattern_of = np.unique(states, axis=1, return_inverse=True)
    for number, pattern in enumerate(patterns.T):
        known = {index: model.events[index].fails_out_of_service for index in events[pattern]}
        if known:
            columns = np.flatnonzero(pattern_of.ravel() == number)
            found += [Certainty(accident, columns) for accident in forecaster.certain_given(known)]
    return found
