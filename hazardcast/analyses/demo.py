"""The `demo` command: sets up the example plant in a folder, and writes its reports."""

import warnings
from pathlib import Path

from hazardcast.analyses.barriers import barriers
from hazardcast.analyses.forecast import forecast
from hazardcast.analyses.load import load
from hazardcast.analyses.profile import profile
from hazardcast.analyses.record import record
from hazardcast.views.result import HazardcastWarning, Result
from kb.common.findings import Place, refuse
from kb.common.output import atomic_write
from kb.common.resources import resource_path
from kb.reading.files.sources import FilePath, read_bytes

READINGS, STORE, REPORT = "readings.xlsx", "example.db", "example-report.xlsx"
RECORD, SCHEDULE = ("history.xlsx", "journal.xlsx", READINGS), "schedule.xlsx"
YEAR_REPORT, JOBS_REPORT = "example-year.xlsx", "example-jobs.xlsx"
BARRIERS_REPORT = "example-barriers.xlsx"
OTHER_REPORTS = (
    f"In the same folder, {YEAR_REPORT} shows the past year's risk, {JOBS_REPORT} assesses the "
    f"jobs planned for December, and {BARRIERS_REPORT} verifies the safety functions."
)


def demo(directory: FilePath = "hazardcast-demo") -> Result:
    """Set up an invented example plant in `directory`, and return its forecast.

    The example's workbooks are copied to the folder and loaded into a knowledge base, with a year
    of readings and journal entries. Four reports are written there: the forecast, the risk profile
    of that year, the assessment of a maintenance schedule, and the verification of the barriers.
    """
    folder = Path(directory)
    example = resource_path("templates/example")
    files = sorted([*example.rglob("*.xlsx"), *example.rglob("*.csv")])
    copies = {folder / file.name: file.read_bytes() for file in files}
    for copy, content in copies.items():
        if copy.exists() and read_bytes(copy) != content:
            refuse(
                Place(str(copy)),
                "this file differs from the example's file of the same name, so it is not "
                "overwritten. Run the demo in a new folder: `hazardcast demo DIR`.",
            )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        refuse(
            Place(str(folder)),
            "the folder cannot be made ({reason}). Give `hazardcast demo` another folder.",
            reason=error.strerror,
        )
    for copy, content in copies.items():
        if not copy.exists():
            with atomic_write(copy) as draft:
                draft.write_bytes(content)
    load(
        folder / STORE,
        *(folder / f.name for f in files if f.parent == example and f.name != READINGS),
    )
    record(folder / STORE, *(folder / name for name in RECORD), by="demo")
    # Each saved report lists its own warnings, so they need not be shown here too.
    with warnings.catch_warnings(action="ignore", category=HazardcastWarning):
        profile(folder / STORE).save(folder / YEAR_REPORT)
        profile(folder / STORE, schedule=folder / SCHEDULE).save(folder / JOBS_REPORT)
        barriers(folder / STORE).save(folder / BARRIERS_REPORT)
    result = forecast(folder / STORE, folder / READINGS)
    result.save(folder / REPORT)
    return result
