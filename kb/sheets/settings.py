"""Declares the Settings and Danger bands sheets, which apply to the whole plant."""

from kb.common.names import normalise_header
from kb.sheets.columns import (
    choice,
    error_factor,
    identifier,
    number,
    required,
)
from kb.sheets.declaration import NOT_NEGATIVE, POSITIVE, ZERO_TO_ONE, Bounds, Column, Sheet

METHODS = ("published", "hazard", "product")
MISSING_RULES = ("critical", "normal", "last", "refuse")
AREA_SCALES = ("equal", "golden", "progressive")
BUILT_IN_SCALES = ("harrington", *AREA_SCALES)
ZERO_TO_ONE_EXCLUSIVE = Bounds(0, 1, exclusive=True)

SETTINGS = {
    column.name: column
    for column in (
        Column("name", "text", "The plant's name, for reports."),
        Column("time unit", "text", "The unit of every time, age, scale and rate. Default: hours."),
        Column(
            "method",
            "choice",
            "How factors change an event's reference distribution. Default: published. The hazard "
            "method adds the factors' effects, and the product method multiplies them. Both give "
            "the reference distribution when every factor is at its normal level.",
            choices=METHODS,
        ),
        Column(
            "interval",
            "number",
            "How far ahead to forecast. Danger levels grade the risk over this interval. Default: "
            "720 hours, or 720 units if the time unit cannot be converted to hours, as with "
            "cycles.",
            bounds=POSITIVE,
            measure="time",
        ),
        Column(
            "missing",
            "choice",
            "How a missing reading is treated. Default: critical, the factor's worst level. A "
            "missing reading is always flagged.",
            choices=MISSING_RULES,
        ),
        Column(
            "started",
            "date",
            "The date on which the operating time was 0. If it is set, a log of readings needs "
            "only dates, and no operating times.",
            aliases=("start date",),
        ),
        Column(
            "time zone",
            "zone",
            "The plant's time zone, such as Europe/Kyiv or UTC+2. Default: a clock with no "
            "daylight saving changes.",
        ),
        Column(
            "stale after",
            "hours",
            "For how many hours a reading stays valid, in the plant's record or in a log with one "
            "reading to a row. Default: 24.",
            bounds=NOT_NEGATIVE,
        ),
        Column(
            "consistency limit",
            "number",
            "An expert's comparison matrix is flagged if its consistency ratio (CR) is above this "
            "limit. Default: 0.1.",
            bounds=ZERO_TO_ONE,
        ),
        error_factor(
            "How uncertain a correction is, in addition to any disagreement between the experts: "
            "its 95th percentile over its median. Default: 2.",
            "judgement error factor",
        ),
        Column(
            "confidence",
            "number",
            "The confidence level of the bounds on fitted parameters and on observed frequencies. "
            "Default: 0.9.",
            bounds=Bounds(0.5, 0.9999),
        ),
        Column(
            "danger scale",
            "choice",
            "The scale that converts a probability to a danger level. An accident with a "
            "criterion takes only the level names from it. Default: harrington.",
            choices=BUILT_IN_SCALES,
            aliases=("scale",),
        ),
        Column(
            "danger low",
            "number",
            "The probability at the bottom of the danger scale. Default: 1e-6.",
            bounds=ZERO_TO_ONE_EXCLUSIVE,
        ),
        Column(
            "danger high",
            "number",
            "The probability at the top of the danger scale. Default: 1.",
            bounds=ZERO_TO_ONE,
        ),
        Column(
            "score points",
            "count",
            "The highest danger score. Default: 10.",
            bounds=Bounds(1, 1000),
        ),
        Column(
            "progression",
            "number",
            "For the progressive danger scale: the ratio of each level's share to the previous "
            "level's share. Default: 3.",
            bounds=Bounds(0.01, 100),
        ),
        Column(
            "danger shares",
            "numbers",
            "Your own danger scale, as each level's share of the area under the safety function "
            'f(x) = (1 − x)/(1 + x). Here x goes from 0 at "danger low" to 1 at "danger high". '
            "Example: 1; 2; 3; 4.",
            bounds=POSITIVE,
        ),
        Column(
            "danger bounds",
            "numbers",
            "Your own danger scale, as the bounds between levels on a logarithmic axis x that "
            'goes from 0 at "danger low" to 1 at "danger high". Example: 0.2; 0.4; 0.7.',
            bounds=ZERO_TO_ONE_EXCLUSIVE,
        ),
        Column(
            "danger bounds on f",
            "numbers",
            "Your own danger scale, as the values of the safety function f(x) = (1 − x)/(1 + x) "
            'at the bounds between levels. Here x goes from 0 at "danger low" to 1 at "danger '
            'high". Example: 0.8; 0.6; 0.4.',
            bounds=ZERO_TO_ONE_EXCLUSIVE,
        ),
        Column(
            "criterion multiples",
            "numbers",
            'For an accident with a "tolerable per year": the multiples of that criterion at '
            "which the danger levels end. Give one for each level but the last. Default: 0.1; 1; "
            "10.",
            bounds=POSITIVE,
        ),
        Column(
            "conformity scale",
            "choice",
            "The scale that grades the share of the factors that are not at their normal level. "
            "Default: equal.",
            choices=AREA_SCALES,
        ),
        Column(
            "target",
            "number",
            "The probability that a plan tries to stay below, for an accident with no criterion. "
            "Default: the top of the second danger level.",
            bounds=ZERO_TO_ONE_EXCLUSIVE,
        ),
        Column(
            "outage limit",
            "number",
            "The most risk that one job, or a set of overlapping jobs, may add to an accident "
            "with no criterion or outage limit of its own. Default: a tenth of the target.",
            bounds=ZERO_TO_ONE_EXCLUSIVE,
        ),
        Column(
            "negligible fussell-vesely",
            "number",
            "A plan may advise running a unit until it fails only if the unit's share of the risk "
            "(Fussell-Vesely importance) is below this value. Default: 0.005.",
            bounds=ZERO_TO_ONE,
        ),
        Column(
            "negligible achievement worth",
            "number",
            "A plan may advise running a unit until it fails only if the unit's failure "
            "multiplies the risk by less than this value (risk achievement worth, RAW). Default: "
            "2.",
            bounds=Bounds(1),
        ),
        Column(
            "possibility form",
            "choice",
            "The formula that converts a safety margin to a possibility. Default: gaussian.",
            choices=("gaussian", "linear"),
            aliases=("possibility",),
        ),
        Column(
            "k_e",
            "number",
            "How many standard deviations (σ) the spread of a load or a susceptibility "
            "represents. Use 4.5 (the default) for 3σ, 8 for 4σ, or 12.5 for 5σ.",
            bounds=POSITIVE,
        ),
        Column(
            "impulse threshold",
            "number",
            "A network component counts as damaged if the damaging impulse that reaches it is "
            "above this value. Default: 0.",
            bounds=NOT_NEGATIVE,
        ),
    )
}
"""The declaration of each setting, by name. A setting's value is parsed like a cell of a column."""

