"""Other teams' forecasts, in the hubs' formats or in our own."""

import re

import numpy as np
import pandas as pd

from forecast.core.errors import InputError
from forecast.core.text import quoted
from forecast.evaluation.scores import KEY
from forecast.surveillance.geography.regions import as_code
from forecast.surveillance.series import EVERYONE
from forecast.surveillance.tables.options import TableOptions
from forecast.surveillance.tables.table import Source, Table, read_table


def read_teams(sources: list[Source], target: str) -> dict[str, pd.DataFrame]:
    """The rows of a hub's target by model, with the columns of forecasts.csv."""
    if not sources:
        return {}
    tables = [_read(read_table(source, TableOptions()), target) for source in sources]
    rows = pd.concat(tables).drop_duplicates()
    if (twice := rows.duplicated(["model", *KEY, "quantile"])).any():
        model, reference, location = rows[twice].iloc[0][["model", *KEY[:2]]]
        raise InputError(
            f"{model} has two different forecasts of {reference:%Y-%m-%d} for {location}."
        )
    return {str(model): group.drop(columns="model") for model, group in rows.groupby("model")}


def _read(table: Table, target: str) -> pd.DataFrame:
    def texts(column: int) -> "pd.Series[str]":
        levels, which = table.distinct(table.body.cells[:, column])
        return pd.Series(np.array(levels, dtype=object)[which])

    for name, wanted in (("output_type", "quantile"), ("target", target)):
        if (column := table.find(name)) is not None:
            table.body = table.body.take(np.flatnonzero(texts(column).str.endswith(wanted)))
            if not len(table.body.cells):
                raise InputError(f"{table.name} has no rows whose {name} is '{wanted}'.")

    if (column := table.find("group")) is not None and EVERYONE in table.levels(column):
        table.body = table.body.take(np.flatnonzero(texts(column) == EVERYONE))

    def numbers(column: int) -> "pd.Series[float]":
        cells = texts(column)
        values = pd.to_numeric(cells.str.replace(",", "."), errors="coerce")
        if (bad := values.isna() & ~cells.isin(["", "NA"])).any():
            line = table.body.lines[bad.argmax()]
            raise InputError(
                f"{table.name}, line {line}: {quoted(cells[bad].iloc[0])} is not a number."
            )
        return values

    model, location = table.find("model", "model_id"), texts(table.require("location"))
    end = pd.to_datetime(table.dates(table.require("target_end_date")) - 719163, unit="D").as_unit(
        "s"
    )
    # The hubverse counts horizons from the Saturday after the last observed one, from zero.
    hubverse = table.find("output_type_id") is not None
    horizon = (numbers(table.require("horizon")) + hubverse).fillna(0).astype(int)
    rows = pd.DataFrame(
        {
            "model": re.sub(r"^[\d-]{11}|\.\w+(\.gz)?$", "", table.name)
            if model is None
            else texts(model),
            "reference_date": end - (7 * horizon.to_numpy()).astype("timedelta64[D]"),
            "location": location.map({text: as_code(text) or text for text in location.unique()}),
            "horizon": horizon,
            "target_end_date": end,
        }
    )
    wide = {
        i: float(title[1:])
        for i, title in enumerate(table.header)
        if re.fullmatch(r"q0?\.\d+", title)
    }
    parts = [rows.assign(quantile=level, value=numbers(column)) for column, level in wide.items()]
    if not wide:
        level = numbers(table.require("output_type_id" if hubverse else "quantile")).round(4)
        parts = [rows.assign(quantile=level, value=numbers(table.require("value")))]
    return pd.concat(parts).dropna().query("horizon >= 1")
