"""Warnings about the plant's record, which is its stored readings and journal entries.

They tell the user about stale readings, overdue tests, suspected common-cause failures,
outages with no end, and journal entries that the results do not use.
"""

import math
from collections.abc import Iterable, Iterator

from engine.factors.situations import Situations
from engine.model.plant_model import Model
from engine.state.clock import SECONDS_IN_AN_HOUR, Moment, Moments, wall_time
from engine.state.history import History
from engine.state.rules import CLEARING_TESTS, KindOfTest
from engine.state.transitions import Transition
from kb.common.findings import NOWHERE, Finding, Message
from kb.common.plant_names import describe_unit, describe_units
from kb.common.wording import counted, join_names, with_unit
from kb.reading.cells.plant_clock import format_date
from kb.reading.situations.log import Log
from kb.record.checks import ambiguity_warning
from kb.record.facts import Facts
from kb.record.rounds import latest_round
from kb.record.situations import LoadedHistory

MAX_HOURS_AHEAD = 24
"""Readings that are dated more than this many hours after the present get a warning."""


def hours_old(log: Log) -> float:
    """Return the age in hours of the latest readings in `log`, or NaN if they have no date."""
    return float(log.clock.present - log.instants[log.latest_row]) / SECONDS_IN_AN_HOUR


def describe_hours(hours: float) -> str:
    """Format a number of hours as a rounded duration, such as "5 hours" or "3 days"."""
    if hours < 1:
        return "under an hour"
    return counted(round(hours), "hour") if hours < 48 else counted(round(hours / 24), "day")


def describe_age_of_readings(log: Log, unit: str) -> str:
    """Return a sentence that says how old the log's latest readings are."""
    if math.isnan(hours := hours_old(log)):
        time = with_unit(log.row_times[log.latest_row], unit, 10)
        return f"The latest readings, at {time}, have no date, so their age is unknown."
    if hours > -1:
        age = f"{describe_hours(hours)} old"
    else:
        age = f"{describe_hours(-hours)} ahead of the clock"
    return f"The latest readings, of {log.labels[log.latest_row]}, are {age}."


def _staleness_warnings(log: Log, model: Model) -> Iterator[Finding]:
    """Yield a warning if the readings in use are too old, or are dated too far in the future."""
    hours, limit = hours_old(log), model.settings.stale_after
    age = describe_age_of_readings(log, model.settings.time_unit)
    if hours > limit:
        yield NOWHERE.finding(
            "{age} Readings go stale after {limit}. For today's risk, record new ones.",
            age=age,
            limit=with_unit(limit, "hours"),
        )
    elif hours < 0 and log.clock.now_is_set:
        yield NOWHERE.finding(
            "There are no readings on or before the date that you asked about, so the first "
            "readings, of {label}, are used.",
            label=log.labels[log.latest_row],
        )
    elif hours < -MAX_HOURS_AHEAD:
        yield NOWHERE.finding(
            "{age} If the date of these readings is a mistake, withdraw them, because they are "
            "used in place of all earlier ones.",
            age=age,
        )


def overdue_tests(
    model: Model, situation: Situations, kind: KindOfTest = "proof"
) -> dict[str, float]:
    """Return how late each overdue test of one `kind` is, in operating time, by event id.

    `situation` must hold the plant's state at only one moment.
    """
    late, is_proof = {}, kind == "proof"
    for name, overdue in (
        situation.overdue if is_proof else situation.partial_test_overdue
    ).items():
        parts = model.events[model.event_index[name]].hidden_parts(situation)
        for cycle in (part.cycles[0] for part in parts if part.cleared_by == f"{kind} test"):
            if overdue[0] and cycle.since_test[0] >= cycle.period[0]:
                late[name] = cycle.since_test[0] - cycle.period[0]
    return late


def _overdue_warnings(model: Model, situation: Situations) -> Iterator[Finding]:
    """Yield one warning for the overdue proof tests, and one for the overdue partial tests."""
    for kind in CLEARING_TESTS:
        delays = [
            f"{describe_unit(model, unit)} by {with_unit(delay, model.settings.time_unit, 4)}"
            for unit, delay in overdue_tests(model, situation, kind).items()
        ]
        if delays:
            yield NOWHERE.finding(
                "A {kind} test is overdue: {units}. The results assume no further {kind} test of "
                "an overdue unit until one is recorded. Do the test, and record it.",
                kind=kind,
                units=join_names(delays),
            )


def _describe_moment(moment: Moment, facts: Facts, entry: int = 0) -> str:
    """Format a moment as a date if possible, and otherwise as an operating time.

    If the moment belongs to a journal entry, `entry` is its id. An entry that was recorded without
    a date is always shown with its operating time.
    """
    row, clock = facts.record.entries.get(entry), facts.clock
    if row and row.date:
        return row.date[:16].removesuffix(" 00:00")
    if not row and clock.is_known:
        return format_date(wall_time(round(moment.instant), clock.zone).replace(second=0))
    return with_unit(moment.time, facts.model.settings.time_unit, 10)


def describe_outage(outage: Transition, facts: Facts) -> str:
    """Describe an outage that has not ended, such as "out since 2026-03-01, ref P-77".

    The ref (permit or work order) is shown because the user needs it to record the outage's end.
    """
    row = facts.record.entries.get(outage.entry)
    ref = f", ref {row.ref}" if row and row.ref else ""
    return f"{outage.what} since {_describe_moment(outage.moment, facts, outage.entry)}{ref}"


