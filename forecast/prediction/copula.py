"""Make draws of separate forecasts one future: ensemble copula coupling (Schefzik et al. 2013).

Each series orders its whole paths by a template of normal scores. A factor of that template is
drawn from its name alone, so series that are fitted apart, at any time and on any machine, agree
on it. Ordering changes no series' own distribution.
"""

import hashlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from forecast.core.arrays import Floats, Integers
from forecast.observation.reports import Reports

# The correlation of two pathogens' errors in one state, by benchmarks/planning.py.
BETWEEN_PATHOGENS = 0.3
_OF_A_GROUP = 0.7  # the part of a group's own surprises that the place's other groups share
_WEEKS_RANKED = 4


@dataclass(frozen=True)
class Copula:
    variances: dict[str, float]  # of the factors, by name
    pathogen: str
    seed: int

    @classmethod
    def of(cls, reports: Reports, seed: int) -> "Copula":
        region, (on_all, on_state) = reports.region, reports.loadings
        variances = {"all": on_all**2}
        if region.state:
            variances[f"place {region.state}"] = on_state**2
        own = max(1 - sum(variances.values()), 0)
        variances[f"place {region.location}"] = own * (_OF_A_GROUP if region.group else 1)
        if region.group:
            variances[f"group {region.title}"] = own * (1 - _OF_A_GROUP)
        return cls(variances, reports.signal.pathogen.name, seed)

    def scores(self, purpose: str, draws: int, columns: int = 1) -> Floats:
        """Standard normal, with independent columns."""
        total = np.zeros((draws, columns))
        for name, variance in self.variances.items():
            for scope, share in (("", BETWEEN_PATHOGENS), (self.pathogen, 1 - BETWEEN_PATHOGENS)):
                factor = _factor(f"{purpose} {name} {scope}", draws, columns)
                total += np.sqrt(variance * share) * factor
        return total

    def arrangement(self, weeks: Floats, draws: int) -> Integers:
        """So many rows of these trajectories, evenly from low to high, in the template's order."""
        ranks = weeks[:, :_WEEKS_RANKED].argsort(axis=0, kind="stable").argsort(axis=0)
        rising = ranks.sum(axis=1).argsort(kind="stable")
        template = self.scores("paths", draws)[:, 0].argsort().argsort()
        return rising[((template + 0.5) * len(weeks) / draws).astype(int)]

    def rng(self, purpose: str) -> Generator:
        """For noise that is the series' alone."""
        name = f"{purpose} {list(self.variances)} {self.pathogen}"
        return np.random.default_rng([self.seed, _number(name)])


@lru_cache(maxsize=64)
def _factor(name: str, draws: int, columns: int) -> Floats:
    """No setting has a say in it, or regions with different seeds would come apart."""
    return np.random.default_rng(_number(name)).standard_normal((columns, draws)).T


def _number(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])
