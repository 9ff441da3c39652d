"""What a backtest gives."""

from dataclasses import dataclass

import pandas as pd

from forecast.core.errors import InputError
from forecast.core.text import listing
from forecast.evaluation.scores import summarise
from forecast.surveillance.series import EVERYONE
from forecast.surveillance.signal import Signal

OURS = "forecast"
FLAT_LINE = "baseline"


def of_everyone(table: pd.DataFrame) -> pd.DataFrame:
    """Without the rows of the groups of `--by`."""
    return table[table["group"] == EVERYONE] if "group" in table else table


@dataclass(frozen=True, repr=False, eq=False)
class Backtest:
    """Rolling forecasts and their scores. `backtest` gives it.

    Attributes:
        forecasts: The quantiles, as in forecasts.csv.
        scores: A row for each model and forecast, as in scores.csv.
        problems: Forecasts that failed, were skipped, rest on old data or did not converge.
        signal: What was forecast.

    Example:
        >>> sorted(tested.scores["model"].unique())
        ['baseline', 'forecast']
    """

    forecasts: pd.DataFrame
    scores: pd.DataFrame
    truth: pd.DataFrame
    problems: pd.DataFrame
    baseline: str
    signal: Signal
    simulated: bool = False

    @property
    def target(self) -> str:
        return self.signal.target

    def summary(self, *by: str, against: str | None = None) -> pd.DataFrame:
        """Average the scores, on the rows that each model shares with another.

        Args:
            *by: Any of "horizon", "location", "reference_date" and "group". Without the last,
                groups are left out, and their total is scored.
            against: The model that scores are relative to; by default the backtest's baseline.

        Returns:
            A row for each model and group: score, relative score, coverage, and the first two
            again on the log scale.

        Raises:
            InputError: No model of that name was scored.

        Example:
            >>> len(tested.summary("horizon"))
            8
        """
        if against and against not in (models := list(self.scores["model"].unique())):
            raise InputError(f"There is no model '{against}'. Choose from {listing(models)}.")
        scores = self.scores if "group" in by else of_everyone(self.scores)
        return summarise(scores, against or self.baseline, list(by))

    def __repr__(self) -> str:
        made = len(self.forecasts[["reference_date", "location"]].drop_duplicates())
        return f"<Backtest of {made} forecasts>"
