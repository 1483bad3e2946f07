"""Every sheet of knowledge, parents before the sheets that refer to them."""

from dataclasses import replace

from engine.laws import LAWS
from kb.sheets.declaration import NOT_NEGATIVE, POSITIVE, SHARE, Bounds, Column, Measure, Sheet
from kb.sheets.settings import SETTINGS, SPELLINGS

FIT_METHODS = ("mle", "moments", "quantiles")
EVENT, LOGIC, UNIT = ("Events",), ("Events", "Gates"), ("Events", "Groups")
ANY_NUMBER = Bounds()


def _need(column: Column, *, may_be_blank: bool = False) -> Column:
    return replace(column, required=True, may_be_blank=may_be_blank)


def _id(name: str, help: str, refers: tuple[str, ...] = ()) -> Column:
    return Column(name, "id", help, required=True, refers=refers)


def _number(name: str, help: str, bounds: Bounds = ANY_NUMBER, measure: Measure = "") -> Column:
    return Column(name, "number", help, bounds=bounds, measure=measure)


def _choice(name: str, help: str, /, *choices: str, **synonyms: str) -> Column:
    return Column(name, "choice", help, choices=choices, synonyms=synonyms)


def _cost(action: str) -> Column:
    return _number("cost", f"What it costs to {action}. Default: 1.", NOT_NEGATIVE)


_NAME = Column("name", "text", "Its name in plain words, for reports.")
_ACCIDENT = _id("accident", "The accident's id.", ("Accidents",))
_EVENT = _id("event", "The event's id.", EVENT)
_EVENT_OR_GROUP = _id("event", "An event, or a group of like events.", UNIT)
_FACTOR = _id("factor", "The factor's id.", ("Factors",))
_LEVEL = _id("level", "One of the factor's levels.", ("Levels",))
_EXPERT = _id("expert", "The expert's name.")
_DATA_SET = Column("data set", "id", "The data set's id. Default: the file's name.")
_HARM = _choice(
    "harm", "Whether too much harms (above, the default) or too little.", "above", "below"
)
_COMPONENT = (
    _number("weight", "The share of the working signal that it passes. Default: 1.", NOT_NEGATIVE),
    _number("transmission", "The share of a damaging impulse that it passes. Default: 1.", SHARE),
    _number("probability", "Its probability of failure.", SHARE),
    Column("event", "id", "Or the event whose forecast gives that probability.", refers=EVENT),
)

