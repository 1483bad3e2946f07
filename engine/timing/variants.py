"""Evaluates one accident quickly for many alternatives that differ in only a few events.

An event has several versions (*variants*), such as with and without a test. Variant 0 is the
unchanged event. An alternative (*case*) chooses one variant of every event. Three facts save work:

- An event has few variants, however many cases there are. Each variant's unavailability and failure
  frequency are computed once for each time range of the integral, and cached.
- Events that change together, such as a unit and its common cause, are usually in one small block
  of the diagram. Only that block is evaluated again (see `blocks`).
- The accident's values are linear in those of any one event or block. So a case that differs from
  a base case in only one of them needs no evaluation of the whole diagram (see `state_tables`).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from engine.events.event import Event
from engine.events.methods import Method
from engine.factors.situations import Situations
from engine.logic.diagram import Diagram
from engine.numerics.arrays import Array, Indices, distinct_columns
from engine.numerics.dual_numbers import Duals, rate_of, value_of
from engine.timing.blocks import Blocks, split_into_blocks
from engine.timing.integrals import conditional_frequency, interval_probability
from engine.timing.quadrature import (
    PIECES_PER_BATCH,
    EventsOverTime,
    Panels,
    distinct_cycles,
    panels_per_batch,
    refine_panels,
    times_of_tests,
)
from engine.timing.state_tables import BaseCase, PanelCache, StateTable, evaluate_states, usual_rows

CaseMeasure = Literal["probability", "new_accidents", "unavailability"]
"""The names of the `IntervalResults` fields that a `CaseEvaluator` can compute."""
_INTEGRANDS = {
    "probability": conditional_frequency,
    "new_accidents": rate_of,
    "unavailability": value_of,
}
MIN_CASES_PER_BASE = 24
"""With fewer cases or events than this, it is quicker to evaluate the diagram for each case."""


@dataclass(frozen=True)
class EventVariants:
    """Alternative versions (variants) of one event, such as with and without a proof test now.

    `situations` has one state of the plant for each variant, all with the same forecast interval.
    """

    event: Event
    situations: Situations
    method: Method

    @cached_property
    def probability(self) -> Array:
        """The probability of `self.event` over the forecast interval, in each situation."""
        return self.event.probability(self.situations, self.method)

    @cached_property
    def at_start(self) -> Array:
        """The event's unavailability at the start of the interval, in each of the `situations`."""
        return self.event.initial_unavailability(self.situations, self.method)

    @cached_property
    def test_times(self) -> Array:
        """The times in the interval at which the event is tested, in any of the `situations`."""
        cycles = distinct_cycles([self.event], self.situations)
        return times_of_tests(cycles, self.situations.interval)

    def states(self, panels: Panels) -> Duals:
        """Return the event's unavailability and failure frequency in the time ranges `panels`.

        Range i uses situation `panels.owner[i]`. The result is ranges × quadrature nodes.
        """
        return np.asarray(
            EventsOverTime([self.event], self.situations, self.method).states(panels)[0].T
        )

    def all_states(self, panels: Panels) -> Duals:
        """Return `states` for every situation, as situations × time ranges × quadrature nodes."""
        count = len(self.situations)
        return self.states(_repeat_panels(np.arange(count), panels)).reshape(count, len(panels), -1)


def _repeat_panels(owners: Indices, panels: Panels) -> Panels:
    """Return a copy of all the time ranges `panels` for each integral index in `owners`."""
    begin, end = np.tile(panels.begin, len(owners)), np.tile(panels.end, len(owners))
    return Panels(np.repeat(owners, len(panels)), begin, end)


