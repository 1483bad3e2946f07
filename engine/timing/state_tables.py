"""Recomputes a fault tree's top event quickly after a few of its inputs change, from cached values.

An input is an event, or a block of events. A state is an unavailability with a failure frequency.
The top event is linear in the state of any one input. If one input changes, its new state is
`base + slope × change`, where `slope` is the input's Birnbaum importance. The diagram is evaluated
again only if several inputs change, or if that formula loses its precision through cancellation.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.logic.diagram import CANCELLATION_LIMIT, Diagram
from engine.numerics.arrays import Array, Indices, distinct_columns
from engine.numerics.dual_numbers import Duals
from engine.timing.blocks import Blocks
from engine.timing.quadrature import Panels, flatten_states

CASES_PER_BATCH = 256


class PanelCache:
    """A cache that calls `compute` only once for each distinct time range (panel).

    The results are stored in one array, as rows × time ranges × quadrature nodes. `compute` must
    not refer to the cache's owner, because a reference cycle would delay freeing the memory.
    """

    def __init__(self, compute: Callable[[Panels], Duals]) -> None:
        self._compute, self._values = compute, np.empty(0)
        self._slots: dict[complex, int] = {}

    def find(self, panels: Panels) -> tuple[Duals, Indices]:
        """Return the array of all cached values, and the index of each given time range in it.

        Ranges that are not yet in the cache are computed first.
        """
        keys, key_indices = panels.distinct
        if new_keys := [key for key in keys if key not in self._slots]:
            values = self._compute(
                Panels(np.zeros(len(new_keys), int), np.real(new_keys), np.imag(new_keys))
            )
            self._values = np.ascontiguousarray(
                np.hstack([self._values, values]) if self._slots else values
            )
            self._slots.update({key: slot for slot, key in enumerate(new_keys, len(self._slots))})
        return self._values, np.array([self._slots[key] for key in keys])[key_indices]

    def take(self, rows: Indices, panels: Panels) -> Duals:
        """Return the values of some `rows`, whose last axis runs over the time ranges or is 1."""
        return _gather(*self.find(panels), rows)


def _gather(values: Duals, slots: Indices, rows: Indices | int) -> Duals:
    """Return `values[rows, slots]`, several times faster than numpy's indexing does."""
    return np.asarray(
        values.reshape(-1, values.shape[2]).take(rows * values.shape[1] + slots, axis=0)
    )


@dataclass(frozen=True)
class StateTable:
    """The states of a diagram's inputs, with a row for each version of each input.

    `starts` has the unavailabilities at the start of the interval, and `states` the states over
    time. `totals` has the sum of the states of each input's events, which shows how large the
    rounding noise is.
    """

    starts: Array
    states: PanelCache
    totals: PanelCache

    def by_blocks(self, blocks: Blocks, rows: Indices) -> tuple["StateTable", Indices]:
        """Return a table of the blocks' versions that some cases need, and the cases' rows in it.

        `rows` is events × cases, and selects from this table. The new rows are blocks × cases.
        """
        usual, count = usual_rows(rows), 0
        new_rows = np.empty((blocks.outer.event_count, rows.shape[1]), int)
        parts: list[tuple[Diagram, Indices]] = []
        for alike in blocks.alike:
            own, size = rows[alike.events], alike.events.shape[1]
            block, case = np.nonzero((own != usual[alike.events, None]).any(axis=0))
            distinct, which = distinct_columns(changed := own[:, block, case])
            parts.append((alike.diagram, np.hstack([usual[alike.events], changed[:, distinct]])))
            new_rows[alike.first : alike.first + size] = count + np.arange(size)[:, None]
            new_rows[alike.first + block, case] = count + size + which
            count += size + len(distinct)

        def states(panels: Panels) -> Duals:
            inputs = ((d, self.states.take(versions[..., None], panels)) for d, versions in parts)
            return np.concatenate([evaluate_states(*pair) for pair in inputs])

        def totals(panels: Panels) -> Duals:
            return np.concatenate([self.totals.take(v[..., None], panels).sum(0) for _, v in parts])

        starts = np.concatenate([d.probability(self.starts[versions]) for d, versions in parts])
        return StateTable(starts, PanelCache(states), PanelCache(totals)), new_rows


