"""The tables of the `check` analysis: its findings, the experts' answers and the distributions."""

import pandas as pd

from engine.factors import ahp
from hazardcast.analyses.check.review import MAX_NAMED, ModelReview
from hazardcast.views.report import Table
from kb.building.expert_panels import ExpertPanel
from kb.common.wording import join_names
from kb.reading.cells.ratios import format_ratio

FACTOR_WEIGHTS = "(weights of factors)"


def _event_and_factor(panel: ExpertPanel) -> tuple[str, str]:
    return panel.subject, panel.factor or FACTOR_WEIGHTS


def findings(review: ModelReview) -> Table:
    """Return the table of what is missing, questionable or unused in the model."""
    kinds = {"missing": review.missing, "doubtful": review.warnings, "unused": review.unused}
    rows = [(kind, str(finding)) for kind in kinds for finding in kinds[kind]]
    frame = pd.DataFrame(rows, columns=["kind", "finding"])
    return Table("findings", "Findings", "A forecast is refused while anything is missing.", frame)


def blanks(review: ModelReview) -> Table:
    """Return the table of the rows that state no test coverage, source or criterion."""
    rows = [
        (column, meaning, len(names), join_names(names, limit=MAX_NAMED))
        for column, meaning, names in review.blanks
    ]
    frame = pd.DataFrame(rows, columns=["column", "meaning", "count", "names"])
    help = (
        "These blank cells are allowed, but an auditor may ask about them. A real proof test "
        "misses some failures, so a blank test coverage understates the risk of an old unit."
    )
    labels = {"column": "Blank column", "count": "Rows", "names": "Which"}
    return Table("blanks", "Not stated", help, frame, labels=labels, formats={"count": "#,##0"})


def _completed_pairs(panel: ExpertPanel) -> str:
    """List as text the pairwise comparisons that no expert made, with their estimated ratios."""
    labels, completed = panel.labels, panel.priorities.completed
    return "; ".join(
        f"{labels[row]} against {labels[column]}: {format_ratio(completed[row, column])}"
        for row, column in ahp.pairs(panel.matrix, blank=True)
    )


def matrices(review: ModelReview) -> Table:
    """Return the table of the experts' combined comparison matrices, with their consistency."""
    rows = [
        (
            *_event_and_factor(question.panel),
            join_names([answer.expert for answer in question.panel.answers]),
            question.panel.priorities.cr,
            question.disagreement,
            _completed_pairs(question.panel),
            join_names(question.yet_to_answer),
            question.advice,
        )
        for question in review.panels
    ]
    columns = "event factor experts cr disagreement completed_pairs yet_to_answer advice"
    help = (
        "Each row is one question, with the experts' answers combined by their weights. The "
        f"consistency ratio (CR) uses the random index of {ahp.RANDOM_INDEX_SOURCE}."
    )
    return Table("matrices", "Combined matrices", help, pd.DataFrame(rows, columns=columns.split()))


def corrections(review: ModelReview) -> Table:
    """Return the table of the probability multiplier that the experts give each factor level."""
    rows = [
        (*_event_and_factor(panel), level, correction, judged)
        for panel in review.opened.plant.panels
        if panel.factor
        for level, correction, judged in zip(
            panel.labels, panel.corrections.values, panel.corrections.judged, strict=True
        )
    ]
    frame = pd.DataFrame(rows, columns=["event", "factor", "level", "correction", "judged"])
    help = (
        "A correction says how many times a level raises the event's probability, compared "
        "with the normal level."
    )
    return Table("corrections", "Corrections from the experts", help, frame)


def experts(review: ModelReview) -> Table:
    """Return the table of each expert's comparison matrices, the least consistent first."""
    rows = [
        (
            *_event_and_factor(question.panel),
            answer_review.answer.expert,
            answer_review.answer.weight,
            ", ".join(f"{value:.3g}" for value in answer_review.own_result),
            answer_review.cr,
            answer_review.advice,
        )
        for question in review.panels
        for answer_review in question.answers
    ]
    columns = ["event", "factor", "expert", "weight", "own_result", "cr", "advice"]
    frame = pd.DataFrame(rows, columns=columns)
    frame = frame.sort_values("cr", ascending=False, kind="stable", ignore_index=True)
    help = (
        "Each row is one expert's answer to one question. The least consistent answers come first."
    )
    return Table("experts", "Each expert's answers", help, frame, formats={"weight": "General"})


def disagreements(review: ModelReview) -> Table:
    """Return the table of the comparisons that the experts disagree on, the largest ratio first."""
    rows = [
        (
            *_event_and_factor(question.panel),
            f"{dispute.label} against {dispute.against}",
            dispute.disagreement,
            "; ".join(
                f"{expert}: {format_ratio(ratio)}" for expert, ratio in dispute.ratios.items()
            ),
        )
        for question in review.panels
        for dispute in question.disputed_pairs
    ]
    frame = pd.DataFrame(rows, columns=["event", "factor", "pair", "disagreement", "answers"])
    frame = frame.sort_values("disagreement", ascending=False, kind="stable", ignore_index=True)
    help = "The largest disagreements come first."
    return Table("disagreements", "Where the experts disagree", help, frame)


def distributions(review: ModelReview) -> Table:
    """Return the table of the events' failure distributions at the factors' normal levels."""
    rows = [
        {"event": event.id, "model": event.model, **event.parameters, "source": event.source}
        for event in review.opened.plant.model.ageing_events
    ]
    frame = pd.DataFrame(rows, columns=["event", "model", "rate", "scale", "shape", "source"])
    help = "These are the events' failure distributions with every factor at its normal level."
    return Table("lives", "Reference distributions", help, frame)
