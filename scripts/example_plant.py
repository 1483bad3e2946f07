"""The example plant's data. The plant, its figures and its judgements are all invented."""

import re
from datetime import datetime, timedelta

import numpy as np

from kb.sheets.settings import IN_A_NEW_MODEL

REMARK = (
    "An invented LPG filling station: a storage tank, two transfer pumps and a road-tanker bay. "
    "Its figures, records and judgements are invented too, and describe no real equipment."
)


def rows(columns, *records):
    keys = columns.split()
    return [
        {key: value for key, value in zip(keys, record, strict=False) if value is not None}
        for record in records
    ]


def by_level(key, table):
    levels = {}
    for row in LEVELS:
        levels.setdefault(row["factor"], {})[row["level"]] = None
    return [
        {"event": event, "factor": factor, "level": level, key: value}
        for (event, factor), values in table.items()
        for level, value in zip(levels[factor], values, strict=True)
    ]


def event(name, words, model, **cells):
    return {"event": name, "name": words, "model": model, **cells}


def pump(letter, renewed_at):
    common = {"duty": 0.5, "renewed_at": renewed_at, "factors": ["vibration", "bearing_temp"]}
    return [
        event(
            f"SEAL_{letter}",
            f"Pump {letter} seal leaks",
            "weibull",
            scale=24000,
            shape=1.8,
            behaviour="initiator",
            cost=900,
            **common,
        ),
        event(
            f"BEARING_{letter}",
            f"Pump {letter} bearing overheats",
            "weibull",
            scale=22000,
            shape=2.0,
            behaviour="repaired",
            repair_time=24,
            when_out_of_service="cannot occur",
            cost=700,
            **common,
        ),
    ]


def tested(every, at, cost):
    return {"behaviour": "tested", "test_interval": every, "tested_at": at, "test_cost": cost}


FACTORS = rows(
    "factor name unit limit harm category cost controllable",
    ("vibration", "Pump vibration", "mm/s", 4.5, None, "mechanical", 450),
    ("bearing_temp", "Pump bearing temperature", "°C", 70, None, "thermal", 600),
    ("tank_pressure", "Tank pressure", "bar", 12, None, "mechanical", 500),
    ("air_pressure", "Instrument air pressure", "bar", 5.5, "below", "mechanical", 400),
    ("ambient", "Outdoor temperature", "°C", None, None, "weather", None, "no"),
    ("humidity", "Humidity in the pump house", "%", 80, None, "ventilation", 900),
    ("workload", "Operators' workload", None, None, None, "people", 600),
    ("hot_work", "Hot work on site", None, None, None, "people", 800),
)

LEVELS = rows(
    "factor level from to typical_reading",
    ("vibration", "normal", 0, 4.5),
    ("vibration", "raised", 4.5, 7.1),
    ("vibration", "severe", 7.1, None, 9),
    ("bearing_temp", "normal", None, 70, 55),
    ("bearing_temp", "warm", 70, 85),
    ("bearing_temp", "hot", 85, None, 95),
    ("tank_pressure", "normal", 2, 12),
    ("tank_pressure", "high", 12, 15),
    ("tank_pressure", "very high", 15, None, 16.5),
    ("air_pressure", "normal", 5.5, 9),
    ("air_pressure", "low", 4.5, 5.5),
    ("air_pressure", "very low", None, 4.5, 4),
    ("ambient", "normal", -10, 32),
    ("ambient", "harsh", None, -10, -15),
    ("ambient", "harsh", 32, None),
    ("humidity", "normal", 0, 80),
    ("humidity", "damp", 80, 100),
    ("workload", "normal"),
    ("workload", "high"),
    ("workload", "extreme"),
    ("hot_work", "none"),
    ("hot_work", "in the yard"),
    ("hot_work", "near the pumps"),
)

