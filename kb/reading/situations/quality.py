"""Recognises the ways in which other systems mark a reading as missing or unreliable.

- A status word, such as "Bad Input" or "No Data", is written in place of the reading.
- A sentinel is a number that is used as a fault code, such as -9999 or 65535.
- A quality flag is in a separate column. It is a word, such as "Good", or a numeric code.

OPC DA and OPC UA are two standards for process data, and their numeric quality codes differ.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from engine.factors.factor import Factor
from engine.numerics.arrays import Mask
from kb.common.findings import Findings, Message
from kb.common.names import normalise_header, normalise_name, split_unit
from kb.common.wording import join_names, quoted
from kb.reading.cells import values
from kb.reading.cells.numbers import plain_number
from kb.reading.files.grid import Cell
from kb.reading.situations.headers import LogHeaders
from kb.reading.tables.questions import OFFER_OF_A_MAPPING, ask, listed, shown, words_in
from kb.reading.tables.table import HeadedGrid, identify_header

_STATUS = re.compile(
    r"(bad|uncertain|questionable|suspect|invalid|error|err|fault|fail(ed|ure)?|timeout)\b.*"
    r"|(i/?o|comms?|communication|sensor|device|calc|scan|equip|unit|intf|config)"
    r" ?(timeout|fail(ed|ure)?|error|fault|off|down|shut|loss|lost)"
    r"|no ?(data|value|sample|result|signal|reading|good data|events)|not ?(connect|avail)\w*"
    r"|(over|under|out of) ?(range|flow)|out of serv(ice)?|pt created|arc off ?line|timed out"
    r"|unavailable|unknown|undefined|missing|off ?line|disconnected|stale|shutdown|configure"
    r"|[+ ]?(1\.#)?q?nan|1\.#ind|\?+|\*+|нд|н\.д\.|обрыв|обрив|сбой|збій"
    r"|нет (данных|связи|сигнала)|немає? (даних|зв.язку|сигналу)|ошибка|помилка"
    r"|недостов\w+|плох\w+|поган\w+"
)
_INFINITE = re.compile(r"\+?(inf(inity)?|1\.#inf|∞)")
_GOOD = re.compile(r"(good|ok|valid|normal)\b.*|хорош\w+|добр\w+|достов\w+|норма")
_PLAINLY_A_FLAG = re.compile(r"(good|bad|uncertain)\b")
_SENSOR_FAULT = re.compile(r"^(comms?|communication|sensor|i/?o|scan) ?(fail|fault|error|time|los)")
_STATE = re.compile(
    r"\b(run\w*|stop\w*|start\w*|on|off|idle|stand ?by|ready|(in)?active|open\w*|closed?|up|down"
    r"|auto\w*|manual|(in|out of) service|on ?line|operat\w+|working|maint\w*|trip\w*|(un)?load\w*"
    r"|\w*alarm\w*|alert|warn\w*|danger|critical|high|low|hi|lo|hihi|lolo|hh|ll)\b"
    r"|работ\w+|останов\w+|стоп|резерв|вкл|выкл|авари\w+|робот\w+|прац\w+|зупин\w+"
)
"""The states of a machine or of an alarm. They say nothing about the quality of a reading."""
_SENTINELS = frozenset(
    [
        *(-999, -999.9, -999.99, -999.25, -6999, -7999, -8888, -32767, -32768, -(2**31)),
        *(-3276.8, -3276.7, -327.68, 3276.7, 6553.5, 655.35),
        *(32767, 65535, 2**31 - 1, 2**32 - 1),
        *(
            sign * nines
            for sign in (1, -1)
            for nines in (9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999)
        ),
    ]
)
_OVERFLOW = 1e30
_QUALITY_WORD = r"(?:opc ?|data ?)?quality(?: ?(?:code|flag))?|qual|data ?integrity|качество|якість"
_TRUE_IF_GOOD = r"(?:is ?)?(?:valid|good)|validity|достоверность|достовірність"
_TRUE_IF_BAD = r"(?:is ?)?(?:bad|questionable|invalid)"
_AMBIGUOUS_WORD = r"status(?: ?code)?|flags?|state|q[cf]?|статус"
_FLAG = rf"(?:{_QUALITY_WORD}|{_TRUE_IF_GOOD}|{_TRUE_IF_BAD}|{_AMBIGUOUS_WORD})"
_FLAG_ALONE = re.compile(rf"({_FLAG})(?:[ .]?\d+)?")
_AFTER_A_TAG = re.compile(rf"(?P<tag>.+?)[ .:/(\[-]+(?P<word>{_FLAG})[)\]]?")
_BEFORE_A_TAG = re.compile(rf"(?P<word>{_FLAG})(?: of)?[ .:/(\[-]+(?P<tag>.+?)[)\]]?")
_TRUTH = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


class FlagColumn(NamedTuple):
    """A log's column of quality flags, which say whether readings can be trusted.

    `word` is the word in its header, such as "quality" or "valid". `readings` has the positions of
    the columns that the flags apply to.
    """

    position: int
    word: str
    readings: list[int]


def _status_text(text: str) -> str:
    """Normalise a status or a quality flag to lower-case words, so that it can be matched.

    For example, process systems write "BadNotConnected", "Bad_NotConnected" or "[-10722] Bad".
    """
    spaced = re.sub(r"^(Bad|Good|Uncertain)(?=[A-Z])|^\[-?\d+\]", r"\1 ", text[:200])
    return " ".join(normalise_name(spaced).replace("-", " ").split())


def is_status(text: str) -> bool:
    """Return whether the text is a status word, such as "No Data", and not a reading."""
    return bool(_STATUS.fullmatch(_status_text(text)))


def is_infinite(cell: Cell) -> bool:
    """Return whether a cell says INF or Infinity, which a logger writes for a failed reading."""
    return isinstance(cell, str) and bool(_INFINITE.fullmatch(_status_text(cell)))


def is_state(text: str) -> bool:
    """Return whether the text is a state of a machine or of an alarm, such as "running"."""
    return bool(_STATE.search(_status_text(text)))


def is_sentinel(number: float, factor: Factor) -> bool:
    """Return whether a number is an instrument's fault code, such as -9999, and not a reading.

    The result is False if a limit or a range boundary of the `factor` has the same sign as the
    number, and at least half its size. The number is then a plausible reading.
    """
    if number not in _SENTINELS and abs(number) < _OVERFLOW:
        return False
    ranges = [bounds for level in factor.levels for bounds in level.ranges]
    ends = [*factor.valid, factor.limit or 0.0, *(end for bounds in ranges for end in bounds)]
    return not any(math.isfinite(end) and end / number >= 0.5 for end in ends)


def flag_word(header: Cell) -> str:
    """Return "quality", "status" or a similar word if that is the whole header, or else ""."""
    match = _FLAG_ALONE.fullmatch(normalise_name(str(header)[:200]))
    return match[1] if match else ""


def _quality_code(cell: Cell) -> float | None:
    """Return a quality flag's code (decimal, hexadecimal, true or false) as a number, or None."""
    if isinstance(cell, str):
        text = normalise_header(cell[:200])
        if re.fullmatch(r"0x[0-9a-f]{1,8}", text):
            return int(text, 16)
        return _TRUTH.get(text, plain_number(cell.strip()))
    return plain_number(cell)


