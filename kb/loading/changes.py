"""Lists the changes that a load makes to the model's rows, and warns about the risky ones.

A row can be added or dropped. A cell can be changed, cleared, or converted, which means that its
value is the same but is now in another time unit. To tell conversions from real changes, the
functions compare three versions of a row: the stored row, that row converted to the new time unit,
and the new row.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Literal

from engine.model.plant_model import Settings
from kb.common.findings import Findings, Place
from kb.common.names import normalise_name
from kb.common.wording import counted, format_value, id_and_name, join_names
from kb.reading.knowledge.unit_conversion import default_interval, in_time_unit
from kb.sheets.catalogue import SHEETS
from kb.sheets.declaration import Sheet
from kb.sheets.mapping import MAPPING_SHEETS
from kb.sheets.rows import Knowledge, Row, group_rows, key_of, time_unit

ChangeKind = Literal["dropped", "cleared", "changed", "converted", "added"]
CHANGE_KINDS: tuple[ChangeKind, ...] = ("dropped", "cleared", "changed", "converted", "added")
"""The kinds of change, in the order in which they are reported. Losses of data come first."""
_BLANK_DEFAULTS = {"status": "failed", "count": 1}
"""The values that blank cells mean in a life record. Typing such a value is not a change."""


@dataclass(frozen=True)
class Change:
    """One difference that a load makes: to one cell, or to a whole row if `column` is empty.

    `key` names the row. `row` is the new row, so that a warning can point to it. For a dropped row,
    `row` is a remaining row with the same key, or None.
    """

    sheet: str
    key: str
    column: str
    kind: ChangeKind
    old: float | str | None
    new: float | str | None
    row: Row | None = None


def compare_knowledge(before: Knowledge, after: Knowledge) -> list[Change]:
    """Return the changes between two versions of the model's rows.

    Dropped rows and cleared cells come first. If the time unit has changed, the rows are compared
    in the new unit.
    """
    converted = in_time_unit(before, time_unit(before), time_unit(after))
    changes: list[Change] = []
    for name, sheet in SHEETS.items():
        find_changes = _unnamed_row_changes if sheet.allows_duplicates else _row_changes
        changes += find_changes(sheet, before[name], converted[name], after[name])
    if any(before.values()):
        changes = [_compare_with_default(change, before, after) for change in changes]
    return sorted(changes, key=lambda change: CHANGE_KINDS.index(change.kind))


def _compare_with_default(change: Change, before: Knowledge, after: Knowledge) -> Change:
    """Turn the addition of a setting into a change from the setting's default value.

    Return `change` itself if it adds no setting, or if the default is empty or equals the new
    value. `before` and `after` are the model's old and new rows.
    """
    if change.sheet != "Settings" or change.kind != "added":
        return change
    old_unit, new_unit = time_unit(before), time_unit(after)
    defaults = vars(Settings()) | {
        "interval": default_interval(old_unit),
        "danger_scale": "harrington",
    }
    old: Any = defaults.get(change.key.replace(" ", "_").replace("-", "_"))
    if not old or old == change.new:
        return change
    is_same_duration = change.key == "interval" and change.new == default_interval(new_unit)
    kind: ChangeKind = "converted" if is_same_duration else "changed"
    return Change("Settings", change.key, "value", kind, old, change.new, change.row)


def _row_name(row: Row, keys: Sequence[str]) -> str:
    """Return the values in a row's `keys` columns as one text, such as "PUMP, heat"."""
    return ", ".join(row[key] for key in keys if row[key])


def _cell_value(value: Any) -> Any:
    return format_value(value) if isinstance(value, list) else value


def _describe_row(sheet: Sheet, row: Row, keys: Sequence[str]) -> Any:
    """Return a row's filled cells as text, except the `keys` columns. A setting gives its value."""
    if sheet.name == "Settings":
        return row["value"]
    return "; ".join(
        f"{column.name} {format_value(row[column.key])}"
        for column in sheet.declared_columns
        if column.key in row.values and column.key not in keys
    )


