"""What may stand behind a high number: the published form, an outage, or frequent demands."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from engine.accidents import SolvedAccident
from engine.arrays import Array, Indices, Mask
from engine.duals import dual, rate_of
from engine.events.event import Event
from engine.forecast import Forecaster
from engine.logic.cut_sets import most_probable
from engine.logic.diagram import Diagram
from engine.model import Model
from engine.situations import Situations

FEW_VALUES = 500_000


@dataclass(frozen=True)
class Saturation:
    event: str
    factor: str
    columns: Indices


@dataclass(frozen=True)
class Outage:
    accident: str
    columns: Indices


def saturations(model: Model, situations: Situations) -> list[Saturation]:
    """Each event and factor whose published mono-influence reaches 1, and where."""
    return [
        Saturation(event.id, model.factors[factor].id, np.flatnonzero(where))
        for event in model.events
        for factor, where in event.saturation(situations).items()
    ]


def form_saturates(forecaster: Forecaster, situation: Situations) -> bool:
    """Whether the published form hides a change: now, or once a unit is back in service."""
    longest = np.maximum(situation.interval, forecaster.model.settings.interval)
    working, events = situation.in_service().over(longest), forecaster.model.events
    published = forecaster.method == "published"
    return published and any(events[index].saturation(working) for index in forecaster.used)


def _outages(situations: Situations) -> Iterator[tuple[Situations, Indices]]:
    """One situation for each way in which units are out, and the columns of all like it."""
    if not situations.out_of_service:
        return
    states = [*situations.out_of_service.values(), *situations.turned.values()]
    _, firsts, pattern_of = np.unique(states, axis=1, return_index=True, return_inverse=True)
    for number, column in enumerate(firsts.tolist()):
        yield situations.one(column), np.flatnonzero(pattern_of.ravel() == number)


def certainties(forecaster: Forecaster, situations: Situations) -> list[Outage]:
    """Where being out of service is enough, whatever the other events do."""
    return [
        Outage(accident.id, columns)
        for situation, columns in _outages(situations)
        for accident in forecaster.accidents
        if is_certain(accident, situation) and not is_certain(accident, situation.in_service())
    ]


def standing_losses(forecaster: Forecaster, situations: Situations) -> list[Outage]:
    """Where an outage seems to lower the risk, because a loss that stands is counted once while
    losses that come and go are each counted."""
    model, found = forecaster.model, []
    accidents = [a for a in forecaster.accidents if a.can_stand and a.solution.formula.coherent]
    if not accidents:
        return []
    isolated = {event.id for event in model.events if not event.fails_out_of_service}
    for situation, columns in _outages(situations):
        out = [u for u in situation.out_of_service if situation.is_out(u) and u not in isolated]
        trials = situation.repeat(len(out) + 1)
        for column, unit in enumerate(out, 1):
            trials = trials.with_service([unit], out=False, where=np.arange(len(trials)) == column)
        risks = forecaster.only(*accidents).probability(trials)
        lowered = risks.max(axis=1) > risks[:, 0] * (1 + 1e-3)
        found += [Outage(a.id, columns) for a in itertools.compress(accidents, lowered)]
    return found


def is_certain(accident: SolvedAccident, situation: Situations) -> bool:
    states = [e.fails_out_of_service if situation.is_out(e.id) else np.nan for e in accident.events]
    return accident.at(situation).solution.diagram.is_certain(np.array(states, float))


def shared_initiators(accident: SolvedAccident) -> list[str]:
    """Two initiators or more of one cut set, if there is such a set. It counts for nothing."""
    family, initiators = accident.solution.cut_sets, accident.initiators
    if family is None or initiators.sum() < 2:
        return []
    sets = most_probable(family, np.where(initiators, 2.0, 1.0), 1)
    found = [accident.events[at].id for members in sets for at in members if initiators[at]]
    return found if len(found) > 1 else []


def _slopes(diagram: Diagram, trials: Array) -> Array:
    """In each event's probability. The reverse pass needs scipy.sparse, which is slow to import,
    so a small diagram has a pass with dual numbers for each event."""
    events, count = trials.shape
    if trials.size * diagram.row_count > FEW_VALUES:
        return diagram.birnbaum(trials)[1]
    nudged = dual(np.tile(trials, events), np.eye(events).repeat(count, axis=1))
    return rate_of(diagram.evaluate(nudged)).reshape(trials.shape)


def barriers(accident: SolvedAccident, demands: Mask) -> Mask:
    """Demands × events: those whose failure matters more once that demand has come."""
    own = np.flatnonzero(demands)
    trials = np.repeat(np.where(demands, 0.0, 1e-3)[:, None], len(own) + 1, axis=1)
    trials[own, np.arange(len(own))] = 1.0
    slopes = _slopes(accident.solution.diagram, trials)
    return np.asarray((slopes[:, :-1] > np.maximum(slopes[:, -1:], 0) * (1 + 1e-6)).T & ~demands)


def overworked_barriers(forecaster: Forecaster, situations: Situations) -> list[Event]:
    """Those that are demanded more often than they are tested or, if lasting, than once in the
    interval. A demand would reveal the failure, so the forecast errs high."""
    events, method = (
        [forecaster.model.events[i] for i in sorted(forecaster.used)],
        forecaster.method,
    )
    chunks = list(forecaster.chunks(situations))
    rates = {
        event: np.concatenate([event.now(chunk, method).w for chunk in chunks])
        for event in events
        if event.is_initiator
    }

    def is_overworked(barrier: Event, demands: set[Event]) -> bool:
        cycles = barrier.cycles(situations)
        unseen = cycles[0].period if cycles else situations.interval
        return bool(np.any(sum(rates[demand] for demand in demands) * unseen > 1 + 1e-9))

    def overworked(among: list[Event], guarding: Callable[[SolvedAccident], Mask]) -> list[Event]:
        demands: dict[Event, set[Event]] = {barrier: set() for barrier in among}
        for accident in forecaster.accidents:
            initiators = list(itertools.compress(accident.events, accident.initiators))
            if initiators and not demands.keys().isdisjoint(accident.events):
                for initiator, at in np.argwhere(guarding(accident)):
                    demands.get(accident.events[at], set()).add(initiators[initiator])
        return [barrier for barrier, own in demands.items() if own and is_overworked(barrier, own)]

    # Counting every initiator of its accidents clears most units, with no look at the logic.
    units = [e for e in events if e.ages and (e.is_hidden or not e.recurs)]
    suspects = overworked(units, lambda a: np.ones((a.initiators.sum(), len(a.events)), bool))
    return overworked(suspects, lambda accident: barriers(accident, accident.initiators))
