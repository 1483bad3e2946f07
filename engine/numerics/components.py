"""Joins sets that overlap, which gives the connected components of a graph."""

from collections.abc import Hashable, Iterable
from typing import TypeVar

Item = TypeVar("Item", bound=Hashable)


def components_of(sets: Iterable[Iterable[Item]]) -> dict[Item, list[Item]]:
    """Return, for each item, all the items that are linked to it through overlapping `sets`.

    Linked items share one list, which includes the item itself.
    """
    component_of: dict[Item, list[Item]] = {}
    for items in sets:
        linked = (other for item in items for other in component_of.get(item, [item]))
        merged = list(dict.fromkeys(linked))
        component_of.update(dict.fromkeys(merged, merged))
    return component_of
