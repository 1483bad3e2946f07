"""Declares the Events, Groups and Loads sheets: basic events, their groups and physical loads."""

from dataclasses import replace

from engine.numerics.distributions import FAMILIES
from kb.sheets.columns import (
    AN_EVENT,
    EVENT,
    HARM,
    NAME,
    TAGS,
    choice,
    cost,
    error_factor,
    identifier,
    number,
    required,
    yes_or_no,
)
from kb.sheets.declaration import NOT_NEGATIVE, POSITIVE, ZERO_TO_ONE, Column, Sheet

FIT_METHODS = ("mle", "moments", "quantiles")
BEHAVIOURS = ("lasting", "initiator", "repaired", "tested")

EVENTS = Sheet(
    "Events",
    "The basic events: failures, errors and outside events.",
    (
        identifier("event", "A short id, such as PUMP_A."),
        NAME,
        Column(
            "equipment",
            "text",
            'The name of the item itself, such as "Shut-off valve 1", if "name" describes its '
            "failure.",
        ),
        required(
            choice(
                "model",
                "A distribution family, such as weibull; or fixed (a probability on demand); or "
                "influence (see the Influences sheet); or load (see the Loads sheet). If this is "
                "blank and a data set is given, the family that fits best is used.",
                *FAMILIES,
                "fixed",
                "influence",
                "load",
            ),
            may_be_blank=True,
        ),
        number(
            "rate",
            "For the exponential model: the number of failures per unit of time. It may be in "
            "FIT, such as 500 FIT. One FIT is 1e-9 per hour.",
            NOT_NEGATIVE,
            "rate",
        ),
        number(
            "scale",
            "For distributions other than exponential: the scale, in units of time. It is the "
            "mean for normal and dn, and the median for lognormal and dm.",
            POSITIVE,
            "time",
        ),
        number(
            "shape",
            "For distributions other than exponential: the shape. It is the standard deviation "
            "for normal, the standard deviation of the logarithm for lognormal, and the parameter "
            "ν for dn and dm.",
            POSITIVE,
        ),
        number("probability", "For the fixed model: the probability on demand.", ZERO_TO_ONE),
        Column(
            "data set",
            "id",
            "The id of a data set in the Failures or Degradation sheet. The failure distribution "
            "is fitted to that data, so you do not type its parameters.",
            refers_to=("Failures", "Degradation"),
        ),
        choice(
            "fit",
            "The method of fitting a distribution to failure times. Default: mle (maximum "
            "likelihood).",
            *FIT_METHODS,
        ),
        Column(
            "factors",
            "list",
            "The factors that may affect this event. The questionnaire asks the experts about "
            "them.",
            refers_to=("Factors",),
        ),
        replace(
            choice(
                "behaviour",
                "lasting: works now, and is not repaired in the interval. initiator: a demand or "
                "a leak. repaired: a failure is seen at once. tested: a failure is hidden until a "
                "test. Blank: tested if it has a test interval, repaired if it has a repair time, "
                "else lasting.",
                *BEHAVIOURS,
            ),
            aliases=("behavior",),
        ),
        number(
            "repair time",
            "The mean time to repair (MTTR). It is for a repaired event, or for the failures of a "
            "tested event that its diagnostics detect.",
            POSITIVE,
            "time",
            abbreviations=("MTTR", "MRT"),
        ),
        number(
            "test interval",
            "For a tested event: the time between its proof tests.",
            POSITIVE,
            "time",
            abbreviations=("TI", "PTI"),
        ),
        Column(
            "tested at",
            "number",
            "For a tested event: the plant's operating time at any one of its tests. You may give "
            'a date if the setting "started" is filled in. Default: its last renewal.',
            measure="time",
            accepts_dates=True,
        ),
        number(
            "diagnostic coverage",
            "For a tested event: the share of its failures that diagnostics detect at once (DC). "
            'It needs a "repair time". Default: 0.',
            ZERO_TO_ONE,
            abbreviations=("DC",),
        ),
        number(
            "test coverage",
            "For a tested event: the share of its undetected failures that a proof test finds. "
            "The others stay until the unit is renewed. Default: 1, which is a perfect test.",
            ZERO_TO_ONE,
            aliases=("proof test coverage",),
            abbreviations=("PTC", "Cpt"),
        ),
        number(
            "partial test interval",
            "For a tested event: the time between its partial tests, such as partial strokes of a "
            "valve.",
            POSITIVE,
            "time",
        ),
        number(
            "partial test coverage",
            "For a tested event: the share of its undetected failures that a partial test finds. "
            'It cannot be above the "test coverage".',
            ZERO_TO_ONE,
        ),
        number(
            "test duration",
            "For a tested event: how long the unit is unavailable during each proof test. It "
            "counts in design figures and in advice on test intervals, but not in a forecast. "
            "Default: 0.",
            NOT_NEGATIVE,
            "time",
        ),
        number(
            "duty",
            "The time that the unit runs, per unit of the plant's operating time. Default: 1.",
            NOT_NEGATIVE,
        ),
        Column(
            "renewed at",
            "number",
            "The plant's operating time when the unit was last renewed. You may give a date if "
            'the setting "started" is filled in.',
            measure="time",
            accepts_dates=True,
        ),
        choice(
            "when out of service",
            'How the event counts while its unit is out of service. The default is "failed", '
            'except for an initiator, whose default is "cannot occur".',
            "failed",
            "cannot occur",
        ),
        error_factor(
            "How uncertain the event's rate or probability is: its 95th percentile over its median."
        ),
        Column(
            "family",
            "id",
            "A label for events that share their uncertainty. The rates or probabilities of "
            "events with the same label are all too high or all too low together.",
        ),
        Column(
            "expression",
            "text",
            "Filled in by an Open-PSA import, if the event's expression has random deviates or "
            "uses the mission time. Do not edit it.",
        ),
        number(
            "possibility",
            "Only for the `possibility` command: the event's possibility, from 0 to 1. "
            "Default: its probability.",
            ZERO_TO_ONE,
        ),
        cost("renew the unit, or to return it to service"),
        number(
            "test cost",
            "For a tested event: the cost of one extra proof test. Default: 1.",
            NOT_NEGATIVE,
        ),
        yes_or_no(
            "run to failure",
            "Whether a plan may advise running the unit until it fails. Write no to forbid that.",
        ),
        Column(
            "source",
            "text",
            "Where the event's figures come from, such as a data handbook or a certificate. The "
            "report of `barriers` lists it for an auditor.",
        ),
        TAGS,
    ),
    key=("event",),
)

