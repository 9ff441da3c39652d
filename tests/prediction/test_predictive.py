from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import nbinom

import forecast
from forecast.prediction.bands import LEVELS
from tests import reference

TRUTH = {"t0": 5.5, "sigma": 35.0, "p0": 0.6, "lambda0": 0.3, "beta": 0.6, "f_D": 0.4, "r": 8.0}


@pytest.fixture(scope="module")
def certain(small_forecast):
    """The forecast of a posterior with all its draws at one point, and scipy's solution there."""
    fit = small_forecast.fit
    draws = fit.posterior.assign({name: 0 * fit.posterior[name] + v for name, v in TRUTH.items()})
    paper = fit.settings_used.replace(behaviour="unchanged")
    result = forecast.predict(replace(fit, posterior=draws, settings_used=paper), horizon=10)
    return result, reference.solve(1_000_000, 5.5, 0.6, [35], [0.6], [0.3], 80)


def test_bands_are_the_negative_binomials_quantiles(certain):
    result, states = certain
    mean = 0.4 * (states[80, 25] - states[79, 25]) + 0.01
    assert result.bands().index[-1] == pd.Timestamp("2020-01-21") + pd.Timedelta(days=79)
    expected = nbinom.ppf(LEVELS, 8, 8 / (8 + mean))
    assert result.bands().iloc[-1].to_numpy() == pytest.approx(expected, rel=0.04)


def test_implied_series_agree_with_scipy(certain):
    result, states = certain
    expected = {
        "implied_infections": -np.diff(states[:, 0] + states[:, 8]),
        "implied_in_hospital": states[1:, 22],
        "implied_deaths": np.diff(states[:, 23]),
    }
    for target, values in expected.items():
        assert result.bands(target)[0.5].to_numpy()[20:] == pytest.approx(values[20:], rel=0.005)


def test_quantiles_rise_and_cover_the_fitted_data(small_forecast):
    for target in small_forecast.targets:
        bands = small_forecast.bands(target)
        assert len(bands.columns) == 23
        assert (np.diff(bands, axis=1) >= 0).all()
    counts = small_forecast.fit.reports.counts
    bands = small_forecast.bands().loc[counts.index]
    assert counts.between(bands[0.025], bands[0.975]).mean() > 0.9
