"""The recursion of Algorithms 1 and 2 as the paper writes it, in logarithms.

Small inputs run through it, and the tests hold the compiled kernel to it.
"""

import numpy as np

from ..checks import Floats, Numbers


def recursion(log_increments: Floats, log_stakes: Floats, rule: str, log_start: Floats) -> Floats:
    """Each component's log M_n(k), with a row for each observation n.

    M_n(k) = L_n(k) (M_(n-1)(k) + stake), where e-CUSUM takes the larger of the two for their sum.
    """
    combine = np.maximum if rule == "cusum" else np.logaddexp
    log_wealth = log_start
    rows = np.empty_like(log_increments)
    for n, (log_increment, log_stake) in enumerate(zip(log_increments, log_stakes, strict=True)):
        log_wealth = log_increment + combine(log_wealth, log_stake)
        rows[n] = log_wealth
    return rows


def log_stakes(weights: Floats, births: Numbers, times: Floats) -> Floats:
    """What each component stakes at each of these times: gamma_n, or nothing before its birth.

    gamma_n is such that the weighted stakes add up to 1. In Algorithm 1 it is always 1.
    """
    live = np.broadcast_to(births, len(weights)) <= times[:, None]
    log_gammas = -np.log((live * weights).sum(axis=1, keepdims=True))
    return np.where(live, log_gammas, -np.inf)
