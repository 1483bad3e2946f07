"""The What if page, which forecasts the risk with assumed outages and readings.

Nothing that is entered on this page is stored.
"""

from dataclasses import dataclass

from flask import Blueprint, g, render_template, request
from flask.typing import ResponseReturnValue

from engine.planning.deadlines import shortest_allowed_time
from engine.profile.outage_time import allowed_outage_time
from hazardcast.analyses.forecast import forecast
from hazardcast.analyses.forecast.report import ForecastReport
from hazardcast.analyses.plan.summary import describe_outage_time, describe_time_to_target
from hazardcast.study import Study
from hazardcast.views.result import report_of
from hazardcast.web.common.current_forecast import (
    AccidentCard,
    CurrentForecast,
    cards_of,
    forecast_now,
)
from hazardcast.web.common.forms import FormErrors, ranges_of, unit_choices
from hazardcast.web.common.monitor import ask, current_marks, current_plant, monitor
from kb.common.findings import HazardcastError

page = Blueprint("what_if", __name__)


@dataclass(frozen=True)
class WhatIfAnswer:
    """The forecast for assumed outages and readings, as the What if page shows it.

    `time_to_target` is text that says how long the plant may run before an accident's probability
    exceeds the highest acceptable value.
    """

    study: Study
    cards: list[AccidentCard]
    time_to_target: str
    warnings: list[str]


def _answer_what_if(now: CurrentForecast, out: list[str], readings: dict[str, str]) -> WhatIfAnswer:
    """Forecast the risk with the units in `out` out of service, and with the assumed `readings`.

    All other inputs are the same as in the current forecast, `now`.
    """
    result = forecast(now.plant, store=False, out_of_service=out, readings=readings, at="now")
    forecast_result = report_of(result, ForecastReport).result
    study, settings = forecast_result.study, forecast_result.study.model.settings
    cards, accidents = cards_of(forecast_result), study.forecaster.accidents
    worst_first = study.forecaster.with_accidents(*(accidents[card.index] for card in cards))
    allowed = shortest_allowed_time(worst_first, study.log.situation(0))
    return WhatIfAnswer(study, cards, describe_time_to_target(allowed, settings), result.warnings)


def _outage_time(answer: WhatIfAnswer) -> str:
    """Return text that says how long the units may stay out of service, or "" if no unit is out."""
    study = answer.study
    snapshot = study.snapshot(0, since_outages=True)
    outage_time = allowed_outage_time(study.forecaster, snapshot, shortest_only=True)
    return describe_outage_time(outage_time, study.model) if outage_time else ""


def _errors_by_field(error: HazardcastError, readings: dict[str, str]) -> FormErrors:
    """Return the form errors after a forecast with assumed `readings` has raised `error`.

    `error` does not say which reading is wrong, so each reading is tried alone to find its field.
    """
    errors = FormErrors()
    for factor, value in readings.items():
        try:
            forecast(current_plant(), store=False, readings={factor: value}, at="now")
        except HazardcastError as reading_error:
            errors.add(reading_error.findings, {"option set": f"read:{factor}"})
    return errors or FormErrors(general=list(error.problems))


@page.get("/what-if")
def show() -> ResponseReturnValue:
    out, model, now = request.args.getlist("out"), current_plant().plant.model, forecast_now()
    typed = ((field, text.strip()) for field, text in request.args.items())
    readings = {
        field.removeprefix("read:"): text
        for field, text in typed
        if field.startswith("read:") and text
    }
    answer, outage_time, errors = None, None, FormErrors()
    try:
        key = "what if", now.moment if now else None, *out, *readings.items()
        is_asked_again = monitor().was_asked(current_marks(), key)
        if now:
            answer = ask(key, lambda _: _answer_what_if(now, out, readings), slow=False)
        if answer and is_asked_again:
            outage_time = ask((key, "outage time"), lambda _: _outage_time(answer), slow=False)
        elif answer and answer.study.snapshot(0).outages:
            # Computing the allowed outage time would double the wait, so it is left for the
            # browser's next request.
            g.is_working = True
        else:
            outage_time = ""
    except HazardcastError as error:
        errors = _errors_by_field(error, readings)
    return render_template(
        "what_if.html",
        now=now,
        model=model,
        answer=answer,
        outage_time=outage_time,
        errors=errors,
        out=out,
        out_already=now.study.log.units_out(now.study.log.latest_row) if now else [],
        units=unit_choices(model),
        hints={factor.id: ranges_of(factor) for factor in model.factors},
    )
