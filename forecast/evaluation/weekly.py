"""Reports as the hubs see them: sums over weeks that end on Saturday."""

import pandas as pd

from forecast.clock import SATURDAY
from forecast.surveillance.flags import MISSING
from forecast.surveillance.reports import Reports


def weekly_totals(reports: Reports) -> "pd.Series[float]":
    """What was reported in each whole week; NaN if a count is missing from it."""
    counts = reports.table["count"].fillna(0).mask(reports.table["flag"] == MISSING)
    totals = counts.rolling(7).sum().iloc[6:]
    return totals[pd.DatetimeIndex(totals.index).day_of_week == SATURDAY]


def location_of(reports: Reports) -> str:
    """The FIPS or CBSA code, as the hubs write it; for other places, the name."""
    region = reports.region
    return "US" if region.code == "USA" else region.code or region.name
