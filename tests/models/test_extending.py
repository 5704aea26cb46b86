"""Models and detectors of a user's own, written as docs/architecture.md describes."""

from contextlib import nullcontext
from dataclasses import dataclass, make_dataclass

import numpy as np
import pytest
from helpers import assert_same_path, feed

import ereplica as er
from ereplica.detectors.base import BaseDetector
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


@pytest.mark.parametrize("direction", ["increase", "decrease", "both"])
def test_two_formulas_that_differ_are_refused(direction):
    class Careless(QuickNormal):
        def s_and_v(self, x):
            return self.sign * (x - self.level), 0.5

    with pytest.raises(ValueError, match="log_increments and its form give different"):
        er.Detector(Careless(0, 0.5, direction))


def test_a_formula_that_an_inherited_form_would_hide_is_refused():
    class Wary(er.SubGaussian):
        def log_increments(self, x, lambdas):
            return super().log_increments(x, lambdas) - 1

    with pytest.raises(ValueError, match="form = TABULATED"):
        er.Detector(Wary(0, 1, 0.5))


def test_a_model_that_bets_the_wrong_way_is_refused():
    class OnlyUp(Normal):
        def log_increments(self, x, lambdas):
            return np.outer(x - self.level, lambdas) - lambdas**2 / 2

    assert er.Detector(OnlyUp(0, 0.5)).run([3] * 9).alarm_time
    with pytest.raises(ValueError, match="watches for a decrease, but"):
        er.Detector(OnlyUp(0, 0.5, "decrease"))


class Weekly(er.Exchangeable):
    def __init__(self, site, arl=1000):
        super().__init__(arl, period=7)
        self.site = site


class Named(er.Exchangeable):
    title = "Ours"


@pytest.mark.parametrize("detector", [Weekly("north"), Named(period=2)], ids=type)
def test_a_subclass_keeps_its_class(detector, tmp_path):
    values = np.random.default_rng(0).normal(size=60)
    twin = detector.clone({"arl": 500})
    assert (type(twin), twin.arl, twin.period) == (type(detector), 500, detector.period)
    twin.extend(values[:30])
    twin.save(tmp_path / "d.json")
    loaded = type(detector).load(tmp_path / "d.json")
    assert type(loaded) is type(detector) and loaded.settings() == twin.settings()
    assert_same_path(loaded.extend(values[30:]).log_statistic, twin.run(values).log_statistic[30:])


def test_an_argument_that_is_not_kept_is_named(tmp_path):
    class Forgetful(er.Exchangeable):
        def __init__(self, site):
            super().__init__()

    with pytest.raises(ValueError, match="must keep its argument 'site'"):
        Forgetful("north").save(tmp_path / "d.json")
    law, options = er.simulation.normal(), {"runs": 20, "workers": 1, "progress": False}
    assert len(er.simulate(Forgetful("north"), law, horizon=20, **options).times) == 20
    study = er.compare({"a": Forgetful("north")}, law, law, arl=20, change_at=5, **options)
    assert study.thresholds["log_threshold"][0] == pytest.approx(np.log(20))


class Tally(Statistic):
    state_fields = "total", "last"

    def __init__(self):
        self.total = self.last = 0

    def advance(self, values, out, stop):
        self.total += float(values.sum())
        self.last = int(values[-1])
        out[:] = 0
        return len(values)


class Tallying(BaseDetector):
    assumption = watches = "nothing"

    def start(self, layout, key):
        return Tally()


def test_a_state_may_be_negative_or_stop_being_whole(tmp_path):
    detector = Tallying()
    detector.extend([0.5, -1])
    detector.save(tmp_path / "d.json")
    assert Tallying.load(tmp_path / "d.json").state()["statistic"] == {"total": -0.5, "last": -1}


def test_a_field_that_is_left_out_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(Tally, "state_fields", ("total",))
    detector = Tallying()
    detector.extend([0.5, -1])
    with pytest.raises(ValueError, match="would forget its 'last'"):
        detector.save(tmp_path / "d.json")
