"""`compare`: its numbers against a published table, what it claims, and what it refuses."""

import math
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import QUIET, Z, assert_agrees
from river import drift

import ereplica as er
from ereplica.comparison.latex import escaped
from ereplica.comparison.stages import Stages
from ereplica.rivals import GLR, Custom, NormalGLR
from ereplica.show.style import render
from ereplica.simulation import IID, blocks, normal

MODEL = er.SubGaussian(0, 1, 1, 1)
SMALL = {"arl": 50, "change_at": [0, 20], "runs": 250, **QUIET}


class Cusum:
    """Page's two-sided chart, with the reference value k = 1/2. Its score is in `unit`s."""

    def __init__(self, unit=1.0):
        self.unit, self.up, self.down = unit, 0.0, 0.0

    def update(self, x):
        self.up = max(self.up + x - 0.5, 0.0)
        self.down = max(self.down - x - 0.5, 0.0)
        return max(self.up, self.down) * self.unit


@pytest.mark.slow
@pytest.mark.parametrize(("h", "arl", "shift", "delay"), [(4, 168, 1, 8.38), (5, 465, 0.5, 38.0)])
def test_a_published_table_of_cusum_run_lengths(h, arl, shift, delay):
    """Lucas and Crosier (1982), as in Montgomery's Introduction to Statistical Quality Control."""
    runs = 2000
    options = {"arl": arl, "change_at": 0, "runs": runs, **QUIET}
    study = er.compare({"CUSUM": Custom(Cusum)}, normal(), normal(shift), **options)
    (found,), (row,) = study.thresholds.itertuples(), study.table.itertuples()
    error = 1 / math.sqrt(runs)  # of a log ARL, and so of h, which raises that one for one
    assert_agrees(found.log_threshold, error, h)
    assert_agrees(found.arl, found.arl_se, arl, arl * error)
    assert_agrees(row.delay, row.delay_se, delay, 2 * delay / h * error)  # at most quadratic in h


@pytest.mark.parametrize("unit", [1e-6, 1e5])
def test_a_score_may_have_any_size(unit):
    def threshold(size):
        study = er.compare({"a": Custom(lambda: Cusum(size))}, normal(), normal(1), **SMALL)
        return study.thresholds["log_threshold"][0] / size

    assert threshold(unit) == pytest.approx(threshold(1), abs=0.001)


@pytest.fixture(scope="module")
def study():
    methods = {
        "e-SR": er.Detector(MODEL, arl=1e6, log_threshold=3),
        "e-CUSUM": er.Detector(MODEL, rule="cusum"),
        "tuned": er.Detector(MODEL, mixture=er.Tuned()),
        "_GLR $5 & 10%": NormalGLR(0, 1, log_threshold=99),
        "<b>river": Custom(lambda: drift.PageHinkley(min_instances=5, threshold=5)),
        "lags": er.Regression(lags=1, trend=False),
    }
    with pytest.warns(UserWarning, match="river' has an ARL of .* no threshold to set"):
        return er.compare(methods, normal(), normal(1), calibrate=["e-CUSUM"], **SMALL)


def test_each_kind_of_method_gets_its_kind_of_threshold(study):
    table = study.thresholds.set_index("method")
    assert table["proven"].tolist() == [True, False, True, False, False, False]
    tuned = er.Detector(MODEL, 50, mixture=er.Tuned())
    assert table["log_threshold"][["e-SR", "tuned"]].tolist() == [math.log(50), tuned.log_threshold]
    assert math.isnan(table["log_threshold"]["<b>river"])
    for row in table.drop("<b>river").itertuples():
        assert row.arl + Z * math.sqrt(2) * row.arl_se >= 50
        assert row.proven or row.arl - Z * math.sqrt(2) * row.arl_se <= 50


def test_the_delays_are_those_of_simulate(study):
    runs = er.simulate(er.Detector(MODEL, 50), normal(), normal(1), change_at=20, seed=1, **QUIET)
    row = study.table.iloc[1]
    assert_agrees(row["delay"], row["delay_se"], *runs.delay)
    assert_agrees(row["false_alarm_rate"], row["false_alarm_rate_se"], *runs.false_alarm_rate)


