"""Checks the columns of the Events sheet that describe an event's diagnostics and tests."""

from kb.common import limits
from kb.common.findings import Findings
from kb.sheets.rows import IMPERFECT_TEST_COLUMNS, Row

_PARTNERS = (
    ("diagnostic_coverage", "repair_time"),
    ("partial_test_coverage", "partial_test_interval"),
    ("partial_test_interval", "partial_test_coverage"),
)
"""Pairs of columns. A value above 0 in the first column needs a value in the second."""


def check_tests(row: Row, interval: float, findings: Findings) -> None:
    """Check that the test columns of a tested event fit each other and the forecast `interval`."""
    for key, partner in _PARTNERS:
        if row[key] and row.is_blank(partner):
            findings.error(
                row.place(key),
                '{event} has a "{column}", and so needs a "{partner}". Fill that in, or clear '
                "this cell.",
                event=row["event"],
                column=key.replace("_", " "),
                partner=partner.replace("_", " "),
            )
    if row.get("partial_test_coverage", 0.0) > row.get("test_coverage", 1.0):
        row.reject(
            "partial_test_coverage",
            findings,
            "{event}: a partial test cannot find more failures than a proof test. Give at most "
            'the "test coverage", which is {most:g}.',
            event=row["event"],
            most=row["test_coverage"],
        )
    for key in ("partial_test_interval", "test_duration"):
        if row[key] and row["test_interval"] and row[key] >= row["test_interval"]:
            row.reject(
                key,
                findings,
                '{event}: the "{column}" is {value:g}, but it must be shorter than the "test '
                'interval" of {period:g}. Check both cells, and their time units.',
                event=row["event"],
                column=key.replace("_", " "),
                value=row[key],
                period=row["test_interval"],
            )
    shortest = "partial_test_interval" if row["partial_test_interval"] else "test_interval"
    if row.get(shortest, interval) * limits.MAX_TESTS_PER_INTERVAL < interval:
        row.reject(
            shortest,
            findings,
            "{event} would be tested over {most:,} times in the forecast interval. Check the time "
            "unit of its {column}, or make it a repaired event.",
            event=row["event"],
            most=limits.MAX_TESTS_PER_INTERVAL,
            column=shortest.replace("_", " "),
        )
    if row.get("duty", 1.0) < 1:
        findings.warn(
            row.place("duty"),
            "{event} is tested and has a duty of {duty:g} (the share of time that it runs), which "
            "lowers its risk in the same proportion. A standby unit can also fail while it waits. "
            "Clear the duty, unless the unit fails only while it runs.",
            event=row["event"],
            duty=row["duty"],
        )


def refuse_tests_of_untested(row: Row, behaviour: str, findings: Findings) -> None:
    """Report the first coverage or test time that an event has, although it is not tested.

    Such a cell says that failures can stay hidden. To ignore it would leave those failures out.
    """
    if key := next((key for key in IMPERFECT_TEST_COLUMNS if row[key]), None):
        row.reject(
            key,
            findings,
            '{event} has a "{column}", which is only for a tested event, but its behaviour is '
            '"{behaviour}". Its hidden failures would be left out. Give it a "test interval" and '
            'the behaviour "tested", or clear this cell.',
            event=row["event"],
            column=key.replace("_", " "),
            behaviour=behaviour,
        )
