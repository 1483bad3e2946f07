"""A small safety function that uses every column for imperfect tests, barriers and criteria."""

SENSOR = {
    "model": "exponential",
    "rate": 5e-6,
    "test interval": 8760,
    "diagnostic coverage": 0.9,
    "repair time": 8,
    "test coverage": 0.95,
}
VALVE = {
    "event": "VALVE",
    "equipment": "Shut-off valve 1",
    "model": "exponential",
    "rate": 2e-6,
    "test interval": 8760,
    "test coverage": 0.8,
    "partial test interval": 730,
    "partial test coverage": 0.6,
    "test duration": 4,
    "source": "Certificate 12",
}


def table(*rows):
    """Return a header and rows of cells, from one dictionary for each row."""
    header = list(dict.fromkeys(name for row in rows for name in row))
    return [header, *([row.get(name) for name in header] for row in rows)]


def safety_function(*, valve=None, sensor=None, group=None, accident=None, barrier=None):
    """Return the sheets of a trip: two of three sensors, and a valve. Each argument sets cells."""
    return {
        "Events": table(
            VALVE | (valve or {}),
            {"event": "S1"} | SENSOR | (sensor or {}),
            {"event": "S2"} | SENSOR,
            {"event": "S3"} | SENSOR,
            {"event": "DEMAND", "model": "exponential", "rate": 1e-5, "behaviour": "initiator"},
            {"event": "IGNITION", "model": "fixed", "probability": 0.1},
        ),
        "Groups": table(
            {"group": "SENSORS", "events": "S1, S2, S3", "common cause": 0.1}
            | {"common cause detected": 0.05}
            | (group or {})
        ),
        "Gates": [
            ["gate", "type", "k", "inputs"],
            ["VOTE", "atleast", 2, "S1, S2, S3"],
            ["TRIP", "or", None, "VOTE, VALVE"],
        ],
        "Accidents": table(
            {"accident": "FIRE", "tolerable per year": 1e-4, "outage limit": 2e-5}
            | (accident or {})
        ),
        "Cut sets": [["accident", "events"], ["FIRE", "DEMAND, TRIP, IGNITION"]],
        "Barriers": table(
            {"barrier": "TRIP", "name": "High-level trip", "target PFD": 0.05, "target SIL": 1}
            | {"mission time": 87600}
            | (barrier or {})
        ),
    }
