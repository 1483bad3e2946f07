"""Open-PSA's stochastic layer: an expression's value, and whether it is a law of life."""

import contextlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from kb import limits
from kb.open_psa.deviates import Form, is_deviate, written
from kb.open_psa.document import Element, ElementError
from kb.open_psa.functions import FUNCTIONS, require
from kb.open_psa.scopes import Definition, Definitions, Scope
from kb.reading.cells.numbers import LARGEST, Quantity

MISSION_TIME = "system-mission-time"
TIMED = frozenset({MISSION_TIME})


@dataclass(frozen=True)
class Value:
    """`notes` name what the number leaves behind: the mission time, or a deviate's spread.

    `random` is its form if it holds a deviate, and `size` counts the parts of that.
    """

    number: float
    notes: frozenset[str] = frozenset()
    random: Form | None = None
    size: int = 1

    @property
    def form(self) -> Form:
        return self.number if self.random is None else self.random


def applied(head: list[str], arguments: Sequence[Value], number: float) -> Value:
    """`head` is the tag, and a deviate's name. A form too large for a cell is dropped."""
    notes = frozenset(head[:1] if is_deviate(head[0]) else ()).union(*(a.notes for a in arguments))
    size = 1 + sum(argument.size for argument in arguments)
    if not notes - TIMED or size > limits.TEXT:
        return Value(number, notes, size=size if notes - TIMED else 1)
    return Value(number, notes, [*head, *(argument.form for argument in arguments)], size)


def deviates_cell(**parameters: Value) -> str:
    text = written({key: value.form for key, value in parameters.items()})
    return text if len(text) <= limits.TEXT else ""


def fixed_cells(value: Value) -> dict[str, Any]:
    cell = deviates_cell(probability=value)
    return {"model": "fixed", "probability": min(value.number, 1.0), "deviates": cell}


@dataclass
class Evaluator:
    """`walk` is what an event tree has met so far: its initiator, and each fork's state.

    `subject` is the definition that is being read, which gives its name to a deviate in it.
    """

    definitions: Definitions
    mission_time: float
    _known: dict[Definition, Value] = field(default_factory=dict)
    _open: list[Definition] = field(default_factory=list)
    subject: str = ""
    _names: dict[int, str] = field(default_factory=dict)
    _counts: Counter[str] = field(default_factory=Counter)

    def value(self, element: Element, scope: Scope, walk: Mapping[str, str] | None = None) -> Value:
        tag = element.tag
        if tag in ("float", "int", "bool"):
            element.arguments(0)
            return Value(self._literal(element))
        if tag == MISSION_TIME:
            return Value(self.mission_time, TIMED)
        if tag == "parameter":
            return self._parameter(self.definitions.need(tag, element["name"], element, scope))
        if tag == "test-initiating-event" and walk is not None:
            return Value(walk[""] == element["name"])
        if tag == "test-functional-event" and walk is not None:
            return Value(walk.get(element["name"]) == element["state"])
        if tag in ("ite", "switch"):
            return self._conditional(element, scope, walk)
        function, counts = FUNCTIONS.get(tag) or element.unsupported()
        values = [self.value(argument, scope, walk) for argument in element.arguments(*counts)]
        try:
            number = float(function(*(value.number for value in values)))
            require(abs(number) <= LARGEST)
        except (ArithmeticError, ValueError):
            shown = ", ".join(f"{value.number:g}" for value in values)
            element.fail(
                "<{tag}> has no value for {arguments}. Check its arguments.",
                tag=tag,
                arguments=shown,
            )
        return applied([tag, self._name(element)] if is_deviate(tag) else [tag], values, number)

    def _name(self, deviate: Element) -> str:
        """That of the parameter or the event that holds it, with a number from its second on."""
        if id(deviate) not in self._names:
            owner = self._open[-1].id if self._open else self.subject
            self._counts[owner] += 1
            count = self._counts[owner]
            self._names[id(deviate)] = owner if count == 1 else f"{owner} ({count})"
        return self._names[id(deviate)]

    @staticmethod
    def _literal(element: Element) -> float:
        if element.tag == "bool":
            return float(element.boolean())
        try:
            number = float(element["value"])
            require(abs(number) <= LARGEST, "_" not in element["value"])
        except ValueError:
            element.fail(
                '"{value}" is not a number. Write it as 0.5 or 1e-3.', value=element["value"]
            )
        return number

    def _parameter(self, definition: Definition) -> Value:
        if definition not in self._known:
            element = definition.element
            if definition in self._open:
                cycle = [p.id for p in (*self._open[self._open.index(definition) :], definition)]
                element.fail(
                    "the parameters form a cycle: {cycle}. Break it.", cycle=" -> ".join(cycle)
                )
            self._open.append(definition)
            try:
                self._known[definition] = self.value(element.arguments(1)[0], definition.scope)
            finally:
                self._open.pop()
            if (unit := element.attributes.get("unit")) in ("years", "years-1", "fit"):
                self.definitions.findings.warn(
                    element.place,
                    "{parameter} is in {unit}. Units are not converted: times are hours.",
                    parameter=definition.id,
                    unit=unit,
                )
        return self._known[definition]

    def _conditional(self, element: Element, scope: Scope, walk: Mapping[str, str] | None) -> Value:
        if element.tag == "ite":
            *case, otherwise = element.arguments(3)
            cases = [case]
        else:
            *listed, otherwise = element.arguments()
            cases = [case.expect("case").arguments(2) for case in listed]
        notes: frozenset[str] = frozenset()
        doubtful = []
        for condition, outcome in cases:
            test = self.value(condition, scope, walk)
            notes |= test.notes
            if test.random:  # Another draw may take the other branch.
                doubtful.append((test, outcome))
            elif test.number:
                otherwise = outcome
                break
        taken = next((outcome for test, outcome in doubtful if test.number), otherwise)
        value = self.value(taken, scope, walk)
        with contextlib.suppress(ElementError):  # A branch that is not taken may have no value.
            rest = self.value(otherwise, scope, walk) if doubtful else value
            for test, outcome in reversed(doubtful):
                rest = applied(
                    ["ite"], [test, self.value(outcome, scope, walk), rest], value.number
                )
            value = rest
        return replace(value, notes=notes | value.notes)

    def _through_parameters(self, element: Element, scope: Scope) -> tuple[Element, Scope]:
        while element.tag == "parameter":
            definition = self.definitions.need("parameter", element["name"], element, scope)
            element, scope = definition.element.body[0], definition.scope
        return element, scope

    def law(self, element: Element, scope: Scope) -> dict[str, Any] | None:
        """The Events cells of an exponential or Weibull life over the mission time.

        The expression must have been evaluated already, which rules out cycles.
        """
        element, scope = self._through_parameters(element, scope)
        if element.tag not in ("exponential", "Weibull"):
            return None
        *arguments, time = element.body
        values = [self.value(argument, scope) for argument in arguments]
        timeless = all(MISSION_TIME not in value.notes for value in values)
        if not timeless or self._through_parameters(time, scope)[0].tag != MISSION_TIME:
            return None
        if element.tag == "exponential":
            rate = Quantity(values[0].number, "1/hours")
            return {"model": "exponential", "rate": rate, "deviates": deviates_cell(rate=values[0])}
        scale, shape, shift = values
        if shift.number:
            return None
        return {
            "model": "weibull",
            "scale": Quantity(scale.number, "hours"),
            "shape": shape.number,
            "deviates": deviates_cell(scale=scale, shape=shape),
        }
