"""Computes the fuzzy possibility (0 to 1) of each event and accident, in each plant state."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.forecast.batch import Batch
from engine.model.conformity import Conformity, conformity_of
from engine.numerics.arrays import Array
from engine.possibility.accidents import (
    AccidentPossibility,
    EventPossibilities,
    accident_possibility,
    event_possibilities,
)
from engine.possibility.measures import ConditionPossibility, condition_possibilities
from engine.possibility.summation import SummationIndex, summation_index
from hazardcast.study import Study
from hazardcast.study.warnings import warn_of_limitations
from kb.common.findings import NOWHERE
from kb.common.plant_names import describe_factor
from kb.common.wording import join_names


@dataclass(frozen=True)
class PossibilityResult:
    """The fuzzy possibility (from 0 to 1) of every event and accident, in every plant state.

    `summation` measures how far the factors' readings are past their permitted limits.
    """

    study: Study
    events: EventPossibilities
    accidents: Sequence[AccidentPossibility]
    summation: SummationIndex

    @cached_property
    def conformity(self) -> Conformity:
        """The share of factors at an abnormal level in each plant state, and that share's grade."""
        return conformity_of(self.study.log.situations, self.study.model.settings.conformity)

    @cached_property
    def graded(self) -> Array:
        """The number that decides each danger level, as accidents × plant states.

        It is the possibility, unless the accident has a criterion. A possibility cannot be compared
        with a tolerable frequency, so such an accident has the level of its forecast.
        """
        forecaster = self.study.forecaster
        graded = np.array([accident.possibility for accident in self.accidents])
        if forecaster.grading.has_criteria:
            has_criterion = forecaster.grading.with_criterion
            forecast = forecaster.forecast(self.study.log.situations)
            graded[has_criterion] = forecast.graded_risk[has_criterion]
        return graded

    @cached_property
    def detailed_rows(self) -> list[int]:
        """The indices of the latest plant state and, if another is worse, of the worst state.

        States are compared by the highest fuzzy possibility (0 to 1) of any accident, ignoring the
        accidents' protective measures.
        """
        last = self.study.log.latest_row
        if not self.accidents:
            return [last]
        peaks = np.max([accident.unprotected for accident in self.accidents], axis=0)
        return [last] if peaks[last] == peaks.max() else [last, int(peaks.argmax())]

    @cached_property
    def conditions(self) -> dict[int, list[ConditionPossibility]]:
        """The comparisons of each physical load, such as heat, with what the equipment withstands.

        The keys are the indices of the latest and the worst plant state.
        """
        model, log = self.study.model, self.study.log
        return {
            row: condition_possibilities(model, log.situation(row)) for row in self.detailed_rows
        }


def compute_possibilities(study: Study) -> PossibilityResult:
    """Compute each event's and accident's fuzzy possibility (from 0 to 1) in every plant state.

    The result also measures how far the factors' readings are past their permitted limits.
    """
    model, situations = study.model, study.log.situations
    events, accidents = event_possibilities(model, situations, study.method), []
    if model.accidents:
        warn_of_limitations(study)
        batch = Batch(model, situations, study.method, events.probability)
        accidents = [
            accident_possibility(solved, batch, events) for solved in study.forecaster.accidents
        ]
    summation = summation_index(situations, study.log.missing)
    if summation.factors_without_reading:
        factors = [describe_factor(model, factor) for factor in summation.factors_without_reading]
        study.findings.warn(
            NOWHERE,
            "The summation index (the sum of reading/limit) is left blank in situations that have "
            'no numeric reading of {factors}. Enter the reading, or fill in "typical reading" in '
            "the Levels sheet.",
            factors=join_names(factors),
        )
    return PossibilityResult(study, events, accidents, summation)
