"""The figures of a run's folder."""

from forecast.prediction.result import Forecast
from forecast.report import wording
from forecast.report.fan_chart import plot, plot_implied
from forecast.report.posterior_plots import plot_pairs, plot_trace
from forecast.report.style import png


def run_figures(forecast: Forecast) -> dict[str, bytes]:
    figures = {"forecast.png": plot(forecast)}
    if wording.implied_shown(forecast):
        figures["implied.png"] = plot_implied(forecast)
    figures |= {"trace.png": plot_trace(forecast.fit), "pairs.png": plot_pairs(forecast.fit)}
    return {name: png(figure) for name, figure in figures.items()}
