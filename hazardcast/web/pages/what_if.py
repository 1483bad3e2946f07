"""What if: units out and other readings, with the answer at once. Nothing is stored."""

from dataclasses import dataclass

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from engine.planning.deadlines import allowed_time
from hazardcast.analyses.forecast import forecast
from hazardcast.analyses.forecast.report import ForecastReport
from hazardcast.analyses.plan.words import how_long
from hazardcast.result import report_of
from hazardcast.study.words import unit_called
from hazardcast.web.forms import Faults
from hazardcast.web.monitor import ask, opened
from hazardcast.web.present import Card, cards_of, present
from kb.building.factors import describe_level
from kb.findings import HazardcastError
from kb.opening import OpenPlant
from kb.writing.forms import can_be_out

page = Blueprint("what_if", __name__)


@dataclass(frozen=True)
class Supposed:
    cards: list[Card]
    allowed: str
    warnings: list[str]


def _suppose(plant: OpenPlant, out: list[str], readings: dict[str, str]) -> Supposed:
    result = forecast(plant, store=False, out_of_service=out, readings=readings)
    outlook = report_of(result, ForecastReport).outlook
    study, settings = outlook.study, outlook.study.model.settings
    each, situation = map(study.forecaster.only, study.forecaster.accidents), study.log.one(0)
    allowed = min(allowed_time(own, situation, settings.own_target) for own in each)
    return Supposed(cards_of(outlook), how_long(allowed, settings), result.warnings)


def _faults(fault: HazardcastError, readings: dict[str, str]) -> Faults:
    """An option's fault does not say which reading it is about, so each is tried alone."""
    faults = Faults()
    for factor, value in readings.items():
        try:
            forecast(opened(), store=False, readings={factor: value})
        except HazardcastError as own:
            faults.add(own.findings, {"option set": f"read:{factor}"})
    return faults or Faults(others=list(fault.problems))


@page.get("/what-if")
def show() -> ResponseReturnValue:
    out, model, now = request.args.getlist("out"), opened().plant.model, present()
    typed = ((field, text.strip()) for field, text in request.args.items())
    readings = {field[5:]: text for field, text in typed if field.startswith("read:") and text}
    supposed, faults = None, Faults()
    try:
        key = "what if", now and now.moment, *out, *readings.items()
        supposed = now and ask(key, lambda plant: _suppose(plant, out, readings), slow=False)
    except HazardcastError as fault:
        faults = _faults(fault, readings)
    return render_template(
        "what_if.html",
        now=now,
        model=model,
        supposed=supposed,
        faults=faults,
        out=out,
        out_already=now.study.log.named_out(now.study.log.last) if now else [],
        units={unit: unit_called(model, unit) for unit in can_be_out(model) if "#" not in unit},
        hints=["; ".join(describe_level(f, level) for level in f.levels) for f in model.factors],
    )
