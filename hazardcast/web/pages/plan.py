"""The Plan page, which recommends actions for a budget, and shows the main causes of risk."""

from dataclasses import dataclass

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from hazardcast.analyses.plan import plan
from hazardcast.analyses.plan.report import PlanReport
from hazardcast.analyses.plan.tables import PARTIAL_TEST_COLUMNS
from hazardcast.analyses.rank import rank
from hazardcast.analyses.rank.report import RankReport
from hazardcast.study.context import WHOLE_PLANT
from hazardcast.views.report import Line, Table
from hazardcast.views.result import report_of
from hazardcast.web.common.current_forecast import CurrentForecast, forecast_now
from hazardcast.web.common.forms import FormErrors
from hazardcast.web.common.monitor import ask
from hazardcast.web.common.tables import PageTable, page_table
from kb.common.findings import HazardcastError
from kb.loading.opening import OpenPlant

page = Blueprint("plan", __name__)
RANKING_COLUMNS = {
    "events": ("id", "name", "probability", "fussell_vesely", "raw"),
    "factors": ("id", "name", "level", "gain", "share"),
    "groups": ("id", "name", "current"),
    "cut_sets": ("events", "probability", "fussell_vesely"),
}


@dataclass(frozen=True)
class ShownPlan:
    """A maintenance plan as the Plan page shows it: summary lines, tables and warnings."""

    lines: list[Line]
    tables: list[PageTable]
    warnings: list[str]


def _plan(opened: OpenPlant, budget: str) -> ShownPlan:
    result = plan(opened, budget=budget or None, at="now")
    report = report_of(result, PlanReport)
    tables, unit = report.plan_tables, report.context.time_unit
    subject = tables.plans.frame["accident"].iloc[0]
    partial = [name for name in PARTIAL_TEST_COLUMNS if name not in tables.tests.hidden_columns]
    page_tables = [
        page_table(tables.actions, unit, ("action", "chosen", "cost", "share"), accident=subject),
        page_table(tables.tests, unit, ("id", "name", "test_due", "test_date", *partial)),
    ]
    return ShownPlan(report.lines, page_tables, result.warnings)


def _ranking_tables(opened: OpenPlant) -> list[Table]:
    return report_of(rank(opened, at="now"), RankReport).rank_tables.main_tables


def rankings(now: CurrentForecast, accident: str) -> dict[str, PageTable] | None:
    """Return the tables that rank the causes of one accident, such as its events and cut sets.

    `accident` is an id, or `WHOLE_PLANT`. Return None while the tables are still being computed.
    """
    # All accidents share one cached result.
    tables, unit = ask(("rank", now.state_key), _ranking_tables), now.study.model.settings.time_unit
    if tables is None:
        return None
    return {t.key: page_table(t, unit, RANKING_COLUMNS[t.key], accident=accident) for t in tables}


@page.get("/plan")
def show() -> ResponseReturnValue:
    budget, now = request.args.get("budget", "").strip(), forecast_now()
    if now is None:
        return render_template("plan.html", errors=FormErrors())
    planned, errors = None, FormErrors()
    try:
        planned = ask(("plan", now.state_key, budget), lambda opened: _plan(opened, budget))
    except HazardcastError as error:
        errors.add(error.findings, {"option budget": "budget"})
    subjects = {WHOLE_PLANT: "The whole plant"} if len(now.cards) > 1 else {}
    subjects |= {card.id: card.name for card in now.cards}
    accident = request.args.get("accident", "")
    accident = accident if accident in subjects else next(iter(subjects))
    return render_template(
        "plan.html",
        now=now,
        planned=planned,
        errors=errors,
        subjects=subjects,
        accident=accident,
        ranked=rankings(now, accident),
    )
