"""A robust regression for each horizon, and one for the size of what it cannot foresee.

Both are kept as weighted second moments. So shipped evidence and the data's own simply add up,
and leaving out predictors that the data lack gives the right regression on the others.
"""

from typing import NamedTuple

import numpy as np

from forecast.core.arrays import Floats
from forecast.forecasters.recent.learning.predictors import (
    GROUPS,
    HORIZONS,
    NAMES,
    SPREAD_NAMES,
    Rows,
)
from forecast.surveillance.surroundings import FEWEST_PEERS

TAIL = 5.0  # degrees of freedom of the errors; a judgement
# Chosen by benchmarks/choose_settings.py. A week of many large regions has a weight of about 1.
SHIPPED_WEEKS = 40.0
RIDGE = 0.04
SIZE_POWER = 0.3  # weeks with high counts weigh more, as they do in a score
# The next three are judgements.
_GROWTH_VARIANCE = 0.02  # rows whose noise is above this weigh less
_LEVELLING_WEEK = 3  # the horizon, from 0, at which the pull towards the peers is read
_PULL_FADES = 0.9  # each week, as the gap closes
_GROWTH = [NAMES.index(name) for name in GROUPS["own"]]
_ABOVE = NAMES.index("above peers")


class Evidence(NamedTuple):
    """Means for each unit of weight."""

    moments: Floats  # for each horizon, of the predictors and then the outcome
    spread: Floats  # the coefficients of the log scale
    spread_information: Floats


class Regression(NamedTuple):
    coefficients: Floats  # (horizons, predictors), without the pull towards the peers
    levelling: float
    evidence: Evidence  # of the rows alone, but for the spread's coefficients


def pull(weeks: int) -> Floats:
    """The change in log counts up to each coming week, for a levelling and a gap of 1."""
    return -(_PULL_FADES ** np.arange(weeks)).cumsum()


def weights_of(rows: Rows) -> Floats:
    """Regions share their waves, so many of them are not many times the evidence of one."""
    noise = rows.covariance[:, 0, 0] + rows.report_variance[:, 0]
    size = np.exp(SIZE_POWER * rows.level)
    size = size / size.mean() if len(size) else size
    return (
        size * 1.5 * _GROWTH_VARIANCE / (noise + _GROWTH_VARIANCE) / (rows.regions + FEWEST_PEERS)
    )


def regress(rows: Rows, weights: Floats, names: list[str], shipped: Evidence | None) -> Regression:
    """On the predictors with these names. It is iteratively reweighted, for Student-t errors."""
    used, size = np.isin(NAMES, names), len(SPREAD_NAMES)
    flat = np.zeros((HORIZONS, len(NAMES) + 1, len(NAMES) + 1))
    prior = shipped or Evidence(flat, np.r_[np.log(0.1), np.zeros(size - 2), 1], np.eye(size) / 1e3)
    known = np.isfinite(rows.outcomes.T)
    table = np.concatenate([rows.predictors, np.nan_to_num(rows.outcomes)[..., None]], axis=2)
    table, scales = table.swapaxes(0, 1), rows.spread.swapaxes(0, 1).reshape(-1, size)
    weights = robust = weights * known
    centre = prior.spread.copy()
    if shipped:  # with fewer predictors, more is left unforeseen
        centre[0] += (
            np.log(_unexplained(prior.moments, used) / _unexplained(prior.moments, used | True)) / 2
        )
    spread = centre
    for _ in range(3 if shipped else 12):
        moments = (table * robust[..., None]).mT @ table
        coefficients = _solve(moments + SHIPPED_WEEKS * prior.moments, used)
        errors = (table @ np.column_stack([-coefficients, np.ones(HORIZONS)])[..., None])[..., 0]
        process = np.exp(2 * scales @ spread).reshape(errors.shape)
        variance = process + np.nan_to_num(noise_variance(rows, coefficients).T)
        shrunk = (TAIL + 1) / (TAIL + errors**2 / variance)
        robust, part = weights * shrunk, process / variance
        # A step of Fisher scoring.
        score = (weights * part * (shrunk * errors**2 / variance - 1)).ravel() @ scales
        information = scales.T * (weights * part**2).ravel() @ scales * 2 * TAIL / (TAIL + 3)
        precision = SHIPPED_WEEKS * prior.spread_information + RIDGE * np.eye(size)
        step = np.linalg.solve(information + precision, score - precision @ (spread - centre))
        spread = spread + step / max(1, np.abs(scales @ step).max(initial=0))

    # The pull towards the peers is a setting, so it is one number and is kept apart.
    levelling = max(coefficients[_LEVELLING_WEEK, _ABOVE] / pull(HORIZONS)[_LEVELLING_WEEK], 0)
    fixed = np.outer(levelling * pull(HORIZONS), np.arange(len(NAMES)) == _ABOVE)
    used[_ABOVE] = False
    coefficients = _solve(moments + SHIPPED_WEEKS * prior.moments, used, fixed)
    total = max(float(weights[0].sum()), 1e-12)
    return Regression(
        coefficients, levelling, Evidence(moments / total, spread, information / total)
    )


def noise_variance(rows: Rows, coefficients: Floats) -> Floats:
    """The part of each error that is due to reports: those so far, and the one that is forecast."""
    now, before, earlier = coefficients[:, _GROWTH].T
    on_levels = np.column_stack([1 + now, before - now, earlier - before, -earlier])
    return rows.report_variance + np.einsum(
        "hi,...ij,hj->...h", on_levels, rows.covariance, on_levels, optimize=True
    )


def _solve(moments: Floats, used: np.ndarray, fixed: Floats | None = None) -> Floats:
    gram, cross = moments[:, :-1, :-1], moments[:, :-1, -1:]
    cross = cross if fixed is None else cross - gram @ fixed[..., None]
    coefficients = np.zeros((HORIZONS, len(NAMES)))
    system = gram[:, used][..., used] + RIDGE * np.eye(used.sum())
    coefficients[:, used] = np.linalg.solve(system, cross[:, used])[..., 0]
    return coefficients


def _unexplained(moments: Floats, used: np.ndarray) -> float:
    coefficients = _solve(SHIPPED_WEEKS * moments, used)
    return float(
        np.prod(moments[:4, -1, -1] - np.sum(coefficients * moments[:, :-1, -1], axis=1)[:4])
        ** 0.25
    )