_ALL = (
    Sheet(
        "Settings",
        "Choices for the whole plant. Every one has a default.",
        (
            _need(_choice("setting", "The setting's name.", *SETTINGS, **SPELLINGS)),
            _need(
                Column("value", "any", "Its value. Blank keeps the default, or an earlier value."),
                may_be_blank=True,
            ),
        ),
        key=("setting",),
    ),
    Sheet(
        "Factors",
        "The conditions that are watched, such as vibration or workload.",
        (
            _id("factor", "A short id, such as vibration."),
            _NAME,
            Column("unit", "text", "The unit of its readings, such as mm/s."),
            _number("limit", "Its permitted limit, for the summation index.", POSITIVE, "reading"),
            _HARM,
            Column("category", "text", "The kind of factor, for the summation index."),
            _cost("restore it to its norm"),
        ),
        key=("factor",),
    ),
    Sheet(
        "Levels",
        "Each factor's levels in order, the norm first. A level listed twice has two ranges.",
        (
            _FACTOR,
            _id("level", "The level's name, such as normal."),
            _number("from", "The lowest reading. Blank for an open end.", measure="reading"),
            _number("to", "The highest reading. Blank for an open end.", measure="reading"),
            _number(
                "typical reading",
                "Stands in where only the level is known. Default: the midpoint.",
                measure="reading",
            ),
        ),
        key=("factor",),
        unique=("level", "from", "to"),
    ),
    Sheet(
        "Failures",
        "Operating times to failure, and of units that have not failed.",
        (
            _need(_number("time", "The unit's operating time.", NOT_NEGATIVE, "time")),
            _DATA_SET,
            _choice(
                "status",
                "Whether the unit failed then, or was still working (censored).",
                "failed",
                "censored",
                **dict.fromkeys(
                    ("f", "failure", "fail", "1", "true", "отказ", "відмова"), "failed"
                ),
                **dict.fromkeys(
                    ("s", "c", "suspended", "suspension", "running", "0", "false"), "censored"
                ),
            ),
            Column("count", "count", "How many units alike. Default: 1.", bounds=Bounds(1, 1e9)),
            _number("until", "If it failed at some point between time and this.", POSITIVE, "time"),
        ),
        key=("data_set",),
        repeats=True,
    ),
    Sheet(
        "Degradation",
        "Readings of a parameter that drifts towards a failure limit, such as wall thickness.",
        (
            _id("unit", "The unit that was measured."),
            _need(_number("time", "Its operating time.", NOT_NEGATIVE, "time")),
            _need(_number("value", "The parameter's value.")),
            _need(_number("limit", "The value at which a unit fails."), may_be_blank=True),
            _DATA_SET,
        ),
        key=("data_set",),
        repeats=True,
    ),
    Sheet(
        "Events",
        "The basic events: failures, errors and outside events.",
        (
            _id("event", "A short id, such as PUMP_A."),
            _NAME,
            _need(
                _choice(
                    "model",
                    "A law of life; fixed (on demand); influence (from the Influences sheet); or "
                    "load (from the Loads sheet). Blank, with a data set, takes the best law.",
                    *LAWS,
                    "fixed",
                    "influence",
                    "load",
                ),
                may_be_blank=True,
            ),
            _number("rate", "Exponential: failures per unit of time.", NOT_NEGATIVE, "rate"),
            _number(
                "scale",
                "Other laws: the scale, in units of time. It is the mean for normal and dn, and "
                "the median for lognormal and dm.",
                POSITIVE,
                "time",
            ),
            _number(
                "shape",
                "Other laws: the shape. It is σ for normal, σ of the log for lognormal, and ν for "
                "dn and dm.",
                POSITIVE,
            ),
            _number("probability", "Fixed: the probability on demand.", SHARE),
            Column(
                "data set",
                "id",
                "Fit the life to this data set instead of typing it.",
                refers=("Failures", "Degradation"),
            ),
            _choice("fit", "How to fit failure times. Default: mle.", *FIT_METHODS),
            Column("factors", "list", "Factors to ask the experts about.", refers=("Factors",)),
            _number("duty", "Its running time per unit of the plant's. Default: 1.", NOT_NEGATIVE),
            _number(
                "renewed at",
                "The plant's operating time (not a date) at its last renewal.",
                measure="time",
            ),
            _choice(
                "when out of service",
                "Out of service it counts as failed (the default), or it cannot occur.",
                "failed",
                "cannot occur",
            ),
            _number("possibility", "Its possibility, if not its probability.", SHARE),
            _cost("renew it, or return it to service"),
        ),
        key=("event",),
    ),
    Sheet(
        "Groups",
        "Events that belong together, such as one train or like units.",
        (
            _id("group", "A short id."),
            _need(Column("events", "list", "Its events.", refers=EVENT, aliases=("event",))),
            _NAME,
            _choice("fails when", "Any member fails (the default), or all do.", "any", "all"),
            _cost("renew it whole, or return it to service"),
        ),
        key=("group",),
    ),
    Sheet(
        "Gates",
        "Fault trees, one gate to a row.",
        (
            _id("gate", "A short id."),
            _need(
                _choice(
                    "type",
                    "xor holds for an odd number of inputs. always and never are switches with "
                    "no inputs.",
                    *("and", "or", "atleast", "not", "xor", "always", "never"),
                )
            ),
            Column("k", "count", "For atleast: how many inputs must occur.", bounds=Bounds(1)),
            _need(
                Column("inputs", "list", "Events and gates.", refers=LOGIC, aliases=("input",)),
                may_be_blank=True,
            ),
            _NAME,
        ),
        key=("gate",),
    ),
    Sheet(
        "Accidents",
        "What is forecast. An accident is the OR of its top gate, cut sets and sequences.",
        (
            _id("accident", "A short id."),
            _NAME,
            Column("top gate", "id", "The top of its fault tree.", refers=LOGIC),
            _number("damage", "What it would cost. Risk is probability × damage.", NOT_NEGATIVE),
            _number("frequency", "Exposures, for the integral risk. Default: 1.", NOT_NEGATIVE),
            _number("protection", "The possibility that protection fails. Default: 1.", SHARE),
        ),
        key=("accident",),
    ),
    Sheet(
        "Cut sets",
        "Sets of events that together cause an accident, one set to a row.",
        (
            _ACCIDENT,
            _need(
                Column(
                    "events",
                    "list",
                    "The set's events, in one cell or one to a column.",
                    refers=EVENT,
                    aliases=("event",),
                )
            ),
        ),
        key=("accident",),
        repeats=True,
    ),
    Sheet(
        "Sequences",
        "Event-tree paths: an initiator, the barriers that fail, and those that hold.",
        (
            _ACCIDENT,
            _id("initiator", "The initiating event or gate.", LOGIC),
            Column("failed", "list", "Gates or events that fail.", refers=LOGIC),
            Column("held", "list", "Gates or events that do not fail.", refers=LOGIC),
        ),
        key=("accident",),
        repeats=True,
    ),
    Sheet(
        "Corrections",
        "Known multipliers of an event's chance at each level of a factor.",
        (
            _EVENT_OR_GROUP,
            _FACTOR,
            _LEVEL,
            _need(_number("correction", "1 at the norm, and never falling.", Bounds(1))),
        ),
        key=("event", "factor"),
        unique=("level",),
    ),
    Sheet(
        "Influences",
        "For influence events: the probability that each level of a factor brings.",
        (
            _EVENT_OR_GROUP,
            _FACTOR,
            _LEVEL,
            _need(_number("probability", "It never falls as the level worsens.", SHARE)),
        ),
        key=("event", "factor"),
        unique=("level",),
    ),
    Sheet(
        "Experts",
        "How much each expert counts. One who is not listed has weight 1.",
        (_EXPERT, _number("weight", "Default: 1.", POSITIVE)),
        key=("expert",),
    ),
    Sheet(
        "Judgements",
        "Experts' comparisons of levels: the long form of a questionnaire.",
        (
            _EXPERT,
            _EVENT_OR_GROUP,
            _FACTOR,
            _LEVEL,
            _id("against", "The level that it is compared with.", ("Levels",)),
            _need(
                Column("ratio", "ratio", "How many times more `level` raises the chance: 1 to 9."),
                may_be_blank=True,
            ),
            Column("levels asked", "text", "The levels as a questionnaire showed them."),
        ),
        key=("expert", "event", "factor"),
        unique=("level", "against"),
    ),
    Sheet(
        "Factor judgements",
        "Experts' comparisons of an event's factors: the long form of the optional matrices.",
        (
            _EXPERT,
            _EVENT_OR_GROUP,
            _FACTOR,
            _id("against", "The factor that it is compared with.", ("Factors",)),
            _need(
                Column("ratio", "ratio", "How many times more `factor` matters: 1/9 to 9."),
                may_be_blank=True,
            ),
        ),
        key=("expert", "event"),
        unique=("factor", "against"),
    ),
    Sheet(
        "Factor weights",
        "Typed weights of an event's factors. They rank factors, and change no forecast.",
        (_EVENT_OR_GROUP, _FACTOR, _need(_number("weight", "Its weight.", NOT_NEGATIVE))),
        key=("event",),
        unique=("factor",),
    ),
    Sheet(
        "Observations",
        "How often an event was seen at a level. They rank factors, and change no forecast.",
        (
            _EVENT,
            _FACTOR,
            _LEVEL,
            _need(Column("trials", "count", "Periods or demands seen.", bounds=Bounds(1, 1e15))),
            _need(Column("occurrences", "count", "Those with the event.", bounds=Bounds(0, 1e15))),
        ),
        key=("event", "factor"),
        repeats=True,
    ),
    Sheet(
        "Danger bands",
        "The plant's own danger levels, the mildest first. They replace the scale's words.",
        (
            _id("level", "The level's name."),
            _need(
                _number("up to", "The probability where it ends. Blank for the last.", SHARE),
                may_be_blank=True,
            ),
        ),
        unique=("level",),
    ),
    Sheet(
        "Loads",
        "For load events: each parameter's loads, and what the object withstands.",
        (
            _EVENT,
            _id("parameter", "What is loaded, such as temperature. All must be exceeded."),
            Column("kind", "text", "Mechanical, thermal, electrical, chemical, ..."),
            Column("source", "id", "Where the load comes from. List the main one first."),
            _number("load", "The load's core value.", measure="reading"),
            _number("load spread", "Its spread. Default: 0.", NOT_NEGATIVE, "reading"),
            Column("factor", "id", "Or the factor whose reading is the load.", refers=("Factors",)),
            _number("attenuation", "Barriers multiply the load by this. Default: 1.", NOT_NEGATIVE),
            _need(
                _number("susceptibility", "The load that does harm.", measure="reading"),
                may_be_blank=True,
            ),
            _number(
                "joint susceptibility",
                "The same, when the parameters act together.",
                measure="reading",
            ),
            _number("susceptibility spread", "Its spread. Default: 0.", NOT_NEGATIVE, "reading"),
            _HARM,
            _choice("combine", "How several sources add up. Default: sum.", "sum", "norm"),
        ),
        key=("event",),
        unique=("parameter", "source", "load", "factor"),
    ),
    Sheet(
        "Sites",
        "Installations on a plan, all in one unit of length.",
        (
            _id("site", "A short id."),
            _need(_number("x", "Its position, eastwards.")),
            _need(_number("y", "Its position, northwards.")),
            _number("impact radius", "How far it can harm. Blank if it cannot.", NOT_NEGATIVE),
            _number("impact spread", "That radius's spread. Default: 0.", NOT_NEGATIVE),
            _number("susceptibility radius", "How far out it is harmed. Default: 0.", NOT_NEGATIVE),
            _number("susceptibility spread", "That radius's spread. Default: 0.", NOT_NEGATIVE),
            _number("possibility", "Of its own accident. Blank counts as 1 towards others.", SHARE),
            _NAME,
        ),
        key=("site",),
    ),
    Sheet(
        "Elements",
        "The nodes of a supply or control network.",
        (
            _id("element", "A short id."),
            _NAME,
            *_COMPONENT,
            _choice("role", "Default: by its having no link in, or none out.", "input", "output"),
        ),
        key=("element",),
    ),
    Sheet(
        "Links",
        "The network's directed links, which carry energy, matter or information.",
        (
            _id("from", "The element that it leaves.", ("Elements",)),
            _id("to", "The element that it enters.", ("Elements",)),
            Column("link", "id", "A short id. Default: from -> to."),
            Column("resource", "text", "What it carries, such as gas or power."),
            *_COMPONENT,
        ),
        key=("link",),
    ),
)

