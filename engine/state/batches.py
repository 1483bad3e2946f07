"""Copies the states of units into a batch of situations, as the arrays that the events read."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.events.event import ROUNDING
from engine.factors.situations import Situations
from engine.numerics.arrays import Array, Indices, Mask
from engine.state.clock import Moments
from engine.state.rules import (
    CLEARING_TESTS,
    Cluster,
    ClusterState,
    FoundFailure,
    KindOfTest,
    UnitState,
    period_of,
)

_FIELDS = (
    "renewed_at",
    "repaired_at",
    "tested_at",
    "overdue",
    "found_failed",
    "cleared_at",
    "partially_tested_at",
    "partial_test_overdue",
    "partially_cleared_at",
    "out_of_service",
    "stated_ages",
)
_OVERDUE_FIELDS: dict[KindOfTest, str] = {"proof": "overdue", "partial": "partial_test_overdue"}


def _per_situation(values: Sequence[Any], state_indices: Indices) -> NDArray[Any]:
    """Return `values[state_indices]`, as a memory-saving view if all the values are equal."""
    by_state = np.array(values)
    if len(set(values)) == 1:
        return np.broadcast_to(by_state[0], len(state_indices))
    return by_state[state_indices]


def _failure_times(failure: FoundFailure | None) -> tuple[float, ...]:
    """Return the four rows of `Situations.found_failed` for one unit."""
    return (math.nan,) * 4 if failure is None else failure[1:]


class StateWriter:
    """A builder that adds the units' outages, tests and renewals to a batch of situations.

    The situations must already have their times and factor levels. Call `write` for each
    common-cause group or single unit, and then call `finish`.
    """

    def __init__(self, situations: Situations, instants: Array | None = None) -> None:
        self._situations, self._instants, self._times = situations, instants, situations.time
        self._fields = {name: dict(getattr(situations, name)) for name in _FIELDS}

    def finish(self) -> Situations:
        return replace(self._situations, **self._fields)  # type: ignore[arg-type]

    def write(
        self,
        cluster: Cluster,
        states: Sequence[ClusterState],
        state_indices: Indices,
        follows_log: Mask | bool = True,
    ) -> None:
        """Write the state of one common-cause group or single unit into every situation.

        Situation i gets `states[state_indices[i]]`. Outages reported by a log of readings count
        only in the situations where `follows_log` is true.
        """
        # The operating time of a journal entry may be slightly later than the situation's, so the
        # times of ageing units are capped at the situation's time.
        latest = self._times if cluster.events[0] and cluster.events[0].depends_on_age else math.inf
        for member, name in enumerate(cluster.ids):
            units = [state.units[member] for state in states]
            renewals = [unit.renewed_at for unit in units]
            repairs = [unit.repaired.time for unit in units]
            self._write_times("renewed_at", name, renewals, state_indices, latest)
            self._write_times("repaired_at", name, repairs, state_indices, latest)
            is_out = _per_situation([bool(unit.outages) for unit in units], state_indices)
            if logged := cluster.logged_outages.get(name):
                returns = Moments.of(unit.returned for unit in units).take(state_indices)
                is_logged_out = logged.open_indices(self._times, self._instants, returns) >= 0
                is_out = np.logical_or(is_out, is_logged_out & follows_log)
            self._write_mask("out_of_service", name, is_out)
            self._write_tests(cluster, member, units, state_indices)
            self._fields["found_failed"].pop(name, None)
            if any(unit.found_failure for unit in units):
                times = np.array([_failure_times(unit.found_failure) for unit in units]).T
                self._fields["found_failed"][name] = np.minimum(times[:, state_indices], latest)
        if cluster.ccf_event:
            name = cluster.ccf_event.id
            cleared = self._cleared_times(cluster, states, state_indices, "proof")
            self._fields["cleared_at"][name] = np.minimum(cleared, latest)
            if cluster.has_partial_tests:
                cleared = self._cleared_times(cluster, states, state_indices, "partial")
                self._fields["partially_cleared_at"][name] = np.minimum(cleared, latest)

    def forget_age(self, name: str, where: Mask) -> None:
        """Discard the age that the user gave for a unit, in the situations selected by `where`."""
        if name in (ages := self._fields["stated_ages"]):
            ages[name] = np.where(where, np.nan, ages[name])

    def _write_times(
        self,
        field: str,
        name: str,
        values: list[float],
        state_indices: Indices,
        latest: Array | float,
    ) -> None:
        """Store a time, such as the last renewal, of the unit `name` in the situations' `field`.

        Situation i gets `values[state_indices[i]]`, capped at `latest`. Nothing is written if none
        of the `values` is finite.
        """
        values = [value if math.isfinite(value) else math.nan for value in values]
        if not all(map(math.isnan, values)):
            times = _per_situation(values, state_indices)
            self._fields[field][name] = (
                np.minimum(times, latest) if (times > latest).any() else times
            )

    def _write_mask(self, field: str, name: str, values: Mask) -> None:
        self._fields[field].pop(name, None)
        if values.any():
            self._fields[field][name] = values

    def _write_tests(
        self, cluster: Cluster, member: int, units: Sequence[UnitState], state_indices: Indices
    ) -> None:
        """Write when a unit was last tested, and in which situations its next test is overdue."""
        event, name = cluster.events[member], cluster.ids[member]
        if event is None or not event.test_period:
            return
        # The Events sheet may state a test in the future, from which earlier tests are counted
        # back. So that time is not capped.
        test_times = [unit.tested_at for unit in units]
        is_stated = _per_situation(
            [time == event.stated_test for time in test_times], state_indices
        )
        latest = np.where(is_stated, np.inf, self._times)
        self._write_times("tested_at", name, test_times, state_indices, latest)
        if event.partial_test_period:
            self._fields["partially_tested_at"].pop(name, None)
            test_times = [unit.partially_tested_at for unit in units]
            self._write_times("partially_tested_at", name, test_times, state_indices, self._times)
        known_until = self._times if cluster.known_until == math.inf else cluster.known_until
        for kind, field in _OVERDUE_FIELDS.items():
            recorded = [unit.records(kind) for unit in units]
            if any(recorded) and (period := period_of(event, kind)):
                last_tests = _per_situation([unit.last_test(kind) for unit in units], state_indices)
                untested = known_until - np.minimum(last_tests, self._times)
                is_late = untested >= period * (1 - ROUNDING)
                self._write_mask(field, name, _per_situation(recorded, state_indices) & is_late)

    def _cleared_times(
        self,
        cluster: Cluster,
        states: Sequence[ClusterState],
        state_indices: Indices,
        kind: KindOfTest,
    ) -> Array:
        """Return for each situation when a common-cause failure was last known to be absent.

        The result is for the failures that one `kind` of test finds.
        """
        past_test_count = np.zeros(len(state_indices))
        for (member, event), clearing in product(enumerate(cluster.events), CLEARING_TESTS[kind]):
            if period := period_of(event, clearing):
                anchors = _per_situation(
                    [state.units[member].last_test(clearing) for state in states], state_indices
                )
                elapsed = self._times - np.nan_to_num(anchors)
                past_test_count += np.ceil(elapsed / period - ROUNDING)
        # Situations with the same state and the same number of past tests share one result. A
        # complex number holds both parts of that key, so that one call finds the distinct pairs.
        keys = state_indices + 1j * past_test_count
        _, representatives, group_of = np.unique(keys, return_index=True, return_inverse=True)
        pairs = zip(
            state_indices[representatives].tolist(),
            self._times[representatives].tolist(),
            strict=True,
        )
        cleared = [cluster.cleared_before(states[state], time, kind).time for state, time in pairs]
        return np.array(cleared)[group_of]
