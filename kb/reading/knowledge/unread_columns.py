"""Finds the unread columns of a journal or a schedule that could change the answer.

A column is judged by its header and by its cells, and only in the rows where it would matter. For
example, a column of end dates matters only for an outage that has no other end.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from kb.common.findings import Findings, Message
from kb.common.names import normalise_name
from kb.reading.cells import dates
from kb.reading.cells.numbers import plain_number
from kb.reading.cells.values import has_no_value
from kb.reading.files.grid import Cell
from kb.reading.tables import questions
from kb.reading.tables.date_columns import is_day_count
from kb.reading.tables.hints import header_words, word_pattern
from kb.reading.tables.questions import listed, mostly, words_in
from kb.reading.tables.table import HeadedGrid
from kb.sheets.record import AUDIT_COLUMNS, EXPORT_STATES, JOURNAL, JOURNAL_AUDIT_COLUMNS
from kb.sheets.rows import Row
from kb.sheets.schedule import SCHEDULE

_REMARK = r"(?: ?[-:,;.(].*)?"
_FINISHED = re.compile(
    r"closed?|clsd|done|comp|completed?|finished|teco|performed|executed|in force|ok|pass(ed)?"
    r"|выполнен\w?|закрыт\w?|виконан\w+|закрит\w+"
)
_PLANNED = re.compile(r"planned|scheduled|open|approved|appr|released|confirmed|ready|not started")
_CANCELLED = re.compile(
    r".*\bcancell?ed\b.*|(cancel|cncl|void(ed)?|withdrawn|deferred|postponed|aborted|skipped"
    rf"|not (done|performed|tested)|отмен[её]н\w?|скасован\w+){_REMARK}"
)
_PASSED = re.compile(r"pass(ed)?|p|ok|good|sat(isfactory)?")
_FAILED = re.compile(rf"f|(fail(ed|ure)?|not ok|nok|unsat(isfactory)?){_REMARK}")
_YES = re.compile(r"yes|y|true|x|1|да|так")
_NO = re.compile(r"no|n|false|0|нет|ні")
_ALL_DONE = re.compile(r"100 ?%?")
_DONE_HEADER = word_pattern(r"done|completed?|performed")
_CANCELLED_HEADER = word_pattern(r"cancel\w*|delet\w+|withdrawn|void")
_IS_NO_JOB = re.compile(r"(\w+ )?(summary|milestone)|level of effort")


@dataclass(frozen=True)
class _UnreadColumn:
    """The column at `position` in a table, with the parsed `rows` in which it is judged."""

    table: HeadedGrid
    position: int
    rows: Sequence[Row]

    @cached_property
    def header(self) -> str:
        return header_words(self.table, self.position)

    def cells(self, rows: Iterable[Row]) -> list[Cell]:
        return [self.table.grid.cell(row.number - 1, self.position) for row in rows]

    @cached_property
    def words(self) -> list[str]:
        return words_in(self.cells(self.rows))

    @cached_property
    def holds_dates(self) -> bool:
        return mostly(self.cells(self.rows), _is_date_or_clock)

    def cells_beside_whole_days(self, names: Iterable[str]) -> list[Cell]:
        """Return the cells of the rows in which a column called one of `names` has a date alone."""
        known = self.table.known_columns
        positions = [position for position, (column, _) in known.items() if column.name in names]

        def has_whole_day(row: Row) -> bool:
            cells = (self.table.grid.cell(row.number - 1, position) for position in positions)
            days = (cell for cell in cells if dates.is_date(cell) or is_day_count(cell))
            return any(map(dates.is_whole_day, days))

        return self.cells(filter(has_whole_day, self.rows))


def _is_date_or_clock(cell: Cell) -> bool:
    return dates.is_date(cell) or dates.clock_time(cell) is not None


def _is_a_time(cell: Cell) -> bool:
    """Return whether a cell holds a date, or an amount such as "8 h" that is not zero."""
    return dates.is_date(cell) or bool(re.match(r"[0.,:]*[1-9]", questions.shown(cell)))


def _matching(pattern: re.Pattern[str], words: Iterable[str]) -> list[str]:
    return [word for word in words if pattern.fullmatch(normalise_name(word))]


def _other_than(pattern: re.Pattern[str], words: Iterable[str]) -> list[str]:
    return [word for word in words if not pattern.fullmatch(normalise_name(word))]


def _doubtful_statuses(column: _UnreadColumn, harmless: re.Pattern[str]) -> list[str]:
    """Return the column's values that may mean that a row does not count.

    These are the words that say so under any header, and any status that is not `harmless`.
    """
    if _CANCELLED_HEADER.search(column.header):
        return _other_than(_NO, column.words)
    if questions.STATUS_HEADER.search(column.header) and not column.holds_dates:
        return _other_than(harmless, column.words)
    return _matching(_CANCELLED, column.words)


def report_journal_columns(table: HeadedGrid, rows: Sequence[Row], findings: Findings) -> None:
    """Report the columns that a journal does not read. `rows` are its parsed rows.

    The columns that Hazardcast's own export adds are judged too, in every row from another source.
    """
    audit_names = [column.name for column in JOURNAL_AUDIT_COLUMNS]
    questions.report_unused_columns(
        table,
        JOURNAL.columns,
        lambda position: _journal_question(_UnreadColumn(table, position, rows)),
        findings,
        harmless=("by", *audit_names),
        unread=_audit_positions(table, rows),
    )


def _is_exported(row: Row) -> bool:
    """Return whether a journal's row comes from Hazardcast's own export."""
    has_own_state = row.get("state", EXPORT_STATES[0]) in EXPORT_STATES
    return bool(row.get("id", "").isdecimal() and row["recorded_at"] and has_own_state)


def _audit_positions(table: HeadedGrid, rows: Sequence[Row]) -> list[int]:
    """Return the positions of the export's columns that a row from another source has filled in."""
    foreign = [row for row in rows if not _is_exported(row)]
    return [
        position
        for position, (column, _) in table.known_columns.items()
        if column in AUDIT_COLUMNS and any(row[column.key] for row in foreign)
    ]


