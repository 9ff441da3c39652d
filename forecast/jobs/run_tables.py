"""The CSV files of a run's folder.

Those without users' text are written plainly, which is many times quicker than pandas.
"""

import io
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from forecast.core.calendar import as_datetimes, date_at, day_number, day_numbers
from forecast.core.spreadsheet import csv_bytes
from forecast.evaluation.track_record import PastForecast
from forecast.observation.reports import Reports
from forecast.prediction.bands import LEVELS, Bands
from forecast.prediction.paths import PathSet
from forecast.prediction.result import Forecast, quantile_table

INPUT, FORECAST, PAST = "input.csv", "forecast.csv", "past_forecasts.csv"
INFLOW, GROUPS = "admissions.csv", "groups.csv"
_QUANTILES = [f"q{level}" for level in LEVELS]
_WEEK_ROWS = 4 * len(LEVELS)


def input_bytes(reports: Reports) -> bytes:
    table, mark = reports.table, ",yes" * reports.simulated
    dates = np.datetime_as_string(table.index.to_numpy(), "D").tolist()
    counts = ["" if count != count else f"{count:.12g}" for count in table["count"].tolist()]
    rows = zip(dates, counts, table["days"].tolist(), reports.flags.tolist(), strict=True)
    lines = "".join(f"{day},{count},{days},{flag}{mark}\n" for day, count, days, flag in rows)
    return f"date,{reports.target},days,flag{',simulated' * reports.simulated}\n{lines}".encode()


def read_input(folder: Path, target: str, file: str = INPUT) -> pd.DataFrame:
    types = {
        "date": pa.timestamp("s"),
        target: pa.float64(),
        "days": pa.int64(),
        "flag": pa.string(),
    }
    dates, count, days, flag = _columns(folder / file, types)
    return pd.DataFrame(
        {"count": count, "days": days, "flag": flag}, pd.DatetimeIndex(dates, name="date")
    )


def forecast_bytes(forecast: Forecast) -> bytes:
    lines = ["date,target,quantile,value\n"]
    form = "".join(f"{{0}},{level},{{{i}:.8g}}\n" for i, level in enumerate(LEVELS, 1))
    for target, (days, values) in forecast.by_target.items():
        dates = np.datetime_as_string(as_datetimes(days), "D").tolist()
        lines += [
            form.format(f"{day},{target}", *row)
            for day, row in zip(dates, values.tolist(), strict=True)
        ]
    return "".join(lines).encode()


def groups_bytes(paths: PathSet) -> bytes:
    table = quantile_table([(name, each.bands) for name, each in paths.by_group.items()])
    return csv_bytes(table.rename(columns={"target": "group"}))


def read_forecast(folder: Path) -> pd.DataFrame:
    types = {"date": pa.timestamp("s"), "target": pa.string()}
    types |= {"quantile": pa.float64(), "value": pa.float64()}
    columns = dict(zip(types, _columns(folder / FORECAST, types), strict=True))
    if len(columns["value"]) % len(LEVELS) or np.isnan(columns["value"]).any():
        raise ValueError(f"{FORECAST} is cut short")
    return pd.DataFrame(columns)


def read_coming_weeks(folder: Path, target: str, last_date: date) -> Bands:
    """The first four, without reading the rest of the table."""
    text, marker = (folder / FORECAST).read_bytes(), f",weekly_{target},".encode()
    starts = (
        text.find(str(date_at(day_number(last_date) + n)).encode() + marker) for n in range(1, 8)
    )
    lines = text[next((start for start in starts if start > 0), len(text)) :].split(
        b"\n", _WEEK_ROWS
    )
    lines = [line for line in lines[:_WEEK_ROWS] if marker in line]
    days = np.array([line[:10].decode() for line in lines[:: len(LEVELS)]], "datetime64[D]")
    values = np.array([line.rpartition(b",")[2] for line in lines], float)
    return Bands(day_numbers(days), values.reshape(len(days), len(LEVELS)))


def past_bytes(past: Sequence[PastForecast]) -> bytes:
    lines = [",".join(["made", "week_end", *_QUANTILES, "last_week"])]
    for made, weeks, last_week in past:
        for day, values in zip(*weeks, strict=True):
            numbers = (f"{value:.8g}" for value in (*values, last_week))
            lines.append(",".join([str(made), str(date_at(day)), *numbers]))
    return "\n".join([*lines, ""]).encode()


def read_past(folder: Path) -> list[PastForecast]:
    if not (folder / PAST).exists():
        return []
    return [
        PastForecast(
            date.fromisoformat(str(made)),
            Bands(np.array([*map(day_number, rows["week_end"])]), rows[_QUANTILES].to_numpy(float)),
            rows["last_week"].iloc[0] if "last_week" in rows else np.nan,
        )
        for made, rows in pd.read_csv(folder / PAST).groupby("made", sort=False)
    ]


def _columns(file: Path, types: dict[str, pa.DataType]) -> list[np.ndarray]:
    table = csv.read_csv(
        io.BytesIO(file.read_bytes()),
        csv.ReadOptions(use_threads=False),
        convert_options=csv.ConvertOptions(column_types=types, include_columns=list(types)),
    )
    return [column.to_numpy() for column in table.columns]
