"""The forecast over the data, and what the model implies beside it."""

from datetime import timedelta
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from forecast.clock import date_at
from forecast.inference.result import Fit
from forecast.prediction.result import Forecast
from forecast.report import wording
from forecast.report.style import FITTED, FORECAST, INK, MUTED, new_figure, stamp, tidy

_BANDS = ((0.025, 0.975, 0.16), (0.25, 0.75, 0.28))
_IMPLIED = {
    "implied_infections": "New infections a day",
    "implied_in_hospital": "People in hospital",
    "implied_deaths": "Deaths a day",
}


def plot(forecast: Forecast) -> Figure:
    """The fan chart with Rt below it, as a matplotlib figure."""
    fit = forecast.fit
    figure = titled(fit, 10, 6.2, fit.reports.region.label)
    layout = {"left": 0.08, "right": 0.975, "top": 0.84, "bottom": 0.06, "hspace": 0.2}
    main, below = figure.subplots(2, sharex=True, height_ratios=[3.2, 1], gridspec_kw=layout)

    bands = _shown(forecast, fit.reports.target)
    tallest = _draw_reports(main, bands, fit)
    tidy(main, f"{wording.counted(fit).capitalize()} a day")
    if bands[0.975].iloc[-len(bands) * 2 // 5 :].max() < 0.45 * tallest:
        # An earlier wave dwarfs the forecast, and leaves room for a closer look.
        inset = main.inset_axes((0.66, 0.52, 0.33, 0.38))
        _draw_reports(inset, bands.loc[pd.Timestamp(fit.reports.last_date - timedelta(28)) :], fit)
        tidy(inset, "The last weeks, enlarged", most_dates=4)
    _legend(main)

    rt = _shown(forecast, "Rt")
    draw_fan(below, rt, fit)
    below.axhline(1, color=INK, linewidth=0.7)
    tidy(below, "Effective reproduction number, Rt")
    below.set_ylim(0, 1.15 * max(rt[0.75].max(), 1.5))
    for name, time in fit.parameters["median"].items():
        if wording.family(str(name)) in ("sigma", "tau") and date_at(time) <= fit.reports.last_date:
            below.axvline(date_at(time), color=MUTED, linewidth=0.8, linestyle=":")
    return figure


def _draw_reports(axes: Axes, bands: pd.DataFrame, fit: Fit) -> float:
    """Draw the data over the bands, and give the height of the axes."""
    draw_fan(axes, bands, fit)
    reports = fit.reports.table.loc[bands.index[0] :].dropna()
    heights = reports["count"] / reports["days"]
    axes.plot(reports.index, heights, "o", color=INK, markersize=2.6)
    # A band that explodes must not flatten the data.
    tallest = max(1, heights.max(), bands[0.5].max())
    return axes.set_ylim(0, 1.08 * max(tallest, min(bands[0.975].max(), 3 * tallest)))[1]


def plot_implied(forecast: Forecast) -> Figure:
    figure = titled(forecast.fit, 10, 3.5, "Implied by the model, not fitted to data")
    layout = {"left": 0.08, "right": 0.975, "top": 0.71, "bottom": 0.1, "wspace": 0.3}
    panels = figure.subplots(1, len(_IMPLIED), gridspec_kw=layout)
    for axes, (target, label) in zip(panels, _IMPLIED.items(), strict=True):
        draw_fan(axes, _shown(forecast, target), forecast.fit)
        tidy(axes, label, most_dates=5)
        axes.set_ylim(bottom=0)
    return figure


def titled(fit: Fit, width: float, height: float, title: str) -> Figure:
    figure = new_figure(width, height, title, wording.description(fit))
    if stamps := wording.stamps(fit):
        stamp(figure, " · ".join(stamps))
    return figure


def draw_fan(axes: Axes, bands: pd.DataFrame, fit: Fit) -> None:
    past = bands.loc[: pd.Timestamp(fit.reports.last_date)]
    for part, colour in ((past, FITTED), (bands.iloc[max(len(past) - 1, 0) :], FORECAST)):
        for low, high, alpha in _BANDS:
            axes.fill_between(part.index, part[low], part[high], color=colour, alpha=alpha, lw=0)
        axes.plot(part.index, part[0.5], color=colour, linewidth=1.6)


def _shown(forecast: Forecast, target: str) -> pd.DataFrame:
    """Without the weeks before anything happened."""
    active = forecast.bands()[0.5] > 0
    return forecast.bands(target).loc[active.index[int(active.argmax())] - pd.Timedelta(days=7) :]


def _legend(axes: Axes) -> None:
    handles = [
        Line2D([], [], marker="o", linestyle="", color=INK, markersize=3, label="Data"),
        Line2D([], [], color=FITTED, label="Fit"),
        Line2D([], [], color=FORECAST, label="Forecast"),
        Patch(color=MUTED, alpha=0.44, linewidth=0, label="50%"),
        Patch(color=MUTED, alpha=0.16, linewidth=0, label="95%"),
    ]
    place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    axes.legend(
        handles=handles,
        ncols=len(handles),
        frameon=False,
        fontsize=9,
        handlelength=1.4,
        columnspacing=1.2,
        **place,
    )
