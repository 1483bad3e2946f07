"""Checks the Barriers sheet, and builds each barrier with its logic."""

import math

from engine.logic.formula import Conjunction, Logic, names_needed_by
from engine.model.plant_model import DEFAULT_MISSION_YEARS, Barrier, Settings
from kb.building.behaviours import behaviour_of
from kb.building.groups import common_cause_ids
from kb.common.findings import Findings
from kb.common.wording import with_unit
from kb.reading.knowledge.logic_rows import gates_of
from kb.sheets.rows import Knowledge, Row


def check_barriers(knowledge: Knowledge, settings: Settings, findings: Findings) -> None:
    """Check each barrier's targets and mission time, and that its logic has no initiator."""
    if not knowledge["Barriers"]:
        return
    gates = gates_of(knowledge)
    events = {row["event"]: row for row in knowledge["Events"] if not row.rejected}
    for row in knowledge["Barriers"]:
        _check_targets(row, findings)
        if not row["barrier"]:
            continue
        names = names_needed_by([Conjunction((row["barrier"],))], gates)
        parts = [events[name] for name in names if name in events]
        _check_mission_time(row, parts, settings, findings)
        if initiators := [part for part in parts if behaviour_of(part) == "initiator"]:
            findings.error(
                row.place("barrier"),
                "the logic of {barrier} contains the initiator {event}. An initiator is never "
                "unavailable, so the barrier's PFD would be too low. Name the gate of the safety "
                "function alone, without the demand on it.",
                barrier=row["barrier"],
                event=initiators[0]["event"],
            )


def _check_targets(row: Row, findings: Findings) -> None:
    pfd, sil = row["target_pfd"], row["target_sil"]
    if not (pfd and sil):
        return
    low, high = 1 / 10 ** (sil + 1), 1 / 10**sil
    if not low <= pfd <= high:
        findings.error(
            row.place("target_sil"),
            'SIL {sil} is a PFD from {low:g} to {high:g}, but the "target PFD" is {pfd:g}. Correct '
            "or clear one of the two cells.",
            sil=sil,
            low=low,
            high=high,
            pfd=pfd,
        )


def _check_mission_time(
    row: Row, events: list[Row], settings: Settings, findings: Findings
) -> None:
    periods = [event["test_interval"] for event in events if event["test_interval"]]
    if row.get("mission_time", math.inf) < min(periods, default=settings.interval):
        findings.warn(
            row.place("mission_time"),
            "the mission of {barrier} is only {time}, so its PFDavg is very low. If you mean "
            'years, write them, as in "15 years".',
            barrier=row["barrier"],
            time=with_unit(row["mission_time"], settings.time_unit),
        )
    if row.is_blank("mission_time") and math.isnan(settings.year):
        findings.error(
            row.place("mission_time"),
            'the default "mission time" of {years} years cannot be converted to {unit}. Give the '
            "mission time of {barrier} in {unit}.",
            years=DEFAULT_MISSION_YEARS,
            unit=settings.time_unit,
            barrier=row["barrier"],
        )


def build_barriers(knowledge: Knowledge, settings: Settings) -> tuple[Barrier, ...]:
    if not knowledge["Barriers"]:
        return ()
    gates, ccf_event_of = gates_of(knowledge), common_cause_ids(knowledge)
    return tuple(
        Barrier(
            row["barrier"],
            Logic(gates, [Conjunction((row["barrier"],))], ccf_event_of),
            row.get("mission_time", DEFAULT_MISSION_YEARS * settings.year),
            row.get("name", ""),
            row["target_pfd"],
            row["target_sil"],
        )
        for row in knowledge["Barriers"]
    )
