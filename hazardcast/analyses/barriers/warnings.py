"""Warnings about what may make a barrier's or an accident's figures wrong."""

from collections.abc import Mapping, Sequence

from engine.barriers.figures import DesignFigures
from engine.barriers.frequencies import DesignFrequency
from engine.barriers.lopa import MAX_SCENARIOS, ScenarioList
from engine.model.solved_accident import SolvedAccident
from engine.profile.timeline import is_after
from engine.state.history import History
from hazardcast.analyses.profile.warnings import warn_of_state
from hazardcast.study import Study
from hazardcast.study.timeline import PlantTimeline
from hazardcast.study.warnings import timing_warnings
from kb.common.findings import NOWHERE
from kb.common.plant_names import describe_accident, describe_units
from kb.common.wording import join_names, with_unit

MAX_LOW_DEMAND_RATE = 1.0
"""IEC 61511 judges a safety function by its PFH if it has more demands than this in a year."""


def warn_of_operation(
    timeline: PlantTimeline, history: History, span: tuple[float, float], known_until: float
) -> None:
    """Warn of gaps in the record, which make the figures as operated look better than they were."""
    findings, unit = timeline.study.findings, timeline.study.model.settings.time_unit
    warn_of_state(timeline, history, span, known_until)
    first, last = timeline.first_fact_time, timeline.latest_fact_time
    if first is None or last is None:
        findings.warn(
            NOWHERE,
            "There are no readings and no journal entries, so the figures as operated assume no "
            "bypass, no late test and normal conditions. Record what happened.",
        )
        return
    for missing, where in ((first - span[0], "start"), (span[1] - last, "end")):
        if is_after(missing, 0.1 * (span[1] - span[0])):
            findings.warn(
                NOWHERE,
                "Nothing is recorded for {time} at the {where} of the operated span. Any bypass in "
                "that time is missing from the figures as operated. If the record is incomplete "
                "there, shorten the span with --from and --to.",
                time=with_unit(min(missing, span[1] - span[0]), unit, 4),
                where=where,
            )


def warn_of_barriers(study: Study, barriers: Sequence[DesignFigures]) -> None:
    model, findings = study.model, study.findings
    events = dict.fromkeys(event for figures in barriers for event in figures.solved.events)
    if lasting := [e.id for e in events if e.behaviour == "lasting" and not e.members]:
        findings.warn(
            NOWHERE,
            "These events of the barriers have no test interval and no repair time: {events}. "
            "Their failures count as hidden until the unit is renewed. If a unit is tested or "
            "repaired, say so in the Events sheet.",
            events=describe_units(model, lasting),
        )
    if inexact := [f.barrier.id for f in barriers if f.solved.quality != "exact"]:
        findings.warn(
            NOWHERE,
            "The logic of {barriers} is too large to solve exactly. The figures count only the "
            "most probable cut sets, so they are too low, and no target counts as met. Divide "
            "each such barrier into smaller ones.",
            barriers=describe_units(model, inexact),
        )
    if perfect := [figures.barrier.id for figures in barriers if not figures.pfd_avg]:
        findings.warn(
            NOWHERE,
            "As modelled, {barriers} can never fail. Check that each barrier names the gate or "
            "event that occurs when it fails, and that no rate or probability is 0 by mistake.",
            barriers=describe_units(model, perfect),
        )
    if negated := [f.barrier.id for f in barriers if f.solved.is_coherent_approximation]:
        findings.warn(
            NOWHERE,
            "The logic of {barriers} has a NOT. The figures are calculated as if every NOT were "
            "true, so they overstate the risk.",
            barriers=describe_units(model, negated),
        )


def warn_of_accidents(
    study: Study,
    accidents: Sequence[SolvedAccident],
    frequencies: Sequence[DesignFrequency],
    lopa: Mapping[str, ScenarioList],
) -> None:
    model, findings = study.model, study.findings

    def names(ids: Sequence[str]) -> str:
        return join_names([describe_accident(model, name) for name in ids])

    if accidents:
        findings.warnings += timing_warnings(
            study.forecaster, accidents, model.new_plant_situation()
        )
    if lacking := [f.accident.id for f in frequencies if f.lacks_initiator]:
        findings.warn(
            NOWHERE,
            "A cut set of {accidents} has no initiator, so nothing says how often it is demanded. "
            "The design frequency assumes one demand in each forecast interval of {interval}. "
            "Model each demand as an initiator, with its rate.",
            accidents=names(lacking),
            interval=with_unit(model.settings.interval, model.settings.time_unit),
        )
    if inexact := [f.accident.id for f in frequencies if not f.is_exact]:
        findings.warn(
            NOWHERE,
            "The logic of {accidents} is too large to solve exactly. The design frequency counts "
            "only the most probable cut sets, so it is too low, and no criterion counts as met.",
            accidents=names(inexact),
        )
    if shortened := [name for name, listed in lopa.items() if not listed.is_complete]:
        findings.warn(
            NOWHERE,
            "The LOPA table does not list every scenario of {accidents}, because it holds at most "
            "{most} for each accident. The design frequency still counts them all.",
            accidents=names(shortened),
            most=MAX_SCENARIOS,
        )
    demands: dict[str, dict[str, float]] = {}
    for scenario in (s for listed in lopa.values() for s in listed.scenarios if s.initiator):
        for layer in scenario.layers:
            if layer.id in model.barrier_by_id:
                demands.setdefault(layer.id, {})[scenario.initiator] = scenario.frequency
    busy = [name for name, rates in demands.items() if sum(rates.values()) > MAX_LOW_DEMAND_RATE]
    if busy:
        findings.warn(
            NOWHERE,
            "The initiators that {barriers} must stop come more than once a year. If a barrier is "
            "the first to act on them, it works in high-demand mode. Then judge it by its PFH, "
            "because the SIL in this report is for low demand.",
            barriers=describe_units(model, busy),
        )
