"""Small jobs run in Python and give what compiled code gives; compiling survives its faults."""

import ast
import errno
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import joblib
import numpy as np
import pytest
from examples import EXAMPLES
from helpers import assert_same_path, feed
from numba.core import caching, event

import ereplica as er
from ereplica.detectors import memory
from ereplica.engine.fast import compiling, kernels
from ereplica.engine.fast.compiling import Kernel, compiled, helper
from ereplica.engine.job_size import SMALL_JOB, job_of
from ereplica.engine.mixture import MixtureStatistic
from ereplica.files import make_folder

ROOT = Path(__file__).parents[2]


@pytest.fixture
def in_python(monkeypatch):
    """Calls a function with everything in Python that can be, as in a new process.

    Whatever else the test does is compiled.
    """
    call_kernel = Kernel.__call__

    def python_call(kernel, *arguments):
        run = Kernel._uncompiled if kernel.quick_in_python else call_kernel
        return run(kernel, *arguments)

    def call(function, *arguments):
        with monkeypatch.context() as patch:
            patch.setattr(Kernel, "__call__", python_call)
            patch.setattr(MixtureStatistic, "_runs_in_python", lambda *_: True)
            return function(*arguments)

    with job_of(np.inf):
        yield call


@pytest.mark.parametrize("name", EXAMPLES)
def test_python_and_compiled_code_may_take_turns(name, in_python):
    detector, xs = EXAMPLES[name]
    expected = detector.run(xs)
    live = detector.fresh()
    first, second, third = np.array_split(xs, 3)
    parts = [in_python(live.extend, first), live.extend(second), in_python(live.extend, third)]
    assert_same_path(np.concatenate([part.log_statistic for part in parts]), expected.log_statistic)
    assert live.alarm_times == expected.alarm_times
    assert in_python(lambda: detector.run(xs).change_time) == expected.change_time


@pytest.mark.parametrize("rule", ["sr", "cusum"])
def test_python_survives_extreme_values_and_its_state_can_be_saved(rule, in_python, tmp_path):
    detector = er.Detector(er.SubGaussian(0, 1, 0.5), 50, rule, er.Adaptive())
    xs = np.array([0.3, 1e90, 0.1, -1e99, 2, 1e4, -1e3, 0.5, 3])
    expected = detector.run(xs).log_statistic
    for i, x in enumerate(xs):
        assert_same_path(in_python(detector.extend, [x]).log_statistic, expected[i])
        detector.save(tmp_path / "d.json")
        detector = er.Detector.load(tmp_path / "d.json")


@pytest.mark.parametrize("name", ["Tuned", "Tuned coins", "Mixture"])
@pytest.mark.parametrize("rule", ["sr", "cusum"])
def test_a_long_run_of_few_bets_is_the_plain_recursion(name, rule, in_python):
    detector, xs = EXAMPLES[f"{name}-{rule}"]
    long = np.tile(xs, 8)  # enough for many rescalings
    expected = in_python(detector.run, long).log_statistic
    assert_same_path(detector.run(long).log_statistic, expected)


@pytest.mark.parametrize("rule", ["sr", "cusum"])
@pytest.mark.parametrize("mixture", [None, er.Tuned()], ids=["many bets", "few bets"])
@pytest.mark.parametrize(
    "model",
    [
        er.Bernoulli(0.3, 0.1, direction="decrease"),
        er.Bounded(0.3, 0, 1, 0.1),
        er.Bounded(0.3, 0, 1, 0.1, "exponential"),
        er.SubGaussian(0.3, 0.7, 0.2),
    ],
    ids=["binary", "betting", "exponential", "gridded"],
)
def test_the_instructions_do_what_their_python_says(model, mixture, rule, monkeypatch):
    xs = EXAMPLES["Bernoulli-cusum"][1]
    detector = er.Detector(model, 300, rule, mixture)
    with job_of(np.inf):
        expected = detector.run(xs).log_statistic
        monkeypatch.setattr(kernels.advance, "direct", kernels.advance._uncompiled)
        assert_same_path(detector.run(xs).log_statistic, expected)


