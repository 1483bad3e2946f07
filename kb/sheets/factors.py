"""The conditions that are watched, and their levels."""

from kb.sheets.columns import FACTOR, HARM, NAME, cost, identifier, number, yes_or_no
from kb.sheets.declaration import POSITIVE, Column, Sheet

FACTORS = Sheet(
    "Factors",
    "The conditions that are watched, such as vibration or workload.",
    (
        identifier("factor", "A short id, such as vibration."),
        NAME,
        Column("unit", "text", "The unit of its readings, such as mm/s."),
        number("limit", "Its permitted limit, for the summation index.", POSITIVE, "reading"),
        HARM,
        Column("category", "text", "The kind of factor, for the summation index."),
        cost("restore it to its norm"),
        yes_or_no("controllable", "no for what nobody can restore, such as the weather."),
        Column("tags", "list", "Its names in the logs of other systems, such as VT101.PV."),
        number(
            "valid from", "A lower reading is a fault, and counts as missing.", measure="reading"
        ),
        number(
            "valid to", "A higher reading is a fault, and counts as missing.", measure="reading"
        ),
    ),
    key=("factor",),
)

LEVELS = Sheet(
    "Levels",
    "Each factor's levels in order, the norm first. A level listed twice has two ranges.",
    (
        FACTOR,
        identifier("level", "The level's name, such as normal."),
        number("from", "The lowest reading. Blank for an open end.", measure="reading"),
        number("to", "The highest reading. Blank for an open end.", measure="reading"),
        number(
            "typical reading",
            "Stands in where only the level is known. Default: the midpoint.",
            measure="reading",
        ),
    ),
    key=("factor",),
    unique=("level", "from", "to"),
)
