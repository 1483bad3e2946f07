"""The classes that declare an input sheet and its columns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from kb.common.names import normalise_header

ColumnKind = Literal[
    "id",
    "text",
    "list",
    "choice",
    "number",
    "count",
    "ratio",
    "numbers",
    "any",
    "date",
    "zone",
    "hours",
]
"""The type of value that a column holds, which decides how its cells are parsed.

"count" is a whole number, "ratio" is an expert's pairwise judgement, and "numbers" is a list of
numbers. "zone" is a time zone, and "hours" is a duration that is converted to hours. A cell of kind
"any" is left unparsed for later code.
"""
Measure = Literal["", "time", "rate", "reading"]
"""What a column's numbers measure, which decides their unit.

A "time" is in the model's time unit, and a "rate" is per that unit. A "reading" is in the unit of
its factor. "" means that the numbers have no unit.
"""

GUIDE, LISTS = "Guide", "Lists"
"""The names of a template's help sheet and its sheet of drop-down lists. Neither is input."""


@dataclass(frozen=True)
class Bounds:
    """The range of numbers that a column accepts. If `exclusive` is set, both ends are excluded."""

    low: float = -math.inf
    high: float = math.inf
    exclusive: bool = False

    def contains(self, value: float) -> bool:
        if self.exclusive:
            return self.low < value < self.high
        return self.low <= value <= self.high

    def __str__(self) -> str:
        if self.high < math.inf:
            template = "above {:g} and below {:g}" if self.exclusive else "from {:g} to {:g}"
            return template.format(self.low, self.high)
        if self.low > -math.inf:
            return f"above {self.low:g}" if self.exclusive else f"of {self.low:g} or more"
        return ""


POSITIVE = Bounds(0, exclusive=True)
NOT_NEGATIVE = Bounds(0)
ZERO_TO_ONE = Bounds(0, 1)


@dataclass(frozen=True)
class Column:
    """The declaration of one column of an input sheet.

    A `required` column must be present to add rows. Its cells must be filled in, unless
    `may_be_blank` is set. `refers_to` names the sheets that define the ids in this column.
    `aliases` are other accepted headers. A header in `abbreviations` is not read, because it may
    mean something else, but its warning suggests this column. `synonyms` maps other accepted words
    to the `choices`, or to numbers. With `accepts_dates`, a cell may hold a date in place of an
    operating time. `per` is the time unit of a frequency that does not follow the model's unit.
    """

    name: str
    kind: ColumnKind
    help: str
    required: bool = False
    may_be_blank: bool = False
    bounds: Bounds = field(default_factory=Bounds)
    measure: Measure = ""
    choices: tuple[str, ...] = ()
    synonyms: Mapping[str, str] = field(default_factory=dict)
    refers_to: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    abbreviations: tuple[str, ...] = ()
    accepts_dates: bool = False
    per: str = ""

    @property
    def key(self) -> str:
        """The column's name in lower case with underscores, as used in `Row.values` and in SQL."""
        return self.name.lower().replace(" ", "_")

    @property
    def numeric(self) -> bool:
        """Whether the column's cells may hold single numbers, such as rates, counts or ratios."""
        return self.kind in ("number", "count", "ratio", "any")

    @cached_property
    def spellings(self) -> Mapping[str, str]:
        """A map from each word that a user may type in this column to the choice that it means.

        The words are the choices and their synonyms, in lower case and without spaces.
        """
        words = {choice: choice for choice in self.choices} | dict(self.synonyms)
        return {normalise_header(word): choice for word, choice in words.items()}


NOTE = Column(
    "note",
    "text",
    "Any remark. The note is stored, and does not affect any result.",
    aliases=("notes",),
)


@dataclass(frozen=True)
class Sheet:
    """The declaration of one input sheet: its name, its purpose and its columns.

    Newly loaded rows replace the stored rows that have the same values in the `key` columns. No two
    rows may be equal in all the `key` and `unique` columns. If `allows_duplicates` is set, as for
    failure records, rows may repeat, and loading several files at once keeps the rows of all.
    """

    name: str
    purpose: str
    declared_columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    unique: tuple[str, ...] = ()
    allows_duplicates: bool = False

    @property
    def table(self) -> str:
        """The name of the SQL table that stores the sheet's rows."""
        return self.name.lower().replace(" ", "_")

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        """The declared columns, followed by the `note` column that every sheet has."""
        return (*self.declared_columns, NOTE)

    @property
    def has_one_row_per_key(self) -> bool:
        return not self.unique and not self.allows_duplicates

    @cached_property
    def headers(self) -> Mapping[str, Column]:
        """A map from each accepted header, in lower case and without spaces, to its column."""
        names = ((name, column) for column in self.columns for name in column.aliases)
        aliases = {normalise_header(name): column for name, column in names}
        return aliases | {normalise_header(column.name): column for column in self.columns}
