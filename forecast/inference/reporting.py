"""The habits of a feed, apart from the epidemic: its weekday pattern, and when it reports."""

from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field
from scipy.ndimage import uniform_filter1d

from forecast.arrays import Floats
from forecast.clock import weekday_of
from forecast.inference.observations import Observations
from forecast.validation import SettingsGroup

if TYPE_CHECKING:
    from forecast.surveillance.reports import Reports

_WEEKS_OF_HABIT = 8
_FADING = 0.75  # the weight of a week, relative to the next


class Reporting(SettingsGroup):
    """Under "auto", both are on unless the history model meets a report on nearly every day."""

    weekday_effects: bool | Literal["auto"] = Field(default="auto")
    drop_backlogs: bool | Literal["auto"] = Field(default="auto")

    def resolved(self, on: bool) -> "Reporting":
        return self.replace(**{name: on for name, value in self if value == "auto"})


def observe(reports: "Reports", reporting: Reporting) -> Observations:
    """The counts to fit, under settings that have been `resolved`."""
    seen = Observations.of(reports, drop_backlogs=reporting.drop_backlogs is True)
    if reporting.weekday_effects is True and not reports.weekly and len(seen.counts):
        return seen.with_weekday_factors(weekday_factors(seen))
    return seen


def local_means(seen: Observations) -> Floats:
    """For each day, the mean daily count of the week around it."""
    rates = seen.daily_rates()
    # Near the ends a centred week does not exist, and the nearest whole one serves.
    centres = np.arange(seen.days).clip(min(3, seen.days - 1), max(seen.days - 4, 0))
    totals, days = (
        uniform_filter1d(values, 7, mode="constant")[centres]
        for values in (np.nan_to_num(rates), np.isfinite(rates) * 1.0)
    )
    return totals.clip(min=0) / np.maximum(days, 1e-9)


def weekday_factors(seen: Observations) -> Floats:
    """How each weekday, Monday first, compares with the week around it. Their mean is 1.

    Recent weeks weigh most, and a pattern that noise could explain is shrunk away.
    """
    recent = seen.since(seen.end - 7 * _WEEKS_OF_HABIT)
    rates = recent.daily_rates()
    days = np.flatnonzero(np.isfinite(rates))
    if len(days) < 14:
        return np.ones(7)
    means, weekday = local_means(recent)[days] + 0.1, weekday_of(recent.first_day + days)
    ratios = ((rates[days] + 0.1) / means).clip(max=4)
    weights = 0.85 ** ((recent.days - days) // 7) / (1 + 10 / means)
    mass = np.bincount(weekday, weights, 7) + 1e-9
    excess = np.bincount(weekday, weights * (ratios - 1), 7) / mass
    noise = 1.2 * np.average((ratios - 1 - excess[weekday]) ** 2, weights=weights)
    error = noise * np.bincount(weekday, weights**2, 7) / mass**2
    signal = max(float(np.average(excess**2 - error, weights=mass)), 0)
    factors = (1 + excess * signal / (signal + error + 1e-12)).clip(min=0.02)
    return factors / factors.mean()


def report_chances(due: Floats, days: int) -> Floats:
    """The chance of a report on each of the next days, from whether each past day had one."""
    size = 7 * _WEEKS_OF_HABIT
    past = np.pad(due[-size:], (size - len(due[-size:]), 0), constant_values=np.nan)
    active = np.nansum(past.reshape(-1, 7), axis=1) > 0
    cycle = 14 if np.sum(active[1:] != active[:-1]) >= _WEEKS_OF_HABIT - 2 else 7
    cycles = past.reshape(-1, cycle)
    weights = _FADING ** np.arange(len(cycles))[::-1, None] * np.isfinite(cycles) + 1e-12
    share = np.sum(weights * np.nan_to_num(cycles, nan=1), axis=0) / weights.sum(axis=0)
    # Feeds keep to a timetable, so a lone exception should count for little.
    return np.resize(share**2 / (share**2 + (1 - share) ** 2), days)
