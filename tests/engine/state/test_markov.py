"""An independent Markov chain of small plants checks forecasts, profiles and jobs.

Each seed gives a random plant and a random history. The history is recorded in a knowledge base,
and the answers of the public functions are compared with those of the chain in `markov.py`.
"""

import itertools
import math

import pytest

from tests.support import markov
from tests.support.markov_cases import (
    IMPERFECT,
    cumulative_of,
    date_of,
    forecast_of,
    profile_of,
    random_case,
    random_jobs,
    random_span,
    recorded,
    schedule_of,
)
from tests.support.markov_plant import LEVELS, Fact, Plant, Unit, outages_of


def close_to(value):
    return pytest.approx(value, rel=1e-4, abs=1e-13)


@pytest.mark.parametrize("seed", [*range(8), *range(IMPERFECT, IMPERFECT + 8)])
def test_a_history_in_operating_times(seed, tmp_path):
    """With no dates, the present is the latest fact, or the span's start if that is later."""
    rng, plant, facts, first, last = random_case(seed)
    path = recorded(tmp_path, plant, facts)
    assert forecast_of(path) == close_to(markov.forecast(plant, facts, last))

    # The option `time` always takes the latest readings, so it is not tried before them.
    last_reading = max(fact.time for fact in facts if fact.what == "reading")
    for time in (rng.randint(last_reading, last), last + rng.randint(1, 2000)):
        assert forecast_of(path, time=time) == close_to(markov.forecast(plant, facts, time))

    for start, end in ((first, last + 1), random_span(rng, first, last)):
        expected = markov.cumulative(plant, facts, start, end, present=max(last, start))
        assert cumulative_of(path, start=start, end=end) == close_to(expected)


@pytest.mark.parametrize("seed", [*range(8, 16), *range(IMPERFECT + 8, IMPERFECT + 16)])
def test_a_history_in_dates(seed, tmp_path):
    """The whole history is years before the computer's clock, so every `until` has passed."""
    rng, plant, facts, first, last = random_case(seed)
    path = recorded(tmp_path, plant, facts, dated=True)
    latest = max([last, *(o.end for o in outages_of(facts) if o.end < math.inf)])
    assert forecast_of(path) == close_to(markov.forecast(plant, facts, latest))

    time = rng.randint(first, last + 1500)
    assert forecast_of(path, at=date_of(time)) == close_to(markov.forecast(plant, facts, time))

    start, end = random_span(rng, first, last)
    expected = markov.cumulative(plant, facts, start, end, present=end)
    assert cumulative_of(path, start=date_of(start), end=date_of(end)) == close_to(expected)


@pytest.mark.parametrize("seed", [*range(16, 24), *range(IMPERFECT + 16, IMPERFECT + 21)])
def test_jobs_after_a_history(seed, tmp_path):
    """The totals, jobs and overlaps agree, and another span does not change what a job adds."""
    rng, plant, facts, _, last = random_case(seed)
    jobs = {job.name: job for job in random_jobs(rng, plant, last)}
    path, schedule = recorded(tmp_path, plant, facts), schedule_of(jobs.values())
    answer = profile_of(path, schedule=schedule)

    end = max(job.end for job in jobs.values())
    expected = markov.cumulative(plant, facts, last, end, last, jobs.values())
    assert answer["totals"][0]["cumulative"] == close_to(expected)

    alone = {name: markov.added(plant, facts, [job], last) for name, job in jobs.items()}
    assert {row["job"]: row["added"] for row in answer["jobs"]} == close_to(alone)
    for row in (row for row in answer["jobs"] if jobs[row["job"]].then):
        assert row["buys"] == close_to(markov.risk_reduction(plant, facts, jobs[row["job"]], last))

    pairs = itertools.permutations(jobs.values(), 2)
    overlapping = {a.name for a, b in pairs if a.start < b.end and b.start < a.end}
    assert {name for row in answer["overlaps"] for name in row["jobs"]} == overlapping
    for row in answer["overlaps"]:
        together = [jobs[name] for name in row["jobs"]]
        assert row["added"] == close_to(markov.added(plant, facts, together, last))
        assert row["apart"] == close_to(sum(alone[name] for name in row["jobs"]))

    start, end = random_span(rng, last, end)
    elsewhere = profile_of(path, schedule=schedule, start=start, end=end)
    assert {row["job"]: row["added"] for row in elsewhere["jobs"]} == close_to(alone)


@pytest.mark.parametrize(
    "facts",
    [
        [Fact(600, "renewed", "S1"), Fact(650, "partially tested", "S1")],
        [Fact(600, "renewed", "S1"), Fact(650, "partially tested", "S2")],
        [Fact(600, "failed", "S1", 610), Fact(650, "partially tested", "S2")],
        [Fact(600, "partially tested", "S1", 610, result="fail"), Fact(650, "renewed", "S2")],
        [
            Fact(500, "renewed", "S1"),
            Fact(600, "partially tested", "S2"),
            Fact(650, "tested", "S1"),
        ],
    ],
)
def test_what_clears_each_part_of_the_common_cause(facts, tmp_path):
    """Random histories seldom have a partial test between the repairs of a group's members."""
    sensor = Unit(1e4, 1, 2000.5, test_coverage=0.8, partial_test_interval=900.5)
    sensor.partial_test_coverage = 0.5
    units = {"S1": sensor, "S2": sensor, "VALVE": sensor, "PIPE": Unit(1e5)}
    plant = Plant(units, 2, 0.02, 1e-4, 0.1, {"S1": {("heat", "warm"): 2, ("heat", "hot"): 3}})
    facts = [*(Fact(1, "reading", name, value="normal") for name in LEVELS), *facts]
    path = recorded(tmp_path, plant, facts)
    assert forecast_of(path, time=700) == close_to(markov.forecast(plant, facts, 700))


def test_the_chain_gives_the_closed_form_for_two_sensors():
    """By the beta-factor model, a pair works with probability 2·exp(−λt) − exp(−(2 − β)·λt)."""
    rate, beta, interval = 1e-4, 0.1, markov.INTERVAL
    sensor, perfect = Unit(1 / rate, test_interval=1000), Unit(1e30, test_interval=1000)
    units = {"S1": sensor, "S2": sensor, "VALVE": perfect, "PIPE": Unit(1e30)}
    plant = Plant(units, fatal=2, beta=beta, demand_rate=1e-3, operator=0.5, corrections={})
    single, pair = rate * interval, (2 - beta) * rate * interval
    lost = 1 - 2 * math.exp(-single) + math.exp(-pair)
    mean = 1 + 2 * math.expm1(-single) / single - math.expm1(-pair) / pair
    expected = (1e-3 * 0.5 * interval * mean, lost, mean)
    assert markov.forecast(plant, [], 0) == pytest.approx(expected, rel=1e-9)
