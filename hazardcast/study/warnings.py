"""Warnings about the limits of the calculation, for results that may be too high or too low.

A function named `warn_of_...` adds its warnings to `study.findings`. An argument `rows` selects the
plant states to check, as rows of `study.log`, and None selects all of them. A function named
`..._warnings` yields its warnings instead.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.factors.situations import Situations
from engine.forecast.forecaster import Forecaster
from engine.forecast.limitations import (
    Saturation,
    accidents_made_certain,
    find_saturations,
    frequently_demanded_barriers,
    initiators_in_one_cut_set,
    outages_that_lower_risk,
)
from engine.model.plant_model import Model
from engine.model.solved_accident import SolvedAccident
from engine.numerics.arrays import Array, Indices, safe_divide
from hazardcast.study import Study
from hazardcast.views.phrases import describe_range
from kb.common.findings import NOWHERE, Finding
from kb.common.plant_names import (
    describe_accident,
    describe_factor,
    describe_unit,
    describe_units,
)
from kb.common.wording import format_number, join_names, with_unit

MAX_METHOD_RATIO = 2.0
"""A published-method result gets a warning above this multiple of the hazard-method result."""


def _row_indices(study: Study, rows: Sequence[int] | None) -> Indices:
    return np.arange(len(study.log.labels)) if rows is None else np.array(rows)


def _situations_in(study: Study, rows: Sequence[int] | None) -> Situations:
    return study.log.situations if rows is None else study.log.situations.take(np.array(rows))


def _describe_situations(study: Study, rows: Indices) -> str:
    """Name up to three `rows` of `study.log`, as in "situations A, B, C and 4 more"."""
    labels = ", ".join(study.log.labels[row] for row in rows[:3].tolist())
    if len(rows) > 3:
        return f"situations {labels} and {len(rows) - 3:,} more"
    return f"situation {labels}" if len(rows) == 1 else f"situations {labels}"


def warn_of_saturation(study: Study, rows: Sequence[int] | None = None) -> list[Saturation]:
    """Warn wherever a risk factor raises an event's probability to 1. Return those events.

    Only the calculation method named "published" is checked, because it multiplies probabilities.
    `rows` (None for all) and the indices in the result are rows of `study.log`.
    """
    if study.method != "published":
        return []
    model, log_rows = study.model, _row_indices(study, rows)
    situations = _situations_in(study, rows)
    # The danger level is graded over the settings' interval, which may be the longer one.
    longest = situations.with_interval(np.maximum(situations.interval, model.settings.interval))
    saturations = []
    for saturation in find_saturations(model, longest):
        indices = saturation.situation_indices
        study.findings.warn(
            NOWHERE,
            "{event} saturates under {factor} in {situations}: its normal probability within "
            '{interval}, times the factor\'s multiplier, reaches 1. The method "published" then '
            "treats the event as certain. To avoid this, try --method hazard.",
            event=describe_unit(model, saturation.event),
            factor=describe_factor(model, saturation.factor),
            situations=_describe_situations(study, log_rows[indices]),
            interval=describe_range(longest.interval[indices], model.settings.time_unit),
        )
        saturations.append(replace(saturation, situation_indices=log_rows[indices]))
    return saturations


def warn_of_certainty(study: Study, rows: Sequence[int] | None = None) -> None:
    """Warn of each accident whose probability is 1 only because units are out of service."""
    log_rows = _row_indices(study, rows)
    for outage in accidents_made_certain(study.forecaster, _situations_in(study, rows)):
        affected_rows = log_rows[outage.situation_indices]
        study.findings.warn(
            NOWHERE,
            "{accident} is certain in {situations}, only because units that are out of service "
            "count as failed: {units}. If an event cannot occur while its unit is isolated, set "
            '"when out of service" to "cannot occur" in the Events sheet.',
            accident=describe_accident(study.model, outage.accident),
            situations=_describe_situations(study, affected_rows),
            units=describe_units(study.model, study.log.units_out(affected_rows[0])),
        )


def _warn_of_understated_outages(study: Study, rows: Sequence[int] | None) -> None:
    """Warn wherever taking a unit out of service seems to lower an accident's probability.

    The model counts each failure of a running unit as a demand on the safeguards, but a whole
    outage as only one demand. The risk during the outage is therefore understated.
    """
    log_rows = _row_indices(study, rows)
    for outage in outages_that_lower_risk(study.forecaster, _situations_in(study, rows)):
        affected_rows = log_rows[outage.situation_indices]
        study.findings.warn(
            NOWHERE,
            "In {situations}, an outage seems to lower the probability of {accident}. Out of "
            "service: {units}. The model counts a whole outage as only one demand on the other "
            "equipment, so the result understates the risk. Return the units to service, and "
            "model the demands as an initiator.",
            accident=describe_accident(study.model, outage.accident),
            situations=_describe_situations(study, affected_rows),
            units=describe_units(study.model, study.log.units_out(affected_rows[0])),
        )


def _warn_of_future_test_times(study: Study) -> None:
    """Warn of `tested at` cells in the Events sheet that lie too far in the future.

    A value more than one test interval after the latest operating time may be a typing mistake.
    """
    latest = study.log.situations.time.max()
    for row in study.opened.plant.knowledge["Events"]:
        if (
            row["test_interval"]
            and row.get("tested_at", 0) > latest + row["test_interval"]
            and latest
        ):
            study.findings.warn(
                row.place("tested_at"),
                "{event} is tested at {time:.10g}, which is more than one test interval after the "
                "latest operating time, {latest:.10g}. Earlier tests are assumed, one in each "
                "test interval before {time:.10g}. Check that this cell is correct.",
                event=describe_unit(study.model, row["event"]),
                time=row["tested_at"],
                latest=latest,
            )


def warn_of_overstatement(
    study: Study, published: Array, hazard: Array, rows: Sequence[int] | None = None
) -> None:
    """Warn if two calculation methods disagree: `published` is more than twice `hazard`.

    Each array holds the probabilities from the method of the same name. It has a row for every
    accident, and a column for every analysed row of `study.log`.
    """
    all_ratios, log_rows = safe_divide(published, hazard, 1.0), _row_indices(study, rows)
    for accident, ratios in zip(study.forecaster.accidents, all_ratios, strict=True):
        if (is_over := ratios > MAX_METHOD_RATIO).any():
            study.findings.warn(
                NOWHERE,
                "With --method published, {accident} is up to {times} times as probable as with "
                "--method hazard, in {situations}. The difference comes from the formula, and not "
                "from the state of the plant. Try --method hazard.",
                accident=describe_accident(accident.model, accident.id),
                times=format_number(ratios.max(), 2),
                situations=_describe_situations(study, log_rows[is_over]),
            )


def configured_accidents(study: Study, rows: Sequence[int] | None = None) -> list[SolvedAccident]:
    """Return the accidents, solved for the outages and switches (house events) in `study.log`.

    An accident is listed once for each combination that affects it in `rows` (None for all rows).
    """
    situations = _situations_in(study, rows)
    return [
        configured
        for accident in study.forecaster.accidents
        for configured, _ in accident.configurations(situations)
    ]


def warn_of_timing(study: Study, rows: Sequence[int] | None = None) -> None:
    """Add the warnings about outages, demands, repairs and proof tests to `study.findings`."""
    _warn_of_understated_outages(study, rows)
    _warn_of_future_test_times(study)
    situations = _situations_in(study, rows)
    study.findings.warnings += timing_warnings(
        study.forecaster, configured_accidents(study, rows), situations
    )
    lacking = [
        solved.id
        for solved in study.forecaster.accidents
        if solved.accident.tolerable_per_year and solved.lacks_initiator
    ]
    study.findings.warnings += missing_initiator_warnings(study.model, lacking)


def missing_initiator_warnings(model: Model, accident_ids: Sequence[str]) -> Iterator[Finding]:
    """Warn that the yearly frequency of these accidents depends on the forecast interval."""
    if accident_ids:
        yield NOWHERE.finding(
            "A cut set of {accidents} has no initiator, so nothing says how often it is demanded. "
            "The frequency per year assumes one demand in each forecast interval of {interval}, "
            "and may change with that setting. Model each demand as an initiator, with its rate.",
            accidents=join_names([describe_accident(model, name) for name in accident_ids]),
            interval=with_unit(model.settings.interval, model.settings.time_unit),
        )


def timing_warnings(
    forecaster: Forecaster, accidents: Sequence[SolvedAccident], situations: Situations
) -> Iterator[Finding]:
    """Yield warnings where the calculation of repairs, tests and demands is only approximate.

    There are three causes: the calculation treats every NOT condition as true; two initiating
    events share a cut set; or a safety barrier gets frequent demands.
    """
    model = forecaster.model
    for accident in accidents:
        if accident.is_coherent_approximation:
            yield NOWHERE.finding(
                "The logic of {accident} has a NOT, and a cut set with no initiator. The "
                "probability is calculated from the failures alone, as if every NOT were true, so "
                "the result overstates the risk.",
                accident=describe_accident(accident.model, accident.id),
            )
        if initiators := initiators_in_one_cut_set(accident):
            yield NOWHERE.finding(
                "In {accident}, the initiators {events} share a cut set. Two initiators never "
                "occur at the same moment, so that cut set adds nothing to the risk. If one of the "
                "events lasts for some time, give it a repair time. If one follows from the "
                "other, give it a fixed probability.",
                accident=describe_accident(accident.model, accident.id),
                events=describe_units(model, initiators),
            )
    barriers = frequently_demanded_barriers(forecaster, situations)
    if tested := [event.id for event in barriers if event.is_hidden]:
        yield NOWHERE.finding(
            "Demands on {events} come more often than the proof tests. In practice a demand would "
            "reveal a hidden failure, but the model ignores that, so the result overstates the "
            "risk.",
            events=describe_units(model, tested),
        )
    if lasting := [event.id for event in barriers if not event.is_hidden]:
        yield NOWHERE.finding(
            "Demands on {events} come more often than once in the forecast interval. In practice "
            "a demand would reveal a failure, but the model assumes that this equipment is never "
            "repaired, so the result overstates the risk.",
            events=describe_units(model, lasting),
        )


def warn_of_limitations(study: Study, rows: Sequence[int] | None = None) -> None:
    """Add the usual warnings about the limits of the calculation to `study.findings`.

    Analyses such as `rank` and `plan` call this function. `forecast` makes its own warnings,
    because it calculates very large fault trees and event-tree outcomes in a different way.
    """
    warn_of_saturation(study, rows)
    if study.method == "published":
        situations = _situations_in(study, rows)
        published, hazard = (
            study.forecaster.with_method(m).probability(situations) for m in ("published", "hazard")
        )
        warn_of_overstatement(study, published, hazard, rows)
    warn_of_certainty(study, rows)
    warn_of_timing(study, rows)
    study.findings.warnings += inexact_logic_warnings(configured_accidents(study, rows))
    study.findings.warnings += end_state_warnings(study.forecaster, _situations_in(study, rows))
    if flags := _folded_flags(study.forecaster):
        study.findings.warn(
            NOWHERE,
            "The logic is large, so events with a probability of 0 or 1 are treated as constants. "
            "These events do not appear in cut sets, rankings or advice: {events}. To see the "
            "effect of one of them, name it with --out-of-service.",
            events=describe_units(study.model, flags, limit=5),
        )


def end_state_warnings(forecaster: Forecaster, situations: Situations) -> Iterator[Finding]:
    """Warn of each accident for which two ways to combine its event-tree sequences disagree.

    The command `forecast` adds up the sequences' probabilities. Other commands, such as `rank`, use
    the probability that at least one sequence occurs.
    """
    if not forecaster.model.end_states:
        return
    sums, unions = forecaster.forecast(situations).probability, forecaster.probability(situations)
    for accident, total, union in zip(forecaster.accidents, sums, unions, strict=True):
        if accident.accident.parts and not np.allclose(total, union, rtol=1e-6, atol=0):
            index = int(np.argmax(safe_divide(total, union, 1.0)))
            yield NOWHERE.finding(
                "This analysis calculates {accident} as the OR of its event-tree sequences, which "
                "gives {union:.4g}. If several initiators each cause the accident, an OR counts "
                "it only once. `hazardcast forecast` adds the sequences up, and gives "
                "{total:.4g}. Rely on that sum, and on the results for the whole plant.",
                accident=describe_accident(accident.model, accident.id),
                union=union[index],
                total=total[index],
            )


def _folded_flags(forecaster: Forecaster) -> list[str]:
    """Return the ids of the events that were replaced by constants to simplify large logic."""
    logics = (solved.accident.logic for solved in forecaster.accidents)
    return sorted({name for logic in logics for name in logic.names if name in logic.flags})


def inexact_logic_warnings(accidents: Iterable[SolvedAccident]) -> Iterator[Finding]:
    """Warn of each accident whose results come from its most probable cut sets alone.

    That happens when the accident's logic is too large to solve exactly.
    """
    for accident in accidents:
        if accident.quality != "exact":
            yield NOWHERE.finding(
                "The logic of {accident} is too large to solve exactly. These results are not "
                "exact: they come from the most probable cut sets alone, and may understate the "
                "risk. `forecast` also allows for the other cut sets, so its probability differs.",
                accident=describe_accident(accident.model, accident.id),
            )


def warn_of_unstated_damage(study: Study) -> None:
    """Warn if some accidents state a damage and others do not."""
    accidents = [accident for accident in study.model.accidents if not accident.parts]
    unstated = [describe_accident(study.model, a.id) for a in accidents if a.damage is None]
    if 0 < len(unstated) < len(accidents):
        study.findings.warn(
            NOWHERE,
            "No damage is stated for {accidents}. The risk of the whole plant uses the largest "
            'stated damage instead. Fill in "damage" in the Accidents sheet.',
            accidents=join_names(unstated),
        )
