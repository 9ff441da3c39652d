"""Coordinates in which the recent model's posterior is close to a standard normal.

Log counts are almost linear in the level and the growth rates, so given r those are almost
Gaussian, with a width that depends strongly on r. Dividing by that width removes the funnel.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.linalg import eigh

from forecast.core.arrays import Floats
from forecast.forecasters.recent.growth import TAIL
from forecast.forecasters.recent.posterior import RecentPosterior, as_parameters

_DIFFERENCE_STEP = 1e-3


@dataclass(frozen=True)
class WhitenedCoordinates:
    posterior: RecentPosterior
    axes: Floats  # in which both the prior and the reports' information are diagonal
    information: Floats
    evidence: Floats  # information times estimate, on each axis
    log_r: float  # at which those two were taken
    counting_variance: float
    intercepts: Floats  # with the slopes, the log of each week's mean as a straight line in x
    slopes: Floats

    @classmethod
    def of(cls, posterior: RecentPosterior) -> "WhitenedCoordinates":
        """Linearise at the mode, found by Gauss-Newton steps with robust weights."""
        weeks, (innovations, centre) = posterior.weeks, posterior.prior
        logs, log_r = np.log(weeks.counts + 0.5), np.log(posterior.typical_r)
        x, counting = centre.copy(), 1 / (weeks.counts + 1) + weeks.extra_variance
        x[1:] = 0
        for iteration in range(8):
            trials = np.vstack([x, x + _DIFFERENCE_STEP * np.eye(len(x))])
            means = posterior.means(np.column_stack([trials, trials[:, 0]]))  # r is not used
            fitted = np.log(means + 0.5)
            slopes, misfit = (fitted[1:] - fitted[0]).T / _DIFFERENCE_STEP, logs - fitted[0]
            weights = 1 / (np.exp(-log_r) + counting)
            prior_weights = (TAIL + 1) / (TAIL + 2 + (innovations @ (x - centre)) ** 2)
            if iteration > 1:  # before that, any week is far from the fit
                weights = weights * 5 / (5 + weights * misfit**2)
            seen, prior = slopes.T * weights @ slopes, innovations.T * prior_weights @ innovations
            pull = slopes.T * weights @ (misfit + slopes @ (x - centre))
            x = centre + np.linalg.solve(seen + prior, pull)
        information, axes = eigh(seen, prior)
        typical = float(np.median(counting))
        logs = np.log(means + 1e-9)
        slopes = (logs[1:] - logs[0]) / _DIFFERENCE_STEP
        line = logs[0] - trials[0] @ slopes, slopes
        return cls(posterior, axes, information.clip(min=0), axes.T @ pull, log_r, typical, *line)

    def log_density(self, points: Floats) -> Floats:
        x, log_jacobian = self.unwhiten(points)
        return self.posterior.log_likelihood(x) + self.posterior.log_prior(x) + log_jacobian

    def approximation(self, points: Floats) -> Floats:
        """The same with that straight line in place of the equations."""
        x, log_jacobian = self.unwhiten(points)
        means = np.exp((self.intercepts + x[:, :-1] @ self.slopes).clip(max=50))
        return self.posterior.log_likelihood(x, means) + self.posterior.log_prior(x) + log_jacobian

    def parameters(self, points: Floats) -> Floats:
        return as_parameters(self.unwhiten(points)[0])

    def unwhiten(self, points: Floats) -> tuple[Floats, Floats]:
        variance = np.exp(-points[:, -1:].clip(-10, 15)) + self.counting_variance
        strength = (np.exp(-self.log_r) + self.counting_variance) / variance
        precision = 1 + strength * self.information
        width = 1 / np.sqrt(precision)
        along = (strength * self.evidence * width + points[:, :-1]) * width
        x = np.column_stack([self.posterior.prior[1] + along @ self.axes.T, points[:, -1]])
        return x, np.log(width.prod(axis=1))

    def initialiser(self, walkers: int, rng: Generator) -> Floats:
        """Over-dispersed draws from the approximation, thinned by how well they fit."""
        size = 2 * walkers
        points = rng.standard_normal((size, len(self.axes) + 1))
        log_proposal = -0.5 * np.sum(points**2, axis=1)
        points[:, -1] = self.log_r + 1.3 * points[:, -1]
        gain = self.approximation(points) - log_proposal
        return points[np.argsort(-(gain + rng.gumbel(size=size)))[:walkers]]
