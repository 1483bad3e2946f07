"""The forecast of an event tree's end state, as the sum over the sequences that lead to it.

The sum is better than evaluating the OR of the sequences. If two initiating events each lead to the
end state, the sum counts two accidents, but the OR would count only one.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from engine.model.solved_accident import SolvedAccident
from engine.numerics.arrays import Array, hazard_to_probability, probability_to_hazard

AccidentMeasures = Mapping[str, Array]
_PROBABILITIES = ("probability", "lower", "upper", "other_method", "baseline", "graded")


def sum_sequences(
    end_state: AccidentMeasures, sequences: Sequence[tuple[SolvedAccident, AccidentMeasures]]
) -> dict[str, Array]:
    """Return the forecast results of an event tree's end state, by adding those of its sequences.

    A sequence with initiating, repaired or proof-tested events can occur several times, so its
    probability p is added as the hazard −ln(1 − p). Other probabilities are added directly. The
    arrays in `end_state` only set the length of the results.
    """
    zeros = np.zeros(len(end_state["probability"]))

    def total(name: str) -> Array:
        return sum((measures[name] for _, measures in sequences), zeros)

    def probability(name: str) -> Array:
        static, hazard = zeros, zeros
        for sequence, measures in sequences:
            if sequence.is_time_dependent:
                hazard = hazard + probability_to_hazard(measures[name])
            else:
                static = static + measures[name]
        static = np.minimum(static, 1.0)
        return np.asarray(static + (1 - static) * hazard_to_probability(hazard))

    return {
        **{name: probability(name) for name in _PROBABILITIES},
        **{
            name: total(name) for name in ("expected", "graded_expected", "per_year", "cut_set_sum")
        },
        "unavailability": np.minimum(total("unavailability"), 1.0),
        "solution": np.max([measures["solution"] for _, measures in sequences], axis=0),
    }
