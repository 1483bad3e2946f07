"""The trace tables: each step of a forecast, so that a person can check any number by hand.

The tables use these symbols:

- F_N is the failure distribution in normal conditions, h_N its hazard rate, and H = ∫h_N.
- F_j is the distribution under factor j alone, and F is the distribution under all factors.
- h is an event's hazard rate, q its unavailability and w its failure frequency.
- E is the cumulative hazard since a hidden failure was last ruled out.
- Q is the accident's unavailability, Q₀ its value at the start, and W the accident frequency.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from engine.events.event import Event
from engine.factors.ahp import RANDOM_INDEX_SOURCE
from engine.model.danger import GradingScale
from engine.model.plant_model import Settings
from engine.numerics.dual_numbers import rate_of, value_of
from engine.significance.cut_sets import rank_cut_sets
from engine.timing.integrals import conditional_frequency
from engine.timing.trajectory import Trajectory
from hazardcast.analyses.forecast.result import DetailedSituation, ForecastResult
from hazardcast.views import column_terms
from hazardcast.views.report import Table
from kb.common.wording import format_number, with_unit

MAX_TRACED_CUT_SETS = 20
_AGEING = "; then + {duty:g} × {interval:.10g}"
_LEVEL = "{factor}: {level}"
_PART = "the share {share:.7g} × ∫h since it was last cleared, {since:.10g} ago. "
_NEXT_TEST, _OVERDUE = _PART + "The next test is in {next:.10g}", _PART + "Its test is overdue"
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
    "product together": ("together F", "1 − exp(−H × Π correction)"),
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
    "reference rate": ("reference rate", "duty × h_N(age): {model}; {source}"),
    "correction": (_LEVEL, "correction {source}"),
    "hazard multiplier": ("multiplier m", "1 + Σ(correction − 1)"),
    "product multiplier": ("multiplier m", "Π correction"),
    "hazard rate": ("hazard rate h", "{times:.7g} × the reference rate"),
    "own hazard rate": ("hazard rate h", "its share {share:g} × {times:.7g} × the reference rate"),
    "rate from a probability": ("hazard rate h", "−ln(1 − that probability)/{period:g}"),
    "own rate from a probability": (
        "hazard rate h",
        "{share:g} × −ln(1 − that probability)/{period:g}",
    ),
    "hidden hazard": (
        "hidden hazard E",
        "∫h since it was last cleared, {since:.10g} ago. The next test is in {next:.10g}",
    ),
    "overdue hidden hazard": (
        "hidden hazard E",
        "∫h since it was last cleared, {since:.10g} ago. Its test is overdue",
    ),
    "hidden until a proof test": ("hidden hazard: proof test", _NEXT_TEST),
    "overdue hidden until a proof test": ("hidden hazard: proof test", _OVERDUE),
    "hidden until a partial test": ("hidden hazard: partial test", _NEXT_TEST),
    "overdue hidden until a partial test": ("hidden hazard: partial test", _OVERDUE),
    "hidden until a renewal": ("hidden hazard: no test", _PART + "Only a renewal clears it"),
    "sum of hidden parts": ("hidden hazard E", "the sum of these parts"),
    "detected rate": ("detected rate D", "the share {share:.7g} of a unit's whole hazard rate"),
    "detected downtime": ("D × r", "D × the repair time {repair_time:g}"),
    "diagnosed q": ("q", "1 − exp(−E)/(1 + D × r)"),
    "diagnosed w": ("w", "({undetected:.7g} × h + D) × (1 − q)"),
    "diagnosed probability": (
        "probability",
        "that it is failed, or fails: 1 − exp(−E − ∫({undetected:.7g} × h + D))",
    ),
    "initiator q": ("q", "an initiator has no duration"),
    "initiator w": ("w", "h"),
    "initiator probability": ("probability", "that it occurs at all: 1 − exp(−∫h)"),
    "repaired q": ("q", "h × {repair_time:g}/(1 + h × {repair_time:g})"),
    "repaired w": ("w", "h × (1 − q)"),
    "repaired probability": ("probability", "that it fails at all: 1 − exp(−∫h)"),
    "tested q": ("q", "1 − exp(−E)"),
    "tested w": ("w", "h × (1 − q)"),
    "tested probability": ("probability", "that it is failed, or fails: 1 − exp(−E − ∫h)"),
    "own share, on demand": ("its share", "{share:g} × that probability"),
    "own share, lasting": ("its share", "1 − (1 − that probability)^{share:g}"),
    "largest member": ("common cause", "the share {beta:g} of its largest member, {member}"),
    "largest hazard": (
        "hazard rate h",
        "the share {beta:g} of the largest member's hazard rate at each moment; at the end that "
        "member is {member}",
    ),
    "largest undetected hazard": (
        "hazard rate h",
        "the share {beta:g} of the largest undetected hazard rate among the members at each "
        "moment; at the end that member is {member}",
    ),
    "shared probability": (
        "probability",
        "1 − exp(−E − ∫(h + D)), with any hidden hazard E and detected rate D",
    ),
    "member found failed": (
        "probability",
        "at least β/(β + (1 − β) × q^(k − 1)) = {least:.7g} until a recorded test clears it, "
        "because k = {count} members were found failed",
    ),
    "out, failed": ("probability", "out of service, so it counts as failed"),
    "out, isolated": ("probability", "out of service, so it cannot occur"),
}
"""The name and the explanation of each step in an event's trace, by the step's formula key."""


def describe_model(event: Event) -> str:
    """Return an event's failure model and parameters as text, such as "exponential, rate 1e-05"."""
    parameters = [
        f"{value:.7g}" if name == "probability" else f"{name} {value:.7g}"
        for name, value in event.parameters.items()
    ]
    return ", ".join([event.model, *parameters])


