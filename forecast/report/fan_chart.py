"""The forecast over the data, and what the model implies beside it."""

from datetime import timedelta
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from forecast.core.calendar import as_datetimes
from forecast.forecasters.result import Fit
from forecast.observation.flags import ODD
from forecast.prediction.result import Bands, Forecast, rt_date
from forecast.report import style, wording
from forecast.report.fans import draw_fan
from forecast.report.style import ALARM, FITTED, FORECAST, INK, MUTED, new_figure, tidy

_NOWCAST: dict[str, Any] = {
    "marker": "s",
    "markersize": 3.5,
    "linestyle": "",
    "color": style.NOWCAST,
}
_LEGEND: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
_LEGEND |= {"handlelength": 1.2, "columnspacing": 1, "handletextpad": 0.5}
_LEGEND |= {"frameon": False, "fontsize": 9}


def plot(forecast: Forecast) -> Figure:
    """Draw the forecast over the data, with Rt below it.

    Args:
        forecast: What `predict` or `open_run` gave.

    Returns:
        A matplotlib figure.

    Example:
        >>> forecast.plot(result).savefig("town.pdf")
    """
    fit = forecast.fit
    figure = titled(fit, 10, 6.2, fit.reports.region.label)
    layout = {"left": 0.08, "right": 0.975, "top": 0.84, "bottom": 0.06, "hspace": 0.25}
    main, below = figure.subplots(2, sharex=True, height_ratios=[3.2, 1], gridspec_kw=layout)

    bands = reported_bands(forecast)
    nowcast = wording.visible_nowcast(forecast, "weekly_" * _summed(fit))
    tallest = _draw_reports(main, bands, nowcast, fit)
    unit = "week" if wording.shown_by_week(fit.reports) else "day"
    share = fit.reports.signal.measure.is_share
    tidy(main, f"{wording.counted(fit.reports)}{', by' if share else ' a'} {unit}", share=share)
    if bands[0.975].iloc[-len(bands) * 2 // 5 :].max() < 0.45 * tallest:
        # An earlier wave dwarfs the forecast, and leaves room for a closer look.
        inset = main.inset_axes((0.66, 0.52, 0.33, 0.38))
        _draw_reports(
            inset, bands.loc[pd.Timestamp(fit.reports.last_date - timedelta(28)) :], nowcast, fit
        )
        tidy(inset, "The last weeks, enlarged", most_dates=4, share=share)
    _legend(main, bool((reported_points(fit)[1] >= bands.index[0]).any()), len(nowcast.days) > 0)

    rt = _shown(forecast, "Rt")
    measured, last = pd.Timestamp(rt_date(fit)), pd.Timestamp(fit.reports.last_date)
    draw_fan(below, rt.loc[:measured], FITTED, "Estimate")
    draw_fan(below, rt.loc[measured:last], style.NOWCAST, "Partial estimate")
    draw_fan(below, rt.loc[last:], FORECAST, "Forecast")
    below.legend(ncols=3, **_LEGEND)
    below.axhline(1, color=INK, linewidth=0.7)
    tidy(below, "Effective reproduction number, Rt")
    below.set_ylim(0.85 * min(rt[0.25].min(), 0.9), 1.15 * max(rt[0.75].max(), 1.1))
    for day in wording.described(fit).changes:
        if day <= fit.reports.last_date:
            below.axvline(day, color=MUTED, linewidth=0.8, linestyle=":")  # type: ignore[arg-type]
    return figure


def _draw_reports(axes: Axes, bands: pd.DataFrame, nowcast: Bands, fit: Fit) -> float:
    """Draw the data over the bands, and give the height of the axes."""
    _draw_bands(axes, bands, fit)
    if len(nowcast.days):
        median, low, high = nowcast.at(0.5, 0.025, 0.975).T
        axes.errorbar(
            as_datetimes(nowcast.days),
            median,
            [median - low, high - median],
            **_NOWCAST,
            linewidth=1,
        )
    heights, odd = reported_points(fit)
    heights = heights.loc[bands.index[0] :]
    size = 4 if wording.shown_by_week(fit.reports) else 2.6
    ordinary = heights[~heights.index.isin(odd)]
    axes.plot(ordinary.index, ordinary, "o", color=INK, markersize=size)
    # A band that explodes must not flatten the data.
    tallest = max(fit.reports.resolution, ordinary.max(), bands[0.5].max())
    top = 1.08 * max(tallest, min(bands[0.975].max(), 3 * tallest))
    flagged = heights[heights.index.isin(odd)].clip(0, top)
    axes.plot(flagged.index, flagged, "x", color=ALARM, markersize=5, clip_on=False)
    return axes.set_ylim(0, top)[1]


def reported_bands(forecast: Forecast) -> pd.DataFrame:
    """The bands to draw: by day, or by week where days would mislead."""
    return _shown(forecast, "weekly_" * _summed(forecast.fit) + forecast.fit.reports.target)


def _summed(fit: Fit) -> bool:
    return wording.shown_by_week(fit.reports) and not fit.reports.weekly


def reported_points(fit: Fit) -> tuple["pd.Series[float]", "pd.Index[Any]"]:
    """The data to draw with those bands, and the dates among them that hold a flagged count."""
    reports = fit.reports
    odd = reports.table["flag"].isin(ODD)
    if _summed(fit):
        return reports.weekly_totals.dropna(), odd.index[odd.rolling(7).max() > 0]
    return reports.counts.dropna(), odd.index[odd]


def plot_implied(forecast: Forecast) -> Figure:
    figure, shown = (
        titled(forecast.fit, 10, 3.7, "Implied by the model"),
        wording.implied_shown(forecast),
    )
    layout = {"left": 0.08, "right": 0.975, "top": 0.68, "bottom": 0.1, "wspace": 0.3}
    panels = figure.subplots(1, len(shown), gridspec_kw=layout, squeeze=False)[0]
    for axes, (target, (label, how)) in zip(panels, shown.items(), strict=True):
        _draw_bands(axes, bands := _shown(forecast, target), forecast.fit)
        tidy(axes, f"{label},\n{how}", most_dates=5)
        axes.set_ylim(0, min(axes.get_ylim()[1], 3 * bands[0.5].max() + 1))
    return figure


def titled(fit: Fit, width: float, height: float, title: str) -> Figure:
    return new_figure(width, height, title, wording.description(fit), wording.stamps(fit))


def _draw_bands(axes: Axes, bands: pd.DataFrame, fit: Fit) -> None:
    past = bands.loc[: pd.Timestamp(fit.reports.last_date)]
    draw_fan(axes, past, FITTED)
    draw_fan(axes, bands.iloc[max(len(past) - 1, 0) :], FORECAST)


def _shown(forecast: Forecast, target: str) -> pd.DataFrame:
    """Without the weeks before anything happened."""
    active = forecast.bands()[0.5] > 0
    return forecast.bands(target).loc[active.index[int(active.argmax())] - pd.Timedelta(days=7) :]


def _legend(axes: Axes, flagged: bool, nowcast: bool) -> None:
    handles = [
        Line2D([], [], marker="o", linestyle="", color=INK, markersize=3, label="Data"),
        Line2D([], [], color=FITTED, label="Fit"),
        Line2D([], [], color=FORECAST, label="Forecast"),
        Patch(color=MUTED, alpha=0.44, linewidth=0, label="50%"),
        Patch(color=MUTED, alpha=0.16, linewidth=0, label="95%"),
    ]
    if nowcast:
        handles.insert(1, Line2D([], [], label="Nowcast", **_NOWCAST))
    if flagged:
        handles.insert(1, Line2D([], [], marker="x", linestyle="", color=ALARM, label="Flagged"))
    axes.legend(handles=handles, ncols=len(handles), **_LEGEND)
