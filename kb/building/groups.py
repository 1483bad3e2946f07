"""Checks the Groups sheet, and builds each group of events.

A group may state a beta factor in its `common cause` column. That is the share of the members'
failures that fail all the members at once. Such a group gets a common-cause event (CCF event).
"""

from collections.abc import Mapping
from typing import NamedTuple

from engine.model.plant_model import Group
from kb.building.behaviours import behaviour_of, has_distribution
from kb.common.findings import Findings
from kb.common.names import normalise_name
from kb.sheets.rows import Knowledge, Row

_ID_COLUMNS = (("event", "Events"), ("group", "Groups"), ("gate", "Gates"))


def common_cause_id(group: str) -> str:
    return f"{group} (common cause)"


def common_cause_ids(knowledge: Knowledge) -> dict[str, str]:
    """Return the id of each group member's common-cause event, by the member's id."""
    groups = (row for row in knowledge["Groups"] if row["common_cause"])
    return {event: common_cause_id(row["group"]) for row in groups for event in row["events"]}


def _kind(event: Row) -> str:
    """Return the kind of the event in an Events row as text, such as "tested" or "fixed".

    All the members of a common-cause group must be of one kind.
    """
    behaviour = behaviour_of(event)
    if has_distribution(event):
        return behaviour
    return f"{event['model']}, an initiator" if behaviour == "initiator" else str(event["model"])


def warn_of_separate_draws(knowledge: Knowledge, findings: Findings) -> None:
    """Warn if the members of a common-cause group have error factors that are sampled separately.

    The common-cause probability is beta times the largest probability among the members. The
    largest of several independent Monte Carlo draws is too high on average.
    """
    uncertain = {row["event"]: row for row in knowledge["Events"] if row.get("error_factor", 1) > 1}
    for group in (row for row in knowledge["Groups"] if row["common_cause"]):
        members = [uncertain[name] for name in group.get("events", ()) if name in uncertain]
        if len({normalise_name(row["family"] or row["event"]) for row in members}) > 1:
            findings.warn(
                members[0].place("family"),
                "the events of {group} have a common cause, but their uncertainties (error "
                "factors) are sampled independently. This shifts the uncertainty interval "
                'upwards. Give the events the same name in the column "family".',
                group=group["group"],
            )


def check_common_causes(knowledge: Knowledge, findings: Findings) -> None:
    """Check that each common-cause group has at least two events, all of the same kind.

    An event may belong to only one such group. The id of the group's common-cause event must not be
    in use already.
    """
    events = {row["event"]: row for row in knowledge["Events"] if not row.rejected}
    used_ids = {
        normalise_name(row.get(key, "")) for key, sheet in _ID_COLUMNS for row in knowledge[sheet]
    }
    group_of: dict[str, str] = {}
    for row in knowledge["Groups"]:
        if row["common_cause_detected"] and not (row["common_cause"] or row.rejected):
            findings.error(
                row.place("common_cause_detected"),
                'this group has a "common cause detected", and so needs a "common cause" above 0. '
                "Fill that in, or clear this cell.",
            )
        if row.rejected or not row["common_cause"]:
            continue
        place, group = row.place("common_cause"), row["group"]
        members = [events[name] for name in dict.fromkeys(row["events"]) if name in events]
        if len(set(row["events"])) < 2:
            findings.error(
                place,
                "a common cause needs two events or more. Add an event to the group, or clear "
                "this cell.",
            )
        if normalise_name(common_cause_id(group)) in used_ids:
            findings.error(
                place,
                "this group's common-cause event gets the id {name}, but an event, group or gate "
                "has that id already. Rename that event, group or gate.",
                name=common_cause_id(group),
            )
        if different := next((row for row in members if _kind(row) != _kind(members[0])), None):
            findings.error(
                place,
                "a common cause needs events of the same kind, but {first} is {first_kind} and "
                "{other} is {other_kind}. Put each kind of event in a group of its own.",
                first=members[0]["event"],
                first_kind=_kind(members[0]),
                other=different["event"],
                other_kind=_kind(different),
            )
        _warn_of_coverages(row, [m for m in members if behaviour_of(m) == "tested"], findings)
        for member in members:
            if group_of.setdefault(member["event"], group) != group:
                findings.error(
                    place,
                    "{event} is already in the common-cause group {other}, and an event can be in "
                    "only one. Clear the common cause of one group, or join the groups.",
                    event=member["event"],
                    other=group_of[member["event"]],
                )


def _warn_of_coverages(group: Row, tested: list[Row], findings: Findings) -> None:
    """Warn if the coverages of a group's `tested` members differ, or leave a beta factor unused."""
    for key, default in (("test_coverage", 1.0), ("partial_test_coverage", 0.0)):
        if len(coverages := {row.get(key, default) for row in tested}) > 1:
            findings.warn(
                group.place("common_cause"),
                'the events of {group} differ in their "{column}". Their common-cause event gets '
                "the lowest, {lowest:g}, so its risk may be too high. Check the Events sheet.",
                group=group["group"],
                column=key.replace("_", " "),
                lowest=min(coverages),
            )
    if group["common_cause_detected"] and not any(row["diagnostic_coverage"] for row in tested):
        findings.warn(
            group.place("common_cause_detected"),
            'no event of {group} is tested and has a "diagnostic coverage", so this cell is '
            'ignored, and "common cause" applies to all their failures. Clear this cell.',
            group=group["group"],
        )


class BetaFactors(NamedTuple):
    """The shares of an event's undetected and detected failures that have a common cause."""

    undetected: float = 0.0
    detected: float = 0.0

    @classmethod
    def of_group(cls, row: Row) -> "BetaFactors":
        return cls(row["common_cause"], row.get("common_cause_detected", row["common_cause"]))


def beta_factors(knowledge: Knowledge) -> dict[str, BetaFactors]:
    """Return the beta factors of each event that is in a common-cause group, by the event's id."""
    groups = (row for row in knowledge["Groups"] if row["common_cause"])
    return {event: BetaFactors.of_group(row) for row in groups for event in row["events"]}


def build_group(row: Row, position: Mapping[str, int]) -> Group:
    return Group(
        row["group"],
        tuple(dict.fromkeys(position[event] for event in row["events"])),
        row.get("name", ""),
        row["fails_when"] == "all",
        row.get("cost", 1.0),
        position[common_cause_id(row["group"])] if row["common_cause"] else None,
    )
