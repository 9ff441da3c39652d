"""A quick stand-in for the agents: a quadratic in the unknowns, fitted to their runs."""

from dataclasses import dataclass

import numpy as np

from forecast.core.arrays import Floats

_CURVED_WITHIN = 3.0  # standard deviations of the runs; beyond them it goes straight on
_PENALTIES = 10.0 ** np.arange(-1, 5.1, 0.5)  # on the curvature, of which one is chosen
_SLIGHT = 1e-6


@dataclass(frozen=True)
class Emulator:
    centre: Floats
    spread: Floats
    coefficients: Floats
    covariance: Floats  # of a run about it: the agents' chance, and its own error

    @classmethod
    def fitted(cls, points: Floats, results: Floats) -> "Emulator":
        """By ridge regression. Each run is also foreseen from the others, which gives the error."""
        centre, spread = points.mean(axis=0), points.std(axis=0)
        terms = _terms((points - centre) / spread)
        is_curved = np.arange(terms.shape[1]) > points.shape[1]

        def fit(penalty: float) -> tuple[Floats, Floats]:
            ridge = np.diag(np.where(is_curved, penalty, _SLIGHT))
            solution = np.linalg.solve(terms.T @ terms + ridge, terms.T)
            leverage = np.sum(terms * solution.T, axis=1)
            coefficients = solution @ results
            return coefficients, (results - terms @ coefficients) / (1 - leverage[:, None])

        coefficients, errors = min(
            map(fit, _PENALTIES), key=lambda each: np.log(each[1].var(axis=0) + _SLIGHT).sum()
        )
        # Few runs understate the small directions of a covariance, so it leans to its diagonal.
        covariance = errors.T @ errors / len(errors)
        weight = errors.shape[1] / sum(errors.shape)
        covariance = (1 - weight) * covariance + weight * np.diag(np.diag(covariance))
        return cls(centre, spread, coefficients, covariance)

    def __call__(self, points: Floats) -> Floats:
        return _terms((points - self.centre) / self.spread) @ self.coefficients

    @property
    def slopes(self) -> Floats:
        """At the centre, with a row for each unknown."""
        return self.coefficients[1 : 1 + len(self.centre)] / self.spread[:, None]


def _terms(points: Floats) -> Floats:
    near, (one, other) = (
        points.clip(-_CURVED_WITHIN, _CURVED_WITHIN),
        np.triu_indices(len(points.T)),
    )
    return np.column_stack([np.ones(len(points)), points, near[:, one] * near[:, other]])
