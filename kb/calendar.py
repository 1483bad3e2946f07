"""Dates and operating time, each told from the other. An instant is in Unix seconds."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.model import Settings
from kb.reading.cells import dates
from kb.reading.cells.numbers import HOURS_IN_A_YEAR, hours_in

SECONDS_IN_AN_HOUR = 3600.0
_EPOCH = datetime(1970, 1, 1)
_EPOCH_UTC = _EPOCH.replace(tzinfo=UTC)


def instant(moment: datetime, zone: tzinfo | None) -> float:
    """A naive moment is in `zone`, or with none in UTC, whose clock never changes."""
    if moment.tzinfo is None:
        if zone is None:
            return (moment - _EPOCH).total_seconds()
        moment = moment.replace(tzinfo=zone)
    return (moment - _EPOCH_UTC).total_seconds()


def clock_in(instant: float, zone: tzinfo) -> datetime:
    return (_EPOCH_UTC + timedelta(seconds=float(instant))).astimezone(zone)


def label_of(moment: datetime) -> str:
    return moment.isoformat(" ", "seconds").removesuffix(":00").removesuffix(" 00:00")


def clock(instant: float, zone: tzinfo | None) -> datetime:
    """What the clock shows then: naive, for showing."""
    return clock_in(instant, zone or UTC).replace(tzinfo=None)


def calendar_settings(values: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of `Settings` that place it in time. Their cells have been checked."""
    started, zone = values.get("started"), values.get("time zone")
    unit = values.get("time unit", "hours")
    return {
        "time_unit": unit,
        "year": HOURS_IN_A_YEAR / (hours_in(unit) or np.nan),
        "started": datetime.fromisoformat(started) if started else None,
        "time_zone": dates.zone(zone) if zone else None,
    }


@dataclass(frozen=True)
class Calendar:
    """The known pairs, the earliest first. `pace` is the seconds in a unit of operating time.

    Between pairs it interpolates, and beyond them the plant runs without a stop. For a unit such
    as cycles the pace is NaN, and so is every answer beyond the pairs.
    """

    instants: Array
    times: Array
    pace: float

    @classmethod
    def of(cls, settings: Settings, instants: Array, times: Array) -> "Calendar":
        """From those pairs that are whole, and the setting `started`."""
        if settings.started:
            instants = np.append(instants, instant(settings.started, settings.time_zone))
            times = np.append(times, 0.0)
        whole = np.isfinite(instants) & np.isfinite(times)
        instants, times = instants[whole], times[whole]
        order = np.lexsort((times, instants))
        pace = SECONDS_IN_AN_HOUR * HOURS_IN_A_YEAR / settings.year
        return cls(instants[order], times[order], pace)

    @property
    def is_known(self) -> bool:
        return len(self.instants) > 0

    def time_at(self, instants: Array) -> Array:
        return _follow(instants, self.instants, self.times, self.pace)

    def instant_at(self, times: Array) -> Array:
        """Where the plant stood still, the last instant that is known to have had that time."""
        rising = np.maximum.accumulate(self.times)
        return _follow(times, rising, self.instants, 1 / self.pace)


def _follow(x: Array, known_x: Array, known_y: Array, x_per_y: float) -> Array:
    x = np.asarray(x, float)
    if not len(known_x):
        return np.full(x.shape, np.nan)
    before, after = x - known_x[0], x - known_x[-1]
    y = np.where(before < 0, known_y[0] + before / x_per_y, np.interp(x, known_x, known_y))
    y = np.where(after > 0, known_y[-1] + after / x_per_y, y)
    return np.where(np.isnan(x), np.nan, y)
