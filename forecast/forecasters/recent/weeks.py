"""The window's reports, summed to weeks that end on the last day.

Cases that are late one day come the next, so daily errors are far from independent. Weekly sums
are nearly so, and they make daily and weekly feeds alike.
"""

from dataclasses import dataclass

import numpy as np

from forecast.core.arrays import Floats, Integers
from forecast.core.errors import InputError
from forecast.observation.observations import Observations
from forecast.observation.reports import Reports
from forecast.observation.revisions import CORRELATION

_LONGEST_SILENCE = 15  # weeks
_FRAGMENT_VARIANCE = 0.015  # relative, of half a week's reports; a judgement


@dataclass(frozen=True)
class Weeks:
    reports: Observations  # those of the window
    counts: Floats
    weights: Floats  # (days, counts): each count's mean, from the daily means
    ages: Integers  # 0 for the last week
    extra_variance: Floats  # relative, from revisions still to come

    @property
    def first_day(self) -> int:
        return self.reports.end - len(self.weights)

    @property
    def size(self) -> int:
        return len(self.weights) // 7

    @property
    def rates(self) -> Floats:
        """Each count, scaled to a whole and final week."""
        return 7 * self.counts / self.weights.sum(axis=0)

    @classmethod
    def of(cls, reports: Reports, seen: Observations, length: int) -> "Weeks":
        silence = (seen.days - 1 - seen.positions[-1]) // 7 if len(seen.counts) else np.inf
        if silence <= _LONGEST_SILENCE:
            seen = seen.since(seen.end - 7 * (length + int(silence)))
        if silence > _LONGEST_SILENCE or seen.spans.sum() < 7:
            raise InputError(
                f"Too few reports to fit: {reports.region.name} has less than a week of usable"
                f" reports in the months up to {reports.last_date}. Choose another date."
            )
        days = 7 * max(-(-seen.days // 7), 2)
        stops = seen.positions + 1 + days - seen.days
        ages, week = np.unique((days - stops) // 7, return_inverse=True)
        covered = np.zeros((days, len(ages)))
        for stop, span, column in zip(stops, seen.spans, week, strict=True):
            covered[stop - span : stop, column] = 1

        def padded(values: Floats) -> Floats:
            return np.pad(values, (days - seen.days, 0), "edge")[:, None]

        weights = covered * padded(seen.day_factors)
        errors = weights / weights.sum(axis=0) * np.sqrt(padded(seen.variance))
        together = 1 if reports.weekly else CORRELATION
        revised = together * errors.sum(axis=0) ** 2 + (1 - together) * np.sum(errors**2, axis=0)
        # A week of which few days are known is less sure than a whole one.
        fragment = _FRAGMENT_VARIANCE * (7 / np.count_nonzero(covered, axis=0) - 1).clip(min=0)
        extra = revised + fragment
        return cls(seen, np.bincount(week, seen.counts).astype(float), weights, ages, extra)
