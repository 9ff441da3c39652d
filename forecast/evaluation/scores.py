"""Scores of quantile forecasts."""

from typing import Any

import numpy as np
import pandas as pd

from forecast.core.arrays import Floats
from forecast.core.errors import InputError

KEY = ["reference_date", "location", "horizon"]
_BANDS = {"coverage_50": (0.25, 0.75), "coverage_95": (0.025, 0.975)}


def weighted_interval_score(levels: Floats, values: Floats, observed: Floats) -> Floats:
    """Twice the mean pinball loss. `values` has the levels on its last axis. Lower is better."""
    error = np.asarray(observed)[..., None] - values
    return 2 * np.maximum(levels * error, (levels - 1) * error).mean(axis=-1)


def ranked_probability_score(ranks: Floats, chances: Floats, observed: float) -> float:
    """Of ordered categories, numbered by whole steps. The outcome may lie beyond them."""
    steps = np.arange(min(ranks.min(), observed), max(ranks.max(), observed))
    return float(np.sum(((ranks <= steps[:, None]) @ chances - (observed <= steps)) ** 2))


def score(
    forecasts: dict[str, pd.DataFrame], truth: pd.DataFrame, offset: float = 1.0
) -> pd.DataFrame:
    """A row for each model's forecast of each known week, on the levels that all models give.

    `log_wis` is the score of log(value + offset), under which small regions weigh as large ones.
    """
    wide = {
        model: table.pivot(index=[*KEY, "target_end_date"], columns="quantile", values="value")
        for model, table in forecasts.items()
    }
    levels: list[Any] = sorted(set.intersection(*(set(table.columns) for table in wide.values())))
    if not levels:
        raise InputError("The forecasts to compare have no quantile level in common.")
    scored = []
    for model, table in wide.items():
        rows = table[levels].dropna().reset_index().merge(truth, on=["location", "target_end_date"])
        observed, values = rows["observed"].to_numpy(float), rows[levels].to_numpy(float)
        result = rows[[*KEY, "target_end_date", "observed"]].assign(
            wis=weighted_interval_score(np.array(levels), values, observed)
        )
        for name, (low, high) in _BANDS.items():
            known = low in levels and high in levels
            result[name] = rows["observed"].between(rows[low], rows[high]) * 1 if known else np.nan
        logs = (np.log(side.clip(min=0) + offset) for side in (values, observed))
        result["log_wis"] = weighted_interval_score(np.array(levels), *logs)
        scored.append(result.assign(model=model))
    table = pd.concat(scored, ignore_index=True).rename_axis(columns=None)
    return table[["model", *table.columns[:-1]]]


def summarise(scores: pd.DataFrame, baseline: str, by: list[str]) -> pd.DataFrame:
    """Each model's mean score and coverage, on the rows that it shares with the baseline."""
    key = [*KEY, *(["group"] if "group" in scores else [])]
    reference = scores.loc[scores["model"] == baseline, [*key, "wis", "log_wis"]]
    shared = scores.merge(reference, on=key, suffixes=("", "_baseline"))
    groups = shared.groupby(["model", *by], sort=False)
    means = groups[["wis", "wis_baseline", *_BANDS, "log_wis", "log_wis_baseline"]].mean()
    means["relative_log_wis"] = means["log_wis"] / means.pop("log_wis_baseline")
    means.insert(0, "forecasts", groups.size())
    means.insert(2, "relative_wis", means["wis"] / means.pop("wis_baseline"))
    return means.reset_index()
