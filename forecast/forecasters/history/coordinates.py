"""Coordinates that straighten the posterior's ridges.

Each parameter gives way to the quantity that the reports pin down:

    t0          the log of the outbreak's size when distancing takes hold
    σ, τ        the time at which the change takes hold, about 1/λ later
    p           the log of the transmission rate well into the period
    f_D         the log of a weighted sum of the means, which holds the curve at the data's level
    λ, β, r     their logits within the prior

Every coordinate depends only on its own parameter and on those solved before it, so the
Jacobian is a product of single derivatives.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # which loads a submodule only when it is used
from scipy.special import expit, logit

from forecast.core.arrays import Floats
from forecast.forecasters.history.posterior import HistoryPosterior, Parameters
from forecast.model.reproduction import contact_curve, growth_rate

_TYPICAL_R = 10.0


@dataclass(frozen=True)
class RidgeCoordinates:
    """The history posterior as a density on these coordinates, in the parameters' order."""

    posterior: HistoryPosterior

    def log_density(self, points: Floats) -> Floats:
        return self._solve(points)[1]

    def parameters(self, points: Floats) -> Floats:
        return self._solve(points)[0]

    def points(self, table: Floats) -> Floats:
        v, (low, high) = Parameters.of(table), self.posterior.bounds
        points = logit(((table - low) / (high - low)).clip(1e-9, 1 - 1e-9))
        z = Parameters.of(points)
        z.changes[:] = v.changes + delay(v.lam)
        z.t0[:] = self._pace(v.beta) * (z.changes[:, 0] - v.t0)
        partway, whole = self._progress(v)
        curve, protected = contact_curve(self.posterior.disease, v.lam), np.zeros(len(table))
        share = np.empty_like(v.p)
        for i in range(self.posterior.periods):
            share[:, i] = protected + partway[:, i] * (v.p[:, i] - protected)
            protected += whole[:, i] * (v.p[:, i] - protected)
        z.p[:] = np.log(v.beta[:, None] * curve.contact(share))
        z.f_D[:] = np.log(v.f_D * self._level(self.posterior.onsets(table)))
        return np.asarray(points)

    def _solve(self, points: Floats) -> tuple[Floats, Floats]:
        posterior = self.posterior
        # Points outside the prior may overflow or have no solution; they end as -inf.
        with np.errstate(all="ignore"):
            table, log_jacobian = self._solve_dynamics(points)
            rows = np.flatnonzero(posterior.in_prior(table))
            onsets = posterior.onsets(table[rows])
            f_D = np.exp(points[rows, -2]) / self._level(onsets)
            table[rows, -2] = f_D
            means = posterior.detect(onsets, f_D)
            fit = posterior.observations.log_likelihood(means, table[rows, -1])
            density = np.full(len(points), -np.inf)
            prior = posterior.log_prior(table[rows, -3])
            density[rows] = fit + prior + log_jacobian[rows] + np.log(f_D)
            return table, np.where(posterior.in_prior(table) & (density < np.inf), density, -np.inf)

    def _solve_dynamics(self, points: Floats) -> tuple[Floats, Floats]:
        """All parameters but f_D, which is left at some value inside its prior."""
        (low, high), fractions = self.posterior.bounds, expit(points)
        table = low + (high - low) * fractions
        v, z = Parameters.of(table), Parameters.of(points)
        slopes = Parameters.of(fractions * (1 - fractions))
        jacobian = slopes.lam.prod(axis=1) * slopes.beta * slopes.r

        pace = self._pace(v.beta)
        v.changes[:] = z.changes - delay(v.lam)
        v.t0[:] = z.changes[:, 0] - z.t0 / pace

        curve, contact = contact_curve(self.posterior.disease, v.lam), np.exp(z.p) / v.beta[:, None]
        share, (partway, whole) = curve.share(contact), self._progress(v)
        protected = np.zeros(len(points))
        for i in range(self.posterior.periods):
            v.p[:, i] = protected + (share[:, i] - protected) / partway[:, i]
            protected += whole[:, i] * (v.p[:, i] - protected)
        jacobian *= (contact / (-curve.slope(share) * partway)).prod(axis=1) / pace
        return table, np.log(jacobian)

    def _pace(self, beta: Floats) -> Floats:
        """The early growth rate, kept away from zero."""
        return np.hypot(growth_rate(beta, self.posterior.disease), 0.03)

    def _progress(self, v: Parameters) -> tuple[Floats, Floats]:
        """How far the protected share has gone towards p: well into each period, and at its end."""
        lengths = np.diff(v.changes, append=self.posterior.observations.end).clip(min=0)
        return -np.expm1(-v.lam * (0.4 * lengths + 2)), -np.expm1(-v.lam * lengths)

    def _level(self, onsets: Floats) -> Floats:
        return onsets @ self._level_weights + 1e-100

    @cached_property
    def _level_weights(self) -> Floats:
        # At the best f_D, the sum of (count - mean) / (r + mean) is zero.
        return np.asarray(
            1 / (_TYPICAL_R + scipy.ndimage.uniform_filter1d(self.posterior.observations.counts, 7))
        )


def delay(lam: Floats) -> Floats:
    """Roughly how long a change in distancing takes to show."""
    return 0.7 / (lam + 0.1)
