"""Finds the rows that a file gave when it was last recorded, but does not give through its mapping.

A user who corrects a mapping records the same export again. The rows of the wrong reading must
then be withdrawn, because they may have other dates or units, and so are not superseded.
"""

from collections.abc import Iterable

from kb.store.record import RecordTables, StoredRow
from kb.store.record_rows import JournalRow, Reading


def _identity(row: Reading | JournalRow) -> tuple[object, ...]:
    """Return what must be unchanged for a stored row to stay.

    A reading's value is included, because a missing reading would not supersede it.
    """
    return (row.key, row.content) if isinstance(row, Reading) else row.key


def misread_rows(
    tables: RecordTables, checksum: str, rows: Iterable[Reading | JournalRow]
) -> list[StoredRow]:
    """Return the rows that are stored from the file with this `checksum`, but are not in `rows`.

    Mapped orders with a ref are left to `kb.record.work_orders`. So are failed tests that have an
    end, because a file may have ended another file's test.
    """
    if checksum not in tables.checksums().values():
        return []
    wanted = set(map(_identity, rows))

    def is_judged_elsewhere(row: Reading | JournalRow) -> bool:
        if not (isinstance(row, JournalRow) and row.mapping):
            return False
        return bool(row.ref or (row.result == "fail" and row.until_date))

    return [
        stored
        for stored in tables.rows_from_file(checksum)
        if not (stored.withdrawn or is_judged_elsewhere(stored.row))
        if _identity(stored.row) not in wanted
    ]
