"""Exports a plant's logic and events in the Open-PSA Model Exchange Format (XML).

The export uses only simple constructs, so that other fault-tree solvers can read it. Each accident
becomes a top gate.
"""

import itertools
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from engine.events.event import Event
from engine.logic.formula import Conjunction, Gate, names_needed_by
from engine.model.plant_model import Model
from kb.building.plant import Plant
from kb.common.findings import Findings, Place
from kb.common.output import atomic_write
from kb.common.wording import id_and_name, join_names, with_id, with_unit
from kb.reading.knowledge.logic_rows import conjunctions_of, gates_of
from kb.writing.open_psa_events import EventExpressions, float_element

_NOT_IN_A_NAME = re.compile(r"[^A-Za-z0-9_\-À-ÖØ-öø-ÿΑ-ΡΣ-Ωα-ωЁ-ЌЎ-яё-ќў-џҐґ]|-(?=-|$)")
_NOT_IN_TEXT = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


class _OpenPsaWriter:
    """A builder of the Open-PSA XML tree for one plant.

    `causes` maps each member of a common-cause group to the group's common-cause event. `names`
    holds the XML name that was chosen for each id.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant, self.gates = plant, gates_of(plant.knowledge)
        events, ccf_events = plant.model.events, plant.model.ccf_event_of
        self.causes = {events[member].id: events[cause].id for member, cause in ccf_events.items()}
        self.root = Element("opsa-mef")
        self.tree = SubElement(self.root, "define-fault-tree", name="plant")
        self.data = SubElement(self.root, "model-data")
        self.names: dict[tuple[str, str], str] = {}
        self.taken: set[str] = set()

    def xml_name(self, identifier: str, namespace: str = "logic") -> str:
        """Return a valid and unique Open-PSA name for an id, the same each time in one `namespace`.

        An accident may have the same id as a gate, so accidents have their own namespace.
        """
        if (namespace, identifier) not in self.names:
            name = _NOT_IN_A_NAME.sub("_", identifier)
            name = f"_{name}" if name[0] in "-0123456789" else name
            while name in self.taken:
                name += "_"
            self.taken.add(name)
            self.names[namespace, identifier] = name
        return self.names[namespace, identifier]

    def define(self, parent: Element, kind: str, name: str, label: str) -> Element:
        """Add a definition, such as <define-gate>, to `parent`, and return the new element."""
        element = SubElement(parent, f"define-{kind}", name=name)
        if label := _NOT_IN_TEXT.sub(" ", label).strip():
            SubElement(element, "label").text = label
        return element

    def reference(self, identifier: str) -> Element:
        """Return the XML that refers to an event or a gate.

        A member of a common-cause group becomes an OR of its own event and the common-cause event.
        """
        if cause := self.causes.get(identifier):
            either = [
                Element("basic-event", name=self.xml_name(name)) for name in (identifier, cause)
            ]
            return self.connective("or", either)
        gate = self.gates.get(identifier)
        if gate is None:
            return Element("basic-event", name=self.xml_name(identifier))
        return Element("gate" if gate.inputs else "house-event", name=self.xml_name(identifier))

    @staticmethod
    def connective(kind: str, inputs: Sequence[Element], **attributes: str) -> Element:
        """Return a Boolean operation, such as <and>, on the inputs, without repeated references.

        If only one input remains, it is returned by itself, unless the operation is NOT.
        """
        distinct = list({(item.tag, item.get("name", id(item))): item for item in inputs}.values())
        if len(distinct) == 1 and kind != "not":
            return distinct[0]
        element = Element(kind, attributes)
        element.extend(distinct)
        return element

    def add_gate(self, identifier: str, gate: Gate, label: str) -> None:
        """Add a gate's definition to the XML. A gate with no inputs is written as a house event."""
        name, inputs = self.xml_name(identifier), list(map(self.reference, gate.inputs))
        if not inputs:
            house = self.define(self.data, "house-event", name, label)
            SubElement(house, "constant", value=str(gate.type == "always").lower())
            return
        while gate.type == "xor" and len(inputs) > 2:  # Solvers accept only two inputs to an XOR.
            inputs = [
                self.connective("xor", inputs[start : start + 2])
                for start in range(0, len(inputs), 2)
            ]
        if gate.type == "atleast" and 1 < gate.k < len(inputs):
            formula = self.connective("atleast", inputs, min=str(gate.k))
        else:
            and_or = "or" if gate.k == 1 else "and"
            formula = self.connective(and_or if gate.type == "atleast" else gate.type, inputs)
        self.define(self.tree, "gate", name, label).append(formula)

    def conjunction(self, conjunction: Conjunction) -> Element:
        """Return the XML for an AND of events and gates. Those that must not fail get a NOT."""
        negated = [
            self.connective("not", [self.reference(name)]) for name in conjunction.not_failed
        ]
        return self.connective("and", [*map(self.reference, conjunction.failed), *negated])

    def add_top_gates(self, conjunctions: Mapping[str, list[Conjunction]], used: list[str]) -> None:
        """Add a top gate for each accident, and for each harmless outcome of an event tree.

        Skip an accident whose whole logic is a gate with the same id, unless other logic also uses
        that gate. `used` has the ids of all the events and gates that the accidents depend on.
        """
        model = self.plant.model
        uses_by_accidents = Counter(
            name
            for conjunction in itertools.chain(*conjunctions.values())
            for name in (*conjunction.failed, *conjunction.not_failed)
        )
        inputs = {name for gate in used if gate in self.gates for name in self.gates[gate].inputs}
        safe = {outcome.id for outcome in model.safe_outcomes}
        for accident in model.accidents + model.safe_outcomes:
            name, terms = accident.id, conjunctions[accident.id]
            is_its_gate = terms == [Conjunction((name,))] and name in self.gates
            is_used_elsewhere = name in inputs or uses_by_accidents[name] > 1
            if is_its_gate and not is_used_elsewhere and name not in safe:
                continue
            top = self.define(self.tree, "gate", self.xml_name(name, "accident"), accident.name)
            if name in safe:
                attributes = SubElement(top, "attributes")
                SubElement(attributes, "attribute", name="outcome", value="safe")
            top.append(self.connective("or", list(map(self.conjunction, terms))))

    def write(self) -> list[Event]:
        """Build the whole XML tree. Return the events that Open-PSA cannot describe fully."""
        model, conjunctions = self.plant.model, conjunctions_of(self.plant.knowledge)
        used = names_needed_by(itertools.chain(*conjunctions.values()), self.gates)
        self.add_top_gates(conjunctions, used)
        labels = {row["gate"]: row.get("name", "") for row in self.plant.knowledge["Gates"]}
        interval = self.define(self.data, "parameter", "interval", "")
        interval.append(float_element(model.settings.interval))
        expressions, simplified = EventExpressions(self.plant), []
        causes = [self.causes[name] for name in used if name in self.causes]
        for name in dict.fromkeys(used + causes):
            if name in self.gates:
                self.add_gate(name, self.gates[name], labels[name])
                continue
            event = model.events[model.event_index[name]]
            expression, is_complete = expressions.expression_of(event)
            definition = self.define(self.data, "basic-event", self.xml_name(name), event.name)
            definition.append(expression)
            if not is_complete:
                simplified.append(event)
        return simplified


