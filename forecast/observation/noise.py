"""The noise of reports, as a likelihood and as draws.

Robust noise is usually negative binomial with dispersion r, and now and then much wider.
Its mixture was chosen by backtests of weekly cases and admissions.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from forecast.core.arrays import Floats
from forecast.observation.likelihood import mixture_terms
from forecast.observation.observations import Observations
from forecast.observation.weekdays import local_means

_CHANCES = np.array([0.79, 0.19, 0.02])
_WIDER = np.array([1.0, 7.0, 7.0])
_ADDED = np.array([0.0, 0.0, 0.7])  # however clean the feed, a report can be an outlier
_DRIFT = 0.7  # on r within a week: weekday factors come from the same reports, and will drift


class Noise(Protocol):
    """Multiplies means by random factors. Whole weeks of columns begin at `week_start`."""

    def __call__(self, means: Floats, week_start: int, rng: Generator) -> Floats: ...


def independent_noise(r: Floats) -> Noise:
    """Each report is negative binomial on its own. `r` has a row for each draw."""
    return lambda means, week_start, rng: means * rng.gamma(r, 1 / r, means.shape)


def robust_log_likelihood(
    counts: Floats, means: Floats, r: Floats, extra: Floats | float = 0.0
) -> Floats:
    """Each walker's log-likelihood. `extra` is added to 1/r, and may differ by count."""
    return robust_terms(counts, means, r, extra).sum(axis=1)


def robust_terms(counts: Floats, means: Floats, r: Floats, extra: Floats | float) -> Floats:
    terms = mixture_terms(counts, means, r, _WIDER, _ADDED[:, None] + extra + 0.0 * counts)
    largest = np.maximum(np.maximum(terms[0], terms[1]), terms[2])
    # The mixture's weight lies between 0.02 and 1, where single precision is enough and quicker.
    shares = np.exp((terms - largest).astype(np.float32))
    mixed = _CHANCES.astype(np.float32) @ shares.reshape(len(_CHANCES), -1)
    return largest + np.log(mixed).reshape(largest.shape) - gammaln(counts + 1)


def robust_factors(
    r: Floats, shape: tuple[int, ...], rng: Generator, extra: Floats | float = 0.0
) -> Floats:
    """Random factors with mean 1. Poisson counts around them have this noise."""
    kind = _CHANCES.cumsum()[:-1].searchsorted(rng.random(shape))
    variance = _WIDER[kind] / r + _ADDED[kind] + extra
    return rng.gamma(1 / variance, variance)


def daily_dispersion(seen: Observations) -> float | None:
    """The dispersion of reports within their week, if weeks have several."""
    daily = (seen.spans < 7) & (seen.first_day + seen.positions < seen.informed_end)
    if daily.sum() < 5:
        return None
    means = seen.expected(local_means(seen)[None])[0, daily] + 0.05
    grid = np.geomspace(0.5, 500, 60)
    fit = robust_log_likelihood(seen.counts[daily], np.tile(means, (60, 1)), grid)
    return _DRIFT * float(grid[fit.argmax()])


@dataclass(frozen=True)
class WeeklyNoise:
    """Each week's total has robust noise, and so has its split into days."""

    r: Floats
    daily_r: float | None

    def __call__(self, means: Floats, week_start: int, rng: Generator) -> Floats:
        before = -week_start % 7
        after = -(before + means.shape[1]) % 7
        weeks = np.pad(means, ((0, 0), (before, after))).reshape(len(means), -1, 7)
        totals = weeks.sum(axis=2) * robust_factors(self.r, weeks.shape[:2], rng)
        if self.daily_r is not None:
            weeks = weeks * robust_factors(np.asarray(self.daily_r), weeks.shape, rng)
        noisy = weeks * (totals / weeks.sum(axis=2).clip(min=1e-300))[..., None]
        return noisy.reshape(len(means), -1)[:, before : before + means.shape[1]]