def _comparable(value: Any) -> Any:
    """Normalise a cell's value, so that the spelling of ids and the order of a list are ignored."""
    if isinstance(value, list):
        return tuple(sorted(map(normalise_name, value)))
    return normalise_name(value) if isinstance(value, str) else value


def _rows_by_identity(rows: list[Row], keys: Sequence[str]) -> dict[tuple[Any, ...], Row]:
    """Give each row a unique dict key: its values in the `keys` columns, and then a counter.

    The counter is 0 for the first row with those values, 1 for the second, and so on.
    """
    groups = group_rows(rows, *keys).items()
    return {(*key, index): row for key, group in groups for index, row in enumerate(group)}


def _row_changes(
    sheet: Sheet, stored: list[Row], converted: list[Row], new: list[Row]
) -> Iterator[Change]:
    """Yield the changes to a sheet whose rows are identified by their key columns.

    `converted` holds the `stored` rows in the new time unit.
    """
    numeric = {column.key for column in sheet.columns if column.numeric}
    keys = [key for key in (*sheet.key, *sheet.unique) if key not in numeric]
    stored_rows = _rows_by_identity(stored, keys)
    converted_rows = _rows_by_identity(converted, keys)
    new_rows = _rows_by_identity(new, keys)
    for identity, row in stored_rows.items():
        if identity not in new_rows:
            old = _describe_row(sheet, row, keys)
            yield Change(sheet.name, _row_name(row, keys), "", "dropped", old, None)
    for identity, row in new_rows.items():
        name = _row_name(row, keys)
        if identity not in stored_rows:
            yield Change(sheet.name, name, "", "added", None, _describe_row(sheet, row, keys), row)
            continue
        stored_row, converted_row = stored_rows[identity], converted_rows[identity]
        if stored_row.values != converted_row.values or converted_row.values != row.values:
            yield from _cell_changes(sheet, name, stored_row, converted_row, row)
    if sheet.name in ("Levels", "Danger bands"):
        yield from _order_changes(sheet, stored, new)


def _cell_changes(
    sheet: Sheet, name: str, stored_row: Row, converted_row: Row, new_row: Row
) -> Iterator[Change]:
    """Yield the changes to one row's cells. `converted_row` is the stored row in the new unit."""
    for column in sheet.columns:
        key = column.key
        stored, converted, new = stored_row[key], converted_row[key], new_row[key]
        change = partial(Change, sheet.name, name, column.name, row=new_row)
        is_same_reference = column.refers_to and _comparable(converted) == _comparable(new)
        if new is None and stored is not None:
            yield change("cleared", _cell_value(stored), None)
        elif converted != new and not is_same_reference:
            yield change("changed", _cell_value(converted), _cell_value(new))
        elif stored != converted:
            yield change("converted", stored, new)


def _order_changes(sheet: Sheet, old: list[Row], new: list[Row]) -> Iterator[Change]:
    """Yield a change if a factor's levels, or the Danger bands sheet's rows, were reordered.

    The order matters, because both run from the best to the worst.
    """
    stored = group_rows(old, *sheet.key)
    for key, rows in group_rows(new, *sheet.key).items():
        old_levels = group_rows(stored.get(key, []), "level")
        new_levels = group_rows(rows, "level")
        old_order = [level for level in old_levels if level in new_levels]
        new_order = [level for level in new_levels if level in old_levels]
        if old_order != new_order:
            before = ", ".join(level_rows[0]["level"] for level_rows in old_levels.values())
            after = ", ".join(level_rows[0]["level"] for level_rows in new_levels.values())
            name = _row_name(rows[0], sheet.key)
            yield Change(sheet.name, name, "order", "changed", before, after)


