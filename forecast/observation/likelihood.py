"""The negative-binomial likelihood, for a whole ensemble at once."""

import numpy as np
from scipy.special import gammaln

from forecast.core.arrays import Floats
from forecast.simd.compiler import inlined, kernel
from forecast.simd.lanes import WIDTH, Lanes, load, maximum, stack, store
from forecast.simd.special import log, log_gamma, log_gamma_large

# As in the authors' fits: a case where the model expects none is costly, not impossible.
_SMALLEST_PROBABILITY = 1e-10
_SMALLEST_R = 1e-12


def negative_binomial(counts: Floats, means: Floats, r: Floats) -> Floats:
    """Each walker's log-likelihood of counts with mean μ and variance μ + μ²/r.

    `means` has a row for each walker and a column for each count.
    """
    sums = np.empty((len(r), 1))
    r_column = np.maximum(r, _SMALLEST_R).reshape(-1, 1)
    _sum_terms(np.array(counts, dtype=float), np.ascontiguousarray(means), r_column, sums)
    return np.asarray(sums[:, 0] - gammaln(counts + 1).sum())


def negative_binomial_terms(counts: Floats, means: Floats, r: Floats) -> Floats:
    """The log-probability of each count, where r too has a value for each walker and count."""
    terms = np.empty(means.shape)
    _fill_terms(np.array(counts, dtype=float), np.ascontiguousarray(means), r, terms)
    return terms - gammaln(counts + 1)


def mixture_terms(
    counts: Floats, means: Floats, r: Floats, scales: Floats, added: Floats
) -> Floats:
    """The same for several components on a new first axis, without the factorials.

    In component k, count i has 1/r times `scales[k]`, plus `added[k, i]`.
    """
    terms = np.empty((len(scales), *means.shape))
    _fill_mixture(
        counts.astype(float), np.ascontiguousarray(means), (1 / r)[:, None], scales, added, terms
    )
    return terms


@kernel
def _fill_mixture(
    counts: Floats, means: Floats, inverse_r: Floats, scales: Floats, added: Floats, terms: Floats
) -> None:
    for k in range(len(scales)):
        for first in range(0, len(means), WIDTH):
            variance, last = scales[k] * load(inverse_r, first, 0), -1.0
            r = log_gamma_r = variance
            for index in range(len(counts)):
                if added[k, index] != last:  # most counts share their dispersion
                    last = added[k, index]
                    r = 1.0 / (variance + last)
                    log_gamma_r = log_gamma(r)
                store(
                    terms[k],
                    first,
                    index,
                    _term(counts[index], load(means, first, index), r, log_gamma_r),
                )


@kernel
def _sum_terms(counts: Floats, means: Floats, r_column: Floats, sums: Floats) -> None:
    for first in range(0, len(means), WIDTH):
        r = load(r_column, first, 0)
        log_gamma_r, total = log_gamma(r), stack((0.0,))
        for index in range(len(counts)):
            total = total + _term(counts[index], load(means, first, index), r, log_gamma_r)
        store(sums, first, 0, total)


@kernel
def _fill_terms(counts: Floats, means: Floats, dispersions: Floats, terms: Floats) -> None:
    for first in range(0, len(means), WIDTH):
        for index in range(len(counts)):
            mean, r = load(means, first, index), load(dispersions, first, index)
            store(terms, first, index, _term(counts[index], mean, r, log_gamma(r)))


@inlined
def _term(count: float, mean: Lanes, r: Lanes, log_gamma_r: Lanes) -> Lanes:
    """A count's log-probability, but for the factorial."""
    mean = maximum(mean, 0.0)
    share = 1.0 / (r + mean)
    term = r * log(r * share)
    if count > 0:
        rising = log_gamma_large(r + count) if count >= 8 else log_gamma(r + count)
        term = term + (rising - log_gamma_r)
        term = term + count * log(maximum(mean * share, _SMALLEST_PROBABILITY))
    return term
