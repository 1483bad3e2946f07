"""Explains why an accident's risk was high at some moment, and why a job adds too much risk."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from engine.events.event import ROUNDING
from engine.factors.situations import Situations
from engine.model.plant_model import Model
from engine.model.solved_accident import SolvedAccident
from engine.profile.curve import RaisedPeriod
from engine.profile.jobs import Verdict
from hazardcast.analyses.profile.result import ProfileResult
from hazardcast.views.phrases import scientific
from kb.common.plant_names import describe_unit, describe_units
from kb.common.wording import display_name, join_names, with_id


def describe_causes(result: ProfileResult, period: RaisedPeriod) -> str:
    """List the abnormal conditions that affect an accident at the peak of a high-risk period.

    If there are any, the text also names the jobs that are running then.
    """
    model, accident = result.study.model, result.study.forecaster.accidents[period.accident]
    situation = result.profile.situations.single(period.peak)
    conditions = list(_abnormal_conditions(model, accident, situation))
    now = situation.time[0]
    jobs = [v.job.id for v in result.verdicts if v.start <= now < v.start + v.job.duration]
    if not conditions:
        return "hidden failures that earlier, worse conditions may have caused"
    return "; ".join(conditions) + (f" (during {join_names(jobs)})" if jobs else "")


def _abnormal_conditions(
    model: Model, accident: SolvedAccident, situation: Situations
) -> Iterator[str]:
    """Yield a phrase for each abnormal condition that affects the accident in one plant state.

    The conditions are outages, house events changed from their default, abnormal factors, suspected
    common-cause failures and overdue tests. A factor with no levels is listed if it has a reading.
    """
    gates = [name for name in model.gates if name in accident.accident.logic.names]
    units = [event for event in accident.events if event.id in model.units]
    ids = [*(event.id for event in units), *gates]
    if out := [unit for unit in ids if situation.is_out(unit)]:
        yield f"{describe_units(model, out)} out of service"
    for switch, turned in situation.turned_switches.items():
        if turned[0] and switch in gates:
            state = "off" if model.switches[switch] else "on"
            yield f"{describe_unit(model, switch)} switched {state}"
    for index in sorted({factor for event in accident.events for factor in event.factors}):
        factor, level = model.factors[index], situation.levels[index, 0]
        if level:
            yield f"{display_name(factor)}: {factor.levels[level].name}"
        elif not factor.levels and not np.isnan(reading := situation.readings[index, 0]):
            yield f"{display_name(factor)}: {reading:g} {factor.unit}".strip()
    for event in accident.events:
        failed, suspects = event.failed_and_suspect_members(situation)
        if failed:
            untested = describe_units(model, suspects, "or") or "the rest of the group"
            yield f"{describe_units(model, failed)} found failed, and no test yet of {untested}"
    overdue = defaultdict(list)
    for event in units:
        for part in event.hidden_parts(situation):
            # A part's first schedule is that of its own kind of test.
            if any(c.since_test[0] > c.period[0] * (1 + ROUNDING) for c in part.cycles[:1]):
                overdue[part.cleared_by.removeprefix("proof ")].append(with_id(event))
    for test, names in overdue.items():
        yield f"the {test} of {join_names(names)} overdue"


def describe_limit(result: ProfileResult) -> str:
    """Return a phrase for the outage limit, with its value if all the accidents have the same."""
    limits = result.study.forecaster.outage_limits
    if np.ptp(limits):
        return "the outage limits of the accidents"
    return f"the outage limit of {scientific(limits[0], 3)}"


def describe_reason(verdict: Verdict, accident: int) -> str:
    """Say why a maintenance job adds more risk to one accident than its outage limit allows.

    The text is empty if the added risk is allowed. `accident` is the accident's index.
    """
    if verdict.makes_certain[accident]:
        return "the job makes the accident certain"
    if verdict.over_alone[accident] and not verdict.allowed[accident]:
        return (
            "the job exceeds the limit however short it is, because the other events of a cut set "
            "may already have failed"
        )
    if verdict.over_alone[accident]:
        return "the job alone exceeds the limit"
    if verdict.overlap and verdict.overlap.over[accident]:
        others = join_names([job for job in verdict.overlap.jobs if job != verdict.job.id])
        return f"together with {others}, the job adds {scientific(verdict.overlap.added[accident])}"
    return ""
