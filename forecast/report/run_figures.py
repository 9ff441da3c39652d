"""The figures of a run's folder."""

from forecast.forecasters.result import Fit
from forecast.prediction.result import Forecast
from forecast.report import region_charts, wording
from forecast.report.canvas import WIDTH, Box, Canvas
from forecast.report.chart_image import draw_chart, draw_legend
from forecast.report.charts import Chart
from forecast.report.colours import INK
from forecast.report.posterior_plots import pairs_png, trace_png

_LEFT, _RIGHT, _GUTTER = 88, WIDTH - 32, 76


def run_figures(forecast: Forecast) -> dict[str, bytes]:
    files = {"forecast.png": _forecast_png(forecast)}
    if implied := region_charts.implied_charts(forecast):
        files["implied.png"] = _implied_png(forecast.fit, implied)
    return files | {"trace.png": trace_png(forecast.fit), "pairs.png": pairs_png(forecast.fit)}


def _forecast_png(forecast: Forecast) -> bytes:
    fit, (main, rt, enlarged) = forecast.fit, region_charts.figure_charts(forecast)
    canvas = Canvas(
        682 if rt else 470, fit.reports.region.label, wording.description(fit), wording.stamps(fit)
    )
    right = 0.68 * WIDTH if enlarged else _RIGHT
    _panel(canvas, (_LEFT, 136, right, 430), main)
    if rt:
        _panel(canvas, (_LEFT, 532, right, 648), rt)
    if enlarged:
        _panel(canvas, (right + _GUTTER, 136, _RIGHT, 430), enlarged, legend=False)
    return canvas.png()


def _implied_png(fit: Fit, charts: list[Chart]) -> bytes:
    canvas = Canvas(407, "Implied by the model", wording.description(fit), wording.stamps(fit))
    width = (_RIGHT - _LEFT + _GUTTER) / len(charts)
    for index, chart in enumerate(charts):
        left, (label, _, basis) = _LEFT + index * width, chart.title.rpartition(", ")
        canvas.text(left, 92, label, "lm", 15, INK, room=width - _GUTTER)
        canvas.text(left, 112, basis, "lm", 13, room=width - _GUTTER / 2)
        draw_chart(canvas, (left, 132, left + width - _GUTTER, 340), chart)
    draw_legend(canvas, _LEFT, 386, charts[0])
    return canvas.png()


def _panel(canvas: Canvas, box: Box, chart: Chart, legend: bool = True) -> None:
    left, top, right, _ = box
    canvas.text(left, top - 44, chart.title, "lm", 15, INK, room=right - left)
    if legend:
        draw_legend(canvas, left, top - 20, chart)
    draw_chart(canvas, box, chart)
