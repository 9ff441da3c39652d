"""A collection of local optima, and how to choose among them."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from forecast.arrays import Flags, Floats, Integers
from forecast.inference.history.posterior import Parameters


class Peaks(NamedTuple):
    """Parameter sets, with their log-likelihoods."""

    table: Floats
    heights: Floats

    def joined(self, other: "Peaks") -> "Peaks":
        return Peaks(np.vstack([self.table, other.table]), np.append(self.heights, other.heights))

    def highest(self, count: int | None = None) -> "Peaks":
        return self._select(np.argsort(-self.heights, kind="stable")[:count])

    def distinct(self) -> "Peaks":
        """Without near copies of higher peaks, and the highest first."""
        peaks = self.highest()
        v = Parameters.of(peaks.table)
        near = _near(v.changes / 3, np.log(v.lam + 0.02), 4 * np.log(v.beta))
        return peaks._select(np.flatnonzero(~np.tril(near, -1).any(axis=1)))

    def choose(
        self, count: int, temperature: float, rng: Generator, bonus: Floats | float = 0.0
    ) -> Floats:
        """Random rows. A family of similar peaks shares the chance of its highest member."""
        scores = self.heights + bonus
        weights = np.exp((scores - scores.max()) / temperature) + 1e-100
        v = Parameters.of(self.table)
        family = weights * _near(v.changes / 12, 1.5 * np.log(v.beta), np.log(v.f_D) / 1.5)
        chances = weights * family.max(axis=1) / family.sum(axis=1)
        return self.table[rng.choice(len(chances), count, p=chances / chances.sum())]

    def _select(self, rows: Integers) -> "Peaks":
        return Peaks(self.table[rows], self.heights[rows])


def _near(*features: Floats) -> Flags:
    """For each pair of rows, whether they differ by less than 1 in every feature."""
    table = np.column_stack(features)
    return np.asarray(cdist(table, table, "chebyshev") < 1)
