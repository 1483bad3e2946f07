"""Declares the Schedule sheet of planned jobs.

A schedule is an input to the `profile` command. It is not part of the plant's model.
"""

from kb.sheets.columns import choice, identifier
from kb.sheets.declaration import POSITIVE, Column, Sheet
from kb.sheets.record import PARTIAL_TEST_WORDS

SCHEDULE = Sheet(
    "Schedule",
    "Planned jobs, one to a row. Each job has either a fixed start, or a time window in which "
    "Hazardcast schedules it.",
    (
        identifier("job", "The job's name or number. Reports add the row to a name that repeats."),
        Column(
            "duration",
            "any",
            "How long the job takes, such as 8 h or 2 days. A job with a finish needs none.",
            bounds=POSITIVE,
            measure="time",
        ),
        Column(
            "start",
            "any",
            "When the job starts: a date or an operating time. Leave it blank to let "
            "Hazardcast choose the start.",
            aliases=("start date",),
        ),
        Column(
            "finish",
            "any",
            "When a job with a start ends: a date or an operating time. A date alone includes "
            "that whole day. The finish decides how long the job lasts, whatever its duration.",
            aliases=("finish date", "end", "end date"),
        ),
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
        Column(
            "out of service",
            "list",
            "The events, groups or gates that are out of service during the job.",
        ),
        Column(
            "sets",
            "text",
            "The conditions during the job: factor=level, factor=reading or switch=on. Separate "
            "several with semicolons.",
        ),
        choice(
            "then",
            "Whether the units that the job takes out of service are renewed, tested or partially "
            "tested when it ends. Leave it blank if they return unchanged.",
            *("renewed", "tested", "partially tested"),
            renew="renewed",
            replaced="renewed",
            test="tested",
            **PARTIAL_TEST_WORDS,
        ),
    ),
    key=("job",),
)
DURATION, FINISH = SCHEDULE.headers["duration"], SCHEDULE.headers["finish"]
JOB_COLUMNS = tuple(column for column in SCHEDULE.declared_columns if column is not FINISH)
"""The columns that are enough to describe any job, because a duration can replace a finish."""