SHEETS = {sheet.name: sheet for sheet in _ALL}

_LIFE_DATA, _NETWORK = ("Failures", "Degradation"), ("Elements", "Links")
TEMPLATES = {
    "model": (
        *("Settings", "Factors", "Levels", "Events", "Groups", "Accidents", "Gates", "Cut sets"),
        *("Sequences", "Corrections", "Influences", "Judgements", "Experts", "Factor weights"),
        *("Factor judgements", "Observations", "Danger bands"),
    ),
    "life-data": _LIFE_DATA,
    "loads": ("Events", "Loads", "Sites"),
    "network": _NETWORK,
}

SITUATIONS = Sheet(
    "Situations",
    "Readings, one situation to a row, with one more column for each factor.",
    (
        Column("situation", "id", "A name for the row, such as the shift. Default: its date."),
        Column(
            "date",
            "text",
            "When the readings were taken.",
            aliases=("timestamp", "datetime", "date/time", "date and time", "дата"),
        ),
        Column(
            "operating time",
            "number",
            "The plant's running total of operating time.",
            bounds=NOT_NEGATIVE,
            measure="time",
        ),
        Column("time", "any", "The clock, beside a date; or the operating time, as plain numbers."),
        _number("interval", "How far ahead to forecast. Default: the setting.", POSITIVE, "time"),
        Column("out of service", "list", "Events or groups that are out of service.", refers=UNIT),
    ),
)
AGE = _number(
    "age ID", "An event's or a group's own age, in place of the usual.", NOT_NEGATIVE, "time"
)

GUIDE, LISTS = "Guide", "Lists"
"""Sheets of the product's own workbooks that hold no input."""
