"""A page's chart, drawn into a picture."""

import numpy as np

from forecast.core.arrays import Floats
from forecast.report.canvas import Box, Canvas, text_width
from forecast.report.charts import SIZE, Chart
from forecast.report.colours import BAND_OPACITY, GRID, INK, MUTED, PENS, Pen

_LINE_WIDTH, _RADIUS = 2.2, 3.2
_SMALL = 13


def draw_chart(canvas: Canvas, box: Box, chart: Chart) -> None:
    """The box is the plot itself. Its axes' labels go around it."""
    (left, top, right, bottom), scale = box, chart.scales[0]
    across, down = (right - left) / SIZE, (bottom - top) / SIZE
    for label, place in next(chart.axes(scale))[1]:
        y = top + (bottom - top) * place / 100
        canvas.line([left, right], y, Pen(GRID))
        canvas.text(left - 8, y, label, "rm", _SMALL)
    canvas.line([left, right], bottom, Pen(MUTED))
    free = 0.0
    for label, place in chart.dates():
        x, half = left + (right - left) * place / 100, text_width(label, _SMALL) / 2
        canvas.line(x, [bottom, bottom + 5], Pen(MUTED))
        if x - half > free:
            canvas.text(x, bottom + 16, label, size=_SMALL)
            free = x + half + 8
    for x in left + across * chart.x(np.array(chart.changes)):
        canvas.line(x, [top, bottom], Pen(MUTED, dashes=(2, 3)))
    for label, level in chart.lines:
        if scale.low < level < scale.high:
            y = top + down * float(scale.y(level))
            canvas.line([left, right], y, Pen(INK, dashes=(5, 3)))
            canvas.text(left + 4, y - 9, label, "lm", _SMALL, INK)

    with canvas.below(top - 5):
        for layer in chart.drawn:
            limits = None if layer.limits is None else top + down * scale.y(layer.limits).T
            places = left + across * chart.x(layer.days), top + down * scale.y(layer.values)
            if (pen := PENS[layer.role]).marker:
                crowded = layer.role == "reported" and not chart.weekly
                _draw_dots(canvas, *places, limits, pen, 2 if crowded else _RADIUS)
            else:
                _draw_fan(canvas, *places, limits, pen)


def _draw_dots(
    canvas: Canvas, x: Floats, y: Floats, limits: Floats | None, pen: Pen, radius: float
) -> None:
    if limits is not None:
        for place, ends in zip(x, limits[::3].T, strict=True):
            canvas.line(place, ends, Pen(pen.colour), 1.5)
    canvas.dots(x, y, pen, radius)


def _draw_fan(canvas: Canvas, x: Floats, y: Floats, limits: Floats | None, pen: Pen) -> None:
    if limits is not None:
        for low, opacity in enumerate(BAND_OPACITY.values()):
            outline = np.r_[x, x[::-1]], np.r_[limits[low], limits[3 - low][::-1]]
            canvas.area(*outline, pen.colour, opacity)
    canvas.line(x, y, pen, _LINE_WIDTH)


def draw_legend(canvas: Canvas, x: float, y: float, chart: Chart) -> None:
    for role, label in chart.legend.items():
        if (pen := PENS[role]).marker:
            canvas.dots([x + 14], y, pen, _RADIUS)
        else:
            canvas.line([x, x + 22], y, pen, _LINE_WIDTH)
        canvas.text(x + 28, y, label, "lm", _SMALL, INK)
        x += 44 + text_width(label, _SMALL)
    for label, opacity in zip(BAND_OPACITY, np.cumsum([*BAND_OPACITY.values()]), strict=True):
        canvas.box((x + 4, y - 5, x + 22, y + 5), MUTED, opacity)
        canvas.text(x + 28, y, f"{label} band", "lm", _SMALL, INK)
        x += 44 + text_width(f"{label} band", _SMALL)
