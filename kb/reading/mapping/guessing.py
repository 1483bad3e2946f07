"""Guesses which field each column of an export is, from its header and its cells.

A guess is only ever written to a workbook for the user to correct. No export is read by a guess.
"""

import difflib
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from engine.model.plant_model import Model
from kb.common.names import normalise_name, split_unit
from kb.reading.cells import dates, values
from kb.reading.cells.id_lookup import outage_index
from kb.reading.cells.numbers import hours_in
from kb.reading.cells.values import shown_text
from kb.reading.files.grid import Cell
from kb.reading.mapping.definition import LOG_SIGNALS
from kb.reading.mapping.export_dates import plain_clock_cell, plain_date_cell
from kb.reading.mapping.field_rules import (
    END,
    EQUIPMENT,
    PLANNED_DATE,
    PLANNERS_WORDS,
    RULES,
    CellKind,
    FieldRule,
)
from kb.reading.mapping.value_guesses import guess_meaning
from kb.reading.situations.headers import LogHeaders
from kb.reading.tables import questions
from kb.reading.tables.date_columns import is_day_count
from kb.reading.tables.hints import header_words, word_pattern
from kb.reading.tables.table import HeadedGrid, identify_header
from kb.sheets.mapping import FIELDS, IGNORE

MAX_WORDS = 60
"""A column with more distinct values than this is not guessed to hold types or statuses."""
_END = word_pattern(END)
_FLAG = re.compile(r"good|bad|uncert|gut$|schlecht", re.IGNORECASE)
_HARMLESS = {"ref", "by", "note", "job", "name", "tag value"}
_SEVERAL = {"what", "filter", "quality flag"}
"""The fields that are guessed for every column that fits, and not only for the best one."""


