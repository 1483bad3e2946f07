"""Possibility: of each event, and through the logic of each accident."""

import numpy as np

from engine.arrays import Array, Indices, ratio
from engine.events.methods import Method
from engine.factors import Factor
from engine.logic.diagram import Diagram
from engine.model import Model
from engine.possibility.margins import margin
from engine.situations import Situations


def of_conditions(model: Model, index: int, situations: Situations, *, joint: bool = True) -> Array:
    """A load event's conditions × situations."""
    form, k_e = model.settings.possibility_form, model.settings.k_e
    margins = (margin(c, situations.readings, joint=joint) for c in model.events[index].conditions)
    return np.array([each.possibility(form, k_e) for each in margins])


def of_events(model: Model, situations: Situations, method: Method, *, joint: bool) -> Array:
    """Events × situations."""
    values = [event.possibility(situations, method, joint=joint) for event in model.events]
    return np.array(values).reshape(len(model.events), len(situations))


def of_accident(diagram: Diagram, events: Array) -> tuple[Array, Indices]:
    """AND is min and OR is max; a NOT is fully possible, so only the failures count.

    Also gives the event that decides it, or −1 if the logic is constant.
    """
    # Only their order matters, so the events' ranks give the value and say whose it is.
    order = np.argsort(events, axis=0, kind="stable")
    ranks = diagram.max_of_min(np.argsort(order, axis=0).astype(float))
    decided, columns = np.isfinite(ranks), np.arange(events.shape[1])
    values, deciding = (ranks > 0).astype(float), np.full(len(ranks), -1)
    deciding[decided] = order[ranks[decided].astype(int), columns[decided]]
    values[decided] = events[deciding[decided], columns[decided]]
    return values, deciding


def excess(factor: Factor, readings: Array) -> Array:
    """A factor's term of the summation index: 0 within its limit, and NaN with no reading."""
    limit = np.asarray(factor.limit, float)
    times = ratio(limit, np.maximum(readings, 0.0), 0.0) if factor.harms_below else readings / limit
    return np.where(times <= 1, 0.0, times)
