"""Time and memory of `read_series`, each file in a process of its own under a 4 GB cap."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

SCRIPT = """
import resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
import ereplica as er, pandas as pd
peak = lambda: [int(s.split()[1]) for s in open("/proc/self/status") if "VmHWM" in s][0]
before, started = peak(), time.perf_counter()
size = len(er.read_series(sys.argv[1], "x"))
ours, memory = time.perf_counter() - started, peak() - before
started = time.perf_counter()
pd.read_csv(sys.argv[1], usecols=["time", "x"], parse_dates=["time"])
print(size, ours, ours / (time.perf_counter() - started), memory / 1e3)
"""


def write(path: Path, rows: int, spare_columns: int) -> None:
    rng, rest = np.random.default_rng(0), ",1.25" * spare_columns + "\n"
    with path.open("w") as file:
        file.write("time,x" + "".join(f",c{i}" for i in range(spare_columns)) + "\n")
        for start in range(0, rows, 10**5):
            times = np.arange(start, start + 10**5).astype("datetime64[s]").astype(str).tolist()
            values = rng.normal(size=10**5).round(4).tolist()
            file.writelines(f"{time},{x}{rest}" for time, x in zip(times, values, strict=True))


def reading() -> Iterator[dict[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for rows, spare in (10**6, 0), (10**7, 0), (10**6, 98):
            write(path, rows, spare)
            printed = subprocess.check_output([sys.executable, "-c", SCRIPT, path])
            size, taken, ratio, memory = map(float, printed.split())
            yield {
                "`read_series`": f"{size:,.0f} rows of {spare + 2} columns",
                "file MB": f"{path.stat().st_size / 1e6:.0f}",
                "seconds": f"{taken:.1f}",
                "ratio to pandas.read_csv": f"{ratio:.1f}",
                "added peak MB": f"{memory:.0f}",
            }
