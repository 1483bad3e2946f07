"""Finds the saved mapping that fits a file, by the file's header.

A mapping fits a header that has every column that the mapping uses, and no other column that
Hazardcast reads by itself. If the header could be read with no mapping, most of its other columns
must agree too. So a plant's own sheet is not mistaken for a similar export.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from engine.model.plant_model import Model
from kb.common.findings import Findings, refuse
from kb.common.names import normalise_name
from kb.common.wording import join_names, quoted
from kb.reading.cells.values import is_blank
from kb.reading.files.grid import Grid
from kb.reading.files.sources import Input, Source, open_input
from kb.reading.knowledge.recognition import holds_no_input, is_known_header
from kb.reading.mapping.definition import ExportMapping
from kb.reading.mapping.export import UPDATE_MAPPING, MappedExport
from kb.reading.mapping.guessing import ColumnGuess, possible_fields
from kb.reading.mapping.header import NO_HEADER, column_names
from kb.reading.situations.headers import LogHeaders
from kb.reading.situations.layout import is_log_header
from kb.reading.tables.table import HeadedGrid, identify_header, possible_header_rows, sheet_matcher
from kb.sheets.record import JOURNAL, JOURNAL_AUDIT_COLUMNS
from kb.sheets.schedule import SCHEDULE

SIMILAR_SHARE = 2 / 3
"""A header resembles a mapping if the two have this share of all their columns in common."""
_RECORD_EXPORT = {"recorded at", "withdrawn at"}
"""The headers that show a sheet to be Hazardcast's own export of its record."""
_COMMANDS = {
    "journal": "`hazardcast record`",
    "schedule": "`hazardcast profile` as --schedule, or to the Schedule page",
    "log": "`hazardcast record` or `hazardcast forecast`",
}


@dataclass(frozen=True)
class HeaderMatch:
    """A comparison of one mapping with one row of a sheet, which is taken as the header."""

    mapping: ExportMapping
    table: HeadedGrid
    names: Sequence[str]
    headers: LogHeaders

    @cached_property
    def keys(self) -> set[str]:
        return set(map(normalise_name, self.names))

    @cached_property
    def absent(self) -> list[str]:
        """The names of the columns that the mapping uses, but the header does not have."""
        return [column.name for column in self.mapping.used_columns if column.key not in self.keys]

    @cached_property
    def new_positions(self) -> list[int]:
        """The positions of the header's columns that the mapping does not list."""
        return [
            position
            for position, name in enumerate(self.names)
            if normalise_name(name) not in self.mapping.keys
            if not (name.startswith(NO_HEADER) and all(map(is_blank, self.table.cells(position))))
        ]

    def is_own_header(self, name: str) -> bool:
        """Return whether Hazardcast would read a column of this name with no mapping."""
        sheets = {"journal": JOURNAL, "schedule": SCHEDULE}
        sheet = sheets.get(self.mapping.holds)
        found = identify_header(name, sheet_matcher(sheet) if sheet else self.headers.match)
        return bool(found and found[0] not in JOURNAL_AUDIT_COLUMNS)

    @cached_property
    def unexpected(self) -> list[str]:
        """The columns with a standard name, such as "date", that the mapping does not list."""
        return [self.names[p] for p in self.new_positions if self.is_own_header(self.names[p])]

    @cached_property
    def needs_mapping(self) -> bool:
        """Whether the header has a column that the mapping uses, and that only it can read."""
        used = (column for column in self.mapping.used_columns if column.key in self.keys)
        return not all(self.is_own_header(column.name) for column in used)

    @property
    def fits(self) -> bool:
        is_same_kind = self.needs_mapping or self.similarity >= SIMILAR_SHARE
        return is_same_kind and not self.absent and not self.unexpected

    @cached_property
    def similarity(self) -> float:
        shared = len(self.keys & self.mapping.keys)
        return shared / (len(self.mapping.keys) + len(self.new_positions))


def export_grids(source: Input, mappings: Sequence[ExportMapping], model: Model) -> list[Grid]:
    """Return the sheets of a file that may be an export."""
    headers, keys = LogHeaders(model), {key for mapping in mappings for key in mapping.keys}

    def is_header(text: str) -> bool:
        return normalise_name(text) in keys or is_known_header(text) or is_log_header(text, headers)

    return source.grids(is_header)


def _matches(grid: Grid, mappings: Sequence[ExportMapping], model: Model) -> Iterator[HeaderMatch]:
    headers = LogHeaders(model)
    for number in possible_header_rows(grid):
        names, table = column_names(grid.rows[number]), HeadedGrid(grid, number, {})
        keys = {normalise_name(name) for name in names if not name.startswith(NO_HEADER)}
        if keys >= _RECORD_EXPORT:
            return
        for mapping in mappings:
            if 2 * len(keys & mapping.keys) >= len({c.key for c in mapping.used_columns}):
                yield HeaderMatch(mapping, table, names, headers)


