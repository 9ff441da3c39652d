"""A feed's weekday pattern. The constants are judgements, made on the feeds of 2020 to 2023."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import scipy  # which loads a submodule only when it is used

from forecast.core.arrays import Floats
from forecast.core.calendar import weekday_of
from forecast.observation.observations import Observations
from forecast.observation.settings import Reporting

if TYPE_CHECKING:
    from forecast.observation.reports import Reports

WEEKS_OF_HABIT = 8
_FADING = 0.85  # the weight of a week, relative to the next
_PSEUDOCOUNT = 0.1
_HALF_WEIGHT = 10  # the daily mean at which counting noise halves a day's weight
_LARGEST_RATIO, _SMALLEST_FACTOR = 4, 0.02
_NOISE_INFLATION = 1.2  # residuals around fitted factors understate the noise


def observe(reports: "Reports", reporting: Reporting) -> Observations:
    """The counts to fit. A setting that is still "auto" is off."""
    seen = Observations.of(reports, drop_backlogs=reporting.drop_backlogs is True)
    if reporting.weekday_effects is True and not reports.weekly and len(seen.counts):
        return replace(seen, weekday_factors=weekday_factors(seen))
    return seen


def local_means(seen: Observations) -> Floats:
    """For each day, the mean daily count of the week around it."""
    rates = seen.daily_rates()
    # Near the ends a centred week does not exist, and the nearest whole one serves.
    centres = np.arange(seen.days).clip(min(3, seen.days - 1), max(seen.days - 4, 0))
    totals, days = (
        scipy.ndimage.uniform_filter1d(values, 7, mode="constant")[centres]
        for values in (np.nan_to_num(rates), np.isfinite(rates) * 1.0)
    )
    return totals.clip(min=0) / np.maximum(days, 1e-9)


def weekday_factors(seen: Observations) -> Floats:
    """How each weekday, Monday first, compares with the week around it. Their mean is 1.

    Recent weeks weigh most, and a pattern that noise could explain is shrunk away.
    """
    recent = seen.since(seen.end - 7 * WEEKS_OF_HABIT)
    rates = recent.daily_rates()
    days = np.flatnonzero(np.isfinite(rates))
    if len(days) < 14:
        return np.ones(7)
    means, weekday = local_means(recent)[days] + _PSEUDOCOUNT, weekday_of(recent.first_day + days)
    ratios = ((rates[days] + _PSEUDOCOUNT) / means).clip(max=_LARGEST_RATIO)
    weights = _FADING ** ((recent.days - days) // 7) / (1 + _HALF_WEIGHT / means)
    mass = np.bincount(weekday, weights, 7) + 1e-9
    excess = np.bincount(weekday, weights * (ratios - 1), 7) / mass
    noise = _NOISE_INFLATION * np.average((ratios - 1 - excess[weekday]) ** 2, weights=weights)
    error = noise * np.bincount(weekday, weights**2, 7) / mass**2
    signal = max(float(np.average(excess**2 - error, weights=mass)), 0)
    factors = (1 + excess * signal / (signal + error + 1e-12)).clip(min=_SMALLEST_FACTOR)
    return factors / factors.mean()
