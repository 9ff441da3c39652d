"""The reports as a likelihood sees them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from forecast.core.arrays import Floats, Integers
from forecast.core.calendar import day_number, weekday_of
from forecast.observation.flags import BACKLOG, PARTIAL
from forecast.observation.likelihood import negative_binomial, negative_binomial_terms

if TYPE_CHECKING:  # sampling processes then do without pandas, and 70 MB each
    from forecast.observation.reports import Reports

_MOSTLY_KNOWN = 0.4  # the completeness from which a count is scaled up; a judgement
_LONGEST_SILENCE = 14  # days; a judgement


@dataclass(frozen=True)
class Observations:
    """The counts to fit, on the model's clock."""

    first_day: int
    days: int
    positions: Integers  # of each count's last day, from `first_day`
    spans: Integers  # how many days each count covers
    counts: Floats
    completeness: Floats  # of each day: the share of its final count that has been reported
    variance: Floats  # of the logarithm of that share
    weekday_factors: Floats = field(default_factory=lambda: np.ones(7))

    @classmethod
    def of(cls, reports: "Reports", drop_backlogs: bool = False) -> "Observations":
        """Missing, negative and excluded counts are left out; partial ones join the next.

        The days that are flagged as late are cut off.
        """
        days = len(reports.table) - reports.late_days
        counts, spans = (reports.table[name].to_numpy()[:days].copy() for name in ("count", "days"))
        flags = reports.flags[:days]
        delays = (
            part[:days] for part in reports.revisions.by_day(len(reports.table), reports.step)
        )
        if reports.signal.calendar.long_period and not reports.signal.adds_over_time:
            counts *= spans  # each is the mean of its days
        counts = (counts * reports.scale).round()
        reported = np.flatnonzero(np.isfinite(counts))
        for position in np.flatnonzero(flags[reported[:-1]] == PARTIAL):
            this, following = reported[position : position + 2]
            if following - spans[following] == this:
                counts[following] += counts[this]
                spans[following] += spans[this]
        fitted = (flags == "") | ((flags == BACKLOG) & (not drop_backlogs))
        usable = np.flatnonzero(fitted & (counts >= 0))
        first_day = day_number(reports.table.index[0])
        return cls(first_day, len(counts), usable, spans[usable], counts[usable], *delays)

    @property
    def end(self) -> int:
        """The midnight that ends the last day."""
        return self.first_day + self.days

    @property
    def is_silent(self) -> bool:
        """Whether the last usable report is too old to say where the series is heading."""
        return self.end - self.informed_end >= _LONGEST_SILENCE

    @cached_property
    def day_factors(self) -> Floats:
        weekdays = weekday_of(self.first_day + np.arange(self.days))
        return self.weekday_factors[weekdays] * self.completeness

    def daily_rates(self) -> Floats:
        """Each final count spread evenly over its days; NaN where it is unknown, or mostly so."""
        ends = np.repeat(self.positions - self.spans.cumsum(), self.spans)
        rates = np.full(self.days, np.nan)
        rates[ends + 1 + np.arange(len(ends))] = np.repeat(self.counts / self.spans, self.spans)
        return np.where(self.completeness >= _MOSTLY_KNOWN, rates / self.completeness, np.nan)

    @property
    def informed_end(self) -> int:
        """The midnight that ends the last count of which most has been reported."""
        known = self.positions[self.completeness[self.positions] >= _MOSTLY_KNOWN]
        return self.first_day + int(known[-1] + 1 if len(known) else 0)

    def log_likelihood(self, means: Floats, r: Floats) -> Floats:
        """Negative binomial, and wider where a count's completeness is unsure."""
        if not len(unsure := self._unsure):
            return negative_binomial(self.counts, means, r)
        wider = 1 / (1 / r.clip(min=1e-12)[:, None] + self.variance[self.positions[unsure[0] :]])
        terms = negative_binomial_terms(self.counts[unsure[0] :], means[:, unsure[0] :], wider)
        return negative_binomial(self.counts[: unsure[0]], means[:, : unsure[0]], r) + terms.sum(
            axis=1
        )

    @cached_property
    def _unsure(self) -> Integers:
        return np.flatnonzero(self.variance[self.positions])

    def since(self, day: int) -> "Observations":
        """Only the counts that cover nothing before that day."""
        skipped = max(day - self.first_day, 0)
        kept = self.positions - self.spans + 1 >= skipped
        counted = (self.positions[kept] - skipped, self.spans[kept], self.counts[kept])
        delays = self.completeness[skipped:], self.variance[skipped:]
        first_day, days = self.first_day + skipped, self.days - skipped
        return Observations(first_day, days, *counted, *delays, self.weekday_factors)

    def expected(self, daily: Floats) -> Floats:
        """The mean of each count, from each walker's mean on each day."""
        if (self.day_factors != 1).any():
            daily = daily * self.day_factors
        if len(self.positions) == self.days:
            return daily
        if (self.spans == 1).all():
            return daily.take(self.positions, axis=1)
        totals, stops = np.pad(daily, ((0, 0), (1, 0))).cumsum(axis=1), self.positions + 1
        return totals.take(stops, axis=1) - totals.take(stops - self.spans, axis=1)

    def day_reaching(self, total: float) -> int:
        """The day on which the running total reaches `total`, or else the last day."""
        index = min(int(np.searchsorted(self.counts.cumsum(), total)), len(self.counts) - 1)
        return self.first_day + int(self.positions[index] if index >= 0 else self.days - 1)
