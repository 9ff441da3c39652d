"""Fans: a middle line within bands. Every matplotlib figure draws them here."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from forecast.report.charts.colours import BAND_OPACITY

#: Lower level, upper level and opacity.
QUANTILE_BANDS = ((0.025, 0.975, BAND_OPACITY["95%"]), (0.25, 0.75, BAND_OPACITY["50%"]))


def draw_fan(
    axes: Axes,
    table: pd.DataFrame,
    colour: str,
    label: str = "",
    middle: Any = 0.5,
    bands: Iterable[tuple[Any, Any, float]] = QUANTILE_BANDS,
) -> None:
    """`middle` and `bands` name columns of the table, which has a row for each date."""
    for low, high, opacity in bands:
        axes.fill_between(table.index, table[low], table[high], fc=colour, alpha=opacity)
    axes.plot(table[middle], color=colour, linewidth=1.6, label=label)
