"""Time tested and repaired events against lasting ones: python -m benchmarks.working_plant"""

import tempfile
import warnings
from pathlib import Path

import pandas as pd

import hazardcast
from benchmarks.long_logs import write_log
from benchmarks.timing import COMMAND, best_of, process, verdict
from hazardcast.study import open_study
from kb.loading.updating import BEHAVIOUR_COLUMNS

SITUATIONS = 10_000
CLEARED = [column.replace("_", " ") for column in BEHAVIOUR_COLUMNS]


def as_lasting(folder):
    """Return a copy of the example in which each event with a failure distribution is lasting."""
    hazardcast.export(folder / "example.db", folder / "whole.xlsx")
    sheets = pd.read_excel(folder / "whole.xlsx", None, keep_default_na=False, engine="openpyxl")
    sheets["Events"] = sheets["Events"].drop(columns=CLEARED)
    hazardcast.load(folder / "lasting.db", sheets)
    return folder / "lasting.db"


def seconds(store, log):
    """Return the seconds for the whole command, and for the engine's part of it."""
    command = [*COMMAND, "forecast", store, log, "--no-save", "-o", log.with_name("out.csv")]
    study = open_study(store, log)
    engine, _ = best_of(3, lambda: study.forecaster.forecast(study.log.situations))
    return min(process(command)[0] for _ in range(3)), engine


def main():
    warnings.simplefilter("ignore", hazardcast.HazardcastWarning)
    with tempfile.TemporaryDirectory() as scratch:
        hazardcast.demo(folder := Path(scratch))
        log = write_log(folder / "log.csv", SITUATIONS)
        time_dependent, lasting = (
            seconds(folder / "example.db", log),
            seconds(as_lasting(folder), log),
        )
    for what, measured, reference in zip(
        ("Whole command", "Engine alone"), time_dependent, lasting, strict=True
    ):
        print(
            f"{what}, {SITUATIONS:,} situations: {measured:.2f} s with tests and repairs, "
            f"{reference:.2f} s lasting: {measured / reference:.1f}x; "
            f"10x {verdict(measured <= 10 * reference)}"
        )


if __name__ == "__main__":
    main()
