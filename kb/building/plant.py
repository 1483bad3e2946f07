"""Builds a whole plant from the rows of its sheets.

All the checks between rows run first, so that their errors are reported together. The immutable
model is built only if there is no error.
"""

import logging
from collections.abc import Mapping
from dataclasses import dataclass

from engine.model.plant_model import Model
from engine.network.graph import Network
from engine.possibility.zones import Site
from kb.building import logic
from kb.building.accidents import build_accidents, check_accidents, check_criteria
from kb.building.barriers import build_barriers, check_barriers
from kb.building.behaviours import (
    check_behaviour,
    check_initiator_probability,
    check_learned_distributions,
)
from kb.building.conditions import build_conditions
from kb.building.data_sets import LifeData, fit_events
from kb.building.effects import build_effects, warn_of_other_method
from kb.building.event_builder import EventBuilder, build_common_cause_events, find_flags
from kb.building.event_checks import FittedDistribution, check_parameters, missing_inputs
from kb.building.evidence import FactorEvidence, build_evidence
from kb.building.expert_panels import ExpertPanel, PanelBuilder
from kb.building.factors import build_factors
from kb.building.groups import (
    beta_factors,
    build_group,
    check_common_causes,
    warn_of_separate_draws,
)
from kb.building.mappings import build_mappings
from kb.building.references import resolve_references
from kb.building.settings import build_settings
from kb.building.sites_and_network import build_network, build_sites, check_sites_and_network
from kb.building.subjects import members_of
from kb.building.tags import build_tags
from kb.common import limits
from kb.common.findings import Finding, Findings
from kb.reading.mapping.definition import ExportMapping
from kb.sheets.rows import Knowledge

logger = logging.getLogger("hazardcast")


@dataclass(frozen=True)
class Plant:
    """Everything that is built from a plant's sheets: the engine's model, and the data beside it.

    `knowledge` holds the checked rows, and `fits` holds the fitted distributions by event id.
    `unanswered` has a message for each input that is still missing. A plant with missing inputs can
    be loaded, but it cannot be forecast. `mappings` say what other systems' exports mean.
    """

    knowledge: Knowledge
    model: Model
    panels: tuple[ExpertPanel, ...]
    fits: Mapping[str, FittedDistribution]
    evidence: FactorEvidence
    sites: tuple[Site, ...]
    network: Network
    unanswered: tuple[Finding, ...]
    mappings: tuple[ExportMapping, ...] = ()


def build_plant(
    knowledge: Knowledge, findings: Findings, fits: Mapping[str, FittedDistribution] | None = None
) -> Plant:
    """Check the rows of all sheets against each other, and build the plant from them.

    If `findings` then holds any errors, raise `HazardcastError` with all of them. The rows are
    changed in place. `fits` are distributions that were fitted and stored earlier. If they are
    given, the data sets are not fitted again.
    """
    logger.info("Checking the model")
    rows = knowledge["Events"]
    for sheet, limit in limits.MAX_ROWS_BY_SHEET.items():
        if len(knowledge[sheet]) > limit:
            findings.error(
                knowledge[sheet][limit].place(),
                "the model is over the limit of {most:,} {things}. Split it into smaller models.",
                most=limit,
                things=sheet.lower(),
            )
            findings.raise_errors()
    resolve_references(knowledge, findings)
    settings = build_settings(knowledge, findings)
    factors, members = build_factors(knowledge, findings), members_of(knowledge)
    for row in rows:
        check_parameters(row, findings)
        check_behaviour(row, settings.interval, findings)
    check_common_causes(knowledge, findings)
    warn_of_separate_draws(knowledge, findings)
    panels = PanelBuilder(knowledge, factors, members, settings.consistency_limit, findings).build()
    effects = build_effects(knowledge, factors, members, panels, findings)
    position = {name: index for index, name in enumerate(factors)}
    if fits is None:
        life_data = LifeData.from_knowledge(knowledge, factors, settings.method, findings)
        corrections = {
            event: tuple(sorted((position[f], values) for f, (values, _) in by_factor.items()))
            for event, by_factor in effects.items()
        }
        fits = fit_events(knowledge, life_data, corrections, settings.confidence, findings)
    for row in rows:
        if (fit := fits.get(row["event"])) and fit.warning:
            findings.warn(
                row.place("data_set"),
                "the failure distribution of {event} {warning}",
                event=row["event"],
                warning=fit.warning,
            )
    check_learned_distributions(knowledge, findings)
    warn_of_other_method(knowledge, effects, settings.method, findings)
    for row in rows:
        check_initiator_probability(row, effects, findings)
    conditions = build_conditions(knowledge, factors, findings)
    evidence = build_evidence(knowledge, members, panels, findings)
    check_sites_and_network(knowledge, findings)
    logic.check_gates(knowledge["Gates"], findings)
    logic.check_sequences(knowledge["Sequences"], findings)
    check_accidents(knowledge, findings)
    check_criteria(knowledge, settings, findings)
    check_barriers(knowledge, settings, findings)
    logic.reduce_cut_sets(knowledge, findings)
    findings.raise_errors()

    learned = {row["event"]: row for row in knowledge["Learned lives"]}
    builder = EventBuilder(
        settings, position, effects, conditions, fits, beta_factors(knowledge), learned
    )
    events = list(map(builder.build, rows))
    accidents, safe_outcomes, unanswered = build_accidents(knowledge)
    for row, event in zip(rows, events, strict=True):
        unanswered += missing_inputs(row, event, list(factors.values()))
    events += build_common_cause_events(knowledge["Groups"], events)
    event_index = {event.id: index for index, event in enumerate(events)}
    model = Model(
        settings,
        tuple(factors.values()),
        tuple(events),
        tuple(build_group(row, event_index) for row in knowledge["Groups"]),
        accidents,
        gates={row["gate"]: row.get("name", "") for row in knowledge["Gates"]},
        switches=logic.switches_of(knowledge),
        safe_outcomes=safe_outcomes,
        flags=find_flags(rows, events),
        barriers=build_barriers(knowledge, settings),
        tags=build_tags(knowledge, findings),
    )
    mappings = build_mappings(knowledge, model, findings)
    sites, network = build_sites(knowledge), build_network(knowledge, event_index)
    return Plant(
        knowledge, model, tuple(panels), fits, evidence, sites, network, tuple(unanswered), mappings
    )
