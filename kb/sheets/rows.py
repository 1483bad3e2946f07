"""The rows that are read from input sheets, and helper functions to group and index them.

Each row remembers where it came from, so that a later check can name the cell that is wrong. The
rows of all the model's sheets together are called the knowledge.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from kb.common.findings import Findings, Place
from kb.common.names import IdIndex, normalise_name
from kb.common.wording import join_names
from kb.sheets.catalogue import SHEETS

PARAMETER_COLUMNS = ("rate", "scale", "shape", "probability", "data_set", "fit")
"""The columns of the Events sheet that give an event's parameters, or say how to fit them."""
IMPERFECT_TEST_COLUMNS = (
    "diagnostic_coverage",
    "test_coverage",
    "partial_test_interval",
    "partial_test_coverage",
    "test_duration",
)
"""The columns of the Events sheet that say how an event's tests differ from a perfect test."""
TEST_COLUMNS = ("test_interval", "tested_at", "test_cost", *IMPERFECT_TEST_COLUMNS)
"""The columns of the Events sheet that only a tested event uses."""


@dataclass(frozen=True)
class Origin:
    """The file and the sheet that a row came from.

    `stored` is set if the row came from the database. `column_letters` maps each column's key to
    its spreadsheet letter, and is None for a row from the database or from an XML file.
    """

    file: str
    sheet: str = ""
    column_letters: Mapping[str, str] | None = None
    stored: bool = False


@dataclass(slots=True)
class Row:
    """One row of an input sheet, with its parsed values by column key.

    `number` is the row or line number in the file, counted from 1. `values` has no entry for a
    blank or rejected cell. `rejected` names the columns whose errors have already been reported.
    `inherited` names the columns whose values come from the stored row that this row updates.
    """

    values: dict[str, Any]
    origin: Origin
    number: int = 0
    rejected: frozenset[str] = field(default_factory=frozenset)
    inherited: frozenset[str] = frozenset()

    def __getitem__(self, key: str) -> Any:
        return self.values.get(key)

    def get(self, key: str, default: Any) -> Any:
        return self.values.get(key, default)

    def is_blank(self, key: str) -> bool:
        """Return whether the user left the cell in the column `key` blank.

        A cell that was rejected as invalid has no value either, but does not count as blank.
        """
        return key not in self.values and key not in self.rejected

    def is_stored(self, key: str) -> bool:
        """Return whether the value in the column `key` was already stored in the knowledge base.

        The result is false for a value that comes from a file that is being loaded now.
        """
        return key in self.values and (self.origin.stored or key in self.inherited)

    def place(self, key: str = "") -> Place:
        """Return the location of this row in its input file, for use in an error or a warning.

        If `key` names a column, the location is that column's cell where possible.
        """
        file, sheet, letters = self.origin.file, self.origin.sheet, self.origin.column_letters
        if self.origin.stored:
            ids = [str(self[column]) for column in SHEETS[sheet].key]
            description = f"the stored row of {join_names(ids)}" if ids else "a stored row"
            return Place(file, sheet, description)
        if letters is None:
            return Place(file, sheet, line=self.number)
        return Place(file, sheet, row=self.number, column=letters.get(key, ""))

    def reject(self, key: str, findings: Findings, template: str, /, **values: object) -> None:
        """Report an error about the cell in the column `key`, and remove that cell's value."""
        findings.error(self.place(key), template, **values)
        self.rejected |= {key}
        self.values.pop(key, None)


Knowledge = dict[str, list[Row]]
"""The checked rows of all the sheets that describe the plant's model, by sheet name."""


def empty_knowledge() -> Knowledge:
    return {name: [] for name in SHEETS}


def copy_knowledge(knowledge: Knowledge) -> Knowledge:
    """Return a copy of every sheet's rows. Building a model changes the rows that it is given."""
    return {
        name: [Row(dict(row.values), row.origin, row.number) for row in rows]
        for name, rows in knowledge.items()
    }


def key_of(row: Row, columns: Iterable[str]) -> tuple[Any, ...]:
    """Return a row's values in the given columns, with text normalised for comparison."""
    values = map(row.values.get, columns)
    return tuple([normalise_name(value) if isinstance(value, str) else value for value in values])


def group_rows(rows: Iterable[Row], *columns: str) -> dict[tuple[Any, ...], list[Row]]:
    """Group the rows that have the same values in the given columns, comparing normalised text."""
    groups = defaultdict(list)
    for row in rows:
        groups[key_of(row, columns)].append(row)
    return dict(groups)


def valid_groups(rows: Iterable[Row], *columns: str) -> list[list[Row]]:
    """Group the rows that have equal values in `columns`. Leave out groups with an invalid cell.

    Checking those groups would only repeat errors that have already been reported.
    """
    groups = group_rows(rows, *columns).values()
    return [group for group in groups if not any(row.rejected for row in group)]


def index_of(knowledge: Knowledge, sheets: Iterable[str]) -> IdIndex:
    """Return a lookup table that finds the id of an item in the given sheets, by id or name."""
    entries = (
        (row[SHEETS[sheet].key[0]], row["name"]) for sheet in sheets for row in knowledge[sheet]
    )
    return IdIndex(dict.fromkeys(entry for entry in entries if entry[0]))


def time_unit(knowledge: Knowledge) -> str:
    """Return the time unit that the Settings sheet states, or "hours" by default."""
    stated = (row["value"] for row in knowledge["Settings"] if row["setting"] == "time unit")
    return next(stated, None) or "hours"
