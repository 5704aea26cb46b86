"""How every benchmark is timed."""

import time
from collections.abc import Callable, Iterator
from statistics import median

Job = Callable[[], object]
Rows = Iterator[dict[str, str]]


def seconds(*jobs: Job, repeats: int = 7) -> list[float]:
    """Medians after a warm-up. The jobs take turns, so that a busy spell slows them all."""
    rounds: list[list[float]] = []
    for _ in range(repeats + 1):
        rounds.append([])
        for job in jobs:
            started = time.perf_counter()
            job()
            rounds[-1].append(time.perf_counter() - started)
    return [median(times) for times in zip(*rounds[1:], strict=True)]
