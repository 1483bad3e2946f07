"""A continuous-time Markov chain of a small plant, which shares no code with the engine.

The plant has two or three tested sensors in a common-cause group, a tested valve, a lasting
pipe, an operator who may fail on each demand, and a bypass switch. The protection is lost when
too many sensors have failed, when the valve and the pipe have both failed, or when the bypass is
on. An accident is a demand that meets lost protection and a failing operator.

A state of the chain is a set of bits. Each unit has one bit for its own failure. Each sensor has
a second bit, which says that the common cause has struck since that sensor was last known to be
free of it. The common-cause event is failed while any of these second bits is set.

The chain holds the probability of every state. Failures move probability between the states as
time passes. A test, a repair or a renewal is a map that clears some bits at one moment.

Hidden failures have three parts: those that a partial test finds, those that only a proof test
finds, and those that no test finds. The parts occur independently, so each has its own copy of the
bits. A bit of the plant is set if it is set in any copy. Failures that diagnostics detect are
repaired quickly, so they set a bit with the probability of a repaired unit in its steady state.
"""

import copy
import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tests.support.markov_plant import LEVELS, SENSORS, Fact, Outage, is_failure, outages_of

OWN_BIT = {name: 1 << bit for bit, name in enumerate([*SENSORS, "VALVE", "PIPE"])}
STRUCK = {name: 32 << bit for bit, name in enumerate(SENSORS)}
STATES = np.arange(256)
PARTIAL, PROOF, NEVER = PARTS = range(3)
# Each kind of test clears this part of the hidden failures, and the parts before it.
DEEPEST_PART = {"partially tested": PARTIAL, "tested": PROOF}
INTERVAL = 720

_nodes, _weights = np.polynomial.legendre.leggauss(16)
WEIGHTS = _weights / 2
# These shares of a step are the quadrature's nodes, and then the step's end.
SHARES = np.append((1 + _nodes) / 2, 1)
FINE = np.union1d(SHARES, np.linspace(0, 1, 200))


@functools.cache
def transition(set_bits=0, clear_bits=0):
    """Return the matrix that moves each state to the state with these bits set or cleared."""
    targets = (STATES | set_bits) & ~clear_bits
    return sparse.csr_array((np.ones(len(STATES)), (targets, STATES)), shape=(len(STATES),) * 2)


def struck(distribution, bits, probability):
    """Return the distribution after a failure that has this probability has set these bits."""
    return distribution + probability * (transition(bits) @ distribution - distribution)


def union(first, second):
    """Return the distribution of the bits that are set in either of two independent copies."""
    a, b = np.flatnonzero(first), np.flatnonzero(second)
    products = np.outer(first[a], second[b])
    return np.bincount((a[:, None] | b).ravel(), products.ravel(), len(STATES))


@dataclass
class Jump:
    """A jump is a failure of one unit, or of all the sensors by their common cause.

    The arrays hold, at some moments, the hazard rate of its hidden failures, the integral of that
    rate, the hazard rate of its detected failures, and that rate times the repair time.
    """

    hidden: np.ndarray
    hidden_integral: np.ndarray
    detected: np.ndarray
    downtime: np.ndarray
    units: list

    @property
    def shares(self):
        """The share of each part in the hidden failures. The units' lowest coverages count."""
        partial = min(unit.partial_test_coverage for unit in self.units)
        proof = min(unit.test_coverage for unit in self.units)
        return partial, proof - partial, 1 - proof

    @property
    def under_repair(self):
        """The probability that a detected failure is under repair."""
        return self.downtime / (1 + self.downtime)


