"""A plan in sentences."""

import math
from collections.abc import Iterator
from dataclasses import replace

from engine.planning.advice import Advice, Plan
from hazardcast.study import Study
from hazardcast.study.words import doing, state_of_plant
from hazardcast.views.phrases import amount, called, percent, scientific, sentence
from hazardcast.views.report import Line, Tone
from kb.wording import listing

MOST_LISTED = 12


def summary(study: Study, row: int, advice: Advice) -> list[Line]:
    lines = [
        Line(f"What to do: {study.log.labels[row]}", heading=True),
        _verdict(advice),
        *map(Line, _steps(advice.plans[0])),
        Line("Why", heading=True),
        *map(Line, state_of_plant(study, row)),
        *map(Line, _accidents(advice)),
        Line("By when", heading=True),
        *map(Line, _deadlines(study, row, advice)),
    ]
    if study.log.named_out(row):
        lines += [Line("Out of service", heading=True), *map(Line, _service(advice))]
    return lines


def _verdict(advice: Advice) -> Line:
    brief, plan = advice.brief, advice.plans[0]
    span = f"{amount(advice.situation.interval[0])} {advice.forecaster.model.settings.time_unit}"
    target = f"the target of {scientific(brief.target, 3)} in {span}"
    worst, sentences = plan.left.max(), []
    if worst > brief.target:
        left = f"{scientific(worst)}, {amount(worst / brief.target, 2)} times"
        within = "" if math.isinf(brief.budget) else f" within the budget of {amount(brief.budget)}"
        found = "No set of actions" if plan.exact else "No set of actions that was found"
        sentences.append(
            f"{found}{within} reaches {target}. The best leaves {left} the target."
            if brief.aim
            else f"The best use of the budget leaves {left} {target}."
        )
    if plan.chosen:
        deeds = listing([doing(replace(action, name="")) for action in plan.chosen], most=4)
        sentences.append(f"{sentence(deeds)}, at a cost of {amount(plan.cost)}.")
    exact = plan.forecaster.quality == "exact"
    tone: Tone
    if worst > brief.target:
        tone = "red"
    elif plan.chosen:
        sentences.append(f"The plant then meets {target}.")
        tone = "orange" if plan.now.max() > brief.target else "green"
    else:
        sentences.append(f"Nothing must be done now: the plant meets {target}.")
        tone = "green" if exact else "yellow"
    if not exact:
        sentences.append("The figures are not exact, and may understate the risk.")
    return Line(" ".join(sentences), tone)


def _steps(plan: Plan) -> Iterator[str]:
    shown = plan.chosen or [a for a in list(plan.gains)[:3] if plan.share(a) >= 0.01]
    if shown and not plan.chosen:
        yield "These would lower the risk most:"
    for number, action in enumerate(shown[:MOST_LISTED], 1):
        alone = (
            f"alone removes {percent(plan.share(action))} of the risk"
            if plan.share(action) > 0
            else "helps along with the others"
        )
        yield f"{number}. {sentence(doing(action))}: costs {amount(action.cost)}, and {alone}."
    if len(shown) > MOST_LISTED:
        yield f"The other {len(shown) - MOST_LISTED} are on the Actions sheet."
    if not plan.exact:
        yield (
            "The sets were too many to try them all. This is a heuristic's: good, but perhaps "
            "not the best."
        )


def _accidents(advice: Advice) -> Iterator[str]:
    plan = advice.plans[0]
    accidents = zip(plan.forecaster.accidents, plan.now, plan.left, strict=True)
    for accident, now, later in sorted(accidents, key=lambda entry: -entry[1])[:MOST_LISTED]:
        side = "over" if now > advice.brief.target else "under"
        then = f", and {scientific(later)} after the plan" if plan.chosen else ""
        yield f"{called(accident)}: {scientific(now)} now ({side} the target){then}."


def _deadlines(study: Study, row: int, advice: Advice) -> Iterator[str]:
    plan, unit = advice.plans[0], study.model.settings.time_unit
    if math.isinf(plan.allowed_time):
        yield "As it is now, the plant stays under the target for any length of time."
    elif plan.allowed_time:
        yield (
            f"As it is now, the plant may run for {amount(plan.allowed_time, 3)} {unit} before "
            "the probability passes the target."
        )
    else:
        yield "As it is now, the plant is over the target for any length of time: act at once."

    def when(span: float) -> str:
        date = study.log.day_after(row, span, unit)
        return f"in {amount(span, 3)} {unit}" + (f" (by {date:%Y-%m-%d})" if date else "")

    if 0 < plan.due_together < math.inf:
        lead = "After the plan, ageing" if plan.chosen else "Ageing"
        yield (
            f"{lead} brings the plant to the target {when(plan.due_together)}. Plan again "
            "before then."
        )
    due = [repair for repair in advice.repairs if 0 < repair.due_after_plan < math.inf][:3]
    if due and plan.due_together:
        units = [f"{repair.event.id} {when(repair.due_after_plan)}" for repair in due]
        yield f"Repairs due first, if each unit aged alone: {listing(units)}."
    if free := [repair.event.id for repair in advice.repairs if repair.approved]:
        yield f"These may run to failure, even together: {listing(free)}."
    else:
        yield "No unit may be left to run to failure."


def _service(advice: Advice) -> Iterator[str]:
    plan = advice.plans[0]
    helpful = [action for action, gain in plan.gains.items() if gain > 0]
    if returns := [action for action in (*helpful, *plan.chosen) if action.kind == "return"]:
        yield f"Bring back first: {returns[0].id}."
    else:
        yield "No one return to service lowers the risk."
    if advice.holds:
        yield f"Do not take out next: {listing([hold.event.id for hold in advice.holds])}."
