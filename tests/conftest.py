import gc
import sys

import matplotlib
import pytest
from hypothesis import settings

import ereplica as er
from ereplica.engine.job_size import SMALL_JOB, job_of_updates

# jsonschema can do without this checker of web addresses, which takes seconds to import.
sys.modules["rfc3987_syntax"] = None
matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
gc.set_threshold(100_000)  # imports and the compiler make millions of objects that stay
for _ in range(SMALL_JOB):  # so that `update` takes its fast path, whichever test comes first
    job_of_updates()


def pytest_collection_finish():
    gc.freeze()  # the garbage collector need not look at what is imported again


@pytest.fixture(scope="session")
def games():
    return er.load_cavaliers()
