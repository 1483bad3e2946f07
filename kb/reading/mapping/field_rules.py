"""The rules by which a column's field is guessed, for each kind of export.

The patterns cover the headers of SAP, Maximo, MS Project, Primavera and common historians. They are
searched, as whole words, in the lower-case text that `header_words` gives.
"""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from kb.reading.tables import questions
from kb.reading.tables.hints import word_pattern

CellKind = Literal["any", "dates", "numbers", "words", "units", "factors", "flags", "results"]
"""What a column holds. "words" are a few values that repeat, and "units" name equipment."""


class FieldRule(NamedTuple):
    """A guess that a column has a `field`, if its `cells` and its `header` fit."""

    field: str
    cells: CellKind
    header: str = ".*"


PLANNED_DATE = word_pattern(
    r"sched\w*|targ\w*|bas(?:ic|eline)?|bl|plan\w*|req\w*|due|late\w*|early|valid|expir\w*|eck\w*"
)
"""The header of a date on which something should happen, and not one on which it did."""
END = rf"{questions.END_HEADER.pattern}|off|removed|\w*ende\w*|\w*endtermin"
EQUIPMENT = r"equip\w*|asset\w*|equnr|unit|tag|item|func\w*|floc|tplnr|location|оборудование"
PLANNERS_WORDS = re.compile(
    r"predecessor|outline|activity (id|name)|task (name|code)|float|slack|out of service|earliest"
    r"|(^|\| )job( \||$)"
)
"""Words that show a schedule, in all its headers joined by " | "."""

_START = r"\w*start\w*|\w*begin\w*|from|applied|начал\w+|почат\w+"
_STATUS = questions.STATUS_HEADER.pattern
_SITE = r"^(?:site|plant|maint\w* ?plant|werks)(?: ?id)?$"
_TYPE = r"(?:work|wo|order|notif\w*|activity|test)\.? ?type|^type$|auart|auftragsart|meldungsart"
_ORDER = r"wonum|aufnr|qmnum|auftrag|meldung|(?:work ?)?order|wo"
_NUMBER = r"(?: ?(?:no|nr|num|number|id|#))?\.?"
_DESCRIPTION = r"descr\w*|short text|kurztext"

RULES: dict[str, Sequence[FieldRule]] = {
    "journal": (
        FieldRule("unit", "units"),
        FieldRule("reported", "dates", r"report\w*|created?|raised|notif\w*|entered"),
        FieldRule("until", "dates", rf"^(?=.*(?:malf|act)).*?(?:{END})"),
        FieldRule("until", "dates", END),
        FieldRule("date", "dates", r"malf\w*"),
        FieldRule("date", "dates", _START),
        FieldRule("date", "dates", r"^(?!.*(?:status|chang|modif|updat)).*"),
        FieldRule("duration", "numbers", r"down ?time|duration|dur|outage"),
        FieldRule("what", "words", rf"what|breakdown|{_TYPE}"),
        FieldRule("what", "words", r"^(?:action|event|activity|test|job ?plan|jpnum)$"),
        FieldRule("result", "results"),
        FieldRule("status", "words", _STATUS),
        FieldRule("result", "words", rf"{questions.RESULT_HEADER.pattern}|defects?|asfound"),
        FieldRule("filter", "words", _SITE),
        FieldRule("unit", "any", EQUIPMENT),
        FieldRule("ref", "any", rf"^(?:{_ORDER}|ref\w*|notification|permit|ptw){_NUMBER}$"),
        FieldRule("by", "any", r"by|reportedby|technician|lead"),
        FieldRule("note", "any", rf"{_DESCRIPTION}|comments?|notes?|remarks?"),
    ),
    "schedule": (
        FieldRule("out of service", "any", r"out of service"),
        FieldRule("out of service", "units", r"^(?!.*(?:name|descr|pred|succ)).*"),
        FieldRule("earliest", "dates", r"earliest|not before|no earlier"),
        FieldRule("latest", "dates", r"latest|deadline|no later"),
        FieldRule("finish", "dates", rf"^(?:{END})(?: date)?$"),
        FieldRule("finish", "dates", END),
        FieldRule("start", "dates", r"^start(?: date)?$"),
        FieldRule("start", "dates", rf"{_START}|anfang"),
        FieldRule("start", "dates", r"^date$"),
        FieldRule("duration", "any", r"\w*duration|\w*dur|drtn|dauer"),
        FieldRule("after", "any", r"predecessors?|preds?|depends|^after$"),
        FieldRule("outline level", "numbers", questions.OUTLINE_HEADER.pattern),
        FieldRule("outline level", "any", r"outline number"),
        FieldRule("filter", "words", r"^(?:summary|milestone|active|(?:activity|task) type)$"),
        FieldRule("filter", "words", _SITE),
        FieldRule("status", "words", _STATUS),
        FieldRule("then", "words", r"^(?:then|work ?type|order type)$"),
        FieldRule("sets", "any", r"^sets$"),
        FieldRule("job", "any", rf"^(?:job|(?:activity |task )?id|task code|{_ORDER})$"),
        FieldRule("name", "any", r"^(?:(?:activity|task|job) )?name$|^(?:task|activity)$"),
        FieldRule("name", "any", _DESCRIPTION),
        FieldRule("out of service", "any", EQUIPMENT),
    ),
    "log": (
        FieldRule("tag name", "factors"),
        FieldRule("date", "dates"),
        FieldRule("quality flag", "flags"),
        FieldRule("quality flag", "words", rf"{questions.QUALITY_HEADER.pattern}|{_STATUS}"),
        FieldRule("quality flag", "words", r"q$|(?:is ?)?(?:valid|good|bad)|questionable|güte"),
        FieldRule("tag value", "any", r"\w*value|val|reading|значени[ея]"),
        FieldRule("tag name", "any", r"^(?:tag|point|node|signal|item)? ?(?:name|id)?$"),
        FieldRule("tag unit", "any", r"^(?:eng\w* ?)?units?$|uom"),
        FieldRule("filter", "any", questions.MACHINE_HEADER.pattern),
    ),
}
"""The rules for each kind of export. An earlier rule has the first choice of a column."""
