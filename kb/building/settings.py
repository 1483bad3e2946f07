"""Checks the Settings and Danger bands sheets, and builds the engine's settings from them."""

import itertools
from dataclasses import fields, replace
from typing import Any

import numpy as np

from engine.model import danger
from engine.model.plant_model import Settings
from kb.common.findings import Findings
from kb.common.wording import counted, with_unit
from kb.reading.cells.numbers import hours_in
from kb.reading.cells.plant_clock import clock_settings
from kb.reading.knowledge.unit_conversion import default_interval
from kb.sheets.rows import Knowledge, Row

_CUSTOM_SCALES = ("danger shares", "danger bounds", "danger bounds on f")


def build_settings(knowledge: Knowledge, findings: Findings) -> Settings:
    rows = {row["setting"]: row for row in knowledge["Settings"] if not row.rejected}
    values: dict[str, Any] = {name: row["value"] for name, row in rows.items()}
    by_field = {name.replace(" ", "_").replace("-", "_"): value for name, value in values.items()}
    arguments = {
        field.name: by_field[field.name] for field in fields(Settings) if field.name in by_field
    }
    arguments.setdefault("interval", default_interval(values.get("time unit", "hours")))
    if knowledge["Events"]:
        _warn_of_default_interval(rows, findings)
        _warn_of_overrides(rows, knowledge["Danger bands"], findings)
    progression = values.get("progression", 3.0)
    scale = danger.named_scale(values.get("danger scale", "harrington"), progression)
    scale = _custom_scale(rows, findings) or scale
    low, high = values.get("danger low", scale.low), values.get("danger high", scale.high)
    if low >= high:
        row = rows.get("danger high") or rows["danger low"]
        findings.error(
            row.place("value"),
            '"danger low" must be below "danger high". Change either.',
        )
    scale = replace(scale, low=low, high=high, points=values.get("score points", scale.points))
    scale = _with_bands(scale, knowledge["Danger bands"], findings)
    if multiples := rows.get("criterion multiples"):
        arguments["criterion_multiples"] = _criterion_multiples(multiples, scale, findings)
    return Settings(
        **arguments | clock_settings(values),
        danger=scale,
        conformity=danger.named_scale(values.get("conformity scale", "equal"), progression),
    )


def _numbers(row: Row) -> list[float]:
    return [float(number) for number in row["value"].split(";") if number]


def _criterion_multiples(
    row: Row, scale: danger.GradingScale, findings: Findings
) -> tuple[float, ...]:
    multiples = _numbers(row)
    if len(multiples) != len(scale.levels) - 1 or multiples != sorted(set(multiples)):
        findings.error(
            row.place("value"),
            "the danger scale has {levels} levels, so this setting needs {numbers}, in increasing "
            "order. Give the multiple at which each level but the last ends, such as {example}.",
            levels=len(scale.levels),
            numbers=counted(len(scale.levels) - 1, "number"),
            example="; ".join(f"{band:g}" for band in scale.for_criterion(1.0).bands),
        )
    return tuple(multiples)


def _warn_of_default_interval(rows: dict[str, Row], findings: Findings) -> None:
    """Warn if no forecast interval is set, and the time unit is a duration other than hours."""
    row = rows.get("time unit")
    if row and "interval" not in rows and hours_in(row["value"]) not in (None, 1.0):
        findings.warn(
            row.place("value"),
            "no interval is set, so forecasts look 720 hours ahead, which is {interval}. Earlier "
            'releases used 720 {unit}. Add the setting "interval" to say which is meant.',
            interval=with_unit(default_interval(row["value"]), row["value"]),
            unit=row["value"],
        )


def _warn_of_overrides(rows: dict[str, Row], bands: list[Row], findings: Findings) -> None:
    """Warn of settings that have no effect on how probabilities are graded into risk categories.

    The order of precedence is the Danger bands sheet, then `_CUSTOM_SCALES`, then "danger scale".
    """
    scales = [name for name in (*_CUSTOM_SCALES, "danger scale") if name in rows]
    if bands:
        winner, removal, overridden = "the Danger bands sheet", "Danger bands", scales
    elif scales:
        winner, removal = f"the setting {scales[0]}", f"Settings: {scales[0]}"
        overridden = [name for name in scales[1:] if name == "danger scale"]
    else:
        overridden = []
    for name in overridden:
        findings.warn(
            rows[name].place("value"),
            "{setting} has no effect, because {winner} overrides it. Keep one of them: in a "
            'knowledge base, load with --remove "{removal}" or --remove "Settings: {setting}".',
            setting=name,
            winner=winner,
            removal=removal,
        )
    named = [
        name for name in ("danger scale", "conformity scale") if name in rows.keys() - overridden
    ]
    if "progression" in rows and all(rows[name]["value"] != "progressive" for name in named):
        findings.warn(
            rows["progression"].place("value"),
            'progression has no effect, because no scale in use is progressive. Set "danger '
            'scale" or "conformity scale" to progressive, or remove this setting.',
        )


def _custom_scale(rows: dict[str, Row], findings: Findings) -> danger.GradingScale | None:
    stated = [name for name in _CUSTOM_SCALES if name in rows]
    if not stated:
        return None
    name, place = stated[-1], rows[stated[-1]].place("value")
    if len(stated) > 1:
        first, last = sorted(stated, key=lambda setting: not rows[setting].origin.stored)[-2:]
        template = "the setting {setting} also defines the danger scale. Keep one of the two."
        if rows[first].origin.stored:
            template = (
                "the stored setting {setting} also defines the danger scale. To replace it, add "
                '--remove "Settings: {setting}".'
            )
        findings.error(rows[last].place("value"), template, setting=first)
    numbers = _numbers(rows[name])
    if name == "danger shares":
        bounds = list(danger.area_bounds(numbers)) if numbers else []
    else:
        bounds = sorted(numbers if name == "danger bounds" else danger.safety(np.array(numbers)))
    if not bounds or len(set(bounds)) < len(bounds):
        findings.error(
            place,
            "these numbers do not divide the danger scale into two levels or more. Give "
            "numbers that differ from each other, such as 0.2; 0.5.",
        )
    return danger.scale_from_bounds("the plant's own", bounds)


def _with_bands(
    scale: danger.GradingScale, rows: list[Row], findings: Findings
) -> danger.GradingScale:
    """Return `scale` with the Danger bands sheet's risk categories, if no cell is invalid."""
    if not rows or any(row.rejected for row in rows):
        return scale
    if len(rows) == 1:
        findings.error(
            rows[0].place("level"),
            "a single danger band cannot tell risks apart. Give two bands or more.",
        )
    tops = [row.get("up_to", np.inf) for row in rows]
    for row, (previous_top, top) in zip(rows, itertools.pairwise([0.0, *tops]), strict=True):
        if top <= previous_top:
            findings.error(
                row.place("up_to"),
                'each band must end above the one before, and only the last may have a blank "up '
                'to". List the mildest first.',
            )
    levels = tuple(row["level"] for row in rows)
    return replace(scale, name="the plant's own bands", levels=levels, bands=tuple(tops[:-1]))
