"""Least squares for a piecewise linear signal in AR(1) noise, from cumulative sums.

With y_t = x_t - phi x_(t-1), the noise of y is independent. On the line a + b t the mean of y is
(1 - phi) a + b v_t, where v_t = t - phi t_before. So a segment's sum of squares is a quadratic in
its level a and its slope b. Neighbours are linked by the one row between them, or by a shared
level or slope. Going from left to right, we minimise out whatever the next segment does not
share, and one quadratic is all that we carry.

A *misfit* is a weighted sum of squares less the sum of w y^2, which no segmentation alters.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ...checks import Flags, Floats, Integers
from ...engine.compiling import EXACT, compiled, inlined
from .segments import FLAT, OWN_SLOPE, SAME_SLOPE, Segments, WeightedSeries

# A table has a row for each cut, which is a row of the series where a segment may start. First
# come sums over all the earlier rows of the series, and then facts about the cut's own row.
SUM_W, SUM_WV, SUM_WVV, SUM_WY, SUM_WVY, SUM_WYY = range(6)
WEIGHT, V, Y, TIME, TIME_BEFORE, VALUE, START_WEIGHT = range(6, 13)
COLUMNS = 13
# What a row, a cut and a segment each cost in Python, in seconds.
ROW_SECONDS, CUT_SECONDS, SEGMENT_SECONDS = 1.5e-6, 2e-6, 6e-6


def _tabulating_seconds(
    values: Floats, _w: Floats, _t: Floats, cuts: Integers, _phi: float
) -> float:
    return ROW_SECONDS * len(values) + CUT_SECONDS * len(cuts)


def _fitting_seconds(_table: Floats, _phi: float, cuts: Integers, *_: object) -> float:
    return SEGMENT_SECONDS * len(cuts)


@compiled(python_seconds=_tabulating_seconds)
def _tabulate(values: Floats, weights: Floats, times: Floats, cuts: Integers, phi: float) -> Floats:
    table = np.zeros((len(cuts), COLUMNS))
    # A row with no predecessor has the stationary variance, which a random walk's length caps.
    start_share = max(1 - phi * phi, 1 / len(values))
    for i in range(len(cuts) - 1):
        sum_w = sum_wv = sum_wvv = sum_wy = sum_wvy = sum_wyy = 0.0
        w = v = y = 0.0
        for row in range(cuts[i + 1] - 1, cuts[i] - 1, -1):  # backwards, to end on the cut's row
            before = max(row - 1, 0)
            w = weights[row] if row > 0 else 0.0
            v = times[row] - phi * times[before]
            y = values[row] - phi * values[before]
            sum_w += w
            sum_wv += w * v
            sum_wvv += w * v * v
            sum_wy += w * y
            sum_wvy += w * v * y
            sum_wyy += w * y * y
        for column, total in enumerate((sum_w, sum_wv, sum_wvv, sum_wy, sum_wvy, sum_wyy)):
            table[i + 1, column] = table[i, column] + total
        table[i + 1, TIME_BEFORE] = times[cuts[i + 1] - 1]
        table[i, WEIGHT] = w
        table[i, V] = v
        table[i, Y] = y
        table[i, TIME] = times[cuts[i]]
        table[i, VALUE] = values[cuts[i]]
        table[i, START_WEIGHT] = weights[cuts[i]] * start_share
    return table


class Quadratic(NamedTuple):
    """aa a^2 + 2 ab a b + bb b^2 - 2 (ay a + by b) + constant, for a level a and a slope b."""

    aa: float
    ab: float
    bb: float
    ay: float
    by: float
    constant: float


TERMS = len(Quadratic._fields)


@inlined(EXACT)
def _moved(q: Quadratic, distance: float) -> Quadratic:
    """The same lines, with their level taken `distance` later."""
    ab = q.ab - distance * q.aa
    bb = q.bb - distance * (q.ab + ab)
    return Quadratic(q.aa, ab, bb, q.ay, q.by - distance * q.ay, q.constant)


@inlined(EXACT)
def _without_slope(q: Quadratic, slope: int) -> Quadratic:
    """The slope set to 0 if it is FLAT, and otherwise to its best value."""
    if slope == FLAT:
        return Quadratic(q.aa, 0.0, 0.0, q.ay, 0.0, q.constant)
    aa = q.aa - q.ab * q.ab / q.bb
    ay = q.ay - q.ab * q.by / q.bb
    return Quadratic(aa, 0.0, 0.0, ay, 0.0, q.constant - q.by * q.by / q.bb)


@inlined(EXACT)
def _after_jump(q: Quadratic, w: float, y: float, gap: float, phi: float) -> Quadratic:
    """Add the row y = new level + b gap - phi old level, and minimise out the old level."""
    link = w * phi
    pivot = q.aa + link * phi
    ab = q.ab - link * gap
    ay = q.ay - link * y
    return Quadratic(
        w - link * link / pivot,
        w * gap + link * ab / pivot,
        q.bb + w * gap * gap - ab * ab / pivot,
        w * y + link * ay / pivot,
        q.by + w * gap * y - ab * ay / pivot,
        q.constant - ay * ay / pivot,
    )


@inlined(EXACT)
def sums_between(
    table: Floats, start: int, end: int, with_first: bool
) -> tuple[float, float, float, float, float]:
    """The sums of w, w v, w v^2, w y and w v y from one cut to another."""
    left_out = 0.0 if with_first else table[start, WEIGHT]
    v, y = table[start, V], table[start, Y]
    return (
        table[end, SUM_W] - table[start, SUM_W] - left_out,
        table[end, SUM_WV] - table[start, SUM_WV] - left_out * v,
        table[end, SUM_WVV] - table[start, SUM_WVV] - left_out * v * v,
        table[end, SUM_WY] - table[start, SUM_WY] - left_out * y,
        table[end, SUM_WVY] - table[start, SUM_WVY] - left_out * v * y,
    )


@inlined(EXACT)
def _with_rows(
    q: Quadratic, table: Floats, start: int, end: int, with_first: bool, origin: float, phi: float
) -> Quadratic:
    """Add a segment's rows. The level is taken at the time `origin`, and then at its last row."""
    w, wv, wvv, wy, wvy = sums_between(table, start, end, with_first)
    u = 1 - phi
    shift = u * origin
    q = Quadratic(
        q.aa + u * u * w,
        q.ab + u * (wv - shift * w),
        q.bb + wvv - shift * (2 * wv - shift * w),
        q.ay + u * wy,
        q.by + wvy - shift * wy,
        q.constant,
    )
    return _moved(q, table[end, TIME_BEFORE] - origin)