class Chain:
    """A chain follows the plant through its facts and jobs, from a new plant at time 0.

    A unit whose tests are recorded has missed each unrecorded test that fell due before `present`.
    The lasting pipe is taken as sound until `sound_until`.
    """

    def __init__(self, plant, facts, present, sound_until, jobs=()):
        self.plant, self.present, self.sound_until = plant, present, sound_until
        self.facts, self.jobs, self.outages = list(facts), list(jobs), outages_of(facts)
        self.time = 0
        self.parts = [(STATES == 0).astype(float) for _ in PARTS]
        self.born = dict.fromkeys(plant.units, 0)
        # These three have a key for each unit and each kind of test that it gets.
        self.intervals, self.due, self.recorded = {}, {}, set()
        for name, unit in plant.units.items():
            intervals = {PROOF: unit.test_interval, PARTIAL: unit.partial_test_interval}
            for part in (part for part in intervals if intervals[part]):
                self.intervals[name, part] = intervals[part]
                self.due[name, part] = (unit.tested_at or 0) % intervals[part] or intervals[part]
        # Each sensor was last known to be free of each part of the common cause at this moment.
        self.free_at = [dict.fromkeys(plant.sensors, 0) for _ in PARTS]
        # This has the moment at which a sensor was found failed, and its own hidden q then.
        self.found_failed = {}
        # These are the moments at which each event was cleared by a proof test.
        self.tests = {name: [] for name in [*plant.units, "common cause"]}
        self.common_cause_bits = sum(STRUCK[name] for name in plant.sensors)
        readings = sorted((f for f in facts if f.what == "reading"), key=lambda f: -f.time)
        self.values = dict.fromkeys(LEVELS, "normal") | {f.unit: f.value for f in readings}
        self.values["BYPASS"] = "off"
        self.accidents = self.losses = self.loss_hazard = self.time_lost = 0.0

    @property
    def distribution(self):
        """The probability of each state, with all the hidden failures and no detected ones."""
        return functools.reduce(union, self.parts)

    def run(self, end):
        """Advance to `end`, apply what happens at that moment, and return the accidents."""
        before = self.accidents
        moments = {self.sound_until, end, *(fact.time for fact in self.facts)}
        moments.update(unit.tested_at or 0 for unit in self.plant.units.values())
        moments.update(outage.end for outage in self.outages)
        moments.update(moment for job in self.jobs for moment in (job.start, job.end))
        while self.time < end:
            self.step(min(t for t in (*moments, *self.due.values()) if t > self.time))
            self.apply_moment()
        return self.accidents - before

    def held(self):
        """Return a copy in which the present outages and levels last, as in a forecast."""
        chain = copy.deepcopy(self)
        chain.facts, chain.jobs, chain.sound_until = [], [], self.time
        chain.outages = [Outage(outage.fact, math.inf) for outage in self.open_outages()]
        chain.clear(OWN_BIT["PIPE"], PARTS)
        chain.accidents = chain.losses = chain.loss_hazard = chain.time_lost = 0.0
        return chain

    def open_outages(self):
        return [o for o in self.outages if o.fact.time <= self.time < o.end]

    def active_jobs(self):
        return [job for job in self.jobs if job.start <= self.time < job.end]

    def out(self):
        by_jobs = {name for job in self.active_jobs() for name in job.out}
        return by_jobs | {outage.fact.unit for outage in self.open_outages()}

    def value(self, name):
        """Return a factor's level or the switch's position. The worst that a job sets holds."""
        by_jobs = [job.sets[name] for job in self.active_jobs() if name in job.sets]
        order = LEVELS.get(name, ("off", "on"))
        return max(by_jobs, key=order.index, default=self.values[name])

    def multiplier(self, event):
        corrections = self.plant.corrections.get(event, {})
        return 1 + sum(corrections.get((name, self.value(name)), 1) - 1 for name in LEVELS)

    def probability(self, bits):
        """Return the probability that any of these bits is set."""
        return self.distribution[STATES & bits > 0].sum()

    def clear(self, bits, parts):
        for part in parts:
            self.parts[part] = transition(clear_bits=bits) @ self.parts[part]

    def lost(self):
        """Return, for each state, whether the protection is lost in it."""
        out, common_cause = self.out(), STATES & self.common_cause_bits > 0
        down = {name: (STATES & bit > 0) | (name in out) for name, bit in OWN_BIT.items()}
        blind = sum(down[name] | common_cause for name in self.plant.sensors) >= self.plant.fatal
        bypassed = self.value("BYPASS") == "on" or "BLIND" in out
        return blind | (down["VALVE"] & down["PIPE"]) | bypassed

    def suspected(self, distribution):
        """Raise the common-cause event's probability to its floor, if sensors were found failed."""
        if not self.found_failed:
            return distribution
        beta, probabilities = self.plant.beta, sorted(q for _, q in self.found_failed.values())
        floor = beta / (beta + (1 - beta) * math.prod(probabilities[:-1]))
        common_cause = distribution[STATES & self.common_cause_bits > 0].sum(axis=0)
        moved = np.maximum(floor - common_cause, 0) / (1 - common_cause)
        return struck(distribution, self.common_cause_bits, moved)

    def jumps(self, times):
        """Return each kind of failure as a `Jump`, by the bits that it sets."""
        plant, hidden, detected, jumps = self.plant, {}, {}, {}
        beta_detected = plant.beta if plant.beta_detected is None else plant.beta_detected
        for name, unit in plant.units.items():
            age, size = (times - self.born[name]) / unit.scale, self.multiplier(name)
            hazard = size * unit.shape / unit.scale * age ** (unit.shape - 1)
            integral = size * (age**unit.shape - age[0] ** unit.shape)
            hidden[name] = (1 - unit.diagnostic_coverage) * np.array([hazard, integral])
            detected[name] = unit.diagnostic_coverage * np.outer([1, unit.repair_time or 0], hazard)
            if name != "PIPE" or self.time >= self.sound_until:
                own = (1 - plant.beta, 1 - beta_detected) if name in SENSORS else (1, 1)
                jumps[OWN_BIT[name]] = Jump(
                    *own[0] * hidden[name], *own[1] * detected[name], [unit]
                )
        sensors = np.array([hidden[name] for name in plant.sensors])
        jumps[self.common_cause_bits] = Jump(
            plant.beta * sensors[:, 0].max(axis=0),
            plant.beta * np.append(0, np.diff(sensors[:, 1]).max(axis=0).cumsum()),
            *beta_detected * np.max([detected[name] for name in plant.sensors], axis=0),
            [plant.units[name] for name in plant.sensors],
        )
        return jumps

    def step(self, end):
        """Solve the forward equation up to `end`, and count what happens on the way.

        The generators of the separate failures commute. So the solution is exactly the product
        of their exponentials, and each of those moves a share 1 − exp(−∫h) of the probability.
        """
        length, nodes = end - self.time, np.searchsorted(FINE, SHARES)
        jumps, path = self.jumps(self.time + length * FINE), self.distribution[:, None]
        for bits, jump in jumps.items():
            path = struck(path, bits, -np.expm1(-jump.hidden_integral[nodes]))
            path = struck(path, bits, jump.under_repair[nodes])
            for part, share in enumerate(jump.shares):
                probability = -math.expm1(-share * jump.hidden_integral[-1])
                self.parts[part] = struck(self.parts[part], bits, probability)
        seen, lost, out = self.suspected(path), self.lost(), self.out()
        unavailability = seen[lost].sum(axis=0)
        flow = sum(
            (jump.hidden + jump.detected)[nodes] * seen[~lost & lost[STATES | bits]].sum(axis=0)
            for bits, jump in jumps.items()
        )
        demands = self.plant.demand_rate * self.multiplier("DEMAND") * ("DEMAND" not in out)
        operator = 1 if "OPERATOR" in out else self.plant.operator
        weights = length * np.append(WEIGHTS, 0)
        self.accidents += demands * operator * (weights @ unavailability)
        self.time_lost += weights @ unavailability
        self.losses += weights @ flow
        self.loss_hazard += weights @ (flow / np.maximum(1 - unavailability, 1e-12))
        self.time = end

    def apply_moment(self):
        """Apply what happens now: repairs, then failures, then tests, and then renewals."""
        now = [fact for fact in self.facts if fact.time == self.time]
        renewed = {fact.unit for fact in now if fact.what == "renewed"}
        self.values.update({fact.unit: fact.value for fact in now if fact.what == "reading"})
        ended = [o.fact for o in self.outages if o.end == self.time and is_failure(o.fact)]
        for name in {fact.unit for fact in ended} - renewed:
            self.repair(name)
        for fact in now:
            if is_failure(fact) and fact.unit in SENSORS:
                self.find_failed(fact.unit)
        failed = {o.fact.unit for o in self.open_outages() if is_failure(o.fact)}
        failed |= {fact.unit for fact in ended} & renewed
        tests = [(f.unit, DEEPEST_PART[f.what]) for f in now if f.what in DEEPEST_PART]
        self.recorded.update(tests)
        tests += [(n, PROOF) for n, unit in self.plant.units.items() if unit.tested_at == self.time]
        for name, deepest in tests:
            self.restart_tests(name, deepest)
            self.test(name, deepest, reveals_shared=name not in failed)
        for name in renewed:
            self.born[name] = self.time
            self.repair(name, NEVER)
            self.restart_tests(name, PROOF)
        for key in [key for key, due in self.due.items() if due == self.time]:
            if key in self.recorded and self.time < self.present:
                self.due[key] = math.inf
            else:
                self.due[key] += self.intervals[key]
                self.test(*key, reveals_shared=not self.found_failed and key[0] not in self.out())

    def restart_tests(self, name, deepest):
        for (unit, part), interval in self.intervals.items():
            if unit == name and part <= deepest:
                self.due[unit, part] = self.time + interval

    def find_failed(self, name):
        """Note a failed sensor. A second report of an open failure keeps the first probability."""
        earlier = [o.fact for o in self.open_outages() if o.fact.time < self.time]
        is_open = any(f.unit == name and is_failure(f) for f in earlier)
        if name not in self.found_failed or not is_open:
            self.found_failed[name] = self.time, self.probability(OWN_BIT[name])
        else:
            self.found_failed[name] = self.time, self.found_failed[name][1]

    def test(self, name, deepest, reveals_shared):
        """A sensor's test clears the common cause only if no sensor has been exposed for longer."""
        self.clear(OWN_BIT[name], PARTS[: deepest + 1])
        if deepest == PROOF:
            self.tests[name].append(self.time)
        for part, free_at in enumerate(self.free_at[: deepest + 1]):
            if reveals_shared and free_at.get(name) == min(free_at.values()):
                self.clear(self.common_cause_bits, [part])
                self.free_at[part] = dict.fromkeys(free_at, self.time)
                if part == PROOF:
                    self.tests["common cause"].append(self.time)
                    self.found_failed = {}

    def repair(self, name, deepest=PROOF):
        """A repair clears what a proof test would. Only a renewal clears the last part."""
        self.clear(OWN_BIT.get(name, 0) | STRUCK.get(name, 0), PARTS[: deepest + 1])
        if name in self.plant.sensors:
            for free_at in self.free_at[: deepest + 1]:
                free_at[name] = self.time
            cleared = min(self.free_at[PROOF].values())
            self.found_failed = {
                n: report for n, report in self.found_failed.items() if report[0] > cleared
            }


