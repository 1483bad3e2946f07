"""Reports when each proof test is due, and how much a new test schedule would lower the risk."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from engine.events.coverage import ProofTestCycle
from engine.events.event import Event
from engine.factors.situations import Situations
from engine.forecast.forecaster import Forecaster
from engine.logic.formula import FIRST_EVENT
from engine.numerics.arrays import Array
from engine.planning.schedule_comparison import shares_removed

UnitSet = tuple[str, str, tuple[Event, ...]]
"""One unit or a set of units with the same test interval, as a tuple of (id, name, events)."""


@dataclass(frozen=True)
class ProofTestAdvice:
    """Advice on the proof tests of one unit, or of a set of units with the same test interval.

    `due` is the time until the next test, and is negative if that test is overdue.
    `partial_due` is the same for the next partial test, and is NaN if there are none.
    `share_if_halved` is the share of the mean risk that testing twice as often would remove. It is
    negative if that would raise the risk, as it can when tests take time.
    `share_if_staggered` is the share that spreading the units' tests evenly would remove, and is
    NaN for a single unit.
    """

    id: str
    name: str
    events: tuple[Event, ...]
    period: float
    since_test: float
    due: float
    partial_due: float
    share_if_halved: float
    share_if_staggered: float

    @property
    def takes_time(self) -> bool:
        """Whether any of the units is unavailable during its proof tests."""
        return any(event.time_under_test for event in self.events)


def _redundant_sets(forecaster: Forecaster, periods: dict[Event, float]) -> Iterator[UnitSet]:
    """Yield the sets of two or more tested units that have the same test interval.

    The sets are the model's groups, and then the inputs of AND and at-least gates. `periods` gives
    each tested unit's test interval.
    """
    model = forecaster.model
    labels = {
        frozenset(model.events[index] for index in group.events): (group.id, group.name)
        for group in model.groups
    }
    sets_with = defaultdict[Event, list[frozenset[Event]]](list)

    def register(members: frozenset[Event]) -> None:
        for event in members:
            sets_with[event].append(members)

    for members in (members for members in labels if members <= periods.keys()):
        register(members)
    for accident in forecaster.accidents:
        formula = accident.accident.formula
        for node in (node for node in formula.nodes.values() if node.type in ("and", "atleast")):
            inputs = [
                accident.events[i - FIRST_EVENT]
                for i in node.inputs
                if i > 0 and i not in formula.nodes
            ]
            for period in {periods[event] for event in inputs if event in periods}:
                alike = frozenset(event for event in inputs if periods.get(event) == period)
                if not any(alike <= others for others in sets_with[next(iter(alike))]):
                    labels[alike] = ", ".join(sorted(event.id for event in alike)), ""
                    register(alike)
    for members, (unit, name) in labels.items():
        if (
            len(members) > 1
            and members <= periods.keys()
            and len({periods[e] for e in members}) == 1
        ):
            yield unit, name, tuple(sorted(members, key=lambda event: model.event_index[event.id]))


def proof_tests(
    forecaster: Forecaster, situation: Situations, weights: Array
) -> list[ProofTestAdvice]:
    """Return proof-test advice for each tested unit, and then for sets of such units.

    A set shares a test interval, and a group or gate. Both parts are sorted by when a test is due.
    """
    events = forecaster.used_events
    cycles = {
        event: event.test_cycles(situation)[0] for event in events if event.test_cost is not None
    }
    if not cycles:
        return []
    periods = {event: cycle.period[0] for event, cycle in cycles.items()}
    partial_due = {
        event: _time_until_due(part.cycles[0])
        for event in cycles
        for part in event.hidden_parts(situation)
        if part.cleared_by == "partial test"
    }
    single_units = [(event.id, event.name, (event,)) for event in cycles]
    unit_sets: list[UnitSet] = [*single_units, *_redundant_sets(forecaster, periods)]
    shares = shares_removed(forecaster, situation, weights, [members for *_, members in unit_sets])
    advice = [
        ProofTestAdvice(
            unit,
            name,
            members,
            period=periods[members[0]],
            since_test=max(cycles[event].since_test[0] for event in members),
            due=min(_time_until_due(cycles[event]) for event in members),
            partial_due=min(
                (partial_due[e] for e in members if e in partial_due), default=math.nan
            ),
            share_if_halved=halved,
            share_if_staggered=staggered if len(members) > 1 else math.nan,
        )
        for (unit, name, members), (halved, staggered) in zip(unit_sets, shares, strict=True)
    ]
    return sorted(advice, key=lambda test: (len(test.events) > 1, test.due))


def _time_until_due(cycle: ProofTestCycle) -> float:
    """Return the time until the next test is due. It is negative if the test is overdue."""
    if cycle.until_next[0] < math.inf:
        return float(cycle.until_next[0])
    return float(cycle.period[0] - cycle.since_test[0])
