"""What was learned, as tables. Two of them are the proposal, which `load` reads back."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.learning.lessons import Lesson, poisson_limits
from engine.uncertainty.doubts import Z_95
from hazardcast.analyses.learn.evidence import LevelEvidence, evidence_of
from hazardcast.analyses.learn.schooling import Schooling
from hazardcast.views import glossary
from hazardcast.views.report import Table, Tone
from kb.building.links import experts_corrections
from kb.sheets.declaration import Sheet
from kb.sheets.learned import LEARNED_CORRECTIONS, LEARNED_LIVES
from kb.wording import listing

Cells = dict[str, Any]
TONES: dict[str, Tone] = {"agrees": "green", "higher": "red", "lower": "orange"}
TIMES = ("prior", "correction", "lower", "upper", "data", "data_lower", "data_upper")
_CORRECTIONS = [
    "event",
    "factor",
    "level",
    *TIMES,
    "se_log",
    "failures",
    "exposure",
    "pooled",
    "verdict",
]
_TRIAL = ["expected", "seen", "lower", "upper", "expected_by_age"]


@dataclass(frozen=True)
class LearnTables:
    schooling: Schooling

    @cached_property
    def evidence(self) -> list[LevelEvidence]:
        return list(evidence_of(self.schooling))

    def event(self, index: int) -> str:
        return self.schooling.model.events[index].id

    def place(self, each: LevelEvidence) -> tuple[str, str]:
        factor = self.schooling.model.factors[each.link.factor]
        return factor.id, factor.levels[each.level].name

    @cached_property
    def corrections(self) -> Table:
        rows = [
            (
                self.event(event),
                *self.place(each),
                each.prior.value,
                *(x for b in (each.learned, each.alone) for x in (b.value, b.lower, b.upper)),
                each.learned.error,
                each.failures,
                each.exposure,
                each.pooled,
                each.verdict,
            )
            for each in self.evidence
            for event in each.lesson.pool.events_of(each.link)
        ]
        labels = {
            "prior": "Experts'",
            "correction": "Learned",
            "lower": "Learned: lower",
            "upper": "Learned: upper",
            "data": "Data alone",
            "data_lower": "Data: lower",
            "data_upper": "Data: upper",
            "se_log": "Standard error of its log",
            "exposure": "Exposure ({unit})",
        }
        return Table(
            "evidence",
            "What the failures say of each correction",
            "Like units pool their failures and exposure, so their rows repeat. A blank means that "
            "nothing can be said. The verdict sets the data alone against the experts' value.",
            pd.DataFrame(rows, columns=_CORRECTIONS),
            tones=TONES,
            labels=labels,
            formats=dict.fromkeys((*TIMES, "se_log"), glossary.TIMES)
            | {"exposure": glossary.WHOLE, "failures": "0.#"},
        )

    def _learned_lives(self) -> Iterator[tuple[Lesson, int]]:
        for lesson in self.schooling.lessons:
            yield from ((lesson, event) for event in lesson.learned.lives)

    def failures(self, lesson: Lesson, event: int) -> float:
        key, spells = lesson.pool.lives[event].key, lesson.pool.spells
        sharing = [
            e for e, prior in lesson.pool.lives.items() if e == event or (key and prior.key == key)
        ]
        return float(spells.failures[np.isin(spells.event, sharing)].sum())

    @cached_property
    def lives(self) -> Table:
        rows = []
        for lesson, event in self._learned_lives():
            life, error = lesson.learned.lives[event].life, lesson.learned.lives[event].error
            rows.append(
                {
                    "event": self.event(event),
                    "model": life.law,
                    **({} if math.isnan(error) else life.parameters),
                    "learned": error > 0,
                    "error_factor": math.exp(Z_95 * error) if error else math.nan,
                    "failures": self.failures(lesson, event),
                }
            )
        columns = [
            "event",
            "model",
            "rate",
            "scale",
            "shape",
            "learned",
            "error_factor",
            "failures",
        ]
        help = "At the norm. A typed life is learned only if it has an error factor."
        formats = {"rate": glossary.PROBABILITY, "error_factor": glossary.TIMES, "failures": "0.#"}
        return Table(
            "reference_lives",
            "Reference lives",
            help,
            pd.DataFrame(rows, columns=columns),
            formats=formats,
        )

    @cached_property
    def methods(self) -> Table:
        rows = [
            (self.event(event), method, loglik)
            for lesson in self.schooling.lessons
            if lesson.pool.spells.failures.any()
            for event in lesson.pool.lives
            for method, loglik in lesson.logliks.items()
        ]
        help = (
            "The log likelihood of each pool's spells, fitted with no prior. The higher is better."
        )
        frame = pd.DataFrame(rows, columns=["event", "method", "loglik"])
        return Table("methods", "Which method the data prefer", help, frame)

    def _counts(
        self, key: str, title: str, rows: list[Cells], first: list[str], last: list[str]
    ) -> Table:
        frame = pd.DataFrame(rows, columns=[*first, *_TRIAL, *last])
        if rows:
            confidence = self.schooling.model.settings.confidence
            frame["lower"], frame["upper"] = poisson_limits(
                frame["expected"].to_numpy(), confidence
            )
        help = "Learned up to the cut, and tested on the rest. Seen should lie from lower to upper."
        formats = dict.fromkeys(("expected", "expected_by_age", *last), glossary.TIMES)
        formats |= dict.fromkeys(("seen", "lower", "upper"), "0.#")
        labels = {"expected": "Expected", "lower": "Lower", "upper": "Upper"}
        return Table(key, title, help, frame, labels=labels, formats=formats)

    @cached_property
    def backtest(self) -> Table:
        rows = []
        for trial in filter(None, (lesson.trial for lesson in self.schooling.lessons)):
            for event, (score, by_age) in trial.scores.items():
                own = trial.pool.spells.event == event
                rows.append(
                    {
                        "event": self.event(event),
                        "expected": trial.expected[own].sum(),
                        "seen": trial.pool.spells.failures[own].sum(),
                        "expected_by_age": trial.by_age[own].sum(),
                        "log_score": score,
                        "log_score_by_age": by_age,
                    }
                )
        return self._counts(
            "backtest", "Back-test, by event", rows, ["event"], ["log_score", "log_score_by_age"]
        )

    @cached_property
    def backtest_levels(self) -> Table:
        rows = []
        for trial in filter(None, (lesson.trial for lesson in self.schooling.lessons)):
            spells = trial.pool.spells
            for event, links in trial.pool.links_of.items():
                for factor_at in (link.factor for link in links):
                    factor = self.schooling.model.factors[factor_at]
                    for at, level in enumerate(factor.levels):
                        own = (spells.event == event) & (spells.levels[factor_at] == at)
                        counts = {
                            "expected": trial.expected,
                            "seen": spells.failures,
                            "expected_by_age": trial.by_age,
                        }
                        place = {
                            "event": self.event(event),
                            "factor": factor.id,
                            "level": level.name,
                        }
                        rows += (
                            [place | {k: v[own].sum() for k, v in counts.items()}]
                            if own.any()
                            else []
                        )
        return self._counts(
            "backtest_levels", "Back-test, by level", rows, ["event", "factor", "level"], []
        )

    @cached_property
    def experts(self) -> Table:
        rows, priors = [], self.schooling.priors
        panels = {own.link: own.panel for links in priors.values() for own in links.values()}
        for lesson in self.schooling.lessons:
            judged = lesson.pool.spells if lesson.later is None else lesson.later
            for link in lesson.pool.links:
                own = np.isin(judged.event, lesson.pool.events_of(link))
                failures = judged.failures[own].sum()
                if (
                    (panel := panels.get(link))
                    and failures
                    and judged.levels[link.factor, own].any()
                ):
                    rows += [
                        (expert, link.subject, panel.factor, lesson.score(link, values), failures)
                        for expert, (values, _) in experts_corrections(panel).items()
                    ]
        frame = pd.DataFrame(rows, columns=["expert", "event", "factor", "log_score", "failures"])
        help = (
            "The log of how much likelier each expert's own corrections made what happened than no "
            "corrections would. A gap below 2 between experts means little."
        )
        formats = {"log_score": glossary.TIMES, "failures": "0.#"}
        return Table(
            "expert_scores", "How each expert's answer fared", help, frame, formats=formats
        )

    def _learned_from(self, lesson: Lesson) -> str:
        schooling, events = self.schooling, lesson.pool.lives
        sources = [
            f"data set {name}" for event in events for name in schooling.sources.get(event, ())
        ]
        if len(times := lesson.pool.spells.time[~np.isnan(lesson.pool.spells.time)]):
            sources.append(f"the record to {times.max():.10g} {schooling.model.settings.time_unit}")
        prior = "no prior" if schooling.data_only else "the prior"
        return f"{listing(sources)}, with {prior}, on {date.today()}"

    @staticmethod
    def _proposal(sheet: Sheet, rows: list[tuple[object, ...]]) -> Table:
        columns = [column.key for column in sheet.own_columns]
        help = f"{sheet.purpose} Delete any that you reject, and `load` this workbook."
        return Table(
            sheet.table,
            "Proposal",
            help,
            pd.DataFrame(rows, columns=columns),
            labels={column.key: column.name.capitalize() for column in sheet.own_columns}
            | {"scale": "Scale ({unit})"},
            formats=dict.fromkeys(
                ("correction", "error_factor", "shape", "life_correlation"), glossary.TIMES
            )
            | {"failures": "0.#"},
        )

    @cached_property
    def learned_corrections(self) -> Table:
        """A link is proposed only whole, and only if some spell was off the norm."""
        rows: list[tuple[object, ...]] = []
        for link in dict.fromkeys(each.link for each in self.evidence):
            own = [each for each in self.evidence if each.link is link]
            if any(math.isnan(e.learned.value) for e in own) or not any(e.exposure for e in own):
                continue
            lesson = own[0].lesson
            rows += [
                (
                    self.event(event),
                    *self.place(each),
                    max(each.learned.value, 1.0),
                    lesson.method,
                    lesson.learned.correlations[event, link][each.level],
                    math.exp(Z_95 * each.learned.error),
                    link.subject,
                    each.failures,
                    self._learned_from(lesson),
                )
                for event in lesson.pool.events_of(link)
                for each in own
            ]
        return self._proposal(LEARNED_CORRECTIONS, rows)

    @cached_property
    def learned_lives(self) -> Table:
        rows: list[tuple[object, ...]] = []
        for lesson, event in self._learned_lives():
            learned, prior = lesson.learned.lives[event], lesson.pool.lives[event]
            if learned.error > 0:
                life = learned.life
                rows.append(
                    (
                        self.event(event),
                        *(life.law, life.scale, life.shape),
                        math.exp(Z_95 * learned.error),
                        prior.key,
                        self.failures(lesson, event),
                        self._learned_from(lesson),
                    )
                )
        return self._proposal(LEARNED_LIVES, rows)
