"""Defines a checked mapping, which says what the columns and values of an export mean."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property

from kb.common.names import normalise_name
from kb.sheets.mapping import BLANK_VALUE, IGNORE, Field

LOG_SIGNALS = ("operating time", "out of service")
"""What a log can hold beside the readings of factors and the states of switches."""


def written_value(text: str) -> str:
    """Return what to write in the Mapped values sheet to match exactly the cell text `text`."""
    return text.replace("*", "~*") or BLANK_VALUE


@dataclass(frozen=True, eq=False)
class MappedColumn:
    """One column of an export, with the field that a mapping gives it.

    `name` is the column's header. `subject` is the id of a factor or a switch, if the column holds
    its readings. `belongs_to` is the normalised name of another column, or "". `meanings` maps each
    normalised value, as it is written in the Mapped values sheet, to what it means.
    """

    name: str
    field: Field
    subject: str = ""
    belongs_to: str = ""
    unit: str = ""
    date_order: str = ""
    zone: tzinfo | None = None
    meanings: Mapping[str, str] = dataclasses.field(default_factory=dict)

    @cached_property
    def key(self) -> str:
        return normalise_name(self.name)

    @property
    def is_signal(self) -> bool:
        """Whether this column of a log holds one factor, one switch, the meter or the outages."""
        return bool(self.subject) or self.field.name in LOG_SIGNALS

    @cached_property
    def _patterns(self) -> list[tuple[list[str], str]]:
        """The values that have a wildcard, each split into the texts between its wildcards."""
        split = ((re.split(r"(?<!~)\*", value), means) for value, means in self.meanings.items())
        return [([p.replace("~*", "*") for p in parts], m) for parts, m in split if len(parts) > 1]

    def meaning_of(self, text: str) -> str | None:
        """Return what a cell's text means, or None if the mapping has not seen it.

        An exact value comes first. After that, the first value with a wildcard that fits is used.
        """
        exact = self.meanings.get(normalise_name(written_value(text)))
        name = normalise_name(text)
        return exact or next((means for parts, means in self._patterns if _fits(name, parts)), None)


def _fits(text: str, parts: list[str]) -> bool:
    """Return whether `text` consists of the `parts` in order, with any text between them."""
    first, *middle, last = parts
    position = len(first)
    for part in middle:
        position = text.find(part, position)
        if position < 0:
            return False
        position += len(part)
    return text.startswith(first) and text.endswith(last) and position <= len(text) - len(last)


@dataclass(frozen=True, eq=False)
class ExportMapping:
    """The meaning of one kind of export. `holds` is "journal", "schedule" or "log".

    `what` is the meaning of a journal's row if none of its columns gives one.
    """

    name: str
    holds: str
    columns: tuple[MappedColumn, ...]
    what: str = ""

    @cached_property
    def keys(self) -> frozenset[str]:
        """The headers of the mapping's columns, ignored ones included, normalised for comparing."""
        return frozenset(column.key for column in self.columns)

    @cached_property
    def used_columns(self) -> tuple[MappedColumn, ...]:
        return tuple(column for column in self.columns if column.field.name != IGNORE)

    @cached_property
    def by_field(self) -> Mapping[str, list[MappedColumn]]:
        columns: dict[str, list[MappedColumn]] = {}
        for column in self.columns:
            columns.setdefault(column.field.name, []).append(column)
        return columns

    def columns_of(self, field_name: str) -> list[MappedColumn]:
        """Return the columns that have a field, in the order of the mapping's rows."""
        return self.by_field.get(field_name, [])
