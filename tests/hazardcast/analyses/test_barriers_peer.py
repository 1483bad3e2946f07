"""PFDavg against PyPFD, an independent library, on a seeded grid of safety functions.

PyPFD's formulas keep only the leading terms in rate × interval, so they are a little high, and the
gap must shrink in proportion to the rate. They allow two kinds of test. So a function has either
partial tests or a test coverage below 1, and only PyPFD's Markov chain of one unit has both.
"""

import random
from dataclasses import dataclass, replace

import numpy as np
import PyPFD
import pytest

import hazardcast
from tests.support.helpers import frames
from tests.support.working_plant import rated, sheet

MONTH = 730
VOTINGS = ("1oo1", "1oo2", "2oo3")


@dataclass
class Function:
    """A safety function of like units. Its three intervals are in months, as in PyPFD."""

    voting: str
    rate: float
    diagnostic: float
    repair_time: float
    beta: float
    beta_detected: float
    test_interval: int
    mission: int = 120
    coverage: float = 1
    partial_interval: int = 0
    partial_coverage: float = 0

    @property
    def rates(self):
        """The undetected and the detected failure rate."""
        return self.rate * (1 - self.diagnostic), self.rate * self.diagnostic

    @property
    def tiers(self):
        """The longer interval, the shorter one, and the share that the more frequent test finds."""
        if self.partial_coverage:
            return self.test_interval, self.partial_interval, self.partial_coverage
        return self.mission, self.test_interval, self.coverage


def grid():
    """Each voting has perfect tests, a test coverage, and partial tests, in four variants each."""
    rng = random.Random(0)
    for voting in VOTINGS * 4:
        function = Function(
            voting,
            rate=rng.uniform(5e-7, 2e-6),
            diagnostic=rng.choice([0, 0.6, 0.9, 0.99]),
            repair_time=rng.choice([8, 24, 72]),
            beta=rng.uniform(0.02, 0.1),
            beta_detected=rng.uniform(0.01, 0.05),
            test_interval=rng.choice([6, 12, 24]),
        )
        yield function
        yield replace(function, coverage=rng.uniform(0.7, 0.99))
        partial_coverage = rng.uniform(0.3, 0.8)
        yield replace(
            function, partial_interval=rng.choice([1, 3]), partial_coverage=partial_coverage
        )


def pfd_avg(functions):
    """Return Hazardcast's PFDavg of each function, from one model that holds them all."""
    events, groups, gates, barriers = [], [], [], []
    for number, function in enumerate(functions):
        name, needed, count = f"F{number}", int(function.voting[0]), int(function.voting[-1])
        units = [f"{name}_{index}" for index in range(count)]
        cells = {
            "test_interval": function.test_interval * MONTH,
            "test_coverage": function.coverage,
            "diagnostic_coverage": function.diagnostic,
            "repair_time": function.repair_time if function.diagnostic else None,
            "partial_test_interval": function.partial_interval * MONTH or None,
            "partial_test_coverage": function.partial_coverage or None,
        }
        events += [rated(unit, function.rate, **cells) for unit in units]
        if count > 1:
            betas = {"common_cause": function.beta, "common_cause_detected": function.beta_detected}
            groups.append({"group": f"{name}_units", "events": ", ".join(units), **betas})
        gates.append([name, "atleast", ", ".join(units), count - needed + 1])
        barriers.append([name, function.mission * MONTH])
    sheets = {
        "Events": sheet(*events),
        "Gates": [["gate", "type", "inputs", "k"], *gates],
        "Accidents": [["accident", "top gate"], ["X", "F0"]],
        "Barriers": [["barrier", "mission time"], *barriers],
    } | ({"Groups": sheet(*groups)} if groups else {})
    table = hazardcast.barriers(frames(sheets)).table.set_index("id")
    return table["pfd_avg"][[name for name, _ in barriers]].to_numpy()


def peer_formula(function):
    betas = () if function.voting == "1oo1" else (function.beta, function.beta_detected)
    formula = getattr(PyPFD, f"pfd_N2595_avg_{function.voting}_1pt")
    return formula(*function.rates, *betas, *function.tiers, function.repair_time)


def gaps(functions, rate_multiple, peer=peer_formula):
    """Return by what share the peer is above Hazardcast, at a multiple of the functions' rates."""
    functions = [replace(function, rate=function.rate * rate_multiple) for function in functions]
    return np.array([peer(function) for function in functions]) / pfd_avg(functions) - 1


def test_the_gap_to_the_formulas_shrinks_with_the_rate():
    functions = list(grid())
    for rate_multiple in (1, 0.1, 0.01):
        gap = gaps(functions, rate_multiple)
        assert gap.min() > 0
        assert gap.max() < 0.1 * rate_multiple


def test_with_no_common_cause_the_formulas_keep_a_known_gap():
    """PyPFD squares a·T + b·M as if the two parts were cleared together.

    Here a is the share that is cleared every T, and b the share that is cleared every M. The mean
    square of their hazards over a cycle is really lower by a·b·T·(M − T)/6, times the rate squared.
    """
    functions = [replace(f, beta=0, beta_detected=0, diagnostic=0) for f in grid()]
    functions = [function for function in functions if function.voting != "1oo1"]
    longer, shorter, share = np.transpose([function.tiers for function in functions])
    square = (share * shorter + (1 - share) * longer) ** 2 / 3
    excess = share * (1 - share) * shorter * (longer - shorter) / 6
    assert gaps(functions, 1e-3) == pytest.approx(excess / (square - excess), abs=2e-4)


def test_one_unit_with_all_four_parts_against_the_markov_chain():
    """PyPFD's chain is a little low: it has whole hours, and a failed unit cannot fail again."""

    def peer_chain(function):
        shares = function.partial_coverage, function.coverage - function.partial_coverage
        undetected, detected = function.rates
        chain = PyPFD.markovMatrixDict_1oo1_2pt(undetected, *shares, function.repair_time, detected)
        months = function.partial_interval, function.test_interval, function.mission
        tests = [chain[key] for key in ("testM_pt1", "testM_pt2", "testM")]
        hours = [count * MONTH for count in months]
        return PyPFD.markov_cal_Ntest(chain["transitionM"], chain["safeVector"], tests, hours)[
            "pfdavg"
        ]

    valve = Function("1oo1", 5e-6, 0.6, 24, 0, 0, 12, 36, 0.8, 3, 0.6)
    assert -2e-3 < gaps([valve], 1, peer_chain)[0] < 0
    assert -2e-4 < gaps([valve], 0.01, peer_chain)[0] < 0
