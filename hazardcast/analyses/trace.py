"""The working behind a forecast, from which a person can redo any number by hand."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from engine import events as formulas
from engine.ahp import RANDOM_INDEX_SOURCE
from engine.arrays import Array
from engine.forecast import Forecast
from engine.loads import margin
from engine.logic.cut_sets import most_probable
from engine.model import Event
from engine.situations import Situations
from hazardcast import glossary
from hazardcast.report import Table
from hazardcast.study import Study
from hazardcast.words import amount
from kb.building.factors import describe_ranges

Step = dict[str, Any]
TRACED_CUT_SETS = 20
MONO_INFLUENCE = {"published": "correction × F_N", "hazard": "1 − (1 − F_N)^correction"}
TOGETHER = {"published": "1 − Π(1 − F_j)", "hazard": "1 − exp(−H × (1 + Σ(correction − 1)))"}


def describe_model(event: Event) -> str:
    if event.life:
        values = ", ".join(f"{name} {value:.7g}" for name, value in event.life.parameters.items())
        return f"{event.life.law}, {values}"
    return f"fixed, {event.probability:.7g}" if event.kind == "fixed" else event.kind


def readings(study: Study, rows: Sequence[int]) -> Table:
    log = study.log
    records = [
        {
            "situation": log.labels[row],
            "factor": factor.id,
            "name": factor.name,
            "reading": log.measured[index, row],
            "unit": factor.unit,
            "level": factor.levels[log.situations.levels[index, row]].name,
            "norm": describe_ranges(factor.levels[0]) or factor.levels[0].name,
            "flags": "no reading" if log.missing[index, row] else "",
        }
        for row in rows
        for index, factor in enumerate(study.model.factors)
        if factor.levels
    ]
    help = "The level that each reading fell in, for the last and the worst situation."
    return Table("readings", "Readings", help, pd.DataFrame(records))


def events(study: Study, rows: Sequence[int]) -> Table:
    model, forecaster, frames = study.model, study.forecaster, []
    for row in rows:
        situation = study.log.one(row)
        numbered = list(enumerate(model.events))
        frame = pd.DataFrame(
            {
                "situation": study.log.labels[row],
                "event": [event.id for event in model.events],
                "name": [event.name for event in model.events],
                "probability": forecaster.events(situation)[:, 0],
                "baseline": forecaster.events(situation.baseline(model))[:, 0],
                "age": [situation.age(model, i)[0] if e.life else np.nan for i, e in numbered],
                "model": list(map(describe_model, model.events)),
                "flags": [
                    "out of service" if situation.is_out(index) else "" for index, _ in numbered
                ],
            }
        )
        frames.append(frame.sort_values("probability", ascending=False, kind="stable"))
    help = "Each event's probability within the interval, for the last and the worst situation."
    return Table("events", "Events", help, pd.concat(frames, ignore_index=True))


def _age_step(study: Study, index: int, situation: Situations) -> Step:
    event, time = study.model.events[index], situation.time[0]
    age = situation.age(study.model, index)[0]
    since = (
        f"({time:.10g} − {event.renewed_at:.10g})"
        if time >= event.renewed_at != 0
        else f"{time:.10g}"
    )
    stated = index in situation.stated_ages and not np.isnan(situation.stated_ages[index][0])
    start = "as stated" if stated else f"duty {event.duty:g} × {since}"
    end = age + event.duty * situation.interval[0]
    how = f"{start}; then + {event.duty:g} × {situation.interval[0]:.10g}"
    return {"step": "age", "start": age, "end": end, "how": how}


def _factor_steps(
    study: Study, index: int, situation: Situations
) -> Iterator[tuple[Step, float, str]]:
    for effect in study.model.events[index].effects:
        factor, level = study.model.factors[effect.factor], situation.levels[effect.factor, 0]
        yield (
            {"step": f"{factor.id}: {factor.levels[level].name}"},
            effect.values[level],
            effect.source,
        )


def _reference_steps(study: Study, index: int, situation: Situations) -> Iterator[Step]:
    event, method = study.model.events[index], study.method
    life = formulas.reference(study.model, index, situation)
    hazards = np.concatenate([life.start, life.end])

    def ends(values: Any) -> Step:
        return {"start": values[0], "end": values[1]}

    if event.life:
        yield _age_step(study, index, situation)
    how = f"{describe_model(event)}; {event.source}"
    yield {"step": "reference F_N", **ends(formulas.from_hazard(hazards)), "how": how}
    if event.life:
        yield {"step": "reference H", **ends(hazards), "how": "−ln(1 − F_N)"}
    for step, correction, source in _factor_steps(study, index, situation):
        mono = formulas.mono_influence(hazards, np.array(correction), method)
        how = f"F_j = {MONO_INFLUENCE[method]}; correction {source}"
        yield {**step, "correction": correction, **ends(mono), "how": how}
    if event.effects:
        corrections = formulas.effect_values(study.model, index, situation)
        together = formulas.combined(hazards, corrections, method)
        yield {"step": "together F", **ends(together), "how": TOGETHER[method]}


def _event_steps(study: Study, index: int, situation: Situations) -> Iterator[Step]:
    event, k_e = study.model.events[index], study.model.settings.k_e
    how = "(F at the end − F at the start)/(1 − F at the start)"
    if situation.is_out(index):
        how = (
            "out of service, so it "
            f"{'counts as failed' if event.fails_out_of_service else 'cannot occur'}"
        )
    elif event.kind == "influence":
        for step, value, source in _factor_steps(study, index, situation):
            yield {**step, "result": value, "how": f"influence f_j, {source}"}
        how = "1 − Π(1 − f_j)"
    elif event.kind == "load":
        for condition in event.conditions:
            m = margin(condition, situation.readings)
            yield {
                "step": condition.parameter,
                "result": m.probability(k_e)[0],
                "how": f"Φ(−gap/σ): load {m.load[0]:.7g} ± {m.load_spread:.7g} against "
                f"{m.susceptibility:.7g} ± {m.susceptibility_spread:.7g}, each σ = "
                f"spread/√{2 * k_e:g}",
            }
        how = "the product over its parameters"
    elif event.kind == "fixed" and not event.effects:
        how = "fixed, on demand"
    else:
        yield from _reference_steps(study, index, situation)
    result = formulas.event_probability(study.model, index, situation, study.method)[0]
    yield {"step": "probability", "result": result, "how": how}


def of_events(study: Study, rows: Sequence[int]) -> Table:
    steps = [
        {"situation": study.log.labels[row], "event": event.id, **step}
        for row, situation in zip(rows, map(study.log.one, rows), strict=True)
        for index, event in enumerate(study.model.events)
        for step in _event_steps(study, index, situation)
    ]
    columns = ["situation", "event", "step", "correction", "start", "end", "result", "how"]
    return Table(
        "trace",
        "How each event's probability arose",
        f"By the {study.method} method, at the start and the end of the interval. F_N is the "
        "reference distribution and F_j one factor's mono-influence function. CR uses the random "
        f"index of {RANDOM_INDEX_SOURCE}.",
        pd.DataFrame(steps, columns=columns),
        formats=dict.fromkeys(("start", "end"), glossary.AGE_OR_PRECISE),
        working=True,
    )


def _accident_steps(
    study: Study, forecast: Forecast, accident: int, row: int, events: Array
) -> Iterator[Step]:
    forecaster, settings = study.forecaster, study.model.settings
    solution, scale = forecaster.solutions[accident], settings.danger
    values = events[forecaster.rows[accident], 0]
    listed = most_probable(solution.cut_sets, values, TRACED_CUT_SETS) if solution.cut_sets else []
    for members in map(list, listed):
        yield {
            "step": " × ".join(solution.formula.events[event] for event in members),
            "result": values[members].prod(),
            "how": " × ".join(f"{value:.7g}" for value in values[members]),
        }
    if solution.all_cut_sets:
        how = f"of all {amount(solution.cut_set_count)} minimal cut sets"
        yield {"step": "sum of cut sets", "result": forecast.cut_set_sum[accident, row], "how": how}
    exact = "exact: like the sum, but cut sets that occur together count once, and a NOT counts"
    how = exact if solution.quality == "exact" else f"{solution.quality}, not exact"
    yield {"step": "probability", "result": forecast.probability[accident, row], "how": how}
    graded = forecast.graded[accident, [row]]
    how = (
        f"over {amount(settings.interval)} {settings.time_unit}: "
        f"{scale.levels[scale.level(graded)[0]]}, by {scale.name}"
    )
    yield {"step": "graded probability P", "result": graded[0], "how": how}
    bounds = (
        "" if scale.bands else f"; levels begin at {', '.join(f'{b:.6g}' for b in scale.bounds)}"
    )
    how = (
        f"log(P/{scale.low:g})/log({scale.high:g}/{scale.low:g}); the score is {scale.points}x "
        f"rounded up{bounds}"
    )
    yield {"step": "position x on the scale", "result": scale.position(graded)[0], "how": how}


def of_accidents(study: Study, forecast: Forecast, rows: Sequence[int]) -> Table:
    steps = [
        {"situation": study.log.labels[row], "accident": accident.id, **step}
        for row, events in ((row, study.forecaster.events(study.log.one(row))) for row in rows)
        for index, accident in enumerate(study.model.accidents)
        for step in _accident_steps(study, forecast, index, row, events)
    ]
    return Table(
        "accident_trace",
        "How each accident's probability arose",
        f"Its {TRACED_CUT_SETS} most probable cut sets (events that together cause it), the sum of "
        "all, the result, and its place on the danger scale.",
        pd.DataFrame(steps),
        working=True,
    )
