"""Skill on the US forecast hubs' data, with the shipped defaults and the real sampler.

Give parts of the studies' names to run only those; all take about an hour on two cores. Their
forecasts are kept in out/benchmarks, so a study resumes if it is stopped. With --choosing, only
the dates that settings may be chosen on are run.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import forecast
from benchmarks.common import data_file, verdict
from benchmarks.released import RELEASE, released_command
from forecast.evaluation.result import FLAT_LINE, OURS
from forecast.evaluation.scores import summarise
from forecast.surveillance.dataset import Dataset, data_settings
from forecast.surveillance.geography.regions import all_regions

LAST_CHOOSING, FIRST_LATER = "2025-01-04", "2025-02-01"
COVID, RSV = (f"hubs/{name}/time-series.parquet" for name in ("covid", "rsv"))
FLU, NSSP, CASES = (
    "hubs/flu/time-series.csv.gz",
    "hubs/nssp.parquet",
    "hub/weekly_cases_as_of.csv.gz",
)
TEAMS = {
    FLU: ("hubs/flu/team_forecasts.parquet", "FluSight-ensemble"),
    COVID: ("cdc/team_forecasts.csv.gz", "CovidHub-ensemble"),
    CASES: ("hub/team_forecasts.csv.gz", "COVIDhub-baseline"),
}


class Study(NamedTuple):
    """Without a goal, it is scored against our baseline, beside the last release."""

    file: str
    first: str
    last: str
    goal: float | None = None
    every: int = 7
    each: int = 1  # every nth region is forecast
    options: tuple[tuple[str, str], ...] = ()
    companion: bool = True


ED = (("measure", "ed-visits"),)
FLU_23, FLU_24 = (
    Study(FLU, "2023-10-07", "2024-04-27", 0.88),
    Study(FLU, "2024-11-16", "2025-05-24", 0.82),
)
STUDIES = {
    "flu-2023": FLU_23,
    "flu-2024": FLU_24,
    "covid-2024": Study(COVID, "2024-11-16", "2025-08-23", 0.95),
    "without-ed-2023": FLU_23._replace(companion=False, every=21),
    "without-ed-2024": FLU_24._replace(companion=False, every=21),
    "rsv": Study(RSV, "2024-12-07", "2025-08-23", None, 21, 2),
    "ed-covid": Study(COVID, "2024-11-16", "2025-08-23", None, 21, 3, ED),
    "ed-flu": Study(FLU, "2024-11-16", "2025-05-24", None, 21, 3, ED),
    "ed-rsv": Study(RSV, "2024-11-23", "2025-08-23", None, 21, 3, ED),
    "local-flu": Study(NSSP, "2024-10-05", "2025-08-23", None, 28, 34, (("pathogen", "flu"),)),
    "local-covid": Study(NSSP, "2024-10-12", "2025-08-23", None, 28, 34),
    "cases-2020": Study(CASES, "2020-08-01", "2021-06-26", 0.64),
    "cases-2021": Study(CASES, "2021-07-03", "2023-03-04", 0.596),
}


def run(name: str, study: Study, out: Path) -> forecast.Backtest:
    options = dict(study.options)
    dataset = Dataset(data_settings(data_file(study.file), **options))
    everywhere = [code for code in dataset.expand(["all"], None) if code != "USA"]
    regions = everywhere[:: study.each]
    if study.goal:
        compare, baseline = data_file(TEAMS[study.file][0]), TEAMS[study.file][1]
    else:
        compare, baseline = (
            released(study, dataset, everywhere, regions, out / f"{name}-{RELEASE}"),
            FLAT_LINE,
        )
    return forecast.backtest(
        study.first,
        study.last,
        data_file(study.file),
        regions=regions,
        every=study.every,
        settings=forecast.Settings(recent={"companion": study.companion}),
        truth=data_file("hub/weekly_cases_final.csv") if study.file == CASES else (),
        compare=compare,
        baseline=baseline,
        out=out / name,
        **options,
    )


def released(
    study: Study, dataset: Dataset, everywhere: list[str], regions: list[str], out: Path
) -> Path:
    """The release reads no shares, so it gets the counts that this code makes of them."""
    if not (result := out.with_suffix(".csv")).exists():
        reports = {code: forecast.Reports.of(dataset.series(code)) for code in everywhere}
        tables = []
        for code, each in reports.items():
            panel, selection, _ = dataset.locate(code, None)
            rows = panel.rows_of(selection.places).dropna(subset="value")
            rows = rows[rows["day"] > pd.Timestamp(study.first).toordinal() - 140]
            days = {key: rows[key].clip(lower=719163) - 719163 for key in ("day", "version")}
            dates = {key: pd.to_datetime(day, unit="D") for key, day in days.items()}
            table = {
                "date": dates["day"],
                "region": f"R{code}",
                "population": round(each.catchment),
            }
            table |= {"as_of": dates["version"]} if panel.version_ends else {}
            tables.append(
                pd.DataFrame(table | {"new_admissions": (rows["value"] * each.scale).round()})
            )
        out.mkdir(parents=True, exist_ok=True)
        pd.concat(tables).to_csv(counts := out.with_suffix(".counts"), index=False)
        released_command(
            *(
                "backtest",
                "--data",
                counts,
                "--counts",
                "daily",
                "--out",
                out,
                "--every",
                study.every,
            ),
            *(
                "--from",
                study.first,
                "--to",
                study.last,
                *(f"--region=R{code}" for code in regions),
            ),
        )
        made = pd.read_csv(out / "forecasts.csv")
        made["location"] = made["location"].str[1:]
        made["value"] /= made["location"].map({code: each.scale for code, each in reports.items()})
        made.assign(model=RELEASE).to_csv(result, index=False)
    return result


def report(name: str, study: Study, result: forecast.Backtest) -> None:
    columns = [
        "model",
        "forecasts",
        "relative_wis",
        "relative_log_wis",
        "coverage_50",
        "coverage_95",
    ]
    overall = result.summary()[columns].set_index("model")
    ours, goal = overall.loc[OURS], study.goal or overall.loc[RELEASE, "relative_wis"]
    covered = 0.92 <= ours["coverage_95"] <= 0.97 and 0.45 <= ours["coverage_50"] <= 0.56
    print(f"\n{name}: score ≤ {goal:.3f} {verdict(ours['relative_wis'] <= goal)},", end=" ")
    print(f"coverage {verdict(covered)}; {result.problems['status'].value_counts().to_dict()}")
    print(overall.round(3).to_string())

    # Size and direction are judged by what was known, never by the outcome.
    truth = result.truth.set_index(["location", "target_end_date"])["observed"]
    scores = result.scores
    last, before = (
        truth.reindex(
            zip(
                scores["location"], scores["reference_date"] - pd.Timedelta(weeks=back), strict=True
            )
        ).to_numpy()
        for back in (0, 2)
    )
    people = scores["location"].map(lambda code: all_regions()[code].population)
    small = people <= np.median(people)
    parts = {
        "later": scores["reference_date"] >= FIRST_LATER,
        "small": small,
        "large": ~small,
    }
    for title, rows in (parts | {"rising": last > before, "falling": last < before}).items():
        part = summarise(scores[rows], result.baseline, [])[columns].set_index("model")
        for model in [OURS, RELEASE][: 1 + (title == "later")]:
            if model in part.index:
                print(f"  {title:9}{model:9}", *part.loc[model].round(3))


if __name__ == "__main__":
    wanted, choosing = [a for a in sys.argv[1:] if a != "--choosing"], "--choosing" in sys.argv
    for name, study in STUDIES.items():
        if any(part in name for part in wanted or [""]):
            if choosing:
                study = study._replace(
                    last=min(study.last, LAST_CHOOSING), every=max(study.every, 21)
                )
            folder = Path("out", "benchmarks", "choosing" * choosing)
            report(name, study, run(name, study, folder))
            sys.stdout.flush()
