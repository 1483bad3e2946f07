"""A plan in sentences."""

import math
from collections.abc import Iterator
from dataclasses import replace

from hazardcast.analyses.drivers import doing
from hazardcast.analyses.forecast_summary import state_of_plant
from hazardcast.analyses.planner import Advice, Planner
from hazardcast.report import Line
from hazardcast.words import amount, called, percent, scientific, sentence
from kb.problems import listing

MOST_LISTED = 12


def summary(planner: Planner) -> list[Line]:
    advice = planner.advice[0]
    return [
        Line(f"What to do: {planner.label}", heading=True),
        _verdict(planner, advice),
        *map(Line, _steps(planner, advice)),
        Line("Why", heading=True),
        *map(Line, state_of_plant(planner.study, planner.row)),
        *map(Line, _accidents(planner, advice)),
        Line("By when", heading=True),
        *map(Line, _deadlines(planner, advice)),
        *_service(planner, advice),
    ]


def _verdict(planner: Planner, advice: Advice) -> Line:
    brief, plan = planner.brief, advice.plan
    span = f"{amount(planner.situation.interval[0])} {planner.study.model.settings.time_unit}"
    target = f"the target of {scientific(brief.target, 3)} in {span}"
    deeds = listing([doing(replace(action, name="")) for action in advice.chosen], most=4)
    doing_this = f"{sentence(deeds)}, at a cost of {amount(plan.cost)}."
    exact = advice.quality == "exact"
    caveat = "" if exact else " The figures are not exact, and may understate the risk."
    if plan.probability.max() > brief.target:
        within = "" if math.isinf(brief.budget) else f" within the budget of {amount(brief.budget)}"
        left = (
            f"{scientific(plan.probability.max())}, "
            f"{amount(plan.probability.max() / brief.target, 2)} times"
        )
        found = "No set of actions" if plan.exact else "No set of actions that was found"
        verdict = f"{found}{within} reaches {target}. The best leaves {left} the target."
        if not brief.aim:
            verdict = f"The best use of the budget leaves {left} {target}."
        return Line(f"{verdict} {doing_this if deeds else ''}".strip() + caveat, "red")
    if not advice.chosen:
        return Line(
            f"Nothing must be done now: the plant meets {target}.{caveat}",
            "green" if exact else "yellow",
        )
    urgent = advice.now.max() > brief.target
    return Line(
        f"{doing_this} The plant then meets {target}.{caveat}", "orange" if urgent else "green"
    )


def _steps(planner: Planner, advice: Advice) -> Iterator[str]:
    gains = dict(zip(advice.actions, advice.gains / (advice.risk or 1), strict=True))
    shown = advice.chosen or [action for action in advice.actions[:3] if gains[action] >= 0.01]
    if shown and not advice.chosen:
        yield "These would lower the risk most:"
    for number, action in enumerate(shown[:MOST_LISTED], 1):
        alone = (
            f"alone removes {percent(gains[action])} of the risk"
            if gains[action] > 0
            else "helps along with the others"
        )
        yield f"{number}. {sentence(doing(action))}: costs {amount(action.cost)}, and {alone}."
    if len(shown) > MOST_LISTED:
        yield f"The other {len(shown) - MOST_LISTED} are on the Actions sheet."
    if not advice.plan.exact:
        yield (
            "The sets were too many to try them all. This is a heuristic's: good, but perhaps "
            "not the best."
        )


def _accidents(planner: Planner, advice: Advice) -> Iterator[str]:
    accidents = zip(
        advice.forecaster.model.accidents, advice.now, advice.plan.probability, strict=True
    )
    for accident, now, later in sorted(accidents, key=lambda entry: -entry[1])[:MOST_LISTED]:
        side = "over" if now > planner.brief.target else "under"
        then = f", and {scientific(later)} after the plan" if advice.chosen else ""
        yield f"{called(accident)}: {scientific(now)} now ({side} the target){then}."


def _deadlines(planner: Planner, advice: Advice) -> Iterator[str]:
    unit = planner.study.model.settings.time_unit
    if math.isinf(advice.allowed_time):
        yield "As it is now, the plant stays under the target for any length of time."
    elif advice.allowed_time:
        yield (
            f"As it is now, the plant may run for {amount(advice.allowed_time, 3)} {unit} before "
            "the probability passes the target."
        )
    else:
        yield "As it is now, the plant is over the target for any length of time: act at once."

    def when(span: float) -> str:
        date = planner.date_after(span)
        return f"in {amount(span, 3)} {unit}" + (f" (by {date:%Y-%m-%d})" if date else "")

    if 0 < advice.due_together < math.inf:
        lead = "After the plan, ageing" if advice.chosen else "Ageing"
        yield (
            f"{lead} brings the plant to the target {when(advice.due_together)}. Plan again "
            "before then."
        )
    due = [row for row in planner.repairs if 0 < row["due_after_plan"] < math.inf][:3]
    if due and advice.due_together:
        units = [f"{row['id']} {when(row['due_after_plan'])}" for row in due]
        yield f"Repairs due first, if each unit aged alone: {listing(units)}."
    free = [row["id"] for row in planner.repairs if row["run_to_failure"] == "yes"]
    yield (
        f"These may run to failure, even together: {listing(free)}."
        if free
        else "No unit may be left to run to failure."
    )


def _service(planner: Planner, advice: Advice) -> list[Line]:
    if not planner.study.log.named_out(planner.row):
        return []
    returns = [
        a
        for a, gain in zip(advice.actions, advice.gains, strict=True)
        if a.kind == "return" and gain > 0
    ]
    returns = returns or [action for action in advice.chosen if action.kind == "return"]
    texts = [
        f"Bring back first: {returns[0].id}."
        if returns
        else "No one return to service lowers the risk."
    ]
    if planner.holds:
        texts.append(f"Do not take out next: {listing([row['id'] for row in planner.holds])}.")
    return [Line("Out of service", heading=True), *map(Line, texts)]
