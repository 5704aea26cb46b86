import numpy as np

from ereplica.engine.fast.vector_math import ROUGH_LOG2_ERROR, rough_abs_log2, scaled_log

NEAR_ONE = np.linspace(0.25, 4, 1001)
VALUES = np.r_[NEAR_ONE, np.geomspace(1e-300, 1e300, 1001)]


def test_the_logarithm_is_good_to_rounding():
    logs = [scaled_log(x, 0.0) for x in VALUES]
    np.testing.assert_allclose(logs, np.log(VALUES), rtol=2e-15, atol=0)


def test_the_rough_logarithm_is_within_its_stated_error():
    rough = np.array([rough_abs_log2(x) for x in VALUES])
    assert abs(rough - abs(np.log2(VALUES))).max() <= ROUGH_LOG2_ERROR
