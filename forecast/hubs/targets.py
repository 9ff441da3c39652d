"""FluSight's targets beyond the weekly figure: the trend of the rate, and the season's peak."""

from typing import NamedTuple

import numpy as np

from forecast.core.arrays import Floats

TRENDS = ("large_decrease", "decrease", "stable", "increase", "large_increase")
#: Changes per 100,000 for each of the four weeks, by the hub's README of 2024/25.
_STABLE_BELOW, _LARGE_FROM = np.array([0.3, 0.5, 0.7, 1]), np.array([1.7, 3, 4, 5])
_ALWAYS_STABLE = 10  # admissions
_NEVER_ZERO = 0.005  # spread evenly, since a thousand paths cannot show that a thing is impossible
_DIGITS = 6


class Targets(NamedTuple):
    trend: str
    peak_week: str
    peak_height: str

    @classmethod
    def beside(cls, weekly: str) -> "Targets":
        """For a weekly target such as "wk inc flu hosp"."""
        what = weekly.removeprefix("wk inc ")
        return cls(f"wk {what} rate change", f"peak week inc {what}", f"peak inc {what}")


def trend_categories(changes: Floats, population: int) -> Floats:
    """Positions in `TRENDS`, of changes from the last reported week to each of the next four."""
    rates = np.abs(changes) * 1e5 / population
    size = 1 + (rates >= _LARGE_FROM)
    is_stable = (rates < _STABLE_BELOW) | (np.abs(changes) < _ALWAYS_STABLE)
    return 2 + np.sign(changes) * np.where(is_stable, 0, size)


def trend_chances(changes: Floats, population: int) -> Floats:
    """From a row of changes for each path; by week and category."""
    return np.mean(trend_categories(changes, population)[..., None] == range(len(TRENDS)), axis=0)


def as_submitted(chances: Floats) -> Floats:
    """None is zero, and they add up to 1 as they are written."""
    written = ((1 - _NEVER_ZERO) * chances / chances.sum() + _NEVER_ZERO / len(chances)).round(
        _DIGITS
    )
    written[written.argmax()] += 1 - written.sum()
    return written.round(_DIGITS)
