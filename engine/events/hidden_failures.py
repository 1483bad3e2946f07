"""The formulas of proof-tested events, including diagnostics and imperfect tests.

An event's failures are split into four parts by its `Coverage`:

- Diagnostics detect the first part at once, and a repair clears it.
- A partial test finds the second part. So does a proof test.
- Only a proof test finds the third part.
- No test finds the last part, so only a renewal clears it.

The last three are the hidden parts. With E as the hazard that they have accumulated since each was
cleared, D as the hazard rate of the detected part, and r as the repair time, the unavailability is

  q = 1 − exp(−E) / (1 + D·r)

The same formulas serve a single unit and the common-cause event of a group.
"""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from engine.events.accumulation import AccumulatingEvent, hazard_in_segments, hazard_over_last
from engine.events.coverage import Coverage, HiddenPart, ProofTestCycle
from engine.events.event import EventState, TraceStep
from engine.events.methods import Method
from engine.events.repaired import RepairedEvent
from engine.factors.situations import Situations
from engine.numerics.arrays import Array, Mask, hazard_to_probability, safe_divide


class HiddenEvent(AccumulatingEvent, Protocol):
    """The interface of an event whose failures are hidden until a test.

    The `coverage` splits the event's `hazard_rate`. `detected_parts` describe the failures that
    diagnostics detect. If there are several, the largest counts at each moment.
    """

    @property
    def coverage(self) -> Coverage: ...
    @property
    def detected_parts(self) -> Sequence[RepairedEvent]: ...
    def test_cycles(self, situations: Situations) -> list[ProofTestCycle]: ...
    def partial_test_cycles(self, situations: Situations) -> list[ProofTestCycle]: ...


class HiddenFailures:
    """A mixin with the methods of `Event` that a tested unit and its common-cause event share."""

    def hidden_parts(self: HiddenEvent, situations: Situations) -> list[HiddenPart]:
        return _parts_of(self, situations)

    def hidden_hazard(self: HiddenEvent, situations: Situations, method: Method) -> Array:
        return _hazards_now(self, situations, method, _parts_of(self, situations))

    def carried_hazard(
        self: HiddenEvent, segments: Situations, method: Method, follows: Mask
    ) -> Array:
        hazards = []
        for part in _parts_of(self, segments):
            cleared = segments.time - part.since_cleared
            hazards.append(
                part.share * hazard_in_segments(self, segments, method, follows, cleared)
            )
        return np.array(hazards)

    def undetected_share(
        self: HiddenEvent, situations: Situations, method: Method, after: Array
    ) -> Array | float:
        if not self.detected_parts:
            return 1.0
        undetected = _undetected_rate(self, situations, method, after)
        detected, _ = _detected(self, situations, method, after)
        return safe_divide(undetected, undetected + detected, 1.0)


def _parts_of(event: HiddenEvent, situations: Situations) -> list[HiddenPart]:
    """Return the event's hidden parts. The proof test's is first, and the renewal's is last."""
    coverage, cycles = event.coverage, event.test_cycles(situations)
    undetected = 1 - coverage.diagnostic
    share = undetected * (coverage.proof - coverage.partial)
    parts = [HiddenPart("proof test", share, cycles[0].since_cleared, cycles)]
    if coverage.partial:
        cycles = event.partial_test_cycles(situations)
        share = undetected * coverage.partial
        parts.append(HiddenPart("partial test", share, cycles[0].since_cleared, cycles))
    if coverage.never_found:
        since_new = np.maximum(event.time_since_new(situations), 0.0)
        parts.append(HiddenPart("renewal", coverage.never_found, since_new))
    return parts


def _hazards_now(
    event: HiddenEvent, situations: Situations, method: Method, parts: Sequence[HiddenPart]
) -> Array:
    """Return the hazard that each of the event's `parts` has accumulated, as parts × situations."""
    if event.id in situations.carried_hazards:
        return situations.carried_hazards[event.id]
    return np.array(
        [
            part.share * hazard_over_last(event, situations, method, part.since_cleared)
            for part in parts
        ]
    )


