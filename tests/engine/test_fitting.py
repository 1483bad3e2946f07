import numpy as np
import pytest
from scipy import stats

from benchmarks.bound_coverage import coverage, drift_coverage
from engine.fitting.fits import fit_life
from engine.fitting.records import Records


@pytest.mark.parametrize(
    ("law", "units"), [("weibull", 15), ("exponential", 15), ("lognormal", 20), ("weibull", 600)]
)
def test_ninety_percent_bounds_cover_about_ninety_percent(law, units):
    # The standard error over 150 samples is 2.4 points.
    assert coverage(law, units, samples=150) == pytest.approx(0.9, abs=0.065)


def test_bounds_from_degradation_cover_about_ninety_percent():
    assert drift_coverage(samples=1000) == pytest.approx(0.9, abs=0.035)


@pytest.mark.parametrize("seed", range(4))
def test_a_censored_weibull_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    lives, ends = rng.weibull(rng.uniform(0.5, 6), 60), rng.uniform(0, 2, 60)
    records = Records(np.minimum(lives, ends), np.where(lives < ends, lives, np.inf), np.ones(60))
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(records.time, lives >= ends), floc=0
    )
    life = fit_life("weibull", records).life
    assert (life.scale, life.shape) == pytest.approx((scale, shape), rel=1e-3)
