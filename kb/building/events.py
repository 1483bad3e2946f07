"""The Events sheet."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.events.event import Effect, Event
from engine.events.fixed import FixedEvent
from engine.events.influence import InfluenceEvent
from engine.events.lasting import LastingEvent
from engine.events.overload import LoadEvent
from engine.factors import Factor
from engine.laws import LAWS, Life
from engine.model import Settings
from engine.possibility.margins import Condition
from kb.building.effects import Effects
from kb.findings import Finding, Findings
from kb.rows import LIFE_COLUMNS, Row

_PARAMETERS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(LAWS, ("scale", "shape")),
    "exponential": ("rate",),
    "fixed": ("probability",),
}


@dataclass(frozen=True)
class FittedLife:
    """`how` and `caution` are stored as words. `caution` goes on from "the life of EVENT"."""

    data_set: str
    life: Life
    how: str
    caution: str = ""


def check_parameters(row: Row, findings: Findings) -> None:
    """A parameter that would be passed over is as much a fault as one that is missing."""
    if "model" in row.faulty:
        return
    event, model = row["event"], row["model"]
    if not row.blank("data_set") and (model is None or model in LAWS):
        _check_fitted(row, findings)
    elif model is not None:
        _check_typed(row, findings)
    elif row.origin.letters is None:
        row.reject(
            "model",
            findings,
            "{event} has no expression. Add one, or load an Events row with it.",
            event=event,
        )
    else:
        row.reject("model", findings, "model is blank. Choose one, or name a data set.")


def _check_fitted(row: Row, findings: Findings) -> None:
    allowed = ["data_set", "fit", "shape"] if row["model"] == "weibull" else ["data_set", "fit"]
    if row["event"]:
        template = (
            "{event}: a life that is fitted to a data set takes no {parameter}. Clear the cell, or "
            "change the model."
        )
    else:
        template = (
            "a life that is fitted to a data set takes no {parameter}. Clear the cell, or change "
            "the model."
        )
    for key in _surplus(row, allowed):
        row.reject(key, findings, template, event=row["event"], parameter=key.replace("_", " "))


def _check_typed(row: Row, findings: Findings) -> None:
    event, model = row["event"], row["model"]
    if event:
        absent = "{event}: the model {model} needs a {parameter}. Fill it in."
        surplus = (
            "{event}: the model {model} takes no {parameter}. Clear the cell, or change the model."
        )
    else:
        absent = "the model {model} needs a {parameter}. Fill it in."
        surplus = "the model {model} takes no {parameter}. Clear the cell, or change the model."
    needed = _PARAMETERS.get(model, ())
    for key in needed:
        if row.blank(key):
            row.reject(key, findings, absent, event=event, model=model, parameter=key)
    for key in _surplus(row, needed):
        row.reject(
            key, findings, surplus, event=event, model=model, parameter=key.replace("_", " ")
        )


def _surplus(row: Row, allowed: Sequence[str]) -> list[str]:
    keys = (*LIFE_COLUMNS, "possibility") if row["model"] == "load" else LIFE_COLUMNS
    return [key for key in keys if key not in allowed and row[key] is not None]


def _life(row: Row, fitted: FittedLife | None) -> Life:
    if fitted:
        return fitted.life
    if row["model"] == "exponential":
        return Life("exponential", 1 / row["rate"] if row["rate"] else math.inf)
    return Life(row["model"], row["scale"], row["shape"])


@dataclass(frozen=True)
class EventBuilder:
    """The one place that turns a row's model into a kind of event."""

    settings: Settings
    factor_index: Mapping[str, int]
    effects: Effects
    conditions: Mapping[str, Sequence[Condition]]
    fits: Mapping[str, FittedLife]

    def build(self, row: Row) -> Event:
        name = row["event"]
        fitted = self.fits.get(name)
        common: dict[str, Any] = {
            "id": name,
            "name": row.get("name", ""),
            "effects": self._effects(name),
            "fails_out_of_service": row["when_out_of_service"] != "cannot occur",
            "stated_possibility": row["possibility"],
            "cost": row.get("cost", 1.0),
            "source": fitted.how if fitted else "typed in",
        }
        match row["model"]:
            case "fixed":
                return FixedEvent(chance=row["probability"], **common)
            case "influence":
                return InfluenceEvent(**common)
            case "load":
                needs, settings = tuple(self.conditions.get(name, ())), self.settings
                return LoadEvent(
                    needs=needs, form=settings.possibility_form, k_e=settings.k_e, **common
                )
        return LastingEvent(
            life=_life(row, fitted),
            duty=row.get("duty", 1.0),
            renewed_at=row.get("renewed_at", 0.0),
            **common,
        )

    def _effects(self, event: str) -> tuple[Effect, ...]:
        own = [
            Effect(self.factor_index[factor], np.array(values), source)
            for factor, (values, source) in self.effects.get(event, {}).items()
        ]
        return tuple(sorted(own, key=lambda effect: effect.factor))


def open_questions(row: Row, event: Event, factors: Sequence[Factor]) -> list[Finding]:
    """What must still be supplied before the event can be forecast."""
    answered = {factors[factor].id for factor in event.factors}
    remedy = {
        "influence": "Add rows to the Influences sheet.",
        "load": "Name it in the Loads sheet.",
    }.get(row["model"], "Load an expert's questionnaire, or type the corrections in.")
    questions = [
        row.place("factors").finding(
            "how {factor} acts on {event} is unanswered. {remedy}",
            factor=factor.id,
            event=event.id,
            remedy=remedy if factor.levels else "Give the factor its levels first.",
        )
        for factor in factors
        if factor.id in row.get("factors", ()) and factor.id not in answered
    ]
    if questions or answered or event.conditions:
        return questions
    if row["model"] == "influence":
        return [
            row.place("model").finding(
                "{event} has no influences. {remedy}", event=event.id, remedy=remedy
            )
        ]
    if row["model"] == "load":
        return [
            row.place("model").finding(
                "{event} has no loads. {remedy}", event=event.id, remedy=remedy
            )
        ]
    return []
