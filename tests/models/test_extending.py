"""Models and detectors of a user's own, written as docs/architecture.md describes."""

from contextlib import nullcontext
from dataclasses import dataclass, make_dataclass

import numpy as np
import pytest
from helpers import assert_same_path, feed

import ereplica as er
from ereplica.engine.increments import EXPONENTIAL, TABULATED, Increments
from ereplica.engine.statistic import Statistic
from ereplica.mixtures.baseline import ChangeRange
from ereplica.mixtures.psi import GaussianPsi, SubExponentialPsi
from ereplica.models.mean import MeanModel
from ereplica.observations import Support


@dataclass(frozen=True)
class Normal(MeanModel):
    """Normal values of variance 1."""

    mean: float
    min_change: float
    direction: str = "increase"

    form = TABULATED
    assumption = "the values are normal"

    @property
    def changes(self):
        return ChangeRange(GaussianPsi(), self.min_change, 5.0, 1.0)

    def log_increments(self, x, lambdas):
        return np.outer(self.sign * (x - self.level), lambdas) - lambdas**2 / 2


class QuickNormal(Normal):
    form = EXPONENTIAL

    def s_and_v(self, x):
        return self.sign * (x - self.level), 1.0


@pytest.mark.parametrize("kind", [Normal, QuickNormal])
def test_it_gives_the_path_of_our_own(kind):
    theirs = er.Detector(kind(0, 0.5, "both"))
    ours = er.Detector(er.SubGaussian(0, 1, 0.5, direction="both"))
    values = np.random.default_rng(0).normal(np.repeat([0, -1], [100, 2900]))
    for size in 200, 3000:  # in Python, and compiled
        result, expected = theirs.run(values[:size]), ours.run(values[:size])
        assert_same_path(result.log_statistic, expected.log_statistic)
        assert result.change_time == expected.change_time
        assert "the values are normal" in str(result)
    assert_same_path(feed(theirs, values[:20]), expected.log_statistic[:20])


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
