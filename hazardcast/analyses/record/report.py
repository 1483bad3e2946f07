"""Reports the readings and journal entries that `record` added or withdrew, or lists them all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from hazardcast.study.context import model_context
from hazardcast.views.report import Line, Report, Table
from hazardcast.views.text import json_rows
from kb.common.findings import Findings
from kb.common.wording import counted, format_value, join_names, quoted
from kb.loading.opening import OpenPlant
from kb.reading.files.sources import Source
from kb.record.export import export_record
from kb.record.outcome import RecordingOutcome
from kb.record.recording import ExportSummary
from kb.sheets.record import JOURNAL, RECORDED_READINGS
from kb.store.record import StoredRow
from kb.store.record_rows import METER_COLUMN, JournalRow, Reading, StoredTimeUnit

COLUMNS = ["id", "kind", "date", "operating_time", "subject", "value", "state"]
DETAIL_COLUMNS = ["ref", "result", "until"]
LABELS = {"id": "Row", "subject": "Factor or unit", "value": "Reading or entry", "until": "Until"}
PREVIEW_ROWS = 12


@dataclass(frozen=True)
class RecordResult:
    """The result of one call of `record`, which stores readings and journal entries.

    `outcome` says what changed. It is None if the call only lists the stored rows. `exports`
    are the sheets that were read through a mapping.
    """

    opened: OpenPlant
    findings: Findings
    files: Sequence[Source]
    outcome: RecordingOutcome | None
    dry_run: bool = False
    exports: Sequence[ExportSummary] = ()


class RecordReport(Report):
    """The report on the readings and journal entries that were just recorded or withdrawn.

    If `record` was given nothing to change, the report lists all the stored rows.
    """

    def __init__(self, result: RecordResult) -> None:
        self.result, opened = result, result.opened
        self.meter = StoredTimeUnit.of(opened.plant.model.settings)
        inputs = [*opened.sources, *result.files]
        self.context = model_context("Record", opened, result.findings, inputs)

    def _table_row(self, stored: StoredRow, state: str) -> tuple[object, ...]:
        """Return one reading or journal entry as a table row, with times in the model's unit."""
        row, scale = stored.row, self.meter.scale
        time = None if row.operating_time is None else row.operating_time / scale
        if isinstance(row, JournalRow):
            return (
                stored.id,
                "entry",
                row.date,
                time,
                row.unit,
                row.what,
                state,
                row.ref,
                row.result,
                _until_text(row.until_date if row.until_time is None else row.until_time / scale),
            )
        value = float(row.value or 0) / scale if row.factor == METER_COLUMN else row.value
        return stored.id, "reading", row.date, time, row.factor, value, state, "", "", ""

    def _changed_rows(self, outcome: RecordingOutcome) -> pd.DataFrame:
        """Return a table of the readings and journal entries that were withdrawn or added."""
        replaced = outcome.supersedes
        rows = [self._table_row(stored, "withdrawn") for stored in outcome.withdrawn]
        for stored in outcome.added:
            state = f"supersedes {replaced[stored.id]}" if stored.id in replaced else "added"
            rows.append(self._table_row(stored, "withdrawn" if stored.withdrawn else state))
        return pd.DataFrame(rows, columns=[*COLUMNS, *DETAIL_COLUMNS])

    def _all_rows(self) -> pd.DataFrame:
        """Return a table of every stored reading and journal entry, in the order of their ids."""
        sheets = export_record(self.result.opened.record())
        readings = sheets[RECORDED_READINGS.name].rename(columns={"factor": "subject"})
        entries = sheets[JOURNAL.name].rename(columns={"unit": "subject", "what": "value"})
        columns = [*COLUMNS, "recorded_at", "recorded_by", "file", *DETAIL_COLUMNS]
        parts = [
            readings.assign(kind="reading", ref="", result="", until="")[columns],
            entries.assign(kind="entry", until=entries["until"].map(_until_text))[columns],
        ]
        return pd.concat(parts).sort_values("id", ignore_index=True).infer_objects()

    @cached_property
    def main(self) -> Table:
        outcome = self.result.outcome
        help = "To withdraw a row, give its number to `hazardcast record --withdraw`."
        frame = self._changed_rows(outcome) if outcome else self._all_rows()
        return Table("rows", "Rows of the record", help, frame, labels=LABELS)

    def summary(self) -> list[Line]:
        outcome, name = self.result.outcome, self.result.opened.name
        if outcome is None:
            frame = self.main.frame
            kinds = frame.loc[frame["state"] == "in force", "kind"].tolist()
            in_force = _describe_counts(kinds.count("reading"), kinds.count("entry")) or "nothing"
            others = counted(len(frame) - len(kinds), "row")
            return [Line(f"{name} has {in_force} in force. Superseded or withdrawn: {others}.")]
        readings = sum(isinstance(stored.row, Reading) for stored in outcome.added)
        added = _describe_counts(readings, len(outcome.added) - readings)
        sentences = [f"Recorded {added} in {name}." if added else f"Nothing was added to {name}."]
        if self.result.dry_run:
            sentences = [f"Dry run: nothing was stored. It would add {added or 'nothing'}."]
        counts = {
            "Superseded, and kept": len(outcome.supersedes),
            "Withdrawn, and kept": len(outcome.withdrawn),
            "Already in the record": outcome.repeated,
        }
        sentences += [
            f"{label}: {counted(count, 'row')}." for label, count in counts.items() if count
        ]
        sentences += [
            f"The mapping {quoted(export.mapping)} read {counted(export.rows, 'row')} of "
            f"{export.file}, and left out {export.skipped:,} of them."
            for export in self.result.exports
        ]
        return [Line(" ".join(sentences))]

    def json_document(self) -> dict[str, Any]:
        outcome = self.result.outcome or RecordingOutcome()
        return {
            "added": len(outcome.added),
            "superseded": len(outcome.supersedes),
            "withdrawn": len(outcome.withdrawn),
            "repeated": outcome.repeated,
            "exports": [export._asdict() for export in self.result.exports],
            "rows": json_rows(self.main.frame),
        }

    def preview(self) -> list[Table]:
        frame, title = self.main.frame, self.main.title
        if len(frame) > PREVIEW_ROWS:
            title = f"The last {PREVIEW_ROWS} rows (-o FILE.xlsx has all)"
        frame = frame.tail(PREVIEW_ROWS)
        columns = COLUMNS + [name for name in DETAIL_COLUMNS if frame[name].any()]
        return [replace(self.main, title=title, frame=frame[columns])] if len(frame) else []


def _until_text(until: str | float | None) -> str:
    """Return the end of an outage, which is a date or an operating time, as text."""
    return "" if pd.isna(until) else format_value(until)


def _describe_counts(readings: int, entries: int) -> str:
    """Return text such as "3 readings and 1 journal entry". A count of 0 is left out."""
    amounts = [counted(readings, "reading"), counted(entries, "journal entry", "journal entries")]
    return join_names(
        [text for text, count in zip(amounts, (readings, entries), strict=True) if count]
    )
