"""Learning on field data and on simulated records: python -m benchmarks.learning FOLDER

FOLDER holds disks.csv, capacitor.csv and bleed.csv.
"""

import math
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import hazardcast
from engine.learning.estimates import METHODS, PoolEstimate, poisson_limits
from engine.learning.exposure_periods import NO_WINDOW, ExposurePeriods
from engine.learning.pool import DistributionPrior, FactorLink, Pool
from engine.numerics.distributions import Distribution

LEARNED_DAYS = 20
FACTORS = {
    "bleed": {"base": ["Other", "D"]},
    "capacitor": {"voltage": [200, 250, 300, 350], "temperature": [170, 180]},
    "disks": {"realloc": [0, 1, 2], "pend": [0, 1]},
}
PLANTS, TRUTH = 300, [2.0, 6.0]


def model(name, factors):
    levels = [(factor, level) for factor, names in factors.items() for level in names]
    event = {"event": "UNIT", "model": "weibull", "data set": name, "factors": ", ".join(factors)}
    return {
        "Events": pd.DataFrame([event]),
        "Levels": pd.DataFrame(levels, columns=["factor", "level"]),
    }


def whole_fits(folder):
    for name, factors in FACTORS.items():
        result = hazardcast.learn(model(name, factors), folder / f"{name}.csv", method="product")
        worst = result.table.drop_duplicates("factor", keep="last")
        shown = [
            f"{row.factor} {row.level}: {row.correction:.3g} ({row.lower:.2g} to {row.upper:.2g})"
            for row in worst.itertuples()
        ]
        hazard, product = result.tables["methods"]["loglik"]
        print(f"| {name} | {'; '.join(shown)} | {product - hazard:+.1f} |")


def split_disks(disks):
    """Split the disks' exposure periods into those before and those after day LEARNED_DAYS.

    A period that includes that day is cut in two. The age at the cut is interpolated by days.
    """
    days = (disks["stop_day"] - disks["start_day"]).clip(lower=1)
    share = ((LEARNED_DAYS - disks["start_day"]) / days).clip(0, 1)
    at_the_cut = disks["entry"] + share * (disks["hours"] - disks["entry"])
    is_later = disks["stop_day"] > LEARNED_DAYS

    def exposure_periods(entry, end, failed):
        periods = ExposurePeriods(
            np.zeros(len(disks), int),
            entry.to_numpy(float),
            end.to_numpy(float),
            np.ones(len(disks)),
            failed.to_numpy(),
            np.full(len(disks), NO_WINDOW),
            disks[list(FACTORS["disks"])].to_numpy().T,
            np.full(len(disks), np.nan),
            np.ones(len(disks)),
        )
        return periods.select((periods.end > periods.entry) | periods.failed)

    failed = disks["status"] == 1
    at_the_cut = at_the_cut.where(is_later, disks["hours"])
    earlier = exposure_periods(disks["entry"], at_the_cut, failed & ~is_later)
    return earlier, exposure_periods(at_the_cut, disks["hours"], failed & is_later)


def ranking(periods, expected):
    """Return two measures of how well the expected failures rank the disks.

    The first is the probability that a failed disk ranks above a random disk-hour. The second is
    the share of the failures that fall in the top 2% of the hours.
    """
    rate = expected / np.maximum(periods.exposure, 1e-9)
    order = np.argsort(-rate, kind="stable")
    above = (
        np.cumsum(periods.exposure[order]) - periods.exposure[order] / 2
    ) / periods.exposure.sum()
    position = above[periods.failed[order]]
    return 1 - position.mean(), np.mean(position < 0.02)


def disks_back_test(folder):
    earlier, later = split_disks(pd.read_csv(folder / "disks.csv"))
    print(f"{earlier.failed.sum()} failures to learn from, and {later.failed.sum()} to forecast")
    links = tuple(
        FactorLink(
            name, index, np.ones(len(levels)), np.r_[0.0, np.full(len(levels) - 1, math.inf)]
        )
        for index, (name, levels) in enumerate(FACTORS["disks"].items())
    )
    prior = DistributionPrior(
        Distribution("weibull", 2e5, 1.0), "disks", math.inf, shape_is_free=True
    )
    pool = Pool({0: prior}, {0: links}, earlier)
    backtests = {
        method: PoolEstimate(pool, method, test_periods=later).backtest for method in METHODS
    }
    rows = {
        name: (backtest.expected, backtest.scores[0][0]) for name, backtest in backtests.items()
    }
    rows["age alone"] = backtests["hazard"].expected_by_age, backtests["hazard"].scores[0][1]
    abnormal = (later.levels > 0).any(axis=0)
    share = later.exposure[abnormal].sum() / later.exposure.sum()
    failures = later.failed[abnormal].sum()
    print(f"At abnormal levels: {share:.1%} of the hours, and {failures} failures")
    for name, (expected, score) in rows.items():
        low, high = poisson_limits(expected.sum(), 0.9)
        concordance, caught = ranking(later, expected)
        print(
            f"| {name} | {expected.sum():.0f} ({low:.0f} to {high:.0f}) "
            f"| {expected[abnormal].sum():.0f} | {score:.1f} | {concordance:.2f} | {caught:.0%} |"
        )


def coverage(units):
    """Print how well known corrections are recovered from simulated Weibull lifetimes.

    The units run at three levels of one factor, and are observed until about half have failed.
    """
    rng, covered, logs = np.random.default_rng(units), [], []
    for _ in range(PLANTS):
        level = rng.integers(0, 3, units)
        lifetimes = 1000 * (rng.exponential(size=units) / np.array([1, *TRUTH])[level]) ** (1 / 1.5)
        records = {
            "time": np.minimum(lifetimes, 400),
            "status": (lifetimes < 400) * 1,
            "load": level,
        }
        sheets = model("own", {"load": [0, 1, 2]})
        table = hazardcast.learn(
            sheets | {"Failures": pd.DataFrame(records).assign(**{"data set": "own"})}
        ).table
        estimated = table["correction"].notna()
        covered += ((table["lower"] < TRUTH) & (table["upper"] > TRUTH))[estimated].tolist()
        logs += np.log(table["correction"] / TRUTH)[estimated].tolist()
    estimated, times = len(covered) / len(TRUTH) / PLANTS, np.exp(np.median(logs))
    print(f"| {units} | {estimated:.0%} | {times:.2f} | {np.mean(covered):.0%} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore", hazardcast.HazardcastWarning)
    whole_fits(Path(sys.argv[1]))
    disks_back_test(Path(sys.argv[1]))
    for count in (30, 100, 400):
        coverage(count)
