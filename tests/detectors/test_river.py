import numpy as np
import pytest
from river import drift, ensemble, forest, naive_bayes, tree

import ereplica as er


def errors(arl=10_000):
    return er.Detector(er.Bernoulli(0.15, 0.1), arl, restart=True)


LEARNERS = {
    "retraining": lambda d: drift.DriftRetrainingClassifier(naive_bayes.GaussianNB(), d),
    "no spare": lambda d: drift.DriftRetrainingClassifier(naive_bayes.GaussianNB(), d, False),
    "ARF": lambda d: forest.ARFClassifier(3, drift_detector=d, warning_detector=errors(99), seed=0),
    "SRP": lambda d: ensemble.SRPClassifier(
        n_models=2, drift_detector=d, warning_detector=errors(99), subspace_size=1.0, seed=0
    ),
    "HAT": lambda d: tree.HoeffdingAdaptiveTreeClassifier(
        50, drift_detector=d, drift_window_threshold=50, seed=0
    ),
}


def late_accuracy(model):
    right = []
    for t, x in enumerate(np.random.default_rng(0).normal(size=1700).tolist()):
        label = (x > 0) == (t < 1200)
        features = {"x": x, "noise": np.sin(t)}
        right.append(model.predict_one(features) == label)
        model.learn_one(features, label)
    return np.mean(right[-200:])


@pytest.mark.slow
@pytest.mark.parametrize("name", LEARNERS)
def test_a_learner_recovers_from_a_drift_and_clones_afresh(name):
    # The tree starts its spare branch anew at each alarm, so its detector must learn the new level.
    model = LEARNERS[name](
        er.UnknownMean(0, 1, 0.2, 10_000, restart=True) if name == "HAT" else errors()
    )
    assert late_accuracy(model) > 0.9
    twin = model.clone()
    assert (twin.drift_detector.n, twin.drift_detector.arl) == (0, 10_000)


def test_a_clone_may_change_a_setting():
    assert errors().clone({"arl": 50}).guarantee == errors(50).guarantee


@pytest.mark.slow
@pytest.mark.parametrize("after", [0.4, 0.9])
def test_the_warning_comes_in_time_to_train_a_spare_and_seldom_for_nothing(after):
    rng, quiet, leads = np.random.default_rng(0), [], []
    for _ in range(200):
        detector, warned = errors(), []
        for x in (rng.random(900) < np.repeat([0.1, after], [500, 400])).tolist():
            if detector.update(x):
                break
            warned.append(detector.warning_detected)
        quiet += warned[:500]
        leads.append(sum(warned[500:]))
    assert min(leads) > 0 and np.mean(quiet) < 0.02
