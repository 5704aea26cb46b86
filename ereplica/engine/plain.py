"""Algorithms 1 and 2 as the paper writes them. The tests hold the compiled kernel to this."""

import numpy as np

from ..checks import Floats


def log_statistic(
    log_increments: Floats, weights: Floats, rule: str, births: Floats | int = 1
) -> Floats:
    """log M_n, from a row of log L_n(k) for each observation n.

    Bet k joins at observation births[k], which in Algorithm 1 is the first for all of them.
    """
    combine = np.logaddexp if rule == "sr" else np.maximum
    log_wealth, path = np.full(len(weights), -np.inf), []
    for n, row in enumerate(log_increments, 1):
        live = np.broadcast_to(births <= n, len(weights))
        log_gamma = -np.log(weights[live].sum())  # so that one unit in all is staked at each step
        log_wealth[live] = row[live] + combine(log_wealth[live], log_gamma)
        path.append(np.logaddexp.reduce(np.log(weights) + log_wealth))
    return np.array(path)
