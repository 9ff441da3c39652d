"""A robust Kalman filter: what the window's posterior would say, for every region and week.

It is the window's model in log counts, with a straight line in place of the equations. That makes
it quick enough to run over years of all regions, which sampling is not.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from forecast.core.arrays import Floats
from forecast.simd.compiler import inlined, kernel

LAGS = 4  # levels in the state
# The next are judgements.
_LONGEST_GAP = 8  # weeks, after which the filter starts afresh
_TAIL = 4.0  # degrees of freedom of the one-step errors, as of the window's innovations
_NOISE_GAIN, _NOISE_MEMORY = 0.3, 0.98  # a region's own noise follows about its last year
_WEEKS_OF_EVIDENCE = 104
_PRIOR_SD = 0.3  # in log, around the prior coefficients: as far as they differ between signals


class Window(NamedTuple):
    """A region's own part of growth is AR(1), and its reports have noise beyond counting."""

    persistence: float
    innovation_sd: float
    report_sd: float


class Smoothed(NamedTuple):
    """By region and week, as it was known in that week. Levels are of log(count + 1)."""

    levels: Floats  # of that week and the ones before
    covariance: Floats  # of those
    report_variance: Floats
    log_likelihood: Floats  # of each report, given those before; 0 where there is none

    @property
    def growth(self) -> Floats:
        return -np.diff(self.levels)


def smooth(counts: Floats, expected_growth: Floats, window: Window) -> Smoothed:
    course = np.broadcast_to(expected_growth, counts.shape).cumsum(axis=1)
    levels, variance = np.full((*counts.shape, LAGS), np.nan), np.full(counts.shape, np.nan)
    covariance = np.zeros((*counts.shape, LAGS, LAGS))
    fit = np.zeros(counts.shape)
    _filter(np.log1p(counts) - course, course, *window, fit, levels, covariance, variance)
    padded = np.pad(course, ((0, 0), (LAGS - 1, 0)), "edge")
    levels += np.lib.stride_tricks.sliding_window_view(padded, LAGS, axis=1)[..., ::-1]
    return Smoothed(levels, covariance, variance, fit)


def learn_window(counts: Floats, expected_growth: Floats, prior: Window) -> Window:
    """The most probable values. With few regions or weeks they stay close to the prior ones."""
    counts, growth = counts[:, -_WEEKS_OF_EVIDENCE:], expected_growth[..., -_WEEKS_OF_EVIDENCE:]
    course = np.broadcast_to(growth, counts.shape).cumsum(axis=1)
    logs, none = np.log1p(counts) - course, np.zeros((0, 0))

    def window(step: Floats) -> Window:
        odds = prior.persistence / (1 - prior.persistence) * np.exp(step[0])
        return Window(odds / (1 + odds), *np.multiply(prior[1:], np.exp(step[1:])))

    def objective(step: Floats) -> float:
        fit = np.zeros(counts.shape)
        _filter(logs, course, *window(step), fit, none[..., None], none[..., None, None], none)
        return float(np.sum((step / _PRIOR_SD) ** 2) / 2 - fit.sum())

    options = {"xatol": 0.03, "fatol": np.inf, "initial_simplex": _PRIOR_SD * np.eye(4, 3, k=-1)}
    return window(minimize(objective, np.zeros(3), method="Nelder-Mead", options=options).x)


@kernel
def _filter(
    logs: Floats,
    course: Floats,
    persistence: float,
    innovation_sd: float,
    report_sd: float,
    log_likelihood: Floats,
    levels: Floats,
    covariance: Floats,
    report_variance: Floats,
) -> None:
    """Fills the log-likelihood, and the last three unless they are empty."""
    x, P, gain = np.zeros(LAGS), np.zeros((LAGS, LAGS)), np.zeros(LAGS)
    for region in range(len(logs)):
        gap, seen, excess = _LONGEST_GAP + 1, 0, 0.0
        for week in range(logs.shape[1]):
            value, noise = logs[region, week], report_sd**2 * np.exp(excess)
            gap = 0 if np.isfinite(value) and gap <= _LONGEST_GAP else gap + 1
            if np.isfinite(value) and gap:
                x[:], P[:], gap, seen = value, 4.0, 0, 0
                for _ in range(LAGS):
                    _advance(x, P, persistence, innovation_sd)
            _advance(x, P, persistence, innovation_sd)
            if gap == 0:
                counting = 2 / (
                    np.exp(value + course[region, week]) + np.exp(x[0] + course[region, week])
                )
                error, variance = value - x[0], P[0, 0] + counting + noise
                surprise = error**2 / variance
                if (seen := seen + 1) > 2:
                    misfit = np.log(variance) + (_TAIL + 1) * np.log1p(surprise / (_TAIL - 1))
                    log_likelihood[region, week] = -misfit / 2
                    score = (_TAIL + 1) * surprise / (_TAIL - 1 + surprise) - 1
                    excess = _NOISE_MEMORY * excess + _NOISE_GAIN * score * noise / variance
                # Beyond two standard deviations, a report is believed less the further out it lies.
                variance = P[0, 0] + (counting + noise) * max(1.0, surprise / 4)
                for i in range(LAGS):
                    gain[i] = P[i, 0] / variance
                for i in range(LAGS):
                    x[i] += gain[i] * error
                    for j in range(LAGS):
                        P[i, j] -= gain[i] * gain[j] * variance
            if len(levels) and gap <= _LONGEST_GAP:
                report_variance[region, week] = noise
                for i in range(LAGS):
                    levels[region, week, i] = x[i]
                    for j in range(LAGS):
                        covariance[region, week, i, j] = P[i, j]


@inlined
def _advance(x: Floats, P: Floats, persistence: float, innovation_sd: float) -> None:
    """One week on, in place."""
    _shift(x, persistence)
    for i in range(LAGS):
        _shift(P[i], persistence)
    for i in range(LAGS):
        _shift(P[:, i], persistence)
    P[0, 0] += innovation_sd**2


@inlined
def _shift(levels: Floats, persistence: float) -> None:
    newest = levels[0] + persistence * (levels[0] - levels[1])
    for i in range(LAGS - 1, 0, -1):
        levels[i] = levels[i - 1]
    levels[0] = newest
