"""Checked rows that remember where they came from, and how a load merges them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from kb.findings import Findings, Place
from kb.names import Index, fold
from kb.sheets.catalogue import SHEETS
from kb.sheets.declaration import Sheet
from kb.wording import listing, quoted

LIFE_COLUMNS = ("rate", "scale", "shape", "probability", "data_set", "fit")
BEHAVIOUR_COLUMNS = ("behaviour", "repair_time", "test_interval", "tested_at", "test_cost")


@dataclass(frozen=True)
class Origin:
    """`letters` gives each column's letter. Without it the rows are lines, or are stored."""

    file: str
    sheet: str = ""
    letters: Mapping[str, str] | None = None
    stored: bool = False


@dataclass(slots=True)
class Row:
    """Blank cells have no value. Nor do `faulty` ones, which have been reported already.

    `kept` are the columns whose values come from the stored row that this one updates.
    """

    values: dict[str, Any]
    origin: Origin
    number: int = 0
    faulty: frozenset[str] = field(default_factory=frozenset)
    kept: frozenset[str] = frozenset()

    def __getitem__(self, key: str) -> Any:
        return self.values.get(key)

    def get(self, key: str, default: Any) -> Any:
        return self.values.get(key, default)

    def blank(self, key: str) -> bool:
        return key not in self.values and key not in self.faulty

    def is_stored(self, key: str) -> bool:
        """Whether it has a value there which this load has not stated."""
        return key in self.values and (self.origin.stored or key in self.kept)

    def place(self, key: str = "") -> Place:
        file, sheet, letters = self.origin.file, self.origin.sheet, self.origin.letters
        if self.origin.stored:
            names = [str(self[key]) for key in SHEETS[sheet].key]
            spot = f"the stored row of {listing(names)}" if names else "a stored row"
            return Place(file, sheet, spot)
        if letters is None:
            return Place(file, sheet, line=self.number)
        return Place(file, sheet, row=self.number, column=letters.get(key, ""))

    def reject(self, key: str, findings: Findings, template: str, /, **values: object) -> None:
        findings.error(self.place(key), template, **values)
        self.faulty |= {key}
        self.values.pop(key, None)


Knowledge = dict[str, list[Row]]
"""The rows of every sheet, by the sheet's name."""


def no_knowledge() -> Knowledge:
    return {name: [] for name in SHEETS}


def copied(knowledge: Knowledge) -> Knowledge:
    """Building a plant rewrites its rows in place."""
    return {
        name: [Row(dict(row.values), row.origin, row.number) for row in rows]
        for name, rows in knowledge.items()
    }


def key_of(row: Row, columns: Iterable[str]) -> tuple[Any, ...]:
    values = map(row.values.get, columns)
    return tuple([fold(value) if isinstance(value, str) else value for value in values])


