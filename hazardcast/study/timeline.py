"""Loads a plant's model and its history over a time span, with every reading in that span.

The commands `profile` and `learn` use this module, because they follow the plant through time. In
names, a "fact" is a reading or a journal entry.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Unpack

import numpy as np

from engine.numerics.arrays import Array
from engine.profile.timeline import just_before
from engine.state.clock import SECONDS_IN_AN_HOUR, Clock, Moments
from engine.state.history import History
from engine.state.readings import Series
from hazardcast.study import Study, prepare_study
from hazardcast.study.options import Options, time_option
from kb.common.findings import Findings, Place, refuse
from kb.common.wording import display_name, with_unit
from kb.loading.opening import ModelSource
from kb.reading.files.sources import Source
from kb.reading.situations.inputs import option_place
from kb.reading.situations.log import Log
from kb.record.facts import Facts
from kb.record.present import latest_fact, present_moment
from kb.record.situations import read_facts


@dataclass(frozen=True)
class PlantTimeline:
    """A plant's history over a time span, for a risk profile or for learning from failures.

    `rounds` holds the moments of the readings. The fields below are operating times, or None:

    - `requested_start` and `requested_end` are the limits of the span, if the user gave them.
    - `first_fact_time` is the first of `rounds` or, if there are none, the first journal entry.
    - `latest_fact_time` is the last reading or journal entry. With --at, it is at most `present`.
    - `present` is now, or the date given with --at. If dates cannot be converted to operating
      times, it equals `latest_fact_time`.
    """

    study: Study
    facts: Facts
    history: History
    rounds: Moments
    requested_start: float | None
    requested_end: float | None
    first_fact_time: float | None
    latest_fact_time: float | None
    present: float | None

    @property
    def clock(self) -> Clock:
        return self.facts.clock

    @property
    def now(self) -> float | None:
        """The operating time at which a forecast starts.

        If the user set the present moment (with --at), it is that moment. Otherwise it is the time
        of the latest reading or journal entry.
        """
        return self.present if self.facts.readings.for_the_present else self.latest_fact_time

    @property
    def is_recorded(self) -> bool:
        """Whether the readings come from the plant's database, and not from a file of readings."""
        return self.facts.readings.file is None and bool(self.facts.record.recorded_names)

    def complete_until(self, begin: float, end: float) -> float:
        """Return the time up to which the record counts as complete, for a span of time.

        It is complete for the past. Tests that fall due later are assumed to be done.
        """
        present = begin if self.present is None else self.present
        return min(present if self.clock.is_known else max(present, begin), end)

    def history_with_what_ifs(self, since: float, known_until: float) -> History:
        """Return the plant's history, plus the outages and readings that the user asked to assume.

        The assumptions apply from the operating time `since`. Proof tests that are due after the
        operating time `known_until` are assumed to be done on time.
        """
        history = self.history.with_transitions(self.study.log.what_ifs, just_before(since))
        return history.known_until(known_until)

    @cached_property
    def utc_offsets(self) -> tuple[Array, Array]:
        """The offset of the plant's clock from UTC over time, as two arrays in seconds.

        The first array holds Unix times, and the second the offset that applies from each time.
        """
        log, record, zone = self.study.log, self.facts.record, self.clock.zone
        if zone and self.is_recorded and not math.isnan(record.first_instant):
            return record.utc_offsets()
        if len(rows := log.order[np.isfinite(log.instants[log.order])]):
            return log.instants[rows], log.utc_offsets[rows]
        offset = zone.utcoffset(None) if zone else None
        return np.zeros(1), np.array([offset.total_seconds() if offset else 0.0])


def _stated_ages(log: Log, facts: Facts) -> dict[str, Series]:
    """Return the equipment ages that the file of readings gives, as a time series by unit id."""
    rows, moments = facts.readings.file_rows
    if not len(rows):
        return {}
    zeros, all_false = np.zeros(len(rows), int), np.zeros(len(rows), bool)
    stated_ages = log.situations.stated_ages
    return {
        unit: Series(moments, zeros, ages[rows], all_false) for unit, ages in stated_ages.items()
    }


def _warn_of_stale_factors(
    facts: Facts, history: History, rounds: Moments, findings: Findings
) -> None:
    """Warn of each risk factor whose latest reading is too old at any of the moments in `rounds`.

    The age limit is `stale after` in the Settings sheet.
    """
    model, limit = facts.model, facts.model.settings.stale_after
    place = Place(facts.readings.file.source if facts.readings.file else facts.record.name)
    for index, series in history.readings.items():
        last_read = series.moments.take(series.indices_in_force(rounds.times))
        if facts.clock.is_known:
            waits = rounds.instants - last_read.instants
        else:
            waits = (rounds.times - last_read.times) * facts.clock.seconds_per_unit
        if (hours := np.nan_to_num(waits).max(initial=0.0) / SECONDS_IN_AN_HOUR) > limit:
            findings.warn(
                place,
                "{name} has no new reading for up to {gap}, which is longer than the setting "
                '"stale after" ({limit}). Its last value is used during the gap.',
                name=display_name(model.factors[index]),
                gap=with_unit(round(hours), "hours"),
                limit=with_unit(limit, "hours"),
            )


def open_timeline(
    model: ModelSource,
    situations: Source | None,
    start: object,
    end: object,
    *,
    whole_record: bool = False,
    **options: Unpack[Options],
) -> PlantTimeline:
    """Load a plant's model, and its history with every reading from `start` to `end`.

    `situations` is a file of readings, or None to use the stored ones. `start` and `end` are dates,
    operating times or None. With `whole_record`, the readings before `start` are loaded too.
    """
    request = prepare_study(model, situations, None, options)
    record, findings = request.opened.record(), request.findings
    if request.overrides.time is not None:
        refuse(
            option_place("time"),
            "a profile covers a time span, and not a single time. Give the span with --from "
            "and --to.",
        )
    overrides = replace(request.overrides, is_history=True, never_stale=True)
    log, facts = read_facts(record, request.translated(situations), overrides, findings)
    unit = record.model.settings.time_unit
    start_time = time_option("from", start, facts.clock, unit, findings)
    end_time = time_option("to", end, facts.clock, unit, findings)

    since = -math.inf if start_time is None or whole_record else start_time
    history = facts.with_readings(
        since, math.inf if end_time is None else end_time, findings, all_readings=True
    )
    findings.raise_errors()
    rounds = facts.readings.rounds(since)
    history = replace(
        history,
        ages=_stated_ages(log, facts),
        default_situation=log.situation(log.latest_row),
        round_times=rounds.times,
        are_independent=request.overrides.is_history is False,
    )
    _warn_of_stale_factors(facts, history, rounds, findings)

    latest = latest_fact(facts, log)
    present = present_moment(facts, latest)
    entry_times = [
        e.moment.time for e in facts.journal.entries if e.entry not in facts.journal.plans
    ]
    first = rounds.times.min() if len(rounds) else min(entry_times, default=None)
    last = latest.time if latest else first
    if present and last is not None and facts.readings.for_the_present:
        last = min(last, present.time)
    return PlantTimeline(
        request.with_log(log, None),
        facts,
        history,
        rounds,
        start_time,
        end_time,
        None if first is None else max(float(first), 0.0),
        last,
        present.time if present else last,
    )
