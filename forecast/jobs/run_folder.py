"""A run's folder: written whole, and read back."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from forecast.core.errors import InputError
from forecast.core.files import check_output_folder, write_files
from forecast.core.records import json_bytes
from forecast.forecasters.result import Fit
from forecast.jobs.posterior_file import posterior_bytes
from forecast.jobs.summary import FORMAT_VERSION, restore_fit, restore_reports, summarise
from forecast.observation.reports import Reports
from forecast.prediction.result import LEVELS, Forecast
from forecast.report.run_page import run_page

SUMMARY = "summary.json"
_INPUT_COLUMNS = {"count": float, "days": int, "flag": str}
_FORECAST_COLUMNS = ["date", "target", "quantile", "value"]


def save_run(forecast: Forecast, folder: str | os.PathLike[str]) -> Path:
    """Write a run's folder, whole or not at all.

    Args:
        forecast: What `predict` gave.
        folder: A new or empty folder, or that of an earlier run, which is replaced.

    Returns:
        The path of the run's page.

    Raises:
        InputError: The folder cannot be written, or holds other files and no run.

    Example:
        >>> forecast.save_run(result, "out/town").name
        'report.html'
    """
    check_output_folder(Path(folder), SUMMARY)
    write_files(encode_run(forecast), Path(folder))
    return Path(folder) / "report.html"


def encode_run(forecast: Forecast) -> dict[str, bytes]:
    """The folder's files by name. The summary comes last: it marks a finished run."""
    summary = summarise(forecast)
    files = run_page(forecast).files() | {
        "input.csv": _input_table(forecast.fit.reports),
        "forecast.csv": _forecast_table(forecast.table),
        "posterior.nc": posterior_bytes(forecast.fit),
    }
    summary["file_sizes"] = {name: len(content) for name, content in files.items()}
    return files | {SUMMARY: json_bytes(summary)}


def _input_table(reports: Reports) -> bytes:
    table = reports.table.rename(columns={"count": reports.target})
    if reports.simulated:
        table["simulated"] = "yes"
    return table.to_csv(float_format="%.12g", lineterminator="\n").encode()


def _forecast_table(table: pd.DataFrame) -> bytes:
    """Several times quicker than `to_csv`. No cell holds users' text."""
    dates = np.datetime_as_string(table["date"].to_numpy(), "D").tolist()
    rows = zip(dates, *(table[name].tolist() for name in _FORECAST_COLUMNS[1:]), strict=True)
    lines = (f"{day},{target},{level},{value:.8g}\n" for day, target, level, value in rows)
    return (",".join(_FORECAST_COLUMNS) + "\n" + "".join(lines)).encode()


def read_summary(folder: Path) -> dict[str, Any]:
    try:
        summary = dict(json.loads((folder / SUMMARY).read_bytes()))
        newer = summary["format_version"] > FORMAT_VERSION
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} is not a run's folder: it has no {SUMMARY}.") from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder / SUMMARY} is damaged ({error}). Run it again.") from None
    if "scenarios" in summary:
        raise InputError(f"{folder} holds what-if scenarios, not a forecast.")
    if newer:
        raise InputError(
            f"{folder} was written by a later version of forecast. Upgrade to open it."
        )
    return summary


def is_whole(folder: Path, summary: dict[str, Any]) -> bool:
    files = [(folder / name, size) for name, size in summary["file_sizes"].items()]
    return all(file.is_file() and file.stat().st_size == size for file, size in files)


def open_run(folder: str | os.PathLike[str]) -> Forecast:
    """Read a run's folder, of this release or an earlier one.

    Args:
        folder: Where `save_run`, `forecast run` or the nightly job wrote it.

    Returns:
        The `Forecast`, as `predict` gave it.

    Raises:
        InputError: The folder holds no run, is damaged, or is from a later release.

    Example:
        >>> forecast.open_run("out/town").fit.reports.region.name
        'Town'
    """
    return Forecast(open_fit(Path(folder)), read_forecast(Path(folder)))


def open_fit(folder: Path, with_draws: bool = True) -> Fit:
    summary, posterior = read_summary(folder), xr.Dataset()
    with _damage_explained(folder):
        if with_draws:
            posterior = xr.load_dataset(
                folder / "posterior.nc", group="posterior", engine="h5netcdf"
            )
        table = _read_dated(folder / "input.csv").set_index("date")
        table = table.rename(columns={summary["target"]: "count"}).fillna({"flag": ""})
        table = table[list(_INPUT_COLUMNS)].astype(_INPUT_COLUMNS)
        if table.index[-1].date().isoformat() != summary["data"]["last_date"]:
            raise ValueError("input.csv is cut short")
        return restore_fit(summary, restore_reports(summary, table), posterior)


def read_forecast(folder: Path) -> pd.DataFrame:
    with _damage_explained(folder):
        table = _read_dated(folder / "forecast.csv")[_FORECAST_COLUMNS].astype({"value": float})
        if len(table) % len(LEVELS) or table["value"].isna().any():
            raise ValueError("forecast.csv is cut short")
        return table


def _read_dated(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, dtype={"flag": str})
    return table.assign(date=pd.to_datetime(table["date"], format="ISO8601").dt.as_unit("s"))


@contextmanager
def _damage_explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, LookupError, TypeError, RuntimeError) as error:
        raise InputError(f"The run in {folder} is damaged ({error}). Run it again.") from None
