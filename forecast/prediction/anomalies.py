"""Reports that the last forecast did not expect.

A rare event is a report outside the 95% band of the last forecast made before it.
An anomaly is two rare events in a row on the same side.
"""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from forecast.observation.flags import EXCLUDED, INCOMPLETE, LATE, NEGATIVE, PARTIAL


@dataclass(frozen=True)
class Comparison:
    date: date
    count: float
    low: float
    high: float

    @property
    def side(self) -> str | None:
        return "above" if self.count > self.high else "below" if self.count < self.low else None


def compare(
    reports: pd.DataFrame, forecasts: list[pd.DataFrame], step: float = 1.0
) -> list[Comparison | None]:
    """Each report after the oldest forecast, with its band; None where no forecast reaches it.

    `forecasts` are tables of bands for future dates only, the latest first. Reports come
    in multiples of `step`.
    """
    usable = reports[
        reports["count"].notna()
        & ~reports["flag"].isin([EXCLUDED, INCOMPLETE, LATE, NEGATIVE, PARTIAL])
    ]
    compared: list[Comparison | None] = []
    for day, count, days in usable.loc[forecasts[-1].index[0] :, ["count", "days"]].itertuples():
        bands = next(bands for bands in forecasts if bands.index[0] <= day)
        # A report that is late covers the days that the forecast had down for reports of their own.
        covered = bands.loc[day - pd.Timedelta(days=days - 1) : day]
        values = (round(value / step) * step for value in (count, *covered[[0.025, 0.975]].sum()))
        compared.append(Comparison(day.date(), *values) if day <= bands.index[-1] else None)
    return compared


def surprises(compared: list[Comparison | None], after: date) -> list[tuple[str, Comparison]]:
    """Each "anomaly" and "rare_event" among the reports dated later than `after`."""
    found = []
    for before, report in zip([None, *compared], compared, strict=False):
        if report and report.side and report.date > after:
            repeated = before is not None and before.side == report.side
            found.append(("anomaly" if repeated else "rare_event", report))
    return found
