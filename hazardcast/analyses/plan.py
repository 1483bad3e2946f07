"""`plan`: what to do first, and by when."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Unpack

import pandas as pd

from hazardcast.analyses import plan_summary
from hazardcast.analyses.planner import Advice, Brief, Planner, Record
from hazardcast.analyses.rank import PLANT_NOTE, RankReport
from hazardcast.analyses.rankings import WHERE
from hazardcast.cautions import warn_about
from hazardcast.options import Options, names, number_option
from hazardcast.report import Bars, Line, Report, Table
from hazardcast.result import Result
from hazardcast.study import WHOLE_PLANT, Study, open_study
from hazardcast.views.text import nest, records
from hazardcast.words import amount
from kb.declaration import NOT_NEGATIVE, Bounds
from kb.loading import ModelSource
from kb.problems import NOWHERE
from kb.reading.files import Source

MOST_IN_SUMMARY = 3


def plan(
    model: ModelSource,
    situations: Source | None = None,
    *,
    situation: Sequence[str] | str | None = None,
    budget: float | str | None = None,
    target: float | str | None = None,
    **options: Unpack[Options],
) -> Result:
    """Choose the actions that leave the least risk within a `budget`, or the cheapest that reach
    a `target` probability. With neither, the target is the setting's.

    `situation` names the situations to plan for: the last by default, or "all".
    """
    money = number_option("budget", budget, NOT_NEGATIVE)
    aim = number_option("target", target, Bounds(1e-100, 1))
    study = open_study(model, situations, **options)
    rows, settings = study.log.select(names(situation)), study.model.settings
    warn_about(study, rows)
    if aim is None and (study.log.situations.interval[rows] != settings.interval).any():
        study.findings.warn(
            NOWHERE,
            f"The default target is meant for {amount(settings.interval)} {settings.time_unit}, "
            "and is applied unchanged to another interval. Give --target if it should differ.",
        )
    brief = Brief(
        math.inf if money is None else money,
        aim or settings.target or settings.danger.acceptable,
        aim is not None or money is None,
        study.plant_weights() if len(study.model.accidents) > 1 else None,
    )
    return Result(PlanReport(study, rows, brief))


class PlanReport(Report):
    def __init__(self, study: Study, rows: Sequence[int], brief: Brief) -> None:
        self.study, self.rows, self.brief = study, rows, brief
        self.planners = [Planner(study, row, brief) for row in rows]
        self.advice = [(planner, advice) for planner in self.planners for advice in planner.advice]
        for planner, advice in self.advice:
            if not advice.plan.exact:
                where = f"{advice.scope} in situation {planner.label}"
                study.findings.warn(
                    NOWHERE, f"The plan for {where} is a heuristic's, so may not be the best."
                )
        self.context = study.context("Repair plan", rows)

    def _plan(self, planner: Planner, advice: Advice) -> Record:
        plant, situation = advice.scope == WHOLE_PLANT, planner.situation
        return {
            "situation": planner.label,
            "accident": advice.scope,
            "probability": math.nan if plant else advice.risk,
            "probability_after": math.nan if plant else advice.risk_after,
            "risk": advice.risk if plant else math.nan,
            "risk_after": advice.risk_after if plant else math.nan,
            "target": self.brief.target,
            "reaches_target": bool(advice.plan.probability.max() <= self.brief.target),
            "cost": advice.plan.cost,
            "allowed_time": advice.allowed_time,
            "due_together": advice.due_together,
            "search": "exact" if advice.plan.exact else "heuristic",
            "solution": advice.quality,
            "operating_time": situation.time[0],
            "interval": situation.interval[0],
        }

    @cached_property
    def plans(self) -> Table:
        help = "A plan for the whole plant, and one for each accident as if it were the only one."
        frame = pd.DataFrame([self._plan(*entry) for entry in self.advice])
        return Table(
            "plans",
            "Plans",
            help if self.brief.weights is not None else "The plan in figures.",
            frame,
        )

    @cached_property
    def main(self) -> Table:
        rows = []
        for planner, advice in self.advice:
            chosen, where = set(advice.chosen), (planner.label, advice.scope)
            for action, gain in zip(advice.actions, advice.gains, strict=True):
                what = f"{action.kind} {action.id}", action.kind, action.id, action.name
                worth = action.cost, gain, gain / (advice.risk or 1)
                rows.append((*where, *what, action in chosen, *worth, advice.quality))
        columns = [
            *WHERE,
            "action",
            "kind",
            "id",
            "name",
            "chosen",
            "cost",
            "gain",
            "share",
            "solution",
        ]
        planner, first = self.advice[0]
        title = f"Actions: {first.scope}, {planner.label}"
        return Table(
            "actions",
            "Actions",
            "The largest gain first. Gains overlap, so the chosen set is judged as a whole."
            + PLANT_NOTE * (self.brief.weights is not None),
            pd.DataFrame(rows, columns=columns),
            Bars("action", "share", title, min(len(first.actions), 12)) if first.actions else None,
            idle=["kind", "id", *["solution"] * (first.quality == "exact")],
        )

    def _repairs(self) -> Table:
        columns = [
            "situation",
            "id",
            "name",
            "age",
            "due",
            "due_after_plan",
            "due_date",
            "run_to_failure",
        ]
        frame = pd.DataFrame(
            [row for planner in self.planners for row in planner.repairs], columns=columns
        )
        help = (
            "Units that age together reach the target sooner than each alone, so plan again as "
            "readings come in. The nearest is first; 0 means that the target is passed already. A "
            "unit that is a candidate only is negligible by itself, but not safe to let fail "
            "along with the rest."
        )
        return Table("repairs", "When each repair is due", help, frame, labels={"id": "Event"})

    def _holds(self) -> Table:
        columns = ["situation", "id", "name", "accident", "probability", "if_taken_out"]
        frame = pd.DataFrame(
            [row for planner in self.planners for row in planner.holds], columns=columns
        )
        help = (
            "Taking one out would carry an accident over the target, or multiply one that is over."
        )
        return Table(
            "keep_in_service", "Do not take these out next", help, frame, labels={"id": "Event"}
        )

    def tables(self) -> list[Table]:
        rankings = RankReport(self.study, self.rows).tables()[:4]
        return [self.main, self._repairs(), self._holds(), self.plans, *rankings]

    def summary(self) -> list[Line]:
        return [
            line
            for planner in self.planners[-MOST_IN_SUMMARY:]
            for line in plan_summary.summary(planner)
        ]

    def document(self) -> dict[str, Any]:
        plans = records(self.plans.frame)
        nest(plans, "actions", records(self.main.frame.drop(columns=["action", "solution"])), WHERE)
        for record in plans:
            plant = record["accident"] == WHOLE_PLANT
            for key in ("probability", "probability_after") if plant else ("risk", "risk_after"):
                del record[key]
        return {
            "plans": [record for record in plans if record["accident"] != WHOLE_PLANT],
            "plant": [record for record in plans if record["accident"] == WHOLE_PLANT],
            "repairs": records(self._repairs().frame),
            "keep_in_service": records(self._holds().frame),
        }

    def preview(self) -> list[Table]:
        bars, frame = self.main.chart, self.main.frame
        if not isinstance(bars, Bars):
            return []
        head = frame.head(min(bars.count, 8))[["action", "cost", "share", "chosen"]]
        return [replace(self.main, title=bars.title, frame=head)]
