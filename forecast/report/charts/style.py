"""The look that matplotlib's figures share."""

import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib.dates as mdates
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from PIL import Image

from forecast.report.charts.colours import ALARM, GRID, INK, MUTED
from forecast.report.charts.picture import packed

DPI = 110


def new_figure(
    width: float, height: float, title: str, subtitle: str, stamps: Sequence[str]
) -> Figure:
    """Sizes are in inches. Titles may hold users' text, so they are never parsed as maths."""
    figure = Figure(figsize=(width, height), dpi=DPI, facecolor="white")
    shared: dict[str, Any] = {"x": 0.25 / width, "va": "top", "parse_math": False}
    figure.text(y=1 - 0.15 / height, s=title, size=13, weight="bold", color=INK, **shared)
    figure.text(y=1 - 0.42 / height, s=subtitle, size=9, color=MUTED, **shared)
    if stamps:  # a warning that travels with the picture when someone pastes it into a slide
        box = {"facecolor": ALARM, "edgecolor": "none", "boxstyle": "round,pad=0.35"}
        shared |= {"x": 1 - 0.25 / width, "ha": "right", "weight": "bold", "bbox": box}
        figure.text(y=1 - 0.42 / height, s=" · ".join(stamps), size=9, color="white", **shared)
    return figure


def with_thousands(value: float, _position: float) -> str:
    return f"{value:,.10g}"


def _as_percent(value: float, _position: float) -> str:
    return f"{100 * value:.6g}%"


def tidy(axes: Axes, label: str = "", most_dates: int = 9, share: bool = False) -> None:
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(MUTED)
    axes.grid(axis="y", color=GRID, linewidth=0.8)
    axes.set_axisbelow(True)
    axes.tick_params(colors=MUTED, labelsize=9, left=False)
    axes.yaxis.set_major_formatter(_as_percent if share else with_thousands)
    axes.set_title(label, loc="left", size=10, color=INK, y=1.0, parse_math=False)
    axes.margins(x=0.01)
    if most_dates:
        locator: Any = mdates.AutoDateLocator(minticks=most_dates // 3, maxticks=most_dates)
        formats = ["%Y", "%b", "%b %d", "%H:%M", "%H:%M", "%S"]
        formatter = mdates.ConciseDateFormatter(locator, formats=formats, show_offset=False)
        axes.xaxis.set(major_locator=locator, major_formatter=formatter)


def finished(figure: Figure, from_zero: bool = True) -> Figure:
    """Lay out the panels, over one legend of all their labelled lines."""
    lines = {str(line.get_label()): line for axes in figure.axes for line in axes.get_lines()}
    lines = {label: line for label, line in lines.items() if not label.startswith("_child")}
    for axes in figure.axes if from_zero else ():
        axes.set_ylim(bottom=0)
    columns = max(1, min(len(lines), 125 // (max(map(len, lines), default=0) + 6)))
    legend_height = 0.1 + 0.22 * -(-len(lines) // columns) if lines else 0
    if lines:
        # The labels are set afterwards, because they may be users' text.
        legend = figure.legend(
            lines.values(), ["-"] * len(lines), loc="lower center", ncols=columns, frameon=False
        )
        for text, label in zip(legend.get_texts(), lines, strict=True):
            text.set(text=label, parse_math=False, size=9, color=INK)
    height = figure.get_figheight()
    space = (0.01, legend_height / height, 0.98, 1 - (0.75 + legend_height) / height)
    figure.set_layout_engine(ConstrainedLayoutEngine(rect=space))
    return figure


def png(figure: Figure) -> bytes:
    canvas = FigureCanvasAgg(figure)  # savefig would go through the figure once more
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
        pixels, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
    return packed(Image.frombytes("RGBA", size, pixels))
