"""Finds unknown columns in life records that seem to hold a status, a count or an entry age.

Ignoring such a column would give a wrong failure distribution, so the user must rename or delete
it. The entry age is a unit's age when its observation began.
"""

import re
from collections.abc import Sequence
from statistics import median

from kb.common.findings import Findings
from kb.common.names import normalise_header
from kb.reading.cells.values import has_no_value
from kb.reading.files.grid import Cell
from kb.reading.life_data.flags import answer_in, meaning_of_yes, warn_of_flag
from kb.reading.life_data.headers import are_row_numbers, header_name, holds_times_of_day
from kb.reading.tables.hints import header_words, numbers_in, word_pattern
from kb.reading.tables.table import HeadedGrid
from kb.sheets.life_data import COUNT, ENTRY, STATUS, TIME

_A_COUNT = word_pattern(
    r"counts?|cnt|qty|quantit\w+|freq\w*|(?:number|num|no|nr)\.? of|# ?of|how many|multiplicity|pcs"
    r"|pieces|units|items|cases|failures|failed|survivors|suspensions|occurrences|weights?|wt"
    r"|anzahl|кол|количеств\w+|кільк\w+|к-[вс]\w+|число|шт"
)
_AN_ENTRY = word_pattern(r"entry|enter\w*|trunc\w*|вход\w*|вхід\w*|усеч\w+")
_A_START = word_pattern(
    r"start\w*|begin\w*|since|from|initial|prior|previous|first|onset|age|t0|install\w*"
    r"|нач\w+|почат\w+|возраст|вік"
)
_SOMETHING_ELSE = word_pattern(
    r"id|serial|s/?n|tag|unit|asset|item|equipment|position|order|row|index|code|type|mode|class"
    r"|line|shift|site|area|batch|lot|group|bay|train|stage|crew|year|month|week|priority|severity"
    r"|cost|price|temp\w*|volt\w*|pressure|load|speed|stress|vibration|size|level|downtime|repair"
    r"|remarks?|comments?|notes?|hz|kg|rpm|номер|код|цех|партия|партія|смена|зміна|температура"
)
_A_NUMBER = word_pattern(r"no|nr|num|number|#")
_STATUS_WORDS = {*STATUS.spellings, "yes", "no"}
_SURVIVES = re.compile(
    r"(still)?(running|working|inservice|operating)|suspen(ded|sion)|(right)?censored|surviv\w+"
    r"|no(t)?fail\w*|работает|працює"
)
_A_CAUSE = word_pattern(r"(?:failure|fault) ?(?:mode|cause|type)|cause|причина")
MAX_DISTINCT_COUNTS = 7
"""The most rows in which a column `n` may have all different values and still be read as counts."""

STATUS_MESSAGE = (
    'this column seems to say which units failed and which are censored. Name it "status", and '
    "write failed or censored in it."
)
COUNT_MESSAGE = (
    'does this column say how many units each row describes? If so, name it "count". If not, name '
    'it "note", or delete it.'
)
ENTRY_MESSAGE = (
    'does this column give each unit\'s age when observation began? If so, name it "entry". If '
    'not, name it "note", or delete it.'
)


def report_suspect_columns(table: HeadedGrid, findings: Findings) -> None:
    """Report an error for each column of life records whose meaning the user must confirm.

    One kind is an unknown column that seems to hold the table's missing status, count of units or
    age when observation began. The other is a count column `n` that looks like serial numbers.
    A yes-or-no column that was read as the status gets a warning.
    """
    warn_of_flag(table, findings)
    time_positions = table.positions(TIME)
    times = numbers_in(table.cells(time_positions[0]), 0.0) if time_positions else []
    unknown = set(range(table.width)) - {*table.known_columns, *table.ignored_columns}
    for position in sorted(unknown):
        cells, header = table.cells(position), header_words(table, position)
        texts = {normalise_header(str(cell)) for cell in set(cells)} - {""}
        if STATUS.name not in table.names and _seems_a_status(header, cells, texts):
            message = STATUS_MESSAGE
        elif COUNT.name not in table.names and _seems_a_count(header, numbers_in(cells)):
            message = COUNT_MESSAGE
        elif ENTRY.name not in table.names and _seems_an_entry(
            header, numbers_in(cells, 0.0), times
        ):
            message = ENTRY_MESSAGE
        elif STATUS.name not in table.names and _has_some_flags(table, position):
            message = STATUS_MESSAGE
        else:
            continue
        findings.error(table.grid.cell_place(table.header_row, position), message)
    for position in table.positions(COUNT):
        # Counts usually repeat, and serial numbers never do.
        numbers = numbers_in(table.cells(position)) if header_name(table, position) == "n" else []
        all_differ = len(set(numbers)) == len(numbers)
        if numbers in ([1, 2], [1, 2, 3]) or (all_differ and len(numbers) > MAX_DISTINCT_COUNTS):
            findings.error(table.grid.cell_place(table.header_row, position), COUNT_MESSAGE)


