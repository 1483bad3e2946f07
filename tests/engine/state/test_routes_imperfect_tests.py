"""With imperfect tests too, the same work gives the same number by the journal and by a job."""

from dataclasses import replace

import pytest

import hazardcast
from tests.support.markov_cases import (
    IMPERFECT,
    cumulative_of,
    forecast_of,
    profile_of,
    random_case,
    random_jobs,
    recorded,
    schedule_of,
)
from tests.support.markov_plant import Fact, Job


def same(values):
    return pytest.approx(values, rel=1e-5, abs=1e-15)


def stored_in(folder, plant, facts):
    folder.mkdir()
    return recorded(folder, plant, facts)


@pytest.mark.parametrize("then", ["partially tested", "renewed"])
@pytest.mark.parametrize("seed", range(IMPERFECT + 24, IMPERFECT + 26))
def test_a_job_and_the_same_work_recorded(seed, then, tmp_path):
    """The span ends before any test of the job's unit can be overdue in the record."""
    rng, plant, facts, _, last = random_case(seed)
    name = rng.choice([name for name, unit in plant.units.items() if unit.partial_test_interval])
    # These tests leave no unit that becomes overdue between the schedule and the later record.
    start = max([last, *(fact.until or 0 for fact in facts)]) + 1
    facts += [Fact(start, "tested", n) for n, unit in plant.units.items() if unit.test_interval]
    job = Job("job", start + 50, 40, (name,), then=then)
    work = [Fact(job.start, "out", name, job.end, "job"), Fact(job.end, then, name)]
    before = stored_in(tmp_path / "before", plant, facts)
    after = stored_in(tmp_path / "after", plant, facts + work)

    span = {"start": start, "end": job.end + 3000}
    by_job = profile_of(before, schedule=schedule_of([job]), **span)
    assert by_job["totals"][0]["cumulative"] == same(cumulative_of(after, **span))

    no_work = stored_in(tmp_path / "no work", plant, facts + work[:1])
    gain = forecast_of(no_work, time=job.end)[0] - forecast_of(after, time=job.end)[0]
    assert by_job["jobs"][0]["buys"] == same(gain)


@pytest.mark.parametrize("seed", range(IMPERFECT + 28, IMPERFECT + 30))
def test_a_test_duration_changes_no_forecast_or_profile(seed, tmp_path):
    rng, plant, facts, _, last = random_case(seed)
    schedule, answers = schedule_of(random_jobs(rng, plant, last)), []
    for duration in (0, 50):
        units = {
            name: replace(unit, test_duration=duration if unit.test_interval else 0)
            for name, unit in plant.units.items()
        }
        path = stored_in(tmp_path / str(duration), replace(plant, units=units), facts)
        table = hazardcast.forecast(path, store=False).table
        answers.append([table.to_csv(), profile_of(path), profile_of(path, schedule=schedule)])
    assert answers[0] == answers[1]
