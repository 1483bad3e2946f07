"""Assesses the risk that each maintenance job adds, alone and with the jobs that overlap it.

The assessment is cautious. It ignores the benefit of a job's test or renewal, because that work may
not get done. If an outage has no recorded end, the job is assessed with and without that outage,
and the worse result counts. Otherwise a job on a unit that is already out would seem to add no
risk.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.forecast.forecaster import Forecaster
from engine.forecast.limitations import is_certain
from engine.numerics.arrays import Array, Mask, distinct_columns
from engine.profile.added_risk import AddedRisk
from engine.profile.cumulative import with_carried_hazard
from engine.profile.timeline import Job, Scenarios, Segments, job_ends
from engine.state.history import History
from engine.state.transitions import OPEN_ENDED, Transition


@dataclass(frozen=True)
class Overlap:
    """A job and all the jobs that overlap it in time, with the risk that they add together.

    `added` and `over` have a value for each accident. `over` is true if the added risk exceeds the
    accident's outage limit, or if the jobs make the accident certain.
    """

    jobs: tuple[str, ...]
    added: Array
    over: Mask


@dataclass(frozen=True)
class Verdict:
    """The assessment of one maintenance job. Each array has a value for each accident.

    `added` is the expected number of accidents that the job adds, and `limits` has the outage
    limits. `allowed` is how long the job may last until `added` reaches the limit. `risk_reduction`
    is how much the job's test or renewal lowers the expected number of accidents in a forecast made
    at the job's end.
    """

    job: Job
    start: float
    added: Array
    allowed: Array
    risk_reduction: Array
    makes_certain: Mask
    limits: Array
    overlap: Overlap | None

    @property
    def over_alone(self) -> Mask:
        return self.added > self.limits

    @property
    def over(self) -> Mask:
        """Whether the job is too risky, for each accident.

        It is too risky if it makes the accident certain, or adds more risk than the accident's
        outage limit. Both are checked for the job alone, and with the jobs that overlap it.
        """
        together = self.overlap.over if self.overlap else False
        return np.asarray(self.makes_certain | self.over_alone | together)

    @property
    def worst_accident(self) -> int:
        """The index of the accident that the job affects most.

        An accident that the job makes certain ranks first, and then one for which the job is too
        risky (`over`). Between equals, the larger share of the outage limit decides.
        """
        return int(np.lexsort((self.added / self.limits, self.over, self.makes_certain))[-1])


@dataclass(frozen=True)
class JobAssessor:
    """A calculator of the risk that maintenance jobs would add.

    `begin` is when non-repairable units were last known to work, so their probability of failure
    grows from then on. No job may start before `begin`.
    """

    forecaster: Forecaster
    history: History
    begin: float

    def verdicts(self, jobs: Sequence[Job], starts: Array) -> list[Verdict]:
        """Assess each job at its start time, both alone and with the jobs that overlap it."""
        ends = job_ends(jobs, starts[:, None])[:, 0]
        overlaps: dict[tuple[int, ...], Overlap] = {}
        verdicts, limits = [], self.forecaster.outage_limits
        for index, (job, start) in enumerate(zip(jobs, starts.tolist(), strict=True)):
            overlapping = np.flatnonzero((starts < ends[index]) & (start < ends)).tolist()
            if len(overlapping) > 1 and tuple(overlapping) not in overlaps:
                together = [jobs[other] for other in overlapping]
                added, certain = self._worst_added_risk(
                    together, starts[overlapping], ends[overlapping]
                )
                over = (added > limits) | certain
                overlaps[tuple(overlapping)] = Overlap(
                    tuple(job.id for job in together), added, over
                )
            added, certain = self._worst_added_risk([job], starts[[index]], ends[[index]])
            verdicts.append(
                Verdict(
                    job,
                    start,
                    added=added,
                    allowed=self._allowed_durations(job, start, ends[index]),
                    risk_reduction=self._risk_reduction(job, start, ends[index]),
                    makes_certain=certain,
                    limits=limits,
                    overlap=overlaps.get(tuple(overlapping)),
                )
            )
        return verdicts

    @cached_property
    def open_outages(self) -> list[Transition]:
        """The outages with no recorded end, including switches (house events) never set back."""
        far_future, history = np.array([np.finfo(float).max / 2]), self.history
        outages = list(history.units.outages_at(far_future[0]))
        for switch, series in history.switches.items():
            if series.is_turned(far_future)[0]:
                outages.append(
                    Transition("reading", switch, series.level_changes().moments.one(-1))
                )
        return outages

    def out_already(self, job: Job, start: float) -> list[str]:
        """Return the job's units that the history already has out of service during the job.

        Outages with no recorded end are left out, because a job is also assessed with them ended.
        """
        end = start + job.duration
        edges = self.history.change_times(start, end)
        middles = ((edges[:-1] + edges[1:]) / 2)[np.diff(edges) > 1e-6 * job.duration]
        out = self._history_with_ended(self.open_outages, start).situations(middles).out_of_service
        units = (name for unit in job.out_of_service for name in self.history.model.event_ids(unit))
        return [name for name in dict.fromkeys(units) if name in out]

    def _comparisons(self, start: float, end: float) -> Iterator[AddedRisk]:
        """Yield an added-risk calculator for each assumption about outages with no recorded end.

        The assumptions are: none of them ends, all end at `start`, or exactly one ends at `start`.
        """
        begun = {outage.subject: outage for outage in self.open_outages if outage.moment.time < end}
        outages = list(begun.values())
        for ended in dict.fromkeys([(), tuple(outages), *((outage,) for outage in outages)]):
            yield AddedRisk(
                self.forecaster, self._history_with_ended(ended, start), self.begin, start
            )

    def _history_with_ended(self, outages: Sequence[Transition], start: float) -> History:
        """Return a copy of the history in which the given outages end at `start`.

        An outage that begins after `start` ends as soon as it begins.
        """
        history = self.history
        for outage in outages:
            back = Transition("back", outage.subject, ref=OPEN_ENDED)
            ending = outage if outage.what == "reading" else back
            history = history.with_transitions([ending], max(start, outage.moment.time))
        return history

    def _without_credit(self, jobs: Sequence[Job], starts: Array, ends: Array) -> Scenarios:
        """Return the jobs' schedules, leaving out any test or renewal at the end of a job."""
        bare = [replace(job, then="") for job in jobs]
        return Scenarios.of_jobs(self.forecaster.model, bare, starts, ends)

    def _worst_added_risk(
        self, jobs: Sequence[Job], starts: Array, ends: Array
    ) -> tuple[Array, Mask]:
        """Return the risk that the jobs add together, and which accidents they make certain.

        Outages with no recorded end may continue or end, so each result is the worst one found.
        """
        scenario = self._without_credit(jobs, starts[:, None], ends[:, None])
        comparisons = list(self._comparisons(starts.min(), ends.max()))
        added = [
            comparison.added_risk(scenario, ends.max(keepdims=True))[:, 0]
            for comparison in comparisons
        ]
        certain = [
            self._made_certain(comparison, scenario, ends.max()) for comparison in comparisons
        ]
        return np.max(added, axis=0), np.asarray(np.any(certain, axis=0))

    def _allowed_durations(self, job: Job, start: float, end: float) -> Array:
        """Return, for each accident, how long the job may last within the outage limit."""

        def scenarios_for(ends: Array) -> Scenarios:
            return self._without_credit([job], np.full((1, len(ends)), start), ends[None])

        durations = [
            comparison.allowed_durations(scenarios_for, 2 * job.duration)
            for comparison in self._comparisons(start, end)
        ]
        return np.asarray(np.min(durations, axis=0))

    def _risk_reduction(self, job: Job, start: float, end: float) -> Array:
        """Return how much a job's test or renewal lowers each accident's forecast afterwards."""
        if not job.then:
            return np.zeros(len(self.forecaster.accidents))
        model, starts = self.forecaster.model, np.array([[start, np.nan], [np.nan, start]])
        both = Scenarios.of_jobs(model, [job, replace(job, then="")], starts, starts * 0 + end)
        edges = np.r_[self.history.change_times(start, end), np.nextafter(end, np.inf)]
        at_end = with_carried_hazard(
            self.forecaster, Segments.of(self.history, edges, both), lasting=False
        )
        at_end = at_end.take(np.flatnonzero(at_end.time == end)).with_interval(
            model.settings.interval
        )
        with_work, without_work = self.forecaster.expected(at_end).T
        return np.asarray(without_work - with_work)

    def _made_certain(self, comparison: AddedRisk, scenario: Scenarios, end: float) -> Mask:
        """Return which accidents are certain at some time with the jobs, but not without them."""
        segments = Segments.of(
            comparison.history, comparison.history.change_times(comparison.start, end), scenario
        )
        during = segments.situations
        without_jobs = comparison.history.situations(during.time)
        masks = [
            mask
            for situations in (during, without_jobs)
            for mask in (*situations.out_of_service.values(), *situations.turned_switches.values())
        ]
        certain = np.zeros(len(self.forecaster.accidents), bool)
        for index in distinct_columns(np.reshape(masks, (len(masks), len(during))))[0].tolist():
            certain |= [
                is_certain(a, during.single(index))
                and not is_certain(a, without_jobs.single(index))
                for a in self.forecaster.accidents
            ]
        return certain