@compiled(python_seconds=_fitting_seconds)
def _forward(
    table: Floats, phi: float, cuts: Integers, slopes: Integers, jumps: Flags, trail: Floats
) -> float:
    """The least misfit of these segments. `trail` gets the quadratic at the end of each."""
    w, value = table[cuts[0], START_WEIGHT], table[cuts[0], VALUE]
    q = Quadratic(w, 0.0, 0.0, w * value, 0.0, w * value * value)
    for k in range(len(slopes)):
        start = cuts[k]
        origin = table[start, TIME]
        if k > 0:
            origin = table[start, TIME_BEFORE]
            if slopes[k] != SAME_SLOPE:
                q = _without_slope(q, slopes[k - 1])
            if jumps[k]:
                gap = table[start, TIME] - origin
                q = _after_jump(q, table[start, WEIGHT], table[start, Y], gap, phi)
        q = _with_rows(q, table, start, cuts[k + 1], k > 0 and not jumps[k], origin, phi)
        for column, term in enumerate(q):
            trail[k, column] = term
    q = _without_slope(q, slopes[-1])
    return q.constant - q.ay * q.ay / q.aa


@compiled(python_seconds=_fitting_seconds)
def _backward(
    table: Floats, phi: float, cuts: Integers, slopes: Integers, jumps: Flags, trail: Floats
) -> Floats:
    """Each segment's level at its last row, and its slope, from the `trail` of `_forward`."""
    lines = np.zeros((len(slopes), 2))
    for k in range(len(slopes) - 1, -1, -1):
        q = Quadratic(trail[k, 0], trail[k, 1], trail[k, 2], trail[k, 3], trail[k, 4], 0.0)
        last = k == len(slopes) - 1
        shared = not last and slopes[k + 1] == SAME_SLOPE
        free = q if shared else _without_slope(q, slopes[k])
        if last:
            level = free.ay / free.aa
        else:
            cut = cuts[k + 1]
            next_slope = lines[k + 1, 1]
            span = table[cuts[k + 2], TIME_BEFORE] - table[cut, TIME_BEFORE]
            level = lines[k + 1, 0] - next_slope * span
            if jumps[k + 1]:
                link = table[cut, WEIGHT] * phi
                next_value = level + next_slope * (table[cut, TIME] - table[cut, TIME_BEFORE])
                pull = free.ay - free.ab * next_slope + link * (next_value - table[cut, Y])
                level = pull / (free.aa + link * phi)
        lines[k, 0] = level
        if shared:
            lines[k, 1] = lines[k + 1, 1]
        elif slopes[k] in (OWN_SLOPE, SAME_SLOPE):
            lines[k, 1] = (q.by - q.ab * level) / q.bb
    return lines


