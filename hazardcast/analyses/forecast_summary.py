"""A forecast in words: one number, one word, one colour, and the reason."""

from collections.abc import Sequence

import numpy as np

from engine.forecast import Forecast
from hazardcast.analyses import drivers
from hazardcast.report import Line, tones_of
from hazardcast.study import Study
from hazardcast.words import amount, called, odds, scientific
from kb.problems import listing

MOST_ACCIDENTS = 8


def summary(study: Study, forecast: Forecast, traced: Sequence[int]) -> list[Line]:
    log, lines = study.log, []
    for row in traced:
        lead = "Latest situation" if row == log.last else "Worst situation in the log"
        lead = lead if len(log.labels) > 1 else "Situation"
        what_if = f" (what if {'; '.join(log.what_if)})" if log.what_if else ""
        lines.append(Line(f"{lead}: {log.labels[row]}{what_if}", heading=True))
        worst_first = np.argsort(-forecast.graded[:, row], kind="stable").tolist()
        shown = worst_first[: MOST_ACCIDENTS if row == log.last else 1]
        for accident in shown:
            lines.append(_answer(study, forecast, accident, row))
        if row == log.last and (left := len(worst_first) - len(shown)):
            lines.append(Line(f"{left} less probable accidents are in the table."))
        lines += map(Line, state_of_plant(study, row))
        lines += drivers.in_words(study, worst_first[0], row)
    return lines + _method_note(study)


def _figure(study: Study, forecast: Forecast, accident: int, row: int) -> str:
    value, quality = (
        forecast.probability[accident, row],
        study.forecaster.solutions[accident].quality,
    )
    limits = " to ".join(
        scientific(end[accident, row], 3) for end in (forecast.lower, forecast.upper)
    )
    return {
        "exact": scientific(value) + odds(value),
        "bounds": f"within bounds of {limits} (not exact)",
        "estimate": f"an estimate of {scientific(value)} ({limits}, not exact)",
    }[quality]


def _answer(study: Study, forecast: Forecast, accident: int, row: int) -> Line:
    settings, interval = study.model.settings, study.log.situations.interval[row]
    scale, unit, graded = settings.danger, settings.time_unit, forecast.graded[accident, [row]]
    level = scale.levels[scale.level(graded)[0]]
    over = (
        "" if interval == settings.interval else f", graded over {amount(settings.interval)} {unit}"
    )
    clauses = [
        f"{called(study.model.accidents[accident])}: {_figure(study, forecast, accident, row)} "
        f"in the next {amount(interval)} {unit}",
        f"{level} ({scale.score(graded)[0]} of {scale.points}{over})",
    ]
    if study.forecaster.solutions[accident].quality != "exact":
        worst = scale.levels[scale.level(forecast.upper[accident, [row]])[0]]
        clauses += [f"but {worst} at its upper limit"] if worst != level and not over else []
    elif forecast.baseline[accident, row] and (study.model.factors or study.log.out_of_service):
        times = forecast.probability[accident, row] / forecast.baseline[accident, row]
        clauses.append(
            "as at the norm" if abs(times - 1) < 0.05 else f"{amount(times, 2)} times the normal"
        )
    return Line(f"{', '.join(clauses)}.", tones_of(scale.levels)[level])


def state_of_plant(study: Study, row: int) -> list[str]:
    log, off_norm = study.log, []
    for index, factor in enumerate(study.model.factors):
        level, reading = log.situations.levels[index, row], log.measured[index, row]
        if factor.levels and (level or log.missing[index, row]):
            shown = "" if np.isnan(reading) else f" ({f'{amount(reading)} {factor.unit}'.strip()})"
            verb = "has no reading and counts as" if log.missing[index, row] else "is"
            off_norm.append(f"{factor.id} {verb} {factor.levels[level].name}{shown}")
    sentences = [f"Off the norm: {'; '.join(off_norm)}."] if off_norm else []
    if study.model.factors and not off_norm:
        sentences.append("Every factor is at its norm.")
    if out := log.named_out(row):
        sentences.append(f"Out of service: {listing(out)}.")
    return sentences


def _method_note(study: Study) -> list[Line]:
    several = any(len(e.effects) > 1 and e.kind != "influence" for e in study.model.events)
    if study.method != "published" or not several:
        return []
    note = (
        "The published method counts an event's reference once for each linked factor, even at the "
        "norm, so it errs on the high side. The hazard method's figure is under Other method."
    )
    return [Line("The method", heading=True), Line(note)]
