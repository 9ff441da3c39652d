"""History matching in waves: calibrate, emulate, sample.

Each wave runs the agents at a cloud of points, and fits an emulator to the latest runs. emcee then
moves the cloud to the posterior that the emulator gives. So the runs gather where the reports are
matched, and there the emulator becomes accurate.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.linalg import block_diag, eigvalsh, solve_triangular
from scipy.optimize import minimize

from forecast.core.arrays import Floats
from forecast.execution.threads import one_thread
from forecast.sampling.ensemble import run_emcee
from forecast.sampling.mixture import fit_mixture
from forecast.sampling.moves import MixtureMove
from forecast.scenarios.agents.calibration.emulator import Emulator
from forecast.scenarios.agents.calibration.targets import Target
from forecast.scenarios.agents.calibration.unknowns import Unknowns

# These settle the cost and the precision, and not what is sampled.
_FEWEST_RUNS, _RUNS_FOR_EACH = 40, 7  # in a wave; and for each unknown
_MOST_WAVES, _WAVES_KEPT = 14, 4
_WALKERS, _ROUNDS, _STEPS, _COMPONENTS = 1000, 8, 24, 3
_INDEPENDENT_SHARE, _LOST = 0.5, 10  # of the proposals; and in log density
_SETTLED = 2.0  # times as wide as the posterior, and as far from it, that the kept runs may lie
_LARGEST_DISCREPANCY = 3.0

#: Given a wave's number and points, how far a run at each misses the reports.
Simulator = Callable[[int, Floats], Floats]


class Matched(NamedTuple):
    points: Floats  # draws of the posterior, in no order
    discrepancies: Floats  # the standard deviation for each target, in log
    runs: int
    settled: bool


def match(
    unknowns: Unknowns, targets: Sequence[Target], simulate: Simulator, rng: Generator
) -> Matched:
    size = max(_FEWEST_RUNS, _RUNS_FOR_EACH * unknowns.size)
    prior = cloud = unknowns.from_prior(_WALKERS, rng)
    waves: list[tuple[Floats, Floats]] = []
    while True:
        waves.append((cloud[:size], simulate(len(waves) + 1, cloud[:size])))
        # The first waves lie far apart, where no quadratic holds, and are soon left behind.
        kept = waves[-min(_WAVES_KEPT, len(waves) // 2 + 1) :]
        points, misses = (np.vstack(parts) for parts in zip(*kept, strict=True))
        with one_thread():
            emulator = Emulator.fitted(points, misses)
            discrepancies = _discrepancies(emulator, targets, prior)
            covariance = emulator.covariance + _covariance(targets, discrepancies)
            cloud = _sampled(unknowns, emulator, covariance, cloud, rng)
            settled = len(kept) == _WAVES_KEPT and _distance(points, cloud) < _SETTLED
        if settled or len(waves) == _MOST_WAVES:
            return Matched(cloud, discrepancies, size * len(waves), settled)


def _covariance(targets: Sequence[Target], discrepancies: Floats) -> Floats:
    pairs = zip(targets, discrepancies, strict=True)
    return np.asarray(block_diag(*(sd**2 * target.correlation for target, sd in pairs)))


def _discrepancies(emulator: Emulator, targets: Sequence[Target], prior: Floats) -> Floats:
    """Those that make the reports likeliest, were the emulator straight and the prior normal."""
    slopes = emulator.slopes
    expected = emulator(emulator.centre[None])[0] + (prior.mean(axis=0) - emulator.centre) @ slopes
    explained = emulator.covariance + slopes.T @ np.atleast_2d(np.cov(prior.T)) @ slopes

    def deviance(logs: Floats) -> float:
        root = np.linalg.cholesky(explained + _covariance(targets, np.exp(logs)))
        scores = solve_triangular(root, expected, lower=True)
        return float(scores @ scores + 2 * np.log(np.diag(root)).sum())

    limits = np.log([(target.least_discrepancy, _LARGEST_DISCREPANCY) for target in targets])
    return np.exp(minimize(deviance, limits.mean(axis=1), bounds=limits).x)


def _sampled(
    unknowns: Unknowns, emulator: Emulator, covariance: Floats, walkers: Floats, rng: Generator
) -> Floats:
    whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T

    def log_posterior(points: Floats) -> Floats:
        scores = emulator(points) @ whitening
        return unknowns.log_prior(points) - 0.5 * np.sum(scores**2, axis=1)

    for done in range(_ROUNDS):
        if done < _ROUNDS - 2:  # one that was left far behind starts again beside another
            density = log_posterior(walkers)
            is_lost = density < np.median(density) - _LOST - unknowns.size
            walkers = np.where(is_lost[:, None], rng.choice(walkers[~is_lost], _WALKERS), walkers)
        move = MixtureMove(fit_mixture(walkers, _COMPONENTS, rng, 5), _INDEPENDENT_SHARE, rng)
        walkers = run_emcee(log_posterior, walkers, [(move, 1.0)], _STEPS, rng)[0][-1]
    return walkers


def _distance(runs: Floats, cloud: Floats) -> float:
    """In the worst direction: the runs' root mean square from the cloud's centre, over its own."""
    offsets = runs - cloud.mean(axis=0)
    ratios = eigvalsh(offsets.T @ offsets / len(runs), np.atleast_2d(np.cov(cloud.T)))
    return float(np.sqrt(ratios[-1]))
