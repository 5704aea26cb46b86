"""Sweeps, other laws at the same thresholds, and the word "proven"."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from helpers import QUIET, assert_agrees
from river import drift
from scipy import stats

import ereplica as er
from ereplica.comparison.latex import number
from ereplica.simulation import normal

E_SR = {"e-SR": er.Detector(er.SubGaussian(0, 1, 0.25, 2))}
METHODS = E_SR | {"GLR": er.rivals.NormalGLR(0, 1, log_threshold=5)}
OPTIONS = {"runs": 250, **QUIET}


@pytest.fixture(scope="module")
def sweep():
    return er.compare(METHODS, normal(), {1: normal(1), 2: normal(2)}, arl=[80, 20], **OPTIONS)


def test_each_number_of_a_sweep_is_that_of_a_single_call(sweep):
    single = er.compare(METHODS, normal(), normal(2), arl=80, change_at=[0], **OPTIONS)
    rows = sweep.table.query("target == 80 and change == 2").drop(columns=["target", "change"])
    pd.testing.assert_frame_equal(rows.reset_index(drop=True), single.table)
    rows = sweep.thresholds.query("target == 80").drop(columns="target")
    pd.testing.assert_frame_equal(rows.reset_index(drop=True), single.thresholds)
    assert len(sweep.table) == 8


def test_the_plot_has_measured_arls_and_the_limit(sweep):
    first, second = sweep.plot().axes
    assert first.get_xscale() == "log" and second.get_title("left") == "Change: 2"
    measured = sweep.thresholds.query("method == 'e-SR'")["arl"]
    np.testing.assert_allclose(first.lines[0].get_xdata().astype(float), measured)
    arls, limit = second.lines[-1].get_data()
    np.testing.assert_allclose(limit, np.log(arls) / 2)
    assert sweep.plot(against="change").axes[0].get_title("left") == "Target ARL 20"
    assert "Delay, change 2, $\\nu = 0$" in sweep.to_latex()


def test_changes_may_have_names():
    study = er.compare(E_SR, normal(), {"small": normal(1), "$large": normal(2)}, arl=20, **OPTIONS)
    assert [tick.get_text() for tick in study.plot().axes[0].get_xticklabels()] == [
        "small",
        "$large",
    ]


def test_under_keeps_the_thresholds_and_shows_the_damage():
    study = er.compare(METHODS, normal(), normal(1), arl=100, change_at=[0], **OPTIONS)
    with pytest.warns(UserWarning, match="set for another law|breaks its assumption"):
        other = study.under(stats.t(3), stats.t(3, 1))
    assert other.thresholds["log_threshold"].equals(study.thresholds["log_threshold"])
    assert (other.thresholds["arl"] < 60).all() and not other.thresholds["proven"].any()
    pd.testing.assert_frame_equal(study.under(normal(), normal(1)).table, study.table)


@pytest.mark.parametrize(
    "before", [stats.laplace(0, 0.5**0.5), stats.t(3, scale=3**-0.5), normal(0, 1.06)]
)
def test_an_unfair_bet_is_not_called_proven(before):
    with pytest.warns(UserWarning, match="nothing is proven"):
        study = er.compare(E_SR, before, normal(1), arl=50, change_at=[0], runs=20, **QUIET)
    assert "proven" not in study.to_latex() + study.plot().legends[0].get_title().get_text()


def test_a_fair_one_is_proven_under_its_assumption(sweep):
    assert sweep.notes == []
    legend = sweep.plot().legends[0].get_title().get_text()
    assert all("under its assumption" in text for text in (legend, str(sweep), sweep.to_latex()))


class Chance:
    drift_detected = False

    def __init__(self):
        self.rng = np.random.default_rng(0)

    def update(self, x):
        self.drift_detected = self.rng.random() < 0.01


def test_a_seeded_method_gets_new_draws_in_each_run():
    arl = er.simulate(er.rivals.Custom(Chance), normal(), **OPTIONS).arl
    assert arl.se > 0
    assert_agrees(*arl, 100)


def test_a_method_with_no_threshold_is_not_said_to_meet_the_target():
    eager = er.rivals.Custom(lambda: drift.PageHinkley(threshold=3, min_instances=2))
    with pytest.warns(UserWarning, match="and not 500: it has no threshold to set"):
        study = er.compare({"PH": eager}, normal(), normal(1), change_at=[2], **OPTIONS)
    assert "; delay" in str(study) and "worst" not in str(study)


def test_thresholds_are_set_as_numbers():
    assert [number(x) for x in (175_712, 2.6071, 3e-12)] == [
        "$175{,}700$",
        "$2.607$",
        r"$3 \times 10^{-12}$",
    ]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex, which .ci/run installs")
def test_pdflatex_compiles_the_table(tmp_path):
    names = "EWMA (\u03bb = 0.1)", "h \u2265 4", "Erd\u0151s 5% & \u03c3\u00b2 \u4e2d", "[a]_b"
    methods = dict.fromkeys(names, E_SR["e-SR"])
    study = er.compare(methods, normal(), {"\u0394": normal(1)}, arl=[10, 20], runs=20, **QUIET)
    page = rf"\documentclass{{article}}\begin{{document}}{study.to_latex()}\end{{document}}"
    (tmp_path / "table.tex").write_text(page, encoding="ascii")
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "table.tex"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert (tmp_path / "table.pdf").stat().st_size
