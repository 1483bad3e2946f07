"""Where the record disagrees with its own calendar."""

from collections.abc import Iterator
from datetime import tzinfo

import numpy as np

from engine.arrays import Indices
from engine.record.journal import Entry, Journal
from kb.calendar import SECONDS_IN_AN_HOUR, Calendar, clock, label_of
from kb.findings import Findings, Place
from kb.log import Log
from kb.record.recall import WITHOUT_OFFSET, Record
from kb.wording import listing

SLACK_SECONDS = 48 * SECONDS_IN_AN_HOUR
"""A date with no time of day may be a day out, and so may a reading's."""
LONG_STOP_SECONDS = 31 * 24 * SECONDS_IN_AN_HOUR
MOSTLY = 0.5


def impossible(journal: Journal, calendar: Calendar) -> Iterator[Entry]:
    """Entries whose operating time the plant cannot have had on their date."""
    if not calendar.is_known:
        return
    for entry in journal.entries:
        time, at = entry.moment
        last_before = calendar.times[calendar.instants < at - SLACK_SECONDS][-1:]
        first_after = calendar.times[calendar.instants > at + SLACK_SECONDS][:1]
        is_out_of_order = (last_before > time).any() or (first_after < time).any()
        apart = np.abs(calendar.instants - at)
        nearest = apart.argmin()
        reach = (apart[nearest] + SLACK_SECONDS) / calendar.pace
        if is_out_of_order or abs(calendar.times[nearest] - time) > reach:
            yield entry


def unplaced(record: Record, calendar: Calendar) -> list[str]:
    """The ids of the entries whose date nothing can turn into an age."""
    if calendar.is_known or not record.model.ageing:
        return []
    return [str(number) for number, row in record.entries.items() if row.operating_time is None]


def long_stops(calendar: Calendar, share: float = 0.0) -> Indices:
    """The pairs after which the plant stood for over a month, and that share of the wait."""
    waited, ran = np.diff(calendar.instants), np.diff(calendar.times) * calendar.pace
    stood = waited - ran
    return np.flatnonzero((ran >= 0) & (stood > LONG_STOP_SECONDS) & (stood > share * waited))


def warn_of_stop(
    calendar: Calendar, step: int, zone: tzinfo | None, place: Place, findings: Findings
) -> None:
    """A digit too few looks like a stop, and makes every unit young and every test recent."""
    since, until = calendar.instants[step : step + 2]
    ran = (calendar.times[step + 1] - calendar.times[step]) * calendar.pace
    findings.warn(
        place,
        "the operating time {time:,.10g} of {date} means that the plant ran for only {share:.0%} "
        "of the time since {since}. Ages and the waits for tests in between shrink with it. If it "
        "is a slip, withdraw it.",
        time=calendar.times[step + 1],
        date=label_of(clock(until, zone)),
        share=ran / (until - since),
        since=label_of(clock(since, zone)),
    )


def warn_of_calendar(record: Record, journal: Journal, log: Log, findings: Findings) -> None:
    place, calendar, zone = Place(record.name), log.calendar, record.model.settings.time_zone
    if (last := len(record.calendar.times) - 2) in long_stops(record.calendar, MOSTLY):
        warn_of_stop(record.calendar, last, zone, place, findings)
    for step in np.flatnonzero(np.diff(calendar.times) < 0)[-1:]:
        findings.warn(
            place,
            "the operating time falls from {before:.10g} to {after:.10g} at {date}. "
            "Check that reading and the one before it, in the record or the log.",
            before=calendar.times[step],
            after=calendar.times[step + 1],
            date=clock(calendar.instants[step + 1], zone),
        )
    stated = [e for e in journal.entries if record.entries[e.id].operating_time is not None]
    if ids := [str(entry.id) for entry in impossible(Journal(record.model, stated), calendar)]:
        findings.warn(
            place,
            "in journal entry {ids}, the operating time does not go with the date. Correct it.",
            ids=listing(ids),
        )
    plain = (len(row.date or "") == WITHOUT_OFFSET for row in record.entries.values())
    if log.last_offset and not zone and any(plain):
        findings.warn(
            place,
            "the readings' dates have an offset, and the journal's have none, so those are taken "
            "as UTC. Give the setting time zone.",
        )
