"""How `barriers` and `plan` grow with the number of trips: python -m benchmarks.barriers"""

import itertools
import json
import statistics
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import hazardcast
from benchmarks.timing import machine, verdict

SIZES, MAX_GROWTH = (20, 200), 15
NOW = 40_000
"""The plant's operating time, in hours."""
SENSOR = {"diagnostic coverage": 0.9, "repair time": 8, "test coverage": 0.95}
VALVE = {
    "test coverage": 0.8,
    "partial test interval": 720,
    "partial test coverage": 0.6,
    "test duration": 4,
}


def trips(count, *, joined, imperfect):
    """Return the sheets of a plant with `count` trips, each with its own demand.

    A trip has 2oo3 sensors with a common cause, and a valve. Its rates are its own, and so is the
    day of its yearly proof test. Each trip guards against its own accident or, if `joined`, all
    guard against one. Without `imperfect`, every test is perfect.
    """
    rng, events, groups, gates = np.random.default_rng(0), [], [], []
    for n in range(count):
        sensors, rates = [f"S{n}_{k}" for k in "abc"], rng.uniform(0.5, 1.5, 3)
        tested = {"test interval": 8760, "tested at": NOW - 24 * rng.integers(365), "test cost": 1}
        sensor = tested | {"rate": 5e-6 * rates[0], "cost": 5} | (SENSOR if imperfect else {})
        valve = tested | {"rate": 2e-6 * rates[1], "cost": 20} | (VALVE if imperfect else {})
        events += [{"event": name, **sensor} for name in sensors]
        events += [{"event": f"V{n}", **valve}]
        events += [{"event": f"D{n}", "rate": 1e-5 * rates[2], "behaviour": "initiator"}]
        groups.append({"group": f"G{n}", "events": ", ".join(sensors), "common cause": 0.1})
        gates += [
            (f"VOTE{n}", "atleast", ", ".join(sensors), 2),
            (f"TRIP{n}", "or", f"VOTE{n}, V{n}", None),
            (f"SCENARIO{n}", "and", f"D{n}, TRIP{n}", None),
        ]
    tops = [f"SCENARIO{n}" for n in range(count)]
    if joined:
        gates.append(("ANY", "or", ", ".join(tops), None))
        tops = ["ANY"]
    sheets = {
        "Events": pd.DataFrame(events).assign(model="exponential"),
        "Groups": groups,
        "Gates": pd.DataFrame(gates, columns=["gate", "type", "inputs", "k"]),
        "Accidents": [{"accident": f"A_{top}", "top gate": top} for top in tops],
        "Barriers": [{"barrier": f"TRIP{n}", "target SIL": 1} for n in range(count)],
    }
    return {name: pd.DataFrame(rows) for name, rows in sheets.items()}


def stored(folder, count, **shape):
    """Store the plant, with a journal of each valve's last two proof tests.

    The criterion puts the worst fifth of the accidents over their targets, or a single accident a
    tenth over its target. So the plan has to search.
    """
    sheets = trips(count, **shape)
    forecasts = json.loads(hazardcast.forecast(sheets, time=NOW).to_json())["forecasts"]
    per_year = [row["expected"] * 8760 / 720 for row in forecasts]
    criterion = per_year[0] / 1.1 if shape["joined"] else np.quantile(per_year, 0.8)
    sheets["Accidents"]["tolerable per year"] = criterion
    hazardcast.load(store := Path(tempfile.mkdtemp(dir=folder)) / "trips.db", sheets)
    valves = sheets["Events"][sheets["Events"]["event"].str.startswith("V")]
    tests = [
        {"operating time": tested_at - earlier, "unit": valve, "what": "tested"}
        for valve, tested_at in zip(valves["event"], valves["tested at"], strict=True)
        for earlier in (8760, 0)
    ]
    hazardcast.record(store, pd.DataFrame(tests))
    return store


def seconds(command, store):
    """Return the processor time of one call from Python, with its summary and its JSON."""
    start = time.process_time()
    result = command(store)
    assert result.summary and result.to_json()
    return time.process_time() - start


def main():
    warnings.simplefilter("ignore", hazardcast.HazardcastWarning)
    print(machine())
    commands = {"barriers": hazardcast.barriers, "plan": partial(hazardcast.plan, time=NOW)}
    with tempfile.TemporaryDirectory() as folder:
        for joined, imperfect in itertools.product((False, True), (True, False)):
            few, many = (stored(folder, n, joined=joined, imperfect=imperfect) for n in SIZES)
            shape = "one accident" if joined else "an accident for each trip"
            print(f"{shape}, {'imperfect' if imperfect else 'perfect'} tests")
            for name, command in commands.items():
                # The median leaves out the imports of a first call.
                short = statistics.median(seconds(command, few) for _ in range(3))
                long = seconds(command, many)
                print(
                    f"  {name}: {short:.1f} s for {SIZES[0]} trips, {long:.1f} s for {SIZES[1]}: "
                    f"{long / short:.1f}x; {MAX_GROWTH}x {verdict(long <= MAX_GROWTH * short)}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
