"""A plant's spells, gathered from its record and its life data, and what each pool teaches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from engine.events.methods import Method
from engine.learning.from_record import recorded_spells
from engine.learning.lessons import Lesson, Trial
from engine.learning.pool import Link
from engine.learning.spells import Spells
from engine.model import Model
from hazardcast.study.past import open_past
from kb.building.links import Links, prior_links
from kb.building.pools import build_pools, event_links, learnable, record_spells
from kb.findings import Findings, Place, refuse
from kb.opening import OpenPlant
from kb.reading.cells.numbers import HOURS_IN_A_YEAR
from kb.reading.files import Source
from kb.reading.situations.given import option
from kb.wording import counted, listing


@dataclass(frozen=True)
class Schooling:
    """`sources` gives, by the event's position, the data sets that its spells came from."""

    opened: OpenPlant
    findings: Findings
    files: Sequence[Source]
    priors: Links
    lessons: Sequence[Lesson]
    sources: dict[int, list[str]]
    method: Method
    data_only: bool
    until: float | None

    @property
    def model(self) -> Model:
        return self.opened.plant.model

    @property
    def trials(self) -> list[Trial]:
        return [lesson.trial for lesson in self.lessons if lesson.trial]

    @property
    def z(self) -> float:
        return NormalDist().inv_cdf((1 + self.model.settings.confidence) / 2)


def _from_the_record(
    opened: OpenPlant, links: dict[int, tuple[Link, ...]], until: object, findings: Findings
) -> tuple[Spells | None, float | None]:
    """With no journal, the record does not say that nothing failed."""
    if not (links and opened.record().entries):
        if until is not None:
            refuse(option("until"), "only the record has dates, and it has no journal. Record one.")
        return None, None
    asked = replace(opened, plant=replace(opened.plant, unanswered=()), warnings=())
    past = open_past(asked, None, None, None, missing="normal")
    cut = past.time_of("until", until)
    log, timeline, begin = past.study.log, past.timeline, past.first or 0.0
    if cut is not None and not begin < cut < timeline.record_ends:
        refuse(
            option("until"),
            "the record runs from operating time {begin:.10g} to {end:.10g}. Give one between.",
            begin=begin,
            end=timeline.record_ends,
        )
    opened.record().warn_of_strangers(findings)
    if timeline.record_ends <= begin:
        return None, None
    order = log.order[np.argsort(log.situations.time[log.order], kind="stable")]
    guessed = log.missing[:, order] if log.source else np.ones_like(log.missing)
    factors = {index: [link.factor for link in own] for index, own in links.items()}
    spells, lost = recorded_spells(timeline, factors, begin, guessed, [] if cut is None else [cut])
    if lost:
        findings.warn(
            Place(opened.name),
            "{failures} of {units} cannot be used. A failure needs one unit and not a group, time "
            "in service before it since the record began, and a reading of each linked factor. "
            "Look for a missing back or reading.",
            failures=counted(len(lost), "failure"),
            units=listing(list(dict.fromkeys(lost))),
        )
    settings = timeline.model.settings
    longest_gap = np.diff(np.r_[timeline.rounds.time, timeline.record_ends]).max()
    unread = longest_gap * HOURS_IN_A_YEAR / settings.year
    if log.source and any(factors.values()) and unread > settings.stale_after:
        findings.warn(
            Place(opened.name),
            "its readings are up to {hours:,.0f} hours apart, and each is taken to hold until the "
            "next. If the levels changed meanwhile, the corrections are off.",
            hours=unread,
        )
    return spells, cut


def school(
    opened: OpenPlant,
    files: Sequence[Source],
    until: object,
    method: str | None,
    *,
    data_only: bool,
) -> Schooling:
    plant, findings = opened.plant, opened.findings()
    if not learnable(plant):
        refuse(Place(opened.name), "no event has a law of life, so there is nothing to learn.")
    priors = prior_links(plant)
    links, sources, parts = event_links(plant, priors), dict[int, list[str]](), []
    for name, spells in record_spells(plant, links, findings):
        parts.append(spells)
        for event in spells.event[:1].tolist():
            sources.setdefault(event, []).append(name)
    recorded, cut = _from_the_record(opened, links, until, findings)
    if recorded is not None:
        parts.append(recorded)
    form: Method = "product" if (method or plant.model.settings.method) == "product" else "hazard"
    lessons = []
    for pool in build_pools(plant, links, parts):
        if cut is None:
            lessons.append(Lesson(pool, form, data_only))
        else:
            later = pool.spells.time > cut * (1 + 1e-12)
            earlier = replace(pool, spells=pool.spells.only(~later))
            lessons.append(Lesson(earlier, form, data_only, pool.spells.only(later)))
    return Schooling(opened, findings, files, priors, lessons, sources, form, data_only, cut)
