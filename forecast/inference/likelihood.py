"""The negative-binomial likelihood, for a whole ensemble at once."""

import numpy as np
from scipy.special import gammaln

from forecast.arrays import Floats
from forecast.simd.compiler import kernel
from forecast.simd.lanes import WIDTH, load, maximum, stack, store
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


@kernel
def _sum_terms(counts: Floats, means: Floats, r_column: Floats, sums: Floats) -> None:
    for first in range(0, len(means), WIDTH):
        r = load(r_column, first, 0)
        log_gamma_r = log_gamma(r)
        total = stack((0.0,))
        for index in range(len(counts)):
            count = counts[index]
            mean = maximum(load(means, first, index), 0.0)
            share = 1.0 / (r + mean)
            total = total + r * log(r * share)
            if count > 0:
                rising = log_gamma_large(r + count) if count >= 8 else log_gamma(r + count)
                total = total + (rising - log_gamma_r)
                total = total + count * log(maximum(mean * share, _SMALLEST_PROBABILITY))
        store(sums, first, 0, total)
