"""Where an ensemble's walkers begin."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from forecast.arrays import Floats
from forecast.errors import InputError
from forecast.inference.history.climbing import climb
from forecast.inference.history.coordinates import RidgeCoordinates, delay
from forecast.inference.history.peaks import Peaks
from forecast.inference.history.posterior import HistoryPosterior, Parameters
from forecast.inference.history.search import search
from forecast.model.reproduction import growth_rate

_FLATTENING = 4.0  # a temperature: a broad mode can outweigh a narrow one that is far higher


@dataclass
class HistoryScout:
    """Small clouds in every place that might hold probability. Sampling settles their weights."""

    target: RidgeCoordinates
    peaks: Peaks
    simpler: Peaks | None
    footholds: int = 160
    used: bool = False  # once the peaks have served, each call searches for more

    def __call__(self, walkers: int, rng: Generator) -> Floats:
        posterior = self.target.posterior
        if self.used:
            self.peaks = self.peaks.joined(search(posterior, rng, self.simpler)).distinct()
        self.used = True
        peaks = self.peaks.joined(_footholds(posterior, self.peaks, self.footholds, rng))
        return _scatter(self.target, peaks, walkers, rng)


def _choose(peaks: Peaks, count: int, rng: Generator, flattening: float = _FLATTENING) -> Floats:
    # Under a uniform prior, the room around a value of λ is in proportion to that value.
    room = np.log(Parameters.of(peaks.table).lam).sum(axis=1)
    return peaks.choose(count, flattening, rng, bonus=room)


def _footholds(posterior: HistoryPosterior, peaks: Peaks, count: int, rng: Generator) -> Peaks:
    """The best fits with some of λ and f_D held at random values.

    The reports say little about these, so most of the probability often lies on a plateau
    well away from the peak. Walkers that had to find it from there would take very long.
    """
    table = _choose(peaks, count, rng, 2 * _FLATTENING)
    held = np.zeros(table.shape, dtype=bool)
    v, hold = Parameters.of(table), Parameters.of(held)
    low, high = (Parameters.of(row[None]) for row in posterior.bounds)
    hold.lam[:] = rng.random(v.lam.shape) < 0.5
    rates = np.where(hold.lam, low.lam + (high.lam - low.lam) * rng.random(v.lam.shape) ** 2, v.lam)
    v.changes[:] = np.sort(v.changes + delay(v.lam) - delay(rates)).clip(min=v.t0[:, None])
    v.lam[:] = rates
    hold.f_D[:] = rng.random(len(table)) < 0.5
    f_D = np.where(hold.f_D, low.f_D + (high.f_D - low.f_D) * rng.random(len(table)) ** 2, v.f_D)
    v.t0[:] += np.log(f_D / v.f_D) / growth_rate(v.beta, posterior.disease).clip(min=0.1)
    v.t0[:] = v.t0.clip(max=v.changes[:, 0])
    v.f_D[:] = f_D
    return climb(posterior, table, iterations=15, tolerance=0.2, held=held)


def _scatter(target: RidgeCoordinates, peaks: Peaks, walkers: int, rng: Generator) -> Floats:
    posterior = target.posterior
    low, high = posterior.bounds
    found = np.empty((0, len(low)))
    for attempt in range(40):
        table = _choose(peaks, walkers, rng)
        gaps, size = posterior.with_gaps(table), 0.8**attempt
        widths = 0.01 * np.abs(gaps) + 1e-4 * (high - low)
        Parameters.of(widths).t0[:] = Parameters.of(widths).changes[:] = 0.1
        gaps += size * widths * rng.standard_normal(gaps.shape)
        # Peaks often lie on the prior's edge, so the cloud is reflected back inside.
        table = posterior.with_times(high - np.abs(high - low - np.abs(gaps - low)))
        points = target.points(table[posterior.in_prior(table)])
        found = np.vstack([found, points[np.isfinite(target.log_density(points))]])
        if len(found) >= walkers:
            return found[:walkers]
    raise InputError(
        f"The priors leave no room for {posterior.periods} distancing period(s) within these"
        " reports. Widen the priors on t0, sigma_delay and period_length, or fit fewer periods."
    )
