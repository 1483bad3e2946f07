"""The tables that let an auditor check the figures: the inputs, the logic and the assumptions."""

import math
from collections import defaultdict

import pandas as pd

from engine.events.event import Event
from engine.logic.formula import Logic
from hazardcast.analyses.barriers.result import Verification
from hazardcast.analyses.barriers.summary import SIL_NOTE
from hazardcast.analyses.forecast.trace import describe_model
from hazardcast.views.report import Table
from kb.building.groups import BetaFactors
from kb.common.wording import format_value
from kb.reading.cells.numbers import HOURS_IN_A_YEAR
from kb.sheets.rows import Row

_EVENT_COLUMNS = (
    *("duty", "repair_time", "diagnostic_coverage", "test_interval", "tested_at", "test_coverage"),
    *("partial_test_interval", "partial_test_coverage", "test_duration"),
)
_GATE_WORDS = {"and": "all of", "or": "any of", "xor": "an odd number of", "not": "none of"}
_ASSUMPTIONS = {
    "SIL": SIL_NOTE,
    "Design": "Every unit is new at the start of the mission, every factor is at its normal level, "
    "and every test is on time. The stated times of tests only stagger the tests within a barrier.",
    "Failures": "Every event is a dangerous failure. Safe failures and spurious trips are not "
    "modelled. The events are independent, except for the common causes that are listed.",
    "Diagnostics": "A detected failure leaves the unit unavailable for its repair time. The plant "
    "is not shut down meanwhile.",
    "Tests": "A failure that a test finds is repaired at once. A failure that no test finds stays "
    "until the unit is renewed. An event with no test coverage is taken to have a perfect test.",
    "Test duration": "A unit is unavailable during each proof test. Different units' tests are "
    "taken as independent, and so are not taken to bypass the whole barrier at once.",
    "Common cause": "The beta-factor model is used. A common cause has the share β of the largest "
    "member's hazard rate, and the lowest test coverages among the members.",
    "PFH": (
        "As in IEC 61508-6, only an undetected failure counts as the one that fails the "
        "barrier. The failure of a repaired event counts as detected. A fixed probability has "
        "no rate, so its own failures are not counted."
    ),
    "Fault tolerance": "It is the size of the smallest cut set, less one, without common causes.",
    "As operated": (
        "The record is taken as complete. A bypass or a test outage counts only if it is "
        "recorded. A unit's tests are assumed on time until the journal has one of them. A "
        "failure counts from when it was recorded, and not from when it began. Before a factor's "
        "first reading, the level of that reading is assumed."
    ),
    "Demands": (
        "A demand does not count as a test. No unit is renewed within an accident's mission, "
        "which is the longest mission of its barriers."
    ),
}


def _logics(result: Verification) -> list[Logic]:
    return [
        *(verified.barrier.logic for verified in result.barriers),
        *(frequency.accident.logic for frequency in result.frequencies),
    ]


def _used_events(result: Verification) -> list[Event]:
    """Return the events that the figures depend on, including all members of their groups."""
    model = result.study.model
    names = {name for logic in _logics(result) for name in logic.names}
    indices = model.with_ccf_events(model.event_index[n] for n in names if n in model.event_index)
    events = (model.events[index] for index in sorted(model.with_ccf_members(set(indices))))
    return [event for event in events if not event.members]


