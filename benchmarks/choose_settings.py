"""The study that chose the predictors and constants of the recent model's learning.

It scores forecasts from 2023-10-07 to 2025-01-04, and from the case hub. No later date of CDC's
hubs plays any part. The shipped values are derived anew for each variant, from before each season.
The filter stands in for the sampler, and a formula for the equations, so a variant takes a minute.

Give parts of the variants' names to run only those. Each figure is a weighted interval score over
that of the hub's ensemble or, where there is none, over the error of repeating the last week.
"""

import runpy
import sys
from contextlib import ExitStack
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.stats import t

import forecast
from benchmarks.common import data_file
from forecast.evaluation.rolling import NoReport, known_on
from forecast.evaluation.scores import weighted_interval_score
from forecast.evaluation.teams import read_teams
from forecast.execution.executor import Executor
from forecast.forecasters.recent import growth, settings
from forecast.forecasters.recent.learning import context, predictors, regression, shared, tables
from forecast.forecasters.recent.learning.lessons import Lessons
from forecast.forecasters.recent.learning.shipped import Shipped, family_of
from forecast.forecasters.recent.learning.smoothing import smooth
from forecast.observation.shares import VISITS_PER_PERSON
from forecast.prediction.result import LEVELS
from forecast.surveillance.dataset import Dataset, data_settings

DERIVE = runpy.run_path(str(Path(__file__).parents[1] / "data" / "derive_growth.py"))
COVID, FLU, RSV = (f"hubs/{name}/time-series.{ending}" for name, ending in DERIVE["HUBS"].items())
CASES = "hub/weekly_cases_as_of.csv.gz"
TEAMS = {
    FLU: ("hubs/flu/team_forecasts.parquet", "FluSight-ensemble"),
    COVID: ("cdc/team_forecasts.csv.gz", "CovidHub-ensemble"),
    CASES: ("hub/team_forecasts.csv.gz", "COVIDhub-4_week_ensemble"),
}
WINTER_23, WINTER_24 = ("2023-10-14", "2024-04-27", "7D"), ("2024-11-23", "2025-01-04", "7D")
STUDIES = {
    "flu 23": (FLU, "admissions", *WINTER_23),
    "flu 24": (FLU, "admissions", *WINTER_24),
    "covid 24": (COVID, "admissions", *WINTER_24),
    "rsv 24": (RSV, "admissions", *WINTER_24),
    "flu ED": (FLU, "ed-visits", *WINTER_23),
    "covid ED": (COVID, "ed-visits", *WINTER_24),
    "rsv ED": (RSV, "ed-visits", *WINTER_24),
    "cases": (CASES, "cases", "2020-08-01", "2021-06-26", "7D"),
    "later": (CASES, "cases", "2021-07-03", "2023-02-04", "7D"),
}
# Groups of predictors to leave out, or constants to change.
VARIANTS: dict[str, Any] = {
    "as shipped": (),
    "no companion": ("companion", "shared companion"),
    "no seasons": ("seasons",),
    "no holidays": ("holidays",),
    "no peers' growth": ("peers", "populations", "shared companion"),
    "no past": ("past",),
    "no depletion": {(settings, "F_D"): dict.fromkeys(settings.F_D, 1e9)},
    "twice the depletion": {(settings, "F_D"): {k: v / 2 for k, v in settings.F_D.items()}},
    "nothing shipped": {(regression, "SHIPPED_WEEKS"): 0.5},
    "shipped 15": {(regression, "SHIPPED_WEEKS"): 15},
    "shipped 100": {(regression, "SHIPPED_WEEKS"): 100},
    "only shipped": {(regression, "SHIPPED_WEEKS"): 4e4, (regression, "RIDGE"): 40},
    "ridge 0.01": {(regression, "RIDGE"): 0.01},
    "ridge 0.15": {(regression, "RIDGE"): 0.15},
    "size 0": {(regression, "SIZE_POWER"): 0},
    "size 0.6": {(regression, "SIZE_POWER"): 0.6},
    "smoothing 2": {(shared, "SEASON_SMOOTHING"): 2},
    "doubted 0.5": {(shared, "DOUBTED_YEARS"): 0.5},
    "no doubt of the calendar": {(growth, "CALENDAR_DOUBT"): 0},
    "no widening": {(growth, "WIDENING"): 1},
    "companion not in the window": {(predictors, "COMPANION_WEIGHT"): 0},
}

Week = tuple[tables.Table, forecast.Reports, np.ndarray, np.ndarray]


