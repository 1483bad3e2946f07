"""A plant through time: its readings and its journal, on one calendar."""

import math
from dataclasses import dataclass, replace
from datetime import timedelta, timezone, tzinfo
from typing import Unpack

import numpy as np

from engine.model import Model
from engine.profile.timeline import Timeline, just_before
from engine.record.levels import RecordedLevels
from hazardcast.study import Study, prepare
from hazardcast.study.options import Options
from hazardcast.study.record import standing_cautions
from kb.calendar import Calendar, instant
from kb.findings import refuse
from kb.log import Log
from kb.opening import ModelSource
from kb.reading.cells import dates, values
from kb.reading.cells.numbers import CellError, Notation, in_unit, quantity
from kb.reading.files import Source, to_cell
from kb.reading.situations.given import option
from kb.reading.situations.reader import read_log
from kb.record.recall import Record, from_nothing
from kb.record.situations import (
    Recalled,
    checked_journal,
    happened,
    missing_rule,
    past_levels,
    recorded_log,
)
from kb.sheets.situations import OPERATING_TIME

MOST_OFFSET_SECONDS = 14 * 3600


@dataclass(frozen=True)
class Past:
    """`start` and `end` are the operating times that were asked for, and `first` is that of the
    first reading or entry. If the readings are those of the record, it `is_recorded`."""

    study: Study
    timeline: Timeline
    calendar: Calendar
    start: float | None
    end: float | None
    first: float | None
    is_recorded: bool

    def time_of(self, name: str, value: object) -> float | None:
        """An option's date or operating time, as the latter."""
        model = self.study.model
        return _operating_time(name, value, self.calendar, model, clock_of(self.study.log, model))


def clock_of(log: Log, model: Model) -> tzinfo:
    """The plant's zone, or else the offset of its latest reading."""
    return model.settings.time_zone or timezone(timedelta(seconds=log.last_offset))


def _operating_time(
    name: str, value: object, calendar: Calendar, model: Model, zone: tzinfo | None
) -> float | None:
    if value is None:
        return None
    cell, settings = to_cell(value), model.settings
    if isinstance(cell, str) and not any(map(str.isdigit, cell)):
        refuse(option(name), "give a date, such as 2026-03-01 08:00, or an operating time.")
    try:
        if not dates.is_date(cell):
            time = in_unit(quantity(cell, Notation(), "time"), "time", settings.time_unit)
            return values.bounded(time, OPERATING_TIME)
        moment = instant(dates.moment(cell, dates.day_comes_first([cell])), zone)
    except CellError as fault:
        refuse(option(name), fault.template, **fault.values)
    (time,) = calendar.time_at(np.array([moment])).tolist()
    if math.isnan(time):
        refuse(
            option(name),
            "nothing tells the operating time at this date. Give the operating time, or the "
            "setting started.",
        )
    if time < 0:
        refuse(option(name), "the date is before operating time 0. Give a later one.")
    return float(time)


def _on_a_calendar(log: Log, record: Record) -> Log:
    """Plant that does not age needs no operating time, so its dates may be all there is."""
    instants = [row.instant for row in record.entries.values() if row.instant is not None]
    instants += log.instants[~np.isnan(log.instants)].tolist()
    if log.calendar.is_known or not instants or log.situations.time.any() or record.model.ageing:
        return log
    calendar = from_nothing(log.calendar, min(instants))
    time = np.nan_to_num(calendar.time_at(log.instants))
    return replace(log, calendar=calendar, situations=replace(log.situations, time=time))


def open_past(
    model: ModelSource,
    situations: Source | None,
    start: object,
    end: object,
    **options: Unpack[Options],
) -> Past:
    """With no situations, the recorded readings, from those that held at the `start`."""
    asked = prepare(model, situations, None, options)
    record, findings, overrides = asked.opened.record(), asked.findings, asked.overrides
    if overrides.time is not None:
        refuse(option("time"), "a profile runs over a span. Give it with --from and --to.")
    has_readings = situations is not None or bool(record.names)
    if situations is None and record.names:
        known = record.calendar.is_known
        zone = record.model.settings.time_zone
        # With no zone, the date's offset is not known before the readings are.
        since = (
            _operating_time("from", start, record.calendar, record.model, zone) if known else None
        )
        if since is not None and zone is None and dates.is_date(to_cell(start)):
            since -= np.nan_to_num(MOST_OFFSET_SECONDS / record.calendar.pace)
        since = -math.inf if since is None else just_before(since)
        log = recorded_log(record, since, overrides, findings)
    elif situations is None:
        log = read_log(None, record.model, replace(overrides, time=0), findings, record.calendar)
    else:
        log = read_log(situations, record.model, overrides, findings, record.calendar)
    log = _on_a_calendar(log, record)
    record.warn_of_strangers(findings)
    journal = checked_journal(record, log, findings)
    rounds = log.situations.take(
        log.order[np.argsort(log.situations.time[log.order], kind="stable")]
    )
    moments = [entry.moment.time for entry in journal.entries]
    moments += [moment.time for moment in happened(record, journal, log)]
    moments += rounds.time[[0, -1]].tolist() if has_readings else []
    timeline = Timeline(record.model, rounds, journal, max(moments, default=0.0))
    span = [
        _operating_time(*given, log.calendar, record.model, clock_of(log, record.model))
        for given in (("from", start), ("to", end))
    ]
    first = max(rounds.time[0] if has_readings else min(moments), 0.0) if moments else None
    rule = missing_rule(record, overrides)
    begins = timeline.at(np.array([span[0] or first or 0.0]))
    recorded = past_levels(record, begins, rule, findings) or RecordedLevels({})
    recorded = recorded.then(rounds.time, rounds.levels)
    timeline = replace(timeline, rounds=replace(rounds, recorded=recorded))
    recalled = Recalled(record, journal, log.instants, rule)
    at_the_end = timeline.at(np.array([timeline.record_ends]))
    findings.warnings += standing_cautions(recalled, at_the_end, math.nan)
    is_recorded = situations is None and has_readings
    return Past(
        asked.study(log, None), timeline, log.calendar, span[0], span[1], first, is_recorded
    )
