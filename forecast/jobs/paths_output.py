"""paths.parquet, which is written a place at a time."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from forecast.core.files import atomic_file

PATHS = "paths.parquet"
_COLUMNS = {
    "reference_date": pa.timestamp("ms"),
    "location": pa.string(),
    "draw": pa.int32(),
    "horizon": pa.int16(),
    "target_end_date": pa.timestamp("ms"),
    "value": pa.float64(),
}
_TEXTS = ("group", "pathogen")
_ROWS_AT_ONCE = 200_000


def write_paths(file: Path, tables: Iterable[pd.DataFrame], further: Sequence[str]) -> None:
    with atomic_file(file) as draft, draft.open("wb") as sink:
        stream_paths(sink, tables, further)


def stream_paths(sink: IO[bytes], tables: Iterable[pd.DataFrame], further: Sequence[str]) -> None:
    """A table that lacks one of the `further` columns leaves it empty."""
    added = {name: pa.string() if name in _TEXTS else pa.float64() for name in further}
    schema, waiting = pa.schema(_COLUMNS | added), list[pa.Table]()
    with parquet.ParquetWriter(sink, schema, compression="zstd") as writer:
        for table in tables:
            columns = [
                table[name] if name in table else [None] * len(table) for name in schema.names
            ]
            waiting.append(pa.table(columns, schema=schema))
            if sum(map(len, waiting)) >= _ROWS_AT_ONCE:
                writer.write_table(pa.concat_tables(waiting))
                waiting = []
        if waiting:
            writer.write_table(pa.concat_tables(waiting))


def further_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table.columns if name not in _COLUMNS]
