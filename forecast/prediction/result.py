"""What a prediction gives."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from forecast.core.arrays import Floats, Integers
from forecast.core.calendar import as_datetimes, date_at
from forecast.core.errors import InputError
from forecast.forecasters.result import Fit
from forecast.model.reproduction import days_to_show
from forecast.observation.observations import Observations

# The forecast hubs' 23 quantiles.
LEVELS = (0.01, 0.025, *(round(0.05 * step, 2) for step in range(1, 20)), 0.975, 0.99)
NOWCAST = "nowcast"


@dataclass(frozen=True, repr=False, eq=False)
class Forecast:
    """Quantiles for the fitted and the future dates. `predict` and `open_run` give it.

    Attributes:
        table: The columns `date`, `target`, `quantile` and `value`, as in forecast.csv.
        targets: The names of what was forecast.
        fit: The `Fit` that it came from.

    Example:
        >>> result.targets[:2]
        ['cases', 'weekly_cases']
    """

    fit: Fit
    table: pd.DataFrame

    @property
    def targets(self) -> list[str]:
        return list(self.table["target"].unique())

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


def current_rt(forecast: Forecast) -> "pd.Series[float]":
    return forecast.bands("Rt").loc[: pd.Timestamp(rt_date(forecast.fit))].iloc[-1]


def basic_reproduction(fit: Fit) -> "pd.Series[float] | None":
    """None if the model has none, or the reports do not identify it."""
    if "R0" not in fit.posterior or fit.forecaster.describe(fit).unknown_R0:
        return None
    return pd.Series(fit.posterior["R0"].values.ravel()).quantile([0.025, 0.5, 0.975])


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


def quantile_rows(target: str, days: Integers, values: Floats) -> pd.DataFrame:
    """Rows of `Forecast.table`."""
    levels = np.tile(LEVELS, len(days))
    columns = {"date": as_datetimes(days).repeat(len(LEVELS)), "target": target, "quantile": levels}
    return pd.DataFrame(columns | {"value": values.ravel()})
