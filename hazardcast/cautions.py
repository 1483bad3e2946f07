"""Warnings about what stands behind a number: saturation, outages, and inexact logic."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Array
from engine.events import saturations
from hazardcast.study import Study, span
from kb.problems import NOWHERE, listing


def _in_situations(study: Study, rows: Sequence[int] | Array) -> str:
    labels = [study.log.labels[int(row)] for row in rows[:3]]
    more = f" and {len(rows) - 3:,} more" if len(rows) > 3 else ""
    return f"in situation{'s' * (len(rows) > 1)} {', '.join(labels)}{more}"


def warn_of_saturation(study: Study, rows: Sequence[int] | None = None) -> dict[str, list[int]]:
    """Returns the rows in which each event saturates."""
    if study.method != "published":
        return {}
    index = np.arange(len(study.log.labels)) if rows is None else np.array(rows)
    asked = study.log.situations.take(index)
    # The level is graded over the settings' interval, which may be the longer.
    longest = asked.over(np.maximum(asked.interval, study.model.settings.interval))
    saturated: dict[str, list[int]] = {}
    for event, factor, where in saturations(study.model, longest):
        name = study.model.events[event].id
        saturated.setdefault(name, []).extend(index[where].tolist())
        study.findings.warn(
            NOWHERE,
            f"{name} saturates under {study.model.factors[factor].id} "
            f"{_in_situations(study, index[where].tolist())}: within "
            f"{span(longest.interval[where], study.model.settings.time_unit)} the correction "
            "times the reference reaches 1, so the published method takes its probability as "
            "1. The hazard method does not saturate: try --method hazard.",
        )
    return saturated


def warn_of_certainty(study: Study, rows: Sequence[int] | None = None) -> None:
    """Where being out of service is enough, whatever the other events do."""
    situations, model = study.log.situations, study.model
    if not situations.out_of_service:
        return
    index = np.arange(len(situations)) if rows is None else np.array(rows)
    events = list(situations.out_of_service)
    states = np.array([situations.out_of_service[event][index] for event in events])
    patterns, pattern_of = np.unique(states, axis=1, return_inverse=True)
    for number, pattern in enumerate(patterns.T):
        fixed = {
            event: model.events[event].fails_out_of_service
            for event, out in zip(events, pattern, strict=True)
            if out
        }
        for accident in study.forecaster.certain_given(fixed) if fixed else ():
            where = index[pattern_of.ravel() == number].tolist()
            study.findings.warn(
                NOWHERE,
                f"{accident} is certain {_in_situations(study, where)}, only because "
                f"{listing(study.log.named_out(where[0]))} is out of service and counts as "
                "failed. If it cannot occur while isolated, say so under `when out of service`.",
            )


def warn_about(study: Study, rows: Sequence[int] | None = None) -> None:
    """For an analysis that works from the diagrams alone."""
    warn_of_saturation(study, rows)
    warn_of_certainty(study, rows)
    warn_of_inexact_logic(
        study,
        "These figures are not exact: they come from its most probable cut sets alone, and "
        "may understate the risk.",
    )


def warn_of_inexact_logic(study: Study, consequence: str) -> None:
    for accident, solution in zip(study.model.accidents, study.forecaster.solutions, strict=True):
        if solution.quality != "exact":
            study.findings.warn(
                NOWHERE,
                f"The logic of {accident.id} is too large to solve exactly. {consequence}",
            )
