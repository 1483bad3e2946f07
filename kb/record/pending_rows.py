"""Validates the rows of a Journal or Recorded readings sheet, and prepares them to be stored.

Each valid row becomes a `PendingRow`, which `adding.py` can add to the knowledge base.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from engine.model.plant_model import Model
from engine.state.transitions import MAINTENANCE, TESTS
from kb.common.findings import Findings, PendingWarnings
from kb.common.names import IdIndex, normalise_header
from kb.common.wording import quoted
from kb.reading.cells import values
from kb.reading.cells.id_lookup import find_unit_or_gate, outage_index
from kb.reading.cells.numbers import (
    CellError,
    Notation,
    Quantity,
    in_unit,
    parse_quantity,
    plain_number,
)
from kb.reading.files.sources import Input
from kb.reading.tables.questions import OFFER_OF_A_MAPPING
from kb.sheets.declaration import Sheet
from kb.sheets.record import JOURNAL, RESULT
from kb.sheets.rows import Row
from kb.store.database import utc_now
from kb.store.record_rows import (
    ENDS_TOO_SOON,
    METER_COLUMN,
    OUTAGES_COLUMN,
    ExportInfo,
    JournalRow,
    PendingRow,
    Provenance,
    Reading,
    StoredMoment,
    StoredTimeUnit,
    date_and_instant,
)
from kb.store.tables import file_name


def provenance_of(source: Input, by: str) -> Provenance:
    """Return the details to store with a file's rows: the date, the user, and the file's identity.

    `by` is the name of the user who is recording the file now.
    """
    return Provenance(utc_now(), by, file_name(source.name), source.checksum)


def pending_from_sheets(
    sheets: Sequence[tuple[Sheet, list[Row]]], source: Provenance, model: Model, findings: Findings
) -> Iterator[PendingRow]:
    """Yield the valid rows of Journal and Recorded readings sheets, ready to be stored."""
    reader = _RowReader(model, findings)
    for sheet, rows in sheets:
        if sheet is JOURNAL:
            yield from reader.entries(rows, source)
        else:
            yield from reader.readings(rows, source)


def _export_info(row: Row) -> ExportInfo | None:
    """Return an exported row's old id, and who recorded or withdrew it. Other rows give None."""
    if not (row.get("id", "").isdecimal() and row["recorded_at"]):
        return None
    source = Provenance(*(row.get(key, "") for key in Provenance._fields))
    withdrawal = Provenance(row["withdrawn_at"], row.get("withdrawn_by", ""))
    return ExportInfo(int(row["id"]), source, withdrawal if row["withdrawn_at"] else None)


