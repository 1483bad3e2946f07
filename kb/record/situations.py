"""Situations in the light of the record: their ages, tests, outages and past levels."""

import math
import time
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone

import numpy as np

from engine.arrays import Array, Mask
from engine.record.journal import Journal, Moment
from engine.record.levels import RecordedLevels
from engine.situations import Situations
from kb.calendar import Calendar, clock, instant, label_of
from kb.findings import Findings, Place, refuse
from kb.log import Log
from kb.reading.files import Source
from kb.reading.situations.given import Overrides
from kb.reading.situations.reader import read_log
from kb.record.checks import unplaced, warn_of_calendar
from kb.record.recall import Record
from kb.record.rounds import latest_round, recorded_levels, rounds_of
from kb.wording import listing


@dataclass(frozen=True)
class Recalled:
    """The journal is applied at the `instants`. `missing` is the rule for gaps in past readings.
    Where the log is the record's latest readings, `latest` has them at their own moment."""

    record: Record
    journal: Journal
    instants: Array
    missing: str
    latest: Log | None = None

    def applied(
        self, situations: Situations, findings: Findings
    ) -> tuple[Situations, dict[str, Mask]]:
        """With them, what the journal has out of service, by its own names."""
        ledger = self.journal.ledger(situations.time, self.instants)
        situations = self.journal.applied(situations, ledger)
        if levels := past_levels(self.record, situations, self.missing, findings):
            situations = replace(situations.with_past(), recorded=levels)
        return situations, self.journal.named_out(ledger)


def present(record: Record, *, has_offset: bool = False) -> float:
    """With no time zone and no offset, dates are on this computer's clock."""
    known = record.model.settings.time_zone or has_offset
    return time.time() // 1 if known else instant(datetime.now().replace(microsecond=0), None)


def missing_rule(record: Record, overrides: Overrides) -> str:
    return overrides.missing or record.model.settings.missing


def recorded_log(record: Record, since: float, overrides: Overrides, findings: Findings) -> Log:
    """The readings from that operating time on, or with infinity the latest alone.

    In the latest, a reading that has gone stale counts as missing. In the past, it holds.
    """
    model = record.model
    rounds = latest_round(record) if since == math.inf else rounds_of(record, since)
    limit, holds = model.settings.stale_after, missing_rule(record, overrides) == "last"
    unread = {factor.id: rounds.gaps[factor.id] for factor in model.factors}
    for name, ages in rounds.ages.items():
        if (stale := (ages > limit) & ~rounds.gaps[name]).any() and (
            name in unread or rounds.cells[name][-1]
        ):
            findings.warn(
                Place(record.name),
                _STALE if since == math.inf else _HELD,
                name=name,
                hours=np.nanmax(ages),
                limit=limit,
            )
            if since == math.inf and name in unread:
                unread[name] = unread[name] | stale
    source = rounds.as_input({} if holds else unread)
    log = read_log(source, model, overrides, findings, record.calendar)
    if not holds:
        return log
    for factor in model.factors:
        if rounds.gaps[factor.id].any():
            template = "a recorded reading of {factor} is missing. It counts as the last reading."
            findings.warn(Place(record.name), template, factor=factor.id)
    guessed = np.reshape(list(unread.values()), log.missing.shape)
    return replace(log, missing=log.missing | guessed)


_STALE = (
    "{name} is stale: it was last recorded {hours:,.0f} hours before the latest readings, and the "
    "setting stale after is {limit:g} hours. Record it again."
)
_HELD = (
    "{name} went unread for up to {hours:,.0f} hours, and the setting stale after is {limit:g}. "
    "Its last value is taken to hold meanwhile."
)


def checked_journal(record: Record, log: Log, findings: Findings) -> Journal:
    if ids := unplaced(record, log.calendar):
        refuse(
            Place(record.name),
            "journal entry {ids} has a date alone, and nothing tells the operating time from a "
            "date. Give the setting started, or readings that have both.",
            ids=listing(ids, most=4),
        )
    journal = record.journal(log.calendar)
    warn_of_calendar(record, journal, log, findings)
    return journal


