"""Decides which units matter so little that they may be left to run until they fail.

Units that are negligible one by one are *candidates*. A candidate is *approved* only if the
accident probabilities stay acceptable with all the approved units failed together.
"""

from collections.abc import Sequence, Set

import numpy as np

from engine.factors.situations import Situations
from engine.forecast.batch import Batch
from engine.forecast.forecaster import Forecaster
from engine.logic.formula import FIRST_EVENT, Formula
from engine.model.plant_model import Model
from engine.numerics.arrays import Array
from engine.significance.events import sensitivity
from engine.state.snapshot import Snapshot
from engine.state.transitions import Transition
from engine.timing.trajectory import Trajectory

MAX_ATTEMPTS = 100
MAX_SWITCHES = 6


def equipment_in_service(forecaster: Forecaster, situation: Situations) -> list[int]:
    """Return the indices of the equipment events that are in service and are part of some accident.

    Events such as human errors and overloads are not equipment.
    """
    used, events = sorted(forecaster.used_event_indices), forecaster.model.events
    return [i for i in used if events[i].is_equipment and not situation.is_out(events[i].id)]


def _other_switch_positions(
    forecaster: Forecaster, snapshot: Snapshot, units: Sequence[int]
) -> list[Situations] | None:
    """Return the situation under every other combination of the relevant switches (house events).

    A switch is relevant if it is in an accident with any of the `units`. Such a switch, for example
    a season or a bypass, may change while a unit is left failed. Return None if there are more than
    MAX_SWITCHES of them.
    """
    situation, model = snapshot.situation, forecaster.model
    relevant = (a for a in forecaster.accidents if np.isin(a.event_indices, units).any())
    named = {name for accident in relevant for name in accident.accident.logic.names}
    switches = [switch for switch in model.switches if switch in named]
    if len(switches) > MAX_SWITCHES:
        return None
    numbers, flips = np.arange(1, 2 ** len(switches)), []
    for bit, switch in enumerate(switches):
        other = int(not situation.turned_switches.get(switch, [False])[0])
        flips.append((Transition("reading", switch, level=other), (numbers >> bit) % 2 == 1))
    if not flips:
        return []
    situations = snapshot.situations_after(flips, len(numbers))
    return [situations.single(index) for index in range(len(numbers))]


def find_candidates(forecaster: Forecaster, snapshot: Snapshot) -> list[int]:
    """Return the indices of the negligible units that may run to failure, least important first.

    Their Fussell-Vesely importance and risk achievement worth are below the limits in the settings.
    A unit whose failure is hidden is never included, because nobody would know that it had failed.
    """
    settings, events = forecaster.model.settings, forecaster.model.events
    fussell_vesely, achievement_worth = np.zeros((2, len(events)))

    def negligible(units: list[int], situation: Situations) -> list[int]:
        batch = Batch(forecaster.model, situation, forecaster.method)
        for accident in forecaster.accidents:
            measures, indices = sensitivity(accident, batch), accident.event_indices
            fussell_vesely[indices] = np.maximum(
                fussell_vesely[indices], measures.fussell_vesely[:, 0]
            )
            achievement_worth[indices] = np.maximum(
                achievement_worth[indices], measures.achievement_worth[:, 0]
            )
        is_small = fussell_vesely < settings.negligible_fussell_vesely
        is_small &= achievement_worth < settings.negligible_achievement_worth
        return [index for index in units if is_small[index]]

    units = equipment_in_service(forecaster, snapshot.situation)
    units = [i for i in units if events[i].may_run_to_failure and not events[i].is_hidden]
    units = negligible(units, snapshot.situation)
    for situation in _other_switch_positions(forecaster, snapshot, units) or ():
        units = negligible(units, situation)
    return sorted(units, key=lambda index: (achievement_worth[index], fussell_vesely[index]))


def _failed_redundant_gates(formula: Formula, failed: Set[str]) -> set[int]:
    """Return the AND and at-least gates that become true through the `failed` events alone."""
    true_nodes = {FIRST_EVENT + i for i, name in enumerate(formula.events) if name in failed}
    for key, node in formula.nodes.items():
        needed = {"or": 1, "and": len(node.inputs), "atleast": node.k}.get(node.type)
        if needed and len(true_nodes.intersection(node.inputs)) >= needed:
            true_nodes.add(key)
    return {key for key in true_nodes if key in formula.nodes and formula.nodes[key].type != "or"}


def _count_lost_redundancies(model: Model, failed: Set[int]) -> int:
    """Count the redundant groups and gates that the `failed` events alone cause to fail."""
    names = {model.events[index].id for index in failed}
    groups = sum(group.needs_all and failed >= set(group.events) for group in model.groups)
    return groups + sum(
        len(_failed_redundant_gates(accident.formula, names)) for accident in model.accidents
    )


def _probability_with_failed(trajectory: Trajectory, failed: Set[int]) -> float:
    """Return the probability of `trajectory.accident` if the `failed` events are always true."""
    is_failed = np.isin(trajectory.accident.event_indices, list(failed))[:, None]
    top = trajectory.accident_states([np.where(is_failed, 1.0, trajectory.states)])
    return float(trajectory.probability(top)[0])


def approve_candidates(
    forecaster: Forecaster, snapshot: Snapshot, units: Sequence[int], targets: Array
) -> set[int]:
    """Return a subset of `units` whose members can safely be left failed at the same time.

    Their failure must not defeat a redundant group or gate that still works. No accident's
    probability may exceed its target, now or under normal conditions. If house events change, the
    failures must not cause or worsen such an excess. The subset is empty if the logic has no exact
    solution, or if there are too many house events to check.
    """
    model, situation = forecaster.model, snapshot.situation
    other_positions = _other_switch_positions(forecaster, snapshot, units)
    if forecaster.quality != "exact" or other_positions is None:
        return set()
    now_and_normal = forecaster.trajectories(situation, situation.baseline())
    limits = [
        (trajectory, target)
        for trajectories, target in zip(now_and_normal, targets, strict=True)
        for trajectory in trajectories
    ]
    for other in other_positions:
        for (trajectory,), target in zip(forecaster.trajectories(other), targets, strict=True):
            # If a switch position is over the target anyway, only the units that make it worse
            # are rejected.
            unchanged = _probability_with_failed(trajectory, set())
            limits.append((trajectory, max(target, unchanged * (1 + 1e-9))))
    out = {
        index
        for index, event in enumerate(model.events)
        if situation.is_out(event.id) and event.fails_out_of_service
    }
    lost_already, accepted = _count_lost_redundancies(model, out), set[int]()
    pending = [list(units)] if units else []
    # The units are tried in blocks, and a block that fails is split in two. That avoids a forecast
    # for each of thousands of units. Any units left untried stay unapproved, which is safe.
    for _ in range(MAX_ATTEMPTS):
        if not pending:
            break
        block = pending.pop()
        proposed = accepted.union(block)
        safe = all(
            _probability_with_failed(trajectory, proposed) <= limit for trajectory, limit in limits
        )
        if safe and _count_lost_redundancies(model, proposed | out) == lost_already:
            accepted = proposed
        elif len(block) > 1:
            pending += [block[len(block) // 2 :], block[: len(block) // 2]]
    return accepted
