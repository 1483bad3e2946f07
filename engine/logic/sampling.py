"""Importance sampling, for logic that no diagram can hold.

Failures are drawn more often than they happen, and each draw is weighted back. The rates of the
draw are learnt by the cross-entropy method (Rubinstein), and mixed with evenly raised rates so that
a way to fail that the learning missed is still met. The seed is fixed, so results repeat.
"""

from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Array, Indices, Mask
from engine.logic.formula import FIRST_EVENT, TRUE, Formula

if TYPE_CHECKING:
    from scipy.sparse import csr_array

TRIALS = 1 << 16
ROUNDS = 4
OWN_DRAWS = 6
FEWEST_EFFECTIVE = 20
STANDARD_ERRORS = 3.0


@dataclass(frozen=True)
class _Draw:
    """The trials that ended in the accident: trials × events, and each one's log chance."""

    failed: "csr_array"
    log_chance: Array
    trials: int

    def weights(self, events: Array) -> Array:
        """Each trial's real chance over the chance that it was drawn."""
        return np.exp(_log_chance(self.failed, events) - self.log_chance)


def _log_chance(failed: "csr_array", events: Array) -> Array:
    certain = events >= 1
    log_holds = np.log1p(-np.where(certain, 0.0, events))
    logs = failed @ (np.log(np.maximum(events, 1e-300)) - log_holds) + log_holds.sum()
    impossible = (failed @ certain.astype(float) < certain.sum()) | (failed @ (events <= 0) > 0)
    return np.where(impossible, -np.inf, logs)


def _occurs(formula: Formula, trial: Indices, event: Indices, trials: int) -> Mask:
    """Whether the accident occurs in each trial, given its failed events; 64 trials to a word."""
    states = np.zeros((len(formula.events), -(-trials // 64)), np.uint64)
    np.bitwise_or.at(states, (event, trial // 64), np.uint64(1) << (trial % 64).astype(np.uint64))
    never = np.zeros(states.shape[1], np.uint64)
    value: dict[int, NDArray[np.uint64]] = dict(enumerate(states, FIRST_EVENT)) | {TRUE: ~never}
    joins = {"and": np.bitwise_and, "or": np.bitwise_or, "xor": np.bitwise_xor}
    for key, node in formula.nodes.items():
        inputs = [value[i] if i > 0 else ~value[-i] for i in node.inputs]
        if node.type == "atleast":
            reached = [~never] + [never] * node.k
            for state in inputs:
                reached[1:] = [reached[k + 1] | (reached[k] & state) for k in range(node.k)]
            value[key] = reached[-1]
        else:
            value[key] = reduce(joins[node.type], inputs)
    top = value[formula.root] if formula.root > 0 else ~value[-formula.root]
    return np.unpackbits(top.astype("<u8").view(np.uint8), bitorder="little")[:trials].astype(bool)


def _draw(formula: Formula, mixture: list[Array], trials: int, rng: np.random.Generator) -> _Draw:
    from scipy.sparse import csr_array, vstack

    parts = []
    for rates in mixture:
        # Keep a draw's memory bounded where a great many events fail in each trial.
        size = int(np.clip(4e6 // (rates.sum() + 1), 256, trials))
        for start in range(0, trials, size):
            count = min(size, trials - start)
            failures = rng.binomial(count, rates)
            trial = np.concatenate([rng.choice(count, n, False, shuffle=False) for n in failures])
            event = np.repeat(np.arange(len(rates)), failures)
            hit = _occurs(formula, trial, event, count)
            kept, number = hit[trial], np.cumsum(hit) - 1
            entries = (np.ones(kept.sum()), (number[trial[kept]], event[kept]))
            parts.append(csr_array(entries, shape=(hit.sum(), len(rates))))
    failed = csr_array(vstack(parts))
    chances = np.logaddexp.reduce([_log_chance(failed, rates) for rates in mixture], axis=0)
    return _Draw(failed, chances - np.log(len(mixture)), trials * len(mixture))


def _raised(events: Array, extra: float) -> Array:
    """The rates with `extra` more failures in each trial, spread evenly."""
    return np.where(
        events > 0, np.maximum(events, np.minimum(events + extra / len(events), 0.5)), 0
    )


def _learn(formula: Formula, events: Array) -> _Draw:
    rng = np.random.default_rng(0)
    extra = 1.0
    while True:
        draw = _draw(formula, [_raised(events, extra)], TRIALS // 4, rng)
        if draw.failed.shape[0] >= 200 or extra >= len(events) / 2:
            break
        extra *= 2
    rates = _raised(events, extra)
    for step in range(1, ROUNDS + 1):
        log_weights = _log_chance(draw.failed, events) - draw.log_chance
        if np.isfinite(log_weights).any():
            # Early weights are too uneven to learn from, so they are flattened.
            weights = np.exp((log_weights - log_weights.max()) * step / ROUNDS)
            learnt = (draw.failed.T @ weights) / weights.sum()
            rates = np.maximum(events, np.minimum(0.8 * learnt + 0.2 * rates, 0.9))
        mixture = [rates, (rates + events) / 2, _raised(rates, 2), _raised(events, extra / 2)]
        draw = _draw(formula, mixture, TRIALS if step == ROUNDS else TRIALS // 8, rng)
    return draw


def estimate(formula: Formula, events: Array) -> Array:
    """Rows of estimate, lower and upper for events × situations, at three standard errors.

    A few distinct situations get a draw each, and more share one. Where too few trials carry
    the weight, the interval is the whole of 0..1.
    """
    distinct, inverse = np.unique(events, axis=1, return_inverse=True)
    shared = _learn(formula, distinct.mean(axis=1)) if distinct.shape[1] > OWN_DRAWS else None
    result = np.empty((3, distinct.shape[1]))
    for index, column in enumerate(distinct.T):
        draw = shared or _learn(formula, column)
        weights = draw.weights(column)
        mean = weights.sum() / draw.trials
        squares = ((weights / mean) ** 2).sum() if mean else np.inf
        error = STANDARD_ERRORS * mean * np.sqrt(max(squares - draw.trials, 0)) if mean else 0.0
        error = error / draw.trials if draw.trials**2 / squares >= FEWEST_EFFECTIVE else 1.0
        result[:, index] = mean, mean - error, mean + error
    return np.clip(result[:, inverse.ravel()], 0.0, 1.0)


def likely_cut_sets(formula: Formula, events: Array, limit: int = 20_000) -> list[tuple[int, ...]]:
    """Products of event literals found by sampling, each cut down until it is minimal."""
    drawn = _learn(formula, events).failed
    failed = drawn[:: max(1, drawn.shape[0] // limit)].tocoo()
    trials = failed.shape[0]
    # Within a trial, try to drop the least probable failure first.
    order = np.lexsort((events[failed.col], failed.row))
    trial, event = failed.row[order].astype(int), failed.col[order].astype(int)
    turn = np.arange(len(trial)) - np.searchsorted(trial, trial)
    kept = np.ones(len(trial), bool)
    for now in range(turn.max(initial=-1) + 1):
        others = kept & (turn != now)
        kept &= (turn != now) | ~_occurs(formula, trial[others], event[others], trials)[trial]
    literals = np.split(event[kept] + FIRST_EVENT, np.flatnonzero(np.diff(trial[kept])) + 1)
    return sorted({tuple(sorted(product.tolist())) for product in literals if len(product)})
