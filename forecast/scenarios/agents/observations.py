"""The reports of a study, and the measures of the agents that they are held against."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from forecast.scenarios.agents.settings import AgentStudy
from forecast.scenarios.observed import ACTIVE_DAYS, Counted, Observed, load_observed, overlays

MEASURES: dict[Counted, str] = {
    "deaths": "deaths",
    "in_hospital": "in_hospital",
    "cases": "infections",
}


def read_reports(study: AgentStudy) -> dict[Counted, Observed]:
    stated = {counted: getattr(study.observed, counted) for counted in MEASURES}
    return {counted: load_observed(each, counted) for counted, each in stated.items() if each}


def as_measures(study: AgentStudy, reports: Mapping[Counted, Observed]) -> dict[str, Observed]:
    shown = dict[str, Observed]()
    for counted, series in reports.items():
        since = study.start
        if counted == "cases":
            series = times_lab_multiplier(study, series)
            # The seeds stand for the reports of the days before the start.
            since -= timedelta(days=ACTIVE_DAYS - 1) * study.seeding.from_reports
        shown |= overlays(study, series, counted, MEASURES[counted], since)
    return shown


def times_lab_multiplier(study: AgentStudy, cases: Observed) -> Observed:
    lab, totals = study.lab_multiplier, cases.values
    days = (pd.DatetimeIndex(totals.index) - pd.Timestamp(study.start)).days
    new = np.diff(totals, prepend=0) * np.interp(days, [0, lab.days], [lab.first, lab.last])
    values = pd.Series(new.cumsum(), totals.index)
    return replace(cases, values=values, label="Reported cases × lab multiplier")
