"""The network in layers from left to right, coloured by risk, with links styled by resource."""

import graphlib
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from engine.arrays import Array
from engine.network.graph import Network
from hazardcast.views.dot import SHADES, resource_styles, shade_bounds, shades_of
from hazardcast.views.phrases import called, scientific
from hazardcast.views.pictures import figure, short, to_png

MOST_LAYERS, MOST_IN_A_LAYER, MOST_ARROWS = 9, 12, 200


def _layers(network: Network) -> Array:
    """Each element's longest path from the left, without the links that close a loop."""
    from scipy.sparse.csgraph import dijkstra

    starts = np.flatnonzero(network.with_role("input")).tolist() or [0]
    depth = dijkstra(network.matrix(np.ones(len(network.links))), indices=starts, min_only=True)
    before: dict[int, list[int]] = {element: [] for element in range(network.size)}
    loop = network.strong_components
    for tail, head in zip(network.tails.tolist(), network.heads.tolist(), strict=True):
        if loop[tail] != loop[head] or (depth[tail], tail) < (depth[head], head):
            before[head].append(tail)
    layer = np.zeros(network.size)
    for element in graphlib.TopologicalSorter(before).static_order():
        layer[element] = max((layer[tail] + 1 for tail in before[element]), default=0)
    return layer


def _positions(network: Network) -> Array:
    """Within a layer, each element moves towards its neighbours, which untangles the links."""
    layer, height = _layers(network), np.arange(network.size, dtype=float)
    links = network.matrix(np.ones(len(network.links)))
    around = links + links.T
    for _ in range(8):
        pull = (around @ height + height) / (around.sum(axis=1) + 1)
        order = np.lexsort((pull, layer))
        first, after = (
            np.searchsorted(layer[order], layer[order], side) for side in ("left", "right")
        )
        height[order] = (np.arange(network.size) - first + 0.5) / (after - first)
    return np.column_stack([layer, 1 - height])


def _draw_named(axes: Axes, network: Network, at: Array, shades: list[str]) -> None:
    boxes: list[Any] = [
        axes.text(
            x,
            y,
            short(called(element), 11),
            ha="center",
            va="center",
            size=8,
            bbox={"boxstyle": "round,pad=0.4", "facecolor": shade, "edgecolor": "#555555"},
        ).get_bbox_patch()
        for element, (x, y), shade in zip(network.elements, at, shades, strict=True)
    ]
    styles, drawn = resource_styles(network), dict[tuple[int, int], int]()
    for link, tail, head in zip(network.links, network.tails, network.heads, strict=True):
        earlier = drawn[tail, head] = drawn.get((tail, head), -1) + 1
        # Bend round whatever stands between, and away from a parallel link.
        bend = 0.2 * (at[head, 0] - at[tail, 0] != 1) + 0.15 * earlier
        colour, dashes = styles[link.resource]
        arrow = FancyArrowPatch(
            at[tail],
            at[head],
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={bend}",
            patchA=boxes[tail],
            patchB=boxes[head],
        )
        arrow.set(mutation_scale=12, color=colour, linestyle=dashes, linewidth=1.2, zorder=4)
        if tail != head:
            axes.add_artist(arrow)


def draw_network(network: Network, values: Array, measure: str) -> bytes:
    at, own, styles = _positions(network), values[: network.size], resource_styles(network)
    counts = np.bincount(at[:, 0].astype(int))
    with figure(5.6) as drawn:
        axes = drawn.subplots()
        if (
            len(counts) <= MOST_LAYERS
            and counts.max() <= MOST_IN_A_LAYER
            and len(network.links) <= MOST_ARROWS
        ):
            _draw_named(axes, network, at, shades_of(own))
        else:
            looks: list[Any] = [styles[link.resource] for link in network.links]
            lines = LineCollection(
                list(np.stack([at[network.tails], at[network.heads]], axis=1)),
                linewidth=0.4,
                alpha=0.4,
            )
            lines.set(
                color=[look[0] for look in looks] or "none",
                linestyle=[look[1] for look in looks] or "-",
            )
            axes.add_collection(lines)
            axes.scatter(
                at[:, 0],
                at[:, 1],
                24,
                shades_of(own),
                edgecolors="#555555",
                linewidths=0.3,
                zorder=3,
            )
            for worst in np.argsort(-np.nan_to_num(own))[:8].tolist():
                axes.annotate(
                    short(called(network.elements[worst]), 30),
                    at[worst],
                    (3, 3),
                    textcoords="offset points",
                )
            axes.set_title(
                "From left to right. The highest are named; the .dot file names them all."
            )
        axes.set(xlim=(-0.5, len(counts) - 0.5), ylim=(-0.03, 1.03))
        axes.axis("off")
        bounds = shade_bounds(own)
        scale = ScalarMappable(BoundaryNorm(bounds, len(SHADES)), ListedColormap(SHADES))
        bar = drawn.colorbar(
            scale, ax=axes, shrink=0.6, label=f"{measure}: structural or functional, the higher"
        )
        bar.set_ticks(bounds.tolist(), labels=list(map(scientific, bounds)))
        key = [Line2D([], [], color=c, linestyle=d) for c, d in list(styles.values())[:15]]  # type: ignore[arg-type]
        if key:
            drawn.legend(
                key,
                [short(r or "link", 24) for r in styles],
                loc="outside lower center",
                ncols=5,
                frameon=False,
            )
        return to_png(drawn)
