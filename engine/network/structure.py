"""Structural damage: how far a damaging impulse spreads."""

import heapq

import numpy as np

from engine.arrays import Array
from engine.network.graph import Network

DEGREES = ("non-emergency", "pre-emergency", "emergency")
LINKS_PER_CHUNK = 256
# An amplitude that equals a bound but for rounding counts as equal to it.
NOISE = 1e-12


def degree_of(amplitude: float) -> str:
    return DEGREES[int(amplitude >= 0.3 - NOISE) + int(amplitude > 0.7 + NOISE)]


def _losses(network: Network, threshold: float) -> tuple[Array, Array, float]:
    """−ln of each transmission, and the total loss up to which a component is struck."""
    with np.errstate(divide="ignore"):
        elements, links = (np.abs(np.log(values)) for values in network.values("transmission"))
        return elements, links, float(-np.log(threshold)) - NOISE


def structural_damage(network: Network, threshold: float) -> Array:
    """For each element the share of elements struck, and for each link the share of links."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    element_loss, link_loss, most = _losses(network, threshold)
    tails, heads, size = network.tails, network.heads, network.size
    step = link_loss + element_loss[heads]
    # Of parallel links the best counts.
    order = np.argsort(step, kind="stable")
    best = order[np.unique((tails * size + heads)[order], return_index=True)[1]]
    best = best[np.isfinite(step[best])]
    loss = dijkstra(csr_array((step[best], (tails[best], heads[best])), shape=(size, size)))
    links_struck = np.empty(len(tails))
    for start in range(0, len(tails), LINKS_PER_CHUNK):
        own = np.arange(start, min(start + LINKS_PER_CHUNK, len(tails)))
        struck = loss[heads[own]][:, tails] + link_loss + element_loss[heads[own], None] < most
        struck[own - start, own] = True
        links_struck[own] = struck.sum(axis=1)
    elements_struck = np.maximum((loss < most).sum(axis=1), 1)
    return np.asarray(np.r_[elements_struck / size, links_struck / max(len(tails), 1)])


def spread(network: Network, start: int, threshold: float) -> list[tuple[int, int, float]]:
    """The step at which each struck component gets its strongest impulse, it, and the amplitude."""
    *parts, most = _losses(network, threshold)
    losses, size = np.concatenate(parts).tolist(), network.size
    onward: list[list[int]] = [[] for _ in range(size)] + [
        [head] for head in network.heads.tolist()
    ]
    for link, tail in enumerate(network.tails.tolist(), size):
        onward[tail].append(link)
    struck: dict[int, tuple[int, int, float]] = {}
    wave = [(0.0, 0, start)]
    while wave:
        loss, step, component = heapq.heappop(wave)
        if component not in struck:
            struck[component] = step, component, float(np.exp(-loss))
            for other in onward[component]:
                if loss + losses[other] < most:
                    heapq.heappush(wave, (loss + losses[other], step + 1, other))
    return sorted(struck.values())
