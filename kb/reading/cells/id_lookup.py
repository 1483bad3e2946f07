"""Finds the id of an item in the model, such as an event or a gate, from what a user types."""

from collections.abc import Iterator

from engine.model.plant_model import Model
from kb.common.names import IdIndex, normalise_name
from kb.common.wording import quoted
from kb.reading.cells.numbers import CellError


def factor_index(model: Model) -> IdIndex:
    """Return a lookup table of factors (monitored conditions) by id, name or sensor tag."""

    def entries() -> Iterator[tuple[str, str]]:
        for factor in model.factors:
            names = {normalise_name(name): name for name in (factor.name, *factor.tags)}
            yield from ((factor.id, name) for name in names.values())

    return IdIndex(entries())


def unit_index(model: Model) -> IdIndex:
    """Return a lookup table that finds an event or a group of events by its id, name or tag."""
    return IdIndex(((unit.id, unit.name) for unit in model.units.values()), model.tags)


def switch_index(model: Model) -> IdIndex:
    """Return a lookup table that finds a switch (house event) by its id, name or tag."""
    return IdIndex(((switch, model.gates[switch]) for switch in model.switches), model.tags)


def outage_index(model: Model) -> IdIndex:
    """Return a lookup table of what can be out of service: events, groups of events and gates.

    An id has priority over a name, so a saved id always finds the same item. The name of an event
    or a group has priority over the name of a gate. Tags come last.
    """
    units = [(unit.id, unit.name) for unit in model.units.values()]
    unit_names = {normalise_name(name) for _, name in units}
    gates = [
        (gate, None if normalise_name(name) in unit_names else name)
        for gate, name in model.gates.items()
    ]
    return IdIndex([*units, *gates], model.tags)


def find_unit_or_gate(name: str, outages: IdIndex) -> str:
    """Return the id that the lookup table `outages` finds for `name`, or raise `CellError`."""
    if identifier := outages.find(name):
        return identifier
    raise CellError(
        "{name} is not an event, a group or a gate.{remedy}",
        name=quoted(name),
        remedy=outages.suggestion(name) or " Use an id from the Events, Groups or Gates sheet.",
    )


def unknown_factor_error(name: str, model: Model) -> CellError:
    """Return the error for a name that is not a monitored condition or a house event."""
    ids = [*(factor.id for factor in model.factors), *model.switches]
    index = IdIndex((identifier, None) for identifier in ids)
    return CellError(
        "{name} is not a factor or a switch.{remedy}",
        name=quoted(name),
        remedy=index.suggestion(name) or " Use an id from the Factors sheet.",
    )


def has_partial_tests(model: Model, unit: str) -> bool:
    """Return whether `unit` is an event with a partial test interval, or a group that has one."""
    return any(model.events[i].partial_test_period for i in model.unit_events.get(unit, ()))
