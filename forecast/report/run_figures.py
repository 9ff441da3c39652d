"""The figures of a run's folder."""

import numpy as np

from forecast.core.calendar import as_datetimes
from forecast.forecasters.result import Fit
from forecast.prediction.result import Forecast
from forecast.report import wording
from forecast.report.fan_chart import plot, plot_implied
from forecast.report.posterior_plots import plot_pairs, plot_trace
from forecast.report.style import new_figure, png, tidy


def forecast_figures(forecast: Forecast) -> dict[str, bytes]:
    implied = (
        {"implied.png": png(plot_implied(forecast))} if wording.implied_shown(forecast) else {}
    )
    return {"forecast.png": png(plot(forecast))} | implied


def posterior_figures(fit: Fit) -> dict[str, bytes]:
    return {"trace.png": png(plot_trace(fit)), "pairs.png": png(plot_pairs(fit))}


def rehearse() -> None:
    """The first figure of a process also loads fonts and the drawing code."""
    figure = new_figure(2, 2, "Title", "Subtitle", ())
    axes = figure.subplots()
    axes.plot(as_datetimes(np.arange(90)), np.arange(90), "o-", label="Line")
    axes.legend()
    tidy(axes, "Label")
    png(figure)