def refuse_times_of_day(table: HeadedGrid, findings: Findings) -> None:
    """Report an error if the `time` column holds times of day, and its header states no unit."""
    for position, (column, unit) in table.known_columns.items():
        if column.name == TIME.name and not unit and holds_times_of_day(table.cells(position)):
            findings.error(
                table.grid.cell_place(table.header_row, position),
                "this column holds times of day, but life data needs operating times. Give "
                'operating times, or give dates in columns named "installed" and "failed on". If '
                'the values are durations, name the column "time (hours)".',
            )


def _seems_a_status(header: str, cells: Sequence[Cell], texts: set[str]) -> bool:
    """Return whether a column seems to say which units failed. `texts` are its distinct values."""
    if (texts and texts <= _STATUS_WORDS) or any(map(_SURVIVES.fullmatch, texts)):
        return True
    # Many logs mark their survivors by leaving the cause of failure blank.
    return bool(texts and _A_CAUSE.search(header) and any(map(has_no_value, cells)))


def _has_some_flags(table: HeadedGrid, position: int) -> bool:
    """Return whether a column such as `censored` holds a yes or a no, perhaps among other codes."""
    cells = table.cells(position)
    return bool(meaning_of_yes(table, position)) and any(answer_in(c) is not None for c in cells)


def _seems_a_count(header: str, numbers: Sequence[float]) -> bool:
    """Return whether a column seems to give the number of units that each row describes."""
    if not numbers or max(numbers) <= 1 or any(n % 1 or n < 0 for n in numbers):
        return False
    if are_row_numbers(numbers):
        return False
    if _A_COUNT.search(header):
        return not word_pattern("hz|kg|g|lbs?|rpm").search(header)
    if _SOMETHING_ELSE.search(header) or min(numbers) < 1:
        return False
    ones, distinct_count = numbers.count(1), len(set(numbers))
    if _A_NUMBER.fullmatch(header.rstrip(".")) or header == "amount":
        return distinct_count < len(numbers) or (1 in numbers and max(numbers) > len(numbers) + 1)
    # Counts are mostly 1 for failures and large for survivors, but codes run 1, 2, 3 with no gap.
    has_gaps = max(numbers) > 2 * distinct_count and (
        distinct_count < len(numbers) or len(numbers) < 6
    )
    return not _A_NUMBER.search(header) and ones > 0 and (has_gaps or 2 * ones > len(numbers))


def _seems_an_entry(header: str, ages: Sequence[float], times: Sequence[float]) -> bool:
    """Return whether a column's `ages` seem to be the units' ages when observation began.

    `times` are the units' operating times at failure or censoring.
    """
    if not any(ages) or are_row_numbers(ages):
        return False
    names_an_id = _A_NUMBER.search(header) or word_pattern("id").search(header)
    if _AN_ENTRY.search(header) and not names_an_id:
        return True
    if not times or not all(0 <= age <= time for age, time in zip(ages, times, strict=True)):
        return False
    if list(ages) == list(times) or _SOMETHING_ELSE.fullmatch(header):
        return False
    if _A_START.search(header):
        return True
    # Entry ages are typically 0 for some units, and a large part of the lifetime for the others.
    shares = [age / time for age, time in zip(ages, times, strict=True) if age]
    varied = 0 in ages and len(set(ages)) > 2
    return varied and not _SOMETHING_ELSE.search(header) and median(shares) > 0.2
