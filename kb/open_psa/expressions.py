"""Open-PSA's stochastic layer: an expression's value, and whether it is a law of life."""

import math
import operator
import statistics
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

from kb.open_psa.document import Element
from kb.open_psa.scopes import Definition, Definitions, Scope
from kb.reading.cells.numbers import LARGEST, Quantity


def _valid(*conditions: bool) -> None:
    if not all(conditions):
        raise ValueError


def _exponential(rate: float, time: float) -> float:
    _valid(rate >= 0, time >= 0)
    return -math.expm1(-rate * time)


def _glm(demand: float, rate: float, repair: float, time: float) -> float:
    _valid(0 <= demand <= 1, rate >= 0, repair >= 0)
    settled = _exponential(rate + repair, time)
    return demand * (1 - settled) + (rate / (rate + repair) * settled if settled else 0.0)


def _weibull(scale: float, shape: float, shift: float, time: float) -> float:
    _valid(scale > 0, shape > 0, shift >= 0)
    return -math.expm1(-math.pow(max(time - shift, 0.0) / scale, shape))


def _periodic_test(*arguments: float) -> float:
    """With instant tests. Four arguments repair at once, and five at a rate."""
    rate, *repair, period, first, time = arguments
    _valid(period > 0, first >= 0, all(value >= 0 for value in repair))
    if time <= first:
        return _exponential(rate, time)
    tests = math.ceil((time - first) / period) - 1  # At the moment of a test, it is yet to be made.
    since = time - first - tests * period
    if not repair:
        return _exponential(rate, since)

    def down_after(span: float, in_repair: float) -> float:
        slower, gap = min(rate, repair[0]), abs(rate - repair[0])
        back = (
            repair[0] * math.exp(-slower * span) * (_exponential(gap, span) / gap if gap else span)
        )
        return (1 - in_repair) * _exponential(rate, span) + in_repair * (1 - back)

    # What is down at a test is in repair after it, and that share follows a linear recurrence.
    floor = down_after(period, 0.0)
    slope = down_after(period, 1.0) - floor
    carried = slope**tests
    growth = (1 - carried) / (1 - slope) if slope != 1 else tests
    return down_after(since, carried * _exponential(rate, first) + floor * growth)


def _lognormal_mean(first: float, second: float, level: float | None = None) -> float:
    """Three arguments are the mean, an error factor and its level; two are μ and σ."""
    return math.exp(first + second**2 / 2) if level is None else first


def _folded(step: Callable[[float, float], float]) -> Callable[..., float]:
    return lambda *values: reduce(step, values)


_UNARY = "acos asin atan cos cosh exp log log10 sin sinh tan tanh sqrt ceil floor"
_COMPARISONS = {"eq": "eq", "df": "ne", "lt": "lt", "gt": "gt", "leq": "le", "geq": "ge"}
# Each tag's function, and the numbers of arguments that it takes; with none, one or more.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], tuple[int, ...]]] = {
    **{name: (getattr(math, name), (1,)) for name in _UNARY.split()},
    **{tag: (getattr(operator, name), (2,)) for tag, name in _COMPARISONS.items()},
    "neg": (operator.neg, (1,)),
    "abs": (abs, (1,)),
    "not": (operator.not_, (1,)),
    "pi": (lambda: math.pi, (0,)),
    "mod": (math.fmod, (2,)),
    "pow": (math.pow, (2,)),
    "add": (_folded(operator.add), ()),
    "sub": (_folded(operator.sub), ()),
    "mul": (_folded(operator.mul), ()),
    "div": (_folded(operator.truediv), ()),
    "min": (_folded(min), ()),
    "max": (_folded(max), ()),
    "mean": (lambda *values: statistics.fmean(values), ()),
    "and": (lambda *values: all(values), ()),
    "or": (lambda *values: any(values), ()),
    "exponential": (_exponential, (2,)),
    "GLM": (_glm, (4,)),
    "Weibull": (_weibull, (4,)),
    "periodic-test": (_periodic_test, (4, 5)),
    "uniform-deviate": (lambda low, high: (low + high) / 2, (2,)),
    "normal-deviate": (lambda mean, _: mean, (2,)),
    "lognormal-deviate": (_lognormal_mean, (2, 3)),
    "gamma-deviate": (operator.mul, (2,)),
    "beta-deviate": (lambda a, b: a / (a + b), (2,)),
}
MISSION_TIME = "system-mission-time"
TIMED = frozenset({MISSION_TIME})


@dataclass(frozen=True)
class Value:
    """`notes` name what the number leaves behind: the mission time, or a deviate's spread."""

    number: float
    notes: frozenset[str] = frozenset()


@dataclass
class Evaluator:
    """`walk` is what an event tree has met so far: its initiator, and each fork's state."""

    definitions: Definitions
    mission_time: float
    _known: dict[Definition, Value] = field(default_factory=dict)
    _open: list[Definition] = field(default_factory=list)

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
        function, counts = _FUNCTIONS.get(tag) or element.unsupported()
        values = [self.value(argument, scope, walk) for argument in element.arguments(*counts)]
        try:
            number = float(function(*(value.number for value in values)))
            _valid(abs(number) <= LARGEST)
        except (ArithmeticError, ValueError):
            shown = ", ".join(f"{value.number:g}" for value in values)
            element.fail(
                "<{tag}> has no value for {arguments}. Check its arguments.",
                tag=tag,
                arguments=shown,
            )
        own = [tag] if tag.endswith("-deviate") else []
        return Value(number, frozenset(own).union(*(value.notes for value in values)))

    @staticmethod
    def _literal(element: Element) -> float:
        if element.tag == "bool":
            return float(element.boolean())
        try:
            number = float(element["value"])
            _valid(abs(number) <= LARGEST, "_" not in element["value"])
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
        for condition, outcome in cases:
            test = self.value(condition, scope, walk)
            notes |= test.notes
            if test.number:
                otherwise = outcome
                break
        value = self.value(otherwise, scope, walk)
        return Value(value.number, notes | value.notes)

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
            return {"model": "exponential", "rate": Quantity(values[0].number, "1/hours")}
        scale, shape, shift = (value.number for value in values)
        if shift:
            return None
        return {"model": "weibull", "scale": Quantity(scale, "hours"), "shape": shape}
