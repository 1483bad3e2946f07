"""Guesses which field each column of an export is, from its header and its cells.

A guess is only ever written to a workbook for the user to correct. No export is read by a guess.
"""

import difflib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from engine.model.plant_model import Model
from kb.common.names import normalise_name, split_unit
from kb.reading.cells import dates, values
from kb.reading.cells.id_lookup import outage_index
from kb.reading.cells.numbers import hours_in
from kb.reading.files.grid import Cell
from kb.reading.mapping.export_dates import plain_clock_cell, plain_date_cell
from kb.reading.mapping.header import shown_text
from kb.reading.situations.headers import LogHeaders
from kb.reading.tables import questions
from kb.reading.tables.date_columns import is_day_count
from kb.reading.tables.hints import header_words, word_pattern
from kb.reading.tables.table import HeadedGrid, identify_header
from kb.sheets.mapping import FIELDS, IGNORE

MAX_WORDS = 60
"""A column with more distinct values than this is not guessed to hold types or statuses."""
_START = r"\w*start\w*|begin\w*|from|начал\w+|почат\w+"
_END = questions.END_HEADER.pattern
_PLANNED = word_pattern(r"sched\w*|targ\w*|bas(?:ic|eline)?|bl|plan\w*|req\w*|due|late\w*|early")
_EQUIPMENT = r"equip\w*|asset\w*|equnr|unit|tag|item|func\w*|floc|tplnr|location|оборудование"
_STATUS = questions.STATUS_HEADER.pattern
_SITE = r"^(?:site|plant|maint\w* ?plant|werks)(?: ?id)?$"

_PLANNERS_WORDS = re.compile(
    r"predecessor|outline|activity (id|name)|task (name|code)|float|slack|out of service|earliest"
    r"|(^|\| )job( \||$)"
)

Rule = tuple[str, str, str]
"""A field, the kind of cells that it needs, and a pattern for the header. Earlier rules win."""
_RULES: dict[str, Sequence[Rule]] = {
    "journal": (
        ("unit", "units", ".*"),
        ("reported", "dates", r"report\w*|created?|raised|notif\w*|entered"),
        ("until", "dates", rf"^(?=.*(?:malf|act)).*?(?:{_END})"),
        ("until", "dates", _END),
        ("date", "dates", r"malf\w*"),
        ("date", "dates", _START),
        ("date", "dates", r"^(?!.*(?:status|chang|modif|updat)).*"),
        ("duration", "numbers", r"down ?time|duration|dur|outage"),
        (
            "what",
            "words",
            r"what|breakdown|(?:work|wo|order|notif\w*|activity)\.? ?type|^type$|auart",
        ),
        ("what", "words", r"^(?:action|event|activity|job ?plan|jpnum)$"),
        ("status", "words", _STATUS),
        ("result", "words", questions.RESULT_HEADER.pattern),
        ("filter", "words", _SITE),
        ("unit", "any", _EQUIPMENT),
        (
            "ref",
            "any",
            r"^(?:wonum|aufnr|qmnum|ref\w*|(?:work ?)?order|wo|notification|permit|ptw)"
            r"(?: ?(?:no|nr|num|number|id|#))?\.?$",
        ),
        ("by", "any", r"by|reportedby|technician|lead"),
        ("note", "any", r"descr\w*|short text|comments?|notes?|remarks?"),
    ),
    "schedule": (
        ("out of service", "any", r"out of service"),
        ("out of service", "units", r"^(?!.*(?:name|descr|pred|succ)).*"),
        ("earliest", "dates", r"earliest|not before|no earlier"),
        ("latest", "dates", r"latest|deadline|no later"),
        ("finish", "dates", rf"^(?:{_END})(?: date)?$"),
        ("finish", "dates", _END),
        ("start", "dates", r"^start(?: date)?$"),
        ("start", "dates", _START),
        ("start", "dates", r"^date$"),
        ("duration", "any", r"\w*duration|\w*dur|drtn"),
        ("after", "any", r"predecessors?|preds?|depends|^after$"),
        ("outline level", "numbers", questions.OUTLINE_HEADER.pattern),
        ("outline level", "any", r"outline number"),
        ("filter", "words", rf"^(?:summary|milestone|active|(?:activity|task) type)$|{_SITE}"),
        ("status", "words", _STATUS),
        ("then", "words", r"^(?:then|work ?type|order type)$"),
        ("sets", "any", r"^sets$"),
        ("job", "any", r"^(?:job|(?:activity |task )?id|task code|wonum|(?:work ?)?order)$"),
        (
            "name",
            "any",
            r"^(?:(?:activity|task|job) )?name$|^(?:task|activity)$|descr\w*|short text",
        ),
        ("out of service", "any", _EQUIPMENT),
    ),
    "log": (
        ("tag name", "factors", ".*"),
        ("date", "dates", ".*"),
        ("quality flag", "flags", ".*"),
        ("quality flag", "words", rf"{questions.QUALITY_HEADER.pattern}|{_STATUS}"),
        ("tag value", "any", r"\w*value|val|reading|значени[ея]"),
        ("tag name", "any", r"^(?:tag|point|node|signal|item)? ?(?:name|id)?$"),
        ("tag unit", "any", r"^(?:eng\w* ?)?units?$|uom"),
        ("filter", "any", questions.MACHINE_HEADER.pattern),
    ),
}
_SEVERAL = {"what", "filter", "quality flag"}
"""The fields that are guessed for every column that fits, and not only for the best one."""