SERIES = {
    "nile": er.read_series(ROOT / "data" / "nile.csv"),
    "ties": np.repeat([2.0, 7, 2], [20, 9, 20]),
    "constant": np.ones(30),
    "line": np.arange(40.0),
    "walk": np.random.default_rng(0).normal(size=60).cumsum(),
    "bend": np.random.default_rng(0).normal(np.maximum(np.arange(70) - 35, 0) / 2),
    "outlier": np.append(np.random.default_rng(0).normal(size=40), [1e9, 0, 1]),
}


@pytest.mark.parametrize("name", SERIES)
def test_detect_gives_the_same_answer_in_python(name, in_python):
    expected = er.detect(SERIES[name])
    found = in_python(er.detect, SERIES[name])
    assert repr(found) == repr(expected)
    np.testing.assert_array_equal(found.fitted, expected.fitted)


FIRST_ANSWERS = """
import sys
import ereplica as er
from ereplica.cli import main

def loaded():
    print([name for name in ("pandas", "scipy.optimize", "numba") if name in sys.modules])

loaded()
model = er.Bounded(-1, -80, 80, 2)
for _ in range(100):
    assert er.Detector(model).run(er.load_cavaliers()["plus_minus"]).change_time
assert main(["detect", "data/nile.csv"]) == 0
loaded()
er.Detector(model).run([0.0] * 100_000)
loaded()
"""


@pytest.mark.slow
def test_only_a_long_input_loads_the_compiler():
    printed = subprocess.check_output([sys.executable, "-c", FIRST_ANSWERS], cwd=ROOT, text=True)
    lists = [line for line in printed.splitlines() if line.startswith("[")]
    assert lists == ["[]", "['pandas', 'scipy.optimize']", "['pandas', 'scipy.optimize', 'numba']"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["streams", "average"])
def test_a_saved_file_loads_in_a_process_that_has_imported_nothing_else(name):
    (path,) = (ROOT / "tests").rglob(f"v1_{name}.json")
    kind = json.loads(path.read_text())["detector"]
    script = f"import sys, ereplica; print(ereplica.{kind}.load(sys.argv[1]).n)"
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True) == "500\n"


@helper()
def scaled(x):
    return 2 * x


def double(x):
    return scaled(x)


def test_only_the_size_of_the_whole_job_decides():
    kernel = compiled(quick_in_python=True)(double)
    with job_of(SMALL_JOB), job_of(10 * SMALL_JOB):
        assert {kernel(2.0) for _ in range(1000)} == {4} and not kernel.is_compiled
    with job_of(SMALL_JOB + 1), job_of(1):
        assert kernel(2.0) == 4 and kernel.is_compiled


EXPLORING = """
import sys
from ereplica.teaching.explorer import Explorer
from ereplica.teaching.streams import STREAMS
explorer = Explorer()
for explorer.stream.value in STREAMS:
    for explorer.mixture.value in "tuned", "paper":
        explorer.rule.index = 1 - explorer.rule.index
print("numba" in sys.modules)
"""


@pytest.mark.slow
def test_the_explorer_never_waits_for_the_compiler():
    assert subprocess.check_output([sys.executable, "-c", EXPLORING], text=True) == "False\n"


