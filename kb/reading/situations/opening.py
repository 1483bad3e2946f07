"""Opens a file as a table of readings, ready for its cells to be parsed.

The steps are to find the table, remove the rows that are not data, identify the columns of dates
and of quality flags, and check the header.
"""

from collections.abc import Iterator
from dataclasses import replace

from engine.model.plant_model import Model
from engine.numerics.arrays import Mask
from kb.common.findings import Findings
from kb.common.names import normalise_name
from kb.common.wording import join_names, quoted
from kb.reading.cells import values
from kb.reading.cells.numbers import CellError
from kb.reading.files.grid import BrokenCell
from kb.reading.files.sources import Input
from kb.reading.situations import quality
from kb.reading.situations.headers import LogHeaders
from kb.reading.situations.layout import LongColumns, find_log, refuse_empty
from kb.reading.situations.log_table import LogTable
from kb.reading.situations.tidying import without_statistics, without_stray_rows, without_unit_rows
from kb.reading.situations.timestamps import with_timestamp_columns
from kb.reading.situations.unread_columns import UnreadColumns
from kb.reading.tables.questions import OFFER_OF_A_MAPPING, report_unused_columns
from kb.reading.tables.table import HeadedGrid
from kb.sheets.declaration import Column
from kb.sheets.situations import SITUATIONS, SWITCH


def open_log(
    source: Input, model: Model, findings: Findings
) -> tuple[LogTable, LongColumns | None]:
    """Find the table of readings in a file, and check its header.

    Also return the positions of the tag and value columns if the log has one tag per row, or None
    if it has one column per factor.
    """
    headers = LogHeaders(model)
    layout = find_log(source, headers, findings)
    long_columns, is_long = layout.long_columns, layout.long_columns is not None
    table = without_unit_rows(without_statistics(layout.table, headers), headers, findings)
    table = without_stray_rows(table, findings)
    if not table.row_numbers:
        refuse_empty(table.grid.place)
    table = with_timestamp_columns(table, findings, long=is_long)
    if long_columns:
        flags = list(_long_flag_columns(table, long_columns))
    else:
        flags = list(quality.flag_columns(table, headers))
    bad_quality: dict[int, Mask] = {}
    for flag in quality.drop_unclear_flags(table, flags):
        is_bad = quality.bad_flags(table, flag.position, flag.word, findings)
        for position in flag.readings:
            bad_quality[position] = is_bad | bad_quality.get(position, False)
    # These columns are marked as known, so that they are not also reported as unread.
    handled = [flag.position for flag in flags] + _report_broken_headers(table, headers, findings)
    if handled:
        placeholders = {index: (Column(f"column {index}", "text", ""), "") for index in handled}
        table = replace(table, known_columns=table.known_columns | placeholders)
    _check_header(UnreadColumns(table, headers, long_columns, bool(flags)), model, findings)
    return LogTable(table, headers, findings, bad_quality), long_columns


def _long_flag_columns(table: HeadedGrid, columns: LongColumns) -> Iterator[quality.FlagColumn]:
    """Yield the columns of quality flags in a long log (a log with one tag per row)."""
    for position in columns.flags:
        word = quality.flag_word(table.header[position])
        if quality.shows_flags(table.cells(position), word, of_a_tag=True):
            yield quality.FlagColumn(position, word, columns.values)


def _report_broken_headers(table: HeadedGrid, headers: LogHeaders, findings: Findings) -> list[int]:
    """Report the header cells that cannot be read, and return their positions.

    Such a header is an error if some factor has no column, because it could be that factor's.
    Otherwise it is a warning.
    """
    report = findings.warn if table.names >= headers.factors.keys() else findings.error
    broken = []
    for position, header in enumerate(table.header):
        try:
            if isinstance(header, BrokenCell | str):
                values.text(header)
        except CellError as error:
            report(
                table.grid.cell_place(table.header_row, position), error.template, **error.values
            )
            broken.append(position)
    return broken


def _check_header(unread: UnreadColumns, model: Model, findings: Findings) -> None:
    """Report a log's unread columns, rows of totals, and "age X" headers with an unknown X."""
    table, headers = unread.table, unread.headers
    expected = list(SITUATIONS.columns)
    signals = [] if unread.long_columns else [*headers.factors, *model.switches]
    if signals:
        expected += headers.factors.values()
        expected += [replace(SWITCH, name=switch) for switch in model.switches]
    # A misspelt header of a factor is not an error, because its readings are reported as missing.
    harmless = ["situation", "date", "time", *signals]
    report_unused_columns(table, expected, unread.question, findings, harmless, signals)
    table.report_summary_rows(findings)
    for position, header in enumerate(table.header):
        word, _, rest = normalise_name(str(header)).partition(" ")
        if word == "age" and position not in table.known_columns:
            findings.error(
                table.grid.cell_place(table.header_row, position),
                "this age column names no event or group.{remedy}",
                remedy=headers.units.suggestion(rest)
                or " Write the header as age, followed by the id of the event or group.",
            )


def check_some_factor_is_read(sheet: LogTable, wanted: list[str]) -> None:
    """Report an error if a log has unknown headers or tags, and no column or tag for any factor.

    Every reading would then be a guess, so this is an error under every rule for missing readings.
    `wanted` has the ids of the factors that need readings. If it is empty, nothing is checked.
    """
    if wanted and sheet.unknown_names and not any(map(sheet.has, sheet.headers.factors.values())):
        sheet.findings.error(
            sheet.header_place,
            "the log has the names {names}, but no readings of any factor. Use the factors' ids "
            '({factors}), or list the log\'s names in the column "tags" of the Factors sheet. '
            "{offer}",
            offer=OFFER_OF_A_MAPPING,
            names=join_names([quoted(name) for name in sheet.unknown_names], limit=4),
            factors=join_names(wanted, limit=4),
        )
