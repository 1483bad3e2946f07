"""The plan's summary: what to do, why, and by when.

An accident's target is the highest probability that is accepted for it. The main plan is
`advice.plans[0]`: the plan for the whole plant, or for its only accident. `row` is the index of a
situation (plant state).
"""

import math
from collections.abc import Iterator

import numpy as np

from engine.model.plant_model import Model, Settings
from engine.planning.actions import Action
from engine.planning.advice import Advice, TargetProbability
from engine.profile.outage_time import OutageTime
from engine.state.rules import CLEARING_TESTS
from hazardcast.analyses.plan.tables import BEYOND_HORIZON, HORIZON_YEARS, is_beyond_horizon
from hazardcast.study import Study
from hazardcast.study.record import overdue_tests
from hazardcast.study.summary import describe_action, describe_plant_state, describe_switching_back
from hazardcast.study.uncertainty import describe_probability
from hazardcast.views.phrases import capitalised, percent, scientific
from hazardcast.views.report import Line, Tone
from kb.common.plant_names import describe_unit, describe_units
from kb.common.wording import display_name, format_number, join_names, with_id, with_unit

MAX_LISTED, MAX_ACTIONS_IN_A_SENTENCE = 12, 3
MIN_REPORTED_SHARE = 0.01
"""The smallest share of the risk that an unchosen action or test change must remove to be shown."""


def summary_lines(
    study: Study, row: int, advice: Advice, probability_of_target: TargetProbability
) -> list[Line]:
    """Return the summary of the maintenance plan for the situation (plant state) at index `row`."""
    lines = [
        Line(f"What to do: {study.log.labels[row]}", heading=True),
        _verdict_line(advice),
        *map(Line, _describe_uncertainty(study, advice, probability_of_target)),
        *map(Line, _describe_actions(advice)),
        *map(Line, describe_switching_back(study, advice.switch_shares)),
        Line("Why", heading=True),
        *map(Line, describe_plant_state(study, row)),
        *map(Line, _describe_accidents(advice)),
        *map(Line, _describe_change_of_method(study, advice)),
        Line("By when", heading=True),
        *map(Line, _describe_deadlines(study, row, advice)),
    ]
    if advice.tests and (sentences := list(_describe_tests(study, row, advice))):
        lines += [Line("Proof tests", heading=True), *map(Line, sentences)]
    if advice.outage_time:
        lines += [Line("Out of service", heading=True), *map(Line, _describe_outages(advice))]
    return lines


def _describe_target_interval(advice: Advice) -> str:
    """Return the length of time that the target probability applies to, such as "720 hours"."""
    interval = advice.request.over_target_interval(advice.situation).interval[0]
    return with_unit(interval, advice.forecaster.model.settings.time_unit)


def _describe_target(advice: Advice) -> str:
    """Name the plan's target, such as "the target of 1e-4 in 720 hours"."""
    if not (plan := advice.plans[0]).has_one_target:
        return "the target of each accident"
    return f"the target of {scientific(plan.targets[0], 3)} in {_describe_target_interval(advice)}"


def _verdict_line(advice: Advice) -> Line:
    """Return the line that names the chosen actions, and says whether they meet the target."""
    plan, model, target = advice.plans[0], advice.forecaster.model, _describe_target(advice)
    is_over_now, is_over_after = (mask.any() for mask in plan.is_over_target)
    sentences = [_describe_missed_target(advice)] if is_over_after else []
    if plan.chosen:
        actions = join_names([describe_action(model, action) for action in plan.chosen])
        if len(plan.chosen) > MAX_ACTIONS_IN_A_SENTENCE:
            actions = f"take the {len(plan.chosen):,} actions below"
        sentences.append(f"{capitalised(actions)}, at a cost of {format_number(plan.cost)}.")
    is_exact, after = plan.forecaster.quality == "exact", plan.situation_after
    overdue = {kind: late for kind in CLEARING_TESTS if (late := overdue_tests(model, after, kind))}
    tone: Tone
    if is_over_after:
        tone = "red"
    elif advice.is_understated:
        sentences.append(
            f"The results are within {target}, but an outage makes them too low: see the warnings."
        )
        tone = "orange"
    elif plan.chosen:
        sentences.append(f"The plant then meets {target}.")
        tone = "orange" if is_over_now else "green"
    elif graded := advice.graded_worse:
        settings, (accident, risk) = model.settings, graded
        scale = model.danger_scale_of(accident.accident)
        subject = f" for {display_name(accident)}" if len(model.accidents) > 1 else ""
        sentences.append(
            f"No action is chosen for {target}. But the forecast{subject} is {scientific(risk)} in "
            f"{with_unit(settings.interval, settings.time_unit)}, and its danger level "
            f"({scale.level_name_of(risk)}) is worse than that of "
            f"{'its criterion' if scale.criterion else 'the target'}."
        )
        tone = "orange"
    elif overdue:
        sentences.append(f"The plant meets {target}.")
        tone = "yellow"
    else:
        sentences.append(f"No action is needed now: the plant meets {target}.")
        tone = "green" if is_exact else "yellow"
    for kind, late in overdue.items():
        sentences.append(f"Do the overdue {kind} test of {describe_units(model, late)}.")
        tone = "yellow" if tone == "green" else tone
    if still_out := [unit for unit in after.out_of_service if after.is_out(unit)]:
        sentences.append(f"The plan leaves {describe_units(model, still_out)} out of service.")
    if not is_exact:
        sentences.append("The results are not exact, and may understate the risk.")
    return Line(" ".join(sentences), tone)