def _good_codes(codes: set[float], word: str) -> set[float] | None:
    """Return the numeric quality codes, among `codes`, that mean a good reading.

    Return None if neither the codes nor the header's `word` show which convention is used. For
    example, 0 means bad in the OPC DA standard, and good in OPC UA.
    """
    if any(code % 1 for code in codes):
        return None
    if codes & {192, 216}:  # These are OPC DA's codes for a good reading.
        return {code for code in codes if 0 < code < 2**16 and code % 256 >= 192}
    if any(abs(code) >= 2**30 for code in codes):  # These are OPC UA's bad or uncertain codes.
        return {code for code in codes if 0 <= code < 2**30}
    if re.fullmatch(_TRUE_IF_GOOD, word):
        return codes & {1}
    return codes & {0} if re.fullmatch(_TRUE_IF_BAD, word) else None


def _is_ok_or_fault(texts: list[str]) -> bool:
    """Return whether the texts are a mix of only good statuses ("OK") and bad ones ("Fault")."""
    filled = [text for text in texts if not values.has_no_value(text)]
    faults = [text for text in filled if not _GOOD.fullmatch(_status_text(text))]
    return bool(faults) and len(faults) < len(filled) and all(map(is_status, faults))


def drop_unclear_flags(table: HeadedGrid, flags: list[FlagColumn]) -> list[FlagColumn]:
    """Return `flags`, a log's columns of quality flags, without those that are not needed.

    A column is left out if its numeric codes have no known meaning, and a column that is understood
    already says whether the same readings are good.
    """

    def is_unclear(flag: FlagColumn) -> bool:
        cells = set(table.cells(flag.position))
        codes = {code for code in map(_quality_code, cells) if code is not None}
        return bool(codes) and _good_codes(codes, flag.word) is None

    clearly_flagged = [flag.readings for flag in flags if not is_unclear(flag)]
    return [flag for flag in flags if not (flag.readings in clearly_flagged and is_unclear(flag))]


