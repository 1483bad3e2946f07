"""A network as Graphviz DOT text, and the look that it shares with the drawing."""

import itertools

import numpy as np

from engine.arrays import Array
from engine.network.graph import Network
from hazardcast.views.phrases import scientific
from hazardcast.views.text import printable

SHADES = ("#FFF7D6", "#FEE39B", "#FEC065", "#FB9151", "#F0604D")
UNKNOWN = "#E0E0E0"
DECADES = 4
_COLOURS = ("#1F3864", "#2E9BD6", "#7B4EA3", "#1B8A73", "#8C6D31")
_DASHES = ("solid", "dashed", "dotted")


def shade_bounds(values: Array) -> Array:
    """Equal steps on a log scale, from the least value above 0 to the greatest."""
    known = values[values > 0]
    top = known.max(initial=0.0) or 1.0
    bottom = np.clip(known.min(initial=top), top / 10**DECADES, top / 2)
    return np.asarray(np.geomspace(max(bottom, 1e-300), max(top, 1e-299), len(SHADES) + 1), float)


def shades_of(values: Array) -> list[str]:
    steps = np.searchsorted(shade_bounds(values)[1:-1], values)
    return [UNKNOWN if np.isnan(v) else SHADES[step] for v, step in zip(values, steps, strict=True)]


def resource_styles(network: Network) -> dict[str, tuple[str, str]]:
    """A colour and a kind of line for each resource."""
    resources = dict.fromkeys(link.resource for link in network.links)
    return dict(
        zip(resources, zip(itertools.cycle(_COLOURS), itertools.cycle(_DASHES)), strict=False)
    )


def _quoted(*lines: str) -> str:
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "&": "&amp;"})
    return '"' + "\\n".join(printable(line).translate(escapes) for line in lines if line) + '"'


def to_dot(network: Network, values: Array, measure: str) -> str:
    lines = ["digraph network {", "  rankdir=LR;", '  node [shape=box, style="rounded,filled"];']
    own, styles = values[: network.size], resource_styles(network)
    for element, value, shade in zip(network.elements, own, shades_of(own), strict=True):
        label = _quoted(
            element.name or element.id, "" if np.isnan(value) else f"{measure} {scientific(value)}"
        )
        lines.append(f'  {_quoted(element.id)} [label={label}, fillcolor="{shade}"];')
    for link, tail, head in zip(network.links, network.tails, network.heads, strict=True):
        colour, dashes = styles[link.resource]
        ends = " -> ".join(_quoted(network.elements[end].id) for end in (tail, head))
        lines.append(
            f'  {ends} [label={_quoted(link.resource)}, color="{colour}", style={dashes}];'
        )
    return "\n".join([*lines, "}", ""])
