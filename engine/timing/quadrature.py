"""Adaptive numerical integration over each situation's forecast interval.

A unit's unavailability drops suddenly at each proof test, so the interval is first cut at the tests
into smooth *pieces*. Each piece starts as one *panel*. The integrand is evaluated at seven *nodes*
in the panel, which give two estimates of the integral: the 4-point Gauss-Lobatto rule, and its
7-point Kronrod extension. If the two differ too much, the panel is split in two, and both parts are
evaluated again. Otherwise the 7-point estimate is used.

The nodes include both ends of the panel, so a steep rise near an end is not missed. Panels of many
situations are evaluated together as arrays. But each panel is split according to its own error, so
one situation's result never depends on another's.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.events.coverage import ProofTestCycle
from engine.events.event import Event
from engine.events.methods import Method
from engine.factors.situations import Situations
from engine.logic.diagram import Diagram
from engine.numerics.arrays import Array, Indices, Mask
from engine.numerics.dual_numbers import Duals, dual, rate_of, value_of

_NODES = (1 + np.array([-1, -((2 / 3) ** 0.5), -(0.2**0.5), 0, 0.2**0.5, (2 / 3) ** 0.5, 1])) / 2
_KRONROD = np.array([11 / 210, 72 / 245, 125 / 294, 16 / 35, 125 / 294, 72 / 245, 11 / 210]) / 2
_LOBATTO = np.array([1, 0, 5, 0, 5, 0, 1]) / 12
TOLERANCE = 1e-6
"""The largest relative difference between a panel's two estimates of an integral.

The true error of the 7-point estimate, which is the one used, is far smaller.
"""
ROUNDING = 1e-13
"""The relative size of the floating-point noise in an integral."""
MIN_RELATIVE_WIDTH = 1e-9
MAX_SPLITS = 110
VALUES_PER_BATCH = 1_000_000
PIECES_PER_BATCH = 200_000


@dataclass(frozen=True)
class Panels:
    """A set of short time ranges (panels) over which an integral is evaluated.

    `begin` and `end` are measured from the start of the forecast interval. Many integrals are
    computed together, and `owner` says to which of them each range belongs.
    """

    owner: Indices
    begin: Array
    end: Array

    def __len__(self) -> int:
        return len(self.owner)

    def take(self, selection: Mask | slice) -> "Panels":
        return Panels(self.owner[selection], self.begin[selection], self.end[selection])

    @cached_property
    def distinct(self) -> tuple[list[complex], Indices]:
        """The distinct time ranges, each as `begin + end·j`, and every range's index among them."""
        keys, indices = np.unique(self.begin + 1j * self.end, return_inverse=True)
        return keys.tolist(), indices

    @property
    def moments(self) -> Array:
        """The times at which the integrand is evaluated, with a column for each time range."""
        return np.asarray(self.begin + np.outer(_NODES, self.end - self.begin))

    @property
    def weights(self) -> Array:
        """The quadrature weights, with a column for each time range."""
        return np.outer(_KRONROD, self.end - self.begin)

    def integrals(self, values: Array) -> Array:
        """Return the integral over each time range. `values` is the integrand at `self.moments`."""
        return np.asarray(_KRONROD @ values * (self.end - self.begin))

    def errors(self, values: Array) -> Array:
        """Estimate the integration error in each time range, by comparing two quadrature rules."""
        return np.asarray(np.abs((_KRONROD - _LOBATTO) @ values) * (self.end - self.begin))

    def split(self) -> "Panels":
        """Split every time range in two. Return all the first parts, and then all the second parts.

        A range is normally cut in the middle. A range that begins at time 0 is cut nearer its
        start, because a new unit's hazard rate may be infinite there.
        """
        cut = np.where(self.begin > 0, (self.begin + self.end) / 2, self.end / 8)
        return Panels(np.tile(self.owner, 2), np.r_[self.begin, cut], np.r_[cut, self.end])


@dataclass(frozen=True)
class EvaluatedPanels:
    """Time ranges (panels) that are short enough to integrate over, with the values to integrate.

    `states` has each event's unavailability and failure frequency at each quadrature node, as
    events × nodes × panels. `top` has the same two values for the accident, as nodes × panels.
    """

    panels: Panels
    states: Duals
    top: Duals