def _describe_missed_target(advice: Advice) -> str:
    """Say that the plan misses its target, and by how much for the accident that is furthest."""
    request, plan, target = advice.request, advice.plans[0], _describe_target(advice)
    after = plan.target_probabilities[1]
    worst = (after / plan.targets).argmax()
    times = format_number(after[worst] / plan.targets[worst], 2)
    remaining = f"a probability of {scientific(after[worst])}, which is {times} times"
    missed = "the target" if request.aims_at_target else target
    if not plan.has_one_target:
        remaining = f"{display_name(plan.forecaster.accidents[worst])} at {remaining}"
        interval = _describe_target_interval(advice)
        missed = f"its target of {scientific(plan.targets[worst], 3)} in {interval}"
    if not request.aims_at_target:
        return f"The best use of the budget leaves {remaining} {missed}."
    subject = "No set of actions" if plan.exact else "No set of actions that was found"
    if not math.isinf(request.budget):
        subject += f" within the budget of {format_number(request.budget)}"
    return f"{subject} reaches {target}. The best set leaves {remaining} {missed}."


def _describe_uncertainty(
    study: Study, advice: Advice, probability: TargetProbability
) -> Iterator[str]:
    """Say how probable it is that the target is met, given the uncertainty of the inputs."""
    if probability.is_exact:
        return
    if not math.isnan(probability.value):
        condition = "With those actions" if advice.plans[0].chosen else "With no action"
        text = (
            f"{condition}, the probability that the target is met is "
            f"{describe_probability(probability.value)}."
        )
        if exact_events := study.sampler.uncertainty.certain_events:
            names = describe_units(study.model, exact_events, limit=3)
            text += f" Events with no error factor are treated as exact: {names}."
        yield text
    else:
        yield (
            "The model is too large for the plan to include its uncertainty. To see the "
            "uncertainty, run `forecast --uncertainty`."
        )


def _describe_actions(advice: Advice) -> Iterator[str]:
    """List the plan's chosen actions or, if it chose none, up to three useful actions."""
    plan = advice.plans[0]
    best_three = list(plan.risk_reductions)[:3]
    shown = plan.chosen or [a for a in best_three if plan.share(a) >= MIN_REPORTED_SHARE]
    if shown and not plan.chosen:
        yield "These actions would lower the risk most:"
    for number, action in enumerate(shown[:MAX_LISTED], 1):
        effect = "helps only together with the other actions"
        if plan.share(action) > 0:
            effect = f"alone removes {percent(plan.share(action))} of the risk"
        phrase = capitalised(describe_action(advice.forecaster.model, action))
        text = f"{number}. {phrase}: costs {format_number(action.cost)}, and {effect}."
        if action in advice.optional_actions:
            text += " It is optional, because it affects no accident that is over the target."
        yield text
    if len(shown) > MAX_LISTED:
        yield f"The Actions sheet has {len(shown) - MAX_LISTED} more."
    if not plan.exact:
        yield (
            "There were too many sets of actions to try them all, so a heuristic search chose this "
            "set. A better set may exist."
        )


