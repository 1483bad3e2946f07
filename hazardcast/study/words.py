"""Sentences that several analyses need: the state of the plant, and what can be done about it."""

from collections.abc import Mapping

import numpy as np

from engine.planning.actions import Action
from hazardcast.study import Study
from hazardcast.study.record import age_of_readings
from hazardcast.views.phrases import amount, percent, with_id
from kb.wording import listing

DEEDS = {
    "restore": "restore {} to its norm",
    "renew": "renew {}",
    "return": "return {} to service",
    "test": "test {} now",
}


def doing(action: Action) -> str:
    return DEEDS[action.kind].format(with_id(action))


def state_of_plant(study: Study, row: int) -> list[str]:
    log, off_norm = study.log, []
    for index, factor in enumerate(study.model.factors):
        level, reading = log.situations.levels[index, row], log.measured[index, row]
        if factor.levels and (level or log.missing[index, row]):
            shown = "" if np.isnan(reading) else f" ({f'{amount(reading)} {factor.unit}'.strip()})"
            verb = "has no reading and counts as" if log.missing[index, row] else "is"
            off_norm.append(f"{factor.id} {verb} {factor.levels[level].name}{shown}")
    sentences = [f"Off the norm: {'; '.join(off_norm)}."] if off_norm else []
    if study.model.factors and not off_norm:
        sentences.append("Every factor is at its norm.")
    return sentences + outages(study, row)


def outages(study: Study, row: int) -> list[str]:
    """What is out of service, and each switch that is turned, and the age of recorded readings."""
    out = study.log.named_out(row)
    sentences = [f"Out of service: {listing(out)}."] if out else []
    for switch in study.log.turned(row):
        sentences.append(f"{switch} is switched {'off' if study.model.switches[switch] else 'on'}.")
    if study.recalled and study.recalled.is_latest:
        sentences.append(age_of_readings(study.recalled, study.log))
    return sentences


def turned_back(study: Study, shares: Mapping[str, float]) -> list[str]:
    return [
        f"If {switch} can be switched {'on' if study.model.switches[switch] else 'off'} again, "
        f"that removes {percent(share)} of the risk."
        for switch, share in shares.items()
    ]