GROUPS = Sheet(
    "Groups",
    "Groups of events that belong together, such as one train of equipment or a set of similar "
    "units.",
    (
        identifier("group", "A short id."),
        required(
            Column(
                "events",
                "list",
                "The ids of the events in the group.",
                refers_to=AN_EVENT,
                aliases=("event",),
            )
        ),
        NAME,
        choice(
            "fails when",
            "Whether the group fails when any member fails (the default), or only when all "
            "members fail.",
            "any",
            "all",
        ),
        cost("renew the whole group, or to return it to service"),
        number(
            "common cause",
            "For a group of similar events: the beta factor β, which is the share of their "
            "failures that fail all of them at once.",
            ZERO_TO_ONE,
            abbreviations=("beta", "β", "beta factor", "CCF"),
        ),
        number(
            "common cause detected",
            "The beta factor for the failures that the members' diagnostics detect. Default: the "
            'same as "common cause".',
            ZERO_TO_ONE,
            abbreviations=("beta D", "βD"),
        ),
        TAGS,
    ),
    key=("group",),
)

LOADS = Sheet(
    "Loads",
    'For events whose model is "load": the physical loads on the equipment, and the loads that it '
    "can withstand.",
    (
        EVENT,
        identifier(
            "parameter",
            "The physical quantity, such as temperature. The event occurs only if the load "
            "exceeds the susceptibility for all of its parameters.",
        ),
        Column(
            "kind", "text", "The kind of load, such as mechanical, thermal, electrical or chemical."
        ),
        Column("source", "id", "Where the load comes from. List the main source first."),
        number("load", "The load's central (core) value.", measure="reading"),
        number(
            "load spread",
            "The spread of the load around its central value. Default: 0.",
            NOT_NEGATIVE,
            "reading",
        ),
        Column(
            "factor",
            "id",
            "The factor whose reading is used as the load, in place of a typed load.",
            refers_to=("Factors",),
        ),
        number(
            "attenuation",
            "The number by which barriers multiply the load. Default: 1.",
            NOT_NEGATIVE,
        ),
        required(
            number("susceptibility", "The size of load at which harm occurs.", measure="reading"),
            may_be_blank=True,
        ),
        number(
            "joint susceptibility",
            "The size of load at which harm occurs when all the event's parameters act together.",
            measure="reading",
        ),
        number(
            "susceptibility spread",
            "The spread of the susceptibility around its central value. Default: 0.",
            NOT_NEGATIVE,
            "reading",
        ),
        HARM,
        choice(
            "combine",
            "How the loads from several sources are combined: sum (the default), or norm (the "
            "square root of the sum of squares).",
            "sum",
            "norm",
        ),
    ),
    key=("event",),
    unique=("parameter", "source", "load", "factor"),
)
