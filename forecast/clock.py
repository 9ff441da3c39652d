"""The model's clock, and all other calendar logic.

Time is in days since the midnight that starts 2020-01-21, as in Lin et al.
The count dated day i covers the time from i to i + 1.
"""

import math
from datetime import date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from forecast.arrays import Integers
from forecast.errors import InputError

ORIGIN = date(2020, 1, 21)
SATURDAY = 5
WEEK = timedelta(days=7)

DateLike = date | str


def as_date(value: DateLike) -> date:
    """A date from a date, a timestamp or an ISO text."""
    if isinstance(value, datetime):
        return value.date()
    try:
        return value if isinstance(value, date) else date.fromisoformat(value.strip())
    except (ValueError, AttributeError):
        raise InputError(f"'{value}' is not a date. Write it as YYYY-MM-DD.") from None


def day_number(when: DateLike) -> int:
    return (as_date(when) - ORIGIN).days


def date_at(time: float) -> date:
    return ORIGIN + timedelta(days=math.floor(time))


def weekday_of(days: Integers) -> Integers:
    """Monday is 0."""
    return (days + ORIGIN.weekday()) % 7


def as_saturday(value: DateLike) -> date:
    """Weeks end on Saturday, as in the forecast hubs."""
    day = as_date(value)
    if day.weekday() != SATURDAY:
        before = day - timedelta(days=(day.weekday() - SATURDAY) % 7)
        raise InputError(
            f"{day} is a {day:%A}, and weeks end on Saturday. Use {before} or {before + WEEK}."
        )
    return day


def dates_from(first_day: int, days: int) -> NDArray[np.datetime64]:
    return (np.datetime64(date_at(first_day)) + np.arange(days)).astype("datetime64[s]")
