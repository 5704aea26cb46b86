"""The time and the memory of `detect` on long series."""

import io
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parent.parent
BASELINE = "f942944"  # the release that searched ranks alone, with no model
ADDRESS_SPACE = 4 * 10**9
SERIES = {
    "quiet": "noise",
    "AR(0.9)": "lfilter([1], [1, -0.9], noise)",
    "50 changes": "10 + noise + rows * 51 // size % 2",
    "minutes with a daily season": (
        "pd.Series(noise + np.sin(rows * np.pi / 720), pd.date_range('2005', None, size, 'min'))"
    ),
}
TEN_CHANGES = "noise + rows * 11 // size % 2"
# Run in the folder of the release to be measured. The first, short series warms the caches.
SCRIPT = """
import resource, time
resource.setrlimit(resource.RLIMIT_AS, ({limit}, {limit}))
import numpy as np, pandas as pd, ereplica as er
from scipy.signal import lfilter
for size in 100_000, {size}:
    rows, noise = np.arange(size), np.random.default_rng(0).normal(size=size)
    values = {formula}
    del rows, noise
    started = time.perf_counter()
    count = len(er.detect(values).changes)
print(time.perf_counter() - started, count, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def _measured(folder: Path, formula: str, size: int) -> tuple[float, int, float]:
    """Seconds, changes found and peak MB, in a process of its own."""
    script = SCRIPT.format(formula=formula, size=size, limit=ADDRESS_SPACE)
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=folder, text=True)
    seconds, count, kilobytes = printed.split()
    return float(seconds), int(count), float(kilobytes) / 1000


def _baseline_seconds() -> float | None:
    """For ten changes in a million values. None outside a clone that has that release."""
    archive = subprocess.run(
        ["git", "archive", BASELINE, "ereplica"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        return None
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder)
        return min(_measured(Path(folder), TEN_CHANGES, 10**6)[0] for _ in range(2))


def detecting() -> Iterator[dict[str, str]]:
    baseline = _baseline_seconds()
    for name, formula in SERIES.items():
        short, long, longest = (_measured(ROOT, formula, 10**power) for power in (5, 6, 7))
        yield {
            "`detect`, a million values": name,
            "changes found": f"{long[1]}",
            "seconds": f"{long[0]:.1f}",
            "ratio to the rank search": "" if baseline is None else f"{long[0] / baseline:.2f}",
            "ratio to 100,000": f"{long[0] / short[0]:.1f}",
            "ten million: seconds": f"{longest[0]:.0f}",
            "peak MB": f"{longest[2]:,.0f}",
        }