def forecast(plant, facts, moment):
    """Return the expected accidents, the expected losses of protection, and its unavailability."""
    chain = Chain(plant, facts, moment, moment)
    chain.run(moment)
    chain = chain.held()
    at_start = chain.suspected(chain.distribution)[chain.lost()].sum()
    accidents = chain.run(moment + INTERVAL)
    # The manual says that an expected number is never given as less than its probability.
    probability = 1 - (1 - at_start) * math.exp(-chain.loss_hazard)
    return accidents, max(at_start + chain.losses, probability), chain.time_lost / INTERVAL


def effects(jobs):
    """Return the tests and renewals with which these jobs end, as facts."""
    return [Fact(job.end, job.then, name) for job in jobs if job.then for name in job.out]


def cumulative(plant, facts, start, end, present, jobs=()):
    """Return the expected accidents in a span, with all the jobs done."""
    chain = Chain(plant, [*facts, *effects(jobs)], present, start, jobs)
    chain.run(start)
    return chain.run(end)


def risk_reduction(plant, facts, job, present):
    """Return what a job's test or renewal removes from a forecast that is made at its end."""
    forecasts = []
    for job_facts in ([], effects([job])):
        chain = Chain(plant, [*facts, *job_facts], present, job.end, [job])
        chain.run(job.end)
        forecasts.append(chain.held().run(job.end + INTERVAL))
    return forecasts[0] - forecasts[1]


