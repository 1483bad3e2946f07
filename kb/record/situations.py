"""The situations that a question is about: the rows of a file, or the plant at one moment."""

import math
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from engine.arrays import Array, Mask
from engine.state.clock import Clock, Moment, wall_time
from engine.state.history import Cases, History
from engine.state.snapshot import Snapshot
from kb.clocks import label_of, meter_fault
from kb.findings import NOWHERE, Findings, Place, refuse
from kb.log import Log
from kb.reading.files import Source
from kb.reading.situations.given import Overrides, option
from kb.reading.situations.reader import read_log
from kb.reading.situations.times import NO_TIME
from kb.record.checks import check_record
from kb.record.facts import Facts, latest_of
from kb.record.recall import Record
from kb.record.rounds import recorded_round


@dataclass(frozen=True)
class Recalled:
    """The history that gave a log its situations, and the `instants` at which it was asked.

    If the log is one round of readings that has been carried on to a later moment, `latest` is
    that round at its own moment.
    """

    facts: Facts
    history: History
    instants: Array
    latest: Log | None = None

    def snapshot(self, log: Log, row: int, *, since_outages: bool = False) -> Snapshot:
        """With `since_outages`, the history has every reading since the open outages began."""
        snapshot = Snapshot(self.history, log.one(row), float(self.instants[row]))
        if not (since_outages and snapshot.outages):
            return snapshot
        since, now = min(outage.moment.time for outage in snapshot.outages), snapshot.moment.time
        if since >= now:
            return snapshot
        history = self.facts.with_readings(since, now, Findings(), whole=True)
        return replace(snapshot, history=history)


def clock_for(record: Record, overrides: Overrides) -> Clock:
    if isinstance(overrides.at, datetime):
        return replace(record.clock, now=overrides.at, is_set=True)
    return record.clock


def read_facts(
    record: Record, source: Source | None, overrides: Overrides, findings: Findings
) -> tuple[Log, Facts]:
    """Read the file or, with none, the round of readings that is in force."""
    clock, is_live = clock_for(record, overrides), overrides.at is not None
    if source is None and record.names:
        log = recorded_round(record, clock, overrides, findings)
    else:
        log = read_log(source, record.model, overrides, findings, clock)
    file = None if source is None else log
    facts = Facts.of(record, log.clock, file, overrides.missing, for_the_present=is_live)
    check_record(facts, findings)
    return log, facts


def latest_fact(facts: Facts, log: Log) -> Moment | None:
    """Give the moment of the log's last row or of the journal's last entry, whichever is later."""
    moments = [facts.latest_entry] if facts.latest_entry else []
    at, time = log.instants[log.last], log.own_times[log.last]
    if not (math.isnan(at) and math.isnan(time)):
        moments.append(facts.clock.moment(instant=at, time=time))
    return latest_of(moments) if moments else None


def present_moment(facts: Facts, latest: Moment | None) -> Moment | None:
    """Give the present. If the clock has no dates, the latest fact has to stand for it."""
    clock = facts.clock
    if not clock.is_known:
        return latest
    now = clock.moment(instant=clock.present)
    if latest is None or clock.is_set or latest.instant > clock.present + 86_400:
        return now._replace(time=max(now.time, 0.0))
    return latest_of([now, latest])


def recall(
    record: Record, source: Source | None, overrides: Overrides, findings: Findings
) -> tuple[Log, Recalled]:
    """Give the log with the plant's state in each of its situations."""
    log, facts = read_facts(record, source, overrides, findings)
    latest = None
    if overrides.at is not None and source is not None and log.is_history:
        log = _row_in_force(facts, log, overrides, findings)
    if log.source and (source is None or (overrides.at is not None and log.is_history)):
        latest = log
    if source is None or overrides.at is not None:
        log = _at_one_moment(facts, log, overrides, findings)
    instants = log.instants
    if overrides.time is not None and not facts.clock.is_invented:
        instants = np.full(len(instants), np.nan)
    elif not record.model.ageing:
        log, instants = _about_now(facts, log)
    if not facts.clock.is_known:
        instants = np.full(len(instants), np.nan)
    times = log.situations.time
    history = facts.with_readings(times.min(), times.max(), findings)
    is_own = _stand_alone(log, facts, is_recorded=source is None)
    situations = history.situations(times, instants, cases=_cases(log, is_own))
    named = facts.named_out(situations, list(log.out_of_service))
    log = replace(log, situations=situations, out_of_service=named)
    _warn_of_held_switches(log, findings)
    return log, Recalled(facts, history, instants, latest)


def _row_in_force(facts: Facts, file: Log, overrides: Overrides, findings: Findings) -> Log:
    """Find the last round by the present, in the file or in the record."""
    clock = facts.clock
    moments = clock.moments(file.instants[file.order], file.own_times[file.order])
    have_come = np.flatnonzero(~clock.is_ahead(moments.instants))
    last = int(have_come[-1]) if len(have_come) else 0
    if facts.record.names:
        own = Findings()
        recorded = recorded_round(facts.record, clock, overrides, own)
        then = clock.moment(instant=recorded.instants[0], time=recorded.own_times[0])
        if then > moments.one(last) and not clock.is_ahead(then.instant):
            findings.warnings += own.warnings
            return replace(recorded, is_history=True)
    return file.row(int(file.order[last]))


