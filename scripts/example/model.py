"""The sheets of the example's model."""

from kb.sheets.settings import TEMPLATE_SETTINGS
from scripts.example import rows
from scripts.example.events import EVENTS
from scripts.example.factors import FACTORS, LEVELS


def by_level(key, table):
    levels = {}
    for row in LEVELS:
        levels.setdefault(row["factor"], {})[row["level"]] = None
    return [
        {"event": event, "factor": factor, "level": level, key: value}
        for (event, factor), values in table.items()
        for level, value in zip(levels[factor], values, strict=True)
    ]


GATES = rows(
    "gate type inputs name k",
    ("PUMP_FIRE", "and", ["LEAK", "NOT_STOPPED", "IGNITION"], "A leak goes on and is ignited"),
    ("LEAK", "or", ["SEAL_A", "SEAL_B", "FLANGE", "PIPE_WALL"], "Gas leaks in the pump house"),
    (
        "IGNITION",
        "or",
        ["BEARING_A", "BEARING_B", "EARTHING", "OPEN_FLAME"],
        "A source of ignition",
    ),
    ("NOT_STOPPED", "or", ["NOT_DETECTED", "NOT_ISOLATED"], "The leak is not stopped"),
    (
        "NOT_DETECTED",
        "atleast",
        ["DETECTOR_1", "DETECTOR_2", "DETECTOR_3"],
        "Two of three detectors fail",
        2,
    ),
    ("NOT_ISOLATED", "or", ["TRIP_LOGIC", "NO_POWER", "VALVES_OPEN"], "The shutdown fails"),
    ("NO_POWER", "and", ["MAINS", "BATTERY"], "No power to the shutdown system"),
    ("VALVES_OPEN", "and", ["ESD_VALVE_1", "ESD_VALVE_2"], "Both shut-off valves stick"),
    ("BAY_RELEASE", "or", ["HOSE", "DRIVE_AWAY"], "Liquid escapes at the tanker bay"),
    ("NO_RELIEF", "and", ["RELIEF_1", "RELIEF_2"], "Both relief valves stay shut"),
)


MODEL = {
    "Settings": rows(
        "setting value note",
        ("name", "Example LPG station (invented)"),
        ("time unit", "hours"),
        ("method", "hazard", TEMPLATE_SETTINGS["method"][1]),
        ("interval", 720),
    ),
    "Factors": FACTORS,
    "Levels": LEVELS,
    "Events": EVENTS,
    "Groups": rows(
        "group events name fails_when cost common_cause tags",
        ("pump_a", ["SEAL_A", "BEARING_A"], "Pump A", "any", 1400, None, ["P-101A"]),
        ("pump_b", ["SEAL_B", "BEARING_B"], "Pump B", "any", 1400, None, ["P-101B"]),
        ("seals", ["SEAL_A", "SEAL_B"], "Pump seals", "any", 1700),
        ("bearings", ["BEARING_A", "BEARING_B"], "Pump bearings", "any", 1300),
        (
            "detectors",
            ["DETECTOR_1", "DETECTOR_2", "DETECTOR_3"],
            "Gas detectors",
            "any",
            550,
            0.05,
        ),
        ("esd_valves", ["ESD_VALVE_1", "ESD_VALVE_2"], "Shut-off valves", "all", 2000, 0.05),
        ("relief_valves", ["RELIEF_1", "RELIEF_2"], "Relief valves", "all", 1500, 0.1),
    ),
    "Accidents": rows(
        "accident name top_gate damage tolerable_per_year",
        ("FIRE", "Fire in the pump house", "PUMP_FIRE", 2_000_000, 1e-3),
        ("CLOUD", "Unignited gas cloud at the tanker bay", None, 150_000, 2e-3),
        ("RUPTURE", "Tank rupture", None, 12_000_000, 5e-5),
        ("SEEPAGE", "Gas seeps from the buried line", None, 300_000, 1e-3),
    ),
    "Barriers": rows(
        "barrier name target_sil target_pfd",
        ("NOT_STOPPED", "Gas trip", 2),
        ("NOT_ISOLATED", "Emergency shutdown", 2),
        ("LEVEL_SWITCH", "High-level switch", 1),
        ("NO_RELIEF", "Pressure relief", None, 0.005),
    ),
    "Gates": GATES,
    "Cut sets": rows(
        "accident events",
        ("RUPTURE", ["LEVEL_GAUGE", "LEVEL_SWITCH", "NO_RELIEF"]),
        ("RUPTURE", ["OPERATOR", "LEVEL_SWITCH", "NO_RELIEF"]),
        ("RUPTURE", ["OPERATOR", "TRIP_LOGIC", "NO_RELIEF"]),
        ("RUPTURE", ["OPERATOR", "VALVES_OPEN", "NO_RELIEF"]),
        ("RUPTURE", ["TANK_SHELL"]),
        ("SEEPAGE", ["INNER_PIPE", "JACKET"]),
    ),
    "Sequences": rows(
        "accident initiator failed held", ("CLOUD", "BAY_RELEASE", ["NOT_ISOLATED"], ["OPEN_FLAME"])
    ),
    "Corrections": by_level(
        "correction",
        {
            ("relief_valves", "ambient"): (1, 2),
            ("HOSE", "tank_pressure"): (1, 2, 5),
            ("FLANGE", "vibration"): (1, 1.5, 3),
            ("BATTERY", "ambient"): (1, 3),
            ("INNER_PIPE", "tank_pressure"): (1, 1.5, 3),
            ("INNER_PIPE", "vibration"): (1, 1.2, 2),
        },
    ),
    "Influences": by_level(
        "probability",
        {
            ("DRIVE_AWAY", "workload"): (0.01, 0.04, 0.1),
            ("OPERATOR", "workload"): (0.01, 0.03, 0.1),
            ("OPERATOR", "ambient"): (0, 0.01),
            ("OPEN_FLAME", "hot_work"): (0.02, 0.05, 0.3),
        },
    ),
    "Experts": rows(
        "expert weight note", ("A", 2, "Invented"), ("B", 1, "Invented"), ("C", 1, "Invented")
    ),
    "Factor weights": rows(
        "event factor weight", ("OPERATOR", "workload", 3), ("OPERATOR", "ambient", 1)
    ),
    "Observations": rows(
        "event factor level trials occurrences",
        ("OPERATOR", "workload", "normal", 420, 4),
        ("OPERATOR", "workload", "extreme", 45, 5),
    ),
    "Loads": [
        {
            "event": "TANK_SHELL",
            "parameter": "pressure",
            "kind": "mechanical",
            "source": "vapour",
            "factor": "tank_pressure",
            "load_spread": 3,
            "susceptibility": 26,
            "joint_susceptibility": 24.5,
            "susceptibility_spread": 7,
        },
        {
            "event": "TANK_SHELL",
            "parameter": "pressure",
            "kind": "mechanical",
            "source": "pump surge",
            "load": 3,
            "load_spread": 2,
            "attenuation": 0.5,
        },
    ],
}
