"""Forecasts the risk after many alternative changes to the plant, without a full forecast of each.

A change, such as a renewal, affects only a few events. So each changed version (*variant*) of an
event is computed once, and `engine.timing.variants` computes the accidents' risks from them.

- To evaluate each change alone, an event has one variant for each change that affects it.
- To evaluate sets of changes, an event that k changes affect has 2^k variants, one for each subset.
  Bit j of a variant's number says whether the event's j-th change is made.

Starting or ending an outage may also alter an accident's fault tree, and the altered tree is then
used. If an accident's variants would need too much memory, a full forecast is made for each
alternative instead, with the same results. A measure that adds up over time is computed in parts.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from engine.factors.situations import Situations
from engine.forecast.forecaster import Forecaster
from engine.model.solved_accident import SolvedAccident
from engine.numerics.arrays import Array, Indices, Mask, distinct_columns
from engine.timing.quadrature import ROUNDING
from engine.timing.state_tables import CASES_PER_BATCH
from engine.timing.variants import CaseEvaluator, CaseMeasure, EventVariants

MAX_CHANGES_PER_EVENT = 10
"""The most changes that may affect one event, if all their combinations are to be cached."""
MAX_CACHED_STATES = 3_000_000
CHOICES_PER_BATCH = 4_000_000


@dataclass(frozen=True)
class EventChange:
    """A change to the plant, such as a renewal, that affects the events at the indices `events`.

    `steps(indices)` lists what to do to those events, such as "renew pump A", in the form that
    `ChangeEvaluator.apply` accepts. `changes_service` is true if the change starts or ends an
    outage, which may alter an accident's fault tree.
    """

    events: tuple[int, ...]
    steps: Callable[[Sequence[int]], Sequence[Any]]
    changes_service: bool = False


def _batches(count: int, event_count: int) -> Iterable[slice]:
    """Split `range(count)` into slices, so that each batch of forecasts fits in memory."""
    size = max(CHOICES_PER_BATCH // max(event_count, 1), CASES_PER_BATCH)
    return (slice(first, first + size) for first in range(0, count, size))


@dataclass(frozen=True)
class ChangeEvaluator:
    """A calculator of each accident's risk after `changes`, such as renewals, to one `situation`.

    The caller's function `apply(edits, count, base)` must return `count` edited copies of the
    situation `base`. Each edit pairs an operation, such as "renew pump A", with a mask of copies.
    """

    forecaster: Forecaster
    situation: Situations
    changes: Sequence[EventChange]
    apply: Callable[[Sequence[tuple[Any, Mask]], int, Situations], Situations]
    measure: CaseMeasure = "probability"
    _variant_cache: dict[tuple[int, bool], EventVariants] = field(default_factory=dict)

    def evaluate_each(self) -> tuple[Array, Array]:
        """Return each accident's risk as it is now, and after each of `self.changes` alone.

        The two arrays are accidents × 1 and accidents × changes.
        """
        results = np.array(
            [self._evaluate_each(accident) for accident in self.forecaster.accidents]
        )
        return results[:, :1], results[:, 1:]

    def evaluate_sets(self, sets: Mask) -> Array:
        """Return each accident's risk after each subset of `self.changes`, as accidents × subsets.

        `sets` is a mask of changes × subsets: each column selects the changes to make together.
        """
        result = np.empty((len(self.forecaster.accidents), sets.shape[1]))
        for row, accident in enumerate(self.forecaster.accidents):
            distinct, distinct_of_set = distinct_columns(sets[self._changes_by_accident[accident]])
            values = np.empty(len(distinct))
            for part in _batches(len(distinct), len(accident.event_indices)):
                values[part] = self._evaluate_sets(accident, sets.take(distinct[part], axis=1))
            result[row] = values[distinct_of_set]
        return result

    def situation_for_event(self, index: int) -> Situations:
        """Return the plant's state with only the unit data that the event at `index` needs."""
        event = self.forecaster.model.events[index]
        return self.situation.only_units(event.id, *(member.id for member in event.members))

    def case_evaluator(self, accident: SolvedAccident, *, combined: bool = False) -> CaseEvaluator:
        """Return a `CaseEvaluator`, which computes the accident's risk after any of `self.changes`.

        By default, each event can take one change at a time. With `combined`, it can take several.
        """
        return CaseEvaluator(
            accident.configured_for(self._service_situation).solution.diagram,
            [
                self._variants_of(index, combined=combined)
                for index in accident.event_indices.tolist()
            ],
            accident.is_time_dependent,
            self.situation.interval[0],
            self.measure,
        )

    @cached_property
    def _service_situation(self) -> Situations:
        """The plant's state, reduced to what alters a fault tree: outages and house events."""
        return self.situation.only_units(
            *self.situation.out_of_service, *self.situation.turned_switches
        )

    @cached_property
    def _service_changes(self) -> list[int]:
        """The indices into `self.changes` of the changes that start or end an outage."""
        return [position for position, change in enumerate(self.changes) if change.changes_service]

    @cached_property
    def _changes_by_event(self) -> dict[int, dict[int, list[int]]]:
        """A nested dict of indices: affected event → change → the events that the change acts on.

        A change acts on the affected event itself or, for a common-cause event, on group members.
        """
        by_event: dict[int, dict[int, list[int]]] = defaultdict(dict)
        for position, change in enumerate(self.changes):
            for index in change.events:
                for affected in self.forecaster.model.with_ccf_events([index]):
                    by_event[affected].setdefault(position, []).append(index)
        return by_event

    def _variants_of(self, index: int, *, combined: bool) -> EventVariants:
        """Return the event at `index` unchanged, and after each of `self.changes` that affects it.

        With `combined`, the result has the event after every subset of those changes instead.
        """
        if (index, combined) not in self._variant_cache:
            changes = self._changes_by_event[index]
            numbers = np.arange(2 ** len(changes) if combined else len(changes) + 1)
            steps = []
            for bit, (position, events) in enumerate(changes.items()):
                where = (numbers >> bit) % 2 == 1 if combined else numbers == bit + 1
                steps += [(step, where) for step in self.changes[position].steps(events)]
            situations = self.apply(steps, len(numbers), self.situation_for_event(index))
            event = self.forecaster.model.events[index]
            self._variant_cache[index, combined] = EventVariants(
                event, situations, self.forecaster.method
            )
        return self._variant_cache[index, combined]

    def _apply_sets(
        self, situation: Situations, positions: Sequence[int], sets: Mask
    ) -> Situations:
        """Return one copy of `situation` for each column of the mask `sets`.

        Where `sets[i, j]` is true, `self.changes[positions[i]]` is applied to copy j.
        """
        steps = []
        for row in np.flatnonzero(sets.any(axis=1)).tolist():
            change = self.changes[positions[row]]
            steps += [(step, sets[row]) for step in change.steps(change.events)]
        return self.apply(steps, sets.shape[1], situation)

    def _forecast_in_full(
        self, accident: SolvedAccident, positions: Sequence[int], sets: Mask
    ) -> Array:
        """Forecast the accident's risk after each set of changes, without using any cache.

        `sets[i, j]` says whether set j includes `self.changes[positions[i]]`.
        """
        forecaster = self.forecaster.with_accidents(accident)
        cases = self._apply_sets(self.situation, positions, sets)
        return np.asarray(forecaster.measure(self.measure, cases)[0])

    def _evaluate_each(self, accident: SolvedAccident) -> Array:
        """Return one accident's risk as it is now, and then after each of `self.changes` alone."""
        evaluator = self.case_evaluator(accident)
        # For each change, the variant that it chooses of each event that it affects.
        choices: dict[int, dict[int, int]] = defaultdict(dict)
        for row, index in enumerate(accident.event_indices.tolist()):
            for variant, position in enumerate(self._changes_by_event[index], 1):
                choices[position][row] = variant
        if evaluator.size <= MAX_CACHED_STATES:
            result = self._each_from_cache(accident, evaluator, choices)
        elif self.measure == "probability":
            return self._forecast_each_in_full(accident, sorted({*choices, *self._service_changes}))
        else:
            parts = evaluator.parts(MAX_CACHED_STATES)
            result = np.sum([self._each_from_cache(accident, p, choices) for p in parts], axis=0)
        if accident.is_time_dependent:
            # Adding in a different order changes the rounding, which is not a risk reduction.
            result[np.abs(result - result[0]) < ROUNDING * result[0]] = result[0]
        return result

    def _each_from_cache(
        self, accident: SolvedAccident, evaluator: CaseEvaluator, choices: dict[int, dict[int, int]]
    ) -> Array:
        """Return what `_evaluate_each` does. `choices` has each change's variants, by event."""
        unchanged = accident.configured_for(self._service_situation)
        configured = {
            position: accident.configured_for(
                self._apply_sets(self._service_situation, [position], np.ones((1, 1), bool))
            )
            for position in self._service_changes
        }
        # A change to one event, with the logic unchanged, can use the linear formula. The other
        # changes are grouped by the logic that they lead to.
        single_event, by_logic = [], defaultdict[SolvedAccident, list[int]](list)
        for position in sorted({*choices, *configured}):
            solved = configured.get(position, unchanged)
            if solved is unchanged and len(choices[position]) == 1:
                single_event.append(position)
            elif solved is not unchanged or choices[position]:
                by_logic[solved].append(position)
        if single_event:
            # The first case changes nothing, and so gives the present risk.
            pairs = [
                (0, 0),
                *(pair for position in single_event for pair in choices[position].items()),
            ]
            now, *after = evaluator.evaluate_single_changes(*np.array(pairs).T)
        else:
            no_change = np.zeros((len(accident.event_indices), 1), int)
            now, *after = evaluator.evaluate_cases(no_change, evaluator.diagram)
        result = np.full(len(self.changes), now)
        result[single_event] = after
        for solved, positions in by_logic.items():
            for part in _batches(len(positions), len(accident.event_indices)):
                chosen = np.zeros((len(accident.event_indices), len(positions[part])), int)
                for case, position in enumerate(positions[part]):
                    chosen[list(choices[position]), case] = list(choices[position].values())
                result[positions[part]] = evaluator.evaluate_cases(chosen, solved.solution.diagram)
        return np.asarray(np.r_[now, result])

    def _forecast_each_in_full(self, accident: SolvedAccident, positions: list[int]) -> Array:
        (now,) = self._forecast_in_full(accident, [], np.zeros((0, 1), bool))
        result = np.full(len(self.changes), now)
        for part in _batches(len(positions), len(accident.event_indices)):
            batch = positions[part]
            result[batch] = self._forecast_in_full(accident, batch, np.eye(len(batch), dtype=bool))
        return np.asarray(np.r_[now, result])

    @cached_property
    def _changes_by_accident(self) -> dict[SolvedAccident, Indices]:
        """For each accident, the indices into `self.changes` of the changes that may affect it."""

        def changes_of(accident: SolvedAccident) -> Indices:
            by_event = (self._changes_by_event[index] for index in accident.event_indices.tolist())
            return np.array(sorted(set(self._service_changes).union(*by_event)), int)

        return {accident: changes_of(accident) for accident in self.forecaster.accidents}

    @cached_property
    def _variant_tables(self) -> dict[SolvedAccident, tuple[CaseEvaluator, Indices]]:
        """A pair `(evaluator, table)` for each accident whose changed events fit in the cache.

        `table[j, e]` is the index into `self.changes` of the j-th change that affects the
        accident's event e. It is -1 if that event has no j-th change.
        """
        tables, room = {}, MAX_CACHED_STATES
        for accident in self.forecaster.accidents:
            by_event = [
                list(self._changes_by_event[index]) for index in accident.event_indices.tolist()
            ]
            bit_count = max(map(len, by_event), default=0)
            if bit_count > MAX_CHANGES_PER_EVENT:
                continue
            evaluator = self.case_evaluator(accident, combined=True)
            if evaluator.size <= room:
                room -= evaluator.size
                padded = np.array(
                    [positions + [-1] * (bit_count - len(positions)) for positions in by_event], int
                )
                tables[accident] = evaluator, padded.T.reshape(bit_count, len(by_event))
        return tables

    def _evaluate_sets(self, accident: SolvedAccident, sets: Mask) -> Array:
        if accident not in self._variant_tables:
            relevant = self._changes_by_accident[accident]
            return self._forecast_in_full(accident, relevant.tolist(), sets[relevant])
        evaluator, bits = self._variant_tables[accident]
        padded = np.vstack([sets, np.zeros(sets.shape[1], bool)])
        choices = np.zeros((len(accident.event_indices), sets.shape[1]), np.int16)
        for bit, positions in enumerate(bits):
            choices += padded[positions] * np.int16(1 << bit)
        service = self._apply_sets(
            self._service_situation, self._service_changes, sets[self._service_changes]
        )
        result = np.empty(sets.shape[1])
        for configured, set_indices in accident.configurations(service):
            result[set_indices] = evaluator.evaluate_cases(
                choices.take(set_indices, axis=1), configured.solution.diagram
            )
        return result
