"""Maintenance advice for each unit: when its repair is due, and whether it must stay in service."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.events.event import Event
from engine.factors.situations import Situations
from engine.forecast.batch import Batch
from engine.forecast.forecaster import Forecaster
from engine.numerics.arrays import Array
from engine.planning import deadlines, run_to_failure
from engine.planning.changes import ChangeEvaluator, EventChange
from engine.significance.events import sensitivity
from engine.state.snapshot import Snapshot
from engine.state.transitions import Transition

CERTAIN = 1 - 1e-12


@dataclass(frozen=True)
class RepairAdvice:
    """When one unit's repair is due, and whether the unit may be left to run until it fails.

    `due` is the time left if nothing is done, and `due_after_plan` if the planned actions are
    taken. Both, and `age`, are NaN for a unit that does not age. A `negligible` unit hardly affects
    the risk. An `approved` unit may run to failure, even if all other approved units fail too.
    """

    event: Event
    age: float
    due: float
    due_after_plan: float
    negligible: bool
    approved: bool


@dataclass(frozen=True)
class UnitToKeep:
    """A unit that must stay in service, and the accident that is the main reason for this.

    That accident's probability is `probability` now, and `if_taken_out` if the unit is taken out of
    service. `if_taken_out` is never below `probability`. `target` is that accident's target.
    """

    event: Event
    accident: str
    probability: float
    if_taken_out: float
    target: float


def advise_repairs(
    forecaster: Forecaster, snapshot: Snapshot, after_plan: Situations | None, targets: Array
) -> list[RepairAdvice]:
    """Return repair advice for the accidents' equipment that is in service, the most urgent first.

    Urgency is judged in `after_plan`, the plant's state after the planned actions, or in the
    present state if that is None. Units that do not age come last.
    """
    situation = snapshot.situation
    due = deadlines.due_times(forecaster, situation, targets)
    due_after_plan = (
        due if after_plan is None else deadlines.due_times(forecaster, after_plan, targets)
    )
    candidates = run_to_failure.find_candidates(forecaster, snapshot)
    approved = run_to_failure.approve_candidates(forecaster, snapshot, candidates, targets)
    negligible, events = set(candidates), forecaster.model.events
    repairs = [
        RepairAdvice(
            event=events[index],
            age=events[index].age(situation)[0],
            due=due.get(index, math.nan),
            due_after_plan=due_after_plan.get(index, math.nan),
            negligible=index in negligible,
            approved=index in approved,
        )
        for index in run_to_failure.equipment_in_service(forecaster, situation)
    ]
    return sorted(
        repairs, key=lambda repair: (math.isnan(repair.due), np.nan_to_num(repair.due_after_plan))
    )


def find_units_to_keep(
    forecaster: Forecaster, snapshot: Snapshot, targets: Array
) -> list[UnitToKeep]:
    """Return the units that must stay in service, the most critical first.

    A unit must stay if its outage would raise an accident's probability above its target or to 1,
    or would greatly raise one that is already above it. A unit also stays if its failure seems
    to lower the risk in logic with no NOT, because that forecast is wrong. Initiating events are
    left out, because they cause accidents and do not protect against them.
    """
    model, situation, to_keep = forecaster.model, snapshot.situation, []
    batch = Batch(model, situation, forecaster.method)
    units = set(run_to_failure.equipment_in_service(forecaster, situation))
    for accident, target in zip(forecaster.accidents, targets.tolist(), strict=True):
        measures, now = sensitivity(accident, batch), batch.measure(accident, "probability")[0]
        limit = target if now <= target else now * model.settings.negligible_achievement_worth
        if_failed, if_perfect = measures.if_failed[:, 0], measures.if_perfect[:, 0]
        if_out = {
            event: (if_failed if event.fails_out_of_service else if_perfect)[position]
            for position, event in enumerate(accident.events)
            if accident.event_indices[position] in units
            if not event.is_initiator and event.id not in accident.accident.initiating_events
        }
        if accident.is_time_dependent:
            # So far the values are expected numbers, and not probabilities. They only select
            # the units whose outage is forecast.
            candidates = [
                event
                for event, number in if_out.items()
                if number > min(limit, 1) / 2 or accident.can_persist
            ]
            if_out = (
                _each_taken_out(forecaster.with_accidents(accident), snapshot, candidates)
                if candidates
                else {}
            )
        for event, out in if_out.items():
            becomes_certain = now < CERTAIN <= out
            # A failure never really lowers the risk. It can seem to, because a continuous failure
            # counts as only one accident. Such a unit must stay in service too.
            seems_safer = (
                accident.can_persist and event.fails_out_of_service and out < now * (1 - 1e-3)
            )
            if (
                out > limit
                or becomes_certain
                or (seems_safer and accident.solution.formula.coherent)
            ):
                to_keep.append(UnitToKeep(event, accident.id, now, max(out, now), target))
    worst: dict[str, UnitToKeep] = {}
    for unit in sorted(
        to_keep, key=lambda unit: (-unit.if_taken_out / unit.target, -unit.if_taken_out)
    ):
        worst.setdefault(unit.event.id, unit)
    return list(worst.values())


def _each_taken_out(
    forecaster: Forecaster, snapshot: Snapshot, events: list[Event]
) -> dict[Event, float]:
    """Map each event to the probability of `forecaster`'s one accident with that unit taken out."""
    model = forecaster.model

    def take_out(indices: Sequence[int]) -> list[Transition]:
        return [Transition("out", model.events[index].id) for index in indices]

    changes = [
        EventChange((model.event_index[e.id],), take_out, changes_service=True) for e in events
    ]
    _, if_out = ChangeEvaluator(
        forecaster, snapshot.situation, changes, snapshot.situations_after
    ).evaluate_each()
    return dict(zip(events, if_out[0].tolist(), strict=True))
