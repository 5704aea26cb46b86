"""Run lengths with no Monte Carlo error, for one bet on independent data.

The statistic of one bet is a Markov chain, so its mean time to the threshold solves a linear
system. A mixture has a dimension for each bet, and stays with `simulate`.
"""

from .solving import run_lengths, threshold

__all__ = ["run_lengths", "threshold"]
