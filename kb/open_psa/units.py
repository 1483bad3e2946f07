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
_IN_YEARS, _HOURS_OF_A_YEAR, _PER_FIT = {"years", "years-1"}, {YEAR, 8766.0}, {1e9, 1e-9}
_LAW, _MISSION_HOURS, _MISSION_YEARS = "law", "mission", "mission in years"
_YEARS_BY_HAND, _FIT_BY_HAND = "years by hand", "fit by hand"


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
        if _FIT_BY_HAND in marks or (_YEARS_BY_HAND in marks and marks & _IN_YEARS):
            return None
        # A figure per year that stands for a probability by itself is that of a year.
        is_yearly = element.tag == "parameter" and self._stated(element, scope) in _IN_YEARS
        return YEAR if is_yearly or _MISSION_YEARS in marks else 1.0

    def _stated(self, reference: Element, scope: Scope) -> str:
        definition = self.definitions.need("parameter", reference["name"], reference, scope)
        return unit_of(definition.element) or unit_of(reference)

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
        if marks and element.tag in ("mul", "div"):
            numbers = [self._number(part, scope) for part in element.body]
            if element.tag == "div":
                by_a_year = _HOURS_OF_A_YEAR & set(numbers[1:])
            else:
                by_a_year = _HOURS_OF_A_YEAR & set(numbers) if "years" in marks else set()
            if by_a_year:
                marks.add(_YEARS_BY_HAND)
            if "fit" in marks and _PER_FIT & set(numbers):
                marks.add(_FIT_BY_HAND)
        return marks

    def _of_parameter(self, reference: Element, scope: Scope) -> set[str]:
        definition = self.definitions.need("parameter", reference["name"], reference, scope)
        if definition not in self._known:
            self._known[definition] = set()  # A cycle is reported when it is worked out.
            self._known[definition] = self._marks(definition.element, definition.scope)
        return self._known[definition] | ({self._stated(reference, scope)} & {*TIMES, *RATES})

    def _number(self, part: Element, scope: Scope) -> float | None:
        """If it is a plain number, or a parameter that is one and is no rate."""
        if part.tag == "parameter":
            named = self.definitions.need("parameter", part["name"], part, scope).element
            part = named.body[0] if named.body and unit_of(named) not in RATES else part
        try:
            return float(part.attributes.get("value", ""))
        except ValueError:
            return None