@dataclass(eq=False)
class ColumnGuess:
    """A column of an export, and the proposal for its row in the Mapped columns sheet.

    `is_settled` marks a column that is known to go with another, so that it needs no question.
    """

    table: HeadedGrid
    position: int
    model: Model
    name: str = ""
    field: str = IGNORE
    belongs_to: str = ""
    is_settled: bool = False

    @cached_property
    def words(self) -> str:
        return header_words(self.table, self.position)

    @cached_property
    def cells(self) -> list[Cell]:
        """The column's distinct cells, without those that have no value."""
        distinct = dict.fromkeys(self.table.cells(self.position))
        return [cell for cell in distinct if not values.has_no_value(cell)]

    @cached_property
    def counts(self) -> Counter[str]:
        """The number of rows that show each text, the empty text included."""
        counts, spellings = Counter[str](), dict[str, str]()
        for cell, count in Counter(self.table.cells(self.position)).items():
            text = shown_text(cell)
            counts[spellings.setdefault(normalise_name(text), text)] += count
        return counts

    @cached_property
    def has_dates(self) -> bool:
        dated = (
            cell for cell in map(plain_date_cell, self.table.cells(self.position)) if cell != ""
        )
        cells = list(itertools.islice(dated, questions.SAMPLE_SIZE))
        is_called_date = bool(re.search(r"date|time|stamp|start|finish", self.words))
        if not cells:
            return is_called_date or bool(self.cells and _END.search(self.words))

        def is_date(cell: Cell) -> bool:
            is_number = (
                dates.is_unix_time(cell)
                or is_day_count(cell)
                or re.fullmatch(r"20\d{6}", shown_text(cell))
            )
            return dates.is_date(cell) or (is_called_date and bool(is_number))

        return questions.mostly(cells, is_date)

    @cached_property
    def has_clocks(self) -> bool:
        is_called_time = bool(questions.TIME_OF_DAY_HEADER.search(self.words))
        if self.has_dates or (questions.DURATION_HEADER.search(self.words) and not is_called_time):
            return False
        cells = [
            plain_clock_cell(cell) if is_called_time else cell
            for cell in self.cells[: questions.SAMPLE_SIZE]
        ]
        return "operating" not in self.words and questions.mostly(
            cells, lambda c: dates.clock_time(c) is not None
        )

    @cached_property
    def unit_count(self) -> int:
        """How many of the column's different texts name a unit or an event in the plant model."""
        outages = outage_index(self.model)
        lists = (re.split(r"[,;]", text) for text in self.counts)
        return sum(any(map(outages.find, names)) for names in lists)

    def holds(self, kind: CellKind) -> bool:
        """Return whether the cells are of the `kind` that a rule needs."""
        if self.has_dates or self.has_clocks or kind == "dates":
            return self.has_dates and kind == "dates"
        match kind:
            case "units":
                # A column of plain numbers may name a unit by chance.
                has_letters = any(re.search(r"[^\W\d]", text) for text in self.counts)
                return self.unit_count > 0 and (
                    has_letters or bool(word_pattern(EQUIPMENT).search(self.words))
                )
            case "factors":
                headers = LogHeaders(self.model)
                found = (identify_header(cell, headers.match) for cell in self.cells)
                return any(match and headers.factor_of(match[0]) for match in found)
            case "flags":
                return questions.mostly(self.cells, lambda cell: bool(_FLAG.match(str(cell))))
            case "results":
                is_short = len(self.cells) <= MAX_WORDS and "type" not in self.words
                words = [text for text in self.counts if len(text) > 1] if is_short else []
                results = [guess_meaning("result", "", word) for word in words]
                return "fail" in results and 2 * sum(map(bool, results)) > len(results)
            case "numbers":
                return questions.mostly(self.cells, lambda c: bool(re.match(r"\d", shown_text(c))))
        return kind == "any" or len(self.cells) <= MAX_WORDS

    def fits(self, rule: FieldRule) -> bool:
        return bool(word_pattern(rule.header).search(self.words or "x") and self.holds(rule.cells))

    @property
    def unit(self) -> str:
        """The unit of time that the header of a duration states, or ""."""
        words = [split_unit(self.name)[1], *reversed(self.words.split())]
        return next(filter(hours_in, words), "") if self.field == "duration" else ""

    @property
    def date_order(self) -> str | None:
        """The order that the dates show. It is "" if none is needed, and None if it is unclear."""
        cells = [cell for cell in map(plain_date_cell, self.cells) if isinstance(cell, str)]
        if not (
            self.has_dates and any(re.search(r"(?<![\d-])\d\d?([/-])\d\d?\1\d\d", c) for c in cells)
        ):
            return ""
        day_first = dates.day_comes_first(cells)
        return None if day_first is None else "day first" if day_first else "month first"


def _reading_field(column: ColumnGuess) -> str | None:
    """Return the factor, switch or other field of a log that a column's header names, or None."""
    headers = LogHeaders(column.model)
    found = identify_header(column.table.header[column.position], headers.match)
    name = found[0].name if found else ""
    return name if name in (*LOG_SIGNALS, *headers.factors, *headers.switches) else None


def possible_fields(column: ColumnGuess, holds: str) -> list[str]:
    """Return the fields that a column may be, of those that could change an answer."""
    if not column.cells or (column.has_dates and PLANNED_DATE.search(column.words)):
        return []
    fields = [rule.field for rule in RULES[holds] if column.fits(rule)]
    fields += ["time of day"] if column.has_clocks else []
    return [field for field in dict.fromkeys(fields) if field not in _HARMLESS]


def guess_kind(columns: Sequence[ColumnGuess]) -> str:
    """Return whether the columns seem to be those of a journal, a schedule or a log."""
    words = " | ".join(column.words for column in columns)
    factors = (
        _reading_field(c) not in (None, "out of service") or c.holds("factors") for c in columns
    )
    if any(factors):
        return "log"
    if PLANNERS_WORDS.search(words):
        return "schedule"
    work_rules = [rule for rule in RULES["journal"] if rule.field in ("what", "ref", "result")]
    if any(column.fits(rule) for column in columns for rule in work_rules):
        return "journal"
    if all(word in words for word in ("duration", "start", "finish")):
        return "schedule"
    has_numbers = any(column.holds("numbers") for column in columns)
    return "log" if has_numbers and not any(c.holds("units") for c in columns) else "journal"


