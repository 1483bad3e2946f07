"""The plant through a span: cut into stretches in which no reading, outage or job changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from engine.arrays import Array, Indices, Mask
from engine.model import Model
from engine.record.journal import Journal
from engine.situations import Situations
from engine.timing.quadrature import between

SAME_MOMENT = 1e-11


def is_after(time: float, other: float) -> bool:
    """By more than the rounding of a sum, or of a date."""
    return time > other + SAME_MOMENT * abs(other)


def just_before(time: float) -> float:
    return time - SAME_MOMENT * max(abs(time), 1.0)


@dataclass(frozen=True)
class Job:
    """It begins at `start` or, with none, anywhere that it fits between `earliest` and `latest`.

    `levels` gives a factor's level and reading while it lasts, and `switches` a switch's state.
    """

    id: str
    duration: float
    start: float | None = None
    earliest: float = -np.inf
    latest: float = np.inf
    out_of_service: tuple[str, ...] = ()
    levels: Mapping[int, tuple[int, float]] = field(default_factory=dict)
    switches: Mapping[str, bool] = field(default_factory=dict)
    then: Literal["", "renewed", "tested"] = ""

    def taken_out(self, model: Model) -> list[str]:
        """Events and gates, with each group as its members."""
        return [name for unit in self.out_of_service for name in model.ids(unit)]


@dataclass(frozen=True)
class Bookings:
    """When each job begins and ends: jobs × trials. NaN leaves a job out of a trial."""

    jobs: Sequence[Job]
    begin: Array
    end: Array

    @classmethod
    def at(cls, jobs: Sequence[Job], starts: Array) -> "Bookings":
        """A job that ends as another begins, but for rounding, does not overlap it."""
        ends = starts + np.array([job.duration for job in jobs])[:, None]
        for begin in starts:
            ends = np.where(np.abs(ends - begin) <= SAME_MOMENT * np.abs(begin), begin, ends)
        return cls(jobs, starts, ends)

    @classmethod
    def none(cls) -> "Bookings":
        return cls((), np.empty((0, 1)), np.empty((0, 1)))

    def and_without(self) -> "Bookings":
        """Its one trial, and a second with no job."""
        absent = np.full_like(self.begin, np.nan)
        return Bookings(self.jobs, np.c_[self.begin, absent], np.c_[self.end, absent])


@dataclass(frozen=True)
class Stretches:
    """Trial by trial, and within each in order of time.

    `opening` is the one situation just before they begin, with no job.
    """

    situations: Situations
    trial: Indices
    opening: Situations

    @cached_property
    def follows(self) -> Mask:
        return np.asarray(np.r_[False, self.trial[1:] == self.trial[:-1]])


@dataclass(frozen=True)
class Timeline:
    """`rounds` are the readings in order of time, each holding until the next, and the first
    before it too. After `record_ends`, tests are made when they are due."""

    model: Model
    rounds: Situations
    journal: Journal
    record_ends: float

    def edges(self, begin: float, end: float) -> Array:
        """Both ends, and each moment between them at which the record or the model changes."""
        renewals = [time for event in self.model.ageing for time in event.renewals]
        edges = np.r_[self.rounds.time, self.journal.edges, self.record_ends, renewals]
        return np.unique(np.r_[begin, edges[(edges > begin) & (edges < end)], end])

    def stretches(self, edges: Array, bookings: Bookings) -> Stretches:
        trials = np.arange(bookings.begin.shape[1])
        booked = np.vstack([bookings.begin, bookings.end])
        own = np.nan_to_num(booked, nan=edges[0]).clip(edges[0], edges[-1])
        cuts = np.vstack([np.repeat(edges[:, None], len(trials), axis=1), own])
        panels = between(np.tile(trials, len(cuts)), cuts.ravel())
        situations = self.at(panels.begin).over(panels.end - panels.begin)
        situations = replace(situations, mission=self.model.settings.interval)
        situations = self._repaired(situations, bookings, panels.column)
        situations = _with_jobs(self.model, situations, bookings, panels.column)
        return Stretches(situations, panels.column, self.at(np.array([just_before(edges[0])])))

    def _repaired(self, situations: Situations, bookings: Bookings, trial: Indices) -> Situations:
        """A planned renewal ends an outage that the record leaves open."""
        for job, ends in zip(bookings.jobs, bookings.end, strict=True):
            if job.then == "renewed":
                names = job.taken_out(self.model)
                done = (self.record_ends <= ends[trial]) & (ends[trial] <= situations.time)
                situations = situations.with_service(names, out=False, where=done)
        return situations

    def at(self, times: Array) -> Situations:
        rounds = self.rounds
        held = rounds.take(np.maximum(np.searchsorted(rounds.time, times, "right") - 1, 0))
        stated = [event for event in self.model.ageing if event.id in rounds.stated_ages]
        ages = {
            event.id: np.where(
                np.isnan(held.stated_ages[event.id]), np.nan, event.age(held, times - held.time)
            ).clip(0.0)
            for event in stated
        }
        situations = replace(
            held, time=times, stated_ages=ages, past_levels=held.levels, past_until=times
        )
        situations = self.journal.applied(situations, self.journal.ledger(times), self.record_ends)
        for name in ages.keys() & situations.renewed_at.keys():
            situations = situations.with_age(
                [name], np.nan, situations.renewed_at[name] > held.time
            )
        return situations


def _with_jobs(
    model: Model, situations: Situations, bookings: Bookings, trial: Indices
) -> Situations:
    time, turned = situations.time, dict(situations.turned)
    levels, readings = situations.levels.copy(), situations.readings.copy()
    is_set = np.zeros(levels.shape, bool)
    for job, begins, ends in zip(bookings.jobs, bookings.begin, bookings.end, strict=True):
        names, end = job.taken_out(model), ends[trial]
        during = (begins[trial] <= time) & (time < end)
        situations = situations.with_service(names, out=True, where=during)
        if job.then:
            situations = _after(situations, names, end, renewed=job.then == "renewed")
        for factor, (level, reading) in job.levels.items():
            wins = during & (~is_set[factor] | (level > levels[factor]))  # The worse of two jobs.
            levels[factor, wins], readings[factor, wins] = level, reading
            is_set[factor] |= during
        for switch, state in job.switches.items():
            is_turned = state != model.switches[switch]
            turned[switch] = np.where(during, is_turned, turned.get(switch, False))
    return replace(situations, levels=levels, readings=readings, turned=turned)


def _after(situations: Situations, names: list[str], end: Array, *, renewed: bool) -> Situations:
    """A later test or renewal, of the journal's or of another job's, stands."""
    done = end <= situations.time
    for name in names:
        later_test = situations.tested_at.get(name, np.nan) > end
        situations = situations.with_test([name], end, done & ~later_test)
        if renewed:
            later_renewal = situations.renewed_at.get(name, np.nan) > end
            situations = situations.with_renewal(name, end, done & ~later_renewal)
    return situations
