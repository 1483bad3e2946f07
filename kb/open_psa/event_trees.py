"""Event trees: every path is walked, and each sequence becomes an accident."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from kb import limits
from kb.open_psa.document import Element
from kb.open_psa.expressions import Evaluator, Value, applied, fixed_cells
from kb.open_psa.formulas import REFERENCES, Builder, Shape, Switches
from kb.open_psa.scopes import EVENTS, Definition, Scope

_PARTS = ("define-functional-event", "define-sequence", "define-branch", "initial-state")
TOP = Scope()


@dataclass(frozen=True)
class _Path:
    """`states` holds each fork's state, and under "" the initiator. `link` is the next tree."""

    states: Mapping[str, str]
    formulas: tuple[str, ...] = ()
    factor: Value | None = None
    switches: Switches = frozenset()
    link: Definition | None = None


@dataclass
class Walker:
    builder: Builder
    evaluator: Evaluator
    walked: set[Definition] = field(default_factory=set)
    ends: dict[tuple[str, Definition], list[_Path]] = field(default_factory=dict)
    steps: int = 0

    def start(self, initiator: Definition) -> None:
        element = initiator.element
        if "event-tree" not in element.attributes:
            element.fail(
                "{initiator} has no event tree. Name one, or remove it.", initiator=initiator.id
            )
        tree = self.builder.definitions.need("event-tree", element["event-tree"], element, TOP)
        causes = [cause.expect(*REFERENCES) for cause in element.arguments(0, 1)]
        formulas = tuple(self.builder.formula(c, TOP, frozenset(), initiator.id) for c in causes)
        if not formulas:
            self.builder.definitions.findings.warn(
                element.place,
                "{initiator} has no probability, so its sequences assume that it occurs.",
                initiator=initiator.id,
            )
        self.walk(tree, _Path({"": initiator.id}, formulas))

    def start_alone(self, tree: Definition) -> None:
        self.walk(tree, _Path({"": tree.id}))

    def walk(self, tree: Definition, path: _Path) -> None:
        self.walked.add(tree)
        for part in tree.element.body:
            part.expect(*_PARTS)
        starts = [part for part in tree.element.body if part.tag == "initial-state"]
        if len(starts) != 1:
            tree.element.fail("{tree} needs one <initial-state>.", tree=tree.id)
        self._branch(starts[0], Scope((tree.id,)), path)

    def _count(self, element: Element) -> None:
        self.steps += 1
        if self.steps > 20 * limits.EVENT_TREE_PATHS:
            element.fail(
                "the trees are over the limit of {most:,} paths.", most=limits.EVENT_TREE_PATHS
            )

    def _branch(self, element: Element, tree: Scope, path: _Path) -> None:
        definitions = self.builder.definitions
        *instructions, end = element.arguments()
        path = self._follow(instructions, path)
        self._count(element)
        if path.link:
            element.fail("a link to another tree belongs in a <define-sequence>. Move it there.")
        if end.tag == "fork":
            for way in end.arguments():
                states = {**path.states, end["functional-event"]: way["state"]}
                self._branch(way.expect("path"), tree, replace(path, states=states))
        elif end.tag == "branch":
            self._branch(definitions.need("branch", end["name"], end, tree).element, tree, path)
        elif end.tag == "sequence":
            sequence = definitions.need("sequence", end["name"], end, tree)
            path = self._follow(sequence.element.body, path)
            if path.link:
                self.walk(path.link, replace(path, link=None))
            else:
                self.ends.setdefault((path.states[""], sequence), []).append(path)
        else:
            end.unsupported()

    def _follow(self, instructions: list[Element], path: _Path) -> _Path:
        definitions = self.builder.definitions
        for step in instructions:
            self._count(step)
            match step.tag:
                case "collect-formula":
                    name = self.builder.formula(
                        step.arguments(1)[0], TOP, path.switches, path.states[""]
                    )
                    path = replace(path, formulas=(*path.formulas, name))
                case "collect-expression":
                    value = self.evaluator.value(step.arguments(1)[0], TOP, path.states)
                    if path.factor:
                        product = value.number * path.factor.number
                        value = applied(["mul"], [value, path.factor], product)
                    path = replace(path, factor=value)
                case "set-house-event":
                    path = replace(path, switches=self._switched(step, path.switches))
                case "if":
                    test, *outcomes = step.arguments(2, 3)
                    holds = self.evaluator.value(test, TOP, path.states).number
                    path = self._follow(outcomes[:1] if holds else outcomes[1:], path)
                case "block":
                    path = self._follow(step.body, path)
                case "rule":
                    path = self._follow(
                        definitions.need("rule", step["name"], step, TOP).element.body, path
                    )
                case "event-tree":
                    path = replace(
                        path, link=definitions.need("event-tree", step["name"], step, TOP)
                    )
                case _:
                    step.unsupported()
        return path

    def _switched(self, step: Element, switches: Switches) -> Switches:
        house = self.builder.definitions.need(EVENTS, step["name"], step, TOP)
        if house.kind != "house-event":
            step.fail("{house} is not a house event, so it cannot be set.", house=house.id)
        if step.attributes.get("direction", "forward") != "forward":
            step.fail(
                "the direction {direction} is not supported. Use forward.",
                direction=step["direction"],
            )
        return frozenset((dict(switches) | {house: step.arguments(1)[0].boolean()}).items())

    def accidents(self) -> Iterator[tuple[str, Element, str]]:
        """Each sequence's id, element and top gate."""
        builder, names = self.builder, Counter(sequence.id for _, sequence in self.ends)
        for (initiator, sequence), paths in self.ends.items():
            name = sequence.id if names[sequence.id] == 1 else f"{initiator}.{sequence.id}"
            element, top = sequence.element, builder.inner_id(name)
            if all(path.factor is None for path in paths):
                shapes = [
                    Shape("and" if path.formulas else "always", list(path.formulas))
                    for path in paths
                ]
                inputs = [builder.gate(builder.inner_id(name), element, shape) for shape in shapes]
                builder.gate(top, element, Shape("or", inputs))
            elif any(path.formulas for path in paths):
                element.fail(
                    "<collect-expression> and <collect-formula> in one sequence are not "
                    "supported. Use one kind."
                )
            else:  # The paths exclude each other, so their products add up.
                factors = [path.factor or Value(1.0) for path in paths]
                total = sum(factor.number for factor in factors)
                if not 0 <= total <= 1 + 1e-9:
                    element.fail(
                        "the paths to {sequence} add up to {total:g}. Give probabilities, not "
                        "frequencies.",
                        sequence=name,
                        total=total,
                    )
                cells = fixed_cells(applied(["add"], factors, total))
                builder.add("Events", element, event=top, **cells)
                builder.definitions.findings.warn(
                    element.place,
                    "the paths to {sequence} collect numbers, so it is one fixed probability.",
                    sequence=name,
                )
            yield name, element, top
