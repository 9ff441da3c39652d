"""A column in which a publisher marks the rows that are still filling in."""

import re

import numpy as np

from forecast.core.arrays import Integers
from forecast.core.text import fold, spaced
from forecast.surveillance.tables.numbers import is_missing
from forecast.surveillance.tables.table import Table

_LATE = re.compile(r"delay|provisional|prelim|incomplete|partial|vorlaeufig|provisoire")
_FINAL = re.compile(r"\b(complete|final)\b")
_YES, _NO = (
    {"true", "yes", "y", "t", "1", "1 0", "x", "ja"},
    {"false", "no", "n", "f", "0", "0 0", "nein"},
)
_LONGEST = 56  # days; some publishers call whole years provisional


def marking_column(table: Table) -> tuple[int, set[str]] | None:
    """The column, and the texts in it that mark a row."""
    for column, title in enumerate(map(spaced, table.header)):
        if not (_LATE.search(title) or _FINAL.search(title) or "status" in title):
            continue
        said = {text: fold(text) for text in table.levels(column) if not is_missing(text)}
        if "status" in title:
            marks = {text for text, word in said.items() if _LATE.search(word)}
        elif set(said.values()) <= _YES | _NO:
            wanted = _YES if _LATE.search(title) else _NO
            marks = {text for text, word in said.items() if word in wanted}
        else:
            continue
        if marks or "status" not in title:
            return column, marks
    return None


def first_late_day(table: Table, column: int, marks: set[str], days: Integers) -> int | None:
    """Of the marked days with which the table ends. `days` has one for each row."""
    marked = np.unique(days[table.test(column, marks.__contains__)])
    unmarked = np.setdiff1d(days, marked)
    last = marked[marked > unmarked.max()] if len(unmarked) else []
    return int(last[0]) if len(last) and last[-1] - last[0] < _LONGEST else None
