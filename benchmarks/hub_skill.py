"""Skill against the US forecast hubs, with the shipped defaults and the real sampler.

About 5,600 fits. They are kept in out/benchmarks, so the study resumes if it is stopped.
Give `hub` or `cdc` to run only that hub's part.
"""

import sys
from collections import Counter

import forecast
from benchmarks.common import data_file, verdict
from forecast.evaluation.result import OURS
from forecast.evaluation.scores import summarise

STUDIES = {
    "Cases to 2021-06-26": ("hub", "2020-08-01", "2021-06-26", 0.64),
    "Cases, later": ("hub", "2021-07-03", "2023-03-04", 0.68),
    "CDC admissions": ("cdc", "2024-11-16", "2025-08-23", 0.80),
}


def run(hub: str, first: str, last: str) -> forecast.Backtest:
    cases = hub == "hub"
    return forecast.backtest(
        first,
        last,
        data_file("hub/weekly_cases_as_of.csv.gz" if cases else "cdc/time-series.parquet"),
        truth=data_file("hub/weekly_cases_final.csv") if cases else (),
        compare=data_file(f"{hub}/team_forecasts.csv.gz"),
        baseline="COVIDhub-baseline" if cases else "CovidHub-baseline",
        out=f"out/benchmarks/{hub}-{first}",
    )


def report(title: str, result: forecast.Backtest, goal: float) -> None:
    overall = result.summary().set_index("model")
    ours = overall.loc[OURS]
    covered = 0.91 <= ours["coverage_95"] <= 0.98 and 0.45 <= ours["coverage_50"] <= 0.58
    print(f"\n{title}: score ≤ {goal} {verdict(ours['relative_wis'] <= goal)},", end=" ")
    print(f"coverage {verdict(covered)}; problems {dict(Counter(result.problems['status']))}")
    print(overall.round(3).to_string())
    # The defaults were chosen on every other location, in the order of their codes.
    held_out = sorted(result.scores["location"].unique())[1::2]
    scores = result.scores[result.scores["location"].isin(held_out)]
    print("Held-out locations:")
    print(summarise(scores, result.baseline, []).round(3).to_string(index=False, header=False))
    by_horizon = result.summary("horizon").query("model == @OURS").sort_values("horizon")
    print("By horizon:", by_horizon["relative_wis"].round(2).tolist())


if __name__ == "__main__":
    for title, (hub, first, last, goal) in STUDIES.items():
        if hub in (sys.argv[1:] or [hub]):
            report(title, run(hub, first, last), goal)
