"""Which units may be left to fail."""

from collections.abc import Sequence, Set

import numpy as np

from engine.batch import Batch
from engine.forecast import Forecaster
from engine.logic.formula import FIRST_EVENT, Formula
from engine.model import Model
from engine.significance.events import sensitivity
from engine.situations import Situations
from engine.timing.course import Course

MOST_TRIALS = 100


def equipment(forecaster: Forecaster, situation: Situations) -> list[int]:
    """The units in service that some accident depends on. Errors and loads are not units."""
    used, events = sorted(forecaster.used), forecaster.model.events
    return [i for i in used if events[i].is_equipment and not situation.is_out(events[i].id)]


def candidates(forecaster: Forecaster, situation: Situations) -> list[int]:
    """The units that are negligible in every accident, the most negligible first.

    A hidden failure is none of them: nobody would know that the unit had failed.
    """
    settings, events = forecaster.model.settings, forecaster.model.events
    batch = Batch(forecaster.model, situation, forecaster.method)
    share, worth = np.zeros((2, len(events)))
    for accident in forecaster.accidents:
        found, rows = sensitivity(accident, batch), accident.rows
        share[rows] = np.maximum(share[rows], found.fussell_vesely[:, 0])
        worth[rows] = np.maximum(worth[rows], found.achievement_worth[:, 0])
    small = (share < settings.negligible_fussell_vesely) & (
        worth < settings.negligible_achievement_worth
    )
    units = [
        index
        for index in equipment(forecaster, situation)
        if small[index] and events[index].may_run_to_failure and not events[index].is_hidden
    ]
    return sorted(units, key=lambda index: (worth[index], share[index]))


def _defeated(formula: Formula, failed: Set[str]) -> set[int]:
    """The and and atleast gates that these failures alone bring about."""
    true = {FIRST_EVENT + i for i, name in enumerate(formula.events) if name in failed}
    for key, node in formula.nodes.items():
        needed = {"or": 1, "and": len(node.inputs), "atleast": node.k}.get(node.type)
        if needed and len(true.intersection(node.inputs)) >= needed:
            true.add(key)
    return {key for key in true if key in formula.nodes and formula.nodes[key].type != "or"}


def _redundancies_lost(model: Model, failed: Set[int]) -> int:
    names = {model.events[index].id for index in failed}
    groups = sum(group.needs_all and failed >= set(group.events) for group in model.groups)
    return groups + sum(len(_defeated(accident.formula, names)) for accident in model.accidents)


def _with_failed(course: Course, failed: Set[int]) -> float:
    own = np.isin(course.accident.rows, list(failed))[:, None]
    return float(course.probability(course.of_accident([np.where(own, 1.0, course.states)]))[0])


def approved(
    forecaster: Forecaster, situation: Situations, units: Sequence[int], target: float
) -> set[int]:
    """Candidates that, all failed together, keep every accident under the target, now and at the
    norm, and use up no redundancy altogether."""
    model = forecaster.model
    if forecaster.quality != "exact":
        return set()
    both = forecaster.courses(situation, situation.baseline())
    courses = [course for own in both for course in own]
    out = {
        index
        for index, event in enumerate(model.events)
        if situation.is_out(event.id) and event.fails_out_of_service
    }
    lost_already, accepted = _redundancies_lost(model, out), set[int]()
    pending = [list(units)] if units else []
    # Taking whole blocks spares a forecast for each of thousands of units. Those that are left
    # untried stay unapproved, which is the safe side.
    for _ in range(MOST_TRIALS):
        if not pending:
            break
        block = pending.pop()
        trial = accepted.union(block)
        safe = all(_with_failed(course, trial) <= target for course in courses)
        if safe and _redundancies_lost(model, trial | out) == lost_already:
            accepted = trial
        elif len(block) > 1:
            pending += [block[len(block) // 2 :], block[: len(block) // 2]]
    return accepted
