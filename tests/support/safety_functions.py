"""Small plants with barriers, and the closed forms of their tested units."""

import json
import math

import hazardcast
from tests.support.helpers import frames
from tests.support.working_plant import rated, sheet

YEAR, MISSION = 8760, 87_600


def valve(name="VALVE", rate=2e-6, **cells):
    return rated(name, rate, **{"test_interval": YEAR} | cells)


def demand(name="DEMAND", per_year=0.1):
    return rated(name, per_year / YEAR, behaviour="initiator")


def plant(*events, barriers=({"barrier": "VALVE"},), **sheets):
    """Return a model's sheets. A keyword's `_` becomes a space in the sheet's name."""
    named = {name.replace("_", " "): rows for name, rows in sheets.items()}
    return {
        "Events": sheet(*events),
        **({"Barriers": sheet(*barriers)} if barriers else {}),
    } | named


def gates(*rows):
    return [["gate", "type", "inputs", "k"], *rows]


def verified(model, **options):
    """Return the JSON of `barriers`, for a file or for a dict of sheets."""
    source = frames(model) if isinstance(model, dict) else model
    return json.loads(hazardcast.barriers(source, **options).to_json())


def first_barrier(model, **options):
    return verified(model, **options)["barriers"][0]


def downtime(rate, duration):
    """Return the integral of 1 − exp(−rate·t) from 0 to `duration`."""
    return duration + math.expm1(-rate * duration) / rate
