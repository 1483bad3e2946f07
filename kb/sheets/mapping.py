"""Declares the three sheets that hold mappings, and the fields that a mapping can use.

An export is a file from another system, such as a list of work orders. A mapping says what the
columns and values of one kind of export mean. A field is one meaning that a column can have.
"""

from dataclasses import dataclass
from typing import Literal

from engine.state.transitions import MAINTENANCE
from kb.sheets.columns import choice, identifier, required
from kb.sheets.declaration import Column, Sheet

FieldKind = Literal["text", "date", "amount", "word", "name"]
"""The type of value that a field holds, which decides how its cells are parsed.

An "amount" is a number with a unit. Every value of a "word" needs a meaning in the mapping. A
"name" may have one, and is otherwise looked up in the model.
"""
KEEP, SKIP, IGNORE, MISSING = "keep", "skip", "ignore", "missing"
BLANK_VALUE = "(blank)"
THEN = ", then "
"""The words that join what a work order's start means to what its end means."""


@dataclass(frozen=True)
class Field:
    """One meaning that a column of an export can have, such as the date of a journal entry.

    `meanings` are the words into which the column's values can be translated. `may_repeat` says
    that several columns may have this field.
    """

    name: str
    kind: FieldKind
    help: str
    meanings: tuple[str, ...] = ()
    may_repeat: bool = False


ENTRY_MEANINGS = (
    *("failed", "out", *MAINTENANCE, "back"),
    *(f"out{THEN}{work}" for work in MAINTENANCE),
    f"failed{THEN}tested",
    f"failed{THEN}renewed",
)
_TIME_OF_DAY = Field(
    "time of day",
    "text",
    'The time of day that goes with a date. Name the column of dates under "belongs to".',
    may_repeat=True,
)
_FILTER = Field(
    "filter",
    "word",
    "A column that decides which rows are read, such as the site or the machine.",
    (KEEP, SKIP),
    may_repeat=True,
)
_STATUS_WORDS = ("done", "open", "planned", "cancelled", SKIP)
_NOTE = Field("note", "text", "A remark, such as the description of the work.", may_repeat=True)
_IGNORE = Field(IGNORE, "text", "The column is not read.", may_repeat=True)

_JOURNAL_FIELDS = (
    Field(
        "unit",
        "name",
        "The equipment. It is found by the tags, ids and names of the model, or by its row in "
        "Mapped values. Of several such columns, the first that finds a unit is used.",
        (SKIP,),
        may_repeat=True,
    ),
    Field(
        "what",
        "word",
        "What happened, such as the type of the work order. A failure or an outage lasts from "
        "date to until. A test or a renewal counts when the work has ended. The value keep says "
        "nothing, so that another such column can decide.",
        (*ENTRY_MEANINGS, KEEP, SKIP),
        may_repeat=True,
    ),
    Field(
        "date",
        "date",
        "When it really began. Of several such columns, the first that is filled is used.",
        may_repeat=True,
    ),
    Field(
        "until",
        "date",
        "When it really ended. Of several such columns, the first that is filled is used.",
        may_repeat=True,
    ),
    Field("reported", "date", "When it was reported. A failure begins then, if that is earlier."),
    Field("duration", "amount", "How long it lasted. It is used where no until is given."),
    _TIME_OF_DAY,
    Field(
        "ref",
        "text",
        "The number of the work order or permit. A later export updates the order by this number. "
        "Several such columns are joined.",
        may_repeat=True,
    ),
    Field(
        "status",
        "word",
        "How far the work is. An order that is open has no end yet, and its test or renewal does "
        "not count. One that is planned has not begun, so only its failure counts. One that is "
        "cancelled is withdrawn.",
        _STATUS_WORDS,
    ),
    Field(
        "result",
        "word",
        "The result of a test. After fail, the unit is out of service until it is repaired, "
        "renewed or passes a test. The value repaired means that it failed, and was repaired "
        "within this order.",
        ("pass", "fail", "repaired", SKIP),
    ),
    _FILTER,
    Field("by", "text", "Who did it, or who reports it."),
    _NOTE,
    _IGNORE,
)
_SCHEDULE_FIELDS = (
    Field("job", "text", "The job's number or name."),
    Field("name", "text", "The job's name, if another column has its number."),
    Field("start", "date", "When the job starts."),
    Field("finish", "date", "When the job ends. A date alone includes that day."),
    Field("duration", "amount", "How long the job takes. It is used where no finish is given."),
    Field("earliest", "date", "The earliest start of a job that has no start."),
    Field("latest", "date", "The latest finish of a job that has no start."),
    _TIME_OF_DAY,
    Field(
        "out of service",
        "name",
        "The equipment that the job takes out of service. It is found by the tags, ids and names "
        "of the model, or by its row in Mapped values.",
        (KEEP, SKIP),
        may_repeat=True,
    ),
    Field(
        "then",
        "word",
        "What the job does to its equipment. With keep, the equipment returns unchanged.",
        (*MAINTENANCE, KEEP, SKIP),
    ),
    Field(
        "sets",
        "name",
        "The conditions during the job, such as workload=high. Mapped values can translate the "
        "export's own words into this form.",
        (KEEP, SKIP),
    ),
    Field("after", "text", "The jobs that must end first (the predecessors)."),
    Field(
        "outline level",
        "text",
        "The row's depth in the outline. If the next row is one level deeper, and starts within "
        "this row's dates, this row is a summary and is not a job.",
    ),
    Field("status", "word", "A job that is done or cancelled is left out.", _STATUS_WORDS),
    _FILTER,
    _IGNORE,
)
_LOG_FIELDS = (
    Field(
        "date",
        "date",
        "When the readings were taken. If each column of readings has its own dates, name that "
        'column under "belongs to".',
        may_repeat=True,
    ),
    _TIME_OF_DAY,
    Field("operating time", "amount", "The plant's total operating time."),
    Field(
        "tag name",
        "name",
        "In a log with one reading per row: what was read. It is found by the tags of the model, "
        "or by its row in Mapped values.",
        (SKIP,),
    ),
    Field("tag value", "name", "In a log with one reading per row: the reading.", (MISSING,)),
    Field("tag unit", "text", "In a log with one reading per row: the unit of the reading."),
    Field(
        "quality flag",
        "word",
        "Whether a reading can be trusted. A bad reading counts as missing. The flag applies to "
        'the column under "belongs to", or else to the whole row.',
        ("good", "bad"),
        may_repeat=True,
    ),
    Field(
        "out of service",
        "name",
        "The equipment that is out of service. Mapped values can translate a signal, such as 1, "
        "into a unit, and its other value into keep.",
        (KEEP,),
        may_repeat=True,
    ),
    _FILTER,
    _IGNORE,
)
READINGS = Field(
    "a factor or a switch",
    "name",
    "The readings of that factor, or the states of that switch. Mapped values can translate the "
    "export's own words into levels, into on and off, or into missing.",
    (MISSING,),
)
"""The field of a log's column whose `field` cell holds the id of a factor or of a switch."""
FIELDS = {
    holds: {field.name: field for field in fields}
    for holds, fields in (
        ("journal", _JOURNAL_FIELDS),
        ("schedule", _SCHEDULE_FIELDS),
        ("log", _LOG_FIELDS),
    )
}
"""The fields by name, for each kind of export."""


