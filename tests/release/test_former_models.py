"""A model that was written as a release's architecture page described keeps working."""

import importlib
from contextlib import nullcontext
from dataclasses import dataclass, make_dataclass

import numpy as np
import pytest
from helpers import assert_same_path, feed

import ereplica as er
from ereplica.engine.increments import Increments
from ereplica.engine.statistic import Statistic
from ereplica.mixtures.baseline import ChangeRange
from ereplica.mixtures.psi import SubExponentialPsi
from ereplica.models.mean import MeanModel
from ereplica.observations import Support

# For each release: the modules of the forms, of ChangeRange, of psi and of MeanModel.
IMPORTS = {
    "e8625f5": "kernels mixture psi models.base",
    "f942944": "engine.kernels mixtures.baseline mixtures.psi models.mean",
    "2e7f9e5": "engine.forms mixtures.baseline mixtures.psi models.mean",
    "8f3935e": "engine.increments mixtures.baseline mixtures.psi models.mean",
}


def written_for(release, is_tabulated):
    """A model of normal values of variance 1."""
    names = IMPORTS[release].split()
    forms, mixture, psi, mean = (importlib.import_module(f"ereplica.{name}") for name in names)

    @dataclass(frozen=True)
    class Shared(mean.MeanModel):
        mean: float
        min_change: float
        direction: str = "increase"

        form = forms.TABULATED if is_tabulated else forms.EXPONENTIAL
        assumption = "the values are normal"

        def __post_init__(self):
            self._check_mean()

        @property
        def changes(self):
            return mixture.ChangeRange(psi.GaussianPsi(), self.min_change, 5.0, 1.0)

        def coefficients(self, lambdas):
            return lambdas, -(lambdas**2) / 2

    class WithLambdas(Shared):
        def features(self, x, lambdas):
            s = self.sign * (x - self.level)
            return np.outer(s, lambdas) - lambdas**2 / 2 if is_tabulated else (s, 1.0)

    class WithFeatures(Shared):
        def features(self, x):
            return self.sign * (x - self.level), 1.0

    class WithFormula(Shared):
        def log_increments(self, x, lambdas):
            return np.outer(self.sign * (x - self.level), lambdas) - lambdas**2 / 2

        def s_and_v(self, x):
            return self.sign * (x - self.level), 1.0

    if release in ("e8625f5", "f942944"):
        return WithLambdas
    return WithFeatures if release == "2e7f9e5" and not is_tabulated else WithFormula


@pytest.mark.parametrize("is_tabulated", [False, True])
@pytest.mark.parametrize("release", IMPORTS)
def test_it_gives_the_path_of_our_own(release, is_tabulated):
    theirs = er.Detector(written_for(release, is_tabulated)(0, 0.5, "both"))
    ours = er.Detector(er.SubGaussian(0, 1, 0.5, direction="both"))
    values = np.random.default_rng(0).normal(np.repeat([0, -1], [100, 2900]))
    for size in 200, 3000:  # in Python, and compiled
        result, expected = theirs.run(values[:size]), ours.run(values[:size])
        assert_same_path(result.log_statistic, expected.log_statistic)
        assert result.change_time == expected.change_time
        assert "the values are normal" in str(result)
    assert_same_path(feed(theirs, values[:20]), expected.log_statistic[:20])


def test_earlier_names():
    from ereplica.engine.forms import BETTING, BINARY
    from ereplica.mixtures.tuned import Sizes, VarianceRange
    from ereplica.models.base import DirectedModel, Mean, Model

    assert (DirectedModel, Sizes) == (Model, VarianceRange)
    assert BETTING != BINARY and Mean
    assert er.Poisson((1, 2), 1).normal_range == (1, 2)


@pytest.mark.parametrize("model", [er.Bernoulli(0.4, 0.1), er.Bounded(0.4, 0, 1, 0.1)])
def test_a_closed_form_needs_no_formula(model):
    values, lambdas = np.array([0.0, 1.0]), np.array([0.1, 0.7])
    derived = Increments.log_increments(model, values, lambdas)
    assert_same_path(derived, model.log_increments(values, lambdas))


def waits(**members):
    """A model of waiting times, less any members that are given as None."""
    whole = {
        "support": Support(0, 1e100),
        "assumption": "the waits are exponential",
        "changes": property(
            lambda it: ChangeRange(SubExponentialPsi(), it.sign / 4, it.sign / 2, 1)
        ),
        "log_increments": lambda it, x, lambdas: (
            np.outer(x / it.level, lambdas) + np.log1p(-lambdas)
        ),
    }
    kept = {name: member for name, member in (whole | members).items() if member is not None}
    fields = ["mean", "min_change", "direction"]
    return make_dataclass("Waits", fields, bases=(MeanModel,), namespace=kept, frozen=True)


def test_a_new_model_watches_the_way_that_it_says():
    detector = er.Detector(waits()(2, 1, "decrease"), mixture=er.Mixture([0.5]))
    assert detector.run([0.1] * 50).alarm_time and not detector.run([9] * 50).alarm_time


def test_a_new_model_is_checked_when_it_is_made():
    with pytest.raises(ValueError, match="mean must be from 0"):
        waits()(-1, 1, "increase")
    for member in "assumption", "changes", "log_increments":
        with pytest.raises(TypeError, match=f"Waits must define {member}"):
            waits(**{member: None})(2, 1, "increase")


def test_a_statistic_that_would_forget_is_not_saved(tmp_path):
    class Total(Statistic):
        def __init__(self, rate):
            self.rate, self.total = rate, 0.0

        def advance(self, values, out, stop):
            self.total += self.rate * values.sum()
            out[:] = 0
            return len(values)

    class Adding(er.Exchangeable):
        def start(self, layout, key):
            return Total(self.period - 1)

    for period in 1, 2:
        detector = Adding(period=period)
        detector.extend([1, 2])
        with pytest.raises(ValueError, match="forget its 'total'") if period > 1 else nullcontext():
            detector.save(tmp_path / "detector.json")
