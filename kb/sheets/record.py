"""Declares the sheets of the plant's history: the maintenance journal and the stored readings.

This history, called the record, is stored separately from the model.
"""

from dataclasses import replace

from kb.sheets.columns import choice, identifier, number, required
from kb.sheets.declaration import NOT_NEGATIVE, Column, Sheet
from kb.sheets.situations import DATE

_WHEN = (
    replace(
        DATE,
        help="When it happened. Give either this date or the operating time.",
        accepts_dates=True,
    ),
    number(
        "operating time", "The plant's total operating time at that moment.", NOT_NEGATIVE, "time"
    ),
)
AUDIT_COLUMNS = (
    Column("id", "text", "Filled in by an export: the row's number in the plant's record."),
    Column(
        "state",
        "text",
        "Filled in by an export: whether the row is in force, superseded or withdrawn. This "
        "column is not read.",
    ),
    Column("recorded at", "text", "Filled in by an export: when the row was recorded, in UTC."),
    Column("recorded by", "text", "Filled in by an export: who recorded the row."),
    Column("file", "text", "Filled in by an export: the file that the row came from."),
    Column(
        "sha256", "text", "Filled in by an export: the checksum of the file that the row came from."
    ),
    Column("withdrawn at", "text", "Filled in by an export: when the row was withdrawn, in UTC."),
    Column("withdrawn by", "text", "Filled in by an export: who withdrew the row."),
)
"""The columns that an export adds, to show who recorded each row, when, and from which file."""
JOURNAL_AUDIT_COLUMNS = (
    *AUDIT_COLUMNS,
    Column(
        "mapping", "text", "Filled in by an export: the mapping through which the row was recorded."
    ),
)
EXPORT_STATES = ("in force", "superseded", "withdrawn")
"""The values that an export writes in its column `state`."""
PARTIAL_TEST_WORDS = dict.fromkeys(
    ("partial test", "partial stroke", "partial stroke test", "partial proof test", "PST"),
    "partially tested",
)
"""The other words that a journal or a schedule may use for "partially tested"."""
_WHAT = choice(
    "what",
    'What happened to the unit. After "renewed" it is as good as new, tested and in service. '
    'After "failed" or "out" it is out of service until it is "back".',
    *("renewed", "tested", "partially tested", "failed", "out", "back"),
    replaced="renewed",
    renewal="renewed",
    test="tested",
    failure="failed",
    returned="back",
    **PARTIAL_TEST_WORDS,
    **{"out of service": "out", "bypassed": "out", "back in service": "back", "in service": "back"},
)
_UNTIL = number(
    "until",
    "For an outage or a failure: the date or operating time at which the unit returns to service.",
    NOT_NEGATIVE,
    "time",
)

TIME_OF_DAY = Column("time", "any", "The time of day, if the date's cell has none.")
RESULT = choice(
    "result",
    "The result of a proof test or a partial test: pass or fail. A blank means pass. A unit that "
    'fails its test is out of service until it is "back".',
    *("pass", "fail"),
    **dict.fromkeys(("passed", "ok", "good", "satisfactory"), "pass"),
    failed="fail",
)

JOURNAL = Sheet(
    "Journal",
    "Renewals, tests, failures and outages, one to a row.",
    (
        *_WHEN,
        identifier("unit", "The id of the event, group or gate."),
        required(_WHAT),
        replace(_UNTIL, accepts_dates=True),
        Column("by", "text", "Who did it, or who reports it."),
        Column(
            "ref",
            "text",
            'The permit or work order. A "back" entry ends only the outages that have the same '
            "ref.",
        ),
        Column(RESULT.name, "text", RESULT.help, aliases=("test result",)),
        TIME_OF_DAY,
        *JOURNAL_AUDIT_COLUMNS,
    ),
    allows_duplicates=True,
)
RECORDED_READINGS = Sheet(
    "Recorded readings",
    "An export of the readings that are stored in the plant's record, one to a row.",
    (
        *_WHEN,
        identifier(
            "factor",
            'What was recorded: the id of a factor or of a switch, or the words "operating time" '
            'or "out of service".',
        ),
        Column(
            "value", "any", "The reading or the level. A blank means that the reading was missing."
        ),
        Column("unit", "text", "The unit of a reading."),
        *AUDIT_COLUMNS,
    ),
    allows_duplicates=True,
)
RECORD_SHEETS = {sheet.name: sheet for sheet in (JOURNAL, RECORDED_READINGS)}
