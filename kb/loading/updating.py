"""The rules for combining the rows of newly loaded files, and merging them into the stored rows.

Each sheet has key columns. New rows replace all the stored rows that have the same key. In a sheet
with one row for each key, `_replaced_columns` decides which stored cells are kept.
"""

from collections.abc import Iterable
from typing import Any

from kb.common.findings import Findings, Place
from kb.common.wording import join_names, quoted
from kb.sheets.catalogue import SHEETS
from kb.sheets.declaration import Sheet
from kb.sheets.rows import PARAMETER_COLUMNS, TEST_COLUMNS, Knowledge, Row, group_rows, index_of

BEHAVIOUR_COLUMNS = ("behaviour", "repair_time", *TEST_COLUMNS)


def combine_tables(sheet: Sheet, tables: Iterable[list[Row]], findings: Findings) -> list[Row]:
    """Combine one sheet's rows from all the files that are being loaded.

    If the sheet allows duplicates, all rows are kept. Otherwise, if several files have rows with
    the same non-blank key, those rows must be equal, and only the first file's are kept.
    """
    if sheet.allows_duplicates:
        return [row for table in tables for row in table]
    rows_by_key: dict[tuple[Any, ...], list[Row]] = {}
    for table in tables:
        for key, rows in group_rows(table, *sheet.key).items():
            first = rows_by_key.setdefault(key, rows)
            if None in key or [row.values for row in first] == [row.values for row in rows]:
                continue
            findings.error(
                rows[0].place(sheet.key[0] if sheet.key else ""),
                "this row differs from {other_place}, which defines the same thing. Keep one of "
                "them.",
                other_place=first[0].place(),
            )
    return [row for rows in rows_by_key.values() for row in rows]


def check_updates(old: Knowledge, new: Knowledge, findings: Findings) -> None:
    """Refuse a `new` row whose table lacks a required column, unless it updates an `old` row.

    An updating row gets its id as the old row spells it. Only sheets with one row for each id are
    checked.
    """
    errors_before = len(findings.errors)
    for name, sheet in SHEETS.items():
        if not sheet.has_one_row_per_key:
            continue
        required, index = [column for column in sheet.columns if column.required], None
        for row in new[name]:
            letters, key = row.origin.column_letters, sheet.key[0]
            absent = [
                column.name
                for column in required
                if letters and column.key not in (*letters, *row.values)
            ]
            if not absent or not row[key]:
                continue
            index = index or index_of(old, [name])
            if identifier := index.find(row[key]):
                row.values[key] = identifier
            elif index.ids:
                findings.error(
                    row.place(key),
                    "{name} is new, so the {sheet} sheet needs a column for {columns}. Add it to "
                    "the header row, or give the id of a stored row to update.{remedy}",
                    name=quoted(row[key]),
                    sheet=name,
                    columns=join_names(absent),
                    remedy=index.suggestion(row[key]),
                )
            else:
                findings.error(
                    Place(row.origin.file, row.origin.sheet),
                    "the {sheet} sheet needs a column for {columns}. Add it to the header row.",
                    sheet=name,
                    columns=join_names(absent),
                )
    if len(findings.errors) > errors_before:  # Later checks would only repeat these errors.
        findings.raise_errors()


def merge(old: Knowledge, new: Knowledge) -> Knowledge:
    """Return the `old` rows with the `new` rows merged in, for every sheet.

    New rows take the place of old rows with the same key, but may keep some old cells (see
    `_replaced_columns`). Rows with new keys go last.
    """
    merged: Knowledge = {}
    for name, sheet in SHEETS.items():
        if old[name] and new[name]:
            _resolve_keys(sheet, new[name], merged)
        groups = group_rows(old[name], *sheet.key)
        for key, rows in group_rows(new[name], *sheet.key).items():
            if sheet.has_one_row_per_key and key in groups:
                _keep_absent_columns(groups[key][0], rows[0])
            groups[key] = rows
        merged[name] = [row for rows in groups.values() for row in rows]
    return merged


def _resolve_keys(sheet: Sheet, rows: list[Row], parents: Knowledge) -> None:
    """Replace names with ids in the key columns, such as an event's name in a Corrections row.

    Otherwise the new row would not replace the stored rows, which are keyed by id.
    """
    for column in sheet.columns:
        if column.key in sheet.key and column.refers_to:
            index = index_of(parents, column.refers_to)
            for row in rows:
                if identifier := index.find(row.get(column.key, "")):
                    row.values[column.key] = identifier


def _replaced_columns(old: Row, new: Row) -> set[str]:
    """Return the columns that lose their stored values when the `new` row updates the `old` row.

    For a spreadsheet row, the result is the columns of its header row, with these adjustments:

    - All parameters are added if the failure model changes, or a data set is added or dropped.
    - The Open-PSA `expression` is added if the failure model or a parameter changes.
    - A gate's threshold `k` is added if the gate's type changes.
    - The failure model and the parameters are left out if they are all blank in the new row.
    """
    model_changed = old["model"] != new["model"]
    if new.origin.column_letters is None:
        # An Open-PSA file always states the whole of an event's model or of a gate's logic.
        replaced = {*new.values, *PARAMETER_COLUMNS, "expression", "k", "inputs"}
        if model_changed:
            replaced.update(BEHAVIOUR_COLUMNS)
    else:
        replaced = set(new.origin.column_letters)
    states_source = not replaced.isdisjoint(("data_set", "rate", "scale"))
    source_changed = states_source and bool(old["data_set"]) != bool(new["data_set"])
    model_columns = ("model", *PARAMETER_COLUMNS)
    if all(map(new.is_blank, model_columns)):
        replaced.difference_update(model_columns)
    elif source_changed or (model_changed and _has_column(new, "model")):
        replaced.update(PARAMETER_COLUMNS)
    if any(key in replaced and old[key] != new[key] for key in model_columns):
        replaced.add("expression")  # The imported expression described the old value.
    if old["type"] != new["type"] and _has_column(new, "type"):
        replaced.add("k")
    return replaced


def _keep_absent_columns(old: Row, new: Row) -> None:
    """Fill the `new` row's blank cells from the `old` row, except those in `_replaced_columns`."""
    replaced = _replaced_columns(old, new)
    old_values = {key: value for key, value in old.values.items() if key not in replaced}
    new.inherited = frozenset(filter(old.is_stored, old_values.keys() - new.values.keys()))
    new.values = old_values | new.values


def _has_column(row: Row, key: str) -> bool:
    """Return whether the row was read from a table with the column `key`, or from Open-PSA."""
    return row.origin.column_letters is None or key in row.origin.column_letters
