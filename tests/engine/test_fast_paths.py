"""Each short cut of the kernels gives what the paper's recursion gives."""

import os
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from examples import EXAMPLES
from helpers import assert_same_path

import ereplica as er
from ereplica.engine.fast import kernels
from ereplica.engine.job_size import job_of
from ereplica.engine.recursion import recursion

RULES = pytest.mark.parametrize("rule", ["sr", "cusum"])
MIXTURES = pytest.mark.parametrize("mixture", [None, er.Tuned()], ids=["many bets", "few bets"])


@pytest.fixture(autouse=True, scope="module")
def compiled():
    with job_of(np.inf):
        yield


def assert_is_plain(detector, xs):
    design, model = detector.design, detector.model
    lambdas, weights = np.array(design.lambdas), np.array(design.weights)
    s, v = model.s_and_v(xs)
    logs = np.outer(s, lambdas) - v * model.psi_at(lambdas)
    head_starts = detector.start((), 0).logs - np.log(weights)
    rows = recursion(logs, np.zeros_like(logs), detector.rule, head_starts)
    expected = np.logaddexp.reduce(rows + np.log(weights), axis=1)
    assert_same_path(detector.run(xs).log_statistic, expected)


@RULES
@MIXTURES
@pytest.mark.parametrize("direction", ["increase", "decrease"])
def test_on_the_grid_at_its_edge_and_beyond_it(mixture, rule, direction):
    detector = er.Detector(er.SubGaussian(3, 2, 0.5, direction=direction), 500, rule, mixture)
    sizes = np.geomspace(0.01, 500, 4000)
    assert_is_plain(detector, 3 + sizes * np.resize([1, -1], len(sizes)))


@RULES
@MIXTURES
@pytest.mark.parametrize("shift", [2, 4, 8, 30])
def test_a_block_that_overflows_is_taken_again(mixture, rule, shift):
    detector = er.Detector(er.SubGaussian(0, 1, 0.5), 500, rule, mixture)
    means = np.tile(np.repeat([0, shift, -shift, -shift], 333), 3)
    assert_is_plain(detector, np.random.default_rng(0).normal(means))


@dataclass(frozen=True)
class Clipped(er.SubGaussian):
    def s_and_v(self, x):
        s, v = super().s_and_v(x)
        return np.clip(s, -1, 1), v


def test_a_subclass_with_features_of_its_own_is_not_read_as_its_parent():
    xs = np.random.default_rng(0).normal(0, 3, 500)
    assert_is_plain(er.Detector(Clipped(0, 1, 0.5)), xs)


def test_read_only_and_strided_values_compile_nothing_more():
    for detector, xs in EXAMPLES.values():
        values = np.asarray(xs)
        strided = np.repeat(values, 2, axis=0)[::2]
        locked = values.copy()
        locked.flags.writeable = False
        expected = detector.run(values).log_statistic
        for given in strided, locked:
            assert_same_path(detector.fresh().extend(given).log_statistic, expected)
    shared = np.random.default_rng(0).normal(size=1000)
    shared.flags.writeable = False
    detector = er.Detector(er.SubGaussian(0, 1, 0.5), 20)
    er.simulate(detector, lambda rng, n: np.resize(shared, n), runs=5, workers=1, progress=False)
    assert len(kernels.advance.direct.signatures) == 1


@pytest.mark.slow
def test_the_kernels_for_a_processor_with_narrow_registers(tmp_path):
    """numba's generic processor has no AVX-512, so a group has four lanes."""
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    files = [__file__, __file__.replace("fast_paths", "recursion")]
    command = [sys.executable, "-m", "pytest", "-q", "-m", "not slow", *files]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
