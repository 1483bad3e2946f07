"""The `record` function adds readings and journal entries to a knowledge base.

Either all the rows are stored, or none are. `kb.record` does the work, and `report.py` describes
the outcome.
"""

from collections.abc import Sequence
from pathlib import Path

from hazardcast.analyses.record.report import RecordReport, RecordResult
from hazardcast.study.options import names_option
from hazardcast.views.result import Result
from kb.common.findings import Findings, Place, refuse
from kb.common.wording import quoted
from kb.loading.opening import open_inputs, open_plant
from kb.reading.files.sources import FilePath, Source
from kb.reading.situations.inputs import option_place
from kb.record.adding import Withdrawal
from kb.record.recording import FileContents, read_files, record_into
from kb.store.database import is_database, utc_now
from kb.store.record_rows import Provenance, user_name


def record(
    kb: FilePath,
    *files: Source,
    withdraw: Sequence[int | str] | int | str | None = None,
    by: str | None = None,
    dry_run: bool = False,
) -> Result:
    """Add readings and journal entries to a knowledge base. This creates no new model revision.

    A row that has the same key as an earlier row, such as the same moment and factor, supersedes
    that row. `withdraw` cancels rows by their ids. Superseded and withdrawn rows stay stored, but
    no longer count.

    A file that fits a saved mapping is read through it. An export of work orders also updates the
    orders that are already recorded, and withdraws those that were cancelled.

    `by` names the author, and is the login name by default. `dry_run` reports what would be added,
    and stores nothing. With no `files` and no `withdraw`, the stored rows are listed.
    """
    path, author = Path(kb), by or user_name()
    if not is_database(path):
        refuse(
            Place(str(path)),
            "this is not a knowledge base. Make one first with `hazardcast load`.",
        )
    ids = names_option(withdraw)  # type: ignore[arg-type]
    bad_ids = [number for number in ids if not (number.isdecimal() and len(number) < 18)]
    if bad_ids:
        refuse(
            option_place("withdraw"),
            "{id} is not a row's id. Give the row's number, as `hazardcast record` lists it.",
            id=quoted(bad_ids[0]),
        )
    opened = open_plant(path)
    model, findings, outcome = opened.plant.model, Findings(), None
    contents = FileContents()
    if files or ids:
        contents = read_files(open_inputs(files), author, model, opened.plant.mappings, findings)
        withdrawal = Withdrawal([int(number) for number in ids], Provenance(utc_now(), author))
        outcome = record_into(path, model, contents, withdrawal, findings, dry_run=dry_run)
    return Result(
        RecordReport(RecordResult(opened, findings, files, outcome, dry_run, contents.exports))
    )
