"""What a prediction gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from forecast.core.arrays import Floats
from forecast.core.calendar import as_datetimes, date_at, day_number, day_numbers
from forecast.core.errors import InputError
from forecast.forecasters.result import Fit
from forecast.forecasters.settings import MOST_PATHS
from forecast.model.reproduction import days_to_show
from forecast.observation.observations import Observations
from forecast.prediction.bands import LEVELS, Bands
from forecast.prediction.drawing import draw_paths
from forecast.prediction.paths import PathSet, paths_table
from forecast.prediction.season.description import describe_season
from forecast.prediction.simulation import Simulation
from forecast.prediction.trend import Chance, Trend

NOWCAST = "nowcast"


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
        season: With the setting `season`, the outlook to the season's end, as in summary.json.
        fit: The `Fit` that it came from.

    Example:
        >>> result.targets[:2]
        ['cases', 'weekly_cases']
    """

    fit: Fit
    table: pd.DataFrame
    trend: Trend | None = None
    chances: tuple[Chance, ...] = ()
    weekly: PathSet | None = None  # old and pruned runs have none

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

    def bands(self, target: str | None = None, group: str | None = None) -> pd.DataFrame:
        """Get the quantiles of one target.

        Args:
            target: One of `targets`; by default what was fitted.
            group: One of the groups of `by`, to get its coming weeks instead.

        Returns:
            A table with a row for each date and a column for each quantile level.

        Raises:
            InputError: There is no such target or group.

        Example:
            >>> result.bands("Rt")[[0.025, 0.5, 0.975]].tail(7).shape
            (7, 3)
        """
        if group is not None:
            groups = self.path_set().by_group
            if group not in groups:
                raise InputError(f"There is no group '{group}'. Choose from {list(groups)}.")
            table = quantile_table([(group, groups[group].bands)])
            return table.pivot(index="date", columns="quantile", values="value")
        target = target or self.targets[0]
        if target not in self.targets:
            raise InputError(f"There is no target '{target}'. Choose from {self.targets}.")
        rows = self.table[self.table["target"] == target]
        return rows.pivot(index="date", columns="quantile", values="value")

    def paths(self, draws: int | None = None) -> pd.DataFrame:
        """Get whole futures, week by week.

        A draw of one number is the same future in every forecast of that date, so the paths of
        regions and pathogens can be added up draw by draw.

        Args:
            draws: How many; by default the settings' `paths`, or else 1,000.

        Returns:
            A table like paths.parquet: `reference_date`, `location`, `draw`, `horizon`,
            `target_end_date` and `value`; with `by` also `group`; and `in_hospital` and `in_icu`
            where the forecast has beds.

        Raises:
            InputError: The number is out of range.

        Example:
            >>> result.paths(100).groupby("draw")["value"].sum().shape
            (100,)
        """
        if draws is not None and not 1 <= draws <= MOST_PATHS:
            raise InputError(f"The number of paths must be 1 to {MOST_PATHS:,}, not {draws}.")
        draws = draws or self.fit.settings.paths or self.fit.settings.kept_paths
        return paths_table(self.path_set(draws), self.fit.reports.region.location, draws)

    @property
    def season(self) -> dict[str, Any] | None:
        """The season's outlook, as summary.json has it; None unless the settings ask for one."""
        return describe_season(self.path_set(), self.fit) if self.fit.settings.season else None

    def path_set(self, draws: int = 1) -> PathSet:
        """Those that the run has, if they are so many; or else drawn now."""
        if self.weekly and len(self.weekly.main.draws) >= draws:
            return self.weekly
        reports = self.fit.reports
        horizon = int(self.by_target[reports.target].days[-1]) - day_number(reports.last_date)
        return draw_paths(Simulation(self.fit, horizon), max(draws, self.fit.settings.kept_paths))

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


def quantile_table(parts: Sequence[tuple[str, Bands]]) -> pd.DataFrame:
    """`Forecast.table`, from targets and their bands."""
    days = np.concatenate([bands.days for _, bands in parts])
    names = np.array([name for name, bands in parts for _ in bands.days], dtype=object)
    columns = {"date": as_datetimes(days).repeat(len(LEVELS)), "target": names.repeat(len(LEVELS))}
    values = np.concatenate([bands.values.ravel() for _, bands in parts])
    return pd.DataFrame(columns | {"quantile": np.tile(LEVELS, len(days)), "value": values})
