"""Checks stored readings and journal entries for dates, times and names that do not fit together.

A meter reading is the plant's total operating time on some date. `outcome.py` uses some of these
checks while rows are being added.
"""

from collections.abc import Callable, Container, Iterator

import numpy as np

from engine.model.plant_model import Model
from engine.state.clock import METER_SLACK_SECONDS, Clock, wall_time
from engine.state.rules import Ambiguity
from kb.common.findings import Finding, Findings, Message, Place, refuse
from kb.common.plant_names import describe_unit, describe_units
from kb.common.wording import join_names
from kb.reading.cells.id_lookup import has_partial_tests
from kb.reading.cells.plant_clock import find_meter_error, format_date
from kb.record.facts import Facts
from kb.record.loaded_record import NAIVE_DATE_LENGTH

LONG_STOP_SHARE = 0.5
"""The share of the time between two meter readings above which a long stop is suspicious.

If the last two readings imply such a stop, every result repeats the warning about it.
"""
ENTRY_SLACK_SECONDS = 2 * METER_SLACK_SECONDS
"""The meter may seem to fall between a journal entry and a reading that are this close in time.

An entry with no time of day may be wrong by a day, and so may the reading beside it.
"""

_SEVERAL = (
    '{unit} had several outages with no ref when it came back. One "back" entry closes them all, '
    'unless the unit\'s next entry is another "back". If an outage is still open, give each '
    'outage and its "back" entry a ref.'
)
_WHOLE_DAY = (
    "the outage of {unit} starts and ends on one date, with no time of day, so it counts as the "
    "whole day. Give the times of day if it was shorter."
)
_OTHER_REF = (
    '{unit} stays out of service, because none of its open outages has the ref of this "back" '
    "entry. Give the entry the same ref as its outage."
)


def ambiguity_warning(model: Model, ambiguity: Ambiguity, place: Place) -> Finding:
    """Return the warning for an unclear outage or return to service in the plant's journal."""
    if ambiguity.kind == "several":
        template = _SEVERAL
    else:
        template = _WHOLE_DAY if ambiguity.kind == "whole day" else _OTHER_REF
    return place.finding(template, unit=describe_unit(model, ambiguity.transition.subject))


def implausible_entries(facts: Facts, ids: set[int]) -> Iterator[tuple[int, Message]]:
    """Yield (id, message) if a journal entry's operating time is impossible on the entry's date.

    Only the entries in `ids` are checked, and at most one is yielded.
    """
    rows = facts.record.entries
    stated = [
        entry
        for entry in facts.journal.entries
        if entry.entry in ids and rows[entry.entry].date
        if rows[entry.entry].operating_time is not None
    ]
    instants, times = np.array([entry.moment for entry in stated]).reshape(-1, 2).T
    problem = find_meter_error(facts.clock, instants, times, may_fall_within=ENTRY_SLACK_SECONDS)
    if problem:
        index, message = problem
        yield stated[index].entry, message


def warn_of_uncredited_tests(
    facts: Facts, ids: Container[int], place_of: Callable[[int], Place], findings: Findings
) -> None:
    """Warn of the journal's partial tests of units that have no partial tests in the model.

    Only the entries in `ids` are checked. `place_of` gives the location of an entry from its id.
    """
    model = facts.model
    entries = [
        entry
        for entry in facts.journal.entries
        if entry.what == "partially tested" and entry.entry in ids
        if not has_partial_tests(model, entry.subject)
    ]
    if entries:
        findings.warn(
            place_of(entries[0].entry),
            "the journal has a partial test of {units}, for which the Events sheet gives no "
            '"partial test interval". The entry is kept, but a passed test lowers no risk. Fill in '
            'that column and "partial test coverage", or withdraw the entry.',
            units=describe_units(model, list(dict.fromkeys(entry.subject for entry in entries))),
        )


def entries_without_time(facts: Facts) -> list[str]:
    """Return the ids of the journal entries whose operating time is needed but cannot be found.

    That happens if the equipment ages, an entry has only a date, and nothing converts dates to
    operating times.
    """
    if facts.clock.is_known or not facts.model.ageing_events:
        return []
    rows = facts.record.entries
    return [str(number) for number, row in rows.items() if row.operating_time is None]


def warn_of_stop(clock: Clock, step: int, place: Place, findings: Findings) -> None:
    """Warn that the plant's operating time between two dates shows a long stop, or a typing error.

    The dates are items `step` and `step + 1` of `clock.instants`. A missing digit in the later
    operating time would make units seem too young, and tests seem too recent.
    """
    since, until = clock.instants[step : step + 2]
    ran = (clock.times[step + 1] - clock.times[step]) * clock.seconds_per_unit
    findings.warn(
        place,
        "the operating time {time:,.10g} of {date} means that the plant ran for only {share:.0%} "
        "of the time since {since}. The units' ages, and the times since their tests, are shorter "
        "as a result. If this operating time is a mistake, withdraw it.",
        time=clock.times[step + 1],
        date=format_date(wall_time(until, clock.zone)),
        share=ran / (until - since),
        since=format_date(wall_time(since, clock.zone)),
    )


def check_record(facts: Facts, findings: Findings) -> None:
    """Check the plant's stored readings and journal entries before they are used in an analysis.

    If the equipment ages, refuse entries whose operating time cannot be found. Warn about unknown
    names, partial tests that get no credit, implausible operating times, and unclear time zones.
    """
    record, clock, place = facts.record, facts.clock, Place(facts.record.name)
    if not record.number:
        return
    record.warn_of_unknown_names(findings)
    warn_of_uncredited_tests(facts, record.entries, record.place_of, findings)
    if ids := entries_without_time(facts):
        refuse(
            place,
            "journal entry {ids} has only a date, and there is no way to convert a date to an "
            'operating time. Give the setting "started", or record readings that have both a date '
            "and an operating time.",
            ids=join_names(ids, limit=4),
        )
    if (last := len(record.clock.times) - 2) in record.clock.long_stops(LONG_STOP_SHARE):
        warn_of_stop(record.clock, last, place, findings)
    falls = np.flatnonzero(np.diff(clock.times) < 0)
    if len(falls):
        step = falls[-1]
        findings.warn(
            place,
            "the operating time falls from {before:.10g} to {after:.10g} at {date}. "
            "Check that reading and the one before it, in the record or the log.",
            before=clock.times[step],
            after=clock.times[step + 1],
            date=wall_time(clock.instants[step + 1], clock.zone),
        )
    # The record can hold impossible meter readings. An earlier release accepted them, and a change
    # of the setting `started` can also make a valid reading impossible.
    if problem := find_meter_error(record.clock, record.clock.instants, record.clock.times):
        _, message = problem
        findings.warn(place, message.template, **message.values)
    for number, message in implausible_entries(facts, set(record.entries)):
        findings.warn(record.place_of(number), message.template, **message.values)
    is_naive = (len(row.date or "") == NAIVE_DATE_LENGTH for row in record.entries.values())
    if (
        clock.zone
        and clock.zone.utcoffset(None)
        and not record.model.settings.time_zone
        and any(is_naive)
    ):
        findings.warn(
            place,
            "the readings' dates have a UTC offset, but the journal's dates have none, so the "
            'journal\'s dates are taken as UTC. Give the setting "time zone".',
        )