def probability_in_interval(event: HiddenEvent, situations: Situations, method: Method) -> Array:
    """Return the probability that the event is failed now, or fails in the forecast interval."""
    interval, parts = situations.interval, _parts_of(event, situations)
    undetected = event.cumulative_hazard(situations, method, 0.0, interval)
    detected = [
        part.cumulative_hazard(situations, method, 0.0, interval) for part in event.detected_parts
    ]
    ahead = (1 - event.coverage.diagnostic) * undetected + np.max(detected, axis=0, initial=0.0)
    return hazard_to_probability(_hazards_now(event, situations, method, parts).sum(axis=0) + ahead)


def state_after(
    event: HiddenEvent, situations: Situations, method: Method, after: Array
) -> EventState:
    """Return the event's unavailability and failure frequency at future moments.

    `after` holds the times from now, as moments × situations. No test may fall between the moments
    of one situation. The frequency is the whole hazard rate times (1 − q).
    """
    middle, parts, hidden = after.mean(axis=0), _parts_of(event, situations), np.zeros(1)
    for part, so_far in zip(parts, _hazards_now(event, situations, method, parts), strict=True):
        last_test = _last_test_before(middle, part.cycles)
        since_test = np.maximum(after - last_test, 0.0)
        since = event.cumulative_hazard(situations, method, last_test, since_test)
        hidden = hidden + part.share * since + np.where(last_test > 0, 0.0, so_far)
    rate = _undetected_rate(event, situations, method, after)
    if event.detected_parts:
        detected_rate, downtime_ratio = _detected(event, situations, method, after)
        rate, hidden = rate + detected_rate, hidden + np.log1p(downtime_ratio)
    return EventState(hazard_to_probability(hidden), rate * np.exp(-hidden))


def _last_test_before(after: Array, cycles: Sequence[ProofTestCycle]) -> Array:
    """Return the time from now to the last test before the time `after`, or 0 if there is none."""
    last_test = np.zeros(len(after))
    for cycle in cycles:
        whole_periods = np.floor(np.maximum(after - cycle.until_next, 0.0) / cycle.period)
        latest = cycle.until_next + cycle.period * whole_periods
        last_test = np.maximum(last_test, np.where(after >= cycle.until_next, latest, 0.0))
    return last_test


def _undetected_rate(
    event: HiddenEvent, situations: Situations, method: Method, after: Array
) -> Array:
    return (1 - event.coverage.diagnostic) * event.hazard_rate(situations, method, after)


def _detected(
    event: HiddenEvent, situations: Situations, method: Method, after: Array
) -> tuple[Array, Array]:
    """Return the hazard rate D of the detected failures, and D times the repair time."""
    parts = event.detected_parts
    rates = [part.hazard_rate(situations, method, after) for part in parts]
    ratios = [rate * part.repair_time for rate, part in zip(rates, parts, strict=True)]
    return np.max(rates, axis=0), np.max(ratios, axis=0)


def trace_steps(event: HiddenEvent, situation: Situations, method: Method) -> Iterator[TraceStep]:
    """Yield the report lines that show the hazard of each part of the event's failures."""
    parts = _parts_of(event, situation)
    hazards = _hazards_now(event, situation, method, parts)[:, 0]
    is_split = len(parts) > 1 or bool(event.detected_parts)
    for part, hazard in zip(parts, hazards, strict=True):
        until_next = min((cycle.until_next[0] for cycle in part.cycles), default=np.nan)
        values = {"since": part.since_cleared[0], "next": until_next, "share": part.share}
        formula = f"hidden until a {part.cleared_by}" if is_split else "hidden hazard"
        formula = f"overdue {formula}" if until_next == np.inf else formula
        yield TraceStep(formula, values, start=hazard)
    if len(parts) > 1:
        yield TraceStep("sum of hidden parts", start=hazards.sum())
    if event.detected_parts:
        ends = np.array([[0.0], situation.interval])
        rates, ratios = _detected(event, situation, method, ends)
        largest = max(event.detected_parts, key=lambda p: p.hazard_rate(situation, method, ends)[0])
        values = {"share": largest.independent_share}
        yield TraceStep("detected rate", values, start=rates[0, 0], end=rates[1, 0])
        values = {"repair_time": float(safe_divide(ratios[1], rates[1], largest.repair_time)[0])}
        yield TraceStep("detected downtime", values, start=ratios[0, 0], end=ratios[1, 0])
