"""The `plan` analysis: which maintenance actions to take first, and by when.

The engine's `advise` chooses the actions. `summary` and `tables` turn its advice into sentences and
tables, and `report` chooses among them for each output format.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

from engine.planning.advice import advise
from engine.planning.goal import PlanRequest
from hazardcast.analyses.plan.report import PlanReport
from hazardcast.study import Study, open_study
from hazardcast.study.options import Options, names_option, number_option
from hazardcast.study.warnings import warn_of_limitations, warn_of_unstated_damage
from hazardcast.views.result import Result
from kb.common.findings import NOWHERE
from kb.common.plant_names import describe_accident
from kb.common.wording import join_names, with_unit
from kb.loading.opening import ModelSource
from kb.reading.files.sources import Source
from kb.sheets.declaration import NOT_NEGATIVE, Bounds


def plan(
    model: ModelSource,
    situations: Source | None = None,
    *,
    situation: Sequence[str] | str | None = None,
    budget: float | str | None = None,
    target: float | str | None = None,
    **options: Unpack[Options],
) -> Result:
    """Choose the actions that lower the risk, and say when repairs and proof tests are due.

    An action restores a factor to its normal level, renews or tests a unit, or ends an outage. With
    many actions, the search is heuristic and may miss the best set.

    - `target` is a probability. The plan is the cheapest set of actions that brings every accident
      down to it, if any set does.
    - `budget` is a cost. The plan is the set of actions that leaves the least risk for that cost.
    - With both, the plan is the cheapest set that reaches the target within the budget. With
      neither, the plan aims at each accident's own target: its `tolerable per year`, or else the
      target in the plant's settings.
    - `situation` gives the labels of the plant states to use, or "all". The default is the latest.
    """
    max_cost = number_option("budget", budget, NOT_NEGATIVE)
    asked_target = number_option("target", target, Bounds(1e-100, 1))
    study = open_study(model, situations, **options)
    rows, settings = study.log.select(names_option(situation)), study.model.settings
    has_other_interval = (
        asked_target is None and (study.log.situations.interval[rows] != settings.interval).any()
    )
    if has_other_interval and max_cost is not None:
        study.findings.warn(
            NOWHERE,
            "The plan's results are for the interval that you asked for. But the plant's target "
            "is a probability within {interval}, so the target is checked over that time.",
            interval=with_unit(settings.interval, settings.time_unit),
        )
    elif has_other_interval:
        study.findings.warn(
            NOWHERE,
            "The plant's target is for {interval}, so the plan uses that interval. To plan for "
            "another interval, also give --target.",
            interval=with_unit(settings.interval, settings.time_unit),
        )
        over_settings_interval = study.log.situations.with_interval(settings.interval)
        study = replace(study, log=replace(study.log, situations=over_settings_interval))
    log = study.log
    warn_of_limitations(study, rows)
    warn_of_unstated_damage(study)
    if asked_target:
        _warn_of_lax_target(study, rows, asked_target)
    request = PlanRequest(
        target=asked_target,
        aims_at_target=asked_target is not None or max_cost is None,
        budget=math.inf if max_cost is None else max_cost,
        target_interval=settings.interval if has_other_interval and max_cost is not None else None,
    )
    advice = {
        row: advise(
            study.forecaster, study.snapshot(row, since_outages=True), log.units_out(row), request
        )
        for row in rows
    }
    for row, row_advice in advice.items():
        if row_advice.forecaster.method != study.method:
            study.findings.warn(
                NOWHERE,
                "In situation {situation} the published method saturates (an event's probability "
                "reaches 1), which would hide the effect of an action. The plan therefore uses "
                '`--method hazard`, which does not saturate. The column "Other method" has the '
                "results of `--method published`.",
                situation=log.labels[row],
            )
        for row_plan in row_advice.plans:
            if row_plan.exact:
                continue
            study.findings.warn(
                NOWHERE,
                "The plan for {subject} in situation {situation} was found by a heuristic search, "
                "so it may not be the best.",
                subject=describe_accident(study.model, row_plan.accident.id)
                if row_plan.accident
                else "the whole plant",
                situation=log.labels[row],
            )
    return Result(PlanReport(study, advice))


def _warn_of_lax_target(study: Study, rows: Sequence[int], target: float) -> None:
    """Warn of the accidents whose criterion is stricter than the `target` that the user gave."""
    model = study.model
    scaling = study.log.situations.interval[list(rows)].min() / model.settings.interval
    # The margin allows for a criterion that the user has rounded to three digits.
    stricter = [
        describe_accident(model, accident.id)
        for accident in model.accidents
        if accident.tolerable_per_year
        and target > -math.expm1(-model.target_of(accident) * scaling) * 1.005
    ]
    if stricter:
        study.findings.warn(
            NOWHERE,
            'The target that you gave allows more than the criterion ("tolerable per year") of '
            "{accidents}. So a plan that reaches it may not meet the criterion. To plan for each "
            "accident's criterion, leave out --target.",
            accidents=join_names(stricter),
        )
