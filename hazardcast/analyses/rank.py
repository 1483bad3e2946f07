"""`rank`: what drives the risk."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Unpack

import pandas as pd

from hazardcast import glossary
from hazardcast.analyses.rankings import WHERE, Rankings
from hazardcast.cautions import warn_about
from hazardcast.options import Options, names, number_option
from hazardcast.report import Bars, Line, Report, Table
from hazardcast.result import Result
from hazardcast.study import WHOLE_PLANT, Study, open_study
from hazardcast.views.text import nest, records
from hazardcast.words import called, percent, scientific
from kb import limits
from kb.declaration import Bounds
from kb.loading import ModelSource
from kb.problems import NOWHERE
from kb.reading.files import Source

LISTED_CUT_SETS = 100
MOST_IN_SUMMARY = 6
PLANT_NOTE = (
    " For the whole plant, the risk is each accident's probability times its damage, added up."
)


def rank(
    model: ModelSource,
    situations: Source | None = None,
    *,
    situation: Sequence[str] | str | None = None,
    cut_sets: int = LISTED_CUT_SETS,
    **options: Unpack[Options],
) -> Result:
    """Rank the events, cut sets, groups and factors of each accident, and of the whole plant.

    `situation` names the situations to rank (the last by default, or "all"), and `cut_sets` is
    how many of the most probable to list.
    """
    listed = int(number_option("cut-sets", cut_sets, Bounds(1, limits.STORED_CUT_SETS)) or 1)
    study = open_study(model, situations, **options)
    rows = study.log.select(names(situation))
    warn_about(study, rows)
    return Result(RankReport(study, rows, listed))


def _bars(frame: pd.DataFrame, label: str, value: str, what: str, most: int = 15) -> Bars | None:
    """Of the first situation and accident, which head the table."""
    if frame.empty:
        return None
    where = [column for column in (*WHERE, "group") if column in frame]
    leading = int((frame[where] == frame[where].iloc[0]).all(axis=1).sum())
    return Bars(
        label, value, f"{what}: {', '.join(frame[where].iloc[0][::-1])}", min(leading, most)
    )


class RankReport(Report):
    def __init__(self, study: Study, rows: Sequence[int], listed: int = LISTED_CUT_SETS) -> None:
        self.study, self.rows = study, rows
        several = len(study.forecaster.solutions) > 1
        self.rankings = Rankings(study, rows, study.plant_weights() if several else None, listed)
        self.plant_note = PLANT_NOTE if several else ""
        for accident, solution in zip(
            study.model.accidents, study.forecaster.solutions, strict=True
        ):
            if solution.cut_sets is None:
                study.findings.warn(
                    NOWHERE, f"The cut sets of {accident.id} are too many to derive."
                )
        self.context = study.context("What drives the risk", rows)

    @cached_property
    def main(self) -> Table:
        frame = self.rankings.events
        return Table(
            "events",
            "Events",
            f"The largest share of the risk first.{self.plant_note}",
            frame,
            _bars(frame, "id", "fussell_vesely", "Events"),
            labels={"id": "Event"},
            idle=["solution"] if (frame["solution"] == "exact").all() else [],
        )

    def _groups(self) -> Table:
        frame = self.rankings.groups
        help = f"The share of the risk that would go if no member ever failed.{self.plant_note}"
        return Table(
            "groups",
            "Groups",
            help,
            frame,
            _bars(frame, "id", "current", "Groups"),
            labels={"id": "Group"},
        )

    def _factors(self) -> Table:
        frame = self.rankings.factors
        help = (
            f"What restoring each factor to its norm would bring, the most first.{self.plant_note}"
        )
        off_norm = len(frame) and frame["gain"].iloc[0] > 0
        bars = _bars(frame, "id", "share" if off_norm else "significance", "Factors")
        return Table("factors", "Factors", help, frame, bars, labels={"id": "Factor"})

    def tables(self) -> list[Table]:
        rankings, tiny = self.rankings, glossary.PROBABILITY
        return [
            self.main,
            self._factors(),
            self._groups(),
            Table(
                "cut_sets",
                "Cut sets",
                "Sets of events that together cause the accident, the most probable first. A set's "
                "share is the chance that it alone occurs, given the accident.",
                rankings.cut_sets,
                _bars(rankings.cut_sets, "events", "probability", "Cut sets", 10),
            ),
            Table(
                "factors_in_events",
                "Factors within each event",
                "Three ways to weigh a factor. A blank means that there is nothing to go on.",
                rankings.factors_in_events,
                labels={"id": "Factor"},
            ),
            Table(
                "events_in_groups",
                "Events within each group",
                "Nominal, situational and current give the share where any failure fails the "
                "group, and Birnbaum's measure where all must fail.",
                rankings.events_in_groups,
                labels={"id": "Event"},
                formats=dict.fromkeys(("nominal", "situational", "current"), tiny),
            ),
            Table(
                "events_in_cut_sets",
                "Events within each cut set",
                "All must occur, so each is ranked by Birnbaum's measure: the product "
                "of the others.",
                rankings.events_in_cut_sets,
                labels={"id": "Event"},
                formats={"nominal": tiny},
            ),
            Table("accidents", "Accidents", "What the rankings are shares of.", rankings.accidents),
        ]

    def summary(self) -> list[Line]:
        rankings, lines = self.rankings, []
        names = {accident.id: called(accident) for accident in self.study.model.accidents}
        accidents = rankings.accidents.sort_values("probability", ascending=False, kind="stable")
        for row in accidents.head(MOST_IN_SUMMARY).to_dict("records"):
            exact = "" if row["solution"] == "exact" else " (not exact)"
            title = (
                f"{names[row['accident']]}, {row['situation']}: {scientific(row['probability'])}"
            )
            lines.append(Line(title + exact, heading=True))
            for frame, column, sentence in (
                (rankings.events, "fussell_vesely", "Of the events, {} has the largest share: {}."),
                (rankings.groups, "current", "Of the groups, {} has the largest share: {}."),
                (rankings.factors, "share", "Restoring {} to its norm would remove {} of it."),
            ):
                own = frame[
                    (frame["situation"] == row["situation"])
                    & (frame["accident"] == row["accident"])
                ]
                for top in own[own[column] > 0].head(1).to_dict("records"):
                    name = f"{top['id']} ({top['name']})" if top["name"] else top["id"]
                    lines.append(Line(sentence.format(name, percent(top[column]))))
        return lines

    def document(self) -> dict[str, Any]:
        rankings, log = self.rankings, self.study.log
        accidents, plant = records(rankings.accidents), []
        if rankings.weights is not None:
            risks = zip(self.rows, rankings.scopes[0].found.probability.tolist(), strict=True)
            plant = [
                {"situation": log.labels[r], "accident": WHOLE_PLANT, "risk": x} for r, x in risks
            ]
        for key in ("events", "groups", "factors"):
            children = getattr(rankings, key).drop(columns="solution", errors="ignore")
            nest(accidents + plant, key, records(children), WHERE)
        nest(accidents, "cut_sets", records(rankings.cut_sets), WHERE)
        within = ("factors_in_events", "events_in_groups", "events_in_cut_sets")
        return {
            "rankings": accidents,
            "plant": plant,
            **{k: records(getattr(rankings, k)) for k in within},
        }

    def preview(self) -> list[Table]:
        tables = []
        for table, columns in (
            (self.main, ["id", "probability", "fussell_vesely", "raw", "rrw"]),
            (self._factors(), ["id", "level", "significance", "gain", "share"]),
            (self._groups(), ["id", "nominal", "situational", "current"]),
        ):
            if isinstance(table.chart, Bars):
                head = table.frame.head(min(table.chart.count, 8))[columns]
                tables.append(replace(table, title=table.chart.title, frame=head))
        return tables