TEMPLATE_SETTINGS = {
    "method": (
        "hazard",
        "Unlike the published form, it equals the reference at the norm and never saturates.",
    )
}
"""The settings that a blank template already fills in, each as (value, note with the reason).

Do not reword the note. Loading compares it to recognise a row that the user has not edited.
"""

SPELLINGS = {
    normalise_header(name): column.name
    for column in SETTINGS.values()
    for name in (column.name, *column.aliases)
}
"""A map from each accepted name of a setting, in normalised form, to its standard name."""

SETTINGS_SHEET = Sheet(
    "Settings",
    "Settings for the whole plant. Every setting has a default.",
    (
        required(choice("setting", "The setting's name.", *SETTINGS, **SPELLINGS)),
        required(
            Column(
                "value",
                "any",
                "The setting's value. A blank keeps the value that is already stored, or else "
                "the default.",
            ),
            may_be_blank=True,
        ),
    ),
    key=("setting",),
)

DANGER_BANDS = Sheet(
    "Danger bands",
    "The plant's own danger levels, with the mildest first. They replace the levels of the danger "
    "scale.",
    (
        identifier("level", "The level's name."),
        required(
            number(
                "up to",
                "The probability at which this level ends. Leave it blank for the last level.",
                ZERO_TO_ONE,
            ),
            may_be_blank=True,
        ),
    ),
    unique=("level",),
)
