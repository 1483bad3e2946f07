"""`demo`: the example plant, from its workbooks to a report."""

from pathlib import Path

from hazardcast.analyses.forecast import forecast
from hazardcast.analyses.load import load
from hazardcast.result import Result
from kb.findings import Place, refuse
from kb.reading.files import FilePath, read_bytes
from kb.resources import resource
from kb.writing.output import replacing

READINGS, STORE, REPORT = "readings.xlsx", "example.db", "example-report.xlsx"


def demo(directory: FilePath = "hazardcast-demo") -> Result:
    """Copy the invented example plant to a folder, load it, forecast, and write the report."""
    folder = Path(directory)
    copies = {
        folder / f.name: f.read_bytes()
        for f in sorted(resource("templates/example").glob("*.xlsx"))
    }
    for copy, content in copies.items():
        if copy.exists() and read_bytes(copy) != content:
            refuse(
                Place(str(copy)), "it differs from the example's, so is kept. Name a new folder."
            )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as fault:
        refuse(
            Place(str(folder)),
            "the folder cannot be made ({reason}). Name another.",
            reason=fault.strerror,
        )
    for copy, content in copies.items():
        if not copy.exists():
            with replacing(copy) as draft:
                draft.write_bytes(content)
    load(folder / STORE, *(copy for copy in copies if copy.name != READINGS))
    result = forecast(folder / STORE, folder / READINGS)
    result.save(folder / REPORT)
    return result
