"""The reports as a likelihood sees them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from forecast.arrays import Floats, Integers
from forecast.clock import day_number

if TYPE_CHECKING:  # sampling processes then do without pandas, and 70 MB each
    from forecast.surveillance.reports import Reports


@dataclass(frozen=True)
class Observations:
    """Usable counts on the model's clock. Missing and negative counts are not among them."""

    first_day: int
    days: int
    positions: Integers  # of each count's last day, from `first_day`
    spans: Integers  # how many days each count covers
    counts: Floats

    @classmethod
    def of(cls, reports: "Reports") -> "Observations":
        counts, spans = reports.table["count"].to_numpy(), reports.table["days"].to_numpy()
        usable = np.flatnonzero(counts >= 0)
        first_day = day_number(reports.table.index[0])
        return cls(first_day, len(counts), usable, spans[usable], counts[usable])

    @property
    def end(self) -> int:
        """The midnight that ends the last day."""
        return self.first_day + self.days

    def since(self, day: int) -> "Observations":
        """Only the counts that cover nothing before that day."""
        skipped = max(day - self.first_day, 0)
        kept = self.positions - self.spans + 1 >= skipped
        counted = (self.positions[kept] - skipped, self.spans[kept], self.counts[kept])
        return Observations(self.first_day + skipped, self.days - skipped, *counted)

    def expected(self, daily: Floats) -> Floats:
        """The mean of each count, from each walker's mean on each day."""
        if len(self.positions) == self.days:
            return daily
        if (self.spans == 1).all():
            return daily.take(self.positions, axis=1)
        totals = np.pad(daily, ((0, 0), (1, 0))).cumsum(axis=1)
        stops = self.positions + 1
        return totals.take(stops, axis=1) - totals.take(stops - self.spans, axis=1)

    def day_reaching(self, total: float) -> int:
        """The day on which the running total reaches `total`, or else the last day."""
        index = min(int(np.searchsorted(self.counts.cumsum(), total)), len(self.counts) - 1)
        return self.first_day + int(self.positions[index])
