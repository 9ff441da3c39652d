"""A run's folder: written whole, and read back."""

import io
import json
import os
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from forecast.errors import InputError
from forecast.files import atomic_folder, check_output_folder
from forecast.jobs.summary import FORMAT_VERSION, restore_fit, summarise
from forecast.prediction.result import Forecast
from forecast.report.run_page import run_files
from forecast.surveillance.reports import Reports

SUMMARY = "summary.json"


def save_run(forecast: Forecast, folder: str | os.PathLike[str]) -> Path:
    """Write the run's folder, replacing an earlier run there. Gives the path of its page."""
    check_output_folder(Path(folder), SUMMARY)
    write_files(encode_run(forecast), Path(folder))
    return Path(folder) / "report.html"


def encode_run(forecast: Forecast) -> dict[str, bytes]:
    """The folder's files by name. The summary comes last: it marks a finished run."""
    netcdf = io.BytesIO()
    xr.DataTree.from_dict({"posterior": forecast.fit.posterior}).to_netcdf(
        netcdf, engine="h5netcdf"
    )
    summary = json.dumps(summarise(forecast), indent=2, ensure_ascii=False) + "\n"
    return run_files(forecast) | {
        "input.csv": _input_table(forecast.fit.reports).encode(),
        "forecast.csv": forecast.table.to_csv(
            index=False, float_format="%.10g", lineterminator="\n"
        ).encode(),
        "posterior.nc": netcdf.getvalue(),
        SUMMARY: summary.encode(),
    }


def write_files(files: dict[str, bytes], folder: Path) -> None:
    with atomic_folder(folder) as draft:
        for name, content in files.items():
            (draft / name).write_bytes(content)


def _input_table(reports: Reports) -> str:
    table = reports.table.rename(columns={"count": reports.target})
    if reports.simulated:
        table["simulated"] = "yes"
    return table.to_csv(float_format="%.0f", lineterminator="\n")


def read_summary(folder: Path) -> dict[str, Any]:
    try:
        summary = dict(json.loads((folder / SUMMARY).read_bytes()))
        newer = summary["format_version"] > FORMAT_VERSION
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} is not a run's folder: it has no {SUMMARY}.") from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder / SUMMARY} is damaged ({error}). Run it again.") from None
    if newer:
        raise InputError(
            f"{folder} was written by a later version of forecast. Upgrade to open it."
        )
    return summary


def open_run(folder: str | os.PathLike[str]) -> Forecast:
    """A saved run, as `predict` gave it."""
    folder = Path(folder)
    summary = read_summary(folder)
    try:
        reports = _read_dated(folder / "input.csv").set_index("date")
        reports = reports.rename(columns={summary["target"]: "count"})[["count", "days", "flag"]]
        posterior = xr.load_dataset(folder / "posterior.nc", group="posterior", engine="h5netcdf")
        fit = restore_fit(
            summary,
            reports.astype({"count": float}).assign(flag=reports["flag"].fillna("").astype(str)),
            posterior,
        )
        table = _read_dated(folder / "forecast.csv")[["date", "target", "quantile", "value"]]
        return Forecast(fit, table.astype({"value": float}))
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"The run in {folder} is damaged ({error}). Run it again.") from None


def _read_dated(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, dtype={"flag": str})
    return table.assign(date=pd.to_datetime(table["date"], format="ISO8601").dt.as_unit("s"))
