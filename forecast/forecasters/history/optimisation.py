"""Local search: damped Fisher scoring from many starts at once, inside the prior's box."""

import numpy as np

from forecast.core.arrays import Flags, Floats
from forecast.forecasters.history.modes import Modes
from forecast.forecasters.history.posterior import HistoryPosterior, Parameters

_DIFFERENCE_STEP = 1e-5
_DAMPINGS = np.array([0.1, 1.0, 20.0])  # tried side by side, relative to the last one that worked
_SMALLEST_POSITIVE = 1e-4


def optimise(
    posterior: HistoryPosterior,
    starts: Floats,
    iterations: int,
    tolerance: float = 0.03,
    held: Flags | None = None,
) -> Modes:
    """Improve each start until three iterations gain less than `tolerance`.

    `held` has the shape of `starts`, and marks values that stay as they are.
    """
    box = _Box(posterior)
    held = np.zeros(starts.shape, dtype=bool) if held is None else held
    x = box.encode(starts)
    means = posterior.means(box.decode(x))
    log_posteriors = _improve_dispersion(box, x, means)
    damping = np.full(len(x), 0.01)
    recent_gains = np.full((3, len(x)), np.inf)

    for iteration in range(iterations):
        live = np.flatnonzero(recent_gains.sum(axis=0) > tolerance)
        if not len(live):
            break
        dampings = damping[live, None] * _DAMPINGS
        trials = _scoring_steps(box, x[live], means[live], dampings, held[live])
        table = box.decode(trials)
        trial_means = posterior.means(table)
        scores = posterior.observations.log_likelihood(trial_means, table[:, -1])
        scores -= posterior.penalty(Parameters.of(table).beta)
        best = scores.reshape(dampings.shape).argmax(axis=1) + len(_DAMPINGS) * np.arange(len(live))
        better = scores[best] > log_posteriors[live]
        x[live[better]], means[live[better]] = trials[best[better]], trial_means[best[better]]
        damping[live] = np.where(better, dampings.flat[best], 400 * damping[live]).clip(1e-10, 1e4)

        moved = x[live]
        reached = _improve_dispersion(box, moved, means[live])
        recent_gains[iteration % 3, live] = reached - log_posteriors[live]
        x[live], log_posteriors[live] = moved, reached
    return Modes(box.decode(x), log_posteriors)


class _Box:
    """Coordinates in which the prior is a box: gaps between times, and logs of λ, β, f_D and r."""

    def __init__(self, posterior: HistoryPosterior) -> None:
        self.posterior = posterior
        self._logged = slice(1 + 2 * posterior.periods, None)
        self.low, self.high = self._take_logs(posterior.bounds.copy())

    def _take_logs(self, gaps: Floats) -> Floats:
        floor = _SMALLEST_POSITIVE * self.posterior.bounds[1, self._logged].clip(max=1)
        gaps[:, self._logged] = np.log(np.maximum(gaps[:, self._logged], floor))
        return gaps

    def encode(self, table: Floats) -> Floats:
        return self.project(self._take_logs(self.posterior.with_gaps(table)))

    def decode(self, x: Floats) -> Floats:
        gaps = x.copy()
        gaps[:, self._logged] = np.exp(x[:, self._logged])
        return self.posterior.with_times(gaps)

    def project(self, x: Floats) -> Floats:
        x, n = x.clip(self.low, self.high), self.posterior.periods
        for column in range(n, -1, -1) if n > 1 else ():
            overshoot = (x[:, : n + 1].sum(axis=1) - self.posterior.observations.end).clip(min=0)
            x[:, column] = np.maximum(x[:, column] - overshoot, self.low[column])
        return x


def _scoring_steps(box: _Box, x: Floats, means: Floats, dampings: Floats, held: Flags) -> Floats:
    """One trial point for each start and damping. r stays as it is."""
    counts, r = box.posterior.observations.counts, np.exp(x[:, -1:])
    means = np.maximum(means, 1e-10)
    slopes = _slopes_of_log_means(box, x, means)
    gradient = slopes @ (r * (counts - means) / (r + means))[..., None]

    # Fisher's weights, bent so that a mean far from its count aims at that count's logarithm.
    distance = np.log((counts + 0.5) / (means + 0.5)) + 1e-12
    weights = r * means / (r + means) * np.expm1(distance) / distance
    information = (slopes * weights[:, None]) @ slopes.transpose(0, 2, 1)

    mean, precision = box.posterior.beta_prior
    gradient[:, -2, 0] -= precision * (Parameters.of(x).beta - mean)
    information[:, -2, -2] += precision
    blocked = np.where(gradient[..., 0] > 0, x[:, :-1] >= box.high[:-1], x[:, :-1] <= box.low[:-1])
    free = ~(blocked | held[:, :-1])[..., None]
    information *= free & free.transpose(0, 2, 1)
    scale = np.eye(slopes.shape[1]) * (information + 0.1)
    systems = information[:, None] + dampings[..., None, None] * scale[:, None]
    steps = np.linalg.solve(systems, (gradient * free)[:, None]).reshape(dampings.size, -1)

    trials = x.repeat(dampings.shape[1], axis=0)
    trials[:, :-1] += steps
    return box.project(trials)


def _slopes_of_log_means(box: _Box, x: Floats, means: Floats) -> Floats:
    """Shape (starts, parameters before r, counts). The slope in log f_D needs no solution."""
    solved = x.shape[1] - 2
    shifted = (x[:, None] + _DIFFERENCE_STEP * np.eye(solved, x.shape[1])).reshape(-1, x.shape[1])
    moved = box.posterior.means(box.decode(shifted)).reshape(len(x), solved, -1)
    slopes = np.empty((len(x), solved + 1, means.shape[1]))
    slopes[:, :-1] = (np.maximum(moved, 1e-10) - means[:, None]) / (
        _DIFFERENCE_STEP * means[:, None]
    )
    slopes[:, -1] = 1 - box.posterior.background * box.posterior.observations.spans / means
    return slopes


def _improve_dispersion(box: _Box, x: Floats, means: Floats) -> Floats:
    """A Newton step in log r, made in place where it helps. Gives the log-posteriors."""

    def log_likelihood(log_r: Floats) -> Floats:
        return box.posterior.observations.log_likelihood(means, np.exp(log_r))

    log_r, width = Parameters.of(x).r, 0.02
    below, here, above = (
        log_likelihood(log_r - width),
        log_likelihood(log_r),
        log_likelihood(log_r + width),
    )
    slope, bend = (above - below) / (2 * width), (2 * here - above - below) / width**2
    proposed = (log_r + (slope / bend.clip(min=1e-6)).clip(-1, 1)).clip(box.low[-1], box.high[-1])
    there = log_likelihood(proposed)
    log_r[there > here] = proposed[there > here]
    return np.maximum(here, there) - box.posterior.penalty(np.exp(Parameters.of(x).beta))
