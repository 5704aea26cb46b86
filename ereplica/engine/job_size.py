"""The one rule for when to compile: a job of at most SMALL_JOB numbers runs as plain Python.

Compiling takes seconds, and even loading compiled code takes longer than such a job does.
"""

import itertools
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

SMALL_JOB = 2000

_size: ContextVar[float | None] = ContextVar("size", default=None)
_updates = itertools.count(1)


@contextmanager
def job_of(size: float) -> Iterator[None]:
    """Do some work on this many numbers. If it is part of another job, that one's size counts."""
    token = _size.set(_size.get() or size)
    try:
        yield
    finally:
        _size.reset(token)


def job_of_updates() -> AbstractContextManager[None]:
    """All of a process's calls of `update` are one job, which grows with each."""
    return job_of(next(_updates))


def is_small_job() -> bool:
    """Work of no stated size, such as a simulation, is taken to be large."""
    size = _size.get()
    return size is not None and size <= SMALL_JOB
