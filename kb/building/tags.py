"""Collects the tags of events, groups and gates: their ids in other systems."""

from kb.common.findings import Findings
from kb.common.names import normalise_name
from kb.common.wording import quoted
from kb.sheets.catalogue import SHEETS
from kb.sheets.rows import Knowledge, index_of

TAGGED_SHEETS = ("Events", "Groups", "Gates")


def build_tags(knowledge: Knowledge, findings: Findings) -> dict[str, tuple[str, ...]]:
    """Return the tags of each event, group and gate that has any, by id.

    A tag that could mean two things gets only a warning, because a workbook of format 1 or 2 may
    have a column "tags" of its own. A row of an export that uses a shared tag is refused.
    """
    rows = [
        (row[SHEETS[sheet].key[0]], row)
        for sheet in TAGGED_SHEETS
        for row in knowledge[sheet]
        if row["tags"]
    ]
    if not rows:
        return {}
    names, owners = index_of(knowledge, TAGGED_SHEETS), dict[str, str]()
    for unit, row in rows:
        for tag in row["tags"]:
            owner = names.find(tag) or owners.setdefault(normalise_name(tag), unit)
            if owner != unit:
                findings.warn(
                    row.place("tags"),
                    "{tag} already refers to {owner}, so it cannot identify {unit}. If one item of "
                    "equipment has several events, put them in a group, and give the tag only to "
                    "the group.",
                    tag=quoted(tag),
                    owner=owner,
                    unit=unit,
                )
    return {unit: tuple(row["tags"]) for unit, row in rows}
