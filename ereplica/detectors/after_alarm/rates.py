"""Readings of events: a new share of trials, or a new rate per exposure.

The priors are conjugate, so sums up to each start give every start's Bayes factor at once.
"""

import numpy as np
import scipy

from ...checks import Floats, Integers, Numbers
from .sample import Readings, Sample

# The new rate's prior is worth so many events. Mostly it is centred on the overall rate, and
# sometimes on a multiple of it, or of its odds.
EVENTS = 1.0
MULTIPLES = np.array([1 / 100, 1 / 10, 1, 4, 16, 100, 3000])
WEIGHTS = np.array([0.003, 0.015, 0.95, 0.02, 0.008, 0.003, 0.001])
ROUNDING = 1e-12


class Events:
    """A sample of counts, ready to be read."""

    def __init__(self, sample: Sample) -> None:
        self.counts, self.sizes = sample.values, sample.sizes
        self.has_trials = sample.kind == "trials"
        events, size = self.counts.sum(), self.sizes.sum()
        self.varies = events > 0 and not (self.has_trials and events == size)
        self.rate = events / size if self.varies else 1 / 2

    def _prior(self, multiples: Numbers) -> tuple[Numbers, Numbers]:
        """Its events, and the trials or the exposure that they are out of."""
        if not self.has_trials:
            return EVENTS, EVENTS / (self.rate * multiples)
        odds = self.rate / (1 - self.rate)
        odds = odds * multiples if odds <= 1 else odds / multiples  # the rarer outcome is the event
        return EVENTS * np.maximum(odds, 1), EVENTS * (
            np.maximum(odds, 1) + np.maximum(1 / odds, 1)
        )

    def _log_integral(self, events: Numbers, sizes: Numbers) -> Floats:
        if self.has_trials:
            return scipy.special.betaln(events, np.maximum(sizes - events, ROUNDING))
        return scipy.special.gammaln(events) - events * np.log(sizes)

    def _side(self, events: Numbers, sizes: Numbers, multiples: Numbers) -> tuple[Floats, ...]:
        """The log likelihood of these totals, and the posterior mean and variance of their rate."""
        prior_events, prior_sizes = self._prior(multiples)
        events, sizes = events + prior_events, sizes + prior_sizes
        logs = self._log_integral(events, sizes) - self._log_integral(prior_events, prior_sizes)
        means = np.asarray(events / sizes)
        return logs, means, means * (1 - means if self.has_trials else 1) / sizes

    def _totals(self, starts: Integers) -> tuple[Floats, Floats]:
        return np.append(0, self.counts.cumsum())[starts], np.append(0, self.sizes.cumsum())[starts]

    def errors(self, start: int) -> Floats:
        """Pearson's residuals about a rate on each side of `start`."""
        rates = np.empty(len(self.counts))
        for side in slice(start), slice(start, None):
            rates[side] = self.counts[side].sum() / (self.sizes[side].sum() or 1)
        variances = self.sizes * rates * (1 - rates if self.has_trials else 1)
        return (self.counts - self.sizes * rates) / np.sqrt(np.maximum(variances, ROUNDING))

    def readings(self, starts: Integers) -> list[Readings]:
        """One for each of the `MULTIPLES`, or none if every outcome is the same."""
        if not self.varies:
            return []
        all_events, all_sizes = self.counts.sum(), self.sizes.sum()
        events, sizes = self._totals(starts)
        unchanged, _, _ = self._side(all_events, all_sizes, 1.0)
        before, old, old_variances = self._side(events, sizes, 1.0)
        later = np.maximum(all_events - events, 0), np.maximum(all_sizes - sizes, 0)
        after, new, new_variances = self._side(*later, MULTIPLES[:, None])
        log_factors = np.where(starts > 0, before + after - unchanged, -np.inf)
        rises = scipy.special.ndtr((new - old) / np.sqrt(old_variances + new_variances))
        chances = np.array([rises, 1 - rises, 0 * rises])
        return [Readings(np.log(WEIGHTS), log_factors, chances, new - old)]
