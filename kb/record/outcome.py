"""What a recording did, and the checks on the journal that it leaves."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.record.journal import Entry, Journal
from kb.calendar import Calendar
from kb.findings import Findings, Place
from kb.record.checks import impossible, long_stops, unplaced, warn_of_stop
from kb.record.recall import Record
from kb.record.rows import ENDS_TOO_SOON, METER, JournalRow, Meter, Offer, Reading
from kb.store.record import Stored


@dataclass
class Outcome:
    """`supersedes` gives, by an added row's id, that of the row that it replaces."""

    added: list[Stored] = field(default_factory=list)
    offers: dict[int, Offer] = field(default_factory=dict)
    supersedes: dict[int, int] = field(default_factory=dict)
    withdrawn: list[Stored] = field(default_factory=list)
    repeated: int = 0


def check_journal(before: Record, after: Record, outcome: Outcome, findings: Findings) -> None:
    """Only what this recording brings about is a fault: an older one must not block the rest."""

    def place(entry: Entry) -> Place:
        offer = outcome.offers.get(entry.id)
        return offer.place if offer else after.place_of(entry)

    old = {entry.id for entry in before.journal().contradictions()}
    journal = after.journal()
    for entry in journal.contradictions():
        template = _NOT_OUT if entry.id in outcome.offers else _NEVER_OUT
        if entry.id not in old:
            findings.error(place(entry), template, unit=entry.unit)
    new = [entry for entry in journal.entries if entry.id in outcome.offers]
    for entry in new:
        if entry.until and entry.until.time < entry.moment.time:
            findings.error(outcome.offers[entry.id].until_place or place(entry), ENDS_TOO_SOON)
    stated = [entry for entry in new if after.entries[entry.id].operating_time is not None]
    for entry in impossible(Journal(after.model, stated), after.calendar):
        findings.error(
            place(entry), "the plant cannot have had this operating time on that date. Check both."
        )
    for entry in [entry for entry in new if entry.moment.time < 0][:1]:
        findings.warn(place(entry), "this is before the plant started. Check the year.")
    if unplaced(after, after.calendar):
        findings.warn(
            Place(after.name),
            "nothing tells the operating time on the journal's dates yet. Give the setting "
            "started, or readings that have both.",
        )


_NOT_OUT = (
    "{unit} is back, but was not out then. Record its outage, or check the date. If an until ended "
    "the outage sooner, record that entry again with the later until. If a round of readings has "
    "it under out of service, record a round that does not."
)
_NEVER_OUT = "{unit} would be back without having been out. Withdraw this entry too."


def warn_of_new_stops(before: Record, outcome: Outcome, findings: Findings) -> None:
    settings, known = before.model.settings, before.calendar
    added = {
        own.row.instant: own
        for own in outcome.added
        if isinstance(own.row, Reading) and own.row.factor == METER and not own.withdrawn
    }
    if not (added and known.is_known):
        return
    pairs = np.array([(at, own.row.content[0]) for at, own in added.items()], float)
    kept = ~np.isin(known.instants, pairs[:, 0])
    calendar = Calendar.of(
        settings,
        np.r_[known.instants[kept], pairs[:, 0]],
        np.r_[known.times[kept], pairs[:, 1] / Meter.of(settings).scale],
    )
    for step in long_stops(calendar):
        if own := added.get(calendar.instants[step + 1]):
            warn_of_stop(calendar, step, settings.time_zone, outcome.offers[own.id].place, findings)


def warn_of_order(offers: Sequence[Offer], outcome: Outcome, findings: Findings) -> None:
    """A new entry counts after those of its moment that are recorded already."""
    added, waiting = {id(offer) for offer in outcome.offers.values()}, {}
    replacing = {id(outcome.offers[number]) for number in outcome.supersedes}
    for offer in (offer for offer in offers if isinstance(offer.row, JournalRow)):
        if id(offer) in added and id(offer) not in replacing:
            waiting[offer.row.key[:-1]] = offer
        elif first := waiting.pop(offer.row.key[:-1], None):
            findings.warn(
                first.place,
                "this counts after the later row of the same moment, which was recorded before it. "
                "Withdraw both, and give each its time of day.",
            )
