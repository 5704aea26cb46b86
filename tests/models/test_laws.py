"""scipy's newer distributions do what its frozen ones do."""

import numpy as np
import pytest
from helpers import QUIET, assert_agrees, assert_same_path
from scipy import stats

import ereplica as er

pytestmark = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="scipy is older")
PAIRS = {
    "normal": lambda m: (stats.Normal(mu=m, sigma=1), stats.norm(m, 1)),
    "scaled": lambda m: (2 * stats.Normal() + m, stats.norm(m, 2)),
    "counts": lambda m: (stats.Binomial(n=9, p=0.3 + m / 5), stats.binom(9, 0.3 + m / 5)),
}


@pytest.mark.parametrize("name", PAIRS)
def test_a_new_law_gives_what_the_frozen_one_does(name):
    new, old = zip(PAIRS[name](0), PAIRS[name](1), strict=True)
    ours, theirs = (er.Detector(er.LikelihoodRatio(*laws), 100) for laws in (new, old))
    values = old[1].rvs(50, random_state=np.random.default_rng(0))
    assert_same_path(ours.run(values).log_statistic, theirs.run(values).log_statistic)
    delay = er.exact.run_lengths(theirs, *old).delay
    assert er.exact.run_lengths(ours, *new).delay == pytest.approx(delay, rel=1e-3)
    assert_agrees(*er.simulate(ours, *new, runs=500, **QUIET).delay, delay)
    detector = er.Detector(er.SubGaussian(old[0].mean(), 2, 0.5))
    assert er.bounds.delay_bound(detector, new[1]) == pytest.approx(
        er.bounds.delay_bound(detector, old[1])
    )


def test_a_family_with_no_parameters_is_refused():
    with pytest.raises(ValueError, match=r"poisson needs its parameters, as in poisson\(mu\)"):
        er.simulate(er.Exchangeable(), stats.poisson, **QUIET)
