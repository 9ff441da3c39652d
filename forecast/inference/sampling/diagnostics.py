"""Convergence, judged between independent ensembles."""

from typing import NamedTuple

import numpy as np
from arviz_stats.base import array_stats

from forecast.arrays import Floats


class Diagnostics(NamedTuple):
    """One value for each parameter."""

    rhat: Floats
    ess: Floats


def as_chains(draws: Floats) -> Floats:
    """From (ensemble, step, walker, ...) to (ensemble, draw, ...), one walker after another.

    In this order a walker's draws are neighbours, so estimators of autocorrelation see it.
    Step after step they would be a whole ensemble apart, and seem independent.
    """
    return draws.swapaxes(1, 2).reshape(len(draws), -1, *draws.shape[3:])


def diagnose(draws: Floats) -> Diagnostics:
    """Rank-normalised split R-hat and bulk ESS of (ensemble, step, walker, parameter) draws."""
    by_walker = np.moveaxis(as_chains(draws), -1, 0)
    # Split in time, R-hat also sees a drift that all ensembles share.
    by_step = np.moveaxis(draws.reshape(len(draws), -1, draws.shape[-1]), -1, 0)
    with np.errstate(all="ignore"):
        rhat = np.maximum(array_stats.rhat(by_walker), array_stats.rhat(by_step))
        ess = array_stats.ess(by_walker, method="bulk")
    return Diagnostics(np.nan_to_num(rhat, nan=np.inf), np.nan_to_num(ess, nan=0))
