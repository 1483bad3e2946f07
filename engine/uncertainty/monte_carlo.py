"""Forecasts one situation once for each Monte Carlo draw, and summarises the results.

Each uncertain parameter is replaced by an array of draws, so all the draws are forecast as one
batch of situations. The draws are scrambled Sobol points with a fixed seed, so results repeat.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from engine.events.event import Event, ParameterDraws
from engine.factors.situations import Situations
from engine.forecast.forecaster import Forecaster
from engine.model.solved_accident import SolvedAccident
from engine.numerics.arrays import Array
from engine.uncertainty.uncertain_inputs import Scores, UncertainInput, Uncertainty

DRAWS = 4096
SMALL_MODEL_DRAWS = 32_768
MAX_SMALL_MODEL_WORK = 500
MAX_QUICK_WORK = 100_000
MAX_QUICK_INPUTS = 1000
MAX_NARROW_RATIO = 1.5
SEED = 1
MAX_SOBOL_DIMENSIONS = 21_201
EVALUATIONS_PER_INTEGRAL = 40


@dataclass(frozen=True)
class UncertaintyInterval:
    """The uncertainty of one accident's probability in one situation, from Monte Carlo draws.

    - `p05` and `p95` are the 5th and 95th percentiles.
    - `graded_ends` has those percentiles of the graded risk, which decides the danger level.
    - `levels` has the share of the draws in each danger level (risk category).
    - `variance_shares` has the inputs' shares of the log probability's variance, the largest first.
    """

    mean: float
    sd: float
    p05: float
    median: float
    p95: float
    graded_ends: tuple[float, ...]
    levels: Array
    variance_shares: dict[UncertainInput, float]

    @property
    def is_a_point(self) -> bool:
        """Whether the two ends of the uncertainty interval are equal, apart from rounding."""
        return self.p95 <= self.p05 * (1 + 1e-9)

    @property
    def is_narrow(self) -> bool:
        return self.p95 <= self.p05 * MAX_NARROW_RATIO


def work_per_draw(forecaster: Forecaster) -> int:
    """Return a rough count of the operations that forecasting one Monte Carlo draw takes."""
    return sum(
        (len(a.solution.diagram.selector) + len(a.event_indices))
        * (EVALUATIONS_PER_INTEGRAL if a.is_time_dependent else 1)
        for a in forecaster.accidents
    )


def normal_scores(inputs: Sequence[UncertainInput], count: int) -> Scores:
    """Return `count` standard normal draws for each uncertain input, from scrambled Sobol points.

    The inputs are taken in order of id, so the order of the model's rows does not affect the draws.
    """
    from scipy.stats import qmc

    ordered = sorted(inputs, key=lambda uncertain: uncertain.id)
    first_rows = np.cumsum([0, *(uncertain.dimensions for uncertain in ordered)])
    blocks = [np.empty((0, count))]
    for first in range(0, first_rows[-1], MAX_SOBOL_DIMENSIONS):
        rng = np.random.default_rng([SEED, first])
        dimensions = min(first_rows[-1] - first, MAX_SOBOL_DIMENSIONS)
        with warnings.catch_warnings(action="ignore"):  # SciPy warns unless count is a power of 2.
            points = qmc.Sobol(dimensions, rng=rng).random(count)
        blocks.append(ndtri((rng.permutation(points) if first else points).T + 2.0**-31))
    scores = np.vstack(blocks)
    return {
        uncertain.id: scores[first : first + uncertain.dimensions]
        for uncertain, first in zip(ordered, first_rows, strict=False)
    }


@dataclass(frozen=True)
class Sampler:
    """A Monte Carlo sampler of the accidents' probabilities.

    Every situation uses the same draws, so its result does not depend on the other situations.
    """

    forecaster: Forecaster
    uncertainty: Uncertainty
    requested_draws: int | None = None

    @cached_property
    def count(self) -> int:
        """The number of Monte Carlo draws. It is 1 if the model has no uncertain input."""
        if not self.uncertainty.inputs:
            return 1
        return self.requested_draws or (
            SMALL_MODEL_DRAWS if work_per_draw(self.forecaster) <= MAX_SMALL_MODEL_WORK else DRAWS
        )

    @property
    def is_quick(self) -> bool:
        """Whether the model has uncertain inputs, and is small enough to sample in a few seconds.

        If so, the uncertainty may be computed without the user asking for it.
        """
        input_count = len(self.uncertainty.inputs)
        return (
            0 < input_count <= MAX_QUICK_INPUTS and work_per_draw(self.forecaster) <= MAX_QUICK_WORK
        )

    @cached_property
    def _scores(self) -> Scores:
        return normal_scores(self.uncertainty.inputs, self.count) if self.count > 1 else {}

    @cached_property
    def _drawn_forecaster(self) -> Forecaster:
        """A copy of the forecaster in which each uncertain parameter is an array of draws."""
        events: dict[str, Event] = {}
        for event in self.forecaster.model.events:
            drawn = ParameterDraws(earlier_events=events)
            for rule in self.uncertainty.draw_rules.get(event.id, ()):
                rule.add_to(drawn, self._scores)
            events[event.id] = event.with_draws(drawn)
        model = replace(self.forecaster.model, events=tuple(events.values()))
        accidents = tuple(accident.with_model(model) for accident in self.forecaster.accidents)
        return Forecaster(model, accidents, self.forecaster.method)

    def probabilities(self, situation: Situations, like: Forecaster | None = None) -> Array:
        """Return each accident's probability in each Monte Carlo draw, as accidents × draws.

        If given, the forecaster `like` selects the accidents and the calculation method.
        """
        drawn = self._drawn_forecaster
        if like:
            wanted = {accident.id for accident in like.accidents}
            accidents = (accident for accident in drawn.accidents if accident.id in wanted)
            drawn = drawn.with_accidents(*accidents).with_method(like.method)
        return drawn.probability(self._for_each_draw(situation))

    def _for_each_draw(self, situation: Situations) -> Situations:
        return replace(situation.repeat(self.count), draws=np.arange(self.count))

    def uncertainty_intervals(
        self, situation: Situations, beyond_diagram: Array | None = None
    ) -> list[UncertaintyInterval]:
        """Return the uncertainty interval of each accident's probability in one situation.

        If an accident's logic is too large to solve exactly, its decision diagram omits some cut
        sets. `beyond_diagram` then gives a multiplier for each accident, which corrects every draw
        for the omitted sets.
        """
        settings, grading = self.forecaster.model.settings, self.forecaster.grading
        multiplier = 1.0 if beyond_diagram is None else beyond_diagram[:, None]
        asked = graded = np.minimum(self.probabilities(situation) * multiplier, 1.0)
        if situation.interval[0] != settings.interval or grading.has_criteria:
            graded = self._drawn_forecaster.graded_risk(self._for_each_draw(situation))
            highest = np.where(grading.with_criterion, np.inf, 1.0)[:, None]
            graded = np.minimum(graded * multiplier, highest)
        intervals = []
        for accident, scale, draws, graded_draws in zip(
            self.forecaster.accidents, grading.scales, asked, graded, strict=True
        ):
            levels = (
                np.bincount(scale.level(graded_draws), minlength=len(scale.levels)) / self.count
            )
            low, median, high = np.quantile(draws, [0.05, 0.5, 0.95]).tolist()
            graded_ends = tuple(np.quantile(graded_draws, [0.05, 0.95]).tolist())
            shares = self._variance_shares(accident, situation, draws)
            intervals.append(
                UncertaintyInterval(
                    draws.mean(), draws.std(), low, median, high, graded_ends, levels, shares
                )
            )
        return intervals

    def _variance_shares(
        self, accident: SolvedAccident, situation: Situations, draws: Array
    ) -> dict[UncertainInput, float]:
        """Return the relevant inputs' shares of the variance of the accident's log probability.

        A share estimates how much of the variance would go if that input alone were known exactly.
        Shares that add up to more than 1 are scaled down. A single input has the share 1.
        """
        logs = np.log(np.maximum(draws, max(np.median(draws) * 1e-30, 1e-300)))
        if np.ptp(logs) < 1e-7:
            return {}
        logs -= logs.mean()
        model = self.forecaster.model
        events = {
            model.events[i].id for i in model.with_ccf_members(set(accident.event_indices.tolist()))
        }
        shares = {
            uncertain: _explained_variance(logs, self._scores[uncertain.id])
            for uncertain in self.uncertainty.inputs
            if not events.isdisjoint(uncertain.events) and _can_affect(uncertain, situation)
        }
        total = max(sum(shares.values()), 1.0 if len(shares) > 1 else 1e-300)
        ranked = sorted(shares, key=lambda uncertain: (-shares[uncertain], uncertain.id))
        return {uncertain: shares[uncertain] / total for uncertain in ranked}


def _can_affect(uncertain: UncertainInput, situation: Situations) -> bool:
    """Return whether an uncertain input can affect the forecast in this situation.

    The uncertain effect of a factor cannot, if that factor has always been at its normal level.
    """
    if (factor := uncertain.factor) is None:
        return True
    times, levels = situation.past.levels.get(factor, (np.empty(0), np.empty(0)))
    was_abnormal = levels[times < situation.time[0]].any() or levels[:1].any()
    before = situation.levels if situation.past_levels is None else situation.past_levels
    return bool(situation.levels[factor, 0] or before[factor, 0] or was_abnormal)


def _explained_variance(centred: Array, scores: Array) -> float:
    """Return the share of the variance of `centred` that a cubic polynomial in `scores` explains.

    This is the R² of a least-squares fit. `centred` must have a mean of 0.
    """
    first, second = scores[0], scores[-1]
    terms = [np.ones_like(first), first, first**2, first**3]
    if len(scores) > 1:
        terms += [second, second**2, second**3]
        terms += [first * second, first**2 * second, first * second**2]
    basis = np.array(terms)
    moments = basis @ centred
    return float(moments @ np.linalg.solve(basis @ basis.T, moments) / (centred @ centred))
