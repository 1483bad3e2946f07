"""Splits a decision diagram into small independent blocks, and an outer diagram that joins them.

A module is a part of the logic whose events appear nowhere else, such as one trip with its sensors
and their common cause. A *block* is a small module, or a single event that is in no small module.
The accident depends on a block only through the block's own state. So a change to several events of
one block needs only its diagram, and then counts as a change to one input of the outer diagram.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from engine.logic.diagram import Diagram
from engine.logic.formula import FIRST_EVENT
from engine.numerics.arrays import Indices

MAX_BLOCK_NODES = 200
_UNUSED = -1


@dataclass(frozen=True)
class AlikeBlocks:
    """Blocks that have the same `diagram`, and so can be evaluated together.

    `events` has a column for each block, which lists its events as the whole diagram numbers them.
    The blocks are the inputs of the outer diagram from number `first` on.
    """

    diagram: Diagram
    events: Indices
    first: int


@dataclass(frozen=True)
class Blocks:
    """A diagram as its blocks, in groups of `alike` ones, and the `outer` diagram over them.

    `block_of` gives each event's block, as a number among the inputs of `outer`.
    """

    outer: Diagram
    alike: list[AlikeBlocks]
    block_of: Indices

    def block(self, number: int) -> tuple[Diagram, Indices]:
        """Return one block's diagram and its events."""
        alike = next(alike for alike in reversed(self.alike) if alike.first <= number)
        return alike.diagram, alike.events[:, number - alike.first]


def split_into_blocks(diagram: Diagram) -> Blocks:
    """Return the diagram's blocks. Each is the largest module that has few enough nodes."""
    block_roots = _block_roots(diagram)
    rows_by_root = defaultdict[int, list[int]](list)
    for row in np.flatnonzero(block_roots >= FIRST_EVENT).tolist():
        rows_by_root[int(block_roots[row])].append(row)
    new_rows = np.arange(diagram.row_count)

    def part(inputs: Indices, nodes: Indices, root: int) -> Diagram:
        new_rows[np.r_[inputs, nodes]] = FIRST_EVENT + np.arange(len(inputs) + len(nodes))
        tables = diagram.selector, diagram.low, diagram.high
        selector, low, high = (new_rows[table[nodes - diagram.first_node]] for table in tables)
        return Diagram(len(inputs), selector, low, high, int(new_rows[root]))

    by_shape: dict[bytes, tuple[Diagram, list[int], list[Indices]]] = {}
    for root, members in rows_by_root.items():
        rows = np.array(members)
        events, nodes = rows[rows < diagram.first_node], rows[rows >= diagram.first_node]
        inner = part(events, nodes, root)
        shape = np.concatenate([inner.selector, inner.low, inner.high]).tobytes()
        _, roots, event_lists = by_shape.setdefault(shape, (inner, [], []))
        roots.append(root)
        event_lists.append(events - FIRST_EVENT)
    alike, all_roots, block_of = [], list[int](), np.empty(diagram.event_count, int)
    for inner, roots, event_lists in by_shape.values():
        alike.append(AlikeBlocks(inner, np.array(event_lists).T, len(all_roots)))
        block_of[alike[-1].events] = len(all_roots) + np.arange(len(roots))
        all_roots += roots
    outer = part(np.array(all_roots, int), np.flatnonzero(block_roots == 0), diagram.root)
    return Blocks(outer, alike, block_of)


def _block_roots(diagram: Diagram) -> Indices:
    """Return, for each row of the diagram, the row of its block's root.

    A node of the outer diagram gets 0. The constants, and any node that the root does not lead to,
    get `_UNUSED`.
    """
    roots = np.zeros(diagram.row_count, int)
    # A module that is a constant has no row of its own, so its users cannot be told apart.
    if (diagram.selector >= FIRST_EVENT).all():
        # The nodes that test one variable are all in one module, which is named by its root's row.
        module = np.full(diagram.row_count, _UNUSED)
        module[diagram.root] = diagram.root
        for selector, start, _, low, high in reversed(diagram.layers):
            if module[start] != _UNUSED:
                module[low] = module[high] = module[start]
                module[selector] = selector
        layers = [layer for layer in diagram.layers if module[layer[1]] != _UNUSED]
        sizes = np.zeros(diagram.row_count, int)
        for selector, start, stop, _, _ in layers:
            sizes[module[start]] += stop - start + sizes[selector]
        roots[module == _UNUSED] = _UNUSED
        for selector, start, stop, _, _ in reversed(layers):
            block = roots[start:stop] = roots[module[start]]
            roots[selector] = block or (selector if sizes[selector] <= MAX_BLOCK_NODES else 0)
    events = np.arange(FIRST_EVENT, diagram.first_node)
    roots[events] = np.where(roots[events] > 0, roots[events], events)
    roots[:FIRST_EVENT] = _UNUSED
    return roots
