"""One situation's plans, deadlines and holds, as rows."""

import logging
import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.forecast import Forecaster
from engine.planning import deadlines, run_to_failure
from engine.planning.actions import Action, Choices, after, event_changes, possible_actions
from engine.planning.search import Goal, Plan, best_plan
from engine.significance.events import sensitivity
from engine.situations import Situations
from hazardcast.study import WHOLE_PLANT, Study
from kb.reading.numbers import hours_in

log = logging.getLogger("hazardcast")
Record = dict[str, Any]
CENTURY_HOURS = 876_000


@dataclass(frozen=True)
class Brief:
    """`target` sets the deadlines. A plan aims at it only if `aim` is set."""

    budget: float
    target: float
    aim: bool
    weights: Array | None


@dataclass(frozen=True)
class Advice:
    """The plan for one accident or for the whole plant. `gains` are in the order of `actions`.

    `done` is the situation after the chosen ones, and `due_together` counts from it.
    """

    scope: str
    forecaster: Forecaster
    weights: Array
    now: Array
    actions: list[Action]
    gains: Array
    chosen: list[Action]
    plan: Plan
    allowed_time: float
    done: Situations
    due_together: float

    @property
    def quality(self) -> str:
        return self.forecaster.quality

    @property
    def risk(self) -> float:
        return float(self.weights @ self.now)

    @property
    def risk_after(self) -> float:
        return float(self.weights @ self.plan.probability)


@dataclass(frozen=True)
class Planner:
    study: Study
    row: int
    brief: Brief

    @property
    def label(self) -> str:
        return self.study.log.labels[self.row]

    @cached_property
    def situation(self) -> Situations:
        return self.study.log.one(self.row)

    @cached_property
    def advice(self) -> list[Advice]:
        """The one to act on first: the whole plant's, or the only accident's."""
        forecaster, weights = self.study.forecaster, self.brief.weights
        actions = possible_actions(
            forecaster.model, self.situation, self.study.log.named_out(self.row)
        )
        changes = event_changes(Choices(forecaster, self.situation, actions), forecaster.used)
        scopes = [] if weights is None else [(WHOLE_PLANT, forecaster, weights)]
        scopes += [
            (a.id, forecaster.only([i]), np.ones(1))
            for i, a in enumerate(forecaster.model.accidents)
        ]
        return [self._advise(*scope, list(zip(actions, *changes, strict=True))) for scope in scopes]

    def _advise(
        self,
        scope: str,
        forecaster: Forecaster,
        weights: Array,
        known: list[tuple[Action, bool, bool]],
    ) -> Advice:
        log.info("Planning for %s, %s", scope, self.label)
        brief, situation, used = self.brief, self.situation, set(forecaster.used)
        coherent = all(solution.formula.coherent for solution in forecaster.solutions)
        known = [entry for entry in known if not used.isdisjoint(entry[0].events)]
        # With NOT in the logic, making an event more likely may help too.
        useful = [action for action, lowers, raises in known if lowers or (raises and not coherent)]
        listed = [a for a, lowers, raises in known if lowers or raises or a.kind != "renew"]
        now = forecaster.probability(situation)
        gains = weights @ (now - Choices(forecaster, situation, listed).one_by_one())
        goal = Goal(weights, brief.budget, brief.target if brief.aim else None)
        plan = best_plan(Choices(forecaster, situation, useful), goal)
        taken = {action for action, chosen in zip(useful, plan.chosen, strict=True) if chosen}
        order = np.argsort(-gains, kind="stable")
        actions = [listed[position] for position in order]
        chosen = [action for action in actions if action in taken]
        allowed = deadlines.allowed_time(forecaster, situation, brief.target)
        done = after(forecaster.model, situation, chosen, np.ones((len(chosen), 1), bool))
        together = deadlines.due_together(forecaster, done, brief.target)
        return Advice(
            scope,
            forecaster,
            weights,
            now[:, 0],
            actions,
            gains[order],
            chosen,
            plan,
            allowed,
            done,
            together,
        )

    @cached_property
    def repairs(self) -> list[Record]:
        """Each unit's deadline, the nearest first, and whether it may run to failure."""
        forecaster, situation, target = self.study.forecaster, self.situation, self.brief.target
        model, advice = forecaster.model, self.advice[0]
        due = deadlines.due_times(forecaster, situation, target)
        later = deadlines.due_times(forecaster, advice.done, target) if advice.chosen else due
        candidates = run_to_failure.candidates(forecaster, situation)
        verdicts = dict.fromkeys(candidates, "candidate only")
        verdicts |= dict.fromkeys(
            run_to_failure.approved(forecaster, situation, candidates, target), "yes"
        )
        rows = [
            {
                "situation": self.label,
                "id": model.events[index].id,
                "name": model.events[index].name,
                "age": situation.age(model, index)[0] if model.events[index].life else math.nan,
                "due": due.get(index, math.nan),
                "due_after_plan": later.get(index, math.nan),
                "due_date": self.date_after(later.get(index, math.inf)),
                "run_to_failure": verdicts.get(index, "no"),
            }
            for index in run_to_failure.equipment(forecaster, situation)
        ]
        return sorted(
            rows, key=lambda row: (math.isnan(row["due"]), np.nan_to_num(row["due_after_plan"]))
        )

    def date_after(self, span: float) -> datetime | None:
        date, unit = self.study.log.dates[self.row], hours_in(self.study.model.settings.time_unit)
        if date and unit and span * unit < CENTURY_HOURS and date.year < 9000:
            return (date + timedelta(hours=span * unit)).replace(
                hour=0, minute=0, second=0, microsecond=0
            )
        return None

    @cached_property
    def holds(self) -> list[Record]:
        """Units that must stay in service, each with the accident that it would raise highest.

        Taking one out would carry an accident over the target, or multiply one that is over.
        """
        forecaster, target = self.study.forecaster, self.brief.target
        model, events = forecaster.model, forecaster.events(self.situation)
        units, rows = set(run_to_failure.equipment(forecaster, self.situation)), []
        for accident, solution, own in zip(
            model.accidents, forecaster.solutions, forecaster.rows, strict=True
        ):
            found = sensitivity(solution.diagram, events[own])
            now = found.probability[0]
            bar = target if now <= target else now * model.settings.negligible_achievement_worth
            for local, index in enumerate(own.tolist()):
                event = model.events[index]
                out = (found.if_failed if event.fails_out_of_service else found.if_perfect)[
                    local, 0
                ]
                if index in units and (out > bar or now < out == 1):
                    about = {"id": event.id, "name": event.name, "accident": accident.id}
                    rows.append(
                        {"situation": self.label, **about, "probability": now, "if_taken_out": out}
                    )
        worst: dict[str, Record] = {}
        for row in sorted(rows, key=lambda row: -row["if_taken_out"]):
            worst.setdefault(row["id"], row)
        return list(worst.values())