def closest_mapping(
    grid: Grid, mappings: Sequence[ExportMapping], model: Model
) -> HeaderMatch | None:
    """Return the mapping that best fits a sheet's header, or else a similar one, or None."""
    matches = [
        match
        for match in ([] if holds_no_input(grid) else _matches(grid, mappings, model))
        if not match.absent or match.similarity >= SIMILAR_SHARE
    ]
    matches.sort(key=lambda match: (match.fits, match.similarity), reverse=True)
    for other in matches[1:]:
        best = matches[0]
        if other.fits and other.similarity == best.similarity and other.mapping is not best.mapping:
            refuse(
                grid.row_place(best.table.header_row),
                "the mappings {first} and {second} fit this header equally well. Remove one of "
                "them, or list all of this export's columns in the right one.",
                first=quoted(best.mapping.name),
                second=quoted(other.mapping.name),
            )
    return matches[0] if matches else None


def _report_resemblance(match: HeaderMatch, findings: Findings) -> None:
    """Report a header that nearly fits a mapping.

    It is an error if the header has a column that only the mapping can read, because the file is
    then that system's export. Otherwise the file may be a similar one in Hazardcast's own form.
    """
    has_settings = any(c.zone or c.unit or c.date_order for c in match.mapping.used_columns)
    if not (match.needs_mapping or has_settings or match.similarity >= SIMILAR_SHARE):
        return
    differences = [f"no column {quoted(name)}" for name in dict.fromkeys(match.absent)]
    differences += [f"the new column {quoted(name)}" for name in match.unexpected]
    report = findings.error if match.needs_mapping else findings.warn
    report(
        match.table.grid.row_place(match.table.header_row),
        "the mapping {mapping} is not used, because this header has {differences}. To use it, "
        "export the same columns as before, or make a second mapping. {update}",
        mapping=quoted(match.mapping.name),
        differences=join_names(differences, limit=4) or "a different set of columns",
        update=UPDATE_MAPPING,
    )


def _report_new_columns(match: HeaderMatch, model: Model, findings: Findings) -> None:
    """Ask about each new column that could change the answer, and give one notice for the rest."""
    table, name, unread = match.table, quoted(match.mapping.name), []
    for position in match.new_positions:
        if possible_fields(ColumnGuess(table, position, model), match.mapping.holds):
            findings.error(
                table.grid.cell_place(table.header_row, position),
                "the mapping {mapping} does not have the column {column}, which could change the "
                "answer. In its sheet Mapped columns, give the column a field, or ignore. {update}",
                mapping=name,
                column=quoted(match.names[position]),
                update=UPDATE_MAPPING,
            )
        else:
            unread.append(quoted(match.names[position]))
    if unread:
        findings.warn(
            table.grid.row_place(table.header_row),
            "the mapping {mapping} does not have these columns, so they are not read: {columns}.",
            mapping=name,
            columns=join_names(unread, limit=5),
        )


def find_exports(
    source: Input,
    mappings: Sequence[ExportMapping],
    model: Model,
    findings: Findings,
    wanted: Sequence[str],
) -> tuple[list[MappedExport], Input]:
    """Return the sheets of a file that fit a mapping, and the file with only its other sheets.

    `wanted` lists the kinds of export that the caller can read. Another kind is refused, unless
    the file has more sheets.
    """
    if not mappings or source.is_form:
        return [], source
    grids, exports, others = export_grids(source, mappings, model), [], []
    for grid in grids:
        match = closest_mapping(grid, mappings, model)
        if match and match.fits and match.mapping.holds in wanted:
            _report_new_columns(match, model, findings)
            exports.append(MappedExport(match.mapping, match.table, model, findings))
            continue
        others.append(grid)
        if match and match.mapping.holds in wanted:
            _report_resemblance(match, findings)
        elif match and match.fits and len(grids) == 1:
            refuse(
                grid.place,
                "by the mapping {mapping}, this file is a {holds}. Give it to {command}.",
                mapping=quoted(match.mapping.name),
                holds=match.mapping.holds,
                command=_COMMANDS[match.mapping.holds],
            )
    findings.raise_errors()
    return exports, replace(source, format="frames", frames=tuple(others))


def through_mapping(
    source: Source,
    holds: str,
    translate: Callable[[MappedExport], Grid],
    mappings: Sequence[ExportMapping],
    model: Model,
    findings: Findings,
) -> Source:
    """Return the file with each sheet that fits a saved mapping converted to the standard columns.

    The other sheets are unchanged. `holds` is "log" or "schedule", and `translate` converts an
    export of that kind.
    """
    if not mappings:
        return source
    exports, rest = find_exports(open_input(source), mappings, model, findings, [holds])
    return replace(rest, frames=(*map(translate, exports), *rest.frames))
