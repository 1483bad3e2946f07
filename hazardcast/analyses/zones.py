"""`zones`: which site can harm which."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.possibility.zones import (
    CLASSES,
    Chain,
    class_of,
    distances,
    knock_on,
    pair_possibilities,
)
from hazardcast.result import Result
from hazardcast.study.context import model_context
from hazardcast.views import glossary
from hazardcast.views.phrases import amount, called
from hazardcast.views.report import Line, Picture, Report, Table, Tone
from hazardcast.views.text import json_rows
from kb.findings import NOWHERE, Findings, Place, refuse
from kb.opening import ModelSource, OpenPlant, listed, open_plant
from kb.reading.files import Source
from kb.wording import counted

ALL_PAIRS_UP_TO = 20_000
LONGEST_CHAIN = 12
TONES: dict[str, Tone] = dict(zip(CLASSES, ("green", "orange", "red"), strict=True))


def zones(model: ModelSource, *, revision: int | None = None) -> Result:
    """Each source and receiver pair with its class, and the knock-on chains from site to site."""
    opened = open_plant(model, revision)
    findings = opened.findings()
    if not opened.plant.sites:
        refuse(Place(opened.name), "it has no sites. Fill in the Sites sheet of `template loads`.")
    return Result(ZonesReport(opened, findings, listed(model)))


class ZonesReport(Report):
    def __init__(self, opened: OpenPlant, findings: Findings, inputs: list[Source]) -> None:
        self.sites = sites = opened.plant.sites
        self.pairs = pair_possibilities(sites)
        self.chains = knock_on(sites, self.pairs)
        sources = np.array([site.impact_radius is not None for site in sites])
        self.listed = sources[:, None] & ~np.eye(len(sites), dtype=bool)
        self.pair_count = int(self.listed.sum())
        if self.pair_count > ALL_PAIRS_UP_TO:
            self.listed = self.pairs > 0
            left = self.pair_count - int(self.listed.sum())
            findings.warn(NOWHERE, f"The {left:,} pairs of class none are too many to list.")
        if not sources.any():
            findings.warn(NOWHERE, "No site has an impact radius, so none is a source.")
        self.context = model_context("Risk zones", opened, findings, inputs)

    @cached_property
    def main(self) -> Table:
        source, receiver = np.nonzero(self.listed)
        order = np.argsort(-self.pairs[source, receiver], kind="stable")
        source, receiver = source[order], receiver[order]
        ids, values = (
            np.array([site.id for site in self.sites], object),
            self.pairs[source, receiver],
        )
        frame = pd.DataFrame(
            {
                "source": ids[source],
                "receiver": ids[receiver],
                "distance": distances(self.sites)[source, receiver],
                "possibility": values,
                "class": np.array(CLASSES, object)[class_of(values)],
            }
        )
        help = (
            "How possible it is that an accident at the source harms the receiver, if one occurs."
        )
        formats = {"possibility": glossary.DECIMAL}
        return Table("pairs", "Sources and receivers", help, frame, tones=TONES, formats=formats)

    def _route(self, chain: Chain | None) -> str:
        ids = [self.sites[site].id for site in chain.sites[-LONGEST_CHAIN:]] if chain else []
        if chain and len(chain.sites) > LONGEST_CHAIN:
            ids[:2] = [self.sites[chain.sites[0]].id, "..."]
        return " -> ".join(ids)

    @cached_property
    def by_site(self) -> Table:
        rows = []
        for site, chain in zip(self.sites, self.chains, strict=True):
            reached = chain.possibility if chain else 0.0
            total = max(reached, site.possibility or 0.0)
            rows.append((site.id, site.name, total, site.possibility, reached, self._route(chain)))
        columns = ["id", "name", "possibility", "own", "from_others", "chain"]
        frame = pd.DataFrame(rows, columns=columns).astype({"own": float})
        frame = frame.sort_values("possibility", ascending=False, kind="stable", ignore_index=True)
        help = (
            "A chain is as possible as its weakest step, and each site takes its strongest chain."
        )
        return Table("sites", "Sites and knock-on chains", help, frame, labels={"id": "Site"})

    def tables(self) -> list[Table]:
        from hazardcast.views.site_plan import draw_site_plan

        return [
            replace(self.by_site, chart=Picture(draw_site_plan(self.sites, self.pairs))),
            self.main,
        ]

    def summary(self) -> list[Line]:
        _, low, high = np.bincount(class_of(self.pairs).ravel(), minlength=3).tolist()
        text = (
            f"Of {counted(self.pair_count, 'pair')} of source and receiver, {high:,} overlap with "
            f"a possibility above 0.5, and {low:,} with a lower one."
        )
        exposed = sorted(filter(None, self.chains), key=lambda chain: -chain.possibility)[:5]
        lines = [Line(text, "red" if high else "orange" if low else "green")]
        lines += [Line("The sites most exposed to others", heading=True)] if exposed else []
        return lines + [
            Line(
                f"{called(self.sites[c.sites[-1]])}: {amount(c.possibility, 2)}, by "
                f"{self._route(c)}."
            )
            for c in exposed
        ]

    def document(self) -> dict[str, Any]:
        return {"pairs": json_rows(self.main.frame), "sites": json_rows(self.by_site.frame)}