def _comparable_row(sheet: Sheet, row: Row) -> tuple[Any, ...]:
    keys = (column.key for column in sheet.declared_columns)
    return tuple(_comparable(row.get(key, _BLANK_DEFAULTS.get(key))) for key in keys)


def _unnamed_row_changes(
    sheet: Sheet, stored: list[Row], converted: list[Row], new: list[Row]
) -> Iterator[Change]:
    """Yield the changes to a sheet whose rows have no names, such as life records or cut sets.

    Rows are matched by their contents, so an edited row is reported as dropped and added.
    `converted` holds the `stored` rows in the new time unit.
    """
    stored_groups = group_rows(stored, *sheet.key)
    converted_groups = group_rows(converted, *sheet.key)
    new_groups = group_rows(new, *sheet.key)
    describe = partial(_describe_row, sheet, keys=sheet.key)
    for key in stored_groups | new_groups:
        old_rows, new_rows = stored_groups.get(key, []), new_groups.get(key, [])
        first_new_row = new_rows[0] if new_rows else None
        change = partial(Change, sheet.name, _row_name(first_new_row or old_rows[0], sheet.key), "")
        if not old_rows:
            yield change("added", None, counted(len(new_rows), "row"), first_new_row)
            continue
        unmatched = Counter(_comparable_row(sheet, row) for row in new_rows)
        conversions = []
        for row, converted_row in zip(old_rows, converted_groups[key], strict=True):
            cells = _comparable_row(sheet, converted_row)
            if not unmatched[cells]:
                yield change("dropped", describe(row), None, first_new_row)
                continue
            unmatched[cells] -= 1
            if row.values != converted_row.values:
                conversions.append(change("converted", describe(row), describe(converted_row)))
        yield from conversions
        if not unmatched.total():
            continue
        for row in new_rows:
            cells = _comparable_row(sheet, row)
            if unmatched[cells]:
                unmatched[cells] -= 1
                yield change("added", None, describe(row), row)


def warn_of_calendar_change(changes: Sequence[Change], store: str, findings: Findings) -> None:
    """Warn if a load changes or removes the plant's start date or time zone.

    The same date then means a different operating time, which can change forecasts.
    """
    # The load's comparison of risks misses this change, because it uses a stored operating time.
    for change in changes:
        if change.sheet == "Settings" and change.key in ("started", "time zone") and change.old:
            findings.warn(
                Place(store),
                'the setting "{setting}" changes, so dates now convert to other operating times. '
                "Every forecast for readings that have only a date will change, although this "
                "load's comparison of the risk before and after does not show it. Dates in the "
                'columns "renewed at" and "tested at" were converted with the old setting, so '
                "load them again.",
                setting=change.key,
            )


def warn_of_changed_mappings(changes: Sequence[Change], store: str, findings: Findings) -> None:
    """Warn if a load changes what an export means, because the recorded rows do not follow."""
    names = [sheet.name for sheet in MAPPING_SHEETS]
    if any(c.sheet in names and c.kind != "added" and c.column != "note" for c in changes):
        findings.warn(
            Place(store),
            "this load changes a mapping. Rows that were recorded through it stay as they are, so "
            "record the same export files again, oldest first.",
        )


def _learned_events_by_name(knowledge: Knowledge) -> dict[str, set[str]]:
    """Map a name to the events whose stored Bayesian updates may depend on the thing named.

    A name is the id of an event, a group, a data set or a factor, or the name of a setting.
    """
    learned = (*knowledge["Learned corrections"], *knowledge["Learned lives"])
    events = {row["event"] for row in learned if row.origin.stored}
    events_by_name = {event: {event} for event in events}
    for row in knowledge["Groups"]:
        events_by_name[row["group"]] = events.intersection(row.get("events", ()))
    for row in knowledge["Events"]:
        if row["data_set"] and row["event"] in events:
            events_by_name.setdefault(row["data_set"], set()).add(row["event"])
    for row in knowledge["Learned corrections"]:
        if row.origin.stored:
            for name in (row["factor"], "judgement error factor"):
                events_by_name.setdefault(name, set()).add(row["event"])
    return events_by_name


