"""Reads what a maintenance job changes: the levels of factors and the states of switches."""

import math
import re

from engine.factors.factor import Factor
from engine.model.plant_model import Model
from kb.common.findings import Findings, Warn
from kb.common.names import clean
from kb.common.wording import quoted
from kb.reading.cells import values
from kb.reading.cells.id_lookup import (
    factor_index,
    has_partial_tests,
    switch_index,
    unknown_factor_error,
)
from kb.reading.cells.numbers import CellError, Notation
from kb.reading.situations.readings import ReadingParser
from kb.reading.situations.service import parse_switch_state
from kb.sheets.rows import Row

# A comma may be a decimal mark, so it separates two assignments only if "name=" follows it.
_BETWEEN_SETTINGS = re.compile(r"[;\r\n]|,(?=\s*[^\d\s,;=][^,;=]*=)")


def read_sets(
    model: Model, notation: Notation, text: str, warn: Warn
) -> tuple[dict[int, tuple[int, float]], dict[str, bool]]:
    """Parse a job's "sets" cell, such as "heat=high; BYPASS=on".

    Return two dictionaries. The first maps a factor's index to (level index, numeric value). The
    second maps the id of a switch (house event) to whether it is on.
    """
    levels: dict[int, tuple[int, float]] = {}
    switches: dict[str, bool] = {}
    positions = {factor.id: index for index, factor in enumerate(model.factors)}
    for part in _BETWEEN_SETTINGS.split(text):
        if values.has_no_value(part):
            continue
        name, _, value = map(clean, part.partition("="))
        if not name or values.has_no_value(value):
            raise CellError(
                "{text} sets nothing. Write factor=level, factor=reading or switch=on.",
                text=quoted(clean(part)),
            )
        position = positions.get(factor_index(model).find(name) or "")
        switch = switch_index(model).find(name)
        if position in levels or switch in switches:
            raise CellError("{name} is set twice. Keep one of them.", name=name)
        if position is not None:
            levels[position] = _parse_level(model.factors[position], value, notation, warn)
        elif switch:
            switches[switch] = parse_switch_state(value, warn) == "on"
        else:
            raise unknown_factor_error(name, model)
    return levels, switches


def _parse_level(factor: Factor, value: str, notation: Notation, warn: Warn) -> tuple[int, float]:
    """Parse a number or a level name, and return the factor's level index and reading.

    For a level name, the reading is that level's typical reading.
    """
    parsed = ReadingParser(factor, notation)(value, warn)
    if not isinstance(parsed, tuple):
        raise CellError("{why} Give a reading or a level.", why=parsed)
    level, reading = parsed
    return level, factor.typical_reading(level) if math.isnan(reading) else reading


def has_effects(row: Row) -> bool:
    """Return whether a row names units, sets something, or ends with a test or a renewal."""
    return bool(row["out_of_service"] or any(row.get("sets", ())) or row["then"])


def check_job_effects(row: Row, model: Model, findings: Findings) -> None:
    """Warn about a maintenance job that changes nothing.

    Reject a job that ends with a test or a renewal, but takes no unit out of service on which
    that work can be done.
    """
    if not row.rejected.isdisjoint({"out_of_service", "sets", "then"}):
        return
    units = row.get("out_of_service", ())
    if row["then"] and not any(unit in model.units for unit in units):
        row.reject(
            "then",
            findings,
            "no event or group is out of service in this job, so none can be {then}. Name the "
            "event or group under out of service, or clear this cell.",
            then=row["then"],
        )
    elif row["then"] == "partially tested" and not any(has_partial_tests(model, u) for u in units):
        row.reject(
            "then",
            findings,
            'no unit that is out of service in this job has a "partial test interval" in the '
            "Events sheet. Fill that in, or change this cell.",
        )
    elif not has_effects(row):
        findings.warn(
            row.place("job"),
            "this job takes nothing out of service and sets nothing, so it adds no risk. If that "
            'is wrong, fill in "out of service" or "sets".',
        )
