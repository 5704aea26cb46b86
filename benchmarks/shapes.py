"""Simulated series whose changes are known, for `soundness` and for the tests.

Each has 300 values and noise with a standard deviation (sd) of 1, unless its name says otherwise.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal import lfilter

from ereplica.checks import Floats

N, HALF = 300, 150
T = np.arange(N)
AFTER, LATE = T >= HALF, T >= N - 50
WEEK = np.array([0, 0, 0, 0, 0, -2, -2])
Draw = Callable[[Generator], Floats | pd.Series | pd.DataFrame]


@dataclass(frozen=True)
class Shape:
    """`starts` are the rows at which it changes. `options` go to `detect`."""

    draw: Draw
    starts: tuple[int, ...] = ()
    options: Mapping[str, str | int] = field(default_factory=dict)


def ar(rng: Generator, phi: float, size: int = N) -> Floats:
    """Stationary AR(1) noise."""
    burn_in = 200
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.normal(size=burn_in + size))[burn_in:]


def walk(rng: Generator, size: int = N) -> Floats:
    return rng.normal(size=size).cumsum()


def dated(values: Floats, step: str = "D") -> pd.Series:
    return pd.Series(values, pd.date_range("2021-01-01", periods=len(values), freq=step))


def signups(chance: Draw, starts: tuple[int, ...] = (), **options: int) -> Shape:
    def draw(rng: Generator) -> pd.DataFrame:
        visits = rng.integers(100, 2000, N)
        return pd.DataFrame({"signups": rng.binomial(visits, chance(rng)), "visits": visits})

    return Shape(draw, starts, {"trials": "visits", **options})


def growing_visits(rng: Generator) -> pd.DataFrame:
    visits = np.linspace(200, 1000, N).astype(int)
    return pd.DataFrame({"signups": rng.binomial(visits, 0.05), "visits": visits})


def growth(rng: Generator) -> Floats:
    """Of 1% a row, with noise of 3%."""
    return 100 * np.exp(rng.normal(0.01 * T, 0.03))


def weeks_and_years(rng: Generator, step: float = 0) -> pd.Series:
    days = np.arange(1096)
    seasons = WEEK[days % 7] + 3 * np.sin(2 * np.pi * days / 365.25)
    return dated(rng.normal(seasons + step * (days >= 600)))


def days_and_weeks(rng: Generator) -> pd.Series:
    hours = np.arange(6 * 168)
    traffic = (20 + 8 * np.sin(2 * np.pi * hours / 24)) * np.where(hours // 24 % 7 > 4, 0.6, 1)
    return dated(rng.normal(traffic), "h")


def months(rng: Generator) -> pd.Series:
    month = np.arange(120)
    return dated(rng.normal(3 * np.sin(2 * np.pi * month / 12) + 5 * (month >= 60)), "MS")


def floods(rng: Generator) -> Floats:
    bursts = (rng.random(N) < 0.03) * rng.lognormal(6, 1, N)
    return 100 + 6 * ar(rng, 0.9) + lfilter([1], [1, -0.75], bursts)


def nine_steps(gap: int, phi: float) -> Shape:
    def draw(rng: Generator) -> Floats:
        steps = rng.uniform(4, 9, 9) * rng.choice([-1, 1], 9)
        return np.repeat(np.append(0, steps.cumsum()), gap) + ar(rng, phi, 10 * gap)

    return Shape(draw, tuple(range(gap, 10 * gap, gap)))


def step(size: float, start: int = HALF, phi: float = 0) -> Shape:
    return Shape(lambda rng: ar(rng, phi) + size * (start <= T), (start,))


def line(rise: float) -> Shape:
    return Shape(lambda rng: rng.normal(rise * T / N))


def halved(draw: Draw) -> Shape:
    """With one change, half way."""
    return Shape(draw, (HALF,))


# The proven guarantee covers these.
PROVEN = {
    "normal": Shape(lambda rng: rng.normal(size=N)),
    "Student t(2)": Shape(lambda rng: rng.standard_t(2, N)),
    "Poisson(0.1) counts": Shape(lambda rng: rng.poisson(0.1, N)),
    "0s and 1s, at a chance of 0.02": Shape(lambda rng: rng.random(N) < 0.02),
    "sign-ups of visits": signups(lambda rng: 0.05),
    "sign-ups of rising visits, `period=7`": Shape(
        growing_visits, (), {"trials": "visits", "period": 7}
    ),
}
UNCHANGING = {
    **{f"line that rises {rise} sd": line(rise) for rise in (1, 2, 6)},
    "growth in percent": Shape(growth),
    **{f"AR({phi})": Shape(lambda rng, phi=phi: ar(rng, phi)) for phi in (0.3, 0.6, 0.9)},
    "AR(0.6), 50 values": Shape(lambda rng: ar(rng, 0.6, 50)),
    "random walk": Shape(walk),
    **{f"random walk, {n} values": Shape(lambda rng, n=n: walk(rng, n)) for n in (50, 30)},
    "walk of 250 Laplace steps": Shape(lambda rng: rng.laplace(size=250).cumsum()),
    "walk of 0.3 sd a row, under noise": Shape(lambda rng: rng.normal(0.3 * walk(rng))),
    "walk with AR(0.8) steps": Shape(lambda rng: ar(rng, 0.8).cumsum()),
    "floods that die away": Shape(floods),
    "weekly pattern, no dates": Shape(lambda rng: rng.normal(WEEK[T % 7])),
    "weekly and yearly patterns, 1,096 days": Shape(weeks_and_years),
    "daily and weekly patterns, 1,008 hours": Shape(days_and_weeks),
    "overdispersed sign-ups": signups(lambda rng: rng.beta(20, 380, N)),
}
CHANGING = {
    **{f"step of {size} sd": step(size) for size in (2, 1, 0.5)},
    "step of 2 in t(4) noise": halved(lambda rng: rng.standard_t(4, N) + 2 * AFTER),
    "step of 3 sd, 5 rows from the end": step(3, N - 5),
    "step of 2 sd, 15 rows from the start": step(2, 15),
    "8 values, then 8 that are 10 higher": Shape(lambda rng: rng.normal([0] * 8 + [10] * 8), (8,)),
    "spread times 2": halved(lambda rng: rng.normal(0, 1 + AFTER)),
    "spread times 6, for the last 50": Shape(lambda rng: rng.normal(0, 1 + 5 * LATE), (N - 50,)),
    "the same, times 4, in AR(0.6)": Shape(lambda rng: ar(rng, 0.6) * (1 + 3 * LATE), (N - 50,)),
    "Poisson, 0.2 to 0.8": halved(lambda rng: rng.poisson(0.2 + 0.6 * AFTER)),
    "sign-ups, 5% to 5.5%": signups(lambda rng: 0.05 + 0.005 * AFTER, (HALF,)),
    "overdispersed, 5% to 7%": signups(
        lambda rng: rng.beta(20 + 8 * AFTER, 380 - 8 * AFTER), (HALF,)
    ),
    "step of 2 sd in AR(0.6)": step(2, phi=0.6),
    "step of 5 sd in AR(0.9)": step(5, phi=0.9),
    "jump of 10 in a walk": halved(lambda rng: walk(rng) + 10 * AFTER),
    "walk that gains a drift of 1": halved(lambda rng: rng.normal(1.0 * AFTER).cumsum()),
    "step of 3 on a line that rises 10": halved(lambda rng: rng.normal(10 * T / N + 3 * AFTER)),
    "drop of 4 on a line that rises 30": halved(lambda rng: rng.normal(30 * T / N - 4 * AFTER)),
    "flat, then a slope of 0.1": halved(lambda rng: rng.normal(0.1 * (T - HALF) * AFTER)),
    "a peak": halved(lambda rng: rng.normal(-0.1 * abs(T - HALF))),
    "growth that drops by 30%": halved(lambda rng: growth(rng) * (1 - 0.3 * AFTER)),
    "step of 1 sd in a weekly pattern": halved(lambda rng: rng.normal(WEEK[T % 7] + AFTER)),
    "step of 3 in weekly and yearly patterns": Shape(lambda rng: weeks_and_years(rng, 3), (600,)),
    "step of 5 in 120 months with a season": Shape(months, (60,)),
    "nine steps of 4 to 9, 30 apart, in AR(0.5)": nine_steps(30, 0.5),
    "nine steps of 4 to 9, 15 apart": nine_steps(15, 0),
    "nine steps of 2, up and down": Shape(
        lambda rng: rng.normal(2 * (T // 30 % 2)), tuple(range(30, N, 30))
    ),
}