def evaluate_states(diagram: Diagram, states: Duals) -> Duals:
    """Return the unavailability and failure frequency of a decision diagram's top event.

    `states` has the same two values for each input of the diagram, along its first axis.
    """
    columns = int(np.prod(states.shape[1:]))
    return diagram.evaluate(states.reshape(len(states), columns)).reshape(states.shape[1:])


def usual_rows(rows: Indices) -> Indices:
    """Return for each input the row that most cases select, if there is one, or else any of them.

    `rows` is inputs × cases. A sample of the cases is enough, because only speed depends on this.
    """
    sample = np.sort(rows[:, :: rows.shape[1] // 16 + 1], axis=1)
    return sample[:, sample.shape[1] // 2]


class BaseCase:
    """One version of each of a diagram's inputs, from which cases with few changes are derived.

    `rows` selects those versions in `table`.
    """

    def __init__(self, diagram: Diagram, table: StateTable, rows: Indices) -> None:
        self.diagram, self.table, self.rows = diagram, table, rows
        self._at_start = _with_slopes(diagram, table.starts[rows, None, None])
        self._over_time = PanelCache(
            lambda panels: _with_slopes(diagram, table.states.take(rows[:, None], panels))
        )
        self._total = PanelCache(
            lambda panels: table.totals.take(rows[:, None], panels).sum(axis=0, keepdims=True)
        )

    def start_after(self, inputs: Indices, starts: Array) -> Array:
        """Return the top at time 0, if `inputs` have the values `starts` (both changes × cases)."""
        slots = np.zeros(inputs.shape[1], int)
        top = _replace_states(self.diagram, self._at_start, slots, inputs, starts[..., None])
        return np.asarray(top[:, 0].clip(0.0, 1.0))

    def top_after(self, panels: Panels, inputs: Indices, states: Duals) -> Duals:
        """Return the top in the time ranges, if `inputs` (changes × ranges) have the `states`."""
        return _replace_states(self.diagram, *self._over_time.find(panels), inputs, states)

    def total(self, panels: Panels) -> Duals:
        """Return the sum of all the events' states in the time ranges."""
        return self._total.take(np.zeros(1, int), panels)


def _with_slopes(diagram: Diagram, states: Duals) -> Duals:
    """Evaluate the diagram. Return the inputs' `states`, their slopes and the top, in one array."""
    top, slopes = diagram.birnbaum(flatten_states(states))
    return np.concatenate([states, slopes.reshape(states.shape), top.reshape(1, *states.shape[1:])])


def _replace_states(
    diagram: Diagram, base: Duals, slots: Indices, inputs: Indices, states: Duals
) -> Duals:
    """Return the top after `inputs` get new `states`, which are changes × time ranges × nodes.

    `base[:, slots]` has the results of `_with_slopes` from before the change.
    """
    count, before = diagram.event_count, _gather(base, slots, len(base) - 1)
    change = states[0] - _gather(base, slots, inputs[0])
    top = np.ascontiguousarray(before + change * _gather(base, slots, count + inputs[0]))
    # As real arrays, the dual numbers have their values and their rates side by side.
    cancelled = np.abs(top.view(float)) < CANCELLATION_LIMIT * np.abs(before.view(float))
    needs_diagram = np.flatnonzero(cancelled.any(axis=1) | (len(inputs) > 1))
    for first in range(0, len(needs_diagram), CASES_PER_BATCH):
        part = needs_diagram[first : first + CASES_PER_BATCH]
        all_states = base[:count].take(slots[part], axis=1)
        all_states[inputs[:, part], np.arange(len(part))] = states[:, part]
        top[part] = evaluate_states(diagram, all_states)
    return np.asarray(top)
