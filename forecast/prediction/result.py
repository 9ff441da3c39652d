"""What a prediction gives."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecast.arrays import Floats
from forecast.errors import InputError
from forecast.inference.result import Fit

# The forecast hubs' 23 quantiles.
LEVELS = (0.01, 0.025, *(round(0.05 * step, 2) for step in range(1, 20)), 0.975, 0.99)


@dataclass(frozen=True, repr=False, eq=False)
class Forecast:
    """Quantiles for the fitted and the future dates."""

    fit: Fit
    #: Columns date, target, quantile and value, as in forecast.csv.
    table: pd.DataFrame

    @property
    def targets(self) -> list[str]:
        return list(self.table["target"].unique())

    def bands(self, target: str | None = None) -> pd.DataFrame:
        """A row for each date and a column for each quantile; by default, of what was fitted."""
        target = target or self.targets[0]
        if target not in self.targets:
            raise InputError(f"There is no target '{target}'. Choose from {self.targets}.")
        rows = self.table[self.table["target"] == target]
        return rows.pivot(index="date", columns="quantile", values="value")

    def __repr__(self) -> str:
        return f"<Forecast to {self.table['date'].max().date()} from {self.fit!r}>"


def quantile_rows(target: str, dates: pd.DatetimeIndex, draws: Floats) -> pd.DataFrame:
    """Rows of `Forecast.table`, from draws with a column for each date."""
    ordered = np.sort(np.ascontiguousarray(draws.T))
    # Each quantile is one of the draws, so that a count's quantiles are counts.
    values = ordered[:, np.ceil(np.array(LEVELS) * len(draws)).astype(int) - 1]
    return pd.DataFrame(
        {
            "date": dates.repeat(len(LEVELS)),
            "target": target,
            "quantile": np.tile(LEVELS, len(dates)),
            "value": values.ravel().astype(float),
        }
    )
