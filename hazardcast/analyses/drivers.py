"""The three main drivers of the present risk, for the operator's report."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.planning.actions import Action, Choices, possible_actions
from engine.significance.events import sensitivity
from hazardcast.report import Line, Table
from hazardcast.study import Study
from hazardcast.words import called, percent, sentence, with_id

COUNT = 3
SMALLEST_SHARE = 0.01


def doing(action: Action) -> str:
    return {
        "restore": f"restore {with_id(action)} to its norm",
        "renew": f"renew {with_id(action)}",
        "return": f"return {with_id(action)} to service",
    }[action.kind]


def _drivers(study: Study, accident: int, row: int) -> list[tuple[str, str, float]]:
    """What an operator can change comes first. The weightiest events make up the three."""
    forecaster, situation = study.forecaster.only([accident]), study.log.one(row)
    named = study.log.named_out(row)
    actions = [
        action
        for action in possible_actions(study.model, situation, named)
        if action.kind == "restore" or (action.kind == "return" and action.id in named)
    ]
    rows = forecaster.rows[0]
    found = sensitivity(forecaster.solutions[0].diagram, forecaster.events(situation)[rows])
    if not found.probability[0]:
        return []
    shares = 1 - Choices(forecaster, situation, actions).one_by_one()[0] / found.probability[0]
    drivers = [
        (actions[i].id, doing(actions[i]), shares[i]) for i in np.argsort(-shares, kind="stable")
    ]
    weights = found.fussell_vesely[:, 0]
    for local in np.argsort(-weights, kind="stable")[: 2 * COUNT]:
        if not situation.is_out(rows[local]):
            event = study.model.events[rows[local]]
            drivers.append((event.id, f"rule out {with_id(event)}", weights[local]))
    return [driver for driver in drivers if driver[2] >= SMALLEST_SHARE][:COUNT]


def in_words(study: Study, accident: int, row: int) -> list[Line]:
    drivers = _drivers(study, accident, row)
    lead = Line(f"Main drivers of “{called(study.model.accidents[accident])}”:")
    listed = [
        Line(f"{number}. {sentence(remedy)}: removes {percent(share)} of the risk.")
        for number, (_, remedy, share) in enumerate(drivers, 1)
    ]
    return [lead, *listed] if listed else []


def table(study: Study, rows: Sequence[int]) -> Table:
    records = [
        (study.log.labels[row], accident.id, *driver)
        for row in rows
        for index, accident in enumerate(study.model.accidents)
        for driver in _drivers(study, index, row)
    ]
    frame = pd.DataFrame(records, columns=["situation", "accident", "driver", "remedy", "share"])
    help = (
        "The share of the risk that each remedy alone would remove. Shares overlap, so do "
        "not add them."
    )
    return Table("drivers", "Main drivers of the risk", help, frame)