def _describe_accidents(advice: Advice) -> Iterator[str]:
    """Give the accidents' probabilities now and after the plan, the furthest over target first."""
    plan, is_over = advice.plans[0], advice.plans[0].is_over_target[0]
    worst_first = np.argsort(-plan.probability_now / plan.targets, kind="stable")
    for index in worst_first[:MAX_LISTED]:
        side, target = "over" if is_over[index] else "under", "the target"
        if not plan.has_one_target:
            interval = _describe_target_interval(advice)
            target = f"its target of {scientific(plan.targets[index], 3)} in {interval}"
        name, now = display_name(plan.forecaster.accidents[index]), plan.probability_now[index]
        after = scientific(plan.probability_after[index])
        then = f", and {after} after the plan" if plan.chosen else ""
        yield f"{name}: {scientific(now)} now ({side} {target}){then}."


def _describe_change_of_method(study: Study, advice: Advice) -> Iterator[str]:
    """Say if the plan could not use the user's forecast method, and give that method's results.

    That happens if the method caps an event's probability at 1, which hides the effect of actions.
    """
    plan = advice.plans[0]
    if plan.forecaster.method == study.method:
        return
    yield (
        "The published method saturates here (an event's probability reaches 1), so the plan uses "
        "the hazard method."
    )
    accidents = zip(plan.forecaster.accidents, *plan.by_other_method, strict=True)
    for accident, now, after in sorted(accidents, key=lambda entry: -entry[1])[:MAX_LISTED]:
        then = f", and {scientific(after)} after the plan" if plan.chosen else ""
        yield f"{display_name(accident)}, by the published method: {scientific(now)} now{then}."


def _describe_deadline(study: Study, row: int, wait: float) -> str:
    """Say when something is due, such as "in 468 hours (by 2026-12-09)".

    `wait` is the operating time until the deadline, counted from the situation at index `row`.
    """
    settings = study.model.settings
    if is_beyond_horizon(wait, settings):
        return BEYOND_HORIZON
    date = study.log.day_after(row, wait, settings.time_unit)
    text = f"in {with_unit(wait, settings.time_unit, 3)}"
    return f"{text} (by {date:%Y-%m-%d})" if date else text


def _describe_tests(study: Study, row: int, advice: Advice) -> Iterator[str]:
    """Say which proof tests are due next, and which change of test schedule would help most.

    Units that the plan tests or renews now are left out of the due dates.
    """
    model, time_unit = study.model, study.model.settings.time_unit
    tested_now = {
        model.events[index].id
        for action in advice.plans[0].chosen
        if action.kind in ("test", "renew")
        for index in action.events
    }
    units_by_due_time: dict[float, list[str]] = {}
    for test in advice.tests:
        if len(test.events) == 1 and test.id not in tested_now:
            units_by_due_time.setdefault(test.due, []).append(with_id(test))
    for due, units in list(units_by_due_time.items())[:3]:
        if due < 0:
            yield f"Overdue by {with_unit(-due, time_unit, 3)}: {join_names(units)}."
        else:
            yield f"Due {_describe_deadline(study, row, due)}: {join_names(units)}."
    partial = [
        test
        for test in advice.tests
        if len(test.events) == 1 and test.id not in tested_now and not math.isnan(test.partial_due)
    ]
    if due := min((test.partial_due for test in partial if test.partial_due > 0), default=0.0):
        units = [with_id(test) for test in partial if test.partial_due == due]
        yield f"Partial test due {_describe_deadline(study, row, due)}: {join_names(units)}."
    halved = max(advice.tests, key=lambda test: test.share_if_halved)
    if halved.share_if_halved >= MIN_REPORTED_SHARE:
        yield (
            f"Testing {describe_unit(model, halved.id)} twice as often, every "
            f"{with_unit(halved.period / 2, time_unit)}, would remove "
            f"{percent(halved.share_if_halved)} of the long-run risk."
        )
    harmful = min(advice.tests, key=lambda test: test.share_if_halved)
    if harmful.takes_time and harmful.share_if_halved <= -MIN_REPORTED_SHARE:
        yield (
            f"Do not test {describe_unit(model, harmful.id)} twice as often. That would raise the "
            f"long-run risk by {percent(-harmful.share_if_halved)}, because a unit is unavailable "
            "during each test."
        )
    worthwhile = [test for test in advice.tests if test.share_if_staggered >= MIN_REPORTED_SHARE]
    if worthwhile:
        staggered = max(worthwhile, key=lambda test: test.share_if_staggered)
        yield (
            f"Staggering the tests of {describe_unit(model, staggered.id)} evenly would remove "
            f"{percent(staggered.share_if_staggered)} of the long-run risk, with no extra tests."
        )


