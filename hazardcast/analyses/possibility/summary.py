"""Summary text: each accident's fuzzy possibility (0 to 1), and the event that it comes from."""

import numpy as np

from engine.possibility.accidents import DecidingEvent
from hazardcast.analyses.forecast.summary import MAX_ACCIDENTS
from hazardcast.analyses.possibility.result import PossibilityResult
from hazardcast.study.summary import compare_with_criterion, describe_plant_state
from hazardcast.views.phrases import scientific
from hazardcast.views.report import Line, tones_of
from kb.common.wording import display_name, format_number, with_id

NEGATION_NOTE = (
    "A negated event (NOT), such as a barrier that works, has a possibility of 1, so only "
    "failures affect the result."
)
METHOD_NOTE = (
    "An accident's possibility comes from its most possible chain of events, and equals that of "
    "the least possible event in the chain. Redundancy does not lower a possibility as it lowers "
    "a probability, so the possibility is usually far higher and gets a worse danger level. Use "
    "it to compare accidents and situations."
)


def summary_lines(result: PossibilityResult) -> list[Line]:
    """Summarise the latest and the worst plant state, and explain what fuzzy possibility means."""
    study, model, lines = result.study, result.study.model, []
    has_limits = any(factor.limit for factor in model.factors)
    for row in result.detailed_rows:
        title = "Situation" if row == study.log.latest_row else "Worst situation in the log"
        lines.append(Line(f"{title}: {study.log.labels[row]}", heading=True))
        if result.accidents:
            worst_first = study.forecaster.grading.worst_first(result.graded[:, row])
            lines += [_accident_line(result, index, row) for index in worst_first[:MAX_ACCIDENTS]]
        lines += map(Line, describe_plant_state(study, row))
        total = result.summation.total[row]
        if has_limits and not np.isnan(total):
            text = (
                f"The summation index of readings past their limits is {format_number(total, 3)}."
            )
            lines.append(Line(text))
    coherent = all(accident.formula.coherent for accident in model.accidents)
    note = METHOD_NOTE if coherent else f"{METHOD_NOTE} {NEGATION_NOTE}"
    return [*lines, Line("The method", heading=True), Line(note)]


def describe_decider(decider: DecidingEvent, event: str) -> str:
    """Name the event from which an accident takes its fuzzy possibility (0 to 1).

    `event` is the event's label. If physical loads cause the event, the deciding quantity is named
    too, as in "SEAL: temperature".
    """
    return event if decider.parameter is None else f"{event}: {decider.parameter}"


def _accident_line(result: PossibilityResult, index: int, row: int) -> Line:
    """Return an accident's summary line in the plant state at `row`, coloured by danger level."""
    model, accident, graded = result.study.model, result.accidents[index], result.graded[index, row]
    scale = result.study.forecaster.grading.scales[index]
    value, separate = accident.possibility[row], accident.separate[row]
    level = scale.level_name_of(graded)
    grade = level if accident.solved.quality == "exact" else f"{level} (not exact)"
    verdict = f", which is {grade}"
    if comparison := compare_with_criterion(model, accident.solved.accident, graded):
        verdict = f". The level is {grade}, because the forecast is {comparison}"
    sentences = [
        f"{display_name(accident.solved)}: the possibility is {scientific(value)}{verdict}. "
        f"The probability is {scientific(accident.probability[row])}."
    ]
    if accident.protection_decides[row]:
        sentences.append(
            f"Without protection, the possibility would be {scientific(accident.unprotected[row])}."
        )
    elif decider := next(
        (candidate for candidate in accident.deciding_events if candidate.mask[row]), None
    ):
        event = with_id(model.events[model.event_index[decider.event]])
        sentences.append(f"The possibility is decided by {describe_decider(decider, event)}.")
    if separate != value:
        sentences.append(
            f"If each load were taken alone, the possibility would be {scientific(separate)}."
        )
    return Line(" ".join(sentences), tones_of(scale.levels)[level])
