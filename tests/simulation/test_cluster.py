"""Simulations on Dask, and under Ctrl-C or kill."""

import os
import signal
import subprocess
import sys
import time

import joblib
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from joblib import cpu_count

import ereplica as er
from ereplica.paper.study import Study, cluster
from ereplica.simulation import IID

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def local_cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as running:
        yield running


def test_the_study_is_the_same_on_dask(local_cluster):
    study = Study(runs=600, alpha=0.02, p1=0.8, progress=False)
    with cluster(local_cluster.scheduler_address):
        remote = study.thresholds(study.curves())
    assert local_cluster.scheduler.n_tasks > 0
    study = Study(runs=600, alpha=0.02, p1=0.8, progress=False, workers=1)
    assert remote.equals(study.thresholds(study.curves()))


def test_a_worker_killed_midway_changes_nothing(local_cluster, tmp_path):
    parent, calls, killed = os.getpid(), tmp_path / "calls", tmp_path / "killed"

    def draw(rng, n):
        if os.getpid() != parent:
            with calls.open("a") as file:
                file.write(".")
            if calls.stat().st_size >= 12 and not killed.exists():
                killed.touch()
                os.kill(os.getpid(), signal.SIGKILL)
        return rng.random(n) < 0.5

    def times(workers):
        detector = er.Detector(er.Bernoulli(0.5, 0.1), 50)
        return er.simulate(detector, IID(draw), runs=3000, workers=workers, progress=False).times

    with Client(local_cluster), joblib.parallel_config(backend="dask"):
        remote = times(-1)
    assert killed.exists()
    assert np.array_equal(remote, times(1))


def is_busy(process, program):
    try:
        return program in " ".join(process.cmdline()) and process.cpu_times().user > 2
    except psutil.NoSuchProcess:
        return False


SCRIPT = "from ereplica.paper.study import Study; Study(runs=10**9, workers=2).curves()"
COMMAND = "import sys; from ereplica.cli import main; sys.exit(main())"
ON_CORES = "from ereplica.cli import runner; runner.cpu_count = lambda: {}; "
FIGURES = ["figures", "--only", "simulation", "-p", "runs", "1000000000", "-p", "workers", "2"]
ALL_FIGURES = ["figures", "--out", "../figures", "-p", "runs", "1000000000"]


@pytest.mark.parametrize(
    ("arguments", "program", "count"),
    [
        ([SCRIPT], "popen_loky", 2),
        ([COMMAND, *FIGURES], "popen_loky", 2),
        ([ON_CORES.format(2) + COMMAND, *ALL_FIGURES], "ipykernel", 2),
        ([ON_CORES.format(4) + COMMAND, *ALL_FIGURES], "popen_loky", 2 + 2 * (cpu_count() > 1)),
    ],
    ids=["script", "figures", "a core each", "side by side with workers"],
)
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "kill"])
def test_a_signal_leaves_nothing_behind(arguments, program, count, stop, tmp_path):
    def at_a_terminal():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    started = psutil.Popen(
        [sys.executable, "-c", *arguments],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        start_new_session=True,
        preexec_fn=at_a_terminal,
        stderr=subprocess.PIPE,
        text=True,
    )
    family, busy, deadline = [], [], time.monotonic() + 120
    try:
        while len(busy) < count:
            assert started.poll() is None and time.monotonic() < deadline
            time.sleep(0.2)
            family = started.children(recursive=True)
            busy = [each for each in family if is_busy(each, program)]
        (os.killpg if stop == signal.SIGINT else os.kill)(started.pid, stop)
        errors = started.communicate(timeout=60)[1]
        alive = psutil.wait_procs(family, timeout=10)[1]
        assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []
    finally:
        for each in [started, *family]:
            if each.is_running():
                each.kill()
    if len(arguments) > 1:
        assert (started.returncode, errors.count("ereplica: interrupted")) == (128 + stop, 1)
    assert started.returncode != 0
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []
