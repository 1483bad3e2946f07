"""Translates a planner's export into Hazardcast's own Schedule sheet."""

import itertools
import re

from engine.state.clock import instant
from kb.common.wording import id_and_name, join_names
from kb.reading.cells import values
from kb.reading.cells.values import shown_text
from kb.reading.files.grid import BLANK, Cell
from kb.reading.mapping.export import BY_MAPPING, MappedExport, TranslatedGrid
from kb.reading.mapping.export_dates import ExportDates, end_of
from kb.sheets.mapping import KEEP, SKIP
from kb.sheets.schedule import SCHEDULE

_DATES = ("start", "finish", "earliest", "latest")
_OUTLINE = re.compile(r"\d{1,6}(\.\d+)*")
_ZERO = re.compile(r"0+([.,]0*)?(\s*[^\W\d].*)?")
_IS_SUMMARY = "with the summary of other rows"
_HAS_NO_EFFECT = "with no effect on any unit of the model"
_HEADER = ("job", *_DATES, "duration", "out of service", "sets", "then", "after")


def translate_schedule(export: MappedExport, present: float) -> TranslatedGrid:
    """Return the jobs of an export as a Schedule sheet, in which each job keeps its row number.

    `present` is the present date in Unix seconds.
    """
    mapping, header_row = export.mapping, export.table.header_row
    jobs = {row: job for row, job in export.read_rows(_JobReader(export, present).read) if job}
    export.report()
    if not jobs and not export.findings.errors:
        export.findings.error(export.grid.place, _NO_JOBS, notice=export.notice())
    export.findings.raise_errors()
    # The order of the jobs is already settled if each of them has a start.
    is_ordered = all(job["start"] for job in jobs.values())
    columns = {
        name: mapping.columns_of(name)[0]
        for name in _HEADER
        if mapping.columns_of(name) and not (name == "after" and is_ordered)
    }
    rows: list[list[Cell]] = [[] for _ in export.grid.rows]
    rows[header_row] = [f"{n} ({c.unit})" if c.unit else n for n, c in columns.items()]
    for row, job in jobs.items():
        rows[row] = [job[name] for name in columns]
    positions = [export.positions[column.key] for column in columns.values()]
    origins = [(row, positions) for row in range(len(rows))]
    grid = export.grid
    return TranslatedGrid(
        grid.file, SCHEDULE.name, rows, grid.delimiter, source=grid, origins=origins
    )


