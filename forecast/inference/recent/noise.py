"""Robust noise: usually negative binomial with dispersion r, now and then much wider."""

import numpy as np
from numpy.random import Generator

from forecast.arrays import Floats
from forecast.inference.likelihood import negative_binomial_terms

_CHANCES = np.array([0.79, 0.19, 0.02])
_WIDER = np.array([1.0, 7.0, 7.0])
_ADDED = np.array([0.0, 0.0, 0.7])  # however clean the feed, a report can go quite wrong


def robust_log_likelihood(
    counts: Floats, means: Floats, r: Floats, extra: Floats | float = 0.0
) -> Floats:
    """Each walker's log-likelihood. `extra` is added to 1/r, and may differ by count."""
    variances = _WIDER[:, None, None] / r[:, None] + _ADDED[:, None, None] + extra + 0 * counts
    repeated = np.tile(means, (len(_CHANCES), 1))
    terms = negative_binomial_terms(counts, repeated, 1 / variances.reshape(repeated.shape))
    terms = terms.reshape(variances.shape)
    largest = terms.max(axis=0)
    mixed = _CHANCES @ np.exp(terms - largest).reshape(len(_CHANCES), -1)
    return (largest + np.log(mixed).reshape(largest.shape)).sum(axis=1)


def robust_factors(r: Floats, shape: tuple[int, ...], rng: Generator) -> Floats:
    """Random factors with mean 1. Poisson counts around them have this noise."""
    kind = _CHANCES.cumsum()[:-1].searchsorted(rng.random(shape))
    variance = _WIDER[kind] / r + _ADDED[kind]
    return rng.gamma(1 / variance, variance)