def _event_rows(
    result: ForecastResult, detail: DetailedSituation, event: Event
) -> Iterator[dict[str, Any]]:
    """Yield a table row for each step in the calculation of one event's probability."""
    for step in event.trace(detail.situation, result.study.method):
        name, how = FORMULAS[step.formula]
        values = dict(step.values)
        if isinstance(described := values.get("event"), Event):
            values["model"] = describe_model(described)
        yield {
            "situation": detail.label,
            "event": event.id,
            "step": name.format_map(values),
            "correction": step.correction,
            "start": step.start,
            "end": step.end,
            "result": step.result,
            "how": how.format_map(values),
        }


def event_trace(result: ForecastResult) -> Table:
    """Return the table that shows how each event's probability is calculated, step by step."""
    study = result.study
    rows = [
        row
        for detail in result.detailed
        for event in study.model.events
        for row in _event_rows(result, detail, event)
    ]
    return Table(
        "trace",
        "How each event's probability is calculated",
        f"The steps of the {study.method} method, at the start and the end of the interval. F_N "
        "is the reference distribution, and F_j is the distribution under one factor alone (its "
        "mono-influence function). q is the event's unavailability, and w its failure frequency. "
        f"CR, the consistency ratio, uses the random index of {RANDOM_INDEX_SOURCE}.",
        pd.DataFrame(
            rows,
            columns=["situation", "event", "step", "correction", "start", "end", "result", "how"],
        ),
        formats=dict.fromkeys(("start", "end"), column_terms.AGE_OR_PRECISE),
        is_appendix=True,
    )


def _cut_set_steps(trajectory: Trajectory) -> Iterator[tuple[str, float, str]]:
    """Yield the name, result and explanation for each of an accident's most probable cut sets."""
    accident = trajectory.accident
    ranked = rank_cut_sets(trajectory, trajectory, MAX_TRACED_CUT_SETS)
    if ranked is None:
        return
    mean_unavailability = trajectory.mean(trajectory.states)
    for members, result in zip(ranked.members, ranked.probability, strict=True):
        names = " × ".join(accident.events[index].id for index in members)
        if accident.is_time_dependent:
            counts = trajectory.expected(trajectory.states)
            means = np.where(accident.initiators, counts, mean_unavailability)[list(members)]
            how = (
                "expected number: Π q at the start + ∫ Σ (w × the other events' q). The expected "
                "count of each initiator, and the mean q of each other event: "
                + ", ".join(f"{mean:.4g}" for mean in means)
            )
        else:
            how = " × ".join(f"{value:.7g}" for value in mean_unavailability[list(members)])
        yield names, result, how


