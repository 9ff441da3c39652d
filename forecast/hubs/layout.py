"""Submission files in the hubverse format."""

import re

import pandas as pd

from forecast import __version__
from forecast.core.calendar import WEEK
from forecast.core.errors import InputError
from forecast.core.text import quoted
from forecast.hubs.rules import Task
from forecast.hubs.targets import TRENDS, as_submitted

COLUMNS = [
    "reference_date",
    "target",
    "horizon",
    "target_end_date",
    "location",
    "output_type",
    "output_type_id",
    "value",
]
_METADATA = """\
# Fill in the empty values before the first submission. The hub's own schema explains each.
team_name: ""
team_abbr: "{team}"
model_name: ""
model_abbr: "{model}"
model_version: "{version}"
model_contributors:
  - name: ""
    affiliation: ""
    email: ""
website_url: ""
license: "CC-BY-4.0"
designated_model: false
data_inputs: "The hub's weekly hospital admissions and shares of ED visits, with earlier versions."
methods: "A regression of weekly growth, learnt across locations, earlier seasons and a companion
  signal. A compartmental model adds depletion of the susceptible."
methods_long: "The forecast is made by robust regressions of log growth, one for each horizon, which
  are learnt afresh each week from all locations and have Student-t errors. They start from each
  location's recent level and growth, which MCMC infers with negative-binomial noise. The
  equations of Lin et al. (2021) follow the regressions' path, and add only Rt and depletion of the
  susceptible. Samples are whole trajectories. Those of one number are correlated between
  locations, by ensemble copula coupling."
ensemble_of_models: false
ensemble_of_hub_models: false
"""


def check_name(name: str, longest: int) -> None:
    if not re.fullmatch(rf"\w{{1,{longest}}}-\w{{1,{longest}}}", name, re.ASCII):
        raise InputError(
            f"{quoted(name)} is not a hub name. Write TEAM-MODEL, each of at most {longest}"
            " letters, digits and _."
        )


def metadata(name: str) -> bytes:
    team, model = name.split("-")
    return _METADATA.format(team=team, model=model, version=__version__).encode()


def hub_rows(forecasts: pd.DataFrame, target: str) -> pd.DataFrame:
    """From a table like a backtest's forecasts.csv, in which a row may have a `sample` instead."""
    sample = forecasts.get("sample", pd.Series(None, forecasts.index, object))
    # A hub's reference date is the Saturday after the last observed week, and is horizon 0.
    return pd.DataFrame(
        {
            "reference_date": forecasts["reference_date"] + WEEK,
            "target": target,
            "horizon": (forecasts["horizon"] - 1).astype("Int64"),
            "target_end_date": forecasts["target_end_date"],
            "location": forecasts["location"],
            "output_type": sample.isna().map({True: "quantile", False: "sample"}),
            "output_type_id": forecasts["quantile"].astype(object).where(sample.isna(), sample),
            "value": forecasts["value"],
        }
    )


def further_rows(rows: pd.DataFrame, task: Task) -> pd.DataFrame:
    """From one target's rows in a backtest's targets.csv, those that the hub can take."""
    parts = []
    for _, one in rows.groupby(["reference_date", "location", "horizon"]):
        if one["output_type"].iloc[0] == "pmf":
            one = _in_the_hubs_categories(one, task.categories)
        parts.append(one)
    rows = pd.concat(parts)
    horizon = rows["horizon"].where(rows["horizon"] > 0)
    table = rows.assign(
        reference_date=rows["reference_date"] + WEEK,
        horizon=(horizon - 1).astype("Int64"),
        target_end_date=rows["reference_date"] + pd.to_timedelta(7 * horizon, "D"),
    )
    return table[COLUMNS]


def _in_the_hubs_categories(one: pd.DataFrame, categories: list[str]) -> pd.DataFrame:
    """A week before or after the hub's counts for its first or last one."""
    ids = one["output_type_id"]
    if not ids.isin(categories).any():  # they are of another season
        return one.iloc[:0]
    if not ids.isin(TRENDS).all():
        ids = ids.map(lambda week: min(max(week, min(categories)), max(categories)))
    chances = one["value"].groupby(ids).sum().reindex(categories, fill_value=0).to_numpy()
    return one.iloc[[0] * len(categories)].assign(
        output_type_id=categories, value=as_submitted(chances)
    )