def documented_fields(holds: str) -> list[Field]:
    """Return the fields that a guide lists for a kind of export. A log also has `READINGS`."""
    return [*FIELDS[holds].values(), *([READINGS] if holds == "log" else [])]


_MAPPING = identifier("mapping", "The mapping's name.", ("Mappings",))
_COLUMN = identifier("column", "The column's header in the export.")
MAPPINGS = Sheet(
    "Mappings",
    "The kinds of export that your other systems write, one to a row. The command `template "
    "mapping` fills in this sheet and the next two from an export.",
    (
        identifier("mapping", "A short name, such as work orders."),
        required(
            choice(
                "holds",
                "What the export holds: a journal (work that was done), a schedule (work that is "
                "planned) or a log (readings).",
                *FIELDS,
            )
        ),
        choice(
            "what",
            "For a journal: what a row means if none of its columns says so, as in a list of "
            "proof tests.",
            *ENTRY_MEANINGS,
        ),
    ),
    key=("mapping",),
)
MAPPED_COLUMNS = Sheet(
    "Mapped columns",
    "The columns of each kind of export, and what each one means. List a column twice to give it "
    "two fields.",
    (
        _MAPPING,
        _COLUMN,
        identifier("field", "What the column means. Choose ignore if it has no effect."),
        Column(
            "belongs to",
            "text",
            "For a time of day: the column with its date. For a log's dates or quality flags: "
            "the column of readings, if they apply to only one.",
        ),
        Column("unit", "text", "The unit of the column's plain numbers, such as days or mm/s."),
        choice(
            "date order",
            "How to read a date such as 01/03/26. A blank means that the export's dates must show "
            "their order.",
            *("day first", "month first", "year first"),
        ),
        Column(
            "time zone",
            "zone",
            "The time zone of the column's dates, such as UTC or Europe/Kyiv. Default: the zone "
            "that the export states, or else the plant's.",
        ),
    ),
    key=("mapping",),
    unique=("column", "field"),
)
MAPPED_VALUES = Sheet(
    "Mapped values",
    "The values in the columns of each kind of export, and what each one means.",
    (
        _MAPPING,
        _COLUMN,
        Column(
            "value",
            "text",
            f"The value in the export. Write {BLANK_VALUE} for an empty cell. A * stands for any "
            "text, and ~* for a star.",
            required=True,
        ),
        required(
            Column("means", "text", "What the value means. The choices depend on the field."),
            may_be_blank=True,
        ),
    ),
    key=("mapping",),
    unique=("column", "value"),
)
MAPPING_SHEETS = (MAPPINGS, MAPPED_COLUMNS, MAPPED_VALUES)
