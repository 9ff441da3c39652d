"""CSV files that are safe to open in a spreadsheet."""

import pandas as pd
from pandas.api.types import is_string_dtype


def csv_bytes(table: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    guarded = {
        str(name): column.map({text: _as_text(text) for text in column.dropna().unique()})
        for name, column in table.items()
        if is_string_dtype(column.dtype)
    }
    table = table.assign(**guarded)
    return table.to_csv(index=False, float_format="%.10g", lineterminator="\n").encode()


def _as_text(value: object) -> object:
    if not isinstance(value, str):
        return value
    value = value.replace("\r", " ")
    return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
