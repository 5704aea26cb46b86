"""The baseline: one logaddexp per component and one logsumexp per observation, compiled."""

from typing import cast

import numba
import numpy as np

import ereplica as er
from ereplica.checks import Floats
from ereplica.models.base import Model


@numba.njit(cache=True)
def _loop(s: Floats, lambdas: Floats, psis: Floats, log_weights: Floats, betting: bool) -> Floats:
    state, path = np.full(len(lambdas), -np.inf), np.empty(len(s))
    for t in range(len(s)):
        top = -np.inf
        for k in range(len(lambdas)):
            log_increment = np.log1p(lambdas[k] * s[t]) if betting else lambdas[k] * s[t] - psis[k]
            state[k] = log_increment + np.logaddexp(state[k], 0.0)
            top = max(top, state[k] + log_weights[k])
        total = 0.0
        for k in range(len(lambdas)):
            total += np.exp(state[k] + log_weights[k] - top)
        path[t] = top + np.log(total)
    return path


def textbook(detector: er.Detector, xs: Floats) -> Floats:
    model = cast(Model, detector.model)
    design = detector.design
    psis = np.array([model.changes.psi(lam) for lam in design.lambdas])
    betting = isinstance(model, er.Bounded)
    return _loop(
        model.s_and_v(xs)[0], np.array(design.lambdas), psis, np.log(design.weights), betting
    )
