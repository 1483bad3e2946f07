"""Builds the engine's event objects from the rows of the Events and Groups sheets.

This is the only module that chooses an event's class from its model and behaviour.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from engine.events.common_cause import CommonCause, LastingCommonCause
from engine.events.coverage import Coverage
from engine.events.event import Event, FactorEffect
from engine.events.fixed import FixedEvent
from engine.events.influence import InfluenceEvent
from engine.events.initiator import Initiator, ProbabilityInitiator
from engine.events.lasting import LastingEvent
from engine.events.mission import MissionEvent
from engine.events.overload import LoadEvent
from engine.events.repaired import RepairedEvent
from engine.events.tested import TestedEvent
from engine.events.tested_common_cause import TestedCommonCause
from engine.factors.load_margins import LoadCondition
from engine.model.plant_model import Settings
from engine.numerics.distributions import Distribution
from kb.building.behaviours import behaviour_of, has_distribution
from kb.building.effects import Effects, describe_learned_source
from kb.building.event_checks import FittedDistribution
from kb.building.groups import BetaFactors, common_cause_id
from kb.open_psa import stored_expressions
from kb.open_psa.stored_expressions import expression_in_use
from kb.reading.cells.numbers import hours_in
from kb.sheets.rows import Row


def distribution_of(row: Row, fitted: FittedDistribution | None) -> Distribution:
    """Return an event's fitted failure distribution, or else the one typed in its row."""
    if fitted:
        return fitted.distribution
    if row["model"] == "exponential":
        return Distribution("exponential", 1 / row["rate"] if row["rate"] else math.inf)
    return Distribution(row["model"], row["scale"], row["shape"])


@dataclass(frozen=True)
class EventBuilder:
    """A builder that turns a checked row of the Events sheet into an event of the right class.

    `factor_index` is keyed by factor id, and all other mappings by event id. `betas` holds the
    common-cause beta factors. `learned` holds the rows of distributions learned from failures.
    """

    settings: Settings
    factor_index: Mapping[str, int]
    effects: Effects
    conditions: Mapping[str, Sequence[LoadCondition]]
    fits: Mapping[str, FittedDistribution]
    betas: Mapping[str, BetaFactors]
    learned: Mapping[str, Row]

    def build(self, row: Row) -> Event:
        name, behaviour = row["event"], behaviour_of(row)
        fitted, betas = self.fits.get(name), self.betas.get(name, BetaFactors())
        outage_default = "cannot occur" if behaviour == "initiator" else "failed"
        arguments: dict[str, Any] = {
            "id": name,
            "name": row.get("name", ""),
            "effects": self._effects(name),
            "fails_out_of_service": row.get("when_out_of_service", outage_default) == "failed",
            "stated_possibility": row["possibility"],
            "cost": row.get("cost", 1.0),
            "source": fitted.description if fitted else "typed in",
            "independent_share": 1 - betas.undetected,
            "may_run_to_failure": row["run_to_failure"] != "no",
        }
        if learned := self.learned.get(name):
            shape = 1.0 if learned["model"] == "exponential" else learned["shape"]
            arguments |= {
                "distribution": Distribution(learned["model"], learned["scale"], shape),
                "source": describe_learned_source(learned),
            }
        if has_distribution(row):
            arguments.setdefault("distribution", distribution_of(row, fitted))
            return _build_with_distribution(row, behaviour, betas, arguments)
        event = self._build_on_demand(row, arguments)
        if behaviour != "initiator":
            return event
        base_event = replace(event, independent_share=1.0)
        return ProbabilityInitiator(
            base_event=base_event, period=self.settings.interval, **arguments
        )

    def _build_on_demand(self, row: Row, arguments: dict[str, Any]) -> Event:
        expression, hours = expression_in_use(row), hours_in(self.settings.time_unit)
        if expression and hours and behaviour_of(row) != "initiator":
            mission_probability = partial(stored_expressions.probability_at, expression, None)
            return MissionEvent(
                reference_probability=row["probability"],
                mission_probability=mission_probability,
                hours_per_time_unit=hours,
                **arguments,
            )
        if row["model"] == "fixed":
            return FixedEvent(reference_probability=row["probability"], **arguments)
        if row["model"] == "influence":
            return InfluenceEvent(**arguments)
        conditions, settings = tuple(self.conditions.get(row["event"], ())), self.settings
        return LoadEvent(
            load_conditions=conditions,
            form=settings.possibility_form,
            k_e=settings.k_e,
            **arguments,
        )

    def _effects(self, event: str) -> tuple[FactorEffect, ...]:
        effects = [
            FactorEffect(self.factor_index[factor], np.array(values), source)
            for factor, (values, source) in self.effects.get(event, {}).items()
        ]
        return tuple(sorted(effects, key=lambda effect: effect.factor))


def _build_with_distribution(
    row: Row, behaviour: str, betas: BetaFactors, arguments: dict[str, Any]
) -> Event:
    arguments = arguments | {"duty": row.get("duty", 1.0), "renewed_at": row.get("renewed_at", 0.0)}
    match behaviour:
        case "initiator":
            return Initiator(**arguments)
        case "repaired":
            return RepairedEvent(repair_time=row["repair_time"], **arguments)
        case "tested":
            return TestedEvent(
                test_interval=row["test_interval"],
                tested_at=row["tested_at"],
                price_of_test=row.get("test_cost", 1.0),
                stated_coverage=Coverage(
                    row.get("diagnostic_coverage", 0.0),
                    row.get("test_coverage", 1.0),
                    row.get("partial_test_coverage", 0.0),
                ),
                partial_test_interval=row["partial_test_interval"],
                repair_time=row.get("repair_time", 0.0),
                test_duration=row.get("test_duration", 0.0),
                independent_detected_share=1 - betas.detected,
                **arguments,
            )
    return LastingEvent(**arguments)


def build_common_cause_events(groups: Iterable[Row], events: Sequence[Event]) -> list[Event]:
    """Return a common-cause event (CCF event) for each group that states a beta factor."""
    by_id = {event.id: event for event in events}

    def build(row: Row) -> Event:
        members = tuple(by_id[name] for name in dict.fromkeys(row["events"]))
        betas = BetaFactors.of_group(row)
        arguments: dict[str, Any] = {
            "id": common_cause_id(row["group"]),
            "name": f"{row.get('name', row['group'])}: all fail from one cause",
            "members": members,
            "beta": betas.undetected,
        }
        match members[0].behaviour:
            case "tested":
                return TestedCommonCause(beta_detected=betas.detected, **arguments)
            case "lasting":
                return LastingCommonCause(**arguments)
        return CommonCause(**arguments)

    return [build(row) for row in groups if row["common_cause"]]


def find_flags(rows: Iterable[Row], events: Iterable[Event]) -> dict[str, bool]:
    """Return the events whose fixed probability is 1 (True) or 0 (False), by id.

    An event is left out if any analysis could give it another value, for example because of a risk
    factor, a random draw or a common cause.
    """
    return {
        event.id: event.plain_form == 1
        for row, event in zip(rows, events, strict=False)
        if event.is_on_demand and event.independent_share == 1 and event.plain_form in (0, 1)
        # The command `possibility` uses the row's value of that name in place of the probability.
        if not (row["error_factor"] or row["expression"]) and row["possibility"] is None
    }
