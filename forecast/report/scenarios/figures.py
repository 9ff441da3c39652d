"""The figures of a comparison."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from forecast.report.charts.colours import ALARM, GRID, INK, MUTED, SERIES
from forecast.report.charts.fans import draw_fan
from forecast.report.charts.style import finished, new_figure, tidy, with_thousands
from forecast.report.scenarios import wording
from forecast.scenarios.comparison import Comparison
from forecast.scenarios.observed import Observed
from forecast.scenarios.tables import AVERTED, BAND, EVERYONE

_WIDTH = 11
_COLOURS = (*SERIES, "#8c564b", "#7f7f7f", "#bcbd22", "#6a3d9a", "#17806d")
_GROUP_COLOURS = ("#1b9e77", "#7570b3", "#d95f02", "#e7298a", "#66a61e")
_MOST_COLUMNS = 5


def side_by_side(
    comparison: Comparison, measures: Sequence[str], by: str | None = None, title: str = ""
) -> Figure:
    """A panel for each scenario and measure: the whole population, and its groups if `by`."""
    names = comparison.names
    across = len(names) <= _MOST_COLUMNS
    shape = (len(measures), len(names)) if across else (len(names), len(measures))
    figure, panels = _panels(
        comparison, title or comparison.study.title, *shape, "row" if across else "col"
    )
    for (row, column), axes in np.ndenumerate(panels if across else panels.T):
        measure, name = measures[row], names[column]
        colour = INK if by else _COLOURS[column]
        _draw(axes, comparison.curve(name, measure), colour, "Everyone" if by else "")
        for group, shade in zip(comparison.groups(by or ""), _GROUP_COLOURS, strict=False):
            axes.plot(
                comparison.curve(name, measure, str(by), group)["value"], c=shade, label=group
            )
        if column and not by:
            reference = comparison.curve(names[0], measure)["value"]
            axes.plot(reference, color=MUTED, linewidth=1, linestyle="--", label=names[0])
        _mark_interventions(axes, comparison, column)
        _overlay(axes, comparison, measure)
        heading = name if not across or row == 0 else ""
        _label(axes, heading, measure if not across or column == 0 else "", panels.shape[1])
    return finished(figure)


def by_group(comparison: Comparison, measures: Sequence[str], by: str, title: str) -> Figure:
    """A panel for each group and measure, per 100,000 people, with a line for each scenario."""
    groups = comparison.groups(by)
    note = "Per 100,000 people of the group. "
    figure, panels = _panels(comparison, title, len(measures), len(groups), "row", note)
    for (row, column), axes in np.ndenumerate(panels):
        measure, group = measures[row], groups[column]
        people = comparison.people(by, group)
        curves = {name: comparison.curve(name, measure, by, group) for name in comparison.names}
        _draw_together(axes, {name: c[list(BAND)] * 1e5 / people for name, c in curves.items()})
        _label(axes, "" if row else group, "" if column else measure, len(groups))
    return finished(figure)


def over_reports(comparison: Comparison) -> Figure:
    return _over(comparison, comparison.compared, comparison.names, "The model over the reports")


def over_fitted(comparison: Comparison, measures: Sequence[str]) -> Figure:
    return _over(comparison, measures, comparison.names[:1], "The fit, and what followed")


def _over(comparison: Comparison, measures: Sequence[str], names: list[str], title: str) -> Figure:
    """Only the dates that have reports."""
    figure, panels = _panels(comparison, title, 1, len(measures), "none", height=3.6)
    for measure, axes in zip(measures, panels[0], strict=True):
        last = comparison.observed[measure].values.index[-1] + pd.Timedelta(days=1)
        _draw_together(axes, {n: comparison.curve(n, measure)[:last] for n in names})
        _overlay(axes, comparison, measure)
        mark_until(axes, comparison, last)
        if source := comparison.observed[measure].source:
            axes.set_xlabel(
                textwrap.shorten(f"Reports: {source}", 45), size=8, color=MUTED, parse_math=False
            )
        # A band may be hundreds of times as high as the reports, and would flatten them.
        highest = max(np.max(line.get_ydata()) for line in axes.get_lines())
        axes.set_ylim(top=max(min(axes.get_ylim()[1], 2 * highest), 1))
        tidy(axes, wording.curve_title(measure), most_dates=12 // len(measures) + 2)
    return finished(figure)


def mark_until(axes: Axes, comparison: Comparison, before: pd.Timestamp = pd.Timestamp.max) -> None:
    if comparison.calibrated and (until := pd.Timestamp(comparison.calibrated.until)) < before:
        day: Any = until
        axes.axvline(day, color=INK, linewidth=1, linestyle=":", label="End of the calibration")


def averted(comparison: Comparison, measures: Sequence[str]) -> Figure:
    """By age. Each run is compared with the same run of the first scenario."""
    rows = {(EVERYONE, EVERYONE): "Everyone"} | {
        ("age", age): age for age in comparison.groups("age")
    }
    title, note = "What is averted, and for whom", f"Against {comparison.names[0]}. "

    def band(total: dict[str, float]) -> list[float]:
        return [total[key] for key in AVERTED]

    return _dots(comparison, comparison.names[1:], measures, rows, band, title, note)


def rates(
    comparison: Comparison, measures: Sequence[str], by: str, labels: dict[str, str], title: str
) -> Figure:
    """Totals per 100,000 people, for the groups that have a label."""

    def band(total: dict[str, float]) -> list[float]:
        return [1e5 * total[key] / total["people"] for key in BAND]

    rows = {(by, group): label for group, label in labels.items()}
    return _dots(comparison, comparison.names, measures, rows, band, title, "Per 100,000 people. ")


def _dots(
    comparison: Comparison,
    names: list[str],
    measures: Sequence[str],
    rows: dict[tuple[str, str], str],
    band: Callable[[dict[str, float]], list[float]],
    title: str,
    note: str,
) -> Figure:
    """A panel for each measure, a row for each group, and in it an interval for each scenario."""
    height = 0.8 + len(rows) * (0.12 + 0.07 * len(names))
    figure, panels = _panels(comparison, title, 1, len(measures), "row", note, height)
    for measure, axes in zip(measures, panels[0], strict=True):
        for index, name in enumerate(names):
            value, *ends = np.array([band(comparison.total(name, measure, *row)) for row in rows]).T
            places = np.arange(len(rows)) + 0.7 * ((index + 0.5) / len(names) - 0.5)
            colour = _COLOURS[comparison.names.index(name)]
            axes.hlines(places, *ends, colour)
            axes.plot(value, places, "o", color=colour, markersize=4.5, label=name)
        axes.axvline(0, color=MUTED, linewidth=1)
        _label_rows(axes, list(rows.values()), wording.total_title(measure))
    return finished(figure, from_zero=False)


def _label_rows(axes: Axes, labels: list[str], title: str) -> None:
    """Dress a panel that has a row for each label, and counts along the bottom."""
    tidy(axes, title, most_dates=0)
    axes.set_yticks(range(len(labels)), labels, parse_math=False)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.grid(axis="y", visible=False)
    axes.grid(axis="x", color=GRID)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.xaxis.set_major_formatter(with_thousands)
    axes.margins(x=0.05)


def _panels(
    comparison: Comparison,
    title: str,
    rows: int,
    columns: int,
    shared_scale: Any,
    note: str = "",
    height: float = 1.9,
) -> tuple[Figure, Any]:
    figure = new_figure(
        _WIDTH, 1.5 + height * rows, title, f"{note}{comparison.band}.", comparison.stamps
    )
    return figure, figure.subplots(rows, columns, squeeze=False, sharey=shared_scale)


def _draw(axes: Axes, curve: pd.DataFrame, colour: str, label: str, opacity: float = 0.16) -> None:
    draw_fan(axes, curve, colour, label, "value", [("lower", "upper", opacity)])


def _draw_together(axes: Axes, curves: dict[str, pd.DataFrame]) -> None:
    for (name, curve), colour in zip(curves.items(), _COLOURS, strict=False):
        _draw(axes, curve, colour, name, 0.3 / len(curves))
    axes.get_lines()[0].set_linewidth(3.5)  # it shows around a scenario that hardly differs


def _overlay(axes: Axes, comparison: Comparison, measure: str) -> None:
    if observed := comparison.observed.get(measure):
        size = 4.5 if len(observed.values) < 40 else 2
        colour = INK if observed.label == Observed.label else ALARM  # these are not as reported
        axes.plot(observed.values, "o", color=colour, markersize=size, label=observed.label)


def _mark_interventions(axes: Axes, comparison: Comparison, index: int) -> None:
    study = comparison.study
    for span in filter(None, map(study.span, study.scenario[index].intervention)):
        ends = np.datetime64(study.start) + np.array([span.start, span.stop])
        style: dict[str, Any] = {"color": "#9aa5b1", "linewidth": 3, "solid_capstyle": "butt"}
        at_top = axes.get_xaxis_transform()
        axes.plot(ends, [0.985] * 2, transform=at_top, label="Intervention", **style)


def _label(axes: Axes, heading: str, measure: str, columns: int) -> None:
    tidy(axes, most_dates=max(18 // columns, 6))
    heading = textwrap.fill(heading, 110 // columns)
    axes.set_title(heading, loc="left", size=10, weight="bold", color=INK, parse_math=False)
    if measure:
        axes.set_ylabel(textwrap.fill(wording.curve_title(measure), 24), size=9, color=INK)