class _JobReader:
    """A reader that turns one row of an export into the cells of a job, by column name."""

    def __init__(self, export: MappedExport, present: float) -> None:
        self.present = present
        self.export, self.mapping, self.dates = export, export.mapping, ExportDates(export)
        self.first_subtasks = self._find_subtasks()

    def _find_subtasks(self) -> dict[int, int]:
        """Map each row to the next row, if that is one level deeper in the outline.

        The outline is given by levels (1, 2, 2) or by numbers (1, 1.1, 1.2).
        """
        rows = self.export.table.row_numbers
        texts = {row: self.export.joined_text(row, "outline level", "") for row in rows}
        texts = {row: text for row, text in texts.items() if _OUTLINE.fullmatch(text)}
        has_numbers = any("." in text for text in texts.values())
        depths = {row: text.count(".") if has_numbers else int(text) for row, text in texts.items()}
        pairs = itertools.pairwise(depths)
        return {row: below for row, below in pairs if depths[below] == depths[row] + 1}

    def _starts_within(self, subtask: int, row: int) -> bool:
        """Return whether a subtask starts on one of a row's days, or its dates do not show that.

        If it does not, the export is sorted or filtered, and the row is a job of its own.
        """
        start, finish = self._date(row, "start")[:10], self._date(row, "finish")[:10]
        day = self._date(subtask, "start")[:10]
        return not (start and finish and day) or start <= day <= finish

    def _left_out(self, reason: str) -> dict[str, Cell]:
        self.export.skipped[reason] += 1
        return {}

    def read(self, row: int) -> dict[str, Cell]:
        """Return the cells of the job in a row, or no cells if the row is not a job."""
        export, mapping = self.export, self.mapping
        if any(export.listed_meaning(row, column) == SKIP for column in mapping.used_columns):
            return self._left_out(BY_MAPPING)
        columns = mapping.columns_of("out of service")
        units = list(
            dict.fromkeys(unit for column in columns for unit in export.units(row, column))
        )
        sets = "".join(self._sets(row))
        subtask = self.first_subtasks.get(row)
        if not (units or sets):
            return self._left_out(_IS_SUMMARY if subtask else _HAS_NO_EFFECT)
        effects = join_names([*units, sets] if sets else units)
        if subtask and self._starts_within(subtask, row):
            export.findings.warn(export.grid.row_place(row), _SUMMARY, effects=effects)
            return self._left_out(_IS_SUMMARY)
        export.meanings(row, "filter")  # This refuses a value that the mapping has not seen.
        status = "".join(export.meanings(row, "status"))
        if status in ("done", "cancelled"):
            return self._left_out("for work that is done or cancelled")
        finish, zone = self.dates.first(row, "finish"), export.model.settings.time_zone
        if status == "open" and finish and instant(end_of(finish), zone) < self.present:
            export.findings.warn(export.place(row, finish.column), _OVERRUNS, effects=effects)
        number, name = (export.joined_text(row, field, "") for field in ("job", "name"))
        job: dict[str, Cell] = {field: self._date(row, field) for field in _DATES}
        duration = self._duration(row, has_finish=bool(job["finish"] and job["start"]))
        if _ZERO.fullmatch(shown_text(duration)) and not job["finish"]:
            export.findings.warn(export.grid.row_place(row), _MILESTONE, effects=effects)
            return self._left_out("with a milestone")
        return job | {
            "job": id_and_name(number or name, name),
            "duration": duration,
            "out of service": "; ".join(units),
            "sets": sets,
            "then": "".join(self._then(row)),
            "after": export.joined_text(row, "after", ""),
        }

    def _sets(self, row: int) -> list[str]:
        columns = self.mapping.columns_of("sets")
        texts = [self.export.listed_meaning(row, c) or self.export.text(row, c) for c in columns]
        return [text for text in texts if text != KEEP and not values.has_no_value(text)]

    def _then(self, row: int) -> list[str]:
        columns = self.mapping.columns_of("then")
        filled = (
            column for column in columns if not values.is_blank(self.export.cell(row, column))
        )
        return [means for column in filled if (means := self.export.meaning(row, column)) != KEEP]

    def _date(self, row: int, name: str) -> str:
        """Return a row's date as ISO text. A date alone stays so, unless it has a time zone."""
        if not (found := self.dates.first(row, name)):
            return BLANK
        if found.is_whole_day and not found.date.tzinfo:
            return found.date.date().isoformat()
        return (end_of(found) if name == "finish" else found.date).isoformat(" ")

    def _duration(self, row: int, *, has_finish: bool) -> Cell:
        """Return a row's duration if it is needed, or shows a milestone. A number needs a unit."""
        for column in self.mapping.columns_of("duration"):
            cell = self.export.cell(row, column)
            is_zero = _ZERO.fullmatch(shown_text(cell))
            if has_finish and not is_zero:
                return BLANK
            if not (column.unit or is_zero) and re.fullmatch(r"[\d.,]+\??", shown_text(cell)):
                self.export.refuse(row, column, _NO_UNIT, mapping=self.export.name)
            return cell
        return BLANK


_NO_JOBS = "no row of this export is a job on a unit of the model: {notice}"
_SUMMARY = (
    "this row names {effects}, but is a summary of the rows below it, and so is not assessed as a "
    "job. If that applies for the summary's whole time, add a task that says so."
)
_MILESTONE = (
    "this row names {effects}, but lasts no time, and so is not assessed as a job. If it is work, "
    "give it a duration."
)
_OVERRUNS = (
    "this job is still open, but its finish has passed. So its effect on {effects} is not counted "
    "in the verdicts of later jobs, which may be too favourable. Give it a new finish, or record "
    "its outage in the journal."
)
_NO_UNIT = (
    'this duration has no unit. Give its column a "unit", such as days, in the mapping {mapping}.'
)
