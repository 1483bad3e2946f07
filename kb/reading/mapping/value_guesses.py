"""Proposes meanings for an export's codes, such as "done" for a work order's status "COMP".

The user checks them. A guess never lowers the risk on weak evidence. For example, "PM" (preventive
maintenance) gets no guess, because only some preventive work is a proof test.
"""

from kb.common.names import normalise_name
from kb.reading.tables.hints import word_pattern
from kb.sheets.mapping import KEEP, SKIP

_YES, _NO = r"^(?:x|y|yes|true|1|да|так)$", r"^(?:n|no|false|0|нет|ні|)$"
_PARTIAL_TEST, _TEST = r"partial\w*|pst", r"^(?:(?:full|proof|functional|trip) )*test(?:ed)?$"
_RENEWAL = r"^(?:renew|replace)\w*$"
_DONE = r"comp|complete\w*|closed?|clsd|teco|noco|tabg|abgs|done|finished|закрыт\w*|выполнен\w*"
_GUESSES: dict[str, dict[str, str]] = {
    "what": {
        "failed": r"fail\w*|breakdown|corrective|emergency|malfunction|repair|cm|em|bd|m2|pm01",
        "back": r"^(?:back|restored|reinstated|returned|(?:back )?in service|bypass removed)$",
        "out": r"out|bypass\w*|overrid\w*|inhibit\w*|isolat\w*",
        "partially tested": _PARTIAL_TEST,
        "tested": _TEST,
        "renewed": _RENEWAL,
        KEEP: r"m1|m3",
    },
    "status": {
        # SAP also sets its deletion flag on finished orders, before it archives them.
        "": rf"not(?! ?start)|incomplete|(?=.*dlfl).*?(?:{_DONE}|cnf)",
        "cancelled": r"can|cancel\w*|void|rejected|deleted|dlfl|ncmp|отмен\w+|скасован\w+",
        "done": _DONE,
        "open": r"inprg|progress|(?<!not )started|active|open|wmatl|hold|rel|pcnf|nopr",
        "planned": r"not ?start\w*|w?appr\w*|wsch|crtd|osno|plan\w*|sched\w*|new|draft",
    },
    "result": {
        "repaired": r"^(?:pass\w*|ok)\W.*(?:repair|adjust|retest)\w*",
        "fail": r"fail\w*|nok|not ok|unsat\w*|^f$",
        "pass": r"^(?:pass(?:ed)?|ok|good|sat(?:isfactory)?|p)$",
    },
    "then": {"partially tested": _PARTIAL_TEST, "tested": _TEST, "renewed": _RENEWAL, KEEP: r".*"},
    "quality flag": {
        "good": r"^(?:good.*|gut|g|ok|valid|normal|192|216|)$",
        "": r"^(?:[01]|true|false|yes|no)$",
        "bad": r".+",
    },
}
"""For each field, the pattern of the values that get each meaning. Earlier patterns win."""
_BY_HEADER: dict[tuple[str, str], dict[str, str]] = {
    ("what", r"breakdown"): {"failed": _YES, KEEP: _NO},
    ("result", r"defects?"): {"fail": _YES, "pass": _NO},
    ("filter", r"summary|milestone"): {SKIP: _YES, KEEP: _NO},
    ("filter", r"active"): {KEEP: _YES, SKIP: _NO},
    ("filter", r"type"): {SKIP: r"\w*mile\w*|summary|level of effort|loe|wbs", KEEP: r".*"},
}
"""The patterns that replace those above, for a field under a particular header."""


def guess_meaning(field: str, header_words: str, value: str, *, is_only_value: bool = False) -> str:
    """Return the likely meaning of a value in a column that has the `field`, or "" if unclear."""
    patterns = _GUESSES.get(field, {KEEP: r".*"} if field == "filter" and is_only_value else {})
    for (name, header), special in _BY_HEADER.items():
        if name == field and word_pattern(header).search(header_words):
            patterns = special
    text = normalise_name(value)
    found = (means for means, pattern in patterns.items() if word_pattern(pattern).search(text))
    return next(found, "")