def guess_fields(columns: Sequence[ColumnGuess], holds: str) -> None:
    """Set the `field` and `belongs_to` of each column."""
    if holds == "log":
        for column in sorted(columns, key=lambda column: len(column.name)):
            if (name := _reading_field(column)) and all(other.field != name for other in columns):
                column.field = name
    is_wide = any(column.field not in FIELDS[holds] for column in columns)
    # A journal needs the dates on which things really happened.
    ordered = sorted(columns, key=lambda c: (bool(PLANNED_DATE.search(c.words)), not c.cells))
    for rule in RULES[holds]:
        field = rule.field
        if is_wide and field.startswith("tag "):
            continue
        for column in (
            sorted(ordered, key=lambda c: -c.unit_count) if rule.cells == "units" else ordered
        ):
            is_free = field in _SEVERAL or all(other.field != field for other in columns)
            is_plan = holds == "journal" and column.has_dates and PLANNED_DATE.search(column.words)
            if is_free and not is_plan and column.field == IGNORE and column.fits(rule):
                column.field = field
    _fill_gaps(columns, holds)
    if is_wide:
        _link_to_readings(columns)
    _link_clocks(columns)


def _fill_gaps(columns: Sequence[ColumnGuess], holds: str) -> None:
    """Give a needed field that no column has to the nearest substitute."""
    by_field = {column.field: column for column in reversed(columns)}
    substitutes = {
        "journal": [("date", "until"), ("date", "reported")],
        "schedule": [("job", "name")],
    }
    for needed, substitute in substitutes.get(holds, ()):
        if needed not in by_field and substitute in by_field:
            by_field[needed] = by_field.pop(substitute)
            by_field[needed].field = needed
    if holds == "journal" and "until" in by_field and "duration" in by_field:
        by_field["duration"].field = IGNORE


def _owner(column: ColumnGuess, readings: Sequence[ColumnGuess], step: int) -> ColumnGuess | None:
    """Return the readings that a column's header names, or else those `step` columns from it."""
    named = [
        other
        for other in readings
        if word_pattern(re.escape(other.words.removesuffix(".pv")) + r"(?!\d)").search(column.words)
    ]
    beside = [other for other in readings if other.position == column.position + step]
    return next(iter(named or beside), None)


def _link_to_readings(columns: Sequence[ColumnGuess]) -> None:
    """In a wide log, link the columns of flags, and repeated ones of dates, to their readings."""
    readings = [column for column in columns if column.field not in FIELDS["log"]]
    flags = [column for column in columns if column.field == "quality flag"]
    links = []
    # A single flag that names no reading is for the whole row.
    if len(flags) > 1 or (flags and _owner(flags[0], readings, 0)):
        links += [(flag, "quality flag", _owner(flag, readings, -1)) for flag in flags]
    dated = [(c, "date", _owner(c, readings, 1)) for c in columns if c.has_dates and c.cells]
    if len(dated) > 1 and {owner for _, _, owner in dated} >= set(readings):
        links += dated
    for column, field, owner in links:
        column.field, column.belongs_to = (field, owner.name) if owner else (IGNORE, "")
        column.is_settled = True


def _link_clocks(columns: Sequence[ColumnGuess]) -> None:
    """Link each column with times of day to the column of dates that it most likely goes with."""
    free = [column for column in columns if column.has_dates]
    for clock in (column for column in columns if column.has_clocks and column.field == IGNORE):
        is_end = bool(_END.search(clock.words))
        likeness = {
            date: (
                bool(_END.search(date.words)) == is_end,
                date.position == clock.position - 1,
                difflib.SequenceMatcher(None, date.words, clock.words).ratio(),
            )
            for date in free
        }
        if date := max(likeness, key=likeness.__getitem__, default=None):
            free.remove(date)
            clock.is_settled = True
            if date.field != IGNORE:
                clock.field, clock.belongs_to = "time of day", date.name
