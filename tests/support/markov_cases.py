"""Makes random plants, histories and jobs for the Markov chain, and gives them to Hazardcast."""

import json
import random
from dataclasses import fields, replace
from datetime import datetime, timedelta

import hazardcast
from tests.support.helpers import frame, frames
from tests.support.markov_plant import LEVELS, SENSORS, Fact, Job, Plant, Unit, outages_of
from tests.support.working_plant import fixed, rated, settings, sheet

STARTED = datetime(2020, 1, 1)
IMPERFECT = 1000
"""The plants of this seed and of all higher seeds have diagnostics and imperfect tests."""


def random_plant(rng):
    """Facts come at whole hours. Test intervals do not, so no test falls due at a fact."""

    def random_unit(**tests):
        return Unit(rng.uniform(8e3, 4e4), rng.choice([1, 1, 1.5, 2.5]), **tests)

    def tested(interval):
        first = rng.choice([None, rng.randrange(1, 400) + 0.113])
        return random_unit(test_interval=interval, tested_at=first)

    def interval():
        return rng.randrange(400, 1500) + 0.371

    usual, count = interval(), rng.choice([2, 3])
    units = {name: tested(rng.choice([usual, usual, interval()])) for name in SENSORS[:count]}
    units |= {"VALVE": tested(interval()), "PIPE": random_unit()}
    corrections = {name: {} for name in [*units, "DEMAND"]}
    for by_level in corrections.values():
        for factor, levels in LEVELS.items():
            if rng.random() < 0.5:
                sizes = sorted(rng.uniform(1.2, 6) for _ in levels[1:])
                by_level.update({(factor, lv): s for lv, s in zip(levels[1:], sizes, strict=True)})
    return Plant(units, rng.randint(2, count), rng.uniform(0.02, 0.2), 1e-4, 0.1, corrections)


def make_tests_imperfect(rng, plant):
    """Each feature is left out at times. The sensors are alike in half of the plants."""

    def random_columns():
        coverage = rng.choice([1, rng.uniform(0.5, 0.95), rng.uniform(0.5, 0.95)])
        columns = {"test_coverage": coverage, "test_duration": rng.choice([0, 6])}
        if rng.random() < 0.7:
            columns["diagnostic_coverage"] = rng.uniform(0.3, 0.95)
            columns["repair_time"] = rng.uniform(8, 100)
        if rng.random() < 0.85:
            columns["partial_test_interval"] = rng.randrange(120, 390) + 0.2937
            columns["partial_test_coverage"] = coverage * rng.choice([1, 0.3, 0.5, 0.8])
        return columns

    usual = random_columns() if rng.random() < 0.5 else None
    for name in [*plant.sensors, "VALVE"]:
        columns = usual if usual and name in SENSORS else random_columns()
        plant.units[name] = replace(plant.units[name], **columns)
    plant.beta_detected = rng.choice([None, 0, rng.uniform(0.01, 0.3), rng.uniform(0.01, 0.3)])


def random_partial_tests(rng, plant, facts):
    """Most come soon after another fact or at its moment, since the order matters most there."""
    names = [name for name, unit in plant.units.items() if unit.partial_test_interval]
    names, tests = rng.sample(names, rng.randint(min(1, len(names)), len(names))), {}
    for _ in range(rng.randint(0, 8) if names else 0):
        time = rng.choice(facts).time + rng.choice([0, rng.randint(1, 60), rng.randint(1, 400)])
        name, result = rng.choice(names), rng.choice([None, "pass", "pass", "pass", "fail"])
        if not any((fact.time, fact.unit) == (time, name) for fact in facts):
            until = rng.choice([None, time + rng.randint(1, 200)]) if result == "fail" else None
            tests[time, name] = Fact(time, "partially tested", name, until, result=result)
    return list(tests.values())


def random_history(rng, plant):
    """The history has readings and every kind of entry. Some entries share their moment."""
    times = sorted(rng.sample(range(1, 5000), rng.randint(3, 22)))
    tested = [*plant.sensors, "VALVE"]
    first = rng.choice(times[:2])
    facts = [Fact(first, "reading", name, value=rng.choice(LEVELS[name])) for name in LEVELS]
    for time in (time for time in times if time != first):
        open_outages = [o.fact for o in outages_of(facts) if o.end > time]
        until = rng.choice([None, time + rng.randint(1, 400), time + rng.randint(1, 900)])
        ref = rng.choice([None, None, f"permit {time}"])
        kinds = ["reading", "switch", "out", "failed", "tested", "tested", "renewed"]
        kind = rng.choice(kinds + ["back"] * 3 * bool(open_outages))
        if kind == "reading" and time > first:
            name = rng.choice(list(LEVELS))
            facts.append(Fact(time, "reading", name, value=rng.choice(LEVELS[name])))
        elif kind == "switch" and time > first:
            facts.append(Fact(time, "reading", "BYPASS", value=rng.choice(["on", "off", "off"])))
        elif kind == "out":
            others = [rng.choice(["PIPE", "OPERATOR", "BLIND", "DEMAND"])]
            name = rng.choice(tested + others + [fact.unit for fact in open_outages])
            facts.append(Fact(time, "out", name, until, ref))
        elif kind == "failed":
            facts.append(Fact(time, "failed", rng.choice(tested), until, ref))
        elif kind == "back":
            outage = rng.choice(open_outages)
            facts.append(Fact(time, "back", outage.unit, ref=outage.ref))
        elif kind == "renewed":
            names = rng.sample(list(plant.units), rng.choice([1, 1, 2]))
            facts += [Fact(time, "renewed", name) for name in names]
        if kind == "tested" or rng.random() < 0.1:
            busy = {fact.unit for fact in facts if fact.time == time}
            for name in rng.sample(tested, rng.choice([1, 1, 2, 3])):
                if name not in busy:
                    result = rng.choice([None, "pass", "pass", "pass", "fail"])
                    facts.append(Fact(time, "tested", name, result=result))
    rng.shuffle(facts)
    return facts


