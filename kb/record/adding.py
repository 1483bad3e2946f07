"""Adding to the record and withdrawing from it, within one transaction."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from sqlite_utils import Database

from engine.model import Model
from kb.findings import Findings, Place
from kb.record.outcome import Outcome, check_journal, warn_of_new_stops, warn_of_order
from kb.record.recall import read_record
from kb.record.rows import JournalRow, Meter, Offer, Provenance, Reading
from kb.store.record import RecordTables, RecordWriter, Stored, last_recording
from kb.wording import counted

Key = tuple[object, ...]


@dataclass(frozen=True)
class Withdrawal:
    ids: Sequence[int]
    source: Provenance


def add_to_record(
    database: Database,
    name: str,
    model: Model,
    offers: Sequence[Offer],
    findings: Findings,
    withdrawal: Withdrawal | None = None,
) -> Outcome:
    """Raises if the journal then contradicts itself, and the caller's transaction is undone."""
    writer, outcome = RecordWriter(database, Meter.of(model.settings).unit), Outcome()
    before = read_record(database, name, model)
    if withdrawal:
        outcome.withdrawn = _to_withdraw(
            RecordTables(database, before.number), withdrawal, findings
        )
        writer.withdraw((stored.id, withdrawal.source) for stored in outcome.withdrawn)
    _withdraw_as_copied(RecordTables(database, last_recording(database)), writer, offers, outcome)
    _add(RecordTables(database, last_recording(database)), writer, offers, outcome, findings)
    warn_of_new_stops(before, outcome, findings)
    if any(isinstance(stored.row, JournalRow) for stored in (*outcome.added, *outcome.withdrawn)):
        warn_of_order(offers, outcome, findings)
        check_journal(before, read_record(database, name, model), outcome, findings)
    findings.raise_errors()
    return outcome


def _to_withdraw(tables: RecordTables, withdrawal: Withdrawal, findings: Findings) -> list[Stored]:
    found, place = [], Place("option withdraw")
    for number in dict.fromkeys(withdrawal.ids):
        if (stored := tables.find(number)) is None:
            findings.error(
                place,
                "the record has no row {id}. `hazardcast record KB -o record.xlsx` lists them.",
                id=number,
            )
        elif stored.withdrawn:
            findings.warn(place, "row {id} was withdrawn already.", id=number)
        else:
            found.append(stored)
    findings.raise_errors()
    return found


def _earlier(tables: RecordTables, offers: Sequence[Offer]) -> dict[Key, list[Stored]]:
    earlier: dict[Key, list[Stored]] = defaultdict(list)
    readings = [offer.row for offer in offers if isinstance(offer.row, Reading)]
    for stored in (*tables.readings_among(readings), *tables.journal()):
        earlier[stored.row.key].append(stored)
    return earlier


def _withdraw_as_copied(
    tables: RecordTables, writer: RecordWriter, offers: Sequence[Offer], outcome: Outcome
) -> None:
    """A later export may say that a row of an earlier one has been withdrawn since."""
    struck = [(o, o.copy.withdrawal) for o in offers if o.copy and o.copy.withdrawal]
    earlier = _earlier(tables, [offer for offer, _ in struck]) if struck else {}
    for offer, source in struck:
        alike = [s for s in earlier.get(offer.row.key, ()) if s.row.content == offer.row.content]
        if alike and not any(s.withdrawn or s in outcome.withdrawn for s in alike):
            writer.withdraw([(alike[-1].id, source)])
            outcome.withdrawn.append(alike[-1])


def _add(
    tables: RecordTables,
    writer: RecordWriter,
    offers: Sequence[Offer],
    outcome: Outcome,
    findings: Findings,
) -> None:
    offers = sorted(offers, key=lambda offer: offer.copy.id if offer.copy else inf)
    earlier = _earlier(tables, offers)
    in_force = {key: s for key, own in earlier.items() for s in own if not s.withdrawn}
    last = {offer.row.key: offer for offer in offers}
    files, first_id = tables.checksums(), writer.next_id()
    rows: list[tuple[Stored, Provenance]] = []
    struck, outdated, revived, twins = [], [], [], []
    for offer in offers:
        row, key, copy = offer.row, offer.row.key, offer.copy
        standing, old = in_force.get(key), earlier.get(key, ())
        was_given = any(stored.row.content == row.content for stored in old)
        copy = None if old else copy  # An edited copy is a correction like any other.
        if standing and not copy and (standing.row.content == row.content or _is_gap(row)):
            outcome.repeated += 1
        elif was_given and (offer.copy or offer.source.sha256 in files or last[key] is not offer):
            outcome.repeated += 1
            if not offer.copy and last[key] is offer:
                outdated.append(offer)
        else:
            stored = Stored(first_id + len(rows), row, bool(copy and copy.withdrawal))
            rows.append((stored, copy.source if copy else offer.source))
            outcome.offers[stored.id] = offer
            if was_given:
                revived.append(offer)
            if copy and copy.withdrawal:
                struck.append((stored.id, copy.withdrawal))
                continue
            in_force[key] = stored
            if standing:
                outcome.supersedes[stored.id] = standing.id
                if standing.id >= first_id and not copy:
                    twins.append(offer)
    writer.add(rows)
    writer.withdraw(struck)
    outcome.added = [stored for stored, _ in rows]
    if outdated:
        findings.warn(outdated[0].place, _OUTDATED, rows=counted(len(outdated), "row"))
    if revived:
        findings.warn(revived[0].place, _REVIVED, rows=counted(len(revived), "row"))
    if twins:
        findings.warn(twins[0].place, _TWINS, rows=counted(len(twins), "row"))


_OUTDATED = (
    "this file was recorded before, and {rows} of it, from here on, had since been superseded or "
    "withdrawn. That stands. To bring a row back, record it from another file."
)
_REVIVED = "{rows}, from here on, had been superseded or withdrawn, and came back into force."
_TWINS = "{rows}, from here on, had a different row at the same moment. The later row stands."


def _is_gap(row: Reading | JournalRow) -> bool:
    return isinstance(row, Reading) and row.value is None
