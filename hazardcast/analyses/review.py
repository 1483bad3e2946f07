"""The engineer's review of the knowledge: the experts' matrices, and the reference lives."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from engine import ahp
from engine.arrays import Array
from hazardcast.views.report import Table
from kb.building.matrices import amendment_advice, as_ratio
from kb.building.panels import Panel
from kb.building.plant import Plant
from kb.names import fold
from kb.wording import listing

OF_FACTORS = "(weights of factors)"


def _about(panel: Panel) -> tuple[str, str]:
    return panel.subject, panel.factor or OF_FACTORS


def _advice(plant: Plant, panel: Panel, matrix: Array, cr: float) -> str:
    over = cr > plant.model.settings.consistency_limit
    return amendment_advice(panel.labels, matrix, rising=bool(panel.factor)) if over else ""


def matrices(plant: Plant) -> Table:
    experts = {
        fold(r["expert"]): r["expert"]
        for s in ("Experts", "Judgements")
        for r in plant.knowledge[s]
    }
    rows = []
    for panel in plant.panels:
        answered, labels, priorities = (
            [a.expert for a in panel.answers],
            panel.labels,
            panel.priorities,
        )
        completed = (
            f"{labels[i]} against {labels[j]}: {as_ratio(priorities.completed[i, j])}"
            for i, j in ahp.pairs(panel.matrix, blank=True)
        )
        spread = float(np.nanmax(ahp.disagreement([answer.matrix for answer in panel.answers])))
        silent = [name for key, name in experts.items() if key not in map(fold, answered)]
        rows.append(
            (
                *_about(panel),
                listing(answered),
                priorities.cr,
                spread if len(answered) > 1 else np.nan,
                "; ".join(completed),
                listing(silent) if panel.factor else "",
                _advice(plant, panel, panel.matrix, priorities.cr),
            )
        )
    columns = [
        "event",
        "factor",
        "experts",
        "cr",
        "disagreement",
        "completed_pairs",
        "yet_to_answer",
        "advice",
    ]
    help = (
        "Each question, with the experts' answers combined by weight. CR uses the random index of "
        f"{ahp.RANDOM_INDEX_SOURCE}."
    )
    return Table("matrices", "Combined matrices", help, pd.DataFrame(rows, columns=columns))


def _corrections(plant: Plant) -> Table:
    rows = [
        (*_about(panel), *level)
        for panel in plant.panels
        if panel.factor
        for level in zip(
            panel.labels, panel.corrections.values, panel.corrections.judged, strict=True
        )
    ]
    frame = pd.DataFrame(rows, columns=["event", "factor", "level", "correction", "judged"])
    help = "How many times each level raises the event's chance, against the norm."
    return Table("corrections", "Corrections from the experts", help, frame)


def _experts(plant: Plant) -> Table:
    rows = []
    for panel in plant.panels:
        for answer in panel.answers:
            own = answer.priorities
            advice = _advice(plant, panel, answer.matrix, own.cr) if own else "Too few answers."
            result = own.weights / (own.weights[0] if panel.factor else 1) if own else ()
            shown = ", ".join(f"{value:.3g}" for value in result)
            rows.append(
                (
                    *_about(panel),
                    answer.expert,
                    answer.weight,
                    shown,
                    own.cr if own else np.nan,
                    advice,
                )
            )
    columns = ["event", "factor", "expert", "weight", "own_result", "cr", "advice"]
    frame = pd.DataFrame(rows, columns=columns).sort_values("cr", ascending=False, kind="stable")
    help = "Each expert's own matrix, the least consistent first."
    return Table(
        "experts",
        "Each expert's answers",
        help,
        frame.reset_index(drop=True),
        formats={"weight": "General"},
    )


def _disputed(panel: Panel) -> Iterator[tuple[Any, ...]]:
    for i, j in ahp.pairs(panel.matrix, blank=False):
        given = sorted(
            (a.matrix[i, j], a.expert) for a in panel.answers if not np.isnan(a.matrix[i, j])
        )
        if given[-1][0] > given[0][0]:
            said = "; ".join(f"{expert}: {as_ratio(ratio)}" for ratio, expert in given)
            pair = f"{panel.labels[i]} against {panel.labels[j]}"
            yield *_about(panel), pair, given[-1][0] / given[0][0], said


def _disagreements(plant: Plant) -> Table:
    rows = sorted((row for panel in plant.panels for row in _disputed(panel)), key=lambda r: -r[3])
    frame = pd.DataFrame(rows, columns=["event", "factor", "pair", "disagreement", "answers"])
    return Table("disagreements", "Where the experts disagree", "The widest first.", frame)


def _lives(plant: Plant) -> Table:
    rows = [
        {
            "event": event.id,
            "model": event.model,
            **event.parameters,
            "source": event.source,
        }
        for event in plant.model.events
        if event.ages
    ]
    frame = pd.DataFrame(rows, columns=["event", "model", "rate", "scale", "shape", "source"])
    return Table("lives", "Reference lives", "With every factor at its norm.", frame)


def tables(plant: Plant) -> list[Table]:
    return [build(plant) for build in (matrices, _corrections, _experts, _disagreements, _lives)]
