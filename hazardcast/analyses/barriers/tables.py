"""The tables of the barriers' and the accidents' figures."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from engine.barriers.figures import DesignFigures, sil_of, subsystem_figures, target_pfd
from engine.barriers.frequencies import DesignFrequency
from engine.barriers.lopa import Layer, Scenario
from engine.model.plant_model import Barrier, Model
from hazardcast.analyses.barriers.result import Verification, VerifiedBarrier
from hazardcast.analyses.barriers.terms import TERMS
from hazardcast.views import column_terms
from hazardcast.views.phrases import scientific
from hazardcast.views.report import Curve, CurveChartSpec, Table, Tone
from kb.common.plant_names import describe_unit
from kb.common.wording import id_and_name, join_names
from kb.reading.cells.numbers import HOURS_IN_A_YEAR

MAX_CONTRIBUTORS, MIN_SHARE = 10, 0.001
NOTABLE_DIFFERENCE = 0.05
"""A scenario gets a note if its exact frequency differs from its product by this share."""
TONES: dict[str, Tone] = {
    "fails": "red",
    "fails as operated": "orange",
    "below required RRF": "orange",
    "no target": "",
    "no criterion": "",
    "meets": "green",
}
WORST_FIRST = list(TONES)


_table = partial(Table, terms=TERMS, tones=TONES)


def barrier_label(model: Model, barrier: Barrier) -> str:
    """Return a barrier's id and name. With no name of its own, it has its gate's or event's."""
    return (
        id_and_name(barrier.id, barrier.name) if barrier.name else describe_unit(model, barrier.id)
    )


def barrier_verdict(verified: VerifiedBarrier) -> str:
    if verified.meets_as_designed is False:
        return "fails"
    if verified.meets_as_operated is False or verified.lost_required_rrf:
        return "fails as operated"
    if not verified.gives_required_rrf(verified.designed.pfd_avg):
        return "below required RRF"
    return "meets" if verified.meets_as_designed else "no target"


def accident_verdict(frequency: DesignFrequency) -> str:
    return {None: "no criterion", True: "meets", False: "fails"}[frequency.meets_criterion]


def describe_target(barrier: Barrier) -> str:
    """Return a barrier's target as text, such as "SIL 2" or "PFD 5.0e-3", or "" if it has none."""
    sil = f"SIL {barrier.target_sil}" if barrier.target_sil else ""
    pfd = f"PFD {scientific(barrier.target_pfd, 3)}" if barrier.target_pfd else ""
    return " and ".join(filter(None, (sil, pfd)))


def units_by_period(figures: DesignFigures) -> dict[float, list[str]]:
    """Return the ids of a barrier's tested units by their test interval, the shortest first."""
    by_period = defaultdict(list)
    for unit, period in figures.test_periods.items():
        by_period[period].append(unit.id)
    return dict(sorted(by_period.items()))


def _frame(rows: list[dict[str, Any]], numbers: str = "", counts: str = "") -> pd.DataFrame:
    """Build a DataFrame, and give some columns a numeric type even if all their cells are None.

    `numbers` and `counts` name the float and the integer columns, separated by spaces.
    """
    types = dict.fromkeys(numbers.split(), "float") | dict.fromkeys(counts.split(), "Int64")
    return pd.DataFrame(rows).astype(types) if rows else pd.DataFrame()


def barriers(result: Verification) -> Table:
    per_hour = result.study.model.settings.year / HOURS_IN_A_YEAR
    without_rates = [
        "no rates" if all(event.is_on_demand for event in verified.designed.solved.events) else ""
        for verified in result.barriers
    ]
    rows = [
        {
            "id": verified.barrier.id,
            "name": verified.barrier.name,
            "verdict": barrier_verdict(verified),
            "pfd_avg": verified.designed.pfd_avg,
            "rrf": verified.designed.rrf,
            "sil": sil_of(verified.designed.pfd_avg),
            "pfh": verified.designed.undetected_frequency * per_hour,
            "failures_per_hour": verified.designed.frequency * per_hour,
            "fault_tolerance": verified.designed.fault_tolerance,
            "mission_time": verified.barrier.mission_time,
            "target_pfd": target_pfd(verified.barrier),
            "meets_target": verified.meets_as_designed,
            "required_rrf": verified.required_rrf,
            "pfd_operated": verified.operated and verified.operated.pfd_avg,
            "sil_operated": verified.operated and sil_of(verified.operated.pfd_avg),
            "meets_target_operated": verified.meets_as_operated,
        }
        for verified in result.barriers
    ]
    no_sil = {key: ["none" * (row[key] == 0) for row in rows] for key in ("sil", "sil_operated")}
    return _table(
        "barriers",
        "The barriers' figures",
        "The figures are as designed, unless their heading says otherwise.",
        _frame(rows, "target_pfd required_rrf pfd_operated", "fault_tolerance sil_operated"),
        hidden_columns=("meets_target", "meets_target_operated"),
        replacement_texts=dict.fromkeys(("pfh", "failures_per_hour"), without_rates) | no_sil,
    )


