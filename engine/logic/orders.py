"""Orders of variables. None is best on every tree, so the compiler races them."""

from collections.abc import Callable, Iterator

from engine.logic.simplify import Modular

Priority = Callable[[int], tuple[float, ...]]


def candidate_orders(logic: Modular) -> Iterator[list[int]]:
    """Distinct orders, the best on average first. A module comes before its own variables."""
    size: dict[int, float] = {}
    for key, node in logic.nodes.items():
        if key not in logic.modules:
            size[key] = min(sum(size.get(abs(i), 1.0) for i in node.inputs), 1e300)
    uses = logic.uses
    priorities: list[Priority] = [
        lambda key: (key not in size, -uses[key]),
        lambda key: (size.get(key, 1.0), -uses[key]),
        lambda key: (-size.get(key, 1.0), -uses[key]),
        lambda key: (-uses[key],),
    ]
    seen = []
    for priority in priorities:
        order = _depth_first(logic, priority)
        if order not in seen:
            seen.append(order)
            yield order


def _depth_first(logic: Modular, priority: Priority) -> list[int]:
    if abs(logic.root) not in logic.nodes:
        return [abs(logic.root)]
    order: list[int] = []
    seen: set[int] = set()
    tops = [abs(logic.root)]
    for top in tops:
        pending = [top]
        while pending:
            key = pending.pop()
            if key != top:
                if key in seen:
                    continue
                seen.add(key)
                if logic.is_variable(key):
                    order.append(key)
                    if key in logic.modules:
                        tops.append(key)
                    continue
            pending += sorted(map(abs, logic.nodes[key].inputs), key=priority)[::-1]
    return order
