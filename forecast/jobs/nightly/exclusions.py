"""The file in which analysts strike out bad data points: the columns region, date and reason."""

from collections import defaultdict
from datetime import date
from pathlib import Path

from forecast.core.errors import InputError
from forecast.surveillance.tables.options import TableOptions
from forecast.surveillance.tables.table import read_table


def read_exclusions(path: Path | None, options: TableOptions) -> dict[str, dict[date, str]]:
    """The dates to leave out and the reasons, by the region's name as the file has it."""
    if path is None:
        return {}
    table = read_table(
        path, TableOptions(date_column="date", date_order=options.date_order), may_be_empty=True
    )
    region, column = table.require("region"), table.require("date")
    reason, excluded = table.find("reason"), defaultdict[str, dict[date, str]](dict)
    for row, day in enumerate(table.dates(column) if len(table.body.cells) else ()):
        name = table.body.row(row)[region]
        if not name:
            raise InputError(f"{path.name}, line {table.body.lines[row]} names no region.")
        excluded[name][date.fromordinal(day)] = (
            "" if reason is None else table.body.row(row)[reason]
        )
    return dict(excluded)
