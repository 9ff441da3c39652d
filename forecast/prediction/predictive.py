"""Posterior-predictive draws: each draw's epidemic, seen through the noise of reporting."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from forecast.arrays import Floats
from forecast.clock import dates_from
from forecast.inference.history.fitting import history_posterior
from forecast.inference.history.posterior import Parameters
from forecast.inference.result import Fit, pooled_draws
from forecast.model.integrator import daily_onsets
from forecast.prediction.implied import implied_series
from forecast.prediction.result import Forecast, count_quantiles, quantile_rows, quantiles

_FUTURE_DRAWS = 16_384
_NOISE_REPEATS = 4  # of each future draw, to steady the outer quantiles
_FITTED_DRAWS = 4096
_IMPLIED_DRAWS = 1024  # each carries 26 states, and no noise needs averaging out


def predict(fit: Fit, horizon: int | None = None) -> Forecast:
    """Bands for the fitted dates and `horizon` days more (by default, the settings' horizon)."""
    settings = fit.settings if horizon is None else fit.settings.replace(horizon=horizon)
    rng = np.random.default_rng([settings.seed, 1])
    posterior = history_posterior(fit.reports, settings, fit.periods)
    first_day, days = (
        posterior.observations.first_day,
        posterior.observations.days + settings.horizon,
    )
    dates = dates_from(first_day, days)

    table = np.resize(rng.permutation(pooled_draws(fit)), (_FUTURE_DRAWS, len(fit.parameters)))

    def counts(draws: int, repeats: int, first: int, length: int) -> Floats:
        v = Parameters.of(table[:draws])
        onsets = daily_onsets(posterior.epidemics(table[:draws]), first, length).clip(min=0)
        means = v.f_D[:, None] * onsets + settings.background
        noisy = (noisy_counts(np.tile(day, repeats), np.tile(v.r, repeats), rng) for day in means.T)
        return np.vstack([count_quantiles(day[:, None]) for day in noisy])

    seen = posterior.observations
    fitted = counts(_FITTED_DRAWS, 1, first_day, seen.days)
    future = counts(_FUTURE_DRAWS, _NOISE_REPEATS, seen.end, settings.horizon)
    rows = [quantile_rows(fit.reports.target, dates, np.vstack([fitted, future]))]
    implied = implied_series(posterior.epidemics(table[:_IMPLIED_DRAWS]), first_day, days)
    rows += [quantile_rows(target, dates, quantiles(draws)) for target, draws in implied.items()]
    return Forecast(fit, pd.concat(rows, ignore_index=True))


def noisy_counts(means: Floats, r: Floats, rng: Generator) -> Floats:
    """Negative-binomial counts, as Poisson counts with gamma-distributed means."""
    return rng.poisson((means * rng.gamma(r, 1 / r, means.shape)).clip(max=1e15)).astype(float)