@dataclass(frozen=True)
class EventsOverTime:
    """Evaluates basic events' unavailability and failure frequency through a forecast interval.

    With `hold_recurring`, initiating events, repairable units and proof-tested units keep their
    present values for the whole interval.
    """

    events: Sequence[Event]
    situations: Situations
    method: Method
    hold_recurring: bool = False

    @cached_property
    def _own_situations(self) -> Situations:
        """The situations without the data of other units, which would be slow to copy."""
        return self.situations.only_units(*unit_ids(self.events))

    def start_states(self) -> Array:
        """Return the unavailabilities at the start of the interval, as events × situations."""
        states = [
            event.initial_unavailability(self.situations, self.method) for event in self.events
        ]
        return np.array(states).reshape(len(self.events), len(self.situations))

    def states(self, panels: Panels) -> Duals:
        """Return each event's unavailability and failure frequency in the time ranges `panels`.

        The result is events × quadrature nodes × time ranges.
        """
        situations, moments = self._own_situations.take(panels.owner), panels.moments
        states = np.empty((len(self.events), *moments.shape), complex)
        for index, event in enumerate(self.events):
            is_constant = event.is_on_demand or (self.hold_recurring and event.is_recurring)
            state = (
                event.state_now(situations, self.method)
                if is_constant
                else event.state_after(situations, self.method, moments)
            )
            states[index] = dual(*state)
        return states

    def evaluate_intervals(self, diagram: Diagram) -> Iterator[EvaluatedPanels]:
        """Yield the unavailability and frequency of the accident and its events, over time.

        Each forecast interval is cut into ranges short enough to integrate over, in no fixed order.
        """
        for pieces in self._pieces():
            yield from self.evaluate_pieces(pieces, diagram)

    def evaluate_pieces(self, pieces: Panels, diagram: Diagram) -> Iterator[EvaluatedPanels]:
        """Yield the unavailability and frequency of the accident and its events, over `pieces`.

        These time ranges must have no proof test inside. They are split as accuracy requires.
        """

        def evaluate(panels: Panels) -> tuple[Duals, Duals]:
            states = self.states(panels)
            return states, diagram.evaluate(flatten_states(states)).reshape(states.shape[1:])

        return refine_panels(pieces, panels_per_batch(len(self.events)), evaluate)

    def _pieces(self) -> Iterator[Panels]:
        """Cut each situation's interval at every proof test, and yield the pieces in batches."""
        interval = self.situations.interval
        cycles = [] if self.hold_recurring else distinct_cycles(self.events, self.situations)
        counts = [count_tests(cycle, interval) for cycle in cycles]
        batch = np.cumsum(sum(counts, np.ones(len(interval), int))) // PIECES_PER_BATCH
        batch_starts = np.flatnonzero(np.diff(batch)) + 1
        for situation_indices in np.split(np.arange(len(interval)), batch_starts):
            owners = [situation_indices, situation_indices]
            edges = [np.zeros(len(situation_indices)), interval[situation_indices]]
            for cycle, count in zip(cycles, counts, strict=True):
                owner, moments = upcoming_tests(cycle, situation_indices, count)
                owners.append(owner)
                edges.append(moments)
            yield panels_between(np.concatenate(owners), np.concatenate(edges))


def unit_ids(events: Sequence[Event]) -> list[str]:
    """Return the ids of the events, and of the members of any common-cause event among them."""
    return [unit.id for event in events for unit in (event, *event.members)]


