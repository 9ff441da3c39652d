"""From a fit to the table of a forecast."""

from collections.abc import Iterator

import numpy as np

from forecast.core.arrays import Floats
from forecast.core.calendar import day_number
from forecast.forecasters.result import Fit
from forecast.forecasters.settings import Settings
from forecast.prediction.bands import Bands, quantiles
from forecast.prediction.drawing import draw_paths
from forecast.prediction.result import NOWCAST, Forecast, quantile_table, rt_date
from forecast.prediction.simulation import Simulation
from forecast.prediction.trend import chances_of, thresholds_of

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
    return forecast_of(Simulation(fit, horizon))


def forecast_of(simulation: Simulation, lean: bool = False) -> Forecast:
    """A lean one has what pages need: no implied series, and few of the fitted days."""
    fit, (ends, weeks) = simulation.fit, simulation.weeks()
    parts = [
        *_reports(simulation, lean),
        (f"weekly_{fit.reports.target}", Bands(ends, simulation.quantiles(weeks))),
    ]
    if period := fit.reports.signal.calendar.long_period:
        days, values = simulation.long_periods()
        parts.append(
            (f"{period}ly_{fit.reports.target}", Bands(days, simulation.quantiles(values)))
        )
    if fit.reports.signal.has_rt:
        parts += _implied(simulation, lean)
    parts += _nowcast(simulation)
    paths = draw_paths(simulation, fit.settings.kept_paths, not lean or bool(fit.settings.capacity))
    if not fit.reports.signal.is_covid_cases:  # whose beds are implied day by day
        parts += [(f"implied_{kind}", beds.all_bands) for kind, beds in paths.beds.items()]
    if unchanged := simulation.model.unchanged():
        paper = Simulation(fit, min(simulation.horizon, _UNCHANGED_DAYS), unchanged)
        parts.append(
            (f"unchanged_{fit.reports.target}", _by_report(paper, paper.end, paper.future()))
        )
    chances = chances_of(thresholds_of(fit), ends, weeks)
    return Forecast(fit, quantile_table(parts), simulation.trend(), chances, paths)


def _reports(simulation: Simulation, lean: bool) -> Iterator[tuple[str, Bands]]:
    reports, past = simulation.fit.reports, simulation.past()
    if reports.weekly or not lean:
        yield reports.target, _by_report(simulation, simulation.first_day, past)
    yield reports.target, _by_report(simulation, simulation.end, simulation.future())
    ends, sums = reports.signal.weekly_values(past, simulation.first_day)
    yield f"weekly_{reports.target}", Bands(ends, simulation.quantiles(sums))


def _implied(simulation: Simulation, lean: bool) -> Iterator[tuple[str, Bands]]:
    fit = simulation.fit
    series = {"Rt": simulation.of_the_equations["Rt"]} if lean else simulation.implied
    days = simulation.first_day + np.arange(series["Rt"].shape[1])
    kept = np.full(len(days), True)
    if lean:
        kept = ((days - day_number(rt_date(fit))) % 7 == 0) | np.isin(
            days, [simulation.end - 1, days[-1]]
        )
    for name, draws in series.items():
        yield name, Bands(days[kept], quantiles(draws[:, kept]))


def _nowcast(simulation: Simulation) -> Iterator[tuple[str, Bands]]:
    reports = simulation.fit.reports
    if not (days := min(reports.open_days, len(reports.table))):
        return
    draws = simulation.settled(days + 6)
    yield NOWCAST, _by_report(simulation, simulation.end - days, draws[:, 6:])
    if not reports.weekly:
        ends, sums = reports.signal.weekly_values(draws, simulation.end - days - 6)
        yield f"weekly_{NOWCAST}", Bands(ends, simulation.quantiles(sums))


def _by_report(simulation: Simulation, first_day: int, draws: Floats) -> Bands:
    """A row for each day, or for the last day of each week of a weekly series."""
    days = first_day + np.arange(draws.shape[1])
    shown = (simulation.end - 1 - days) % simulation.fit.reports.step == 0
    return Bands(days[shown], simulation.quantiles(draws[:, shown]))
