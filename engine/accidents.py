"""An accident with its logic solved."""

from dataclasses import dataclass

from engine.arrays import Array, Indices
from engine.logic.solution import Quality, Solution
from engine.model import Accident


@dataclass(frozen=True, eq=False)
class SolvedAccident:
    """`rows` are where the events of its logic stand among the model's."""

    accident: Accident
    rows: Indices
    solution: Solution

    @property
    def id(self) -> str:
        return self.accident.id

    @property
    def name(self) -> str:
        return self.accident.name

    @property
    def quality(self) -> Quality:
        return self.solution.quality

    def probability(self, events: Array) -> Array:
        """From the probabilities of all the model's events × situations.

        Rankings and plans compare these values. Where the logic has no exact solution they
        cover only its most probable cut sets, but they are free of sampling noise.
        """
        return self.solution.diagram.probability(events[self.rows])
