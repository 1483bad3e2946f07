"""Declares the sheets that say how events combine into accidents.

They are Gates (fault trees), Accidents, Cut sets, Sequences (event-tree paths) and Barriers (safety
functions).
"""

from kb.sheets.columns import NAME, TAGS, choice, identifier, number, required
from kb.sheets.declaration import NOT_NEGATIVE, POSITIVE, ZERO_TO_ONE, Bounds, Column, Sheet

_AN_EVENT_OR_GATE = ("Events", "Gates")
_ACCIDENT = identifier("accident", "The accident's id.", ("Accidents",))

GATES = Sheet(
    "Gates",
    "Fault trees, one gate to a row.",
    (
        identifier("gate", "A short id."),
        required(
            choice(
                "type",
                "The gate's logic. An xor gate occurs when an odd number of its inputs occur. The "
                "types always and never are switches (house events): they have no inputs, and a "
                "row of readings can turn them on or off.",
                *("and", "or", "atleast", "not", "xor", "always", "never"),
            )
        ),
        Column(
            "k",
            "count",
            "For an atleast gate: how many inputs must occur. The inputs are failures, so a vote "
            "of M out of N has k = N − M + 1.",
            bounds=Bounds(1),
        ),
        required(
            Column(
                "inputs",
                "list",
                "The ids of the events and gates that are the inputs of this gate.",
                refers_to=_AN_EVENT_OR_GATE,
                aliases=("input",),
            ),
            may_be_blank=True,
        ),
        NAME,
        TAGS,
    ),
    key=("gate",),
)

ACCIDENTS = Sheet(
    "Accidents",
    "The accidents to forecast. An accident occurs if its top gate, any of its cut sets or any of "
    "its sequences occurs.",
    (
        identifier("accident", "A short id."),
        NAME,
        Column(
            "top gate",
            "id",
            "The gate or event at the top of the accident's fault tree.",
            refers_to=_AN_EVENT_OR_GATE,
        ),
        number(
            "damage", "What the accident would cost. Risk is probability × damage.", NOT_NEGATIVE
        ),
        number(
            "tolerable per year",
            "The plant's criterion: the highest tolerable frequency of this accident, per year. It "
            "sets the accident's danger levels, its target and its outage limit.",
            POSITIVE,
            per="year",
        ),
        number(
            "outage limit",
            "The expected number of these accidents that one outage or job may add. Default: a "
            'tenth of "tolerable per year", or else the setting "outage limit".',
            POSITIVE,
        ),
        choice(
            "outcome",
            "Write safe for a harmless outcome of an event tree. A safe outcome is shown in "
            "reports, but gets no danger level.",
            *("accident", "safe"),
        ),
        Column(
            "adds up",
            "list",
            "For an end state, such as core damage: the ids of the accidents that lead to it. "
            "Their results are added up.",
            refers_to=("Accidents",),
        ),
        Column(
            "initiator",
            "id",
            "The event or gate that must occur first. If the model does not define this id yet, "
            "the initiator is assumed to occur.",
        ),
        Column(
            "event tree",
            "text",
            "Filled in by an Open-PSA import: the event tree that this sequence belongs to.",
        ),
        number(
            "frequency",
            "Only for the `possibility` command, not for forecasts: the number of exposures, "
            "which multiplies the integral risk. Default: 1. To model how often a demand occurs, "
            "use an initiator event.",
            NOT_NEGATIVE,
        ),
        number(
            "protection",
            "Only for the `possibility` command, not for forecasts: the possibility that the "
            "protection fails. Default: 1. To model a barrier in a forecast, use an event.",
            ZERO_TO_ONE,
        ),
    ),
    key=("accident",),
)

CUT_SETS = Sheet(
    "Cut sets",
    "Sets of events that together cause an accident, one set to a row.",
    (
        _ACCIDENT,
        required(
            Column(
                "events",
                "list",
                "The ids of the events or gates in the cut set. Put them all in one cell, or each "
                "in its own column. A LOPA scenario is one row: its initiator, its barriers and "
                "its other conditions.",
                refers_to=_AN_EVENT_OR_GATE,
                aliases=("event",),
            )
        ),
    ),
    key=("accident",),
    allows_duplicates=True,
)
SET_NUMBER = Column(
    "set number",
    "id",
    "If each row lists one event, the rows with the same set number form one cut set. The "
    "number is not stored.",
)

SEQUENCES = Sheet(
    "Sequences",
    "Event-tree paths. Each has an initiator, the barriers that fail, and the barriers that work.",
    (
        _ACCIDENT,
        identifier("initiator", "The initiating event or gate.", _AN_EVENT_OR_GATE),
        Column("failed", "list", "Gates or events that fail.", refers_to=_AN_EVENT_OR_GATE),
        Column("held", "list", "Gates or events that do not fail.", refers_to=_AN_EVENT_OR_GATE),
    ),
    key=("accident",),
    allows_duplicates=True,
)

BARRIERS = Sheet(
    "Barriers",
    "The safety functions to verify, such as a trip or a relief system, one to a row.",
    (
        identifier(
            "barrier",
            "The id of the gate or event that occurs when the safety function has failed.",
            _AN_EVENT_OR_GATE,
        ),
        NAME,
        number(
            "target PFD",
            "The highest acceptable average probability of failure on demand (PFDavg).",
            Bounds(0, 1, exclusive=True),
            abbreviations=("PFD", "PFDavg"),
        ),
        Column(
            "target SIL",
            "count",
            'The safety integrity level that the PFDavg must reach, in place of a "target PFD". '
            "SIL 1 needs a PFDavg below 0.1, SIL 2 below 0.01, and so on.",
            bounds=Bounds(1, 4),
            synonyms={f"SIL {level}": str(level) for level in range(1, 5)},
            abbreviations=("SIL",),
        ),
        number(
            "mission time",
            'The time for which the equipment is used before it is renewed, such as "15 years". A '
            "plain number is in the model's time unit. Default: 10 years.",
            POSITIVE,
            "time",
        ),
    ),
    key=("barrier",),
)
