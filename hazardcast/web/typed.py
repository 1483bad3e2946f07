"""What a person types must be plausible. A file may hold a gap or a fault code; a form may not."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np
from flask import request

from engine.factors import Factor
from hazardcast.views.phrases import amount, sentence
from hazardcast.web.forms import Faults
from kb.calendar import Calendar, instant
from kb.findings import Remarks
from kb.reading.cells.numbers import CellError, Notation, in_unit, quantity
from kb.reading.situations.readings import ReadingParser
from kb.record.checks import MOSTLY, long_stops
from kb.record.recall import Record

CLOCK_SLACK = timedelta(minutes=10)
METER_SLACK_SECONDS = 24 * 3600
UNREADABLE = "n/a"


def check_reading(factor: Factor, field: str, faults: Faults) -> None:
    text = request.form.get(field, "").strip()
    try:
        found = ReadingParser(factor, Notation())(text, Remarks().warn)
    except CellError:
        return  # The record says why.
    if text and text.lower() != UNREADABLE and not isinstance(found, tuple):
        why = sentence(str(found)) if found else "This is no reading."
        faults.beside[field] = f"{why} If it cannot be read, type {UNREADABLE}."


@dataclass(frozen=True)
class Clock:
    """`zone` is the plant's, or else that of its latest readings. With none, it is the server's."""

    record: Record
    zone: tzinfo | None

    @property
    def tells_the_time(self) -> bool:
        """Whether a date gives the operating time."""
        return self.record.calendar.is_known and not math.isnan(self.record.calendar.pace)

    def date(self, field: str, faults: Faults) -> datetime | None:
        typed = request.form.get(field, "").strip()
        try:
            return datetime.fromisoformat(typed).replace(tzinfo=self.zone) if typed else None
        except ValueError:
            faults.beside[field] = "This is no date. Write it as 2026-03-01 08:00."
            return None

    def past_date(self, field: str, faults: Faults) -> datetime:
        """A blank is now."""
        now = datetime.now(self.zone).replace(microsecond=0)
        moment = self.date(field, faults) or now
        if moment > now + CLOCK_SLACK:
            faults.beside[field] = f"This is still to come: the clock says {now:%Y-%m-%d %H:%M}."
        elif self.time_at(moment) < 0:
            faults.beside[field] = "This is before the plant started. Check the year."
        return moment

    def time_at(self, moment: datetime) -> float:
        return float(self.record.calendar.time_at(np.array([instant(moment, self.zone)]))[0])

    def check_time(self, field: str, moment: datetime, faults: Faults) -> None:
        """The running total never falls, and never outruns the clock."""
        typed, model = request.form.get(field, "").strip(), self.record.model
        if not typed:
            if model.ageing and not self.tells_the_time:
                faults.beside[field] = (
                    "The date does not tell this plant's operating time. Give it."
                )
            return
        try:
            time = in_unit(quantity(typed, Notation(), "time"), "time", model.settings.time_unit)
        except CellError:
            return  # The record says why.
        calendar, at = self.record.calendar, instant(moment, self.zone)
        waits, gains = at - calendar.instants, time - calendar.times
        is_too_quick = np.abs(gains) * calendar.pace > np.abs(waits) + METER_SLACK_SECONDS
        if len(at_odds := np.flatnonzero((waits * gains < 0) | (is_too_quick & (waits != 0)))):
            nearest = at_odds[np.abs(waits[at_odds]).argmin()]
            then = moment - timedelta(seconds=float(waits[nearest]))
            faults.beside[field] = (
                f"This cannot go with the {amount(calendar.times[nearest], 10)} of "
                f"{then:%Y-%m-%d}. Check it, or withdraw that one."
            )
        # The first count has no other to fall from.
        first = Calendar.of(model.settings, np.array([at]), np.array([time]))
        if not calendar.times.any() and len(long_stops(first, MOSTLY)):
            faults.beside[field] = (
                f"With no stop it would be {amount(self.time_at(moment), 6)}. Check it. If the "
                "plant has really run so little, upload this first count as a log, under Model."
            )