@cache
def weeks_of(study: str) -> list[Week]:
    """For each date: the table, one region's reports, the outcomes, and the rival's scores."""
    file, measure, first, last, every = STUDIES[study]
    dataset, weeks = Dataset(data_settings(data_file(file), measure=measure)), []
    panel, rival = dataset.locate("California", None)[0], None
    if file in TEAMS and measure != "ed-visits":
        rival = read_teams([data_file(TEAMS[file][0])], panel.naming.signal.hub_target)[
            TEAMS[file][1]
        ]
    for day in pd.date_range(first, last, freq=every):
        try:
            reports = known_on(dataset, "California", day.date(), None)
        except NoReport:
            continue
        places, table = (
            list(reports.surroundings.peers[0]),
            tables.peers_table(reports.surroundings),
        )
        came = panel.grids(
            places, np.array([panel.last_day]), day.toordinal(), day.toordinal() + 28
        )[0, :, ::7]
        codes = [panel.places[place].code for place in places]
        scores = np.abs(came[:, 1:] - came[:, :1])
        if rival is not None:
            made = rival[rival["reference_date"] == day].pivot(
                index=["location", "horizon"], columns="quantile", values="value"
            )
            values = made.reindex(pd.MultiIndex.from_product([codes, range(1, 5)])).to_numpy()
            if made.empty:
                continue
            levels = made.columns.to_numpy(float)
            scores = weighted_interval_score(levels, values.reshape(len(codes), 4, -1), came[:, 1:])
        weeks.append((table, reports, came[:, 1:], np.where(came[:, 1:] >= 0, scores, np.nan)))
    return weeks


@cache
def sources(until: date) -> dict[str, Any]:
    return DERIVE["sources"](until)


def quantiles(week: Week, allowed: frozenset[str], start: Shipped) -> np.ndarray:
    """Shape (regions, horizons, levels)."""
    table, reports, *_ = week
    depletion = context.default_depletion(reports.signal)
    lessons = Lessons(table, allowed, depletion, lambda _: start)
    table, found = lessons.table, lessons.regression(lessons.allowed)
    smoothed = smooth(table.counts, lessons._expected(table), lessons.window)
    rows = predictors.Rows(*(field[:, -1] for field in lessons._rows(table, smoothed)[0]))
    above = rows.predictors[..., predictors.NAMES.index("above peers")]
    change = (rows.predictors * found.coefficients).sum(axis=2)
    change += found.levelling * above * regression.pull(predictors.HORIZONS)
    calendar = (rows.predictors * found.coefficients)[..., predictors.BY_THE_CALENDAR].sum(axis=2)
    process = np.exp(2 * rows.spread @ found.evidence.spread) * growth.WIDENING**2
    process += (growth.CALENDAR_DOUBT * calendar) ** 2
    rows = rows._replace(
        report_variance=np.exp(-(rows.level[:, None] + change).clip(min=0))
        + smoothed.report_variance[:, -1:]
    )
    scale = np.sqrt(process + regression.noise_variance(rows, found.coefficients))
    logs = (
        rows.level[:, None, None]
        + change[:, None]
        + t.ppf(LEVELS, regression.TAIL)[:, None] * scale[:, None]
    )
    people, start_of = (
        table.people[:, None, None],
        np.expm1(rows.level)[:, None, None] + 0 * logs[..., :1],
    )
    usual, counts = (
        np.median(np.nan_to_num(np.expm1(smoothed.levels[:, -11:, 0])), axis=1)[:, None, None],
        np.expm1(logs),
    )
    for _ in range(4):
        path = np.nan_to_num(np.concatenate([start_of, counts], axis=2).clip(min=0) / people)
        lost = depletion.lost(path) - depletion.regained(path, usual / people)
        counts = np.expm1(logs - lost.cumsum(axis=2))
    visits = people * VISITS_PER_PERSON if reports.signal.measure.is_share else 1
    return np.sort(counts[..., :4].clip(min=0) / visits, axis=1).swapaxes(1, 2)


def judge(name: str) -> dict[str, float]:
    variant, result, covered = VARIANTS[name], {}, []
    allowed = frozenset(predictors.GROUPS) - set(variant if isinstance(variant, tuple) else ())

    @cache
    def start(family: str, until: date) -> Shipped:
        return DERIVE["derive"](sources(until)[family], alone=False)

    with ExitStack() as changes:
        for (module, key), value in variant.items() if isinstance(variant, dict) else ():
            old = getattr(module, key)
            change = (
                patch.dict(old, value)
                if isinstance(old, dict)
                else patch.object(module, key, value)
            )
            changes.enter_context(change)
        for study, (_, _, first, *_) in STUDIES.items():
            until, ours, theirs = (
                date(2024, 11, 9) if first > "2024" else date(2023, 10, 7),
                0.0,
                0.0,
            )
            for week in weeks_of(study):
                values, came = (
                    quantiles(week, allowed, start(family_of(week[1].signal), until)),
                    week[2],
                )
                scores = weighted_interval_score(np.array(LEVELS), values, came)
                if study in ("cases", "later"):  # the teams' five levels
                    five = [1, 6, 11, 16, 21]
                    scores = weighted_interval_score(
                        np.array(LEVELS)[five], values[..., five], came
                    )
                both = np.isfinite(scores + week[3])
                ours, theirs = ours + scores[both].sum(), theirs + week[3][both].sum()
                covered.append(((values[..., 1] <= came) & (came <= values[..., -2]))[both])
            result[study] = ours / theirs
    mean = np.exp(np.log(list(result.values())).mean())
    return result | {"mean": mean, "in 95%": np.concatenate(covered).mean()}


def main() -> None:
    names = [name for name in VARIANTS if any(part in name for part in sys.argv[1:] or [""])]
    with Executor() as executor:
        print(pd.DataFrame(executor.map(judge, names, "Trying"), names).round(3).to_string())


if __name__ == "__main__":
    from benchmarks import choose_settings  # workers cannot import from __main__

    choose_settings.main()
