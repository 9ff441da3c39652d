"""Fit the history model: search, choose the periods, sample, and say what to beware of."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import SeedSequence

from forecast.arrays import Floats
from forecast.clock import date_at
from forecast.errors import InputError
from forecast.execution.executor import Executor
from forecast.inference.history.climbing import climb
from forecast.inference.history.coordinates import RidgeCoordinates
from forecast.inference.history.peaks import Peaks
from forecast.inference.history.periods import MOST_AUTOMATIC_PERIODS, choose_periods
from forecast.inference.history.posterior import HistoryPosterior, Parameters, parameter_names
from forecast.inference.history.start import HistoryScout
from forecast.inference.history.warm import REMEMBERED_PEAKS, Memory, reconsider
from forecast.inference.observations import Observations
from forecast.inference.reporting import Reporting, observe
from forecast.inference.result import Fit, convergence_warnings, parameter_table, posterior_dataset
from forecast.inference.sampling.driver import sample
from forecast.inference.sampling.ensemble import Schedule
from forecast.inference.settings import Settings
from forecast.model.reproduction import basic_reproduction_number
from forecast.surveillance.reports import Reports

SCHEDULE = Schedule(
    walkers=512,
    components=24,
    spreading_rounds=6,
    leaping_rounds=6,
    warm_up_steps=24,
    first_steps=120,
)
_WARM = replace(
    SCHEDULE,
    walkers=256,
    components=12,
    spreading_rounds=3,
    leaping_rounds=2,
    warm_up_steps=16,
    first_steps=48,
)
_FEWEST_CASES = 30
_FEWEST_REPORTS = 7


def _reporting(reports: Reports, settings: Settings) -> Reporting:
    """The published likelihood stands as long as nearly every day has a report."""
    seen = Observations.of(reports)
    established = seen.since(seen.day_reaching(100))
    return settings.reporting.resolved(len(established.counts) < 0.9 * established.days)


def history_posterior(reports: Reports, settings: Settings, periods: int) -> HistoryPosterior:
    seen = observe(reports, _reporting(reports, settings))
    # Zeros from before the earliest possible start say nothing, and there may be years of them.
    earliest = min(int(settings.priors.t0_range(seen)[0]), seen.day_reaching(1) - 7)
    return HistoryPosterior(
        seen.since(earliest),
        reports.population,
        periods,
        settings.disease,
        settings.priors,
        settings.background,
    )


def fit_history(
    reports: Reports, settings: Settings, executor: Executor, memory: Memory | None = None
) -> Fit:
    """With a `memory` that cannot be used, this raises `ColdStart`."""
    _require_enough_cases(reports)
    # Each night gets its own seeds, so that its small searches look in new places.
    night = [] if memory is None else [reports.last_date.toordinal()]
    search_seed, sampling_seed = SeedSequence([settings.seed, *night]).spawn(2)
    posterior_with = partial(history_posterior, reports, settings)
    wanted = None if settings.periods == "auto" else settings.periods
    ensembles = settings.sampling.ensembles
    schedule, earlier = SCHEDULE, []
    if memory is None:
        choice = choose_periods(posterior_with, wanted, ensembles, search_seed, executor)
        target, found, scores = RidgeCoordinates(choice.posterior), choice.best, choice.scores
        scouts = [
            HistoryScout(target, *own) for own in zip(choice.peaks, choice.simpler, strict=True)
        ]
    else:
        memory.check(reports, settings)
        periods, found, scores = reconsider(
            memory, posterior_with, np.random.default_rng(search_seed)
        )
        target = RidgeCoordinates(posterior_with(periods))
        scout = partial(HistoryScout, target, found[periods - 1], [None, *found][periods - 1])
        if periods == memory.periods:
            scouts, schedule = [scout(footholds=32) for _ in range(ensembles)], _WARM
            earlier = [target.points(chain[:: len(chain) // 2048 or 1]) for chain in memory.draws]
        else:  # the old draws are of another model, but the peaks are a head start
            scouts = [scout(used=True) for _ in range(ensembles)]
    watchman = reports.last_date.toordinal() % ensembles
    result = sample(
        target, scouts, schedule, settings.sampling, sampling_seed, executor, earlier, watchman
    )

    posterior = target.posterior
    names, table = parameter_names(posterior.periods), np.concatenate(result.draws)
    best = _summit(posterior, found[posterior.periods - 1], table)
    found[posterior.periods - 1] = found[posterior.periods - 1].joined(best).distinct()
    parameters = parameter_table(names, best.table[0], result)
    R0 = basic_reproduction_number(result.draws[..., names.index("beta")], settings.disease)
    warnings = convergence_warnings(parameters, result, settings)
    warnings += _cautions(posterior, Parameters.of(table), automatic=wanted is None)
    return Fit(
        reports,
        settings,
        model="history",
        periods=posterior.periods,
        converged=result.converged,
        max_log_likelihood=float(best.heights[0]),
        parameters=parameters,
        posterior=posterior_dataset(names, result, R0=R0),
        warnings=tuple(warnings),
        details={
            "steps": result.steps,
            "first_date": date_at(posterior.observations.first_day).isoformat(),
            "weekday_factors": posterior.observations.weekday_factors.round(3).tolist(),
            "drop_backlogs": _reporting(reports, settings).drop_backlogs,
            "t0_prior": posterior.bounds[:, 0].tolist(),
            "period_scores": [score._asdict() for score in scores],
            "peaks": [peaks.table[:REMEMBERED_PEAKS].round(6).tolist() for peaks in found],
        },
    )


def _require_enough_cases(reports: Reports) -> None:
    counts = Observations.of(reports).counts
    total, days = counts.sum(), np.count_nonzero(counts)
    if total < _FEWEST_CASES or days < _FEWEST_REPORTS:
        raise InputError(
            f"Too few cases to fit: {reports.region.name} has {total:,.0f} in {days} report(s)"
            f" up to {reports.last_date}, and the model needs {_FEWEST_CASES} in"
            f" {_FEWEST_REPORTS}. Choose a later date or a larger region."
        )


def _summit(posterior: HistoryPosterior, peaks: Peaks, draws: Floats) -> Peaks:
    """The highest point. Walkers sometimes come across a better mode than the searches did."""
    visited = Peaks(draws[::4], posterior.log_likelihood(draws[::4]))
    starts = peaks.highest(2).joined(visited.highest(6))
    return climb(posterior, starts.table, iterations=100, tolerance=1e-3).highest(1)


def _cautions(posterior: HistoryPosterior, v: Parameters, automatic: bool) -> Iterator[str]:
    seen, (earliest, latest) = posterior.observations, posterior.bounds[:, 0]
    if np.mean(v.changes[:, 0] - v.t0 < 5) > 0.2:
        yield (
            "R0 means little here: distancing may begin within days of the outbreak (σ ≈ t0),"
            " so the reports never show unchecked growth."
        )
    if np.mean(v.changes[:, -1] > seen.end - 10) > 0.5:
        yield (
            "The reports show little or nothing of the last distancing period,"
            " so the forecast rests on the priors for its p and λ."
        )
    if np.mean((v.t0 < earliest + 1) | (v.t0 > latest - 1)) > 0.2:
        yield "t0 presses against the edge of its prior. Consider a wider priors.t0."
    if seen.counts[0] > 0.02 * seen.counts.sum() and seen.counts[0] > 20 * seen.spans[0]:
        yield "The series seems to begin in mid-outbreak, so t0, β and R0 rest on no data."
    if automatic and posterior.periods == MOST_AUTOMATIC_PERIODS:
        yield f"The choice of periods stopped at its limit of {MOST_AUTOMATIC_PERIODS}."
