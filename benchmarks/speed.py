"""One New York likelihood beside scipy and bngsim, and ESS per second beside stock emcee.

All in one run, on one core. Needs the `benchmarks` extra.
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import bngsim
import emcee
import numba
import numpy as np
from scipy.integrate import odeint
from scipy.special import expit, gammaln, log_expit, logit
from threadpoolctl import threadpool_limits

import forecast
from benchmarks.common import best_seconds, metro_reports, verdict
from benchmarks.network import network_file
from forecast.core.arrays import Floats
from forecast.forecasters.history.fitting import history_posterior
from forecast.forecasters.history.posterior import HistoryPosterior
from forecast.forecasters.result import pooled_draws
from forecast.sampling.diagnostics import diagnose
from tests import reference

# Gives C_S at the times, from the first of them, for β, p and λ. A first call starts the outbreak.
Solver = Callable[[Floats, float, float, float, bool], Floats]


def scipy_solver(population: float, tolerance: float | None) -> Solver:
    equations, state = numba.njit(reference.printed_equations), np.zeros(26)

    def solve(times: Floats, beta: float, p: float, lam: float, first: bool) -> Floats:
        if first:
            state[:], state[0], state[7] = 0, population, 1
        values = (float(population), beta, p, lam, reference.PUBLISHED)
        path = odeint(equations, state, times, values, tfirst=True, rtol=tolerance, atol=tolerance)
        state[:] = path[-1]
        return path[:, 25]

    return solve


def bngsim_solver(posterior: HistoryPosterior, tolerance: float | None) -> Solver:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "model.net"
        file.write_text(network_file(posterior.population, posterior.disease))
        model = bngsim.Model.from_net(file)
    simulator = bngsim.Simulator(model)

    def solve(times: Floats, beta: float, p: float, lam: float, first: bool) -> Floats:
        if first:
            model.reset()
        rates = {"infection": beta / posterior.population, "enter": lam * p, "leave": lam * (1 - p)}
        model.set_params(rates)
        result = simulator.run(
            sample_times=list(times), rtol=tolerance, atol=tolerance, start="live"
        )
        return np.asarray(result.species)[:, 25]

    return solve


def log_likelihoods(posterior: HistoryPosterior, solve: Solver, table: Floats) -> Floats:
    seen, results = posterior.observations, []
    midnights = np.arange(seen.first_day, seen.end + 1.0)
    for t0, sigma, p, lam, beta, f_D, r in table:
        early, late = (
            midnights[(midnights > t0) & (midnights < sigma)],
            midnights[midnights > sigma],
        )
        before = solve(np.r_[t0, early, sigma], beta, 0.0, 0.0, True)[1:-1]
        after = solve(np.r_[sigma, late], beta, p, lam, False)[1:]
        total = np.r_[np.zeros(np.sum(midnights <= t0)), before, after]
        mean, y = f_D * np.diff(total) + posterior.background, seen.counts
        terms = gammaln(y + r) - gammaln(r) - gammaln(y + 1) + r * np.log(r / (r + mean))
        results.append(np.sum(terms + y * np.log(mean / (r + mean))))
    return np.array(results)


def compare_likelihoods(posterior: HistoryPosterior, draws: Floats) -> None:
    ensemble, few = draws[:: len(draws) // 512], draws[:: len(draws) // 16]
    solvers = {
        "scipy odeint + numba": scipy_solver(posterior.population, None),
        "bngsim": bngsim_solver(posterior, None),
        "odeint at tolerance 1e-5": scipy_solver(posterior.population, 1e-5),
        "bngsim at tolerance 1e-5": bngsim_solver(posterior, 1e-5),
    }
    works = {name: partial(log_likelihoods, posterior, s, few) for name, s in solvers.items()}
    # Each contender makes 16 calls in a row, as it would in a sampler.
    seconds = best_seconds(
        works | {"ours": lambda: [posterior.log_likelihood(ensemble) for _ in few]}, 100
    )
    ours = seconds["ours"] / len(few) / len(ensemble)
    print(f"{'our kernel, 512 walkers':26}{ours * 1e6:8.1f} µs")
    for (name, work), goal in zip(works.items(), (100, 500, None, None), strict=True):
        theirs, gap = seconds[name] / len(few), np.abs(work() - posterior.log_likelihood(few)).max()
        outcome = f"; {goal}× {verdict(theirs / ours >= goal)}" if goal else ""
        print(
            f"{name:26}{theirs * 1e6:8.1f} µs  {theirs / ours:4.0f}× ours;"
            f" log-likelihoods within {gap:.3f}{outcome}"
        )


def stock_emcee(posterior: HistoryPosterior, best: Floats) -> tuple[float, float, float]:
    """Four ensembles of 128 walkers on logits, given the mode for free: ESS, R-hat and seconds."""
    low, high = posterior.bounds

    def parameters(points: Floats) -> Floats:
        return posterior.with_times(low + (high - low) * expit(points))

    def log_density(points: Floats) -> Floats:
        jacobian = (log_expit(points) + log_expit(-points)).sum(axis=1)
        return posterior.log_likelihood(parameters(points)) + jacobian

    centre = logit(((posterior.with_gaps(best[None]) - low) / (high - low)).clip(0.001, 0.99))
    start, chains = time.perf_counter(), []
    for seed in range(4):
        random = np.random.RandomState(seed)
        sampler = emcee.EnsembleSampler(128, len(best), log_density, vectorize=True)
        ball = centre + 0.01 * random.standard_normal((128, len(best)))
        sampler.run_mcmc(emcee.State(ball, random_state=random.get_state()), 3000)
        chains.append([parameters(points) for points in sampler.get_chain(discard=1000, thin=10)])
    seconds, found = time.perf_counter() - start, diagnose(np.array(chains))
    return found.ess.min(), found.rhat.max(), seconds


def main() -> None:
    reports, settings = (
        metro_reports("New York", "2020-06-21"),
        forecast.Settings(periods=1, priors={"beta": (0, 10)}),
    )
    posterior = history_posterior(reports, settings, 1)
    posterior.log_likelihood(np.ones((1, 7)))  # compile
    start = time.perf_counter()
    fit = forecast.fit(reports, settings, workers=1)
    seconds = time.perf_counter() - start
    compare_likelihoods(posterior, pooled_draws(fit))

    ours = (fit.ess_min, fit.rhat_max, seconds)
    stock = stock_emcee(posterior, fit.parameters["map"].to_numpy())
    for name, (ess, rhat, spent) in {"ours, with the search": ours, "stock emcee": stock}.items():
        print(
            f"{name:24} ESS {ess:6.0f}  R-hat {rhat:.3f}  {spent:5.1f} s  {ess / spent:6.0f} ESS/s"
        )
    ratio = (ours[0] / ours[2]) / (stock[0] / stock[2])
    print(f"ESS per second: {ratio:.0f}× stock emcee; 10× {verdict(ratio >= 10)}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
