"""What recent days will count once their late reports are in."""

import numpy as np
from numpy.random import Generator

from forecast.core.arrays import Floats
from forecast.observation.revisions import CORRELATION, Revisions

_TAIL = 4.0  # degrees of freedom of the errors in completeness, whose variance is then 2
_OUTLIER_SPREAD = 0.3  # in log: the next rare revision will not be of just the same size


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
    # A count above the model's mean is no reason to think that it will be lowered.
    centre = np.minimum(gain * np.log((counts + 0.5) / expected), -np.log(completeness).clip(max=0))
    change = centre + np.sqrt(variance * (1 - gain)) * errors
    complete = (completeness * np.exp(change.clip(-3, 3))).clip(max=1 if only_rises else np.inf)
    rate = rng.gamma(r + counts, 1 / (r / means.clip(min=1e-9) + complete))
    to_come = rng.poisson(rate * (1 - complete).clip(min=0))
    return np.round(counts / complete.clip(min=1)) + to_come


def with_outliers(finals: Floats, count: float, revisions: Revisions, rng: Generator) -> Floats:
    """Draws of the last week's final count, some of which are revised as rare weeks were."""
    changes, chances = np.reshape(revisions.outliers, (-1, 2)).T
    which = chances.cumsum().searchsorted(rng.random(len(finals)))
    change = np.append(changes, 0)[which] * rng.lognormal(0, _OUTLIER_SPREAD, len(finals))
    revised = np.round(count * np.exp(change.clip(min=0)))
    return np.where(which < len(changes), revised, finals)
