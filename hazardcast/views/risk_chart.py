"""Builds the table and chart of the risk over time, with lines where the danger levels start."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.model.danger import GradingScale
from engine.model.plant_model import Model
from engine.numerics.arrays import Array
from hazardcast.views import column_terms
from hazardcast.views.phrases import scientific
from hazardcast.views.report import Curve, CurveChartSpec, Table, tones_of
from kb.common.wording import display_name

MAX_POINTS = 1000
MAX_CURVES = 6


@dataclass(frozen=True)
class RiskAxis:
    """The vertical axis of a risk chart, on which one set of danger levels suits every accident.

    If no accident has a criterion, the axis is called `plain_title`, and shows the graded risk
    times `multiplier`. Otherwise it shows multiples of each accident's own criterion. An accident
    with no criterion is then drawn as far into its danger level as it is on its own scale.
    """

    model: Model
    plain_title: str
    multiplier: float = 1.0

    @cached_property
    def _criterion_scales(self) -> dict[str, GradingScale]:
        accidents = (accident for accident in self.model.accidents if accident.tolerable_per_year)
        return {accident.id: self.model.danger_scale_of(accident) for accident in accidents}

    @property
    def is_mixed(self) -> bool:
        """Whether only some of the accidents have a criterion."""
        return 0 < len(self._criterion_scales) < len(self.model.accidents)

    @property
    def title(self) -> str:
        if not self._criterion_scales:
            return self.plain_title
        return "Times the criterion" + " (* by level only)" * self.is_mixed

    @cached_property
    def scale(self) -> GradingScale:
        """The danger levels, in the units of the axis."""
        settings = self.model.settings
        if self._criterion_scales:
            return settings.danger.for_criterion(1.0, settings.criterion_multiples)
        bands = tuple(start * self.multiplier for start in settings.danger.thresholds)
        return replace(settings.danger, bands=bands)

    def place(self, accident: str, risk: Array) -> Array:
        """Convert the graded risks of the accident with this id to the units of the axis."""
        if not self._criterion_scales:
            return risk * self.multiplier
        own_scale = self._criterion_scales.get(accident, self.model.settings.danger)
        return np.where(risk <= 0, 0.0, self.scale.risk_at(own_scale.severity(risk)))

    def curves(self, accidents: Sequence[str], risks: Array) -> dict[str, Array]:
        """Return each accident's curve by a unique name. `risks` has a row for each id."""
        name_by_id = {accident.id: display_name(accident) for accident in self.model.accidents}
        names = [name_by_id.get(accident, accident) for accident in accidents]
        names = names if len(set(names)) == len(names) else list(accidents)
        curves = {}
        for accident, name, risk in zip(accidents, names, risks, strict=True):
            is_by_level = self._criterion_scales and accident not in self._criterion_scales
            curves[f"* {name}" if is_by_level else name] = self.place(accident, risk)
        return curves


def risk_table(
    x: "pd.Series[Any]",
    curves: Mapping[str, Array],
    axis: RiskAxis,
    uncertainty_intervals: Mapping[str, Array] | None = None,
) -> Table:
    """Return the "Risk over time" table and chart, for the accidents with the highest peak risk.

    `x` holds the times in rising order. `curves` maps an accident's name to its risk at those
    times, and `uncertainty_intervals` maps the name to the 5th and 95th percentiles, if known. A
    long series is reduced to the maximum of each group of rows, so that no peak is lost.
    """
    highest = sorted(curves, key=lambda name: -np.nanmax(curves[name]))[:MAX_CURVES]
    labels = {f"curve_{number}": name for number, name in enumerate(highest, 1)}
    frame = pd.DataFrame({key: curves[name] for key, name in labels.items()})
    chart_curves = [Curve(key, points=len(x) <= 60) for key in labels]
    scale, note = axis.scale, ""
    for name, bounds in (uncertainty_intervals or {}).items():
        if name in highest and not np.isnan(bounds).all():
            curve_column = chart_curves[highest.index(name)].column
            is_unbroken = len(x) > 1 and not np.isnan(bounds).any()
            for percentile, values in zip(("5", "95"), bounds, strict=True):
                key = f"{curve_column}_p{percentile}"
                frame[key], labels[key] = values, f"{name}: {percentile}% point"
                chart_curves.append(
                    Curve(key, line=is_unbroken, points=not is_unbroken, bound_of=curve_column)
                )
            note = " An accident's 90% uncertainty interval lies between its 5% and 95% points."
    frame.insert(0, str(x.name), x.to_numpy())
    if axis.is_mixed:
        note += " An accident marked * has no criterion, so its height shows only its danger level."
    if len(curves) > len(highest):
        note += f" Only the {MAX_CURVES} worst accidents are drawn."
    if len(frame) > MAX_POINTS:
        frame = frame.groupby(np.arange(len(frame)) * MAX_POINTS // len(frame)).max()
        note += " Each point is the highest value of several consecutive situations."
    frame[list(labels)] = frame[list(labels)].where(frame[list(labels)] > 0)
    tones = tones_of(scale.levels)
    for number, (level, start) in enumerate(
        zip(scale.levels[1:], scale.thresholds, strict=True), 1
    ):
        frame[f"band_{number}"] = start
        labels[f"band_{number}"] = (
            f"{level} {'above' if scale.criterion else 'from'} {scientific(start)}"
        )
        chart_curves.append(Curve(f"band_{number}", tones[level]))
    return Table(
        "risk_over_time",
        "Risk over time",
        "Each step up the axis multiplies the value by ten. A dashed line marks the start of a "
        f"danger level.{note}",
        frame,
        CurveChartSpec(str(x.name), chart_curves, "Risk over time", axis.title, log_y=True),
        labels=labels,
        formats=dict.fromkeys(labels, column_terms.PROBABILITY),
    )
