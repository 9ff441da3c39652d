"""One region's series: what the rest of the package gets from `surveillance`."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from forecast.errors import InputError
from forecast.surveillance.regions import Region
from forecast.text import quoted

_POPULATIONS = (100, 10**10)


@dataclass(frozen=True)
class Context:
    """What the same data show of other regions and earlier editions. All values are in log."""

    peer_growth: tuple[float, ...] = ()  # into each week, the latest last
    peer_level: float | None = None  # weekly count per person
    revision: tuple[float, ...] = ()  # still to come, the latest week first
    revision_variance: tuple[float, ...] = ()


@dataclass(frozen=True, repr=False, eq=False)
class Reports:
    """A region's reports, as they were known on one date."""

    region: Region
    #: A row for each day. `count` is NaN on a day without a report; `days` is how many days a
    #: report covers, up to and including its own; `flag` says what is odd about the date.
    table: pd.DataFrame
    as_of: date
    source: str
    #: What was counted: "cases" or "admissions".
    target: str = "cases"
    weekly: bool = False
    simulated: bool = False
    context: Context = Context()
    #: What was assumed or changed while reading.
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def counts(self) -> "pd.Series[float]":
        """A count for each day, or for the last day of each week."""
        return self.table["count"].iloc[:: -7 if self.weekly else -1].iloc[::-1].rename(self.target)

    @property
    def last_date(self) -> date:
        return pd.Timestamp(self.table.index[-1]).date()

    @property
    def population(self) -> int:
        people, (fewest, most) = self.region.population, _POPULATIONS
        if people is None:
            raise InputError(
                f"The population of {quoted(self.region.name)} is not known."
                " Give --population N, or add a population column to the file."
            )
        if not fewest <= people <= most:
            raise InputError(f"The population must be {fewest} to {most:,}, not {people:,}.")
        return people

    def __repr__(self) -> str:
        total = f"{self.counts.sum():,.0f} {'simulated ' * self.simulated}{self.target}"
        return f"<Reports of {self.region.label}: {total} to {self.last_date}>"