def _may_affect_learning(change: Change) -> bool:
    """Return whether a change is to a main input (a prior or data) of a Bayesian update."""
    if change.kind == "converted":
        return False
    if change.sheet == "Events":
        return change.column in ("model", "rate", "scale", "shape", "data set", "error factor")
    return change.sheet in ("Corrections", "Judgements", "Failures", "Levels", "Settings")


def warn_of_learned_values(
    changes: Sequence[Change], after: Knowledge, store: str, findings: Findings
) -> None:
    """Warn if a load changes the inputs of values that were learned by a Bayesian update.

    A learned value stays in use when its prior or its life records change, so the load may have no
    effect on the forecast.
    """
    events_by_name = _learned_events_by_name(after)
    affected: set[str] = set()
    for change in filter(_may_affect_learning, changes):
        name_count = 2 if change.sheet == "Judgements" else 1
        for name in change.key.split(", ")[:name_count]:
            affected.update(events_by_name.get(name, ()))
    if affected:
        names = {row["event"]: row.get("name", "") for row in after["Events"]}
        events = [id_and_name(event, names.get(event, "")) for event in sorted(affected)]
        findings.warn(
            Place(store),
            "learned values are in use for {events}, and may override what this load changes. Run "
            '`learn` again, or remove them with --remove "Learned corrections: EVENT" and '
            '--remove "Learned lives: EVENT".',
            events=join_names(events),
        )


def warn_of_losses(
    changes: Sequence[Change], before: Knowledge, after: Knowledge, store: str, findings: Findings
) -> None:
    """Warn about the cells that a load clears and the rows that it drops.

    Each row with cleared cells gets a warning. So does each set of rows, such as a data set, whose
    new version lacks some of the old rows. Other dropped rows share one warning for each sheet.
    """
    losses: dict[tuple[ChangeKind, str, str], list[Change]] = defaultdict(list)
    for change in changes:
        if change.kind in ("dropped", "cleared"):
            by_key = change.kind == "cleared" or (change.row and not change.row.origin.stored)
            losses[change.kind, change.sheet, change.key if by_key else ""].append(change)

    @cache
    def rows_per_key(sheet: str) -> list[Counter[tuple[Any, ...]]]:
        return [
            Counter(key_of(row, SHEETS[sheet].key) for row in knowledge[sheet])
            for knowledge in (before, after)
        ]

    for (kind, sheet, key), lost in losses.items():
        row = lost[0].row
        if kind == "cleared" and row:
            findings.warn(
                row.place(lost[0].column.lower().replace(" ", "_")),
                "this load clears {values} of {key}. To keep a value, fill in its cell and load "
                "the file again.",
                values=join_names(
                    [f"{change.column} (was {format_value(change.old)})" for change in lost],
                    limit=30,
                ),
                key=key,
            )
        elif key and row:
            row_key = key_of(row, SHEETS[sheet].key)
            had, has = (counts[row_key] for counts in rows_per_key(sheet))
            findings.warn(
                row.place(SHEETS[sheet].key[0]),
                "{key} had {before}, and has only {now:,} after this load. This load drops "
                "{rows}. A load replaces all the stored rows of {key} together. To add rows, load "
                "the old and the new rows together.",
                key=key,
                before=counted(had, "record" if row["data_set"] else "row"),
                now=has,
                rows=join_names([f"({change.old})" for change in lost]),
            )
        else:
            findings.warn(
                Place(store, sheet),
                "this load drops {count}: {rows}. Check that you meant to drop them.",
                count=counted(len(lost), "row"),
                rows=join_names(
                    [
                        f"{change.key} ({format_value(change.old)})" if change.old else change.key
                        for change in lost
                    ]
                ),
            )
