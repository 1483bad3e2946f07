"""Solves the logic of each accident once, within a time limit, and caches the solutions.

To solve a formula is to compile it into a decision diagram. If that takes too long or needs too
many nodes, the formula gets an approximate solution. All the accidents share one time limit.

A flag is an event whose probability is exactly 0 or 1. If the logic is too large to solve quickly,
the flags are replaced by constants, which makes the logic smaller.
"""

import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from engine.factors.situations import Situations
from engine.logic.compiler import MAX_NODES
from engine.logic.cut_sets import most_probable
from engine.logic.formula import Conjunction, Formula
from engine.logic.solution import Solution, approximate, solve_exactly
from engine.model.plant_model import Accident, Model
from engine.model.solved_accident import SolvedAccident, solve_accident
from engine.numerics.arrays import Array
from kb.building.packed_diagrams import cache_key, pack, unpack
from kb.common import limits

MANY_FLAGS, MAX_NODES_WITH_MANY_FLAGS = 20, 30_000
MAX_GATE_NODES = 100_000
EXPIRED_DEADLINE = 0.0
"""A deadline that has already passed. With it, the solver tries only diagrams of moderate size."""


class _TooSlowError(Exception):
    pass


class Solver:
    """A thread-safe cache that solves a model's logic when the solutions are first needed.

    `stored` holds the solutions from the knowledge base. With `retry_timeouts`, a formula is solved
    again if its stored solution is only approximate because time ran out.
    """

    def __init__(
        self, model: Model, stored: Mapping[str, bytes], *, retry_timeouts: bool = False
    ) -> None:
        self._model, self._stored, self._retry_timeouts = model, stored, retry_timeouts
        self._lock = threading.RLock()
        self._solutions: dict[tuple[str, tuple[str, ...]], Solution] = {}
        self._modules: dict[str, Solution] = {}
        self._outcomes: tuple[SolvedAccident, ...] | None = None

    @property
    def accidents(self) -> tuple[SolvedAccident, ...]:
        return self._solved[: len(self._model.accidents)]

    @property
    def safe_outcomes(self) -> tuple[SolvedAccident, ...]:
        return self._solved[len(self._model.accidents) :]

    @property
    def _solved(self) -> tuple[SolvedAccident, ...]:
        # This check needs no lock, so a reader does not wait while another thread solves a formula.
        if self._outcomes is not None:
            return self._outcomes
        with self._lock:
            if self._outcomes is None:
                outcomes = self._fold_flags_if_needed(
                    self._model.accidents + self._model.safe_outcomes
                )
                self._solve_within_time_limit([outcome.formula for outcome in outcomes])
                self._outcomes = tuple(
                    solve_accident(self._model, outcome, self.solve) for outcome in outcomes
                )
            return self._outcomes

    def solve_gate(
        self, accident: Accident, gate: str, situation: Situations
    ) -> SolvedAccident | None:
        """Solve one gate of the accident's fault tree as if that gate were an accident itself.

        The gate is solved as modelled, and again with the outages and house events of `situation`.
        Return None if either has no quick, exact solution.
        """

        def solve_quickly(formula: Formula) -> Solution:
            with self._lock:
                if solution := self._try_exact(formula, EXPIRED_DEADLINE, MAX_GATE_NODES):
                    return solution
            raise _TooSlowError

        gate_accident = Accident(gate, replace(accident.logic, conjunctions=[Conjunction((gate,))]))
        try:
            solved = solve_accident(self._model, gate_accident, solve_quickly)
            solved.configured_for(situation)
        except _TooSlowError:
            return None
        return solved

    def _fold_flags_if_needed(self, accidents: Sequence[Accident]) -> Sequence[Accident]:
        """Treat events of probability 0 or 1 as constants, if solving is slow otherwise."""
        flags = self._model.flags
        if not flags:
            return accidents
        # Fold all accidents or none, or the plant's ranking would miss part of a flag's effect.
        folded = [
            replace(accident, logic=replace(accident.logic, flags=flags)) for accident in accidents
        ]
        if self._stored and all(self._cached(accident.formula) for accident in folded):
            return folded
        nodes_left = MAX_NODES_WITH_MANY_FLAGS if len(flags) >= MANY_FLAGS else MAX_NODES
        for accident in accidents:
            if nodes_left <= 0:
                return folded
            if not (solution := self._try_exact(accident.formula, EXPIRED_DEADLINE, nodes_left)):
                return folded
            nodes_left -= len(solution.diagram.selector)
        return accidents

    def _solve_within_time_limit(self, formulas: Sequence[Formula]) -> None:
        """Solve the easy formulas first, and then the hard ones within one shared time limit.

        Each hard formula gets an equal share of the time that is left.
        """
        hard = formulas
        if len(formulas) > 1:
            hard = [
                formula for formula in formulas if not self._try_exact(formula, EXPIRED_DEADLINE)
            ]
        seconds_left = float(limits.MAX_SOLVING_SECONDS)
        for index, formula in enumerate(hard):
            start, share = time.monotonic(), seconds_left / (len(hard) - index)
            self.solve(formula, share)
            seconds_left -= min(time.monotonic() - start, share)

    def solve(self, formula: Formula, seconds: float | None = None) -> Solution:
        """Return the formula's cached solution, or else an exact one, or else an approximate one.

        `seconds` limits the search for an exact solution, and defaults to `MAX_SOLVING_SECONDS`.
        """
        if seconds is None:  # For example, an outage has changed the logic.
            seconds = limits.MAX_SOLVING_SECONDS
        with self._lock:
            deadline = time.monotonic() + seconds
            if solution := self._cached(formula) or self._try_exact(formula, deadline):
                return solution
            out_of_time = time.monotonic() >= deadline
            solution = approximate(formula, self._typical_probabilities(formula))
            return self._remember(replace(solution, out_of_time=out_of_time))

    def _try_exact(
        self, formula: Formula, deadline: float, max_nodes: int = MAX_NODES
    ) -> Solution | None:
        if solution := self._cached(formula):
            return solution if solution.quality == "exact" else None
        solution = solve_exactly(formula, deadline, self._modules, max_nodes)
        return self._remember(solution) if solution else None

    def _cached(self, formula: Formula) -> Solution | None:
        if solution := self._solutions.get((formula.fingerprint, formula.events)):
            return solution
        if not self._stored:
            return None
        solution = unpack(self._stored, formula, None)
        if solution is None:
            solution = unpack(self._stored, formula, self._typical_probabilities(formula))
        if solution is None or (self._retry_timeouts and solution.out_of_time):
            return None
        return self._remember(solution)

    def _remember(self, solution: Solution) -> Solution:
        self._solutions[solution.formula.fingerprint, solution.formula.events] = solution
        return solution

    @cached_property
    def _baseline_probabilities(self) -> Array:
        """Each event's probability in a new plant with every factor at its normal level."""
        return self._model.probabilities(self._model.new_plant_situation(), "hazard")[:, 0]

    def _typical_probabilities(self, formula: Formula) -> Array:
        indices = [self._model.event_index[name] for name in formula.events]
        return self._baseline_probabilities[indices]

    @cached_property
    def packed(self) -> dict[str, bytes]:
        """The decision diagrams of all accidents and safe outcomes, as bytes, by cache key."""
        solutions = {}
        for solved in self._solved:
            for formula in (solved.accident.formula, solved.solution.formula):
                solution = self.solve(formula)
                solutions[id(solution)] = solution
        return {
            cache_key(solution.formula, solution.typical): pack(solution)
            for solution in solutions.values()
        }

    @cached_property
    def cut_set_rows(self) -> list[tuple[str, int, str]]:
        """The most probable minimal cut sets of each accident, as rows for the knowledge base.

        Each row is (accident id, rank of the cut set in a new plant, id of one of its events).
        """
        rows = []
        for accident in self.accidents:
            cut_sets, names = accident.solution.cut_sets, accident.solution.formula.events
            if cut_sets is None:
                continue
            typical = self._baseline_probabilities[accident.event_indices]
            ranked = most_probable(
                cut_sets, typical, limits.MAX_STORED_CUT_SETS, limits.MAX_STORED_MEMBERS
            )
            for rank, events in enumerate(ranked, 1):
                rows += [(accident.id, rank, names[event]) for event in events]
        return rows