def shows_flags(cells: Iterable[Cell], word: str, *, of_a_tag: bool) -> bool:
    """Return whether a column's `cells` are quality flags, which mark readings as good or bad.

    `word` is the keyword in the column's header. `of_a_tag` says that the column belongs to a
    particular signal. If so, a clear word such as "quality" is enough. Otherwise the cells decide,
    because a "status" column might only say whether a pump runs.
    """
    if of_a_tag and not re.fullmatch(_AMBIGUOUS_WORD, word):
        return True
    distinct = set(cells)
    texts = [cell for cell in distinct if isinstance(cell, str)]
    if any(_PLAINLY_A_FLAG.match(_status_text(t)) or (of_a_tag and is_status(t)) for t in texts):
        return True
    if any(_SENSOR_FAULT.search(_status_text(text)) for text in texts) or _is_ok_or_fault(texts):
        return True
    codes = {code for code in map(_quality_code, distinct) if code is not None}
    return len(codes) < 20 and _good_codes(codes, "") is not None


def plainly_bad(cells: Sequence[Cell], *, is_flag: bool) -> list[str]:
    """Return the words such as "Bad" among the distinct `cells`, if those are all quality flags.

    A failed instrument's own column may say only "Bad" too. So the cells must also include a good
    flag or a blank, unless `is_flag` says that the column holds no readings.
    """
    filled = [cell for cell in cells if not values.has_no_value(cell)]
    not_good = [cell for cell in filled if not _GOOD.fullmatch(_status_text(shown(cell)))]
    if any(_quality_code(cell) is not None for cell in not_good):
        return []
    if not is_flag and len(not_good) == len(cells):
        return []
    return [word for word in words_in(not_good) if _PLAINLY_A_FLAG.match(_status_text(word))]


def unknown_flags(cells: Iterable[Cell]) -> list[str]:
    """Return the values of a status column that are neither known flags nor a machine's states."""
    return [
        word
        for word in words_in(cells)
        if not (_GOOD.fullmatch(_status_text(word)) or is_status(word) or is_state(word))
    ]


def flag_question(words: Sequence[str]) -> Message:
    return Message(
        "seems to hold quality flags ({words}), and it is not clear what they say about the "
        "readings. A reading that cannot be trusted would be used.",
        words=listed(words),
    )


