"""The records that lives are fitted to."""

from kb.sheets.columns import choice, identifier, number, required
from kb.sheets.declaration import NOT_NEGATIVE, POSITIVE, Bounds, Column, Sheet

_DATA_SET = Column("data set", "id", "The data set's id. Default: the file's name.")

FAILURES = Sheet(
    "Failures",
    "Operating times to failure, and of units that have not failed.",
    (
        required(number("time", "The unit's operating time.", NOT_NEGATIVE, "time")),
        _DATA_SET,
        choice(
            "status",
            "Whether the unit failed then, or was still working (censored).",
            "failed",
            "censored",
            **dict.fromkeys(("f", "failure", "fail", "1", "true", "отказ", "відмова"), "failed"),
            **dict.fromkeys(
                ("s", "c", "suspended", "suspension", "running", "0", "false"), "censored"
            ),
        ),
        Column("count", "count", "How many units alike. Default: 1.", bounds=Bounds(1, 1e9)),
        number("until", "If it failed at some point between time and this.", POSITIVE, "time"),
    ),
    key=("data_set",),
    repeats=True,
)

DEGRADATION = Sheet(
    "Degradation",
    "Readings of a parameter that drifts towards a failure limit, such as wall thickness.",
    (
        identifier("unit", "The unit that was measured."),
        required(number("time", "Its operating time.", NOT_NEGATIVE, "time")),
        required(number("value", "The parameter's value.")),
        required(number("limit", "The value at which a unit fails."), may_be_blank=True),
        _DATA_SET,
    ),
    key=("data_set",),
    repeats=True,
)