STARTS = {"behaviour": "initiator"}
EVENTS = [
    *pump("A", 14500),
    *pump("B", 18200),
    event(
        "FLANGE",
        "Pump-house flange leaks",
        "lognormal",
        scale=200000,
        shape=1.0,
        renewed_at=9000,
        cost=350,
        **STARTS,
    ),
    event(
        "PIPE_WALL",
        "Liquid line corrodes through",
        "dn",
        data_set="wall thickness",
        cost=6000,
        **STARTS,
    ),
    event(
        "HOSE",
        "Loading hose bursts",
        "weibull",
        data_set="hoses",
        duty=0.3,
        renewed_at=17000,
        cost=450,
        **STARTS,
    ),
    event("DRIVE_AWAY", "Tanker leaves while coupled", "influence", **STARTS),
    *(
        event(
            f"DETECTOR_{n}",
            f"Gas detector {n} fails",
            "exponential",
            rate=1e-5,
            factors=["humidity"],
            cost=200,
            **tested(2190, 19100, 150),
        )
        for n in (1, 2, 3)
    ),
    event(
        "TRIP_LOGIC",
        "Shutdown logic fails",
        "exponential",
        rate=1e-7,
        cost=2500,
        **tested(4380, 17520, 700),
    ),
    *(
        event(
            f"ESD_VALVE_{n}",
            f"Shut-off valve {n} sticks open",
            "weibull",
            scale=150000,
            shape=1.5,
            factors=["air_pressure"],
            renewed_at=at,
            cost=1100,
            **tested(4380, 17520, 500),
        )
        for n, at in ((1, 13000), (2, 16000))
    ),
    event(
        "MAINS",
        "Mains power is lost",
        "exponential",
        rate=2e-4,
        behaviour="repaired",
        repair_time=4,
        cost=3000,
    ),
    event(
        "BATTERY",
        "Standby battery is flat",
        "normal",
        scale=35000,
        shape=9000,
        renewed_at=6000,
        cost=500,
        **tested(4380, 17520, 100),
    ),
    event(
        "EARTHING",
        "Earthing is broken",
        "dm",
        scale=60000,
        shape=0.7,
        renewed_at=4000,
        cost=450,
        **tested(4380, 17520, 200),
    ),
    event("OPEN_FLAME", "Hot work or a vehicle ignites gas", "influence"),
    event(
        "LEVEL_GAUGE",
        "Tank level gauge reads low during a filling",
        "exponential",
        rate=2e-5,
        cost=650,
        **STARTS,
    ),
    event(
        "LEVEL_SWITCH",
        "High-level switch fails",
        "exponential",
        rate=3e-6,
        cost=300,
        **tested(8760, 17520, 250),
    ),
    event("OPERATOR", "Operator lets the transfer run on", "influence", **STARTS),
    *(
        event(f"RELIEF_{n}", f"Relief valve {n} stays shut", "fixed", probability=0.02, cost=800)
        for n in (1, 2)
    ),
    event("TANK_SHELL", "Tank shell yields", "load", cost=40000),
    event(
        "INNER_PIPE",
        "Buried line's inner pipe wears through",
        "gamma",
        scale=60000,
        shape=2.5,
        cost=9000,
    ),
    event(
        "JACKET",
        "Buried line's jacket rusts through",
        "weibull",
        scale=120000,
        shape=2.0,
        cost=7000,
    ),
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
)

# By an event's id without its number or letter: its error factor, and its family.
UNSURE = {
    "SEAL": (3, "pump seals"),
    "BEARING": (3, "pump bearings"),
    "DETECTOR": (3, "gas detectors"),
    "ESD_VALVE": (3, "shut-off valves"),
    "RELIEF": (5, "relief valves"),
    "FLANGE": (5,),
    "DRIVE_AWAY": (3,),
    "OPERATOR": (3,),
    "OPEN_FLAME": (2,),
    "TRIP_LOGIC": (10,),
    "LEVEL_GAUGE": (3,),
    "LEVEL_SWITCH": (3,),
    "EARTHING": (5,),
    "INNER_PIPE": (3,),
    "JACKET": (3,),
}
for row in EVENTS:
    row.update(*rows("error_factor family", UNSURE.get(re.sub(r"_.$", "", row["event"]), ())))

