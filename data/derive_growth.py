"""Derive the values that the recent model's learning starts from.

    FORECAST_TEST_DATA=... python data/derive_growth.py

It learns, with no prior to speak of, from CDC's three hubs up to 2024-11-09 and from the case
hub, which ended in March 2023. CDC's later dates are left for testing.
The result holds second moments and coefficients, and no counts.
"""

import json
import os
from datetime import date
from pathlib import Path

import numpy as np

import forecast
from forecast.forecasters.recent.learning import context, regression, shipped, tables
from forecast.forecasters.recent.learning.lessons import Lessons
from forecast.forecasters.recent.learning.predictors import GROUPS, NAMES, Rows
from forecast.forecasters.recent.learning.smoothing import Window
from forecast.surveillance.dataset import Dataset, data_settings

HUBS = {"covid": "parquet", "flu": "csv.gz", "rsv": "parquet"}
LAST_WEEK = date(2024, 11, 9)
VAGUE = shipped.Shipped(Window(0.6, 0.1, 0.1), Window(0.7, 0.1, 0.1), None)

Source = tuple[tables.Table, forecast.Reports]


def source(file: str, until: date, **options: str) -> Source:
    """The first version that holds four weeks more, in which these have had time to settle."""
    dataset = Dataset(data_settings(Path(os.environ["FORECAST_TEST_DATA"], file), **options))
    versions = dataset.locate("California", None)[0].version_ends
    as_of = next(version for version, end in versions.items() if end >= until.toordinal() + 28)
    series = dataset.series("California", as_of, until=until)
    return tables.peers_table(series.surroundings), forecast.Reports.of(series)


def sources(until: date = LAST_WEEK) -> dict[str, list[Source]]:
    files = {name: f"hubs/{name}/time-series.{ending}" for name, ending in HUBS.items()}
    return {
        "pandemic": [source("hub/weekly_cases_as_of.csv.gz", date(2023, 2, 4))],
        # RSV admissions begin in November 2024.
        "counts": [source(files[name], until) for name in ("covid", "flu")],
        "shares": [source(file, until, measure="ed-visits") for file in files.values()],
    }


def lessons(table: tables.Table, reports: forecast.Reports) -> Lessons:
    depletion = context.default_depletion(reports.signal)
    return Lessons(table, frozenset(GROUPS), depletion, lambda _: VAGUE)


def derive(family: list[Source], alone: bool = True) -> shipped.Shipped:
    learnt = [lessons(*each) for each in family]
    rows = Rows(*map(np.concatenate, zip(*(each.rows for each in learnt), strict=True)))
    weights = [regression.weights_of(each.rows) for each in learnt]
    evidence = regression.regress(rows, np.concatenate(weights), NAMES, None).evidence
    windows = [] if alone else [VAGUE.alone]
    for table, reports in family if alone else ():
        for row in range(0, len(table.counts), 2):
            one = table._replace(
                **{name: getattr(table, name)[[row]] for name in table._fields[:3]}
            )
            windows.append(lessons(one._replace(companion=one.counts * np.nan), reports).window)
    among_peers = np.mean([each.window for each in learnt], axis=0)
    return shipped.Shipped(Window(*among_peers), Window(*np.median(windows, axis=0)), evidence)


if __name__ == "__main__":
    lines = []
    for name, family in sources().items():
        values = derive(family)
        plain = {
            "among_peers": values.among_peers,
            "alone": values.alone,
        } | values.evidence._asdict()
        fields = [f'"{key}": {json.dumps(np.round(v, 6).tolist())}' for key, v in plain.items()]
        lines.append(f'"{name}": {{\n' + ",\n".join(fields) + "}")
        print(name, np.round(values[:2], 3).tolist(), values.evidence.spread.round(2))
    Path(shipped.__file__).with_suffix(".json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
