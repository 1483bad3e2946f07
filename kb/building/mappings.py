"""Checks the three sheets of mappings against each other and the model, and builds each mapping."""

from collections.abc import Sequence
from dataclasses import replace

from engine.model.plant_model import Model
from kb.building.mapped_values import ValueChecker
from kb.common.findings import Findings
from kb.common.names import normalise_header, normalise_name, split_unit
from kb.common.wording import did_you_mean, join_names, quoted
from kb.reading.cells import dates
from kb.reading.cells.numbers import CellError, Quantity, hours_in, in_unit
from kb.reading.mapping.definition import ExportMapping, MappedColumn
from kb.sheets.mapping import (
    FIELDS,
    MAPPED_COLUMNS,
    MAPPED_VALUES,
    MAPPINGS,
    READINGS,
    Field,
)
from kb.sheets.rows import Knowledge, Row, group_rows, key_of

_NEEDED_FIELDS: dict[str, list[tuple[str, ...]]] = {
    "journal": [("unit",), ("date",), ("what",)],
    "schedule": [
        ("job",),
        ("start", "earliest", "latest"),
        ("finish", "duration"),
        ("out of service", "sets"),
    ],
    "log": [(READINGS.name, "tag name", "out of service", "operating time")],
}
"""For each kind of export, the sets of fields of which a mapping needs at least one each."""


def build_mappings(
    knowledge: Knowledge, model: Model, findings: Findings
) -> tuple[ExportMapping, ...]:
    """Return the checked mappings. Values that have no meaning are removed from `knowledge`."""
    column_rows = group_rows(knowledge[MAPPED_COLUMNS.name], "mapping")
    value_rows = group_rows(knowledge[MAPPED_VALUES.name], "mapping")
    mappings: dict[frozenset[str], ExportMapping] = {}
    for row in knowledge[MAPPINGS.name]:
        key = key_of(row, ["mapping"])
        builder = _MappingBuilder(row, model, findings)
        mapping = builder.build(column_rows.get(key, []), value_rows.get(key, []))
        if (twin := mappings.setdefault(mapping.keys, mapping)) is not mapping and mapping.keys:
            findings.error(
                row.place("mapping"),
                "the mapping {other} has the same columns, so an export would fit both. Use that "
                "name for this mapping, so that it replaces the other.",
                other=quoted(twin.name),
            )
    knowledge[MAPPED_VALUES.name] = [row for row in knowledge[MAPPED_VALUES.name] if row["means"]]
    findings.raise_errors()
    return tuple(mappings.values())


