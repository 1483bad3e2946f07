"""Collects a plant's failure data, and sets up the Bayesian estimates from them.

The data are exposure periods. In each period, one unit runs at fixed factor levels, and may fail at
the end. The periods come from the stored readings and journal, and from sheets of life data. Events
that share parameters get one joint estimate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from statistics import NormalDist

import numpy as np

from engine.events.methods import Method
from engine.learning.estimates import Backtest, PoolEstimate
from engine.learning.exposure_periods import ExposurePeriods
from engine.learning.from_record import periods_from_record
from engine.learning.pool import FactorLink
from engine.model.plant_model import Model
from hazardcast.study.options import time_option
from hazardcast.study.record import planned_entry_warnings
from hazardcast.study.timeline import open_timeline
from kb.building.factor_links import LinksByEvent, prior_links
from kb.building.pools import build_pools, event_links, learnable_events, periods_from_data_sets
from kb.common.findings import Findings, Place, refuse
from kb.common.plant_names import describe_units
from kb.common.wording import counted
from kb.loading.opening import OpenPlant
from kb.reading.cells.numbers import HOURS_IN_A_YEAR
from kb.reading.files.sources import Source
from kb.reading.situations.inputs import option_place


@dataclass(frozen=True)
class LearnResult:
    """The estimates that were learned from a plant's failures, one for each set of similar events.

    `priors` holds the factors' hazard-rate multipliers before learning. `data_sets` names the data
    sets used, by event index. Journal data after operating time `until` are for testing.
    """

    opened: OpenPlant
    findings: Findings
    files: Sequence[Source]
    priors: LinksByEvent
    estimates: Sequence[PoolEstimate]
    data_sets: dict[int, list[str]]
    method: Method
    data_only: bool
    until: float | None

    @property
    def model(self) -> Model:
        return self.opened.plant.model

    @property
    def backtests(self) -> list[Backtest]:
        """The test of each estimate on the later data, which `--until` kept out of the learning.

        An estimate that has no later data is left out.
        """
        return [estimate.backtest for estimate in self.estimates if estimate.backtest]

    @property
    def z(self) -> float:
        """The number of standard errors for two-sided bounds at the confidence in the settings."""
        return NormalDist().inv_cdf((1 + self.model.settings.confidence) / 2)


def _periods_from_record(
    opened: OpenPlant,
    links: dict[int, tuple[FactorLink, ...]],
    until: object,
    at: date | str | None,
    findings: Findings,
) -> tuple[list[ExposurePeriods], float | None]:
    """Return the units' recorded exposure periods, and `until` as an operating time.

    An exposure period is a time in service at fixed factor levels, which may end in a failure. With
    no maintenance journal there are no periods, because readings alone do not show failures.
    """
    if not (links and opened.record().entries):
        if until is not None:
            refuse(
                option_place("until"),
                "this option divides the plant's history in time, but no journal of failures is "
                "stored. Add a journal with `hazardcast record`, or leave out this option.",
            )
        return [], None
    without_findings = replace(opened, plant=replace(opened.plant, unanswered=()), warnings=())
    timeline = open_timeline(without_findings, None, None, None, missing="normal", at=at or "now")
    facts, settings, place = timeline.facts, timeline.study.model.settings, Place(opened.name)
    split_time = time_option("until", until, timeline.clock, settings.time_unit, findings)
    begin, end = timeline.first_fact_time or 0.0, timeline.latest_fact_time or 0.0
    if split_time is not None and not begin < split_time < end:
        refuse(
            option_place("until"),
            "the plant's record runs from operating time {begin:.10g} to {end:.10g}. Give "
            "a time between those two.",
            begin=begin,
            end=end,
        )
    facts.record.warn_of_unknown_names(findings)
    findings.warnings += planned_entry_warnings(facts)
    if plans := facts.journal.plans:
        entries = counted(len(plans), "entry", "entries")
        findings.warn(
            place,
            "the journal has {entries} in the future. Such entries are plans, so nothing is "
            "learned from them.",
            entries=entries,
        )
    if end <= begin:
        return [], None
    factors = {
        index: [link.factor for link in factor_links] for index, factor_links in links.items()
    }
    failed = [entry for entry in facts.journal.failures if entry.moment.time <= end]
    split_times = [] if split_time is None else [split_time]
    recorded = periods_from_record(
        timeline.history.known_until(end), failed, factors, (begin, end), split_times
    )
    events = [timeline.study.model.events[index] for index in links]
    if invisible := [event.id for event in events if event.coverage.never_found == 1]:
        findings.warn(
            place,
            "no diagnostics and no test find the failures of {units}, so nothing is learned about "
            'them from the journal. If a test did find a failure, raise the "test coverage".',
            units=describe_units(timeline.study.model, invisible),
        )
    unusable = [name for name in recorded.unusable if name not in invisible]
    problems = (_UNUSABLE_FAILURES, unusable), (_BACKDATED_FAILURES, recorded.backdated)
    for template, units in problems:
        if units:
            failures = counted(len(units), "failure")
            names = describe_units(timeline.study.model, dict.fromkeys(units))
            findings.warn(place, template, failures=failures, units=names)
    longest_gap = (
        np.diff(np.r_[timeline.rounds.times, end]).max(initial=0) * HOURS_IN_A_YEAR / settings.year
    )
    if any(factors.values()) and longest_gap > settings.stale_after:
        findings.warn(
            place,
            "the recorded readings are up to {hours:,.0f} hours apart, and each is used until the "
            "next. If conditions changed between two readings, the learned effects of the factors "
            "are inaccurate. Record more frequent readings if you have them.",
            hours=longest_gap,
        )
    return [ExposurePeriods.concatenate(recorded.periods)], split_time


_UNUSABLE_FAILURES = (
    "{failures} of {units} cannot be used. A usable failure names one unit and not a group. The "
    "unit must have been in service before it, within the record, with a reading of each linked "
    'factor. Look for a missing "back" entry or a missing reading.'
)
_BACKDATED_FAILURES = (
    "{failures} of {units} came soon after a test, within a tenth of the test interval. "
    "Each such failure is treated as found by that test. To confirm that, give the test the "
    '"result" fail in the journal.'
)


def learn_from_failures(
    opened: OpenPlant,
    files: Sequence[Source],
    until: object,
    method: str | None,
    *,
    data_only: bool,
    at: date | str | None = None,
) -> LearnResult:
    """Collect a plant's failure data, and set up one estimate for each set of similar events.

    The data are the Failures sheets and the stored readings and journal. Recorded data after
    `until` are kept aside to test the estimates. The factors' effects are multiplied if `method`
    (by default, the model's setting) is "product", and are otherwise added.
    """
    plant, findings = opened.plant, opened.findings()
    if not learnable_events(plant):
        refuse(
            Place(opened.name),
            "no event has a failure distribution, such as exponential or weibull, so there is "
            "nothing to learn.",
        )
    priors = prior_links(plant)
    links, data_sets, parts = event_links(plant, priors), dict[int, list[str]](), []
    for name, periods in periods_from_data_sets(plant, links, findings):
        parts.append(periods)
        for event in periods.event[:1].tolist():
            data_sets.setdefault(event, []).append(name)
    recorded, split_time = _periods_from_record(opened, links, until, at, findings)
    parts += recorded
    fit_method: Method = (
        "product" if (method or plant.model.settings.method) == "product" else "hazard"
    )
    estimates = []
    for pool in build_pools(plant, links, parts):
        if split_time is None:
            estimates.append(PoolEstimate(pool, fit_method, data_only))
        else:
            is_later = pool.periods.time > split_time * (1 + 1e-12)
            earlier = replace(pool, periods=pool.periods.select(~is_later))
            estimates.append(
                PoolEstimate(earlier, fit_method, data_only, pool.periods.select(is_later))
            )
    return LearnResult(
        opened, findings, files, priors, estimates, data_sets, fit_method, data_only, split_time
    )
