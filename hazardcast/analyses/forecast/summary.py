"""The forecast's summary: each accident's probability and danger level, and the main causes.

`row` is the index of a situation (plant state), and `index` is the index of an accident. The
baseline is the probability in normal conditions, such as normal factor levels and no outages.
"""

import numpy as np

from engine.forecast.batch import scaling_between
from engine.logic.solution import QUALITIES
from hazardcast.analyses.forecast import uncertainty
from hazardcast.analyses.forecast.result import DetailedSituation, ForecastResult
from hazardcast.study import Study
from hazardcast.study.summary import (
    compare_with_criterion,
    describe_action,
    describe_plant_state,
    describe_switching_back,
    describe_unused_columns,
    general_scale_note,
)
from hazardcast.views.phrases import capitalised, odds, percent, scientific
from hazardcast.views.report import Line, tones_of
from kb.common.plant_names import describe_accident
from kb.common.wording import counted, display_name, format_number, join_names, with_id, with_unit

MAX_ACCIDENTS = 8


def summary_lines(result: ForecastResult) -> list[Line]:
    """Return the forecast's summary: the latest and worst plant states, uncertainty and method."""
    lines = [line for detail in result.detailed for line in _situation_lines(result, detail)]
    return [*lines, *uncertainty.summary_lines(result), *_method_lines(result.study)]


def _situation_lines(result: ForecastResult, detail: DetailedSituation) -> list[Line]:
    """Return the summary of one plant state: its accidents, its conditions and what to do.

    For any state but the latest, only the worst accident is shown.
    """
    study, log, row = result.study, result.study.log, detail.row
    is_latest = row == log.latest_row
    title = "Situation"
    if len(log.labels) > 1:
        title = "Latest situation" if is_latest else "Worst situation in the log"
    what_if = f" (what-if: {'; '.join(log.what_if_texts)})" if log.what_if_texts else ""
    lines = [Line(f"{title}: {detail.label}{what_if}", heading=True)]
    worst_first = result.forecast.worst_first(row)
    shown = worst_first[: MAX_ACCIDENTS if is_latest else 1]
    lines += [_accident_line(result, index, row) for index in shown]
    if is_latest and (omitted := len(worst_first) - len(shown)):
        lines.append(Line(f"The table also has {counted(omitted, 'less dangerous accident')}."))
    if is_latest and study.model.safe_outcomes:
        lines.append(_safe_outcome_line(result, row))
    lines += map(Line, describe_plant_state(study, row))
    return lines + _driver_lines(result, worst_first[0], detail)


def _safe_outcome_line(result: ForecastResult, row: int) -> Line:
    probabilities = result.safe_outcome_forecast.probability[:, row]
    pairs = zip(result.study.model.safe_outcomes, probabilities, strict=True)
    phrases = [f"{display_name(outcome)} {scientific(value)}" for outcome, value in pairs]
    return Line(f"Safe outcomes, which are not graded: {join_names(phrases)}.")


def _accident_line(result: ForecastResult, index: int, row: int) -> Line:
    """Return the summary line of one accident in one plant state, coloured by its danger level."""
    study, scale = result.study, result.study.model.settings.danger
    name = display_name(study.forecaster.accidents[index])
    interval = with_unit(study.log.situations.interval[row], study.model.settings.time_unit)
    sentences = [
        f"{name}: the probability is {_describe_probability(result, index, row)} in the next "
        f"{interval}{_compare_with_baseline(result, index, row)}.",
        _describe_danger_level(result, index, row),
        _describe_criterion(result, index, row),
        uncertainty.describe_uncertainty(result, index, row),
        _describe_frequency(result, index, row),
    ]
    level = scale.levels[result.forecast.levels[index, row]]
    return Line(" ".join(filter(None, sentences)), tones_of(scale.levels)[level])


def _describe_probability(result: ForecastResult, index: int, row: int) -> str:
    """Format an accident's probability, with lower and upper bounds if the result is not exact."""
    forecast, position = result.forecast, (index, row)
    value, quality = forecast.probability[position], QUALITIES[int(forecast.solution[position])]
    if quality == "exact":
        return scientific(value) + odds(value)
    lower, upper = scientific(forecast.lower[position], 3), scientific(forecast.upper[position], 3)
    if quality == "bounds":
        return f"within bounds of {lower} to {upper} (not exact)"
    return f"an estimate of {scientific(value)} ({lower} to {upper}, not exact)"


def _compare_with_baseline(result: ForecastResult, index: int, row: int) -> str:
    """Return a clause such as ", 3 times the baseline" (the probability in normal conditions).

    The clause is empty if the probability is not exact, if the baseline is 0, or if the plant has
    no factors, no outages and no house events changed from their default.
    """
    forecast, log, position = result.forecast, result.study.log, (index, row)
    can_differ = result.study.model.factors or log.out_of_service or log.turned_switches(row)
    if forecast.solution[position] or not forecast.baseline[position] or not can_differ:
        return ""
    ratio = forecast.probability[position] / forecast.baseline[position]
    if abs(ratio - 1) < 0.05:
        return ", the same as the baseline"
    return f", {format_number(ratio, 2)} times the baseline"


