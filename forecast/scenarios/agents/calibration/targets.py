"""The reports that a calibration matches, and how far a run misses them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from forecast.core.arrays import Floats, Integers
from forecast.scenarios.agents.observations import MEASURES, times_lab_multiplier
from forecast.scenarios.agents.settings import AgentStudy, Calibrate
from forecast.scenarios.observed import Counted, Observed

# The next are judgements. Periods are whole weeks, unless that would leave few of them.
_FEWEST_PERIODS, _MOST_PERIODS = 8, 18
_OFFSET = 4  # agents, added before logs are taken: the log of a small count is biased and wild
#: In log. Cases count only through an assumed multiplier, and lag the infections.
_LEAST_DISCREPANCY = {"in_hospital": 0.03, "deaths": 0.05, "cases": 0.2}
_LASTING_DAYS, _LASTING_SHARE = 42, 0.8  # of a discrepancy, and of its variance
# The agents begin with empty hospitals, which take some weeks to fill.
_RUN_IN, _UNDER_WAY = 28, 0.35  # days; and the reports' first week over their fourth


class Target(NamedTuple):
    """One series, in periods that end with the last day that is fitted."""

    counted: Counted
    reports: Observed  # all of them, as they were read
    days: Integers  # of those that are fitted
    weights: Floats  # from the figures on those days to each period's mean or sum
    skipped: int = 0  # first days

    @classmethod
    def of(
        cls, study: AgentStudy, calibrate: Calibrate, counted: Counted, reports: Observed
    ) -> "Target":
        first_day = _RUN_IN * (counted != "cases" and _is_under_way(study, counted, reports))
        fitted = calibrate.reports(study, reports, "calibrate", counted, first_day).values
        days = (pd.DatetimeIndex(fitted.index) - pd.Timestamp(study.start)).days.to_numpy()
        span = days[-1] - days[0]
        length = min(7 * -(-span // (7 * _MOST_PERIODS)), max(span // _FEWEST_PERIODS, 1))
        period = (days[-1] - days) // length
        weights = (np.unique(period)[::-1, None] == period).astype(float)
        if counted == "in_hospital":
            weights /= weights.sum(axis=1, keepdims=True)
        else:  # of running totals
            weights = weights[:, 1:] @ np.diff(np.eye(len(days)), axis=0)
            is_usable = weights.any(axis=1) & (weights @ fitted.to_numpy() >= 0)
            weights = weights[is_usable]
        return cls(counted, reports, days, weights, first_day)

    @property
    def measure(self) -> str:
        return MEASURES[self.counted]

    @property
    def least_discrepancy(self) -> float:
        return _LEAST_DISCREPANCY[self.counted]

    @property
    def correlation(self) -> Floats:
        """Of the discrepancy: what even the best values miss, since the model is not the world."""
        middles = np.abs(self.weights) @ self.days / np.abs(self.weights).sum(axis=1)
        lasting = np.exp(-np.abs(middles[:, None] - middles) / _LASTING_DAYS)
        return _LASTING_SHARE * lasting + (1 - _LASTING_SHARE) * np.eye(len(middles))

    def wanted(self, study: AgentStudy) -> Floats:
        """In people, for each period. The lab multiplier may be among the unknowns."""
        is_scaled = self.counted == "cases"
        reports = times_lab_multiplier(study, self.reports) if is_scaled else self.reports
        seen = reports.between(*map(study.date_of, self.days[[0, -1]].tolist())).values.to_numpy()
        return (self.weights @ seen).clip(min=0)

    def misses(self, curve: Floats, study: AgentStudy, scale: float) -> Floats:
        """In log, for each period. `curve` is the run's measure by day, in agents."""
        simulated = self.weights @ curve[self.days]
        return np.log((simulated + _OFFSET) / (self.wanted(study) / scale + _OFFSET))


def _is_under_way(study: AgentStudy, counted: Counted, reports: Observed) -> bool:
    daily = reports if counted == "in_hospital" else reports.per_day()
    first, last = (
        daily.between(study.date_of(day), study.date_of(day + 6)).values.mean()
        for day in (0, _RUN_IN - 7)
    )
    return bool(first > _UNDER_WAY * last)
