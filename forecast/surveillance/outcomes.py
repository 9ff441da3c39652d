"""Deaths and admissions that a table of cases also holds."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from forecast.core.text import spaced
from forecast.surveillance import columns
from forecast.surveillance.panel import Panel
from forecast.surveillance.signal import ADMISSIONS, COVID, DEATHS, measure_in, pathogens_in
from forecast.surveillance.tables.table import Table

_WEEKS = 52
_LATEST = 3  # weeks, of which one must have a figure
_SELDOM = 0.1  # of the changes of running totals are falls


def with_outcomes(table: Table, panel: Panel, numeric: Sequence[int]) -> Panel:
    """With a column of rows for each, named as its target. The panel has the table's rows."""
    if not panel.naming.signal.is_covid_cases or len(panel.rows) != len(table.body.cells):
        return panel
    titles, values = {}, {}
    for column in numeric:
        title, measure = table.header[column], measure_in(table.header[column])
        # "Hospitalized" may be a count of beds.
        wanted = measure == DEATHS or (measure == ADMISSIONS and re.search("adm", spaced(title)))
        whole = not columns.words(title) & columns.OTHER and pathogens_in(title) in ([], [COVID])
        if measure and wanted and whole and measure.target not in titles:
            titles[measure.target] = title
            cells = table.body.cells[:, [column]]
            values[measure.target] = replace(table, notes=[]).counts(cells)[0].ravel().astype("f4")
    return replace(panel, rows=panel.rows.assign(**values), outcomes=titles)


def weekly_outcomes(panel: Panel, rows: pd.DataFrame) -> dict[str, list[float]]:
    """For weeks up to the last of these rows. A week without a figure has -1."""
    found, age = {}, int(rows["day"].max()) - rows["day"].to_numpy()
    for name, title in panel.outcomes.items():
        if name not in rows or not (known := rows[name].notna().to_numpy()).any():
            continue
        days, which = np.unique(-age[known], return_inverse=True)
        values, said = np.bincount(which, rows[name][known]), columns.says_cumulative(title)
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
