"""The tables of the fuzzy `possibility` analysis: accidents, events, overloads and readings."""

import numpy as np
import pandas as pd

from engine.possibility.measures import ConditionPossibility
from hazardcast.analyses.possibility.result import PossibilityResult
from hazardcast.analyses.possibility.summary import NEGATION_NOTE, describe_decider
from hazardcast.study.context import situation_columns
from hazardcast.views.report import BarChartSpec, Table, tones_of

ALL_CATEGORIES = "(all)"
MAX_BARS = 12
ACCIDENT_COLUMNS = (
    "situation accident possibility level probability unprotected separate decided_by risk "
    "solution operating_time interval"
)


def _accident_frame(result: PossibilityResult, index: int) -> pd.DataFrame:
    """Return one accident's fuzzy possibility (0 to 1) and its probability, in each plant state."""
    study, accident = result.study, result.accidents[index]
    scale, count = study.forecaster.grading.scales[index], len(study.log.labels)
    decided_by = np.full(count, "", object)
    for decider in accident.deciding_events:
        decided_by[decider.mask] = describe_decider(decider, decider.event)
    decided_by[accident.protection_decides] = "protection"
    return pd.DataFrame(
        {
            **situation_columns(study.log, range(count)),
            "accident": accident.solved.id,
            "possibility": accident.possibility,
            "level": scale.level_names(scale.level(result.graded[index])),
            "probability": accident.probability,
            "unprotected": accident.unprotected,
            "separate": accident.separate,
            "decided_by": decided_by,
            "risk": accident.risk,
            "solution": accident.solved.quality,
        }
    )


def accidents(result: PossibilityResult) -> Table:
    """Return the table of each accident's fuzzy possibility (0 to 1) in each plant state."""
    study, frame = result.study, pd.DataFrame(columns=ACCIDENT_COLUMNS.split())
    if frames := [_accident_frame(result, index) for index in range(len(result.accidents))]:
        frame = pd.concat(frames).sort_index(kind="stable", ignore_index=True)[frame.columns]
    is_exact = all(accident.solved.quality == "exact" for accident in result.accidents)
    return Table(
        "possibilities",
        "Possibility of each accident",
        "A possibility lies between 0 and 1. An AND gate takes the lowest possibility of its "
        f"inputs, and an OR gate the highest. {NEGATION_NOTE} An accident with a criterion has the "
        "level of its forecast.",
        frame,
        tones=tones_of(study.model.settings.danger.levels),
        labels={"risk": "Integral risk"},
        hidden_columns=["solution"] if is_exact else [],
    )


def summation(result: PossibilityResult) -> Table:
    """Return the table of how far the factors' readings are past their permitted limits.

    Each plant state has one row for all factors together, and one for each category of factor.
    """
    log, scale = result.study.log, result.study.model.settings.conformity
    sums = {ALL_CATEGORIES: result.summation.total, **result.summation.by_category}
    frame = pd.DataFrame(
        {
            "situation": np.array(log.labels, object).repeat(len(sums)),
            "category": list(sums) * len(log.labels),
            "summation_index": np.array(list(sums.values())).T.ravel(),
            "conformity_safety": result.conformity.safety.repeat(len(sums)),
            "conformity_level": scale.level_names(result.conformity.level).repeat(len(sums)),
        }
    )
    frame.loc[frame["category"] != ALL_CATEGORIES, ["conformity_safety", "conformity_level"]] = None
    help = "How far the readings are past their limits, for each category of factor and in total."
    return Table("summation", "Summation index", help, frame, tones=tones_of(scale.levels))


def events(result: PossibilityResult) -> Table:
    """Return the table of each event's fuzzy possibility, in the latest and worst plant state."""
    model, log, possibilities = result.study.model, result.study.log, result.events
    rows = [
        (
            log.labels[row],
            model.events[index].id,
            model.events[index].name,
            possibilities.joint[index, row],
            possibilities.separate[index, row],
            possibilities.probability[index, row],
        )
        for row in result.detailed_rows
        for index in np.argsort(-possibilities.joint[:, row], kind="stable")
    ]
    columns = ["situation", "event", "name", "possibility", "separate", "probability"]
    title = f"Events: {log.labels[log.latest_row]}"
    return Table(
        "events",
        "Possibility of each event",
        "If an event has no loads, its possibility is the stated one or, if none is stated, its "
        "probability.",
        pd.DataFrame(rows, columns=columns),
        BarChartSpec("event", "possibility", title, min(len(model.events), MAX_BARS)),
    )


def _condition_row(label: str, item: ConditionPossibility) -> dict[str, object]:
    loads, margin = item.condition.loads, item.margin
    return {
        "situation": label,
        "event": item.event,
        "parameter": item.condition.parameter,
        "kind": ", ".join(dict.fromkeys(load.kind for load in loads if load.kind)),
        "sources": ", ".join(load.source for load in loads if load.source),
        "load": margin.load.item(),
        "load_spread": margin.load_spread,
        "susceptibility": margin.susceptibility,
        "susceptibility_spread": margin.susceptibility_spread,
        "margin": margin.reduced_margin.item(),
        "possibility": item.possibility,
        "separate": item.separate,
        "probability": item.probability,
    }


def conditions(result: PossibilityResult) -> Table:
    """Return the table that compares each physical load with what the equipment withstands.

    The table covers the latest and the worst plant state.
    """
    labels, settings = result.study.log.labels, result.study.model.settings
    rows = [
        _condition_row(labels[row], item)
        for row, items in result.conditions.items()
        for item in items
    ]
    help = (
        "Each load is the total of its sources, after any barriers. The possibility uses the "
        f"{settings.possibility_form} form, with the setting k_e = {settings.k_e:g}."
    )
    return Table("conditions", "Loads against susceptibilities", help, pd.DataFrame(rows))