def _describe_danger_level(result: ForecastResult, index: int, row: int) -> str:
    """Return a sentence with an accident's danger level and its score, such as "high (7 of 10)"."""
    forecast, settings, position = result.forecast, result.study.model.settings, (index, row)
    scale, graded = forecast.grading.scales[index], forecast.graded_risk[position]
    level, score = scale.level_name_of(graded), f"{scale.score(graded)} of {scale.points}"
    if result.study.log.situations.interval[row] != settings.interval:
        interval = with_unit(settings.interval, settings.time_unit)
        return f"The danger level is {level} ({score}, graded over {interval})."
    text = f"The danger level is {level} ({score})"
    if forecast.solution[position]:
        upper = forecast.upper[position]
        scaled = graded * scaling_between(upper, forecast.probability[position])
        upper_level = scale.level_name_of(max(upper, scaled))
        if upper_level != level:
            text += f", but {upper_level} at the upper limit of the probability"
    return f"{text}."


def _describe_criterion(result: ForecastResult, index: int, row: int) -> str:
    """Return a sentence that compares an accident's frequency with its criterion, if it has one."""
    model, risk = result.study.model, result.forecast.graded_risk[index, row]
    comparison = compare_with_criterion(model, model.accidents[index], risk)
    return comparison and f"The mean frequency is {comparison}."


def _describe_frequency(result: ForecastResult, index: int, row: int) -> str:
    """Return a sentence with the accident frequency per year, to compare with a yearly criterion.

    The text is empty if the accident involves no initiating event, repair or proof test. It is also
    empty if operating time is counted in a unit such as cycles.
    """
    study, now = result.study, result.forecast.per_year[index, row]
    if not study.forecaster.accidents[index].is_time_dependent or np.isnan(now):
        return ""
    expected, interval = result.forecast.expected[index, row], study.log.situations.interval[row]
    if study.model.accidents[index].tolerable_per_year:
        return f"The frequency at this moment is {scientific(now)} a year."
    mean = expected * study.model.settings.year / interval
    return (
        f"The frequency per year is {scientific(now)} now, and {scientific(mean)} on average over "
        "the forecast."
    )


def describe_remedies(result: ForecastResult, index: int, detail: DetailedSituation) -> list[str]:
    """Return sentences that name the few actions that would lower an accident's risk most.

    `index` is the accident's position. If no action helps much, a sentence may name the event that
    has the largest share of the risk.
    """
    study, sentences = result.study, []
    drivers = result.drivers(study.forecaster.accidents[index], detail)
    if drivers.method != study.method:
        sentences.append(
            "The published method saturates (an event's probability reaches 1), so these shares "
            "are calculated by the hazard method. That method gives a probability of "
            f"{scientific(drivers.probability)} in place of "
            f"{scientific(result.forecast.probability[index, detail.row])}."
        )
    for number, (action, share) in enumerate(drivers.remedies.items(), 1):
        phrase = capitalised(describe_action(study.model, action))
        if action.kind == "restore" and study.log.missing[action.factor, detail.row]:
            phrase = f"Read {display_name(action)}, and restore it if it is not at its normal level"
        sentences.append(f"{number}. {phrase}: removes {percent(share)} of the risk.")
    sentences += describe_switching_back(study, drivers.switch_shares)
    if drivers.main_event and not (drivers.remedies or drivers.switch_shares):
        event, share = drivers.main_event
        sentences.append(
            "No single action lowers the risk much. The largest share of the risk, "
            f"{percent(share)}, comes from {with_id(event)}."
        )
    return sentences


def _driver_lines(result: ForecastResult, index: int, detail: DetailedSituation) -> list[Line]:
    if not (sentences := describe_remedies(result, index, detail)):
        return []
    name = describe_accident(result.study.model, result.study.model.accidents[index].id)
    return [Line(f"Main drivers of {name}:"), *map(Line, sentences)]


def _method_lines(study: Study) -> list[Line]:
    has_event_with_several_factors = any(
        len(event.effects) > 1 and event.accepts_corrections and not event.is_recurring
        for event in study.model.events
    )
    notes = describe_unused_columns(study.model)
    if note := general_scale_note(study.model):
        notes.append(note)
    if study.method == "published" and has_event_with_several_factors:
        notes.append(
            "The published method counts an event's reference probability once for each linked "
            "factor, even when the factors are at their normal levels. It therefore overstates the "
            "risk. The column Other method has the result of the hazard method."
        )
    return [Line("The method", heading=True), *map(Line, notes)] if notes else []
