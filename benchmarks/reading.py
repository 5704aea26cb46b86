"""Time and memory of reading, each file in a process of its own under a 4 GB cap."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

SCRIPT = """
import resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
import pandas as pd
from ereplica import read_series
path, options = sys.argv[1], eval(sys.argv[2])
peak = lambda: [int(s.split()[1]) for s in open("/proc/self/status") if "VmHWM" in s][0]
def seconds(read):
    started = time.perf_counter()
    read()
    return time.perf_counter() - started
ours = lambda: read_series(path, "x")
theirs = lambda: pd.read_csv(path, usecols=["time", "x"], parse_dates=["time"], **options)
before, first = peak(), seconds(ours)
memory = peak() - before
pairs = [(first, seconds(theirs)), (seconds(ours), seconds(theirs))]
taken, pandas = map(min, zip(*pairs))
print(taken, taken / pandas, memory / 1e3)
"""
PART = 10**5  # rows that are written at once
ISO, AMERICAN = "%Y-%m-%dT%H:%M:%S", "%m/%d/%Y %H:%M"
# Rows, unused columns, the form of the times, and pandas's options for the dialect.
FILES = [
    (10**5, 0, ISO, {}),
    (10**6, 0, ISO, {}),
    (10**6, 0, ISO, {"sep": ";", "decimal": ",", "quoting": 2}),
    (10**6, 0, AMERICAN, {}),
    (10**7, 0, ISO, {}),
    (10**6, 98, ISO, {}),
]


def write(path: Path, rows: int, unused: int, form: str, dialect: dict[str, object]) -> None:
    rng, rest = np.random.default_rng(0), ",1.25" * unused + "\n"
    with path.open("w") as file:
        for start in range(0, rows, PART):
            minutes = np.arange(start, start + PART).astype("datetime64[m]").astype("datetime64[s]")
            times = minutes.astype(str) if form == ISO else pd.Index(minutes).strftime(form)
            frame = pd.DataFrame({"time": times, "x": rng.normal(size=PART).round(4)})
            header, *lines = frame.to_csv(index=False, **dialect).splitlines()
            if start == 0:
                file.write(header + "".join(f",c{i}" for i in range(unused)) + "\n")
            file.writelines(line + rest for line in lines)


def reading() -> Iterator[dict[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for rows, unused, form, dialect in FILES:
            write(path, rows, unused, form, dialect)
            options = {name: value for name, value in dialect.items() if name != "quoting"}
            printed = subprocess.check_output([sys.executable, "-c", SCRIPT, path, repr(options)])
            taken, ratio, memory = map(float, printed.split())
            case = f"{rows:,} rows of {unused + 2} columns"
            if dialect:
                case += ", with quotes and decimal commas"
            if form != ISO:
                case += ", month first"
            yield {
                "`read_series`": case,
                "file MB": f"{path.stat().st_size / 1e6:.0f}",
                "seconds": f"{taken:.2f}",
                "ratio to pandas.read_csv": f"{ratio:.1f}",
                "added peak MB": f"{memory:.0f}",
            }
