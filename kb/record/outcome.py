"""Describes the readings and journal entries that a command stored, and checks them.

The checks run before the transaction is committed, so after an error nothing is stored.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from engine.state.clock import SECONDS_IN_AN_HOUR
from engine.state.rules import Ambiguity
from kb.common.findings import Findings, Place
from kb.common.plant_names import describe_unit
from kb.common.wording import counted
from kb.reading.cells.plant_clock import find_meter_error
from kb.reading.tables.date_columns import warn_of_day_count
from kb.record.checks import (
    ambiguity_warning,
    entries_without_time,
    implausible_entries,
    warn_of_stop,
    warn_of_uncredited_tests,
)
from kb.record.facts import Facts
from kb.record.loaded_record import Record
from kb.store.record import StoredRow
from kb.store.record_rows import ENDS_TOO_SOON, METER_COLUMN, PendingRow, Reading, StoredTimeUnit


@dataclass
class RecordingOutcome:
    """The changes that one command made to the plant's stored readings and journal entries.

    `pending_rows` maps each added row's id to its input row. `supersedes` maps an added row's id to
    the id of the row that it replaced, if any. `repeated` counts the input rows that were skipped.
    """

    added: list[StoredRow] = field(default_factory=list)
    pending_rows: dict[int, PendingRow] = field(default_factory=dict)
    supersedes: dict[int, int] = field(default_factory=dict)
    withdrawn: list[StoredRow] = field(default_factory=list)
    repeated: int = 0

    @property
    def new_rows(self) -> dict[int, PendingRow]:
        """The added rows, by id, except those that come from an export of a knowledge base.

        Exported rows are not checked for contradictions, so that they can be restored as they were.
        """
        return {
            number: pending for number, pending in self.pending_rows.items() if not pending.export
        }


def _ambiguities_by_entry(facts: Facts) -> dict[tuple[int, str], Ambiguity]:
    """Return the journal's unclear outages and returns to service, by (entry id, kind of problem).

    A group's return to service has the problem "not out" only if no member was out of service.
    """
    units = {entry.entry: entry.subject for entry in facts.journal.entries}
    groups: dict[tuple[int, str], list[Ambiguity]] = {}
    for ambiguity in facts.as_planned().ambiguities:
        groups.setdefault((ambiguity.transition.entry, ambiguity.kind), []).append(ambiguity)
    return {
        (number, kind): group[0]
        for (number, kind), group in groups.items()
        if kind != "not out" or len(group) == len(facts.model.event_ids(units[number]))
    }


def check_journal(
    before: Record, after: Record, outcome: RecordingOutcome, findings: Findings
) -> None:
    """Report the problems that newly added or cancelled entries cause in the plant's journal.

    `before` and `after` are the stored data without and with the changes. A contradiction that
    `before` already had is not reported, so that it cannot block new entries.
    """

    def place(number: int) -> Place:
        pending = outcome.pending_rows.get(number)
        return pending.place if pending else after.place_of(number)

    facts, new_rows = Facts.of(after, after.clock), outcome.new_rows
    if entries_without_time(facts):
        findings.warn(
            Place(after.name),
            "the journal's dates cannot be converted to operating times yet. Give the setting "
            '"started", or record readings that have both a date and an operating time.',
        )
        clock = after.clock.counting_from(0.0)  # The dates still give the entries their order.
        facts, earlier = Facts.of(after, clock), Facts.of(before, clock)
    else:
        earlier = Facts.of(before, before.clock)
    ambiguities = _ambiguities_by_entry(facts)
    old_ambiguities = _ambiguities_by_entry(earlier) if ambiguities else {}
    for (number, kind), ambiguity in ambiguities.items():
        if (number, kind) in old_ambiguities or (
            number in outcome.pending_rows and number not in new_rows
        ):
            continue
        if kind == "not out":
            template = _NOT_OUT if number in new_rows else _NEVER_OUT
            unit = describe_unit(facts.model, after.entries[number].unit)
            findings.error(place(number), template, unit=unit)
        else:
            findings.warnings.append(ambiguity_warning(facts.model, ambiguity, place(number)))
    warn_of_uncredited_tests(facts, new_rows, place, findings)
    new_entries = [entry for entry in facts.journal.entries if entry.entry in new_rows]
    for entry in new_entries:
        until_place = new_rows[entry.entry].until_place or place(entry.entry)
        if entry.until and entry.until < entry.moment:
            findings.error(until_place, ENDS_TOO_SOON)
        elif entry.until and after.entries[entry.entry].until_time is not None:
            warn = partial(findings.warn, until_place)
            warn_of_day_count(entry.until.time, entry.moment.time, facts.clock, warn)
    if not facts.clock.is_invented:
        for number, message in implausible_entries(facts, set(new_rows)):
            findings.error(place(number), message.template, **message.values)
        if too_early := [entry.entry for entry in new_entries if entry.moment.time < 0]:
            findings.warn(
                place(too_early[0]), "this entry is dated before the plant started. Check the year."
            )
    if plans := [entry.entry for entry in new_entries if entry.entry in facts.journal.plans]:
        findings.warn(place(plans[0]), _PLANS, entries=counted(len(plans), "entry", "entries"))


_NOT_OUT = (
    "{unit} is back, but was not out of service then. Record its outage, or check the date. If "
    'the outage\'s "until" ended it sooner, record the outage again with the later "until".'
)
_NEVER_OUT = "{unit} would be back in service without having been out. Withdraw this entry too."
_PLANS = (
    "the date is in the future in {entries} of the journal, starting here. Such an entry is a "
    'plan. A planned test, renewal or "back" counts only if you record it again when it has been '
    "done."
)


def check_readings(before: Record, outcome: RecordingOutcome, findings: Findings) -> None:
    """Check newly recorded readings for future dates and for implausible operating times.

    `before` has the readings that were stored earlier, except those that were just withdrawn.
    """
    readings = [
        pending for pending in outcome.new_rows.values() if isinstance(pending.row, Reading)
    ]
    dated = (pending for pending in readings if pending.row.instant is not None)
    latest = max(dated, key=lambda pending: pending.row.instant or 0.0, default=None)
    if latest and before.clock.is_in_future((latest.row.instant or 0.0) - SECONDS_IN_AN_HOUR):
        findings.warn(
            latest.place,
            "this reading is dated in the future. A forecast for the present does not use it yet. "
            "If the date is a mistake, withdraw the reading. If the plant is in another time "
            'zone, give the setting "time zone".',
        )
    meters = {
        pending.row.instant: pending for pending in readings if pending.row.key[-1] == METER_COLUMN
    }
    if not meters:
        return
    pending_rows, instants = list(meters.values()), np.array(list(meters), float)
    times = np.array([pending.row.content[0] for pending in pending_rows], float)
    times /= StoredTimeUnit.of(before.model.settings).scale
    clock = before.clock.with_pairs(instants, times)
    if problem := find_meter_error(clock, instants, times):
        index, message = problem
        findings.error(pending_rows[index].place, message.template, **message.values)
    if not before.clock.is_known:
        return
    for step in clock.long_stops():
        if pending := meters.get(clock.instants[step + 1]):
            warn_of_stop(clock, step, pending.place, findings)
