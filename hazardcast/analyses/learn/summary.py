"""The summary of `learn`: where the failure data contradict the model, and where they are too few.

A correction is the multiplier that a factor's level applies to an event's hazard rate.
"""

import math
from collections.abc import Iterator

from hazardcast.analyses.learn.evidence import BoundedCorrection, LevelEvidence
from hazardcast.analyses.learn.tables import VERDICT_TONES, LearnTables
from hazardcast.views.phrases import describe_distribution
from hazardcast.views.report import Line
from kb.common.plant_names import describe_unit, describe_units
from kb.common.wording import counted, display_name, format_number, join_names, with_id, with_unit

MAX_LEVELS = 12
FEW_FAILURES = 10
"""A back-test with fewer failures than this is reported as unreliable."""
MIN_CLEAR_DIFFERENCE = 2.0
"""The smallest difference in log likelihood that shows one fit to be better than another."""
INCONCLUSIVE_VERDICTS = {
    "never seen": "No unit ran at these levels, so nothing is learned about them",
    "no failures": "Nothing has failed at these levels yet, so the data cannot give a correction",
    "too thin": "There are too few failures at these levels to confirm or reject a correction",
    "inseparable": (
        "The data alone cannot give a correction for these levels, because the factor always "
        "changes together with another, or because nothing failed at the normal level"
    ),
}
"""For each verdict that draws no conclusion, the words that introduce the list of its levels."""


def _describe_failures(failures: float) -> str:
    """Format a count of failures, which may be fractional, such as "2.5 failures"."""
    return f"{format_number(round(failures, 1))} failure{'' if round(failures, 1) == 1 else 's'}"


def _describe_correction(correction: BoundedCorrection) -> str:
    """Format a hazard-rate multiplier with its confidence bounds, such as "4.6 (2.7 to 7.7)"."""
    lower, upper = format_number(correction.lower, 2), format_number(correction.upper, 2)
    return f"{format_number(correction.value, 3)} ({lower} to {upper})"


def _describe_level(tables: LearnTables, evidence: LevelEvidence) -> str:
    """Name an event or a group, and a factor's level: "Pump seals when Vibration is severe"."""
    model, link = tables.result.model, evidence.link
    subject, factor = describe_unit(model, link.subject), model.factors[link.factor]
    return f"{subject} when {display_name(factor)} is {factor.levels[evidence.level].name}"


def _level_line(tables: LearnTables, evidence: LevelEvidence) -> Line:
    failures = _describe_failures(evidence.failures)
    exposure = with_unit(evidence.exposure, tables.result.model.settings.time_unit, 3)
    text = f"{_describe_level(tables, evidence)}: {failures} in {exposure}."
    if not math.isnan(evidence.from_data.value):
        pooled = ", pooled with a neighbouring level," if evidence.pooled else ""
        correction = _describe_correction(evidence.from_data)
        text += f" The data alone{pooled} give a correction of {correction}."
    prior = format_number(evidence.prior.value, 3)
    if evidence.verdict == "agrees":
        text += f" That agrees with the {prior} in the model."
    elif evidence.verdict != "new":
        text += (
            f" That contradicts the {prior} in the model: the true correction seems "
            f"{evidence.verdict}."
        )
    if evidence.link.has_prior and not tables.result.data_only:
        text += f" The data and the model together give {_describe_correction(evidence.learned)}."
    return Line(
        text, "" if evidence.verdict == "agrees" else VERDICT_TONES.get(evidence.verdict, "")
    )


def _correction_lines(tables: LearnTables) -> Iterator[Line]:
    """Yield the summary lines that compare the model's hazard-rate multipliers with the data.

    Multipliers that the data contradict come first, and those with too little data come later.
    """
    conclusive = [item for item in tables.evidence if item.verdict not in INCONCLUSIVE_VERDICTS]
    conclusive.sort(key=lambda item: item.verdict not in ("higher", "lower"))
    yield from (_level_line(tables, item) for item in conclusive[:MAX_LEVELS])
    if len(conclusive) > MAX_LEVELS:
        yield Line(f"The Evidence sheet has {len(conclusive) - MAX_LEVELS} more.")
    for verdict, introduction in INCONCLUSIVE_VERDICTS.items():
        names = [
            _describe_level(tables, item) for item in tables.evidence if item.verdict == verdict
        ]
        if names:
            yield Line(f"{introduction}: {join_names(names, limit=5)}.")
    if pooled := [_describe_level(tables, item) for item in tables.evidence if item.pooled]:
        yield Line(
            "A worse level cannot have a smaller correction, so these levels are pooled with a "
            f"neighbouring level: {join_names(pooled, limit=5)}."
        )


def _distribution_lines(tables: LearnTables) -> Iterator[Line]:
    """Yield a line for each failure distribution that was learned from at least one failure.

    Events that share a distribution get only one line.
    """
    for estimate in tables.result.estimates:
        reported = set()
        for event, learned in estimate.learned.distributions.items():
            prior = estimate.pool.priors[event]
            if learned.error > 0 and estimate.supporting_failures(event) and prior not in reported:
                reported.add(prior)
                yield Line(
                    "The learned reference distribution of "
                    f"{with_id(tables.result.model.events[event])} is "
                    f"{describe_distribution(learned.distribution)}. The model has "
                    f"{describe_distribution(prior.distribution)}."
                )