def panels_per_batch(event_count: int) -> int:
    """Return how many integration panels to evaluate at once.

    The number is small enough to limit memory, but large enough that the overhead of calling each
    event stays small.
    """
    return max(VALUES_PER_BATCH // (len(_NODES) * max(event_count, 1)), 64)


def refine_panels(
    pieces: Panels, batch_size: int, evaluate: Callable[[Panels], tuple[Duals, Duals]]
) -> Iterator[EvaluatedPanels]:
    """Split the time ranges `pieces` to make their integrals accurate, and yield the parts.

    `evaluate` receives at most `batch_size` ranges. It returns the unavailability and failure
    frequency at their quadrature nodes: first of the events, and then of the accident.
    """
    pending = [(pieces, np.zeros((2, len(pieces))), 0)]
    while pending:
        panels, scales, splits = pending.pop()
        if len(panels) > batch_size:
            parts = [
                slice(first, first + batch_size) for first in range(0, len(panels), batch_size)
            ]
            pending += [(panels.take(part), scales[:, part], splits) for part in parts]
            continue
        states, top = evaluate(panels)
        is_rough, scales = _needs_split(panels, states, top, scales)
        if splits == MAX_SPLITS or not is_rough.any():
            yield EvaluatedPanels(panels, states, top)
            continue
        yield EvaluatedPanels(panels.take(~is_rough), states[..., ~is_rough], top[:, ~is_rough])
        pending.append((panels.take(is_rough).split(), np.tile(scales[:, is_rough], 2), splits + 1))


def flatten_states(states: Duals) -> Duals:
    """Merge the last two axes of a 3-D array, which both index times, to give events × times."""
    return states.reshape(len(states), states.shape[1] * states.shape[2])


def panels_between(owners: Indices, edges: Array) -> Panels:
    """Return the time ranges between consecutive `edges`, separately for each integral.

    `owners[i]` is the index of the integral that `edges[i]` belongs to. Neither need be sorted.
    """
    order = np.lexsort((edges, owners))
    owners, edges = owners[order], edges[order]
    is_panel = (owners[1:] == owners[:-1]) & (edges[1:] > edges[:-1])
    return Panels(owners[1:], edges[:-1], edges[1:]).take(is_panel)


def distinct_cycles(events: Sequence[Event], situations: Situations) -> list[ProofTestCycle]:
    """Return the events' schedules of proof tests and partial tests, without duplicates."""
    parts = (part for event in events for part in event.hidden_parts(situations))
    cycles = (cycle for part in parts for cycle in part.cycles)
    return list(
        {cycle.until_next.tobytes() + cycle.period.tobytes(): cycle for cycle in cycles}.values()
    )


def count_tests(cycle: ProofTestCycle, duration: Array) -> Indices:
    """Return for each situation how many proof tests fall within the next `duration`."""
    return np.ceil(np.maximum(duration - cycle.until_next, 0.0) / cycle.period).astype(int)


def upcoming_tests(
    cycle: ProofTestCycle, situation_indices: Indices, counts: Indices
) -> tuple[Indices, Array]:
    """List the next `counts[i]` proof tests of each situation i in `situation_indices`.

    Return two arrays: each test's situation index, and the time that remains until the test.
    """
    owner = np.repeat(situation_indices, counts[situation_indices])
    number = np.arange(len(owner)) - np.searchsorted(owner, owner)
    return owner, cycle.until_next[owner] + number * cycle.period[owner]


def times_of_tests(cycles: Sequence[ProofTestCycle], durations: Array) -> Array:
    """Return the distinct times from now at which a proof test falls in any situation, sorted.

    `durations` says how far ahead to look in each situation.
    """
    indices = np.arange(len(durations))
    moments = [upcoming_tests(cycle, indices, count_tests(cycle, durations))[1] for cycle in cycles]
    return np.unique(np.concatenate([np.empty(0), *moments]))


def _needs_split(panels: Panels, states: Duals, top: Duals, scales: Array) -> tuple[Mask, Array]:
    """Return which time ranges have too large an integration error, and the updated `scales`.

    An error is compared with the largest integral over its range, or over any range that contained
    it before a split. `scales` holds those integrals, for accident unavailability and frequency.
    """
    unavailability, frequency = value_of(top), rate_of(top)
    scales = np.maximum(
        scales, [panels.integrals(unavailability), panels.integrals(np.abs(frequency))]
    )
    # Where the accident is almost certain, its frequency is a difference of nearly equal numbers,
    # and so is only rounding noise.
    noise = ROUNDING * panels.integrals(unavailability * rate_of(states.sum(axis=0)))
    is_rough = panels.errors(unavailability) > TOLERANCE * scales[0]
    is_rough |= panels.errors(frequency) > TOLERANCE * scales[1] + noise
    return is_rough & (panels.end - panels.begin > MIN_RELATIVE_WIDTH * panels.end), scales