@dataclass(frozen=True)
class CaseEvaluator:
    """A calculator of one accident's risk for many alternatives that differ in a few events.

    `variants` has the versions of each event in `diagram`, such as with and without a test. Version
    0 is the unchanged event. An alternative chooses one version of every event. `measure` names the
    result to compute. If `is_time_dependent` is false, the result is always the probability.
    `pieces` selects the periods between tests that are integrated over.
    """

    diagram: Diagram
    variants: Sequence[EventVariants]
    is_time_dependent: bool
    interval: float
    measure: CaseMeasure = "probability"
    pieces: slice = field(default_factory=lambda: slice(None))
    _blocks: dict[int, tuple[Diagram, Blocks]] = field(default_factory=dict)

    @cached_property
    def size(self) -> int:
        """The approximate number of values to cache: event versions × periods between tests."""
        count = sum(len(variants.situations) for variants in self.variants)
        return count * len(self._pieces) if self.is_time_dependent else 0

    def parts(self, max_size: int) -> Iterator["CaseEvaluator"]:
        """Yield evaluators of about `max_size`, which each cover a part of the interval.

        Their results add up to this evaluator's, unless the measure is "probability".
        """
        step = max(len(self._pieces) * max_size // self.size, 1)
        for first in range(0, len(self._pieces), step):
            yield replace(self, pieces=slice(first, first + step))

    def evaluate_cases(self, choices: NDArray[np.signedinteger[Any]], diagram: Diagram) -> Array:
        """Return the accident's risk for each column of `choices`, using the decision `diagram`.

        `choices` is events × alternatives. It picks a version of each event from `self.variants`.
        The `diagram` may differ from the evaluator's own, for example because a gate is bypassed.
        """
        table, rows = self._table, self._first_rows[:, None] + choices
        if not self.is_time_dependent or min(rows.shape) < MIN_CASES_PER_BASE:
            return self._evaluate_directly(diagram, table, rows)
        blocks = self._blocks_of(diagram)
        table, rows = table.by_blocks(blocks, rows)
        result, is_left = np.empty(rows.shape[1]), np.ones(rows.shape[1], bool)
        for base_rows, cases, changed in _common_bases(rows):
            base = BaseCase(blocks.outer, table, base_rows)
            result[cases] = self._evaluate_from(base, changed, rows[changed, cases])
            is_left[cases] = False
        result[is_left] = self._evaluate_directly(blocks.outer, table, rows[:, is_left])
        return result

    def evaluate_single_changes(self, event_indices: Indices, choices: Indices) -> Array:
        """Return the accident's risk for several alternatives, which each change only one event.

        Alternative i uses version `choices[i]` of the event `event_indices[i]`.
        """
        rows = self._first_rows[event_indices] + choices
        return self._evaluate_from(self._base, event_indices, rows)

    def evaluate_replacements(self, replacements: dict[int, EventVariants]) -> Array:
        """Return the accident's risk for several alternatives, which all change the same events.

        In alternative i, the diagram's event e is replaced by version i in `replacements[e]`. A
        replacement must not add or move a proof test.
        """
        base, blocks = self._base_by_blocks, self._blocks_of(self.diagram)
        events = np.array(list(replacements))
        numbers = np.unique(blocks.block_of[events])

        def by_block(changed: Duals, unchanged: Callable[[Indices], Duals]) -> Duals:
            """Return the changed blocks' values, given those of the `changed` events."""
            results = []
            for diagram, members in map(blocks.block, numbers):
                values = np.empty((len(members), *changed.shape[1:]), changed.dtype)
                values[:] = unchanged(self._first_rows[members, None])
                positions, sources = np.nonzero(members[:, None] == events)
                values[positions] = changed[sources]
                results.append(evaluate_states(diagram, values))
            return np.array(results)

        def evaluate(panels: Panels) -> tuple[Duals, Duals]:
            changed = np.array([variants.states(panels) for variants in replacements.values()])
            states = by_block(changed, lambda rows: self._table.states.take(rows, panels))
            inputs = np.broadcast_to(numbers[:, None], states.shape[:2])
            return base.total(panels) + changed.sum(axis=0), base.top_after(panels, inputs, states)

        changed = np.array([self._start_values(variants) for variants in replacements.values()])
        starts = by_block(changed, lambda rows: self._table.starts[rows])
        start = base.start_after(np.broadcast_to(numbers[:, None], starts.shape), starts)
        return self._integrate(start, evaluate, panels_per_batch(len(events) + len(numbers)))

    def _start_values(self, variants: EventVariants) -> Array:
        return variants.at_start if self.is_time_dependent else variants.probability

    @cached_property
    def _table(self) -> StateTable:
        starts = np.concatenate([np.empty(0), *map(self._start_values, self.variants)])
        states = PanelCache(partial(_all_states, self.variants))
        if self.size:
            # Every case needs every piece, and one call is quicker than a call for each batch.
            states.find(self._pieces)
        return StateTable(starts, states, states)

    @cached_property
    def _first_rows(self) -> Indices:
        """Where each event's versions start, in an array with a row per version of every event."""
        return np.cumsum([0, *(len(variants.situations) for variants in self.variants)])[:-1]

    @cached_property
    def _pieces(self) -> Panels:
        """The time ranges between the proof tests in the forecast interval."""
        tests = (variants.test_times for variants in self.variants)
        edges = np.unique(np.concatenate([np.array([0.0, self.interval]), *tests]))
        whole = Panels(np.zeros(len(edges) - 1, int), edges[:-1], edges[1:])
        return whole.take(self.pieces)

    def _blocks_of(self, diagram: Diagram) -> Blocks:
        if id(diagram) not in self._blocks:
            self._blocks[id(diagram)] = diagram, split_into_blocks(diagram)
        return self._blocks[id(diagram)][1]

    @cached_property
    def _base(self) -> BaseCase:
        """The case in which no event is changed."""
        return BaseCase(self.diagram, self._table, self._first_rows)

    @cached_property
    def _base_by_blocks(self) -> BaseCase:
        """The case in which no event is changed, with the diagram's blocks as its inputs."""
        blocks = self._blocks_of(self.diagram)
        table, rows = self._table.by_blocks(blocks, self._first_rows[:, None])
        return BaseCase(blocks.outer, table, rows[:, 0])

    def _evaluate_directly(self, diagram: Diagram, table: StateTable, rows: Indices) -> Array:
        """Evaluate the whole `diagram` for each column of `rows`, which selects from `table`."""

        def evaluate(panels: Panels) -> tuple[Duals, Duals]:
            own_rows = rows[:, panels.owner]
            totals = states = table.states.take(own_rows, panels)
            if table.totals is not table.states:
                totals = table.totals.take(own_rows, panels)
            return totals.sum(axis=0), evaluate_states(diagram, states)

        start = diagram.probability(table.starts[rows])
        return self._integrate(start, evaluate, panels_per_batch(len(rows)))

    def _evaluate_from(self, base: BaseCase, inputs: Indices, rows: Indices) -> Array:
        """Return the accident's risk in several cases, which each differ from `base` in one input.

        In case i, the input `inputs[i]` has the version in row `rows[i]` of the base's table.
        """
        table = base.table

        def evaluate(panels: Panels) -> tuple[Duals, Duals]:
            changed, new_rows = inputs[panels.owner], rows[panels.owner]
            total = base.total(panels) - table.totals.take(base.rows[changed], panels)
            top = base.top_after(panels, changed[None], table.states.take(new_rows[None], panels))
            return total + table.totals.take(new_rows, panels), top

        start = base.start_after(inputs[None], table.starts[rows][None])
        return self._integrate(start, evaluate, panels_per_batch(1))

    def _integrate(
        self, start: Array, evaluate: Callable[[Panels], tuple[Duals, Duals]], batch_size: int
    ) -> Array:
        """Return the accident's risk (`self.measure`) for each of several sets of changes.

        `start` is the accident's probability at time 0. `evaluate` gives unavailability and
        frequency over time: first summed over all events, and then of the accident.
        """
        if not self.is_time_dependent:
            return start

        def by_node(panels: Panels) -> tuple[Duals, Duals]:
            total, top = evaluate(panels)
            return total.T[None], top.T

        integrand = _INTEGRANDS[self.measure]
        integral = np.zeros(len(start))
        for pieces in self._repeated_pieces(len(start)):
            for evaluated in refine_panels(pieces, batch_size, by_node):
                parts = evaluated.panels.integrals(integrand(evaluated.top))
                integral += np.bincount(evaluated.panels.owner, parts, len(start))
        if self.measure == "probability":
            return interval_probability(start, integral)
        return integral / self.interval if self.measure == "unavailability" else integral

    def _repeated_pieces(self, case_count: int) -> Iterator[Panels]:
        """Yield the time ranges between proof tests, repeated `case_count` times, in batches."""
        pieces = self._pieces
        step = max(PIECES_PER_BATCH // (len(pieces) + 1), 1)
        for first in range(0, case_count if len(pieces) else 0, step):
            yield _repeat_panels(np.arange(first, min(first + step, case_count)), pieces)


def _all_states(all_variants: Sequence[EventVariants], panels: Panels) -> Duals:
    # Filling one array needs half the memory of joining a list.
    ends = np.cumsum([len(variants.situations) for variants in all_variants], dtype=int)
    states = np.empty((ends.max(initial=0), *panels.moments.T.shape), complex)
    for variants, end in zip(all_variants, ends, strict=True):
        states[end - len(variants.situations) : end] = variants.all_states(panels)
    return states


def _common_bases(rows: Indices) -> Iterator[tuple[Indices, Indices, Indices]]:
    """Find base cases from which many of the cases differ in only one input.

    `rows` is inputs × cases, and says which version of each input a case uses. For each base, yield
    its own rows, the indices of its cases, and the input that each of those cases changes.
    """
    usual, all_cases = usual_rows(rows), np.arange(rows.shape[1])
    # A case's base is the case without its rarest change.
    uses = np.where(rows == usual[:, None], rows.size + 1, np.bincount(rows.ravel())[rows])
    changed, bases = uses.argmin(axis=0), rows.copy()
    bases[changed, all_cases] = usual[changed]
    examples, base_of = distinct_columns(bases)
    for base in np.flatnonzero(np.bincount(base_of) >= MIN_CASES_PER_BASE):
        cases = all_cases[base_of == base]
        yield bases[:, examples[base]], cases, changed[cases]
