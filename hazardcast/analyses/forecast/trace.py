"""The working behind a forecast, from which a person can redo any number by hand."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from engine.accidents import SolvedAccident
from engine.ahp import RANDOM_INDEX_SOURCE
from engine.events.event import Event, Step
from engine.logic.cut_sets import most_probable
from hazardcast.analyses.forecast.outlook import Outlook, Traced
from hazardcast.views import glossary
from hazardcast.views.phrases import amount
from hazardcast.views.report import Table

TRACED_CUT_SETS = 20
_AGEING = "; then + {duty:g} × {interval:.10g}"
_LEVEL = "{factor}: {level}"
FORMULAS = {
    "stated age": ("age", "as stated" + _AGEING),
    "age since new": ("age", "duty {duty:g} × {time:.10g}" + _AGEING),
    "age since renewal": ("age", "duty {duty:g} × ({time:.10g} − {renewal:.10g})" + _AGEING),
    "reference": ("reference F_N", "{model}; {source}"),
    "reference hazard": ("reference H", "−ln(1 − F_N)"),
    "published mono-influence": (_LEVEL, "F_j = correction × F_N; correction {source}"),
    "hazard mono-influence": (_LEVEL, "F_j = 1 − (1 − F_N)^correction; correction {source}"),
    "published together": ("together F", "1 − Π(1 − F_j)"),
    "hazard together": ("together F", "1 − exp(−H × (1 + Σ(correction − 1)))"),
    "over the interval": ("probability", "(F at the end − F at the start)/(1 − F at the start)"),
    "on demand": ("probability", "fixed, on demand"),
    "influence": (_LEVEL, "influence f_j, {source}"),
    "influences together": ("probability", "1 − Π(1 − f_j)"),
    "margin": (
        "{parameter}",
        "Φ(−gap/σ): load {load:.7g} ± {load_spread:.7g} against {susceptibility:.7g} ± "
        "{susceptibility_spread:.7g}, each σ = spread/√{twice_k_e:g}",
    ),
    "margins together": ("probability", "the product over its parameters"),
    "out, failed": ("probability", "out of service, so it counts as failed"),
    "out, isolated": ("probability", "out of service, so it cannot occur"),
}
"""For each formula in an event's working: the name of its step, and how it is worked out."""


def describe_model(event: Event) -> str:
    parameters = [
        f"{value:.7g}" if name == "probability" else f"{name} {value:.7g}"
        for name, value in event.parameters.items()
    ]
    return ", ".join([event.model, *parameters])


def _event_rows(outlook: Outlook, traced: Traced, event: Event) -> Iterator[dict[str, Any]]:
    if not traced.situation.is_out(event.id):
        steps = list(event.working(traced.situation, outlook.study.method))
    elif event.fails_out_of_service:
        steps = [Step("out, failed", result=1.0)]
    else:
        steps = [Step("out, isolated", result=0.0)]
    for step in steps:
        name, how = FORMULAS[step.formula]
        values = {"model": describe_model(event), **step.values}
        yield {
            "situation": traced.label,
            "event": event.id,
            "step": name.format_map(values),
            "correction": step.correction,
            "start": step.start,
            "end": step.end,
            "result": step.result,
            "how": how.format_map(values),
        }


def of_events(outlook: Outlook) -> Table:
    study = outlook.study
    rows = [
        row
        for traced in outlook.traced
        for event in study.model.events
        for row in _event_rows(outlook, traced, event)
    ]
    return Table(
        "trace",
        "How each event's probability arose",
        f"By the {study.method} method, at the start and the end of the interval. F_N is the "
        "reference distribution and F_j one factor's mono-influence function. CR uses the random "
        f"index of {RANDOM_INDEX_SOURCE}.",
        pd.DataFrame(
            rows,
            columns=["situation", "event", "step", "correction", "start", "end", "result", "how"],
        ),
        formats=dict.fromkeys(("start", "end"), glossary.AGE_OR_PRECISE),
        working=True,
    )


def _cut_set_steps(accident: SolvedAccident, traced: Traced) -> Iterator[tuple[str, float, str]]:
    solution, values = accident.solution, traced.events[accident.rows]
    if solution.cut_sets is None:
        return
    for members in map(list, most_probable(solution.cut_sets, values, TRACED_CUT_SETS)):
        names = " × ".join(solution.formula.events[event] for event in members)
        yield names, values[members].prod(), " × ".join(f"{p:.7g}" for p in values[members])


def _accident_steps(
    outlook: Outlook, index: int, traced: Traced
) -> Iterator[tuple[str, float, str]]:
    """Each step's name, its result, and how it is worked out."""
    accident, settings = outlook.study.forecaster.accidents[index], outlook.study.model.settings
    forecast, at, scale = outlook.forecast, (index, traced.row), settings.danger
    yield from _cut_set_steps(accident, traced)
    if accident.solution.all_cut_sets:
        how = f"of all {amount(accident.solution.cut_set_count)} minimal cut sets"
        yield "sum of cut sets", forecast.cut_set_sum[at], how
    exact = "exact: like the sum, but cut sets that occur together count once, and a NOT counts"
    how = exact if accident.quality == "exact" else f"{accident.quality}, not exact"
    yield "probability", forecast.probability[at], how
    graded = forecast.graded[at]
    usual = f"{amount(settings.interval)} {settings.time_unit}"
    how = f"over {usual}: {scale.word(graded)}, by {scale.name}"
    yield "graded probability P", graded, how
    how = (
        f"log(P/{scale.low:g})/log({scale.high:g}/{scale.low:g}); the score is {scale.points}x "
        "rounded up"
    )
    if not scale.bands:
        how += f"; levels begin at {', '.join(f'{bound:.6g}' for bound in scale.bounds)}"
    yield "position x on the scale", float(scale.position(graded)), how


def of_accidents(outlook: Outlook) -> Table:
    rows = [
        (traced.label, accident.id, *step)
        for traced in outlook.traced
        for index, accident in enumerate(outlook.study.forecaster.accidents)
        for step in _accident_steps(outlook, index, traced)
    ]
    return Table(
        "accident_trace",
        "How each accident's probability arose",
        f"Its {TRACED_CUT_SETS} most probable cut sets (events that together cause it), the sum of "
        "all, the result, and its place on the danger scale.",
        pd.DataFrame(rows, columns=["situation", "accident", "step", "result", "how"]),
        working=True,
    )
