"""The paper's bounds on the worst average delay, and the quantities in them.

`after` is the law Q of independent post-change observations: a frozen scipy distribution,
`simulation.normal` or `simulation.bernoulli`, or a sample that stands for it. A continuous law is
integrated by quadrature on its quantiles.
"""

from .delays import delay_bound, divergence, g_alpha_bound, glr_stopping_time, kl_inf, lorden_bound

__all__ = [
    "delay_bound",
    "divergence",
    "g_alpha_bound",
    "glr_stopping_time",
    "kl_inf",
    "lorden_bound",
]