def accidents(result: Verification) -> Table:
    rows = [
        {
            "accident": frequency.accident.id,
            "verdict": accident_verdict(frequency),
            "per_year": frequency.per_year,
            "tolerable_per_year": frequency.accident.tolerable_per_year,
            "times_criterion": frequency.per_year
            / (frequency.accident.tolerable_per_year or math.nan),
            "meets_criterion": frequency.meets_criterion,
            "mission_time": frequency.mission_time,
        }
        for frequency in result.frequencies
    ]
    return _table(
        "accidents",
        "The accidents against their criteria",
        "The design frequency is the expected number of accidents in the mission, per year.",
        _frame(rows, "tolerable_per_year"),
        hidden_columns=("meets_criterion",),
    )


def verdicts(result: Verification) -> Iterator[Table]:
    """Yield the short tables that open the report, with the worst verdicts first."""
    model = result.study.model

    def shortened(table: Table, title: str, columns: list[str], **added: list[str]) -> Table:
        frame = table.frame.assign(**added)[columns].dropna(axis=1, how="all")
        order = frame["verdict"].map(WORST_FIRST.index).argsort(kind="stable")
        return replace(table, title=title, frame=frame.iloc[order], hidden_columns=())

    if result.barriers:
        yield shortened(
            barriers(result),
            "Barriers",
            ["id", "verdict", "target", "pfd_avg", "sil", "rrf", "required_rrf", "pfd_operated"],
            id=[barrier_label(model, verified.barrier) for verified in result.barriers],
            target=[describe_target(verified.barrier) for verified in result.barriers],
        )
    if result.frequencies:
        yield shortened(
            accidents(result),
            "Accidents",
            ["accident", "verdict", "tolerable_per_year", "per_year", "times_criterion"],
            accident=[id_and_name(f.accident.id, f.accident.name) for f in result.frequencies],
        )


def as_operated(result: Verification) -> Table:
    rows = [
        {
            "barrier": verified.barrier.id,
            "pfd_avg": verified.designed.pfd_avg,
            **{f"from_{name}": size for name, size in verified.operated.causes._asdict().items()},
            "pfd_operated": verified.operated.pfd_avg,
            "time_lost": verified.operated.time_lost,
        }
        for verified in result.barriers
        if verified.operated
    ]
    return _table(
        "as_operated",
        "Why the barriers differ from their design",
        "The design's PFDavg plus the five causes is the PFDavg as operated. Where two causes act "
        "together, their joint effect counts under the one further left.",
        _frame(rows),
    )


def subsystems(result: Verification) -> Table:
    model = result.study.model
    rows = [
        {
            "barrier": verified.barrier.id,
            "subsystem": describe_unit(model, part.barrier.id),
            "pfd_avg": part.pfd_avg,
            "fault_tolerance": part.fault_tolerance,
        }
        for verified in result.barriers
        for part in subsystem_figures(result.design, verified.barrier)
    ]
    return _table(
        "subsystems",
        "The barriers' subsystems",
        "If a barrier is an OR gate, each input is a subsystem, such as its sensors or its valves.",
        _frame(rows, counts="fault_tolerance"),
    )


def contributors(result: Verification) -> Table:
    rows = [
        {
            "barrier": verified.barrier.id,
            "event": event.id,
            "event_name": event.name,
            "share": share,
        }
        for verified in result.barriers
        for event, share in list(verified.designed.shares.items())[:MAX_CONTRIBUTORS]
        if share >= MIN_SHARE
    ]
    return _table(
        "contributors",
        "The main contributors to each barrier's PFDavg",
        "An event's share is the part of the design's PFDavg that would go if the event could not "
        "occur. The shares of redundant units overlap, so they can add up to more than 100%.",
        _frame(rows),
    )


def test_intervals(result: Verification) -> Table:
    advised = [
        (verified.barrier, verified.advice, period, units)
        for verified in result.barriers
        if verified.advice
        for period, units in units_by_period(verified.designed).items()
    ]
    rows = [
        {
            "barrier": barrier.id,
            "units": tuple(units),
            "test_interval": period,
            "target_pfd": target_pfd(barrier),
            "interval_for_target": period * advice.for_target,
            "best_interval": period * advice.best,
            "lowest_pfd": advice.lowest_pfd if math.isfinite(advice.best) else None,
        }
        for barrier, advice, period, units in advised
    ]
    unreachable = [
        "none" if target_pfd(barrier) and math.isnan(advice.for_target) else ""
        for barrier, advice, _, _ in advised
    ]
    return _table(
        "test_intervals",
        "Advice on the proof-test intervals",
        "All the rows of one barrier belong together, because its intervals change in proportion. "
        "Partial tests stay as they are. A unit that is in several barriers needs the shortest of "
        "their intervals.",
        _frame(rows, "target_pfd lowest_pfd"),
        replacement_texts={"interval_for_target": unreachable},
    )


