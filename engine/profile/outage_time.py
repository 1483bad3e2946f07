"""The allowed outage time (AOT): how long the plant's present outages may last.

The time runs from the start of the earliest outage, until the added risk reaches an accident's
outage limit. A switch (house event) that is not in its default position counts as an outage.
"""

import math
from dataclasses import dataclass

import numpy as np

from engine.forecast.forecaster import Forecaster
from engine.forecast.limitations import published_form_saturates
from engine.numerics.arrays import Array
from engine.profile.added_risk import AddedRisk
from engine.profile.timeline import Scenarios
from engine.state.snapshot import Snapshot
from engine.state.transitions import PlannedTransition


@dataclass(frozen=True)
class OutageTime:
    """How long the present outages may last, and how long they have lasted so far (`elapsed`).

    `allowed` has a duration for each accident.
    """

    elapsed: float
    allowed: Array

    @property
    def remaining(self) -> Array:
        """The allowed outage time that remains for each accident. It is negative once exceeded."""
        return self.allowed - self.elapsed


def allowed_outage_time(
    forecaster: Forecaster, snapshot: Snapshot, *, shortest_only: bool = False
) -> OutageTime | None:
    """Return, for each accident, how long the present outages may last, or None if there are none.

    With `shortest_only`, only the shortest of these durations is computed precisely.
    """
    if not snapshot.outages:
        return None
    now, start = snapshot.moment.time, snapshot.out_since
    outages = [(outage, math.inf) for outage in snapshot.outages]
    outages += [(closed, closed.until.time) for closed in snapshot.handed_over if closed.until]

    def scenarios_for(ends: Array) -> Scenarios:
        planned = []
        for outage, until in outages:
            begin = min(outage.moment.time, now)
            hypothetical = outage._replace(source="hypothetical", ref="present\n", day_end=None)
            times = np.where(begin < ends, begin, np.nan), np.minimum(ends, until)
            planned.append(PlannedTransition(hypothetical, *times))
        return Scenarios(planned, len(ends))

    if published_form_saturates(forecaster, snapshot.situation):
        forecaster = forecaster.with_method("hazard")
    added = AddedRisk(forecaster, snapshot.without_outages(), start, start)
    return OutageTime(
        now - start,
        added.allowed_durations(scenarios_for, 2 * (now - start), shortest_only=shortest_only),
    )
