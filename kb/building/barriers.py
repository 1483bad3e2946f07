"""Checks the Barriers sheet, and builds each barrier with its logic."""

from engine.logic.formula import Conjunction, Logic
from engine.model.plant_model import DEFAULT_MISSION_YEARS, Barrier, Settings
from kb.building.groups import common_cause_ids
from kb.reading.knowledge.logic_rows import gates_of
from kb.sheets.rows import Knowledge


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
