"""Computes the geometry of the SVG charts on the web pages.

Positions are percentages of a chart's width and height. A chart can then fit any screen while its
text keeps the same size.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.model.danger import GradingScale
from engine.numerics.arrays import Array
from hazardcast.analyses.profile import summary, tables
from hazardcast.analyses.profile.result import ProfileResult
from hazardcast.views.phrases import scientific
from hazardcast.views.report import tones_of
from hazardcast.views.risk_chart import MAX_CURVES, MAX_POINTS

MAX_DECADES = 7


@dataclass(frozen=True)
class ColouredRange:
    """A named and coloured part of a chart's axis, such as a danger band or the duration of a job.

    `start` and `size` are percentages of the length of the axis.
    """

    name: str
    tone: str
    start: float
    size: float


@dataclass(frozen=True)
class LogAxis:
    """A logarithmic axis that runs from 10**low to 10**high."""

    low: int
    high: int

    def position(self, values: Array | float) -> Array:
        """Return the position of each value along the axis, as a percentage from 0 to 100."""
        decades = np.log10(np.maximum(values, 1e-300)) - self.low
        return np.asarray(np.clip(100 * decades / (self.high - self.low), 0, 100).round(2))

    def zones(self, scale: GradingScale) -> list[ColouredRange]:
        """Return a coloured range for each danger level that lies at least partly on the axis."""
        edges = [0, *self.position(np.array(scale.thresholds)).tolist(), 100]
        tones = tones_of(scale.levels)
        ranges = zip(scale.levels, edges, edges[1:], strict=False)
        return [
            ColouredRange(name, tones[name], start, round(end - start, 2))
            for name, start, end in ranges
            if end > start
        ]


def gauge_axis(scale: GradingScale) -> LogAxis:
    """Return the axis for an accident's gauge, wide enough to show the danger levels of `scale`."""
    ends = np.log10([scale.thresholds[0], scale.thresholds[-1]])
    high = math.ceil(ends[1]) + 1
    return LogAxis(math.floor(ends[0]) - 2, high if scale.criterion else min(high, 0))


@dataclass(frozen=True)
class Plot:
    """The data that a template needs to draw a chart of the risk over time.

    `zones` are the coloured ranges of the danger levels. `lines` holds (name, SVG points), with y
    running downwards. `x_ticks` and `y_ticks` hold (position, label). `now` is the position of the
    present moment, or None if that is outside the chart. All positions are percentages.
    """

    title: str
    description: str
    zones: Sequence[ColouredRange]
    lines: Sequence[tuple[str, str]]
    x_ticks: Sequence[tuple[float, str]]
    y_ticks: Sequence[tuple[float, str]]
    now: float | None
    jobs: Sequence[ColouredRange]


def _step_points(x: Array, y: Array) -> str:
    """Return the SVG points of a step curve through x and y, which are percentages.

    A long series is reduced to the maximum of each group of points, so that no peak is lost.
    """
    groups = np.arange(len(x)) * min(MAX_POINTS / len(x), 1) // 1
    _, starts = np.unique(groups, return_index=True)
    # Each step needs two points: one at its own x, and one at the next step's x.
    x = np.r_[x[starts], 100].repeat(2)[1:-1]
    y = np.maximum.reduceat(y, starts).repeat(2)
    return " ".join(f"{a:.2f},{100 - b:.2f}" for a, b in zip(x, y, strict=True))


def plot_of(result: ProfileResult, now: float) -> Plot:
    """Return the chart of a risk profile (the risk over time), with its jobs as bars.

    `now` is the present operating time.
    """
    curves, risk_axis = tables.risk_curves(result)
    scale, title = risk_axis.scale, risk_axis.title
    highest = sorted(curves, key=lambda name: -curves[name].max())[:MAX_CURVES]
    values = np.concatenate([*(curves[name] for name in highest), scale.thresholds[:2]])
    high = math.ceil(np.log10(values.max()) + 0.3)
    axis = LogAxis(max(math.floor(np.log10(values[values > 0].min())), high - MAX_DECADES), high)

    def x_position(time: Array | float) -> Array:
        return np.asarray(100 * (time - result.begin) / (result.end - result.begin))

    x = x_position(result.profile.situations.time)
    moments = np.linspace(result.begin, result.end, 5)
    ticks = [summary.describe_moment(result, time) for time in moments]
    days = [tick.split(" ")[0] for tick in ticks]
    dates_are_enough = len(set(days)) == len(days) and not np.isnat(result.dates(moments)).any()
    jobs = []
    for verdict in result.verdicts:
        start, end = x_position(verdict.start + np.array([0, verdict.job.duration])).clip(0, 100)
        tone = "red" if verdict.over.any() else "green"
        jobs.append(
            ColouredRange(verdict.job.id, tone, round(start, 2), round(max(end - start, 0.5), 2))
        )
    peaks = "; ".join(f"{name}, at most {scientific(curves[name].max())}" for name in highest)
    return Plot(
        title=title,
        description=f"{title} from {ticks[0]} to {ticks[-1]}: {peaks}.",
        zones=axis.zones(scale),
        lines=[(name, _step_points(x, axis.position(curves[name]))) for name in highest],
        x_ticks=list(zip(range(0, 101, 25), days if dates_are_enough else ticks, strict=True)),
        y_ticks=[(float(axis.position(10.0**p)), f"1e{p}") for p in range(axis.low, axis.high + 1)],
        now=round(float(x_position(now)), 2) if result.begin < now < result.end else None,
        jobs=jobs,
    )
