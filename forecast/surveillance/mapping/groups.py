"""Find the groups that `--by` names: in one column's rows, or in a column each."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from forecast.core.errors import InputError
from forecast.core.text import fold, listing, quoted
from forecast.surveillance.mapping.arithmetic import total_among
from forecast.surveillance.mapping.levels import age_band, in_order, is_total, overlap
from forecast.surveillance.mapping.roles import Mapping, Role
from forecast.surveillance.mapping.sums import overlapping
from forecast.surveillance.mapping.values import fits, meaning_at
from forecast.surveillance.panel import Groups, Panel
from forecast.surveillance.tables.numbers import Cell, is_blank
from forecast.surveillance.tables.table import Table

_MOST_GROUPS = 30
_AGE = re.compile(r"ages?( ?(group|band|category)s?)?")
_USUAL_LIMIT = 11  # the highest count that US departments commonly suppress, plus one
_FAR_ABOVE = 3  # times the limit. A mark between such counts hides a large one; a judgement


def means_ages(by: str) -> bool:
    return _AGE.fullmatch(fold(by)) is not None


def column_of_groups(table: Table) -> int | None:
    """None without `--by`, and where the ages may have a column each."""
    by = table.option("by")
    if not by or (table.find(by) is None and means_ages(by)):
        return None
    return table.require(by)


def groups_in_rows(table: Table, mapping: Mapping, column: int, value: list[int]) -> dict[str, str]:
    """Each group's name, by its text in that column. Totals are no groups."""
    levels = [text for text in table.levels(column) if not is_total(text)]
    if value and not mapping.line_list:
        total = total_among(
            pd.Series(table.rough_numbers(value[0])),
            pd.Series(table.body.cells[:, column]),
            [pd.Series(table.keys([i for i in mapping.key if i != column]))],
        )
        levels = [text for text in levels if total is None or text != table.body.texts[total]]
    if not 1 < len(levels) <= _MOST_GROUPS:
        raise InputError(
            f"{table.name}: --by takes a column of 2 to {_MOST_GROUPS} groups, and"
            f" {quoted(table.header[column])} has {len(levels)}: {listing(map(quoted, levels))}."
        )
    names = {text: "unknown" if is_blank(text) else text for text in levels}
    return {
        text: name for name in in_order({*names.values()}) for text in names if names[text] == name
    }


def ages_in_columns(table: Table, mapping: Mapping) -> tuple[dict[str, int], int | None]:
    """The column of each age group, and that of their total if there is one."""
    meanings = {i: meaning_at(table, mapping, i) for i in mapping.all(Role.VALUE)}
    kinds = {i: (m.pathogens, m.measure, m.unit, m.smoothed) for i, m in meanings.items()}
    aged = [i for i, m in meanings.items() if age_band(m.group) or m.group == "unknown age"]
    for part in fits(meanings[aged[0]], table.options) if aged else ():
        aged = [i for i in aged if fits(meanings[i], table.options)[part]] or aged
    aged = [i for i in aged if not meanings[i].unit] or aged
    if len(aged) < 2:
        table.require(str(table.options.by))  # says which columns there are
    if len({kinds[i] for i in aged}) > 1:
        raise InputError(
            f"{table.name} has several series by age: {table.titles(aged)}. Choose one with"
            " --pathogen and --measure."
        )
    columns = {meanings[i].group: i for i in aged}
    wholes = [i for i, m in meanings.items() if not m.group]
    totals = [i for i in wholes if kinds[i] == kinds[aged[0]] and meanings[i].plain]
    totals = totals or [i for i in wholes if is_total(table.header[i])]
    if name := table.option("count_column"):
        totals = [table.require(name)]
    if len(totals) != 1:
        for pair in overlap(columns):
            raise overlapping(table, pair)
    ordered = {name: columns[name] for name in in_order(columns)}
    return ordered, totals[0] if len(totals) == 1 else None


def with_suppressed_filled(table: Table, panel: Panel, series: pd.Series) -> Panel:
    """A suppressed count is taken as the middle of its range, or else a total would be unknown.

    `series` tells the rows of one place and group from the others.
    """
    rows = panel.rows
    hidden = rows["kind"] == Cell.SUPPRESSED
    if not (panel.signal.is_count and hidden.any()):
        return panel
    limit = np.fmin(rows["value"][rows["value"] > 0].min(), _USUAL_LIMIT)
    cells = rows["text"][hidden]
    middles = cells.map({cell: _middle(table.body.texts[cell]) for cell in cells.unique()})
    by_date = rows.sort_values("day", kind="stable")["value"].groupby(series)
    is_large = np.fmin(by_date.ffill(), by_date.bfill()) > _FAR_ABOVE * _USUAL_LIMIT
    middles = middles.fillna(pd.Series(max(limit // 2, 1), rows.index)[~is_large])
    filled = rows["value"].fillna(middles)
    table.notes.append("Suppressed counts are taken as the middle of the range that they hide.")
    kinds = rows["kind"].mask(hidden & filled.notna(), Cell.NUMBER)
    return replace(panel, rows=rows.assign(value=filled, kind=kinds))


def _middle(text: str) -> float:
    """NaN for a mark that gives no range."""
    numbers = [] if text.startswith("-") else [*map(int, re.findall(r"\d+", text))]
    if len(numbers) == 1:
        numbers = [1, numbers[0] - (not re.match("<=|≤", text))]
    return sum(numbers) // 2 if numbers else np.nan


def side_by_side(panels: dict[str, Panel]) -> Groups:
    """From panels that have the same places."""
    parts = [
        panel.rows.assign(place=panel.rows["place"] * len(panels) + number)
        for number, panel in enumerate(panels.values())
    ]
    first = next(iter(panels.values()))
    return Groups.of(tuple(panels), replace(first, rows=pd.concat(parts, ignore_index=True)))


def summed(panels: list[Panel]) -> Panel:
    """Of panels that have the same rows, with other values."""
    rows = panels[0].rows.assign(
        value=sum(panel.rows["value"] for panel in panels),
        kind=np.max([panel.rows["kind"] for panel in panels], axis=0),
    )
    for panel in panels:  # a message quotes the cell that cannot be read
        rows["text"] = rows["text"].mask(panel.rows["kind"] >= Cell.UNREADABLE, panel.rows["text"])
    return replace(panels[0], rows=rows)