@dataclass(frozen=True)
class _RowReader:
    """A reader that checks the rows of a Journal or Recorded readings sheet, and converts them."""

    model: Model
    findings: Findings

    def _time(self, row: Row, key: str) -> float | None:
        """Return the operating time in a row's column `key`, in the knowledge base's time unit.

        Return None if the cell is blank or invalid.
        """
        time, settings = row[key], self.model.settings
        try:
            if isinstance(time, Quantity):
                time = values.check_bounds(
                    in_unit(time, "time", settings.time_unit), JOURNAL.headers["operatingtime"]
                )
        except CellError as error:
            row.reject(key, self.findings, error.template, **error.values)
            return None
        return None if time is None else StoredTimeUnit.of(settings).to_stored(time)

    def _moment(self, row: Row) -> StoredMoment:
        """Return a row's date as text and in Unix seconds, and its operating time.

        Reject a row that has neither a date nor an operating time.
        """
        date, instant = date_and_instant(row["date"], self.model.settings.time_zone)
        time = self._time(row, "operating_time")
        if (
            date is None
            and time is None
            and row.rejected.isdisjoint(("date", "time", "operating_time"))
        ):
            key = "date" if "date" in (row.origin.column_letters or ()) else "operating_time"
            row.reject(
                key, self.findings, "the row has no date and no operating time. Give one of them."
            )
        return date, instant, time

    def _result(self, row: Row) -> str:
        """Return a journal row's test result: "pass", "fail", or an empty string if it has none.

        Only a test has a result. A renewal or a return to service that says "fail" is rejected, and
        any other result of a row that is not a test is ignored.
        """
        if not row["result"]:
            return ""
        if row["what"] not in TESTS:
            is_failure = RESULT.spellings.get(normalise_header(row["result"])) == "fail"
            if is_failure and row["what"] in ("renewed", "back"):
                template = 'only a test has a result. Clear this cell, or add a "failed" entry.'
                row.reject("result", self.findings, template)
            return ""
        if values.has_no_value(row["result"]):
            template = (
                "this result may mean that no test was made. Write pass or fail, or delete the row."
            )
            row.reject("result", self.findings, template)
            return ""
        try:
            return str(values.parse(row["result"], RESULT, Notation(), PendingWarnings().warn))
        except CellError as error:
            row.reject(
                "result", self.findings, "{why} {offer}", why=str(error), offer=OFFER_OF_A_MAPPING
            )
            return ""

    def _until(self, row: Row, result: str) -> StoredMoment:
        """Return the end of a journal row's outage, as a date or as an operating time.

        Reject an "until" cell unless the row is an outage, a failure or a failed test.
        """
        is_outage = row["what"] not in (*MAINTENANCE, "back") or result == "fail"
        if row["until"] is not None and not is_outage:
            template = (
                'only an "out" or "failed" entry can have an "until". Clear this cell, or add '
                "such an entry."
            )
            row.reject("until", self.findings, template)
        if isinstance(row["until"], datetime):
            return *date_and_instant(row["until"], self.model.settings.time_zone), None
        return None, None, self._time(row, "until")

    def _unit(self, row: Row, outages: IdIndex) -> str | None:
        """Return the id of the event, group or gate in a journal row. Reject an unknown name."""
        try:
            return find_unit_or_gate(row["unit"], outages) if row["unit"] else None
        except CellError as error:
            row.reject("unit", self.findings, error.template, **error.values)
            return None

    def entries(self, rows: Sequence[Row], source: Provenance) -> Iterator[PendingRow]:
        """Yield the valid rows of a Journal sheet, ready to record. Report the invalid rows."""
        outages, gates = outage_index(self.model), self.model.gates.keys() - self.model.units.keys()
        for row in rows:
            result = self._result(row)
            start, until, export = self._moment(row), self._until(row, result), _export_info(row)
            # An export may name units that the model no longer has. Their entries are still kept.
            unit = row["unit"] if export else self._unit(row, outages)
            if row["what"] in MAINTENANCE and unit in gates:
                row.reject(
                    "unit",
                    self.findings,
                    "{name} is a gate, which can only be out or back. To record a test or a "
                    "renewal, put the id of an event or a group in this cell.",
                    name=quoted(row["unit"]),
                )
            if _ends_too_soon(start, until):
                row.reject("until", self.findings, ENDS_TOO_SOON)
            if unit and not row.rejected:
                by_and_note = row.get("by", ""), row.get("note", "")
                details = row.get("ref", ""), result, row.get("mapping", "") if export else ""
                entry = JournalRow(*start, unit, row["what"], *until, *by_and_note, *details)
                yield PendingRow(entry, source, row.place("what"), export, row.place("until"))

    def readings(self, rows: Sequence[Row], source: Provenance) -> Iterator[PendingRow]:
        """Yield the valid rows of a sheet of exported readings. Report the invalid rows."""
        for row in rows:
            date, instant, time = self._moment(row)
            factor, unit = row.get("factor", ""), row.get("unit", "")
            value = self._value(row)
            if value is None and factor == OUTAGES_COLUMN:
                value = ""
            if factor == METER_COLUMN:
                row.values["value"] = Quantity(value, unit) if isinstance(value, float) else None
                value, unit = self._time(row, "value"), ""
                if value is None and not row.rejected:
                    row.reject(
                        "value",
                        self.findings,
                        "the operating time is not a number. Enter a number.",
                    )
            if not row.rejected:
                reading = Reading(date, instant, None if date else time, factor, value, unit)
                yield PendingRow(reading, source, row.place("value"), _export_info(row))

    def _value(self, row: Row) -> float | str | None:
        """Return an exported reading's value as a number or text, or None if blank or invalid."""
        cell = row["value"]
        try:
            if cell is None or isinstance(cell, float):
                return cell
            if isinstance(cell, str):  # Text is not converted, because a level may be called "1".
                return plain_number(cell) if row["factor"] == METER_COLUMN else values.text(cell)
            return parse_quantity(cell, Notation()).value
        except CellError as error:
            row.reject("value", self.findings, error.template, **error.values)
            return None


def _ends_too_soon(start: StoredMoment, end: StoredMoment) -> bool:
    """Return whether `end` is before `start`, either by date or by operating time."""
    pairs = zip(start[1:], end[1:], strict=True)
    return any(first is not None and last is not None and last < first for first, last in pairs)
