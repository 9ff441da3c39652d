"""How many distancing periods the reports call for."""

import math
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.random import SeedSequence

from forecast.execution.executor import Executor
from forecast.inference.history.peaks import Peaks
from forecast.inference.history.posterior import HistoryPosterior
from forecast.inference.history.search import search

MOST_AUTOMATIC_PERIODS = 6
_DECISIVE = 10.0


class PeriodScore(NamedTuple):
    periods: int
    log_likelihood: float
    aic: float
    bic: float

    def beats(self, simpler: "PeriodScore") -> bool:
        return simpler.aic - self.aic > _DECISIVE and simpler.bic - self.bic > _DECISIVE


class Choice(NamedTuple):
    """The chosen model, and what each ensemble's searches found for it and one period fewer."""

    posterior: HistoryPosterior
    peaks: list[Peaks]
    simpler: list[Peaks | None]
    scores: list[PeriodScore]
    best: list[Peaks]  # of all searches, for each number of periods that was tried


def choose_periods(
    posterior_with: Callable[[int], HistoryPosterior],
    wanted: int | None,
    searches: int,
    seed: SeedSequence,
    executor: Executor,
) -> Choice:
    """Add periods up to `wanted`, or while one more lowers both AIC and BIC by over 10."""
    scores: list[PeriodScore] = []
    best: list[Peaks] = []
    simpler: list[Peaks | None] = [None] * searches
    for periods in range(1, (wanted or MOST_AUTOMATIC_PERIODS) + 1):
        posterior = posterior_with(periods)
        tasks = zip([posterior] * searches, seed.spawn(searches), simpler, strict=True)
        peaks = executor.map(_search, tasks, f"Searching with {periods} period(s)")
        best.append(reduce(Peaks.joined, peaks).distinct())
        scores.append(score_of(posterior, best[-1].heights[0]))
        if wanted is None and periods > 1 and not scores[-1].beats(scores[-2]):
            break
        choice, simpler = Choice(posterior, peaks, simpler, scores, best), list(peaks)
    return choice


def _search(task: tuple[HistoryPosterior, SeedSequence, Peaks | None]) -> Peaks:
    posterior, seed, simpler = task
    return search(posterior, np.random.default_rng(seed), simpler)


def score_of(posterior: HistoryPosterior, height: float) -> PeriodScore:
    size, reports = posterior.bounds.shape[1], len(posterior.observations.counts)
    deviance = -2 * float(height)
    aic, bic = deviance + 2 * size, deviance + size * math.log(reports)
    return PeriodScore(posterior.periods, float(height), aic, bic)