def _describe_entries(entries: Iterable[Transition], facts: Facts) -> str:
    """List up to three journal entries in a phrase, such as "PUMP_A tested at 2026-03-01"."""
    phrases = []
    for entry in entries:
        failed_test = facts.record.entries[entry.entry].result == "fail"
        what = "failed its test" if failed_test else entry.what
        when = _describe_moment(entry.moment, facts, entry.entry)
        phrases.append(f"{describe_unit(facts.model, entry.subject)} {what} at {when}")
    return join_names(phrases, limit=3)


def _common_cause_warnings(model: Model, situation: Situations) -> Iterator[Finding]:
    """Warn of each common-cause group in which a member was found failed.

    The other members may have failed from the same cause, so the warning says which to test.
    """
    if not situation.found_failed:
        return
    for ccf_event in model.ccf_members:
        failed, suspects = model.events[ccf_event].failed_and_suspect_members(situation)
        if not failed:
            continue
        remedy = Message("Repair or renew what has failed. Then test another unit of the group.")
        if suspects:
            units = describe_units(model, suspects, "or")
            remedy = Message("Test {units}, and record the test.", units=units)
        yield NOWHERE.finding(
            "{units} {was} found failed. The rest of the common-cause group may have failed too, "
            "which raises the risk. {remedy}",
            units=describe_units(model, failed),
            was="was" if len(failed) == 1 else "were",
            remedy=remedy,
        )


def planned_entry_warnings(facts: Facts, until: float = -math.inf) -> Iterator[Finding]:
    """Warn of tests, renewals and returns to service that were planned but never confirmed.

    These are journal entries that were recorded before their own date, so the results ignore them.
    The warning lists those that are due by now, or by the operating time `until`.
    """
    journal = facts.journal
    unconfirmed = [
        e for e in journal.unconfirmed if e.entry not in journal.plans or e.moment.time <= until
    ]
    if unconfirmed:
        yield NOWHERE.finding(
            "These journal entries were recorded ahead of their dates, so they are only plans and "
            "the results ignore them: {entries}. Record each entry again when the work has been "
            "done, or withdraw it.",
            entries=_describe_entries(unconfirmed, facts),
        )


def _ambiguous_entry_warnings(facts: Facts, since: float) -> Iterator[Finding]:
    """Warn of ambiguous journal entries, such as a return to service that fits several outages.

    Entries before the operating time `since` are skipped, except for each unit's last entry.
    """
    units = facts.history.units
    ambiguities = [ambiguity for ambiguity in units.ambiguities if ambiguity.kind != "not out"]
    if not ambiguities:
        return
    last_moments = {t.subject: t.moment for t in units.transitions if t.source == "journal"}
    for ambiguity in ambiguities:
        entry = ambiguity.transition
        if entry.moment.time >= since or entry.moment == last_moments[entry.subject]:
            yield ambiguity_warning(facts.model, ambiguity, facts.record.place_of(entry.entry))


def state_warnings(
    facts: Facts, history: History, situation: Situations, instant: float, since: float = math.inf
) -> Iterator[Finding]:
    """Yield warnings about overdue tests, common-cause failures, outages and journal entries.

    `situation` is the plant's state at one moment, and `instant` is that moment in Unix seconds, or
    NaN. A journal entry with an unclear meaning gets a warning only if it is its unit's last entry,
    or if it is at or after the operating time `since`.
    """
    model, time = facts.model, situation.time[0]
    yield from _overdue_warnings(model, situation)
    yield from _common_cause_warnings(model, situation)
    if not facts.record.entries:
        return
    open_outages = {
        outage.entry: outage
        for outage in history.units.outages_at(time, instant)
        if outage.source == "journal" and not outage.until
    }
    if open_outages:
        units = {entry.entry: entry.subject for entry in facts.journal.entries}
        descriptions = [
            f"{describe_unit(model, units[entry_id])} {describe_outage(outage, facts)}"
            for entry_id, outage in open_outages.items()
        ]
        yield NOWHERE.finding(
            "The journal shows no return to service for these units, so they count as out of "
            'service: {units}. If a unit is in service again, record a "back" entry for it.',
            units=join_names(descriptions),
        )
    yield from planned_entry_warnings(facts, time)
    yield from _ambiguous_entry_warnings(facts, since)


def record_warnings(loaded_history: LoadedHistory, log: Log) -> Iterator[Finding]:
    """Yield warnings about the readings and the journal, at the latest moment in `log`."""
    facts, last = loaded_history.facts, [log.latest_row]
    times, instants = log.situations.time[last], loaded_history.instants[last]
    if loaded_history.latest_round:
        yield from _staleness_warnings(loaded_history.latest_round, facts.model)
    yield from state_warnings(
        facts, loaded_history.history, log.situation(log.latest_row), instants[0]
    )
    entries = facts.journal.entries
    (applied_count,) = Moments.of(entry.moment for entry in entries).count_until(times, instants)
    if later_entries := entries[applied_count:]:
        yield NOWHERE.finding(
            "These journal entries are later than the last moment that was analysed, so the "
            "results do not include them: {entries}. For the risk after those entries, give later "
            "readings, or a later date with --at.",
            entries=_describe_entries(later_entries, facts),
        )
    uses_real_clock = (
        facts.readings.for_the_present
        and not facts.clock.now_is_set
        and facts.record.recorded_names
    )
    if uses_real_clock and facts.clock.is_in_future(latest_round(facts.record).instant):
        yield NOWHERE.finding(
            "Some readings are dated in the future, and are not used yet. If their date is a "
            "mistake, withdraw them. If the plant is in another time zone than this computer, set "
            '"time zone" in the Settings sheet.'
        )
