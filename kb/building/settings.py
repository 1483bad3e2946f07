"""The Settings and Danger bands sheets, as the engine's settings."""

import itertools
from dataclasses import fields, replace
from typing import Any

import numpy as np

from engine import danger
from engine.model import Settings
from kb.calendar import calendar_settings
from kb.findings import Findings
from kb.reading.cells.numbers import HOURS_IN_A_YEAR, hours_in
from kb.rows import Knowledge, Row

_OWN_SCALES = ("danger shares", "danger bounds", "danger bounds on f")


def build_settings(knowledge: Knowledge, findings: Findings) -> Settings:
    rows = {r["setting"]: r for r in knowledge["Settings"] if not r.faulty}
    values: dict[str, Any] = {name: row["value"] for name, row in rows.items()}
    by_field = {name.replace(" ", "_").replace("-", "_"): value for name, value in values.items()}
    plain = {
        field.name: by_field[field.name] for field in fields(Settings) if field.name in by_field
    }
    progression = values.get("progression", 3.0)
    scale = danger.named_scale(values.get("danger scale", "harrington"), progression)
    scale = _own_scale(rows, findings) or scale
    low, high = values.get("danger low", scale.low), values.get("danger high", scale.high)
    if low >= high:
        row = rows.get("danger high") or rows["danger low"]
        findings.error(row.place("value"), "danger low must be below danger high. Change either.")
    scale = replace(scale, low=low, high=high, points=values.get("score points", scale.points))
    return Settings(
        **plain | calendar_settings(values),
        year=HOURS_IN_A_YEAR / (hours_in(values.get("time unit", "hours")) or np.nan),
        danger=_with_bands(scale, knowledge["Danger bands"], findings),
        conformity=danger.named_scale(values.get("conformity scale", "equal"), progression),
    )


def _own_scale(rows: dict[str, Row], findings: Findings) -> danger.Scale | None:
    given = [name for name in _OWN_SCALES if name in rows]
    if not given:
        return None
    name, place = given[-1], rows[given[-1]].place("value")
    if len(given) > 1:
        findings.error(place, "{setting} is set too. Keep one of them.", setting=given[0])
    numbers = [float(number) for number in rows[name]["value"].split(";") if number]
    if name == "danger shares":
        bounds = list(danger.area_bounds(numbers)) if numbers else []
    else:
        bounds = sorted(numbers if name == "danger bounds" else danger.safety(np.array(numbers)))
    if not bounds or len(set(bounds)) < len(bounds):
        findings.error(place, "give distinct numbers for two levels or more, such as 0.2; 0.5.")
    return danger.own_scale("the plant's own", bounds)


def _with_bands(scale: danger.Scale, rows: list[Row], findings: Findings) -> danger.Scale:
    if not rows or any(row.faulty for row in rows):
        return scale
    if len(rows) == 1:
        findings.error(rows[0].place("level"), "one band grades nothing. Give two or more.")
    tops = [row.get("up_to", np.inf) for row in rows]
    for row, (before, top) in zip(rows, itertools.pairwise([0.0, *tops]), strict=True):
        if top <= before:
            findings.error(
                row.place("up_to"),
                "each band must end above the one before, and only the last may be blank. List "
                "the mildest first.",
            )
    levels = tuple(row["level"] for row in rows)
    return replace(scale, name="the plant's own bands", levels=levels, bands=tuple(tops[:-1]))
