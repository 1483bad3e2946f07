"""Describes the small plant that the Markov chain in `markov.py` follows, and its history."""

import math
from dataclasses import dataclass, field

SENSORS = ("S1", "S2", "S3")
LEVELS = {"heat": ("normal", "warm", "hot"), "dust": ("normal", "thick")}


@dataclass
class Unit:
    """A unit has a Weibull failure distribution, which is exponential if its shape is 1.

    The fields after `shape` are named as the columns of the Events sheet.
    """

    scale: float
    shape: float = 1
    test_interval: float | None = None
    tested_at: float | None = None
    diagnostic_coverage: float = 0
    repair_time: float | None = None
    test_coverage: float = 1
    partial_test_interval: float | None = None
    partial_test_coverage: float = 0
    test_duration: float = 0


@dataclass
class Plant:
    """A plant loses its protection when `fatal` of its sensors have failed.

    `corrections[event][factor, level]` multiplies the event's hazard at that level. The beta factor
    for detected failures is `beta_detected`, or `beta` if that is None.
    """

    units: dict
    fatal: int
    beta: float
    demand_rate: float
    operator: float
    corrections: dict
    beta_detected: float | None = None

    @property
    def sensors(self):
        return [name for name in SENSORS if name in self.units]


@dataclass(frozen=True)
class Fact:
    """A fact is a journal entry or, if `what` is "reading", a factor's or the switch's value."""

    time: float
    what: str
    unit: str
    until: float | None = None
    ref: str | None = None
    result: str | None = None
    value: str | None = None


@dataclass
class Job:
    """A job takes units out and sets values while it lasts. `then` is done to those units."""

    name: str
    start: float
    duration: float
    out: tuple = ()
    sets: dict = field(default_factory=dict)
    then: str | None = None

    @property
    def end(self):
        return self.start + self.duration


@dataclass
class Outage:
    """An outage lasts from its fact until `end`, which is infinite if nothing has closed it."""

    fact: Fact
    end: float


def outages_of(facts):
    """Pair each `out` and `failed` with the `until`, `back` or renewal that ends it."""
    journal = sorted(
        (fact for fact in facts if fact.what != "reading"),
        key=lambda fact: (fact.time, {"back": 0, "renewed": 2}.get(fact.what, 1)),
    )
    outages = []
    for index, fact in enumerate(journal):
        open_outages = [o for o in outages if o.fact.unit == fact.unit and o.end > fact.time]
        closed = []
        if fact.what == "out" or is_failure(fact):
            outages.append(Outage(fact, fact.until or math.inf))
        elif fact.what == "renewed":
            closed = [
                o for o in open_outages if is_failure(o.fact) or o.fact.ref in (None, fact.ref)
            ]
        elif fact.what == "back":
            closed = [o for o in open_outages if o.fact.ref == fact.ref]
            following = next((f for f in journal[index + 1 :] if f.unit == fact.unit), None)
            if len(closed) > 1 and following and (following.what, following.ref) == ("back", None):
                closed = closed[:1]
        for outage in closed:
            outage.end = fact.time
    return outages


def is_failure(fact):
    return fact.what == "failed" or fact.result == "fail"