def _warn_of_omissions(model: Model, place: Place, findings: Findings) -> None:
    """Warn of the test durations, barriers and criteria, for which the format has no place."""
    if timed := [with_id(event) for event in model.events if event.time_under_test]:
        findings.warn(
            place,
            'the file leaves out the "test duration" of {events}. A solver therefore gives a lower '
            "mean unavailability than `barriers` does.",
            events=join_names(timed),
        )
    if model.barriers:
        findings.warn(
            place,
            "Open-PSA has no barriers, so the file leaves out the targets and mission times of "
            "{barriers}. It has a barrier's logic only if an accident uses it.",
            barriers=join_names(list(map(with_id, model.barriers))),
        )
    if limited := [with_id(a) for a in model.accidents if a.tolerable_per_year or a.outage_limit]:
        findings.warn(
            place,
            'Open-PSA has no criteria, so the file leaves out the "tolerable per year" and the '
            '"outage limit" of {accidents}.',
            accidents=join_names(limited),
        )


def write_open_psa(path: Path, plant: Plant, findings: Findings) -> None:
    """Write a plant's logic to an Open-PSA file, and warn about what the format cannot express."""
    writer, place, settings = _OpenPsaWriter(plant), Place(str(path)), plant.model.settings
    if simplified := writer.write():
        findings.warn(
            place,
            "Open-PSA has no factors, ages or duty (share of time running), so these events are "
            "simplified: {events}. Each is written as its probability over {interval}, or as its "
            "rate, for new equipment with every factor at its normal level.",
            events=join_names(list(map(with_id, simplified))),
            interval=with_unit(settings.interval, settings.time_unit),
        )
    if recurring := [with_id(event) for event in plant.model.events if event.is_recurring]:
        findings.warn(
            place,
            "the model has initiators, or repaired or tested events: {events}. An Open-PSA solver "
            "uses the probability that each has occurred, or is failed, at the end of the "
            "mission. Hazardcast counts accidents during the whole interval, so the results will "
            "differ.",
            events=join_names(recurring),
        )
    _warn_of_omissions(plant.model, place, findings)
    if writer.root.find(".//parameter[@name='interval']") is not None:
        findings.warn(
            place,
            'the probabilities in the file are for {interval}, which is its parameter "interval". '
            "A solver's own mission time does not change them. If you import the file again, set "
            '"interval" in the Settings sheet to the same time.',
            interval=with_unit(settings.interval, settings.time_unit),
        )
    events = plant.knowledge["Events"]
    if uncertain := [
        id_and_name(row["event"], row.get("name", ""))
        for row in events
        if row["error_factor"] or "-deviate" in row.get("expression", "")
    ]:
        template = (
            "the file has the point values of {events}, and not their uncertainty. If you "
            "need the uncertainty, add it in the other program."
        )
        findings.warn(place, template, events=join_names(uncertain))
    if renamed := [
        f"{old} as {new}" for (_, old), new in writer.names.items() if old != new and "#" not in old
    ]:
        findings.warn(
            place,
            "some ids are not valid or not unique as Open-PSA names, so the file renames "
            "{renamed}.",
            renamed=join_names(renamed),
        )
    indent(writer.root)
    with atomic_write(path) as draft:
        ElementTree(writer.root).write(draft, "utf-8", xml_declaration=True)
