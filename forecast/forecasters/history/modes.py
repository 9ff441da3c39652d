"""A collection of local optima, and how to choose among them."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from forecast.core.arrays import Flags, Floats, Integers
from forecast.forecasters.history.posterior import Parameters


class Modes(NamedTuple):
    """Parameter sets, with their log-likelihoods less the prior's penalty."""

    table: Floats
    log_posteriors: Floats

    def joined(self, other: "Modes") -> "Modes":
        return Modes(
            np.vstack([self.table, other.table]),
            np.append(self.log_posteriors, other.log_posteriors),
        )

    def highest(self, count: int | None = None) -> "Modes":
        return self._select(np.argsort(-self.log_posteriors, kind="stable")[:count])

    def distinct(self) -> "Modes":
        """Without near copies of higher modes, and the highest first."""
        modes = self.highest()
        v = Parameters.of(modes.table)
        near = _near(v.changes / 3, np.log(v.lam + 0.02), 4 * np.log(v.beta))
        return modes._select(np.flatnonzero(~np.tril(near, -1).any(axis=1)))

    def choose(
        self, count: int, temperature: float, rng: Generator, bonus: Floats | float = 0.0
    ) -> Floats:
        """Random rows. A family of similar modes shares the chance of its highest member."""
        scores = self.log_posteriors + bonus
        weights = np.exp((scores - scores.max()) / temperature) + 1e-100
        v = Parameters.of(self.table)
        family = weights * _near(v.changes / 12, 1.5 * np.log(v.beta), np.log(v.f_D) / 1.5)
        chances = weights * family.max(axis=1) / family.sum(axis=1)
        return self.table[rng.choice(len(chances), count, p=chances / chances.sum())]

    def _select(self, rows: Integers) -> "Modes":
        return Modes(self.table[rows], self.log_posteriors[rows])


def _near(*features: Floats) -> Flags:
    """For each pair of rows, whether they differ by less than 1 in every feature."""
    table = np.column_stack(features)
    return np.asarray(cdist(table, table, "chebyshev") < 1)
