"""Warnings about what stands behind a number: saturation, outages, and inexact logic."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.arrays import Indices
from engine.cautions import Saturation, certainties, saturations
from hazardcast.study import Study
from hazardcast.views.phrases import span
from kb.findings import NOWHERE
from kb.wording import listing


def _rows(study: Study, rows: Sequence[int] | None) -> Indices:
    return np.arange(len(study.log.labels)) if rows is None else np.array(rows)


def _situations(study: Study, rows: Indices) -> str:
    labels = ", ".join(study.log.labels[row] for row in rows[:3].tolist())
    if len(rows) > 3:
        return f"situations {labels} and {len(rows) - 3:,} more"
    return f"situation {labels}" if len(rows) == 1 else f"situations {labels}"


def warn_of_saturation(study: Study, rows: Sequence[int] | None = None) -> list[Saturation]:
    """Returns what saturates, by the log's rows."""
    if study.method != "published":
        return []
    index, settings = _rows(study, rows), study.model.settings
    asked = study.log.situations.take(index)
    # The level is graded over the settings' interval, which may be the longer.
    longest = asked.over(np.maximum(asked.interval, settings.interval))
    found = saturations(study.model, longest)
    for each in found:
        study.findings.warn(
            NOWHERE,
            "{event} saturates under {factor} in {situations}: within {interval} the correction "
            "times the reference reaches 1, so the published method takes its probability as "
            "1. The hazard method does not saturate: try --method hazard.",
            event=each.event,
            factor=each.factor,
            situations=_situations(study, index[each.columns]),
            interval=span(longest.interval[each.columns], settings.time_unit),
        )
    return [replace(each, columns=index[each.columns]) for each in found]


def warn_of_certainty(study: Study, rows: Sequence[int] | None = None) -> None:
    index = _rows(study, rows)
    for each in certainties(study.forecaster, study.log.situations.take(index)):
        study.findings.warn(
            NOWHERE,
            "{accident} is certain in {situations}, only because {units} is out of service and "
            "counts as failed. If it cannot occur while isolated, say so under `when out of "
            "service`.",
            accident=each.accident,
            situations=_situations(study, index[each.columns]),
            units=listing(study.log.named_out(index[each.columns[0]])),
        )


def warn_about(study: Study, rows: Sequence[int] | None = None) -> None:
    """For an analysis that works from the diagrams alone."""
    warn_of_saturation(study, rows)
    warn_of_certainty(study, rows)
    for accident in study.forecaster.accidents:
        if accident.quality != "exact":
            study.findings.warn(
                NOWHERE,
                "The logic of {accident} is too large to solve exactly. These figures are not "
                "exact: they come from its most probable cut sets alone, and may understate the "
                "risk.",
                accident=accident.id,
            )


def warn_of_unstated_damage(study: Study) -> None:
    accidents = study.model.accidents
    unknown = [accident.id for accident in accidents if accident.damage is None]
    if 0 < len(unknown) < len(accidents):
        study.findings.warn(
            NOWHERE,
            "No damage is stated for {accidents}. In the whole plant it counts as the largest "
            "that is stated.",
            accidents=listing(unknown),
        )
