"""Each model's posterior draws as epidemics, with the noise that its reports have."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.random import Generator

from forecast.arrays import Floats
from forecast.inference.history.fitting import history_posterior
from forecast.inference.history.posterior import Parameters
from forecast.inference.observations import Observations
from forecast.inference.recent.fitting import recent_posterior
from forecast.inference.recent.noise import robust_factors, robust_log_likelihood
from forecast.inference.recent.posterior import from_parameters
from forecast.inference.reporting import local_means
from forecast.inference.result import Fit
from forecast.model.integrator import Epidemics
from forecast.prediction.arrivals import Noise

_POOL_SPREAD = 0.6  # in log: f_D and earlier immunity are known to a factor of about three


class Projection(Protocol):
    """Methods take posterior draws, a row each."""

    seen: Observations
    first_day: int
    future_draws: int
    repeats: int  # sets of reports from each of those

    def past(self, table: Floats) -> Epidemics: ...

    def future(self, table: Floats, days: int, rng: Generator) -> Epidemics: ...

    def f_D(self, table: Floats) -> Floats | float: ...

    def noise(self, table: Floats) -> Noise: ...


def projection_of(fit: Fit) -> Projection:
    return HistoryProjection(fit) if fit.model == "history" else RecentProjection(fit)


class HistoryProjection:
    """The last period goes on for ever, and every report has noise of its own."""

    future_draws, repeats = (
        16_384,
        3,
    )  # the bands are narrow, so their limits are worth pinning down

    def __init__(self, fit: Fit) -> None:
        self._posterior = history_posterior(fit.reports, fit.settings, fit.periods)
        self.seen = self._posterior.observations
        self.first_day = self.seen.first_day

    def past(self, table: Floats) -> Epidemics:
        return self._posterior.epidemics(table)

    def future(self, table: Floats, days: int, rng: Generator) -> Epidemics:
        return self._posterior.epidemics(table)

    def f_D(self, table: Floats) -> Floats:
        return Parameters.of(table).f_D[:, None]

    def noise(self, table: Floats) -> Noise:
        r = table[:, -1:]
        return lambda means, week_start, rng: means * rng.gamma(r, 1 / r, means.shape)


class RecentProjection:
    """Growth goes on wandering. Each week's total has noise, and so has its split into days."""

    future_draws, repeats = 8192, 1

    def __init__(self, fit: Fit) -> None:
        self._posterior = recent_posterior(fit.reports, fit.settings)
        self.seen = self._posterior.weeks.reports
        self.first_day = self._posterior.weeks.first_day

    def past(self, table: Floats) -> Epidemics:
        return self._posterior.epidemics(from_parameters(table))

    def future(self, table: Floats, days: int, rng: Generator) -> Epidemics:
        x = from_parameters(table)
        later = self._posterior.process.continued(x[:, 1:-1], days // 7 + 1, rng)
        return self._posterior.onward(x, later, rng.lognormal(0, _POOL_SPREAD, len(x)))

    def f_D(self, table: Floats) -> float:
        return self._posterior.f_D

    def noise(self, table: Floats) -> Noise:
        return _WeeklyNoise(table[:, -1:], self._daily_r)

    @cached_property
    def _daily_r(self) -> float | None:
        """The dispersion of reports within their week, if weeks have several."""
        seen = self.seen
        if np.sum(seen.spans < 7) < 5:
            return None
        means = seen.expected(local_means(seen)[None])[0, seen.spans < 7] + 0.05
        grid = np.geomspace(0.5, 500, 60)
        fit = robust_log_likelihood(seen.counts[seen.spans < 7], np.tile(means, (60, 1)), grid)
        # The weekday factors were estimated from these same reports, and will drift.
        return 0.7 * float(grid[fit.argmax()])


@dataclass(frozen=True)
class _WeeklyNoise:
    r: Floats
    daily_r: float | None

    def __call__(self, means: Floats, week_start: int, rng: Generator) -> Floats:
        before = -week_start % 7
        after = -(before + means.shape[1]) % 7
        weeks = np.pad(means, ((0, 0), (before, after))).reshape(len(means), -1, 7)
        totals = weeks.sum(axis=2) * robust_factors(self.r, weeks.shape[:2], rng)
        if self.daily_r is not None:
            weeks = weeks * robust_factors(np.asarray(self.daily_r), weeks.shape, rng)
        noisy = weeks * (totals / weeks.sum(axis=2).clip(min=1e-300))[..., None]
        return noisy.reshape(len(means), -1)[:, before : before + means.shape[1]]