def required_rrf(result: Verification) -> Table:
    pairs = [
        (frequency, role)
        for frequency in result.frequencies
        if frequency.accident.tolerable_per_year
        for role in frequency.roles
    ]
    rows = [
        {
            "accident": frequency.accident.id,
            "barrier": role.barrier.id,
            "per_year_if_failed": role.if_failed,
            "tolerable_per_year": frequency.accident.tolerable_per_year,
            "required_rrf": frequency.required_rrf(role),
            "sufficient_rrf": frequency.sufficient_rrf(role, result.rrf[role.barrier.id]),
            "rrf": result.rrf[role.barrier.id],
        }
        for frequency, role in pairs
    ]
    return _table(
        "required_rrf",
        "The risk reduction that each barrier must give",
        "The other barriers are as designed. An RRF of 1 or less means that the accident meets its "
        "criterion without this barrier.",
        _frame(rows),
        replacement_texts={
            "sufficient_rrf": ["none" if r["sufficient_rrf"] == math.inf else "" for r in rows]
        },
        sheet_name="Required RRF",
    )


def _layer_label(model: Model, layer: Layer) -> str:
    barrier = model.barrier_by_id.get(layer.id)
    label = barrier_label(model, barrier) if barrier else describe_unit(model, layer.id)
    return f"NOT {label}" if layer.holds else label


def _scenario_note(scenario: Scenario) -> str:
    """Return why the product of a scenario's columns is not its frequency, or "" if it is."""
    if not scenario.initiator:
        return "It has no initiator, so one demand is assumed in each forecast interval."
    if scenario.shared_events:
        shared = join_names(scenario.shared_events, limit=4)
        return f"The layers share {shared}, so the product is not the result."
    if not math.isclose(scenario.per_year, scenario.product, rel_tol=NOTABLE_DIFFERENCE):
        return (
            "The events age together, or are tested at the same times, so the product is not "
            "the result."
        )
    return ""


def lopa(result: Verification) -> Table:
    model = result.study.model
    listed = [(name, s) for name, scenarios in result.lopa.items() for s in scenarios.scenarios]
    numbers = range(1, max((len(scenario.layers) for _, scenario in listed), default=0) + 1)
    rows, frequency_of = [], {frequency.accident.id: frequency for frequency in result.frequencies}
    for accident, scenario in listed:
        row = {
            "accident": accident,
            "initiator": scenario.initiator and describe_unit(model, scenario.initiator),
            "initiator_per_year": scenario.frequency,
        }
        layers = dict(enumerate(scenario.layers, 1))
        for number in numbers:
            layer = layers.get(number)
            row[f"layer_{number}"] = _layer_label(model, layer) if layer else ""
            row[f"probability_{number}"] = layer.probability if layer else math.nan
        ending = {"product": scenario.product, "per_year": scenario.per_year}
        frequency = frequency_of[accident]
        ending |= {"accident_per_year": frequency.per_year}
        ending |= {"tolerable_per_year": frequency.accident.tolerable_per_year or math.nan}
        words = {"verdict": accident_verdict(frequency), "note": _scenario_note(scenario)}
        rows.append(row | ending | words)
    return _table(
        "lopa",
        "Layer of protection analysis (LOPA)",
        "Each row is one scenario: an initiator, its barriers, and then its other conditions. Each "
        "figure is a mean over the accident's mission. Scenarios can overlap, so their sum can be "
        "above the accident's frequency.",
        _frame(rows),
        labels={"per_year": "Mitigated frequency, exact (per year)"}
        | {f"layer_{number}": f"Barrier or condition {number}" for number in numbers},
        formats={f"probability_{number}": column_terms.PROBABILITY for number in numbers},
        sheet_name="LOPA",
        max_column_width=26,
    )


def pfd_charts(result: Verification) -> Iterator[Table]:
    """Yield a table and a chart of the PFD over the mission, for each barrier."""
    for number, verified in enumerate(result.barriers, 1):
        times, values = verified.designed.curve
        frame = pd.DataFrame({"time": times, "pfd": values, "pfd_avg": verified.designed.pfd_avg})
        curves = [Curve("pfd"), Curve("pfd_avg")]
        # A target far above the curve would flatten it.
        if (limit := target_pfd(verified.barrier)) and limit < 4 * values.max():
            frame["target_pfd"] = limit
            curves.append(Curve("target_pfd", tone="red"))
        label = barrier_label(result.study.model, verified.barrier)
        yield _table(
            f"pfd_{number}",
            f"PFD over the mission: {label}",
            "The probability of failure on demand, as designed. It falls at each test. Failures "
            "that no test finds make it rise over the years.",
            frame,
            CurveChartSpec("time", curves, label, "Probability of failure on demand"),
            labels={"time": "Time since new ({unit})"},
            formats={"time": column_terms.WHOLE},
            is_appendix=True,
            # Excel limits the length and the characters of a sheet's name.
            sheet_name=re.sub(r"[^\w -]", "", f"PFD {number} {verified.barrier.id}")[:31].strip(),
        )