def bad_flags(table: HeadedGrid, position: int, word: str, findings: Findings) -> Mask:
    """Return a mask of the rows whose quality flag says that the reading must not be used.

    The flags are in the column at `position`. `word` is the keyword in its header, such as
    "quality" or "valid". A flag with an unknown meaning may give a warning or an error.
    """
    cells, place = table.cells(position), table.grid.cell_place(table.header_row, position)
    distinct = [cell for cell in dict.fromkeys(cells) if not values.has_no_value(cell)]
    codes = {cell: code for cell in distinct if (code := _quality_code(cell)) is not None}
    words = {cell: _status_text(str(cell)) for cell in distinct if cell not in codes}
    bad = {cell for cell, text in words.items() if not _GOOD.fullmatch(text)}
    if re.fullmatch(_AMBIGUOUS_WORD, word):
        # A status such as "high alarm" does not mean that the sensor has failed.
        bad = {cell for cell in bad if is_status(str(cell))}
        if unknown := unknown_flags(words):
            ask(table, position, flag_question(unknown), findings)
    elif unknown_words := [quoted(c) for c in words if c in bad and not is_status(str(c))]:
        findings.warn(
            place,
            "the quality flag {words} is not known to be good, so the readings with that flag "
            "count as missing. Write good where the reading can be trusted. {offer}",
            words=join_names(unknown_words, "or", 4),
            offer=OFFER_OF_A_MAPPING,
        )
    good = _good_codes(set(codes.values()), word)
    if good is not None:
        bad |= {cell for cell, code in codes.items() if code not in good}
    elif len(set(codes.values())) > 1:
        findings.error(
            place,
            "the quality codes {codes} mean different things in different systems. Write good or "
            "bad in their place or, if 1 means good, name the column valid. {offer}",
            offer=OFFER_OF_A_MAPPING,
            codes=join_names([quoted(values.text(cell)) for cell in codes], limit=4),
        )
    elif codes:
        findings.warn(
            place,
            "the only quality code is {code}, and it is taken as good. If this code marks an "
            "unreliable reading, replace it with the word bad.",
            code=quoted(values.text(next(iter(codes)))),
        )
    return np.array([cell in bad for cell in cells], bool)


def flag_columns(table: HeadedGrid, headers: LogHeaders) -> Iterator[FlagColumn]:
    """Yield the columns of quality flags in a wide log (a log with one column per factor)."""
    for position in range(len(table.header)):
        flag = None if position in table.known_columns else wide_flag(table, headers, position)
        if flag and flag.readings:
            of_a_tag = not flag_word(table.header[position])
            if shows_flags(table.cells(position), flag.word, of_a_tag=of_a_tag):
                yield flag


def wide_flag(table: HeadedGrid, headers: LogHeaders, position: int) -> FlagColumn | None:
    """Return the flags that the header of a wide log's column suggests, or None.

    A header such as "VT101.PV quality" names the readings that its flags apply to. A header such as
    "quality" applies to the column on its left. If it is the only such header, and comes after all
    the readings, it applies to every factor's column.
    """
    header = table.grid.cell(table.header_row, position)
    if word := flag_word(header):
        readings = headers.reading_positions(table)
        bare = [
            p for p in table.unknown_positions if flag_word(table.grid.cell(table.header_row, p))
        ]
        is_for_whole_row = len(bare) == 1 and all(index < position for index in readings)
        covered = [index for index in readings if is_for_whole_row or index == position - 1]
        return FlagColumn(position, word, covered)
    text = normalise_name(str(header)[:200])
    match = _AFTER_A_TAG.fullmatch(text) or _BEFORE_A_TAG.fullmatch(text)
    if match is None:
        return None
    return FlagColumn(position, match["word"], _columns_of_tag(match["tag"], table, headers))


def is_of_an_unread_column(table: HeadedGrid, position: int) -> bool:
    """Return whether a wide log's column of flags belongs to another column that is not read.

    That is the column that its header names or, under a header such as "quality", the one before.
    """
    text = normalise_name(str(table.header[position])[:200])
    match = _AFTER_A_TAG.fullmatch(text) or _BEFORE_A_TAG.fullmatch(text)
    unread = [p for p in table.unknown_positions if p != position and p < len(table.header)]
    if flag_word(text) or not match:
        return position - 1 in unread
    names = (normalise_name(split_unit(str(table.header[p]))[0]) for p in unread)
    return any(match["tag"] in (name, name.rpartition(".")[0]) for name in names)


def _columns_of_tag(tag: str, table: HeadedGrid, headers: LogHeaders) -> list[int]:
    """Return the positions of the columns that hold the readings of a tag (signal name).

    An unknown tag is compared with each header up to its last dot, so VT101 matches VT101.PV.
    """
    readings = headers.reading_positions(table)
    if match := identify_header(tag, headers.match):
        return [index for index in readings if table.known_columns[index][0] is match[0]]
    names = {index: normalise_name(str(table.header[index])) for index in readings}
    return [index for index, name in names.items() if name.rpartition(".")[0] == tag]
