"""The mean of light-tailed readings that arrive as averages."""

from dataclasses import dataclass

import numpy as np

from ..checks import Floats, Numbers
from ..mixtures.tuned import VarianceRange
from ..observations import Support
from ..observations.support import BatchSupport
from .subgaussian import SubGaussian


@dataclass(frozen=True)
class BatchMean(SubGaussian):
    """A model of pairs (average, size), as from a daily roll-up or a control chart's subgroups.

    It assumes that each reading meets `SubGaussian`'s condition, given the earlier readings and
    its batch's size. Readings that share a batch's own ups and downs break that. A batch's
    increment is the product of `SubGaussian`'s over its readings, so s(x) is
    size (average - mean) / sigma and v(x) is the size. The ARL counts batches.

    Parameters
    ----------
    mean : float or (float, float)
        The usual mean of a reading, or a range of usual means.
    sigma : float
        A limit on the standard deviation of one normal reading, and not of an average.
    min_change : float
        The smallest change of the mean that is worth finding.
    max_change : float, optional
        The largest that is worth a bet of its own; by default 5 `sigma`.
    direction : {"increase", "decrease", "both"}, default "increase"
        Which way to watch.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 4.

    Examples
    --------
    >>> import ereplica as er
    >>> model = er.BatchMean(mean=50, sigma=4, min_change=0.5)
    >>> days = [(50.2, 120), (53.0, 2), (49.7, 90), (51.6, 150)]
    >>> er.Detector(model, arl=1000).run(days).alarm_time
    4
    """

    variance_range = VarianceRange(1, 1, np.inf)

    @property
    def support(self) -> Support:
        return BatchSupport.within(super().support)

    @property
    def assumption(self) -> str:
        return super().assumption.replace(
            "given the past, each value", "given the past and its batch's size, each reading"
        )

    def log_increments(self, x: Floats, lambdas: Floats) -> Floats:
        averages, sizes = x.T
        return super().log_increments(averages, lambdas) * sizes[:, None]

    def s_and_v(self, x: Numbers) -> tuple[Numbers, Numbers]:
        average, size = np.transpose(x)
        score, _ = super().s_and_v(average)
        return score * size, size

    def excesses(self, values: Floats) -> Floats:
        return np.asarray(self.s_and_v(values)[0])

    def smallest_change(self, values: Floats) -> Floats:
        averages = np.full(len(values), self.level + self.sign * self.min_change)
        return np.column_stack([averages, values[:, 1]])
