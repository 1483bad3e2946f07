"""Finds the Schedule sheet in a file, and converts its rows to maintenance jobs."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from engine.model.plant_model import Model
from engine.profile.timeline import Job
from kb.common.findings import Finding, Findings, Place, Warn, refuse
from kb.common.names import normalise_name
from kb.common.wording import counted, join_names, quoted
from kb.reading.cells import dates
from kb.reading.cells.id_lookup import outage_index
from kb.reading.cells.numbers import CellError, Notation
from kb.reading.files.sources import Input, Source, open_input
from kb.reading.knowledge.recognition import (
    absent_columns,
    holds_no_input,
    is_known_header,
    named_sheet,
)
from kb.reading.knowledge.sheet_rows import table_rows
from kb.reading.mapping.definition import ExportMapping
from kb.reading.mapping.recognition import through_mapping
from kb.reading.mapping.schedule import translate_schedule
from kb.reading.schedule.job_effects import check_job_effects, has_effects, read_sets
from kb.reading.schedule.timing import MOMENT_COLUMNS, ScheduleHorizon, TimingReader
from kb.reading.situations.service import find_units
from kb.reading.tables.date_columns import DateReader
from kb.reading.tables.questions import OFFER_OF_A_MAPPING
from kb.reading.tables.table import HeadedGrid, find_table, sheet_matcher
from kb.sheets.rows import Row
from kb.sheets.schedule import SCHEDULE

__all__ = ["Schedule", "ScheduleHorizon", "read_schedule"]


@dataclass(frozen=True)
class Schedule:
    """The maintenance jobs that were read from a file.

    `rows` has the sheet row of each job, in the same order, so that messages can point to cells.
    `warnings` are those that reading the file gave.
    """

    file: str
    jobs: tuple[Job, ...]
    rows: tuple[Row, ...]
    warnings: tuple[Finding, ...]


def read_schedule(
    source: Source,
    model: Model,
    horizon: ScheduleHorizon,
    findings: Findings,
    mappings: Sequence[ExportMapping] = (),
) -> Schedule:
    """Read the maintenance jobs in a file. All errors in the sheet are raised together."""
    earlier_warnings = len(findings.warnings)
    translate = partial(translate_schedule, present=horizon.clock.present)
    source = through_mapping(source, "schedule", translate, mappings, model, findings)
    table = _find_schedule_table(open_input(source))
    columns = [
        table.cells(position)
        for position, (column, _) in table.known_columns.items()
        if column.numeric
    ]
    numbers = [[cell for cell in column if not dates.is_date(cell)] for column in columns]
    notation = Notation(table.grid.delimiter, [*numbers])
    rows = table_rows(SCHEDULE, table, notation, findings)
    date_positions = [
        position
        for position, (column, _) in table.known_columns.items()
        if column.name in MOMENT_COLUMNS
    ]
    readers = DateReader.of_columns(table, date_positions, findings)
    timing = TimingReader(model.settings.time_unit, horizon, table, notation, readers)
    jobs, job_rows = _read_jobs(rows, model, timing, findings)
    if not jobs and not findings.errors:
        findings.error(
            table.grid.place,
            "the schedule has no jobs that last any time. Put a job in each row under the header.",
        )
    findings.raise_errors()
    return Schedule(
        table.grid.file,
        tuple(_with_distinct_ids(jobs, job_rows)),
        tuple(job_rows),
        tuple(findings.warnings[earlier_warnings:]),
    )


def _find_schedule_table(source: Input) -> HeadedGrid:
    """Find the table of maintenance jobs in a file. Refuse a file with none, or with several."""
    grids = [grid for grid in source.grids(is_known_header) if not holds_no_input(grid)]
    named = [grid for grid in grids if named_sheet(grid) is SCHEDULE]
    others = [grid for grid in grids if named_sheet(grid) is None]
    tables = [t for grid in named or others if (t := find_table(grid, sheet_matcher(SCHEDULE)))]
    if not tables:
        refuse(
            Place(source.name),
            "the file has no schedule. Put the jobs under a header row with job, duration and "
            "start, as in the file that `hazardcast template schedule` writes. {offer}",
            offer=OFFER_OF_A_MAPPING,
        )
    complete = [table for table in tables if not absent_columns(SCHEDULE, table)]
    if not complete:
        table = max(tables, key=lambda table: len(table.names))
        refuse(
            table.grid.row_place(table.header_row),
            "the Schedule sheet needs a column for {columns}. Add it to the header row. {offer}",
            offer=OFFER_OF_A_MAPPING,
            columns=join_names(absent_columns(SCHEDULE, table)),
        )
    if len(complete) > 1:
        refuse(
            complete[1].grid.place,
            "sheet {sheet} holds jobs too. Choose the sheet to use, and rename it to Schedule.",
            sheet=complete[0].grid.sheet,
        )
    return complete[0]


def _read_jobs(
    rows: list[Row], model: Model, reader: TimingReader, findings: Findings
) -> tuple[list[Job], list[Row]]:
    """Return the jobs and their rows. Skip milestones, and report the errors in other rows."""
    outages = outage_index(model)
    effects: dict[str, Callable[[Any, Warn], Any]] = {
        "out_of_service": lambda names, _: tuple(find_units(names, outages)),
        "sets": partial(read_sets, model, reader.notation),
    }
    jobs, job_rows, milestones, cut_short = [], [], [], []
    for row in rows:
        for key, read in effects.items():
            if key in row.values:
                try:
                    row.values[key] = read(row[key], partial(findings.warn, row.place(key)))
                except CellError as error:
                    row.reject(key, findings, error.template, **error.values)
        timing = reader.read(row, findings)
        if timing and timing.is_cut_short:
            cut_short.append(row)
        if timing and not timing.duration:
            milestones.append(row)
            continue
        check_job_effects(row, model, findings)
        if timing and (window := reader.window(row, timing, findings)) and not row.rejected:
            levels, switches = row.get("sets", ({}, {}))
            job = Job(
                row["job"],
                timing.duration,
                timing.start,
                *window,
                out_of_service=row.get("out_of_service", ()),
                levels=levels,
                switches=switches,
                then=row.get("then", ""),
            )
            jobs.append(job)
            job_rows.append(row)
    _warn_of_milestones(milestones, findings)
    if cut_short:
        findings.warn(
            cut_short[0].place("duration"),
            "the duration is longer than the time from start to finish in {rows}. The finish is "
            "used. That is right if the duration counts working days. If not, correct the finish.",
            rows=_row_list(cut_short),
        )
    return jobs, job_rows


def _row_list(rows: list[Row]) -> str:
    """Return the places of rows as text, such as "row 3 and row 7"."""
    return join_names([row.place().position for row in rows])


def _warn_of_milestones(rows: list[Row], findings: Findings) -> None:
    """Count the skipped milestones in one notice, and warn of each that would change the plant."""
    if rows:
        findings.warn(
            rows[0].place("job"),
            "a row that lasts no time is a milestone, and is not a job. Skipped {count}: {rows}.",
            count=counted(len(rows), "milestone"),
            rows=_row_list(rows),
        )
    for row in filter(has_effects, rows):
        findings.warn(
            row.place("job"),
            '{job} lasts no operating time, so its cells under "out of service", "sets" and "then" '
            "have no effect. If it is a real job, give it a start and a later finish.",
            job=quoted(row["job"]),
        )


def _with_distinct_ids(jobs: list[Job], rows: list[Row]) -> Iterator[Job]:
    """Yield the jobs, with the row added to each name that repeats, as in "Inspect (row 4)"."""
    counts = Counter(normalise_name(job.id) for job in jobs)
    for job, row in zip(jobs, rows, strict=True):
        name = job.id
        if counts[normalise_name(name)] > 1:
            while normalise_name(name) in counts:
                name += f" ({row.place().position})"
        yield replace(job, id=name)
