"""Fit the recent model."""

from collections.abc import Iterator

import numpy as np
from numpy.random import SeedSequence
from scipy.optimize import minimize

from forecast.arrays import Floats
from forecast.clock import date_at
from forecast.errors import InputError
from forecast.execution.executor import Executor
from forecast.inference.recent.coordinates import WhitenedCoordinates
from forecast.inference.recent.growth import GrowthProcess
from forecast.inference.recent.posterior import (
    LAMBDA,
    RecentPosterior,
    as_parameters,
    from_parameters,
)
from forecast.inference.recent.weeks import Weeks
from forecast.inference.reporting import observe
from forecast.inference.result import Fit, convergence_warnings, parameter_table, posterior_dataset
from forecast.inference.sampling.driver import sample
from forecast.inference.sampling.ensemble import Schedule
from forecast.inference.settings import Settings
from forecast.surveillance.reports import Reports

SCHEDULE = Schedule(
    walkers=128, components=3, spreading_rounds=0, leaping_rounds=1, warm_up_steps=8, first_steps=24
)
_MOST_INFECTED = 0.35  # of the population in a week; f_D is raised to keep below it


def recent_posterior(reports: Reports, settings: Settings) -> RecentPosterior:
    recent, population = settings.recent, reports.population
    weeks = Weeks.of(reports, observe(reports, settings.reporting.resolved(True)), recent.weeks)
    latest = float(weeks.rates[:2].mean())
    if latest > population / 2:
        raise InputError(
            f"{reports.region.name} reports {latest:,.0f} {reports.target} a week among"
            f" {population:,} people. Check --population, and --counts for running totals."
        )
    least_f_D = latest / (population * (1 - settings.disease.f_A) * _MOST_INFECTED)
    return RecentPosterior(
        weeks,
        GrowthProcess.of(reports, recent, weeks.size, latest),
        population,
        settings.disease,
        f_D=max(recent.value("f_D", reports.target), least_f_D),
        waning=recent.value("waning", reports.target),
        typical_r=recent.value("report_noise", reports.target) ** -2,
        background=settings.background,
    )


def fit_recent(reports: Reports, settings: Settings, executor: Executor) -> Fit:
    if not reports.counts.sum() > 0:
        raise InputError(
            f"Too few cases to fit: {reports.region.name} has none up to {reports.last_date}."
            " Choose a later date or a larger region."
        )
    posterior = recent_posterior(reports, settings)
    target = WhitenedCoordinates.of(posterior)
    scouts = [target.scout] * settings.sampling.ensembles
    result = sample(
        target, scouts, SCHEDULE, settings.sampling, SeedSequence(settings.seed), executor
    )

    x = from_parameters(np.concatenate(result.draws)[::8])
    best = _mode(posterior, x)
    parameters = parameter_table(posterior.names, as_parameters(best)[0], result)
    setpoints = np.moveaxis(posterior.setpoints(result.draws[..., 1:-1]), -1, 0)
    weeks = posterior.weeks
    return Fit(
        reports,
        settings,
        model="recent",
        periods=weeks.size,
        converged=result.converged,
        max_log_likelihood=float(posterior.log_likelihood(np.vstack([best, x])).max()),
        parameters=parameters,
        posterior=posterior_dataset(
            posterior.names, result, **{f"p{i}": p for i, p in enumerate(setpoints)}
        ),
        warnings=(
            *convergence_warnings(parameters, result, settings),
            *_cautions(posterior, settings),
        ),
        details={
            "steps": result.steps,
            "first_date": date_at(weeks.reports.first_day).isoformat(),
            "period_starts": [date_at(time).isoformat() for time in posterior.changes(weeks.size)],
            "held": {"beta": posterior.beta, "lambda": LAMBDA, "f_D": posterior.f_D},
            "uses_peers": bool(posterior.process.shared_noise),
            "weekday_factors": weeks.reports.weekday_factors.round(3).tolist(),
            "drop_backlogs": settings.reporting.resolved(True).drop_backlogs,
        },
    )


def _mode(posterior: RecentPosterior, draws: Floats) -> Floats:
    """The highest point of the density of x, climbed from the best draw."""
    spread = np.linalg.cholesky(np.cov(draws.T) + 1e-12 * np.eye(draws.shape[1]))
    start = draws[np.argmax(posterior.log_likelihood(draws) + posterior.log_prior(draws))]
    nudges = 1e-4 * np.eye(len(start) + 1, len(start), k=-1)

    def depth(step: Floats) -> tuple[float, Floats]:
        x = start + (step + nudges) @ spread.T
        values = -posterior.log_likelihood(x) - posterior.log_prior(x)
        return values[0], (values[1:] - values[0]) / 1e-4

    found = minimize(
        depth, 0 * start, jac=True, method="L-BFGS-B", options={"maxfun": 25, "ftol": 1e-5}
    )
    return (start + spread @ found.x)[None]


def _cautions(posterior: RecentPosterior, settings: Settings) -> Iterator[str]:
    weeks = posterior.weeks
    if len(weeks.counts) < 4 or weeks.counts.sum() < 20:
        yield "The window holds few reports or few cases, so the forecast leans on its priors."
    if weeks.ages[0] >= 2:
        yield f"There has been no usable report for {weeks.ages[0]} weeks."
    if settings.periods != "auto":
        yield "The number of periods was ignored: the recent model has one for each week."
