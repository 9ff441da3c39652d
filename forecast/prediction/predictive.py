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
from forecast.prediction.result import Forecast, quantile_rows

_DRAWS = 16_384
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

    table = np.resize(rng.permutation(pooled_draws(fit)), (_DRAWS, len(fit.parameters)))
    v = Parameters.of(table)
    means = daily_onsets(posterior.epidemics(table), first_day, days).clip(min=0)
    means = v.f_D[:, None] * means + settings.background
    draws = {fit.reports.target: noisy_counts(means, v.r[:, None], rng)}
    draws |= implied_series(posterior.epidemics(table[:_IMPLIED_DRAWS]), first_day, days)
    rows = [quantile_rows(target, dates, values) for target, values in draws.items()]
    return Forecast(fit, pd.concat(rows, ignore_index=True))


def noisy_counts(means: Floats, r: Floats, rng: Generator) -> Floats:
    """Negative-binomial counts, as Poisson counts with gamma-distributed means."""
    return rng.poisson((means * rng.gamma(r, 1 / r, means.shape)).clip(max=1e15)).astype(float)