def _journal_question(column: _UnreadColumn) -> Message | None:
    if column.position in column.table.known_columns:
        foreign = [row for row in column.rows if not _is_exported(row)]
        column = _UnreadColumn(column.table, column.position, foreign)
    if not column.words:
        return None
    header, rows = column.header, column.rows
    if statuses := _doubtful_statuses(column, _FINISHED) or _unticked(column):
        return Message(
            "seems to hold a status ({words}), which is not read. Work that was cancelled or is "
            "not finished would count as done.",
            words=listed(statuses),
        )
    if results := _doubtful_results(column):
        return Message(
            "seems to hold the results of tests ({words}), which are not read. A failed test "
            'would count as passed. Results are read from a column called "result".',
            words=listed(results),
        )
    open_outages = column.cells(_open_outages(rows))
    is_end = questions.END_HEADER.search(header) or questions.DURATION_HEADER.search(header)
    if is_end and mostly(open_outages, _is_a_time):
        return Message(
            "seems to say when an outage ends, but is not read. The unit would stay out of "
            'service. The end is read from a column called "until".'
        )
    if questions.MACHINE_HEADER.search(header) and (machines := _machines_of_one_unit(column)):
        return Message(
            "seems to name several machines or sites ({words}) for one unit, but is not read. "
            "The entries of all of them would count for that unit.",
            words=listed(machines),
        )
    names = ("until",) if "time" in column.table.names else ("date", "until")
    return questions.time_of_day_question(header, column.cells_beside_whole_days(names))


def _unticked(column: _UnreadColumn) -> list[str]:
    """Return the values that mean "no" in a column of ticks, such as "Done". A blank means no."""
    not_yes = _other_than(_YES, column.words)
    if not _DONE_HEADER.search(column.header) or _other_than(_NO, not_yes):
        return []
    return not_yes or ([""] if any(map(has_no_value, column.cells(column.rows))) else [])


def _doubtful_results(column: _UnreadColumn) -> list[str]:
    """Return the column's values that may mean that a test, or other work, did not succeed."""

    def words_of(*kinds: str) -> list[str]:
        return words_in(column.cells(row for row in column.rows if row["what"] in kinds))

    of_tests = words_of("tested", "partially tested")
    if questions.RESULT_HEADER.search(column.header) and not column.holds_dates:
        return _other_than(_PASSED, of_tests) or _matching(_FAILED, words_of("renewed", "back"))
    failed = _matching(_FAILED, of_tests)
    # The letter F may be a shift or a crew, unless the only other value is P.
    is_pass_or_fail = failed == _other_than(_PASSED, of_tests)
    return [word for word in failed if len(word) > 1 or is_pass_or_fail]