def past_levels(
    record: Record, situations: Situations, rule: str, findings: Findings
) -> RecordedLevels | None:
    """Those that hidden failures have gathered under, since their last tests."""
    hidden = [
        (e, cycle) for e in record.model.ageing for cycle in e.cycles(situations) if e.factors
    ]
    if not (hidden and record.names):
        return None
    since = min(float((situations.time - cycle.since).min()) for _, cycle in hidden)
    factors = sorted({factor for event, _ in hidden for factor in event.factors})
    return recorded_levels(record, factors, (since, situations.time.max()), rule, findings)


def _with_outages(log: Log, situations: Situations, named: dict[str, Mask]) -> Log:
    out = {unit: where | log.out_of_service.get(unit, False) for unit, where in named.items()}
    return replace(log, situations=situations, out_of_service={**log.out_of_service, **out})


def as_it_was(record: Record, pairs: Array, instants: Array, missing: str) -> Recalled:
    """As a stored forecast had it, whose situations gave those pairs of instant and time."""
    known, pairs = record.calendar, np.reshape(pairs, (-1, 2))
    calendar = Calendar.of(
        record.model.settings, np.r_[pairs[:, 0], known.instants], np.r_[pairs[:, 1], known.times]
    )
    return Recalled(record, record.journal(calendar), instants, missing)


def _at_the_last_entry(record: Record, overrides: Overrides, findings: Findings) -> Overrides:
    if not (entries := record.journal().entries) or unplaced(record, record.calendar):
        return overrides
    last = max(entries[-1].moment.time, 0.0)
    findings.warn(
        Place(record.name),
        "it has no readings, so the operating time is that of the journal's last entry, "
        "{time:.10g}. Give another with --time.",
        time=last,
    )
    return replace(overrides, time=last)


def happened(record: Record, journal: Journal, log: Log) -> list[Moment]:
    """A date ahead of the clock has not happened, and an undated `until` may be only a plan."""
    now = present(record, has_offset=bool(log.last_offset))
    moments = [entry.moment for entry in journal.entries if not entry.moment.instant > now]
    return moments + [e.until for e in journal.entries if e.until and e.until.instant <= now]


def _at_the_latest_moment(record: Record, journal: Journal, log: Log) -> Log:
    """The readings hold until the last thing that the journal says has happened."""
    moments = happened(record, journal, log)
    later = [m for m in moments if not m.is_past(log.situations.time, log.instants)[0]]
    if not later:
        return log
    time = max(log.situations.time[0], *(moment.time for moment in later))
    dated = [moment.instant for moment in later if not math.isnan(moment.instant)]
    undated = [moment.time for moment in later if math.isnan(moment.instant)]
    told = log.calendar.instant_at(np.array(undated)).tolist()
    at = max(dated + [own for own in told if not math.isnan(own)], default=math.nan)
    settings = record.model.settings
    zone = settings.time_zone or timezone(timedelta(seconds=log.last_offset))
    date = None if math.isnan(at) else clock(round(at), zone)
    return replace(
        log,
        situations=replace(log.situations, time=np.array([time])),
        labels=[label_of(date) if date else f"at {time:.10g} {settings.time_unit}"],
        dates=[date],
        instants=np.array([at]),
        stated_times=np.array([math.nan]),
    )


def recall(
    record: Record, source: Source | None, overrides: Overrides, findings: Findings
) -> tuple[Log, Recalled | None]:
    """With no source, the latest recorded readings, if there are any."""
    is_latest = source is None and bool(record.names)
    if source is None and not is_latest and overrides.time is None and record.model.ageing:
        overrides = _at_the_last_entry(record, overrides, findings)
    if is_latest:
        log = recorded_log(record, math.inf, overrides, findings)
    else:
        log = read_log(source, record.model, overrides, findings, record.calendar)
    if not record.number:
        return log, None
    record.warn_of_strangers(findings)
    journal, latest = checked_journal(record, log, findings), log if is_latest else None
    if is_latest and overrides.time is None:
        log = _at_the_latest_moment(record, journal, log)
    instants = log.instants
    if overrides.time is not None and log.calendar.is_known:
        instants = np.full(len(instants), np.nan)
    elif not record.model.ageing or (source is None and not is_latest and overrides.time is None):
        # With no date and no operating time, a situation is about now.
        placed = ~np.isnan(instants) | (log.calendar.is_known & (log.situations.time > 0))
        instants = np.where(placed, instants, present(record))
    rule = missing_rule(record, overrides)
    recalled = Recalled(record, journal, instants, rule, latest)
    return _with_outages(log, *recalled.applied(log.situations, findings)), recalled
