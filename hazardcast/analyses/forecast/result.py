"""Computes the forecast for each situation (plant state), and the details for its report.

The details, such as uncertainty intervals, can be slow, so each is computed on first use. Reports
explain only the latest and the worst situation in detail. The graded risk sets the danger level. It
always looks ahead by the setting `interval`, whatever --interval says.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.factors.situations import Situations
from engine.forecast.batch import scaling_between
from engine.forecast.forecaster import Forecast
from engine.forecast.limitations import Saturation
from engine.model.solved_accident import SolvedAccident
from engine.numerics.arrays import Array, Mask
from engine.planning.drivers import Drivers, find_drivers
from engine.timing.trajectory import Trajectory, trajectories_of
from engine.uncertainty.monte_carlo import UncertaintyInterval
from hazardcast.study import Study
from hazardcast.study.warnings import (
    configured_accidents,
    warn_of_certainty,
    warn_of_overstatement,
    warn_of_saturation,
    warn_of_timing,
)
from kb.common.findings import NOWHERE
from kb.common.plant_names import describe_accident

logger = logging.getLogger("hazardcast")
STEPS_AHEAD = 12
"""The number of forecast intervals that the chart of an ageing plant looks ahead."""


@dataclass(frozen=True)
class DetailedSituation:
    """One situation (plant state) that the report explains in detail. `row` is its index.

    Each array has one value for each event. `baseline` holds the probabilities in normal
    conditions. `failed_now` holds the present unavailabilities, and `rate_now` the present failure
    frequencies.
    """

    row: int
    label: str
    situation: Situations
    event_probabilities: Array
    baseline: Array
    failed_now: Array
    rate_now: Array


@dataclass(frozen=True)
class ForecastResult:
    """The forecast of every accident in every situation (plant state) that the user asked about.

    `saturations` lists the events whose probability was capped at 1, as `--method published` can
    do. `with_uncertainty` is true if the user asked for an uncertainty interval in every situation.
    """

    study: Study
    forecast: Forecast
    saturations: Sequence[Saturation]
    with_uncertainty: bool = False

    @cached_property
    def safe_outcome_forecast(self) -> Forecast:
        """The forecast of the safe outcomes (event-tree ends that are not accidents)."""
        study = self.study
        return study.forecaster.with_accidents(*study.opened.solver.safe_outcomes).forecast(
            study.log.situations
        )

    @cached_property
    def uncertainty_intervals(self) -> dict[int, list[UncertaintyInterval]]:
        """Each accident's uncertainty interval in every plant state, keyed by the state's index."""
        return {row: self._draw_intervals(row) for row in range(len(self.study.log.labels))}

    @cached_property
    def detailed_intervals(self) -> dict[int, list[UncertaintyInterval]]:
        """Each accident's uncertainty interval in the latest and the worst plant state.

        The keys are the states' indices. If no input is uncertain, or the Monte Carlo run would be
        slow, the dict is empty unless the user asked for uncertainty.
        """
        if self.with_uncertainty:
            return {detail.row: self.uncertainty_intervals[detail.row] for detail in self.detailed}
        rows = [detail.row for detail in self.detailed] if self.study.sampler.is_quick else []
        return {row: self._draw_intervals(row) for row in rows}

    def _draw_intervals(self, row: int) -> list[UncertaintyInterval]:
        logger.info("Calculating the uncertainty of situation %s", self.study.log.labels[row])
        situation, multiplier = self.study.log.situation(row), None
        # The draws evaluate only the decision diagram. The forecast differs from the diagram's
        # value for inexact logic, or a sum of event-tree sequences, so the draws are scaled to it.
        if self.forecast.solution[:, row].any() or self.study.model.end_states:
            from_diagram = self.study.forecaster.probability(situation)[:, 0]
            multiplier = scaling_between(self.forecast.probability[:, row], from_diagram)
        return self.study.sampler.uncertainty_intervals(situation, multiplier)

    @cached_property
    def flags(self) -> dict[str, Mask]:
        """Short notes on unusual conditions, each with a mask of the plant states that have it.

        The conditions are a missing reading, an outage, a house event changed from its default, and
        an event whose probability is capped at 1.
        """
        log, flags = self.study.log, {}
        for factor, is_missing in zip(self.study.model.factors, log.missing, strict=True):
            flags[f"no reading of {factor.id}"] = is_missing
        for unit, is_out in log.out_of_service.items():
            flags[f"{unit} out of service"] = is_out
        for switch, is_turned in log.situations.turned_switches.items():
            flags[f"{switch} turned"] = is_turned
        for saturation in self.saturations:
            text = f"{saturation.event} saturated"
            mask = flags.setdefault(text, np.zeros(len(log.labels), bool))
            mask[saturation.situation_indices] = True
        return {text: mask for text, mask in flags.items() if mask.any()}

    @cached_property
    def event_probabilities(self) -> Array:
        """The probability of each event in each plant state, as an array of events × states."""
        return self.study.forecaster.event_probabilities(self.study.log.situations)

    @cached_property
    def detailed(self) -> list[DetailedSituation]:
        """The plant states to explain in detail: the latest, then the worst if it is another.

        The worst has the highest danger level. Ties are decided by Σ probability × damage. If some
        damage is not stated, or an accident has a criterion, they are decided by how far the worst
        accident is into its level.
        """
        log, damages, forecast = self.study.log, self.study.model.damages, self.forecast
        level, risk = forecast.levels.max(axis=0), damages @ forecast.graded
        if forecast.grading.has_criteria or np.isnan(damages).any():
            risk = forecast.grading.severity(forecast.graded_risk).max(axis=0)
        worst = int(log.order[np.lexsort((risk[log.order], level[log.order]))[-1]])
        return [self._detail(row) for row in dict.fromkeys([log.latest_row, worst])]

    @cached_property
    def leading_accidents(self) -> dict[int, DetailedSituation]:
        """The worst accident in the latest plant state, and in the worst plant state.

        The keys are accident indices, and the values are the states. If the same accident is the
        worst in both states, only the latest state is kept.
        """
        leaders: dict[int, DetailedSituation] = {}
        for detail in self.detailed:
            leaders.setdefault(self.forecast.worst_first(detail.row)[0], detail)
        return leaders

    def _detail(self, row: int) -> DetailedSituation:
        log, forecaster = self.study.log, self.study.forecaster
        situation = log.situation(row)
        probabilities = forecaster.event_probabilities(situation)[:, 0]
        baseline = forecaster.event_probabilities(situation.baseline())[:, 0]
        states = [
            event.state_now(situation, forecaster.method) for event in forecaster.model.events
        ]
        unavailability, frequency = np.reshape(states, (len(states), 2)).T
        return DetailedSituation(
            row, log.labels[row], situation, probabilities, baseline, unavailability, frequency
        )

    def trajectory(self, accident: SolvedAccident, detail: DetailedSituation) -> Trajectory:
        """Return the unavailability and frequency of an accident's events over the time ahead."""
        (trajectory,) = trajectories_of(
            accident, [detail.situation], [detail.event_probabilities], self.study.method
        )
        return trajectory

    def drivers(self, accident: SolvedAccident, detail: DetailedSituation) -> Drivers:
        """Return an accident's most important event, and the actions that lower its risk most."""
        units_out = self.study.log.units_out(detail.row)
        return find_drivers(
            self.study.forecaster, accident, self.study.snapshot(detail.row), units_out
        )

    @cached_property
    def ageing_curves(self) -> tuple[Array, Array] | None:
        """Future operating times, and each accident's graded risk at those times as the plant ages.

        The value is None if several plant states are forecast, if no event depends on age, or if
        the logic is not solved exactly.
        """
        study, model = self.study, self.study.model
        if (
            len(study.log.labels) > 1
            or not model.ageing_events
            or study.forecaster.quality != "exact"
        ):
            return None
        steps = model.settings.interval * np.arange(STEPS_AHEAD + 1, dtype=np.float64)
        ahead = study.log.situations.repeat(len(steps)).after_running(model.ageing_events, steps)
        return ahead.time, study.forecaster.graded_risk(ahead)


