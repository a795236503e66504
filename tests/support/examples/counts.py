"""Daily counts from a renewal process with a known R, and how often `rt`'s interval holds it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, stats

from epiterm.core.analyses.rt.estimate import rt_of
from epiterm.core.analyses.rt.serial import serial_of


def negative_binomial(size):
    """Noise whose variance is the mean plus its square over `size`."""
    return lambda rng, mean: rng.poisson(rng.gamma(size, mean / size))


def poisson(rng, mean):
    return rng.poisson(mean)


def epidemic(rng, number, weights, days, level, noise=poisson):
    """The noise is in who infects whom, so it carries on into later days. It starts from `level` cases a day."""
    cases = np.full(len(weights) + days, float(level))
    for day in range(len(weights), len(cases)):
        cases[day] = noise(rng, number * weights[:0:-1] @ cases[day - len(weights) + 1 : day])
    return cases[len(weights) :]


def by_weekday(rng, cases, factors=(1.3, 1.25, 1.15, 1.1, 1.1, 0.7, 0.4)):
    """What is expected to be counted, starting on any weekday."""
    return cases * np.array(factors)[(np.arange(len(cases)) + rng.integers(7)) % 7]


def reported_so_far(rng, cases, mean, sd):
    """Each case falls at any hour of its day, and comes in after a gamma delay; the file closes with its last day."""
    hours = (np.arange(24) + 0.5) / 24
    ages = np.arange(len(cases))[::-1, None] + hours
    return rng.binomial(cases.astype(int), stats.gamma((mean / sd) ** 2, scale=sd**2 / mean).cdf(ages).mean(axis=1))


def coverage(make, number, trials, serial="gamma(5,2)", seed=1, **options):
    """The share of the intervals that hold `number`, and their median width. `make(rng, weights)` gives counts."""
    rng, weights = np.random.default_rng(seed), serial_of(serial).weights
    found = [rt_of(make(rng, weights), serial_interval=weights, **options).quantities["rt"] for _ in range(trials)]
    lows, highs = np.array([(each.low, each.high) for each in found]).T
    return np.mean((lows <= number) & (number <= highs)), np.median(highs - lows)


def solve_growth_rate(number, weights):
    """Return the root r of the Euler-Lotka equation, `number` · Σ w(k) exp(−rk) = 1."""
    return optimize.brentq(lambda rate: number * weights @ np.exp(-rate * np.arange(len(weights))) - 1, -0.3, 1)


@dataclass(frozen=True)
class Transmission:
    """A branching process in daily steps with a constant R, and the reporting of its cases."""

    number: float  # R
    level: float  # the expected infections on the first day
    day_count: int
    serial: str = "gamma(5,2)"
    is_seeded: bool = False  # the first row holds the index cases; otherwise the series starts mid-epidemic
    offspring_size: float | None = None  # k of the negative binomial offspring distribution (superspreading)
    daily_size: float | None = None  # of negative binomial noise in each day's infections
    reported_share: float = 1.0
    counting_size: float | None = None  # of negative binomial noise in each day's reports
    has_weekday_pattern: bool = False
    is_averaged: bool = False  # trailing 7-day means, rounded
    is_weekly: bool = False

    @cached_property
    def weights(self):
        return serial_of(self.serial).weights

    @cached_property
    def growth_rate(self):
        return solve_growth_rate(self.number, self.weights)

    def _draw_infectivity(self, rng, cases):
        size = self.offspring_size
        return cases if size is None else rng.gamma(size * cases, 1 / size)

    def simulate_infections(self, rng, day_count):
        lag_count = len(self.weights) - 1
        cases = np.zeros(lag_count + day_count)
        if self.is_seeded:
            cases[lag_count] = self.level
        else:
            cases[: lag_count + 1] = rng.poisson(self.level * np.exp(self.growth_rate * np.arange(-lag_count, 1)))
        infectivity = self._draw_infectivity(rng, cases.copy())
        draw_cases = poisson if self.daily_size is None else negative_binomial(self.daily_size)
        for day in range(lag_count + 1, len(cases)):
            cases[day] = draw_cases(rng, self.number * self.weights[:0:-1] @ infectivity[day - lag_count : day])
            infectivity[day] = self._draw_infectivity(rng, cases[day])
        return cases[lag_count:]

    def simulate_reports(self, rng):
        """Return the first day and the count of each row."""
        counts = self.simulate_infections(rng, self.day_count + 6 * self.is_averaged)
        shares = np.full(len(counts), self.reported_share)
        if self.has_weekday_pattern:
            shares = by_weekday(rng, shares)
        if self.counting_size is None:
            counts = rng.binomial(counts.astype(int), shares)
        else:
            counts = negative_binomial(self.counting_size)(rng, shares * counts)
        if self.is_averaged:
            counts = np.round(np.convolve(counts, np.ones(7) / 7, "valid"))
        step = 7 if self.is_weekly else 1
        return np.arange(0, self.day_count, step), counts.reshape(-1, step).sum(axis=1)