def inputs(result: Verification) -> Table:
    knowledge = result.study.opened.plant.knowledge
    row_of = {row["event"]: row for row in knowledge["Events"]}
    groups = (group for group in knowledge["Groups"] if group["common_cause"])
    group_of = {event: group for group in groups for event in group["events"]}

    loads = defaultdict(list)
    for row in knowledge["Loads"]:
        stated = (item for item in row.values.items() if item[0] not in ("event", "note"))
        texts = (f"{key.replace('_', ' ')} {format_value(value)}" for key, value in stated)
        loads[row["event"]].append(", ".join(texts))

    def common_cause(group: Row | None, event: Event) -> dict[str, object]:
        betas = BetaFactors.of_group(group) if group else None
        return {
            "group": group["group"] if group else "",
            "beta": betas and betas.undetected,
            "beta_detected": betas.detected if betas and event.coverage.diagnostic else None,
        }

    def usual_rates(event: Event) -> dict[str, float]:
        """Return a constant rate in the units of data handbooks, so that it is easy to check."""
        per_year = event.parameters.get("rate", math.nan) * result.study.model.settings.year
        fit = math.nan if event.is_initiator else per_year / HOURS_IN_A_YEAR * 1e9
        detected = 1.0 if event.behaviour == "repaired" else event.coverage.diagnostic
        return {
            "rate_per_year": per_year if event.is_initiator else math.nan,
            "undetected_fit": fit * (1 - detected),
            "detected_fit": fit * detected or math.nan,
        }

    def cells(event: Event) -> dict[str, object]:
        row = row_of[event.id]
        origin = "" if event.source == "typed in" else event.source
        values = {column: row[column] for column in _EVENT_COLUMNS}
        if event.test_period:
            values["test_coverage"] = event.coverage.proof
        return {
            "event": event.id,
            "equipment": row.get("equipment", ""),
            "name": event.name,
            "source": "; ".join(filter(None, (row["source"], origin))) or "not stated",
            "model": "; ".join([describe_model(event), *loads[event.id]]),
            **usual_rates(event),
            "behaviour": event.behaviour,
            **values,
            **common_cause(group_of.get(event.id), event),
        }

    frame = pd.DataFrame(map(cells, _used_events(result)))
    numbers = [name for name in (*_EVENT_COLUMNS, "beta", "beta_detected") if name in frame]
    return Table(
        "inputs",
        "The inputs and their sources",
        f"Times are in {result.study.model.settings.time_unit}, and rates are per that unit.",
        frame.astype(dict.fromkeys(numbers, float)),
        labels={"beta": "β", "beta_detected": "β detected", "group": "Common-cause group"}
        | {"undetected_fit": "λDU (FIT)", "detected_fit": "λDD (FIT)"},
        formats=dict.fromkeys(numbers, "General"),
        max_column_width=26,
    )


def factor_effects(result: Verification) -> Table:
    factors = result.study.model.factors
    rows = [
        {
            "event": event.id,
            "factor": factors[effect.factor].id,
            "values": "; ".join(
                f"{level.name}: {value:.4g}"
                for level, value in zip(factors[effect.factor].levels, effect.values, strict=True)
            ),
            "source": effect.source,
        }
        for event in _used_events(result)
        for effect in event.effects
    ]
    return Table(
        "factor_effects",
        "How the conditions act on the events",
        "Each value is the correction at one level of the factor. For an influence event it is a "
        "probability. The design uses the first level.",
        pd.DataFrame(rows),
    )


def logic(result: Verification) -> Table:
    model, rows = result.study.model, []
    for accident in (frequency.accident for frequency in result.frequencies):
        for failed, not_failed in accident.logic.conjunctions:
            names = [*failed, *(f"NOT {name}" for name in not_failed)]
            rows.append((accident.id, accident.name, "all of", format_value(names)))
    gates = {
        name: g for tree in _logics(result) for name in tree.names if (g := tree.gates.get(name))
    }
    for name, gate in gates.items():
        kind, count = _GATE_WORDS.get(gate.type, gate.type), len(gate.inputs)
        if gate.k:
            kind = f"at least {gate.k} of (a {count - gate.k + 1}oo{count} vote)"
        rows.append((name, model.gates[name], kind, format_value(list(gate.inputs))))
    return Table(
        "logic",
        "The logic of the accidents and the barriers",
        "An accident occurs if any of its rows does.",
        pd.DataFrame(rows, columns=["id", "name", "occurs_with", "inputs"]),
        labels={"id": "Accident or gate"},
    )


def assumptions() -> Table:
    frame = pd.DataFrame(_ASSUMPTIONS.items(), columns=["subject", "assumption"])
    return Table("assumptions", "Assumptions", "", frame, max_column_width=100)
