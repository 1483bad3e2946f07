"""Prepares the priors and the data for a Bayesian update from a plant's failures.

The data are exposure periods: ranges of one unit's age during which no factor changed its level.
Events that share parameters must be updated together, and such a set of events is called a pool.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.factors.factor import NO_LEVEL
from engine.fitting.records import LifeRecords
from engine.learning.exposure_periods import ExposurePeriods
from engine.learning.pool import DistributionPrior, FactorLink, Pool
from engine.numerics.components import components_of
from engine.uncertainty.uncertain_inputs import log_sigma
from kb.building.behaviours import has_distribution
from kb.building.data_sets import build_data_sets
from kb.building.event_builder import distribution_of
from kb.building.factor_links import LinksByEvent
from kb.building.failure_levels import read_record_levels
from kb.building.plant import Plant
from kb.common.findings import Findings
from kb.common.names import normalise_name
from kb.common.wording import join_names, with_id
from kb.reading.cells.id_lookup import unit_index
from kb.sheets.rows import Row, group_rows


def learnable_events(plant: Plant) -> dict[int, Row]:
    """Return the rows of the events that have a failure distribution, by event index."""
    rows = (row for row in plant.knowledge["Events"] if has_distribution(row))
    return {plant.model.event_index[row["event"]]: row for row in rows}


def _distribution_prior(row: Row, plant: Plant, degradation_sets: set[str]) -> DistributionPrior:
    """Return the prior of an event's failure distribution, for learning from failures.

    A distribution that was fitted to life records gets a non-informative prior. Any other is as
    uncertain as the event's error factor says. It counts as exactly known if the event has no error
    factor, or a failure rate of 0.
    """
    fitted = plant.fits.get(row["event"])
    distribution = distribution_of(row, fitted)
    if fitted and fitted.data_set not in degradation_sets:
        shape_is_free = distribution.family != "exponential" and not row["shape"]
        stated_shape = f" {distribution.shape:g}" if row["shape"] else ""
        key = f"{fitted.data_set} ({distribution.family}{stated_shape})"
        return DistributionPrior(distribution, key, math.inf, shape_is_free)
    if row.get("error_factor", 1) == 1 or math.isinf(distribution.scale):
        return DistributionPrior(distribution)
    sigma = log_sigma(row["error_factor"])
    return DistributionPrior(distribution, row["family"] or row["event"], sigma)


def event_links(plant: Plant, priors: LinksByEvent) -> dict[int, tuple[FactorLink, ...]]:
    """Return the priors of the hazard multipliers to learn, by event index, one for each factor.

    A factor that an event lists, but that is not in `priors`, gets multipliers of 1 with infinite
    uncertainty. Events with the same data set share those multipliers.
    """
    unanswered: dict[tuple[str, int], FactorLink] = {}
    links = {}
    fitted = [row for row in plant.knowledge["Events"] if row["data_set"]]
    for index, row in learnable_events(plant).items():
        by_factor = {
            position: prior.link for position, prior in priors.get(row["event"], {}).items()
        }
        is_shared = sum(other["data_set"] == row["data_set"] for other in fitted) > 1
        subject = row["data_set"] if row["data_set"] and is_shared else row["event"]
        for position, factor in enumerate(plant.model.factors):
            is_listed = factor.id in row.get("factors", ())
            if is_listed and position not in by_factor and len(factor.levels) > 1:
                sigmas = np.r_[0.0, np.full(len(factor.levels) - 1, math.inf)]
                link = FactorLink(subject, position, np.ones(len(sigmas)), sigmas)
                by_factor[position] = unanswered.setdefault((subject, position), link)
        links[index] = tuple(by_factor[position] for position in sorted(by_factor))
    return links


def _events_of_data_set(name: str, plant: Plant, lone: bool) -> list[int]:
    """Return the indices of the events with a failure distribution that a data set describes.

    These are the events that name the data set in the Events sheet. If there are none, the data
    set's name is looked up as an event or a group. If that fails too, the only data set (`lone`)
    belongs to the only event with a failure distribution, if there is just one.
    """
    events, model = learnable_events(plant), plant.model
    if named := [index for index, row in events.items() if row["data_set"] == name]:
        return named
    unit = unit_index(model).find(name)
    if unit:
        return [index for index in model.unit_events[unit] if index in events]
    return list(events) if lone and len(events) == 1 else []


def periods_from_data_sets(
    plant: Plant, links: dict[int, tuple[FactorLink, ...]], findings: Findings
) -> Iterator[tuple[str, ExposurePeriods]]:
    """Yield (name, observed periods of operation) for each data set of the Failures sheet.

    If several events share a data set, its periods are assigned to the first event, so that they
    count only once. A data set that cannot be used is skipped with a warning.
    """
    factors, knowledge = {factor.id: factor for factor in plant.model.factors}, plant.knowledge
    data_sets, events = build_data_sets(knowledge, Findings()), learnable_events(plant)
    blocks = group_rows(knowledge["Failures"], "data_set")
    for rows in blocks.values():
        name, records = rows[0]["data_set"], data_sets[rows[0]["data_set"]]
        owners = _events_of_data_set(name, plant, lone=len(blocks) == 1)
        if not owners or not isinstance(records, LifeRecords):
            findings.warn(
                rows[0].place("data_set"),
                "the data set {name} belongs to no event with a failure distribution, so nothing "
                'is learned from it. Name it in the column "data set" of the Events sheet, or '
                "give it the id of such an event or of its group.",
                name=name,
            )
            continue
        owner_rows = [events[index] for index in owners]
        distributions = {distribution_of(row, plant.fits.get(row["event"])) for row in owner_rows}
        if len(distributions) > 1 or len({links[index] for index in owners}) > 1:
            findings.warn(
                rows[0].place("data_set"),
                "{events} differ in their failure distributions or corrections, so the data set "
                "{name} cannot describe them all, and is left out. Give each event a data set of "
                "its own.",
                events=join_names([with_id(plant.model.events[index]) for index in owners]),
                name=name,
            )
            continue
        levels = read_record_levels(rows, factors, Findings())
        linked = [link.factor for link in links[owners[0]]]
        abnormal = np.flatnonzero((levels > 0).any(axis=1)).tolist()
        if unlinked := [plant.model.factors[index] for index in abnormal if index not in linked]:
            findings.warn(
                rows[0].place(),
                "{event} is not linked to {factors}, so those corrections are not learned. To "
                'learn a factor\'s corrections, list the factor in the column "factors" of the '
                "Events sheet.",
                event=with_id(plant.model.events[owners[0]]),
                factors=join_names([with_id(factor) for factor in unlinked]),
            )
        periods = ExposurePeriods.from_life_records(owners[0], records, levels)
        has_levels = (periods.levels[linked] != NO_LEVEL).all(axis=0)
        yield name, periods.select(has_levels & ((periods.end > periods.entry) | periods.failed))


def build_pools(
    plant: Plant, links: dict[int, tuple[FactorLink, ...]], parts: Sequence[ExposurePeriods]
) -> list[Pool]:
    """Divide the events into pools, which are sets of events that get one joint Bayesian update.

    Events are in one pool if they share hazard multipliers (`links`) or an uncertain failure
    distribution. `parts` holds the operating data. A pool that has no data is left out.
    """
    if not parts:
        return []
    degradation_sets = {row["data_set"] for row in plant.knowledge["Degradation"]}
    priors = {}
    spellings: dict[str, str] = {}
    for index, row in learnable_events(plant).items():
        prior = _distribution_prior(row, plant, degradation_sets)
        # Keys that are only spelled differently must be equal, so the first spelling is used.
        key = spellings.setdefault(normalise_name(prior.key), prior.key)
        priors[index] = replace(prior, key=key)
    periods, pools = ExposurePeriods.concatenate(parts), []
    for events in _connected_events(priors, links):
        pool_periods = periods.select(np.isin(periods.event, events))
        if len(pool_periods):
            pool_priors = {event: priors[event] for event in events}
            pool_links = {event: links[event] for event in events}
            pools.append(Pool(pool_priors, pool_links, pool_periods))
    return pools


def _connected_events(
    priors: dict[int, DistributionPrior], links: dict[int, tuple[FactorLink, ...]]
) -> list[list[int]]:
    """Group the events that are connected by shared hazard multipliers or an uncertain prior."""
    # Events, links and prior keys are the nodes of one graph. Each maps to its connected component.
    component_of = components_of(
        [event, *links[event], *([prior.key] if prior.sigma else [])]
        for event, prior in priors.items()
    )
    components = {id(component): component for component in component_of.values()}.values()
    return [sorted(node for node in nodes if isinstance(node, int)) for nodes in components]
