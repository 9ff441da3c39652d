"""Derive the values that the recent model's learning starts from.

    FORECAST_TEST_DATA=... python data/derive_growth.py

It learns, with no prior to speak of, from CDC's three hubs up to 2024-11-09, from FluView's seasons
of 2010 to 2020, and from the case hub, which ended in March 2023. CDC's later dates are left for
testing. The result holds second moments, coefficients and trees, and no counts. It needs LightGBM,
from the `benchmarks` extra.
"""

import json
import os
import zipfile
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import lightgbm
import numpy as np
import pandas as pd
from epiweeks import Week

from forecast.forecasters.recent.learning import context, regression, shipped, tables
from forecast.forecasters.recent.learning.lessons import Lessons
from forecast.forecasters.recent.learning.predictors import GROUPS, NAMES, SPREAD_NAMES, Rows
from forecast.forecasters.recent.learning.smoothing import Window
from forecast.forecasters.recent.learning.trees import FEATURES, features_of
from forecast.surveillance.dataset import Dataset
from forecast.surveillance.diseases import FLU
from forecast.surveillance.geography.regions import candidates
from forecast.surveillance.signal import ADMISSIONS, Signal

HUBS = {"covid": "parquet", "flu": "csv.gz", "rsv": "parquet"}
LAST_WEEK = date(2024, 11, 9)
VAGUE = shipped.Shipped(Window(0.6, 0.1, 0.1), Window(0.7, 0.1, 0.1), None)
FLUVIEW_WEIGHT = 0.3  # in the regression; chosen by benchmarks/choose_settings.py
_WEEKLY_ADMISSIONS = 1.3e-5  # for each person over a year: the size that FluView's curves are given
_MOSTLY_KNOWN = 0.7
_BOOSTING = {"objective": "l1", "num_leaves": 16, "learning_rate": 0.08, "min_data_in_leaf": 300}
_BOOSTING |= {"feature_fraction": 0.5, "seed": 0, "deterministic": True, "verbose": -1}
_TREES = 150  # these and the above are usual values for so many rows, and were not tuned


class Source(NamedTuple):
    table: tables.Table
    signal: Signal
    is_proxy: bool = False  # for admissions, with another kind of noise


def data(name: str) -> Path:
    return Path(os.environ["FORECAST_TEST_DATA"], name)


@cache
def source(file: str, until: date, measure: str | None = None) -> Source:
    """The first version that holds four weeks more, in which these have had time to settle."""
    dataset = Dataset.of(data(file), measure=measure)
    versions = dataset.locate("California", None)[0].version_ends
    as_of = next(version for version, end in versions.items() if end >= until.toordinal() + 28)
    series = dataset.series("California", as_of, until=until)
    return Source(tables.peers_table(series.surroundings), series.signal)


@cache
def fluview() -> list[Source]:
    """The share of visits for influenza-like illness times the share of positive tests."""
    with zipfile.ZipFile(data("seasons/fluview_states.zip")) as files:
        read = {n: pd.read_csv(files.open(n), skiprows=1, na_values="X") for n in files.namelist()}
    rows = read.pop("ILINet.csv").merge(pd.concat(read.values()), on=["REGION", "YEAR", "WEEK"])
    rows["day"] = [
        pd.Timestamp(Week(*week).enddate()) for week in rows[["YEAR", "WEEK"]].to_numpy().tolist()
    ]
    rows["value"] = rows["%UNWEIGHTED ILI"] * rows["PERCENT POSITIVE"]
    curves = rows.pivot_table("value", "day", "REGION").loc[:"2020-02-29"]
    states = [name for name in curves if candidates(name, ["state"])]
    curves = curves[states].loc[:, curves.notna().mean() > _MOSTLY_KNOWN]
    people = np.array([candidates(name, ["state"])[0].population for name in curves], float)
    curves *= _WEEKLY_ADMISSIONS * people / curves.mean()
    sources = []
    for end in (date(2015, 8, 29), date(2020, 2, 29)):
        counts = (
            curves.reindex(pd.date_range(end=end, periods=tables.WEEKS, freq="7D")).to_numpy().T
        )
        sources.append(
            Source(
                tables.Table(counts, counts * np.nan, people, end), Signal(FLU, ADMISSIONS), True
            )
        )
    return sources


