"""Converts the plant's journal entries to changes of equipment state, such as tests and outages.

The renewals and tests in the model's Events sheet are converted too.

An entry that is dated after the present is a plan. A planned outage or failure takes effect on its
date. A planned test, renewal or return to service lowers the risk, so it does not count as done
until it is recorded again after its date.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache, cached_property

import numpy as np

from engine.model.plant_model import Model
from engine.state.clock import COMPUTER_SLACK_SECONDS, METER_SLACK_SECONDS, Clock, Moment, instant
from engine.state.transitions import MAINTENANCE, TESTS, Transition, TransitionKind
from kb.common.names import normalise_name
from kb.reading.cells.id_lookup import outage_index
from kb.record.loaded_record import NAIVE_DATE_LENGTH, Record
from kb.store.record_rows import JournalRow, StoredMoment, StoredTimeUnit

NEEDS_CONFIRMING: tuple[TransitionKind, ...] = (*MAINTENANCE, "back")
"""These kinds of entry lower the risk, so a plan to do one is not assumed to be carried out."""


@cache
def _recorded_instants(recorded_at: str) -> tuple[float, float]:
    """Convert the ISO 8601 date `recorded_at` to Unix seconds, and return two versions.

    The first is exact. The second has this computer's UTC offset added, so it can be compared with
    local dates that were read as UTC. Both are infinite if `recorded_at` is not a valid date.
    """
    try:
        date = datetime.fromisoformat(recorded_at)
        date = date if date.tzinfo else date.replace(tzinfo=UTC)
        return instant(date, None), instant(date.astimezone().replace(tzinfo=None), None)
    except (ValueError, OverflowError, OSError):  # An export's cell may have been edited.
        return math.inf, math.inf


def instant_of(date: str | None, stored: float | None, zone: tzinfo | None) -> float:
    """Return a `date` in Unix seconds. The result is normally `stored`, or NaN if that is None.

    `stored` was calculated when the date was saved. If the date has no UTC offset and the plant has
    a time `zone`, the seconds are calculated again, because the zone may have been set since then.
    """
    if date and zone and len(date) == NAIVE_DATE_LENGTH:
        return instant(datetime.fromisoformat(date), zone)
    return math.nan if stored is None else stored


def was_recorded_ahead(row: JournalRow, recorded_at: str, zone: tzinfo | None) -> bool:
    """Return whether a test, renewal or return to service was recorded before its own date.

    Such a journal entry was only a plan. `recorded_at` is the date on which it was recorded.
    """
    if not row.date or row.what not in NEEDS_CONFIRMING:
        return False
    true_instant, wall_instant = _recorded_instants(recorded_at)
    is_wall_time = not zone and len(row.date) == NAIVE_DATE_LENGTH
    recorded = wall_instant if is_wall_time else true_instant
    return instant_of(row.date, row.instant, zone) > recorded + COMPUTER_SLACK_SECONDS


def _day_end(row: JournalRow, zone: tzinfo | None) -> float:
    """Return the end of a journal entry's day, in Unix seconds, if its date has no time of day.

    A time of 00:00 counts as none. Return NaN otherwise, and for any renewal or return to service.
    """
    if not row.date or row.date[11:19] != "00:00:00" or row.what in ("back", "renewed"):
        return math.nan
    day = datetime.fromisoformat(row.date)
    return instant((day.astimezone(zone) if zone and day.tzinfo else day) + timedelta(days=1), zone)


def model_transitions(model: Model, clock: Clock) -> list[Transition]:
    """Return the renewals and tests in the model's Events sheet, as `Transition` objects."""
    stated: list[tuple[TransitionKind, str, float]] = []
    for event in model.ageing_events:
        if not math.isnan(event.stated_renewal):
            stated.append(("renewed", event.id, event.stated_renewal))
        if not math.isnan(event.stated_test):
            stated.append(("tested", event.id, event.stated_test))
    times = np.array([time for _, _, time in stated])
    moments = clock.moments(np.full(len(stated), np.nan), times)
    return [
        Transition(what, event_id, moments.one(index), "model")
        for index, (what, event_id, _) in enumerate(stated)
    ]