def added(plant, facts, jobs, present):
    """Return the most that the jobs add, whether the outages with no end continue or have ended."""
    start = min(job.start for job in jobs)
    chain = Chain(plant, facts, present, sound_until=present)
    chain.run(start)
    endless = {outage.fact.unit for outage in chain.open_outages() if outage.end == math.inf}
    endless |= {"BYPASS"} if chain.values["BYPASS"] == "on" else set()
    cases = {frozenset(), frozenset(endless), *(frozenset([name]) for name in endless)}
    return max(_added(_with_ended(chain, names), jobs) for names in cases)


def _with_ended(chain, names):
    chain = copy.deepcopy(chain)
    for outage in chain.open_outages():
        if outage.fact.unit in names and outage.end == math.inf:
            outage.end = chain.time
            if is_failure(outage.fact):
                chain.repair(outage.fact.unit)
    if "BYPASS" in names:
        chain.values["BYPASS"] = "off"
    return chain


def _added(without, jobs):
    """Return what the jobs add while they last, and then until their hidden harm is tested."""
    working, end = copy.deepcopy(without), max(job.end for job in jobs)
    working.jobs = jobs
    during = working.run(end) - without.run(end)
    units = working.plant.units
    intervals = {name: unit.test_interval for name, unit in units.items() if unit.test_interval}
    bits = {name: OWN_BIT[name] for name in intervals}
    bits["common cause"] = working.common_cause_bits
    # If no test is coming, the harm counts for one test interval: the longest, for the group.
    intervals["common cause"] = max(intervals[name] for name in working.plant.sensors)
    future = copy.deepcopy(working)
    future.run(end + max(intervals.values()))
    # An event is affected if the jobs changed its probability, or set one of its factors.
    factors, corrections = {name for job in jobs for name in job.sets}, working.plant.corrections
    exposed = {name for name in units if any(key[0] in factors for key in corrections[name])}
    exposed |= {"common cause"} if exposed & set(SENSORS) else set()
    horizon = end
    for name in bits:
        probabilities = working.probability(bits[name]), without.probability(bits[name])
        if name in exposed or not math.isclose(*probabilities, rel_tol=1e-7):
            tests = [moment for moment in future.tests[name] if moment > end]
            horizon = max(horizon, tests[0] if tests else end + intervals[name])
    return during + max(0, working.run(horizon) - without.run(horizon))