def _at_one_moment(facts: Facts, log: Log, overrides: Overrides, findings: Findings) -> Log:
    """Carry the readings on to the present if that is asked for, or else to the latest fact."""
    clock, settings = facts.clock, facts.model.settings
    moment = latest = latest_fact(facts, log)
    if overrides.at is not None:
        moment = present_moment(facts, latest)
        _check_present(facts, log, overrides, findings)
    if moment is None or (overrides.time is not None and overrides.at is None):
        return log
    if overrides.at is None and not log.source:
        if facts.model.ageing:
            findings.warnings = [w for w in findings.warnings if w.template != NO_TIME]
            findings.warn(Place(facts.record.name), _NO_READINGS, time=max(moment.time, 0.0))
        is_told = clock.is_invented and not _has_undated(facts)
        time = log.situations.time if is_told else np.array([max(moment.time, 0.0)])
        return replace(log, situations=replace(log.situations, time=time))
    if not clock.is_ahead(moment.instant) and moment == latest == _moment_of(clock, log):
        return log
    findings.warnings = [warning for warning in findings.warnings if warning.template != NO_TIME]
    at = moment.instant if clock.is_known else math.nan
    date = wall_time(round(at), clock.zone) if clock.is_known else None
    label = label_of(date) if date else f"at {moment.time:.10g} {settings.time_unit}"
    count = len(log.labels)
    time = np.full(count, moment.time) if overrides.time is None else log.situations.time
    return replace(
        log,
        situations=replace(log.situations, time=time),
        labels=log.labels if count > 1 else [label],
        dates=[date] * count,
        instants=np.full(count, at),
        stated_times=np.full(count, math.nan),
    )


_NO_READINGS = (
    "it has no readings, so the operating time is that of the journal's last entry, {time:.10g}. "
    "Give another with --time."
)


def _moment_of(clock: Clock, log: Log) -> Moment | None:
    at, time = log.instants[log.last], log.own_times[log.last]
    return None if math.isnan(at) and math.isnan(time) else clock.moment(instant=at, time=time)


def _has_undated(facts: Facts) -> bool:
    return any(not row.date for row in facts.record.entries.values())


def _check_present(facts: Facts, log: Log, overrides: Overrides, findings: Findings) -> None:
    clock, at = facts.clock, np.array([facts.clock.present])
    if overrides.time is not None:
        if fault := meter_fault(clock, at, log.situations.time[:1]):
            refuse(option("time"), fault[1].template, **fault[1].values)
    elif clock.is_set and not clock.is_invented and clock.time_at(at)[0] < 0:
        refuse(option("at"), "the date is before operating time 0. Give a later one.")
    elif facts.model.ageing and not clock.tells_the_time:
        findings.warn(
            NOWHERE,
            "The date does not tell this plant's operating time, so it is taken not to have run "
            "since the latest fact. Ages and overdue tests may be understated. Record today's "
            "operating time with its date.",
        )


def _about_now(facts: Facts, log: Log) -> tuple[Log, Array]:
    """In a plant that does not age, a situation with no date and no operating time is about now."""
    is_now = np.isnan(log.instants) & np.isnan(log.own_times)
    if not (is_now.any() and (facts.record.number or log.is_history)):
        return log, log.instants
    record = facts.record
    last = (
        recorded_round(record, facts.clock, Overrides(missing="normal"), Findings())
        if record.names
        else log
    )
    now = present_moment(facts, latest_fact(facts, last))
    if now is None:
        return log, log.instants
    if facts.clock.is_known:
        return log, np.where(is_now, now.instant, log.instants)
    time = np.where(is_now, now.time, log.situations.time)
    return replace(log, situations=replace(log.situations, time=time)), log.instants


def _stand_alone(log: Log, facts: Facts, *, is_recorded: bool) -> Mask:
    """Tell which rows state their own switches and outages, because the history does not have them.

    The history lacks an independent case, and a row that a later one of its moment replaces. A row
    that `--time` has moved to an earlier time takes its statements along.
    """
    is_moved_back = log.situations.time < log.own_times - 1e-9 * np.abs(log.own_times)
    if is_recorded or facts.readings.for_the_present and log.is_history:
        return is_moved_back & (not facts.readings.for_the_present)
    if not log.is_history:
        return np.ones(len(log.labels), bool)
    instants, times = log.instants[log.order], log.own_times[log.order]
    is_own = np.isnan(instants) & np.isnan(times)
    is_tied = np.diff(instants) == 0 if facts.clock.is_known else np.isnan(times[1:])
    is_own[:-1] |= is_tied | (np.isnan(instants[:-1]) & (np.diff(times) == 0))
    return np.asarray(is_own[np.argsort(log.order)] | is_moved_back)


def _cases(log: Log, is_own: Mask) -> Cases:
    situations, has_switch = log.situations, {}
    for switch, is_read in log.has_switch.items():
        if log.is_history and is_own.any():
            # A blank cell takes the state of the last row that has one.
            read = np.where(is_read[log.order], np.arange(len(is_read)), 0)
            last = log.order[np.maximum.accumulate(read)][np.argsort(log.order)]
            turned = {**situations.turned, switch: situations.turned[switch][last]}
            situations, is_read = replace(situations, turned=turned), is_read[last]
        has_switch[switch] = is_read & is_own
    return Cases(situations, has_switch, log.has_outages & is_own, log.what_ifs)


def _warn_of_held_switches(log: Log, findings: Findings) -> None:
    supposed = {what_if.subject for what_if in log.what_ifs}
    for switch, is_blank in log.blank_switches.items():
        is_held = is_blank & log.situations.turned.get(switch, False)
        if switch not in supposed and is_held.any():
            findings.warn(
                Place(log.source),
                "{switch} has no reading in situation {label}, so its last state holds, which is "
                "not its modelled position. If it has been switched back, record that.",
                switch=switch,
                label=log.labels[int(is_held.argmax())],
            )
