"""A backtest's folder."""

import json
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import pandas as pd

from forecast.core.calendar import day_number
from forecast.core.files import write_file
from forecast.core.spreadsheet import csv_bytes
from forecast.evaluation.result import Backtest
from forecast.evaluation.rolling import SAMPLES, RollingForecast
from forecast.forecasters.settings import Settings
from forecast.jobs.paths_output import PATHS, further_columns, write_paths
from forecast.jobs.summary import describe_signal
from forecast.prediction.paths import PathSet, paths_table
from forecast.report.html.backtest_page import backtest_files

JOURNAL, DESCRIPTION = "progress.jsonl", "backtest.json"
HUB_SAMPLES, TARGETS, TARGET_SCORES = "samples.parquet", "targets.csv", "target_scores.csv"
FORMAT_VERSION = 1


def save_paths(outlooks: dict[tuple[date, str], RollingForecast], draws: int, folder: Path) -> None:
    def tables(draws: int, whole: bool) -> Iterator[pd.DataFrame]:
        for (week_end, location), outlook in sorted(outlooks.items()):
            paths = outlook.paths if whole else PathSet(outlook.paths.main)
            yield paths_table(paths, location, draws, day_number(week_end))

    write_paths(folder / HUB_SAMPLES, tables(SAMPLES, False), [])
    if draws:
        further = dict.fromkeys(name for one in tables(1, True) for name in further_columns(one))
        write_paths(folder / PATHS, tables(draws, True), list(further))
    else:
        (folder / PATHS).unlink(missing_ok=True)


def save_backtest(result: Backtest, settings: Settings, folder: Path) -> None:
    keys = ["horizon", "location", *(["group"] if "group" in result.scores else [])]
    views = [result.summary(), *map(result.summary, keys)]
    summary = pd.concat(views).astype({"horizon": "Int64"})
    tables = {
        "forecasts.csv": result.forecasts,
        "scores.csv": result.scores,
        "summary.csv": summary[["model", *keys, *views[0].columns[1:]]],
        "problems.csv": result.problems,
    }
    for name, table in {TARGETS: result.targets, TARGET_SCORES: result.target_scores}.items():
        if len(table):
            tables[name] = table
        else:
            (folder / name).unlink(missing_ok=True)
    if result.signal.group and "group" not in keys:
        tables = {name: table.assign(group=result.signal.group) for name, table in tables.items()}
    description = {
        "format_version": FORMAT_VERSION,
        **describe_signal(result.signal),
        "baseline": result.baseline,
        "settings": settings.model_dump(mode="json"),
    }
    files = {name: csv_bytes(table) for name, table in tables.items()} | backtest_files(result)
    for name, content in (
        files | {DESCRIPTION: json.dumps(description, indent=2).encode()}
    ).items():
        write_file(folder / name, content)