MODEL = {
    "Settings": rows(
        "setting value note",
        ("name", "Example LPG station (invented)"),
        ("time unit", "hours"),
        ("method", "hazard", IN_A_NEW_MODEL["method"][1]),
        ("interval", 720),
    ),
    "Factors": FACTORS,
    "Levels": LEVELS,
    "Events": EVENTS,
    "Groups": rows(
        "group events name fails_when cost common_cause",
        ("pump_a", ["SEAL_A", "BEARING_A"], "Pump A", "any", 1400),
        ("pump_b", ["SEAL_B", "BEARING_B"], "Pump B", "any", 1400),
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
        "accident name top_gate damage",
        ("FIRE", "Fire in the pump house", "PUMP_FIRE", 2_000_000),
        ("CLOUD", "Unignited gas cloud at the tanker bay", None, 150_000),
        ("RUPTURE", "Tank rupture", None, 12_000_000),
        ("SEEPAGE", "Gas seeps from the buried line", None, 300_000),
    ),
    "Gates": GATES,
    "Cut sets": rows(
        "accident events",
        ("RUPTURE", ["LEVEL_GAUGE", "LEVEL_SWITCH", "RELIEF_1", "RELIEF_2"]),
        ("RUPTURE", ["OPERATOR", "LEVEL_SWITCH", "RELIEF_1", "RELIEF_2"]),
        ("RUPTURE", ["OPERATOR", "TRIP_LOGIC", "RELIEF_1", "RELIEF_2"]),
        ("RUPTURE", ["OPERATOR", "ESD_VALVE_1", "ESD_VALVE_2", "RELIEF_1", "RELIEF_2"]),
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

SURROUNDINGS = {
    "Sites": rows(
        "site name x y impact_radius impact_spread susceptibility_radius "
        "susceptibility_spread possibility",
        ("tank", "Storage tank", 0, 0, 90, 110, 8, 6, 0.001),
        ("pump_house", "Pump house", 45, -30, 25, 30, 6, 4, 0.05),
        ("bay", "Tanker bay", 95, 15, 40, 45, 10, 8, 0.02),
        ("office", "Office", -95, 85, None, None, 15, 15),
        ("timber_yard", "Timber yard", 205, -35, 35, 50, 30, 25, 0.005),
        ("houses", "Houses", 330, 30, None, None, 40, 30),
        ("school", "School", -290, -90, None, None, 30, 20),
    ),
    "Elements": rows(
        "element name weight transmission probability event role note",
        ("tank", "Storage tank", None, None, None, "TANK_SHELL", "input"),
        (
            "grid",
            "Mains supply",
            None,
            None,
            None,
            "MAINS",
            None,
            "Performance here is the LPG alone",
        ),
        ("compressor", "Air compressor", None, 0.8, 0.02),
        ("pump_a", "Pump A", None, 0.9, None, "SEAL_A"),
        ("pump_b", "Pump B", None, 0.9, None, "SEAL_B"),
        ("valves", "Shut-off valves", None, 0.7, None, "ESD_VALVE_1"),
        ("bay", "Tanker bay", None, 0.9, None, "HOSE", "output"),
        ("cylinders", "Cylinder filling", None, 0.9, 0.01, None, "output"),
    ),
    "Links": rows(
        "from to resource weight transmission probability",
        ("tank", "pump_a", "LPG", 0.6, None, 0.001),
        ("tank", "pump_b", "LPG", 0.4, None, 0.001),
        ("pump_a", "valves", "LPG", None, None, 0.002),
        ("pump_b", "valves", "LPG", None, None, 0.002),
        ("valves", "bay", "LPG", 0.7, None, 0.004),
        ("valves", "cylinders", "LPG", 0.3, None, 0.002),
        ("bay", "tank", "vapour return", 0.05, 0.3, 0.003),
        ("grid", "pump_a", "power", None, 0.6, 0.001),
        ("grid", "pump_b", "power", None, 0.6, 0.001),
        ("grid", "compressor", "power", None, None, 0.001),
        ("compressor", "valves", "air", None, None, 0.008),
    ),
}

# Experts A, B and C on each matrix: levels 2 against 1, 3 against 1, and 3 against 2.
JUDGEMENTS = {
    ("seals", "vibration"): [(3, 7, 3), (3, 8, 3), (2, 6, 3)],
    ("seals", "bearing_temp"): [(2, 4, 2), (2, 3, 2), (2, 5, 3)],
    ("bearings", "vibration"): [(3, 8, 3), (4, 9, 3), (3, 7, 2)],
    ("bearings", "bearing_temp"): [(3, 9, 3), (3, 7, 3), (4, 8, 2)],
    ("detectors", "humidity"): [(3,), (2,), (4,)],
    ("esd_valves", "air_pressure"): [(4, 8, 2), (3, 7, 3), (4, 9, 3)],
}


def judgements(expert):
    found = []
    for (subject, factor), answers in JUDGEMENTS.items():
        levels = [row["level"] for row in LEVELS if row["factor"] == factor]
        pairs = [(worse, milder) for i, worse in enumerate(levels) for milder in levels[:i]]
        found += rows(
            "expert event factor level against ratio",
            *(
                (expert, subject, factor, *pair, ratio)
                for pair, ratio in zip(pairs, answers["ABC".index(expert)], strict=True)
            ),
        )
    return found


def factor_judgements(expert):
    return rows(
        "expert event factor against ratio",
        (expert, "seals", "bearing_temp", "vibration", 1 / {"A": 3, "B": 4, "C": 2}[expert]),
    )


def life_data():
    rng = np.random.default_rng(4)
    lives, watched = 9000 * rng.weibull(2.2, 30), rng.uniform(3000, 12000, 30)
    failures = [
        (round(min(life, end), -1), "hoses", "failed" if life < end else "censored")
        for life, end in zip(lives.tolist(), watched.tolist(), strict=True)
    ]
    wear = [
        (f"spool {spool}", 4000 * step, round(6.0 - loss, 2), 4.0, "wall thickness")
        for spool in range(1, 5)
        for step, loss in enumerate(np.cumsum([0, *rng.normal(0.1, 0.14, 5)]).tolist())
    ]
    return {
        "Failures": rows("time data_set status", *sorted(failures)),
        "Degradation": rows("unit time value limit data_set", *wear),
    }


def workbooks():
    return {"model.xlsx": MODEL, "life-data.xlsx": life_data(), "surroundings.xlsx": SURROUNDINGS}


def readings():
    """A month in which pump A shakes itself hot and is realigned, and then the air supply sags."""
    rng, days = np.random.default_rng(1), np.arange(1, 31)
    vibration = np.interp(days, [1, 7, 12, 17, 20, 21, 30], [2.6, 3.0, 5.0, 7.6, 9.2, 2.4, 2.6])
    bearing = np.interp(days, [1, 9, 15, 20, 21, 30], [54, 57, 73, 89, 53, 55])
    air = np.interp(days, [1, 23, 27, 30], [6.6, 6.5, 5.3, 4.3])
    notes = {
        12: "Pump A is noisy",
        16: "Detector 2 sent for calibration",
        21: "Pump A realigned and greased; detector 2 back",
        27: "Air compressor is cycling",
    }
    return [
        [
            None,
            datetime(2026, 11, 1) + timedelta(days=day - 1),
            20000 + 24 * (day - 1),
            round(vibration[day - 1] + rng.normal(0, 0.08), 1),
            round(bearing[day - 1] + rng.normal(0, 0.6)),
            round(rng.normal(7.5, 0.4), 1),
            round(air[day - 1] + rng.normal(0, 0.04), 1),
            round(8 - day / 3 + rng.normal(0, 2)),
            round(rng.normal(86 if day in (5, 6, 18, 19, 20) else 66, 2)),
            "high" if day in (19, 20, 21, 29, 30) else "normal",
            "in the yard" if day in (9, 10) else "none",
            "DETECTOR_2" if 16 <= day <= 20 else None,
            None,
            notes.get(day),
        ]
        for day in days.tolist()
    ]
