"""The plan's tables: actions, repairs, proof tests, units to keep in service, and totals."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from engine.model.plant_model import Settings
from engine.planning.advice import Advice, Plan, TargetProbability
from engine.planning.maintenance_advice import RepairAdvice
from hazardcast.study import Study
from hazardcast.study.context import KEY_COLUMNS, WHOLE_PLANT, WHOLE_PLANT_NOTE
from hazardcast.study.summary import describe_action
from hazardcast.views.column_terms import WHOLE
from hazardcast.views.phrases import capitalised
from hazardcast.views.report import BarChartSpec, Table
from kb.common.wording import display_name

MAX_BARS = 12
PARTIAL_TEST_COLUMNS = "partial_test_due", "partial_test_date"
HORIZON_YEARS = 20
"""The planning horizon. A deadline that is further away is shown as words, and not as a number."""
BEYOND_HORIZON, ALREADY_OVER = "beyond the planning horizon", "over the target already"


def is_beyond_horizon(time: float, settings: Settings) -> bool:
    """Return whether a length of operating time is infinite, or is known to be over 20 years."""
    return time == math.inf or time > HORIZON_YEARS * settings.year


def plan_subject(plan: Plan) -> str:
    """Return the id of the accident that a plan is for, or the label for the whole plant."""
    return plan.accident.id if plan.accident else WHOLE_PLANT


def _run_to_failure_verdict(repair: RepairAdvice) -> str:
    if repair.approved:
        return "yes"
    return "candidate only" if repair.negligible else "no"


def _outage_time_columns(advice: Advice, plan: Plan) -> dict[str, float]:
    """Return how long the present outages may last, in total and from now, by column name.

    The strictest of the plan's accidents sets both times. With no outage, both are NaN.
    """
    allowed = left = math.nan
    if outage_time := advice.outage_time:
        in_plan = [
            accident in plan.forecaster.accidents for accident in advice.forecaster.accidents
        ]
        allowed, left = outage_time.allowed[in_plan].min(), outage_time.remaining[in_plan].min()
    return {"allowed_outage_time": allowed, "outage_time_left": left}


@dataclass(frozen=True)
class PlanTables:
    """The tables of a maintenance plan. Each table is built on first use.

    `advice` maps the index of each situation (plant state) to its maintenance advice.
    """

    study: Study
    advice: Mapping[int, Advice]
    _target_probabilities: dict[int, TargetProbability] = field(default_factory=dict)

    @property
    def _has_several_accidents(self) -> bool:
        return len(self.study.model.accidents) > 1

    def _horizon_texts(self, times: Iterable[float]) -> list[str]:
        """Return a text for each deadline: a phrase if it is 0 or over 20 years, and else ""."""

        def text_for(time: float) -> str:
            if is_beyond_horizon(time, self.study.model.settings):
                return BEYOND_HORIZON
            return ALREADY_OVER if time == 0 else ""

        return list(map(text_for, times))

    def probability_of_target(self, advice: Advice, plan: Plan) -> TargetProbability:
        """Return the share of Monte Carlo draws in which a plan meets its risk target.

        The value is NaN if no input is uncertain, or if the model is too large to sample quickly.
        """
        if id(plan) not in self._target_probabilities:
            sampler = self.study.sampler
            self._target_probabilities[id(plan)] = (
                plan.probability_of_target(advice.request, sampler)
                if sampler.is_quick
                else TargetProbability(math.nan, not sampler.uncertainty.inputs)
            )
        return self._target_probabilities[id(plan)]

    def _all_plans(self) -> Iterator[tuple[str, Advice, Plan]]:
        """Yield (label of a plant state, advice for that state, plan) for every plan."""
        for row, advice in self.advice.items():
            for plan in advice.plans:
                yield self.study.log.labels[row], advice, plan

    @cached_property
    def plans(self) -> Table:
        """The table of each plan's cost, its deadlines, and the risk before and after it."""
        rows = [
            {
                "situation": label,
                "accident": plan_subject(plan),
                "probability": plan.risk if plan.accident else math.nan,
                "probability_after": plan.risk_after if plan.accident else math.nan,
                "risk": math.nan if plan.accident else plan.risk,
                "risk_after": math.nan if plan.accident else plan.risk_after,
                "target": advice.request.stated_targets(plan.forecaster)[0]
                if plan.has_one_target
                else math.nan,
                "reaches_target": not plan.is_over_target[1].any(),
                "cost": plan.cost,
                "allowed_time": plan.allowed_time,
                "due_together": plan.due_together,
                "search": "exact" if plan.exact else "heuristic",
                "solution": plan.forecaster.quality,
                "operating_time": advice.situation.time[0],
                "interval": advice.situation.interval[0],
                "method": plan.forecaster.method,
                "other_method": float(plan.weights @ plan.by_other_method[0]),
                "other_method_after": float(plan.weights @ plan.by_other_method[1]),
                "chance_of_target": self.probability_of_target(advice, plan).value,
                **_outage_time_columns(advice, plan),
            }
            for label, advice, plan in self._all_plans()
        ]
        help = "A plan for the whole plant, and one for each accident as if it were the only one."
        if not self._has_several_accidents:
            help = "The plan's cost, its deadlines, and the risk before and after it."
        frame = pd.DataFrame(rows)
        replacement_texts = {
            "allowed_time": self._horizon_texts(frame["allowed_time"]),
            "due_together": self._horizon_texts(frame["due_together"]),
        }
        replacement_texts["target"] = [
            "by accident" if math.isnan(t) else "" for t in frame["target"]
        ]
        outage_columns = ["allowed_outage_time", "outage_time_left"]
        for column in outage_columns:
            replacement_texts[column] = ["no limit" if t == math.inf else "" for t in frame[column]]
        hidden_columns = outage_columns if frame[outage_columns[0]].isna().all() else []
        return Table(
            "plans",
            "Plans",
            help,
            frame,
            replacement_texts=replacement_texts,
            hidden_columns=hidden_columns,
        )

    @cached_property
    def actions(self) -> Table:
        """The table of the actions that affect an accident, with their cost and risk reduction.

        With several accidents, a workbook shows only the rows for the whole plant.
        """
        rows, phrases, is_hidden = [], [], []
        for label, advice, plan in self._all_plans():
            chosen, quality = set(plan.chosen), plan.forecaster.quality
            for action, gain in plan.risk_reductions.items():
                names = f"{action.kind} {action.id}", action.kind, action.id, action.name
                values = action.cost, gain, plan.share(action)
                rows.append((label, plan_subject(plan), *names, action in chosen, *values, quality))
                phrases.append(capitalised(describe_action(self.study.model, action)))
                is_hidden.append(plan is not advice.plans[0])
        columns = [*KEY_COLUMNS, "action", "kind", "id", "name", "chosen", "cost", "gain", "share"]
        label, _, first = next(self._all_plans())
        title = (
            f"Actions: {display_name(first.accident) if first.accident else WHOLE_PLANT}, {label}"
        )
        solution = ["solution"] if first.forecaster.quality == "exact" else []
        help = (
            "The action with the largest risk reduction is first. Reductions overlap, so do "
            "not add them: the chosen set is forecast as a whole."
        )
        return Table(
            "actions",
            "Actions",
            help + WHOLE_PLANT_NOTE if self._has_several_accidents else help,
            pd.DataFrame(rows, columns=[*columns, "solution"]),
            BarChartSpec("action", "share", title, min(len(first.risk_reductions), MAX_BARS))
            if first.risk_reductions
            else None,
            hidden_columns=["accident", "kind", "id", "name", *solution],
            replacement_texts={"action": phrases},
            hidden_rows=is_hidden,
        )

    @cached_property
    def repairs(self) -> Table:
        """The table that says when each unit's repair is due, and whether it may run to failure."""
        log, unit = self.study.log, self.study.model.settings.time_unit
        rows = [
            (
                log.labels[row],
                repair.event.id,
                repair.event.name,
                repair.age,
                repair.due,
                repair.due_after_plan,
                log.day_after(row, repair.due_after_plan, unit),
                _run_to_failure_verdict(repair),
            )
            for row, advice in self.advice.items()
            for repair in advice.repairs
        ]
        columns = ["situation", "id", "name", "age", "due", "due_after_plan", "due_date"]
        frame = pd.DataFrame(rows, columns=[*columns, "run_to_failure"])
        help = (
            "The nearest deadline is first. Each deadline assumes that only that unit ages. Units "
            "that age together reach the target sooner, so plan again when new readings arrive. A "
            "unit marked “candidate only” adds negligible risk by itself, but is not safe to "
            "leave failed together with the others."
        )
        # If the plant is over the target, every repair is due now, so the column is not useful.
        hidden_columns = ["due"] if frame["due"].eq(0).any() else []
        if frame["due_after_plan"].eq(0).any():
            hidden_columns += ["due_after_plan", "due_date"]
            help = f"No date is given while the plant stays over the target after the plan. {help}"
        replacement_texts = {
            "due": self._horizon_texts(frame["due"]),
            "due_after_plan": self._horizon_texts(frame["due_after_plan"]),
            "due_date": self._horizon_texts(frame["due_after_plan"]),
        }
        return Table(
            "repairs",
            "When each repair is due",
            help,
            frame,
            labels={"id": "Event"},
            replacement_texts=replacement_texts,
            hidden_columns=hidden_columns,
        )

    @cached_property
    def tests(self) -> Table:
        """The table of proof tests' due times, and the gain from more or staggered tests."""
        log, unit = self.study.log, self.study.model.settings.time_unit
        rows = [
            {
                "situation": log.labels[row],
                "id": test.id,
                "name": test.name,
                "test_interval": test.period,
                "since_test": test.since_test,
                "test_due": test.due,
                "test_date": log.day_after(row, test.due, unit),
                "partial_test_due": test.partial_due,
                "partial_test_date": log.day_after(row, test.partial_due, unit),
                "halved": test.share_if_halved,
                "staggered": test.share_if_staggered,
            }
            for row, advice in self.advice.items()
            for test in advice.tests
        ]
        help = (
            "Each unit is listed with its present schedule, the nearest test first. Sets of "
            "redundant units follow. The shares are of the forecast risk, averaged over a cycle "
            "of tests, with every factor at its normal level."
        )
        columns = [
            "situation",
            "id",
            "name",
            "test_interval",
            "since_test",
            "test_due",
            "test_date",
        ]
        frame = pd.DataFrame(rows, columns=[*columns, *PARTIAL_TEST_COLUMNS, "halved", "staggered"])
        if frame["halved"].lt(0).any():
            help += " A negative share means that the change would raise the risk."
        labels = "Partial test due in ({unit})", "Partial test due by"
        return Table(
            "tests",
            "When each proof test is due",
            help,
            frame,
            labels={"id": "Unit", **dict(zip(PARTIAL_TEST_COLUMNS, labels, strict=True))},
            formats={"partial_test_due": WHOLE, "partial_test_date": "yyyy-mm-dd"},
            hidden_columns=() if frame["partial_test_due"].notna().any() else PARTIAL_TEST_COLUMNS,
        )

    @cached_property
    def keep_in_service(self) -> Table:
        """The table of the working units that are too risky to take out of service now."""
        advice = next(iter(self.advice.values()))
        accidents = (accident.id for accident in advice.forecaster.accidents)
        targets = dict(
            zip(accidents, advice.request.stated_targets(advice.forecaster), strict=True)
        )
        rows = [
            (
                self.study.log.labels[row],
                unit.event.id,
                unit.event.name,
                unit.accident,
                unit.probability,
                unit.if_taken_out,
                targets[unit.accident],
            )
            for row, advice in self.advice.items()
            for unit in advice.units_to_keep
        ]
        columns = ["situation", "id", "name", "accident", "probability", "if_taken_out", "target"]
        frame = pd.DataFrame(rows, columns=columns)
        help = (
            "Taking one of these units out of service would raise an accident over its target, or "
            "multiply the probability of an accident that is already over it."
        )
        return Table(
            "keep_in_service", "Keep these units in service", help, frame, labels={"id": "Event"}
        )
