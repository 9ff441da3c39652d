"""The forecast over the data, as a figure that a notebook can change."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from forecast.core.calendar import as_datetimes
from forecast.prediction.result import Forecast
from forecast.report.charts.chart import LIMITS, Chart
from forecast.report.charts.colours import BAND_OPACITY, INK, MUTED, PENS
from forecast.report.charts.fans import draw_fan
from forecast.report.charts.region_charts import figure_charts
from forecast.report.charts.style import new_figure, tidy
from forecast.report.text import wording

_LEGEND: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
_LEGEND |= {"handlelength": 1.6, "columnspacing": 1, "handletextpad": 0.5}
_LEGEND |= {"frameon": False, "fontsize": 9}


def plot(forecast: Forecast) -> Figure:
    """Draw the forecast over the data, with Rt below it if the series has one.

    Args:
        forecast: What `predict` or `open_run` gave.

    Returns:
        A matplotlib figure.

    Example:
        >>> forecast.plot(result).savefig("town.pdf")
    """
    fit, (main, rt, enlarged) = forecast.fit, figure_charts(forecast)
    title, subtitle = fit.reports.region.label, wording.description(fit)
    figure = new_figure(10, 6.2, title, subtitle, wording.stamps(fit))
    layout = {"left": 0.08, "right": 0.975, "top": 0.81, "bottom": 0.06, "hspace": 0.35}
    charts = [main, rt] if rt else [main]
    panels = figure.subplots(
        len(charts),
        sharex=True,
        squeeze=False,
        height_ratios=[3, 1][: len(charts)],
        gridspec_kw=layout,
    )[:, 0]
    bands = [
        Patch(color=MUTED, alpha=opacity, linewidth=0, label=f"{label} band")
        for label, opacity in zip(BAND_OPACITY, np.cumsum([*BAND_OPACITY.values()]), strict=True)
    ]
    for axes, chart in zip(panels, charts, strict=True):
        _draw(axes, chart, most_dates=9)
        axes.set_title(chart.title, loc="left", size=10, color=INK, pad=22, parse_math=False)
        handles = [*axes.get_legend_handles_labels()[0], *bands]
        axes.legend(handles=handles, ncols=len(handles), **_LEGEND)
    if enlarged:
        _draw(panels[0].inset_axes((0.66, 0.52, 0.33, 0.38)), enlarged, most_dates=6)
    return figure


def _draw(axes: Axes, chart: Chart, most_dates: int) -> None:
    scale = chart.scales[0]
    for layer in chart.drawn:
        pen, dates = PENS[layer.role], as_datetimes(layer.days)
        if pen.marker:
            size = 4 if chart.weekly or layer.role != "reported" else 2.6
            style = {"color": pen.colour, "markersize": size, "label": layer.label}
            heights = layer.values.clip(scale.low, scale.high)
            axes.plot(dates, heights, pen.marker, clip_on=False, **style)  # type: ignore[arg-type]
            if layer.limits is not None:
                axes.vlines(dates, *layer.limits.T[::3], color=pen.colour, linewidth=1)
            continue
        table = pd.DataFrame(layer.limits, dates, list(LIMITS), float)
        table[0.5] = layer.values
        draw_fan(axes, table, pen.colour, layer.label)
        axes.lines[-1].set_linestyle((0, pen.dashes))
    for _, level in chart.lines:
        axes.axhline(level, color=INK, linewidth=0.7, linestyle="--")
    for day in as_datetimes(np.array(chart.changes, int)):
        axes.axvline(day, color=MUTED, linewidth=0.8, linestyle=":")
    tidy(axes, chart.title, most_dates, share=chart.kind == "share")
    axes.set_ylim(scale.low, scale.high)
