"""Decides what to say about the columns of a journal, a schedule or a log that are not read.

A column that could change the answer gets a question, which is an error at its header cell. The
other unread columns get one notice together. Each kind of table has its own rules for what to ask.

The patterns here say what a header suggests. Search for them in the text that `header_words` gives.
"""

import re
from collections.abc import Callable, Collection, Iterable, Sequence

from kb.common.findings import Findings, Message, Place
from kb.common.names import clean, normalise_name, split_unit
from kb.common.wording import closest_name, counted, join_names, quoted
from kb.reading.cells import dates
from kb.reading.cells.numbers import plain_number
from kb.reading.cells.values import has_no_value, shown_text
from kb.reading.files.grid import Cell
from kb.reading.tables.hints import header_words, word_pattern
from kb.reading.tables.table import SUGGESTION_SIMILARITY, HeadedGrid
from kb.sheets.declaration import NOTE, Column

OFFER_OF_A_MAPPING = (
    "To say what the columns of an export mean, make a mapping with "
    "`hazardcast template mapping KB EXPORT -o mapping.xlsx`."
)
MAX_NAMED = 4
"""The most columns or values that one message names."""
SAMPLE_SIZE = 200
"""The number of a column's cells that are enough to show what kind of value it holds."""

_NUMBERED = r" ?(?:id|no|nr|num|number|name|code|tag|#)\.?"
STATUS_HEADER = word_pattern(r"\w*status\w*|state|stat|статус|состояние|стан")
RESULT_HEADER = word_pattern(
    r"\w*results?|outcome|verdict|pass(?:ed)?|fail(?:ed)?|ok|success\w*|as found|результат"
)
QUALITY_HEADER = word_pattern(r"\w*quality\w*|qual|q[cf]|\w*flags?|validity|качество|якість")
MACHINE_HEADER = word_pattern(
    r"(?:(?:machine|asset|equipment|equip|device|site|plant|station|unit|line|train|skid|location"
    rf"|func\w*\.? ?loc|floc|оборудование|обладнання|агрегат)\.?(?:{_NUMBERED})?"
    rf"|(?:pump|motor|engine|compressor|turbine|vehicle){_NUMBERED})$"
)
PREDECESSOR_HEADER = word_pattern(
    r"predecessors?|preds?|successors?|depends|dependenc\w+|follows|after$|предшеств\w+|попередн\w+"
)
OUTLINE_HEADER = word_pattern(r"(?:outline|wbs|task) ?level|^level$|indent\w*")
SUMMARY_HEADER = word_pattern(r"summary")
MILESTONE_HEADER = word_pattern(r"milestone|веха|віха")
TIME_OF_DAY_HEADER = word_pattern(
    r"(?:start|begin|end|finish|stop)?time|clock|hour|hh:?mm|\(t\)|время|час"
)
END_HEADER = word_pattern(
    r"end(?:s|ed|date|time)?|\w*finish\w*|until|till|^to$|date to|stop|complet\w+|compdate"
    r"|closed?|restor\w+|return\w*|reinstated|repaired|back|окончани\w+|конец|закінчення|кінець"
)
DURATION_HEADER = word_pattern(
    r"\w*duration|dur|outage|m?ttr|time to repair|(?:down|repair|lost|stop) ?(?:hours|hrs|days)"
    r"|(?:down|repair|lost) ?time|^(?:hours|hrs|days|minutes)|длительность|тривалість"
)
ZONE_HEADER = re.compile(r"^(time ?zone( ?offset)?|tz|(utc|gmt|tz) ?offset|часовой пояс)$")

_SPAN_OF_TIME = word_pattern(r"hours|hrs|minutes|length|elapsed|spent|taken|(?:run|up) ?time")
_GENERAL_REMEDY = (
    f'{OFFER_OF_A_MAPPING} If the column has no effect, delete it or name it "{NOTE.name}".'
)


def ask(table: HeadedGrid, position: int, question: Message, findings: Findings) -> None:
    """Report the `question` about the column at `position`, as an error at its header cell.

    The question continues the column's name. It says what the column seems to hold, and why that
    matters. The usual remedies follow, unless it has a `remedy` of its own.
    """
    findings.error(
        table.grid.cell_place(table.header_row, position),
        "{column} {question}{remedy}",
        column="this column" if table.is_unnamed(position) else _label(table, position),
        question=question,
        remedy="" if "remedy" in question.values else f" {_GENERAL_REMEDY}",
    )


