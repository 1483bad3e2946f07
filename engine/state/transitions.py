"""Defines the transition: a change to the plant at one moment, whether real or hypothetical."""

import math
from typing import Literal, NamedTuple

from engine.numerics.arrays import Array
from engine.state.clock import NEVER, Moment

TransitionKind = Literal["renewed", "tested", "partially tested", "failed", "out", "back"]
TESTS: tuple[TransitionKind, ...] = ("tested", "partially tested")
MAINTENANCE: tuple[TransitionKind, ...] = (*TESTS, "renewed")
TransitionSource = Literal["model", "journal", "log", "hypothetical"]
EVERY_REF, OPEN_ENDED = "\0", "\0\0"
"""Special work-order references for a return to service, which no user can type.

EVERY_REF closes all the unit's outages. OPEN_ENDED closes those that have no stated end.
"""


class Transition(NamedTuple):
    """A change to the plant at one moment, such as a failure, a test or a new reading.

    `subject` is the id of the event, gate, factor or switch (house event) that changes. `entry` is
    the id of the change's entry in the maintenance journal.

    An outage may have an end (`until`) and a permit or work order (`ref`). If its date has no time
    of day, `day_end` is the following midnight. A reading has a `level` and a measured `value`. A
    switch has level 0 in its default position, and level 1 in the other.
    """

    what: TransitionKind | Literal["reading"]
    subject: str
    moment: Moment = NEVER
    source: TransitionSource = "hypothetical"
    until: Moment | None = None
    ref: str = ""
    entry: int = 0
    day_end: Moment | None = None
    level: int = 0
    value: float = math.nan


class PlannedTransition(NamedTuple):
    """A hypothetical change, such as an outage, with its times in several alternative schedules.

    `begin` and `end` have one operating time for each schedule. NaN in `begin` leaves the change
    out of that schedule. An outage or a reading lasts until `end`.
    """

    transition: Transition
    begin: Array
    end: Array | None = None
