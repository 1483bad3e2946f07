"""`possibility`: load against susceptibility, for plant with no statistics."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from engine.arrays import Array, Indices
from engine.conformity import conformity
from engine.danger import safety
from engine.possibility import measures as measure
from engine.possibility.margins import margin
from hazardcast.analyses.forecast.words import MOST_ACCIDENTS
from hazardcast.result import Result
from hazardcast.study import Study, open_study
from hazardcast.study.cautions import warn_about
from hazardcast.study.context import situation_columns, study_context
from hazardcast.study.options import Options
from hazardcast.study.words import state_of_plant
from hazardcast.views.phrases import amount, called, scientific
from hazardcast.views.report import Bars, Line, Report, Table, tones_of
from hazardcast.views.text import json_rows
from kb.findings import NOWHERE, Place, refuse
from kb.opening import ModelSource
from kb.reading.files import Source
from kb.wording import listing

ALL = "(all)"
COLUMNS = (
    "situation accident possibility level probability unprotected separate decided_by risk solution"
)
NOT_NOTE = "A NOT, such as a barrier that holds, counts as fully possible, so only failures count."


def possibility(
    model: ModelSource, situations: Source | None = None, **options: Unpack[Options]
) -> Result:
    """Each accident's possibility beside its probability, and each situation's summation index."""
    study = open_study(model, situations, **options)
    if not (study.model.events or study.model.factors):
        refuse(Place(study.opened.name), "it has no events or factors. Fill in `template loads`.")
    return Result(PossibilityReport(study))


class PossibilityReport(Report):
    def __init__(self, study: Study) -> None:
        self.study, model, situations = study, study.model, study.log.situations
        self.probabilities = model.probabilities(situations, study.method)
        self.joint, self.separate = (
            measure.of_events(model, situations, study.method, joint=j) for j in (True, False)
        )
        if model.accidents:
            warn_about(
                study,
            )
        self.terms = {
            factor: measure.excess(factor, situations.readings[index])
            for index, factor in enumerate(model.factors)
            if factor.limit
        }
        # With no reading, the norm is taken to be within the limit, and any other level is unknown.
        for factor, terms in self.terms.items():
            index = model.factors.index(factor)
            terms[np.isnan(terms) & (situations.levels[index] == 0) & ~study.log.missing[index]] = 0
        if vague := [factor.id for factor, terms in self.terms.items() if np.isnan(terms).any()]:
            message = f"The summation index is left blank where {listing(vague)} has no reading."
            study.findings.warn(
                NOWHERE, f"{message} Enter one, or give the level a typical reading."
            )
        self.context = study_context("Possibility of accidents", study)

    def _deciders(self, events: Indices) -> Any:
        """Each situation's deciding event, with its weakest condition if it is a load event."""
        model, names = self.study.model, np.full(len(events), "", object)
        for index in np.unique(events[events >= 0]).tolist():
            event, where = model.events[index], events == index
            names[where] = event.id
            if event.conditions:
                weakest = measure.of_conditions(model, index, self.study.log.situations).argmin(
                    axis=0
                )
                own = np.array([f"{event.id}: {c.parameter}" for c in event.conditions], object)
                names[where] = own[weakest[where]]
        return names

    def _accidents(self) -> Iterator[pd.DataFrame]:
        study, model = self.study, self.study.model
        forecaster, scale = study.forecaster, model.settings.danger
        probabilities = forecaster.from_diagrams(self.probabilities)
        for index, accident in enumerate(model.accidents):
            solution, rows = forecaster.accidents[index].solution, forecaster.accidents[index].rows
            bare, deciding = measure.of_accident(solution.diagram, self.joint[rows])
            separate, _ = measure.of_accident(solution.diagram, self.separate[rows])
            guarded = np.minimum(bare, accident.protection)
            deciders = self._deciders(np.append(rows, -1)[deciding])
            yield pd.DataFrame(
                {
                    **situation_columns(study.log, range(len(bare))),
                    "accident": accident.id,
                    "possibility": guarded,
                    "level": np.array(scale.levels, object)[scale.level(guarded)],
                    "probability": probabilities[index],
                    "unprotected": bare,
                    "separate": np.minimum(separate, accident.protection),
                    "decided_by": np.where(guarded < bare, "protection", deciders),
                    "risk": guarded * model.damages[index] * accident.frequency,
                    "solution": solution.quality,
                }
            )

    @cached_property
    def accidents(self) -> Table:
        columns = [*COLUMNS.split(), "operating_time", "interval"]
        frame = pd.DataFrame(columns=columns)
        if self.study.model.accidents:
            frame = pd.concat(self._accidents()).sort_index(kind="stable").reset_index(drop=True)
        return Table(
            "possibilities",
            "Possibility of each accident",
            f"From 0 to 1: AND takes the least possible input, and OR the most. {NOT_NOTE}",
            frame[columns],
            tones=tones_of(self.study.model.settings.danger.levels),
            labels={"risk": "Integral risk"},
            idle=["solution"] if (frame["solution"] == "exact").all() else [],
        )

    @property
    def main(self) -> Table:
        return self.accidents if self.study.model.accidents else self.summation

    @cached_property
    def summation(self) -> Table:
        study, sums = self.study, dict[str, Array]()
        count, scale = len(study.log.labels), study.model.settings.conformity
        sums[ALL] = sum(self.terms.values(), np.zeros(count))
        for factor, terms in self.terms.items():
            if factor.category:
                sums[factor.category] = sums.get(factor.category, 0.0) + terms
        share = conformity(study.log.situations, scale).share.repeat(len(sums))
        frame = pd.DataFrame(
            {
                "situation": situation_columns(study.log, range(count), len(sums))["situation"],
                "category": list(sums) * count,
                "summation_index": np.array(list(sums.values())).T.ravel(),
                "conformity_safety": safety(share),
                "conformity_level": np.array(scale.levels, object)[scale.cut(share)],
            }
        )
        frame.loc[frame["category"] != ALL, ["conformity_safety", "conformity_level"]] = None
        help = "How far the readings are past their limits, by category and in all."
        return Table("summation", "Summation index", help, frame, tones=tones_of(scale.levels))

    @cached_property
    def detailed(self) -> list[int]:
        """The last situation, and the one with the most possible accident."""
        log, frame = self.study.log, self.accidents.frame
        peaks = (
            frame["unprotected"].to_numpy(float).reshape(len(log.labels), -1).max(axis=1, initial=0)
        )
        return [log.last] if peaks[log.last] == peaks.max() else [log.last, int(peaks.argmax())]

    def _events(self) -> Table:
        model, labels = self.study.model, self.study.log.labels
        rows = [
            (
                labels[row],
                model.events[i].id,
                model.events[i].name,
                self.joint[i, row],
                self.separate[i, row],
                self.probabilities[i, row],
            )
            for row in self.detailed
            for i in np.argsort(-self.joint[:, row], kind="stable")
        ]
        frame = pd.DataFrame(
            rows, columns=["situation", "event", "name", "possibility", "separate", "probability"]
        )
        bars = Bars(
            "event",
            "possibility",
            f"Events: {labels[self.detailed[0]]}",
            min(len(model.events), 12),
        )
        help = (
            "An event that has no loads enters with its stated possibility, or else its "
            "probability."
        )
        return Table("events", "Possibility of each event", help, frame, bars)

    def _conditions(self) -> Table:
        study, settings, rows = self.study, self.study.model.settings, []
        form, k_e = settings.possibility_form, settings.k_e
        pairs = [(event, c) for event in study.model.events for c in event.conditions]
        for row in self.detailed:
            for event, condition in pairs:
                m, alone = (
                    margin(condition, study.log.one(row).readings, joint=j) for j in (True, False)
                )
                rows.append(
                    {
                        "situation": study.log.labels[row],
                        "event": event.id,
                        "parameter": condition.parameter,
                        "kind": ", ".join(dict.fromkeys(x.kind for x in condition.loads if x.kind)),
                        "sources": ", ".join(x.source for x in condition.loads if x.source),
                        "load": m.load[0],
                        "load_spread": m.load_spread,
                        "susceptibility": m.susceptibility,
                        "susceptibility_spread": m.susceptibility_spread,
                        "margin": m.reduced[0],
                        "possibility": m.possibility(form, k_e)[0],
                        "separate": alone.possibility(form, k_e)[0],
                        "probability": m.probability(k_e)[0],
                    }
                )
        help = f"The loads after barriers, added up. The form is {form}, with k_e = {k_e:g}."
        return Table("conditions", "Loads against susceptibilities", help, pd.DataFrame(rows))

    def tables(self) -> list[Table]:
        return [self.accidents, self._conditions(), self._events(), self.summation]

    def _of(self, table: Table, rows: list[int]) -> pd.DataFrame:
        return table.frame[table.frame["situation"].isin([self.study.log.labels[r] for r in rows])]

    def summary(self) -> list[Line]:
        study, lines = self.study, []
        names = {accident.id: called(accident) for accident in study.model.accidents}
        for row in self.detailed:
            lead = "Situation" if row == study.log.last else "Worst situation in the log"
            lines.append(Line(f"{lead}: {study.log.labels[row]}", heading=True))
            own = self._of(self.accidents, [row]).sort_values(
                "possibility", ascending=False, kind="stable"
            )
            for found in own.head(MOST_ACCIDENTS).to_dict("records"):
                lines.append(
                    Line(
                        _in_words(names[found["accident"]], found),
                        self.accidents.tones[found["level"]],
                    )
                )
            lines += map(Line, state_of_plant(study, row))
            index = self._of(self.summation, [row])["summation_index"].iloc[0]
            if self.terms and not np.isnan(index):
                lines.append(
                    Line(
                        f"The summation index of readings past their limits is {amount(index, 3)}."
                    )
                )
        note = (
            "A possibility is that of the weakest step in the most possible chain of events. It "
            "gives redundancy no credit, so it lies far above the probability and takes a worse "
            "word on the same scale. Use it to compare accidents and situations."
        )
        coherent = all(accident.formula.coherent for accident in study.model.accidents)
        return [
            *lines,
            Line("The method", heading=True),
            Line(note if coherent else f"{note} {NOT_NOTE}"),
        ]

    def document(self) -> dict[str, Any]:
        model, found = self.study.model, json_rows(self.accidents.frame)
        ids = [event.id for event in model.events]
        for position, record in enumerate(found):
            values = self.joint[:, position // len(model.accidents)].tolist()
            record["events"] = dict(zip(ids, values, strict=True))
        extras = {
            table.key: json_rows(table.frame) for table in (self._conditions(), self.summation)
        }
        return {"possibilities": found, **extras}

    def preview(self) -> list[Table]:
        frame = self._of(self.main, self.detailed)
        if self.study.model.accidents:
            frame = frame[
                ["situation", "accident", "possibility", "separate", "probability", "decided_by"]
            ]
        return [replace(self.main, frame=frame)]


def _in_words(name: str, found: dict[Any, Any]) -> str:
    text = f"{name}: possibility {scientific(found['possibility'])}, {found['level']}"
    text += "" if found["solution"] == "exact" else " (not exact)"
    text += f", beside a probability of {scientific(found['probability'])}."
    if found["decided_by"] == "protection":
        text += f" Without protection it would be {scientific(found['unprotected'])}."
    elif found["decided_by"]:
        text += f" {found['decided_by']} decides it."
    if found["separate"] != found["possibility"]:
        text += f" With each load taken alone it would seem {scientific(found['separate'])}."
    return text
