"""What a reader must know of the record: its age, overdue tests, and outages with no end."""

import math
from collections.abc import Iterator

import numpy as np

from engine.model import Model
from engine.record.journal import Moment
from engine.situations import Situations
from kb.calendar import SECONDS_IN_AN_HOUR
from kb.findings import NOWHERE, Finding
from kb.log import Log
from kb.record.situations import Recalled, present
from kb.wording import counted, listing

FUTURE_HOURS = 24


def hours_old(recalled: Recalled, log: Log) -> float:
    """Of the last situation. NaN if it has no date."""
    now = present(recalled.record, has_offset=bool(log.last_offset))
    return float(now - log.instants[log.last]) / SECONDS_IN_AN_HOUR


def elapsed(hours: float) -> str:
    if hours < 1:
        return "under an hour"
    return counted(round(hours), "hour") if hours < 48 else counted(round(hours / 24), "day")


def age_of_readings(recalled: Recalled, log: Log) -> str:
    hours, unit = hours_old(recalled, log), recalled.record.model.settings.time_unit
    if math.isnan(hours):
        time = log.situations.time[log.last]
        return (
            f"The latest recorded readings, at {time:,.10g} {unit}, have no date to tell their age."
        )
    age = f"{elapsed(hours)} old" if hours > -1 else f"{elapsed(-hours)} ahead of the clock"
    return f"The latest recorded readings, of {log.labels[log.last]}, are {age}."


def _staleness(recalled: Recalled, log: Log) -> Iterator[Finding]:
    hours, limit = hours_old(recalled, log), recalled.record.model.settings.stale_after
    if hours > limit:
        template = "{age} They go stale after {limit:g} hours. For today's risk, record new ones."
        yield NOWHERE.finding(template, age=age_of_readings(recalled, log), limit=limit)
    elif hours < -FUTURE_HOURS:
        slip = "{age} If that date is a slip, withdraw them: they hide every reading before."
        yield NOWHERE.finding(slip, age=age_of_readings(recalled, log))


def overdue_by(model: Model, situation: Situations) -> dict[str, float]:
    late = {}
    for name, overdue in situation.overdue.items():
        (cycle,) = model.events[model.event_index[name]].cycles(situation)
        if overdue[0] and cycle.since[0] >= cycle.period[0]:
            late[name] = cycle.since[0] - cycle.period[0]
    return late


def _overdue_tests(model: Model, situation: Situations) -> Iterator[Finding]:
    if late := overdue_by(model, situation):
        unit = model.settings.time_unit
        yield NOWHERE.finding(
            "A proof test is overdue: {units}. No test is taken as made until one is recorded. "
            "Test, and record it.",
            units=listing([f"{name} by {by:,.4g} {unit}" for name, by in late.items()]),
        )


def when(moment: Moment, recalled: Recalled, number: int) -> str:
    date = recalled.record.entries[number].date
    unit = recalled.record.model.settings.time_unit
    return date[:16].removesuffix(" 00:00") if date else f"{moment.time:,.10g} {unit}"


def standing_cautions(
    recalled: Recalled, situation: Situations, instant: float
) -> Iterator[Finding]:
    yield from _overdue_tests(recalled.record.model, situation)
    for cause in recalled.record.model.events if situation.found_failed else ():
        if failed := cause.raised_by(situation):
            yield NOWHERE.finding(
                "{units} was found failed, and the others of its group may have failed with it, "
                "which raises the risk. Test one of them, and record that.",
                units=listing(failed),
            )
    if outages := recalled.journal.open_outages(Moment(situation.time[0], instant)):
        since = [f"{e.unit} ({e.what} since {when(e.moment, recalled, e.id)})" for e in outages]
        yield NOWHERE.finding(
            "Never brought back, and so counted as out of service: {units}. If that is wrong, "
            "record it as back.",
            units=listing(since),
        )


def cautions_about(recalled: Recalled, log: Log) -> Iterator[Finding]:
    """As of the last situation."""
    last = [log.last]
    times, instants = log.situations.time[last], recalled.instants[last]
    if recalled.latest:
        yield from _staleness(recalled, recalled.latest)
    yield from standing_cautions(recalled, log.one(log.last), instants[0])
    entries = recalled.journal.entries
    if later := [entry for entry in entries if not np.all(entry.moment.is_past(times, instants))]:
        yield NOWHERE.finding(
            "The journal goes on after the last situation, and this is not applied: {entries}. "
            "For the risk after that, give later readings.",
            entries=listing(
                [f"{e.unit} {e.what} at {when(e.moment, recalled, e.id)}" for e in later], most=3
            ),
        )
