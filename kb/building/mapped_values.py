"""Checks the Mapped values sheet: each meaning must suit its column's field, and the model."""

from collections.abc import Sequence
from dataclasses import replace

from engine.model.plant_model import Model
from kb.common.findings import Findings, PendingWarnings
from kb.common.names import normalise_header, normalise_name
from kb.common.wording import counted, join_names, quoted
from kb.reading.cells import values
from kb.reading.cells.id_lookup import (
    factor_index,
    find_unit_or_gate,
    outage_index,
    switch_index,
    unknown_factor_error,
)
from kb.reading.cells.numbers import CellError, Notation
from kb.reading.mapping.definition import LOG_SIGNALS, MappedColumn
from kb.reading.schedule.job_effects import read_sets
from kb.reading.situations.readings import ReadingParser
from kb.reading.situations.service import parse_switch_state
from kb.sheets.mapping import BLANK_VALUE
from kb.sheets.rows import Row


class ValueChecker:
    """A checker of the meanings that mappings give to values, for one model."""

    def __init__(self, model: Model, findings: Findings) -> None:
        self.model, self.findings, self.outages = model, findings, outage_index(model)
        self.factors, self.switches = factor_index(model), switch_index(model)

    def with_meanings(self, column: MappedColumn, rows: Sequence[Row]) -> MappedColumn:
        """Return the column with the meanings in `rows`, and warn of values that still need one."""
        meanings = {}
        for row in rows if column.field.meanings else ():
            try:
                if row["means"]:
                    meanings[normalise_name(row["value"])] = self._meaning(column, row["means"])
            except CellError as error:
                self.findings.error(row.place("means"), error.template, **error.values)
        column = replace(column, meanings=meanings)
        blanks = (row for row in rows if not row["means"] and column.field.kind == "word")
        undecided = [
            row for row in blanks if not column.meaning_of(row["value"].replace(BLANK_VALUE, ""))
        ]
        if undecided:
            self.findings.warn(
                undecided[0].place("means"),
                "the column {column} has {count} with no meaning yet: {values}. A row of an export "
                "that needs one of them will be refused.",
                column=quoted(column.name),
                count=counted(len(undecided), "value"),
                values=join_names([quoted(row["value"]) for row in undecided], limit=5),
            )
        return column

    def _meaning(self, column: MappedColumn, text: str) -> str:
        """Return the standard form of what a user typed under `means`, or raise `CellError`."""
        field, warn = column.field, PendingWarnings().warn
        for word in field.meanings:
            if normalise_header(word).replace(",", "") == normalise_header(text).replace(",", ""):
                return word
        if field.kind == "word":
            raise CellError(
                "{text} is not a meaning of the field {field}. Use {choices}.",
                text=quoted(text),
                field=quoted(field.name),
                choices=join_names([quoted(word) for word in field.meanings], "or", 13),
            )
        if field.name in ("unit", "out of service"):
            names = values.list_items(text)
            return "; ".join(find_unit_or_gate(name, self.outages) for name in names)
        # The other meanings are parsed again with each export. Here they are only checked.
        if field.name == "sets":
            read_sets(self.model, Notation(), text, warn)
        elif field.name == "tag name":
            is_known = self.factors.find(text) or self.switches.find(text)
            if not is_known and normalise_name(text) not in LOG_SIGNALS:
                raise unknown_factor_error(text, self.model)
        elif column.subject in self.model.switches:
            parse_switch_state(text, warn)
        elif column.subject:
            factor = self.model.factors[self.model.factor_index[column.subject]]
            ReadingParser(factor, Notation())(text, warn)
        return text
