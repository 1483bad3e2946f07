"""The example's events, and the uncertainty of their parameters."""

import re

from scripts.example import rows


def event(event_id, name, model, **cells):
    return {"event": event_id, "name": name, "model": model, "source": "Invented", **cells}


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
            tags=[f"GD-{n}"],
            cost=200,
            **tested(2190, 19100, 150),
        )
        for n in (1, 2, 3)
    ),
    event(
        "TRIP_LOGIC",
        "Shutdown logic fails",
        "exponential",
        rate=1e-6,
        diagnostic_coverage=0.9,
        repair_time=8,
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
            equipment=f"Shut-off valve {n}",
            tags=[f"XV-10{n}"],
            test_coverage=0.95,
            test_duration=1,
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
        test_coverage=0.95,
        tags=["LSH-201"],
        partial_test_interval=2190,
        partial_test_coverage=0.5,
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


# Each event's error factor and family. The key is the event's id without its number or letter.
UNCERTAINTY = {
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
    row.update(*rows("error_factor family", UNCERTAINTY.get(re.sub(r"_.$", "", row["event"]), ())))
