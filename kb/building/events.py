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


@dataclass(frozen=True)
class FittedLife:
    data_set: str
    life: Life
    how: str
    caution: str = ""


def check_parameters(row: Row, findings: Findings) -> None:
    """A parameter that would be passed over is as much a fault as one that is missing."""
    if "model" in row.faulty:
        return None
    model, faults = row["model"], []
    needed: tuple[str, ...] = ()
    if not row.blank("data_set") and (model is None or model in LAWS):
        allowed = ("data_set", "fit", *(["shape"] if model == "weibull" else []))
        kind = "a life that is fitted to a data set"
    elif model is None:
        message = "model is blank. Choose one, or name a data set."
        if row.origin.letters is None:
            message = f"{row['event']} has no expression. Add one, or load an Events row with it."
        return row.reject("model", message, findings)
    else:
        law = ("scale", "shape") if model in LAWS else ()
        allowed = needed = {"exponential": ("rate",), "fixed": ("probability",)}.get(model, law)
        kind = f"the model {model}"
    faults += [(key, f"{kind} needs a {key}. Fill it in.") for key in needed if row.blank(key)]
    faults += [
        (key, f"{kind} takes no {key.replace('_', ' ')}. Clear the cell, or change the model.")
        for key in (*LIFE_COLUMNS, *["possibility"] * (model == "load"))
        if key not in allowed and row[key] is not None
    ]
    for key, message in faults:
        row.reject(key, f"{row['event']}: {message}" if row["event"] else message, findings)
    return None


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
            f"how {factor.id} acts on {event.id} is unanswered. "
            + (remedy if factor.levels else "Give the factor its levels first.")
        )
        for factor in factors
        if factor.id in row.get("factors", ()) and factor.id not in answered
    ]
    if (
        not questions
        and row["model"] in ("influence", "load")
        and not (answered or event.conditions)
    ):
        questions.append(row.place("model").finding(f"{event.id} has no {row['model']}s. {remedy}"))
    return questions
