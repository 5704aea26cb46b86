"""The one rule for when to compile: a job of at most SMALL_JOB numbers runs as plain Python.

Compiling takes seconds, and even loading compiled code takes longer than such a job does.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

SMALL_JOB = 2000

_size: ContextVar[float | None] = ContextVar("size", default=None)


@contextmanager
def job_of(size: float) -> Iterator[None]:
    """Do some work on this many numbers. If it is part of another job, that one's size counts."""
    token = _size.set(_size.get() or size)
    try:
        yield
    finally:
        _size.reset(token)


def is_small_job() -> bool:
    """Work of no stated size, such as `update` or a simulation, is taken to be large."""
    size = _size.get()
    return size is not None and size <= SMALL_JOB
