"""Posterior-predictive draws: each draw's epidemic, seen through the way that reports arrive."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from forecast.arrays import Floats, Integers
from forecast.clock import SATURDAY, dates_from, weekday_of
from forecast.inference.result import Fit, pooled_draws
from forecast.model.integrator import Epidemics, daily_onsets
from forecast.prediction.arrivals import Feed
from forecast.prediction.implied import implied_series
from forecast.prediction.projections import projection_of
from forecast.prediction.result import Forecast, count_quantiles, quantile_rows, quantiles

_FITTED_DRAWS = 4096
_IMPLIED_DRAWS = 1024  # each carries 26 states, and no noise needs averaging out
_MOST_VALUES = 2_000_000  # long horizons get fewer draws


def predict(fit: Fit, horizon: int | None = None) -> Forecast:
    """Bands for the fitted dates and `horizon` days more (by default, the settings' horizon)."""
    horizon = (
        fit.settings.horizon if horizon is None else fit.settings.replace(horizon=horizon).horizon
    )
    simulation, target = Simulation(fit, horizon), fit.reports.target
    first_day, future, past = simulation.first_day, simulation.future(), simulation.past()

    dates = dates_from(first_day, past.shape[1] + future.shape[1])
    shown = slice((past.shape[1] - 1) % 7, None, 7) if fit.reports.weekly else slice(None)
    counts = np.vstack([count_quantiles(past), count_quantiles(future)])
    rows = [quantile_rows(target, dates[shown], counts[shown])]

    weeks = [weekly_sums(past, first_day), simulation.coming_weeks(future)]
    saturdays = np.concatenate([days for days, _ in weeks])
    counts = np.vstack([count_quantiles(sums) for _, sums in weeks])
    rows.append(quantile_rows(f"weekly_{target}", dates[saturdays - first_day], counts))

    for name, draws in simulation.implied().items():
        # How many are infected or die for each admission is not what the fixed values describe.
        if name == "Rt" or target == "cases":
            rows.append(quantile_rows(name, dates, quantiles(draws)))
    return Forecast(fit, pd.concat(rows, ignore_index=True))


class Simulation:
    """Draws of a fit's reports and states, a column for each day."""

    def __init__(self, fit: Fit, horizon: int) -> None:
        self._fit, self._model = fit, projection_of(fit)
        self._feed = Feed.of(fit.reports, self._model.seen.weekday_factors)
        self._draws = self._rng(0).permutation(pooled_draws(fit))
        self.first_day, self.end = self._model.first_day, self._feed.end
        self.horizon = -(-horizon // 7) * 7 if fit.reports.weekly else horizon

    def past(self) -> Floats:
        table = self._take(_FITTED_DRAWS)
        daily = self._means(table, self._model.past(table), self.first_day, self.end)
        return self._feed.past(daily, self._model.noise(table), self._rng(1))

    def future(self) -> Floats:
        rng, days = self._rng(2), -(-self.horizon // 7) * 7  # the noise works on whole weeks
        repeats = self._model.repeats
        table = self._take(min(self._model.future_draws, _MOST_VALUES // (days * repeats)))
        daily = self._means(table, self._model.future(table, days, rng), self.end, self.end + days)
        if self._feed.waiting_since < self.end:
            waiting = self._means(
                table, self._model.past(table), self._feed.waiting_since, self.end
            )
            daily = np.hstack([waiting, daily])
        daily, table = np.tile(daily, (repeats, 1)), np.tile(table, (repeats, 1))
        return self._feed.future(daily, self._model.noise(table), rng)[:, : self.horizon]

    def coming_weeks(self, future: Floats) -> tuple[Integers, Floats]:
        """Weeks that end after the series. The first includes its days that are already known."""
        known = int(weekday_of(np.array(self.end)) - SATURDAY - 1) % 7
        observed = self._fit.reports.table["count"].iloc[len(self._fit.reports.table) - known :]
        padded = np.pad(future, ((0, 0), (known, 0)))
        padded[:, 0] += observed.sum()
        saturdays, sums = weekly_sums(padded, self.end - known)
        return saturdays, sums.clip(min=0)

    def implied(self) -> dict[str, Floats]:
        table = self._take(_IMPLIED_DRAWS)
        onward = self._model.future(table, self.horizon, self._rng(3))
        turn = self.end - 7  # where a recent model's future branches off
        past = implied_series(self._model.past(table), self.first_day, turn + 1 - self.first_day)
        future = implied_series(onward, turn + 1, self.horizon + 6)
        return {name: np.hstack([past[name], future[name]]) for name in past}

    def _means(self, table: Floats, epidemics: Epidemics, first_day: int, end: int) -> Floats:
        onsets = daily_onsets(epidemics, first_day, end - first_day).clip(min=0)
        return self._model.f_D(table) * onsets + self._fit.settings.background

    def _take(self, count: int) -> Floats:
        return np.resize(self._draws, (count, self._draws.shape[1]))

    def _rng(self, purpose: int) -> Generator:
        return np.random.default_rng([self._fit.settings.seed, 1, purpose])


def weekly_sums(daily: Floats, first_day: int) -> tuple[Integers, Floats]:
    """The Saturdays of the whole weeks among these days, and each draw's sum over them."""
    skipped = int(SATURDAY + 1 - weekday_of(np.array(first_day))) % 7
    weeks = max(daily.shape[1] - skipped, 0) // 7
    sums = daily[:, skipped : skipped + 7 * weeks].reshape(len(daily), weeks, 7).sum(axis=2)
    return first_day + skipped + 6 + 7 * np.arange(weeks), sums