@pytest.fixture
def cache(monkeypatch, tmp_path):
    monkeypatch.setattr(caching.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def test_a_broken_cache_or_a_full_disk_only_costs_time(cache, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert compiled()(double)(2.0) == 4
    (index,) = cache.rglob("*.nbi")
    index.write_bytes(b"")
    assert compiled()(double)(3.0) == 6
    index.unlink()
    with monkeypatch.context() as patch:
        patch.setattr(caching.IndexDataCacheFile, "_save_data", full)
        assert compiled()(double)(4.0) == 8
    assert compiled()(double)(5.0) == 10


def test_code_compiled_before_the_engine_changed_is_not_taken_from_the_cache(cache, monkeypatch):
    def is_taken_from_cache():
        kernel = compiled()(double)
        assert kernel(2.0) == 4
        return bool(kernel.direct.stats.cache_hits)

    helpers = cache / "engine" / "fast" / "helpers.py"
    helpers.parent.mkdir(parents=True)
    monkeypatch.setattr(compiling, "HELPER_FOLDERS", [cache / "engine"])
    for source in "FACTOR = 2", "FACTOR = 3":
        helpers.write_text(source)
        assert not is_taken_from_cache()
        assert is_taken_from_cache()


@helper()
def shifted(x, step):
    return x + step


def shifted_by_constants(x):
    return shifted(x, 1) + shifted(x, 2) + shifted(x, 3)


def test_a_helper_is_compiled_once_whatever_constants_it_is_given(cache):
    with event.install_recorder("numba:compile") as recorder:
        assert compiled()(shifted_by_constants)(2.0) == 12
    started = [each.data["dispatcher"].__name__ for _, each in recorder.buffer if each.is_start]
    assert started == ["shifted_by_constants", "shifted"]


@helper(withdrawn=True)
def tripled(x):
    return 3 * x


def triple(x):
    return tripled(x)


def test_an_option_that_numba_lacks_is_left_out_and_ours_are_not(cache):
    assert compiled()(triple)(2.0) == 6
    ours = {"_nrt": False, "forceinline": True, "fastmath": set()}
    options = compiling._supported(ours | {"withdrawn": True})
    assert "withdrawn" not in options and options.items() >= ours.items()


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_cache_that_is_cut_short_is_written_again(cache, pattern):
    assert compiled()(double)(2.0) == 4
    (file,) = cache.rglob(pattern)
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    assert compiled()(double)(3.0) == 6
    kernel = compiled()(double)
    assert kernel(4.0) == 8 and kernel.direct.stats.cache_hits


@pytest.mark.parametrize("spare", [True, False])
def test_a_read_only_install_on_windows(spare, tmp_path, monkeypatch):
    """There, tempfile takes a refusal for a name in use, and tries other names for ever."""
    open_file, temporary_file = Path.open, tempfile.TemporaryFile

    def is_writable(path):
        return spare and Path(path).is_relative_to(tmp_path)

    def refusing(path, mode="r", *arguments, **keywords):
        if "x" in mode and not is_writable(path):
            raise PermissionError(errno.EACCES, "Access is denied")
        return open_file(path, mode, *arguments, **keywords)

    def retrying(dir):
        if not is_writable(dir):
            pytest.fail(f"tempfile would never return from {dir}")
        return temporary_file(dir=dir)

    monkeypatch.setattr(Path, "open", refusing)
    monkeypatch.setattr(tempfile, "TemporaryFile", retrying)
    monkeypatch.setattr(caching.config, "CACHE_DIR", "")
    monkeypatch.setattr(caching.AppDirs, "user_cache_dir", str(tmp_path))
    assert compiled()(double)(2.0) == 4
    assert len(list(tmp_path.rglob("*.nbi"))) == spare
    assert caching.config.CACHE_DIR == ""
    with pytest.raises(PermissionError, match="tests"):
        make_folder(Path(__file__).parent)


@pytest.mark.slow
def test_with_compiling_switched_off():
    script = """if True:
        from examples import EXAMPLES
        for detector, xs in EXAMPLES.values():
            for x in xs[:3]:
                detector.update(x)
            detector.extend(xs[3:30])
            print(detector.log_statistic)
    """
    environment = os.environ | {
        "NUMBA_DISABLE_JIT": "1",
        "PYTHONPATH": str(ROOT / "tests"),
    }
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    expected = [detector.run(xs[:30]).log_statistic.iloc[-1] for detector, xs in EXAMPLES.values()]
    assert_same_path(list(map(float, printed.split())), expected)


ONE_KERNEL = """
import numpy as np, ereplica as er
from numba.core import event
xs = np.tile([0.0, 1.0], 2000)
er.Detector(er.Bernoulli(0.5, 0.1)).run(xs)
with event.install_recorder("numba:compile") as recorder:
    for model in er.Bounded(0.5, 0, 1, 0.1), er.Poisson(0.5, 0.1), er.HeavyTailed(0.5, 1, 0.5):
        er.Detector(model, rule="cusum").run(xs)
print(len(recorder.buffer))
"""


@pytest.mark.slow
def test_after_one_long_run_no_other_model_or_rule_compiles_anything(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", ONE_KERNEL]
    assert subprocess.check_output(command, env=environment, text=True) == "0\n"


def test_compiled_code_outside_the_engine_uses_only_the_engine_and_its_own_file():
    """The cache watches nothing else, so a change elsewhere would leave stale code in use."""
    checked = 0
    for file in (ROOT / "ereplica").rglob("*.py"):
        if set(compiling.HELPER_FOLDERS) & set(file.parents):
            continue
        tree = ast.parse(file.read_text())
        imports = [node for node in tree.body if isinstance(node, ast.ImportFrom) and node.level]
        others = [node for node in imports if not (node.module or "").startswith("engine")]
        unwatched = {name.name for node in others for name in node.names}
        for function in (node for node in tree.body if isinstance(node, ast.FunctionDef)):
            decorators = "".join(map(ast.unparse, function.decorator_list))
            if decorators.startswith(("compiled", "helper", "inlined")):
                nodes = (node for statement in function.body for node in ast.walk(statement))
                assert not unwatched & {node.id for node in nodes if isinstance(node, ast.Name)}
                checked += 1
    assert checked > 5


def test_a_live_detector_goes_on_when_its_arrays_arrive_read_only(tmp_path):
    """As they may from joblib or Dask."""
    detector = er.Detector(er.Bernoulli(0.5, 0.1))
    detector.extend([1, 0, 1])
    joblib.dump(detector, tmp_path / "detector")
    arrived = joblib.load(tmp_path / "detector", mmap_mode="r")
    for each in detector, arrived:
        each.update(1)
    assert arrived.log_statistic == detector.log_statistic


@pytest.mark.parametrize("name", EXAMPLES)
def test_update_goes_on_from_a_small_job_to_its_fast_path(name, in_python, monkeypatch):
    detector, xs = EXAMPLES[name]
    expected = detector.run(xs[:40]).log_statistic
    live = detector.fresh()
    with monkeypatch.context() as patch:
        patch.setattr(memory, "is_small_job", lambda: True)
        path = [*in_python(feed, live, xs[:20])]
    assert_same_path([*path, *feed(live, xs[20:40])], expected)


@pytest.mark.parametrize(
    "detector",
    [
        er.Detector(er.Bernoulli(0.5, 0.1)),
        er.UnknownRate(),
        er.UnknownMean(0, 1, 0.1),
        er.Exchangeable(),
        er.Conformal(seed=0),
    ],
    ids=lambda each: type(each).__name__,
)
def test_a_long_stream_of_numbers_is_checked_on_the_spot(detector, monkeypatch):
    monkeypatch.setattr(memory, "is_small_job", lambda: False)
    detector.update(1)
    monkeypatch.setattr(detector, "checked", None)  # the slow way would call it
    for x in 0, 1, 0:
        detector.update(x)
    assert detector.n == 4


DAILY_JOB = """
import sys, ereplica as er
coins = er.Bernoulli(0.4, 0.1)
for kind in er.Detector(coins), er.Detector(coins, mixture=er.Tuned()), er.Exchangeable():
    kind.extend([0, 1, 1])
    kind.save("d.json")
    detector = type(kind).load("d.json")
    detector.update(1)
    detector.save("d.json")
print("numba" in sys.modules)
"""


def test_a_daily_job_compiles_nothing(tmp_path):
    command = [sys.executable, "-c", DAILY_JOB]
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == "False\n"