def grouped(rows: Iterable[Row], *columns: str) -> dict[tuple[Any, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key_of(row, columns)].append(row)
    return dict(groups)


def sound_groups(rows: Iterable[Row], *columns: str) -> list[list[Row]]:
    """The groups with no faulty cell. Checking the others would only echo their faults."""
    groups = grouped(rows, *columns).values()
    return [group for group in groups if not any(row.faulty for row in group)]


def index_of(knowledge: Knowledge, sheets: Iterable[str]) -> Index:
    """The ids that those sheets define."""
    entries = ((row[SHEETS[s].key[0]], row["name"]) for s in sheets for row in knowledge[s])
    return Index(dict.fromkeys(entry for entry in entries if entry[0]))


def gather(sheet: Sheet, tables: Iterable[list[Row]], findings: Findings) -> list[Row]:
    """One sheet's rows from all the files of a load. Two files may not disagree about a key."""
    if sheet.repeats:
        return [row for table in tables for row in table]
    gathered: dict[tuple[Any, ...], list[Row]] = {}
    for table in tables:
        for key, rows in grouped(table, *sheet.key).items():
            first = gathered.setdefault(key, rows)
            if None in key or [row.values for row in first] == [row.values for row in rows]:
                continue
            findings.error(
                rows[0].place(sheet.key[0] if sheet.key else ""),
                "this differs from {other_place}, which has the same key. Keep one of them.",
                other_place=first[0].place(),
            )
    return [row for rows in gathered.values() for row in rows]


def check_updates(old: Knowledge, new: Knowledge, findings: Findings) -> None:
    """A sheet that lacks a required column can only update known rows, which keep their ids."""
    faults = len(findings.errors)
    for name, sheet in SHEETS.items():
        required, index = [column for column in sheet.columns if column.required], None
        for row in new[name] if sheet.one_row_each else ():
            letters, key = row.origin.letters, sheet.key[0]
            absent = [c.name for c in required if letters and c.key not in (*letters, *row.values)]
            if not absent or not row[key]:
                continue
            index = index or index_of(old, [name])
            if identifier := index.find(row[key]):
                row.values[key] = identifier
            elif index.ids:
                findings.error(
                    row.place(key),
                    "{name} is new, so the {sheet} sheet needs a column for {columns}. Add it to "
                    "the header row, or name a known row.{remedy}",
                    name=quoted(row[key]),
                    sheet=name,
                    columns=listing(absent),
                    remedy=index.remedy(row[key]),
                )
            else:
                findings.error(
                    Place(row.origin.file, row.origin.sheet),
                    "the {sheet} sheet needs a column for {columns}. Add it to the header row.",
                    sheet=name,
                    columns=listing(absent),
                )
    if len(findings.errors) > faults:  # Checks between sheets would only echo these.
        findings.raise_errors()


def merge(old: Knowledge, new: Knowledge) -> Knowledge:
    """Add or update by key. Rows keep their order, and nothing else is touched."""
    merged: Knowledge = {}
    for name, sheet in SHEETS.items():
        if old[name] and new[name]:
            _resolve_keys(sheet, new[name], merged)
        groups = grouped(old[name], *sheet.key)
        for key, rows in grouped(new[name], *sheet.key).items():
            if sheet.one_row_each and key in groups:
                _keep_absent_columns(groups[key][0], rows[0])
            groups[key] = rows
        merged[name] = [row for rows in groups.values() for row in rows]
    return merged


def _resolve_keys(sheet: Sheet, rows: list[Row], parents: Knowledge) -> None:
    """A key that is given by its owner's name must still replace the rows under its id."""
    for column in sheet.columns:
        if column.key in sheet.key and column.refers:
            index = index_of(parents, column.refers)
            for row in rows:
                if identifier := index.find(row.get(column.key, "")):
                    row.values[column.key] = identifier


def _keep_absent_columns(old: Row, new: Row) -> None:
    """A column that the new sheet lacks keeps its value, unless the event's model has changed."""
    if new.origin.letters is None:  # Open-PSA states an event's model, or a gate's logic, whole.
        given = {*new.values, *LIFE_COLUMNS, "expression", "k", "inputs"}
        given.update(BEHAVIOUR_COLUMNS if old["model"] != new["model"] else ())
    else:
        given = set(new.origin.letters)
    source_changed = ("data_set" in given or not given.isdisjoint(("rate", "scale"))) and (
        bool(old["data_set"]) != bool(new["data_set"])
    )
    if all(new.blank(key) for key in ("model", *LIFE_COLUMNS)):  # It says nothing of the model.
        given.difference_update(("model", *LIFE_COLUMNS))
    elif source_changed or (old["model"] != new["model"] and _states(new, "model")):
        given.update(LIFE_COLUMNS)
    if any(key in given and old[key] != new[key] for key in ("model", *LIFE_COLUMNS)):
        given.add("expression")  # It was about the figure that is replaced.
    if old["type"] != new["type"] and _states(new, "type"):
        given.add("k")
    kept = {key: value for key, value in old.values.items() if key not in given}
    new.kept = frozenset(filter(old.is_stored, kept.keys() - new.values.keys()))
    new.values = kept | new.values


def _states(row: Row, key: str) -> bool:
    return row.origin.letters is None or key in row.origin.letters
