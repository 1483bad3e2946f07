"""The units of Open-PSA's parameters and mission time, and the one that an expression is in."""

from dataclasses import dataclass, field

from kb.open_psa.document import Element
from kb.open_psa.forms import MISSION_TIME
from kb.open_psa.functions import LAWS_OVER_TIME
from kb.open_psa.scopes import Definition, Definitions, Scope

YEAR = 8760.0
TIMES = {"hours": 1.0, "years": YEAR}
RATES = {"hours-1": 1.0, "years-1": YEAR, "fit": 1e9}
"""The hours in each unit of time, and in the time that each unit of rate is per."""
_OTHER_UNITS = {"years", "years-1", "fit"}
_CONVERSIONS = (YEAR, 8766.0, 1e9, 1e-9)
_LAW, _BY_HAND, _MISSION_HOURS, _MISSION_YEARS = "law", "by hand", "mission", "mission in years"


def unit_of(element: Element) -> str:
    return element.attributes.get("unit", "").strip().lower()


def conversion(unit: str, hours: float) -> float:
    """What turns a figure in that unit into one whose time unit has so many hours."""
    return TIMES[unit] / hours if unit in TIMES else hours / RATES.get(unit, hours)


@dataclass
class Mentions:
    """What an expression mentions, through its parameters."""

    definitions: Definitions
    _known: dict[Definition, set[str]] = field(default_factory=dict)

    def working_unit(self, element: Element, scope: Scope) -> float | None:
        """The hours in the time unit of its bare numbers. None if it converts by itself."""
        marks = self._marks(element, scope)
        if _BY_HAND in marks and marks & _OTHER_UNITS:
            return None
        only_years = marks and marks <= {"years", "years-1"}
        return YEAR if only_years or _MISSION_YEARS in marks else 1.0

    def is_rate(self, element: Element, scope: Scope) -> bool:
        marks = self._marks(element, scope)
        return bool(marks) and marks <= RATES.keys()

    def _marks(self, element: Element, scope: Scope) -> set[str]:
        if element.tag == MISSION_TIME:
            return {_MISSION_YEARS if unit_of(element) == "years" else _MISSION_HOURS}
        if element.tag == "parameter":
            return self._of_parameter(element, scope)
        marks = {_LAW} if element.tag in LAWS_OVER_TIME else set()
        for part in element.body:
            marks |= self._marks(part, scope)
        if marks and element.tag in ("mul", "div") and self._converts(element, scope):
            marks.add(_BY_HAND)
        return marks

    def _of_parameter(self, reference: Element, scope: Scope) -> set[str]:
        definition = self.definitions.need("parameter", reference["name"], reference, scope)
        if definition not in self._known:
            self._known[definition] = set()  # A cycle is reported when it is worked out.
            self._known[definition] = self._marks(definition.element, definition.scope)
        unit = unit_of(definition.element) or unit_of(reference)
        return self._known[definition] | ({unit} & {*TIMES, *RATES})

    def _converts(self, product: Element, scope: Scope) -> bool:
        for part in product.body:
            if part.tag == "parameter":
                named = self.definitions.need("parameter", part["name"], part, scope).element
                part = named.body[0] if named.body and unit_of(named) not in RATES else part
            if part.meaning in map(repr, _CONVERSIONS):
                return True
        return False