def sources(until: date) -> dict[str, list[Source]]:
    files = {name: f"hubs/{name}/time-series.{ending}" for name, ending in HUBS.items()}
    # RSV admissions begin in November 2024.
    counts = [source(files[name], until) for name in ("covid", "flu")]
    return {
        "pandemic": [source("hub/weekly_cases_as_of.csv.gz", date(2023, 2, 4))],
        "counts": counts,
        "shares": [source(file, until, "ed-visits") for file in files.values()],
        shipped.INFLUENZA: [*counts, source(files["flu"], until, "ed-visits"), *fluview()],
    }


def lessons(table: tables.Table, signal: Signal) -> Lessons:
    return Lessons(table, frozenset(GROUPS), context.default_depletion(signal), lambda _: VAGUE)


def derive(family: list[Source], with_trees: bool, fluview_weight: float) -> dict[str, Any]:
    learnt = [lessons(each.table, each.signal) for each in family]
    rows = Rows(*map(np.concatenate, zip(*(each.rows for each in learnt), strict=True)))
    weights = [
        regression.weights_of(each.rows) * (fluview_weight if origin.is_proxy else 1)
        for each, origin in zip(learnt, family, strict=True)
    ]
    evidence = regression.regress(rows, np.concatenate(weights), NAMES, None).evidence
    real = [
        (each, origin) for each, origin in zip(learnt, family, strict=True) if not origin.is_proxy
    ]
    alone = [window for _, origin in real for window in _lone_windows(origin)]
    values = {
        "among_peers": _named(Window._fields, np.mean([each.window for each, _ in real], axis=0)),
        "alone": _named(Window._fields, np.median(alone, axis=0)),
        "moments": _lower_half([*NAMES, shipped.OUTCOME], np.moveaxis(evidence.moments, 0, -1)),
        "spread": _named(SPREAD_NAMES, evidence.spread),
        "spread_information": _lower_half(SPREAD_NAMES, evidence.spread_information),
    }
    of_flu = [
        each.rows
        for each, origin in zip(learnt, family, strict=True)
        if origin.signal.pathogen == FLU
    ]
    return values | ({"trees": _grow_trees(of_flu)} if with_trees else {})


def _lone_windows(origin: Source) -> list[Window]:
    counts, _, people, end = origin.table
    each = (
        tables.Table(counts[[i]], counts[[i]] * np.nan, people[[i]], end)
        for i in range(0, len(counts), 2)
    )
    return [lessons(table, origin.signal).window for table in each]


def _grow_trees(parts: list[Rows]) -> list[Any]:
    """Every row is also shown without its companion, since many series have none."""
    features = np.concatenate([features_of(rows) for rows in parts])
    outcomes = np.concatenate([rows.outcomes for rows in parts])
    weights = (
        np.concatenate([regression.weights_of(rows) for rows in parts])[:, None] + 0 * outcomes
    )
    known = np.isfinite(outcomes) & np.isfinite(features).all(axis=-1)
    without = features[known] * ["companion" not in name for name in FEATURES]
    table = lightgbm.Dataset(
        np.vstack([features[known], without]),
        np.tile(outcomes[known], 2),
        weight=np.tile(weights[known], 2),
    )

    def plain(node: dict[str, Any]) -> Any:
        if "leaf_value" in node:
            return round(node["leaf_value"], 4)
        children = plain(node["left_child"]), plain(node["right_child"])
        return [FEATURES[node["split_feature"]], round(node["threshold"], 4), *children]

    model = lightgbm.train(_BOOSTING, table, _TREES).dump_model()
    return [plain(tree["tree_structure"]) for tree in model["tree_info"]]


def _named(names: Any, values: np.ndarray) -> dict[str, Any]:
    return dict(zip(names, np.round(values, 6).tolist(), strict=True))


def _lower_half(names: list[str], matrix: np.ndarray) -> dict[str, Any]:
    return {name: _named(names[: i + 1], matrix[i, : i + 1]) for i, name in enumerate(names)}


def write(file: Path, until: date = LAST_WEEK, fluview_weight: float = FLUVIEW_WEIGHT) -> None:
    families = []
    for name, family in sources(until).items():
        values = derive(family, name == shipped.INFLUENZA, fluview_weight)
        fields = ",\n".join(f'"{key}": {json.dumps(value)}' for key, value in values.items())
        families.append(f'"{name}": {{\n{fields}}}')
    file.write_text("{\n" + ",\n".join(families) + "\n}\n")


if __name__ == "__main__":
    write(shipped.FILE)
