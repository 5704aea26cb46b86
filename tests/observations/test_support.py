import numpy as np
import pytest

from ereplica.observations import Support

VALUES = [-np.inf, -1, 0, 0.5, 1, 1.5, 2, 2.5, 3, np.inf, np.nan]


@pytest.mark.parametrize(
    ("support", "accepted"),
    [
        (Support(), [-1, 0, 0.5, 1, 1.5, 2, 2.5, 3]),
        (Support(0.5, 2.5), [0.5, 1, 1.5, 2, 2.5]),
        (Support(0.5, 2.5, whole=True), [1, 2]),
    ],
)
@pytest.mark.parametrize("place", [0, 50, 100])  # the compiled loop takes the last few apart
def test_one_bad_value_among_many_is_noticed(support, accepted, place):
    assert [x for x in VALUES if support.accepts(np.insert(np.ones(100), place, x))] == accepted