def describe_time_to_target(allowed: float, settings: Settings) -> str:
    """Say how long the plant may run before an accident's probability exceeds the target.

    `allowed` is that length of time. The text completes a sentence that starts with "The plant".
    """
    if math.isinf(allowed):
        return "stays under the target for any length of time."
    if is_beyond_horizon(allowed, settings):
        return f"stays under the target for more than {HORIZON_YEARS} years."
    if allowed:
        return (
            f"may run for {with_unit(allowed, settings.time_unit, 3)} before the probability of an "
            "accident, counted from now, exceeds the target."
        )
    return "is over the target however briefly it runs. Act at once."


def describe_outage_time(outage_time: OutageTime, model: Model) -> str:
    """Say how long the present outages may last before the risk that they add is too high.

    Each accident has an allowed outage time, and the text gives the shortest.
    """
    allowed, remaining = outage_time.allowed.min(), outage_time.remaining.min()
    limits = [model.outage_limit_of(accident) for accident in model.accidents]
    strictest = outage_time.allowed.argmin()
    limit = f"the outage limit of {scientific(limits[strictest], 3)}"
    if len(set(limits)) > 1:
        name = display_name(model.accidents[strictest])
        limit = "each accident's outage limit" if math.isinf(allowed) else f"{limit} for {name}"
    if math.isinf(allowed):
        return f"Allowed outage time: no limit. The added risk stays below {limit}."
    if not allowed:
        return f"Allowed outage time: none. The added risk exceeds {limit} at once."
    unit = model.settings.time_unit
    opening = f"Allowed outage time: {with_unit(allowed, unit, 3)}"
    if not outage_time.elapsed:
        return f"{opening}, until the added risk reaches {limit}."
    if remaining > 0:
        return (
            f"{opening} from the start of the outage. The added risk will reach {limit} in "
            f"{with_unit(remaining, unit, 3)}."
        )
    return (
        f"{opening} from the start of the outage. It ran out {with_unit(-remaining, unit, 3)} ago, "
        f"when the added risk reached {limit}."
    )


def _describe_deadlines(study: Study, row: int, advice: Advice) -> Iterator[str]:
    """Say when the risk gets too high, which repairs are due first, and what may run to failure."""
    plan, settings = advice.plans[0], study.model.settings
    time_to_target = describe_time_to_target(plan.allowed_time, settings)
    yield f"Time until the target is reached: as it is now, the plant {time_to_target}"
    if 0 < plan.due_together < math.inf:
        subject = "After the plan, the forecast" if plan.chosen else "The forecast"
        cause = "ageing and the time since the last tests" if advice.tests else "ageing"
        again = "" if is_beyond_horizon(plan.due_together, settings) else " Plan again before then."
        yield (
            f"{subject} for {_describe_target_interval(advice)} will rise to the target "
            f"{_describe_deadline(study, row, plan.due_together)}, because of {cause}.{again}"
        )
    first_due = [repair for repair in advice.repairs if 0 < repair.due_after_plan < math.inf][:3]
    if first_due and is_beyond_horizon(first_due[0].due_after_plan, settings):
        yield f"If no other unit aged, each unit's repair would be due {BEYOND_HORIZON}."
    elif first_due and plan.due_together:
        repairs = [
            f"{with_id(repair.event)} {_describe_deadline(study, row, repair.due_after_plan)}"
            for repair in first_due
            if not is_beyond_horizon(repair.due_after_plan, settings)
        ]
        yield (
            "Repairs due first (each deadline assumes that only that unit ages): "
            f"{join_names(repairs)}."
        )
    if approved := [with_id(repair.event) for repair in advice.repairs if repair.approved]:
        yield f"These may run to failure, even together: {join_names(approved)}."
    else:
        yield "No unit may be left to run to failure."


def first_to_return(advice: Advice) -> Action | None:
    """Return the action that ends an outage and, by itself, removes the most risk.

    If none lowers the risk by itself, return the plan's first action that ends an outage, or None.
    """
    plan = advice.plans[0]
    helpful = [action for action, reduction in plan.risk_reductions.items() if reduction > 0]
    return next((action for action in (*helpful, *plan.chosen) if action.kind == "return"), None)


def _describe_outages(advice: Advice) -> Iterator[str]:
    """Say how long outages may last, which to end first, and which units to keep in service."""
    model = advice.forecaster.model
    if advice.outage_time:
        yield describe_outage_time(advice.outage_time, model)
    if first := first_to_return(advice):
        yield f"Put back in service first: {describe_unit(model, first.id)}."
    elif advice.situation.out_of_service:
        yield "Returning any single unit to service does not lower the risk."
    if units := [with_id(unit.event) for unit in advice.units_to_keep]:
        yield f"Keep in service: {join_names(units)}."
