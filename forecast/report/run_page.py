"""One run's figures and page."""

from typing import Any

from forecast.prediction.result import Forecast
from forecast.report import wording
from forecast.report.fan_chart import plot, plot_implied
from forecast.report.pages import render
from forecast.report.posterior_plots import plot_pairs, plot_trace
from forecast.report.style import png


def run_files(forecast: Forecast, summary: dict[str, Any]) -> dict[str, bytes]:
    """The files for people, by name. The page embeds its figures, so it can be mailed alone."""
    fit = forecast.fit
    figures = {
        "forecast.png": png(plot(forecast)),
        "trace.png": png(plot_trace(fit)),
        "pairs.png": png(plot_pairs(fit)),
    }
    if "implied_infections" in forecast.targets:
        figures["implied.png"] = png(plot_implied(forecast))
    page = render(
        "run.html", forecast=forecast, fit=fit, summary=summary, figures=figures, wording=wording
    )
    return figures | {"report.html": page.encode()}