def _time_dependent_steps(trajectory: Trajectory) -> Iterator[tuple[str, float, str]]:
    """Yield the name, value and explanation of each term used to integrate accident frequency."""
    top = trajectory.accident_states([trajectory.states])[0]
    how = "the logic evaluated with each event's q now, and with repaired units working"
    yield "Q₀", value_of(top)[0], how
    how = "the accident frequency Σ B × w, where B is each event's Birnbaum importance"
    yield "W now", rate_of(top)[1], how
    how = "the same sum at the end. A proof test within the interval resets the tested event's q"
    yield "W at the end", rate_of(top)[-1], how
    how = "over the interval"
    yield "∫W", float(rate_of(top)[1:] @ trajectory.weights), how
    yield "∫W/(1 − Q)", float(conditional_frequency(top[1:]) @ trajectory.weights), how


def _accident_steps(
    result: ForecastResult, index: int, detail: DetailedSituation
) -> Iterator[tuple[str, float, str]]:
    """Yield the name, result and explanation of each step in one accident's forecast."""
    trajectory = result.trajectory(result.study.forecaster.accidents[index], detail)
    accident, settings = trajectory.accident, result.study.model.settings
    forecast, position = result.forecast, (index, detail.row)
    interval_text = with_unit(settings.interval, settings.time_unit)
    yield from _cut_set_steps(trajectory)
    if accident.solution.all_cut_sets:
        how = f"of all {format_number(accident.solution.cut_set_count)} minimal cut sets"
        yield "sum of cut sets", forecast.cut_set_sum[position], how
    if accident.is_time_dependent:
        yield from _time_dependent_steps(trajectory)
        formulas = "1 − (1 − Q₀) × exp(−∫W/(1 − Q))", "Q₀ + ∫W, and at least the probability"
        per_year_formula = (
            f"the expected number over {interval_text}, with each q and w fixed at its present "
            "value, except for lasting events"
        )
    else:
        exact = (
            "exact: unlike the sum, it counts cut sets that occur together only once, and it "
            "allows for each NOT"
        )
        formulas = exact, "equal to the probability, because nothing is repaired"
        per_year_formula = f"the probability over {interval_text}"
    how = formulas[0] if accident.quality == "exact" else f"{accident.quality}, not exact"
    yield "probability", forecast.probability[position], how
    yield "expected", forecast.expected[position], formulas[1]
    yield "unavailability", forecast.unavailability[position], "the mean of Q over the interval"
    yield "per year", forecast.per_year[position], f"{per_year_formula}; scaled to 8,760 hours"
    yield from _grading_steps(
        settings, forecast.grading.scales[index], forecast.graded_risk[position]
    )


def _grading_steps(
    settings: Settings, scale: GradingScale, graded: float
) -> Iterator[tuple[str, float, str]]:
    """Yield the steps that lead from an accident's graded risk to its danger level and score."""
    over = f"over {with_unit(settings.interval, settings.time_unit)}"
    if scale.criterion:
        per_year = graded * settings.intervals_per_year
        criterion = scale.criterion * settings.intervals_per_year
        ends = ", ".join(f"{band / scale.criterion:g}" for band in scale.bands)
        yield "graded expected number P", graded, over
        yield "mean per year", per_year, "P, scaled to 8,760 hours"
        how = f"the mean per year / {criterion:g}: {scale.level_name_of(graded)}"
        yield "times the criterion", graded / scale.criterion, f"{how}; levels end at {ends}"
    else:
        how = f"{over}: {scale.level_name_of(graded)}, by {scale.name}"
        yield "graded probability P", graded, how
    how = (
        f"log(P/{scale.low:g})/log({scale.high:g}/{scale.low:g}); the score is {scale.points} × "
        "x, rounded up"
    )
    if not scale.bands:
        how += f"; levels begin at {', '.join(f'{bound:.6g}' for bound in scale.bounds)}"
    yield "position x on the scale", float(scale.position(np.asarray(graded))), how


def accident_trace(result: ForecastResult) -> Table:
    """Return the table that shows how each accident's probability is calculated, step by step."""
    rows = [
        (detail.label, accident.id, *step)
        for detail in result.detailed
        for index, accident in enumerate(result.study.forecaster.accidents)
        for step in _accident_steps(result, index, detail)
    ]
    return Table(
        "accident_trace",
        "How each accident's probability is calculated",
        f"For each accident: its {MAX_TRACED_CUT_SETS} most probable cut sets (events that "
        "together cause it), the sum of all its cut sets, the result, and its position on the "
        "danger scale.",
        pd.DataFrame(rows, columns=["situation", "accident", "step", "result", "how"]),
        is_appendix=True,
    )
