"""Turn saved forecasts into a hub submission."""

import json
from pathlib import Path

import pandas as pd

from forecast.clock import SATURDAY
from forecast.errors import InputError
from forecast.evaluation.rolling import HORIZONS, forecast_rows
from forecast.evaluation.teams import read_teams
from forecast.evaluation.weekly import location_of
from forecast.files import write_file
from forecast.jobs.backtest import DESCRIPTION
from forecast.jobs.run_folder import SUMMARY, open_run
from forecast.report.hub import hub_files


def export(folders: list[Path], name: str, out: Path) -> tuple[list[Path], str]:
    """From backtests, runs or folders of runs. Gives the files written, and what they count."""
    found = [item for folder in folders for item in _forecasts_in(folder)]
    targets = {target for target, _ in found}
    if len(targets) > 1:
        raise InputError(
            "These forecasts are of both cases and admissions. Export each kind apart."
        )
    rows = pd.concat(table for _, table in found).drop_duplicates()
    if (twice := rows.duplicated(["reference_date", "location", "horizon", "quantile"])).any():
        raise InputError(
            f"There are two forecasts of one week for {rows[twice]['location'].iloc[0]}."
        )
    (target,) = targets
    files = hub_files(rows, target, name)
    for path, content in files.items():
        write_file(out / path, content)
    return [out / path for path in files], target


def _forecasts_in(folder: Path) -> list[tuple[str, pd.DataFrame]]:
    if (folder / DESCRIPTION).is_file():
        try:
            target = json.loads((folder / DESCRIPTION).read_bytes())["target"]
        except (ValueError, KeyError):
            raise InputError(
                f"{folder / DESCRIPTION} is damaged. Run the backtest again."
            ) from None
        return [(target, rows) for rows in read_teams([folder / "forecasts.csv"], target).values()]
    runs = [*folder.glob(SUMMARY), *sorted(folder.glob(f"[!.]*/{SUMMARY}"))]
    if not runs:
        raise InputError(f"{folder} is not a run, a night of runs or a backtest.")
    return [_from_run(summary.parent) for summary in runs]


def _from_run(folder: Path) -> tuple[str, pd.DataFrame]:
    forecast = open_run(folder)
    reports = forecast.fit.reports
    last = pd.Timestamp(reports.last_date)
    saturday = last - pd.Timedelta(days=(last.weekday() - SATURDAY) % 7)
    bands = forecast.bands(f"weekly_{reports.target}")
    coming = bands[bands.index > saturday].iloc[:HORIZONS]
    if len(coming) < HORIZONS:
        raise InputError(f"The run in {folder} is too short for a hub. Run it with --horizon 28.")
    return reports.target, forecast_rows(
        {(saturday.date(), location_of(reports)): coming.to_numpy()}
    )
