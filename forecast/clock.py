"""The model's clock, and all other calendar logic.

Time is in days since the midnight that starts 2020-01-21, as in Lin et al.
The count dated day i covers the time from i to i + 1.
"""

import math
from datetime import date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from forecast.errors import InputError

ORIGIN = date(2020, 1, 21)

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


def dates_from(first_day: int, days: int) -> NDArray[np.datetime64]:
    return (np.datetime64(date_at(first_day)) + np.arange(days)).astype("datetime64[s]")
