"""The Now page, which shows each accident's current risk, its causes, and what to do about it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue

from engine.planning.maintenance_advice import UnitToKeep
from engine.profile.outage_time import OutageTime
from engine.state.rules import CLEARING_TESTS
from engine.uncertainty.monte_carlo import UncertaintyInterval
from hazardcast.analyses.forecast.summary import describe_remedies
from hazardcast.analyses.plan import plan
from hazardcast.analyses.plan.report import PlanReport
from hazardcast.analyses.plan.summary import describe_outage_time, first_to_return
from hazardcast.analyses.profile import profile
from hazardcast.analyses.profile.report import ProfileReport
from hazardcast.study import Study
from hazardcast.study.record import describe_outage, overdue_tests
from hazardcast.study.summary import describe_abnormal_factors, describe_switches
from hazardcast.views.result import report_of
from hazardcast.web.common.current_forecast import CurrentForecast, forecast_now
from hazardcast.web.common.monitor import ask, current_marks
from hazardcast.web.common.plots import Plot, gauge_axis, plot_of
from kb.common.findings import HazardcastError
from kb.common.plant_names import describe_unit
from kb.common.wording import display_name, with_unit
from kb.loading.opening import OpenPlant

page = Blueprint("now", __name__)


@dataclass(frozen=True)
class RiskDetails:
    """The parts of the Now page that explain the forecast, and that are slow to compute.

    `uncertainty_intervals` has one item per accident, or none if no input is uncertain or sampling
    would be slow. `remedies` are sentences on how to lower the worst accident's risk.
    """

    uncertainty_intervals: Sequence[UncertaintyInterval]
    remedies: Sequence[str]


@dataclass(frozen=True)
class ServiceAdvice:
    """The Now page's advice on which unit to return to service first, and which to keep in service.

    `outage_time` is the allowed outage time, as computed at the operating time `time`.
    """

    put_back: str
    keep_in_service: Sequence[UnitToKeep]
    outage_time: OutageTime | None
    time: float


def _risk_details(now: CurrentForecast, _: OpenPlant) -> RiskDetails:
    forecast_result, detailed = now.result, now.result.detailed[0]
    intervals = forecast_result.detailed_intervals.get(detailed.row, [])
    return RiskDetails(intervals, describe_remedies(forecast_result, now.cards[0].index, detailed))


def _service_advice(opened: OpenPlant) -> ServiceAdvice:
    report = report_of(plan(opened, budget=0, at="now"), PlanReport)
    (advice,) = report.advice.values()
    first = first_to_return(advice)
    put_back = describe_unit(report.study.model, first.id) if first else ""
    return ServiceAdvice(
        put_back, advice.units_to_keep, advice.outage_time, advice.snapshot.moment.time
    )


def _risk_plot(time: float, opened: OpenPlant) -> Plot:
    """Return a risk chart for the plant `opened`, before and after the operating time `time`."""
    interval = opened.plant.model.settings.interval
    result = profile(opened, start=max(time - interval, 0.0), end=time + interval, at="now")
    return plot_of(report_of(result, ProfileReport).result, time)


def _out_of_service(study: Study) -> list[str]:
    """Return a line for each unit that is out of service, describing its earliest open outage."""
    row, model, lines = study.log.latest_row, study.model, []
    outages = study.snapshot(row).outages
    for unit in study.log.units_out(row):
        first = min(
            (outage for outage in outages if outage.subject in model.event_ids(unit)),
            key=lambda outage: outage.moment,
        )
        description = (
            describe_outage(first, study.loaded_history.facts)
            if study.loaded_history
            else first.what
        )
        lines.append(f"{describe_unit(model, unit)}: {description}")
    return lines


def _time_left(now: CurrentForecast, service: ServiceAdvice | None) -> str:
    """Return text that says how much of the allowed outage time remains, or "" if none applies.

    `service` holds the allowed time as computed earlier, so the time since then is subtracted.
    """
    if not (service and service.outage_time):
        return ""
    time_passed = now.study.snapshot(now.study.log.latest_row).moment.time - service.time
    outage_time = replace(
        service.outage_time, elapsed=service.outage_time.elapsed + max(time_passed, 0.0)
    )
    return describe_outage_time(outage_time, now.study.model)


def _alarms(now: CurrentForecast) -> dict[str, list[str]]:
    """Return, by heading, the outages, changed house events, overdue tests and reading problems."""
    study, row = now.study, now.study.log.latest_row
    model, situation = study.model, study.log.situation(row)
    reading_alarms = [now.readings_warning] if now.readings_warning else []
    for factor, is_missing in zip(model.factors, study.log.missing[:, row], strict=True):
        if is_missing:
            reading_alarms.append(display_name(factor))
    return {
        "Out of service": _out_of_service(study) + describe_switches(study, row),
        "Overdue tests": [
            f"{describe_unit(model, unit)}{', partial test' * (kind == 'partial')}: by "
            f"{with_unit(delay, model.settings.time_unit, 3)}"
            for kind in CLEARING_TESTS
            for unit, delay in overdue_tests(model, situation, kind).items()
        ],
        "Stale or missing readings": reading_alarms,
    }


@page.get("/")
def show() -> ResponseReturnValue:
    # An unreadable knowledge base must raise here, so that it is not shown as a model error.
    current_marks()
    try:
        now = forecast_now()
    except HazardcastError as error:
        return render_template("now.html", problems=error.problems)
    if now is None:
        return render_template("now.html")
    parts, problems = dict[str, Any](), list[str]()
    computations: dict[str, Callable[[OpenPlant], object]] = {
        "reasons": partial(_risk_details, now),
        "service": _service_advice,
        "curve": partial(_risk_plot, now.time),
    }
    # In the template, None means that a part is still being computed, and False that it failed.
    for name, compute in computations.items():
        try:
            parts[name] = ask((name, now.state_key), compute)
        except HazardcastError as error:
            parts[name] = False
            problems += error.problems

    return render_template(
        "now.html",
        now=now,
        state=_alarms(now),
        abnormal_factors=describe_abnormal_factors(now.study, now.study.log.latest_row),
        gauge_axis=gauge_axis,
        time_left=_time_left(now, parts["service"]),
        problems=problems,
        **parts,
    )
