"""Helper functions for declaring columns, and the columns that several sheets share."""

from dataclasses import replace
from typing import Any

from kb.sheets.declaration import NOT_NEGATIVE, Bounds, Column, Measure

AN_EVENT, AN_EVENT_OR_GROUP = ("Events",), ("Events", "Groups")
ANY_NUMBER = Bounds()
YES, NO = ("yes", "y", "true", "1", "да", "так"), ("no", "n", "false", "0", "нет", "ні")


def required(column: Column, *, may_be_blank: bool = False) -> Column:
    """Return a copy of the column that is marked as required, so the sheet must have it.

    If `may_be_blank` is set, the column's cells may still be left blank.
    """
    return replace(column, required=True, may_be_blank=may_be_blank)


def identifier(name: str, help: str, refers_to: tuple[str, ...] = ()) -> Column:
    """Declare a required column of ids. `refers_to` names the sheets that define those ids."""
    return Column(name, "id", help, required=True, refers_to=refers_to)


def number(
    name: str, help: str, bounds: Bounds = ANY_NUMBER, measure: Measure = "", **options: Any
) -> Column:
    """Declare a column of numbers. `options` are any other fields of `Column`."""
    return Column(name, "number", help, bounds=bounds, measure=measure, **options)


def choice(name: str, help: str, /, *choices: str, **synonyms: str) -> Column:
    """Declare a column whose value is one of the `choices`.

    `synonyms` maps each other accepted word to the choice that it means.
    """
    return Column(name, "choice", help, choices=choices, synonyms=synonyms)


def yes_or_no(name: str, help: str) -> Column:
    synonyms = dict.fromkeys(YES, "yes") | dict.fromkeys(NO, "no")
    return choice(name, help, "yes", "no", **synonyms)


def cost(action: str) -> Column:
    """Declare a `cost` column. `action` completes the help text "What it costs to ..."."""
    return number("cost", f"What it costs to {action}. Default: 1.", NOT_NEGATIVE)


def error_factor(help: str, name: str = "error factor") -> Column:
    """Declare a column for an error factor: the 95th percentile of a value over its median."""
    return number(name, f"{help} A value of 1 means no uncertainty.", Bounds(1, 1e6))


NAME = Column("name", "text", "A name in plain words, which reports show.")
TAGS = Column(
    "tags",
    "list",
    "Its ids in other systems, such as an asset number or an OPC UA node id. Journals, schedules "
    "and logs may use a tag in place of the id.",
)
EVENT = identifier("event", "The event's id.", AN_EVENT)
FACTOR = identifier("factor", "The factor's id.", ("Factors",))
HARM = choice(
    "harm",
    "Which values do harm: above (the default) if high values do, or below if low values do.",
    "above",
    "below",
)
