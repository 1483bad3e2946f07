"""Deadlines, holds and running to failure, against closed forms.

Every unit has a Weibull life of shape 2, whose hazard over an interval is linear in its age.
"""

import json
import math
from datetime import datetime, timedelta

import pytest

import hazardcast
from tests.exact import close
from tests.helpers import cut_sets, frame, frames

INTERVAL, SCALE = 720, 1e5
COLUMNS = ["event", "model", "scale", "shape", "probability", "duty", "cost", "when out of service"]


def unit(name, scale=SCALE, duty=1, cost=1, out=None):
    return [name, "weibull", scale, 2, None, duty, cost, out]


def new_unit(name, p, **options):
    """One that has that probability over its first interval."""
    return unit(name, INTERVAL / math.sqrt(-math.log1p(-p)), **options)


def demand(name, p):
    return [name, "fixed", None, None, p]


def chance(age, duty=1, correction=1):
    return -math.expm1(correction * (age**2 - (age + duty * INTERVAL) ** 2) / SCALE**2)


def age_at(p, duty=1, correction=1):
    """The inverse of `chance`."""
    run = duty * INTERVAL
    return (-math.log1p(-p) / correction * SCALE**2 - run**2) / (2 * run)


def planned(events, sheets, log=None, **options):
    model = frames({"Events": [COLUMNS, *events], **sheets})
    situations = frame(log or [["operating time"], [options.pop("time", 0)]])
    return json.loads(hazardcast.plan(model, situations, method="hazard", **options).to_json())


def listed(*sets):
    return {"Cut sets": cut_sets(*sets)}


def column(rows, key):
    return {row["id"]: row[key] for row in rows}


def test_each_repair_is_due_when_it_alone_reaches_the_target():
    events = [unit("A", duty=0.5), unit("B"), demand("D", 0.2), demand("REST", 1e-4)]
    log = [["date", "operating time", "age B"], ["2026-03-01", 2000, 500]]
    repairs = planned(events, listed("A", "B, D", "REST"), log, target=1e-3)["repairs"]
    spare = (1 - 1e-3) / (1 - 1e-4)
    due = {
        "A": (age_at(1 - spare / (1 - 0.2 * chance(500)), 0.5) - 1000) / 0.5,
        "B": age_at((1 - spare / (1 - chance(1000, 0.5))) / 0.2) - 500,
    }
    assert [(row["id"], row["age"]) for row in repairs[:2]] == [("A", 1000), ("B", 500)]
    for row in repairs[:2]:
        assert (row["due"], row["due_after_plan"]) == close((due[row["id"]],) * 2)
        day = datetime(2026, 3, 1) + timedelta(hours=due[row["id"]])
        assert row["due_date"].startswith(day.date().isoformat())


def test_the_plan_puts_off_the_repairs_that_it_helps():
    sheets = listed("OLD", "HOT") | {
        "Levels": [["factor", "level"], ["heat", "ok"], ["heat", "bad"]],
        "Corrections": [["event", "factor", "level", "correction"], ["HOT", "heat", "bad", 5]],
    }
    log = [["date", "operating time", "age OLD", "heat"], ["2026-03-01", 2000, 30_000, "bad"]]
    document = planned([unit("OLD"), unit("HOT", cost=9)], sheets, log, target=1e-3)
    (plan,), repairs = document["plans"], document["repairs"]
    assert column(plan["actions"], "chosen") == {"OLD": True, "heat": True, "HOT": False}
    due = {
        "HOT": age_at(1 - (1 - 1e-3) / (1 - chance(0))) - 2000,
        "OLD": age_at(1 - (1 - 1e-3) / (1 - chance(2000))),
    }
    assert column(repairs, "due") == {"OLD": 0, "HOT": 0}
    assert column(repairs, "due_after_plan") == close(due)
    day = datetime(2026, 3, 1) + timedelta(hours=due["HOT"])
    assert repairs[0]["due_date"].startswith(day.date().isoformat())
    # In series the hazards add, so the two ages count as twice their mean.
    assert plan["due_together"] == close(age_at(1e-3, correction=2) - 1000)


def test_units_come_due_together_each_at_its_own_duty():
    events = [unit("A", duty=0.25), unit("B")]
    (plan,) = planned(events, listed("A", "B"), time=1000, target=1e-3)["plans"]
    # A unit's hazard is in proportion to its duty squared.
    assert plan["due_together"] == close(age_at(1e-3, correction=1 + 0.25**2) - 1000)


def verdicts(events, sheets, **options):
    repairs = planned(events, sheets, **options)["repairs"]
    return [
        row["run_to_failure"]
        for row in sorted(repairs, key=lambda row: row["id"])
        if row["id"].startswith("SPARE")
    ]


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        (1.2e-4, ["candidate only", "candidate only"]),
        (1.7e-4, ["candidate only", "yes"]),
        (2.0e-4, ["yes", "yes"]),
    ],
)
def test_units_run_to_failure_only_while_all_together_keep_under_the_target(target, expected):
    # The risk is 1e-4. Failed, the first spare adds 6e-5 and the second 3e-5.
    events = [new_unit("MAIN", 1e-4), new_unit("SPARE_1", 1e-3), new_unit("SPARE_2", 1e-3)]
    events += [demand("D1", 6e-5), demand("D2", 3e-5)]
    assert verdicts(events, listed("MAIN", "SPARE_1, D1", "SPARE_2, D2"), target=target) == expected


@pytest.mark.parametrize(("target", "expected"), [(5e-4, "candidate only"), (2e-3, "yes")])
def test_running_to_failure_must_be_safe_with_everything_back_in_service(target, expected):
    events = [new_unit("MAIN", 1e-4), new_unit("SPARE", 1e-3)]
    events.append(new_unit("LEAK", 1e-3, out="cannot occur"))
    sheets = listed("MAIN", "SPARE, LEAK")
    assert verdicts(events, sheets, target=target, out_of_service="LEAK") == [expected]