def report_unused_columns(
    table: HeadedGrid,
    expected: Sequence[Column],
    question_about: Callable[[int], Message | None],
    findings: Findings,
    harmless: Collection[str] = (),
    factors: Collection[str] = (),
    unread: Collection[int] = (),
) -> None:
    """Ask about each unread column that could change the answer, and name the rest in one notice.

    `question_about` takes a column's position. A misspelling of an `expected` column is an error,
    unless that column's name is in `harmless`. The notice points out misspellings of `factors`.
    `unread` has the positions of any columns that are known, but are not read in this table.
    """
    table.report_repeated_columns(findings, may_repeat=NOTE, offer=f" {OFFER_OF_A_MAPPING}")
    unused = []
    for position in sorted({*table.unknown_positions, *unread}):
        if table.is_unnamed(position):
            if table.first_filled(position) is None or table.report_overflow(position, findings):
                continue
        elif table.report_misspelling(position, expected, (NOTE.name, *harmless), findings):
            continue
        if ZONE_HEADER.search(header_words(table, position)):
            continue  # This column is read together with the dates.
        if question := question_about(position):
            ask(table, position, question, findings)
        else:
            unused.append(position)
    if unused:
        findings.warn(
            _notice_place(table, unused),
            "{columns} not read: {names}.{hints}",
            columns=counted(len(unused), "column is", "columns are"),
            names=join_names([_label(table, position) for position in unused], limit=MAX_NAMED),
            hints=_spelling_hints(table, unused, factors),
        )


def _notice_place(table: HeadedGrid, positions: Sequence[int]) -> Place:
    grid, row = table.grid, table.header_row
    return grid.cell_place(row, positions[0]) if len(positions) == 1 else grid.row_place(row)


def _label(table: HeadedGrid, position: int) -> str:
    """Return a column's header in quotation marks, or its letter if it has no header."""
    if table.is_unnamed(position):
        return f"column {table.grid.cell_place(table.header_row, position).column} (no header)"
    return quoted(clean(str(table.header[position])))


def _spelling_hints(table: HeadedGrid, unused: Sequence[int], factors: Collection[str]) -> str:
    """Return a sentence for each factor that has no column, if an unread header resembles it."""
    headers = [split_unit(clean(str(table.grid.cell(table.header_row, p))))[0] for p in unused]
    hints = [
        f" If {quoted(header)} means {factor}, correct the header."
        for factor in factors
        if factor not in table.names
        and (header := closest_name(factor, headers, SUGGESTION_SIMILARITY))
    ]
    return "".join(hints[:MAX_NAMED])


def shown(cell: Cell) -> str:
    """Return the first 200 characters that a cell shows, which are enough to judge its kind."""
    return shown_text(cell)[:200]


def words_in(cells: Iterable[Cell]) -> list[str]:
    """Return the text of each different value in the cells. Case and empty cells are ignored."""
    words = (shown(cell) for cell in dict.fromkeys(cells) if not has_no_value(cell))
    return list({normalise_name(word): word for word in words}.values())


def listed(words: Sequence[str]) -> str:
    """Return the first few of a column's values, in quotation marks, for a message."""
    return join_names([quoted(word) for word in words], limit=MAX_NAMED)


def mostly(cells: Sequence[Cell], test: dates.CellPredicate) -> bool:
    """Return whether more than half of the cells that have a value pass the test.

    A majority is enough, so that a typing error does not hide what a column holds.
    """
    filled = [cell for cell in cells if not has_no_value(cell)][:SAMPLE_SIZE]
    return 2 * sum(map(test, filled)) > len(filled)


def time_of_day_question(header: str, cells: Sequence[Cell]) -> Message | None:
    """Return a question if an unread column gives times of day.

    `cells` are from the rows whose own date has no time of day. A cell such as 08:15 counts under
    most headers. A number such as 815, or a date with a time, counts only if the header agrees.
    """
    is_start_or_end = bool(re.search(r"start|begin|stamp", header) or END_HEADER.search(header))
    if not is_start_or_end and (DURATION_HEADER.search(header) or _SPAN_OF_TIME.search(header)):
        return None
    is_called_time = bool(TIME_OF_DAY_HEADER.search(header))
    is_only_time = bool(
        TIME_OF_DAY_HEADER.fullmatch(re.sub(r"start|begin|end|finish| |of day", "", header))
    )

    def is_time(cell: Cell) -> bool:
        if dates.is_date(cell):
            return (is_called_time or is_start_or_end) and not dates.is_whole_day(cell)
        if (clock := dates.clock_time(cell)) is not None:
            return bool(clock)
        return is_only_time and 0 < (plain_number(cell) or 0) < 240_000

    if not any(map(is_time, [cell for cell in cells if not has_no_value(cell)][:SAMPLE_SIZE])):
        return None
    return Message(
        "seems to hold a time of day, which is not read. The date beside it would count as a "
        "whole day, or as midnight."
    )
