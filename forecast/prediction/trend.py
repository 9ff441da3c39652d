"""Whether the epidemic is growing, and the chances of passing the user's thresholds."""

from datetime import date
from typing import NamedTuple

import numpy as np

from forecast.core.arrays import Floats, Integers
from forecast.core.calendar import date_at
from forecast.forecasters.result import Fit
from forecast.observation.observations import Observations

#: CDC's categories, each with the chance of growth above which it applies.
CATEGORIES = {
    "growing": 0.9,
    "likely growing": 0.75,
    "not changing": 0.25,
    "likely declining": 0.1,
    "declining": -1.0,
}
GROWING, TOO_FEW = "growing", "not enough data"
_FEWEST, _LONGEST_SILENCE = 20, 14  # counts in four weeks, and days; judgements
_STEADY_WEEKS = 8  # that must all be known, for a series to count as steady; a judgement
_RISE, _SUSTAINED = 1.03, 3  # a week's least rise to count as one, and weeks of it; judgements


class Trend(NamedTuple):
    """From the week before the last to the coming one, so centred on the last reports."""

    p_growing: float | None
    category: str
    weekly_change: float | None = None  # the median, as a share
    weeks_rising: int = 0

    @property
    def sustained(self) -> bool:
        return self.category == GROWING and self.weeks_rising >= _SUSTAINED


class Chance(NamedTuple):
    """That a week is above a threshold, and that it or an earlier coming week is."""

    threshold: float
    week_end: date
    in_week: float
    by_then: float


def within_the_usual(bends: Floats, seen: Observations) -> Floats:
    """Draws of the coming change in growth, no larger than the reports' own have been.

    A forecast must allow for surprises that a steady series has never shown. A verdict need not.
    """
    days = seen.daily_rates()[-7 * _STEADY_WEEKS :]
    if len(days) < 7 * _STEADY_WEEKS or np.isnan(days).any():
        return bends
    past = np.diff(np.log1p(days.reshape(-1, 7).sum(axis=1)), 2)
    return bends * min(np.abs(past).max() / (np.median(np.abs(bends)) + 1e-9), 1)


def trend_of(seen: Observations, growth: Floats, fitted: Floats) -> Trend:
    """From draws of the weekly growth in log, and the fitted mean of each day."""
    recent = seen.counts[seen.positions >= seen.days - 28].sum()
    if recent < _FEWEST or seen.end - seen.informed_end >= _LONGEST_SILENCE:
        return Trend(None, TOO_FEW)
    chance = round(float(np.mean(growth > 0)), 3)
    weeks = fitted[len(fitted) % 7 :].reshape(-1, 7).sum(axis=1)
    return Trend(
        chance,
        next(name for name, least in CATEGORIES.items() if chance > least),
        round(float(np.expm1(np.median(growth))), 3),
        int(np.append((weeks[1:] > _RISE * weeks[:-1])[::-1], False).argmin()),
    )


def thresholds_of(fit: Fit) -> list[float]:
    rates, reports = fit.settings.thresholds_per_100k, fit.reports
    if reports.signal.is_count:
        rates = tuple(round(rate * reports.population / 1e5, 1) for rate in rates)
    return sorted({*fit.settings.thresholds, *rates})


def chances_of(thresholds: list[float], ends: Integers, weeks: Floats) -> tuple[Chance, ...]:
    """`weeks` has a row for each trajectory."""
    highest = np.maximum.accumulate(weeks, axis=1)
    return tuple(
        Chance(
            level,
            date_at(end),
            *(round(np.mean(w[:, i] > level).item(), 3) for w in (weeks, highest)),
        )
        for level in thresholds
        for i, end in enumerate(ends)
    )