def _coverage_lines(tables: LearnTables) -> Iterator[Line]:
    """Name the events whose journal entries show only a part of their failures."""
    model, shares = tables.result.model, {}
    for estimate in tables.result.estimates:
        periods = estimate.pool.periods
        for index in sorted(set(periods.event[periods.share < 1])):
            if never_found := model.events[index].coverage.never_found:
                shares[index] = f"{format_number(100 * (1 - never_found), 3)}%"
    if shares:
        names = [f"{share} for {with_id(model.events[index])}" for index, share in shares.items()]
        yield Line(
            "Diagnostics and tests find only a share of the failures: "
            f"{join_names(names, limit=5)}. The recorded time counts as exposure by that share, so "
            "the learned values include the failures that nobody sees."
        )


def _method_lines(tables: LearnTables) -> Iterator[Line]:
    """Say whether adding or multiplying the factors' effects fits the failure data better."""
    estimates = [e for e in tables.result.estimates if e.pool.periods.failures.any()]
    difference = sum(e.logliks["product"] - e.logliks["hazard"] for e in estimates)
    if abs(difference) >= MIN_CLEAR_DIFFERENCE:
        yield Line(
            f"The data prefer the {'product' if difference > 0 else 'hazard'} method: its log "
            f"likelihood is higher by {format_number(abs(difference), 3)}. These results use the "
            f"{tables.result.method} method."
        )
    elif estimates:
        yield Line("The hazard method and the product method fit the data about equally well.")


def _backtest_lines(tables: LearnTables) -> Iterator[Line]:
    """Say how well the learned values forecast the failures after the `--until` time, if any."""
    frame, model, until = tables.backtest.frame, tables.result.model, tables.result.until
    if until is None:
        return
    time = with_unit(until, model.settings.time_unit)
    yield Line(f"Back-test on the record after {time}", heading=True)
    gain = (frame["log_score"] - frame["log_score_by_age"]).sum()
    if abs(gain) < MIN_CLEAR_DIFFERENCE:
        verdict = "there is no clear difference"
    else:
        verdict = f"the learned values are {'better' if gain > 0 else 'worse'}"
    observed = frame["seen"].sum()
    text = (
        f"{_describe_failures(observed)} occurred. The learned values predicted "
        f"{format_number(frame['expected'].sum(), 3)}, and age alone (with no corrections) "
        f"predicted {format_number(frame['expected_by_age'].sum(), 3)}. Their log scores differ by "
        f"{gain:+.1f}, so {verdict}."
    )
    if observed < FEW_FAILURES:
        text += " There are too few failures to trust this comparison."
    yield Line(text)
    outside = frame[(frame["seen"] < frame["lower"]) | (frame["seen"] > frame["upper"])]
    if len(outside):
        names = describe_units(model, outside["event"])
        yield Line(f"The number of failures is outside its Poisson limits for {names}.", "orange")


def summary_lines(tables: LearnTables) -> list[Line]:
    """Return the summary of what was learned from the failures, and of what is proposed."""
    model, estimates = tables.result.model, tables.result.estimates
    if not estimates:
        text = (
            "There is nothing to learn from. Record a journal as well as the readings, or give a "
            "Failures sheet."
        )
        return [Line(text)]
    failures = sum(estimate.pool.periods.failures.sum() for estimate in estimates)
    events = counted(sum(len(estimate.pool.priors) for estimate in estimates), "event")
    bounds = f"Bounds are at {model.settings.confidence * 100:g}% confidence."
    title = f"Learned from {_describe_failures(failures)} of {events}. {bounds}"
    lines = [Line(title, heading=True)]
    if not failures:
        lines.append(Line("Nothing failed, so the data can only lower a value."))
    lines += _coverage_lines(tables)
    lines += [*_correction_lines(tables), *_distribution_lines(tables), *_method_lines(tables)]
    frame = tables.distributions.frame
    undetermined = frame[frame["rate"].isna() & frame["scale"].isna()]
    if len(undetermined):
        names = describe_units(model, undetermined["event"])
        lines.append(Line(f"The data do not determine the reference distribution of {names}."))
    return [*lines, *_backtest_lines(tables), *_proposal_lines(tables)]


def _proposal_lines(tables: LearnTables) -> list[Line]:
    """Say how many learned values are proposed for the model, and how to apply them."""
    set_count = len(tables.proposed_corrections.frame.drop_duplicates(["pool", "factor"]))
    distribution_count = len(tables.proposed_distributions.frame)
    if not (set_count or distribution_count):
        return [Line("There is nothing to propose.")]
    text = (
        f"The proposal has {counted(set_count, 'set')} of corrections and "
        f"{counted(distribution_count, 'reference distribution')}. Nothing changes until you save "
        "its workbook with -o and give it to `hazardcast load`. Load it with --dry-run first to "
        "see the effect."
    )
    return [Line("The proposal", heading=True), Line(text)]
