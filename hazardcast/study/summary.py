"""Summary sentences that several analyses share: the plant's state, and the possible actions.

A `row` argument is an index into `study.log`, which has one plant state in each row.
"""

import math
from collections.abc import Mapping

import numpy as np

from engine.model.danger import exceeds
from engine.model.plant_model import Accident, Model
from engine.planning.actions import Action
from hazardcast.study import Study
from hazardcast.study.context import ROWS_ARE_HISTORY, ROWS_ARE_INDEPENDENT
from hazardcast.study.record import describe_age_of_readings
from hazardcast.views.phrases import percent, scientific
from kb.common.plant_names import describe_accident, describe_unit, describe_units
from kb.common.wording import display_name, format_number, join_names, with_unit
from kb.sheets.settings import BUILT_IN_SCALES

ACTION_PHRASES = {
    "restore": "restore {} to its normal level",
    "renew": "renew {}",
    "return": "return {} to service",
    "test": "test {} now",
}


def describe_action(model: Model, action: Action) -> str:
    """Return an action as an instruction that starts in lower case, such as "renew PUMP_A"."""
    subject = display_name(action) if action.kind == "restore" else describe_unit(model, action.id)
    return ACTION_PHRASES[action.kind].format(subject)


def describe_abnormal_factors(study: Study, row: int) -> list[str]:
    """Return a clause for each risk factor with levels that is abnormal, or has no reading.

    An example is "Vibration is severe (9.2 mm/s)". `row` is an index into `study.log`.
    """
    log, clauses = study.log, []
    for index, factor in enumerate(study.model.factors):
        level, reading = log.situations.levels[index, row], log.measured[index, row]
        if factor.levels and (level or log.missing[index, row]):
            verb = "has no reading and counts as" if log.missing[index, row] else "is"
            clause = f"{display_name(factor)} {verb} {factor.levels[level].name}"
            if not np.isnan(reading):
                value = f"{format_number(reading)} {factor.unit}".strip()
                clause += f" ({value})"
            clauses.append(clause)
    return clauses


def describe_plant_state(study: Study, row: int) -> list[str]:
    """Return sentences that describe the plant's state in one row of `study.log`.

    They name the abnormal risk factors, the units that are out of service, and the switches (house
    events) that are not in their default position.
    """
    abnormal = describe_abnormal_factors(study, row)
    sentences = [f"Not at the normal level: {'; '.join(abnormal)}."] if abnormal else []
    if study.model.factors and not abnormal:
        sentences.append("Every factor is at its normal level.")
    return sentences + describe_service_state(study, row)


def describe_switches(study: Study, row: int) -> list[str]:
    """Return a sentence for each switch (house event) that is not in its default position."""
    model = study.model
    return [
        f"{describe_unit(model, switch)} is switched {'off' if model.switches[switch] else 'on'}."
        for switch in study.log.turned_switches(row)
    ]


def describe_service_state(study: Study, row: int) -> list[str]:
    """Return sentences on the outages and switches (house events) in one row of `study.log`.

    A switch is named only if it is not in its default position. One more sentence may say how old
    the readings are, or whether earlier rows affect later ones.
    """
    model, log, loaded_history = study.model, study.log, study.loaded_history
    units_out = log.units_out(row)
    sentences = [f"Out of service: {describe_units(model, units_out)}."] if units_out else []
    sentences += describe_switches(study, row)
    if loaded_history and loaded_history.latest_round:
        unit = model.settings.time_unit
        sentences.append(describe_age_of_readings(loaded_history.latest_round, unit))
    elif len(log.labels) > 1 and row == log.latest_row:
        treatment = ROWS_ARE_HISTORY if log.is_history else ROWS_ARE_INDEPENDENT
        sentences.append(f"The rows are taken as {treatment}.")
    return sentences


def describe_unused_columns(model: Model) -> list[str]:
    """Return a sentence that says that forecasts ignore an accident's frequency and protection.

    Those two columns of the Accidents sheet look like inputs of a forecast, but only the
    `possibility` command uses them. The list is empty if both values are 1 for every accident.
    """
    names = [
        describe_accident(model, a.id)
        for a in model.accidents
        if a.frequency != 1 or a.protection != 1
    ]
    if not names:
        return []
    return [
        f"The frequency or protection that is stated for {join_names(names, limit=3)} is used only "
        "by `possibility`. No forecast uses it."
    ]


def compare_with_criterion(model: Model, accident: Accident, graded_risk: float) -> str:
    """Return text such as "5.7e-4 a year, 57 times the criterion of 1.0e-5".

    `graded_risk` is the expected number over the settings' interval. The text is empty if the
    accident has no criterion.
    """
    if not (criterion := accident.tolerable_per_year):
        return ""
    times = graded_risk / model.target_of(accident)
    relation = f"{format_number(times, 3)} times"
    if not exceeds(times, 1.0):
        relation = "within"
    elif times < 1.01:
        relation = "just over"
    return (
        f"{scientific(times * criterion)} a year, {relation} the criterion of "
        f"{scientific(criterion)}"
    )


def general_scale_note(model: Model) -> str:
    """Tell the user that the danger levels come from a general scale, not from the plant's limits.

    The note is empty if every accident has a criterion, or if the plant has its own scale.
    """
    settings, scale = model.settings, model.settings.danger
    without = [describe_accident(model, a.id) for a in model.accidents if not a.tolerable_per_year]
    if not without or scale.name not in BUILT_IN_SCALES:
        return ""
    subject = "" if len(without) == len(model.accidents) else f" of {join_names(without, limit=3)}"
    limit, interval = scale.acceptable_limit, with_unit(settings.interval, settings.time_unit)
    per_year = limit * settings.intervals_per_year
    reach, remedy = f"a probability of {scientific(limit)} in {interval}", "a Danger bands sheet"
    if not math.isnan(per_year):
        reach = f"{scientific(per_year)} accidents a year"
        remedy = 'each accident a "tolerable per year" in the Accidents sheet'
    return (
        f"The danger levels{subject} come from a general published scale, and not from the plant's "
        f'own criterion. On that scale, "{scale.levels[1]}" reaches {reach}. To use your own '
        f"criterion, give {remedy}."
    )


def describe_switching_back(study: Study, shares: Mapping[str, float]) -> list[str]:
    """Say how much the risk falls if a switch (house event) returns to its default position.

    `shares` maps each switch's id to the fraction of the risk that its return would remove.
    """
    return [
        f"If {describe_unit(study.model, switch)} can be switched "
        f"{'on' if study.model.switches[switch] else 'off'} again, that removes {percent(share)} "
        "of the risk."
        for switch, share in shares.items()
    ]