def random_jobs(rng, plant, after):
    """The jobs come close together, so that many of them overlap."""
    jobs, earliest = [], after + rng.randint(1, 900)
    for index, offset in enumerate(rng.sample(range(400), rng.randint(1, 3))):
        out = tuple(rng.sample([*plant.sensors, "VALVE"], rng.choice([0, 1, 1, 1, 2])))
        choices = [{"heat": "warm"}, {"heat": "hot"}, {"dust": "thick"}, {"BYPASS": "on"}]
        sets = rng.choice(choices + [{}] * 4 * bool(out))
        partial = (
            ["partially tested"]
            * 2
            * all(plant.units[n].partial_test_interval is not None for n in out)
        )
        then = rng.choice([None, "tested", "renewed", *partial]) if out else None
        jobs.append(Job(f"job {index}", earliest + offset, rng.randint(4, 300), out, sets, then))
    return jobs


def random_span(rng, first, last):
    start = rng.randint(first, last + 300)
    return start, start + rng.randint(10, 2500)


def sheets_of(plant, dated):
    def event(name, unit):
        values = ((field, getattr(unit, field.name)) for field in fields(unit)[2:])
        tests = {field.name: value for field, value in values if value != field.default}
        if unit.shape == 1:
            return rated(name, 1 / unit.scale, **tests)
        return {"event": name, "model": "weibull", "scale": unit.scale, "shape": unit.shape} | tests

    sensors, clock = ", ".join(plant.sensors), {"started": STARTED} if dated else {}
    return {
        "Settings": settings(method="hazard", stale_after=1e6, **clock),
        "Levels": [["factor", "level"], *([f, level] for f in LEVELS for level in LEVELS[f])],
        "Events": sheet(
            rated("DEMAND", plant.demand_rate, behaviour="initiator"),
            fixed("OPERATOR", plant.operator),
            *(event(name, unit) for name, unit in plant.units.items()),
        ),
        "Groups": [
            ["group", "events", "common cause", "common cause detected"],
            ["sensors", sensors, plant.beta, plant.beta_detected],
        ],
        "Gates": [
            ["gate", "type", "inputs", "k"],
            ["TOP", "and", "DEMAND, OPERATOR, UNPROTECTED"],
            ["UNPROTECTED", "or", "BLIND, NO_RELIEF, BYPASS"],
            ["BLIND", "atleast", sensors, plant.fatal],
            ["NO_RELIEF", "and", "VALVE, PIPE"],
            ["BYPASS", "never"],
        ],
        "Accidents": [["accident", "top gate"], ["BURST", "TOP"], ["LOSS", "UNPROTECTED"]],
        "Corrections": [
            ["event", "factor", "level", "correction"],
            *(
                [e, *key, size]
                for e, by_level in plant.corrections.items()
                for key, size in by_level.items()
            ),
        ],
    }


def date_of(time):
    return STARTED + timedelta(hours=time)


def recorded(folder, plant, facts, dated=False):
    """Return a knowledge base with the plant and its history, by dates or by operating times."""
    path, column = folder / "plant.db", "date" if dated else "operating time"
    when = date_of if dated else float
    hazardcast.load(path, frames(sheets_of(plant, dated)))
    readings, journal = {}, []
    # Each row of the log repeats both factors, because a blank would count as a missing reading.
    levels = {}
    for fact in sorted((fact for fact in facts if fact.what == "reading"), key=lambda f: f.time):
        levels |= {fact.unit: fact.value} if fact.unit in LEVELS else {}
        readings[fact.time] = {column: when(fact.time), **levels, fact.unit: fact.value}
    for fact in (fact for fact in facts if fact.what != "reading"):
        cells = {"unit": fact.unit, "what": fact.what, "ref": fact.ref, "result": fact.result}
        journal.append({column: when(fact.time), "until": fact.until and when(fact.until)} | cells)
    hazardcast.record(path, *(frame(sheet(*rows)) for rows in (readings.values(), journal) if rows))
    return path


def schedule_of(jobs):
    rows = (
        {
            "job": job.name,
            "start": job.start,
            "duration": job.duration,
            "out_of_service": ", ".join(job.out) or None,
            "sets": "; ".join(f"{name}={value}" for name, value in job.sets.items()) or None,
            "then": job.then,
        }
        for job in jobs
    )
    return frame(sheet(*rows))


def forecast_of(path, **options):
    """Return the same three values as `markov.forecast`."""
    table = hazardcast.forecast(path, store=False, **options).table.set_index("accident")
    return (*table["expected"][["BURST", "LOSS"]], table["unavailability"]["LOSS"])


def profile_of(path, **options):
    """Return the totals, the jobs and the overlaps of the accident that has an initiator."""
    answer = json.loads(hazardcast.profile(path, **options).to_json())
    return {
        key: [row for row in answer.get(key, []) if row["accident"] == "BURST"]
        for key in ("totals", "jobs", "overlaps")
    }


def cumulative_of(path, **options):
    return profile_of(path, **options)["totals"][0]["cumulative"]


def random_case(seed):
    """Return a generator, a plant, its facts, and the times of the first reading and last fact."""
    rng = random.Random(seed)
    plant = random_plant(rng)
    facts = random_history(rng, plant)
    if seed >= IMPERFECT:
        make_tests_imperfect(rng, plant)
        facts += random_partial_tests(rng, plant, facts)
    first = min(fact.time for fact in facts if fact.what == "reading")
    return rng, plant, facts, first, max(fact.time for fact in facts)
