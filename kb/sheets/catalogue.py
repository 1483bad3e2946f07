"""The list of all the sheets that describe the plant's model.

A sheet that defines ids comes before the sheets that refer to those ids.
"""

from kb.sheets import (
    effects,
    events,
    factors,
    learned,
    life_data,
    logic,
    mapping,
    settings,
    sites_and_network,
)

_IN_ORDER = (
    settings.SETTINGS_SHEET,
    factors.FACTORS,
    factors.LEVELS,
    life_data.FAILURES,
    life_data.DEGRADATION,
    events.EVENTS,
    events.GROUPS,
    logic.GATES,
    logic.ACCIDENTS,
    logic.CUT_SETS,
    logic.SEQUENCES,
    logic.BARRIERS,
    effects.CORRECTIONS,
    effects.INFLUENCES,
    effects.EXPERTS,
    effects.JUDGEMENTS,
    effects.FACTOR_JUDGEMENTS,
    effects.FACTOR_WEIGHTS,
    effects.OBSERVATIONS,
    learned.LEARNED_CORRECTIONS,
    learned.LEARNED_LIVES,
    settings.DANGER_BANDS,
    events.LOADS,
    sites_and_network.SITES,
    sites_and_network.ELEMENTS,
    sites_and_network.LINKS,
    *mapping.MAPPING_SHEETS,
)
SHEETS = {sheet.name: sheet for sheet in _IN_ORDER}

STARTER_SHEETS = ("Events", "Gates", "Accidents", "Factors", "Levels")
"""The sheets that a user fills in first for a new model."""
TEMPLATES = {
    "model": (
        *STARTER_SHEETS,
        *("Settings", "Groups", "Barriers", "Corrections", "Cut sets", "Sequences", "Influences"),
        *("Judgements", "Experts", "Factor weights", "Factor judgements", "Observations"),
        "Danger bands",
    ),
    "life-data": ("Failures", "Degradation"),
    "loads": ("Events", "Loads", "Sites"),
    "network": ("Elements", "Links"),
}
"""The sheets of each blank template workbook, by the template's name."""
