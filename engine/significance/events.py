"""An event's significance in an accident."""

from dataclasses import dataclass

import numpy as np

from engine.accidents import SolvedAccident
from engine.arrays import Array, ratio
from engine.forecast import VALUES_PER_CHUNK
from engine.logic.diagram import Diagram

CANCELLED = 1e-5


@dataclass(frozen=True)
class Sensitivity:
    """Q for each situation and, for events × situations, how Q answers to each event."""

    probability: Array
    events: Array
    birnbaum: Array
    if_failed: Array
    if_perfect: Array

    @property
    def fussell_vesely(self) -> Array:
        """(Q − Q(p=0))/Q, and 0 where there is no risk to share."""
        return np.minimum(ratio(self.events * self.birnbaum, self.probability, 0.0), 1.0)

    @property
    def achievement_worth(self) -> Array:
        return ratio(self.if_failed, self.probability, 1.0)

    @property
    def reduction_worth(self) -> Array:
        return ratio(self.probability, self.if_perfect, 1.0)


def sensitivity(accident: SolvedAccident, all_events: Array) -> Sensitivity:
    """Q is linear in each probability, so one pass for the slopes gives both of its ends."""
    diagram, events = accident.solution.diagram, all_events[accident.rows]
    probability, slopes = diagram.birnbaum(events)
    ends = []
    for state in (1.0, 0.0):
        end = probability + (state - events) * slopes
        # Where the subtraction has left few digits, as when Q(p=0) is 0, evaluate that end itself.
        event, situation = np.nonzero(end < CANCELLED * probability)
        size = max(VALUES_PER_CHUNK // max(len(events), 1), 1)
        for start in range(0, len(event), size):
            rows, columns = event[start : start + size], situation[start : start + size]
            trials = events[:, columns]
            trials[rows, np.arange(len(rows))] = state
            end[rows, columns] = diagram.probability(trials)
        ends.append(np.clip(end, 0.0, 1.0))
    return Sensitivity(probability, events, slopes, *ends)


def structural(diagram: Diagram) -> Array:
    """Birnbaum's measure with every probability at ½."""
    return diagram.birnbaum(np.full((diagram.event_count, 1), 0.5))[1][:, 0]
