"""The risk that an outage or a maintenance job adds, and how long it may last.

The added risk is the expected number of accidents with the outage, minus the number without it. The
outage may last until its added risk reaches the outage limit of any accident.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from engine.events.coverage import HiddenPart
from engine.events.event import ROUNDING
from engine.forecast.forecaster import Forecaster
from engine.numerics.arrays import Array
from engine.profile.cumulative import cumulative_risk
from engine.profile.timeline import Scenarios, Segments
from engine.state.history import History

MAX_ALLOWED_INTERVALS = 25
"""How far the search for an allowed outage time normally goes, in forecast intervals.

An allowed time beyond the end of the search is reported as unlimited.
"""
SCAN_SHARES = np.r_[2.0**-30, 4.0 ** np.arange(-9, 1)]
"""The outage durations that are tried first, as fractions of the longest duration searched."""
POINTS_PER_PASS, REFINING_PASSES = 10, 2

ScenariosForEnds = Callable[[Array], Scenarios]
"""A function that takes possible end times of an outage or a job, and returns one case for each."""


def _wait(part: HiddenPart, is_stressed: bool) -> Array:
    """Return the time until a test finds one part of the failures, or 0 if that part is unharmed.

    `part` covers each scenario, and then each without its changes. A scenario harms the part if it
    changes a factor of the event (`is_stressed`), or if a test is missed because of it.
    """
    period = np.max([cycle.period for cycle in part.cycles], axis=0)
    wait = np.min([cycle.until_next for cycle in part.cycles], axis=0)
    hidden_longer = np.subtract(*np.split(part.since_cleared, 2)) > ROUNDING * period.max()
    wait, _ = np.split(np.where(wait < np.inf, wait, period), 2)
    return np.asarray(wait * (hidden_longer | is_stressed))


@dataclass(frozen=True)
class AddedRisk:
    """A calculator of the risk that hypothetical changes, such as outages, would add.

    Accidents are counted from `start`, the time of the first change. Non-repairable units may have
    failed earlier: `begin` is when they were last known to work. `begin` must be ≤ `start`.
    """

    forecaster: Forecaster
    history: History
    begin: float
    start: float

    def added_risk(self, scenarios: Scenarios, ends: Array) -> Array:
        """Return the expected number of added accidents, as accidents × scenarios.

        A scenario is a set of hypothetical changes, and `ends` says when each is over. If a
        scenario makes hidden failures more likely, their risk counts until the next proof tests.
        """
        horizons = self._next_test_times(scenarios, ends)
        cuts = np.tile(np.vstack([np.full(len(ends), self.start), ends, horizons]), 2)
        edges = self.history.change_times(self.begin, cuts.max())
        segments = Segments.of(self.history, edges, scenarios.with_unchanged_cases(), cuts)
        risk = cumulative_risk(self.forecaster, segments, self.start)
        during = np.subtract(*np.hsplit(risk.total(self.start, cuts[1]), 2))
        afterwards = np.subtract(*np.hsplit(risk.sum_between(cuts[1], cuts[2:]), 2))
        return np.asarray(during + np.maximum(afterwards, 0.0))

    def _next_test_times(self, scenarios: Scenarios, ends: Array) -> Array:
        """Return when tests will have revealed any hidden failure that a scenario causes.

        The result is accidents × scenarios. For an event with no scheduled test, the time is one
        test interval after the scenario's end. A failure that no test finds counts until the next
        proof test.
        """
        model, both = self.history.model, scenarios.with_unchanged_cases()
        changes = [plan.transition for plan in scenarios.planned]
        factors = {
            model.factor_index.get(change.subject) for change in changes if change.what == "reading"
        }
        out = {change.subject for change in changes if change.what == "out"}
        # A changed level may raise a hazard rate. An outage may make a group miss a test.
        exposed = [
            event
            for event in self.forecaster.used_events
            if event.behaviour == "tested"
            if factors.intersection(event.factors) or any(m.id in out for m in event.members)
        ]
        waits = {}
        if exposed:
            case_indices = np.arange(both.count)
            at_end = self.history.situations(
                np.tile(ends, 2), planned=both.planned, case_indices=case_indices
            )
            for event in exposed:
                is_stressed = bool(factors.intersection(event.factors))
                parts = (part for part in event.hidden_parts(at_end) if part.cycles)
                waits[event] = np.max([_wait(part, is_stressed) for part in parts], axis=0)
        return np.array(
            [
                ends
                + np.max([0 * ends, *(waits[e] for e in accident.events if e in waits)], axis=0)
                for accident in self.forecaster.accidents
            ]
        )

    def allowed_durations(
        self, scenarios_for: ScenariosForEnds, min_horizon: float, *, shortest_only: bool = False
    ) -> Array:
        """Return, for each accident, how long an outage may last until it adds too much risk.

        Each accident has its own outage limit. The search covers MAX_ALLOWED_INTERVALS forecast
        intervals, or `min_horizon` if that is longer. If the limit is not reached, the result is
        infinity. With `shortest_only`, only the shortest duration is computed precisely.
        """
        settings = self.forecaster.model.settings
        scan = max(MAX_ALLOWED_INTERVALS * settings.interval, min_horizon) * SCAN_SHARES
        ends, limit = self.start + scan, self.forecaster.outage_limits[:, None]
        added = self.added_risk(scenarios_for(ends), ends)
        first_over = np.argmax(np.c_[added >= limit, np.ones(len(added), bool)], axis=1)
        allowed = np.r_[0.0, scan[1:], math.inf][first_over]
        for index in np.flatnonzero((first_over > 0) & (first_over < len(scan))).tolist():
            if not shortest_only or first_over[index] == first_over.min():
                one_accident = replace(
                    self,
                    forecaster=self.forecaster.with_accidents(self.forecaster.accidents[index]),
                )
                bracket = slice(first_over[index] - 1, first_over[index] + 1)
                allowed[index] = one_accident._duration_at_limit(
                    scenarios_for, scan[bracket], added[index, bracket]
                )
        return np.asarray(allowed)

    def _duration_at_limit(
        self, scenarios_for: ScenariosForEnds, durations: Array, added: Array
    ) -> float:
        """Search for the outage duration whose added risk equals the one accident's outage limit.

        The search starts from two `durations`, whose `added` risks lie on either side of the limit.
        """
        (limit,) = self.forecaster.outage_limits
        for _ in range(REFINING_PASSES):
            guess = np.interp(limit, added, durations)
            near = guess + np.diff(durations) * np.array([-1e-2, -1e-3, 1e-3, 1e-2])
            inner = np.unique(
                np.r_[
                    np.linspace(durations[0], durations[1], POINTS_PER_PASS)[1:-1],
                    near.clip(*durations),
                ]
            )
            (inner_added,) = self.added_risk(scenarios_for(self.start + inner), self.start + inner)
            durations = np.r_[durations[0], inner, durations[1]]
            added = np.r_[added[0], inner_added, added[1]]
            first = int(np.argmax(added >= limit))
            durations, added = durations[first - 1 : first + 1], added[first - 1 : first + 1]
        return float(np.interp(limit, added, durations))
