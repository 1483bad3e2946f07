"""Combines everything that is known about the plant's past into one history for the engine.

The sources are the renewals and tests in the model's Events sheet, the record (stored readings and
journal entries), and a file of readings that the user may give.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.factors.situations import Situations
from engine.model.plant_model import Model
from engine.numerics.arrays import Mask
from engine.state.clock import Clock, Moment
from engine.state.history import History
from engine.state.readings import LoggedOutages
from engine.state.units import UnitHistory
from kb.common.findings import Findings
from kb.reading.situations.log import Log
from kb.record.journal import Journal, model_transitions
from kb.record.loaded_record import Record
from kb.record.series import ReadingHistory
from kb.store.record_rows import StoredTimeUnit

_TWO_DAYS_SECONDS = 172_800


def complete_clock(clock: Clock, record: Record, file: Log | None) -> Clock:
    """Return `clock`, after giving it dates with known operating times if it has none.

    They are taken from the journal entries that state both values. If there are no such entries,
    and no event depends on age, the earliest date in `record` or `file` becomes operating time 0.
    """
    if clock.is_known:
        return clock
    pairs = [(row.instant, row.operating_time) for row in record.entries.values()]
    instants, times = np.array(pairs, float).reshape(-1, 2).T
    clock = clock.with_pairs(instants, times / StoredTimeUnit.of(record.model.settings).scale)
    dated = np.r_[instants, record.first_instant, file.instants if file else []]
    if clock.is_known or record.model.ageing_events or np.isnan(dated).all():
        return clock
    return clock.counting_from(float(np.nanmin(dated)))


@dataclass(frozen=True, eq=False)
class Facts:
    """The plant's known past: its journal (failures, tests, renewals, outages) and its readings."""

    journal: Journal
    readings: ReadingHistory

    @classmethod
    def of(
        cls,
        record: Record,
        clock: Clock,
        file: Log | None = None,
        missing: str | None = None,
        *,
        for_the_present: bool = False,
    ) -> "Facts":
        """Combine the plant's stored readings and journal (`record`) with a `file` of readings.

        The file's readings count only if it is a time series. `missing` overrides the model's rule
        for missing readings. With `for_the_present`, future readings are left out.
        """
        clock, rule = complete_clock(clock, record, file), missing or record.model.settings.missing
        rows = file if file and file.is_history else None
        return cls(
            Journal(record, clock), ReadingHistory(record, clock, rows, rule, for_the_present)
        )

    @property
    def record(self) -> Record:
        return self.journal.record

    @property
    def model(self) -> Model:
        return self.record.model

    @property
    def clock(self) -> Clock:
        return self.journal.clock

    @cached_property
    def _logged_outages(self) -> tuple[dict[str, LoggedOutages], list[str]]:
        return self.readings.outages()

    @cached_property
    def history(self) -> History:
        """The plant's tests, renewals, failures, outages and switch (house event) states."""
        transitions = [*model_transitions(self.model, self.clock), *self.journal.transitions()]
        units = UnitHistory(self.model, transitions, self._logged_outages[0])
        return History(self.clock, units, self.readings.switches())

    def as_planned(self) -> UnitHistory:
        """Return the equipment's history, counting unconfirmed plans in the journal as done.

        The history does not include the renewals and tests in the model's Events sheet.
        """
        return UnitHistory(
            self.model, list(self.journal.transitions(as_planned=True)), self._logged_outages[0]
        )

    def with_readings(
        self, begin: float, end: float, findings: Findings, *, all_readings: bool = False
    ) -> History:
        """Return the plant's history, with factor readings from operating time `begin` to `end`.

        Earlier readings are included back to when each unit's hidden failures were last cleared,
        because one may have occurred since then. By default, only changes of level are included,
        and only for factors that affect hidden failures. `all_readings` removes both limits.
        """
        hidden = [event for event in self.model.events if event.behaviour == "tested"]
        hidden += [self.model.events[member] for member in self.model.ccf_event_of]
        factors = {factor for event in hidden if event.is_hidden for factor in event.factors}
        if all_readings:
            factors = set(range(len(self.model.factors)))
        if not (factors and (self.record.recorded_names or self.readings.file)):
            return self.history
        if math.isfinite(begin):
            at_begin = self.history.situations(np.array([begin - 1e-9 * abs(begin)]))
            starts = [
                begin - part.since_cleared[0]
                for event in hidden
                for part in event.hidden_parts(at_begin)
            ]
            for name, (_, tested_at, _, renewed_at) in at_begin.found_failed.items():
                coverage = self.model.events[self.model.event_index[name]].coverage
                starts.append((renewed_at if coverage.never_found else tested_at)[0])
            begin = min([begin, *starts])
        levels = self.readings.levels(
            sorted(factors), (begin, end), findings, all_readings=all_readings
        )
        return replace(self.history, readings=levels)

    @cached_property
    def latest_entry(self) -> Moment | None:
        """The latest moment at which the journal says that something happened, or None.

        Plans do not count. The stated end of an outage counts only if it is known to have passed.
        """
        journal, rows = self.journal, self.record.entries
        moments = [entry.moment for entry in journal.entries if entry.entry not in journal.plans]
        is_real_clock = self.clock.is_known and not self.clock.is_invented
        if not moments:
            return None
        units, last = self.history.units, latest_of(moments)
        ends = [
            outage.until
            for outage in units.outages_with_ends
            if outage.until and last < outage.until and outage.until.instant <= self.clock.present
            if (is_real_clock and self.clock.converts_every_date)
            or rows[outage.entry].until_time is None
            if units.lasts_to_its_end(outage)
        ]
        return latest_of([last, *ends])

    def outages_by_name(self, situations: Situations, stated: Sequence[str]) -> dict[str, Mask]:
        """Return, by unit id, a mask of the `situations` in which the unit is out of service.

        Units that are never out are omitted, and the ids in `stated` come first. If a log or the
        journal names a group, the group is listed in place of its members while they are all out.
        """
        in_logs = [*stated, *self._logged_outages[1]]
        in_journal = (e.subject for e in self.journal.entries if e.what not in ("back", "renewed"))
        groups, remaining = {}, dict(situations.out_of_service)
        for unit in dict.fromkeys([*in_logs, *in_journal]):
            members = self.model.event_ids(unit)
            is_group = members != [unit] and (len(members) > 1 or unit in in_logs)
            if is_group and all(name in remaining for name in members):
                all_out = np.all([situations.out_of_service[name] for name in members], axis=0)
                groups[unit] = all_out & np.any([remaining[name] for name in members], axis=0)
                remaining.update({name: remaining[name] & ~all_out for name in members})
        outages = groups | remaining
        rank = {unit: position for position, unit in enumerate(stated)}
        units = sorted(outages, key=lambda unit: rank.get(unit, len(rank)))
        return {unit: outages[unit] for unit in units if outages[unit].any()}


def latest_of(moments: Sequence[Moment]) -> Moment:
    """Return the latest date in `moments`, paired with their largest recent operating time.

    Each moment is a (date, operating time) pair. "Recent" means within two days of the latest date.
    """
    instant = max(moments).instant
    recent = (moment for moment in moments if moment.instant > instant - _TWO_DAYS_SECONDS)
    return Moment(instant, max(moment.time for moment in recent))
