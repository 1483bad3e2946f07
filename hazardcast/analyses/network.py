"""`network`: the structural and functional risk of every element and link."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from engine.arrays import Array
from engine.danger import named_scale
from engine.model import Model
from engine.network.function import amplifying_loops, functional_damage
from engine.network.structure import DEGREES, degree_of, spread, structural_damage
from hazardcast.result import Result
from hazardcast.study import Study, open_study
from hazardcast.study.cautions import warn_of_saturation
from hazardcast.study.context import study_context
from hazardcast.study.options import Options
from hazardcast.views import glossary
from hazardcast.views.dot import to_dot
from hazardcast.views.phrases import percent, scientific
from hazardcast.views.report import Bars, Line, Picture, Report, Table, tones_of
from hazardcast.views.text import json_rows
from kb.building.plant import Plant
from kb.findings import NOWHERE, Place, refuse
from kb.names import Index
from kb.opening import ModelSource
from kb.reading.files import Source
from kb.reading.situations.reader import option
from kb.wording import counted, listing, quoted

KINDS = ("structural", "functional")
GRADES = named_scale("harrington")


def network(
    model: ModelSource,
    situations: Source | None = None,
    *,
    situation: str | None = None,
    start: str | None = None,
    **options: Unpack[Options],
) -> Result:
    """The damage and risk of each element and link, and the spread of damage from one of them.

    Components that name an event take its probability in `situation`, the last by default.
    `start` is where the spread begins: by default, the element of highest structural risk.
    """

    def needed(plant: Plant) -> Plant:
        """A network that names no event need not wait for an operating time, or for answers."""
        named = any(component.event is not None for component in plant.network.components)
        if named or situations is not None or options.get("out_of_service"):
            return plant
        return replace(plant, model=Model(plant.model.settings, plant.model.factors), unanswered=())

    study = open_study(model, situations, needed, **options)
    if not study.opened.plant.network.elements:
        refuse(Place(study.opened.name), "it has no network. Fill in `template network`.")
    rows = study.log.select([] if situation is None else [str(situation)])
    if len(rows) > 1:
        refuse(option("situation"), "a network is assessed in one situation. Name it.")
    return Result(NetworkReport(study, rows[0], start))


class NetworkReport(Report):
    def __init__(self, study: Study, row: int, start: str | None) -> None:
        self.study, self.row, self.network = study, row, study.opened.plant.network
        self.threshold = study.model.settings.impulse_threshold
        self.probability = self._probabilities()
        self.damage = {
            "structural": structural_damage(self.network, self.threshold),
            "functional": self._functional(),
        }
        self.risk = {kind: damage * self.probability for kind, damage in self.damage.items()}
        self.start = self._start(start)
        warn_of_saturation(study, [row])
        self.context = study_context("Network risk", study, [row])

    def _probabilities(self) -> Array:
        study, components = self.study, self.network.components
        situation = study.log.one(self.row)
        named = {c.event for c in components if c.event is not None}
        forecast = {e: study.model.events[e].probability(situation, study.method)[0] for e in named}
        values = np.array(
            [c.probability if c.event is None else forecast[c.event] for c in components], float
        )
        if unknown := [
            c.id for c, value in zip(components, values, strict=True) if np.isnan(value)
        ]:
            message = f"No probability is given for {listing(unknown)}. Their risk is left blank,"
            study.findings.warn(NOWHERE, f"{message} and out of the totals.")
        return values

    def _functional(self) -> Array:
        network, warn = self.network, self.study.findings.warn
        loops = amplifying_loops(network)
        for loop in loops:
            warn(
                NOWHERE,
                f"The loop through {listing([network.elements[i].id for i in loop])} passes on all "
                "of its signal or more, so there are no functional results. Give the share that is "
                "recirculated as the weight of its return link.",
            )
        damage = None if loops else functional_damage(network)
        if damage is None and not loops:
            message = "No finite signal gets from an input to an output, so there are no functional"
            warn(NOWHERE, f"{message} results. Check the roles and the weights.")
        return np.full(len(network.components), np.nan) if damage is None else damage

    def _start(self, name: str | None) -> int:
        components, size = self.network.components, self.network.size
        if name is None:
            keys = self.damage["structural"][:size], np.nan_to_num(self.risk["structural"][:size])
            return int(np.lexsort([-key for key in keys])[0])
        index = Index((component.id, component.name) for component in components)
        if (found := index.find(str(name))) is None:
            refuse(
                option("start"),
                f"{quoted(name)} is not an element or a link.{index.remedy(str(name))}",
            )
        return [component.id for component in components].index(found)

    @cached_property
    def frame(self) -> pd.DataFrame:
        network = self.network
        ids, loop = [element.id for element in network.elements], np.full(network.size, np.nan)
        for number, members in enumerate(network.loops, 1):
            loop[members] = number
        inside = np.where(loop[network.tails] == loop[network.heads], loop[network.tails], np.nan)
        blanks: list[Any] = [None] * network.size
        frame = pd.DataFrame(
            {
                "kind": ["element"] * network.size + ["link"] * len(network.links),
                "id": [component.id for component in network.components],
                "name": [component.name for component in network.components],
                "from": blanks + [ids[tail] for tail in network.tails],
                "to": blanks + [ids[head] for head in network.heads],
                "resource": [component.resource for component in network.components],
                "probability": self.probability,
            }
        )
        for kind in KINDS:
            grades = np.array(GRADES.levels, object)[GRADES.cut(np.nan_to_num(self.risk[kind]))]
            frame[f"{kind}_damage"], frame[f"{kind}_risk"] = self.damage[kind], self.risk[kind]
            frame[f"{kind}_grade"] = pd.Series(grades).where(~np.isnan(self.risk[kind]))
        frame["loop"] = pd.array(np.r_[loop, inside], "Int64")
        return frame

    @cached_property
    def main(self) -> Table:
        return Table(
            "components",
            "Elements and links",
            "All of them, as listed.",
            self.frame,
            tones=tones_of(GRADES.levels),
        )

    def _part(self, kind: str) -> pd.DataFrame:
        absent = ["from", "to", "resource"] if kind == "element" else ["name"]
        return self.frame[self.frame["kind"] == kind].drop(columns=["kind", *absent])

    def _ranked(self, kind: str, measure: str) -> Table:
        frame = self._part(kind)
        by = f"{measure}_risk" if frame[f"{measure}_risk"].notna().any() else f"{measure}_damage"
        other = [c for c in frame.columns if c.startswith(KINDS) and not c.startswith(measure)]
        frame = frame[frame[f"{measure}_damage"].notna()].drop(columns=other)
        frame = frame.sort_values([by, f"{measure}_damage"], ascending=False, ignore_index=True)
        title = f"{kind.capitalize()}s by {by.replace('_', ' ')}"
        help = "Risk is damage times the probability of failure, graded on Harrington's bounds."
        bars, labels = Bars("id", by, title), {"id": kind.capitalize()}
        return Table(
            f"{kind}s_{measure}", title, help, frame, bars, tones_of(GRADES.levels), labels
        )

    @cached_property
    def totals(self) -> Table:
        rows = [
            (
                f"{kind}s",
                measure,
                risk.sum(min_count=1),
                (risk * part["probability"]).sum(min_count=1),
            )
            for kind in ("element", "link")
            for part in [self._part(kind)]
            for measure in KINDS
            for risk in [part[f"{measure}_risk"]]
        ]
        frame = pd.DataFrame(rows, columns=["components", "measure", "total", "weighted_total"])
        return Table(
            "totals",
            "The network",
            "Each element is coloured by the higher of its two risks.",
            frame,
        )

    @cached_property
    def spreading(self) -> Table:
        components, size = self.network.components, self.network.size
        rows = [
            (
                step,
                "element" if index < size else "link",
                components[index].id,
                amplitude,
                degree_of(amplitude),
            )
            for step, index, amplitude in spread(self.network, self.start, self.threshold)
        ]
        return Table(
            "spread",
            f"The spread of damage from {components[self.start].id}",
            "An impulse of 1 moves along the arrows. Each component that it enters "
            "passes on a share.",
            pd.DataFrame(rows, columns=["step", "kind", "id", "amplitude", "degree"]),
            tones=tones_of(DEGREES),
            formats={"amplitude": glossary.DECIMAL},
        )

    @property
    def _shades(self) -> tuple[Array, str]:
        """What colours a drawing: the risk or, with no probabilities, the damage."""
        known = not np.isnan(self.probability[: self.network.size]).all()
        return np.fmax(
            *(self.risk if known else self.damage).values()
        ), "risk" if known else "damage"

    def tables(self) -> list[Table]:
        from hazardcast.views.network_drawing import draw_network

        drawn = replace(self.totals, chart=Picture(draw_network(self.network, *self._shades)))
        ranked = [self._ranked(kind, measure) for kind in ("element", "link") for measure in KINDS]
        return [drawn, *ranked, self.spreading, self.main]

    def drawing(self) -> str:
        return to_dot(self.network, *self._shades)

    def summary(self) -> list[Line]:
        lines, effects = (
            [],
            {"structural": "strike {} of the elements", "functional": "cost {} of the performance"},
        )
        for measure in KINDS:
            for top in self._ranked("element", measure).frame.head(1).to_dict("records"):
                risk, grade = top[f"{measure}_risk"], top[f"{measure}_grade"]
                figure = "damage" if np.isnan(risk) else f"risk ({scientific(risk)}, {grade})"
                effect = effects[measure].format(percent(top[f"{measure}_damage"]))
                text = (
                    f"{top['name'] or top['id']} has the highest {measure} {figure}: its failure "
                    f"would {effect}."
                )
                lines.append(Line(text, tones_of(GRADES.levels).get(grade, "")))
        network, struck = self.network, self.spreading.frame.query("kind == 'element'")
        emergencies = int((struck["degree"] == DEGREES[-1]).sum())
        lines.append(
            Line(
                f"Damage to {network.components[self.start].id} reaches "
                f"{counted(len(struck), 'element')}, {emergencies:,} of them as an emergency."
            )
        )
        for number, loop in enumerate(network.loops[:5], 1):
            lines.append(
                Line(
                    f"Loop {number}, where damage comes round again: "
                    f"{listing([network.elements[i].id for i in loop])}."
                )
            )
        return lines

    def document(self) -> dict[str, Any]:
        network = self.network
        return {
            "situation": self.study.log.labels[self.row],
            "operating_time": self.study.log.situations.time[self.row],
            "interval": self.study.log.situations.interval[self.row],
            "elements": json_rows(self._part("element")),
            "links": json_rows(self._part("link")),
            "totals": json_rows(self.totals.frame),
            "loops": [[network.elements[index].id for index in loop] for loop in network.loops],
            "spread": json_rows(self.spreading.frame),
        }

    def preview(self) -> list[Table]:
        columns = ["id", *(f"{kind}_{what}" for kind in KINDS for what in ("damage", "risk"))]
        frame = self._part("element").sort_values(
            ["structural_risk", "structural_damage"], ascending=False
        )
        return [Table("elements", "Elements", "", frame[columns], labels={"id": "Element"})]