def test_only_a_proven_method_is_called_so_and_names_stay_text(study):
    figure = study.plot()
    render(figure, "png")
    labels = figure.legends[0].get_texts()
    assert figure.get_figwidth() <= 3.5 and not any(text.get_parse_math() for text in labels)
    assert ["*" in text.get_text() for text in labels] == study.thresholds["proven"].tolist()
    assert labels[3].get_text().startswith("_GLR $5 & 10%, ARL")
    latex = study.to_latex()
    assert latex.count("proven") == repr(study).count("proven") == 2
    assert r"\_GLR \$5 \& 10\% &" in latex and r"\textless{}b\textgreater{}river &" in latex
    assert "&lt;b&gt;river" in study._repr_html_()


def test_latex_prints_every_character():
    assert escaped("a\\b{c}~^#--\nd") == (
        r"a\textbackslash{}b\{c\}\textasciitilde{}\textasciicircum{}\#-{}- d"
    )


def test_it_draws_on_the_users_axes(study):
    figure, axes = plt.subplots(1, 3)
    assert study.plot(axes[:2]) is figure and study.plot(axes[2]) is figure
    assert [ax.get_ylabel() for ax in axes] == ["Mean delay", "False alarm rate", "Mean delay"]
    np.testing.assert_array_equal(axes[0].lines[0].get_ydata(), study.table["delay"][:2])
    with pytest.raises(ValueError, match="one or two"):
        study.plot(axes)
    plt.close(figure)


def test_there_is_one_bar_and_it_counts_every_run():
    bars = []

    class Counted(blocks.tqdm):
        def __init__(self, **options):
            super().__init__(**options)
            bars.append(self) if not self.disable else None

    methods = {"a": er.Detector(MODEL), "b": NormalGLR(0, 1, log_threshold=1)}
    with mock.patch.object(blocks, "tqdm", Counted):
        er.compare(methods, normal(), normal(1), **SMALL | {"progress": True})
    (bar,) = bars
    assert bar.n == bar.total >= 7 * 250


class Latest:
    def update(self, x):
        return x


@pytest.mark.parametrize(
    ("method", "before", "after", "note"),
    [
        (er.Detector(MODEL), normal(0, 2), normal(1), "breaks its assumption"),
        (er.Detector(MODEL), normal(-3), normal(1), "Its ARL is a lower bound"),
        (er.Detector(MODEL), normal(), normal(-3), "Its delays are lower bounds"),
        (
            Custom(Latest),
            IID(lambda rng, n: rng.integers(120, size=n) // 119 + 0.0),
            normal(1),
            "jumps past",
        ),
    ],
)
def test_a_number_that_could_mislead_comes_with_a_warning(method, before, after, note):
    with pytest.warns(UserWarning, match=f"'mine' .*{note}"):
        study = er.compare({"mine": method}, before, after, **SMALL | {"runs": 100})
    assert note in repr(study)
    assert (r"\geq" in study.to_latex()) == ("lower bound" in note)
    assert study.thresholds["proven"][0] == ("lower bound" in note)


class Sign:
    def update(self, x):
        return float(x > 0)


class Broken:
    def update(self, x):
        return {}["absent"]


@pytest.mark.parametrize(
    ("last", "options", "message"),
    [
        (GLR(log_threshold=1), {}, "'last' cannot take the data before the change.*0 and 1"),
        (er.Detector(er.Bounded(0, -9, 9, 1)), {}, "'last' cannot take the data after"),
        (Custom(Sign), {}, "'last' cannot be set to an ARL of 50.*rises to about"),
        (Custom(Broken), {}, "'last' cannot take the data.*KeyError"),
        (drift.ADWIN(), {}, "'last' cannot be compared.*Custom"),
        (Custom(drift.ADWIN), {"calibrate": ["last"]}, "'last' .*no threshold to set"),
        (er.Detector(MODEL), {"calibrate": ["lost"]}, "calibrate names 'lost'"),
        (er.Detector(MODEL), {"cap": 60, "change_at": [60]}, "must be below cap"),
        (er.Detector(MODEL), {"change_at": [-1]}, "change_at must be a whole number"),
    ],
)
def test_a_fault_is_named_before_the_long_work(last, options, message):
    methods = {"first": er.Detector(MODEL), "last": last}
    with mock.patch.object(Stages, "unchanged") as work, pytest.raises(ValueError, match=message):
        er.compare(methods, normal(), normal(8), **SMALL | options)
    work.assert_not_called()
