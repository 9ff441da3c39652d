"""A set of paths as bytes: one compressed column, and a description of its parts."""

import io
import json

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from forecast.prediction.paths import Paths, PathSet

_DIGITS = 7  # that survive in single precision


def paths_bytes(paths: PathSet) -> bytes:
    described, arrays = [], []
    for key, part in paths.parts().items():
        growth = np.zeros(0) if part.growth is None else part.growth
        sizes = [len(part.reported), *part.draws.shape, len(growth)]
        described.append([key, part.last, part.population, sizes])
        arrays += [part.reported, part.draws.T.ravel(), growth]
    table = pa.table({"value": np.concatenate(arrays).astype("f4")})
    table = table.replace_schema_metadata(
        {"parts": json.dumps(described), "season": json.dumps(paths.season_weeks)}
    )
    parquet.write_table(table, file := io.BytesIO(), compression="zstd", write_statistics=False)
    return file.getvalue()


def read_paths(content: bytes) -> PathSet:
    file = parquet.ParquetFile(pa.BufferReader(content))
    values, parts = _as_written(file.read(use_threads=False)["value"].to_numpy()), {}
    for key, last, people, sizes in json.loads(file.schema_arrow.metadata[b"parts"]):
        weeks, rows, columns, growths = sizes
        cuts = np.cumsum([weeks, rows * columns, growths])
        reported, draws, growth, values = np.split(values, cuts)
        draws = draws.reshape(columns, rows).T
        parts[key[0], key[1]] = Paths(last, reported, draws, growth if growths else None, people)
    season = json.loads(file.schema_arrow.metadata[b"season"])
    return PathSet.of(parts, season and tuple(season))


def _as_written(values: np.ndarray) -> np.ndarray:
    """0.1 is not to come back as 0.100000001."""
    sizes = np.abs(np.nan_to_num(values), dtype=float).clip(min=1e-20)
    scales = 10.0 ** (_DIGITS - 1 - np.floor(np.log10(sizes))).clip(min=0)
    return (values * scales).round() / scales
