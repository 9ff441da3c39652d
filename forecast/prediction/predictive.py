"""From a fit to the table of a forecast."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from forecast.core.arrays import Floats
from forecast.forecasters.result import Fit
from forecast.forecasters.settings import Settings
from forecast.prediction.result import NOWCAST, Forecast, quantile_rows, quantiles
from forecast.prediction.severity import with_reported_severity
from forecast.prediction.simulation import Simulation

_UNCHANGED_DAYS = 14  # the anomaly rule looks no further than the next few reports


def predict(fit: Fit, horizon: int | None = None) -> Forecast:
    """Draw from the posterior predictive distribution, for the fitted dates and the coming ones.

    Args:
        fit: What `fit` gave.
        horizon: Days to forecast, up to 365; by default the settings' `horizon`.

    Returns:
        The `Forecast`.

    Raises:
        InputError: The horizon is out of range.

    Example:
        >>> result = forecast.predict(fit, horizon=7)
        >>> result
        <Forecast to 2021-03-21 from ...>
    """
    horizon = fit.settings.horizon if horizon is None else Settings(horizon=horizon).horizon
    simulation = Simulation(fit, horizon)
    rows = [*_reports(simulation), *_implied(simulation), *_nowcast(simulation)]
    if unchanged := simulation.model.unchanged():
        paper = Simulation(fit, min(horizon, _UNCHANGED_DAYS), unchanged)
        rows.append(_by_report(paper, f"unchanged_{fit.reports.target}", paper.end, paper.future()))
    return Forecast(fit, pd.concat(rows, ignore_index=True))


def _reports(simulation: Simulation) -> Iterator[pd.DataFrame]:
    reports, past = simulation.fit.reports, simulation.past()
    yield _by_report(simulation, reports.target, simulation.first_day, past)
    yield _by_report(simulation, reports.target, simulation.end, simulation.future())
    for ends, sums in (
        reports.signal.weekly_values(past, simulation.first_day),
        simulation.weeks(),
    ):
        yield quantile_rows(f"weekly_{reports.target}", ends, simulation.quantiles(sums))


def _implied(simulation: Simulation) -> Iterator[pd.DataFrame]:
    fit, series = simulation.fit, simulation.implied()
    # The fixed values say how many are infected or die for each case of COVID-19, and no more.
    if not fit.reports.signal.is_covid_cases:
        series = {"Rt": series["Rt"]}
    for name, draws in with_reported_severity(fit, series, simulation.first_day).items():
        yield quantile_rows(
            name, simulation.first_day + np.arange(draws.shape[1]), quantiles(draws)
        )


def _nowcast(simulation: Simulation) -> Iterator[pd.DataFrame]:
    reports = simulation.fit.reports
    if not (days := min(reports.open_days, len(reports.table))):
        return
    draws = simulation.settled(days + 6)
    yield _by_report(simulation, NOWCAST, simulation.end - days, draws[:, 6:])
    if not reports.weekly:
        ends, sums = reports.signal.weekly_values(draws, simulation.end - days - 6)
        yield quantile_rows(f"weekly_{NOWCAST}", ends, simulation.quantiles(sums))


def _by_report(simulation: Simulation, target: str, first_day: int, draws: Floats) -> pd.DataFrame:
    """A row for each day, or for the last day of each week of a weekly series."""
    days = first_day + np.arange(draws.shape[1])
    shown = (simulation.end - 1 - days) % simulation.fit.reports.step == 0
    return quantile_rows(target, days[shown], simulation.quantiles(draws[:, shown]))
