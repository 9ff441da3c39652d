from dataclasses import dataclass

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.stats import gamma, multivariate_t

import forecast
from forecast.execution.executor import Executor
from forecast.forecasters.history.fitting import SCHEDULE
from forecast.sampling.diagnostics import as_chains, diagnose
from forecast.sampling.driver import sample
from forecast.sampling.ensemble import run_emcee
from forecast.sampling.lockstep import sample_in_lockstep
from forecast.sampling.mixture import DEGREES_OF_FREEDOM, Mixture, fit_mixture
from forecast.sampling.moves import AxisMove, CountedMove, MixtureMove, SurrogateMove
from forecast.sampling.settings import Sampling


@dataclass
class Density:
    log_density: object

    def parameters(self, points):
        return points


def run(log_density, starts, **settings):
    """Each ensemble starts in tiny clouds around its own points."""

    def initialiser(points):
        return lambda n, rng: rng.choice(points, n) + 0.01 * rng.normal(size=(n, len(points[0])))

    chosen = Sampling(walkers=256, **settings)
    initialisers = [initialiser(np.array(points, dtype=float)) for points in starts]
    seed = np.random.SeedSequence(1)
    return sample(Density(log_density), initialisers, SCHEDULE, chosen, seed, Executor(1))


def test_a_correlated_gaussian_is_recovered_in_eight_dimensions():
    scales = np.geomspace(0.05, 20, 8)
    correlation = 0.9 ** np.abs(np.subtract.outer(range(8), range(8)))
    precision = np.linalg.inv(correlation * np.outer(scales, scales))
    result = run(lambda x: -0.5 * np.sum(x @ precision * x, axis=1), [[scales]] * 4)
    draws = np.concatenate(result.draws)
    assert result.converged
    assert draws.var(axis=0) == pytest.approx(scales**2, rel=0.06)
    assert np.corrcoef(draws.T) == pytest.approx(correlation, abs=0.04)
    assert draws.mean(axis=0) / scales == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize("independent_share", [0, 1])
def test_each_lockstep_move_keeps_a_skewed_distribution(monkeypatch, independent_share):
    monkeypatch.setattr("forecast.sampling.lockstep._INDEPENDENT_SHARE", independent_share)
    target = Density(lambda x: np.sum(2 * x - np.exp(x), axis=1))  # the logs of Gamma(2) variables
    settings, seed = Sampling(walkers=1024, ess=24_000), np.random.SeedSequence(0)
    result = sample_in_lockstep(
        target, target.log_density, lambda n, rng: rng.normal(0, 1.5, (n, 3)), settings, seed
    )
    assert result.converged
    levels = [0.025, 0.25, 0.5, 0.75, 0.975]
    assert gamma(2).cdf(np.exp(np.quantile(result.draws, levels))) == pytest.approx(
        levels, abs=0.007
    )


@pytest.mark.parametrize("kind", ["independence", "step", "axis", "surrogate"])
def test_each_mixture_move_alone_finds_a_skewed_distribution(kind):
    rng = np.random.default_rng(0)
    start = rng.normal(0, 1.5, (4000, 2))
    mixture = fit_mixture(start, 2, rng, 5)
    move = (
        AxisMove(mixture, start, rng)
        if kind == "axis"
        else MixtureMove(mixture, kind != "step", rng)
    )
    if kind == "surrogate":  # guided by a normal density, which is far from the true one
        move = SurrogateMove(move, lambda x: -np.sum(x**2, axis=1) / 4, 2)
    snapshots, acceptance = run_emcee(
        lambda x: np.sum(2 * x - np.exp(x), axis=1), start, [(move, 1)], 240, rng
    )
    levels = [0.025, 0.25, 0.5, 0.75, 0.975]
    found = gamma(2).cdf(np.exp(np.quantile(snapshots[4:], levels)))
    assert found == pytest.approx(levels, abs=0.01)
    assert 0.1 < acceptance.mean() < 0.9


def test_a_frozen_sampler_is_not_converged(monkeypatch, small_reports):
    settings = forecast.Settings(model="recent", sampling={"max_steps": 60})
    assert forecast.fit(small_reports, settings).acceptance > 0.2
    monkeypatch.setattr(
        CountedMove, "decide", lambda _, __, state, x, ___: (state, x[:, 0] != x[:, 0])
    )
    fit = forecast.fit(small_reports, settings.replace(sampling={"ess": 100, "rhat": 1.1}))
    assert (fit.converged, fit.acceptance, "hardly moved" in fit.warnings[0]) == (False, 0, True)


def test_diagnostics_are_those_of_arviz():
    draws = np.random.default_rng(0).gamma(2, size=(4, 8, 50, 2)).cumsum(axis=1).round()
    chains = np.moveaxis(as_chains(draws), -1, 0)
    assert diagnose(draws).ess == pytest.approx(array_stats.ess(chains, method="bulk"), rel=1e-3)
    wider = (
        np.random.default_rng(1).normal(size=(4, 8, 50, 2))
        * np.array([1, 1, 1, 3])[:, None, None, None]
    )
    expected = array_stats.rhat(np.moveaxis(as_chains(wider), -1, 0))
    assert diagnose(wider).rhat == pytest.approx(expected, rel=1e-3)


def two_modes(x):
    """A narrow, high mode with a fifth of the probability, and a broad one far away."""
    narrow = np.log(0.2 / 0.1**3) - 0.5 * np.sum(((x + 20) / 0.1) ** 2, axis=1)
    return np.logaddexp(narrow, np.log(0.8) - 0.5 * np.sum((x - 20) ** 2, axis=1))


def test_separate_modes_get_their_true_weights():
    result = run(two_modes, [[[-20] * 3, [20] * 3]] * 2)
    assert result.converged
    assert np.mean(result.draws[..., 0] < 0) == pytest.approx(0.2, abs=0.025)


def test_ensembles_in_different_modes_end_unconverged_within_the_budget():
    result = run(two_modes, [[[-20] * 3], [[20] * 3]], max_steps=900)
    assert not result.converged
    assert result.diagnostics.rhat.max() > 1.5
    assert result.steps <= 900


def test_a_start_without_density_is_refused():
    with pytest.raises(RuntimeError, match="density is above zero"):
        run(lambda x: np.full(len(x), -np.inf), [[[0, 0]]] * 2)


def test_walkers_that_never_move_count_once_each():
    frozen = np.random.default_rng(0).normal(size=(4, 1, 200, 1)).repeat(8, axis=1)
    assert diagnose(frozen).ess[0] == pytest.approx(800, rel=0.3)


def test_a_drift_that_all_ensembles_share_is_noticed():
    draws = np.random.default_rng(0).normal(size=(4, 8, 200, 1))
    assert diagnose(draws).rhat[0] < 1.005
    assert diagnose(draws + 0.2 * np.arange(8)[:, None, None]).rhat[0] > 1.05


def test_the_mixture_density_agrees_with_scipy():
    rng = np.random.default_rng(0)
    roots, points = rng.normal(size=(2, 3, 5)), rng.normal(size=(20, 3))
    mixture = Mixture(np.array([0.3, 0.7]), rng.normal(size=(2, 3)), roots @ roots.mT)
    parts = zip(mixture.weights, mixture.means, mixture.scales, strict=True)
    expected = sum(w * multivariate_t(m, s, DEGREES_OF_FREEDOM).pdf(points) for w, m, s in parts)
    assert np.ptp(mixture.log_density(points) - np.log(expected)) < 1e-9
