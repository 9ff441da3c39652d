"""What recent days will count once their late reports are in."""

import numpy as np
from numpy.random import Generator

from forecast.core.arrays import Floats
from forecast.observation.revisions import CORRELATION

_TAIL = 4.0  # degrees of freedom of the errors in completeness, whose variance is then 2


def final_counts(
    counts: Floats,
    completeness: Floats,
    variance: Floats,
    means: Floats,
    r: float,
    only_rises: bool,
    rng: Generator,
) -> Floats:
    """Draws for `counts` so far, whose final values have these `means` and the dispersion r.

    A count's true completeness is unsure, with this `variance` in log. Given that, the reports
    that are still to come are negative binomial. So a nearly complete count speaks for itself,
    and one that is mostly missing leans on the model.
    """
    expected = means * completeness + 0.5
    gain = variance / (variance + 1 / r + 1 / expected)
    shared = np.sqrt(CORRELATION) * rng.standard_normal((len(means), 1))
    errors = shared + np.sqrt(1 - CORRELATION) * rng.standard_normal(means.shape)
    errors *= np.sqrt((_TAIL - 2) / rng.chisquare(_TAIL, (len(means), 1)))
    change = gain * np.log((counts + 0.5) / expected) + np.sqrt(variance * (1 - gain)) * errors
    complete = (completeness * np.exp(change.clip(-3, 3))).clip(max=1 if only_rises else np.inf)
    rate = rng.gamma(r + counts, 1 / (r / means.clip(min=1e-9) + complete))
    to_come = rng.poisson(rate * (1 - complete).clip(min=0))
    return np.round(counts / complete.clip(min=1)) + to_come
