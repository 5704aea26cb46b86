"""Runs jobs on joblib's workers, which end when their parent does."""

import multiprocessing
import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

from . import checks

Returned = TypeVar("Returned")
SHARED_FOLDER = "EREPLICA_SHARED"  # the variable that names a folder for results that jobs share
WATCH_SECONDS = 0.5  # a worker checks this often that its parent lives


def _end_with(parent: int) -> None:
    """In a worker: exit once `parent` is gone. A killed parent cannot stop its workers itself."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(WATCH_SECONDS)
        os._exit(1)

    # The parent may be gone already, so the name and not the parent tells whose worker this is.
    if os.name == "posix" and multiprocessing.current_process().name.startswith("Loky"):
        threading.Thread(target=watch, daemon=True).start()


def checked_workers(workers: int) -> int:
    """A number of workers, or -1 for one on each core."""
    return workers if workers == -1 else checks.count("workers (or -1 for all cores)", workers)


def in_parallel(
    jobs: Iterable[Callable[[], Returned]], workers: int, in_order: bool = True
) -> Generator[Returned, None, None]:
    """The result of each job: in the jobs' order, or else as they finish."""
    from joblib import Parallel, delayed  # slow to import, and one series does without it
    from joblib.parallel import MultiprocessingBackend, get_active_backend

    watching = {"initializer": _end_with, "initargs": (os.getpid(),)}
    return_as = "generator" if in_order else "generator_unordered"
    backend, _ = get_active_backend()
    if isinstance(backend, MultiprocessingBackend):
        raise ValueError(
            'joblib\'s "multiprocessing" backend cannot pass results on as they come. Use its '
            'default backend, "threading" or "dask".'
        )
    parallel = Parallel(checked_workers(workers), return_as=return_as, **watching)
    results = parallel(delayed(job)() for job in jobs)
    try:
        for result in results:  # noqa: UP028 (`yield from` would close it outside the filter)
            yield result
    except BaseException:
        with warnings.catch_warnings(action="ignore"):  # joblib remarks on the work it cancels
            results.close()
        raise
