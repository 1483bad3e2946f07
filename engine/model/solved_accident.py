"""An accident together with its solved logic, which is solved again when the logic changes.

Most outages change only an event's probability. But taking a gate out of service, or changing a
house event, forces a part of the logic to be true or false. A set of such forced states is called a
configuration. Each configuration is solved when it is first needed, and is then cached.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from engine.events.event import Event
from engine.factors.situations import Situations
from engine.logic.formula import Configuration, Formula
from engine.logic.solution import Quality, Solution
from engine.model.plant_model import Accident, Model
from engine.numerics.arrays import Indices, Mask

Solve = Callable[[Formula], Solution]


@dataclass(frozen=True, eq=False)
class SolvedAccident:
    """An accident together with the decision diagram and the cut sets of its logic.

    `event_indices` gives the model's index of each event in the logic. If
    `is_coherent_approximation` is true, the solution treats every NOT condition as satisfied, which
    can overestimate the risk. `solve` solves the logic again if an outage or a house event changes
    it.
    """

    accident: Accident
    model: Model
    event_indices: Indices
    solution: Solution
    is_coherent_approximation: bool
    solve: Solve
    _configured: dict[Configuration, "SolvedAccident"] = field(default_factory=dict)

    @property
    def id(self) -> str:
        return self.accident.id

    @property
    def name(self) -> str:
        return self.accident.name

    @property
    def quality(self) -> Quality:
        return self.solution.quality

    @cached_property
    def events(self) -> list[Event]:
        return [self.model.events[index] for index in self.event_indices.tolist()]

    @cached_property
    def is_time_dependent(self) -> bool:
        """Whether the accident depends on any initiator, repaired event or tested event.

        If so, its probability needs an integral over the forecast interval. Otherwise one
        evaluation of the logic at the end of the interval is enough.
        """
        return any(event.is_recurring for event in self.events)

    @cached_property
    def initiators(self) -> Mask:
        """A mask that says which of the accident's events are initiators."""
        return np.array([event.is_initiator for event in self.events], bool)

    @cached_property
    def lacks_initiator(self) -> bool:
        """Whether the accident has a cut set with no initiator."""
        return not self.solution.diagram.needs_one_of(self.initiators)

    @cached_property
    def can_persist(self) -> bool:
        """Whether the accident has a cut set with no initiator, and so can last for some time.

        The result is always false unless `is_time_dependent` is true.
        """
        return self.is_time_dependent and self.lacks_initiator

    def with_model(self, model: Model) -> "SolvedAccident":
        """Return the same solved accident, attached to another model.

        The two models must have the same events, but the events' parameters may differ.
        """
        return replace(self, model=model, _configured={})

    def configured_for(self, situation: Situations) -> "SolvedAccident":
        """Return the accident with a situation's outages and house events applied to its logic.

        If `situation` holds several situations, the first is used.
        """
        ((configured, _),) = self.configurations(situation.single(0))
        return configured

    def configurations(self, situations: Situations) -> Iterator[tuple["SolvedAccident", Indices]]:
        """Group the situations by the outages and house events that change the accident's logic.

        For each group, yield the accident with its logic solved for that group, and the indices of
        the group's situations.
        """
        outage_states = self._outage_states
        forced_states: list[tuple[str, bool]] = []
        masks: list[Mask] = []
        for name, is_out in situations.out_of_service.items():
            if name in outage_states:
                forced_states.append((name, outage_states[name]))
                masks.append(is_out)
        for name, is_turned in situations.turned_switches.items():
            if name in outage_states:
                forced_states.append((name, not self.model.switches[name]))
                masks.append(is_turned)
        if not masks:
            yield self, np.arange(len(situations))
            return
        patterns, pattern_of = np.unique(masks, axis=1, return_inverse=True)
        for number, pattern in enumerate(patterns.T):
            # The outages are applied last, so an outage overrides the position of a switch.
            states = dict(forced_states[index] for index in np.flatnonzero(pattern)[::-1])
            yield (
                self._in_configuration(frozenset(states.items())),
                np.flatnonzero(pattern_of.ravel() == number),
            )

    @cached_property
    def _outage_states(self) -> dict[str, bool]:
        """The ids of the gates and events whose outage changes the accident's logic.

        Each id maps to its value during an outage: True for failed, or False for unable to occur.
        """
        logic, coherent = self.accident.logic, self.accident.formula.coherent
        events, index = self.model.events, self.model.event_index
        states = {name: True for name in logic.names if name in logic.gates}
        flags = (events[index[name]] for name in logic.names if name in logic.flags)
        states |= {flag.id: flag.fails_out_of_service for flag in flags}
        for event in self.events:
            if event.id in logic.ccf_event_of and not event.fails_out_of_service:
                # The common-cause event must not be able to fail this member either.
                states[event.id] = False
            elif event.is_initiator and event.fails_out_of_service and not coherent:
                # Its cut sets then have no initiator, so a NOT may no longer be exact.
                states[event.id] = True
        return states

    def _in_configuration(self, configuration: Configuration) -> "SolvedAccident":
        if not configuration:
            return self
        if configuration not in self._configured:
            solved = solve_accident(self.model, self.accident, self.solve, configuration)
            self._configured[configuration] = solved
        return self._configured[configuration]


def solve_accident(
    model: Model, accident: Accident, solve: Solve, configuration: Configuration = frozenset()
) -> SolvedAccident:
    """Solve an accident's logic. `configuration` lists gates and events to force true or false.

    If NOT gates could make the computed accident frequency too low, the logic is solved again with
    every NOT condition treated as satisfied.
    """
    formula = accident.logic.formula(configuration) if configuration else accident.formula
    indices, solution = model.event_indices(accident), solve(formula)
    would_cancel = _frequencies_would_cancel(solution, [model.events[index] for index in indices])
    if would_cancel:
        solution = solve(solution.coherent_formula())
    return SolvedAccident(accident, model, indices, solution, would_cancel, solve)


def _frequencies_would_cancel(solution: Solution, events: list[Event]) -> bool:
    """Return whether NOT gates could make the computed accident frequency too low.

    When an event under a NOT fails, the top gate can change from true to false. Vesely's formula
    for the frequency counts each such change as minus one accident. This problem does not arise if
    every cut set contains an initiating event.
    """
    formula = solution.formula
    if formula.coherent or not any(event.is_recurring for event in events):
        return False
    if solution.diagram.needs_one_of(np.array([event.is_initiator for event in events])):
        return False
    has_repaired_or_tested = any(event.is_recurring and not event.is_initiator for event in events)
    return has_repaired_or_tested or any(
        events[index].is_initiator for index in formula.negated_events
    )
