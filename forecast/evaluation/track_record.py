"""How a region's earlier forecasts compare with what was then reported."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from forecast.core.arrays import Floats
from forecast.evaluation.scores import weighted_interval_score
from forecast.observation.reports import Reports
from forecast.prediction.bands import LEVELS, Bands

WEEKS_KEPT = 26
_NEARLY_COMPLETE = 0.9  # a week that is less so is not scored yet


class PastForecast(NamedTuple):
    made: date
    weeks: Bands  # the first four that were to come
    last_week: float = np.nan  # the latest that was known, as it then stood


class Record(NamedTuple):
    """Means over the forecasts of weeks that are now known."""

    forecasts: int
    score: float
    error: float  # of the median
    unchanged_error: float  # of repeating the last week, as each forecast had it
    in_50: float
    in_95: float


def last_known_week(reports: Reports) -> float:
    weeks = reports.by_week[1]
    return float(np.append(np.nan, weeks[weeks >= 0])[-1])


def one_a_week(past: Sequence[PastForecast]) -> list[PastForecast]:
    """The latest first. Of those for the same weeks, the first that was made counts."""
    by_week = {int(each.weeks.days[0]): each for each in sorted(past, key=lambda p: p.made)[::-1]}
    return list(by_week.values())[:WEEKS_KEPT]


def track_record(past: Sequence[PastForecast], reports: Reports) -> Record | None:
    if not past:
        return None
    ends, values = reports.by_week
    usable = (values >= 0) & (reports.weekly_completeness >= _NEARLY_COMPLETE)
    known = dict(zip(ends[usable].tolist(), values[usable].tolist(), strict=True))
    rows = [
        (known[day], each.last_week, quantiles)
        for each in past
        for day, quantiles in zip(each.weeks.days, each.weeks.values, strict=True)
        if day in known
    ]
    if not rows:
        return None
    observed, before, quantiles = map(np.array, zip(*rows, strict=True))
    limits = Bands(observed, quantiles).at(0.025, 0.25, 0.5, 0.75, 0.975).T
    both = np.isfinite(before)

    def error(guess: Floats) -> float:
        return float(np.abs(guess - observed)[both].mean()) if both.any() else np.nan

    def inside(band: int) -> float:
        return float(np.mean((limits[band] <= observed) & (observed <= limits[-1 - band])))

    return Record(
        len(rows),
        float(weighted_interval_score(np.array(LEVELS), quantiles, observed).mean()),
        error(limits[2]),
        error(before),
        inside(1),
        inside(0),
    )
