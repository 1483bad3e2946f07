"""The Events sheet."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from engine.laws import LAWS, Life
from engine.loads import Condition
from engine.model import Effect, Event, Factor
from kb.building.effects import Effects
from kb.problems import Findings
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


def build_event(
    row: Row,
    position: Mapping[str, int],
    effects: Effects,
    conditions: Mapping[str, Sequence[Condition]],
    fitted: FittedLife | None,
) -> Event:
    name, model = row["event"], row["model"]
    life = fitted.life if fitted else None
    if model == "exponential" and not fitted:
        life = Life(model, 1 / row["rate"] if row["rate"] else math.inf)
    elif model in LAWS and not fitted:
        life = Life(model, row["scale"], row["shape"])
    own = (Effect(position[factor], *effect) for factor, effect in effects.get(name, {}).items())
    return Event(
        id=name,
        kind="life" if life else model,
        name=row.get("name", ""),
        life=life,
        probability=row.get("probability", 0.0),
        effects=tuple(sorted(own, key=lambda effect: effect.factor)),
        conditions=tuple(conditions.get(name, ())),
        duty=row.get("duty", 1.0),
        renewed_at=row.get("renewed_at", 0.0),
        fails_out_of_service=row["when_out_of_service"] != "cannot occur",
        possibility=row["possibility"],
        cost=row.get("cost", 1.0),
        source=fitted.how if fitted else "typed in",
    )


def open_questions(row: Row, event: Event, factors: Sequence[Factor]) -> list[str]:
    """What must still be supplied before the event can be forecast."""
    answered = {factors[factor].id for factor in event.factors}
    remedy = {
        "influence": "Add rows to the Influences sheet.",
        "load": "Name it in the Loads sheet.",
    }.get(event.kind, "Load an expert's questionnaire, or type the corrections in.")
    questions = [
        row.place("factors").say(
            f"how {factor.id} acts on {event.id} is unanswered. "
            + (remedy if factor.levels else "Give the factor its levels first.")
        )
        for factor in factors
        if factor.id in row.get("factors", ()) and factor.id not in answered
    ]
    if not questions and event.kind in ("influence", "load") and not (answered or event.conditions):
        questions.append(row.place("model").say(f"{event.id} has no {event.kind}s. {remedy}"))
    return questions