@compiled(python_seconds=lambda *arguments: _fitting_seconds(*arguments) * len(arguments[-1]))
def _profile(
    table: Floats, phi: float, cuts: Integers, slopes: Integers, jumps: Flags, k: int, at: Integers
) -> Floats:
    moved = cuts.copy()
    misfits = np.empty(len(at))
    trail = np.empty((len(slopes), TERMS))
    for i in range(len(at)):
        moved[k] = at[i]
        misfits[i] = _forward(table, phi, moved, slopes, jumps, trail)
    return misfits


@dataclass(frozen=True)
class Lines:
    """A fitted signal: for each segment, its slope and its level at the time `anchors`."""

    segments: Segments
    anchors: Floats
    levels: Floats
    slopes: Floats

    def at(self, k: int, time: float) -> float:
        """Segment k's line at any time."""
        return float(self.levels[k] + self.slopes[k] * (time - self.anchors[k]))

    def along(self, times: Floats) -> Floats:
        """The signal at every row."""
        sizes = np.diff(self.segments.bounds)
        signal = np.repeat(self.levels - self.slopes * self.anchors, sizes)
        if self.segments.sloped:
            signal += np.repeat(self.slopes, sizes) * times
        return signal


@dataclass(frozen=True)
class Sums:
    """A series summed up for one phi. It can fit any segments that start at its `cuts`."""

    cuts: Integers  # increasing, from 0 to the length of the series
    table: Floats
    phi: float

    @classmethod
    def of(cls, series: WeightedSeries, cuts: Integers, phi: float) -> Self:
        return cls(cuts, _tabulate(series.values, series.weights, series.times, cuts, phi), phi)

    def _arguments(self, segments: Segments) -> tuple[Floats, float, Integers, Integers, Flags]:
        places = self.cuts.searchsorted(segments.bounds)
        return self.table, self.phi, places, segments.slopes, segments.jumps

    def misfit(self, segments: Segments) -> float:
        return _forward(*self._arguments(segments), np.empty((len(segments), TERMS)))

    def variance(self, segments: Segments) -> float:
        """The mean square of the weighted innovations, for segments that cover the series."""
        return (self.table[-1, SUM_WYY] + self.misfit(segments)) / self.cuts[-1]

    def profile(self, segments: Segments, k: int, places: Integers) -> Floats:
        """The misfit with segment k starting at each of `cuts[places]`."""
        return _profile(*self._arguments(segments), k, places)

    def lines(self, segments: Segments) -> Lines:
        arguments = self._arguments(segments)
        trail = np.empty((len(segments), TERMS))
        _forward(*arguments, trail)
        levels, slopes = _backward(*arguments, trail).T
        ends = self.cuts.searchsorted(segments.bounds[1:])
        return Lines(segments, self.table[ends, TIME_BEFORE], levels, slopes)
