"""The whole plant from its rows: every check between rows, and then the frozen model."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass

from engine.model import Group, Model
from engine.network.graph import Network
from engine.possibility.zones import Site
from kb import limits
from kb.building import logic
from kb.building.conditions import build_conditions
from kb.building.effects import build_effects
from kb.building.events import EventBuilder, FittedLife, check_parameters, open_questions
from kb.building.evidence import Evidence, build_evidence
from kb.building.factors import build_factors
from kb.building.lives import fit_events
from kb.building.panels import Panel, PanelBuilder
from kb.building.references import resolve
from kb.building.settings import build_settings
from kb.building.subjects import members_of
from kb.building.surroundings import build_network, build_sites, check_layout
from kb.findings import Finding, Findings
from kb.rows import Knowledge

logger = logging.getLogger("hazardcast")


@dataclass(frozen=True)
class Plant:
    """`unanswered` says what a forecast still lacks. Such a plant loads, but is not forecast."""

    knowledge: Knowledge
    model: Model
    panels: tuple[Panel, ...]
    fits: Mapping[str, FittedLife]
    evidence: Evidence
    sites: tuple[Site, ...]
    network: Network
    unanswered: tuple[Finding, ...]


def build_plant(
    knowledge: Knowledge, findings: Findings, fits: Mapping[str, FittedLife] | None = None
) -> Plant:
    """Raises with every fault found so far. `fits` are those of a stored revision."""
    logger.info("Checking the model")
    rows = knowledge["Events"]
    for sheet, most in limits.ROWS_OF.items():
        if len(knowledge[sheet]) > most:
            findings.error(
                knowledge[sheet][most].place(),
                "the model is over the limit of {most:,} {things}. Split it.",
                most=most,
                things=sheet.lower(),
            )
            findings.raise_errors()
    resolve(knowledge, findings)
    settings = build_settings(knowledge, findings)
    factors, members = build_factors(knowledge, findings), members_of(knowledge)
    for row in rows:
        check_parameters(row, findings)
    if fits is None:
        fits = fit_events(knowledge, settings.confidence, findings)
    for row in rows:
        if (fit := fits.get(row["event"])) and fit.caution:
            findings.warn(
                row.place("data_set"),
                "the life of {event} {caution}",
                event=row["event"],
                caution=fit.caution,
            )
    panels = PanelBuilder(knowledge, factors, members, settings.consistency_limit, findings).build()
    effects = build_effects(knowledge, factors, members, panels, findings)
    conditions = build_conditions(knowledge, factors, findings)
    evidence = build_evidence(knowledge, members, panels, findings)
    check_layout(knowledge, findings)
    logic.check_gates(knowledge["Gates"], findings)
    logic.check_sequences(knowledge["Sequences"], findings)
    logic.reduce_cut_sets(knowledge, findings)
    findings.raise_errors()

    position = {name: index for index, name in enumerate(factors)}
    events = list(map(EventBuilder(settings, position, effects, conditions, fits).build, rows))
    accidents, unanswered = logic.build_accidents(knowledge)
    for row, event in zip(rows, events, strict=True):
        unanswered += open_questions(row, event, list(factors.values()))
    index = {event.id: index for index, event in enumerate(events)}
    groups = tuple(
        Group(
            row["group"],
            tuple(dict.fromkeys(index[event] for event in row["events"])),
            row.get("name", ""),
            row["fails_when"] == "all",
            row.get("cost", 1.0),
        )
        for row in knowledge["Groups"]
    )
    model = Model(settings, tuple(factors.values()), tuple(events), groups, accidents)
    sites, network = build_sites(knowledge), build_network(knowledge, index)
    return Plant(knowledge, model, tuple(panels), fits, evidence, sites, network, tuple(unanswered))
