"""A long series is searched as the means of blocks of rows. This chooses the blocks."""

import numpy as np

from ...checks import Floats, Integers
from . import tuning
from .outliers import far_out, rare_events
from .shapes import even_bounds


def even_blocks(values: Floats) -> Integers:
    """The bounds of blocks of one size. In a short series each row is a block."""
    most = tuning.MOST_BLOCKS
    if events := rare_events(values):
        # They are far from normal noise, unless a block holds a couple.
        most = min(max(events // 2, 4 * tuning.FEWEST_ROWS), most)
    return even_bounds(0, len(values), most)


def around_jumps(values: Floats) -> Integers:
    """Rows near the largest jumps. They get a block each, so that a brief outage is not blurred."""
    steps = np.diff(values, prepend=values[0])
    jumps = np.flatnonzero(far_out(steps, tuning.NOISE_FLOOR))
    offsets = np.arange(1 - tuning.FEWEST_ROWS, tuning.FEWEST_ROWS)
    most = tuning.MOST_BLOCKS // len(offsets) // 2
    largest = jumps[np.argsort(-abs(steps[jumps]))[:most]]
    return np.clip(largest[:, None] + offsets, 0, len(values)).ravel()
