"""The answers that a reader wants first: is it rising, how high is it, and what about last year?"""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from forecast.core.calendar import date_at, day_number
from forecast.core.text import capitalised
from forecast.observation.flags import NEGATIVE
from forecast.prediction.paths import Paths
from forecast.prediction.result import Forecast, settled_days, settled_weeks
from forecast.prediction.trend import TOO_FEW, Trend
from forecast.surveillance.signal import Signal

YEAR = 364  # days, so that weeks line up
_INCOMPLETE = 0.97
_ENOUGH_WEEKS = 40


class Week(NamedTuple):
    """The last seven days of which every report is known; or the last fortnight or month."""

    end: date
    value: float
    rate: float | None  # for each 100,000 people
    complete: bool
    year_before: float | None
    expected: float  # by the nowcast
    period: str = "week"


def latest_week(forecast: Forecast) -> Week | None:
    reports = forecast.fit.reports
    signal, people = reports.signal, reports.region.population
    known = np.where(reports.flags == NEGATIVE, np.nan, reports.known)
    sums = signal.over_days(np.convolve(known, np.ones(7))[: len(known)])
    ends = np.flatnonzero(np.isfinite(sums) & reports.table["count"].notna().to_numpy())
    if not len(ends):
        return None
    end = int(ends[-1])
    last_day, days = (
        reports.last_date - timedelta(len(known) - 1 - end),
        slice(max(end - 6, 0), end + 1),
    )
    if period := signal.calendar.long_period:
        value = float(reports.table["count"].iloc[end])
        return Week(last_day, value, signal.per_100k(value, people), True, None, value, period)
    completeness = reports.revisions.by_day(len(known), reports.step)[0]
    before = sums[end - YEAR] if end - YEAR >= 6 else np.nan
    by_week = dict(zip(reports.by_week[0], settled_weeks(forecast), strict=True))
    by_day = signal.over_days(settled_days(forecast)[days].sum(keepdims=True))[0]
    return Week(
        last_day,
        float(sums[end]),
        signal.per_100k(float(sums[end]), people),
        bool(completeness[days].mean() > _INCOMPLETE),
        float(before) if before >= 0 else None,
        float(by_week.get(day_number(last_day), by_day)),
    )


def last_week_in(paths: Paths, signal: Signal) -> Week | None:
    """Of a group or a sum."""
    if not len(known := np.flatnonzero(paths.reported >= 0)):
        return None
    week = int(known[-1])
    value, expected = float(paths.reported[week]), float(paths.settled[week])
    before = float(paths.reported[week - YEAR // 7]) if week >= YEAR // 7 else np.nan
    return Week(
        date_at(paths.reported_days[week]),
        value,
        signal.per_100k(value, paths.population),
        value >= _INCOMPLETE * expected,
        before if before >= 0 else None,
        expected,
    )


def verdict(forecast: Forecast) -> str:
    """One sentence."""
    reports = forecast.fit.reports
    return verdict_of(reports.signal, reports.simulated, forecast.trend, latest_week(forecast))


def verdict_of(signal: Signal, simulated: bool, trend: Trend | None, week: Week | None) -> str:
    words = [
        "the" if signal.measured.startswith("share") else "",
        "simulated" if simulated else "",
        signal.full_title,
        "are growing" if signal.is_plural else "is growing",
    ]
    growing = " ".join(filter(None, words))
    if trend and trend.p_growing is not None:
        opening = (
            f"{capitalised(trend.category)}: the chance that {growing} is {chance(trend.p_growing)}"
        )
    else:
        opening = f"{capitalised(TOO_FEW)} to tell whether {growing}"
    if not week:
        return f"{opening}."
    value = signal.amount(week.value) if week.complete else f"{signal.amount(week.value)} so far"
    if signal.calendar.period == "day" and not signal.adds_over_time:
        value = f"a mean of {value}"
    rate = "" if week.rate is None else f" ({as_rate(week.rate)} per 100,000)"
    return f"{opening}, with {value}{rate} in the {week.period} to {week.end}."


def chance(share: float) -> str:
    """Draws cannot show that something is certain."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def as_rate(rate: float) -> str:
    return f"{rate:,.{0 if rate >= 100 or not rate else 1 if rate >= 1 else 2}f}"


def height(forecast: Forecast) -> str:
    """Where the latest week stands among those of the two years before."""
    if not (week := latest_week(forecast)) or week.period != "week":
        return ""
    reports = forecast.fit.reports
    (ends, values), last = reports.by_week, day_number(week.end) - 7
    before = values[(ends > last - 2 * YEAR) & (ends <= last) & (values >= 0)]
    if len(before) < _ENOUGH_WEEKS:
        return ""
    subject = "The latest week" if week.complete else "With its late reports, the latest week"
    return (
        f"{subject} is higher than {np.mean(before < week.expected):.0%} of the {len(before)} known"
        f" weeks before it, whose highest had {reports.signal.shown(before.max())}."
    )
