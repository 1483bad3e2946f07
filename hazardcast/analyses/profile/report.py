"""The risk profile's report: which sentences and tables go into each output format."""

from dataclasses import replace
from functools import cached_property
from pathlib import PurePath
from typing import Any

from hazardcast.analyses.profile import summary, tables
from hazardcast.analyses.profile.result import ProfileResult
from hazardcast.study.context import ROWS_ARE_HISTORY, ROWS_ARE_INDEPENDENT, study_context
from hazardcast.views.report import Line, Report, Table
from hazardcast.views.text import json_rows
from kb.common.wording import counted, format_number


class ProfileReport(Report):
    """The report of a risk profile, for the terminal, a workbook, a CSV file or JSON."""

    def __init__(self, result: ProfileResult) -> None:
        self.result, settings = result, result.study.model.settings
        context = study_context("Risk profile", result.study)
        facts = {name: fact for name, fact in context.facts.items() if name != "interval"}
        facts["operating time"] = (
            f"{format_number(result.begin)} to {format_number(result.end)} {settings.time_unit}"
        )
        if schedule := result.schedule:
            self.signatories = ("Planned by", "Checked by", "Approved by")
            facts["schedule"] = (
                f"{PurePath(schedule.file).name}, {counted(len(schedule.jobs), 'job')}"
            )
        json_fields: dict[str, Any] = {
            "from": result.begin,
            "to": result.end,
            "outage_limit": settings.effective_outage_limit,
        }
        if schedule:
            accidents = result.study.forecaster.accidents
            json_fields["over_target"] = [accidents[index].id for index in result.over_target]
        if result.timeline.facts.readings.file:
            is_history = not result.timeline.history.are_independent
            facts["rows"] = ROWS_ARE_HISTORY if is_history else ROWS_ARE_INDEPENDENT
            json_fields["rows_are"] = "history" if is_history else "independent"
        elif result.timeline.is_recorded:
            facts["readings"] = "those in the record"
        self.context = replace(
            context, facts=facts, json_fields={**context.json_fields, **json_fields}
        )

    @cached_property
    def main(self) -> Table:
        return tables.points(self.result)

    def summary(self) -> list[Line]:
        return summary.summary_lines(self.result)

    def json_document(self) -> dict[str, Any]:
        others = (tables.totals, tables.worst_periods, tables.jobs, tables.overlaps)
        shown = [self.main, *(make(self.result) for make in others)]
        return {table.key: json_rows(table.frame) for table in shown}

    def tables(self) -> list[Table]:
        result = self.result
        jobs = tables.jobs(result)
        if result.verdicts:
            jobs = replace(jobs, chart=tables.job_picture(result))
        return [
            jobs,
            tables.overlaps(result),
            tables.risk_over_time(result),
            tables.worst_periods(result),
            tables.totals(result),
            self.main,
        ]

    def preview(self) -> list[Table]:
        totals, jobs = tables.totals(self.result), tables.jobs(self.result)
        frame = jobs.frame.assign(share=jobs.frame["added"] / jobs.frame["outage_limit"])
        frame = frame.sort_values(["verdict", "share"], ascending=[True, False])
        # Each job keeps only the row of the accident that matters most.
        frame = frame.drop_duplicates("job")
        start = "date" if frame["date"].notna().all() else "operating_time"
        return [
            replace(
                totals,
                frame=totals.frame[["accident", "cumulative", "baseline", "times", "peak_level"]],
            ),
            replace(jobs, frame=frame[["job", "accident", start, "added", "allowed", "verdict"]]),
        ]