@dataclass(eq=False)
class ColumnGuess:
    """One column of an export, with the field and the other cells that are guessed for it."""

    table: HeadedGrid
    position: int
    model: Model
    name: str = ""
    field: str = IGNORE
    belongs_to: str = ""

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
        cells = [cell for cell in map(plain_date_cell, self.cells[:200]) if cell != ""]
        is_called_date = bool(re.search(r"date|time|stamp|start|finish", self.words))
        if not cells:
            return is_called_date or bool(self.cells and questions.END_HEADER.search(self.words))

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
        cells = [plain_clock_cell(cell) if is_called_time else cell for cell in self.cells[:200]]
        return "operating" not in self.words and questions.mostly(
            cells, lambda c: dates.clock_time(c) is not None
        )

    @cached_property
    def unit_count(self) -> int:
        """The number of distinct values that name equipment of the model."""
        outages = outage_index(self.model)
        lists = (re.split(r"[,;]", text) for text in self.counts)
        return sum(any(map(outages.find, names)) for names in lists)

    def holds(self, kind: str) -> bool:
        """Return whether the cells are of the `kind` that a rule needs."""
        if self.has_dates or self.has_clocks or kind == "dates":
            return self.has_dates and kind == "dates"
        match kind:
            case "units":
                # A column of plain numbers may name a unit by chance.
                has_letters = any(re.search(r"[^\W\d]", text) for text in self.counts)
                return self.unit_count > 0 and (
                    has_letters or bool(word_pattern(_EQUIPMENT).search(self.words))
                )
            case "factors":
                headers = LogHeaders(self.model)
                found = (identify_header(cell, headers.match) for cell in self.cells)
                return any(match and headers.factor_of(match[0]) for match in found)
            case "flags":
                return questions.mostly(
                    self.cells, lambda c: bool(re.match(r"(?i)good|bad|uncert", str(c)))
                )
            case "numbers":
                return questions.mostly(self.cells, lambda c: bool(re.match(r"\d", shown_text(c))))
        return kind == "any" or len(self.cells) <= MAX_WORDS

    def fits(self, rule: Rule) -> bool:
        return bool(word_pattern(rule[2]).search(self.words or "x") and self.holds(rule[1]))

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
    is_field = name in ("operating time", "out of service")
    return name if is_field or name in headers.factors or name in headers.switches else None


