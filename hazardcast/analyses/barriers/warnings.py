"""Warnings about what may make the design figures of a barrier or an accident wrong."""

from collections.abc import Sequence

from engine.barriers.figures import pfd_over_whole_cycles
from engine.barriers.lopa import MAX_SCENARIOS
from hazardcast.analyses.barriers.result import Verification
from hazardcast.study.warnings import missing_initiator_warnings, timing_warnings
from hazardcast.views.phrases import scientific
from kb.common.findings import NOWHERE
from kb.common.plant_names import describe_accident, describe_units
from kb.common.wording import join_names, with_unit

CREDIBLE_PFD = (1e-4, 0.5)
"""A PFDavg outside this range is more often a typing mistake than a real safety function's."""
MAX_FLATTERY = 1.02
"""There is a warning if the PFDavg over whole test cycles is over this many times the mission's."""
MAX_LOW_DEMAND_RATE = 1.0
"""IEC 61511 judges a safety function by its PFH if it has more demands than this in a year."""


def warn_of_barriers(result: Verification) -> None:
    model, findings = result.study.model, result.study.findings
    barriers = [verified.designed for verified in result.barriers]
    if odd := [
        f.barrier.id for f in barriers if not CREDIBLE_PFD[0] <= f.pfd_avg <= CREDIBLE_PFD[1]
    ]:
        findings.warn(
            NOWHERE,
            "The PFDavg of {barriers} is below {low} or above {high}, which is rare for a real "
            "safety function. Check that a plain time or rate is meant in {unit}, that a hidden "
            "failure has a test interval, and that each gate describes a failure.",
            barriers=describe_units(model, odd),
            low=scientific(CREDIBLE_PFD[0], 1),
            high=CREDIBLE_PFD[1],
            unit=model.settings.time_unit,
        )
    flattered = [
        f"{scientific(pfd, 3)} for {figures.barrier.id}"
        for figures in barriers
        if (pfd := pfd_over_whole_cycles(result.design, figures)) > MAX_FLATTERY * figures.pfd_avg
    ]
    if flattered:
        findings.warn(
            NOWHERE,
            "A mission ends partway through a test cycle, which lowers its PFDavg. Over whole "
            'cycles, the PFDavg is {values}. Make the "mission time" a multiple of the test '
            "interval, and check that a plain number there is meant in {unit}.",
            values=join_names(flattered),
            unit=model.settings.time_unit,
        )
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
    if negated := [f.barrier.id for f in barriers if f.solved.is_coherent_approximation]:
        findings.warn(
            NOWHERE,
            "The logic of {barriers} has a NOT. The figures are calculated as if every NOT were "
            "true, so they overstate the risk. A barrier must name the gate that occurs when it "
            "fails, and not when it works.",
            barriers=describe_units(model, negated),
        )


def warn_of_accidents(result: Verification) -> None:
    study, frequencies, lopa = result.study, result.frequencies, result.lopa
    model, findings = study.model, study.findings

    def names(ids: Sequence[str]) -> str:
        return join_names([describe_accident(model, name) for name in ids])

    if frequencies:
        forecaster = study.forecaster
        findings.warnings += timing_warnings(
            forecaster, forecaster.accidents, model.new_plant_situation()
        )
    roles = ((f, role.barrier) for f in frequencies for role in f.roles)
    if renewed := {
        barrier.id: None for f, barrier in roles if barrier.mission_time < f.mission_time
    }:
        findings.warn(
            NOWHERE,
            "The mission time of {barriers} is shorter than that of another barrier against the "
            "same accident. The accident's frequency and its LOPA rows use the longest mission "
            "with no renewal, so they may be too high.",
            barriers=describe_units(model, renewed),
        )
    lacking = [f.accident.id for f in frequencies if f.lacks_initiator]
    findings.warnings += missing_initiator_warnings(model, lacking)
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
    _warn_of_initiators(result)


def _warn_of_initiators(result: Verification) -> None:
    model, findings = result.study.model, result.study.findings
    scenarios = [s for listed in result.lopa.values() for s in listed.scenarios if s.initiator]
    initiators = (model.events[model.event_index[scenario.initiator]] for scenario in scenarios)
    if fixed := {event.id: None for event in initiators if event.model == "fixed"}:
        findings.warn(
            NOWHERE,
            "The probability of the initiator {events} is taken to be for {interval}, and not for "
            "a year. For a yearly frequency, use the model exponential, with a rate such as "
            "0.1/yr.",
            events=describe_units(model, fixed),
            interval=with_unit(model.settings.interval, model.settings.time_unit),
        )
    demands: dict[str, dict[str, float]] = {}
    for scenario in scenarios:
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
