"""What a prediction gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from forecast.core.arrays import Floats, Integers
from forecast.core.calendar import as_datetimes, date_at, day_number, day_numbers
from forecast.core.errors import InputError
from forecast.forecasters.result import Fit
from forecast.model.reproduction import days_to_show
from forecast.observation.observations import Observations
from forecast.prediction.trend import Chance, Trend

# The forecast hubs' 23 quantiles.
LEVELS = (0.01, 0.025, *(round(0.05 * step, 2) for step in range(1, 20)), 0.975, 0.99)
NOWCAST = "nowcast"


class Bands(NamedTuple):
    """Quantiles, with a row for each day and a column for each of `LEVELS`."""

    days: Integers
    values: Floats

    def at(self, *levels: float) -> Floats:
        return self.values[:, [LEVELS.index(level) for level in levels]]

    def between(self, first: float = -np.inf, last: float = np.inf) -> "Bands":
        kept = (self.days >= first) & (self.days <= last)
        return Bands(self.days[kept], self.values[kept])

    def interval(self, row: int) -> list[float]:
        """The median and the 95% limits."""
        return self.at(0.5, 0.025, 0.975)[row].tolist()


@dataclass(frozen=True, repr=False, eq=False)
class Forecast:
    """Quantiles for the fitted and the future dates. `predict` and `open_run` give it.

    Attributes:
        table: The columns `date`, `target`, `quantile` and `value`, as in forecast.csv.
        targets: The names of what was forecast.
        trend: The chance that the epidemic is growing, `p_growing`, and its `category`. It is None
            in runs that were saved without one.
        chances: For each threshold and coming week, the chance of being above it `in_week` and
            `by_then`.
        fit: The `Fit` that it came from.

    Example:
        >>> result.targets[:2]
        ['cases', 'weekly_cases']
    """

    fit: Fit
    table: pd.DataFrame
    trend: Trend | None = None
    chances: tuple[Chance, ...] = ()

    @property
    def targets(self) -> list[str]:
        return list(self.table["target"].unique())

    @cached_property
    def by_target(self) -> dict[str, Bands]:
        """The table as arrays."""
        table = self.table
        if not np.array_equal(table["quantile"], np.resize(LEVELS, len(table))):  # it was sorted
            table = table.sort_values(["target", "date", "quantile"])
        rows = table.iloc[:: len(LEVELS)]
        days, names = day_numbers(rows["date"].to_numpy()), rows["target"].to_numpy()
        values = table["value"].to_numpy().reshape(len(rows), -1)
        return {
            name: Bands(days[names == name], values[names == name]) for name in dict.fromkeys(names)
        }

    def bands(self, target: str | None = None) -> pd.DataFrame:
        """Get the quantiles of one target.

        Args:
            target: One of `targets`; by default what was fitted.

        Returns:
            A table with a row for each date and a column for each quantile level.

        Raises:
            InputError: There is no such target.

        Example:
            >>> result.bands("Rt")[[0.025, 0.5, 0.975]].tail(7).shape
            (7, 3)
        """
        target = target or self.targets[0]
        if target not in self.targets:
            raise InputError(f"There is no target '{target}'. Choose from {self.targets}.")
        rows = self.table[self.table["target"] == target]
        return rows.pivot(index="date", columns="quantile", values="value")

    def __repr__(self) -> str:
        return f"<Forecast to {self.table['date'].max().date()} from {self.fit!r}>"


def rt_date(fit: Fit) -> date:
    """The last day on which Rt is an estimate. Up to the last report it is then a partial one."""
    seen = Observations.of(fit.reports, fit.findings.drop_backlogs)
    day = date_at(seen.informed_end - 1 - days_to_show(fit.settings_used.disease))
    return max(day, fit.findings.first_date)


def current_rt(forecast: Forecast) -> list[float] | None:
    """The median and the 95% limits, of a series that has an Rt."""
    if "Rt" not in forecast.by_target:
        return None
    return forecast.by_target["Rt"].between(last=day_number(rt_date(forecast.fit))).interval(-1)


def settled_days(forecast: Forecast) -> Floats:
    """For each day of the reports: its count, or the nowcast's median where there is one."""
    reports = forecast.fit.reports
    values = reports.known.copy()
    if nowcast := forecast.by_target.get(NOWCAST):
        rows = nowcast.days - day_number(reports.last_date) - 1
        values[rows] = np.where(np.isnan(values[rows]), np.nan, nowcast.at(0.5)[:, 0])
    return values


def settled_weeks(forecast: Forecast) -> Floats:
    """The same for each of `Reports.by_week`."""
    reports = forecast.fit.reports
    ends, values = reports.by_week
    nowcast = forecast.by_target.get(NOWCAST if reports.weekly else f"weekly_{NOWCAST}")
    medians = dict(zip(nowcast.days, nowcast.at(0.5)[:, 0], strict=True)) if nowcast else {}
    settled = np.array([*map(medians.get, ends, values)], float)
    return np.where(np.isnan(values), np.nan, settled)


def whole_weeks(forecast: Forecast) -> Bands:
    """The coming weeks of which no day has been reported."""
    return coming_weeks(forecast).between(day_number(forecast.fit.reports.last_date) + 7)


def coming_periods(forecast: Forecast) -> Bands:
    """The same; or the fortnights or months, if the reports are of those."""
    reports = forecast.fit.reports
    period = reports.signal.calendar.long_period
    return forecast.by_target[f"{period}ly_{reports.target}"] if period else whole_weeks(forecast)


def coming_weeks(forecast: Forecast) -> Bands:
    reports = forecast.fit.reports
    return forecast.by_target[f"weekly_{reports.target}"].between(day_number(reports.last_date) + 1)


def quantiles(draws: Floats) -> Floats:
    """The `LEVELS` of each column of draws, with shape (columns, levels)."""
    ordered = np.sort(np.ascontiguousarray(draws.T))
    return ordered[:, (np.array(LEVELS) * len(draws)).astype(int)]


def count_quantiles(draws: Floats) -> Floats:
    """Quantiles of counts, with each count above zero spread evenly over k - ½ to k + ½.

    They round to the ordinary quantiles. Those jump from 6 to 7 on the least change in the
    draws, and their bands hold more than they say where counts are small.
    """
    ranks = np.array(LEVELS) * len(draws)
    values = np.empty((draws.shape[1], len(LEVELS)))
    for column, ordered in enumerate(np.sort(np.ascontiguousarray(draws.T))):
        whole = ordered[ranks.astype(int)]
        below, through = ordered.searchsorted(whole), ordered.searchsorted(whole, "right")
        values[column] = np.where(whole > 0, whole - 0.5 + (ranks - below) / (through - below), 0)
    return values.round(2)


def quantile_table(parts: Sequence[tuple[str, Bands]]) -> pd.DataFrame:
    """`Forecast.table`, from targets and their bands."""
    days = np.concatenate([bands.days for _, bands in parts])
    names = np.array([name for name, bands in parts for _ in bands.days], dtype=object)
    columns = {"date": as_datetimes(days).repeat(len(LEVELS)), "target": names.repeat(len(LEVELS))}
    values = np.concatenate([bands.values.ravel() for _, bands in parts])
    return pd.DataFrame(columns | {"quantile": np.tile(LEVELS, len(days)), "value": values})
