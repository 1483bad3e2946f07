"""Works out each event's behaviour from its row in the Events sheet, and checks the row's columns.

An event with a failure distribution has one of four behaviours:

- lasting: a failure is not repaired within the forecast interval;
- initiator: the event is a demand or a leak, which starts an accident;
- repaired: a failure is seen at once, and is repaired;
- tested: a failure stays hidden until a proof test.

Any other event has a probability on demand, unless it is marked as an initiator.
"""

from collections.abc import Iterator

from engine.numerics.distributions import FAMILIES
from kb.building.effects import Effects
from kb.building.imperfect_tests import check_tests, refuse_tests_of_untested
from kb.common.findings import Finding, Findings
from kb.sheets.rows import TEST_COLUMNS, Knowledge, Row

_REQUIRED_COLUMN = {"repaired": "repair_time", "tested": "test_interval"}


def has_distribution(row: Row) -> bool:
    """Return whether a row of the Events sheet describes an event with a failure distribution.

    A blank `model` cell gives True, because a distribution is then fitted to the row's data set.
    """
    return row["model"] is None or row["model"] in FAMILIES


def behaviour_of(row: Row) -> str:
    """Return an event's behaviour: "lasting", "initiator", "repaired", "tested" or "on demand".

    If an event with a failure distribution states no behaviour, it is "tested" if it has a test
    interval, or else "repaired" if it has a repair time, or else "lasting" (not repaired).
    """
    if not has_distribution(row):
        return "initiator" if row["behaviour"] == "initiator" else "on demand"
    if row["behaviour"]:
        return str(row["behaviour"])
    if not row.is_blank("test_interval"):
        return "tested"
    return "lasting" if row.is_blank("repair_time") else "repaired"


def check_behaviour(row: Row, interval: float, findings: Findings) -> None:
    """Check that an event's `behaviour` cell agrees with its `model`, repair and test cells.

    For example, a tested event needs a failure distribution and a test interval. `interval` is the
    forecast interval from the settings.
    """
    if not row.rejected.isdisjoint(("model", "behaviour")):
        return
    event, model, behaviour = row["event"], row["model"], row["behaviour"]
    lacks_distribution = behaviour in _REQUIRED_COLUMN and not has_distribution(row)
    if lacks_distribution or (behaviour == "initiator" and model == "load"):
        row.reject(
            "behaviour",
            findings,
            "{event}: the model {model} cannot have the behaviour {behaviour}. Clear the cell, or "
            "choose a failure distribution as the model, such as exponential.",
            event=event,
            model=model,
            behaviour=behaviour,
        )
    elif behaviour in _REQUIRED_COLUMN and row.is_blank(_REQUIRED_COLUMN[behaviour]):
        row.reject(
            _REQUIRED_COLUMN[behaviour],
            findings,
            "{event} is {behaviour}, and so needs a {column}. Fill it in.",
            event=event,
            behaviour=behaviour,
            column=_REQUIRED_COLUMN[behaviour].replace("_", " "),
        )
    else:
        if behaviour_of(row) == "tested":
            check_tests(row, interval, findings)
        elif has_distribution(row):
            refuse_tests_of_untested(row, behaviour_of(row), findings)
        findings.warnings += ignored_cell_warnings(row, ("repair_time", *TEST_COLUMNS))


def ignored_cell_warnings(row: Row, keys: tuple[str, ...]) -> Iterator[Finding]:
    """Yield a warning for each filled column in `keys` that does not apply to the event."""
    behaviour = behaviour_of(row)
    has_diagnostics = behaviour == "tested" and not row.is_blank("diagnostic_coverage")
    is_used = {
        "repair_time": behaviour == "repaired" or has_diagnostics,
        **dict.fromkeys(TEST_COLUMNS, behaviour == "tested"),
        **dict.fromkeys(("duty", "renewed_at"), has_distribution(row)),
    }
    for key in keys:
        if row[key] is not None and not is_used[key]:
            yield row.place(key).finding(
                '{event} is {kind}, so its "{column}" is ignored. Clear the cell, or change the '
                "event's model or behaviour.",
                event=row["event"],
                kind=behaviour if has_distribution(row) else row["model"],
                column=key.replace("_", " "),
            )


def check_initiator_probability(row: Row, effects: Effects, findings: Findings) -> None:
    """Report an initiating event with probability p = 1. Its rate, −ln(1 − p)/t, is infinite."""
    if row["behaviour"] != "initiator":
        return
    influences = effects.get(row["event"], {}).values() if row["model"] == "influence" else ()
    if row["probability"] == 1 or any(1 in values for values, _ in influences):
        findings.error(
            row.place("probability" if row["probability"] else "behaviour"),
            "{event} is an initiator, and a probability of 1 does not say how often it occurs. "
            "Give it the model exponential, with a rate.",
            event=row["event"],
        )


def check_learned_distributions(knowledge: Knowledge, findings: Findings) -> None:
    """Report each row of the Learned lives sheet whose event has no failure distribution."""
    without_distribution = {
        row["event"] for row in knowledge["Events"] if not (row.rejected or has_distribution(row))
    }
    for row in knowledge["Learned lives"]:
        if row["event"] in without_distribution:
            findings.error(
                row.place("event"),
                "{event} has a row in the Learned lives sheet, but its model is not a failure "
                "distribution. Remove that row.",
                event=row["event"],
            )