@dataclass(frozen=True, eq=False)
class Journal:
    """The plant's failures, tests, renewals and outages, each with a date and an operating time."""

    record: Record
    clock: Clock

    @cached_property
    def entries(self) -> list[Transition]:
        """The journal's entries (such as tests and outages) in time order, as `Transition` objects.

        An entry for a group is not split into its members. Entries for equipment that the model no
        longer has are left out.
        """
        model, zone = self.record.model, self.record.model.settings.time_zone
        if not self.record.entries:
            return []
        find_unit = cache(outage_index(model).find)
        rows = {number: row for number, row in self.record.entries.items() if find_unit(row.unit)}
        starts = self._moments([(r.date, r.instant, r.operating_time) for r in rows.values()])
        ends = self._moments([(r.until_date, r.until_instant, r.until_time) for r in rows.values()])
        day_ends = self._moments([(None, _day_end(row, zone), None) for row in rows.values()])
        entries = []
        for number, start, end, day_end in zip(rows, starts, ends, day_ends, strict=True):
            row = rows[number]
            unit = find_unit(row.unit)
            if unit and start:
                ref = normalise_name(row.ref)
                entries.append(
                    Transition(row.what, unit, start, "journal", end, ref, number, day_end)
                )
        return sorted(entries, key=lambda entry: entry.moment)

    def _moments(self, stored: list[StoredMoment]) -> list[Moment | None]:
        """Convert each (date text, Unix seconds, operating time) in `stored` to a `Moment`.

        If possible, a missing date or time is calculated from the other. Empty items give None.
        """
        settings = self.record.model.settings
        zone, scale = settings.time_zone, StoredTimeUnit.of(settings).scale
        instants = np.array([instant_of(date, seconds, zone) for date, seconds, _ in stored])
        times = np.array([time for _, _, time in stored], float) / scale
        moments = self.clock.moments(instants, times)
        is_blank = (np.isnan(instants) & np.isnan(times)).tolist()
        rows = zip(moments.instants.tolist(), moments.times.tolist(), is_blank, strict=True)
        return [None if blank else Moment(seconds, time) for seconds, time, blank in rows]

    def is_ahead(self, moment: Moment, *, is_dated: bool) -> bool:
        """Return whether a journal entry's `moment` (date and operating time) is in the future.

        `is_dated` is False if the date was only estimated from the operating time. An estimated
        date counts as future only if it is more than a day ahead.
        """
        if is_dated:
            return bool(self.clock.is_in_future(moment.instant))
        gives_dates = self.clock.converts_every_date and not self.clock.is_invented
        return gives_dates and self.clock.is_in_future(moment.instant - METER_SLACK_SECONDS)

    @cached_property
    def plans(self) -> set[int]:
        """The ids of the journal entries that are in the future, and so are only plans."""
        rows = self.record.entries
        return {
            entry.entry
            for entry in self.entries
            if self.is_ahead(entry.moment, is_dated=bool(rows[entry.entry].date))
        }

    @cached_property
    def unconfirmed(self) -> list[Transition]:
        """The planned tests, renewals and returns to service that nobody has confirmed as done.

        A future return to service is left out, because it gives the expected end of an outage.
        """
        record, zone = self.record, self.record.model.settings.time_zone

        def is_unconfirmed(entry: Transition) -> bool:
            number = entry.entry
            if number in self.plans:
                return entry.what in MAINTENANCE
            return was_recorded_ahead(record.entries[number], record.recorded_at[number], zone)

        return list(filter(is_unconfirmed, self.entries))

    @property
    def failures(self) -> list[Transition]:
        """The journal entries that report a failure or a failed test, except future ones."""
        rows = self.record.entries
        return [
            entry
            for entry in self.entries
            if entry.what == "failed" or rows[entry.entry].result == "fail"
            if entry.entry not in self.plans
        ]

    def transitions(self, *, as_planned: bool = False) -> Iterator[Transition]:
        """Yield the journal's state changes, with one for each event or gate that an entry affects.

        A failed test gives both a test and a failure. Planned tests, renewals and returns that are
        listed in `unconfirmed` are left out, unless `as_planned` is set.
        """
        skipped = set() if as_planned else {entry.entry for entry in self.unconfirmed}
        event_ids = cache(self.record.model.event_ids)
        for entry in self.entries:
            transitions = [] if entry.entry in skipped else [entry]
            if self.record.entries[entry.entry].result == "fail":
                tests = [test._replace(until=None) for test in transitions]
                transitions = [*tests, entry._replace(what="failed")]
            for transition in transitions:
                if transition.what in TESTS and transition.day_end:
                    transition = transition._replace(day_end=None)
                for name in event_ids(entry.subject):
                    yield transition if name == entry.subject else transition._replace(subject=name)
