"""Time the recording of mapped work orders: python -m benchmarks.work_orders"""

import shutil
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import hazardcast
from benchmarks.timing import COMMAND, process, verdict

UNITS, YEARS = 1000, 10
FEW, MANY, MAX_RATIO = 20_000, 200_000, 12


def new_store(path):
    """Load a plant of tested valves in pairs, each with an asset number."""
    valves = [f"V{number}" for number in range(UNITS)]
    events = {"event": valves, "model": "exponential", "rate": 1e-6, "behaviour": "tested"}
    events |= {"test interval": 8760, "tags": [str(100_000 + number) for number in range(UNITS)]}
    pairs = [f"{first}, {second}" for first, second in zip(valves[::2], valves[1::2], strict=True)]
    sheets = {
        "Settings": {"setting": ["started", "time zone"], "value": ["2010-01-01", "Europe/Oslo"]},
        "Events": events,
        "Cut sets": {"accident": "RELEASE", "events": pairs},
    }
    hazardcast.load(path, {name: pd.DataFrame(columns) for name, columns in sheets.items()})
    return path


def write_export(path, count):
    """Write work orders as Maximo exports them. Each is for a unit of the model."""
    rng = np.random.default_rng(1)
    minutes = rng.integers(0, YEARS * 525_600, count)
    start = pd.Timestamp("2010-02-01") + pd.to_timedelta(minutes, "min")
    finish = start + pd.to_timedelta(rng.integers(120, 600, count), "min")
    kinds = rng.choice(["TEST", "CM", "BYPASS", "REPLACE"], count, p=[0.6, 0.15, 0.15, 0.1])
    results = rng.choice(["PASS", "FAIL"], count, p=[0.98, 0.02])
    orders = {
        "WONUM": 5_000_000 + np.arange(count),
        "DESCRIPTION": [f"Work on the valve, job {number}" for number in range(count)],
        "ASSETNUM": 100_000 + rng.integers(0, UNITS, count),
        "WORKTYPE": kinds,
        "STATUS": rng.choice(["CLOSE", "COMP", "CAN"], count, p=[0.9, 0.07, 0.03]),
        "ACTSTART": start.strftime("%m/%d/%y %I:%M %p"),
        "ACTFINISH": finish.strftime("%m/%d/%y %I:%M %p"),
        "RESULT": np.where(kinds == "TEST", results, ""),
    }
    pd.DataFrame(orders).to_csv(path, index=False)
    return path


def measure(folder, store, count):
    """Return the seconds to record `count` orders, as the best of three runs."""
    export, copy, runs = write_export(folder / "orders.csv", count), folder / "copy.db", []
    for _ in range(3):
        runs.append(process([*COMMAND, "record", shutil.copy(store, copy), export])[:2])
    again = process([*COMMAND, "record", copy, export])[0]
    seconds, megabytes = min(runs)
    print(f"{count:,} work orders: {seconds:.1f} s, {megabytes:.0f} MB; again: {again:.1f} s")
    return seconds


def main():
    warnings.simplefilter("ignore", hazardcast.HazardcastWarning)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        store, mapping = new_store(folder / "plant.db"), folder / "mapping.xlsx"
        hazardcast.template("mapping", mapping, store, write_export(folder / "orders.csv", FEW))
        hazardcast.load(store, mapping)
        few, many = (measure(folder, store, count) for count in (FEW, MANY))
    print(f"{many / few:.1f}x; {MAX_RATIO}x {verdict(many <= MAX_RATIO * few)}")


if __name__ == "__main__":
    main()
