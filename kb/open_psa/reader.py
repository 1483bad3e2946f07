"""A set of Open-PSA files as rows. Whatever is not supported is refused by name and line."""

import contextlib
import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal

from kb.findings import Findings, Place
from kb.names import fold
from kb.open_psa import common_cause
from kb.open_psa.document import Element, ElementError, parse
from kb.open_psa.event_trees import Walker
from kb.open_psa.expressions import MISSION_TIME, Evaluator, fixed_cells
from kb.open_psa.formulas import Builder
from kb.open_psa.scopes import Definition, Definitions, Scope
from kb.reading.files import Input
from kb.rows import Knowledge
from kb.wording import counted, listing

logger = logging.getLogger("hazardcast")
USUAL_MISSION_TIME = 8760.0
_Notice = Literal["expanded", "fixed", "at means"]


def read_open_psa(inputs: Sequence[Input], mission_time: float, findings: Findings) -> Knowledge:
    definitions = Definitions(findings)
    for source in inputs:
        logger.info("Reading %s", source.name)
        before = len(definitions.all), len(findings.errors)
        definitions.collect(parse(source.data, source.name), Scope())
        if (len(definitions.all), len(findings.errors)) == before:
            findings.error(Place(source.name), "it defines nothing. Check how it was exported.")
    reader = _Reader(definitions, mission_time)
    reader.read()
    findings.raise_errors()
    return reader.builder.knowledge


class _Reader:
    def __init__(self, definitions: Definitions, mission_time: float) -> None:
        self.definitions, self.findings = definitions, definitions.findings
        self.builder, self.evaluator = Builder(definitions), Evaluator(definitions, mission_time)
        self.notices: dict[_Notice, list[Definition]] = defaultdict(list)
        self.accidents: set[str] = set()

    @contextlib.contextmanager
    def _reporting(self, element: Element) -> Iterator[None]:
        """One definition's fault does not hide the next one's."""
        try:
            yield
        except ElementError as fault:
            self.findings.errors.append(fault.finding)
        except RecursionError:
            message = "its references go round in a cycle, or hundreds deep. Shorten the chain."
            self.findings.error(element.place, message)

    def read(self) -> None:
        for definition in self.definitions.all:
            with self._reporting(definition.element):
                self._define(definition)
        for gate in self.definitions.of_kind("gate"):
            if gate not in self.builder.used:
                self._accident(gate.id, gate.element, gate.id)
        self._read_event_trees()
        while self.builder.pending:
            definition, switches, name = self.builder.pending.popleft()
            with self._reporting(definition.element):
                self.builder.define(definition, switches, name)
        for notice, affected in self.notices.items():
            self._warn_of(notice, affected)

    def _warn_of(self, notice: _Notice, affected: list[Definition]) -> None:
        if notice == "expanded":
            template = (
                "Common-cause groups are expanded into fixed probabilities at a mission time of "
                "{hours:g} hours, which no other interval changes: {names} ({definitions})."
            )
        elif notice == "fixed":
            template = (
                "Expressions become fixed probabilities at a mission time of {hours:g} hours, "
                "which no other interval changes: {names} ({definitions})."
            )
        else:
            template = (
                "Random deviates are taken at their means, and drawn only for the band of "
                "uncertainty: {names} ({definitions})."
            )
        self.findings.warn(
            affected[0].element.place,
            template,
            hours=self.evaluator.mission_time,
            names=listing([definition.id for definition in affected], most=5),
            definitions=counted(len(affected), "definition"),
        )

    def _define(self, definition: Definition) -> None:
        self.evaluator.subject = definition.id
        if definition.kind in ("gate", "house-event"):
            self.builder.define(definition, frozenset(), definition.id)
        elif definition.kind == "CCF-group":
            common_cause.expand(definition, self.builder, self.evaluator)
            self.notices["expanded"].append(definition)
        elif definition.kind == "parameter":
            self.evaluator.value(definition.element.arguments(1)[0], definition.scope)
        elif definition.element.tag == "define-basic-event":
            self._basic_event(definition)

    def _basic_event(self, definition: Definition) -> None:
        element, cells = definition.element, {}
        for expression in element.arguments(0, 1):
            value = self.evaluator.value(expression, definition.scope)
            if not 0 <= value.number <= 1:
                element.fail(
                    "{event} has the probability {probability:g}. Give one from 0 to 1.",
                    event=definition.id,
                    probability=value.number,
                )
            law = self.evaluator.law(expression, definition.scope)
            cells = law or fixed_cells(value)
            if MISSION_TIME in value.notes and not law:
                self.notices["fixed"].append(definition)
            if value.notes - {MISSION_TIME}:
                self.notices["at means"].append(definition)
        self.builder.add("Events", element, event=definition.id, name=element.label, **cells)

    def _accident(self, name: str, element: Element, top: str) -> None:
        while fold(name) in self.accidents:
            name += "~"
        self.accidents.add(fold(name))
        self.builder.add("Accidents", element, accident=name, name=element.label, top_gate=top)

    def _read_event_trees(self) -> None:
        self.evaluator.subject = "event tree"
        walker, trees = Walker(self.builder, self.evaluator), self.definitions.of_kind("event-tree")
        for initiator in self.definitions.of_kind("initiating-event"):
            with self._reporting(initiator.element):
                walker.start(initiator)
        for tree in trees:
            if tree not in walker.walked:
                with self._reporting(tree.element):
                    walker.start_alone(tree)
        if trees:
            with self._reporting(trees[0].element):
                for accident in walker.accidents():
                    self._accident(*accident)