def compute_forecast(study: Study, *, with_uncertainty: bool = False) -> ForecastResult:
    """Forecast every accident in every plant state, and add warnings to `study.findings`."""
    forecast = study.forecaster.forecast(study.log.situations)
    saturations = warn_of_saturation(study)
    if study.method == "published":
        warn_of_overstatement(study, forecast.probability, forecast.other_method)
    warn_of_certainty(study)
    warn_of_timing(study)
    for accident in configured_accidents(study):
        name = describe_accident(study.model, accident.id)
        if accident.quality != "exact":
            study.findings.warn(
                NOWHERE,
                "The logic of {accident} is too large to solve exactly. Its results are not "
                'exact: see the columns solution, lower and upper. If the solution is "bounds", '
                'the probability shown is the upper bound. If it is "estimate", the true '
                "probability is between lower and upper with 99% confidence.",
                accident=name,
            )
            if accident.solution.out_of_time:
                template = "The solver ran out of time on {accident}. Run `load` to try again."
                study.findings.warn(NOWHERE, template, accident=name)
        elif accident.solution.cut_sets is None:
            study.findings.warn(
                NOWHERE,
                "{accident} has too many cut sets to derive, so their sum is not given. The "
                "accident's probability is still exact.",
                accident=name,
            )
    if with_uncertainty and not study.sampler.uncertainty.inputs:
        study.findings.warn(
            NOWHERE,
            "No input states its uncertainty, so every uncertainty interval is a single point. "
            "That does not make the results certain. Give the events an error factor.",
        )
    return ForecastResult(study, forecast, saturations, with_uncertainty)
