"""Checks the Accidents sheet, and builds each accident with its logic.

The sheet can also hold two special kinds of row. An end state, such as core damage, adds up other
accidents, which are called its parts. A safe outcome is a harmless end of an event tree.
"""

import math
from collections import defaultdict
from typing import NamedTuple

from engine.logic.formula import Gate, Logic, post_order
from engine.model.plant_model import Accident, Settings
from kb.building.groups import common_cause_ids
from kb.common.findings import Finding, Findings
from kb.common.wording import counted
from kb.reading.knowledge.logic_rows import (
    conjunctions_of,
    end_state_parts,
    gates_of,
    initiators_of,
)
from kb.sheets.rows import Knowledge, Row, group_rows


class Outcomes(NamedTuple):
    """The accidents and the safe outcomes (harmless ends of event trees) of the Accidents sheet.

    `unanswered` has a message for each accident or safe outcome that has no logic yet.
    """

    accidents: tuple[Accident, ...]
    safe: tuple[Accident, ...]
    unanswered: list[Finding]


def check_accidents(knowledge: Knowledge, findings: Findings) -> None:
    """Check the accidents that are sums of other accidents. Warn of undefined initiating events.

    A sum must have no logic of its own. It must agree with its parts on being safe (harmless).
    """
    rows = [row for row in knowledge["Accidents"] if not row.rejected]
    with_logic = {row["accident"] for row in (*knowledge["Cut sets"], *knowledge["Sequences"])}
    safe = {row["accident"] for row in rows if row["outcome"] == "safe"}
    parts = end_state_parts(knowledge)
    for row in (row for row in rows if row["adds_up"]):
        name = row["accident"]
        if row["top_gate"] or row["initiator"] or name in with_logic:
            findings.error(
                row.place("adds_up"),
                "{accident} adds up other accidents, so it cannot have logic of its own too. Move "
                "its top gate, initiator, cut sets or sequences to another accident.",
                accident=name,
            )
        elif mismatched := [part for part in parts[name] if (part in safe) != (name in safe)]:
            template = (
                "{accident} adds up {part}, but only one of the two has the outcome safe. "
                "Give both the same outcome."
            )
            findings.error(row.place("adds_up"), template, accident=name, part=mismatched[0])
    defined = initiators_of(knowledge)
    undefined = (row for row in rows if row["initiator"] and row["accident"] not in defined)
    for sequences in group_rows(undefined, "initiator").values():
        findings.warn(
            sequences[0].place("initiator"),
            "the initiator {initiator} has no probability, so it is assumed to occur. This "
            "affects {count}. To give it a probability, load an Events row with that id.",
            initiator=sequences[0]["initiator"],
            count=counted(len(sequences), "sequence"),
        )


def check_criteria(knowledge: Knowledge, settings: Settings, findings: Findings) -> None:
    """Report a criterion or an outage limit that cannot be applied to its row of Accidents."""
    for row in knowledge["Accidents"]:
        stated = [key for key in ("tolerable_per_year", "outage_limit") if row[key]]
        if stated and row["outcome"] == "safe":
            findings.error(
                row.place(stated[0]),
                '{accident} has the outcome safe, so it cannot have a "{column}". Clear this cell, '
                "or change the outcome.",
                accident=row["accident"],
                column=stated[0].replace("_", " "),
            )
        elif row["tolerable_per_year"] and math.isnan(settings.year):
            findings.error(
                row.place("tolerable_per_year"),
                "the time unit {unit} cannot be converted to years, so a criterion per year cannot "
                'be applied. Clear this cell, and use the setting "target" instead.',
                unit=settings.time_unit,
            )
        elif (criterion := row.get("tolerable_per_year", 0)) > 1:
            findings.warn(
                row.place("tolerable_per_year"),
                "{accident} may occur {count:g} times a year. If you mean once in {count:g} years, "
                "write {frequency:.3g}.",
                accident=row["accident"],
                count=criterion,
                frequency=1 / criterion,
            )


def _initiating_events(initiators: list[str], gates: dict[str, Gate]) -> frozenset[str]:
    """Return the ids of the basic events that can each trigger one of the `initiators` alone.

    An initiator is an event or a gate. The search goes down through OR gates only.
    """

    def or_inputs(name: str) -> tuple[str, ...]:
        return gates[name].inputs if name in gates and gates[name].type == "or" else ()

    return frozenset(name for name in post_order(initiators, or_inputs) if name not in gates)


def _damages(rows: list[Row], parts: dict[str, list[str]]) -> dict[str, float]:
    """Return the damage of each accident that states or inherits one, by the accident's id.

    An end state is an accident that is the sum of other accidents, which `parts` lists. An accident
    that states no damage inherits the largest damage among the end states that include it.
    """
    stated = {row["accident"]: row["damage"] for row in rows if row["damage"] is not None}
    # The end states are in rising order of damage, so the largest damage is the one that remains.
    end_states = sorted(parts.keys() & stated.keys(), key=lambda name: stated[name])
    inherited = {part: stated[end_state] for end_state in end_states for part in parts[end_state]}
    return inherited | stated


def build_accidents(knowledge: Knowledge) -> Outcomes:
    rows, parts = knowledge["Accidents"], end_state_parts(knowledge)
    gates, conjunctions = gates_of(knowledge), conjunctions_of(knowledge)
    common_cause_of = common_cause_ids(knowledge)
    initiators = defaultdict(list)
    for accident, initiator in initiators_of(knowledge).items():
        initiators[accident].append(initiator)
    for row in knowledge["Sequences"]:
        initiators[row["accident"]].append(row["initiator"])
    damages = _damages(rows, parts)

    def build(row: Row) -> Accident:
        name = row["accident"]
        all_initiators = [
            initiator for part in parts.get(name, [name]) for initiator in initiators[part]
        ]
        return Accident(
            name,
            Logic(gates, conjunctions[name], common_cause_of),
            row.get("name", ""),
            damages.get(name),
            row.get("frequency", 1.0),
            row.get("protection", 1.0),
            _initiating_events(all_initiators, gates),
            tuple(parts.get(name, ())),
            row["tolerable_per_year"],
            row["outage_limit"],
        )

    no_logic = "{accident} has no logic. Give it a top gate, cut sets or sequences."
    return Outcomes(
        tuple(build(row) for row in rows if row["outcome"] != "safe"),
        tuple(build(row) for row in rows if row["outcome"] == "safe"),
        [
            row.place("top_gate").finding(no_logic, accident=row["accident"])
            for row in rows
            if not conjunctions[row["accident"]]
        ],
    )
