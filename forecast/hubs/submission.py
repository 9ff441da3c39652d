"""A hub's weekly file: what an export may change in it."""

import io
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from forecast.core.errors import InputError
from forecast.core.spreadsheet import csv_bytes

_SERIES = ["target", "location"]


def now() -> datetime:
    return datetime.now(UTC)


def merged(file: Path, rows: pd.DataFrame, replace: bool) -> bytes | None:
    """The file with these rows. None if that would change a target that it has, without `replace`.

    A hub takes one file a week, so the other target's rows stay, and those of other locations.
    """
    content = csv_bytes(rows)
    if not file.exists():
        return content
    new = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False)
    try:
        old = pd.read_csv(file, dtype=str, keep_default_na=False)[list(rows)]
    except (ValueError, KeyError):
        raise InputError(f"{file} is there already, and is no submission. Move it away.") from None
    again = pd.MultiIndex.from_frame(old[_SERIES]).isin(pd.MultiIndex.from_frame(new[_SERIES]))
    known = new[new["target"].isin(old["target"])]
    same = set(old[again].itertuples(index=False)) == set(known.itertuples(index=False))
    if same and len(known) == len(new):
        return file.read_bytes()
    whole = pd.concat([new, old[~again]]).to_csv(index=False, lineterminator="\n").encode()
    return whole if same or replace else None
