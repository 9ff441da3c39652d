"""Charts without axes, for a tile or a table's cell."""

import numpy as np

from forecast.core.arrays import Floats
from forecast.prediction.bands import Bands
from forecast.report.charts.chart import LIMITS, line_through

#: Classes and outlines, in a square of 100.
Spark = list[tuple[str, str]]
_MOST_WEEKS = 5


def _y(values: Floats, *all_values: Floats) -> Floats:
    highest = np.nanmax(np.concatenate([[1e-9], *map(np.ravel, all_values)]))
    return 100 * (1 - values.clip(min=0) / highest)


def lines(**by_role: Floats) -> Spark:
    """They all begin at the left."""
    x = np.linspace(0, 100, max(map(len, by_role.values())))
    return [
        (f"{role} line", line_through(x[: len(values)], _y(values, *by_role.values())))
        for role, values in by_role.items()
    ]


def bars(values: Floats, forecast_from: int | None = None) -> Spark:
    edges, tops = np.linspace(0, 100, len(values) + 1), _y(np.nan_to_num(values), values)
    width = 80 / max(len(values), 1)
    each = [
        f"M{x:.1f},100V{top:.0f}h{width:.1f}V100" for x, top in zip(edges[:-1], tops, strict=True)
    ]
    cut = len(values) if forecast_from is None else forecast_from
    return [("bars", "".join(each[:cut])), ("coming bars", "".join(each[cut:]))]


def fan(reported: Floats, coming: Bands, level: float | None = None, bands: bool = True) -> Spark:
    """The reports, and after them the forecast with its bands."""
    coming = Bands(coming.days[:_MOST_WEEKS], coming.values[:_MOST_WEEKS])
    x, past = np.linspace(0, 100, len(reported) + len(coming.days)), len(reported)
    start = np.tile(reported[-1:, None], 5)[np.isfinite(reported[-1:])]
    ahead = np.vstack([start, coming.at(*LIMITS, 0.5)]).T
    shown, later = (
        (reported, ahead if bands else ahead[4], np.array([level or 0])),
        x[past - len(start) :],
    )
    y, around = _y(ahead, *shown), np.r_[later, later[::-1]]
    spark = [
        ("forecast band", line_through(around, np.r_[y[i], y[3 - i][::-1]]))
        for i in (0, 1)
        if bands
    ]
    spark.append(("forecast line", line_through(later, y[4])))
    spark.append(("reported line", line_through(x[:past], _y(reported, *shown))))
    return spark + ([("limit", f"M0,{_y(np.array(level), *shown):.0f}h100")] if level else [])
