"""The sheet of planned jobs. It is given to `profile`, and is no part of the knowledge."""

from kb.sheets.columns import choice, identifier, number, required
from kb.sheets.declaration import POSITIVE, Column, Sheet

SCHEDULE = Sheet(
    "Schedule",
    "Planned jobs, one to a row. Each has a start, or a window in which it is to be placed.",
    (
        identifier("job", "The job's name or number. No two may be alike."),
        required(number("duration", "How long it takes, such as 8 h or 2 days.", POSITIVE, "time")),
        Column("start", "any", "When it begins: a date or an operating time. Blank: it is placed."),
        Column(
            "earliest",
            "any",
            "The earliest start: a date or an operating time.",
            aliases=("earliest start",),
        ),
        Column(
            "latest",
            "any",
            "The latest finish: a date or an operating time. A date alone means 00:00.",
            aliases=("latest finish", "latest end"),
        ),
        Column("out of service", "list", "The events, groups or gates that are out meanwhile."),
        Column(
            "sets",
            "text",
            "What holds meanwhile: factor=level, factor=reading or switch=on. Separate several "
            "with semicolons.",
        ),
        choice(
            "then",
            "What its units out of service are when it ends. Blank: as they were.",
            *("renewed", "tested"),
            renew="renewed",
            replaced="renewed",
            test="tested",
        ),
    ),
    key=("job",),
)
