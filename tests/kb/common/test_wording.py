"""Numbers and units in sentences."""

import pytest

import hazardcast
from kb.common.wording import with_unit
from tests.support.helpers import refusal


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (1, "hours", "1 hour"),
        (1.0000001, "cycles", "1 cycle"),
        (1.5, "days", "1.5 days"),
        (0, "hours", "0 hours"),
        (8760, "hours", "8,760 hours"),
        (1, "ms", "1 ms"),
    ],
)
def test_a_unit_is_singular_only_after_1(value, unit, text):
    assert with_unit(value, unit) == text


@pytest.mark.parametrize(("command", "options"), [("forecast", {}), ("plan", {"target": 1e-8})])
def test_no_report_says_1_hours(example, command, options):
    summary = getattr(hazardcast, command)("example.db", interval=1, **options).summary
    assert "1 hour" in summary
    assert " 1 hours" not in summary


def test_an_ambiguous_date_in_an_option_speaks_of_no_column(example):
    message = refusal(hazardcast.forecast, "example.db", at="01/02/2026")
    assert "whether the day or the month comes first" in message
    assert "column" not in message
