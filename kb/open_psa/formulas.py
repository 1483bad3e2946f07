"""Open-PSA's Boolean formulas, as rows of the Gates sheet."""

from collections import deque
from dataclasses import dataclass, field
from typing import Any

from kb.open_psa.document import Element
from kb.open_psa.scopes import EVENTS, Definition, Definitions, Scope
from kb.rows import Knowledge, Origin, Row, no_knowledge

Switches = frozenset[tuple[Definition, bool]]
"""The house events that an event tree has set, and to what."""
Shape = tuple[str, list[str], int]
"""A gate's type, its inputs and its k."""
REFERENCES = ("event", "gate", "basic-event", "house-event")


@dataclass
class Builder:
    """Writes rows. A gate under set house events is a copy, made when it is first needed."""

    definitions: Definitions
    knowledge: Knowledge = field(default_factory=no_knowledge)
    used: set[Definition] = field(default_factory=set)
    pending: deque[tuple[Definition, Switches, str]] = field(default_factory=deque)
    _copies: dict[tuple[Definition, Switches], str] = field(default_factory=dict)
    _origins: dict[str, Origin] = field(default_factory=dict)
    _numbers: dict[str, int] = field(default_factory=dict)

    def add(self, sheet: str, element: Element, **values: Any) -> None:
        origin = self._origins.get(element.file) or self._origins.setdefault(
            element.file, Origin(element.file)
        )
        filled = {key: value for key, value in values.items() if value not in ("", None, [])}
        self.knowledge[sheet].append(Row(filled, origin, element.line))

    def inner_id(self, owner: str) -> str:
        self._numbers[owner] = self._numbers.get(owner, 0) + 1
        return self.definitions.fresh_id(f"{owner}#{self._numbers[owner]}")

    def gate(self, name: str, element: Element, shape: Shape, label: str = "") -> str:
        kind, inputs, k = shape
        self.add("Gates", element, gate=name, type=kind, inputs=inputs, k=k or None, name=label)
        return name

    def define(self, definition: Definition, switches: Switches, name: str) -> None:
        element = definition.element
        if definition.kind == "house-event":
            given = [
                c.boolean() if c.tag == "constant" else c.unsupported()
                for c in element.arguments(0, 1)
            ]
            state = dict(switches).get(definition, any(given))
            shape: Shape = "always" if state else "never", [], 0
        else:
            shape = self._shape(element.arguments(1)[0], definition.scope, switches, name)
        self.gate(name, element, shape, element.label)

    def formula(self, element: Element, scope: Scope, switches: Switches, owner: str) -> str:
        """The id that stands for a formula: a reference's own, or a new inner gate's."""
        if element.tag in REFERENCES:
            return self._reference(element, scope, switches)
        return self.gate(
            self.inner_id(owner), element, self._shape(element, scope, switches, owner)
        )

    def _reference(self, element: Element, scope: Scope, switches: Switches) -> str:
        name = element["name"]
        definition = self.definitions.find(EVENTS, name, scope)
        if element.children:
            element.arguments(0)
        if definition is None:
            # A workbook may define it. If none does, that is reported by this line.
            if self.definitions.is_taken(name):
                self.definitions.need(EVENTS, name, element, scope)
            return name
        kind = element.attributes.get("type", element.tag)
        if kind not in ("event", definition.kind):
            element.fail(
                "{name} is a {defined_kind}, not a {kind}. Change the reference.",
                name=name,
                defined_kind=definition.kind,
                kind=kind,
            )
        self.used.add(definition)
        switched = definition.kind == "gate" or definition in dict(switches)
        if not switches or not switched:
            return definition.id
        if (definition, switches) not in self._copies:
            copy = self._copies[definition, switches] = self.inner_id(definition.id)
            self.pending.append((definition, switches, copy))
        return self._copies[definition, switches]

    def _shape(self, element: Element, scope: Scope, switches: Switches, owner: str) -> Shape:
        tag = element.tag
        if tag in REFERENCES:
            return "or", [self._reference(element, scope, switches)], 0
        if tag == "constant":
            return "always" if element.boolean() else "never", [], 0
        if tag not in (
            "and",
            "or",
            "not",
            "xor",
            "iff",
            "nand",
            "nor",
            "imply",
            "atleast",
            "cardinality",
        ):
            element.unsupported()
        arguments = element.arguments(*{"not": (1,), "imply": (2,)}.get(tag, ()))
        inputs = [self.formula(argument, scope, switches, owner) for argument in arguments]

        def inner(shape: Shape) -> str:
            return self.gate(self.inner_id(owner), element, shape)

        def at_least(k: int) -> Shape:
            return (
                ("atleast", inputs, k)
                if 0 < k <= len(inputs)
                else ("never" if k else "always", [], 0)
            )

        match tag:
            case "nand" | "nor":
                return "not", [inner((tag[1:], inputs, 0))], 0
            case "iff":  # It is associative, so it holds when an even number of inputs are false.
                return (
                    ("xor", inputs, 0)
                    if len(inputs) % 2
                    else ("not", [inner(("xor", inputs, 0))], 0)
                )
            case "imply":
                return "or", [inner(("not", inputs[:1], 0)), inputs[1]], 0
            case "atleast" | "cardinality":
                least = element.whole("min")
                most = element.whole("max") if tag == "cardinality" else len(inputs)
                if least > min(most, len(inputs)):
                    element.fail(
                        "<{tag}> can never hold with a min of {least}. Lower it.",
                        tag=tag,
                        least=least,
                    )
                if tag == "atleast":
                    return at_least(least)
                return (
                    "and",
                    [inner(at_least(least)), inner(("not", [inner(at_least(most + 1))], 0))],
                    0,
                )
        return tag, inputs, 0
