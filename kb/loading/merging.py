"""Combines the stored rows and the files of a load into one set of rows for the model.

The rows named by `--remove` are dropped first. Open-PSA files are merged next, and workbooks and
CSV files last, so a workbook can add to imported logic or override it.
"""

import contextlib
from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from kb.common.findings import Findings, Place
from kb.common.names import IdIndex
from kb.loading.removing import check_dependents, remove_rows
from kb.loading.updating import check_updates, combine_tables, merge
from kb.reading.cells.numbers import CellError, Notation, Quantity, in_unit, parse_quantity
from kb.reading.files.sources import Input, to_cell
from kb.reading.knowledge.reader import RecordSheets, read_sheets
from kb.reading.knowledge.unit_conversion import (
    check_units,
    convert,
    default_interval,
    in_time_unit,
    with_interval,
)
from kb.reading.tables.questions import OFFER_OF_A_MAPPING
from kb.sheets.catalogue import SHEETS
from kb.sheets.life_data import FAILURES
from kb.sheets.record import RECORD_SHEETS
from kb.sheets.rows import Knowledge, Origin, Row, empty_knowledge, time_unit
from kb.sheets.settings import TEMPLATE_SETTINGS
from kb.sheets.situations import SITUATIONS

_EXPORT_COMMANDS = "An export that has a mapping goes to `record`, or to `profile` as --schedule."
RowCounts = Counter[tuple[str, str]]
"""The number of rows that were read, by file name and sheet name."""


class MergedInputs(NamedTuple):
    """The result of merging files with the stored rows.

    `knowledge` holds the model's rows. `record` holds the sheets of readings and journal entries
    that the files contain, which are stored apart from the model.
    """

    knowledge: Knowledge
    counts: RowCounts
    record: RecordSheets


def _is_preset(row: Row) -> bool:
    """Return whether a row is one of the template workbook's pre-filled settings, unedited."""
    return TEMPLATE_SETTINGS.get(row["setting"]) == (row["value"], row["note"])


def _read_tables(
    inputs: Sequence[Input],
    counts: RowCounts,
    record: RecordSheets,
    stored: Knowledge,
    findings: Findings,
) -> Knowledge:
    """Read workbooks and CSV files, and return the model's rows from all of them, by sheet.

    `counts` receives the number of rows read, and `record` the sheets of readings or journal
    entries. `stored` supplies the factors already known. A file with no usable rows is an error.
    """
    tables: dict[str, list[list[Row]]] = {name: [] for name in (*SHEETS, SITUATIONS.name)}
    unread_life_tables = []
    for source in inputs:
        errors_before = len(findings.errors)
        sheets, life_tables = read_sheets(source, findings)
        unread_life_tables += [(source, table) for table in life_tables]
        for sheet, rows in sheets:
            if sheet.name in RECORD_SHEETS:
                record.append((source, sheet, rows))
            else:
                tables[sheet.name].append(rows)
            counts[source.name, sheet.name] += len(rows)
        if (
            all(_is_preset(row) for _, rows in sheets for row in rows)
            and not any(life_table.table.row_numbers for life_table in life_tables)
            and len(findings.errors) == errors_before
        ):
            findings.has_unreadable_sheet = True
            findings.errors += [
                warning for warning in findings.warnings if warning.place.file == source.name
            ]
            findings.error(
                Place(source.name),
                "the file has no usable rows. Fill in a sheet from `hazardcast template`, below "
                "its header row. If the file holds readings, give it to `forecast` after the "
                "model.{offer}",
                offer="" if sheets or life_tables else f" {OFFER_OF_A_MAPPING} {_EXPORT_COMMANDS}",
            )
    # Life data can have a column for each factor, so it is read once all the factors are known.
    factor_rows = chain(stored["Factors"], *tables["Factors"], stored["Levels"], *tables["Levels"])
    factors = IdIndex(
        dict.fromkeys((row["factor"], row["name"]) for row in factor_rows if row["factor"])
    )
    for source, life_table in unread_life_tables:
        rows = life_table.rows(factors, findings)
        tables[FAILURES.name].append(rows)
        counts[source.name, FAILURES.name] += len(rows)
    if findings.has_unreadable_sheet:
        findings.raise_errors()
    return {name: combine_tables(sheet, tables[name], findings) for name, sheet in SHEETS.items()}


def _mission_hours(knowledge: Knowledge, interval: object) -> float | None:
    """Return the mission time in hours, from the argument `interval` or else the Settings sheet.

    Return None if the value is missing or not valid.
    """
    stated = [row["value"] for row in knowledge["Settings"] if row["setting"] == "interval"]
    with contextlib.suppress(CellError):  # The error is reported where the value is used.
        asked = [] if interval is None else [parse_quantity(to_cell(interval), Notation())]
        if value := next(filter(None, [*asked, *stated]), None):
            number, unit = value if isinstance(value, Quantity) else (value, "")
            duration = Quantity(number, unit or time_unit(knowledge))
            return max(in_unit(duration, "time", "hours"), 0.0)
    return None


def _remaining_in_new_unit(old: Knowledge, new: Knowledge, removals: Sequence[str]) -> Knowledge:
    """Return the `old` rows that no `--remove` argument names, in the new model's time unit.

    The values are left as they are if the units cannot be converted, as from hours to cycles.
    """
    remaining, old_unit = remove_rows(old, removals), time_unit(old)
    new_unit = time_unit({"Settings": [*new["Settings"], *remaining["Settings"]]})
    if not any(old.values()) or convert(1.0, "time", old_unit, new_unit) in (None, 1.0):
        return remaining
    return with_interval(in_time_unit(remaining, old_unit, new_unit), new_unit)


def read_inputs(
    inputs: Sequence[Input],
    stored: Knowledge,
    findings: Findings,
    interval: object = None,
    removals: Sequence[str] = (),
) -> MergedInputs:
    """Read the input files, and merge their rows into the `stored` rows.

    The `removals` are applied first, then the Open-PSA files, and then the other files. `interval`
    overrides the mission time at which Open-PSA expressions are evaluated.
    """
    counts: RowCounts = Counter()
    record: RecordSheets = []
    new = _read_tables(
        [source for source in inputs if source.format != "xml"], counts, record, stored, findings
    )
    old = _remaining_in_new_unit(stored, new, removals)
    if xml_files := [source for source in inputs if source.format == "xml"]:
        from kb.open_psa.reader import DEFAULT_MISSION_TIME, read_open_psa

        # A plant that already has events keeps its interval, even if that is only the default. A
        # new model with no interval setting gets the usual Open-PSA mission time.
        settings = merge(old, empty_knowledge() | {"Settings": new["Settings"]})
        plant_default = default_interval(time_unit(settings))
        default_value = plant_default if old["Events"] else Quantity(DEFAULT_MISSION_TIME, "hours")
        default_row = Row(
            {"setting": "interval", "value": default_value}, Origin(xml_files[0].name)
        )
        is_interval_stated = any(row["setting"] == "interval" for row in settings["Settings"])
        settings["Settings"].append(default_row)
        hours = _mission_hours(settings, interval) or DEFAULT_MISSION_TIME
        logic = read_open_psa(xml_files, hours, old, findings)
        counts.update((row.origin.file, name) for name, rows in logic.items() for row in rows)
        if not is_interval_stated and not old["Events"]:
            new["Settings"].append(default_row)
        old = merge(old, logic)
    check_updates(old, new, findings)
    merged = merge(old, new)
    if removals:
        check_dependents(stored, merged, findings)
    check_units(stored, merged, findings)
    return MergedInputs(merged, counts, record)