class _MappingBuilder:
    """A builder for the mapping in one `row` of the Mappings sheet."""

    def __init__(self, row: Row, model: Model, findings: Findings) -> None:
        self.row, self.model, self.findings = row, model, findings
        self.fields, self.values = FIELDS[row["holds"]], ValueChecker(model, findings)

    def build(self, column_rows: Sequence[Row], value_rows: Sequence[Row]) -> ExportMapping:
        errors_before = len(self.findings.errors)
        values_by_column = group_rows(value_rows, "column")
        columns = {column: row for row in column_rows if (column := self._column(row))}
        if len(self.findings.errors) == errors_before:
            self._check_fields(columns)
        names = {normalise_name(row["column"]): row["column"] for row in column_rows}
        for (name,), rows in values_by_column.items():
            if name not in names:
                self.findings.error(
                    rows[0].place("column"),
                    "the mapping has no column {column}. Use a name from the sheet Mapped columns."
                    "{suggestion}",
                    column=quoted(rows[0]["column"]),
                    suggestion=did_you_mean(rows[0]["column"], names.values()),
                )
        built = [
            replace(
                self.values.with_meanings(column, values_by_column.get((column.key,), [])),
                belongs_to=self._owner(column, row, list(columns)),
            )
            for column, row in columns.items()
        ]
        self._check_owners(dict(zip(built, columns.values(), strict=True)))
        return ExportMapping(
            self.row["mapping"], self.row["holds"], tuple(built), self.row.get("what", "")
        )

    def _field(self, name: str) -> tuple[Field, str] | None:
        """Return the field that a user has named, and the id of its factor or switch, if any."""
        for field in self.fields.values():
            if normalise_header(field.name) == normalise_header(name):
                return field, ""
        subject = self.values.factors.find(name) or self.values.switches.find(name)
        return (READINGS, subject) if subject and self.row["holds"] == "log" else None

    def _column(self, row: Row) -> MappedColumn | None:
        if not (found := self._field(row["field"])):
            others = [READINGS.name] if self.row["holds"] == "log" else []
            self.findings.error(
                row.place("field"),
                "{name} is not a field of a {holds}. Use {fields}.",
                name=quoted(row["field"]),
                holds=self.row["holds"],
                fields=join_names([*others, *self.fields], "or", 20),
            )
            return None
        field, subject = found
        row.values["field"] = subject or field.name
        unit = self._unit(row, field, subject)
        zone = dates.parse_zone(row["time_zone"]) if row["time_zone"] else None
        order = row.get("date_order", "")
        return MappedColumn(row["column"], field, subject, unit=unit, date_order=order, zone=zone)

    def _unit(self, row: Row, field: Field, subject: str) -> str:
        """Return the unit of a column's numbers, from the mapping or else from the header."""
        index = self.model.factor_index.get(subject)
        if index is None and field.kind != "amount" and field.name != "tag value":
            return ""
        unit: str = row.get("unit", split_unit(row["column"])[1])
        try:
            if index is not None and self.model.factors[index].unit:
                in_unit(Quantity(1, unit), "reading", self.model.factors[index].unit)
            elif field.kind == "amount" and not hours_in(unit):
                if self.row["holds"] == "journal":
                    raise CellError("give the unit of this duration, such as hours.")
                in_unit(Quantity(1, unit), "time", self.model.settings.time_unit)
        except CellError as error:
            self.findings.error(row.place("unit"), error.template, **error.values)
        return unit

    def _check_fields(self, columns: dict[MappedColumn, Row]) -> None:
        """Report the fields that are missing, and those that cannot go together."""
        present = {column.field.name for column in columns}
        if self.row["what"]:
            present.add("what")
        needed = list(_NEEDED_FIELDS[self.row["holds"]])
        if present & {"tag name", "tag value"}:
            needed += [("tag name",), ("tag value",)]
        for options in needed:
            if present.isdisjoint(options):
                self.findings.error(
                    self.row.place("mapping"),
                    "a mapping for a {holds} needs a column whose field is {fields}. Choose it in "
                    "the sheet Mapped columns.{other_way}",
                    holds=self.row["holds"],
                    fields=join_names([quoted(name) for name in options], "or"),
                    other_way=' Or fill in "what" in this row.' if options == ("what",) else "",
                )
        fields: dict[str, MappedColumn] = {}
        translated: dict[str, MappedColumn] = {}
        for column, row in columns.items():
            first = fields.setdefault(column.subject or column.field.name, column)
            if first is not column and not column.field.may_repeat:
                self.findings.error(row.place("field"), _SAME_FIELD, other=quoted(first.name))
            elif column.field.meanings and translated.setdefault(column.key, column) is not column:
                self.findings.error(row.place("field"), _TWO_TRANSLATIONS)
            elif column.subject and "tag name" in present:
                self.findings.error(row.place("field"), _FACTOR_IN_LONG_LOG)

    def _owner(self, column: MappedColumn, row: Row, columns: Sequence[MappedColumn]) -> str:
        """Return the normalised name of the column that `column` belongs to, or ""."""
        if column.field.name == "time of day":
            owners = [other for other in columns if other.field.kind == "date"]
            if not row["belongs_to"] and len(owners) == 1:
                return owners[0].key
        elif self.row["holds"] == "log" and row["belongs_to"] and column.field.name == "date":
            owners = [other for other in columns if other.is_signal]
        elif row["belongs_to"] and column.field.name == "quality flag":
            owners = [c for c in columns if c.is_signal or c.field.name == "tag value"]
        else:
            return ""
        name = normalise_name(row.get("belongs_to", ""))
        if all(name != owner.key for owner in owners):
            self.findings.error(
                row.place("belongs_to"),
                "say which column this {field} belongs to. Write {owners}, or choose the field "
                "ignore.",
                field=column.field.name,
                owners=join_names([quoted(owner.name) for owner in owners], "or") or "its header",
            )
        return name

    def _check_owners(self, columns: dict[MappedColumn, Row]) -> None:
        """Report a date with two times of day, and readings with two dates or with none."""
        owned: dict[tuple[str, str], MappedColumn] = {}
        for column, row in columns.items():
            if column.belongs_to and column.field.name != "quality flag":
                first = owned.setdefault((column.field.name, column.belongs_to), column)
                if first is not column:
                    self.findings.error(
                        row.place("belongs_to"), _SAME_OWNER, other=quoted(first.name)
                    )
        date_owners = {c.belongs_to for c in columns if c.field.name == "date"}
        outage_rows = [row for c, row in columns.items() if c.field.name == "out of service"]
        if any(date_owners) and len(outage_rows) > 1:
            self.findings.error(outage_rows[1].place("field"), _SEVERAL_OUTAGE_COLUMNS)
        if date_owners and "" not in date_owners:
            for column, row in columns.items():
                if column.is_signal and column.key not in date_owners:
                    self.findings.error(row.place("field"), _UNDATED)


_SAME_FIELD = "the column {other} has this field too. Choose ignore for one of them."
_TWO_TRANSLATIONS = "this column has two fields whose values need meanings. Keep one of them."
_FACTOR_IN_LONG_LOG = "a log with a tag name has its readings in the tag value. Choose ignore here."
_SAME_OWNER = "the column {other} belongs to the same column. Correct one of them."
_SEVERAL_OUTAGE_COLUMNS = (
    'a log whose columns have their own dates can have only one column for "out of service". Model '
    "the other signals as switches, or export one date for each row."
)
_UNDATED = 'no date belongs to this column. Name it under "belongs to" in the row of its date.'
