"""A yes-or-no column, such as `censored`, is read as the status of life records."""

import json

import pytest

import hazardcast
from tests.support.helpers import frame, refusal

TIMES, SURVIVES = (400, 900, 1300, 1800, 700, 2100), (False, False, False, True, False, True)


def exponential_fit(rows):
    return json.loads(hazardcast.fit(frame(rows), laws="exponential").to_json())


@pytest.mark.parametrize(
    ("header", "failure", "survivor", "opposite"),
    [
        ("censored", 0, 1, "failed"),
        ("Is_Censored", False, True, "failed"),
        ("right censored", "0", "1", "failed"),
        ("Suspended?", "N", "Y", "failed"),
        ("failed", "yes", "no", "censored"),
        ("Failed", "y", "n", "censored"),
        ("event_observed", 1, 0, "censored"),
    ],
)
def test_a_flag_gives_the_status(header, failure, survivor, opposite):
    def rows(name, *words):
        records = zip(TIMES, SURVIVES, strict=True)
        return [["asset", "time", name], *(["A", time, words[lives]] for time, lives in records)]

    document = exponential_fit(rows(header, failure, survivor))
    assert document["fits"] == exponential_fit(rows("status", "failed", "censored"))["fits"]
    (warning,) = (text for text in document["warnings"] if "cell C1" in text)
    assert "4 failures and 2 survivors" in warning and f'column to "{opposite}"' in warning


def test_rows_with_counts_are_not_called_units():
    rows = [["time", "censored", "count"], [5, 0, 2], [7, 0, 1], [9, 1, 30]]
    assert "2 rows of failures and 1 row of survivors" in str(exponential_fit(rows)["warnings"])


def test_a_status_column_has_priority():
    rows = [["time", "status", "censored"], [5, "F", 1], [7, "F", 1], [9, "S", 0]]
    assert exponential_fit(rows)["fits"] == exponential_fit([row[:2] for row in rows])["fits"]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([["time", "censored"], [5, 0], [7, 1], [9, -1]], 'Name it "status"'),
        ([["time", "censored (1 = failed)"], [5, 0], [7, 1], [9, 1]], 'Name it "status"'),
        ([["time", "failed", "suspended", "count"], [5, 1, 0, 1], [7, 1, 1, 1]], '"status"'),
        ([["time", "censored"], [5, 0], [7, 1], [9, None]], "cell B4: status is blank"),
    ],
)
def test_a_doubtful_flag_is_asked_about(rows, expected):
    assert expected in refusal(hazardcast.fit, frame(rows))
