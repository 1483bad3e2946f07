"""How a plan's time grows with the plant: python -m benchmarks.planning"""

import itertools
import tempfile
import warnings
from pathlib import Path

import hazardcast
from benchmarks.growth import events, rng, write_book
from benchmarks.timing import COMMAND, machine, process, verdict

MOST_GROWTH = 15
"""In time, for ten times the events."""


def timed_events(size):
    """The same pairs, but each is a demand, and a unit that is either repaired or tested."""
    sheets, kinds = events(size), ["initiator", "repaired", "initiator", "tested"] * (size // 4)
    sheets["Events"] |= {
        "behaviour": kinds,
        "repair time": [24 if kind == "repaired" else None for kind in kinds],
        "test interval": [4380 if kind == "tested" else None for kind in kinds],
    }
    return sheets


def many_accidents(sheets, accidents=33, scenarios=10):
    """Those events in accidents that share units. A scenario is a demand that passes two barriers,
    each of which fails with any of three units."""
    names, gates = sheets["Events"]["event"], []
    for accident in range(accidents):
        own = [f"A{accident}_{number}" for number in range(scenarios)]
        gates.append((f"A{accident}_top", "or", ", ".join(own)))
        for scenario in own:
            demand = rng.choice(names[::2])
            gates.append((scenario, "and", f"{demand}, {scenario}_a, {scenario}_b"))
            for barrier in "ab":
                units = rng.choice(names[1::2], 3, replace=False)
                gates.append((f"{scenario}_{barrier}", "or", ", ".join(units)))
    tops = [{"accident": f"A{number}", "top gate": f"A{number}_top"} for number in range(accidents)]
    gates = [{"gate": gate, "type": kind, "inputs": inputs} for gate, kind, inputs in gates]
    kept = {name: columns for name, columns in sheets.items() if name != "Cut sets"}
    return kept | {"Gates": gates, "Accidents": tops}


def plan(book, *options):
    seconds, megabytes, _ = process([*COMMAND, "plan", book, *options])
    return seconds, f"{seconds:.1f} s, {megabytes:.0f} MB"


def growth(folder, make, sizes):
    books = [write_book(folder / f"{size}.xlsx", make(size)) for size in sizes]
    for options in (
        ["--json"],
        ["--json", "--set", "f=bad"],
        ["--json", "--budget", "10"],
        ["--json", "--out-of-service", "e1"],
        ["-o", folder / "plan.xlsx"],
    ):
        print(f"{make.__name__}, {' '.join(getattr(o, 'name', o) for o in options)}")
        runs = [
            (size, *plan(book, "--time", 9000, *options))
            for size, book in zip(sizes, books, strict=True)
        ]
        print(f"  {sizes[0]:,}: {runs[0][2]}")
        for (_, before, _), (size, seconds, figures) in itertools.pairwise(runs):
            met = verdict(seconds <= MOST_GROWTH * before)
            print(
                f"  {size:,}: {figures}: {seconds / before:.1f}x; {MOST_GROWTH}x {met}", flush=True
            )


def main():
    warnings.simplefilter("ignore", hazardcast.HazardcastWarning)
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        hazardcast.demo(folder := Path(scratch))
        print(f"The example, --budget 10: {plan(folder / 'example.db', '--budget', 10)[1]}")
        for make in (events, timed_events):
            book = write_book(folder / "many.xlsx", many_accidents(make(700)))
            _, figures = plan(book, "--json", "--time", 9000, "--set", "f=bad", "--budget", 10)
            print(f"33 accidents, 700 {make.__name__}, --budget 10: {figures}", flush=True)
        growth(folder, events, (200, 2000, 20_000))
        growth(folder, timed_events, (200, 2000))


if __name__ == "__main__":
    main()
