"""Deaths and admissions that a table of cases also holds."""

import numpy as np
import pandas as pd

from forecast.surveillance.mapping.names import meaning_of
from forecast.surveillance.panel import OUTCOMES, Panel

_WEEKS = 52
_LATEST = 3  # weeks, of which one must have a figure
_SELDOM = 0.1  # of the changes of running totals are falls


def weekly_outcomes(panel: Panel, rows: pd.DataFrame) -> dict[str, list[float]]:
    """For weeks up to the last of these rows. A week without a figure has -1."""
    found, age = {}, int(rows["day"].max()) - rows["day"].to_numpy()
    for name, title in panel.titles.items():
        if (
            name not in OUTCOMES
            or name not in rows
            or not (known := rows[name].notna().to_numpy()).any()
        ):
            continue
        days, which = np.unique(-age[known], return_inverse=True)
        values, said = np.bincount(which, rows[name][known]), meaning_of(title).running
        changes = np.diff(values)
        rising = np.sum(changes < 0) < _SELDOM * np.sum(changes != 0)
        if said or (said is None and rising):
            days, values = days[1:], changes
        week = -days // 7
        sums = np.bincount(week, values, _WEEKS)[:_WEEKS]
        held = (np.bincount(week, minlength=_WEEKS)[:_WEEKS] > 0) & (sums >= 0)
        if held[:_LATEST].any():
            found[name] = np.where(held, sums, -1)[::-1].tolist()
    return found
