"""Other teams' forecasts, in the hubs' formats or in our own."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecast.core.calendar import ORIGIN, as_datetimes
from forecast.core.errors import InputError
from forecast.core.text import quoted
from forecast.evaluation.scores import KEY
from forecast.hubs.targets import TRENDS, Targets
from forecast.surveillance.geography.regions import as_code
from forecast.surveillance.series import EVERYONE
from forecast.surveillance.tables.options import TableOptions
from forecast.surveillance.tables.table import Source, Table, read_table


class Teams(NamedTuple):
    """By model."""

    weekly: dict[str, pd.DataFrame]  # with the columns of forecasts.csv
    targets: dict[str, pd.DataFrame]  # with those of targets.csv


def read_teams(sources: list[Source], target: str) -> Teams:
    """The rows of a hub's weekly target, and of the targets beside it."""
    weekly, further = [], []
    for table in (read_table(source, TableOptions()) for source in sources):
        table = _where(table, "group", EVERYONE.__eq__) or table
        quantiles = _where(table, "output_type", "quantile".__eq__)
        if own := quantiles and _where(quantiles, "target", lambda text: text.endswith(target)):
            weekly.append(_weekly(own))
        is_hubs = table.find("target") is not None and table.find("output_type_id") is not None
        if beside := is_hubs and _where(table, "target", Targets.beside(target).__contains__):
            further.append(_further(beside))
        if not (own or beside):
            name, wanted = ("target", target) if quantiles else ("output_type", "quantile")
            raise InputError(f"{table.name} has no rows whose {name} is '{wanted}'.")
    return Teams(_by_model(weekly, ["quantile"]), _by_model(further, ["target", "output_type_id"]))


def _by_model(tables: list[pd.DataFrame], labels: list[str]) -> dict[str, pd.DataFrame]:
    if not tables:
        return {}
    rows = pd.concat(tables).drop_duplicates()
    if (twice := rows.duplicated(["model", *KEY, *labels])).any():
        model, reference, location = rows[twice].iloc[0][["model", *KEY[:2]]]
        raise InputError(
            f"{model} has two different forecasts of {reference:%Y-%m-%d} for {location}."
        )
    return {str(model): group.drop(columns="model") for model, group in rows.groupby("model")}


def _where(table: Table, name: str, holds: Callable[[str], bool]) -> Table | None:
    """All rows, if there is no such column; None if it has no such row."""
    if (column := table.find(name)) is None:
        return table
    kept = table.test(column, holds)
    return table.take(kept) if kept.any() else None


def _texts(table: Table, column: int) -> "pd.Series[str]":
    levels, which = table.distinct(table.body.cells[:, column])
    return pd.Series(np.array(levels, dtype=object)[which])


def _numbers(table: Table, column: int) -> "pd.Series[float]":
    cells = _texts(table, column)
    values = pd.to_numeric(cells.str.replace(",", "."), errors="coerce")
    if (bad := values.isna() & ~cells.isin(["", "NA"])).any():
        line = table.body.lines[bad.argmax()]
        raise InputError(
            f"{table.name}, line {line}: {quoted(cells[bad].iloc[0])} is not a number."
        )
    return values


def _dates(table: Table, name: str) -> "NDArray[np.datetime64]":
    return as_datetimes(table.dates(table.require(name)) - ORIGIN.toordinal())


def _named(table: Table) -> pd.DataFrame:
    """Each row's model and location."""
    model, location = table.find("model", "model_id"), _texts(table, table.require("location"))
    of_file = re.sub(r"^[\d-]{11}|\.\w+(\.gz)?$", "", table.name)
    codes = location.map({text: as_code(text) or text for text in location.unique()})
    return pd.DataFrame(
        {"model": of_file if model is None else _texts(table, model), "location": codes}
    )


def _weekly(table: Table) -> pd.DataFrame:
    end = _dates(table, "target_end_date")
    # The hubverse counts horizons from the Saturday after the last observed one, from zero.
    hubverse = table.find("output_type_id") is not None
    horizon = (_numbers(table, table.require("horizon")) + hubverse).fillna(0).astype(int)
    rows = _named(table).assign(
        reference_date=end - (7 * horizon.to_numpy()).astype("timedelta64[D]"),
        horizon=horizon,
        target_end_date=end,
    )
    wide = {
        i: float(title[1:])
        for i, title in enumerate(table.header)
        if re.fullmatch(r"q0?\.\d+", title)
    }
    parts = [rows.assign(quantile=level, value=_numbers(table, i)) for i, level in wide.items()]
    if not wide:
        level = _numbers(table, table.require("output_type_id" if hubverse else "quantile")).round(
            4
        )
        parts = [rows.assign(quantile=level, value=_numbers(table, table.require("value")))]
    return pd.concat(parts).dropna().query("horizon >= 1")


def _further(table: Table) -> pd.DataFrame:
    horizon = _numbers(table, table.require("horizon")) + 1
    rows = _named(table).assign(
        reference_date=_dates(table, "reference_date") - np.timedelta64(7, "D"),
        horizon=horizon.fillna(0).astype(int),
        value=_numbers(table, table.require("value")),
        **{
            name: _texts(table, table.require(name))
            for name in ("target", "output_type", "output_type_id")
        },
    )
    rows = rows[horizon.isna() | horizon.between(1, 4)].dropna()
    forms = rf"{'|'.join(TRENDS)}|\d{{4}}-\d\d-\d\d|0?\.\d+"
    if len(odd := rows["output_type_id"][~rows["output_type_id"].str.fullmatch(forms)]):
        raise InputError(f"{table.name}: {quoted(odd.iloc[0])} is no trend, week or quantile.")
    return rows
