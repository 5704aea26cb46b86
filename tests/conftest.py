import matplotlib
import pytest
from hypothesis import settings

import ereplica as er

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def games():
    return er.load_cavaliers()
