"""Declares the Failures and Degradation sheets, to which failure distributions are fitted."""

from kb.sheets.columns import choice, identifier, number, required
from kb.sheets.declaration import NOT_NEGATIVE, POSITIVE, Bounds, Column, Sheet

_DATA_SET = Column("data set", "id", "The data set's id. Default: the file's name.")

FAILURES = Sheet(
    "Failures",
    "The operating times at which units failed, and the operating times of units that have not "
    "failed.",
    (
        required(number("time", "The unit's operating time.", NOT_NEGATIVE, "time")),
        _DATA_SET,
        choice(
            "status",
            "Whether the unit failed at that time, or was still working (censored).",
            "failed",
            "censored",
            **dict.fromkeys(("f", "failure", "fail", "1", "true", "отказ", "відмова"), "failed"),
            **dict.fromkeys(
                ("s", "c", "suspended", "suspension", "running", "0", "false"), "censored"
            ),
        ),
        Column(
            "count",
            "count",
            "The number of units that this row describes. Default: 1.",
            bounds=Bounds(1, 1e9),
        ),
        number(
            "until",
            "For a failure whose exact time is unknown: the unit failed between `time` and "
            "this operating time.",
            POSITIVE,
            "time",
        ),
        number(
            "entry",
            "The unit's age when observation began, if earlier failures were not recorded (left "
            "truncation). Default: 0.",
            NOT_NEGATIVE,
            "time",
        ),
        Column(
            "factor levels",
            "text",
            "The factor levels or readings under which the unit ran, such as vibration=raised; "
            "heat=70. You may add a column for each factor instead.",
        ),
    ),
    key=("data_set",),
    allows_duplicates=True,
)
TIME, _, STATUS, COUNT, UNTIL, ENTRY, LEVELS = FAILURES.declared_columns

# A file may give these dates in place of time, status and entry. Those three are calculated from
# the dates when the file is read, and the dates are not stored.
DATES = INSTALLED, FAILED_ON, REMOVED, WATCHED_FROM, WATCHED_UNTIL = (
    Column("installed", "text", "The date on which the unit was new."),
    Column("failed on", "text", "The date on which the unit failed."),
    Column("removed", "text", "The date on which the unit was removed from service."),
    Column("watched from", "text", "The date from which failures were recorded."),
    Column("watched until", "text", "The date until which failures were recorded."),
)

ALTERNATIVE_HEADERS = (
    (
        TIME,
        "hours, hrs, days, months, years, cycles, age, life, lifetime, duration, ttf, runtime, "
        "time to failure, hours to failure, days to failure, cycles to failure, failure time, "
        "operating time, operating hours, running hours, run hours, service hours, hours run, "
        "time in service, hours in service, days in service, "
        "время, часы, наработка, наработка до отказа, години, напрацювання",
    ),
    (STATUS, "state, f/s, статус, состояние, стан"),
    (
        COUNT,
        "n, quantity, qty, freq, frequency, counts, number of units, no of units, no. of units, "
        "number in state, количество, кол-во, кількість",
    ),
    (ENTRY, "entry age, entry time, age at entry, left truncation, truncation time"),
    (
        INSTALLED,
        "installed on, install date, installation, installation date, date installed, date of "
        "installation, commissioned, commissioning date, in service, in service date, start date, "
        "дата установки, дата ввода, дата монтажа, дата встановлення, дата введення, дата монтажу",
    ),
    (
        FAILED_ON,
        "failed, failure, failure date, fail date, failed date, date failed, date of failure, "
        "дата отказа, дата відмови",
    ),
    (
        REMOVED,
        "removed on, removal date, date removed, replaced, replacement date, end date, "
        "дата снятия, дата замены, дата зняття, дата заміни",
    ),
    (WATCHED_FROM, "observed from, entry date, start of watching, start of observation"),
    (
        WATCHED_UNTIL,
        "observed until, end of watching, end of observation, observation end, last seen, as of, "
        "censor date, конец наблюдения, кінець спостереження",
    ),
)
"""The headers that maintenance systems use for the columns of the Failures sheet.

An alternative header is accepted only if the table lacks the column's standard header.
"""

FLAG_HEADERS = {
    **dict.fromkeys(("censored", "is censored", "right censored", "suspended"), "censored"),
    **dict.fromkeys(("failed", "event observed"), "failed"),
}
"""The headers of yes-or-no columns that can replace `status`, with the status that yes means."""

DEGRADATION = Sheet(
    "Degradation",
    "Readings of a parameter that drifts towards a failure limit, such as wall thickness.",
    (
        identifier("unit", "The unit that was measured."),
        required(
            number("time", "The unit's operating time at the measurement.", NOT_NEGATIVE, "time")
        ),
        required(number("value", "The measured value of the parameter.")),
        required(number("limit", "The value at which a unit fails."), may_be_blank=True),
        _DATA_SET,
    ),
    key=("data_set",),
    allows_duplicates=True,
)