def could_matter(table: HeadedGrid, position: int, holds: str, model: Model) -> bool:
    """Return whether a column seems to hold something that could change an answer."""
    column = ColumnGuess(table, position, model)
    if not column.cells or (column.has_dates and _PLANNED.search(column.words)):
        return False
    fields = {rule[0] for rule in _RULES[holds] if column.fits(rule)}
    return column.has_clocks or bool(fields - {"ref", "by", "note", "job", "name", "tag value"})


def guess_kind(columns: Sequence[ColumnGuess]) -> str:
    """Return whether the columns seem to be those of a journal, a schedule or a log."""
    words = " | ".join(column.words for column in columns)
    is_log = any(
        _reading_field(c) not in (None, "out of service") or c.holds("factors") for c in columns
    )
    if is_log:
        return "log"
    if _PLANNERS_WORDS.search(words):
        return "schedule"
    has_work = any(
        c.fits(rule)
        for c in columns
        for rule in _RULES["journal"]
        if rule[0] in ("what", "ref", "result")
    )
    if not has_work and all(word in words for word in ("duration", "start", "finish")):
        return "schedule"
    return "journal" if has_work or any(column.holds("units") for column in columns) else "log"


def guess_fields(columns: Sequence[ColumnGuess], holds: str) -> None:
    """Set the `field` and `belongs_to` of each column."""
    if holds == "log":
        for column in sorted(columns, key=lambda column: len(column.name)):
            if (name := _reading_field(column)) and all(other.field != name for other in columns):
                column.field = name
    is_wide = any(column.field not in FIELDS[holds] for column in columns)
    # A journal needs the dates on which things really happened.
    ordered = sorted(columns, key=lambda c: (bool(_PLANNED.search(c.words)), not c.cells))
    for rule in _RULES[holds]:
        field = rule[0]
        if is_wide and field.startswith("tag "):
            continue
        for column in (
            sorted(ordered, key=lambda c: -c.unit_count) if rule[1] == "units" else ordered
        ):
            is_free = field in _SEVERAL or all(other.field != field for other in columns)
            is_plan = holds == "journal" and column.has_dates and _PLANNED.search(column.words)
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


def _link_to_readings(columns: Sequence[ColumnGuess]) -> None:
    """In a wide log, link repeated columns of dates, and of flags, to the readings beside them."""
    readings = [column for column in columns if column.field not in FIELDS["log"]]

    def owner(column: ColumnGuess, step: int) -> Iterator[ColumnGuess]:
        yield from (other for other in readings if other.words in column.words)
        yield from (other for other in readings if other.position == column.position + step)

    flags = [column for column in columns if column.field == "quality flag"]
    dated = [column for column in columns if column.has_dates and column.cells]
    is_for_whole_row = len(flags) == 1 and not any(
        other.words in flags[0].words for other in readings
    )
    groups = [
        ("quality flag", [] if is_for_whole_row else flags, -1),
        ("date", dated if len(dated) > 1 else [], 1),
    ]
    for field, group, step in groups:
        owners = [next(owner(column, step), None) for column in group]
        if field == "date" and len(set(filter(None, owners))) < len(readings):
            continue
        for column, found in zip(group, owners, strict=True):
            column.field, column.belongs_to = (field, found.name) if found else (IGNORE, "")


def _link_clocks(columns: Sequence[ColumnGuess]) -> None:
    """Link each column with times of day to the column of dates that it most likely goes with."""
    free = [column for column in columns if column.has_dates]
    for clock in (column for column in columns if column.has_clocks and column.field == IGNORE):
        is_end = bool(questions.END_HEADER.search(clock.words))
        likeness = {
            date: (
                bool(questions.END_HEADER.search(date.words)) == is_end,
                date.position == clock.position - 1,
                difflib.SequenceMatcher(None, date.words, clock.words).ratio(),
            )
            for date in free
        }
        if date := max(likeness, key=likeness.__getitem__, default=None):
            free.remove(date)
            if date.field != IGNORE:
                clock.field, clock.belongs_to = "time of day", date.name
