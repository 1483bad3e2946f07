"""Translates each event's failure model into an Open-PSA expression, for the export."""

from xml.etree.ElementTree import Element

import numpy as np

from engine.events.event import Event
from engine.numerics.distributions import Distribution
from kb.building.plant import Plant
from kb.open_psa.reader import DEFAULT_MISSION_TIME
from kb.open_psa.stored_expressions import (
    MISSION_TIME,
    StoredExpression,
    expression_in_use,
    is_deviate,
    uses_mission_time,
    value_at_means,
)
from kb.reading.cells.numbers import hours_in
from kb.sheets.rows import Row


def float_element(value: float) -> Element:
    return Element("float", value=repr(float(value)))


def _operation(tag: str, *arguments: float | Element) -> Element:
    element = Element(tag)
    element.extend(
        argument if isinstance(argument, Element) else float_element(argument)
        for argument in arguments
    )
    return element


class EventExpressions:
    """A builder of the Open-PSA expressions for one plant's events.

    `members` maps the id of each common-cause event to the events that it causes.
    """

    def __init__(self, plant: Plant) -> None:
        self.model, self.settings = plant.model, plant.model.settings
        self.rows = {row["event"]: row for row in plant.knowledge["Events"]}
        self.members: dict[str, list[Event]] = {}
        for member, cause in self.model.ccf_event_of.items():
            members = self.members.setdefault(self.model.events[cause].id, [])
            members.append(self.model.events[member])

    def expression_of(self, event: Event) -> tuple[Element, bool]:
        """Return an event's Open-PSA expression, and whether it describes the event fully.

        The expression is for new equipment under normal operating conditions. If Open-PSA has no
        matching function, the expression is a number: the event's probability over the mission
        time.
        """
        if event.is_recurring and (recurring := self._recurring_expression(event)) is not None:
            return recurring, not event.factors
        form, time = event.plain_form, self._mission_time()
        if isinstance(form, Distribution) and form.family == "exponential":
            return _operation("exponential", 1 / float(form.scale), time), True
        if isinstance(form, Distribution) and form.family == "weibull":
            return _operation("Weibull", float(form.scale), float(form.shape), 0, time), True
        row, hours = self.rows.get(event.id), hours_in(self.settings.time_unit)
        imported = expression_in_use(row) if row else None
        is_unmodified = event.is_on_demand and event.independent_share == 1 and not event.factors
        if imported and hours and is_unmodified:
            return self._imported_expression(imported, hours), True
        probability = event.probability(self.model.new_plant_situation(), self.settings.method)[0]
        return float_element(probability), isinstance(form, float)

    def _mission_time(self) -> Element:
        """Return the XML for the mission time, normally a reference to the parameter "interval".

        Return <system-mission-time> instead if the model's time unit is hours and its mission time
        is 8760. Other solvers give that element the value 8760 by default.
        """
        is_in_hours = hours_in(self.settings.time_unit) == 1
        if is_in_hours and self.settings.interval == DEFAULT_MISSION_TIME:
            return Element(MISSION_TIME)
        return Element("parameter", name="interval")

    def _recurring_expression(self, event: Event) -> Element | None:
        """Return the Open-PSA function for a repairable, proof-tested or initiating event, or None.

        These functions need a constant failure rate. For a common-cause event, all the members of
        its group must also have the same repair, test and renewal times.
        """
        members = self.members.get(event.id, [event])
        columns = (
            "repair_time",
            "test_interval",
            "partial_test_interval",
            "tested_at",
            "renewed_at",
        )
        timings = {tuple(self.rows[member.id][column] for column in columns) for member in members}
        if len(timings) > 1 or any(member.model != "exponential" for member in members):
            return None
        unavailability, frequency = event.state_now(
            self.model.new_plant_situation(), self.settings.method
        )
        rate = float(frequency[0] / (1 - unavailability[0])) if unavailability[0] < 1 else 0.0
        row = self.rows[members[0].id]
        if event.behaviour == "repaired":
            return _operation("GLM", 0, rate, 1 / row["repair_time"], self._mission_time())
        if event.behaviour == "tested":
            return self._tested_expression(event, rate, row)
        return _operation("exponential", rate, self._mission_time()) if event.is_initiator else None

    def _tested_expression(self, event: Event, rate: float, row: Row) -> Element:
        """Return the unavailability of a tested event, from that of its parts.

        The parts are its failures that diagnostics, a partial test, a proof test and no test find.
        `rate` is the sum of their constant rates, and `row` has the times of repairs and tests.
        """
        new_plant, time = self.model.new_plant_situation(), self._mission_time
        known_test = row.get("tested_at", row.get("renewed_at", 0.0))

        def periodic_test(rate: float, column: str) -> Element:
            period = row[column]
            return _operation("periodic-test", rate, period, known_test % period or period, time())

        share = event.undetected_share(new_plant, self.settings.method, np.zeros((1, 1)))
        undetected = rate * np.asarray(share).item()
        hidden_parts = [part for part in event.hidden_parts(new_plant) if part.share]
        parts = []
        for part in hidden_parts:
            part_rate = undetected * part.share / sum(other.share for other in hidden_parts)
            if part.cleared_by == "renewal":
                parts.append(_operation("exponential", part_rate, time()))
            elif part.cleared_by == "proof test":
                parts.append(periodic_test(part_rate, "test_interval"))
            else:  # Both kinds of test clear this part, so the later one counts.
                columns = ("partial_test_interval", "test_interval")
                parts.append(_operation("min", *(periodic_test(part_rate, c) for c in columns)))
        if row["repair_time"] and (undetected < rate or not parts):
            parts.append(_operation("GLM", 0, rate - undetected, 1 / row["repair_time"], time()))
        if len(parts) == 1:
            return parts[0]
        all_work = _operation("mul", *(_operation("sub", 1, part) for part in parts))
        return _operation("sub", 1, all_work)

    def _imported_expression(self, expression: StoredExpression, hours: float) -> Element:
        """Translate an expression that came from an Open-PSA import back into XML.

        Each probability distribution is replaced by its mean. Parts that do not depend on the
        mission time become numbers. `hours` is the length of the model's time unit in hours.
        """
        if (
            not isinstance(expression, list)
            or not uses_mission_time(expression)
            or is_deviate(expression[0])
        ):
            return float_element(value_at_means(expression, self.settings.interval * hours))
        tag, *arguments = expression
        if tag == MISSION_TIME:
            _, unit_hours = arguments
            factor, time = hours / unit_hours, self._mission_time()
            return time if factor == 1 else _operation("mul", factor, time)
        return _operation(tag, *(self._imported_expression(part, hours) for part in arguments))