def _open_outages(rows: Sequence[Row]) -> list[Row]:
    """Return the outages with no "until", of the units that go out more often than they return."""
    starts = [
        row
        for row in rows
        if row["what"] in ("out", "failed") or row.get("result", "").casefold().startswith("fail")
        if row.is_blank("until")
    ]
    balance = Counter(map(_unit, starts))
    balance.subtract(_unit(row) for row in rows if row["what"] in ("back", "renewed"))
    return [row for row in starts if balance[_unit(row)] > 0]


def _unit(row: Row) -> str:
    return normalise_name(row.get("unit", ""))


def _machines_of_one_unit(column: _UnreadColumn) -> list[str]:
    """Return the column's values for the first unit that has more than one, or an empty list."""
    by_unit = defaultdict(list)
    for row, cell in zip(column.rows, column.cells(column.rows), strict=True):
        by_unit[_unit(row)].append(cell)
    return next((words for words in map(words_in, by_unit.values()) if len(words) > 1), [])


def report_schedule_columns(table: HeadedGrid, rows: Sequence[Row], findings: Findings) -> None:
    """Report the columns that a schedule does not read. `rows` are its parsed rows."""
    questions.report_unused_columns(
        table,
        SCHEDULE.columns,
        lambda position: _schedule_question(_UnreadColumn(table, position, rows)),
        findings,
    )


def _schedule_question(column: _UnreadColumn) -> Message | None:
    if not column.words:
        return None
    header, rows = column.header, column.rows
    if questions.PREDECESSOR_HEADER.search(header):
        if not any(row.is_blank("start") for row in rows):
            return None
        return Message(
            "seems to say which jobs must come first, but Hazardcast cannot yet place jobs in "
            "order. {remedy}",
            remedy="Give every job a start. If the order does not matter, delete the column or "
            'name it "note".',
        )
    if statuses := _doubtful_statuses(column, _PLANNED) or _progress(column):
        return Message(
            "seems to hold a status ({words}), which is not read. A job that was cancelled or is "
            "finished would count as planned.",
            words=listed(statuses),
        )
    if _marks_rows_that_are_no_jobs(column):
        return Message(
            "seems to mark summary rows or milestones, but is not read. Those rows would count "
            "as jobs."
        )
    unfinished = column.cells(row for row in rows if row.is_blank("finish"))
    if questions.END_HEADER.search(header) and mostly(unfinished, dates.is_date):
        return Message(
            "seems to say when a job ends, but is not read. The job could last longer than its "
            'duration says. The end is read from a column called "finish".'
        )
    says_what_is_out = any(row["out_of_service"] for row in rows)
    is_equipment = questions.MACHINE_HEADER.search(header) or header in ("tag", "tags")
    without_effect = column.cells(row for row in rows if row.is_blank("sets"))
    if is_equipment and not says_what_is_out and words_in(without_effect):
        return Message(
            "seems to name the equipment of each job, but is not read. The jobs would add no "
            'risk. Equipment is read from a column called "out of service".'
        )
    names = ("start", "finish", "earliest", "latest")
    return questions.time_of_day_question(header, column.cells_beside_whole_days(names))


def _progress(column: _UnreadColumn) -> list[str]:
    """Return the values of a column such as "% complete" or "active" that end or drop a job."""
    if column.header == "active":
        return _matching(_NO, column.words)
    if not _DONE_HEADER.search(column.header):
        return []
    return _matching(_YES, column.words) or _matching(_ALL_DONE, column.words)


def _marks_rows_that_are_no_jobs(column: _UnreadColumn) -> bool:
    """Return whether a schedule's column shows that some row is a summary or a milestone."""
    header, words = column.header, column.words
    if questions.OUTLINE_HEADER.search(header):
        return len(words) > 1 and None not in map(plain_number, words)
    if header in ("wbs", "outline number"):  # Row 1.2 is a part of row 1.
        return not {word.rpartition(".")[0] for word in words}.isdisjoint(words)
    if questions.SUMMARY_HEADER.search(header) or questions.MILESTONE_HEADER.search(header):
        return bool(_matching(_YES, words))
    return bool(_matching(_IS_NO_JOB, words))
